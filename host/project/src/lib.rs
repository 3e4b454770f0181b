//! Keeps a project: its takes, its marks and its models.
