//! The kernels, which of them suits a tile, and how its threads are laid out.

use bytemuck::{Pod, Zeroable};

use super::inline::Program;
use super::receipt::HEADER_WORDS;
use super::table::{Planes, Recurrence, Shortcut};
use super::tile::{Geometry, Tile};
use crate::Cell;

pub(super) const GROUP_SIZE: usize = 64;
/// The workgroups of the seed pass, whose threads stride over the output.
pub(super) const SEED_GROUPS: usize = 64;
/// How many arrays of bit cells share each mask that a thread loads.
pub(super) const ARRAYS_PER_THREAD: usize = 8;
/// Strands interleave where cells are narrower than this cache line.
const LINE_BYTES: usize = 128;
/// The most units on one strand. lavapipe silently ends a thread's loops after 65,535 turns.
const LONGEST_STRAND: usize = 8192;
/// The most bytes that the units of one strand fill. Wide cells lie on a page each, and with more
/// pages than a TLB holds, every load misses it.
const STRAND_BYTES: usize = 4 << 20;

/// How byte cells are loaded, from the fastest way to the most general.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Access {
    /// As vectors, with every workgroup inside one cell.
    Workgroup,
    Vector,
    Word,
    Byte,
}

/// What a thread takes of each byte cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Reach {
    pub(super) words: usize,
    pub(super) access: Access,
}

impl Reach {
    /// As many words as keep `sums` of them within 96 registers.
    pub(super) fn new(sums: usize, access: Access) -> Self {
        Self { words: if sums <= 24 { 4 } else { 2 }, access }
    }
}

/// All that goes into a shader, and so the key of its pipeline. Sizes and shapes are not in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    Seed,
    WideMasked {
        rows: usize,
        reach: Reach,
    },
    WideRegister {
        recurrence: Recurrence,
        reach: Reach,
    },
    BitMasked {
        rows: usize,
        aligned: bool,
    },
    BitInline {
        rows: usize,
        program: Program,
        aligned: bool,
    },
    #[cfg(feature = "cli")]
    ReadContiguous,
    #[cfg(feature = "cli")]
    ReadWide {
        reach: Reach,
    },
}

/// `Params` of `common.wgsl`, which describes the fields.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Params {
    pub(super) nonce: u32,
    pub(super) output_words: u32,
    pub(super) groups_across: u32,
    pub(super) planes: u32,
    pub(super) threads: u32,
    pub(super) rows: u32,
    pub(super) strands: u32,
    pub(super) steps: u32,
    pub(super) strand_stride: u32,
    pub(super) stride: u32,
    pub(super) arrays: u32,
    pub(super) first_unit: u32,
    pub(super) units: u32,
    pub(super) words: u32,
    pub(super) lanes: u32,
    pub(super) across_arrays: u32,
    pub(super) offset: u32,
    pub(super) array_pitch: u32,
    pub(super) unit_pitch: u32,
    pub(super) data_bytes: u32,
}

/// How many threads to set on each array.
#[derive(Clone, Copy, Debug)]
pub(super) enum Strands {
    /// Enough for the tile to have about this many threads.
    ToFill(usize),
    Exactly(usize),
}

impl Strands {
    /// How many arrays in a row a thread takes, where it takes whole ones.
    fn run(self, arrays: usize, units: usize) -> usize {
        match self {
            Self::ToFill(threads) => (arrays / threads).min(LONGEST_STRAND / units).max(1),
            Self::Exactly(count) => count,
        }
    }

    /// A power of two. Each strand ends by writing a whole syndrome, so it has `shortest` units.
    fn count(self, tile: &Tile, shortest: usize, lanes: usize, teams: usize) -> usize {
        let threads = match self {
            Self::ToFill(threads) => threads,
            Self::Exactly(count) => return count,
        };
        // Eight threads side by side read whole cache lines.
        let wanted = threads.div_ceil(lanes * teams).max(8 / lanes).next_power_of_two();
        let units = tile.units.len();
        let longest = (STRAND_BYTES / tile.unit_pitch.min(4096)).min(LONGEST_STRAND);
        let most = 1 << (units / shortest).max(1).ilog2();
        wanted.min(most).max(units.div_ceil(longest).next_power_of_two())
    }
}

impl Kernel {
    /// The kernel for a tile that starts `offset` bytes into its binding.
    pub(super) fn choose(
        geometry: &Geometry,
        tile: &Tile,
        offset: usize,
        shortcut: Option<&Shortcut>,
    ) -> Self {
        let rows = Planes::new(geometry.rows).rows;
        let alignment = 1 << (offset | tile.array_pitch | tile.unit_pitch | 16).trailing_zeros();
        let aligned = alignment == 16;
        let reach = |sums: usize| {
            let words = Reach::new(sums, Access::Vector).words;
            let access = match alignment {
                16 if tile.slice.len().is_multiple_of(4 * words * GROUP_SIZE) => Access::Workgroup,
                16 => Access::Vector,
                4 | 8 => Access::Word,
                _ => Access::Byte,
            };
            Reach { words, access }
        };
        match (geometry.cell, shortcut) {
            (Cell::Bit, Some(Shortcut::Inline(program)))
                if tile.units.len() == geometry.units() =>
            {
                Self::BitInline { rows: geometry.rows, program: program.clone(), aligned }
            }
            (Cell::Bit, _) => Self::BitMasked { rows, aligned },
            (_, Some(&Shortcut::Recurrence(recurrence))) => {
                Self::WideRegister { recurrence, reach: reach(recurrence.registers()) }
            }
            _ => Self::WideMasked { rows, reach: reach(rows) },
        }
    }

    /// How this kernel shares out a matrix of `rows`.
    pub(super) fn planes(&self, rows: usize) -> Planes {
        match self {
            Self::BitInline { .. } => Planes { count: 1, rows },
            _ => Planes::new(rows),
        }
    }

    pub(super) fn reach(&self) -> Option<Reach> {
        match self {
            Self::WideMasked { reach, .. } | Self::WideRegister { reach, .. } => Some(*reach),
            #[cfg(feature = "cli")]
            Self::ReadWide { reach } => Some(*reach),
            _ => None,
        }
    }

    /// Lays out the threads for a tile that starts at `first_unit` of its table. The ring fills in
    /// what depends on the submission.
    pub(super) fn params(
        &self,
        rows: usize,
        tile: &Tile,
        first_unit: usize,
        strands: Strands,
    ) -> Params {
        let planes = self.planes(rows);
        let (arrays, units, words) =
            (tile.arrays.len(), tile.units.len(), tile.slice.len().div_ceil(4));
        let narrow =
            |reach: Reach| matches!(reach.access, Access::Word | Access::Byte) && words <= 2;
        let across_arrays = self.reach().is_some_and(narrow);
        let run = strands.run(arrays, units);
        // A team is the threads that share arrays: `lanes` of them on each strand.
        let (lanes, teams) = match (self.reach(), self) {
            (Some(reach), _) if across_arrays => (words, arrays.div_ceil(reach.words)),
            (Some(reach), _) => (words.div_ceil(reach.words), arrays),
            (None, Self::BitInline { .. }) => (1, arrays.div_ceil(run)),
            (None, _) => (1, arrays.div_ceil(ARRAYS_PER_THREAD)),
        };
        let shortest = if self.reach().is_some() { 256 } else { 8 };
        let strands = strands.count(tile, shortest, lanes, teams);
        let (strands, steps) = match self {
            Self::BitInline { .. } => (1, run),
            Self::BitMasked { .. } => (strands, units.div_ceil(strands)),
            Self::WideRegister { recurrence, .. } => {
                (strands, units.div_ceil(strands * recurrence.degree))
            }
            _ => (strands, (first_unit % 4 + units).div_ceil(4 * strands)),
        };
        let strand_length = match self {
            Self::WideRegister { recurrence, .. } => steps * recurrence.degree,
            _ => steps,
        };
        let (strand_stride, stride) =
            if tile.slice.len() >= LINE_BYTES { (strand_length, 1) } else { (1, strands) };
        let syndrome_words =
            if self.reach().is_some() { rows * words } else { planes.count * planes.row_words() };
        Params {
            output_words: (HEADER_WORDS + arrays * syndrome_words) as u32,
            planes: planes.count as u32,
            threads: (teams * strands * lanes) as u32,
            rows: rows as u32,
            strands: strands as u32,
            steps: steps as u32,
            strand_stride: strand_stride as u32,
            stride: stride as u32,
            arrays: arrays as u32,
            first_unit: first_unit as u32,
            units: units as u32,
            words: words as u32,
            lanes: lanes as u32,
            across_arrays: across_arrays.into(),
            array_pitch: tile.array_pitch as u32,
            unit_pitch: tile.unit_pitch as u32,
            ..Params::default()
        }
    }
}
