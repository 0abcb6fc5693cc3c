//! `k2path index`

use std::path::PathBuf;

use k2path::{GraphBuilder, Layout};

use super::input::InputFlags;
use crate::{
    failure::Outcome,
    flags::Resources,
    terminal::{interrupt, note},
};

pub const EXAMPLES: &str = "Examples:
  k2path index edges.tsv -o graph.k2p
  k2path index dump.nt.gz schema.ttl -o graph.k2p --memory-limit 4G
  k2path index uberon.owl --owl-edges --prefix ex=http://example.org/ -o graph.k2p
  k2path index transfers.csv --nodes accounts.csv -o graph.k2p
  k2path index graph.k2p new.csv --remove gone.csv -o graph.k2p";

#[derive(clap::Args)]
pub struct Arguments {
    /// Source files, plain or compressed, archives, directories and indexes; - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// The index to write. An older one stays whole until the new one is
    #[arg(short, long, value_name = "OUT.k2p")]
    output: PathBuf,
    /// Leave out the edges of this file, whichever input has them; may be repeated
    #[arg(long, value_name = "FILE")]
    remove: Vec<PathBuf>,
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
        self.input.check_stdin(self.inputs.iter().chain(&self.remove))?;
        let removed = (!self.remove.is_empty())
            .then(|| self.input.read_edges(&self.remove, self.resources))
            .transpose()?;
        removed.iter().flat_map(|removed| &removed.notes).for_each(note);
        let write = |builder: GraphBuilder| {
            let builder = self.prefixes.iter().fold(builder, |builder, it| builder.prefix(&it.name, &it.iri));
            let builder = removed.iter().fold(builder, |builder, removed| builder.remove(&removed.graph));
            builder.layout(self.layout).cancel_token(interrupt()).write(&self.output)
        };
        self.input.read(&self.inputs, self.resources, write)?.notes.iter().for_each(note);
        Ok(())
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
