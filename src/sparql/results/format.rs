//! The formats of results.

use oxrdfio::{JsonLdProfileSet, RdfFormat};

use crate::sparql::query::Sparql;

/// A format for the result of a [`Sparql`] query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResultsFormat {
    /// Tab-separated terms, for SELECT and ASK.
    Tsv,
    /// Comma-separated values without their types, for SELECT and ASK. Text that a spreadsheet
    /// would take for a formula gets a leading `'`, and control characters are escaped.
    Csv,
    /// SPARQL's JSON format, or JSON-LD for a graph.
    Json,
    /// SPARQL's XML format, or RDF/XML for a graph.
    Xml,
    /// N-Triples, for CONSTRUCT and DESCRIBE.
    NTriples,
    /// Turtle, for CONSTRUCT and DESCRIBE.
    Turtle,
    /// [`Csv`](Self::Csv) with every text as it is: the standard's bytes.
    ExactCsv,
}

/// A format in which each term is formatted by itself, whatever stands around it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowSyntax {
    Tsv,
    Csv { is_guarded: bool },
    Json,
    Xml,
    NTriples,
}

pub(super) enum Syntax {
    Rows(RowSyntax),
    Document(RdfFormat),
}

impl ResultsFormat {
    /// The media type of a query's result in this format; none if it cannot be written in it.
    pub fn media_type(self, query: &Sparql) -> Option<&'static str> {
        self.syntax(query).map(|syntax| match syntax {
            Syntax::Rows(RowSyntax::Tsv) => "text/tab-separated-values; charset=utf-8",
            Syntax::Rows(RowSyntax::Csv { .. }) => "text/csv; charset=utf-8",
            Syntax::Rows(RowSyntax::Json) => "application/sparql-results+json",
            Syntax::Rows(RowSyntax::Xml) => "application/sparql-results+xml",
            Syntax::Rows(RowSyntax::NTriples) => RdfFormat::NTriples.media_type(),
            Syntax::Document(RdfFormat::Turtle) => "text/turtle; charset=utf-8",
            Syntax::Document(format) => format.media_type(),
        })
    }

    pub(super) fn syntax(self, query: &Sparql) -> Option<Syntax> {
        Some(match (self, query.returns_graph()) {
            (Self::Tsv, false) => Syntax::Rows(RowSyntax::Tsv),
            (Self::Csv, false) => Syntax::Rows(RowSyntax::Csv { is_guarded: true }),
            (Self::ExactCsv, false) => Syntax::Rows(RowSyntax::Csv { is_guarded: false }),
            (Self::Json, false) => Syntax::Rows(RowSyntax::Json),
            (Self::Xml, false) => Syntax::Rows(RowSyntax::Xml),
            (Self::NTriples, true) => Syntax::Rows(RowSyntax::NTriples),
            (Self::Json, true) => Syntax::Document(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
            (Self::Xml, true) => Syntax::Document(RdfFormat::RdfXml),
            (Self::Turtle, true) => Syntax::Document(RdfFormat::Turtle),
            _ => return None,
        })
    }
}
