//! Adding runs of cells from one buffer to another.

use crate::Cell;
use crate::algebra::xor_bytes;

/// XORs `count` cells of `source`, from cell `from`, into `target`, from cell `to`.
pub(super) fn add(
    cell: Cell,
    target: &mut [u8],
    to: usize,
    source: &[u8],
    from: usize,
    count: usize,
) {
    match cell {
        Cell::Bit => add_bits(target, to, source, from, count),
        Cell::Bytes(width) => {
            xor_bytes(&mut target[to * width..][..count * width], &source[from * width..]);
        }
    }
}

fn add_bits(target: &mut [u8], to: usize, source: &[u8], from: usize, count: usize) {
    // Bit by bit up to a byte boundary of the target, then in bytes while a source byte is to spare.
    let head = (to.next_multiple_of(8) - to).min(count);
    let bytes = (count - head).saturating_sub(1) / 8;
    for bit in (0..head).chain(head + 8 * bytes..count) {
        let (to, from) = (to + bit, from + bit);
        target[to / 8] ^= (source[from / 8] >> (from % 8) & 1) << (to % 8);
    }
    let (to, from) = (to + head, from + head);
    for (sum, pair) in target[to / 8..][..bytes].iter_mut().zip(source[from / 8..].windows(2)) {
        *sum ^= (u16::from_le_bytes([pair[0], pair[1]]) >> (from % 8)) as u8;
    }
}
