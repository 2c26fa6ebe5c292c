//! Fire codes as components: (x^(2b−1) + 1)·p(x) corrects any burst of b colours, where p is
//! irreducible and of degree at least b. The first factor gives the burst's pattern and its start
//! modulo 2b − 1, and p gives the rest of its start.

use std::iter::successors;

use super::scheme::{Colours, Numbers};
use crate::Result;
use crate::algebra::{Bits, Field, Poly};
use crate::code::recipe::{Recipe, invalid};

#[derive(Debug)]
pub(super) struct Fire {
    /// 2b − 1.
    cycle: usize,
    factor: Poly,
    /// The field of `factor`, where it is small enough for logarithms.
    field: Option<Field>,
}

impl Fire {
    pub(super) fn new(colours: &Colours, recipe: &mut Recipe<'_>) -> Result<Self> {
        let (burst, cycle) = (colours.burst, 2 * colours.burst - 1);
        let long_enough = |degree: &usize| {
            let order = (1 << degree) - 1;
            let period = (1..=cycle).map(|times| times * order).find(|sum| sum % cycle == 0);
            !cycle.is_multiple_of(order) && period >= Some(colours.length)
        };
        if let Some(degree) = (burst..=Field::MAX_DEGREE).find(long_enough) {
            let field = recipe.field(degree)?;
            return Ok(Self { cycle, factor: Poly::from_u64(field.modulus()), field: Some(field) });
        }
        let factor = recipe.polynomial(|| large_factor(colours))?;
        if factor.degree() != burst || !factor.0.get(0) {
            return Err(invalid(format!("expected a Fire code's factor of degree {burst}")));
        }
        Ok(Self { cycle, factor, field: None })
    }

    pub(super) fn generator(&self) -> Poly {
        self.factor.times(&Poly(Bits::from_ones([0, self.cycle])))
    }

    /// The rising colours of the burst that has this syndrome.
    pub(super) fn burst(&self, colours: &Colours, syndrome: Bits) -> Option<Numbers> {
        let cycle = self.cycle;
        let ones: Vec<usize> =
            Bits::from_ones(syndrome.ones().map(|one| one % cycle)).ones().collect();
        // The burst starts after the only run of b − 1 or more zeros.
        let before = |index: usize| ones[(index + ones.len() - 1) % ones.len()];
        let phase = (0..ones.len())
            .find(|&index| (before(index) + cycle - ones[index]) % cycle < colours.burst)
            .map(|index| ones[index])?;
        let pattern = Poly(Bits::from_ones(ones.iter().map(|one| (one + cycle - phase) % cycle)));
        let remainder = Poly(syndrome).modulo(&self.factor);
        let start = match &self.field {
            Some(field) => {
                let logs = (field.log(remainder.0.word(0))?, field.log(pattern.0.word(0))?);
                (field.log_of_quotient(logs.0, logs.1)..colours.length)
                    .step_by(field.order())
                    .find(|start| start % cycle == phase)?
            }
            None => {
                let moved = cycles_on(pattern.shifted(phase), cycle, &self.factor);
                (phase..colours.length)
                    .step_by(cycle)
                    .zip(moved)
                    .find(|(_, at)| *at == remainder)?
                    .0
            }
        };
        Some(pattern.0.ones().map(|one| colours.lowest + (start + one) as i64).collect())
    }
}

/// `value` times each power of x^`cycle`, modulo `factor`.
fn cycles_on(value: Poly, cycle: usize, factor: &Poly) -> impl Iterator<Item = Poly> {
    successors(Some(value.modulo(factor)), move |value| Some(value.shifted(cycle).modulo(factor)))
}

/// The least irreducible polynomial of degree b that makes the code as long as the colours need.
fn large_factor(colours: &Colours) -> Poly {
    let (cycle, one) = (2 * colours.burst - 1, Poly::from_u64(1));
    let mut low_terms = 1;
    loop {
        low_terms += 2;
        let mut factor = Poly::from_u64(low_terms);
        factor.0.flip(colours.burst);
        let mut powers =
            cycles_on(one.clone(), cycle, &factor).skip(1).take(colours.length / cycle + 1);
        if factor.is_irreducible() && powers.all(|power| power != one) {
            drop(powers);
            return factor;
        }
    }
}
