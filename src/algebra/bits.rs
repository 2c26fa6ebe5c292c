//! Vectors over GF(2), of any length.

use std::ops::{BitXorAssign, Range};

use smallvec::SmallVec;

/// A vector over GF(2), zero past its highest one. Up to 128 bits need no allocation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bits {
    /// Never ends in a zero word, so equal vectors compare and hash equal.
    words: SmallVec<[u64; 2]>,
}

impl Bits {
    pub(crate) fn from_u64(value: u64) -> Self {
        let mut bits = Self::default();
        if value != 0 {
            bits.words.push(value);
        }
        bits
    }

    pub(crate) fn from_u128(value: u128) -> Self {
        let mut bits = Self { words: SmallVec::from_buf([value as u64, (value >> 64) as u64]) };
        bits.trim();
        bits
    }

    /// Bit j is bit j mod 8 of byte j div 8.
    pub(crate) fn from_le_bytes(bytes: &[u8]) -> Self {
        let word = |chunk: &[u8]| chunk.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
        let mut bits = Self { words: bytes.chunks(8).map(word).collect() };
        bits.trim();
        bits
    }

    /// The first `length` bytes, in the order of [`Bits::from_le_bytes`].
    pub(crate) fn to_le_bytes(&self, length: usize) -> Vec<u8> {
        (0..length).map(|index| (self.word(index / 8) >> (index % 8 * 8)) as u8).collect()
    }

    /// The lowest 128 bits.
    pub(crate) fn low_u128(&self) -> u128 {
        u128::from(self.word(1)) << 64 | u128::from(self.word(0))
    }

    pub(crate) fn from_ones(ones: impl IntoIterator<Item = usize>) -> Self {
        let mut bits = Self::default();
        ones.into_iter().for_each(|index| bits.flip(index));
        bits
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.words.is_empty()
    }

    /// Bits `64 * index` and up.
    pub(crate) fn word(&self, index: usize) -> u64 {
        self.words.get(index).copied().unwrap_or(0)
    }

    pub(crate) fn get(&self, index: usize) -> bool {
        self.word(index / 64) >> (index % 64) & 1 == 1
    }

    pub(crate) fn flip(&mut self, index: usize) {
        self.grow(index / 64 + 1);
        self.words[index / 64] ^= 1 << (index % 64);
        self.trim();
    }

    pub(crate) fn highest_one(&self) -> Option<usize> {
        self.words.last().map(|last| (self.words.len() - 1) * 64 + last.ilog2() as usize)
    }

    /// The indices of the ones, in rising order.
    pub(crate) fn ones(&self) -> impl Iterator<Item = usize> + '_ {
        self.words.iter().enumerate().flat_map(|(index, &word)| {
            let nonzero = |rest: u64| (rest != 0).then_some(rest);
            std::iter::successors(nonzero(word), move |rest| nonzero(rest & (rest - 1)))
                .map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }

    /// Adds `other`, moved up by `shift` places.
    pub(crate) fn add_shifted(&mut self, other: &Self, shift: usize) {
        let Some(highest) = other.highest_one() else { return };
        self.grow((highest + shift) / 64 + 1);
        for (index, &word) in other.words.iter().enumerate() {
            let wide = u128::from(word) << (shift % 64);
            self.words[index + shift / 64] ^= wide as u64;
            if wide >> 64 != 0 {
                self.words[index + shift / 64 + 1] ^= (wide >> 64) as u64;
            }
        }
        self.trim();
    }

    /// The bits in `range`, moved down to begin at 0.
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        let word = |start: usize| {
            let (index, width) = (start / 64, (range.end - start).min(64));
            let wide = u128::from(self.word(index + 1)) << 64 | u128::from(self.word(index));
            (wide >> (start % 64)) as u64 & u64::MAX >> (64 - width)
        };
        let mut bits = Self { words: range.clone().step_by(64).map(word).collect() };
        bits.trim();
        bits
    }

    /// The inner product.
    pub(crate) fn dot(&self, other: &Self) -> bool {
        let both = self.words.iter().zip(&other.words).fold(0, |sum, (a, b)| sum ^ (a & b));
        both.count_ones() % 2 == 1
    }

    fn grow(&mut self, words: usize) {
        if self.words.len() < words {
            self.words.resize(words, 0);
        }
    }

    fn trim(&mut self) {
        while self.words.last() == Some(&0) {
            self.words.pop();
        }
    }
}

impl BitXorAssign<&Bits> for Bits {
    fn bitxor_assign(&mut self, other: &Bits) {
        self.grow(other.words.len());
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word ^= other);
        self.trim();
    }
}
