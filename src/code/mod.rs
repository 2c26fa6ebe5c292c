//! The constructions: their matrices and their decoders.

pub(crate) mod matrix;

use std::sync::Arc;

use crate::Shape;
use matrix::Matrix;

/// One construction on one shape. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Code {
    matrix: Arc<Matrix>,
}

impl Code {
    /// The shape of the arrays.
    pub fn shape(&self) -> &Shape {
        self.matrix.shape()
    }

    /// The number of rows in a syndrome, r.
    pub fn redundancy(&self) -> usize {
        self.matrix.rows()
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        &self.matrix
    }
}
