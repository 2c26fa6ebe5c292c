//! What a sidecar lets its file survive.

use std::fmt;

use crate::Shape;
use crate::code::Construction;

/// The damage that a layout survives, in each stripe.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::archive) enum Cover {
    /// The syndromes are as good as a copy.
    Everything,
    /// Scattered flips, a run of bytes at any alignment, or some sectors anywhere.
    Faults { run: u64, with_flips: bool, sectors: u64 },
    /// One error of the code's model in each array.
    Clusters { construction: Construction, shape: Shape, of_elements: bool },
}

impl fmt::Display for Cover {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Everything => write!(formatter, "any damage"),
            Self::Faults { sectors: 0, .. } => {
                write!(formatter, "scattered bit flips, but not a lost sector")
            }
            Self::Faults { run: 0, .. } => {
                write!(formatter, "one 4 KiB sector, or scattered bit flips")
            }
            Self::Faults { run, with_flips, sectors } => {
                let joined = if *with_flips { " together with" } else { ", or" };
                let sectors = if *sectors == 3 { ", or any three 4 KiB sectors" } else { "" };
                write!(formatter, "a run of {} KiB{joined} scattered bit flips{sectors}", run >> 10)
            }
            Self::Clusters { construction, shape, of_elements: false } => {
                write!(formatter, "one {construction} error in each {shape} array")
            }
            Self::Clusters { construction, shape, of_elements: true } => write!(
                formatter,
                "the loss of its header, and one {construction} cluster of garbled elements in each \
                 {shape} tile; this gives up the default's cover for lost sectors"
            ),
        }
    }
}
