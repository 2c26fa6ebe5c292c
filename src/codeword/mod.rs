//! Arrays that carry their own check bits, as in the paper.
//!
//! A [`Codec`] sets aside r cells of each array. A message fills the other N − r in row-major order,
//! unchanged, and the check cells make the array's syndrome zero.
//!
//! ```
//! use hdecc::code::Construction;
//! use hdecc::codeword::{Codec, Correction};
//! use hdecc::engine::ReferenceEngine;
//! use hdecc::{Cell, Code};
//!
//! let code = Code::new(Construction::Burst2, &"4x5".parse()?)?;
//! let codec = Codec::new(&code, Cell::Bytes(1))?;
//! let mut array = codec.encode(&ReferenceEngine, b"thirteen byte")?;
//! array[11] = 0;
//! array[16] = 0;
//! let corrections = codec.correct(&ReferenceEngine, &mut array)?;
//! assert!(matches!(corrections[..], [Correction::Corrected { .. }]));
//! assert_eq!(codec.extract(&array)?, b"thirteen byte");
//! # Ok::<(), hdecc::Error>(())
//! ```

mod cells;
mod checks;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::algebra::Bits;
use crate::code::Decoded;
use crate::{Batch, Cell, Code, Engine, Error, Result};
use checks::Checks;

/// A systematic encoder and its decoder, for one code and one width of cell.
///
/// Every method takes a batch: whole messages or whole arrays, laid end to end. With bit cells each
/// starts on a byte boundary, and its padding bits are ignored on input and zero on output.
#[derive(Clone, Debug)]
pub struct Codec {
    code: Code,
    cell: Cell,
    checks: Checks,
    /// Each run of an array's cells that holds message, after the message cell that it starts with.
    runs: Vec<(usize, Range<usize>)>,
}

/// What [`Codec::correct`] did with one array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Correction {
    /// It was a codeword already.
    Clean,
    /// It is a codeword again. That is the original, if the damage was within the code's model.
    Corrected {
        /// How many bits were flipped.
        bits: usize,
    },
    /// No error of the model explains it, so it was left as it was.
    Uncorrectable,
}

impl Codec {
    /// Fails if the cell's width is out of range, or if the check cells fill the whole array.
    pub fn new(code: &Code, cell: Cell) -> Result<Self> {
        cell.check()?;
        let cells = code.shape().cells();
        if code.redundancy() == cells {
            let reason = format!("all {cells} of its cells are needed for checks");
            return Err(Error::invalid("shape for a codeword", reason));
        }
        let checks = Checks::new(code);
        let (mut runs, mut start) = (Vec::new(), 0);
        for (passed, &end) in checks.cells().iter().chain([&cells]).enumerate() {
            if start < end {
                runs.push((start - passed, start..end));
            }
            start = end + 1;
        }
        Ok(Self { code: code.clone(), cell, checks, runs })
    }

    /// The rising positions of the r check cells. They depend only on the code, and never change.
    pub fn check_cells(&self) -> &[usize] {
        self.checks.cells()
    }

    /// The cells in one message, N − r.
    pub fn message_cells(&self) -> usize {
        self.code.shape().cells() - self.code.redundancy()
    }

    /// The size of one message.
    pub fn message_bytes(&self) -> usize {
        self.cell.bytes_for(self.message_cells())
    }

    /// The size of one array.
    pub fn array_bytes(&self) -> usize {
        self.cell.bytes_for(self.code.shape().cells())
    }

    /// Turns each message into an array whose syndrome is zero.
    pub fn encode(&self, engine: &dyn Engine, messages: &[u8]) -> Result<Vec<u8>> {
        let count = whole("batch of messages", messages, self.message_bytes())?;
        let mut arrays = vec![0; count * self.array_bytes()];
        let messages = messages.chunks(self.message_bytes());
        for (array, message) in arrays.chunks_mut(self.array_bytes()).zip(messages) {
            for (from, run) in &self.runs {
                cells::add(self.cell, array, run.start, message, *from, run.len());
            }
        }
        let syndromes = self.syndromes(engine, &arrays)?;
        let syndromes = syndromes.chunks(self.syndrome_bytes());
        for (array, syndrome) in arrays.chunks_mut(self.array_bytes()).zip(syndromes) {
            self.checks.cancel(self.cell, array, syndrome);
        }
        Ok(arrays)
    }

    /// Corrects each array in place. With wide cells each lane may have a different error, and an
    /// array is changed only if all its lanes decode.
    pub fn correct(&self, engine: &dyn Engine, arrays: &mut [u8]) -> Result<Vec<Correction>> {
        whole("batch of arrays", arrays, self.array_bytes())?;
        let syndromes = self.syndromes(engine, arrays)?;
        let pairs =
            arrays.chunks_mut(self.array_bytes()).zip(syndromes.chunks(self.syndrome_bytes()));
        let corrections = pairs.map(|(array, syndrome)| match self.wrong_bits(syndrome) {
            None => Correction::Uncorrectable,
            Some(bits) if bits.is_empty() => Correction::Clean,
            Some(bits) => {
                bits.iter().for_each(|&(byte, mask)| array[byte] ^= mask);
                Correction::Corrected { bits: bits.len() }
            }
        });
        Ok(corrections.collect())
    }

    /// The message in each array, as it stands. Call [`Codec::correct`] first.
    pub fn extract(&self, arrays: &[u8]) -> Result<Vec<u8>> {
        let count = whole("batch of arrays", arrays, self.array_bytes())?;
        let mut messages = vec![0; count * self.message_bytes()];
        let arrays = arrays.chunks(self.array_bytes());
        for (message, array) in messages.chunks_mut(self.message_bytes()).zip(arrays) {
            for (to, run) in &self.runs {
                cells::add(self.cell, message, *to, array, run.start, run.len());
            }
        }
        Ok(messages)
    }

    fn syndrome_bytes(&self) -> usize {
        self.cell.bytes_for(self.code.redundancy())
    }

    fn syndromes(&self, engine: &dyn Engine, arrays: &[u8]) -> Result<Vec<u8>> {
        engine.syndromes(&Batch::new(&self.code, self.cell, arrays)?)
    }

    /// The byte and the mask of each bit in error, or `None` if a lane does not decode.
    fn wrong_bits(&self, syndrome: &[u8]) -> Option<Vec<(usize, u8)>> {
        let cells_of = |lane: Bits| match self.code.decode_bits(&lane) {
            Decoded::Clean => Some(Vec::new()),
            Decoded::Cells(cells) => Some(cells.to_vec()),
            Decoded::Uncorrectable => None,
        };
        let Cell::Bytes(width) = self.cell else {
            let cells = cells_of(Bits::from_le_bytes(syndrome))?;
            return Some(cells.iter().map(|cell| (cell / 8, 1 << (cell % 8))).collect());
        };
        let mut bits = Vec::new();
        if syndrome.iter().all(|&byte| byte == 0) {
            return Some(bits);
        }
        for byte in 0..width {
            let rows = || syndrome[byte..].iter().step_by(width).enumerate();
            let damaged = rows().fold(0, |any, (_, value)| any | value);
            for mask in (0..8).map(|bit| 1 << bit).filter(|mask| damaged & mask != 0) {
                let ones = rows().filter(|&(_, value)| value & mask != 0).map(|(row, _)| row);
                let cells = cells_of(Bits::from_ones(ones))?;
                bits.extend(cells.iter().map(|cell| (cell * width + byte, mask)));
            }
        }
        Some(bits)
    }
}

/// How many items of `size` bytes `data` holds, with none left over.
fn whole(what: &'static str, data: &[u8], size: usize) -> Result<usize> {
    if !data.len().is_multiple_of(size) {
        let reason = format!("its length, {}, is not a multiple of {size} bytes", data.len());
        return Err(Error::invalid(what, reason));
    }
    Ok(data.len() / size)
}
