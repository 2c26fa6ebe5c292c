//! Reading a file as it lies on its medium, bad sectors and all.

use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::os;
use super::time::Time;
use crate::{Error, Result};

/// Uncached reads are aligned to this in the file and in memory, and read errors narrowed to it.
const SECTOR: usize = 4096;
/// An uncached read into one huge page is one request to the disk. Into small pages it is split.
const HUGE_PAGE: usize = 2 << 20;

/// Names the file and the action in an error of the operating system.
pub(super) fn failed_to(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |source| Error::Io { action, path: path.to_owned(), source }
}

pub(super) fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

/// Memory for reads, reused from one to the next.
#[derive(Default)]
pub(super) struct Buffer(Vec<u8>);

impl Buffer {
    fn aligned(&mut self, length: usize) -> &mut [u8] {
        let alignment = if length >= HUGE_PAGE { HUGE_PAGE } else { SECTOR };
        let is_new = self.0.len() < length + alignment;
        if is_new {
            self.0 = vec![0; length.next_power_of_two() + alignment];
        }
        let start = self.0.as_ptr().addr().wrapping_neg() % alignment;
        if is_new && alignment == HUGE_PAGE {
            os::prefer_huge_pages(&mut self.0[start..start + length]);
        }
        &mut self.0[start..start + length]
    }
}

/// An open file, and how it looked when it was opened.
pub(super) struct Medium {
    pub(super) file: File,
    pub(super) path: PathBuf,
    pub(super) metadata: Metadata,
    pub(super) uncached: bool,
}

impl Medium {
    pub(super) fn open(path: &Path, uncached: bool) -> io::Result<Self> {
        Self::of(os::open_to_read(path, uncached)?, path, uncached)
    }

    pub(super) fn of(file: File, path: &Path, uncached: bool) -> io::Result<Self> {
        Ok(Self { metadata: file.metadata()?, file, path: path.to_owned(), uncached })
    }

    pub(super) fn len(&self) -> u64 {
        self.metadata.len()
    }

    pub(super) fn modified(&self) -> Time {
        Time::modified(&self.metadata)
    }

    /// Sees to it that any further edit moves the modification time, before that time is recorded.
    pub(super) fn settle(&self) {
        self.modified().wait_until_past();
        // A write through a memory map moves the time only if its page was clean.
        if self.modified().is_recent() && os::may_have_writers(&self.file) {
            let _ = self.file.sync_data();
        }
    }

    /// Takes the file's present state as the one that [`Self::has_changed`] compares with.
    pub(super) fn look_again(&mut self) -> Result<()> {
        self.metadata = self.file.metadata().map_err(failed_to("examine", &self.path))?;
        Ok(())
    }

    pub(super) fn has_changed(&self) -> Result<bool> {
        let now = self.file.metadata().map_err(failed_to("examine", &self.path))?;
        let state = |file: &Metadata| (file.len(), Time::modified(file), os::change_time(file));
        Ok(state(&now) != state(&self.metadata))
    }

    /// Reads `length` bytes. Those past the end of the file come back as zeros, and so do sectors
    /// that the medium cannot read. These join `unreadable`, a rising list of sectors that are
    /// never tried again: a failing disk takes seconds over each.
    pub(super) fn read<'b>(
        &self,
        offset: u64,
        length: usize,
        buffer: &'b mut Buffer,
        unreadable: &mut Vec<u64>,
    ) -> Result<&'b mut [u8]> {
        let lead = (offset % SECTOR as u64) as usize;
        let start = offset - lead as u64;
        let sectors = buffer.aligned((lead + length).next_multiple_of(SECTOR));
        let known_bad = overlaps(unreadable, start..start + sectors.len() as u64);
        if known_bad || !self.fill(sectors, start)? {
            for (sector, place) in sectors.chunks_mut(SECTOR).zip((start..).step_by(SECTOR)) {
                match unreadable.binary_search(&place) {
                    Err(_) if self.fill(sector, place)? => continue,
                    Err(slot) => unreadable.insert(slot, place),
                    Ok(_) => {}
                }
                sector.fill(0);
            }
        }
        Ok(&mut sectors[lead..lead + length])
    }

    /// False if the medium cannot read some sector of the range.
    fn fill(&self, sectors: &mut [u8], start: u64) -> Result<bool> {
        let present = self.len().saturating_sub(start).min(sectors.len() as u64) as usize;
        let mut filled = 0;
        while filled < present {
            match os::read_at(&self.file, &mut sectors[filled..], start + filled as u64) {
                // The file has shrunk, which `has_changed` will show.
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if os::is_bad_sector(&error) => return Ok(false),
                Err(error) => return Err(failed_to("read", &self.path)(error)),
            }
        }
        sectors[filled.min(present)..].fill(0);
        Ok(true)
    }
}

/// The parts of `bytes` that lie in unreadable sectors.
pub(super) fn unreadable_parts(
    unreadable: &[u64],
    bytes: Range<u64>,
) -> impl Iterator<Item = Range<u64>> {
    let first = unreadable.partition_point(|sector| sector + SECTOR as u64 <= bytes.start);
    unreadable[first..]
        .iter()
        .take_while(move |&&sector| sector < bytes.end)
        .map(move |&sector| sector.max(bytes.start)..(sector + SECTOR as u64).min(bytes.end))
}

pub(super) fn overlaps(unreadable: &[u64], bytes: Range<u64>) -> bool {
    unreadable_parts(unreadable, bytes).next().is_some()
}
