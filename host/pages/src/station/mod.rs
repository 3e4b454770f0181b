//! The page of a station, made for a phone.
