//! The `k2path` command.

mod allocator;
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

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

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
    let matches = Arguments::command().get_matches();
    if matches
        .subcommand()
        .is_some_and(|(_, flags)| matches!(flags.try_get_one::<u64>("memory_limit"), Ok(Some(_))))
    {
        allocator::keep_no_spare_memory();
    }
    let outcome = match Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command {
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
