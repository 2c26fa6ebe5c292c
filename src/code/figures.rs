//! The figures against which a code's redundancy is judged.

use super::{Code, Components, Construction, Decoder};
use crate::algebra::{Field, ceil_log2};

impl Code {
    /// For a colouring code, the components that it has: never [`Components::Auto`].
    pub fn components(&self) -> Option<Components> {
        match &self.0.decoder {
            Decoder::Folded(_) => None,
            Decoder::Coloured(decoder) => Some(decoder.components()),
        }
    }

    /// The counting bound: no code corrects the same errors with fewer rows.
    pub fn lower_bound(&self) -> usize {
        ceil_log2(self.correctable_errors() + 1)
    }

    /// The rows of the matrix as the paper prints it, or for a colouring code the figure of the
    /// theorem for its colours and components. The paper has none for a cross with long arms, and
    /// no true one for a square.
    pub fn paper_redundancy(&self) -> Option<usize> {
        use Construction::*;
        let (cells, d) = (self.shape().cells(), self.shape().dimensions());
        let log = |value: usize| ceil_log2(value as u64);
        let m = Field::degree_for(cells);
        Some(match (self.construction(), self.components()) {
            (Single, _) => m,
            (Burst2, _) => m + log(d) + 1,
            (Line3, _) => m + 2 * log(d + 1) + 2,
            (SemicrossPair { radius: 1 }, _) => m + 2 * log(d) + 1,
            (SemicrossPair { radius } | SemicrossPairD { radius }, _) => {
                m + 4 * Field::degree_for(2 * radius * d) + 1
            }
            (CrossPair { radius: 1 }, _) => m + 4 * Field::degree_for(4 * d) + 2,
            (CrossPair { .. } | SquarePair { .. }, _) => return None,
            // Theorems 3 to 7, in order.
            (Semicross { .. }, Some(Components::Searched)) => log(cells) + 2 * d * log(d + 1) + d,
            (Semicross { .. }, Some(Components::Wrapped)) => log(cells) + d * log(d + 1) + d,
            (Semicross { .. }, _) => log(cells) + 2 * d * d + d * log(d + 1) + d,
            (Cross { .. }, Some(Components::Fire)) => log(cells) + 2 * d * d + 2 * d * log(d),
            (Cross { .. }, _) => log(cells) + 2 * d * log(d),
        })
    }

    /// The paper's figure for the alternative: a code for the least box that holds every error.
    pub fn box_redundancy(&self) -> usize {
        let side = |&edge: &usize| edge.min(self.construction().reach() + 1);
        let edges = self.shape().edges();
        ceil_log2(self.shape().cells() as u64)
            + edges.iter().map(side).product::<usize>()
            + ceil_log2(side(&edges[0]) as u64)
    }
}
