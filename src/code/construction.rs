//! The names and parameters of the constructions.

use std::fmt;

use crate::{Error, Result};

/// A family of errors, and the paper's way of correcting it.
///
/// A *semi-cross* is a centre with one arm along each axis, towards higher coordinates. A *cross*
/// has arms in both directions. The centre lies inside the array, and the edges clip the arms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Construction {
    /// One cell: the folded Hamming code.
    Single,
    /// One cell or two adjacent ones: Construction A.
    Burst2,
    /// Any of three consecutive cells on a line: Construction B.
    Line3,
    /// Up to two cells of a semi-cross: Construction C at radius 1, else D.
    SemicrossPair {
        /// The length of an arm, from 1 to [`Construction::MAX_RADIUS`].
        radius: usize,
    },
    /// Up to two cells of a semi-cross: Construction D at every radius.
    SemicrossPairD {
        /// The length of an arm, from 1 to [`Construction::MAX_RADIUS`].
        radius: usize,
    },
    /// Up to two cells of a cross: Construction E, extended to long arms.
    CrossPair {
        /// The length of an arm, from 1 to [`Construction::MAX_RADIUS`].
        radius: usize,
    },
    /// Up to two cells of a square in the plane of any two axes.
    SquarePair {
        /// The cells along a side, from 2 to one more than [`Construction::MAX_RADIUS`].
        edge: usize,
    },
    /// Any cells of a semi-cross with arms of one: the colouring method.
    Semicross {
        /// The kind of component code.
        components: Components,
    },
    /// Any cells of a cross with arms of one: the colouring method.
    Cross {
        /// The kind of component code.
        components: Components,
    },
}

/// The one-dimensional codes from which a colouring code is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Components {
    /// Searched components if a fixed amount of work finds them, else Fire codes.
    #[default]
    Auto,
    /// Codes of the least degree. The search has a limit, which high dimensions pass.
    Searched,
    /// Fire codes, which exist for every shape and cost more rows.
    Fire,
    /// Searched codes on the wrapped colours of Theorems 4 and 6, for up to 2^18 cells. The other
    /// kinds use linear colours, which on most shapes cost fewer rows.
    Wrapped,
}

impl Construction {
    /// The longest arm of a semi-cross or a cross.
    pub const MAX_RADIUS: usize = 64;

    /// The name that `--code` takes, without any parameter.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Single => "single",
            Self::Burst2 => "burst2",
            Self::Line3 => "line3",
            Self::SemicrossPair { .. } | Self::SemicrossPairD { radius: 2.. } => "semicross-pair",
            Self::SemicrossPairD { .. } => "d",
            Self::CrossPair { .. } => "cross-pair",
            Self::SquarePair { .. } => "square-pair",
            Self::Semicross { .. } => "semicross",
            Self::Cross { .. } => "cross",
        }
    }

    /// The most by which two cells of one error differ along an axis.
    pub(crate) fn reach(&self) -> usize {
        match *self {
            Self::Single => 0,
            Self::Burst2 | Self::Semicross { .. } => 1,
            Self::Line3 | Self::Cross { .. } => 2,
            Self::SemicrossPair { radius } | Self::SemicrossPairD { radius } => radius,
            Self::CrossPair { radius } => radius.saturating_mul(2),
            Self::SquarePair { edge } => edge.saturating_sub(1),
        }
    }

    pub(super) fn check(self) -> Result<()> {
        let limit = Self::MAX_RADIUS as u64;
        match self {
            Self::SemicrossPair { radius }
            | Self::SemicrossPairD { radius }
            | Self::CrossPair { radius } => match radius {
                0 => Err(Error::invalid("radius", "an arm needs a length of at least 1")),
                _ => Error::check_limit("the radius", radius as u64, limit),
            },
            Self::SquarePair { edge: ..2 } => {
                Err(Error::invalid("edge", "a square needs an edge of at least 2 to hold a pair"))
            }
            Self::SquarePair { edge } => {
                Error::check_limit("the edge of the square", edge as u64, limit + 1)
            }
            _ => Ok(()),
        }
    }
}

/// The name, with the parameter where it is not the default: `cross-pair (radius 2)`.
impl fmt::Display for Construction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name();
        formatter.pad(&match *self {
            Self::SemicrossPair { radius }
            | Self::SemicrossPairD { radius }
            | Self::CrossPair { radius }
                if radius != 1 =>
            {
                format!("{name} (radius {radius})")
            }
            Self::SquarePair { edge } => format!("{name} (edge {edge})"),
            Self::Semicross { components } | Self::Cross { components }
                if components != Components::Auto =>
            {
                format!("{name} ({components})")
            }
            _ => name.into(),
        })
    }
}

impl fmt::Display for Components {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Searched => "searched",
            Self::Fire => "fire",
            Self::Wrapped => "wrapped",
        })
    }
}
