//! Writing the edges of a graph back out.

mod attributed;
mod document;
#[cfg(feature = "parquet")]
mod parquet;
mod rows;

use std::io::{self, Write};

use oxrdf::{GraphName, NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfSerializer};

pub(crate) use self::document::DocumentWriter;
use self::{
    document::{check_rdf_xml, escape_iri},
    rows::{BATCH_BYTES, Table, append_printed, output_error},
};
use super::{
    formatted::{self, FormattedEdge, tagged, untagged},
    options::Format,
    read::{is_plain_table, needs_quotes},
};
use crate::{
    control::Control,
    error::{Error, Result},
    index::{Entry, Graph, Name, NameKind, Owner, Role},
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

    /// The subject and the object of one edge with this label, the same every time; none if there is none.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn example_edge(&self, label: u32) -> Result<Option<(u32, u32)>> {
        let Some(edges) = self.edges(label)? else { return Ok(None) };
        edges.load(&Control::default())?.cells().next().transpose()
    }

    /// Writes every edge, label by label, so that reading the output gives the same edges.
    ///
    /// Formats without graph names get the union of the graphs. GraphML, DOT and Parquet also get the
    /// properties. They and TSV get RDF terms in their printed form, and TSV has a header only if its first
    /// rows could be misread without one. These are [`Error::Unsupported`], before anything is written:
    /// CSV, a format that is only read, an RDF format for names from an edge list, and RDF/XML, GraphML or
    /// DOT for a text that it cannot express.
    ///
    /// ```
    /// use k2path::{Format, Graph};
    ///
    /// let mut text = Vec::new();
    /// Graph::from_edges([("Ann", "knows", "Bo")])?.export(Format::Tsv, &mut text)?;
    /// assert_eq!(text, b"Ann\tknows\tBo\n");
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails, [`Error::Index`] if the index is damaged, and [`Error::Unsupported`] as
    /// listed above.
    pub fn export(&self, format: Format, mut out: impl Write) -> Result<()> {
        let parts = self.parts(format.rdf().is_some_and(RdfFormat::supports_datasets))?;
        let is_plain = |part: &Entry| matches!(self.kind(Role::Label, part.label), Ok(NameKind::Plain));
        match (format, format.rdf()) {
            (Format::Tsv, _) => write_table(self, &parts, &mut out)?,
            (Format::GraphMl, _) => attributed::write_graphml(self, &mut out)?,
            (Format::Dot, _) => attributed::write_dot(self, &mut out)?,
            (Format::Parquet, _) => self.export_table(Owner::Edge, format, &mut out)?,
            // A spreadsheet would run names such as `=1+1`, and guarding them would change them.
            (Format::Csv, _) => {
                return Err(Error::Unsupported("edge lists are written as TSV, not as CSV".into()));
            }
            (_, None) => {
                return Err(Error::Unsupported(format!(
                    "{format} is read, but not written; use tsv, graphml or ntriples"
                )));
            }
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

    /// Writes the table of the nodes or of the edges, with a column for each property, as TSV or Parquet.
    ///
    /// An edge has a row for each set of values that it was given. In TSV, several values have `|` between
    /// them.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] for any other format, [`Error::Io`] if writing fails, and [`Error::Index`] if the
    /// index is damaged.
    pub fn export_table(&self, owner: Owner, format: Format, mut out: impl Write) -> Result<()> {
        let table = Table::new(self, owner)?;
        match format {
            Format::Tsv => attributed::write_tsv(&table, &mut out)?,
            #[cfg(feature = "parquet")]
            Format::Parquet => parquet::write_parquet(&table, &mut out)?,
            #[cfg(not(feature = "parquet"))]
            Format::Parquet => {
                return Err(Error::Unsupported("k2path was built without the feature `parquet`".into()));
            }
            _ => {
                return Err(Error::Unsupported(format!(
                    "a table is written as tsv or parquet, not as {format}"
                )));
            }
        }
        out.flush().map_err(output_error)
    }
}

/// Passes on, in pieces, a line for each edge: its names as `format_name` has them, and then `end`.
fn write_lines(
    graph: &Graph,
    parts: &[Entry],
    format_name: impl Fn(NameKind, &str, &mut Vec<u8>) + Sync,
    Line { separator, has_graph_name, end }: Line,
    mut write: impl FnMut(&[u8]) -> io::Result<()>,
) -> Result<()> {
    let mut piece = Vec::new();
    formatted::for_each_edge(
        graph,
        parts,
        BATCH_BYTES,
        format_name,
        |FormattedEdge { names, graph, .. }| {
            for name in names.into_iter().chain(graph.filter(|_| has_graph_name)) {
                piece.extend_from_slice(name);
                piece.push(separator);
            }
            piece.pop();
            piece.extend_from_slice(end);
            if piece.len() >= PIECE_BYTES {
                write(&piece).map_err(output_error)?;
                piece.clear();
            }
            Ok(())
        },
    )?;
    write(&piece).map_err(output_error)
}

struct Line {
    separator: u8,
    has_graph_name: bool,
    end: &'static [u8],
}

fn write_table(graph: &Graph, parts: &[Entry], out: &mut impl Write) -> Result<()> {
    let cell = |kind: NameKind, text: &str, out: &mut Vec<u8>| {
        let start = out.len();
        append_printed(kind, text, out);
        // Quotes also keep an edge from passing for a repeat of the header.
        if needs_quotes(&out[start..]) || out[start..] == *HEADER[0].as_bytes() {
            let name = String::from_utf8_lossy(&out.split_off(start)).replace('"', "\"\"");
            out.extend_from_slice(format!("\"{name}\"").as_bytes());
        }
    };
    let mut is_first = true;
    write_lines(graph, parts, cell, Line { separator: b'\t', has_graph_name: false, end: b"\n" }, |piece| {
        if std::mem::take(&mut is_first) && !piece.is_empty() && !is_plain_table(piece.to_vec()) {
            writeln!(out, "{}", HEADER.join("\t"))?;
        }
        out.write_all(piece)
    })
}

fn write_statements(graph: &Graph, parts: &[Entry], format: Format, out: &mut impl Write) -> Result<()> {
    let term = |kind: NameKind, text: &str, out: &mut Vec<u8>| match kind {
        NameKind::Iri => append_printed(kind, &escape_iri(text), out),
        _ => append_printed(kind, text, out),
    };
    let line = Line { separator: b' ', has_graph_name: format == Format::NQuads, end: b" .\n" };
    write_lines(graph, parts, term, line, |piece| out.write_all(piece))
}

fn write_document(graph: &Graph, parts: &[Entry], format: RdfFormat, out: &mut impl Write) -> Result<()> {
    let mut serializer = RdfSerializer::from_format(format);
    for (name, iri) in graph.prefixes().filter(|(name, _)| is_portable_prefix(name)) {
        serializer = serializer.clone().with_prefix(name, iri).unwrap_or(serializer);
    }
    if format == RdfFormat::RdfXml {
        for_each_quad(graph, parts, false, |quad| check_rdf_xml(quad.as_ref().into()))?;
    }
    let mut writer = DocumentWriter::new(serializer, io::BufWriter::new(out), output_error);
    for_each_quad(graph, parts, format.supports_datasets(), |quad| writer.write(quad.as_ref()))?;
    writer.finish()?.flush().map_err(output_error)
}

fn for_each_quad(
    graph: &Graph,
    parts: &[Entry],
    has_graph_names: bool,
    mut visit: impl FnMut(Quad) -> Result<()>,
) -> Result<()> {
    formatted::for_each_edge(graph, parts, BATCH_BYTES, tagged, |edge| {
        let resource = |role, name| {
            NamedOrBlankNode::try_from(term(graph, role, name)?).map_err(|_| graph.damaged_names(role))
        };
        let [subject, label, object] = edge.names;
        let Term::NamedNode(label) = term(graph, Role::Label, label)? else {
            return Err(graph.damaged_names(Role::Label));
        };
        let graph_name = match edge.graph.filter(|_| has_graph_names) {
            Some(name) => resource(Role::Graph, name)?.into(),
            None => GraphName::DefaultGraph,
        };
        visit(Quad::new(resource(Role::Node, subject)?, label, term(graph, Role::Node, object)?, graph_name))
    })
}

fn term(graph: &Graph, role: Role, tagged_name: &[u8]) -> Result<Term> {
    let (kind, text) = untagged(tagged_name);
    let name = Name { kind, text: String::from_utf8_lossy(text).into_owned() };
    name.into_term().ok_or_else(|| graph.damaged_names(role))
}

/// Tells whether every syntax allows the name. One file's may be another's syntax error.
fn is_portable_prefix(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
        && !name.to_ascii_lowercase().starts_with("xml")
}
