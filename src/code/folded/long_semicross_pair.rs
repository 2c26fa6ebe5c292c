//! Construction D: two cells of a semi-cross with arms of any length R.
//!
//! Classes of period 2R tell the gaps. Of two cells on different arms, each is ahead along one
//! axis and behind along the other, so the signs need no rows.

use super::classes::{Classes, Gaps};
use super::{Builder, Pattern, PatternReader};
use crate::code::Design;
use crate::code::recipe::Recipe;
use crate::{Result, Shape};

pub(in crate::code) fn design(
    shape: &Shape,
    radius: usize,
    recipe: &mut Recipe<'_>,
) -> Result<Design> {
    let mut matrix = Builder::new(shape, recipe)?;
    let classes = Classes::add(&mut matrix, 2 * radius, recipe)?;
    matrix.row_of_ones();
    Ok(matrix.finish(Reader { classes }))
}

#[derive(Debug)]
struct Reader {
    classes: Classes,
}

impl PatternReader for Reader {
    fn read(&self, rows: u128) -> Option<Pattern> {
        if rows & 1 == 1 {
            return Some(Pattern::One);
        }
        Some(match self.classes.read(rows)? {
            Gaps::Line { axis, gap } => Pattern::Pair { axis, gap },
            Gaps::Plane { axes, gaps } => {
                Pattern::Diagonal { axes, gaps: (gaps[0], -(gaps[1] as isize)) }
            }
        })
    }
}
