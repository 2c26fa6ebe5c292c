//! The colouring method, which corrects any cells of a cluster.
//!
//! Each of D colourings adds up the cells of each colour, and checks the sums with a component code
//! of one dimension. The first component finds the burst, the others locate it under their own
//! colourings, and a cell's D colours give back its coordinates.

pub(super) mod cross;
mod decoder;
mod fire;
pub(super) mod scheme;
mod search;
mod searched;
pub(super) mod semicross;

pub(super) use decoder::ColouredDecoder;

use super::axes::{Axis, weights};
use super::matrix::{Colouring, Term, Values};
use super::recipe::{Recipe, invalid};
use super::{Components, Decoder, Design};
use crate::algebra::Poly;
use crate::{Result, Shape};
use decoder::ComponentCodes;
use fire::Fire;
use scheme::Scheme;
use searched::Searched;

/// Wrapped colours save a bit or two, but the rank of their matrix takes a walk over every cell.
const MOST_WRAPPED_CELLS: usize = 1 << 18;

/// Makes a cluster's colourings, wrapped or linear.
type Colourings = fn(Vec<Axis>, bool) -> Scheme;

/// The kind of components and of colours. The numbers are those in a recipe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Variant {
    Fire = 0,
    SearchedLinear = 1,
    SearchedWrapped = 2,
}

pub(super) fn design(
    colourings: Colourings,
    components: Components,
    shape: &Shape,
    recipe: &mut Recipe<'_>,
) -> Result<Design> {
    let mut axes = Axis::all(shape);
    if axes.is_empty() {
        axes.push(Axis { index: 0, edge: 1, stride: 1 });
    }
    let may_wrap = (2..=MOST_WRAPPED_CELLS).contains(&shape.cells());
    let scheme = |wrapped| colourings(axes.clone(), wrapped);
    let mut choice = (Variant::Fire, Vec::new());
    if recipe.is_fresh() && components != Components::Fire {
        let work = if components == Components::Auto { search::BRIEF } else { search::THOROUGH };
        match search::best(&scheme(false), may_wrap.then(|| scheme(true)).as_ref(), work) {
            Ok(found) => choice = found,
            Err(error) if components == Components::Searched => return Err(error),
            Err(_) => {}
        }
    }
    let variant = match (recipe.byte(choice.0 as u8)?, components) {
        (0, Components::Auto | Components::Fire) => Variant::Fire,
        (1, Components::Auto | Components::Searched) => Variant::SearchedLinear,
        (2, Components::Auto | Components::Searched) if may_wrap => Variant::SearchedWrapped,
        (other, _) => return Err(invalid(format!("colouring {other} does not fit this code"))),
    };
    let scheme = scheme(variant == Variant::SearchedWrapped);
    let codes = if variant == Variant::Fire {
        let codes = scheme.colourings.iter().map(|colours| Fire::new(colours, recipe));
        ComponentCodes::Fire(codes.collect::<Result<_>>()?)
    } else {
        let codes = (0..scheme.colourings.len()).map(|index| {
            Searched::new(&scheme, index, &recipe.polynomial(|| Poly::from_u64(choice.1[index]))?)
        });
        ComponentCodes::Searched(codes.collect::<Result<_>>()?)
    };
    let terms = terms(shape, &scheme, codes.generators());
    Ok(Design { terms, decoder: Decoder::Coloured(ColouredDecoder::new(variant, scheme, codes)?) })
}

fn terms(shape: &Shape, scheme: &Scheme, generators: Vec<Poly>) -> Vec<Term> {
    let mut next_row = 0;
    let terms = scheme.colourings.iter().zip(generators).map(|(colours, modulus)| {
        let first_row = next_row;
        next_row += modulus.degree();
        let colouring = Colouring {
            weights: weights(shape, scheme.axes.iter().zip(colours.weights.iter().copied())),
            offset: -colours.lowest,
            modulus: colours.wraps.then_some(colours.length as u64),
        };
        Term { colouring, values: Values::Powers { modulus, first_row } }
    });
    terms.collect()
}
