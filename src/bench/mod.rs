//! Throughput measurements, for `hdecc bench` and the criterion benches.
//!
//! A speed is reported beside that of a plain read of the same bytes. The two take turns, so that
//! whatever else the machine does slows both alike.

mod case;
mod data;
#[cfg(feature = "gpu")]
mod gpu;
mod host;
mod plot;
mod race;
#[cfg(test)]
mod tests;

use std::num::NonZeroUsize;
use std::time::Duration;

pub use case::{CONSTRUCTIONS, Case, Filter};
pub use data::Data;
pub use host::Host;
pub use plot::plot;
pub use race::{race, time};

use crate::engine::ReferenceEngine;
use crate::{Backend, Batch, Code, Engine, Error};

/// The least data whose syndromes are checked, at each end of a batch.
const CHECKED_BYTES: usize = 64 << 10;

/// Why a benchmark stopped.
#[derive(Debug, thiserror::Error)]
pub enum BenchError {
    /// The request or the engine failed.
    #[error(transparent)]
    Library(#[from] Error),
    /// An engine's syndromes were wrong, so its speed means nothing.
    #[error("{device} gave wrong syndromes for {case}")]
    Mismatch {
        /// The engine's device.
        device: String,
        /// What it was working on.
        case: String,
    },
}

/// Two speeds from one run, in bytes a second.
#[derive(Clone, Copy, Debug)]
pub struct Speed {
    /// Of the syndromes.
    pub work: f64,
    /// Of the plain read.
    pub read: f64,
}

impl Speed {
    fn new(bytes: usize, work: Duration, read: Duration) -> Self {
        let rate = |time: Duration| bytes as f64 / time.as_secs_f64().max(1e-9);
        Self { work: rate(work), read: rate(read) }
    }

    /// The share of the plain read's speed that the work reaches.
    pub fn ratio(self) -> f64 {
        self.work / self.read
    }
}

/// How one engine did on one case.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// What was computed.
    pub case: Case,
    /// The code's r.
    pub redundancy: usize,
    /// The kind of engine.
    pub backend: Backend,
    /// What it ran on.
    pub device: String,
    /// The size of the batch.
    pub bytes: usize,
    /// With the data already where the engine computes, and the output allocated.
    pub kernel: Speed,
    /// From the caller's data to new syndromes, transfers included.
    pub end_to_end: Speed,
    /// Whether `kernel` comes from a GPU's timestamps and not from the host's clock.
    pub by_timestamps: bool,
}

impl Measurement {
    fn new(
        engine: &dyn Engine,
        case: &Case,
        batch: &Batch<'_>,
        kernel: Speed,
        end_to_end: Speed,
    ) -> Self {
        Self {
            case: case.clone(),
            redundancy: batch.code().redundancy(),
            backend: engine.backend(),
            device: engine.device(),
            bytes: batch.data().len(),
            kernel,
            end_to_end,
            by_timestamps: false,
        }
    }
}

/// An engine with its yardstick.
pub trait Subject {
    /// The engine.
    fn engine(&self) -> &dyn Engine;

    /// The most data that a batch should have.
    fn most_bytes(&self) -> usize;

    /// Checks the engine's syndromes of a batch, and then times it for about `budget`.
    fn measure(
        &self,
        case: &Case,
        batch: &Batch<'_>,
        budget: Duration,
    ) -> Result<Measurement, BenchError>;

    /// Measures a case on as much of the data as suits the engine.
    fn run(&self, case: &Case, data: &Data, budget: Duration) -> Result<Measurement, BenchError> {
        let arrays = data.arrays(case, self.most_bytes())?;
        let code = Code::new(case.construction, &case.shape)?;
        self.measure(case, &Batch::new(&code, case.cell, arrays)?, budget)
    }
}

/// The GPU engine on the adapter that `device` names, or on the best one.
pub fn open_gpu(
    device: Option<&str>,
    threads: Option<NonZeroUsize>,
) -> crate::Result<Box<dyn Subject>> {
    #[cfg(feature = "gpu")]
    return Ok(Box::new(gpu::Gpu::open(device, threads)?));
    #[cfg(not(feature = "gpu"))]
    {
        let device = device.map(Into::into);
        let options = crate::engine::EngineOptions {
            backend: Backend::Gpu,
            device,
            threads,
            on_warning: None,
        };
        Err(crate::engine::open(&options).err().expect("this build has no GPU engine"))
    }
}

/// Compares the first and the last arrays' syndromes with the reference engine's.
fn check(
    engine: &dyn Engine,
    case: &Case,
    batch: &Batch<'_>,
    syndromes: &[u8],
) -> Result<(), BenchError> {
    let (array_bytes, syndrome_bytes) = (batch.bytes_per_array(), batch.bytes_per_syndrome());
    let count = CHECKED_BYTES.div_ceil(array_bytes).min(batch.arrays());
    let mut firsts = vec![0, batch.arrays() - count];
    firsts.dedup();
    for first in firsts {
        let arrays = &batch.data()[first * array_bytes..][..count * array_bytes];
        let expected =
            ReferenceEngine.syndromes(&Batch::new(batch.code(), batch.cell(), arrays)?)?;
        expect_equal(
            engine,
            case,
            &expected,
            &syndromes[first * syndrome_bytes..][..expected.len()],
        )?;
    }
    Ok(())
}

fn expect_equal(
    engine: &dyn Engine,
    case: &Case,
    expected: &[u8],
    actual: &[u8],
) -> Result<(), BenchError> {
    if expected != actual {
        return Err(BenchError::Mismatch { device: engine.device(), case: case.to_string() });
    }
    Ok(())
}
