//! Cutting an array into slabs that all obey the same linear relations.
//!
//! Moving a slab shifts each term's colours by a constant. That multiplies powers of x by a fixed
//! power, and renames the entries of a table. Either way, columns that add up to zero in one slab
//! do so in every slab. So any slab can be traded for a few of its cells, the pivots, with no
//! change in the syndrome, and the same small matrix makes that trade for all of them.

use std::ops::Range;

use crate::Shape;
use crate::algebra::{Bits, Poly};
use crate::code::matrix::{Colouring, Matrix, Term, Values};

/// The most colours of periodic terms that are told apart within a slab.
const MAX_CLASSES: usize = 2048;
/// The most memory that a [`Reduction`] takes.
pub(super) const MAX_REDUCTION_BYTES: usize = 12 << 20;

/// A slab is `thickness` steps along one axis, and the whole of every later axis. A stack is the
/// slabs that span that axis. Its last slab may be thinner.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cut {
    axis: usize,
    thickness: usize,
    pub(super) slab_cells: usize,
    pub(super) stack_cells: usize,
    /// The slabs of one array.
    pub(super) slabs: usize,
}

impl Cut {
    /// The cuts whose slabs are within a factor of about four of `cells`.
    pub(super) fn near(shape: &Shape, cells: usize) -> impl Iterator<Item = Self> + '_ {
        let axes = shape.edges().iter().zip(shape.strides()).enumerate();
        axes.flat_map(move |(axis, (&edge, &stride))| {
            (cells.div_ceil(4 * stride)..=edge.min(4 * cells / stride)).map(move |thickness| Self {
                axis,
                thickness,
                slab_cells: thickness * stride,
                stack_cells: edge * stride,
                slabs: shape.cells() / (edge * stride) * edge.div_ceil(thickness),
            })
        })
    }

    pub(super) fn is_even(&self) -> bool {
        self.stack_cells.is_multiple_of(self.slab_cells)
    }

    pub(super) fn slabs_per_stack(&self) -> usize {
        self.stack_cells.div_ceil(self.slab_cells)
    }

    /// The positions in a slab. Both numbers run on from one array into the next.
    pub(super) fn cells_of(&self, slab: usize) -> Range<usize> {
        let stack = slab / self.slabs_per_stack() * self.stack_cells;
        let start = stack + slab % self.slabs_per_stack() * self.slab_cells;
        start..(start + self.slab_cells).min(stack + self.stack_cells)
    }

    pub(super) fn slab_of(&self, position: usize) -> usize {
        position / self.stack_cells * self.slabs_per_stack()
            + position % self.stack_cells / self.slab_cells
    }
}

/// How a slab is traded for its pivots.
pub(super) struct Reduction {
    /// Positions within a slab, rising.
    pub(super) pivots: Vec<usize>,
    /// For each cell of a slab, the pivots whose columns add up to its own. None lies after the
    /// cell, so this holds in a thinner slab too.
    pub(super) columns: Vec<Bits>,
}

impl Reduction {
    pub(super) fn column_bytes(pivots: usize) -> usize {
        size_of::<Bits>() + pivots / 8
    }

    /// `None` where the trade would not shrink a slab by much, as when colours wrap around,
    /// or would take too much memory.
    pub(super) fn new(matrix: &Matrix, cut: &Cut) -> Option<Self> {
        let slab = any_slab(matrix, cut)?;
        // Under its highest one: a sum of columns, and the pivots that it is the sum of.
        let mut basis: Vec<Option<(Bits, Bits)>> = vec![None; slab.rows()];
        let (mut pivots, mut columns) = (Vec::new(), Vec::new());
        for (position, mut rest) in slab.columns(0).enumerate() {
            let mut used = Bits::default();
            while let Some((sum, of)) = rest.highest_one().and_then(|top| basis[top].as_ref()) {
                rest ^= sum;
                used ^= of;
            }
            if let Some(top) = rest.highest_one() {
                used.flip(pivots.len());
                basis[top] = Some((rest, used));
                used = Bits::from_ones([pivots.len()]);
                pivots.push(position);
                let bytes = cut.slab_cells * Self::column_bytes(pivots.len());
                if pivots.len() > cut.slab_cells / 8 || bytes > MAX_REDUCTION_BYTES {
                    return None;
                }
            }
            columns.push(used);
        }
        columns.shrink_to_fit();
        (!pivots.is_empty()).then_some(Self { pivots, columns })
    }
}

/// A matrix on the slab's shape, of which the real columns of every slab are a linear function.
fn any_slab(matrix: &Matrix, cut: &Cut) -> Option<Matrix> {
    let mut edges = matrix.shape().edges()[cut.axis..].to_vec();
    edges[0] = cut.thickness;
    let (mut terms, mut rows, mut classes) = (Vec::new(), 0, 0);
    for term in matrix.terms() {
        let weights = term.colouring.weights[cut.axis..].to_vec();
        let first_row = rows;
        terms.push(match &term.values {
            Values::Powers { modulus, .. } if only_scales(&term.colouring, modulus, matrix) => {
                rows += modulus.degree();
                let offset = -*colour_range(&weights, &edges).start();
                let values = Values::Powers { modulus: modulus.clone(), first_row };
                Term { colouring: Colouring { weights, offset, modulus: None }, values }
            }
            _ => {
                let period = usize::try_from(term.colouring.modulus?).ok()?;
                classes += period;
                if classes > MAX_CLASSES {
                    return None;
                }
                rows += period;
                let one_row_each = (first_row..rows).map(|row| Bits::from_ones([row])).collect();
                let colouring = Colouring { weights, offset: 0, modulus: term.colouring.modulus };
                Term { colouring, values: Values::Table(one_row_each) }
            }
        });
    }
    Some(Matrix::new(Shape::new(&edges).ok()?, terms, (0..rows).collect()))
}

/// Whether shifting the colours just multiplies their powers of x by a constant.
fn only_scales(colouring: &Colouring, modulus: &Poly, matrix: &Matrix) -> bool {
    let x_has_inverse = modulus.0.get(0);
    x_has_inverse
        && colouring.modulus.is_none_or(|period| {
            let range = colour_range(&colouring.weights, matrix.shape().edges());
            let turn = |colour: i64| (colour + colouring.offset).div_euclid(period as i64);
            turn(*range.start()) == turn(*range.end())
                || modulus.power_of_x(period) == modulus.power_of_x(0)
        })
}

/// The least and greatest values of a linear form over a box.
fn colour_range(weights: &[i64], edges: &[usize]) -> std::ops::RangeInclusive<i64> {
    let reaches = weights.iter().zip(edges).map(|(weight, &edge)| weight * (edge as i64 - 1));
    reaches.clone().map(|reach| reach.min(0)).sum()..=reaches.map(|reach| reach.max(0)).sum()
}
