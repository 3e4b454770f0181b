//! `review`, in a browser.
