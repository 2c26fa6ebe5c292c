//! Proof that a submission ran to its end, and that what was read back is what it wrote.
//!
//! A killed job can leave zeros and no error, and zero is a valid syndrome. So the output starts as
//! noise that is new for each submission, and every thread signs for its steps and its output.

use crate::{Error, GpuFault, Result};

/// How many receipts the threads share, so that they do not queue at one address.
pub(super) const RECEIPTS: usize = 32;
/// The words of output that come before the syndromes.
pub(super) const HEADER_WORDS: usize = 2 * RECEIPTS;

/// As in `seed.wgsl`.
fn noise(nonce: u32, index: usize) -> u32 {
    let mixed = (index as u32).wrapping_add(nonce).wrapping_mul(0x9e37_79b1);
    (mixed ^ mixed >> 15 ^ nonce).wrapping_mul(0x85eb_ca6b)
}

/// The syndromes in `output`, if its receipts hold. `steps` is what all threads take together.
pub(super) fn redeem(output: &[u8], nonce: u32, steps: u32) -> Result<Vec<u32>> {
    let (header, body) = output.as_chunks::<4>().0.split_at(HEADER_WORDS);
    let denoise = |(word, index): (&[u8; 4], _)| u32::from_le_bytes(*word) ^ noise(nonce, index);
    let words: Vec<u32> = body.iter().zip(HEADER_WORDS..usize::MAX).map(denoise).collect();
    let mut checksum = words.iter().fold(0, |sum, word| sum ^ word);
    let mut taken = 0u32;
    for index in (0..HEADER_WORDS).step_by(2) {
        let signed = u32::from_le_bytes(header[index]).wrapping_sub(noise(nonce, index));
        taken = taken.wrapping_add(signed);
        checksum ^= denoise((&header[index + 1], index + 1));
    }
    let flaw = match (taken == steps, checksum == 0) {
        (true, true) => return Ok(words),
        (false, true) => "a shader stopped before its work was done",
        (_, false) => "its output is stale, zeroed or damaged",
    };
    Err(Error::gpu(GpuFault::WrongAnswer, flaw))
}
