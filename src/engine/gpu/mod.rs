//! The engine for GPUs: WGSL shaders through wgpu, on Vulkan, Metal, DX12 or OpenGL.
//!
//! ```no_run
//! use hdecc::code::Construction;
//! use hdecc::engine::gpu::GpuEngine;
//! use hdecc::{Batch, Cell, Code, Engine};
//!
//! let code = Code::new(Construction::Burst2, &"16x16x16".parse()?)?;
//! let arrays = vec![0x5a; 1000 * 512];
//! let syndromes = GpuEngine::new()?.syndromes(&Batch::new(&code, Cell::Bit, &arrays)?)?;
//! # Ok::<(), hdecc::Error>(())
//! ```

mod adapter;
mod background;
mod cache;
mod context;
mod fault;
mod inline;
mod job;
mod kernel;
mod known_answer;
#[cfg(feature = "cli")]
pub(crate) mod measure;
mod receipt;
mod ring;
mod self_test;
mod settings;
mod shader;
mod table;
#[cfg(test)]
pub(super) mod tests;
mod tile;

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex};

pub use adapter::{INSTALL_HINT, adapters, choose, choose_for_auto, useful_features};
pub(super) use fault::VARIABLE as FAULT_VARIABLE;
/// The version of wgpu whose devices and buffers this module takes.
pub use wgpu;

use super::{Backend, Batch, Engine};
use crate::{Cell, Code, Error, Result};
use cache::Tables;
use context::Context;
use job::{Job, Source};
use kernel::Kernel;
use ring::Ring;
use settings::Settings;
use tile::Geometry;

/// Computes syndromes on one device. Threads and tasks may share it.
///
/// A fault comes back as [`Error::Gpu`]. After a loss, a time-out or a wrong answer, every later
/// call fails in the same way.
pub struct GpuEngine {
    ring: Ring,
    tables: futures::lock::Mutex<Tables>,
    pipelines: Mutex<HashMap<Kernel, wgpu::ComputePipeline>>,
    compiler: futures::lock::Mutex<()>,
    context: Arc<Context>,
}

impl GpuEngine {
    /// Opens the best adapter, even a software one, or fails and says what to install.
    ///
    /// The constructors block while the driver starts.
    pub fn new() -> Result<Self> {
        Self::open(None)
    }

    pub(super) fn open(wanted: Option<&str>) -> Result<Self> {
        let adapters = adapters();
        Self::on_adapter(&adapters[choose(&adapters, wanted)?])
    }

    /// Opens a device of its own on `adapter`.
    pub fn on_adapter(adapter: &wgpu::Adapter) -> Result<Self> {
        let (device, queue) = adapter::open(adapter, useful_features(adapter), adapter.limits())?;
        Self::on_device(&device, &queue)
    }

    /// Gives every matrix its fastest shader from the start, however long that takes to compile.
    pub(super) fn for_long_work(adapter: &wgpu::Adapter) -> Result<Self> {
        let (device, queue) = adapter::open(adapter, useful_features(adapter), adapter.limits())?;
        Self::with_settings(
            &device,
            &queue,
            Settings { specialise_after: 0, ..Settings::new(&device)? },
        )
    }

    /// Works on the caller's device, within its limits and features. The engine polls the device
    /// from a thread of its own, and leaves its error handlers alone.
    pub fn on_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        Self::with_settings(device, queue, Settings::new(device)?)
    }

    fn with_settings(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        settings: Settings,
    ) -> Result<Self> {
        let context = Arc::new(Context::new(device.clone(), queue.clone(), settings)?);
        Ok(Self {
            ring: Ring::new(context.clone())?,
            tables: Default::default(),
            pipelines: Default::default(),
            compiler: Default::default(),
            context,
        })
    }

    /// As [`Engine::accumulate`], on any executor. It copies a few megabytes at a time, and leaves
    /// waiting and compiling to other threads. The future may be dropped at any point.
    pub async fn accumulate_async(&self, batch: &Batch<'_>, syndromes: &mut [u8]) -> Result<()> {
        batch.check_output(syndromes)?;
        self.run(Job::new(batch), syndromes, None).await.map(drop)
    }

    /// As [`Engine::syndromes`], on any executor.
    pub async fn syndromes_async(&self, batch: &Batch<'_>) -> Result<Vec<u8>> {
        let mut syndromes = vec![0; batch.syndrome_bytes()];
        self.accumulate_async(batch, &mut syndromes).await?;
        Ok(syndromes)
    }

    /// The syndromes of whole arrays that are already on the device given to [`Self::on_device`].
    /// Work that was submitted to the queue before the call is seen.
    ///
    /// The slice may start on any byte. Its buffer needs the `STORAGE` usage, and must go on to a
    /// multiple of 16 bytes.
    pub async fn buffer_syndromes_async(
        &self,
        code: &Code,
        cell: Cell,
        arrays: wgpu::BufferSlice<'_>,
    ) -> Result<Vec<u8>> {
        cell.check()?;
        let (buffer, start) = (arrays.buffer(), arrays.offset());
        let geometry = Geometry::new(code, cell, 0, arrays.size() as usize);
        let Geometry { bytes, array_bytes, rows, .. } = geometry;
        if !buffer.usage().contains(wgpu::BufferUsages::STORAGE) {
            return Err(Error::invalid("GPU buffer", "it was created without the STORAGE usage"));
        }
        Error::check_length("a slice of whole arrays", bytes.next_multiple_of(array_bytes), bytes)?;
        let (expected, actual) = ((start + arrays.size()).next_multiple_of(16), buffer.size());
        if actual < expected {
            return Err(Error::Length {
                what: "a GPU buffer padded to 16 bytes",
                expected,
                actual,
            });
        }
        let mut syndromes = vec![0; bytes / array_bytes * cell.bytes_for(rows)];
        self.run(
            Job { code, geometry, source: Source::Device(buffer, start) },
            &mut syndromes,
            None,
        )
        .await?;
        Ok(syndromes)
    }

    /// As [`Self::buffer_syndromes_async`], but it blocks.
    pub fn buffer_syndromes(
        &self,
        code: &Code,
        cell: Cell,
        arrays: wgpu::BufferSlice<'_>,
    ) -> Result<Vec<u8>> {
        pollster::block_on(self.buffer_syndromes_async(code, cell, arrays))
    }
}

impl Engine for GpuEngine {
    fn backend(&self) -> Backend {
        Backend::Gpu
    }

    fn device(&self) -> String {
        adapter::title(&self.context.device.adapter_info())
    }

    fn accumulate(&self, batch: &Batch<'_>, syndromes: &mut [u8]) -> Result<()> {
        pollster::block_on(self.accumulate_async(batch, syndromes))
    }

    fn distrust(&self, evidence: &str) -> Result<()> {
        Err(self.context.record(Error::gpu(crate::GpuFault::WrongAnswer, evidence)))
    }
}

impl fmt::Debug for GpuEngine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("GpuEngine").field(&self.device()).finish()
    }
}
