//! Self-contained HTML reports of Hearken models and detections.
