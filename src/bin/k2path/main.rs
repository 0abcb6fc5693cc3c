//! The `k2path` command.

pub(crate) mod allocator;
pub(crate) mod ask;
#[cfg(feature = "server")]
pub(crate) mod browser;
pub(crate) mod engine;
pub(crate) mod failure;
pub(crate) mod flags;
#[cfg(feature = "sparql")]
pub(crate) mod sparql;
pub(crate) mod store;
pub(crate) mod terminal;
pub(crate) mod text;

use std::{
    env,
    ffi::OsString,
    io::{self, Write},
    process::ExitCode,
};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  k2path find go.obo apoptosis
  k2path query go.obo '?descendant is_a+ GO:0006915' --labels
  k2path path go.obo 'GO:0043276 is_a+ GO:0006915' --labels
  k2path serve go.obo --open";

/// The headings of the flags that tune a command. `-h` leaves them to `--help`, to fit a screen.
const TUNING: [&str; 5] = ["Source files", "Edge lists", "Properties", "Resources", "Engine"];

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

fn command() -> clap::Command {
    let shorten = |flag: clap::Arg| match flag.get_help_heading() {
        Some(heading) if TUNING.contains(&heading) && !flag.is_positional() => flag.hide_short_help(true),
        _ => flag,
    };
    Arguments::command().mut_subcommands(|command| command.mut_args(shorten))
}

fn main() -> ExitCode {
    let program = env::current_exe().map(OsString::from);
    let restart = program.map(|program| [program].into_iter().chain(env::args_os().skip(1)).collect());
    run(env::args_os().collect(), restart.unwrap_or_default())
}

/// Runs the command. `restart` is a command line that starts it anew, or is empty.
/// The Python package builds this file as a library, and calls this.
pub fn run(arguments: Vec<OsString>, restart: Vec<OsString>) -> ExitCode {
    let matches = command().get_matches_from(arguments);
    if matches
        .subcommand()
        .is_some_and(|(_, flags)| matches!(flags.try_get_one::<u64>("memory_limit"), Ok(Some(_))))
    {
        allocator::keep_no_spare_memory(&restart);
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
