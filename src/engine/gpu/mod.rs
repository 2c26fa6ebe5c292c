//! The engine for GPUs.
