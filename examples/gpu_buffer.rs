//! Computes the syndromes of data that is already on a GPU, in the program's own device and buffer.

use hdecc::code::Construction;
use hdecc::engine::CpuEngine;
use hdecc::engine::gpu::wgpu::util::{BufferInitDescriptor, DeviceExt};
use hdecc::engine::gpu::{GpuEngine, wgpu};
use hdecc::{Batch, Cell, Code, Engine};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // What a renderer or a simulation already has: a device, and volumes of f32 in a buffer.
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let voxels: Vec<f32> = (0..8 * 32 * 32 * 32).map(|index| (index as f32).sin()).collect();
    let contents = bytemuck::cast_slice(&voxels);
    let usage = wgpu::BufferUsages::STORAGE;
    let buffer = device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage });

    // Each voxel is a cell. The data stays where it is, and only the syndromes come back.
    let code = Code::new(Construction::CrossPair { radius: 1 }, &"32x32x32".parse()?)?;
    let cell = Cell::Bytes(size_of::<f32>());
    let engine = GpuEngine::on_device(&device, &queue)?;
    let syndromes = engine.buffer_syndromes(&code, cell, buffer.slice(..))?;

    assert_eq!(syndromes, CpuEngine::new().syndromes(&Batch::new(&code, cell, contents)?)?);
    println!(
        "{} bytes of syndromes for {} bytes on {}",
        syndromes.len(),
        buffer.size(),
        engine.device()
    );
    Ok(())
}
