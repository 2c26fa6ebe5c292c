//! Writing sidecars.

use std::collections::HashMap;
use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use super::check::Check;
use super::draft::Draft;
use super::journal::Journal;
use super::links::Links;
use super::measure::Pass;
use super::medium::{Medium, failed_to, is_absent};
use super::options::{Options, Protection};
use super::os::{self, Access};
use super::plan::{Planner, Prepared, prepare};
use super::report::{FileReport, Observer, Status, Summary};
use super::rewrite::rewrite_sidecar;
use super::run::{Halt, Purpose, Run, Step, locked};
use super::sidecar::{self, Header, Sidecar, SidecarWriter};
use super::subject::{Opened, Subject};
use super::time::Time;
use super::tree::{Entry, Listing, Membership};
use super::{findings, names};
use crate::{Backend, Engine, Result};

/// After this many new sidecars, one sync of the file system at the end is cheaper than one each.
const SYNCED_SINGLY: usize = 32;
/// Of a file's stripes that a GPU measures, the first and then one in this many are confirmed.
const SAMPLE_EVERY: u64 = 8;

/// Writes a sidecar for each file that has none. It never changes a file, and never replaces the
/// sidecar of one that has rotted.
///
/// The error is for a request that cannot begin. Trouble with one file is in that file's report.
pub fn protect(
    paths: &[impl AsRef<Path>],
    options: &Options,
    engine: &dyn Engine,
    observer: &dyn Observer,
) -> Result<Summary> {
    let run = Run::new(Purpose::Protect, options, engine, observer);
    let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
    let planner = Planner::new(&options.protection)?;
    let listing = Listing::of(&run, &paths)?;
    let protector = Protector {
        planner,
        links: Links::new(&listing.entries),
        written: AtomicUsize::new(0),
        unsynced: Mutex::default(),
    };
    let mut summary =
        run.each(&listing.entries, |entry| {
            match Subject::open(&run, entry, Access::Exclusive, false)? {
                Opened::No(report) if report.status == Status::Missing && options.forget => {
                    forget(&run, entry)?;
                    entry.membership.get_or_init(|| Membership::Forgotten);
                    Ok(FileReport { status: Status::Skipped, ..report }
                        .saying("it is missing, and now forgotten"))
                }
                Opened::No(report) if report.status == Status::Missing => Ok(report
                    .saying("if it was deleted on purpose, `hdecc protect --forget` forgets it")),
                Opened::No(report) => Ok(report),
                Opened::Yes(subject) => {
                    let report = protector.protect_file(&subject)?;
                    entry.membership.get_or_init(|| Membership::Remembered);
                    Ok(report)
                }
            }
        });
    for member in locked(&protector.unsynced).values() {
        if let Err(error) = os::sync_file_system(member) {
            let cause = format!("cannot sync the new sidecars: {error}");
            run.tell(&mut summary, &FileReport::new(member, Status::Error, 0).saying(cause));
        }
    }
    listing.update_indexes(&run, &mut summary);
    Ok(summary)
}

fn forget(run: &Run<'_>, entry: &Entry) -> Step<()> {
    let path = entry.sidecar();
    let medium = match Medium::open(&path, false) {
        Err(error) if is_absent(&error) => return Ok(()),
        opened => opened.map_err(failed_to("open", &path))?,
    };
    // Somebody's own file may merely have a sidecar's name.
    if let Err(flaw) = Sidecar::open(medium, &run.codes)? {
        return Err(Halt::Failed(format!(
            "{} {flaw}, so it is left for you to delete",
            path.display()
        )));
    }
    Journal::remove(&names::journal(&path));
    Ok(fs::remove_file(&path).map_err(failed_to("remove", &path))?)
}

struct Protector<'a> {
    planner: Planner,
    links: Links<'a>,
    written: AtomicUsize,
    /// A folder on each file system that holds sidecars which are not yet durable.
    unsynced: Mutex<HashMap<u64, PathBuf>>,
}

impl Protector<'_> {
    fn protect_file(&self, subject: &Subject<'_>) -> Step<FileReport> {
        subject.medium.settle();
        match subject.open_sidecar()? {
            Opened::Yes(sidecar) => self.revisit(subject, sidecar),
            Opened::No(report) if report.status == Status::Unprotected => {
                let (draft, report) =
                    self.draft_sidecar(subject, &subject.run.options.protection)?;
                self.publish_new(draft)?;
                Ok(match subject.entry.was_protected {
                    true => report.saying(
                        "its earlier sidecar is gone, so it is protected as it is now, unchecked",
                    ),
                    false => report,
                })
            }
            Opened::No(report) => Ok(report),
        }
    }

    fn revisit(&self, subject: &Subject<'_>, mut sidecar: Sidecar) -> Step<FileReport> {
        let options = subject.run.options;
        let (medium, header) = (&subject.medium, sidecar.header.clone());
        let has_new_time = !medium.modified().could_be(header.modified);
        let wants_other_code = !matches!(options.protection, Protection::Default)
            && self.header_for(subject, &options.protection)?.0.layout != header.layout;
        let kept = |remark: &str| {
            let other_code =
                "it has another code than the one asked for, which `--update` would change";
            let report = subject.report(Status::Protected).saying(remark);
            if wants_other_code { report.saying(other_code) } else { report }
        };
        let recodes = wants_other_code && options.update;
        // A program that wrote and then put the modification time back still moved the change time.
        let is_untouched = os::change_time(&medium.metadata)
            .is_none_or(|changed| Time::from_parts(changed) < sidecar.source().modified());
        if !has_new_time && is_untouched && medium.len() == header.layout.file_bytes() && !recodes {
            return Ok(kept("it already has a sidecar, and was not read"));
        }

        match Check::default().run(subject, &mut sidecar, &mut ())? {
            None if !options.update => return Ok(findings::edited(subject)),
            Some(findings) if !findings.is_clean() => {
                let report = findings.report(subject, &header, false);
                return Ok(report.saying("its sidecar is kept: run `hdecc repair`"));
            }
            Some(_) if has_new_time && !recodes => {
                if !rewrite_sidecar(subject, &mut sidecar, &[], medium.modified())? {
                    return Err(Halt::unsteady());
                }
                Journal::remove(&names::journal(&subject.sidecar_path));
                return Ok(kept(
                    "its content is as protected, and its new modification time is recorded",
                ));
            }
            Some(_) if !recodes => {
                let _ = os::restrict_like(&sidecar.source().file, &medium.metadata);
                // Spares the next run from reading the file again.
                let _ = sidecar.source().file.set_modified(SystemTime::now());
                return Ok(kept("it already has a sidecar, and matches it"));
            }
            _ => {}
        }
        let protection = match &options.protection {
            Protection::Default => self.planner.protection_of(&header),
            asked => asked.clone(),
        };
        let (draft, report) = self.draft_sidecar(subject, &protection)?;
        draft.publish()?;
        Journal::remove(&names::journal(&subject.sidecar_path));
        Ok(report.saying("its sidecar is renewed"))
    }

    /// The header less its digest, and the report for when the sidecar is written.
    fn header_for(
        &self,
        subject: &Subject<'_>,
        protection: &Protection,
    ) -> Step<(Header, FileReport)> {
        let Prepared { header, cover, note } = prepare(&self.planner, protection, &subject.medium)?;
        let report = FileReport {
            sidecar_bytes: Some(sidecar::file_bytes(&header)),
            survives: Some(cover.to_string()),
            message: note,
            ..subject.report(Status::Protected)
        };
        Ok((header, report))
    }

    fn draft_sidecar(
        &self,
        subject: &Subject<'_>,
        protection: &Protection,
    ) -> Step<(Draft, FileReport)> {
        let (header, report) = self.header_for(subject, protection)?;
        let _room = subject.room_for(&header.layout);
        let pass = Pass::new(subject.run, &subject.medium, None);
        let (mut writer, used_gpu) = write_records(subject, pass, &header)?;
        // A GPU that has been given up may also have erred where no sample fell.
        if used_gpu && pass.engine.backend() != Backend::Gpu {
            drop(writer);
            writer = write_records(subject, pass.on_cpu(), &header)?.0;
        }
        if let Some(other) =
            self.links.dissenter(subject, &Header { digest: writer.digest(), ..header })
        {
            let other = other.display();
            return Err(Halt::Failed(format!(
                "it is a hard link to {other}, which has rotted: repair that first"
            )));
        }
        Ok((writer.finish()?, report))
    }

    fn publish_new(&self, draft: Draft) -> Result<()> {
        if !os::SYNCS_FILE_SYSTEMS || self.written.fetch_add(1, Ordering::Relaxed) < SYNCED_SINGLY {
            return draft.publish();
        }
        let metadata = draft.file.metadata().map_err(failed_to("examine", &draft.destination))?;
        locked(&self.unsynced)
            .entry(os::file_system_id(&metadata))
            .or_insert_with(|| names::folder_of(&draft.destination).to_owned());
        draft.publish_unsynced()
    }
}

/// The sidecar with all its records, and whether a GPU had a part in it.
fn write_records(
    subject: &Subject<'_>,
    pass: Pass<'_>,
    header: &Header,
) -> Step<(SidecarWriter, bool)> {
    let draft =
        Draft::create(&subject.sidecar_path, &subject.medium.metadata).map_err(|error| {
            let hint = if subject.run.options.store.is_none() {
                "; `--store DIR` keeps sidecars elsewhere"
            } else {
                ""
            };
            Halt::Failed(format!("{error}{hint}"))
        })?;
    let (mut writer, mut gpu_stripes) = (SidecarWriter::new(draft, header.clone()), 0);
    let written =
        pass.stripes(&header.layout, 0..header.layout.stripes(), |stripe, mut measured| {
            if let Some(offset) = measured.unreadable.first() {
                return Err(Halt::Failed(format!("the sector at byte {offset} cannot be read")));
            }
            let is_sample = measured.by_gpu && gpu_stripes % SAMPLE_EVERY == 0;
            gpu_stripes += u64::from(measured.by_gpu);
            if is_sample || subject.run.options.verify {
                measured = pass.confirm(stripe, measured)?;
            }
            writer.append(&measured.record)?;
            Ok(ControlFlow::Continue(()))
        });
    subject.unless_changed(written)?;
    Ok((writer, gpu_stripes > 0))
}
