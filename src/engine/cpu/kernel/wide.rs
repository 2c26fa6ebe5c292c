//! Wide cells: a line from each of 16 cells at a time, in an order that suits the caches.
//!
//! Cells that lie a multiple of 4 KiB apart compete for one set of the first-level cache, and
//! memory is only fast when read in address order. So the cells are taken in tiles. While one tile
//! is summed, the next is prefetched in address order. Within a tile, each group of cells is
//! followed along a window of lines whose sums fit in the first-level cache.

use std::ops::Range;

use super::{AHEAD, Kernel, Runs, Strided};
use crate::engine::cpu::scratch::Scratch;
use crate::engine::cpu::simd::{LINE, Line, Simd, prefetch};
use crate::engine::cpu::table::{Block, Layout, Table};

/// The cells that are summed in one step.
pub(in crate::engine::cpu) const GROUP: usize = 16;
/// The groups of a tile.
const TILE: usize = 4;
/// Wider cells are taken in strips of this many bytes, one strip after another.
const STRIP: usize = 4096;
/// The most that the sums of a strip take, and those of a window.
const STRIP_SUMS: usize = 1 << 20;
const WINDOW_SUMS: usize = 16 << 10;

/// Multiplies one line of a group of cells by the group's columns.
pub(in crate::engine::cpu) trait GroupMap: Simd {
    /// The size of a plane's two blocks, encoded.
    const TABLE_BYTES: usize;

    fn encode(blocks: &[Block], table: &mut [u8]);

    /// `sums` has eight lines for each plane, in a form of the map's choosing.
    fn add_group(self, cells: Strided<'_, GROUP, LINE>, table: &[u8], sums: &mut [[Line; 8]]);

    /// A plane's eight rows, from its sums.
    fn rows(self, sums: [Line; 8]) -> [Line; 8];
}

pub(super) struct Wide<M> {
    pub(super) map: M,
    pub(super) cell: usize,
}

/// Some neighbouring bytes of every cell of one run.
struct Strip<'a> {
    /// Begins with the strip's bytes in the first cell.
    data: &'a [u8],
    width: usize,
    columns: Range<usize>,
    /// How much shorter the first line is, so that the others are aligned in memory.
    skew: usize,
}

impl Strip<'_> {
    #[inline(always)]
    fn lines(&self) -> usize {
        (self.skew + self.width).div_ceil(LINE)
    }

    #[inline(always)]
    fn line_start(&self, line: usize) -> usize {
        (line * LINE).saturating_sub(self.skew)
    }
}

/// Walks the next tile in address order.
struct Lookahead<'a> {
    data: &'a [u8],
    start: usize,
    done: usize,
    /// The walk takes `run` bytes of every `pitch`.
    run: usize,
    pitch: usize,
}

impl Lookahead<'_> {
    #[inline(always)]
    fn advance(&mut self) {
        prefetch(self.data, self.start + self.done, GROUP);
        self.done += GROUP * LINE;
        if self.done >= self.run {
            (self.start, self.done) = (self.start + self.pitch, 0);
        }
    }
}

impl<M: GroupMap> Kernel for Wide<M> {
    fn layout(&self) -> Layout {
        Layout { cells: GROUP, bytes: M::TABLE_BYTES }
    }

    fn encode(&self, blocks: &[Block], table: &mut [u8]) {
        M::encode(blocks, table);
    }

    fn add(&self, table: &Table, runs: Runs<'_>, syndromes: &mut [u8]) {
        let line_sums = table.planes() * 8 * LINE;
        let strip_width = ((STRIP_SUMS / line_sums).max(1) * LINE).min(STRIP).min(runs.width);
        let mut sums = Scratch::new((strip_width.div_ceil(LINE) + 1) * line_sums);
        for (run, syndrome) in syndromes.chunks_mut(table.rows * runs.width).enumerate() {
            for start in (0..runs.width).step_by(strip_width) {
                let Some(data) = runs.from(run).get(start..) else { break };
                let width = strip_width.min(runs.width - start);
                let aligns = self.cell.is_multiple_of(LINE) && width >= 8 * LINE;
                let skew = if aligns { data.as_ptr().addr() % LINE } else { 0 };
                let strip =
                    Strip { data, width, columns: runs.columns(run, self.cell, table), skew };
                let rows = &mut syndrome[start..];
                self.map.enable(
                    #[inline(always)]
                    || self.add_strip(table, &strip, sums.items(), rows, runs.width),
                );
            }
        }
    }
}

impl<M: GroupMap> Wide<M> {
    #[inline(always)]
    fn add_strip(
        &self,
        table: &Table,
        strip: &Strip<'_>,
        sums: &mut [[Line; 8]],
        rows: &mut [u8],
        row_pitch: usize,
    ) {
        let planes = table.planes();
        let groups = strip.columns.start / GROUP..strip.columns.end.div_ceil(GROUP);
        let window_lines = (WINDOW_SUMS / (planes * 8 * LINE)).max(4);
        let tile_groups = TILE;
        let mut spare = [[0; LINE]; GROUP];
        for tile in groups.clone().step_by(tile_groups) {
            let tile = tile..groups.end.min(tile + tile_groups);
            let mut lookahead = self.lookahead(strip, &tile);
            for window in (0..strip.lines()).step_by(window_lines) {
                let window = window..strip.lines().min(window + window_lines);
                // A lone tile finishes each window before the next, so they share their sums.
                let place = if tile == groups { 0 } else { window.start * planes };
                let sums = &mut sums[place..][..window.len() * planes];
                if tile.start == groups.start {
                    sums.fill([Line::ZERO; 8]);
                }
                for group in tile.clone() {
                    let blocks = table.step(group);
                    let skipped = strip.columns.start.saturating_sub(group * GROUP);
                    let start = (group * GROUP + skipped - strip.columns.start) * self.cell;
                    for line in window.clone() {
                        lookahead.advance();
                        let offset = start + strip.line_start(line);
                        let cells = match Strided::new(strip.data, offset, self.cell) {
                            Some(cells) if skipped == 0 => cells,
                            _ => {
                                Strided::padded(strip.data, offset, self.cell, skipped, &mut spare)
                            }
                        };
                        let sums = &mut sums[(line - window.start) * planes..][..planes];
                        self.map.add_group(cells, blocks, sums);
                    }
                }
                if tile.end == groups.end {
                    self.finish(table, strip, window, sums, rows, row_pitch);
                }
            }
        }
    }

    #[inline(always)]
    fn lookahead<'a>(&self, strip: &Strip<'a>, tile: &Range<usize>) -> Lookahead<'a> {
        let bytes = tile.len() * GROUP * self.cell;
        let end = (tile.end * GROUP - strip.columns.start) * self.cell;
        let start = end + AHEAD.saturating_sub(bytes);
        let data = &strip.data[..strip.data.len().min(start + bytes)];
        let (run, pitch) =
            if strip.width == self.cell { (bytes, bytes) } else { (strip.width, self.cell) };
        Lookahead { data, start, done: 0, run, pitch }
    }

    /// Adds the sums of a window into the syndrome. Bytes read past the strip are dropped here.
    #[inline(always)]
    fn finish(
        &self,
        table: &Table,
        strip: &Strip<'_>,
        window: Range<usize>,
        sums: &[[Line; 8]],
        rows: &mut [u8],
        row_pitch: usize,
    ) {
        for plane in 0..table.planes() {
            for line in window.clone() {
                let bytes = strip.line_start(line)..strip.line_start(line + 1).min(strip.width);
                let lines = self.map.rows(sums[(line - window.start) * table.planes() + plane]);
                for (row, &sum) in (8 * plane..table.rows).zip(&lines) {
                    self.map.xor_into(&mut rows[row * row_pitch..][bytes.clone()], sum);
                }
            }
        }
    }
}
