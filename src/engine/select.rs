//! Opening an engine by its kind.
