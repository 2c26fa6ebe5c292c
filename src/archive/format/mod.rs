//! The array file formats in whose terms damage is reported.

pub(super) mod npy;
pub(super) mod tensors;

use std::path::Path;

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
