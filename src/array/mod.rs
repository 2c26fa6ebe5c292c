//! Where the cells of an array lie in memory.

mod cell;
mod shape;

pub use cell::Cell;
pub use shape::Shape;
