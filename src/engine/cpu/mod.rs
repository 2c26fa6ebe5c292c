//! The engine for CPUs.
