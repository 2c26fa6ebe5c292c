//! How much data one cell is.

use std::fmt;

use crate::{Error, Result};

/// The width of one cell of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    /// Cell k is bit k mod 8 of byte k div 8, least significant first. Each array starts on a byte
    /// boundary, and its padding bits are in no syndrome.
    Bit,
    /// A cell of this many bytes, from 1 to [`Cell::MAX_BYTES`]. Each bit position of the cell is
    /// a binary array of its own, called a lane.
    Bytes(usize),
}

impl Cell {
    /// The widest cell.
    pub const MAX_BYTES: usize = 1 << 24;

    /// The bytes that `count` cells take: an array's size for N, a syndrome's for r.
    pub fn bytes_for(self, count: usize) -> usize {
        match self {
            Self::Bit => count.div_ceil(8),
            Self::Bytes(width) => count.saturating_mul(width),
        }
    }

    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::Bit => Ok(()),
            Self::Bytes(0) => Err(Error::invalid("cell", "it must be a bit, or at least one byte")),
            Self::Bytes(width) => Error::check_limit(
                "the number of bytes in a cell",
                width as u64,
                Self::MAX_BYTES as u64,
            ),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bit => formatter.pad("bit"),
            Self::Bytes(width) => formatter.pad(&width.to_string()),
        }
    }
}
