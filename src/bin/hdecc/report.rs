//! `hdecc report`.

use crate::exit::{Failure, Outcome};
use crate::options::Shared;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: &Args, _: &Shared) -> Outcome {
    Err(Failure::could_not("`report` is not built yet"))
}
