//! A project folder: its marks and its models.
