//! An edit is not rot.

use std::time::{Duration, SystemTime};

use crate::support::*;

fn later() -> SystemTime {
    long_ago() + Duration::from_millis(100_123)
}

fn edited() -> (Scratch, Vec<u8>, Vec<u8>) {
    let original = noise(100_000, 1);
    let scratch = Scratch::protected(&original);
    scratch.flip("data", 500);
    scratch.set_time("data", later());
    let edit = scratch.read("data");
    (scratch, original, edit)
}

#[test]
fn an_edit_is_left_alone_and_both_choices_are_explained() {
    let (scratch, _, edit) = edited();
    let sidecar = scratch.read("data.hdecc");
    for command in ["scrub", "repair", "protect"] {
        let file = scratch.run(&format!("{command} data")).expect(5, "modified");
        assert_says(&file, "protect --update");
        assert_says(&file, "repair --force");
    }
    scratch.assert_holds("data", &edit);
    scratch.assert_holds("data.hdecc", &sidecar);
}

#[test]
fn update_accepts_an_edit() {
    let (scratch, _, edit) = edited();
    scratch.run("protect data --update").expect(0, "protected");
    scratch.flip("data", 7);
    scratch.assert_repairs("data", "", &edit);
}

#[test]
fn force_undoes_an_edit_and_later_rot_is_still_rot() {
    let (scratch, original, _) = edited();
    scratch.run("repair data --force").expect(0, "repaired");
    scratch.assert_holds("data", &original);
    scratch.flip("data", 7);
    scratch.assert_repairs("data", "", &original);
}

#[test]
fn a_new_time_over_the_same_content_is_clean_and_can_be_recorded() {
    for command in ["protect", "repair", "scrub"] {
        let original = noise(5000, 2);
        let scratch = Scratch::protected(&original);
        scratch.set_time("data", later());
        let sidecar = scratch.read("data.hdecc");
        let status = if command == "protect" { "protected" } else { "clean" };
        scratch.run(&format!("{command} data")).expect(0, status);
        assert_eq!(scratch.read("data.hdecc") == sidecar, command == "scrub");
        scratch.flip("data", 7);
        scratch.run("protect data --update");
        scratch.assert_repairs("data", "", &original);
    }
}

#[test]
fn a_time_that_a_file_system_rounded_is_the_same_time() {
    let original = noise(5000, 3);
    let scratch = Scratch::protected(&original);
    for seconds in [1_600_000_001, 1_600_000_002] {
        scratch.set_time("data", SystemTime::UNIX_EPOCH + Duration::from_secs(seconds));
        scratch.flip("data", 7);
        scratch.assert_repairs("data", "", &original);
    }
}

#[test]
fn protect_never_replaces_the_sidecar_of_a_rotted_file() {
    let original = noise(100_000, 4);
    let scratch = Scratch::protected(&original);
    let sidecar = scratch.read("data.hdecc");
    scratch.flip("data", 500);
    for options in ["", "--update"] {
        scratch.run(&format!("protect data {options}"));
        scratch.assert_holds("data.hdecc", &sidecar);
    }
    scratch.run("protect data --update --survive 8KiB").expect(1, "repairable");
    scratch.assert_repairs("data", "", &original);
    assert_says(
        &scratch.run("protect data --update --survive 8KiB").expect(0, "protected"),
        "renewed",
    );
}

#[test]
fn bytes_that_were_added_are_cut_off_only_by_force() {
    let original = noise(10_000, 5);
    let scratch = Scratch::protected(&original);
    let longer = [&original[..], b"more"].concat();
    scratch.write("data", &longer);
    assert_eq!(ranges(&scratch.run("repair data").expect(3, "unrepairable")), [(10_000, 4)]);
    scratch.assert_holds("data", &longer);
    scratch.set_time("data", later());
    scratch.run("repair data").expect(5, "modified");
    scratch.run("repair data --force").expect(0, "repaired");
    scratch.assert_holds("data", &original);
}

#[test]
fn a_file_that_changes_while_it_is_read_is_neither_protected_nor_damaged() {
    let scratch = Scratch::protected(&noise(MIB, 6));
    scratch.write("fresh", &noise(MIB, 7));
    for (command, name) in [("protect", "fresh"), ("scrub", "data"), ("repair", "data")] {
        let mut child =
            scratch.command(&format!("{command} {name} --limit-rate 2M")).spawn().unwrap();
        let mut round = 0;
        while child.try_wait().unwrap().is_none() {
            round += 1;
            scratch.rot(name, MIB - 1, &[round as u8]);
            // Without a change time, only a new modification time can show the write.
            if cfg!(windows) {
                scratch.set_time(name, later() + Duration::from_secs(round));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        let file = Ran::from(child.wait_with_output().unwrap()).expect(5, "modified");
        assert_eq!(ranges(&file), []);
    }
    assert!(!scratch.path("fresh.hdecc").exists());
}

#[test]
fn runs_on_one_file_do_not_collide() {
    let original = noise(2 * MIB, 8);
    let scratch = Scratch::new();
    scratch.write("data", &original);
    let together = |command: &str| -> Vec<String> {
        let arguments = format!("{command} data --limit-rate 20M");
        let children: Vec<_> =
            (0..3).map(|_| scratch.command(&arguments).spawn().unwrap()).collect();
        let mut statuses: Vec<_> = children
            .into_iter()
            .flat_map(|child| Ran::from(child.wait_with_output().unwrap()).statuses())
            .collect();
        statuses.sort();
        statuses
    };
    assert_eq!(together("protect"), ["data protected"; 3]);
    scratch.flip("data", 9);
    assert_eq!(together("repair"), ["data clean", "data clean", "data repaired"]);
    scratch.assert_holds("data", &original);
}

#[test]
fn output_writes_a_mended_copy_and_changes_nothing_else() {
    let original = noise(3 * MIB, 9);
    let scratch = Scratch::protected(&original);
    scratch.write("data", &original[..3 * MIB - 3000]);
    scratch.flip("data", 70_000);
    let damaged = scratch.read("data");
    scratch.run("repair data --output copy").expect(0, "repaired");
    scratch.assert_holds("copy", &original);
    assert_eq!(scratch.time("copy"), long_ago());
    for taken in ["copy", "data", "data.hdecc"] {
        assert_says(
            &scratch.run(&format!("repair data --output {taken}")).expect(4, "error"),
            "exists",
        );
    }
    scratch.assert_holds("data", &damaged);
}

#[test]
fn force_undoes_all_of_an_edit_or_none_of_it() {
    let (scratch, ..) = edited();
    scratch.rot("data", 50_000, &noise(30_000, 10));
    let edit = scratch.read("data");
    assert_says(
        &scratch.run("repair data --force").expect(3, "unrepairable"),
        "nothing was written",
    );
    scratch.assert_holds("data", &edit);
}

#[test]
fn update_keeps_the_protection_that_was_chosen() {
    for options in
        ["", "--survive 128KiB", "--code cross --shape 9x9 --cell 2", "--code b --cell element"]
    {
        let scratch = Scratch::new();
        scratch.write(
            "a.npy",
            &crate::arrays::npy(1, "'<u2'", false, "(500, 600)", &noise(600_000, 11)).0,
        );
        let first = scratch.run(&format!("protect a.npy {options}")).expect(0, "protected");
        scratch.flip("a.npy", 5000);
        scratch.set_time("a.npy", later());
        let second = scratch.run("protect a.npy --update").expect(0, "protected");
        assert_eq!(second["survives"], first["survives"]);
    }
}
