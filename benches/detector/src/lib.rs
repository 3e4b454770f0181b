//! Accuracy and speed benchmarks of training and detection.
