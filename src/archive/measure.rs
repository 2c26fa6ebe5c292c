//! The one pass over a file that yields its hashes and syndromes.

use std::cell::RefCell;
use std::ops::{ControlFlow, Range};
use std::sync::mpsc;

use super::draft::Draft;
use super::hash::{BLOCK, BlockHasher};
use super::layout::{Layout, Stripe};
use super::medium::{Buffer, Medium};
use super::run::{Halt, Run, Step};
use super::sidecar::Record;
use crate::{Backend, Batch, Cell, Engine, Result};

/// Small enough to stay in a core's cache from the read, through the hash, to the syndrome.
const CACHED_PIECE: u64 = 512 << 10;
/// Large enough to keep a disk streaming.
const UNCACHED_PIECE: u64 = 2 << 20;
/// Large enough to pay for a submission.
const GPU_PIECE: u64 = 8 << 20;
const LARGEST_PIECE: u64 = Cell::MAX_BYTES as u64;
/// What all readers together may spend on pieces and on records in flight.
const READER_MEMORY: u64 = 80 << 20;

thread_local! {
    static BUFFER: RefCell<Buffer> = RefCell::default();
}

/// A stripe as it is now.
pub(super) struct Measured {
    pub(super) record: Record,
    /// The sectors that could not be read, and that counted as zeros.
    pub(super) unreadable: Vec<u64>,
    pub(super) by_gpu: bool,
}

/// How to read one file.
#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) medium: &'a Medium,
    pub(super) engine: &'a dyn Engine,
    /// A second reading is no progress.
    is_first: bool,
    /// Receives the bytes as they are read.
    pub(super) copy: Option<&'a Draft>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(run: &'a Run<'a>, medium: &'a Medium, copy: Option<&'a Draft>) -> Self {
        Self { run, medium, engine: run.engine, is_first: true, copy }
    }

    pub(super) fn on_cpu(self) -> Self {
        Self { engine: &self.run.witness, is_first: false, copy: None, ..self }
    }

    /// Measures stripes on several threads, and hands them to `consume` in order.
    pub(super) fn stripes(
        &self,
        layout: &Layout,
        stripes: Range<u64>,
        mut consume: impl FnMut(&Stripe<'_>, Measured) -> Step<ControlFlow<()>>,
    ) -> Step<()> {
        let measure = |index| self.stripe(&layout.stripe(index), Vec::new());
        let Some(last) = stripes.clone().last() else { return Ok(()) };
        let each_reader = self.step(&layout.stripe(last)) as u64 + 3 * layout.largest_record();
        let affordable = (READER_MEMORY / each_reader).min(stripes.end - stripes.start);
        let readers = self.run.threads.min(affordable as usize);
        std::thread::scope(|scope| {
            let spawn = |reader: usize| {
                let (sender, receiver) = mpsc::sync_channel(1);
                let share = stripes.clone().skip(reader).step_by(readers);
                scope.spawn(move || share.map(measure).try_for_each(|done| sender.send(done).ok()));
                receiver
            };
            let queues: Vec<_> =
                if readers > 1 { (0..readers).map(spawn).collect() } else { Vec::new() };
            let mut queues = queues.iter().cycle();
            for index in stripes.clone() {
                let measured = match queues.next() {
                    Some(queue) => queue.recv().expect("a reader sends every stripe of its share"),
                    None => measure(index),
                };
                if consume(&layout.stripe(index), measured?)?.is_break() {
                    break;
                }
            }
            Ok(())
        })
    }

    /// `unreadable` lists sectors that are already known to fail.
    pub(super) fn stripe(&self, stripe: &Stripe<'_>, mut unreadable: Vec<u64>) -> Step<Measured> {
        let mut by_gpu = self.engine.backend() == Backend::Gpu;
        let mut record = Record::blank(stripe);
        let (hashes, syndromes) = record.hashes_and_syndromes_mut();
        let mut hasher = BlockHasher::new(hashes);
        let step = self.step(stripe);
        BUFFER.with_borrow_mut(|buffer| -> Step<()> {
            for start in (0..stripe.length).step_by(step) {
                let length = (stripe.length - start).min(step as u64) as usize;
                self.run.throttle(length)?;
                let piece =
                    self.medium.read(stripe.offset + start, length, buffer, &mut unreadable)?;
                hasher.feed(piece, start + length as u64 == stripe.length);
                accumulate(self.engine, stripe, start, piece, syndromes)?;
                by_gpu |= self.engine.backend() == Backend::Gpu;
                if let Some(copy) = self.copy {
                    write_sparsely(copy, piece, stripe.offset + start)?;
                }
                if self.is_first {
                    self.run.observer.advanced(length as u64);
                }
            }
            // Every thread keeps its buffer, so none may keep a huge one.
            if step as u64 > self.piece_bytes() {
                *buffer = Buffer::default();
            }
            Ok(())
        })?;
        record.seal(stripe);
        Ok(Measured { record, unreadable, by_gpu })
    }

    /// Measures the stripe again on the CPU, and tells the engine if that proves it wrong.
    pub(super) fn confirm(&self, stripe: &Stripe<'_>, first: Measured) -> Step<Measured> {
        let second = self.on_cpu().stripe(stripe, first.unreadable)?;
        if second.record.hashes() != first.record.hashes() {
            return Err(Halt::unsteady());
        }
        if second.record != first.record {
            self.engine.distrust("the CPU did not confirm its syndromes")?;
        }
        Ok(second)
    }

    fn piece_bytes(&self) -> u64 {
        let best = match (self.engine.backend(), self.medium.uncached) {
            // The GPU's pieces are the largest, and every thread may hold one.
            (Backend::Gpu, _) => {
                GPU_PIECE.min((READER_MEMORY / self.run.workers as u64) & !0xf_ffff)
            }
            (_, true) => UNCACHED_PIECE,
            (_, false) => CACHED_PIECE,
        };
        let smooth = self.run.options.limit_rate.map_or(best, |rate| rate.get() / 8);
        best.min(smooth).max(16 * BLOCK as u64)
    }

    /// Whole arrays where they fit in a piece, else whole cells.
    fn step(&self, stripe: &Stripe<'_>) -> usize {
        let (piece, array) = (self.piece_bytes(), stripe.region.array_bytes());
        (match stripe.region.cell {
            // A piece costs a pass over the whole syndrome, which needs many cells to repay it.
            Cell::Bytes(width) if array > piece => {
                let width = width as u64;
                (piece / width).max((LARGEST_PIECE / width).min(64)) * width
            }
            _ => (piece / array).max(1) * array,
        }) as usize
    }
}

/// Adds the piece that begins `start` bytes into the stripe to the stripe's syndromes.
fn accumulate(
    engine: &dyn Engine,
    stripe: &Stripe<'_>,
    start: u64,
    piece: &[u8],
    syndromes: &mut [u8],
) -> Result<()> {
    let region = stripe.region;
    let (array, within) = (start / region.array_bytes(), start % region.array_bytes());
    let first_cell = within / region.cell.bytes_for(1) as u64;
    let batch = Batch::new(&region.code, region.cell, piece)?.starting_at(first_cell as usize)?;
    let syndromes = &mut syndromes[array as usize * region.syndrome_bytes()..];
    engine.accumulate(&batch, &mut syndromes[..batch.syndrome_bytes()])
}

/// Leaves holes where the blocks are all zeros.
pub(super) fn write_sparsely(copy: &Draft, bytes: &[u8], offset: u64) -> Result<()> {
    let is_zero = |block: &[u8]| block == &[0; BLOCK][..block.len()];
    let blocks: Vec<bool> = bytes.chunks(BLOCK).map(is_zero).collect();
    let mut start = 0;
    for run in blocks.chunk_by(|one, next| one == next) {
        let end = bytes.len().min(start + run.len() * BLOCK);
        if !run[0] {
            copy.write_at(&bytes[start..end], offset + start as u64)?;
        }
        start = end;
    }
    Ok(())
}
