//! The constructions: their matrices and their decoders.

mod axes;
mod coloured;
mod columns;
mod construction;
mod decoded;
mod figures;
mod folded;
mod market;
pub(crate) mod matrix;
mod model;
mod recipe;
mod rows;
#[cfg(test)]
mod tests;
mod verify;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub use construction::{Components, Construction};
pub use decoded::{Cells, Decoded};
pub use verify::{Flaw, Verification};

use crate::algebra::Bits;
use crate::{Error, Result, Shape};
use coloured::ColouredDecoder;
use folded::FoldedDecoder;
use matrix::{Matrix, Term};
use model::Model;
use recipe::Recipe;
use rows::Rows;

/// One construction on one shape. Cloning is cheap.
///
/// ```
/// use hdecc::code::{Construction, Decoded};
/// use hdecc::engine::ReferenceEngine;
/// use hdecc::{Batch, Cell, Code, Engine};
///
/// let code = Code::new(Construction::Burst2, &"8x8".parse()?)?;
/// let error = [0, 0b100, 0b100, 0, 0, 0, 0, 0];
/// let syndrome = ReferenceEngine.syndromes(&Batch::new(&code, Cell::Bit, &error)?)?;
/// assert!(matches!(code.decode(&syndrome)?, Decoded::Cells(cells) if *cells == [10, 18]));
/// # Ok::<(), hdecc::Error>(())
/// ```
#[derive(Clone)]
pub struct Code(Arc<Parts>);

struct Parts {
    construction: Construction,
    recipe: Vec<u8>,
    matrix: Matrix,
    rows: Rows,
    decoder: Decoder,
    model: OnceLock<Model>,
}

/// What a construction makes of a shape: the printed matrix and its decoder.
struct Design {
    terms: Vec<Term>,
    decoder: Decoder,
}

enum Decoder {
    Folded(FoldedDecoder),
    Coloured(ColouredDecoder),
}

impl Code {
    /// Builds the code. The same request always gives the same matrix, in every release.
    ///
    /// Fails if a radius or an edge is out of range, or if searched or wrapped components are
    /// asked for and the search passes a limit.
    pub fn new(construction: Construction, shape: &Shape) -> Result<Self> {
        construction.check()?;
        Self::build(construction, shape, Recipe::fresh(construction, shape))
    }

    /// Rebuilds a code from [`Code::recipe`], with no search. The bytes need not be trusted.
    #[cfg_attr(not(feature = "archive"), allow(dead_code))]
    pub(crate) fn from_recipe(bytes: &[u8]) -> Result<Self> {
        let (construction, shape, recipe) = Recipe::stored(bytes)?;
        Self::build(construction, &shape, recipe)
    }

    fn build(construction: Construction, shape: &Shape, mut recipe: Recipe<'_>) -> Result<Self> {
        use Construction::*;
        let (choices, reach) = (&mut recipe, construction.reach());
        let design = match construction {
            Single => folded::single::design(shape, choices),
            Burst2 => folded::burst2::design(shape, choices),
            Line3 => folded::line3::design(shape, choices),
            SemicrossPair { radius: 1 } => folded::semicross_pair::design(shape, choices),
            SemicrossPair { radius } | SemicrossPairD { radius } => {
                folded::long_semicross_pair::design(shape, radius, choices)
            }
            CrossPair { radius } => folded::cross_pair::design(shape, radius, reach, choices),
            SquarePair { edge } => folded::cross_pair::design(shape, edge - 1, reach, choices),
            Semicross { components } => {
                coloured::design(coloured::semicross::colourings, components, shape, choices)
            }
            Cross { components } => {
                coloured::design(coloured::cross::colourings, components, shape, choices)
            }
        }?;
        Ok(Self::assemble(construction, shape, design, recipe.finish()?))
    }

    fn assemble(
        construction: Construction,
        shape: &Shape,
        design: Design,
        recipe: Vec<u8>,
    ) -> Self {
        let Design { terms, decoder } = design;
        let rows = Rows::find(shape, &terms);
        let matrix = Matrix::new(shape.clone(), terms, rows.kept().to_vec());
        Self(Arc::new(Parts {
            construction,
            recipe,
            matrix,
            rows,
            decoder,
            model: OnceLock::new(),
        }))
    }

    /// The construction, as it was asked for.
    pub fn construction(&self) -> Construction {
        self.0.construction
    }

    /// The shape of the arrays.
    pub fn shape(&self) -> &Shape {
        self.0.matrix.shape()
    }

    /// The number of rows in a syndrome, r. They are independent.
    pub fn redundancy(&self) -> usize {
        self.0.matrix.rows()
    }

    /// Finds the error that has this syndrome: ⌈r/8⌉ bytes, with row j at bit j mod 8 of byte
    /// j div 8. Any other length is an error. For wide cells, decode each lane's bits on their own.
    #[inline]
    pub fn decode(&self, syndrome: &[u8]) -> Result<Decoded> {
        Error::check_length("a syndrome", self.redundancy().div_ceil(8), syndrome.len())?;
        Ok(match &self.0.decoder {
            Decoder::Folded(decoder) => {
                let word = syndrome.iter().rfold(0, |word, &byte| word << 8 | u128::from(byte));
                self.decode_word(decoder, word)
            }
            Decoder::Coloured(_) => self.decode_bits(&Bits::from_le_bytes(syndrome)),
        })
    }

    pub(crate) fn decode_bits(&self, syndrome: &Bits) -> Decoded {
        match (syndrome.highest_one(), &self.0.decoder) {
            (None, _) => Decoded::Clean,
            (Some(row), _) if row >= self.redundancy() => Decoded::Uncorrectable,
            (_, Decoder::Folded(decoder)) => self.decode_word(decoder, syndrome.low_u128()),
            (_, Decoder::Coloured(decoder)) => {
                decoder.decode(syndrome, &self.0.matrix, &self.0.rows)
            }
        }
    }

    /// The limit on the radius keeps a folded code under 128 rows.
    fn decode_word(&self, decoder: &FoldedDecoder, syndrome: u128) -> Decoded {
        match syndrome {
            0 => Decoded::Clean,
            _ if syndrome >> self.redundancy() != 0 => Decoded::Uncorrectable,
            _ => decoder.decode(syndrome, &self.0.matrix, &self.0.rows),
        }
    }

    /// Each error that the code corrects, once, as rising positions.
    pub fn errors(&self) -> impl Iterator<Item = Vec<usize>> + '_ {
        self.model().errors()
    }

    /// How many errors the code corrects, counted without listing them.
    pub fn correctable_errors(&self) -> u64 {
        self.model().count()
    }

    /// One of [`Code::errors`], chosen by `seed`. Any can come up, but not all equally often.
    pub fn sample_error(&self, seed: u64) -> Vec<usize> {
        self.model().sample(&mut fastrand::Rng::with_seed(seed))
    }

    /// The bytes that rebuild this code, its polynomials included.
    #[cfg_attr(not(feature = "archive"), allow(dead_code))]
    pub(crate) fn recipe(&self) -> Vec<u8> {
        self.0.recipe.clone()
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        &self.0.matrix
    }

    /// A few cells whose columns span all the columns.
    pub(crate) fn spanning_cells(&self) -> &[usize] {
        self.0.rows.spanning_cells()
    }

    fn model(&self) -> &Model {
        self.0.model.get_or_init(|| Model::new(self.construction(), self.shape()))
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (construction, shape, rows) = (self.construction(), self.shape(), self.redundancy());
        write!(formatter, "Code({construction} on {shape}, {rows} rows)")
    }
}
