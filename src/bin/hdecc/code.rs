//! `hdecc code`.

mod options;

pub use options::{CellChoice, CodeOptions};

use crate::exit::{Failure, Outcome};
use crate::options::Shared;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    code: CodeOptions,
}

pub fn run(_: &Args, _: &Shared) -> Outcome {
    Err(Failure::could_not("`code` is not built yet"))
}
