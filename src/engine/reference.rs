//! The definition of a syndrome, against which every fast path is tested.

use super::{Backend, Batch, Engine};
use crate::{Cell, Result};

/// Row j of a syndrome is the sum of the cells whose column has a one in row j.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReferenceEngine;

impl Engine for ReferenceEngine {
    fn backend(&self) -> Backend {
        Backend::Reference
    }

    fn device(&self) -> String {
        "one CPU thread, cell by cell".into()
    }

    fn accumulate(&self, batch: &Batch<'_>, syndromes: &mut [u8]) -> Result<()> {
        batch.check_output(syndromes)?;
        let cells = batch.code().shape().cells();
        let (cells_per_array, cells_given) = match batch.cell() {
            Cell::Bit => (batch.bytes_per_array() * 8, batch.data().len() * 8),
            Cell::Bytes(width) => (cells, batch.data().len().div_ceil(width)),
        };
        // A column serves that cell of every array, so it is worked out once.
        for start in 0..cells_given.min(cells_per_array) {
            let position = (batch.first_cell() + start) % cells_per_array;
            if position >= cells {
                continue;
            }
            let column = batch.code().matrix().column(position);
            for index in (start..cells_given).step_by(cells_per_array) {
                let array = (batch.first_cell() + index) / cells_per_array;
                let syndrome = &mut syndromes[array * batch.bytes_per_syndrome()..];
                for row in column.ones() {
                    add_cell(batch.cell(), syndrome, row, batch.data(), index);
                }
            }
        }
        Ok(())
    }
}

/// `syndrome[row] += data[index]`, counting in cells.
fn add_cell(cell: Cell, syndrome: &mut [u8], row: usize, data: &[u8], index: usize) {
    match cell {
        Cell::Bit => syndrome[row / 8] ^= (data[index / 8] >> (index % 8) & 1) << (row % 8),
        Cell::Bytes(width) => {
            let sums = &mut syndrome[row * width..][..width];
            sums.iter_mut().zip(&data[index * width..]).for_each(|(sum, byte)| *sum ^= byte);
        }
    }
}
