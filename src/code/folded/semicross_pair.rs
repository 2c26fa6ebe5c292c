//! Construction C: two cells of a semi-cross with arms of one.
//!
//! After the row of ones, each odd coordinate adds its axis's column of a matrix of distance 5. A
//! pair differs along one axis or two, and the sum of that many columns tells which.

use super::{Builder, Pattern, PatternReader};
use crate::code::Design;
use crate::code::recipe::Recipe;
use crate::{Result, Shape};

/// Each is the least number that is no sum of three or fewer before it. The first D of them never
/// take more than the paper's 2⌈log D⌉ rows, where its BCH matrix can be a column short.
pub(in crate::code) const COLUMNS: [u128; Shape::MAX_DIMENSIONS] = [
    1, 2, 4, 8, 15, 16, 32, 51, 64, 85, 106, 128, 150, 171, 219, 237, 247, 256, 279, 297, 455, 512,
    537, 557,
];

pub(in crate::code) fn design(shape: &Shape, recipe: &mut Recipe<'_>) -> Result<Design> {
    let mut matrix = Builder::new(shape, recipe)?;
    // A lone axis needs no naming.
    let columns = if matrix.axes.len() == 1 { &[0] } else { &COLUMNS[..matrix.axes.len()] };
    matrix.odd_coordinates(|axis| columns[axis]);
    matrix.row_of_ones();
    Ok(matrix.finish(Reader { columns }))
}

#[derive(Debug)]
struct Reader {
    columns: &'static [u128],
}

impl PatternReader for Reader {
    fn read(&self, rows: u128) -> Option<Pattern> {
        if rows & 1 == 1 {
            return Some(Pattern::One);
        }
        let axis_of = |sum| self.columns.iter().position(|&column| column == sum);
        if let Some(axis) = axis_of(rows >> 1) {
            return Some(Pattern::Pair { axis, gap: 1 });
        }
        self.columns.iter().enumerate().find_map(|(first, column)| {
            let second = axis_of(rows >> 1 ^ column).filter(|&second| second > first)?;
            Some(Pattern::Diagonal { axes: [first, second], gaps: (1, -1) })
        })
    }
}
