//! Sidecars that releases wrote.
