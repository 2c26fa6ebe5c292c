//! Cuts a batch into tiles that fit the buffers, and moves their bytes in and out.
//!
//! A tile is some arrays, some units of each, and some bytes of each unit. A unit is a cell, or 16
//! bytes of an array of bit cells. Syndromes are linear, so those of the tiles add up.

use std::ops::Range;

use wgpu::WriteOnly;

use super::kernel::ARRAYS_PER_THREAD;
use super::table::Planes;
use crate::algebra::xor_bytes;
use crate::{Cell, Code, Error, Result};

/// Wide cells are sliced to fit this many into a tile, so that its output is small beside it.
const FEWEST_CELLS: usize = 512;

/// Where a batch's bytes lie.
#[derive(Clone, Copy, Debug)]
pub(super) struct Geometry {
    pub(super) cell: Cell,
    pub(super) rows: usize,
    pub(super) array_bytes: usize,
    /// The bytes of the first array that come before the data.
    pub(super) skipped: usize,
    pub(super) bytes: usize,
}

/// What one tile may take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    pub(super) input_bytes: usize,
    pub(super) output_bytes: usize,
    /// The data is already on the GPU, so a tile spans all that lies between its pieces.
    pub(super) in_place: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Tile {
    pub(super) arrays: Range<usize>,
    pub(super) units: Range<usize>,
    pub(super) slice: Range<usize>,
    /// The distances in bytes, as the shader finds the tile.
    pub(super) array_pitch: usize,
    pub(super) unit_pitch: usize,
}

impl Tile {
    /// From the tile's first byte to its last, as the shader finds it.
    pub(super) fn span(&self) -> usize {
        (self.arrays.len() - 1) * self.array_pitch
            + (self.units.len() - 1) * self.unit_pitch
            + self.slice.len()
    }
}

pub(super) fn pieces(range: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(length).map(move |start| start..range.end.min(start + length))
}

impl Geometry {
    pub(super) fn new(code: &Code, cell: Cell, first_cell: usize, bytes: usize) -> Self {
        let array_bytes = cell.bytes_for(code.shape().cells());
        let skipped = cell.bytes_for(first_cell);
        Self { cell, rows: code.redundancy(), array_bytes, skipped, bytes }
    }

    pub(super) fn unit_bytes(&self) -> usize {
        match self.cell {
            Cell::Bit => 16,
            Cell::Bytes(width) => width,
        }
    }

    /// The units in one array.
    pub(super) fn units(&self) -> usize {
        self.array_bytes.div_ceil(self.unit_bytes())
    }

    /// Where a tile starts in the data.
    pub(super) fn offset(&self, tile: &Tile) -> usize {
        tile.arrays.start * self.array_bytes
            + tile.units.start * self.unit_bytes()
            + tile.slice.start
            - self.skipped
    }

    /// The tiles that cover the data within a window of each array's units.
    pub(super) fn tiles(&self, window: Range<usize>, budget: Budget) -> Result<Vec<Tile>> {
        let end = self.skipped + self.bytes;
        let first_unit = self.skipped / self.unit_bytes();
        let last_array = end / self.array_bytes;
        let last_units = (end % self.array_bytes).div_ceil(self.unit_bytes());
        let first_whole = usize::from(first_unit > 0);
        let runs = if last_array == 0 {
            vec![(0..1, first_unit..last_units)]
        } else {
            vec![
                (0..first_whole, first_unit..self.units()),
                (first_whole..last_array, 0..self.units()),
                (last_array..last_array + 1, 0..last_units),
            ]
        };
        let mut tiles = Vec::new();
        for (arrays, units) in runs {
            let units = units.start.max(window.start)..units.end.min(window.end);
            if !arrays.is_empty() && !units.is_empty() {
                self.cut(arrays, units, budget, &mut tiles)?;
            }
        }
        Ok(tiles)
    }

    fn cut(
        &self,
        arrays: Range<usize>,
        units: Range<usize>,
        Budget { input_bytes, output_bytes, in_place }: Budget,
        tiles: &mut Vec<Tile>,
    ) -> Result<()> {
        let width = self.unit_bytes();
        let least_output = 16 * self.rows as u64;
        Error::check_limit("the least output of a GPU tile", least_output, output_bytes as u64)?;
        let widest = match in_place {
            true => input_bytes,
            false => (input_bytes / units.len().min(FEWEST_CELLS)).max(64),
        };
        let slice = width.min(widest.min(output_bytes / self.rows) / 16 * 16);
        let output_per_array = match self.cell {
            Cell::Bit => 8 * Planes::new(self.rows).count.max(2),
            Cell::Bytes(_) => self.rows * slice.next_multiple_of(4),
        };
        let unit_pitch = if in_place { width } else { slice };
        // Threads that work on several arrays at once need that many in the tile.
        let together =
            if width <= 16 && !in_place { arrays.len().min(ARRAYS_PER_THREAD) } else { 1 };
        let unit_count = (input_bytes / together / unit_pitch).clamp(1, units.len());
        let array_pitch = if in_place || (slice == width && unit_count == self.units()) {
            self.array_bytes
        } else {
            (unit_count * unit_pitch).next_multiple_of(16)
        };
        let array_count = (input_bytes / array_pitch).min(output_bytes / output_per_array).max(1);
        for arrays in pieces(arrays, array_count) {
            let array_pitch = if arrays.len() == 1 { 0 } else { array_pitch };
            for units in pieces(units.clone(), unit_count) {
                tiles.extend(pieces(0..width, slice).map(|slice| Tile {
                    arrays: arrays.clone(),
                    units: units.clone(),
                    slice,
                    array_pitch,
                    unit_pitch,
                }));
            }
        }
        Ok(())
    }

    /// Copies a tile out of `data`, with zeros where the data has ended.
    pub(super) fn gather(&self, tile: &Tile, data: &[u8], mut staging: WriteOnly<'_, [u8]>) {
        let start = self.offset(tile);
        let mut copy = |to: usize, from: usize, length: usize| {
            let source = data.get(start + from..).unwrap_or_default();
            let present = length.min(source.len());
            staging.slice(to..to + present).copy_from_slice(&source[..present]);
            staging.slice(to + present..to + length).fill(0);
        };
        let whole_units = tile.slice.len() == self.unit_bytes();
        if whole_units && tile.array_pitch == self.array_bytes {
            return copy(0, 0, tile.span());
        }
        for array in 0..tile.arrays.len() {
            let (to, from) = (array * tile.array_pitch, array * self.array_bytes);
            if whole_units {
                copy(to, from, tile.units.len() * tile.unit_pitch);
                continue;
            }
            for unit in 0..tile.units.len() {
                copy(
                    to + unit * tile.unit_pitch,
                    from + unit * self.unit_bytes(),
                    tile.slice.len(),
                );
            }
        }
    }

    /// Adds a tile's output, which a kernel with these planes wrote, to the batch's syndromes.
    pub(super) fn scatter(
        &self,
        tile: &Tile,
        planes: Planes,
        output: &[u32],
        syndromes: &mut [u8],
    ) {
        let add = |sums: &mut [u8], words: &[u32]| xor_bytes(sums, bytemuck::cast_slice(words));
        let size = self.cell.bytes_for(self.rows);
        let syndromes = &mut syndromes[tile.arrays.start * size..tile.arrays.end * size];
        match self.cell {
            Cell::Bit => {
                let outputs = output.chunks(planes.count * planes.row_words());
                for (syndrome, output) in syndromes.chunks_mut(size).zip(outputs) {
                    let parts = syndrome.chunks_mut(planes.rows.div_ceil(8));
                    parts
                        .zip(output.chunks(planes.row_words()))
                        .for_each(|(to, from)| add(to, from));
                }
            }
            Cell::Bytes(width) if tile.slice.len() == width && width % 4 == 0 => {
                add(syndromes, output)
            }
            Cell::Bytes(width) => {
                let rows =
                    syndromes.chunks_mut(width).zip(output.chunks(tile.slice.len().div_ceil(4)));
                rows.for_each(|(row, words)| add(&mut row[tile.slice.clone()], words));
            }
        }
    }
}
