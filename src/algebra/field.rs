//! The fields GF(2^m), with elements as polynomials in a primitive element α.

use std::sync::OnceLock;

use super::logs::Logs;
use super::poly::{word_power_of_x, word_product};

/// For each degree from 1, the powers of x between the first and the last term of a primitive
/// polynomial with the fewest terms. Sparse ones make the engines' shift registers cheap.
const MIDDLE_TERMS: [&[u32]; Field::MAX_DEGREE] = [
    &[],
    &[1],
    &[1],
    &[1],
    &[2],
    &[1],
    &[1],
    &[4, 3, 2],
    &[4],
    &[3],
    &[2],
    &[6, 4, 1],
    &[4, 3, 1],
    &[5, 3, 1],
    &[1],
    &[5, 3, 2],
    &[3],
    &[7],
    &[5, 2, 1],
    &[3],
    &[2],
    &[1],
    &[5],
    &[4, 3, 1],
    &[3],
];

/// GF(2^m). Making one is cheap: the logarithm tables wait for their first use.
#[derive(Debug)]
pub(crate) struct Field {
    modulus: u64,
    logs: OnceLock<Logs>,
}

impl Field {
    /// The least m whose field has a different power of α for each cell of the largest array.
    pub(crate) const MAX_DEGREE: usize = 25;

    /// The field of this degree, from 1 to [`Field::MAX_DEGREE`], on its sparsest polynomial.
    pub(crate) fn sparsest(degree: usize) -> Self {
        let middle: u64 = MIDDLE_TERMS[degree - 1].iter().map(|power| 1 << power).sum();
        Self { modulus: 1 << degree | middle | 1, logs: OnceLock::new() }
    }

    /// `None` unless `modulus` is primitive and of a supported degree.
    pub(crate) fn new(modulus: u64) -> Option<Self> {
        if !(2..2 << Self::MAX_DEGREE).contains(&modulus) {
            return None;
        }
        let field = Self { modulus, logs: OnceLock::new() };
        let order = field.order() as u64;
        let is_one = |exponent| word_power_of_x(exponent, modulus) == 1;
        let primitive = is_one(order) && !prime_factors(order).any(|prime| is_one(order / prime));
        primitive.then_some(field)
    }

    /// The least degree whose field has `count` different powers of α.
    pub(crate) fn degree_for(count: usize) -> usize {
        super::ceil_log2(count as u64 + 1).max(1)
    }

    pub(crate) fn modulus(&self) -> u64 {
        self.modulus
    }

    pub(crate) fn degree(&self) -> usize {
        self.modulus.ilog2() as usize
    }

    /// The order of α, 2^m − 1.
    pub(crate) fn order(&self) -> usize {
        (1 << self.degree()) - 1
    }

    /// α^`exponent`.
    pub(crate) fn power(&self, exponent: usize) -> u64 {
        word_power_of_x(exponent as u64, self.modulus)
    }

    pub(crate) fn product(&self, left: u64, right: u64) -> u64 {
        word_product(left, right, self.modulus)
    }

    /// The exponent below [`Field::order`] that gives `element`. Zero has none.
    #[inline]
    pub(crate) fn log(&self, element: u64) -> Option<usize> {
        (element != 0).then(|| self.logs.get_or_init(|| Logs::new(self.modulus)).of(element as u32))
    }

    /// The logarithm of a quotient, from those of its two parts.
    #[inline]
    pub(crate) fn log_of_quotient(&self, dividend: usize, divisor: usize) -> usize {
        if dividend >= divisor { dividend - divisor } else { dividend + self.order() - divisor }
    }
}

/// The different prime factors of an odd number.
fn prime_factors(mut rest: u64) -> impl Iterator<Item = u64> {
    let mut trial = 3;
    std::iter::from_fn(move || {
        while trial * trial <= rest && !rest.is_multiple_of(trial) {
            trial += 2;
        }
        let prime = if trial * trial <= rest { trial } else { rest };
        while prime > 1 && rest.is_multiple_of(prime) {
            rest /= prime;
        }
        (prime > 1).then_some(prime)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_polynomials_are_primitive_and_trinomials_where_one_exists() {
        for degree in 1..=Field::MAX_DEGREE {
            let modulus = Field::sparsest(degree).modulus();
            assert!(Field::new(modulus).is_some(), "degree {degree}");
            let trinomial = (1..degree).any(|k| Field::new(1 << degree | 1 << k | 1).is_some());
            assert_eq!(modulus.count_ones() == 3, trinomial, "degree {degree}");
        }
    }

    #[test]
    fn accepts_exactly_the_primitive_polynomials() {
        // There are φ(2^m − 1)/m of degree m.
        for (degree, count) in [(1, 1), (4, 2), (6, 6), (8, 16), (12, 144)] {
            assert_eq!((1 << degree..2 << degree).filter_map(Field::new).count(), count);
        }
        assert!([0, 1, 1 << 26 | 0x47, u64::MAX].into_iter().all(|bad| Field::new(bad).is_none()));
    }

    #[test]
    fn logarithms_undo_powers_in_every_field() {
        let mut random = fastrand::Rng::with_seed(1);
        for field in (1..=Field::MAX_DEGREE).map(Field::sparsest) {
            let drawn: Vec<usize> = (0..200).map(|_| random.usize(..field.order())).collect();
            for exponent in drawn.into_iter().chain([0, field.order() - 1]) {
                assert_eq!(field.log(field.power(exponent)), Some(exponent));
            }
            assert_eq!(field.log(0), None);
        }
    }
}
