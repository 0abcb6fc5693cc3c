//! `k2path verify`

use std::{
    io::{self, Write},
    path::PathBuf,
};

use k2path::Graph;

use super::mapped::explain_bus_errors;
use crate::{failure::Outcome, terminal::with_progress};

pub const EXAMPLES: &str = "Example:
  k2path verify graph.k2p";

#[derive(clap::Args)]
pub struct Arguments {
    /// The index file
    #[arg(value_name = "INDEX")]
    path: PathBuf,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        explain_bus_errors();
        let graph = Graph::open_index(&self.path)?;
        with_progress(|| "verifying".into(), || graph.verify())?;
        Ok(writeln!(io::stdout(), "{}: ok", self.path.display())?)
    }
}
