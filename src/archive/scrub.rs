//! Reading files back and reporting on them.

use std::path::Path;

use super::check::{Check, Listener};
use super::checkpoint::Checkpoint;
use super::findings;
use super::options::Options;
use super::os::Access;
use super::report::{FileReport, Observer, Status, Summary};
use super::run::{Purpose, Run, Step};
use super::subject::{Opened, Subject};
use super::tree::{Entry, Listing};
use crate::{Engine, Result};

/// Checks files, and the files under folders, against their sidecars. It changes neither.
///
/// The error is for a request that cannot begin. Trouble with one file is in that file's report.
pub fn scrub(
    paths: &[impl AsRef<Path>],
    options: &Options,
    engine: &dyn Engine,
    observer: &dyn Observer,
) -> Result<Summary> {
    let run = Run::new(Purpose::Scrub, options, engine, observer);
    let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
    let listing = Listing::of(&run, &paths)?;
    let checkpoint = Checkpoint::begin(&run, &paths);
    let summary = run.each(&listing.entries, |entry| scrub_file(&run, entry, checkpoint.as_ref()));
    if let Some(checkpoint) = checkpoint {
        checkpoint.end(&run, summary.interrupted);
    }
    Ok(summary)
}

struct Progress<'a> {
    run: &'a Run<'a>,
    checkpoint: Option<(&'a Checkpoint, u64)>,
}

impl Listener for Progress<'_> {
    fn clean_through(&mut self, stripe: u64) {
        if let Some((checkpoint, key)) = self.checkpoint {
            checkpoint.note(self.run, key, stripe + 1);
        }
    }
}

fn scrub_file(run: &Run<'_>, entry: &Entry, checkpoint: Option<&Checkpoint>) -> Step<FileReport> {
    let subject = match Subject::open(run, entry, Access::Shared, !run.options.cached)? {
        Opened::Yes(subject) => subject,
        Opened::No(report) => return Ok(report),
    };
    let mut sidecar = match subject.open_sidecar()? {
        Opened::Yes(sidecar) => sidecar,
        Opened::No(report) => return Ok(report),
    };
    let checkpoint =
        checkpoint.map(|checkpoint| (checkpoint, Checkpoint::key(&subject, &sidecar.header)));
    let skip_stripes = checkpoint.map_or(0, |(checkpoint, key)| checkpoint.clean_stripes(key));
    let has_new_time = !run.vouched.cover(&subject.medium, &sidecar.header);
    if has_new_time {
        subject.medium.settle();
    }
    let check = Check { skip_stripes, ..Check::default() };
    let Some(findings) = check.run(&subject, &mut sidecar, &mut Progress { run, checkpoint })?
    else {
        return Ok(findings::edited(&subject));
    };
    let mut report = findings.report(&subject, &sidecar.header, false);
    if skip_stripes > 0 {
        let last =
            sidecar.header.layout.stripe(skip_stripes.min(sidecar.header.layout.stripes()) - 1);
        report = report
            .saying(format!("resumed: its first {} bytes were checked earlier", last.bytes().end));
    }
    if has_new_time && report.status == Status::Clean {
        run.vouched.add(&subject.medium, &sidecar.header);
        report = report.saying(
            "its modification time is new, and `hdecc protect` records that in the sidecar",
        );
    }
    Ok(report)
}
