//! Reads the label files of field recordists and writes event tables for their tools.
