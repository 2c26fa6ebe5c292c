//! Times the kernels, and the read-only shaders that they are held against.
//!
//! Each call makes one run, so that a benchmark can interleave them. The first run of each kind
//! also compiles its shader.

use std::time::{Duration, Instant};

use super::GpuEngine;
use super::job::{Job, Source, Task};
use super::kernel::{GROUP_SIZE, Kernel, Params, Strands};
use super::receipt::HEADER_WORDS;
use super::table::Planes;
use super::tile::{Geometry, Tile, pieces};
use crate::{Batch, Cell, Engine, Error, Result};

/// The (strands, steps) of `read_contiguous.wgsl` to try: each thread on a run of
/// its own, which suits software drivers, and neighbours on neighbouring addresses, which suits GPUs.
const READ_PATTERNS: [(usize, usize); 3] = [(1, 64), (8, 16), (GROUP_SIZE, 16)];

/// The time that the device spent on some work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub(crate) time: Duration,
    /// False where timestamps are absent or absurd. `time` is then the host's, which also counts
    /// submission and read-back.
    pub(crate) by_timestamps: bool,
}

/// A batch, and a copy of it on the device.
pub(crate) struct Probe<'a> {
    engine: &'a GpuEngine,
    batch: Batch<'a>,
    resident: wgpu::Buffer,
}

impl<'a> Probe<'a> {
    /// Uploads a batch of whole arrays. From now on the engine gives its matrix the shader that a
    /// long run would end up with.
    pub(crate) fn new(engine: &'a GpuEngine, batch: &Batch<'a>) -> Result<Self> {
        let bytes = batch.data().len();
        let whole = bytes.max(1).next_multiple_of(batch.bytes_per_array());
        Error::check_length("a batch of whole arrays", whole, bytes)?;
        engine.specialise(batch)?;
        Ok(Self { engine, batch: *batch, resident: engine.context.buffer_of(batch.data())? })
    }

    /// The syndromes of the resident data, and the time of the shaders that computed them.
    pub(crate) fn kernel(&self) -> Result<(Timing, Vec<u8>)> {
        let mut syndromes = vec![0; self.batch.syndrome_bytes()];
        let job = self.resident_job();
        let timing =
            self.time(|clock| pollster::block_on(self.engine.run(job, &mut syndromes, clock)))?;
        Ok((timing, syndromes))
    }

    /// The yardstick for bit cells and narrow cells: the fastest plain read of the resident data.
    pub(crate) fn read_contiguous(&self) -> Result<Timing> {
        let read = |pattern| self.time(|clock| self.read_flat(self.resident_job(), pattern, clock));
        let timings = READ_PATTERNS.map(read).into_iter().collect::<Result<Vec<_>>>()?;
        Ok(timings
            .into_iter()
            .reduce(|a, b| if b.time < a.time { b } else { a })
            .expect("there are patterns"))
    }

    /// The yardstick for wide cells: a read with the threads and loads that the kernel uses.
    pub(crate) fn read_same_pattern(&self) -> Result<Timing> {
        if self.batch.cell() == Cell::Bit {
            return self.read_contiguous();
        }
        let job = self.resident_job();
        let mut reads = Vec::new();
        for window in self.engine.windows(&job.geometry) {
            let planned = pollster::block_on(self.engine.plan(job, window))?;
            for task in planned.into_iter().flat_map(|(_, tasks)| tasks) {
                let kernel =
                    Kernel::ReadWide { reach: task.kernel.reach().expect("cells are bytes") };
                let params =
                    kernel.params(1, &task.tile, 0, Strands::Exactly(task.params.strands as usize));
                reads.push(Task {
                    kernel,
                    params: Params { offset: task.params.offset, ..params },
                    ..task
                });
            }
        }
        self.time(|clock| self.read(job, &reads, clock))
    }

    /// From the host's data to the host's syndromes, as a caller of the engine sees it.
    pub(crate) fn end_to_end(&self) -> Result<(Duration, Vec<u8>)> {
        let start = Instant::now();
        let syndromes = self.engine.syndromes(&self.batch)?;
        Ok((start.elapsed(), syndromes))
    }

    /// The yardstick for [`Self::end_to_end`]: the same ring of buffers, and the fastest plain read.
    pub(crate) fn upload_and_read(&self) -> Result<Duration> {
        READ_PATTERNS.into_iter().try_fold(Duration::MAX, |best, pattern| {
            let start = Instant::now();
            self.read_flat(Job::new(&self.batch), pattern, None)?;
            Ok(best.min(start.elapsed()))
        })
    }

    fn resident_job(&self) -> Job<'_> {
        Job { source: Source::Device(&self.resident, 0), ..Job::new(&self.batch) }
    }

    /// Reads the job's bytes as one long run.
    fn read_flat(
        &self,
        job: Job<'_>,
        (strands, steps): (usize, usize),
        clock: Option<wgpu::QuerySet>,
    ) -> Result<u64> {
        let bytes = job.geometry.bytes;
        let geometry =
            Geometry { cell: Cell::Bytes(16), array_bytes: usize::MAX, skipped: 0, ..job.geometry };
        let budget =
            self.engine.context.budget(Planes::new(1), matches!(job.source, Source::Device(..)));
        let task = |units: std::ops::Range<usize>| Task {
            kernel: Kernel::ReadContiguous,
            params: Params {
                planes: 1,
                threads: units.len().div_ceil(4 * steps).next_multiple_of(strands) as u32,
                strands: strands as u32,
                steps: steps as u32,
                ..Params::default()
            },
            binding: 16 * units.start as u64..16 * units.end as u64,
            tile: Tile { arrays: 0..1, units, slice: 0..16, array_pitch: 0, unit_pitch: 16 },
        };
        let units_per_tile = 1 << (budget.input_bytes / 16).ilog2();
        let tasks: Vec<Task> = pieces(0..bytes.div_ceil(16), units_per_tile).map(task).collect();
        self.read(Job { geometry, ..job }, &tasks, clock)
    }

    fn read(&self, job: Job<'_>, tasks: &[Task], clock: Option<wgpu::QuerySet>) -> Result<u64> {
        let engine = self.engine;
        pollster::block_on(async {
            let mut stream = engine.ring.stream(clock);
            let sink = &mut |(), _| ();
            let no_table = engine.context.buffer_of(&[])?;
            for task in tasks {
                let pipeline = match engine.cached_pipeline(&task.kernel) {
                    Some(pipeline) => pipeline,
                    None => {
                        engine.keep_pipeline(&task.kernel, engine.context.compile(&task.kernel)?)
                    }
                };
                let params =
                    Params { output_words: (HEADER_WORDS + GROUP_SIZE) as u32, ..task.params };
                let task = Task { params, ..task.clone() };
                task.launch(job, (&pipeline, &no_table), None, &mut stream, (), sink).await?;
            }
            stream.drain(sink).await?;
            Ok(stream.ticks)
        })
    }

    fn time(&self, run: impl FnOnce(Option<wgpu::QuerySet>) -> Result<u64>) -> Result<Timing> {
        let context = &self.engine.context;
        let stamps =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let offered = context.device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        let clock =
            context.guarded(|| Ok(offered.then(|| context.device.create_query_set(&stamps))))?;
        let start = Instant::now();
        let seconds = run(clock)? as f64 * f64::from(context.queue.get_timestamp_period()) / 1e9;
        let wall = start.elapsed();
        let by_timestamps = seconds > 0.0 && seconds <= wall.as_secs_f64();
        Ok(Timing {
            time: if by_timestamps { Duration::from_secs_f64(seconds) } else { wall },
            by_timestamps,
        })
    }
}
