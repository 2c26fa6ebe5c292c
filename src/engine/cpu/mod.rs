//! The engine for CPUs.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Backend, Batch, Engine, ReferenceEngine};
use crate::algebra::Bits;
use crate::code::matrix::Matrix;
use crate::{Cell, Result};

/// The most cells whose columns are kept in memory.
const CACHED_CELLS: usize = 1 << 18;

/// Computes syndromes on the CPU.
#[derive(Debug, Default)]
pub struct CpuEngine {
    threads: Option<NonZeroUsize>,
    columns: Mutex<Option<(u64, Arc<[Bits]>)>>,
}

impl CpuEngine {
    /// An engine that uses every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// An engine that uses at most `threads` threads for one batch.
    pub fn with_threads(threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..Self::default() }
    }

    fn columns(&self, matrix: &Matrix) -> Arc<[Bits]> {
        let mut cached = self.columns.lock().unwrap_or_else(PoisonError::into_inner);
        cached.take_if(|(id, _)| *id != matrix.id());
        cached.get_or_insert_with(|| (matrix.id(), matrix.columns(0).collect())).1.clone()
    }
}

impl Engine for CpuEngine {
    fn backend(&self) -> Backend {
        Backend::Cpu
    }

    fn device(&self) -> String {
        self.threads.map_or("CPU".into(), |threads| format!("CPU, up to {threads} threads"))
    }

    fn accumulate(&self, batch: &Batch<'_>, syndromes: &mut [u8]) -> Result<()> {
        batch.check_output(syndromes)?;
        if batch.code().shape().cells() > CACHED_CELLS {
            return ReferenceEngine.accumulate(batch, syndromes);
        }
        let columns = self.columns(batch.code().matrix());
        let (mut data, mut first) = (batch.data(), batch.first_cell());
        for syndrome in syndromes.chunks_mut(batch.bytes_per_syndrome()) {
            let length = batch.cell().bytes_for(columns.len() - first).min(data.len());
            let array;
            (array, data) = data.split_at(length);
            match batch.cell() {
                Cell::Bit => {
                    let mut sum = Bits::default();
                    for (position, column) in columns.iter().enumerate().take(length * 8) {
                        if array[position / 8] >> (position % 8) & 1 == 1 {
                            sum ^= column;
                        }
                    }
                    sum.ones().for_each(|row| syndrome[row / 8] ^= 1 << (row % 8));
                }
                Cell::Bytes(width) => {
                    for (cell, column) in array.chunks(width).zip(&columns[first..]) {
                        for row in column.ones() {
                            let sums = syndrome[row * width..].iter_mut();
                            sums.zip(cell).for_each(|(sum, byte)| *sum ^= byte);
                        }
                    }
                }
            }
            first = 0;
        }
        Ok(())
    }
}
