//! Arrays laid end to end, and the code that they are read under.

use crate::{Cell, Code, Error, Result};

/// Arrays laid end to end. The data may stop anywhere: a short last array is padded with zeros.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    code: &'a Code,
    cell: Cell,
    first_cell: usize,
    data: &'a [u8],
}

impl<'a> Batch<'a> {
    /// Fails if the cell is empty or wider than [`Cell::MAX_BYTES`].
    pub fn new(code: &'a Code, cell: Cell, data: &'a [u8]) -> Result<Self> {
        cell.check()?;
        Ok(Self { code, cell, first_cell: 0, data })
    }

    /// Takes the data to begin at `first_cell` of the first array, with zeros before it.
    ///
    /// Arrays of bit cells are at most 2 MiB, so they always begin at cell 0.
    pub fn starting_at(self, first_cell: usize) -> Result<Self> {
        let last = match self.cell {
            Cell::Bit => 0,
            Cell::Bytes(_) => self.code.shape().cells() - 1,
        };
        Error::check_limit("the first cell of a batch", first_cell as u64, last as u64)?;
        Ok(Self { first_cell, ..self })
    }

    /// The code.
    pub fn code(&self) -> &'a Code {
        self.code
    }

    /// The width of a cell.
    pub fn cell(&self) -> Cell {
        self.cell
    }

    /// The cell of the first array at which the data begins.
    pub fn first_cell(&self) -> usize {
        self.first_cell
    }

    /// The bytes of the arrays.
    pub fn data(&self) -> &'a [u8] {
        self.data
    }

    /// How many arrays the data touches.
    pub fn arrays(&self) -> usize {
        if self.data.is_empty() {
            return 0;
        }
        (self.cell.bytes_for(self.first_cell) + self.data.len()).div_ceil(self.bytes_per_array())
    }

    /// The size of all the batch's syndromes together.
    pub fn syndrome_bytes(&self) -> usize {
        self.arrays().saturating_mul(self.bytes_per_syndrome())
    }

    pub(crate) fn bytes_per_array(&self) -> usize {
        self.cell.bytes_for(self.code.shape().cells())
    }

    pub(crate) fn bytes_per_syndrome(&self) -> usize {
        self.cell.bytes_for(self.code.redundancy())
    }

    pub(crate) fn check_output(&self, syndromes: &[u8]) -> Result<()> {
        Error::check_length("the buffer for the syndromes", self.syndrome_bytes(), syndromes.len())
    }
}
