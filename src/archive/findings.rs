//! What a check found, and how it is put to the user.

use std::ops::Range;

use super::damage::DamageList;
use super::format::{has_extension, tensors};
use super::journal::BadBlock;
use super::medium::Buffer;
use super::report::{FileReport, Status};
use super::sidecar::Header;
use super::subject::Subject;

/// Patches this near the start are kept, so that a damaged header can still be read.
const HEAD_BYTES: u64 = 16 << 20;

#[derive(Default)]
pub(super) struct Findings {
    pub(super) damage: DamageList,
    pub(super) patches: u64,
    pub(super) unreadable_sectors: usize,
    /// Bytes past the protected length. No hash speaks for or against them.
    pub(super) surplus: Range<u64>,
    pub(super) sidecar_damage: Option<String>,
    /// Stripes whose stored syndromes are wrong for bytes that the stored hashes confirm.
    pub(super) wrong_syndromes: Vec<u64>,
    head_patches: Vec<(u64, Vec<u8>)>,
}

impl Findings {
    pub(super) fn note(&mut self, block: BadBlock) {
        let Some((start, bytes)) = block.patch else { return };
        self.patches += 1;
        if block.offset < HEAD_BYTES {
            self.head_patches.push((block.offset + start as u64, bytes));
        }
    }

    pub(super) fn is_clean(&self) -> bool {
        self.damage.is_empty()
            && self.surplus.is_empty()
            && self.sidecar_damage.is_none()
            && self.wrong_syndromes.is_empty()
    }

    /// Whether a repair removes the surplus: only by force, and only if all else can be mended.
    pub(super) fn cuts_surplus(&self, force: bool) -> bool {
        force && !self.damage.any_lost() && !self.surplus.is_empty()
    }

    /// The report of a scrub. `cuts_surplus` says whether a repair would remove the surplus.
    pub(super) fn report(
        mut self,
        subject: &Subject<'_>,
        header: &Header,
        cuts_surplus: bool,
    ) -> FileReport {
        let mut report =
            FileReport::new(&subject.entry.path, Status::Clean, header.layout.file_bytes());
        if self.is_clean() {
            return report;
        }
        if let Some(damage) = &self.sidecar_damage {
            report.sidecar_damaged = true;
            report = report.saying(damage);
            if self.damage.is_empty() && self.surplus.is_empty() {
                report = report.saying("the data is intact");
            }
        }
        if self.unreadable_sectors > 0 {
            let count = self.unreadable_sectors;
            report = report.saying(format!("{count} of its 4 KiB sectors could not be read"));
        }
        let short_by = report.bytes.saturating_sub(subject.medium.len());
        if short_by > 0 {
            report = report.saying(format!("it was found {short_by} bytes short"));
        }
        if !self.surplus.is_empty() {
            let extra = self.surplus.end - self.surplus.start;
            report = report.saying(format!("it was found {extra} bytes too long"));
            if !cuts_surplus {
                report =
                    report.saying("`hdecc repair --force` cuts them off if all else can be mended");
            }
            self.damage.push(self.surplus.clone(), !cuts_surplus);
        }
        if !self.damage.is_exact() {
            report = report.saying("there are so many damaged ranges that near ones are merged");
        }
        report.status =
            if self.damage.any_lost() { Status::Unrepairable } else { Status::Repairable };
        report.damage = self.damage.named(header.npy.as_ref(), &self.tensors(subject));
        report
    }

    fn tensors(&self, subject: &Subject<'_>) -> Vec<(Range<u64>, String)> {
        if self.damage.is_empty() || !has_extension(&subject.entry.path, "safetensors") {
            return Vec::new();
        }
        let read_mended = |length: usize| {
            let mut head = subject
                .medium
                .read(0, length, &mut Buffer::default(), &mut Vec::new())
                .ok()?
                .to_vec();
            for (offset, bytes) in &self.head_patches {
                head.iter_mut()
                    .skip(*offset as usize)
                    .zip(bytes)
                    .for_each(|(found, right)| *found = *right);
            }
            Some(head)
        };
        tensors::list(read_mended).unwrap_or_default()
    }
}

pub(super) fn edited(subject: &Subject<'_>) -> FileReport {
    subject.report(Status::Modified).saying(
        "its content and its modification time both changed, which looks like an edit: \
         `hdecc protect --update` accepts the new content, and `hdecc repair --force` undoes a small edit",
    )
}
