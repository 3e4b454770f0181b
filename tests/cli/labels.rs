//! Saying outright how labels are read.
