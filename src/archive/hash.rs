//! The hashes that confirm every repair. They share no mathematics with the codes.

use twox_hash::XxHash3_64;

/// Data is hashed in blocks of this size: one disk sector, and one cell of the default code.
pub(super) const BLOCK: usize = 4096;

pub(super) fn hash(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

/// A hash that also fails for the right bytes in the wrong place.
pub(super) fn hash_at(place: u64, bytes: &[u8]) -> u64 {
    hash(bytes) ^ hash(&place.to_le_bytes())
}

pub(super) fn flip(bytes: &mut [u8], bit: usize) {
    bytes[bit / 8] ^= 1 << (bit % 8);
}

/// Flips the one bit that makes `bytes` right, or leaves them alone if there is none.
pub(super) fn undo_one_flip(bytes: &mut [u8], is_right: impl Fn(&[u8]) -> bool) -> bool {
    (0..bytes.len() * 8).any(|bit| {
        flip(bytes, bit);
        let right = is_right(bytes);
        if !right {
            flip(bytes, bit);
        }
        right
    })
}

/// Hashes a stream block by block, wherever its pieces happen to end.
pub(super) struct BlockHasher<'a> {
    hashes: std::slice::ChunksExactMut<'a, u8>,
    unfinished: Vec<u8>,
}

impl<'a> BlockHasher<'a> {
    pub(super) fn new(hashes: &'a mut [u8]) -> Self {
        Self { hashes: hashes.chunks_exact_mut(8), unfinished: Vec::new() }
    }

    pub(super) fn feed(&mut self, mut bytes: &[u8], is_last: bool) {
        if !self.unfinished.is_empty() {
            let (head, rest) = bytes.split_at(bytes.len().min(BLOCK - self.unfinished.len()));
            self.unfinished.extend_from_slice(head);
            bytes = rest;
            if self.unfinished.len() == BLOCK || is_last {
                self.push(hash(&self.unfinished));
                self.unfinished.clear();
            }
        }
        for block in bytes.chunks(BLOCK) {
            if block.len() == BLOCK || is_last {
                self.push(hash(block));
            } else {
                self.unfinished.extend_from_slice(block);
            }
        }
    }

    fn push(&mut self, hash: u64) {
        let slot = self.hashes.next().expect("the record has room for every block's hash");
        slot.copy_from_slice(&hash.to_le_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn block_hashes_do_not_depend_on_the_pieces() {
        let mut random = fastrand::Rng::with_seed(1);
        let data: Vec<u8> = (0..3 * BLOCK + 17).map(|_| random.u8(..)).collect();
        let expected: Vec<u8> =
            data.chunks(BLOCK).flat_map(|block| hash(block).to_le_bytes()).collect();
        for piece in [1, 7, 4095, 4096, 4097, 9000, data.len()] {
            let mut hashes = vec![0; 32];
            let mut hasher = BlockHasher::new(&mut hashes);
            for (index, bytes) in data.chunks(piece).enumerate() {
                hasher.feed(bytes, (index + 1) * piece >= data.len());
            }
            assert_eq!(hashes, expected, "pieces of {piece}");
        }
    }
}
