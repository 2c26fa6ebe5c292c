//! Construction A: two adjacent cells.
//!
//! After the row of ones, each odd coordinate adds the number of its axis, in binary. Adjacent
//! cells differ in the parity of one coordinate, so their sum spells out that axis.

use super::{Builder, Pattern, PatternReader};
use crate::code::Design;
use crate::code::recipe::Recipe;
use crate::{Result, Shape};

pub(in crate::code) fn design(shape: &Shape, recipe: &mut Recipe<'_>) -> Result<Design> {
    let mut matrix = Builder::new(shape, recipe)?;
    matrix.odd_coordinates(|axis| axis as u128);
    matrix.row_of_ones();
    Ok(matrix.finish(Reader))
}

#[derive(Debug)]
struct Reader;

impl PatternReader for Reader {
    fn read(&self, rows: u128) -> Option<Pattern> {
        Some(match rows & 1 {
            1 => Pattern::One,
            _ => Pattern::Pair { axis: (rows >> 1) as usize, gap: 1 },
        })
    }
}
