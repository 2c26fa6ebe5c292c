//! Comparing a file with its sidecar. Scrub, repair and a renewal by protect all begin here.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};

use super::damage::DamageList;
use super::draft::Draft;
use super::findings::Findings;
use super::journal::{BadBlock, Journal};
use super::layout::Stripe;
use super::measure::{Measured, Pass};
use super::medium::{self, Buffer};
use super::mend::{self, Fix, Suspect};
use super::names;
use super::run::{Step, locked};
use super::sidecar::{FileDigest, Record, Sidecar};
use super::subject::Subject;
use crate::algebra::xor_bytes;

/// Receives what a check finds, in file order.
pub(super) trait Listener {
    /// Everything up to and including this stripe is clean, in the file and in the sidecar.
    fn clean_through(&mut self, _stripe: u64) {}

    fn bad_block(&mut self, _block: &BadBlock) -> Step<()> {
        Ok(())
    }
}

impl Listener for () {}

#[derive(Clone, Copy, Default)]
pub(super) struct Check<'a> {
    /// Treat any difference as damage, whatever the modification time.
    pub(super) force: bool,
    /// So many stripes were found clean before.
    pub(super) skip_stripes: u64,
    /// Receives the bytes as they are read.
    pub(super) copy: Option<&'a Draft>,
}

impl Check<'_> {
    /// `None` if the file has been edited.
    pub(super) fn run(
        self,
        subject: &Subject<'_>,
        sidecar: &mut Sidecar,
        listener: &mut dyn Listener,
    ) -> Step<Option<Findings>> {
        let _room = subject.room_for(&sidecar.header.layout);
        subject.unless_changed(self.compare(subject, sidecar, listener))
    }

    fn compare(
        self,
        subject: &Subject<'_>,
        sidecar: &mut Sidecar,
        listener: &mut dyn Listener,
    ) -> Step<Option<Findings>> {
        let layout = sidecar.header.layout.clone();
        let (length, protected_length) = (subject.medium.len(), layout.file_bytes());
        let may_be_edited =
            !self.force && !subject.run.vouched.cover(&subject.medium, &sidecar.header);
        let journal = match may_be_edited {
            true => Journal::open(&names::journal(&subject.sidecar_path), sidecar.header.digest)?,
            false => None,
        };
        let repair_explains_length = journal.as_ref().is_some_and(|journal| {
            (journal.before.length..=journal.before.length.max(protected_length)).contains(&length)
        });
        if may_be_edited && length != protected_length && !repair_explains_length {
            return Ok(None);
        }
        let mut comparison = Comparison {
            pass: Pass::new(subject.run, &subject.medium, self.copy),
            sidecar,
            listener,
            may_be_edited,
            journal,
            is_edited: false,
            digest: FileDigest::default(),
            unrecorded: Vec::new(),
            tail_has_gap: false,
            findings: Findings::default(),
        };
        let skipped = comparison.skip(self.skip_stripes.min(layout.stripes()))?;
        let pass = comparison.pass;
        pass.stripes(&layout, skipped..layout.stripes(), |stripe, measured| {
            comparison.stripe(stripe, measured)
        })?;
        Ok(comparison.conclude(length, protected_length))
    }
}

struct Comparison<'a> {
    pass: Pass<'a>,
    sidecar: &'a mut Sidecar,
    listener: &'a mut dyn Listener,
    may_be_edited: bool,
    journal: Option<Journal>,
    is_edited: bool,
    /// Over the stored records, and measured ones in place of any that are lost.
    digest: FileDigest,
    /// The bytes whose records are lost.
    unrecorded: Vec<Range<u64>>,
    /// A block of a cut-off tail is lost, so writing later ones would pad the file with zeros.
    tail_has_gap: bool,
    findings: Findings,
}

impl Comparison<'_> {
    /// Passes over stripes that are known to be clean, as far as their records are sound.
    fn skip(&mut self, stripes: u64) -> Step<u64> {
        let layout = self.sidecar.header.layout.clone();
        for index in 0..stripes {
            let Some(record) = self.sidecar.record(&layout.stripe(index))? else {
                return Ok(index);
            };
            self.digest.add(&record);
            self.pass.run.observer.advanced(layout.stripe(index).length);
        }
        Ok(stripes)
    }

    fn stripe(&mut self, stripe: &Stripe<'_>, mut measured: Measured) -> Step<ControlFlow<()>> {
        let stored = self.sidecar.record(stripe)?;
        if measured.by_gpu && stored.as_ref() != Some(&measured.record) {
            measured = self.pass.confirm(stripe, measured)?;
        }
        self.digest.add(stored.as_ref().unwrap_or(&measured.record));
        let length = self.pass.medium.len();
        let is_whole = measured.unreadable.is_empty() && stripe.bytes().end <= length;
        match stored {
            Some(stored) if stored == measured.record && is_whole => {
                if self.findings.is_clean() && self.sidecar.damage().is_none() {
                    self.listener.clean_through(stripe.index);
                }
            }
            Some(stored) => self.examine(stripe, &stored, measured)?,
            None if stripe.offset >= length && self.sidecar.is_cut_before(stripe) => {
                let rest = stripe.offset..self.sidecar.header.layout.file_bytes();
                self.findings.damage.push(rest, true);
                return Ok(ControlFlow::Break(()));
            }
            None if is_whole => self.unrecorded.push(stripe.bytes()),
            None => {
                self.tail_has_gap |= stripe.bytes().end > length;
                self.findings.damage.push(stripe.bytes(), true);
            }
        }
        Ok(if self.is_edited { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    fn examine(&mut self, stripe: &Stripe<'_>, stored: &Record, measured: Measured) -> Step<()> {
        let Measured { mut record, unreadable, .. } = measured;
        let Pass { run, medium, .. } = self.pass;
        let mut suspects = BTreeMap::new();
        for block in 0..stripe.blocks() {
            let (bytes, found_hash) = (stripe.block(block), record.hash(block));
            let is_unreadable = medium::overlaps(&unreadable, bytes.clone());
            let differs = found_hash != stored.hash(block);
            if differs && !is_unreadable && self.looks_like_an_edit(bytes.start, found_hash) {
                self.is_edited = true;
                return Ok(());
            }
            let erased = is_unreadable || bytes.end > medium.len();
            if differs || erased {
                suspects.insert(block, Suspect { found_hash, erased });
            }
        }

        let _memory = locked(&run.mending);
        let residue = record.hashes_and_syndromes_mut().1;
        xor_bytes(residue, stored.syndromes());
        let (mut buffer, mut known_bad) = (Buffer::default(), unreadable.clone());
        let mut read = |block: usize| {
            run.check_stop()?;
            let bytes = stripe.block(block);
            Ok(medium
                .read(bytes.start, stripe.block_bytes(block), &mut buffer, &mut known_bad)?
                .to_vec())
        };
        let mut fixes = mend::mend(stripe, stored, residue, &suspects, &mut read)?;
        // Every hash is right and the syndromes are not: an engine erred when they were stored.
        if fixes.len() == suspects.len() && residue.iter().any(|&byte| byte != 0) {
            self.findings.wrong_syndromes.push(stripe.index);
        }

        self.findings.unreadable_sectors += unreadable.len();
        for (&block, suspect) in &suspects {
            let bytes = stripe.block(block);
            let fix = fixes.remove(&block).filter(|_| !self.tail_has_gap);
            self.tail_has_gap |= fix.is_none() && bytes.end > medium.len();
            list_damage(
                &mut self.findings.damage,
                bytes.clone(),
                fix.as_ref(),
                &unreadable,
                medium.len(),
            );
            let bad = BadBlock {
                offset: bytes.start,
                length: stripe.block_bytes(block),
                found_hash: suspect.found_hash,
                right_hash: stored.hash(block),
                patch: fix.map(|fix| (fix.start, fix.bytes)),
            };
            self.listener.bad_block(&bad)?;
            self.findings.note(bad);
        }
        Ok(())
    }

    fn looks_like_an_edit(&mut self, offset: u64, found_hash: u64) -> bool {
        self.may_be_edited
            && !self.journal.as_mut().is_some_and(|journal| journal.lists(offset, found_hash))
    }

    fn conclude(mut self, length: u64, protected_length: u64) -> Option<Findings> {
        // The whole file's digest vouches for the stripes whose own records are lost.
        let unproved =
            !self.unrecorded.is_empty() && self.digest.value() != self.sidecar.header.digest;
        if self.is_edited || unproved && self.may_be_edited {
            return None;
        }
        if unproved {
            self.findings.damage.insert_lost(self.unrecorded);
        }
        self.findings.surplus = protected_length..length.max(protected_length);
        self.findings.sidecar_damage = self.sidecar.damage().or_else(|| {
            let wrong = !self.findings.wrong_syndromes.is_empty();
            wrong.then(|| "the sidecar's syndromes disagree with its hashes".into())
        });
        Some(self.findings)
    }
}

fn list_damage(
    list: &mut DamageList,
    block: Range<u64>,
    fix: Option<&Fix>,
    unreadable: &[u64],
    length: u64,
) {
    let Some(fix) = fix else { return list.push(block, true) };
    let mut ranges: Vec<Range<u64>> = medium::unreadable_parts(unreadable, block.clone()).collect();
    ranges.extend((block.end > length).then(|| block.start.max(length)..block.end));
    let mut offset = block.start + fix.start as u64;
    for run in fix.error.chunk_by(|one, next| (*one == 0) == (*next == 0)) {
        let end = offset + run.len() as u64;
        ranges.extend((run[0] != 0).then_some(offset..end));
        offset = end;
    }
    ranges.sort_by_key(|bytes| bytes.start);
    ranges.into_iter().for_each(|bytes| list.push(bytes, false));
}
