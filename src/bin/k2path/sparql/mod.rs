//! The commands that answer SPARQL.

mod dataset;
#[cfg(feature = "server")]
mod follow;
mod progress;
mod query;
#[cfg(feature = "server")]
mod serve;

use crate::failure::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Answer a SPARQL 1.1 query
    #[command(after_help = query::EXAMPLES)]
    Sparql(query::Arguments),
    /// Serve a page to query from a browser, and SPARQL over HTTP
    #[cfg(feature = "server")]
    #[command(after_help = serve::EXAMPLES)]
    Serve(serve::Arguments),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Sparql(arguments) => arguments.run(),
            #[cfg(feature = "server")]
            Self::Serve(arguments) => arguments.run(),
        }
    }
}
