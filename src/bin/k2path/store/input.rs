//! The flags that say how source files are read, and the GRAPH argument.

use std::{
    io,
    path::{Path, PathBuf},
};

use k2path::{BuildProgress, Column, Format, Graph, GraphBuilder};

use super::mapped::explain_bus_errors;
use crate::{
    failure::{Failure, Outcome},
    flags::Resources,
    terminal::{note, with_progress},
};

#[derive(clap::Args)]
pub struct GraphArgs {
    /// An index, or a source file, archive or directory to index in memory; - for standard input
    #[arg(value_name = "GRAPH")]
    path: PathBuf,
    /// Use only this named graph, or `default` for the default graph [default: the union of all]
    #[arg(long = "graph", value_name = "NAME")]
    named_graph: Option<String>,
    #[command(flatten)]
    input: InputFlags,
}

impl GraphArgs {
    /// Lets `--lenient` pass without a warning for an index, whose malformed terms are already in it.
    pub fn accept_lenient(&mut self) {
        self.input.lenient &= !(self.path.is_file() && Graph::open_index(&self.path).is_ok());
    }

    pub fn open(&self, resources: Resources) -> Outcome<Graph> {
        let graph = self.input.read(std::slice::from_ref(&self.path), resources, GraphBuilder::build)?;
        match self.named_graph.as_deref() {
            None => Ok(graph),
            Some("default") => Ok(graph.default_graph()),
            Some(name) => graph.named_graph(name)?.ok_or_else(|| {
                let path = self.path.display();
                Failure::Message(format!(
                    "{path} has no graph named {name:?}; `k2path info` lists its graphs"
                ))
            }),
        }
    }
}

// Each flag names its heading: one for the whole struct would also take in the arguments after it.
const SOURCES: &str = "Source files";
const EDGE_LISTS: &str = "Edge lists";

#[derive(clap::Args)]
pub struct InputFlags {
    /// tsv, csv, parquet, ntriples, nquads, turtle, trig, rdfxml, jsonld, hdt, obo or obographs [default:
    /// detected]
    #[arg(long, help_heading = SOURCES)]
    format: Option<Format>,
    /// The text encoding, such as windows-1252 [default: UTF-8, or as a byte-order mark says]
    #[arg(long, value_name = "NAME", help_heading = SOURCES)]
    encoding: Option<String>,
    /// What relative IRIs are resolved against [default: the file's own IRI]
    #[arg(long, value_name = "IRI", help_heading = SOURCES)]
    base: Option<String>,
    /// Go on past malformed lines, and report how many there were
    #[arg(long, help_heading = SOURCES)]
    skip_invalid: bool,
    /// Keep malformed IRIs and language tags, and report how many there were
    #[arg(long, help_heading = SOURCES)]
    lenient: bool,
    /// Add the edge `C p D` for each OWL restriction `C subClassOf (p some D)`
    #[arg(long, help_heading = SOURCES)]
    owl_edges: bool,
    /// Where to spill what does not fit in memory [default: beside the output, or the system's]
    #[arg(long, value_name = "DIR", help_heading = SOURCES)]
    temp_dir: Option<PathBuf>,
    /// The columns of subject, label and object, or of subject and object: 1,3,2 or from,to
    #[arg(long, value_name = "LIST", value_parser = columns, help_heading = EDGE_LISTS)]
    columns: Option<Columns>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header", help_heading = EDGE_LISTS)]
    header: bool,
    /// The first row is an edge
    #[arg(long, help_heading = EDGE_LISTS)]
    no_header: bool,
    /// What is between cells: tab, space or one character [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = EDGE_LISTS)]
    delimiter: Option<char>,
    /// Double quotes enclose cells
    #[arg(long, conflicts_with = "no_quotes", help_heading = EDGE_LISTS)]
    quotes: bool,
    /// Double quotes are part of the names
    #[arg(long, help_heading = EDGE_LISTS)]
    no_quotes: bool,
    /// Every line that starts with # or % is a comment
    #[arg(long, conflicts_with = "no_comments", help_heading = EDGE_LISTS)]
    comments: bool,
    /// Lines that start with # or % are edges
    #[arg(long, help_heading = EDGE_LISTS)]
    no_comments: bool,
    /// The label of edges that have no column for one [default: edge]
    #[arg(long, value_name = "NAME", help_heading = EDGE_LISTS)]
    label: Option<String>,
    /// Make an edge for each value of a cell, with this between the values: '|'
    #[arg(long, value_name = "CHAR", value_parser = delimiter, conflicts_with = "no_split", help_heading = EDGE_LISTS)]
    split: Option<char>,
    /// Each cell is one name, even with a | in it
    #[arg(long, help_heading = EDGE_LISTS)]
    no_split: bool,
}

impl InputFlags {
    /// Sets up a builder for `finish`, shows its progress, and prints its warnings.
    pub fn read(
        &self,
        paths: &[PathBuf],
        resources: Resources,
        finish: impl FnOnce(GraphBuilder) -> k2path::Result<Graph>,
    ) -> Outcome<Graph> {
        let is_stdin = |path: &Path| path.as_os_str() == "-";
        if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
            return Err(Failure::Usage("standard input can be read only once; give - once".into()));
        }
        explain_bus_errors();
        let progress = BuildProgress::new();
        let builder =
            paths.iter().fold(self.builder(resources).progress(progress.clone()), |builder, path| {
                if is_stdin(path) {
                    builder.reader("standard input", io::stdin())
                } else {
                    builder.input(path)
                }
            });
        let graph = with_progress(|| progress.to_string(), || finish(builder));
        progress.warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
        match progress.skipped() {
            0 => {}
            1 => note("warning: skipped 1 malformed line"),
            count => note(format_args!("warning: skipped {count} malformed lines")),
        }
        match progress.kept_malformed() {
            0 => {}
            1 => note("warning: kept 1 statement with a malformed IRI or language tag"),
            count => {
                note(format_args!("warning: kept {count} statements with a malformed IRI or language tag"))
            }
        }
        Ok(graph?)
    }

    fn builder(&self, resources: Resources) -> GraphBuilder {
        let either = |yes: bool, no: bool| (yes || no).then_some(yes);
        let mut builder = GraphBuilder::new()
            .skip_invalid(self.skip_invalid)
            .lenient(self.lenient)
            .owl_edges(self.owl_edges);
        builder = set(builder, self.format, GraphBuilder::format);
        builder = set(builder, self.encoding.as_ref(), GraphBuilder::encoding);
        builder = set(builder, self.base.as_ref(), GraphBuilder::base_iri);
        builder = set(builder, self.temp_dir.as_ref(), GraphBuilder::temp_dir);
        builder = set(builder, self.columns.clone().map(|columns| columns.0), GraphBuilder::columns);
        builder = set(builder, either(self.header, self.no_header), GraphBuilder::header);
        builder = set(builder, self.delimiter, GraphBuilder::delimiter);
        builder = set(builder, either(self.quotes, self.no_quotes), GraphBuilder::quotes);
        builder = set(builder, either(self.comments, self.no_comments), GraphBuilder::comments);
        builder = set(builder, self.label.as_ref(), GraphBuilder::label);
        builder = set(builder, self.split.map(Some).or(self.no_split.then_some(None)), GraphBuilder::split);
        builder = set(builder, resources.threads, GraphBuilder::threads);
        set(builder, resources.memory_limit, GraphBuilder::memory_limit)
    }
}

fn set<T>(
    builder: GraphBuilder,
    value: Option<T>,
    option: fn(GraphBuilder, T) -> GraphBuilder,
) -> GraphBuilder {
    value.into_iter().fold(builder, option)
}

#[derive(Clone)]
struct Columns(Vec<Column>);

fn columns(text: &str) -> Result<Columns, String> {
    let column = |name: &str| name.parse().map_or_else(|_| Column::from(name), Column::Number);
    let columns: Vec<_> = text.split(',').map(str::trim).map(column).collect();
    if !(2..=3).contains(&columns.len()) || columns.contains(&0.into()) || columns.contains(&"".into()) {
        return Err("give two or three columns with commas between, by name or counted from 1".into());
    }
    Ok(Columns(columns))
}

fn delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().ok().filter(char::is_ascii).ok_or("give tab, space or one ASCII character".into()),
    }
}
