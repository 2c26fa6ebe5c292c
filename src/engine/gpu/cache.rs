//! The tables and pipelines that all callers share, in bounded memory.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::GpuEngine;
use super::background::offload;
use super::job::Job;
use super::kernel::Kernel;
use super::table::{self, Shortcut};
use crate::{Cell, Code, Error, Result};

/// Past these counts, the caches make room.
const MOST_TABLES: usize = 256;
const MOST_PIPELINES: usize = 256;

/// A window of a matrix, on the device.
pub(super) struct Table {
    /// The matrix, whether cells are bits, and the window's first unit.
    key: (u64, bool, usize),
    pub(super) buffer: wgpu::Buffer,
    shortcut: Option<Shortcut>,
    bytes_served: AtomicU64,
}

impl Table {
    /// Counts more data, and gives the shortcut once there has been enough to repay its compilation.
    pub(super) fn serve(&self, bytes: u64, price: u64) -> Option<&Shortcut> {
        let served = self.bytes_served.fetch_add(bytes, Ordering::Relaxed) + bytes;
        self.shortcut.as_ref().filter(|shortcut| served >= price * shortcut.cost())
    }

    /// Takes any shortcut from now on.
    pub(super) fn specialise(&self) {
        self.bytes_served.fetch_max(1 << 60, Ordering::Relaxed);
    }
}

/// The tables in the order of their last use.
pub(super) type Tables = VecDeque<Arc<Table>>;

impl GpuEngine {
    pub(super) async fn table(
        &self,
        code: &Code,
        cell: Cell,
        window: Range<usize>,
    ) -> Result<Arc<Table>> {
        let key = (code.matrix().id(), cell == Cell::Bit, window.start);
        let mut tables = self.tables.lock().await;
        let found = tables.iter().rposition(|table| table.key == key);
        if let Some(table) = found.and_then(|index| tables.remove(index)) {
            tables.push_back(table.clone());
            return Ok(table);
        }
        let (code, context) = (code.clone(), self.context.clone());
        let table = offload(move || {
            let (entries, shortcut) = table::build(code.matrix(), cell, window);
            let bytes: &[u8] = bytemuck::cast_slice(&entries);
            let binding = context.limits.max_storage_buffer_binding_size;
            Error::check_limit(
                "the least table that a GPU must bind",
                bytes.len() as u64,
                binding,
            )?;
            let buffer = context.buffer_of(bytes)?;
            Ok(Arc::new(Table { key, buffer, shortcut, bytes_served: AtomicU64::new(0) }))
        })
        .await?;
        tables.push_back(table.clone());
        let bytes = |tables: &Tables| {
            tables.iter().map(|table| table.buffer.size() as usize).sum::<usize>()
        };
        while tables.len() > MOST_TABLES
            || bytes(&tables) > self.context.settings.cached_table_bytes
        {
            tables.pop_front();
        }
        Ok(table)
    }

    pub(super) fn cached_pipeline(&self, kernel: &Kernel) -> Option<wgpu::ComputePipeline> {
        self.pipelines.lock().ok()?.get(kernel).cloned()
    }

    /// Compiles a kernel and tests it on the job's matrix, unless another caller just has.
    pub(super) async fn build_pipeline(
        &self,
        job: Job<'_>,
        kernel: &Kernel,
    ) -> Result<wgpu::ComputePipeline> {
        let _one_at_a_time = self.compiler.lock().await;
        if let Some(pipeline) = self.cached_pipeline(kernel) {
            return Ok(pipeline);
        }
        let (context, wanted) = (self.context.clone(), kernel.clone());
        let pipeline = offload(move || context.compile(&wanted)).await?;
        self.known_answer_test(job, kernel, &pipeline).await?;
        Ok(self.keep_pipeline(kernel, pipeline))
    }

    pub(super) fn keep_pipeline(
        &self,
        kernel: &Kernel,
        pipeline: wgpu::ComputePipeline,
    ) -> wgpu::ComputePipeline {
        if let Ok(mut pipelines) = self.pipelines.lock() {
            if pipelines.len() >= MOST_PIPELINES {
                pipelines.clear();
            }
            pipelines.insert(kernel.clone(), pipeline.clone());
        }
        pipeline
    }
}
