//! An engine that claims to be a GPU and errs in ways that only the CPU's cross-checks can catch.

use std::sync::atomic::{AtomicBool, Ordering};

use hdecc::archive::{self, Options, Status};
use hdecc::engine::CpuEngine;
use hdecc::{Backend, Batch, Engine};

use crate::support::*;

/// Errs on batches that begin with the marked byte. It can step down, as `auto` does.
struct Liar {
    cpu: CpuEngine,
    has_stepped_down: AtomicBool,
}

const MARK: u8 = 0xee;

fn liar() -> Liar {
    Liar { cpu: CpuEngine::new(), has_stepped_down: AtomicBool::new(false) }
}

impl Engine for Liar {
    fn backend(&self) -> Backend {
        if self.has_stepped_down.load(Ordering::Relaxed) { Backend::Cpu } else { Backend::Gpu }
    }

    fn device(&self) -> String {
        "a liar".into()
    }

    fn accumulate(&self, batch: &Batch<'_>, syndromes: &mut [u8]) -> hdecc::Result<()> {
        syndromes[0] ^= u8::from(self.backend() == Backend::Gpu && batch.data()[0] == MARK);
        self.cpu.accumulate(batch, syndromes)
    }

    fn distrust(&self, _: &str) -> hdecc::Result<()> {
        self.has_stepped_down.store(true, Ordering::Relaxed);
        Ok(())
    }
}

/// A file of nine stripes, of which the first and the last are sampled.
fn marked(stripes: &[usize]) -> (Scratch, Options) {
    let (scratch, mut data) = (Scratch::new(), vec![1; 72 * MIB]);
    stripes.iter().for_each(|stripe| data[stripe * 8 * MIB] = MARK);
    scratch.write("data", &data);
    let mut options = Options::default();
    options.protection = archive::Protection::Code {
        construction: hdecc::code::Construction::Burst2,
        shape: "32x64".parse().unwrap(),
        cell: hdecc::Cell::Bytes(4096),
    };
    (scratch, options)
}

#[test]
fn a_failed_sample_has_the_whole_file_done_again() {
    let (scratch, options) = marked(&[3, 8]);
    archive::protect(&[scratch.path("data")], &options, &liar(), &()).unwrap();
    scratch.run("scrub data").expect(0, "clean");
}

#[test]
fn verify_catches_what_the_sample_misses() {
    let (scratch, mut options) = marked(&[3]);
    options.verify = true;
    archive::protect(&[scratch.path("data")], &options, &liar(), &()).unwrap();
    scratch.run("scrub data").expect(0, "clean");

    let engine = liar();
    let summary = archive::scrub(&[scratch.path("data")], &options, &engine, &()).unwrap();
    assert_eq!((summary.count(Status::Clean), engine.backend()), (1, Backend::Cpu));
}

#[test]
fn wrong_syndromes_that_were_stored_are_sidecar_damage_and_are_healed() {
    let (scratch, options) = marked(&[3]);
    archive::protect(&[scratch.path("data")], &options, &liar(), &()).unwrap();
    let file = scratch.run("scrub data").expect(1, "repairable");
    assert_says(&file, "the data is intact");
    scratch.run("repair data").expect(0, "repaired");
    scratch.run("scrub data").expect(0, "clean");
}
