//! A ring of reused buffers. While one submission runs, the next is staged and the last is read.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use futures::channel::oneshot;
use futures::future::{BoxFuture, FutureExt, select_all};
use futures::lock::{Mutex, MutexGuard};
use wgpu::{BufferUsages as Usage, MapMode, WriteOnly};

use super::background::Poller;
use super::context::{Context, classify, refused};
use super::fault::Fault;
use super::kernel::{GROUP_SIZE, Kernel, Params, SEED_GROUPS};
use super::receipt;
use crate::{Error, GpuFault, Result};

/// The slots that all callers share, which bounds the memory, and how many one caller may hold.
const SLOTS: usize = 4;
const DEPTH: usize = 3;
/// Two timestamps follow the output.
const STAMP_BYTES: usize = 16;

pub(super) enum Input<'a> {
    /// This many bytes, which the function writes.
    Staged(usize, &'a (dyn Fn(WriteOnly<'_, [u8]>) + Sync)),
    Resident(&'a wgpu::Buffer, Range<u64>),
}

/// One dispatch of a kernel.
pub(super) struct Launch<'a> {
    pub(super) pipeline: &'a wgpu::ComputePipeline,
    pub(super) table: &'a wgpu::Buffer,
    pub(super) input: Input<'a>,
    pub(super) params: Params,
    pub(super) fault: Option<Fault>,
}

/// A buffer that grows to the largest size asked of it.
#[derive(Default)]
struct Reused(Option<wgpu::Buffer>);

impl Reused {
    fn at_least(&mut self, context: &Context, bytes: usize, usage: Usage) -> wgpu::Buffer {
        self.0.take_if(|buffer| buffer.size() < bytes as u64);
        let size = bytes.next_power_of_two().min(context.buffer_bytes()).max(bytes);
        let create = || context.buffer(size, usage, usage.contains(Usage::MAP_WRITE));
        self.0.get_or_insert_with(create).clone()
    }
}

/// Between submissions, `upload` is mapped and the others are not.
#[derive(Default)]
struct Slot {
    params: Reused,
    upload: Reused,
    input: Reused,
    output: Reused,
    readback: Reused,
}

/// A submission under way. It takes the buffers out of their slot and puts them back only on
/// success, so a fault or a dropped future leaves nothing half used.
struct Flight<'a> {
    home: MutexGuard<'a, Slot>,
    slot: Slot,
    params: Params,
    readback: wgpu::Buffer,
    finished: BoxFuture<'static, Result<()>>,
    mapped: Vec<oneshot::Receiver<Result<(), wgpu::BufferAsyncError>>>,
}

pub(super) struct Ring {
    slots: [Mutex<Slot>; SLOTS],
    seed: wgpu::ComputePipeline,
    poller: Poller,
    context: Arc<Context>,
}

impl Ring {
    pub(super) fn new(context: Arc<Context>) -> Result<Self> {
        let seed = context.compile(&Kernel::Seed)?;
        Ok(Self { slots: Default::default(), seed, poller: Poller::start()?, context })
    }

    /// With `clock`, submissions go one at a time and their timestamps are added up.
    pub(super) fn stream<T>(&self, clock: Option<wgpu::QuerySet>) -> Stream<'_, T> {
        Stream { ring: self, flights: VecDeque::new(), clock, ticks: 0 }
    }

    fn bind_input(
        &self,
        slot: &mut Slot,
        input: &Input<'_>,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<(wgpu::Buffer, Range<u64>)> {
        let context = &*self.context;
        let (bytes, write) = match input {
            Input::Resident(buffer, range) => return Ok(((*buffer).clone(), range.clone())),
            Input::Staged(bytes, write) => (bytes.next_multiple_of(16), write),
        };
        let unified = context.settings.unified_memory;
        let usage = Usage::MAP_WRITE | if unified { Usage::STORAGE } else { Usage::COPY_SRC };
        let upload = slot.upload.at_least(context, bytes, usage);
        write(upload.get_mapped_range_mut(..bytes as u64).map_err(refused)?.slice(..));
        upload.unmap();
        if unified {
            return Ok((upload, 0..bytes as u64));
        }
        let copy = slot.input.at_least(context, bytes, Usage::STORAGE | Usage::COPY_DST);
        encoder.copy_buffer_to_buffer(&upload, 0, &copy, 0, bytes as u64);
        Ok((copy, 0..bytes as u64))
    }

    fn submit<'a>(
        &self,
        mut home: MutexGuard<'a, Slot>,
        launch: &Launch<'_>,
        clock: Option<&wgpu::QuerySet>,
    ) -> Result<Flight<'a>> {
        let context = &*self.context;
        let mut slot = std::mem::take(&mut *home);
        let mut encoder = context.device.create_command_encoder(&Default::default());
        let (data, range) = self.bind_input(&mut slot, &launch.input, &mut encoder)?;

        let groups = launch.params.threads.div_ceil(GROUP_SIZE as u32) * launch.params.planes;
        let down = groups.div_ceil(context.limits.max_compute_workgroups_per_dimension);
        let params = Params {
            nonce: fastrand::u32(..),
            groups_across: groups.div_ceil(down),
            data_bytes: (range.end - range.start) as u32,
            ..launch.params
        };
        let uniform =
            slot.params.at_least(context, size_of::<Params>(), Usage::UNIFORM | Usage::COPY_DST);
        context.queue.write_buffer(&uniform, 0, bytemuck::bytes_of(&params));
        let bytes = 4 * params.output_words as usize;
        let output = slot.output.at_least(context, bytes, Usage::STORAGE | Usage::COPY_SRC);
        let read_bytes = bytes + clock.map_or(0, |_| STAMP_BYTES);
        let readback =
            slot.readback.at_least(context, read_bytes, Usage::MAP_READ | Usage::COPY_DST);

        let slices =
            [uniform.slice(..), data.slice(range), launch.table.slice(..), output.slice(..)];
        let across = params.groups_across - u32::from(launch.fault == Some(Fault::Unfinished));
        self.dispatch(&mut encoder, launch.pipeline, slices, [across, down], clock)?;
        if launch.fault != Some(Fault::Stale) {
            encoder.copy_buffer_to_buffer(&output, 0, &readback, 0, bytes as u64);
        }
        if let Some(clock) = clock {
            let stamps = context.buffer(STAMP_BYTES, Usage::QUERY_RESOLVE | Usage::COPY_SRC, false);
            encoder.resolve_query_set(clock, 0..2, &stamps, 0);
            encoder.copy_buffer_to_buffer(&stamps, 0, &readback, bytes as u64, STAMP_BYTES as u64);
        }
        match launch.fault {
            Some(Fault::Zeroed) => encoder.clear_buffer(&readback, 0, None),
            Some(Fault::Memory) => {
                let source = "an allocation was made to fail".into();
                return Err(classify(wgpu::Error::OutOfMemory { source }));
            }
            _ => {}
        }
        let index = context.queue.submit([encoder.finish()]);
        let index = index.ok_or_else(|| refused("a submission did not start"))?;

        let mut mapped = vec![map(&readback, MapMode::Read)];
        if let (Input::Staged(..), Some(upload)) = (&launch.input, &slot.upload.0) {
            mapped.push(map(upload, MapMode::Write));
        }
        Ok(Flight {
            home,
            slot,
            params,
            readback,
            finished: self.watch(index, launch.fault),
            mapped,
        })
    }

    fn dispatch(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &wgpu::ComputePipeline,
        slices: [wgpu::BufferSlice<'_>; 4],
        [across, down]: [u32; 2],
        clock: Option<&wgpu::QuerySet>,
    ) -> Result<()> {
        let mut entries = Vec::new();
        for (slice, binding) in slices.into_iter().zip(0..) {
            let resource = slice.try_into().map_err(|_| refused("a binding is empty"))?;
            entries.push(wgpu::BindGroupEntry { binding, resource });
        }
        let (label, layout) = (Some("hdecc"), &self.context.bindings);
        let descriptor = wgpu::BindGroupDescriptor { label, layout, entries: &entries };
        let bindings = self.context.device.create_bind_group(&descriptor);
        let timestamp_writes = clock.map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes });
        pass.set_bind_group(0, &bindings, &[]);
        pass.set_pipeline(&self.seed);
        pass.dispatch_workgroups(SEED_GROUPS as u32, 1, 1);
        pass.set_pipeline(pipeline);
        pass.dispatch_workgroups(across, down, 1);
        Ok(())
    }

    fn watch(
        &self,
        index: wgpu::SubmissionIndex,
        fault: Option<Fault>,
    ) -> BoxFuture<'static, Result<()>> {
        let device = self.context.device.clone();
        let probe = move |timeout| {
            let submission_index = Some(index.clone());
            let status =
                device.poll(wgpu::PollType::Wait { submission_index, timeout: Some(timeout) });
            match fault {
                Some(Fault::Panic) => std::panic::resume_unwind(Box::new("wgpu was made to panic")),
                Some(Fault::Timeout) => false,
                _ => status.is_ok(),
            }
        };
        let patience = match fault {
            Some(Fault::Timeout) => Duration::from_millis(50),
            _ => self.context.settings.patience,
        };
        self.poller.wait(Box::new(probe), patience).boxed()
    }

    /// The verified output of a submission, and the ticks that it took if it was timed.
    async fn land(&self, flight: Flight<'_>, timed: bool) -> Result<(Vec<u32>, u64)> {
        let Flight { mut home, slot, params, readback, finished, mapped } = flight;
        finished.await?;
        for mapping in mapped {
            if !matches!(mapping.await, Ok(Ok(()))) {
                return Err(Error::gpu(
                    GpuFault::DeviceLost,
                    "its buffers can no longer be mapped",
                ));
            }
        }
        let landed = self.context.guarded(|| {
            let view = readback.get_mapped_range(..).map_err(refused)?;
            let (output, rest) = view.split_at(4 * params.output_words as usize);
            let steps = params.threads.wrapping_mul(params.planes).wrapping_mul(params.steps);
            let words = receipt::redeem(output, params.nonce, steps)?;
            let stamps =
                timed.then(|| bytemuck::pod_read_unaligned::<[u64; 2]>(&rest[..STAMP_BYTES]));
            drop(view);
            readback.unmap();
            Ok((words, stamps.map_or(0, |[begin, end]| end.saturating_sub(begin))))
        })?;
        *home = slot;
        Ok(landed)
    }
}

fn map(
    buffer: &wgpu::Buffer,
    mode: MapMode,
) -> oneshot::Receiver<Result<(), wgpu::BufferAsyncError>> {
    let (sender, receiver) = oneshot::channel();
    buffer.map_async(mode, .., move |outcome| drop(sender.send(outcome)));
    receiver
}

/// One caller's submissions in order, each with a tag that comes back with its output.
pub(super) struct Stream<'a, T> {
    ring: &'a Ring,
    flights: VecDeque<(Flight<'a>, T)>,
    clock: Option<wgpu::QuerySet>,
    pub(super) ticks: u64,
}

/// Takes the verified output of a submission.
pub(super) type Sink<'a, T> = &'a mut (dyn FnMut(T, Vec<u32>) + Send);

impl<T> Stream<'_, T> {
    /// Submits a launch, first landing older ones if that is what frees a slot.
    pub(super) async fn push(
        &mut self,
        launch: Launch<'_>,
        tag: T,
        sink: Sink<'_, T>,
    ) -> Result<()> {
        let ring = self.ring;
        let depth = if self.clock.is_some() { 1 } else { DEPTH };
        let home = loop {
            // Only a caller that holds no slot waits for one, so callers cannot deadlock.
            if self.flights.len() < depth
                && let Some(home) = ring.slots.iter().find_map(Mutex::try_lock)
            {
                break home;
            }
            if !self.land_oldest(sink).await? {
                break select_all(ring.slots.iter().map(Mutex::lock)).await.0;
            }
        };
        if launch.fault == Some(Fault::Lost) {
            ring.context.destroy();
        }
        let flight = ring.context.guarded(|| ring.submit(home, &launch, self.clock.as_ref()))?;
        self.flights.push_back((flight, tag));
        Ok(())
    }

    pub(super) async fn drain(&mut self, sink: Sink<'_, T>) -> Result<()> {
        while self.land_oldest(sink).await? {}
        Ok(())
    }

    async fn land_oldest(&mut self, sink: Sink<'_, T>) -> Result<bool> {
        let Some((flight, tag)) = self.flights.pop_front() else { return Ok(false) };
        let (words, ticks) = self.ring.land(flight, self.clock.is_some()).await?;
        self.ticks += ticks;
        sink(tag, words);
        Ok(true)
    }
}
