//! The edges of an array, and row-major positions within it.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// The edge lengths of an array. Cells are numbered in row-major order: the last axis runs fastest.
///
/// ```
/// let shape: hdecc::Shape = "(16, 8, 4)".parse()?;
/// assert_eq!(shape.cells(), 512);
/// assert_eq!(shape.coordinates(37), [1, 1, 1]);
/// # Ok::<(), hdecc::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    edges: Vec<usize>,
    strides: Vec<usize>,
}

impl Shape {
    /// The most axes that a shape may have.
    pub const MAX_DIMENSIONS: usize = 24;
    /// The most cells that one array may have. Larger data is a batch of arrays.
    pub const MAX_CELLS: usize = 1 << 24;

    /// Fails if there is no axis, if an edge is zero, or past either limit.
    pub fn new(edges: &[usize]) -> Result<Self> {
        if edges.is_empty() {
            return Err(Error::invalid("shape", "it needs at least one axis"));
        }
        if edges.contains(&0) {
            return Err(Error::invalid("shape", "every axis needs a length of at least 1"));
        }
        let dimensions = edges.len() as u64;
        Error::check_limit("the number of dimensions", dimensions, Self::MAX_DIMENSIONS as u64)?;
        let cells = edges.iter().fold(1u64, |cells, &edge| cells.saturating_mul(edge as u64));
        Error::check_limit("the number of cells in one array", cells, Self::MAX_CELLS as u64)?;
        let strides = (1..=edges.len()).map(|next| edges[next..].iter().product()).collect();
        Ok(Self { edges: edges.to_vec(), strides })
    }

    /// The length of each axis.
    pub fn edges(&self) -> &[usize] {
        &self.edges
    }

    /// The number of axes, the paper's D.
    pub fn dimensions(&self) -> usize {
        self.edges.len()
    }

    /// The number of cells, the paper's N.
    pub fn cells(&self) -> usize {
        self.edges[0] * self.strides[0]
    }

    /// The coordinates of the cell with row-major number `position`.
    pub fn coordinates(&self, position: usize) -> Vec<usize> {
        self.strides
            .iter()
            .zip(&self.edges)
            .map(|(stride, edge)| position / stride % edge)
            .collect()
    }

    /// The row-major number of a cell, or `None` if it lies outside the array.
    pub fn position(&self, coordinates: &[usize]) -> Option<usize> {
        let inside = coordinates.len() == self.edges.len()
            && coordinates.iter().zip(&self.edges).all(|(index, edge)| index < edge);
        inside.then(|| {
            coordinates.iter().zip(&self.strides).map(|(index, stride)| index * stride).sum()
        })
    }

    /// How far the position moves for one step along each axis.
    pub(crate) fn strides(&self) -> &[usize] {
        &self.strides
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let edges: Vec<String> = self.edges.iter().map(usize::to_string).collect();
        formatter.pad(&edges.join("x"))
    }
}

/// Reads `16x16x16`, `16,16,16`, `16×16×16`, `(16, 16, 16)`, `[16 16 16]` and NumPy's `(16,)`.
impl FromStr for Shape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bare =
            text.trim().trim_start_matches(['(', '[']).trim_end_matches([')', ']']).trim_end();
        let bare = bare.strip_suffix(',').unwrap_or(bare);
        let unreadable = || {
            Error::invalid("shape", format!("{text:?} is not a list of lengths such as 16x16x16"))
        };
        let mut edges = Vec::new();
        for part in bare.split(['x', 'X', '×', ',', '*']) {
            if part.trim().is_empty() {
                return Err(unreadable());
            }
            for word in part.split_whitespace() {
                if !word.bytes().all(|byte| byte.is_ascii_digit()) {
                    return Err(unreadable());
                }
                // Digits that overflow are past the limit, which `new` names.
                edges.push(word.parse().unwrap_or(usize::MAX));
            }
        }
        Self::new(&edges)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_shapes_as_people_type_them() {
        for text in
            ["16x8x4", "16X8X4", "16,8,4", "16×8×4", " (16, 8, 4) ", "[16 8 4]", "16 x 8 x 4"]
        {
            assert_eq!(text.parse::<Shape>().unwrap().edges(), [16, 8, 4], "{text}");
        }
        assert_eq!("(16,)".parse::<Shape>().unwrap().edges(), [16]);
        for text in ["", "16x", "16xx4", "-4", "4.5", "0x4", "sixteen"] {
            assert!(matches!(text.parse::<Shape>(), Err(Error::Invalid { .. })), "{text}");
        }
    }

    #[test]
    fn names_the_limit_that_is_passed() {
        assert!(Shape::new(&[2; 24]).is_ok());
        assert!(matches!(Shape::new(&[1; 25]), Err(Error::Limit { limit: 24, .. })));
        for text in ["4097x4096", "99999999999999999999999x7"] {
            assert!(matches!(text.parse::<Shape>(), Err(Error::Limit { limit: 16_777_216, .. })));
        }
    }

    #[test]
    fn positions_and_coordinates_are_inverse() {
        let shape = Shape::new(&[3, 1, 5]).unwrap();
        for position in 0..15 {
            assert_eq!(shape.position(&shape.coordinates(position)), Some(position));
        }
        assert_eq!(shape.position(&[0, 1, 0]), None);
        assert_eq!(shape.position(&[0, 0]), None);
    }
}
