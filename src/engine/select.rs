//! Opening an engine by its kind.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::{Backend, Engine, ReferenceEngine};
use crate::{Error, GpuFault, Result};

/// What [`open`] is asked for. Start from the default and set the fields that matter.
#[derive(Clone, Default)]
#[non_exhaustive]
#[allow(clippy::type_complexity)]
pub struct EngineOptions {
    /// The kind of engine.
    pub backend: Backend,
    /// The adapter, by its index or by part of its name, in any case.
    pub device: Option<String>,
    /// How many threads the CPU engine uses. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Called at most once, when [`Backend::Auto`] gives up a faulty GPU and carries on without it.
    pub on_warning: Option<Arc<dyn Fn(&str) + Send + Sync>>,
}

/// Opens an engine. Only [`Backend::Gpu`] needs a driver, and only it starts a device at once.
pub fn open(options: &EngineOptions) -> Result<Box<dyn Engine>> {
    match options.backend {
        Backend::Gpu => Err(Error::gpu(GpuFault::Unavailable, "this build has no GPU engine")),
        _ => Ok(Box::new(ReferenceEngine)),
    }
}
