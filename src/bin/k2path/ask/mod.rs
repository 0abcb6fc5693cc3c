//! The commands that answer path queries.

mod bench;
mod explain;
mod path;
mod query;
mod question;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Answer a path query
    #[command(after_help = query::EXAMPLES)]
    Query(query::Arguments),
    /// Show a shortest path for each answer of a query that has a constant end
    #[command(after_help = path::EXAMPLES)]
    Path(path::Arguments),
    /// Show how a query is planned
    #[command(after_help = explain::EXAMPLES)]
    Explain(explain::Arguments),
    /// Time each query of a file
    #[command(after_help = bench::EXAMPLES)]
    Bench(bench::Arguments),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Query(arguments) => arguments.run(),
            Self::Path(arguments) => arguments.run(),
            Self::Explain(arguments) => arguments.run(),
            Self::Bench(arguments) => arguments.run(),
        }
    }
}
