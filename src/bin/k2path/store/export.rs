//! `k2path export`

use std::io::{self, IsTerminal, Write};

use k2path::Format;

use super::GraphArgs;
use crate::{failure::Outcome, flags::Resources, terminal::note};

pub const EXAMPLES: &str = "Examples:
  k2path export graph.k2p > edges.tsv
  k2path export data.k2p --graph http://example.org/g --output-format turtle";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    graph: GraphArgs,
    /// tsv, ntriples, nquads, turtle, trig, rdfxml or jsonld [default: tsv for an edge list, and
    /// ntriples or nquads for RDF]
    #[arg(long, value_name = "FORMAT")]
    output_format: Option<Format>,
    #[command(flatten)]
    resources: Resources,
}

impl Arguments {
    pub fn run(mut self) -> Outcome {
        self.graph.accept_lenient();
        let graph = self.graph.open(self.resources)?;
        let (format, summary) =
            (self.output_format.unwrap_or_else(|| graph.export_format()), graph.summary()?);
        if format == Format::Tsv && summary.has_rdf_terms {
            note("warning: TSV does not keep RDF terms apart from other names, and has no named graphs");
        } else if graph.export_format() == Format::NQuads
            && matches!(format, Format::NTriples | Format::Turtle | Format::RdfXml)
        {
            note(format_args!(
                "warning: {format} has no named graphs, so this is their union; nquads keeps them"
            ));
        }
        let out = io::stdout().lock();
        if out.is_terminal() {
            graph.export(format, Visible(out))?
        } else {
            graph.export(format, out)?
        }
        Ok(())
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
