//! Working out the right bytes of a damaged stripe.
//!
//! Stored XOR recomputed syndromes, the residue, is the syndrome of the error alone. Each method
//! here guesses a block's error from it. A guess counts only if the block's hash then matches,
//! and each block that is mended leaves a simpler residue for the rest.

mod band;
mod clusters;
mod erasures;
mod runs;
mod span;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};

use super::hash::{flip, hash, undo_one_flip};
use super::layout::Stripe;
use super::run::{Halt, Step};
use super::sidecar::Record;
use crate::Cell;
use crate::algebra::Bits;
use crate::algebra::xor_bytes;

type Method = fn(&mut Mender<'_, '_>) -> Step<()>;
/// Cheapest first. After any success the next round begins with the cheapest again.
const METHODS: [Method; 4] =
    [erasures::solve, clusters::decode, runs::peel, |mender| mender.search_single_flips()];

const CACHED_BLOCKS: usize = 2048;
/// A search for one flipped bit takes milliseconds, so it ends when it keeps failing.
const FRUITLESS_SEARCHES: usize = 12;

/// A block whose hash is wrong, or that could not all be read.
pub(super) struct Suspect {
    pub(super) found_hash: u64,
    /// Some of it is unreadable or cut off, and was taken as zeros.
    pub(super) erased: bool,
}

/// A block's right bytes, from the first that must be written to the last.
pub(super) struct Fix {
    pub(super) start: usize,
    pub(super) bytes: Vec<u8>,
    /// These bytes XOR the ones that were found.
    pub(super) error: Vec<u8>,
}

/// Gives a block's bytes as they were measured.
pub(super) type ReadBlock<'a> = &'a mut dyn FnMut(usize) -> Step<Vec<u8>>;

/// The fixes that the hashes confirm, by block.
pub(super) fn mend(
    stripe: &Stripe<'_>,
    stored: &Record,
    residue: &mut [u8],
    suspects: &BTreeMap<usize, Suspect>,
    read: ReadBlock<'_>,
) -> Step<BTreeMap<usize, Fix>> {
    let mut mender = Mender {
        stripe,
        stored,
        residue,
        suspects: suspects.iter().map(|(&block, suspect)| (block, suspect)).collect(),
        fixes: BTreeMap::new(),
        read,
        blocks: HashMap::new(),
        searched: Vec::new(),
        fruitless: 0,
    };
    for (&block, suspect) in suspects {
        if suspect.found_hash == stored.hash(block) {
            mender.try_error(block, &[])?;
        }
    }
    while !mender.suspects.is_empty() {
        let before = mender.suspects.len();
        for method in METHODS {
            method(&mut mender)?;
            if mender.suspects.len() < before {
                break;
            }
        }
        if mender.suspects.len() == before {
            break;
        }
    }
    Ok(mender.fixes)
}

struct Mender<'a, 'r> {
    stripe: &'a Stripe<'a>,
    stored: &'a Record,
    residue: &'a mut [u8],
    /// The blocks that are still bad.
    suspects: BTreeMap<usize, &'a Suspect>,
    fixes: BTreeMap<usize, Fix>,
    read: ReadBlock<'r>,
    blocks: HashMap<usize, Vec<u8>>,
    searched: Vec<usize>,
    fruitless: usize,
}

impl Mender<'_, '_> {
    fn rows(&self) -> usize {
        self.stripe.region.code.redundancy()
    }

    fn column(&self, position: usize) -> Bits {
        self.stripe.region.code.matrix().column(position)
    }

    fn found(&mut self, block: usize) -> Step<Vec<u8>> {
        if let Some(bytes) = self.blocks.get(&block) {
            return Ok(bytes.clone());
        }
        let bytes = (self.read)(block)?;
        if hash(&bytes) != self.suspects[&block].found_hash {
            return Err(Halt::unsteady());
        }
        if self.blocks.len() < CACHED_BLOCKS {
            self.blocks.insert(block, bytes.clone());
        }
        Ok(bytes)
    }

    /// Takes `error`, padded with zeros, as the block's error if the hash agrees.
    fn try_error(&mut self, block: usize, error: &[u8]) -> Step<bool> {
        let mut bytes = self.found(block)?;
        xor_bytes(&mut bytes, error);
        self.accept_if_right(block, &bytes)
    }

    /// Tries all the bits together and, if there are at most `few`, every subset of them.
    fn try_flips(&mut self, block: usize, bits: &[usize], few: usize) -> Step<bool> {
        let mut bytes = self.found(block)?;
        bits.iter().for_each(|&bit| flip(&mut bytes, bit));
        let subsets = if bits.len() <= few { 1usize << bits.len() } else { 1 };
        for subset in 0..subsets {
            if subset > 0 {
                // In Gray code order, each subset is one flip from the last.
                flip(&mut bytes, bits[subset.trailing_zeros() as usize]);
            }
            if self.accept_if_right(block, &bytes)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Needs no syndrome, so it mends a flipped bit even beside damage that is beyond repair.
    fn search_single_flips(&mut self) -> Step<()> {
        let is_suspect = |block: usize| self.suspects.contains_key(&block);
        let mut blocks: Vec<usize> = self.suspects.keys().copied().collect();
        blocks.retain(|block| !self.suspects[block].erased && !self.searched.contains(block));
        // A block with bad neighbours is more likely part of a run.
        blocks.sort_by_key(|&block| {
            [-2, -1, 1, 2]
                .iter()
                .filter(|&&step| is_suspect(block.wrapping_add_signed(step)))
                .count()
        });
        for block in blocks {
            if self.fruitless >= FRUITLESS_SEARCHES {
                break;
            }
            let (mut bytes, right) = (self.found(block)?, self.stored.hash(block));
            if undo_one_flip(&mut bytes, |bytes| hash(bytes) == right) {
                self.accept_if_right(block, &bytes)?;
                self.fruitless = 0;
            } else {
                self.searched.push(block);
                self.fruitless += 1;
            }
        }
        Ok(())
    }

    /// The only way in which a fix comes to be.
    fn accept_if_right(&mut self, block: usize, bytes: &[u8]) -> Step<bool> {
        if hash(bytes) != self.stored.hash(block) {
            return Ok(false);
        }
        let mut error = self.found(block)?;
        xor_bytes(&mut error, bytes);
        self.remove_from_residue(block, &error);
        let span = if self.suspects[&block].erased {
            0..bytes.len()
        } else {
            let end = error.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            error.iter().position(|&byte| byte != 0).unwrap_or(0)..end
        };
        let fix = Fix {
            start: span.start,
            bytes: bytes[span.clone()].to_vec(),
            error: error[span].to_vec(),
        };
        self.fixes.insert(block, fix);
        self.suspects.remove(&block);
        self.blocks.remove(&block);
        Ok(true)
    }

    fn remove_from_residue(&mut self, block: usize, error: &[u8]) {
        let region = self.stripe.region;
        for part in band::parts(self.stripe, block) {
            let error = &error[part.in_block..][..part.in_cell.len()];
            if error.iter().all(|&byte| byte == 0) {
                continue;
            }
            let syndrome = part.array * region.syndrome_bytes();
            match region.cell {
                Cell::Bytes(width) => {
                    for row in self.column(part.position).ones() {
                        xor_bytes(
                            &mut self.residue[syndrome + row * width + part.in_cell.start..],
                            error,
                        );
                    }
                }
                Cell::Bit => {
                    let positions = (0..8)
                        .filter(|bit| error[0] >> bit & 1 == 1)
                        .map(|bit| part.position * 8 + bit);
                    for position in
                        positions.filter(|&position| position < region.code.shape().cells())
                    {
                        for row in self.column(position).ones() {
                            flip(&mut self.residue[syndrome..], row);
                        }
                    }
                }
            }
        }
    }
}

/// The syndrome of one lane of wide cells.
fn lane_syndrome<'a>(rows: impl Iterator<Item = &'a [u8]>, lane: usize) -> Bits {
    let is_set = |row: &[u8]| row[lane / 8] >> (lane % 8) & 1 == 1;
    Bits::from_ones(rows.enumerate().filter(|(_, row)| is_set(row)).map(|(index, _)| index))
}

/// The lanes in which any of the rows has a one, as a bit set.
fn busy_lanes<'a>(rows: impl Iterator<Item = &'a [u8]>, width: usize) -> Vec<u8> {
    let mut busy = vec![0; width];
    rows.for_each(|row| busy.iter_mut().zip(row).for_each(|(busy, byte)| *busy |= byte));
    busy
}

fn ones(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let bits = |(index, &byte): (usize, &u8)| {
        (0..8).filter(move |bit| byte >> bit & 1 == 1).map(move |bit| index * 8 + bit)
    };
    bytes.iter().enumerate().filter(|(_, byte)| **byte != 0).flat_map(bits)
}
