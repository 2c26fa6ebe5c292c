//! What the threads of one run share, and how files are handed out to them.

use std::collections::BTreeMap;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use std::time::{Duration, Instant};

use super::options::Options;
use super::os::{self, Access, Lock};
use super::report::{FileReport, Observer, Status, Summary};
use super::sidecar::KnownCodes;
use super::tree::Entry;
use super::vouched::VouchedTimes;
use crate::engine::CpuEngine;
use crate::{Engine, Error};

/// More readers than this gain nothing on any medium, and each holds memory.
const MAX_THREADS: usize = 16;
const LOCK_PATIENCE: Duration = Duration::from_secs(30);
const NAP: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Protect,
    Scrub,
    Repair,
}

/// Why the work on one file ended early.
#[derive(Debug)]
pub(super) enum Halt {
    Failed(String),
    /// The file was written to while it was being read.
    Changed,
    Interrupted,
}

impl Halt {
    pub(super) fn unsteady() -> Self {
        Self::Failed(
            "two reads of the same bytes differ; suspect the disk, its cable or the memory".into(),
        )
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error.to_string())
    }
}

pub(super) type Step<T> = Result<T, Halt>;

/// A panic elsewhere ends the run anyway, so poison needs no handling of its own.
pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Run<'a> {
    pub(super) purpose: Purpose,
    pub(super) options: &'a Options,
    pub(super) engine: &'a dyn Engine,
    pub(super) observer: &'a dyn Observer,
    /// Checks the work of a GPU.
    pub(super) witness: CpuEngine,
    pub(super) codes: KnownCodes,
    pub(super) vouched: VouchedTimes,
    /// How many threads read one large file.
    pub(super) threads: usize,
    /// How many small files are worked on at once.
    pub(super) workers: usize,
    /// Small files share this. A large one holds it alone, and has all the threads to itself.
    pub(super) turn: RwLock<()>,
    /// Held while a small file has large records in memory.
    pub(super) large_records: Mutex<()>,
    /// Held while a stripe is being mended, which may take tens of MiB.
    pub(super) mending: Mutex<()>,
    paid_until: Mutex<Instant>,
}

impl<'a> Run<'a> {
    pub(super) fn new(
        purpose: Purpose,
        options: &'a Options,
        engine: &'a dyn Engine,
        observer: &'a dyn Observer,
    ) -> Self {
        let threads = options.threads.or_else(|| std::thread::available_parallelism().ok());
        let threads = threads.map_or(1, NonZeroUsize::get).min(MAX_THREADS);
        // Small uncached reads spend their time waiting for the medium.
        let waits = purpose != Purpose::Protect && !options.cached && options.threads.is_none();
        Self {
            options,
            engine,
            observer,
            witness: CpuEngine::with_threads(NonZeroUsize::MIN),
            codes: KnownCodes::default(),
            vouched: VouchedTimes::new(options.state.as_deref()),
            threads,
            workers: if waits { MAX_THREADS.min(4 * threads) } else { threads },
            purpose,
            turn: RwLock::default(),
            large_records: Mutex::default(),
            mending: Mutex::default(),
            paid_until: Mutex::new(Instant::now()),
        }
    }

    pub(super) fn check_stop(&self) -> Step<()> {
        if self.observer.should_stop() { Err(Halt::Interrupted) } else { Ok(()) }
    }

    /// Waits until the rate limit allows `bytes` more to be read.
    pub(super) fn throttle(&self, bytes: usize) -> Step<()> {
        if let Some(rate) = self.options.limit_rate {
            let due = {
                let mut paid_until = locked(&self.paid_until);
                // Time spent reading counts, but a long pause earns no burst.
                let earliest = Instant::now().checked_sub(5 * NAP).unwrap_or(*paid_until);
                let cost = Duration::from_secs_f64(bytes as f64 / rate.get() as f64);
                *paid_until = earliest.max(*paid_until) + cost;
                *paid_until
            };
            while let Some(rest) = due.checked_duration_since(Instant::now()) {
                self.check_stop()?;
                std::thread::sleep(rest.min(NAP));
            }
        }
        self.check_stop()
    }

    pub(super) fn lock(&self, file: &File, path: &Path, access: Access) -> Step<Lock> {
        let mut waited = Duration::ZERO;
        loop {
            if let Some(lock) = os::try_lock(file, path, access) {
                return Ok(lock);
            }
            if waited == Duration::from_secs(1) {
                self.observer
                    .notice(&format!("waiting for another program to unlock {}", path.display()));
            } else if waited >= LOCK_PATIENCE {
                return Err(Halt::Failed("another program has it locked; try again later".into()));
            }
            self.check_stop()?;
            std::thread::sleep(NAP);
            waited += NAP;
        }
    }

    /// Works on the entries in parallel, and reports them in order. One failure stops no other.
    pub(super) fn each(
        &self,
        entries: &[Entry],
        work: impl Fn(&Entry) -> Step<FileReport> + Sync,
    ) -> Summary {
        let size = |entry: &Entry| entry.path.metadata().map_or(0, |file| file.len());
        self.observer
            .listed(entries.len(), &|| entries.iter().map(size).fold(0, u64::saturating_add));
        let next = AtomicUsize::new(0);
        let done = Mutex::new(Done::default());
        let worker = || {
            while !self.observer.should_stop() {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(entry) = entries.get(index) else { break };
                let plain = |status| FileReport::new(&entry.path, status, size(entry));
                let report = match work(entry) {
                    Ok(report) => report,
                    Err(Halt::Failed(cause)) => plain(Status::Error).saying(cause),
                    Err(Halt::Changed) => plain(Status::Modified)
                        .saying("it changed while it was being read; try again when it is at rest"),
                    Err(Halt::Interrupted) => break,
                };
                let mut done = locked(&done);
                done.waiting.insert(index, report);
                while let Some(report) = done.pop_in_order() {
                    self.tell(&mut done.summary, &report);
                }
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..self.workers.min(entries.len()) {
                scope.spawn(worker);
            }
            worker();
        });
        let Done { waiting, mut summary, .. } = std::mem::take(&mut *locked(&done));
        waiting.values().for_each(|report| self.tell(&mut summary, report));
        // A walk that was stopped leaves too few entries, so their count alone cannot tell.
        summary.interrupted = self.observer.should_stop();
        summary
    }

    pub(super) fn tell(&self, summary: &mut Summary, report: &FileReport) {
        summary.add(report);
        self.observer.report(report);
    }
}

#[derive(Default)]
struct Done {
    waiting: BTreeMap<usize, FileReport>,
    summary: Summary,
}

impl Done {
    fn pop_in_order(&mut self) -> Option<FileReport> {
        self.waiting.remove(&(self.summary.files() as usize))
    }
}
