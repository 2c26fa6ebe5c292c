//! A library for `LD_PRELOAD` that gives the binary under test a failing disk. The tests build it.
//!
//! - `FAULT_UNREADABLE=INODE:START:END,...`: reads that touch those bytes fail with `EIO`.
//! - `FAULT_NO_CACHE=INODE`: reads of that file fail unless they bypass the page cache.
//! - `FAULT_KILL_AT=N`: the process is killed just before its Nth change to any file.
//! - `FAULT_EDIT_AT=N`: the file `data` is edited at offset 1 MiB just before the Nth change.
//! - `FAULT_FULL_AT=N`: from the Nth change on, writes fail with `ENOSPC`.

use std::ffi::{c_char, c_int, c_void};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::atomic::{AtomicU64, Ordering};

const EPERM: c_int = 1;
const EIO: c_int = 5;
const ENOSPC: c_int = 28;
const SIGKILL: c_int = 9;
const O_DIRECT: u32 = if cfg!(target_arch = "aarch64") { 0o200_000 } else { 0o40_000 };
const RTLD_NEXT: *mut c_void = usize::MAX as *mut c_void;

unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
    safe fn __errno_location() -> *mut c_int;
    safe fn raise(signal: c_int) -> c_int;
}

fn numbers(variable: &str) -> Vec<u64> {
    let text = std::env::var(variable).unwrap_or_default();
    text.split([':', ',']).filter_map(|number| number.parse().ok()).collect()
}

fn read_fault(file: c_int, offset: u64, length: u64) -> Option<c_int> {
    let inode = std::fs::metadata(format!("/proc/self/fd/{file}")).ok()?.ino();
    if numbers("FAULT_NO_CACHE") == [inode] {
        let info = std::fs::read_to_string(format!("/proc/self/fdinfo/{file}")).ok()?;
        let flags = info.lines().find_map(|line| line.strip_prefix("flags:"))?;
        return (u32::from_str_radix(flags.trim(), 8).ok()? & O_DIRECT == 0).then_some(EPERM);
    }
    let touches = |bad: &[u64]| bad[0] == inode && bad[1] < offset + length && offset < bad[2];
    numbers("FAULT_UNREADABLE").chunks(3).any(touches).then_some(EIO)
}

fn change_fault(needs_space: bool) -> Option<c_int> {
    static CHANGES: AtomicU64 = AtomicU64::new(0);
    let change = CHANGES.fetch_add(1, Ordering::Relaxed);
    if numbers("FAULT_KILL_AT") == [change] {
        raise(SIGKILL);
    }
    if numbers("FAULT_EDIT_AT") == [change] {
        let data = std::fs::OpenOptions::new().write(true).open("data").ok()?;
        data.write_all_at(b"edit", 1 << 20).ok()?;
    }
    (needs_space && change >= *numbers("FAULT_FULL_AT").first()?).then_some(ENOSPC)
}

macro_rules! intercept {
    ($name:ident($($argument:ident: $type:ty),*) -> $result:ty, $fault:expr) => {
        /// # Safety
        /// As for the C function of this name.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            if let Some(code) = $fault {
                // SAFETY: the C library gives each thread a valid `errno`.
                unsafe { *__errno_location() = code };
                return -1;
            }
            // SAFETY: the next symbol of this name is the C library's, which has this signature,
            // and the caller's arguments are passed on unchanged.
            unsafe {
                let real = dlsym(RTLD_NEXT, concat!(stringify!($name), "\0").as_ptr().cast());
                std::mem::transmute::<*mut c_void, extern "C" fn($($type),*) -> $result>(real)($($argument),*)
            }
        }
    };
}

intercept!(pread64(file: c_int, to: *mut c_void, length: usize, offset: i64) -> isize,
    read_fault(file, offset as u64, length as u64));
intercept!(pwrite64(file: c_int, from: *const c_void, length: usize, offset: i64) -> isize,
    change_fault(true));
intercept!(ftruncate64(file: c_int, length: i64) -> c_int, change_fault(false));
intercept!(fsync(file: c_int) -> c_int, change_fault(false));
intercept!(futimens(file: c_int, times: *const c_void) -> c_int, change_fault(false));
intercept!(rename(from: *const c_char, to: *const c_char) -> c_int, change_fault(false));
intercept!(unlink(path: *const c_char) -> c_int, change_fault(false));
