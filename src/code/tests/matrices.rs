//! The matrices: their rank, their columns, and the vectors that pin them.

use std::fmt::Write;

use super::*;

/// Plain elimination, which shares nothing with `Rows`.
fn rank(columns: impl Iterator<Item = Bits>) -> usize {
    let mut basis: Vec<Bits> = Vec::new();
    for mut column in columns {
        for other in &basis {
            if other.highest_one().is_some_and(|pivot| column.get(pivot)) {
                column ^= other;
            }
        }
        basis.extend((!column.is_zero()).then_some(column));
    }
    basis.len()
}

#[test]
fn kept_rows_are_independent_and_restore_the_others() {
    for code in codes(small_shapes(2, 300)) {
        let all_rows = (0..1000).collect();
        let printed = Matrix::new(code.shape().clone(), code.matrix().terms().to_vec(), all_rows);
        assert_eq!(rank(code.matrix().columns(0)), code.redundancy(), "{code:?}");
        for (kept, printed) in code.matrix().columns(0).zip(printed.columns(0)) {
            assert_eq!(code.0.rows.restore(&kept), printed, "{code:?}");
        }
    }
}

#[test]
fn consecutive_columns_match_the_definition() {
    for code in codes(["1", "5x7", "3x1x4x2", "2x300", "2x2x2x2x2x2x2x2"].map(shape)) {
        let cells = code.shape().cells();
        for first in [0, cells / 3, cells - 1, cells] {
            let defined = (first..cells).map(|cell| code.matrix().column(cell));
            assert!(code.matrix().columns(first).eq(defined), "{code:?} from {first}");
        }
    }
}

#[test]
fn construction_a_is_as_printed() {
    // α^k modulo x³ + x + 1, a one, and the parity of the second coordinate.
    let columns: Vec<u64> = code(Burst2, "2x3").matrix().columns(0).map(|c| c.word(0)).collect();
    assert_eq!(columns, [0b01001, 0b11010, 0b01100, 0b01011, 0b11110, 0b01111]);
}

#[test]
fn redundancy_lies_between_the_bound_and_the_printed_rows() {
    for code in codes(small_shapes(2, 500)) {
        assert!(code.redundancy() >= code.lower_bound(), "{code:?}");
        if PRINTED.contains(&code.construction()) {
            let next_field = usize::from(code.construction() == Line3);
            assert!(code.redundancy() <= code.paper_redundancy().unwrap() + next_field, "{code:?}");
        }
    }
}

#[test]
fn matrix_market_lists_every_one() {
    let mut text = Vec::new();
    code(Single, "1x3").write_matrix_market(&mut text).unwrap();
    let expected = "%%MatrixMarket matrix coordinate pattern general\n\
                    % hdecc single on 1x3, cells in row-major order\n2 3 4\n1 1\n2 2\n1 3\n2 3\n";
    assert_eq!(String::from_utf8(text).unwrap(), expected);
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// One line of vectors.txt.
fn vector(code: &Code) -> String {
    let cells = code.shape().cells();
    let mut bytes = Vec::new();
    for cell in (0..cells).step_by(cells.div_ceil(4096) | 1) {
        bytes.extend(code.matrix().column(cell).to_le_bytes(code.redundancy().div_ceil(8)));
    }
    let codec = crate::codeword::Codec::new(code, crate::Cell::Bit).ok();
    let checks = codec.iter().flat_map(|codec| codec.check_cells());
    let checks: Vec<u8> = checks.flat_map(|&cell| (cell as u32).to_le_bytes()).collect();
    let (columns, checks) = (crc32fast::hash(&bytes), crc32fast::hash(&checks));
    let (name, shape, rows) = (code.construction(), code.shape(), code.redundancy());
    format!("{name}; {shape}; {rows}; {columns:08x}; {checks:08x}; {}", hex(&code.recipe()))
}

#[test]
fn matrices_and_recipes_never_change() {
    let shapes = ["100", "3x21", "16x16x16", "3x1x4x5x6", "2x3x2x2x2x2x2x3"];
    let others = [
        (SemicrossPairD { radius: 9 }, "8191"),
        (Burst2, "4096x4096"),
        (CrossPair { radius: 64 }, "256x256x256"),
        (Semicross { components: Auto }, "64x64"),
        (Semicross { components: Auto }, "1000000"),
        (Cross { components: Auto }, "8x8x8x8"),
        (Cross { components: Auto }, "4x4x4x4x4"),
    ];
    let every_field = (1..=24).map(|degree| code(Single, &((1 << degree) - 1).to_string()));
    let others = others.into_iter().map(|(construction, shape)| code(construction, shape));
    let mut found = String::new();
    for code in codes(shapes.map(shape)).chain(others).chain(every_field) {
        let line = vector(&code);
        assert_eq!(vector(&Code::from_recipe(&code.recipe()).unwrap()), line);
        writeln!(found, "{line}").unwrap();
    }
    let pinned = include_str!("vectors.txt").lines().filter(|line| !line.starts_with('#'));
    assert_eq!(found.lines().count(), pinned.clone().count());
    found.lines().zip(pinned).for_each(|(found, pinned)| assert_eq!(found, pinned));
}
