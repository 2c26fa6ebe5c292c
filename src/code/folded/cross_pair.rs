//! Construction E: two cells of a cross with arms of any length R, or of a square.
//!
//! Classes of period 4R tell the gaps a and b. The last rows tell whether the signs agree, in which
//! case the two cells' sums of coordinates differ by a + b and not by a − b. For R = 1 that is the
//! paper's one row, ⌊Σi/2⌋ mod 2. Longer arms take column Σi mod 4R of a BCH matrix that corrects
//! two errors. A square of edge R + 1 holds no pair that such a cross does not.

use super::classes::{Classes, Gaps, distance};
use super::{Builder, Pattern, PatternReader};
use crate::algebra::{Bch, Field};
use crate::code::Design;
use crate::code::recipe::Recipe;
use crate::{Result, Shape};

/// `reach` is the widest gap of a pair on a line: 2R in a cross, R in a square.
pub(in crate::code) fn design(
    shape: &Shape,
    radius: usize,
    reach: usize,
    recipe: &mut Recipe<'_>,
) -> Result<Design> {
    let period = 4 * radius;
    let mut matrix = Builder::new(shape, recipe)?;
    let classes = Classes::add(&mut matrix, period, recipe)?;
    let sums = match radius {
        1 => None,
        _ => Some(Bch::new(recipe.field(Field::degree_for(period))?, 2, period)),
    };
    let column = |sum: usize| sums.as_ref().map_or(sum as u64 / 2, |bch| bch.column(sum));
    matrix.table(|_| true, (0..period).map(|sum| u128::from(column(sum)) << classes.end()));
    matrix.row_of_ones();
    Ok(matrix.finish(Reader { classes, sums, radius, reach }))
}

#[derive(Debug)]
struct Reader {
    classes: Classes,
    sums: Option<Bch>,
    radius: usize,
    reach: usize,
}

impl Reader {
    /// By how much the sums of coordinates differ, for cells on different axes.
    fn gap_of_sums(&self, rows: u128) -> Option<usize> {
        let rows = (rows >> self.classes.end()) as u64;
        let Some(bch) = &self.sums else { return Some(2 * rows as usize) };
        match *bch.decode(rows)? {
            [low, high] => Some(distance(low, high, 4 * self.radius)),
            _ => Some(0),
        }
    }
}

impl PatternReader for Reader {
    fn read(&self, rows: u128) -> Option<Pattern> {
        if rows & 1 == 1 {
            return Some(Pattern::One);
        }
        match self.classes.read(rows)? {
            Gaps::Line { axis, gap } => (gap <= self.reach).then_some(Pattern::Pair { axis, gap }),
            Gaps::Plane { axes, gaps: [a, b] } => {
                let sign = if self.gap_of_sums(rows)? == a + b { 1 } else { -1 };
                let pattern = Pattern::Diagonal { axes, gaps: (a, sign * b as isize) };
                (a.max(b) <= self.radius).then_some(pattern)
            }
        }
    }
}
