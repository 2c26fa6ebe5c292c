//! AVX2. A byte shuffle is a table of 16 entries, so two of them multiply a byte by a block.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{LINE, Line, Simd};
use crate::engine::cpu::kernel::ByteMap;
use crate::engine::cpu::table::Block;

/// Proof that the CPU has AVX2.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine::cpu) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }

    /// As [`ByteMap::zip`], for items of 1, 2, 4 or 8 bytes.
    #[inline(always)]
    fn zip_items<const BYTES: usize>(self, left: __m256i, right: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` proves the feature.
        unsafe {
            match BYTES {
                1 => [_mm256_unpacklo_epi8(left, right), _mm256_unpackhi_epi8(left, right)],
                2 => [_mm256_unpacklo_epi16(left, right), _mm256_unpackhi_epi16(left, right)],
                4 => [_mm256_unpacklo_epi32(left, right), _mm256_unpackhi_epi32(left, right)],
                _ => [_mm256_unpacklo_epi64(left, right), _mm256_unpackhi_epi64(left, right)],
            }
        }
    }

    /// Transposes a square of cells in each half of the first `16 / CELL` vectors.
    #[inline(always)]
    fn transpose<const CELL: usize>(self, mut vectors: [__m256i; 16]) -> [__m256i; 16] {
        let side = 16 / CELL;
        for _ in 0..side.ilog2() {
            let before = vectors;
            for index in 0..side / 2 {
                [vectors[2 * index], vectors[2 * index + 1]] =
                    self.zip_items::<CELL>(before[index], before[index + side / 2]);
            }
        }
        vectors
    }
}

impl Simd for Avx2 {
    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves the feature.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn xor(self, left: Line, right: Line) -> Line {
        // SAFETY: `self` proves the feature, and a line is two vectors of plain bits.
        unsafe {
            let [left, right] = transmute::<[Line; 2], [[__m256i; 2]; 2]>([left, right]);
            transmute([_mm256_xor_si256(left[0], right[0]), _mm256_xor_si256(left[1], right[1])])
        }
    }

    #[inline(always)]
    fn interleave<const CELL: usize>(
        self,
        data: &[u8],
        pitch: usize,
        lines: &mut [[u8; LINE]; 16],
    ) -> usize {
        let side = 16 / CELL;
        for half in 0..2 {
            let first = half * 2 * side;
            let last_start = || (first + 2 * side - 1).saturating_mul(pitch);
            if side < 2 || data.len() < last_start().saturating_add(16 * CELL) {
                return first;
            }
            for square in 0..CELL {
                let mut vectors = [self.load(&[0; 32]); 16];
                for (index, vector) in vectors[..side].iter_mut().enumerate() {
                    // SAFETY: `self` proves the feature, and the 16 cells of each of this half's
                    // runs were just seen to lie in `data`.
                    *vector = unsafe {
                        let low = data.as_ptr().add((first + index) * pitch + 16 * square);
                        _mm256_loadu2_m128i(low.add(side * pitch).cast(), low.cast())
                    };
                }
                let cells = self.transpose::<CELL>(vectors);
                for index in 0..side {
                    lines[square * side + index].as_chunks_mut().0[half] = self.store(cells[index]);
                }
            }
        }
        4 * side
    }
}

impl ByteMap<16, 32> for Avx2 {
    type Vector = __m256i;

    const TABLE_BYTES: usize = 64;

    /// The images of the low nibbles under both blocks, then those of the high nibbles.
    fn encode(blocks: &[Block], table: &mut [u8]) {
        for (index, image) in table.iter_mut().enumerate() {
            let (shift, block, nibble) = (index / 32 * 4, blocks[index / 16 % 2], index % 16);
            *image = block.apply((nibble << shift) as u8);
        }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; 32]) -> __m256i {
        // SAFETY: `self` proves the feature, and the array is as long as a vector.
        unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, vector: __m256i) -> [u8; 32] {
        // SAFETY: both are 32 bytes of plain bits.
        unsafe { transmute(vector) }
    }

    #[inline(always)]
    fn zip(self, left: __m256i, right: __m256i) -> [__m256i; 2] {
        self.zip_items::<1>(left, right)
    }

    #[inline(always)]
    fn add_product(self, sum: __m256i, bytes: __m256i, table: &[u8]) -> __m256i {
        let tables = table.as_chunks().0;
        // SAFETY: `self` proves the feature.
        unsafe {
            let nibble = _mm256_set1_epi8(15);
            let high = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), nibble);
            let low = _mm256_shuffle_epi8(self.load(&tables[0]), _mm256_and_si256(bytes, nibble));
            let high = _mm256_shuffle_epi8(self.load(&tables[1]), high);
            _mm256_xor_si256(sum, _mm256_xor_si256(low, high))
        }
    }

    #[inline(always)]
    fn fold(self, sums: __m256i) -> [u8; 16] {
        // SAFETY: `self` proves the feature, and the transmutes are between plain bits.
        unsafe {
            let [low, high] = transmute::<__m256i, [__m128i; 2]>(sums);
            transmute(_mm_xor_si128(low, high))
        }
    }
}
