//! Sums of cells with XOR alone, by the method of the Four Russians: add up every subset of four
//! cells once, and each row then takes one subset of each four.

use super::{GROUP, GroupMap, Strided};
use crate::engine::cpu::simd::{LINE, Line, Simd};
use crate::engine::cpu::table::Block;

const FOURS: usize = GROUP / 4;

#[derive(Clone, Copy)]
pub(super) struct Subsets<S>(pub(super) S);

impl<S: Simd> Simd for Subsets<S> {
    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.enable(work)
    }

    #[inline(always)]
    fn xor(self, left: Line, right: Line) -> Line {
        self.0.xor(left, right)
    }
}

impl<S: Simd> GroupMap for Subsets<S> {
    const TABLE_BYTES: usize = 8 * FOURS;

    /// For each row, the subset that it takes of each four.
    fn encode(blocks: &[Block], table: &mut [u8]) {
        for (index, subset) in table.iter_mut().enumerate() {
            let (row, four) = (index / FOURS, index % FOURS);
            *subset = blocks[four / 2].0[row] >> (four % 2 * 4) & 15;
        }
    }

    #[inline(always)]
    fn add_group(self, cells: Strided<'_, GROUP, LINE>, table: &[u8], sums: &mut [[Line; 8]]) {
        let subsets = [
            self.of_four(cells, 0),
            self.of_four(cells, 4),
            self.of_four(cells, 8),
            self.of_four(cells, 12),
        ];
        for (taken, sum) in table.as_chunks::<FOURS>().0.iter().zip(sums.as_flattened_mut()) {
            let mut total = *sum;
            for four in 0..FOURS {
                total = self.xor(total, subsets[four][usize::from(taken[four] & 15)]);
            }
            *sum = total;
        }
    }

    #[inline(always)]
    fn rows(self, sums: [Line; 8]) -> [Line; 8] {
        sums
    }
}

impl<S: Simd> Subsets<S> {
    #[inline(always)]
    fn of_four(self, cells: Strided<'_, GROUP, LINE>, first: usize) -> [Line; 16] {
        let (a, b) = (Line::load(cells.get(first)), Line::load(cells.get(first + 1)));
        let (c, d) = (Line::load(cells.get(first + 2)), Line::load(cells.get(first + 3)));
        let (ab, cd) = (self.xor(a, b), self.xor(c, d));
        #[rustfmt::skip]
        let subsets = [
            Line::ZERO, a, b, ab,
            c, self.xor(c, a), self.xor(c, b), self.xor(c, ab),
            d, self.xor(d, a), self.xor(d, b), self.xor(d, ab),
            cd, self.xor(cd, a), self.xor(cd, b), self.xor(cd, ab),
        ];
        subsets
    }
}
