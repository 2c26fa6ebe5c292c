//! Syndromes of D-dimensional arrays under the cluster-correcting codes of Yaakobi and Etzion.

// Each layer uses only those listed before it.
mod error;

mod algebra;

mod array;

pub mod code;

pub mod engine;

pub mod codeword;

#[cfg(feature = "archive")]
pub mod archive;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bench;

pub use array::{Cell, Shape};
pub use code::Code;
pub use engine::{Backend, Batch, Engine};
pub use error::{Error, GpuFault, Result};
