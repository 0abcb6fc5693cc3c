//! `k2path export`

use std::io::{self, IsTerminal, Write};

use k2path::{Format, Owner};

use super::GraphArgs;
use crate::{
    failure::{Failure, Outcome},
    flags::Resources,
    terminal::note,
};

pub const EXAMPLES: &str = "Examples:
  k2path export graph.k2p > edges.tsv
  k2path export graph.k2p --table nodes --output-format parquet > nodes.parquet
  k2path export data.k2p --graph http://example.org/g --output-format turtle";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    graph: GraphArgs,
    /// tsv, parquet, graphml or dot; for RDF also ntriples, nquads, turtle, trig, rdfxml or jsonld
    /// [default: tsv for an edge list, and ntriples or nquads for RDF]
    #[arg(long, value_name = "FORMAT", value_parser = output_format)]
    output_format: Option<Format>,
    /// Write this table with its properties and a header, as tsv or parquet
    #[arg(long, value_name = "WHICH")]
    table: Option<Table>,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Table {
    Edges,
    Nodes,
}

/// A format that is only read is left for the library to refuse, as it knows why.
fn output_format(name: &str) -> Result<Format, &'static str> {
    name.parse().or(Err("use tsv, parquet, graphml, dot, ntriples, nquads, turtle, trig, rdfxml or jsonld"))
}

impl Arguments {
    pub fn run(mut self) -> Outcome {
        self.graph.accept_lenient();
        let graph = self.graph.open(self.resources)?;
        let usual = if self.table.is_some() { Format::Tsv } else { graph.export_format() };
        let (format, summary) = (self.output_format.unwrap_or(usual), graph.summary()?);
        if matches!(format, Format::Tsv | Format::Parquet | Format::GraphMl | Format::Dot)
            && summary.has_rdf_terms
        {
            let name = format.to_string().to_uppercase();
            note(format_args!(
                "warning: {name} does not keep RDF terms apart from other names, and has no named graphs"
            ));
        } else if graph.export_format() == Format::NQuads
            && matches!(format, Format::NTriples | Format::Turtle | Format::RdfXml)
        {
            note(format_args!(
                "warning: {format} has no named graphs, so this is their union; nquads keeps them"
            ));
        }
        let has_node_properties = graph.properties()?.iter().any(|property| property.owner() == Owner::Node);
        if format == Format::Parquet && self.table.is_none() && has_node_properties {
            note("warning: this is the table of edges; `--table nodes` writes the properties of nodes");
        }
        let mut out: Box<dyn Write> = match io::stdout().lock() {
            out if !out.is_terminal() => Box::new(out),
            _ if format == Format::Parquet => {
                return Err(Failure::Usage("Parquet is no text; send it to a file with `> FILE`".into()));
            }
            out => Box::new(Visible(out)),
        };
        Ok(match self.table {
            None => graph.export(format, &mut out),
            Some(Table::Edges) => graph.export_table(Owner::Edge, format, &mut out),
            Some(Table::Nodes) => graph.export_table(Owner::Node, format, &mut out),
        }?)
    }
}

/// Shows control characters as escapes, so that a name cannot command the terminal.
struct Visible<W>(W);

impl<W: Write> Write for Visible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes.iter().position(|byte| byte.is_ascii_control() && !b"\t\n".contains(byte)) {
            Some(0) => write!(self.0, "{}", bytes[0].escape_ascii()).map(|()| 1),
            plain => self.0.write(&bytes[..plain.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terminal_gets_no_control_character_but_tab_and_line_feed() {
        let mut out = Visible(Vec::new());
        out.write_all(b"\x1b[2Ja\tb\r\n").unwrap();
        assert_eq!(out.0, b"\\x1b[2Ja\tb\\r\n");
    }
}
