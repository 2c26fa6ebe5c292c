//! The instruction sets. Each is a value whose existence proves that the CPU supports it.
//!
//! Kernels are written once over the traits here and in [`super::kernel`]. Whatever they call is
//! `#[inline(always)]`, so that it is compiled inside [`Simd::enable`] with the right features.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

#[cfg(target_arch = "x86_64")]
pub(super) use {avx2::Avx2, avx512::Avx512, avx512::encode_blocks};

use bytemuck::{Pod, Zeroable};

/// The bytes in a [`Line`].
pub(super) const LINE: usize = 64;

/// One cache line: one, two or four registers, as the instruction set has it.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub(super) [u64; 8]);

impl Line {
    pub(super) const ZERO: Self = Self([0; 8]);

    #[inline(always)]
    pub(super) fn load(bytes: &[u8; LINE]) -> Self {
        // SAFETY: the sizes are equal, and any bytes make a valid line.
        unsafe { bytes.as_ptr().cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8; LINE] {
        // SAFETY: the sizes are equal, and a line has no padding.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }
}

/// What every instruction set can do.
pub(super) trait Simd: Copy + Send + Sync + 'static {
    /// Runs `work`, and all that is inlined into it, with this set's instructions.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;

    fn xor(self, left: Line, right: Line) -> Line;

    /// Puts cell k of each run side by side in line k. The runs are `pitch` bytes apart in
    /// `data`. Returns how many of them it did, and leaves the others to be copied cell by cell.
    #[inline(always)]
    fn interleave<const CELL: usize>(
        self,
        _data: &[u8],
        _pitch: usize,
        _lines: &mut [[u8; LINE]; 16],
    ) -> usize {
        0
    }
}

/// Plain Rust, which the compiler turns into the target's baseline vectors, such as SSE2 or NEON.
#[derive(Clone, Copy, Debug)]
pub(super) struct Portable;

impl Simd for Portable {
    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn xor(self, Line(mut left): Line, Line(right): Line) -> Line {
        for index in 0..8 {
            left[index] ^= right[index];
        }
        Line(left)
    }
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub(super) enum InstructionSet {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl InstructionSet {
    /// All that this CPU has, the fastest first.
    pub(super) fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            Some(Self::Portable),
        ]
        .into_iter()
        .flatten()
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
        }
    }
}

/// Asks for `lines` cache lines from `offset` on, unless that is past the end of `data`.
#[inline(always)]
pub(super) fn prefetch(data: &[u8], offset: usize, lines: usize) {
    if offset >= data.len() {
        return;
    }
    for line in 0..lines {
        prefetch_at(data.as_ptr().wrapping_add(offset + line * LINE));
    }
}

/// Asks for the line at any address, valid or not.
#[inline(always)]
pub(super) fn prefetch_at(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        std::arch::asm!(
            "prfm pldl2keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags)
        );
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}
