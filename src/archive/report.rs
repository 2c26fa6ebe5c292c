//! What a run says about each file, and about all of them.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// The outcome for one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It has a sidecar, new or from before.
    Protected,
    /// It matches its sidecar.
    Clean,
    /// It or its sidecar is damaged, and a repair would mend everything.
    Repairable,
    /// It or its sidecar was damaged, and is whole again.
    Repaired,
    /// Some damage cannot be mended, or the sidecar is lost.
    Unrepairable,
    /// Its content and its modification time both changed, or it changed while being read.
    Modified,
    /// It was protected, and is gone.
    Missing,
    /// It has no sidecar.
    Unprotected,
    /// It is a link or a special file, or was forgotten on request.
    Skipped,
    /// It could not be dealt with.
    Error,
}

impl Status {
    /// Every status.
    pub const ALL: &[Self] = &[
        Self::Protected,
        Self::Clean,
        Self::Repairable,
        Self::Repaired,
        Self::Unrepairable,
        Self::Modified,
        Self::Missing,
        Self::Unprotected,
        Self::Skipped,
        Self::Error,
    ];
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A range of damaged bytes: exact where the repair is known, else the smallest known to hold them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Damage {
    /// The first byte.
    pub offset: u64,
    /// How many bytes.
    pub length: u64,
    /// Whether no repair is known for them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lost: bool,
    /// In a `.npy` file's data, the NumPy index of the first element.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<Vec<u64>>,
    /// In a safetensors file, the tensor that holds the bytes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tensor: Option<String>,
}

/// What was found and done for one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileReport {
    /// The path as given, or as reached from a given folder.
    pub path: PathBuf,
    /// The outcome.
    pub status: Status,
    /// The size of the file: as protected if it was checked, else as found.
    pub bytes: u64,
    /// The damage that was found. After a partial repair, only what is still bad.
    pub damage: Vec<Damage>,
    /// What a partial repair mended.
    pub mended: Vec<Damage>,
    /// Whether the sidecar was found damaged.
    pub sidecar_damaged: bool,
    /// The size of a sidecar that protect wrote.
    pub sidecar_bytes: Option<u64>,
    /// What that sidecar lets the file survive, in words.
    pub survives: Option<String>,
    /// Where a repair wrote its copy.
    pub output: Option<PathBuf>,
    /// The cause of the status, and what to do about it.
    pub message: Option<String>,
}

impl FileReport {
    pub(super) fn new(path: &Path, status: Status, bytes: u64) -> Self {
        Self {
            path: path.to_owned(),
            status,
            bytes,
            damage: Vec::new(),
            mended: Vec::new(),
            sidecar_damaged: false,
            sidecar_bytes: None,
            survives: None,
            output: None,
            message: None,
        }
    }

    /// Adds to the message.
    pub(super) fn saying(mut self, remark: impl fmt::Display) -> Self {
        self.message = Some(match self.message {
            Some(earlier) => format!("{earlier}; {remark}"),
            None => remark.to_string(),
        });
        self
    }
}

/// The totals of a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The size of all the files reported.
    pub bytes: u64,
    /// The size of all the sidecars that protect wrote.
    pub sidecar_bytes: u64,
    /// Whether the run stopped early because its [`Observer`] asked.
    pub interrupted: bool,
    counts: BTreeMap<Status, u64>,
}

impl Summary {
    /// How many files were reported.
    pub fn files(&self) -> u64 {
        self.counts.values().sum()
    }

    /// How many files had this status.
    pub fn count(&self, status: Status) -> u64 {
        self.counts.get(&status).copied().unwrap_or(0)
    }

    pub(super) fn add(&mut self, report: &FileReport) {
        *self.counts.entry(report.status).or_default() += 1;
        self.bytes = self.bytes.saturating_add(report.bytes);
        self.sidecar_bytes += report.sidecar_bytes.unwrap_or(0);
    }
}

/// Follows a run, from any of its threads. `()` ignores everything.
pub trait Observer: Sync {
    /// The files have been listed. Calling `bytes` looks up and adds their sizes.
    fn listed(&self, _files: usize, _bytes: &dyn Fn() -> u64) {}

    /// So many more bytes have been read.
    fn advanced(&self, _bytes: u64) {}

    /// A file is done. Reports come one at a time, in the order of the paths.
    fn report(&self, _report: &FileReport) {}

    /// Something that the user should know and that is no file's outcome.
    fn notice(&self, _message: &str) {}

    /// Asked often. Once it is true the run ends soon, at a point that is safe.
    fn should_stop(&self) -> bool {
        false
    }
}

impl Observer for () {}
