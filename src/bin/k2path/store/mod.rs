//! The commands that write and inspect indexes.

mod index;
mod input;

pub use input::GraphArgs;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Build an index from RDF files, edge lists and other indexes
    #[command(after_help = index::EXAMPLES)]
    Index(index::Arguments),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Index(arguments) => arguments.run(),
        }
    }
}
