//! How the engine is tuned for each kind of device.

use std::time::Duration;

use wgpu::{DeviceType, Features};

use super::fault::Injector;
use crate::Result;

pub(super) const MIB: usize = 1 << 20;

/// The choices that depend on the device. Tests set them to reach every path.
#[derive(Debug)]
pub(super) struct Settings {
    pub(super) subgroups: bool,
    /// Shaders read the buffer that the host writes, with no copy between.
    pub(super) unified_memory: bool,
    /// The wide kernels fetch cells before they need them. A GPU has other threads to run during a
    /// cache miss, and a software driver has none.
    pub(super) look_ahead: bool,
    /// About how many threads keep the device busy.
    pub(super) threads: usize,
    /// The size of each buffer in the ring, and of a window of the table.
    pub(super) buffer_bytes: usize,
    pub(super) cached_table_bytes: usize,
    /// A matrix gets a shader of its own once this much data has come under it, or more if the
    /// shader is slow to compile.
    pub(super) specialise_after: u64,
    pub(super) patience: Duration,
    pub(super) injector: Injector,
}

/// Discrete GPUs offer mappable buffers too, but their shaders read them across the bus.
pub(super) fn shares_memory(kind: DeviceType) -> bool {
    matches!(kind, DeviceType::IntegratedGpu | DeviceType::Cpu)
}

impl Settings {
    pub(super) fn new(device: &wgpu::Device) -> Result<Self> {
        let (features, kind) = (device.features(), device.adapter_info().device_type);
        Ok(Self {
            subgroups: features.contains(Features::SUBGROUP),
            unified_memory: features.contains(Features::MAPPABLE_PRIMARY_BUFFERS)
                && shares_memory(kind),
            look_ahead: kind == DeviceType::Cpu,
            threads: if kind == DeviceType::Cpu { 512 } else { 1 << 16 },
            buffer_bytes: 4 * MIB,
            cached_table_bytes: 64 * MIB,
            specialise_after: 32 * MIB as u64,
            patience: Duration::from_secs(30),
            injector: Injector::from_environment()?,
        })
    }
}
