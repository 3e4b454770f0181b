//! Serves the pages in which people review sounds and watch a station.
