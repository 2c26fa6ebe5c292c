//! The axes along which an array extends.

use crate::Shape;

/// An axis longer than one cell. No error spreads along the others, so the codes leave them out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// Its place among all the shape's axes.
    pub(super) index: usize,
    pub(super) edge: usize,
    pub(super) stride: usize,
}

impl Axis {
    pub(super) fn all(shape: &Shape) -> Vec<Self> {
        let axes = shape.edges().iter().zip(shape.strides()).enumerate();
        axes.map(|(index, (&edge, &stride))| Self { index, edge, stride })
            .filter(|axis| axis.edge > 1)
            .collect()
    }

    pub(super) fn coordinate(&self, position: usize) -> usize {
        // Positions fit in 32 bits, where division is quicker.
        (position as u32 / self.stride as u32 % self.edge as u32) as usize
    }
}

/// The weights of a colouring: the given ones along `axes`, and zero elsewhere.
pub(super) fn weights<'a>(
    shape: &Shape,
    axes: impl IntoIterator<Item = (&'a Axis, i64)>,
) -> Vec<i64> {
    let mut weights = vec![0; shape.dimensions()];
    axes.into_iter().for_each(|(axis, weight)| weights[axis.index] = weight);
    weights
}
