//! Restoring damaged files, in place or into a copy.

use std::path::{Path, PathBuf};

use super::check::{Check, Listener};
use super::draft::Draft;
use super::findings::{self, Findings};
use super::journal::{BadBlock, Before, Journal, JournalWriter};
use super::links::Links;
use super::measure::write_sparsely;
use super::medium::{Buffer, Medium, failed_to};
use super::options::Options;
use super::os::Access;
use super::patch::Work;
use super::report::{FileReport, Observer, Status, Summary};
use super::rewrite::rewrite_sidecar;
use super::run::{Halt, Purpose, Run, Step};
use super::sidecar::Sidecar;
use super::subject::{Opened, Subject};
use super::tree::{Entry, Listing};
use super::{names, os, patch};
use crate::{Engine, Error, Result};

/// Mends files and sidecars. No byte is written unless its block then has the stored hash.
///
/// The error is for a request that cannot begin. Trouble with one file is in that file's report.
pub fn repair(
    paths: &[impl AsRef<Path>],
    options: &Options,
    engine: &dyn Engine,
    observer: &dyn Observer,
) -> Result<Summary> {
    let run = Run::new(Purpose::Repair, options, engine, observer);
    let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
    if options.output.is_some() && paths.len() != 1 {
        return Err(Error::invalid("output", "it takes the copy of exactly one file or folder"));
    }
    let listing = Listing::of(&run, &paths)?;
    let links = Links::new(&listing.entries);
    let mut summary = run.each(&listing.entries, |entry| {
        let report = repair_file(&run, entry, &links)?;
        let is_left_out = options.output.is_some() && report.output.is_none();
        Ok(if is_left_out { report.saying("it was not copied") } else { report })
    });
    if options.output.is_none() {
        listing.update_indexes(&run, &mut summary);
    }
    Ok(summary)
}

fn repair_file(run: &Run<'_>, entry: &Entry, links: &Links<'_>) -> Step<FileReport> {
    let subject = match Subject::open(run, entry, Access::Exclusive, !run.options.cached)? {
        Opened::Yes(subject) => subject,
        Opened::No(report) => return Ok(report),
    };
    let sidecar = match subject.open_sidecar()? {
        Opened::Yes(sidecar) => sidecar,
        Opened::No(report) => return Ok(report),
    };
    let journal = Journal::open(&names::journal(&subject.sidecar_path), sidecar.header.digest)?;
    let now = Before { modified: subject.medium.modified(), length: subject.medium.len() };
    let was_killed = journal.is_some();
    let before = journal.map_or(now, |journal| Before { length: now.length, ..journal.before });
    let Some(output) = &run.options.output else {
        return in_place(subject, sidecar, before, was_killed, links);
    };
    let names_folder =
        output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
    let copy = if entry.root.is_tree || names_folder {
        output.join(&entry.relative)
    } else {
        output.clone()
    };
    into_copy(&subject, sidecar, before, copy)
}

impl Listener for JournalWriter {
    fn bad_block(&mut self, block: &BadBlock) -> Step<()> {
        Ok(self.append(block)?)
    }
}

fn in_place(
    mut subject: Subject<'_>,
    mut sidecar: Sidecar,
    before: Before,
    was_killed: bool,
    links: &Links<'_>,
) -> Step<FileReport> {
    let force = subject.run.options.force;
    let header = sidecar.header.clone();
    let has_new_time = !before.modified.could_be(header.modified);
    if has_new_time {
        subject.medium.settle();
    }
    let journal_path = names::journal(&subject.sidecar_path);
    let mut journal =
        JournalWriter::new(journal_path.clone(), &subject.medium.metadata, header.digest, before);
    let Some(findings) =
        Check { force, ..Check::default() }.run(&subject, &mut sidecar, &mut journal)?
    else {
        return Ok(findings::edited(&subject));
    };
    let cuts_surplus = findings.cuts_surplus(force);
    let (patches, wrong_syndromes) = (findings.patches, findings.wrong_syndromes.clone());
    let report = findings.report(&subject, &header, cuts_surplus);
    if patches > 0
        && report.status == Status::Unrepairable
        && !subject.run.vouched.cover(&subject.medium, &header)
        && !was_killed
    {
        return Ok(report.saying(
            "it looks edited, and undoing only part of an edit would leave neither version, so \
             nothing was written; `--output` mends what it can in a copy",
        ));
    }
    let writes = patches > 0 || cuts_surplus || was_killed;
    if writes {
        let length = cuts_surplus.then(|| header.layout.file_bytes());
        let work = Work {
            journal: &journal_path,
            digest: header.digest,
            patches,
            length,
            modified: before.modified,
        };
        let outcome = match links.dissenter(&subject, &header) {
            Some(other) => Err(Halt::Failed(format!(
                "it is a hard link to {}, whose sidecar disagrees: delete the one that was made later",
                other.display()
            ))),
            None => patch::patch_in_place(&subject, journal, &work),
        };
        match outcome {
            Err(Halt::Failed(cause)) => {
                let status = if report.status == Status::Unrepairable {
                    report.status
                } else {
                    Status::Error
                };
                return Ok(FileReport { status, ..report }
                    .saying(cause)
                    .saying("`--output` writes a mended copy elsewhere"));
            }
            outcome => outcome?,
        }
        subject.medium.look_again()?;
    }

    let mut report = after_mending(report);
    let adopts_time = has_new_time && report.status != Status::Unrepairable;
    if report.sidecar_damaged || adopts_time {
        let modified = if adopts_time { before.modified } else { header.modified };
        report = match rewrite_sidecar(&subject, &mut sidecar, &wrong_syndromes, modified) {
            Ok(true) if report.sidecar_damaged => report.saying("the sidecar was healed"),
            Ok(true) => report,
            Ok(false) => FileReport { status: Status::Unrepairable, ..report }
                .saying("the sidecar cannot be healed while the data it lost is in doubt"),
            Err(Halt::Failed(cause))
                if report.sidecar_damaged && report.status != Status::Unrepairable =>
            {
                FileReport { status: Status::Error, ..report }
                    .saying(format!("the data is whole, but {cause}"))
            }
            Err(Halt::Failed(cause)) => report.saying(cause),
            Err(halt) => return Err(halt),
        };
    }
    if writes {
        Journal::remove(&journal_path);
    }
    Ok(report)
}

/// Patches the copy as the check goes.
struct Copy {
    target: Medium,
    buffer: Buffer,
    /// How much of the copy holds real bytes.
    length: u64,
}

impl Listener for Copy {
    fn bad_block(&mut self, block: &BadBlock) -> Step<()> {
        if block.patch.is_some() {
            self.length = self.length.max(block.offset + block.length as u64);
        }
        patch::apply(&mut self.target, block, &mut self.buffer)
    }
}

fn into_copy(
    subject: &Subject<'_>,
    mut sidecar: Sidecar,
    before: Before,
    output: PathBuf,
) -> Step<FileReport> {
    let refuse_existing = || match output.symlink_metadata() {
        // An empty file, such as `mktemp` makes, has nothing to lose.
        Ok(file)
            if file.is_file()
                && file.len() == 0
                && !os::is_same_file(&file, &subject.medium.metadata) =>
        {
            Ok(())
        }
        Ok(_) => Err(Halt::Failed(format!(
            "{} exists, and repair never overwrites another file",
            output.display()
        ))),
        Err(_) => Ok(()),
    };
    refuse_existing()?;
    let (source, force) = (&subject.medium, subject.run.options.force);
    let draft = Draft::create_copy(&output, source)?;
    let resize = |length| draft.file.set_len(length).map_err(failed_to("write", &output));
    resize(source.len())?;
    let target = draft.file.try_clone().and_then(|file| Medium::of(file, &output, false));
    let target = target.map_err(failed_to("write", &output))?;
    let mut copy = Copy { target, buffer: Buffer::default(), length: source.len() };
    let check = Check { force, copy: Some(&draft), ..Check::default() };
    let Some(findings) = check.run(subject, &mut sidecar, &mut copy)? else {
        return Ok(findings::edited(subject));
    };
    let cuts_surplus = findings.cuts_surplus(force);
    if cuts_surplus {
        copy.length = findings.surplus.start;
    } else {
        copy_surplus(subject, &findings, &draft)?;
    }
    resize(copy.length)?;
    patch::restore_attributes(&draft.file, source, before.modified)?;
    refuse_existing()?;
    draft.publish()?;

    let mut report = findings.report(subject, &sidecar.header, cuts_surplus);
    if report.sidecar_damaged {
        report = report.saying("with `--output` the sidecar is left as it is");
    }
    if !report.damage.is_empty() {
        report = after_mending(report);
    }
    Ok(FileReport { output: Some(output), ..report })
}

fn copy_surplus(subject: &Subject<'_>, findings: &Findings, draft: &Draft) -> Step<()> {
    const PIECE: usize = 1 << 20;
    let mut buffer = Buffer::default();
    for offset in findings.surplus.clone().step_by(PIECE) {
        subject.run.throttle(PIECE)?;
        let length = (findings.surplus.end - offset).min(PIECE as u64) as usize;
        write_sparsely(
            draft,
            subject.medium.read(offset, length, &mut buffer, &mut Vec::new())?,
            offset,
        )?;
    }
    Ok(())
}

/// Turns a scrub's report into that of the repair which follows it.
fn after_mending(mut report: FileReport) -> FileReport {
    match report.status {
        Status::Repairable => report.status = Status::Repaired,
        Status::Unrepairable => {
            (report.damage, report.mended) =
                report.damage.into_iter().partition(|damage| damage.lost);
        }
        _ => {}
    }
    report
}
