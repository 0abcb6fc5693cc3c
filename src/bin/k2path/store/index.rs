//! `k2path index`

use std::path::PathBuf;

use super::input::InputFlags;
use crate::{failure::Outcome, flags::Resources, terminal::interrupt};

pub const EXAMPLES: &str = "Examples:
  k2path index edges.tsv -o graph.k2p
  k2path index dump.nt.gz schema.ttl -o graph.k2p --memory-limit 4G
  k2path index graph.k2p more.csv -o graph.k2p     (adds edges)";

#[derive(clap::Args)]
pub struct Arguments {
    /// Source files, plain or compressed, and indexes; - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The index to write. An older one stays whole until the new one is
    #[arg(short, long, value_name = "OUT.k2p")]
    output: PathBuf,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let write = |builder: k2path::GraphBuilder| builder.cancel_token(interrupt()).write(&self.output);
        self.input.read(&self.inputs, self.resources, write).map(drop)
    }
}
