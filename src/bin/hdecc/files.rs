//! `hdecc protect`, `hdecc scrub` and `hdecc repair`.

pub mod json;
mod printer;
pub mod prose;

use std::num::NonZeroU64;
use std::path::PathBuf;

use hdecc::archive::{self, Observer, Options, Protection, Summary};
use hdecc::code::{Components, Construction};
use hdecc::{Cell, Engine};

use crate::code::{CellChoice, CodeOptions};
use crate::exit::{Failure, Outcome};
use crate::options::{Shared, parse_size};
use printer::Printer;

#[derive(clap::Args)]
struct Selection {
    /// Files, and folders to walk
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Leave out files and folders whose name or relative path matches; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Read at most this many bytes a second, such as 50M
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    limit_rate: Option<NonZeroU64>,
    /// List every file, and not only those that need attention
    #[arg(short, long)]
    verbose: bool,
}

fn parse_rate(text: &str) -> Result<NonZeroU64, String> {
    NonZeroU64::new(parse_size(text.trim().trim_end_matches("/s"))?)
        .ok_or("a rate must be above zero".into())
}

/// What a new sidecar is to guard against.
#[derive(clap::Args)]
pub struct ProtectionOptions {
    /// Survive a run of this many bytes, at whatever it costs [default: 64KiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with_all = ["code", "shape", "cell"])]
    survive: Option<u64>,
    #[command(flatten)]
    code: CodeOptions,
}

impl ProtectionOptions {
    pub fn protection(&self) -> Result<Protection, Failure> {
        let shape = self.code.shape.clone();
        Ok(match (self.code.construction()?, shape, &self.code.cell) {
            (None, None, None) => self.survive.map_or(Protection::Default, Protection::Survive),
            (construction, tile, Some(CellChoice::Element)) => {
                let cross = Construction::Cross { components: Components::Auto };
                Protection::Elements { construction: construction.unwrap_or(cross), tile }
            }
            (Some(construction), Some(shape), cell) => {
                let cell = if let Some(CellChoice::Width(cell)) = cell { *cell } else { Cell::Bit };
                Protection::Code { construction, shape, cell }
            }
            (Some(_), None, _) => {
                return Err(Failure::usage(
                    "--code needs --shape, such as --shape 16x16x16, or --cell element",
                ));
            }
            (None, ..) => {
                return Err(Failure::usage(
                    "--shape and --cell need --code, such as --code burst2",
                ));
            }
        })
    }
}

/// Write a sidecar, FILE.hdecc, for each file that has none
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  hdecc protect archive/
  hdecc protect --update --store /backup/sidecars /mnt/archive
  hdecc protect --code cross --cell element scan.npy")]
pub struct ProtectArgs {
    #[command(flatten)]
    selection: Selection,
    /// Also renew the sidecars of edited files, but never of rotted ones
    #[arg(long)]
    update: bool,
    /// Remove the sidecars and index entries of files that are missing
    #[arg(long)]
    forget: bool,
    /// Check every syndrome on the CPU, and not only a sample of a GPU's
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    protection: ProtectionOptions,
}

/// Read everything from the medium and report damage, changing nothing
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  hdecc scrub archive/
  hdecc scrub --resume --limit-rate 100M --json archive/ > scrub.jsonl")]
pub struct ScrubArgs {
    #[command(flatten)]
    selection: Selection,
    /// Skip what an interrupted scrub of the same paths found clean
    #[arg(long)]
    resume: bool,
}

/// Restore damaged bytes, each confirmed by its hash, and heal damaged sidecars
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  hdecc repair archive/
  hdecc repair /media/dvd/scan.npy --output scan.npy")]
pub struct RepairArgs {
    #[command(flatten)]
    selection: Selection,
    /// Write a mended copy of the file or folder here, and change nothing else
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Also treat a file that looks edited as damaged, which undoes the edit
    #[arg(long)]
    force: bool,
}

pub fn protect(args: ProtectArgs, shared: &Shared) -> Outcome {
    let mut options = shared.archive_options();
    options.protection = args.protection.protection()?;
    (options.update, options.forget, options.verify) = (args.update, args.forget, args.verify);
    run("protect", archive::protect, args.selection, options, shared)
}

pub fn scrub(args: ScrubArgs, shared: &Shared) -> Outcome {
    let mut options = shared.archive_options();

    options.resume = args.resume;
    run("scrub", archive::scrub, args.selection, options, shared)
}

pub fn repair(args: RepairArgs, shared: &Shared) -> Outcome {
    let mut options = shared.archive_options();
    (options.output, options.force) = (args.output, args.force);
    run("repair", archive::repair, args.selection, options, shared)
}

fn run(
    command: &'static str,
    action: impl Fn(&[PathBuf], &Options, &dyn Engine, &dyn Observer) -> hdecc::Result<Summary>,
    selection: Selection,
    mut options: Options,
    shared: &Shared,
) -> Outcome {
    (options.exclude, options.limit_rate) = (selection.exclude, selection.limit_rate);
    let state = || Some(dirs::state_dir().or_else(dirs::data_local_dir)?.join("hdecc"));
    options.state = std::env::var_os("HDECC_STATE_DIR").map(PathBuf::from).or_else(state);
    let engine = shared.engine()?;
    let printer = Printer::new(command, shared.json, selection.verbose);
    let summary = action(&selection.paths, &options, &*engine, &printer)?;
    printer.finish(summary, &selection.paths, &options, &*engine)
}
