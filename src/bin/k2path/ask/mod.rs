//! The commands that find terms and answer path queries.

mod bench;
mod explain;
mod find;
mod groups;
mod path;
mod query;
mod question;
mod shown;
mod verdict;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Find a node or an edge label by its words
    #[command(after_help = find::EXAMPLES)]
    Find(find::Arguments),
    /// Answer a path query, such as the descendants of a term
    #[command(after_help = query::EXAMPLES)]
    Query(query::Arguments),
    /// Show why something is an answer: the shortest paths, the cheapest, or all
    #[command(after_help = path::EXAMPLES)]
    Path(path::Arguments),
    /// Find the groups of nodes that lead to each other, largest first
    #[command(after_help = groups::CYCLES_EXAMPLES)]
    Cycles(groups::Arguments),
    /// Find what several nodes all lead to, such as their common ancestors
    #[command(after_help = groups::COMMON_EXAMPLES)]
    Common(groups::CommonArguments),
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
            Self::Find(arguments) => arguments.run(),
            Self::Query(arguments) => arguments.run(),
            Self::Path(arguments) => arguments.run(),
            Self::Cycles(arguments) => arguments.run(),
            Self::Common(arguments) => arguments.run(),
            Self::Explain(arguments) => arguments.run(),
            Self::Bench(arguments) => arguments.run(),
        }
    }
}
