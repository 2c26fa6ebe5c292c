//! Arrays that carry their own check bits.
