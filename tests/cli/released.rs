//! Sidecars that were released must open for ever. Add to `tests/released`; never change it.

use crate::arrays::npy;
use crate::support::*;

/// Depends on no crate, so it cannot drift.
fn pattern(length: usize) -> Vec<u8> {
    (0..length as u64)
        .map(|index| (index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8)
        .collect()
}

/// The name under `tests/released/v1`, the data, and how many bytes in a row are then garbled.
fn version_1() -> Vec<(String, Vec<u8>, usize)> {
    let array = npy(1, "'<f4'", true, "(9, 10, 11)", &pattern(3960)).0;
    let mut files = vec![
        ("tiny".into(), pattern(700), 300),
        ("small".into(), pattern(2 * MIB + 1), 4096),
        ("two-stripes".into(), pattern(32 * MIB + 1), 64 * KIB),
        ("elements.npy".into(), array, 4),
    ];
    let codes =
        ["a", "b", "c", "d", "e", "long-cross", "square", "hamming", "semicross", "cross", "fire"];
    files.extend(codes.map(|code| (format!("code-{code}"), pattern(3000), 4)));
    files
}

#[test]
fn version_1_sidecars_check_and_repair_their_files() {
    let released = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/v1");
    assert_eq!(released.read_dir().unwrap().count(), version_1().len());
    for (name, original, run) in version_1() {
        let (scratch, sidecar) = (Scratch::new(), format!("{name}.hdecc"));
        scratch.write(&name, &original);
        scratch.write(&sidecar, &std::fs::read(released.join(&sidecar)).unwrap());
        scratch.run(&format!("scrub {name}")).expect(0, "clean");
        scratch.rot(&name, 256, &noise(run, 1));
        scratch.assert_repairs(&name, "", &original);
    }
}
