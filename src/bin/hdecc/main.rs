//! The `hdecc` command line: arguments, progress and output. The work is the library's.

mod bench;
mod code;
#[cfg(feature = "gpu")]
mod devices;
mod exit;
mod options;
mod report;
mod text;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Scrub and repair stored arrays with cluster-correcting codes.
#[derive(Parser)]
#[command(name = "hdecc", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    shared: options::Shared,
}

#[derive(Subcommand)]
enum Command {
    Code(code::Args),
    Bench(bench::Args),
    #[cfg(feature = "gpu")]
    Devices(devices::Args),
    Report(report::Args),
}

fn main() -> ExitCode {
    let Cli { command, shared } = Cli::parse();
    exit::conclude(match command {
        Command::Code(args) => code::run(&args, &shared),
        Command::Bench(args) => bench::run(&args, &shared),
        #[cfg(feature = "gpu")]
        Command::Devices(args) => devices::run(&args, &shared),
        Command::Report(args) => report::run(&args, &shared),
    })
}
