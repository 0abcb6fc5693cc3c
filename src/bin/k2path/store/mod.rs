//! The commands that write and inspect indexes.

mod export;
mod index;
mod info;
mod input;
mod mapped;
mod verify;

pub use input::GraphArgs;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Build an index from RDF files, ontologies, edge lists and other indexes
    #[command(after_help = index::EXAMPLES)]
    Index(index::Arguments),
    /// Show the counts, labels and sizes of a graph
    #[command(after_help = info::EXAMPLES)]
    Info(info::Arguments),
    /// Check a whole index for damage
    #[command(after_help = verify::EXAMPLES)]
    Verify(verify::Arguments),
    /// Write the edges of a graph to standard output
    #[command(after_help = export::EXAMPLES)]
    Export(export::Arguments),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Index(arguments) => arguments.run(),
            Self::Info(arguments) => arguments.run(),
            Self::Verify(arguments) => arguments.run(),
            Self::Export(arguments) => arguments.run(),
        }
    }
}
