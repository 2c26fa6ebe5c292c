//! `hdecc devices`.

use std::io::{self, Write};

use hdecc::engine::gpu::wgpu::{Adapter, DeviceType, Features};
use hdecc::engine::gpu::{self, GpuEngine};
use hdecc::engine::{self, EngineOptions};
use hdecc::{Backend, Result};
use serde_json::json;

use crate::exit::{Exit, Outcome};
use crate::options::Shared;
use crate::text::printable;

/// List the GPU adapters, and say which one `auto` would take
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hdecc devices\n  hdecc devices --test --device 0")]
pub struct Args {
    /// Check each adapter, or the one given by --device, against the reference engine
    #[arg(long)]
    test: bool,
}

pub fn run(args: &Args, shared: &Shared) -> Outcome {
    let (adapters, wanted) = (gpu::adapters(), shared.device.as_deref());
    // With no adapter there is still a list to show, but nothing to test or to choose.
    let needs_one = args.test || wanted.is_some() || shared.backend == Some(Backend::Gpu);
    let for_gpu =
        (needs_one || !adapters.is_empty()).then(|| gpu::choose(&adapters, wanted)).transpose()?;
    let for_auto = gpu::choose_for_auto(&adapters, wanted)?;
    let mut stdout = io::stdout().lock();
    let mut exit = Exit::Clean;
    for (index, adapter) in adapters.iter().enumerate() {
        let tested = args.test && (wanted.is_none() || for_gpu == Some(index));
        let test = tested.then(|| GpuEngine::on_adapter(adapter)?.self_test());
        if matches!(test, Some(Err(_))) {
            exit = Exit::CouldNot;
        }
        let entry = Entry { index, adapter, test };
        match shared.json {
            true => writeln!(stdout, "{}", entry.json())?,
            false => entry.write(&mut stdout)?,
        }
    }

    let mut options = EngineOptions::default();
    (options.backend, options.threads) = (Backend::Cpu, shared.threads);
    let cpu = engine::open(&options)?.device();
    if shared.json {
        let hint = adapters.is_empty().then_some(gpu::INSTALL_HINT);
        let summary = json!({ "adapters": adapters.len(), "gpu": for_gpu, "auto": for_auto, "cpu": cpu, "hint": hint });
        writeln!(stdout, "{}", json!({ "summary": summary }))?;
        return Ok(exit);
    }
    match for_gpu {
        Some(index) => writeln!(stdout, "--backend gpu takes adapter {index}.")?,
        None => {
            writeln!(stdout, "No adapter was found. For --backend gpu, {}.", gpu::INSTALL_HINT)?
        }
    }
    write!(stdout, "--backend auto takes the {cpu}")?;
    match (for_auto, for_gpu) {
        (Some(index), _) => {
            writeln!(stdout, ", and adapter {index} for long work if it measures faster.")?
        }
        (None, Some(_)) => writeln!(stdout, ", and never a software adapter.")?,
        (None, None) => writeln!(stdout, ".")?,
    }
    Ok(exit)
}

struct Entry<'a> {
    index: usize,
    adapter: &'a Adapter,
    test: Option<Result<()>>,
}

impl Entry<'_> {
    fn kind(&self) -> &'static str {
        match self.adapter.get_info().device_type {
            DeviceType::DiscreteGpu => "discrete",
            DeviceType::IntegratedGpu => "integrated",
            DeviceType::VirtualGpu => "virtual",
            DeviceType::Cpu => "software",
            DeviceType::Other => "unknown",
        }
    }

    fn driver(&self) -> String {
        let info = self.adapter.get_info();
        format!("{} {}", info.driver, info.driver_info).trim().into()
    }

    fn features(&self) -> Vec<&'static str> {
        let used = gpu::useful_features(self.adapter);
        let names = [
            (Features::SUBGROUP, "subgroups"),
            (Features::MAPPABLE_PRIMARY_BUFFERS, "unified memory"),
            (Features::TIMESTAMP_QUERY, "timestamps"),
        ];
        names
            .into_iter()
            .filter(|(feature, _)| used.contains(*feature))
            .map(|(_, name)| name)
            .collect()
    }

    fn json(&self) -> serde_json::Value {
        let (info, limits) = (self.adapter.get_info(), self.adapter.limits());
        json!({
            "index": self.index,
            "name": info.name,
            "backend": info.backend.to_str(),
            "kind": self.kind(),
            "driver": self.driver(),
            "features": self.features(),
            "limits": {
                "binding_bytes": limits.max_storage_buffer_binding_size,
                "buffer_bytes": limits.max_buffer_size,
                "workgroups": limits.max_compute_workgroups_per_dimension,
            },
            "test": self.test.as_ref().map(|test| if test.is_ok() { "passed" } else { "failed" }),
            "error": self.test.as_ref().and_then(|test| Some(test.as_ref().err()?.to_string())),
        })
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (info, limits) = (self.adapter.get_info(), self.adapter.limits());
        let features = self.features().join(", ");
        writeln!(out, "{}: {}", self.index, printable(&info.name))?;
        writeln!(out, "   back end   {}", info.backend)?;
        writeln!(out, "   kind       {}", self.kind())?;
        writeln!(out, "   driver     {}", printable(&self.driver()))?;
        writeln!(out, "   features   {}", if features.is_empty() { "none" } else { &features })?;
        writeln!(
            out,
            "   limits     {} MiB a binding, {} MiB a buffer, {} workgroups a dimension",
            limits.max_storage_buffer_binding_size >> 20,
            limits.max_buffer_size >> 20,
            limits.max_compute_workgroups_per_dimension,
        )?;
        match &self.test {
            Some(Ok(())) => writeln!(out, "   self-test  passed")?,
            Some(Err(error)) => {
                writeln!(out, "   self-test  FAILED: {}", printable(&error.to_string()))?
            }
            None => {}
        }
        writeln!(out)
    }
}
