//! Folders, stores and shards.

use std::fs;

use crate::support::*;

const FILES: [&str; 4] = ["tree/a", "tree/empty", "tree/sub/b", "tree/sub/deep/c"];

fn tree(options: &str) -> Scratch {
    let scratch = Scratch::new();
    for (seed, name) in FILES.iter().enumerate() {
        scratch.write(name, &noise(if seed == 1 { 0 } else { 3000 }, seed as u64));
    }
    scratch.run(&format!("protect tree {options}")).expect(0, "protected");
    scratch
}

#[test]
fn deleted_and_new_files_are_reported_until_forgotten() {
    for options in ["", "--store sidecars"] {
        let scratch = tree(options);
        let run = |command: &str| scratch.run(&format!("{command} {options}"));
        fs::remove_file(scratch.path("tree/a")).unwrap();
        fs::remove_dir_all(scratch.path("tree/sub/deep")).unwrap();
        scratch.write("tree/new", b"new");
        run("scrub tree").expect_all(
            3,
            &[
                "tree/a missing",
                "tree/empty clean",
                "tree/new unprotected",
                "tree/sub/b clean",
                "tree/sub/deep/c missing",
            ],
        );
        run("scrub tree/sub").expect_all(3, &["tree/sub/b clean", "tree/sub/deep/c missing"]);
        for gone in ["tree/a", "tree/sub/deep", "tree/sub/deep/c"] {
            run(&format!("scrub {gone}")).expect(3, "missing");
        }
        assert_eq!(run("protect tree --update").summary()["missing"], 2);
        run("protect tree/a --forget").expect(0, "skipped");
        assert_eq!(run("scrub tree").summary()["missing"], 1);
        assert_eq!(run("protect tree/sub --forget").exit, Some(0));
        run("scrub tree")
            .expect_all(0, &["tree/empty clean", "tree/new clean", "tree/sub/b clean"]);
    }
}

#[test]
fn an_empty_mount_point_never_passes() {
    for options in ["", "--store sidecars"] {
        let scratch = tree(options);
        fs::remove_dir_all(scratch.path("tree")).unwrap();
        fs::create_dir(scratch.path("tree")).unwrap();
        for command in ["scrub", "repair"] {
            scratch.run(&format!("{command} tree {options}")).expect(3, "missing");
        }
    }
    assert_says(&Scratch::new().run("scrub nowhere").expect(4, "error"), "no such file");
}

#[test]
fn a_store_leaves_the_tree_untouched_and_serves_any_part_of_it() {
    let scratch = tree("--store sidecars");
    assert_eq!(scratch.names("tree"), ["a", "empty", "sub"]);
    assert!(scratch.path("sidecars/sub/deep/c.hdecc").exists());
    let original = scratch.read("tree/sub/b");
    scratch.flip("tree/sub/b", 5);
    scratch.assert_repairs("tree/sub/b", "--store sidecars", &original);
    assert_eq!(scratch.names("tree/sub"), ["b", "deep"]);
    scratch.run("scrub tree --store typo").expect_refusal(4, "typo");

    fs::rename(scratch.path("tree"), scratch.path("moved")).unwrap();
    for path in ["moved", "moved/sub", "moved/sub/deep/c"] {
        scratch.run(&format!("scrub {path} --store sidecars")).expect(0, "clean");
    }
    let again = scratch.run("protect moved --store sidecars");
    assert_eq!((again.exit, &again.summary()["sidecar_bytes"]), (Some(0), &0.into()));
}

#[test]
fn two_trees_in_one_store_never_share_a_sidecar() {
    let scratch = tree("--store sidecars");
    scratch.write("other/a", &noise(3000, 99));
    scratch.run("protect other --store sidecars").expect(0, "protected");
    assert_eq!(scratch.run("scrub tree other --store sidecars").summary()["clean"], 5);
}

#[test]
fn a_store_may_lie_inside_its_tree() {
    let scratch = tree("--store tree/.sidecars");
    let scrubbed = scratch.run("scrub tree --store tree/.sidecars");
    scrubbed.expect(0, "clean");
    assert_eq!(scrubbed.files().len(), FILES.len());
}

#[test]
fn exclusions_match_names_paths_and_folders() {
    let scratch = tree("");
    scratch.write("tree/sub/scratch.tmp", b"x");
    fs::remove_dir_all(scratch.path("tree/sub/deep")).unwrap();
    let scrubbed = scratch.run("scrub tree --exclude *.tmp --exclude sub/deep/ --exclude empty");
    scrubbed.expect_all(0, &["tree/a clean", "tree/sub/b clean"]);
    scratch.run("scrub tree --exclude [").expect_refusal(2, "pattern");
}

#[test]
fn one_failing_file_does_not_stop_the_rest() {
    let scratch = tree("");
    fs::remove_file(scratch.path("tree/a.hdecc")).unwrap();
    fs::create_dir(scratch.path("tree/a.hdecc")).unwrap();
    scratch.flip("tree/sub/b", 1);
    let statuses =
        ["tree/a error", "tree/empty clean", "tree/sub/b repaired", "tree/sub/deep/c clean"];
    scratch.run("repair tree").expect_all(4, &statuses);
}

#[test]
fn every_file_is_in_exactly_one_shard_missing_ones_too() {
    let scratch = Scratch::new();
    (0..40).for_each(|index| scratch.write(format!("tree/{}/{index}", index % 5), &[index]));
    let protect =
        |shard| scratch.command(&format!("protect tree --shard {shard}/3")).spawn().unwrap();
    for child in [0, 1, 2].map(protect) {
        Ran::from(child.wait_with_output().unwrap()).expect(0, "protected");
    }
    fs::remove_dir_all(scratch.path("tree/3")).unwrap();
    let whole = scratch.run("scrub tree");
    assert_eq!((&whole.summary()["clean"], &whole.summary()["missing"]), (&32.into(), &8.into()));
    let shards =
        [0, 1, 2, 3].map(|shard| scratch.run(&format!("scrub tree --shard {shard}/4")).statuses());
    assert!(shards.iter().all(|shard| !shard.is_empty()));
    let mut merged = shards.concat();
    merged.sort();
    assert_eq!(merged, whole.statuses());
    scratch.run("scrub tree --shard 4/4").expect_refusal(2, "count from 0");
}

#[test]
fn the_index_heals_or_says_that_it_cannot() {
    let scratch = tree("");
    let sound = scratch.read("tree/.hdecc-index");
    scratch.flip("tree/.hdecc-index", 20);
    assert_eq!(scratch.run("scrub tree").exit, Some(1));
    assert_eq!(scratch.run("repair tree").exit, Some(0));
    scratch.assert_holds("tree/.hdecc-index", &sound);
    scratch.write("tree/.hdecc-index", b"");
    assert_eq!(scratch.run("scrub tree").exit, Some(4));
    assert_eq!(scratch.run("protect tree --forget").exit, Some(0));
    scratch.assert_holds("tree/.hdecc-index", &sound);
}

#[test]
fn forget_deletes_nothing_but_sidecars() {
    let scratch = tree("");
    scratch.write("tree/notes.hdecc", b"somebody's own file");
    assert_eq!(scratch.run("protect tree --forget").exit, Some(4));
    scratch.assert_holds("tree/notes.hdecc", b"somebody's own file");
}

#[test]
fn a_sidecar_on_the_command_line_stands_for_its_file() {
    tree("")
        .run("scrub tree/a tree/a.hdecc tree/empty.hdecc")
        .expect_all(0, &["tree/a clean", "tree/empty clean"]);
}

#[test]
fn output_mirrors_a_tree() {
    let scratch = tree("");
    let original = scratch.read("tree/sub/b");
    scratch.flip("tree/sub/b", 1);
    assert_eq!(scratch.run("repair tree --output mended").summary()["repaired"], 1);
    scratch.assert_holds("mended/sub/b", &original);
    assert_eq!(scratch.names("mended"), ["a", "empty", "sub"]);
}

#[test]
fn a_killed_scrub_goes_on_and_still_reports_what_it_had_found() {
    let scratch = Scratch::new();
    (0..12).for_each(|index| scratch.write(format!("tree/{index:02}"), &noise(200 * KIB, index)));
    scratch.run("protect tree").expect(0, "protected");
    scratch.flip("tree/00", 3);
    let mut child = scratch.command("scrub tree --limit-rate 500k --threads 1").spawn().unwrap();
    while fs::read_dir(scratch.path(".state"))
        .into_iter()
        .flatten()
        .flatten()
        .all(|file| file.metadata().unwrap().len() == 0)
    {
        assert!(child.try_wait().unwrap().is_none(), "the scrub left no checkpoint");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child.kill().unwrap();
    child.wait().unwrap();

    let resumed = scratch.run("scrub tree --resume");
    assert_eq!((resumed.exit, &resumed.summary()["clean"]), (Some(1), &11.into()));
    assert_says(&resumed.files()[1], "resumed");
    assert!(resumed.files()[11].get("message").is_none());
    assert!(scratch.run("scrub tree --resume").stderr.contains("no interrupted scrub"));
}

#[test]
fn a_store_is_never_applied_to_a_mistyped_path_or_another_tree() {
    let scratch = tree("--store sidecars");
    scratch.run("protect tere --store sidecars --forget").expect(4, "error");
    scratch.run("scrub tree --store sidecars").expect(0, "clean");

    scratch.write("one/tiny", b"AAAA");
    scratch.write("two/tiny", b"BBBB");
    scratch.run("protect one --store tiny").expect(0, "protected");
    scratch.run("repair two --store tiny").expect_refusal(2, "not one of its trees");
    scratch.assert_holds("two/tiny", b"BBBB");
}

#[test]
fn a_tree_that_has_moved_is_repaired_from_its_store() {
    let scratch = tree("--store sidecars");
    fs::rename(scratch.path("tree"), scratch.path("moved")).unwrap();
    let original = scratch.read("moved/sub/b");
    scratch.flip("moved/sub/b", 5);
    scratch.assert_repairs("moved/sub/b", "--store sidecars", &original);
}

#[test]
fn what_is_protected_later_by_name_joins_the_index_above_it() {
    let scratch = tree("");
    scratch.write("tree/new/file", b"new");
    scratch.write("tree/sub/named", b"named");
    scratch.run("protect tree/new tree/sub/named").expect(0, "protected");
    fs::remove_dir_all(scratch.path("tree/new")).unwrap();
    fs::remove_dir_all(scratch.path("tree/sub")).unwrap();
    assert_eq!(scratch.run("scrub tree").summary()["missing"], 4);
}
