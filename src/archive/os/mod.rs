//! Everything that differs between operating systems: uncached reads, locks, times and names.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub(super) use unix::*;
#[cfg(windows)]
pub(super) use windows::*;

use std::fs::{File, TryLockError};

/// Who else may hold a lock at the same time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Shared,
    Exclusive,
}

fn lock_file(file: &File, access: Access) -> Result<(), TryLockError> {
    match access {
        Access::Shared => file.try_lock_shared(),
        Access::Exclusive => file.try_lock(),
    }
}

/// A file system without locks is no reason to leave its files unchecked.
fn is_held(attempt: Result<(), TryLockError>) -> bool {
    matches!(attempt, Err(TryLockError::WouldBlock))
}
