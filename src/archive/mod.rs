//! Protecting, scrubbing and repairing files and trees.
//!
//! [`protect`] stores each file's syndromes and block hashes in a sidecar. [`scrub`] recomputes
//! them. [`repair`] decodes the difference, and writes a block only if its hash then matches.
//!
//! ```
//! use hdecc::archive::{self, Options, Status};
//! use hdecc::engine::CpuEngine;
//!
//! let folder = tempfile::tempdir()?;
//! std::fs::write(folder.path().join("volume.bin"), vec![7; 100_000])?;
//! let (options, engine) = (Options::default(), CpuEngine::new());
//! archive::protect(&[folder.path()], &options, &engine, &())?;
//! let summary = archive::scrub(&[folder.path()], &options, &engine, &())?;
//! assert_eq!(summary.count(Status::Clean), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod checkpoint;
mod damage;
mod draft;
#[doc(hidden)]
pub mod drill;
mod fields;
mod findings;
mod format;
mod hash;
mod journal;
mod layout;
mod links;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod logs;
mod measure;
mod medium;
mod mend;
mod names;
mod options;
mod os;
mod patch;
mod plan;
mod protect;
mod repair;
mod report;
mod rewrite;
mod run;
mod scrub;
mod sidecar;
#[doc(hidden)]
pub mod stream;
mod subject;
mod time;
mod tree;
mod vouched;

pub use options::{Options, Protection, Shard};
pub use protect::protect;
pub use repair::repair;
pub use report::{Damage, FileReport, Observer, Status, Summary};
pub use scrub::scrub;
#[doc(hidden)]
pub use sidecar::fuzz_sidecar;
