//! The yardstick: loops that only read, with an engine's own instruction set and threads.

use rayon::prelude::*;

use super::CpuEngine;
use super::kernel::AHEAD;
use super::simd::{InstructionSet, LINE, Line, Portable, Simd, prefetch};

/// A prime, of which the length of a stream is a multiple.
const STAGGER: usize = 37;

/// A way to read. Which is the fastest depends on the machine, so a benchmark tries them all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadLoop {
    /// How many parts of the data are read side by side.
    streams: usize,
    prefetches: bool,
}

impl ReadLoop {
    pub(crate) const ALL: [Self; 6] = [
        Self { streams: 1, prefetches: false },
        Self { streams: 1, prefetches: true },
        Self { streams: 2, prefetches: false },
        Self { streams: 2, prefetches: true },
        Self { streams: 4, prefetches: false },
        Self { streams: 4, prefetches: true },
    ];

    fn run(self, set: InstructionSet, data: &[u8]) -> u8 {
        match set {
            InstructionSet::Portable => self.run_with(Portable, data),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(simd) => self.run_with(simd, data),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(simd) => self.run_with(simd, data),
        }
    }

    fn run_with(self, simd: impl Simd, data: &[u8]) -> u8 {
        // SAFETY: any bytes make valid lines.
        let (head, pairs, tail) = unsafe { data.align_to::<[Line; 2]>() };
        // Streams that lie a power of two apart would compete for the same sets of the caches.
        let length = pairs.len() / self.streams / STAGGER * STAGGER;
        let sums = simd.enable(
            #[inline(always)]
            || {
                let mut sums = [Line::ZERO; 2];
                for index in 0..length {
                    for stream in 0..self.streams {
                        let index = stream * length + index;
                        if self.prefetches {
                            prefetch(data, index * 2 * LINE + 2 * AHEAD, 2);
                        }
                        let [left, right] = pairs[index];
                        sums = [simd.xor(sums[0], left), simd.xor(sums[1], right)];
                    }
                }
                sums
            },
        );
        let left_over = bytemuck::cast_slice(&pairs[self.streams * length..]);
        let parts = [head, bytemuck::bytes_of(&sums), left_over, tail];
        parts.into_iter().flatten().fold(0, |sum, byte| sum ^ byte)
    }
}

impl CpuEngine {
    /// The XOR of all the bytes.
    pub(crate) fn read(&self, data: &[u8], way: ReadLoop) -> u8 {
        match self.threads.share(data.len()) {
            None => way.run(self.set, data),
            Some((pool, share)) => pool.install(|| {
                let sums = data.par_chunks(share).map(|share| way.run(self.set, share));
                sums.reduce(|| 0, |left, right| left ^ right)
            }),
        }
    }
}
