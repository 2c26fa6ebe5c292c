//! One file, open and locked, and its sidecar.

use std::path::PathBuf;
use std::sync::{MutexGuard, PoisonError, RwLockReadGuard, RwLockWriteGuard};

use super::layout::Layout;
use super::medium::{Medium, failed_to, is_absent};
use super::os::{Access, Lock};
use super::report::{FileReport, Status};
use super::run::{Halt, Run, Step, locked};
use super::sidecar::{Flaw, Sidecar};
use super::tree::{Entry, Found};

/// A file up to this size is one stripe under the default code, and so the work of one thread.
const SMALL_FILE_BYTES: u64 = 32 << 20;
const SMALL_RECORD_BYTES: u64 = 512 << 10;

/// Either the thing itself, or the last word on the file.
pub(super) enum Opened<T> {
    Yes(T),
    No(FileReport),
}

pub(super) struct Subject<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) entry: &'a Entry,
    pub(super) medium: Medium,
    pub(super) sidecar_path: PathBuf,
    _lock: Lock,
    _turn: (Option<RwLockReadGuard<'a, ()>>, Option<RwLockWriteGuard<'a, ()>>),
}

impl<'a> Subject<'a> {
    pub(super) fn open(
        run: &'a Run<'a>,
        entry: &'a Entry,
        access: Access,
        uncached: bool,
    ) -> Step<Opened<Self>> {
        let without_file = |what: Option<&str>| {
            let report = |status| FileReport::new(&entry.path, status, 0);
            Ok(Opened::No(match (entry.was_protected, what) {
                (true, None) => report(Status::Missing),
                (true, Some(what)) => {
                    report(Status::Missing).saying(format!("{what} is in its place"))
                }
                (false, Some(what)) => report(Status::Skipped).saying(format!("it is {what}")),
                (false, None) => report(Status::Error).saying("there is no such file or folder"),
            }))
        };
        match &entry.found {
            Found::File | Found::Nothing => {}
            Found::Other(what) => return without_file(Some(what)),
            Found::Trouble(status, cause) => {
                return Ok(Opened::No(FileReport::new(&entry.path, *status, 0).saying(cause)));
            }
        }
        let mut medium = match Medium::open(&entry.path, uncached) {
            Ok(medium) if medium.metadata.is_file() => medium,
            Ok(_) => return without_file(Some("a folder or a special file")),
            Err(error) if is_absent(&error) => return without_file(None),
            Err(error) => return Err(failed_to("open", &entry.path)(error).into()),
        };
        // The turn comes before the lock, so that two names of one file cannot wait for each other.
        let turn = if medium.len() > SMALL_FILE_BYTES {
            (None, Some(run.turn.write().unwrap_or_else(PoisonError::into_inner)))
        } else {
            (Some(run.turn.read().unwrap_or_else(PoisonError::into_inner)), None)
        };
        let lock = run.lock(&medium.file, &entry.path, access)?;
        medium.look_again()?;
        let sidecar_path = entry.sidecar();
        Ok(Opened::Yes(Self { run, entry, medium, sidecar_path, _lock: lock, _turn: turn }))
    }

    pub(super) fn report(&self, status: Status) -> FileReport {
        FileReport::new(&self.entry.path, status, self.medium.len())
    }

    /// The report has the status `Unprotected` if there is no sidecar at all.
    pub(super) fn open_sidecar(&self) -> Step<Opened<Sidecar>> {
        let path = &self.sidecar_path;
        let medium = match Medium::open(path, self.medium.uncached) {
            Ok(medium) if medium.metadata.is_file() => medium,
            Ok(_) => return Err(Halt::Failed(format!("{} is not a regular file", path.display()))),
            Err(error) if is_absent(&error) => {
                let report = self.report(Status::Unprotected);
                let gone = "its sidecar is gone, so it can no longer be checked";
                return Ok(Opened::No(if self.entry.was_protected {
                    report.saying(gone)
                } else {
                    report
                }));
            }
            Err(error) => return Err(failed_to("open", path)(error).into()),
        };
        Ok(match Sidecar::open(medium, &self.run.codes)? {
            Ok(sidecar) => Opened::Yes(sidecar),
            Err(flaw @ Flaw::Newer(_)) => {
                let cause = format!("the sidecar {} {flaw}: use a newer hdecc", path.display());
                Opened::No(self.report(Status::Error).saying(cause))
            }
            Err(flaw) => {
                let report =
                    FileReport { sidecar_damaged: true, ..self.report(Status::Unrepairable) };
                Opened::No(report.saying(format!(
                    "the sidecar {} {flaw}, so the file can no longer be checked; if you trust the \
                     file, delete the sidecar and protect it again",
                    path.display()
                )))
            }
        })
    }

    /// To be held while the layout's records are in memory.
    pub(super) fn room_for(&self, layout: &Layout) -> Option<MutexGuard<'a, ()>> {
        (layout.largest_record() > SMALL_RECORD_BYTES).then(|| locked(&self.run.large_records))
    }

    /// Discards the outcome of reading a file that was written to meanwhile.
    pub(super) fn unless_changed<T>(&self, outcome: Step<T>) -> Step<T> {
        if !matches!(outcome, Err(Halt::Interrupted)) && self.medium.has_changed()? {
            return Err(Halt::Changed);
        }
        outcome
    }
}
