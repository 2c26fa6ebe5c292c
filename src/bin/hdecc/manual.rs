//! `hdecc completions` and `hdecc man`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Cli;
use crate::exit::{Exit, Outcome};

/// Print completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hdecc completions bash > ~/.local/share/bash-completion/completions/hdecc"
)]
pub struct CompletionsArgs {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

/// Print the man page, or write one for each command into a folder
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hdecc man ~/.local/share/man/man1")]
pub struct ManArgs {
    /// Where to write the pages
    folder: Option<PathBuf>,
}

pub fn completions(args: &CompletionsArgs) -> Outcome {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "hdecc", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Exit::Clean)
}

pub fn man(args: &ManArgs) -> Outcome {
    match &args.folder {
        None => clap_mangen::Man::new(Cli::command()).render(&mut io::stdout())?,
        Some(folder) => std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
            .map_err(|source| hdecc::Error::Io {
                action: "write to",
                path: folder.clone(),
                source,
            })?,
    }
    Ok(Exit::Clean)
}
