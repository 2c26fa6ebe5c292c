//! Shortened binary BCH codes that correct up to four errors.

use smallvec::SmallVec;

use super::Field;

const MAX_ERRORS: usize = 4;

/// Column j holds γ^j, γ^3j and so on, one odd power for each error, with γ primitive.
#[derive(Debug)]
pub(crate) struct Bch {
    field: Field,
    errors: usize,
    length: usize,
}

impl Bch {
    /// `length` is at most the field's order, and all the rows fit in 64 bits.
    pub(crate) fn new(field: Field, errors: usize, length: usize) -> Self {
        assert!(errors <= MAX_ERRORS && length <= field.order() && errors * field.degree() < 64);
        Self { field, errors, length }
    }

    pub(crate) fn rows(&self) -> usize {
        self.errors * self.field.degree()
    }

    pub(crate) fn column(&self, index: usize) -> u64 {
        (0..self.errors)
            .map(|part| self.field.power(index * (2 * part + 1)) << (part * self.field.degree()))
            .sum()
    }

    /// The rising indices of the fewest columns that sum to `syndrome`, if the code corrects that
    /// many. Bits past the code's rows are ignored.
    pub(crate) fn decode(&self, syndrome: u64) -> Option<SmallVec<[usize; MAX_ERRORS]>> {
        let field = &self.field;
        let (locator, count) = self.locator(syndrome);
        let mut terms: SmallVec<[u64; MAX_ERRORS + 1]> = locator.get(..=count)?.into();
        // Chien's search, on the reversed polynomial: term k is multiplied by γ^(count − k).
        let mut roots = SmallVec::new();
        for index in 0..self.length {
            if roots.len() == count {
                break;
            }
            if terms.iter().fold(0, |sum, term| sum ^ term) == 0 {
                roots.push(index);
            }
            for (power, term) in terms.iter_mut().rev().enumerate() {
                *term = field.product(*term, 1 << power);
            }
        }
        (roots.len() == count).then_some(roots)
    }

    /// A multiple of the error locator, and its degree: Berlekamp–Massey without division.
    fn locator(&self, syndrome: u64) -> (SmallVec<[u64; MAX_ERRORS + 1]>, usize) {
        let field = &self.field;
        let mut sums = [0; 2 * MAX_ERRORS];
        for power in 1..=2 * self.errors {
            sums[power - 1] = match power % 2 {
                1 => syndrome >> (power / 2 * field.degree()) & field.order() as u64,
                _ => field.product(sums[power / 2 - 1], sums[power / 2 - 1]),
            };
        }
        let mut locator = [0; 2 * MAX_ERRORS + 1];
        locator[0] = 1;
        let (mut earlier, mut earlier_miss, mut degree) = (locator, 1, 0);
        for step in 0..2 * self.errors {
            earlier.rotate_right(1);
            let miss =
                (0..=degree).fold(0, |sum, k| sum ^ field.product(locator[k], sums[step - k]));
            if miss == 0 {
                continue;
            }
            let before = locator;
            for (term, &other) in locator.iter_mut().zip(&earlier) {
                *term = field.product(earlier_miss, *term) ^ field.product(miss, other);
            }
            if 2 * degree <= step {
                (earlier, earlier_miss, degree) = (before, miss, step + 1 - degree);
            }
        }
        (locator[..=self.errors].into(), degree)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_every_set_of_columns_that_it_should() {
        for (degree, errors, length) in [(2, 4, 2), (3, 4, 6), (3, 2, 7), (4, 4, 15), (5, 4, 18)] {
            let code = Bch::new(Field::sparsest(degree), errors, length);
            for set in (0u32..1 << length).filter(|set| set.count_ones() as usize <= errors) {
                let indices: Vec<usize> = (0..length).filter(|j| set >> j & 1 == 1).collect();
                let syndrome = indices.iter().fold(0, |sum, &j| sum ^ code.column(j));
                assert_eq!(code.decode(syndrome).as_deref(), Some(&indices[..]));
            }
        }
    }
}
