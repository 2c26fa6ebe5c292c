//! The benchmarks' probe measures real work.

use super::super::measure::Probe;
use super::*;
use crate::engine::ReferenceEngine;

#[test]
fn probes_give_right_answers_and_times() {
    let engine = full_engine(|settings| settings.buffer_bytes = 1 << 16);
    let code = code(Construction::Burst2, "5x7x3");
    for cell in [Cell::Bit, Cell::Bytes(64)] {
        let data = random_bytes(cell.bytes_for(105) * 33, 1);
        let batch = Batch::new(&code, cell, &data).unwrap();
        let (probe, expected) =
            (Probe::new(&engine, &batch).unwrap(), ReferenceEngine.syndromes(&batch).unwrap());
        assert_eq!(probe.kernel().unwrap().1, expected);
        assert_eq!(probe.end_to_end().unwrap().1, expected);
        assert!(!probe.read_same_pattern().unwrap().time.is_zero());
        assert!(!probe.upload_and_read().unwrap().is_zero());
        assert!(Probe::new(&engine, &Batch::new(&code, cell, &data[1..]).unwrap()).is_err());
    }
}
