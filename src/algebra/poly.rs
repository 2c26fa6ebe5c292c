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

    /// This polynomial times x^`shift`.
    pub(crate) fn shifted(&self, shift: usize) -> Self {
        let mut product = Bits::default();
        product.add_shifted(&self.0, shift);
        Self(product)
    }

    /// Ben-Or's test: a factor of degree k would also divide x^(2^k) + x.
    pub(crate) fn is_irreducible(&self) -> bool {
        let mut power = Self::from_u64(2);
        (0..self.degree() / 2).all(|_| {
            power = power.times(&power).modulo(self);
            let (mut larger, mut smaller) = (self.clone(), power.clone());
            smaller.0.flip(1);
            while !smaller.0.is_zero() {
                (smaller, larger) = (larger.modulo(&smaller), smaller);
            }
            larger.degree() == 0
        })
    }

    /// x^`exponent` modulo this polynomial.
    pub(crate) fn power_of_x(&self, exponent: u64) -> Self {
        if (1..64).contains(&self.degree()) {
            return Self::from_u64(word_power_of_x(exponent, self.0.word(0)));
        }
        if exponent <= 4 * self.degree() as u64 {
            return Self::from_u64(1).shifted(exponent as usize).modulo(self);
        }
        let half = self.power_of_x(exponent / 2);
        half.times(&half).shifted(exponent as usize % 2).modulo(self)
    }
}

/// `value` times x, modulo a polynomial of degree 1 to 63.
pub(crate) fn word_times_x(value: u64, modulus: u64) -> u64 {
    let doubled = value << 1;
    doubled.min(doubled ^ modulus)
}

/// `value` divided by x, modulo a polynomial that has a constant term.
pub(crate) fn word_over_x(value: u64, modulus: u64) -> u64 {
    (value ^ (modulus * (value & 1))) >> 1
}

/// The product of two remainders, modulo a polynomial of degree 1 to 63.
pub(crate) fn word_product(left: u64, right: u64, modulus: u64) -> u64 {
    (0..u64::BITS - right.leading_zeros())
        .rfold(0, |product, bit| word_times_x(product, modulus) ^ (left * (right >> bit & 1)))
}

/// x^`exponent` modulo a polynomial of degree 1 to 63.
pub(crate) fn word_power_of_x(exponent: u64, modulus: u64) -> u64 {
    // The exponent's leading bits give a power below the degree, which needs no reducing.
    let bits = (u64::BITS - exponent.leading_zeros()).saturating_sub(modulus.ilog2().ilog2());
    (0..bits).rfold(1 << exponent.unbounded_shr(bits), |power, bit| {
        let square = word_product(power, power, modulus);
        if exponent >> bit & 1 == 1 { word_times_x(square, modulus) } else { square }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_known_number_of_irreducible_polynomials() {
        for (degree, count) in [(2, 1), (5, 6), (8, 30), (10, 99)] {
            let all = (1 << degree..2 << degree).map(Poly::from_u64);
            assert_eq!(all.filter(Poly::is_irreducible).count(), count);
        }
    }

    #[test]
    fn powers_of_x_match_long_division() {
        for ones in [&[0, 1][..], &[0, 2, 5], &[0, 1, 63], &[0, 1, 3, 4, 64], &[0, 9, 130]] {
            let modulus = Poly(Bits::from_ones(ones.iter().copied()));
            for exponent in (0..1200).step_by(7) {
                let divided = Poly::from_u64(1).shifted(exponent).modulo(&modulus);
                assert_eq!(modulus.power_of_x(exponent as u64), divided, "{ones:?} {exponent}");
            }
        }
    }
}
