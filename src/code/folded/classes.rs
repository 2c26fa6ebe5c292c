//! The rows that Constructions D and E share.
//!
//! Each axis has a class for each remainder of its coordinate by a period, and each class has a
//! column of a BCH matrix that corrects four errors. A pair leaves two classes on each axis along
//! which it differs, and their distance around the period is the pair's gap.

use super::Builder;
use crate::Result;
use crate::algebra::{Bch, Field};
use crate::code::recipe::Recipe;

#[derive(Debug)]
pub(super) struct Classes {
    bch: Bch,
    period: usize,
}

/// How far apart two cells are, without the signs.
pub(super) enum Gaps {
    Line { axis: usize, gap: usize },
    Plane { axes: [usize; 2], gaps: [usize; 2] },
}

impl Classes {
    /// Adds the rows after the row of ones.
    pub(super) fn add(
        matrix: &mut Builder<'_>,
        period: usize,
        recipe: &mut Recipe<'_>,
    ) -> Result<Self> {
        let length = period * matrix.axes.len();
        let bch = Bch::new(recipe.field(Field::degree_for(length))?, 4, length);
        for axis in 0..matrix.axes.len() {
            let classes = 0..period.min(matrix.axes[axis].edge);
            let columns = classes.map(|class| u128::from(bch.column(axis * period + class)) << 1);
            matrix.table(|other| other == axis, columns);
        }
        Ok(Self { bch, period })
    }

    /// The first row after these, counting the row of ones as 0.
    pub(super) fn end(&self) -> usize {
        1 + self.bch.rows()
    }

    pub(super) fn read(&self, rows: u128) -> Option<Gaps> {
        let gap = |low: usize, high: usize| {
            let axis = low / self.period;
            (axis == high / self.period).then(|| (axis, distance(low, high, self.period)))
        };
        match *self.bch.decode((rows >> 1) as u64)? {
            [low, high] => gap(low, high).map(|(axis, gap)| Gaps::Line { axis, gap }),
            [a, b, c, d] => {
                let (first, second) = (gap(a, b)?, gap(c, d)?);
                let (axes, gaps) = ([first.0, second.0], [first.1, second.1]);
                (first.0 < second.0).then_some(Gaps::Plane { axes, gaps })
            }
            _ => None,
        }
    }
}

/// The shorter way round from one class to a higher one.
pub(super) fn distance(low: usize, high: usize, period: usize) -> usize {
    (high - low).min(period - (high - low))
}
