//! The sidecar: a header and one record for each stripe, in self-healing pages.

mod header;
pub(super) mod pages;
mod record;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;

pub(super) use header::{Header, KnownCodes};
use pages::{PageReader, PageWriter, Pages};
pub(super) use record::{FileDigest, Record};

use super::draft::Draft;
use super::layout::Stripe;
use super::medium::Medium;
use crate::Result;

/// No header is longer with one default code, no long name and no geometry.
pub(super) const TYPICAL_HEADER_BYTES: u64 = 128;

/// Why a sidecar is of no use.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Flaw {
    #[error("is not an hdecc sidecar, or has been overwritten")]
    Foreign,
    #[error("has format version {0}, and this hdecc reads up to {max}", max = header::VERSION)]
    Newer(u16),
    #[error("is cut short or damaged, and its header is lost")]
    HeaderLost,
    #[error("is malformed: {0}")]
    Malformed(String),
}

pub(super) struct Sidecar<P = Medium> {
    pub(super) header: Header,
    header_bytes: u64,
    pages: PageReader<P>,
    lost_a_record: bool,
}

impl<P: Pages> Sidecar<P> {
    pub(super) fn open(source: P, codes: &KnownCodes) -> Result<Result<Self, Flaw>> {
        let mut pages = PageReader::new(source);
        let Some(preamble) = pages.read(0, header::PREAMBLE_BYTES)? else {
            // The raw bytes still tell a ruined sidecar from a later format or a stranger's file.
            let raw = pages.source.read(0, header::PREAMBLE_BYTES)?;
            let wiped = raw.iter().all(|&byte| byte == 0);
            let flaw = Header::length(&raw).err().filter(|_| !wiped);
            return Ok(Err(flaw.unwrap_or(Flaw::HeaderLost)));
        };
        let length = match Header::length(&preamble) {
            Ok(length) => length,
            Err(flaw) => return Ok(Err(flaw)),
        };
        let bytes = pages.read(0, length)?.unwrap_or_default();
        Ok(Header::parse(&bytes, codes).map(|header| {
            pages.set_payload(length as u64 + header.layout.all_records());
            Self { header, header_bytes: length as u64, pages, lost_a_record: false }
        }))
    }

    /// `None` if the record is damaged past what the sidecar's own parity can heal.
    pub(super) fn record(&mut self, stripe: &Stripe<'_>) -> Result<Option<Record>> {
        let bytes =
            self.pages.read(self.header_bytes + stripe.record_offset, stripe.record_bytes())?;
        let record = bytes.and_then(|bytes| Record::parse(stripe, bytes));
        self.lost_a_record |= record.is_none();
        Ok(record)
    }

    /// Whether the file ends before this stripe's record, and so before all later ones.
    pub(super) fn is_cut_before(&self, stripe: &Stripe<'_>) -> bool {
        self.pages.is_cut_before(self.header_bytes + stripe.record_offset)
    }

    pub(super) fn source(&self) -> &P {
        &self.pages.source
    }

    /// What is wrong with the parts that have been read.
    pub(super) fn damage(&self) -> Option<String> {
        let (actual, expected) = (self.source().len(), self.pages.expected_len());
        match actual.cmp(&expected) {
            Ordering::Less => {
                Some(format!("the sidecar is truncated by {} bytes", expected - actual))
            }
            Ordering::Greater => {
                Some(format!("the sidecar is {} bytes too long", actual - expected))
            }
            Ordering::Equal => (self.pages.is_damaged() || self.lost_a_record)
                .then(|| "the sidecar is damaged".into()),
        }
    }
}

/// Writes a sidecar, record by record.
pub(super) struct SidecarWriter {
    header: Header,
    pages: PageWriter,
    digest: FileDigest,
}

impl SidecarWriter {
    /// The header's digest is filled in at the end.
    pub(super) fn new(draft: Draft, header: Header) -> Self {
        let pages = PageWriter::new(draft, header.encode().len());
        Self { header, pages, digest: FileDigest::default() }
    }

    pub(super) fn append(&mut self, record: &Record) -> Result<()> {
        self.digest.add(record);
        self.pages.append(record.bytes())
    }

    pub(super) fn digest(&self) -> u128 {
        self.digest.value()
    }

    pub(super) fn finish(mut self) -> Result<Draft> {
        self.header.digest = self.digest();
        self.pages.finish(&self.header.encode())
    }
}

/// The size of the sidecar that has this header.
pub(super) fn file_bytes(header: &Header) -> u64 {
    pages::file_bytes(header.encode().len() as u64 + header.layout.all_records())
}

/// Runs the parser on `bytes` as a whole sidecar, and again as a header with true checksums
/// around it, which a fuzzer could not guess. Returns how many of the two opened.
#[doc(hidden)]
pub fn fuzz_sidecar(bytes: &[u8]) -> usize {
    let mut sealed = [&header::MAGIC[..], &header::VERSION.to_le_bytes()].concat();
    let body = &bytes[..bytes.len().min(60_000)];
    sealed.extend(((header::PREAMBLE_BYTES + body.len() + 8) as u16).to_le_bytes());
    sealed.extend(body);
    sealed.extend(super::hash::hash(&sealed).to_le_bytes());
    let opens = |bytes: &&[u8]| {
        let Ok(Ok(mut sidecar)) = Sidecar::open(*bytes, &KnownCodes::default()) else {
            return false;
        };
        let layout = sidecar.header.layout.clone();
        let stripes = layout.stripes();
        let mut ends = (0..stripes.min(4)).chain(stripes.checked_sub(1));
        ends.all(|index| sidecar.record(&layout.stripe(index)).is_ok())
    };
    [bytes, &pages::encode_small(&sealed)].into_iter().filter(opens).count()
}
