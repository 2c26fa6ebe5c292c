//! What a syndrome says.

use std::fmt;
use std::ops::Deref;

use smallvec::SmallVec;

/// The verdict on one syndrome.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decoded {
    /// The syndrome is zero.
    Clean,
    /// The one error of the code's model that has this syndrome.
    ///
    /// Damage outside the model can have the same syndrome. Only an independent check, such as a
    /// hash, tells the two apart.
    Cells(Cells),
    /// No error of the model has this syndrome.
    Uncorrectable,
}

/// The row-major positions of an error's cells, in rising order. Use it as a slice.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cells(pub(super) SmallVec<[usize; 3]>);

impl Deref for Cells {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.0
    }
}

impl fmt::Debug for Cells {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
