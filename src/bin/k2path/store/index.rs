//! `k2path index`

use std::path::PathBuf;

use k2path::{GraphBuilder, Layout};

use super::input::InputFlags;
use crate::{failure::Outcome, flags::Resources, terminal::interrupt};

pub const EXAMPLES: &str = "Examples:
  k2path index edges.tsv -o graph.k2p
  k2path index dump.nt.gz schema.ttl -o graph.k2p --memory-limit 4G
  k2path index uberon.owl --owl-edges --prefix ex=http://example.org/ -o graph.k2p
  k2path index graph.k2p more.csv -o graph.k2p     (adds edges)";

#[derive(clap::Args)]
pub struct Arguments {
    /// Source files, plain or compressed, archives, directories and indexes; - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The index to write. An older one stays whole until the new one is
    #[arg(short, long, value_name = "OUT.k2p")]
    output: PathBuf,
    /// Store a prefix for queries to use; may be repeated
    #[arg(long = "prefix", value_name = "NAME=IRI", value_parser = prefix)]
    prefixes: Vec<Prefix>,
    /// How labels are stored: small (k²-trees), fast (packed lists), or auto (lists where trees are slowest)
    #[arg(long, value_name = "LAYOUT", default_value_t = Layout::Auto)]
    layout: Layout,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let write = |builder: GraphBuilder| {
            let builder = self.prefixes.iter().fold(builder, |builder, it| builder.prefix(&it.name, &it.iri));
            builder.layout(self.layout).cancel_token(interrupt()).write(&self.output)
        };
        self.input.read(&self.inputs, self.resources, write).map(drop)
    }
}

#[derive(Clone)]
struct Prefix {
    name: String,
    iri: String,
}

/// Also takes the colon and the brackets of a PREFIX line.
fn prefix(text: &str) -> Result<Prefix, &'static str> {
    let (name, iri) = text.split_once('=').ok_or("give a name and an IRI, as in ex=http://example.org/")?;
    let name = name.strip_suffix(':').unwrap_or(name);
    let iri = iri.strip_prefix('<').and_then(|iri| iri.strip_suffix('>')).unwrap_or(iri);
    Ok(Prefix { name: name.to_owned(), iri: iri.to_owned() })
}
