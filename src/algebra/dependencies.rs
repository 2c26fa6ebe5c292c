//! Which rows of a matrix are sums of earlier rows, found one column at a time.

use super::Bits;

/// The linear relations between rows that hold in every column seen so far.
///
/// Each relation is a set of rows that sums to zero. Its highest row is the dependent one, and all
/// its others are independent. So the result does not depend on the order of the columns, and once
/// few relations are left a column costs next to nothing.
#[derive(Clone, Debug)]
pub(crate) struct Dependencies {
    /// In rising order of their dependent rows.
    relations: Vec<Bits>,
}

impl Dependencies {
    /// Before any column, each row is zero.
    pub(crate) fn new(rows: usize) -> Self {
        Self { relations: (0..rows).map(|row| Bits::from_ones([row])).collect() }
    }

    /// Returns whether the column raised the rank.
    pub(crate) fn add_column(&mut self, column: &Bits) -> bool {
        let Some(first) = self.relations.iter().position(|relation| relation.dot(column)) else {
            return false;
        };
        let broken = self.relations.remove(first);
        for relation in &mut self.relations[first..] {
            if relation.dot(column) {
                *relation ^= &broken;
            }
        }
        true
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.relations.is_empty()
    }

    /// Forgets the rows from `rows` on.
    pub(crate) fn truncate(&mut self, rows: usize) {
        self.relations.retain(|relation| relation.highest_one() < Some(rows));
    }

    /// Each dependent row, with its relation.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, &Bits)> {
        self.relations.iter().filter_map(|relation| Some((relation.highest_one()?, relation)))
    }
}
