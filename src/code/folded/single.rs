//! The Hamming code, folded into the array: α's rows and nothing else.

use super::{Builder, Pattern, PatternReader};
use crate::code::Design;
use crate::code::recipe::Recipe;
use crate::{Result, Shape};

pub(in crate::code) fn design(shape: &Shape, recipe: &mut Recipe<'_>) -> Result<Design> {
    Ok(Builder::new(shape, recipe)?.finish(Reader))
}

#[derive(Debug)]
struct Reader;

impl PatternReader for Reader {
    fn read(&self, _: u128) -> Option<Pattern> {
        Some(Pattern::One)
    }
}
