//! The inner loops. Each multiplies data by a [`Table`], whatever matrix that came from.

#[cfg(target_arch = "x86_64")]
mod bits;
mod interleaved;
mod lookahead;
mod masks;
#[cfg(target_arch = "x86_64")]
mod narrow;
mod strided;
mod subsets;
mod wide;

#[cfg(target_arch = "x86_64")]
pub(super) use bits::{ByteMap, zip_rounds};
pub(super) use lookahead::Fetch;
pub(super) use strided::Strided;
pub(super) use wide::{GROUP, GroupMap};

use std::ops::Range;

use super::simd::{InstructionSet, Portable, Simd};
use super::table::{Block, Layout, Table};
use crate::Cell;
use strided::{Pieces, Spare};
use subsets::Subsets;

/// How far ahead of a sequential read to prefetch.
pub(super) const AHEAD: usize = 4096;

pub(super) trait Kernel: Send + Sync {
    fn layout(&self) -> Layout;

    /// How many runs it takes side by side. Fewer cost as much.
    fn runs_at_once(&self) -> usize {
        1
    }

    /// Writes one plane of one step, given its blocks in the order of their cells.
    fn encode(&self, blocks: &[Block], table: &mut [u8]);

    /// XORs the product of the table and each run into that run's syndrome. There are as many
    /// runs as syndromes.
    fn add(&self, table: &Table, runs: Runs<'_>, syndromes: &mut [u8]);
}

/// Runs of cells that all meet the same columns. Each goes on to the end of the table, and
/// whatever lies past the end of the data counts as zero.
#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    /// Begins with the first run.
    pub(super) data: &'a [u8],
    /// The bytes from one run to the next.
    pub(super) pitch: usize,
    /// The column of a run's first cell. Always 0 for bit cells.
    pub(super) first: usize,
    /// How many bytes of each cell are summed. Only cells wider than a line are taken in parts.
    pub(super) width: usize,
}

impl<'a> Runs<'a> {
    /// The data from the start of a run on.
    #[inline(always)]
    fn from(&self, run: usize) -> &'a [u8] {
        self.data.get(run * self.pitch..).unwrap_or_default()
    }

    /// The columns that meet any data in a run of cells of `cell` bytes.
    #[inline(always)]
    fn columns(&self, run: usize, cell: usize, table: &Table) -> Range<usize> {
        let bytes = self.from(run).len();
        let whole = bytes >= (table.cells - self.first).saturating_mul(cell);
        self.first..if whole { table.cells } else { self.first + bytes.div_ceil(cell) }
    }

    /// How far ahead to prefetch in address order, while `count` runs are read side by side.
    /// `None` if they are too long for that.
    #[inline(always)]
    fn ahead(&self, count: usize) -> Option<usize> {
        (count * self.pitch <= 256 << 10).then_some(AHEAD.max(count * self.pitch))
    }
}

/// The fastest kernel that an instruction set has for a cell.
pub(super) fn choose(set: InstructionSet, cell: Cell) -> Box<dyn Kernel> {
    match (set, cell) {
        (InstructionSet::Portable, Cell::Bit) => Box::new(masks::Masks),
        (InstructionSet::Portable, Cell::Bytes(width)) => by_subsets(Portable, width),
        #[cfg(target_arch = "x86_64")]
        (InstructionSet::Avx2(simd), Cell::Bit) => Box::new(bits::SideBySide(simd)),
        #[cfg(target_arch = "x86_64")]
        (InstructionSet::Avx2(simd), Cell::Bytes(width)) => by_subsets(simd, width),
        #[cfg(target_arch = "x86_64")]
        (InstructionSet::Avx512(simd), Cell::Bit) => Box::new(bits::SideBySide(simd)),
        #[cfg(target_arch = "x86_64")]
        (InstructionSet::Avx512(simd), Cell::Bytes(cell)) => match cell {
            1 => Box::new(narrow::Narrow::<8>::new(simd, cell)),
            2 => Box::new(narrow::Narrow::<4>::new(simd, cell)),
            3..=4 => Box::new(narrow::Narrow::<2>::new(simd, cell)),
            5..=8 => Box::new(narrow::Narrow::<1>::new(simd, cell)),
            _ => Box::new(wide::Wide { map: simd, cell }),
        },
    }
}

fn by_subsets(simd: impl Simd, cell: usize) -> Box<dyn Kernel> {
    let map = Subsets(simd);
    if cell <= interleaved::MAX_CELL {
        Box::new(interleaved::Interleaved { map, cell })
    } else {
        Box::new(wide::Wide { map, cell })
    }
}
