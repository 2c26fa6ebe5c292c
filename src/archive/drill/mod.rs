//! A rehearsal on a temporary copy: protect, damage, scrub, repair and compare.

mod faults;
mod specimen;

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::Serialize;

use super::medium::Medium;
use super::options::Options;
use super::plan::{Planner, prepare};
use super::report::{FileReport, Observer, Status, Summary};
use super::run::locked;
use super::{protect, repair, scrub};
use crate::{Engine, Error, Result};
use specimen::Specimen;

/// One kind of damage, and what came of it.
#[derive(Serialize)]
pub struct Trial {
    /// The damage, in words.
    pub trial: String,
    /// Whether the protection claims to survive it.
    pub promised: bool,
    /// What scrub said.
    pub scrub: Status,
    /// What repair said.
    pub repair: Status,
    /// Whether the copy and its sidecar then had their original bytes.
    pub identical: bool,
    /// Whether the damage was found, any promise kept, and no byte made worse.
    pub passed: bool,
}

/// A protected copy, ready for damage.
pub struct Drill<'a> {
    specimen: Specimen,
    options: Options,
    engine: &'a dyn Engine,
    observer: &'a dyn Observer,
    faults: std::vec::IntoIter<faults::Fault>,
}

type Action = fn(&[PathBuf], &Options, &dyn Engine, &dyn Observer) -> Result<Summary>;

impl<'a> Drill<'a> {
    /// Copies `original`, or generates a volume, and protects that. Returns protect's report too.
    pub fn prepare(
        original: Option<&Path>,
        options: &Options,
        engine: &'a dyn Engine,
        observer: &'a dyn Observer,
    ) -> Result<(Self, FileReport)> {
        let planner = Planner::new(&options.protection)?;
        let specimen = Specimen::new(original)?;
        let medium = Medium::open(&specimen.path, false).map_err(specimen.failed("open"))?;
        let prepared = prepare(&planner, &options.protection, &medium)?;
        let faults = faults::for_cover(&prepared.cover, &prepared.header.layout).into_iter();
        let options = Options { store: None, shard: None, ..options.clone() };
        let drill = Self { specimen, options, engine, observer, faults };
        let report = drill.act(protect)?;
        Ok((drill, report))
    }

    fn act(&self, action: Action) -> Result<FileReport> {
        let keeper = Keeper { observer: self.observer, report: Mutex::default() };
        action(std::slice::from_ref(&self.specimen.path), &self.options, self.engine, &keeper)?;
        match locked(&keeper.report).take() {
            Some(report) if report.status != Status::Error => Ok(report),
            report => {
                let cause =
                    report.and_then(|report| report.message).unwrap_or("interrupted".into());
                Err(Error::Io {
                    action: "drill on",
                    path: self.specimen.path.clone(),
                    source: std::io::Error::other(cause),
                })
            }
        }
    }

    fn run(&self, fault: &faults::Fault) -> Result<Trial> {
        let injury = self.specimen.injure(&fault.harm)?;
        let scrub = self.act(scrub)?.status;
        let repair = self.act(repair)?.status;
        let outcome = self.specimen.examine_and_restore(&injury)?;
        let passed = match (scrub, repair) {
            (Status::Repairable, Status::Repaired) => outcome.is_identical,
            (Status::Unrepairable, Status::Unrepairable) => !fault.promised && outcome.is_no_worse,
            // Zeroing what was zeros already is no damage.
            (Status::Clean, Status::Clean) => injury.is_harmless() && outcome.is_identical,
            _ => false,
        };
        let (trial, promised) = (fault.name.clone(), fault.promised);
        Ok(Trial { trial, promised, scrub, repair, identical: outcome.is_identical, passed })
    }
}

impl Iterator for Drill<'_> {
    type Item = Result<Trial>;

    fn next(&mut self) -> Option<Self::Item> {
        self.faults.next().map(|fault| self.run(&fault))
    }
}

/// Keeps the one report, and passes the progress on.
struct Keeper<'a> {
    observer: &'a dyn Observer,
    report: Mutex<Option<FileReport>>,
}

impl Observer for Keeper<'_> {
    fn listed(&self, files: usize, bytes: &dyn Fn() -> u64) {
        self.observer.listed(files, bytes);
    }

    fn advanced(&self, bytes: u64) {
        self.observer.advanced(bytes);
    }

    fn report(&self, report: &FileReport) {
        *locked(&self.report) = Some(report.clone());
    }

    fn should_stop(&self) -> bool {
        self.observer.should_stop()
    }
}
