//! Arithmetic over GF(2).

mod bits;
mod poly;

pub(crate) use bits::Bits;
pub(crate) use poly::Poly;
