//! The `k2path` command.

mod failure;
mod flags;
mod store;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Regular path queries on compressed graphs.
#[derive(Parser)]
#[command(name = "k2path", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Store(store::Command),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Store(command) => command.run(),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
