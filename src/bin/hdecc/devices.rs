//! `hdecc devices`.

use crate::exit::{Failure, Outcome};
use crate::options::Shared;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: &Args, _: &Shared) -> Outcome {
    Err(Failure::could_not("`devices` is not built yet"))
}
