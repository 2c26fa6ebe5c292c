//! The work that syndromes are compared with.

use std::hint::black_box;

use hdecc::code::Decoded;
use hdecc::engine::CpuEngine;
use hdecc::{Batch, Cell, Code, Engine};
use reed_solomon_simd::ReedSolomonEncoder;

/// A checksum of each array.
pub fn crc32(data: &[u8], array_bytes: usize) -> u32 {
    data.chunks(array_bytes).fold(0, |sum, array| sum ^ crc32fast::hash(array))
}

/// Parity shards for each array, with one encoder that keeps its working memory.
pub struct ReedSolomon {
    encoder: ReedSolomonEncoder,
    shards: usize,
    shard_bytes: usize,
}

impl ReedSolomon {
    pub fn new(shards: usize, parity: usize, shard_bytes: usize) -> Self {
        let encoder =
            ReedSolomonEncoder::new(shards, parity, shard_bytes).expect("the sizes are supported");
        Self { encoder, shards, shard_bytes }
    }

    pub fn encode(&mut self, data: &[u8]) {
        for array in data.chunks_exact(self.shards * self.shard_bytes) {
            for shard in array.chunks(self.shard_bytes) {
                self.encoder.add_original_shard(shard).expect("the shard fits");
            }
            black_box(self.encoder.encode().expect("every shard was given").recovery(0));
        }
    }
}

/// The syndromes of random errors of a code's model.
pub struct Damage {
    code: Code,
    syndromes: Vec<u8>,
}

impl Damage {
    /// Too many for a branch predictor to learn.
    pub const ERRORS: usize = 1 << 16;

    pub fn new(code: Code) -> Self {
        let array_bytes = Cell::Bit.bytes_for(code.shape().cells());
        let mut arrays = vec![0; Self::ERRORS * array_bytes];
        for (seed, array) in (0..).zip(arrays.chunks_mut(array_bytes)) {
            for position in code.sample_error(seed) {
                array[position / 8] ^= 1 << (position % 8);
            }
        }
        let batch = Batch::new(&code, Cell::Bit, &arrays).expect("bits are valid cells");
        let syndromes = CpuEngine::new().syndromes(&batch).expect("the engine works");
        Self { code, syndromes }
    }

    pub fn decode(&self) {
        for syndrome in self.syndromes.chunks(self.syndromes.len() / Self::ERRORS) {
            assert!(matches!(black_box(self.code.decode(syndrome)), Ok(Decoded::Cells(_))));
        }
    }
}
