//! The `k2path` command.

mod ask;
mod engine;
mod failure;
mod flags;
#[cfg(feature = "sparql")]
mod sparql;
mod store;
mod terminal;
mod text;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use clap::{CommandFactory, Parser, Subcommand};

/// It keeps freed memory for the next block, where the system's allocator would return it and
/// then pay a page fault for every 4 KiB.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXAMPLES: &str = "Examples:
  k2path index edges.tsv -o graph.k2p
  k2path query graph.k2p '?x instance_of/subclass_of* city'";

/// Regular path queries on compressed graphs
#[derive(Parser)]
#[command(name = "k2path", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Store(store::Command),
    #[command(flatten)]
    Ask(ask::Command),
    #[cfg(feature = "sparql")]
    #[command(flatten)]
    Sparql(sparql::Command),
    /// Print a script that completes commands and flags in a shell
    #[command(
        after_help = "Example:\n  k2path completions bash > ~/.local/share/bash-completion/completions/k2path"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Store(command) => command.run(),
        Command::Ask(command) => command.run(),
        #[cfg(feature = "sparql")]
        Command::Sparql(command) => command.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "k2path", &mut script);
            io::stdout().write_all(&script).map_err(Into::into)
        }
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
