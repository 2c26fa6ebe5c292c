//! Links, modes, holes, odd names and signals.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, symlink};
use std::process::Command;

use crate::support::*;

#[test]
fn repair_keeps_the_inode_its_mode_and_its_links() {
    let original = noise(50_000, 1);
    let scratch = Scratch::new();
    scratch.write("tree/one", &original);
    fs::hard_link(scratch.path("tree/one"), scratch.path("tree/two")).unwrap();
    fs::set_permissions(scratch.path("tree/one"), fs::Permissions::from_mode(0o640)).unwrap();
    scratch.run("protect tree").expect(0, "protected");
    assert_eq!(scratch.path("tree/one.hdecc").metadata().unwrap().mode() & 0o007, 0);
    scratch.flip("tree/one", 9);
    fs::set_permissions(scratch.path("tree/one"), fs::Permissions::from_mode(0o440)).unwrap();
    let repaired = scratch.run("repair tree");
    assert_eq!((repaired.exit, &repaired.summary()["repaired"]), (Some(0), &1.into()));
    scratch.assert_holds("tree/two", &original);
    let metadata = scratch.path("tree/two").metadata().unwrap();
    assert_eq!(
        (metadata.nlink(), metadata.mode() & 0o777, metadata.modified().unwrap()),
        (2, 0o440, long_ago())
    );
}

#[test]
fn a_sparse_file_over_4_gib_is_repaired_and_keeps_its_holes() {
    let (scratch, island) = (Scratch::new(), noise(100_000, 2));
    let far = (1 << 32) + 12_345;
    scratch.write("data", b"start");
    scratch.rot("data", far, &island);
    scratch.run("protect data").expect(0, "protected");
    scratch.rot("data", far + 10, &[!island[10]]);
    assert_eq!(ranges(&scratch.run("repair data --cached").expect(0, "repaired")), [(far + 10, 1)]);
    let mut now = vec![0; island.len()];
    scratch.open("data").read_exact_at(&mut now, far as u64).unwrap();
    assert!(now == island);
    assert!(scratch.path("data").metadata().unwrap().blocks() * 512 < 64 * MIB as u64);
}

#[test]
fn odd_names_are_protected_missed_and_printed_harmlessly() {
    use std::os::unix::ffi::OsStrExt;
    let long = |last: char| format!("{}{last}", "n".repeat(254));
    let (one, other) = (long('1'), long('2'));
    let mut names =
        vec![&b"line\nbreak"[..], b"\x1b[31mred", b"-", one.as_bytes(), other.as_bytes()];
    // Apple's file systems refuse names that are not UTF-8.
    names.extend(cfg!(target_os = "linux").then_some(&b"caf\xe9"[..]));
    let paths: Vec<_> = names
        .iter()
        .map(|name| std::path::Path::new("tree").join(std::ffi::OsStr::from_bytes(name)))
        .collect();
    let scratch = Scratch::new();
    paths.iter().for_each(|path| scratch.write(path, path.as_os_str().as_bytes()));
    scratch.run("protect tree").expect(0, "protected");
    paths.iter().for_each(|path| scratch.flip(path, 0));
    let printed = Ran::from(scratch.plain("scrub tree").output().unwrap()).stdout;
    assert!(printed.contains(r"line\nbreak") && !printed.contains('\x1b'), "{printed}");
    scratch.run("repair tree").expect(0, "repaired");
    paths.iter().for_each(|path| scratch.assert_holds(path, path.as_os_str().as_bytes()));

    paths.iter().for_each(|path| fs::remove_file(scratch.path(path)).unwrap());
    fs::remove_file(scratch.path("tree/.hdecc-index")).unwrap();
    let missing = scratch.run("scrub tree");
    missing.expect(3, "missing");
    assert_eq!(missing.files().len(), paths.len());
    assert!(missing.statuses().contains(&format!("tree/{one} missing")));
    assert_eq!(
        missing.stdout.contains(r#""path_hex":"747265652f636166e9""#),
        cfg!(target_os = "linux")
    );
}

#[test]
fn links_and_special_files_are_skipped_and_said_to_be() {
    let scratch = Scratch::new();
    scratch.write("tree/file", b"bytes");
    symlink("file", scratch.path("tree/link")).unwrap();
    symlink(".", scratch.path("tree/loop")).unwrap();
    assert!(Command::new("mkfifo").arg(scratch.path("tree/pipe")).status().unwrap().success());
    let statuses =
        ["tree/file protected", "tree/link skipped", "tree/loop skipped", "tree/pipe skipped"];
    scratch.run("protect tree").expect_all(0, &statuses);
    scratch.run("scrub tree/pipe").expect(0, "skipped");

    fs::rename(scratch.path("tree/pipe"), scratch.path("tree/file.hdecc")).unwrap();
    assert_says(&scratch.run("scrub tree/file").expect(4, "error"), "not a regular file");
    fs::rename(scratch.path("tree/link"), scratch.path("tree/file")).unwrap();
    assert_eq!(scratch.run("scrub tree").statuses()[0], "tree/file missing");
}

fn slow_tree() -> Scratch {
    let scratch = Scratch::new();
    (0..20).for_each(|index| scratch.write(format!("tree/{index:02}"), &noise(200 * KIB, index)));
    scratch
}

#[test]
fn ctrl_c_ends_cleanly_and_a_second_run_finishes() {
    let scratch = slow_tree();
    for (command, status) in [("protect", "protected"), ("scrub --resume", "clean")] {
        let mut child =
            scratch.command(&format!("{command} tree --limit-rate 500k")).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        lines.next().unwrap().unwrap();
        assert!(
            Command::new("kill")
                .args(["-INT", &child.id().to_string()])
                .status()
                .unwrap()
                .success()
        );
        assert!(lines.last().unwrap().unwrap().contains(r#""interrupted":true"#));
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert!(!scratch.names("tree").iter().any(|name| name.ends_with(".draft")));
        assert!(scratch.run(&format!("{command} tree")).expect(0, status)["message"].is_string());
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = slow_tree();
    for command in ["protect tree --limit-rate 5M", "syndromes tree/00 --code a --shape 8"] {
        let mut child = scratch.command(command).spawn().unwrap();
        drop(child.stdout.take());
        let ran = Ran::from(child.wait_with_output().unwrap());
        assert_eq!((ran.exit, ran.stderr.as_str()), (Some(141), ""));
    }
}

#[test]
fn a_second_name_of_a_rotted_file_never_puts_the_rot_back() {
    let (scratch, original) = (Scratch::new(), noise(50_000, 3));
    scratch.write("tree/first", &original);
    scratch.run("protect tree").expect(0, "protected");
    scratch.flip("tree/first", 9);
    fs::hard_link(scratch.path("tree/first"), scratch.path("tree/second")).unwrap();
    scratch.run("protect tree").expect_all(4, &["tree/first repairable", "tree/second error"]);

    scratch.run("protect tree/second").expect(0, "protected");
    scratch.run("repair tree/first").expect(0, "repaired");
    scratch.run("repair tree").expect_all(4, &["tree/first clean", "tree/second error"]);
    scratch.assert_holds("tree/first", &original);
}

#[test]
fn a_link_that_is_named_stands_for_its_target() {
    let scratch = Scratch::new();
    scratch.write("tree/file", b"bytes");
    symlink("file", scratch.path("tree/link")).unwrap();
    scratch.run("protect tree/link").expect(0, "protected");
    scratch.run("scrub tree").expect_all(0, &["tree/file clean", "tree/link skipped"]);
}
