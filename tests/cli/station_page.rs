//! A station's page, in a browser.
