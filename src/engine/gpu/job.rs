//! Runs a batch tile by tile.

use std::ops::Range;
use std::sync::Arc;

use super::GpuEngine;
use super::cache::Table;
use super::fault::Fault;
use super::kernel::{Kernel, Params, Strands};
use super::ring::{Input, Launch, Sink, Stream};
use super::table::Planes;
use super::tile::{Geometry, Tile};
use crate::{Batch, Code, Result};

#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Host(&'a [u8]),
    /// A buffer, and where in it the data starts.
    Device(&'a wgpu::Buffer, u64),
}

/// A batch, wherever its bytes are.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub(super) code: &'a Code,
    pub(super) geometry: Geometry,
    pub(super) source: Source<'a>,
}

impl<'a> Job<'a> {
    pub(super) fn new(batch: &Batch<'a>) -> Self {
        let (code, data) = (batch.code(), batch.data());
        let geometry = Geometry::new(code, batch.cell(), batch.first_cell(), data.len());
        Self { code, geometry, source: Source::Host(data) }
    }
}

/// A tile with all that it takes to launch it.
#[derive(Clone)]
pub(super) struct Task {
    pub(super) tile: Tile,
    pub(super) kernel: Kernel,
    pub(super) params: Params,
    /// The part of a caller's buffer to bind.
    pub(super) binding: Range<u64>,
}

impl GpuEngine {
    /// Adds the job's syndromes to `syndromes`, and returns the ticks of `clock` that it took.
    pub(super) async fn run(
        &self,
        job: Job<'_>,
        syndromes: &mut [u8],
        clock: Option<wgpu::QuerySet>,
    ) -> Result<u64> {
        self.context.check_usable()?;
        self.run_tiles(job, syndromes, clock).await.map_err(|error| self.context.record(error))
    }

    async fn run_tiles(
        &self,
        job: Job<'_>,
        syndromes: &mut [u8],
        clock: Option<wgpu::QuerySet>,
    ) -> Result<u64> {
        let mut sink = |(tile, planes, fault): (Tile, Planes, _), mut words: Vec<u32>| {
            if fault == Some(Fault::Silent) {
                words.iter_mut().for_each(|word| *word ^= 1);
            }
            job.geometry.scatter(&tile, planes, &words, syndromes);
        };
        let mut stream = self.ring.stream(clock);
        for window in self.windows(&job.geometry) {
            let Some((table, tasks)) = self.plan(job, window).await? else { continue };
            for task in tasks {
                let pipeline = match self.cached_pipeline(&task.kernel) {
                    Some(pipeline) => pipeline,
                    None => {
                        // The known-answer test needs a slot, so this caller must hold none.
                        stream.drain(&mut sink).await?;
                        self.build_pipeline(job, &task.kernel).await?
                    }
                };
                let fault = self.context.settings.injector.next();
                let tag = (task.tile.clone(), task.kernel.planes(job.geometry.rows), fault);
                task.launch(job, (&pipeline, &table.buffer), fault, &mut stream, tag, &mut sink)
                    .await?;
            }
        }
        stream.drain(&mut sink).await?;
        Ok(stream.ticks)
    }

    /// The ranges of units that each have a table. All arrays pass through one before the next,
    /// so a matrix too large to keep is still worked out only once for a batch.
    pub(super) fn windows(
        &self,
        geometry: &Geometry,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        // A code with no rows has empty syndromes.
        let units = if geometry.rows == 0 || geometry.bytes == 0 { 0 } else { geometry.units() };
        let planes = Planes::new(geometry.rows.max(1));
        super::tile::pieces(0..units, planes.window(geometry.cell, self.context.buffer_bytes()))
    }

    /// The table and the tasks of a window, unless the job has no data there.
    pub(super) async fn plan(
        &self,
        job: Job<'_>,
        window: Range<usize>,
    ) -> Result<Option<(Arc<Table>, Vec<Task>)>> {
        let Job { geometry, source, .. } = job;
        let settings = &self.context.settings;
        let budget =
            self.context.budget(Planes::new(geometry.rows), matches!(source, Source::Device(..)));
        let tiles = geometry.tiles(window.clone(), budget)?;
        if tiles.is_empty() {
            return Ok(None);
        }
        let table = self.table(job.code, geometry.cell, window.clone()).await?;
        let shortcut = table.serve(geometry.bytes as u64, settings.specialise_after);
        let alignment = u64::from(self.context.limits.min_storage_buffer_offset_alignment).max(16);
        let task = |tile: Tile| {
            let (binding, offset) = match source {
                Source::Host(_) => (0..0, 0),
                Source::Device(buffer, start) => {
                    let start = start + geometry.offset(&tile) as u64;
                    let end = (start + tile.span() as u64).next_multiple_of(16);
                    (start - start % alignment..end.min(buffer.size() / 16 * 16), start % alignment)
                }
            };
            let kernel = Kernel::choose(&geometry, &tile, offset as usize, shortcut);
            let first_unit = tile.units.start - window.start;
            let params =
                kernel.params(geometry.rows, &tile, first_unit, Strands::ToFill(settings.threads));
            Task { tile, kernel, params: Params { offset: offset as u32, ..params }, binding }
        };
        let tasks = tiles.into_iter().map(task).collect();
        Ok(Some((table, tasks)))
    }
}

impl Task {
    pub(super) async fn launch<T>(
        &self,
        job: Job<'_>,
        (pipeline, table): (&wgpu::ComputePipeline, &wgpu::Buffer),
        fault: Option<Fault>,
        stream: &mut Stream<'_, T>,
        tag: T,
        sink: Sink<'_, T>,
    ) -> Result<()> {
        let gather;
        let input = match job.source {
            Source::Host(data) => {
                gather = move |staging: wgpu::WriteOnly<'_, [u8]>| {
                    job.geometry.gather(&self.tile, data, staging);
                };
                Input::Staged(self.tile.span(), &gather)
            }
            Source::Device(buffer, _) => Input::Resident(buffer, self.binding.clone()),
        };
        stream.push(Launch { pipeline, table, input, params: self.params, fault }, tag, sink).await
    }
}
