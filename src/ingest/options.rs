//! How inputs are to be read.

use std::{collections::BTreeMap, fmt, str::FromStr};

use oxrdfio::{JsonLdProfileSet, RdfFormat};

use crate::{
    error::{Error, Result},
    index::ValueType,
};

/// A format of graph files. It parses from its name or its usual file extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// An edge list with tabs between its cells.
    Tsv,
    /// An edge list with commas or semicolons between its cells.
    Csv,
    /// N-Triples.
    NTriples,
    /// N-Quads.
    NQuads,
    /// Turtle.
    Turtle,
    /// TriG.
    TriG,
    /// RDF/XML.
    RdfXml,
    /// JSON-LD, with its contexts inside the file.
    JsonLd,
    /// The OBO flat file format.
    Obo,
    /// OBO Graphs JSON.
    OboGraphs,
    /// A Parquet table of edges. Reading it needs the feature `parquet`.
    Parquet,
    /// HDT. Reading it needs the feature `hdt`.
    Hdt,
    /// A table with a JSON object on each line, or one array of such objects.
    JsonLines,
    /// GraphML.
    GraphMl,
    /// Graphviz's DOT.
    Dot,
    /// The node-link JSON of networkx and D3.
    NodeLink,
    /// A CycloneDX bill of materials in JSON.
    CycloneDx,
    /// An SPDX 2 or 3 bill of materials in JSON.
    Spdx,
    /// The Gene Ontology's annotation formats: GAF, or GPAD if its first line says so.
    Gaf,
}

/// Each format with its name, and then its other spellings and extensions.
const SPELLINGS: [(Format, &[&str]); 19] = [
    (Format::Tsv, &["tsv", "tab", "hpoa"]),
    (Format::Csv, &["csv"]),
    (Format::NTriples, &["ntriples", "nt"]),
    (Format::NQuads, &["nquads", "nq"]),
    (Format::Turtle, &["turtle", "ttl"]),
    (Format::TriG, &["trig"]),
    (Format::RdfXml, &["rdfxml", "rdf", "xml", "owl"]),
    (Format::JsonLd, &["jsonld", "json"]),
    (Format::Obo, &["obo"]),
    (Format::OboGraphs, &["obographs", "obograph", "obojson"]),
    (Format::Parquet, &["parquet", "parq"]),
    (Format::Hdt, &["hdt"]),
    (Format::JsonLines, &["jsonl", "jsonlines", "ndjson"]),
    (Format::GraphMl, &["graphml"]),
    (Format::Dot, &["dot", "gv"]),
    (Format::NodeLink, &["nodelink"]),
    (Format::CycloneDx, &["cyclonedx"]),
    (Format::Spdx, &["spdx"]),
    (Format::Gaf, &["gaf", "gpad", "gpa"]),
];

impl Format {
    /// The same format to the Oxigraph parsers; none for one that they do not read.
    pub(super) fn rdf(self) -> Option<RdfFormat> {
        match self {
            Self::NTriples => Some(RdfFormat::NTriples),
            Self::NQuads => Some(RdfFormat::NQuads),
            Self::Turtle => Some(RdfFormat::Turtle),
            Self::TriG => Some(RdfFormat::TriG),
            Self::RdfXml => Some(RdfFormat::RdfXml),
            Self::JsonLd => Some(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
            _ => None,
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let plain = name.to_ascii_lowercase().replace(['-', '/'], "");
        let found = SPELLINGS.iter().find(|(_, spellings)| spellings.contains(&plain.as_str()));
        found.map(|&(format, _)| format).ok_or_else(|| {
            let names = SPELLINGS.map(|(_, spellings)| spellings[0]).join(", ");
            Error::Invalid(format!("{name:?} is not a format; use one of {names}"))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(SPELLINGS[*self as usize].1[0])
    }
}

/// A column of an edge list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// By its place, counted from 1.
    Number(usize),
    /// By its name in the header, in any letter case.
    Name(String),
}

impl From<usize> for Column {
    fn from(number: usize) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Column {
    fn from(name: &str) -> Self {
        Self::Name(name.to_owned())
    }
}

impl From<String> for Column {
    fn from(name: String) -> Self {
        Self::Name(name)
    }
}

/// What the user has settled. The rest is detected.
#[derive(Clone, Debug, Default)]
pub(super) struct ReadOptions {
    pub format: Option<Format>,
    pub encoding: Option<String>,
    pub base_iri: Option<String>,
    pub skip_invalid: bool,
    /// Whether someone may cancel the build while it waits for a stream.
    pub is_cancellable: bool,
    pub lenient: bool,
    pub owl_edges: bool,
    pub delimiter: Option<char>,
    pub columns: Option<Vec<Column>>,
    pub header: Option<bool>,
    pub quotes: Option<bool>,
    pub comments: Option<bool>,
    pub label: Option<String>,
    /// What is between the values of a cell. `Some(None)` says that cells are single names.
    pub split: Option<Option<char>>,
    /// The only properties to keep, each with its column.
    pub properties: Option<Vec<(String, Column)>>,
    /// By the name of a property, or by the name or the number of a column of names.
    pub types: BTreeMap<String, ValueType>,
    /// What stands for no value in a cell.
    pub nulls: Vec<String>,
    pub node_id: Option<Column>,
    pub id_spaces: bool,
}

impl ReadOptions {
    /// Fails if an option cannot be right for any input.
    pub fn check(&self) -> Result<()> {
        let is_bad = |columns: &Vec<Column>| !(2..=3).contains(&columns.len()) || columns.contains(&0.into());
        let is_bad_property = |(name, column): &(String, Column)| {
            name.is_empty() || matches!(column, Column::Number(number) if !(1..=10_000).contains(number))
        };
        let cause = match self {
            Self { columns: Some(columns), .. } if is_bad(columns) => {
                "give two or three columns, by name or counted from 1"
            }
            Self { delimiter: Some(c), .. } if !c.is_ascii() || "\"\n\r".contains(*c) => {
                "the delimiter must be an ASCII character, and no quote or line end"
            }
            Self { split: Some(Some(c)), .. } if !c.is_ascii() => "cells are split at an ASCII character",
            Self { label: Some(label), .. } if label.is_empty() => "the label must not be empty",
            Self { properties: Some(chosen), .. } if chosen.iter().any(is_bad_property) => {
                "a property needs a name, and the number of its column must be from 1 to 10,000"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(cause.into()))
    }

    /// Tells whether a property that a format defines is to be kept.
    pub fn keeps(&self, property: &str) -> bool {
        self.properties.as_ref().is_none_or(|chosen| chosen.iter().any(|(name, _)| name == property))
    }

    /// The warning for options that were set in vain, as every input is an index.
    pub fn unused_with_indexes(&self) -> Option<String> {
        let either = |setting: Option<bool>, yes, no| setting.map(|is_on| if is_on { yes } else { no });
        let flags = [
            self.format.map(|_| "--format"),
            self.encoding.as_ref().map(|_| "--encoding"),
            self.base_iri.as_ref().map(|_| "--base"),
            self.skip_invalid.then_some("--skip-invalid"),
            self.lenient.then_some("--lenient"),
            self.delimiter.map(|_| "--delimiter"),
            self.columns.as_ref().map(|_| "--columns"),
            either(self.header, "--header", "--no-header"),
            either(self.quotes, "--quotes", "--no-quotes"),
            either(self.comments, "--comments", "--no-comments"),
            self.label.as_ref().map(|_| "--label"),
            either(self.split.map(|separator| separator.is_some()), "--split", "--no-split"),
            either(
                self.properties.as_ref().map(|chosen| !chosen.is_empty()),
                "--properties",
                "--no-properties",
            ),
            (!self.types.is_empty()).then_some("--types"),
            (!self.nulls.is_empty()).then_some("--null"),
            self.node_id.as_ref().map(|_| "--node-id"),
            self.id_spaces.then_some("--id-spaces"),
        ];
        let flags = flags.into_iter().flatten().collect::<Vec<_>>().join(", ");
        (!flags.is_empty()).then(|| {
            format!("{flags}: no effect on an index; flags for source files count when the index is built")
        })
    }
}
