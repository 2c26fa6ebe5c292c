//! AVX2. A byte shuffle is a table of 16 entries, so two of them multiply a byte by a block.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Line, Simd};
use crate::engine::cpu::kernel::ByteMap;
use crate::engine::cpu::table::Block;

/// Proof that the CPU has AVX2.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine::cpu) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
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
        // SAFETY: `self` proves the feature.
        unsafe { [_mm256_unpacklo_epi8(left, right), _mm256_unpackhi_epi8(left, right)] }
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
