//! AVX-512 with GFNI, whose affine instruction multiplies 64 bytes by 8 × 8 blocks at once.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{LINE, Line, Simd};
use crate::engine::cpu::kernel::{ByteMap, Fetch, GROUP, GroupMap, Strided, zip_rounds};
use crate::engine::cpu::table::Block;

/// Proof that the CPU has AVX-512 F, BW, VL and VBMI, and GFNI.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine::cpu) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("gfni");
        present.then_some(Self(()))
    }

    /// Multiplies each byte by the block in the same word of `blocks`.
    #[inline(always)]
    pub(in crate::engine::cpu) fn multiply(self, bytes: Line, blocks: Line) -> Line {
        // SAFETY: `self` proves the features.
        line(unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(vector(bytes), vector(blocks)) })
    }

    /// Byte k of the result is byte `indices[k]` of `bytes`.
    #[inline(always)]
    pub(in crate::engine::cpu) fn permute(self, bytes: Line, indices: Line) -> Line {
        // SAFETY: `self` proves the features.
        line(unsafe { _mm512_permutexvar_epi8(vector(indices), vector(bytes)) })
    }

    /// Fills a line with copies of `bytes`, which is 8, 16, 32 or 64 long.
    #[inline(always)]
    pub(in crate::engine::cpu) fn repeat(self, bytes: &[u8]) -> Line {
        let start = bytes.as_ptr();
        // SAFETY: `self` proves the features, and each arm reads just the length it matched.
        line(unsafe {
            match bytes.len() {
                8 => _mm512_set1_epi64(start.cast::<i64>().read_unaligned()),
                16 => _mm512_broadcast_i32x4(_mm_loadu_si128(start.cast())),
                32 => _mm512_broadcast_i64x4(_mm256_loadu_si256(start.cast())),
                64 => _mm512_loadu_si512(start.cast()),
                _ => unreachable!("a whole number of copies fills a line"),
            }
        })
    }

    /// Takes words that hold a byte of eight cells, the last cell first. Gives words that hold a
    /// byte for each of the eight lanes, the last lane first, with cell k in bit k.
    #[inline(always)]
    pub(in crate::engine::cpu) fn cells_to_lanes(self, words: Line) -> Line {
        self.multiply(Line([0x0102_0408_1020_4080; 8]), words)
    }

    /// Takes words of lanes as above, with row k in bit k. Gives words whose byte k is row k.
    #[inline(always)]
    pub(in crate::engine::cpu) fn lanes_to_rows(self, words: Line) -> Line {
        self.multiply(Line([0x8040_2010_0804_0201; 8]), words)
    }

    /// One byte for each lane of the eight cells from `first` on.
    #[inline(always)]
    fn lanes(self, cells: Strided<'_, GROUP, LINE>, first: usize) -> [Line; 8] {
        let mut lines = [Line::ZERO; 8];
        for index in 0..8 {
            lines[7 - index] = Line::load(cells.get(first + index));
        }
        lines = zip_rounds(self, lines, 3);
        for line in &mut lines {
            *line = self.cells_to_lanes(*line);
        }
        lines
    }
}

#[inline(always)]
fn vector(line: Line) -> __m512i {
    // SAFETY: both are 64 bytes of plain bits.
    unsafe { transmute(line) }
}

#[inline(always)]
fn line(vector: __m512i) -> Line {
    // SAFETY: both are 64 bytes of plain bits.
    unsafe { transmute(vector) }
}

/// The affine instruction wants a block's last row first.
pub(in crate::engine::cpu) fn encode_blocks(blocks: &[Block], table: &mut [u8]) {
    for (block, bytes) in blocks.iter().zip(table.as_chunks_mut().0) {
        *bytes = u64::from_le_bytes(block.0).to_be_bytes();
    }
}

impl Simd for Avx512 {
    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi,gfni")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves the features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn xor(self, left: Line, right: Line) -> Line {
        // SAFETY: `self` proves the features.
        line(unsafe { _mm512_xor_si512(vector(left), vector(right)) })
    }
}

impl ByteMap<8, LINE> for Avx512 {
    type Vector = Line;

    const TABLE_BYTES: usize = LINE;

    fn encode(blocks: &[Block], table: &mut [u8]) {
        encode_blocks(blocks, table);
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; LINE]) -> Line {
        Line::load(bytes)
    }

    #[inline(always)]
    fn store(self, vector: Line) -> [u8; LINE] {
        *vector.bytes()
    }

    #[inline(always)]
    fn zip(self, left: Line, right: Line) -> [Line; 2] {
        let (left, right) = (vector(left), vector(right));
        // SAFETY: `self` proves the features.
        unsafe {
            [line(_mm512_unpacklo_epi8(left, right)), line(_mm512_unpackhi_epi8(left, right))]
        }
    }

    #[inline(always)]
    fn add_product(self, sum: Line, bytes: Line, table: &[u8]) -> Line {
        self.xor(sum, self.multiply(bytes, self.repeat(table)))
    }

    #[inline(always)]
    fn fold(self, Line(words): Line) -> [u8; 8] {
        let mut sum = 0;
        for word in words {
            sum ^= word;
        }
        sum.to_le_bytes()
    }
}

/// Transposes the cells, so that a byte holds eight cells of one lane, and keeps the sums so.
impl GroupMap for Avx512 {
    const TABLE_BYTES: usize = 16;

    fn encode(blocks: &[Block], table: &mut [u8]) {
        encode_blocks(blocks, table);
    }

    #[inline(always)]
    fn add_group(
        self,
        cells: Strided<'_, GROUP, LINE>,
        table: &[u8],
        sums: &mut [[Line; 8]],
        fetch: Fetch,
    ) {
        fetch.quarter(0);
        let low = self.lanes(cells, 0);
        fetch.quarter(1);
        let high = self.lanes(cells, 8);
        let last = sums.len() - 1;
        for (plane, (blocks, sums)) in table.as_chunks::<16>().0.iter().zip(sums).enumerate() {
            if plane == last / 2 {
                fetch.quarter(2);
            }
            let blocks = [self.repeat(&blocks[..8]), self.repeat(&blocks[8..])];
            for index in 0..8 {
                let low = self.multiply(low[index], blocks[0]);
                let high = self.multiply(high[index], blocks[1]);
                sums[index] = self.xor(sums[index], self.xor(low, high));
            }
        }
        fetch.quarter(3);
    }

    #[inline(always)]
    fn rows(self, mut sums: [Line; 8]) -> [Line; 8] {
        for sum in &mut sums {
            *sum = self.lanes_to_rows(*sum);
        }
        // Seven rounds are the identity, and the cells went through three.
        zip_rounds(self, sums, 4)
    }
}
