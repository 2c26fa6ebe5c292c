//! Polynomials over GF(2).

use super::Bits;

/// A polynomial over GF(2): bit j is the coefficient of x^j.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Poly(pub(crate) Bits);

impl Poly {
    pub(crate) fn from_u64(coefficients: u64) -> Self {
        Self(Bits::from_u64(coefficients))
    }

    /// The degree, with 0 for the zero polynomial.
    pub(crate) fn degree(&self) -> usize {
        self.0.highest_one().unwrap_or(0)
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let mut product = Bits::default();
        other.0.ones().for_each(|power| product.add_shifted(&self.0, power));
        Self(product)
    }

    /// The remainder of division by `modulus`, which is not zero.
    pub(crate) fn modulo(mut self, modulus: &Self) -> Self {
        let degree = modulus.0.highest_one().expect("the modulus is not zero");
        while let Some(shift) = self.0.highest_one().and_then(|top| top.checked_sub(degree)) {
            self.0.add_shifted(&modulus.0, shift);
        }
        self
    }

    /// x^`exponent` modulo this polynomial.
    pub(crate) fn power_of_x(&self, exponent: u64) -> Self {
        let x = Self::from_u64(2);
        let mut power = Self::from_u64(1).modulo(self);
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = power.times(&power).modulo(self);
            if exponent >> bit & 1 == 1 {
                power = power.times(&x).modulo(self);
            }
        }
        power
    }
}
