//! `hdecc code`.

mod drawing;
mod options;
mod table;

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hdecc::code::{Flaw, Verification};
use hdecc::{Cell, Code, Error, Shape};
use serde_json::{Value, json};

pub use options::{CellChoice, CodeOptions};

use crate::exit::{Exit, Failure, Outcome};
use crate::options::Shared;

const EXAMPLES: &str = "\
Examples:
  hdecc code --shape 16x16x16                          compare all the codes
  hdecc code --shape 64x64 --code cross --verify       describe one, and prove it
  hdecc code --shape 8x8x8 --code burst2 --matrix h.mtx";

/// Describe a code, or compare all of them on one shape
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Write the r × N parity-check matrix in Matrix Market format (`-` is standard output)
    #[arg(long, value_name = "FILE", requires = "code")]
    matrix: Option<PathBuf>,
    /// Decode every error of the model, or a sample where there are too many
    #[arg(long)]
    verify: bool,
    /// With --verify: try all the errors if there are at most N, else a sample of N
    #[arg(long, value_name = "N", requires = "verify", value_parser = clap::value_parser!(u64).range(1..))]
    max_errors: Option<u64>,
    #[command(flatten)]
    options: CodeOptions,
}

/// A code, and what `--verify` made of it.
struct Entry {
    code: Code,
    verification: Option<Verification>,
}

pub fn run(args: &Args, shared: &Shared) -> Outcome {
    let options = &args.options;
    let Some(shape) = &options.shape else {
        return Err(Failure::usage("`code` needs a shape, such as --shape 16x16x16"));
    };
    let cell = match options.cell {
        None => Cell::Bit,
        Some(CellChoice::Width(cell)) => cell,
        Some(CellChoice::Element) => {
            return Err(Failure::usage("--cell element needs a .npy file: give a size, such as 4"));
        }
    };
    let constructions = options.one_or_all()?;
    let codes = constructions.into_iter().map(|construction| Code::new(construction, shape));
    let codes = codes.collect::<Result<Vec<_>, _>>()?;

    let matrix_on_stdout = args.matrix.as_deref() == Some(Path::new("-"));
    if matrix_on_stdout && (shared.json || args.verify) {
        return Err(Failure::usage("with --json or --verify, --matrix needs a file and not `-`"));
    }
    if matrix_on_stdout {
        codes[0].write_matrix_market(io::stdout().lock())?;
        return Ok(Exit::Clean);
    }
    if let Some(path) = &args.matrix {
        let written = File::create(path).and_then(|file| codes[0].write_matrix_market(file));
        written.map_err(|source| Error::Io { action: "write", path: path.clone(), source })?;
    }

    let verified = |code: Code| Entry {
        verification: args.verify.then(|| code.verify(args.max_errors)),
        code,
    };
    let entries: Vec<Entry> = codes.into_iter().map(verified).collect();
    let stdout = &mut anstream::stdout().lock();
    match &entries[..] {
        _ if shared.json => {
            entries.iter().try_for_each(|entry| writeln!(stdout, "{}", to_json(entry)))?;
        }
        [entry] => table::describe(stdout, entry, cell)?,
        _ => table::compare(stdout, &entries)?,
    }
    let flaws: Vec<String> = entries.iter().filter_map(flaw_message).collect();
    if flaws.is_empty() { Ok(Exit::Clean) } else { Err(Failure::could_not(flaws.join("\n"))) }
}

fn to_json(Entry { code, verification }: &Entry) -> Value {
    use hdecc::code::Construction::*;
    let mut object = json!({
        "code": code.construction().name(),
        "shape": code.shape().edges(),
        "redundancy": code.redundancy(),
        "paper_redundancy": code.paper_redundancy(),
        "lower_bound": code.lower_bound(),
        "correctable_errors": code.correctable_errors(),
        "box_redundancy": code.box_redundancy(),
    });
    match code.construction() {
        SemicrossPair { radius } | SemicrossPairD { radius } | CrossPair { radius } => {
            object["radius"] = radius.into();
        }
        SquarePair { edge } => object["edge"] = edge.into(),
        _ => {}
    }
    if let Some(components) = code.components() {
        object["components"] = components.to_string().into();
    }
    if let Some(Verification { checked, exhaustive, flaw, .. }) = verification {
        object["verify"] =
            json!({ "passed": flaw.is_none(), "checked": checked, "exhaustive": exhaustive });
        match flaw {
            Some(Flaw::Collision(one, other)) => {
                object["verify"]["collision"] = json!([one, other])
            }
            Some(Flaw::Undecoded(error)) => object["verify"]["undecoded"] = json!(error),
            _ => {}
        }
    }
    object
}

fn flaw_message(Entry { code, verification }: &Entry) -> Option<String> {
    let flaw = explain(verification.as_ref()?.flaw.as_ref()?, code.shape());
    Some(format!("{} fails on {}: {flaw}", code.construction(), code.shape()))
}

fn explain(flaw: &Flaw, shape: &Shape) -> String {
    let cells = |error: &[usize]| {
        let cells = error.iter().map(|&cell| format!("{cell} at {:?}", shape.coordinates(cell)));
        format!("{{{}}}", cells.collect::<Vec<_>>().join(", "))
    };
    match flaw {
        Flaw::Collision(error, other) if other.is_empty() => {
            format!("the error {} has a syndrome of zero", cells(error))
        }
        Flaw::Collision(one, other) => {
            format!("the errors {} and {} have the same syndrome", cells(one), cells(other))
        }
        Flaw::Undecoded(error) => format!("the decoder misses the error {}", cells(error)),
        other => format!("{other:?}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_collision_names_both_errors() {
        let flaw = Flaw::Collision(vec![0, 17], vec![215, 230]);
        assert_eq!(
            explain(&flaw, &"16x16".parse().unwrap()),
            "the errors {0 at [0, 0], 17 at [1, 1]} and {215 at [13, 7], 230 at [14, 6]} \
             have the same syndrome"
        );
    }
}
