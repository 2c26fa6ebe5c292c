//! Read errors, a full disk and a kill at every step, injected by `tests/faults/shim.rs`.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::SystemTime;

use crate::support::*;

static SHIM: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    // Test runners with a process for each test build it at the same time.
    let private = tempfile::tempdir_in(folder).unwrap();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/faults/shim.rs");
    let mut rustc = Command::new("rustc");
    rustc.args(["--edition=2024", "--crate-type=cdylib", source, "--out-dir"]).arg(private.path());
    assert!(rustc.status().unwrap().success());
    std::fs::rename(private.path().join("libshim.so"), folder.join("libshim.so")).unwrap();
    folder.join("libshim.so")
});

fn run_with(scratch: &Scratch, fault: &str, value: impl ToString, arguments: &str) -> Ran {
    scratch
        .command(arguments)
        .env("LD_PRELOAD", &*SHIM)
        .env(fault, value.to_string())
        .output()
        .unwrap()
        .into()
}

fn inode(scratch: &Scratch, name: &str) -> u64 {
    scratch.path(name).metadata().unwrap().ino()
}

#[test]
fn read_errors_are_narrowed_to_sectors_and_repaired_as_erasures() {
    let mut original = noise(16 * MIB, 1);
    original[MIB..MIB + 8192].fill(0);
    let scratch = Scratch::protected(&original);
    let bad = format!("{}:{}:{}", inode(&scratch, "data"), MIB + 100, MIB + 100 + 64 * KIB);
    // What lies under the bad sectors must play no part, so it is garbage.
    scratch.rot("data", MIB, &noise(68 * KIB, 2));
    (0..150).for_each(|flip| {
        scratch.rot("data", 2 * MIB + flip * 90_001, &[original[2 * MIB + flip * 90_001] ^ 1])
    });
    let file = run_with(&scratch, "FAULT_UNREADABLE", &bad, "scrub data").expect(1, "repairable");
    assert_eq!((ranges(&file)[0], ranges(&file).len()), ((MIB, 68 * KIB), 151));
    assert_says(&file, "17 of its 4 KiB sectors could not be read");
    run_with(&scratch, "FAULT_UNREADABLE", &bad, "repair data --output copy").expect(0, "repaired");
    scratch.assert_holds("copy", &original);
    run_with(&scratch, "FAULT_UNREADABLE", &bad, "repair data").expect(0, "repaired");
    scratch.assert_holds("data", &original);
}

#[test]
fn an_unreadable_sector_of_a_sidecar_is_healed() {
    let scratch = Scratch::protected(&noise(2 * MIB, 3));
    let (sound, bad) =
        (scratch.read("data.hdecc"), format!("{}:0:1", inode(&scratch, "data.hdecc")));
    assert_eq!(
        run_with(&scratch, "FAULT_UNREADABLE", &bad, "scrub data").expect(1, "repairable")["sidecar_damaged"],
        true
    );
    run_with(&scratch, "FAULT_UNREADABLE", &bad, "repair data").expect(0, "repaired");
    scratch.assert_holds("data.hdecc", &sound);
}

#[test]
fn a_file_that_cannot_be_read_is_not_protected() {
    let scratch = Scratch::new();
    scratch.write("data", &noise(MIB, 4));
    let bad = format!("{}:9000:9001", inode(&scratch, "data"));
    assert_says(
        &run_with(&scratch, "FAULT_UNREADABLE", bad, "protect data").expect(4, "error"),
        "byte 8192",
    );
    assert_eq!(scratch.names("."), ["data"]);
}

#[test]
fn scrub_bypasses_the_page_cache_unless_told_otherwise() {
    let scratch = Scratch::protected(&noise(100_001, 5));
    for name in ["data", "data.hdecc"] {
        let file = inode(&scratch, name);
        run_with(&scratch, "FAULT_NO_CACHE", file, "scrub data").expect(0, "clean");
        run_with(&scratch, "FAULT_NO_CACHE", file, "scrub data --cached").expect(4, "error");
    }
}

/// Makes the command fail at its first change to any file, then at its second, and so on until it
/// gets through. `judge` sees what each failure left behind.
fn fail_at_every_step(prepare: impl Fn() -> Scratch, command: &str, judge: impl Fn(&Scratch)) {
    for (fault, exit) in [("FAULT_KILL_AT", None), ("FAULT_FULL_AT", Some(4))] {
        for step in 0.. {
            let scratch = prepare();
            let ran = run_with(&scratch, fault, step, command);
            if ran.exit == Some(0) {
                assert!(step > 0, "no fault was injected");
                break;
            }
            assert_eq!(ran.exit, exit, "{fault}={step}: {ran:?}");
            judge(&scratch);
            let left: Vec<_> =
                scratch.names(".").into_iter().filter(|name| name.starts_with(".hdecc")).collect();
            assert!(left.is_empty(), "{fault}={step} left {left:?}");
        }
    }
}

fn rotted(original: &[u8]) -> Scratch {
    let scratch = Scratch::protected(original);
    scratch.write("data", &original[..original.len() - 2000]);
    [10, 300_000].into_iter().for_each(|offset| scratch.flip("data", offset));
    scratch.flip("data.hdecc", 700);
    scratch
}

#[test]
fn a_repair_that_is_stopped_anywhere_loses_nothing_and_looks_like_no_edit() {
    let original = noise(3 * MIB, 6);
    fail_at_every_step(
        || rotted(&original),
        "repair data",
        |scratch| {
            assert!(matches!(scratch.run("scrub data").exit, Some(0 | 1)));
            assert_eq!(scratch.run("repair data").exit, Some(0));
            scratch.assert_holds("data", &original);
            assert_eq!(scratch.time("data"), long_ago());
            scratch.run("scrub data").expect(0, "clean");
        },
    );
}

#[test]
fn an_edit_after_a_killed_repair_is_still_an_edit() {
    let original = noise(3 * MIB, 7);
    let half_repaired = (0..20).map(|step| {
        let scratch = rotted(&original);
        run_with(&scratch, "FAULT_KILL_AT", step, "repair data");
        scratch
    });
    let scratch = { half_repaired }.find(|scratch| scratch.time("data") != long_ago()).unwrap();
    assert_eq!(scratch.run("protect data --update").exit, Some(1));
    scratch.flip("data", 2 * MIB);
    scratch.set_time("data", SystemTime::now());
    let edit = scratch.read("data");
    scratch.run("repair data").expect(5, "modified");
    scratch.assert_holds("data", &edit);
}

#[test]
fn a_protect_that_is_stopped_anywhere_leaves_the_older_sidecar_or_the_new() {
    let (original, edit) = (noise(MIB, 8), noise(MIB + 1, 9));
    let older = Scratch::protected(&original).read("data.hdecc");
    let edited = || {
        let scratch = Scratch::protected(&original);
        scratch.write("data", &edit);
        scratch.set_time("data", long_ago() + std::time::Duration::from_secs(9));
        scratch
    };
    fail_at_every_step(edited, "protect data --update", |scratch| {
        assert!(scratch.read("data.hdecc") == older || scratch.run("scrub data").exit == Some(0));
        scratch.run("protect data --update").expect(0, "protected");
        scratch.run("scrub data").expect(0, "clean");
        scratch.assert_holds("data", &edit);
    });
}

#[test]
fn an_edit_in_the_middle_of_a_repair_is_never_disguised_as_rot() {
    let original = noise(3 * MIB, 10);
    // These are the steps that write, sync and rename the journal.
    for step in 1..5 {
        let scratch = rotted(&original);
        run_with(&scratch, "FAULT_EDIT_AT", step, "repair data").expect(5, "modified");
        scratch.run("repair data").expect(5, "modified");
        assert!(scratch.read("data")[MIB..].starts_with(b"edit"));
    }
}
