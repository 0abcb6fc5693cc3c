//! Writing the edges of a graph back out.

use std::io::{self, Write};

use oxrdf::{GraphName, NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfSerializer};

use super::{
    Format,
    read::{is_plain_table, needs_quotes},
};
use crate::{
    error::{Error, Result},
    index::{Entry, Graph, NameKind, Role},
    matrix::k2::Cells,
};

/// Output is gathered in pieces of this size. The first is also all that a reader detects from.
const PIECE_BYTES: usize = 2 << 20;
const HEADER: [&str; 3] = ["subject", "label", "object"];

impl Graph {
    /// The format in which [`export`](Self::export) loses the least: TSV if there are names from an
    /// edge list, N-Quads if there are named graphs, and otherwise N-Triples.
    pub fn export_format(&self) -> Format {
        match self.has_rdf_terms() && !self.has_plain_names() {
            false => Format::Tsv,
            true if self.is_dataset() => Format::NQuads,
            true => Format::NTriples,
        }
    }

    /// Writes every edge, label by label, so that reading the output gives the same edges.
    ///
    /// Formats without graph names get the union of the graphs. TSV gets RDF terms in their printed
    /// form, and a header only if its first rows could be misread without one. CSV is
    /// [`Error::Unsupported`], and so is an RDF format for names from an edge list.
    ///
    /// ```
    /// use k2path::{Format, Graph};
    ///
    /// let mut text = Vec::new();
    /// Graph::from_edges([("Ann", "knows", "Bo")])?.export(Format::Tsv, &mut text)?;
    /// assert_eq!(text, b"Ann\tknows\tBo\n");
    /// # Ok::<(), k2path::Error>(())
    /// ```
    pub fn export(&self, format: Format, mut out: impl Write) -> Result<()> {
        let parts = self.parts(format.rdf().is_some_and(RdfFormat::supports_datasets))?;
        let is_plain = |part: &Entry| matches!(self.kind(Role::Label, part.label), Ok(NameKind::Plain));
        match (format, format.rdf()) {
            (Format::Tsv, _) => write_table(self, &parts, &mut out)?,
            // A spreadsheet would run names such as `=1+1`, and guarding them would change them.
            (_, None) => return Err(Error::Unsupported("edge lists are written as TSV, not as CSV".into())),
            _ if parts.iter().any(is_plain) => {
                let cause = format!(
                    "names from an edge list are no RDF terms, so {format} cannot hold them; use tsv"
                );
                return Err(Error::Unsupported(cause));
            }
            (Format::NTriples | Format::NQuads, _) => write_statements(self, &parts, format, &mut out)?,
            (_, Some(format)) => write_document(self, &parts, format, &mut out)?,
        }
        out.flush().map_err(output_error)
    }
}

fn output_error(cause: io::Error) -> Error {
    Error::io("cannot write the edges", cause)
}

fn for_each_edge(
    graph: &Graph,
    parts: &[Entry],
    mut visit: impl FnMut(&Entry, u32, u32) -> Result<()>,
) -> Result<()> {
    parts.iter().try_for_each(|part| {
        Cells::all(graph.load_part(part)?.root())
            .try_for_each(|(subject, object)| visit(part, subject, object))
    })
}

/// Passes on, in pieces, the lines that `line` appends.
fn write_lines(
    graph: &Graph,
    parts: &[Entry],
    line: impl Fn(&Entry, [(Role, u32); 3], &mut Vec<u8>) -> Result<()>,
    mut write: impl FnMut(&[u8]) -> io::Result<()>,
) -> Result<()> {
    let mut piece = Vec::new();
    for_each_edge(graph, parts, |part, subject, object| {
        line(part, [(Role::Node, subject), (Role::Label, part.label), (Role::Node, object)], &mut piece)?;
        if piece.len() >= PIECE_BYTES {
            write(&piece).map_err(output_error)?;
            piece.clear();
        }
        Ok(())
    })?;
    write(&piece).map_err(output_error)
}

fn write_table(graph: &Graph, parts: &[Entry], out: &mut impl Write) -> Result<()> {
    let row = |_: &Entry, names: [(Role, u32); 3], piece: &mut Vec<u8>| {
        for ((role, id), end) in names.into_iter().zip(*b"\t\t\n") {
            let start = piece.len();
            graph.append_printed(role, id, piece)?;
            // Quotes also keep an edge from passing for a repeat of the header.
            if needs_quotes(&piece[start..]) || piece[start..] == *HEADER[0].as_bytes() {
                let name = String::from_utf8_lossy(&piece.split_off(start)).replace('"', "\"\"");
                piece.extend_from_slice(format!("\"{name}\"").as_bytes());
            }
            piece.push(end);
        }
        Ok(())
    };
    let mut is_first = true;
    write_lines(graph, parts, row, |piece| {
        if std::mem::take(&mut is_first) && !piece.is_empty() && !is_plain_table(piece.to_vec()) {
            writeln!(out, "{}", HEADER.join("\t"))?;
        }
        out.write_all(piece)
    })
}

fn write_statements(graph: &Graph, parts: &[Entry], format: Format, out: &mut impl Write) -> Result<()> {
    let statement = |part: &Entry, names: [(Role, u32); 3], piece: &mut Vec<u8>| {
        let graph_name = part.named_graph().filter(|_| format == Format::NQuads).map(|id| (Role::Graph, id));
        for (role, id) in names.into_iter().chain(graph_name) {
            graph.append_printed(role, id, piece)?;
            piece.push(b' ');
        }
        piece.extend_from_slice(b".\n");
        Ok(())
    };
    write_lines(graph, parts, statement, |piece| out.write_all(piece))
}

fn write_document(graph: &Graph, parts: &[Entry], format: RdfFormat, out: &mut impl Write) -> Result<()> {
    let mut serializer = RdfSerializer::from_format(format);
    for (name, iri) in graph.prefixes().filter(|(name, _)| is_portable_prefix(name)) {
        serializer = serializer.clone().with_prefix(name, iri).unwrap_or(serializer);
    }
    let mut writer = serializer.for_writer(io::BufWriter::new(out));
    let term = |role, id| graph.name(role, id)?.into_term().ok_or_else(|| graph.damaged_names(role));
    let resource =
        |role, id| NamedOrBlankNode::try_from(term(role, id)?).map_err(|_| graph.damaged_names(role));
    for_each_edge(graph, parts, |part, subject, object| {
        let Term::NamedNode(label) = term(Role::Label, part.label)? else {
            return Err(graph.damaged_names(Role::Label));
        };
        let graph_name = match part.named_graph().filter(|_| format.supports_datasets()) {
            Some(id) => resource(Role::Graph, id)?.into(),
            None => GraphName::DefaultGraph,
        };
        let quad = Quad::new(resource(Role::Node, subject)?, label, term(Role::Node, object)?, graph_name);
        writer.serialize_quad(&quad).map_err(output_error)
    })?;
    writer.finish().and_then(|mut out| out.flush()).map_err(output_error)
}

/// Tells whether every syntax allows the name. One file's may be another's syntax error.
fn is_portable_prefix(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
        && !name.to_ascii_lowercase().starts_with("xml")
}
