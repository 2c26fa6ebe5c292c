//! Throughput measurements, for `hdecc bench` and the criterion benches.
