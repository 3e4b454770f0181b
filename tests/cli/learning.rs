//! What `train` chooses, and what it says of the result.
