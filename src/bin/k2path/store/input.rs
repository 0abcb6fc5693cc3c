//! The flags that say how source files are read, and the GRAPH argument.

use std::{
    io,
    path::{Path, PathBuf},
};

use k2path::{BuildProgress, Column, Format, Graph, GraphBuilder, ValueType};

use super::mapped::explain_bus_errors;
use crate::{
    failure::{Failure, Outcome},
    flags::Resources,
    terminal::{interrupt, note, with_progress},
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
    /// The last part of the path; none for standard input.
    #[cfg(feature = "server")]
    pub fn file_name(&self) -> Option<String> {
        self.path.file_name().filter(|name| *name != "-").map(|name| name.to_string_lossy().into_owned())
    }

    /// Lets `--lenient` pass without a warning for an index, whose malformed terms are already in it.
    pub fn accept_lenient(&mut self) {
        self.input.lenient &= !(self.path.is_file() && Graph::open_index(&self.path).is_ok());
    }

    pub fn open(&self, resources: Resources) -> Outcome<Graph> {
        self.load(resources).map(|loaded| loaded.graph)
    }

    pub fn load(&self, resources: Resources) -> Outcome<Loaded> {
        let Loaded { graph, notes } =
            self.input.read(std::slice::from_ref(&self.path), resources, GraphBuilder::build)?;
        Ok(Loaded { graph: self.view(graph).map_err(Failure::Message)?, notes })
    }

    #[cfg(feature = "server")]
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Tells whether the graph is an index file as it is, with nothing added by flags.
    #[cfg(feature = "server")]
    pub fn is_only_an_index(&self) -> bool {
        self.input.nodes.is_empty()
            && !self.input.owl_edges
            && self.path.is_file()
            && Graph::open_index(&self.path).is_ok()
    }

    /// Opens the index that is at the path now, and checks all of it.
    #[cfg(feature = "server")]
    pub fn reopen(&self) -> Result<Graph, String> {
        let graph = Graph::open_index(&self.path).and_then(|graph| graph.verify().map(|()| graph));
        self.view(graph.map_err(|error| error.to_string())?)
    }

    fn view(&self, graph: Graph) -> Result<Graph, String> {
        let Some(name) = self.named_graph.as_deref() else { return Ok(graph) };
        let view = if name == "default" { Ok(Some(graph.default_graph())) } else { graph.named_graph(name) };
        view.map_err(|error| error.to_string())?.ok_or_else(|| {
            format!("{} has no graph named {name:?}; `k2path info` lists its graphs", self.path.display())
        })
    }
}

// Each flag names its heading: one for the whole struct would also take in the arguments after it.
const SOURCES: &str = "Source files";
const EDGE_LISTS: &str = "Edge lists";
const PROPERTIES: &str = "Properties";

#[derive(clap::Args)]
pub struct InputFlags {
    /// tsv, csv, parquet, jsonl, graphml, dot, nodelink, cyclonedx, spdx, gaf, obo, obographs, ntriples,
    /// nquads, turtle, trig, rdfxml, jsonld or hdt [default: detected]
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
    /// A text that stands for no value, such as NA; may be repeated
    #[arg(long = "null", value_name = "TEXT", allow_hyphen_values = true, help_heading = EDGE_LISTS)]
    nulls: Vec<String>,
    /// Keep apart the ids that Neo4j's or LDBC's headers give to different kinds of node: person:1, post:1
    #[arg(long, help_heading = EDGE_LISTS, hide_short_help = true)]
    id_spaces: bool,
    /// A table of nodes, whose other columns are their properties; may be repeated
    #[arg(long, value_name = "FILE", help_heading = PROPERTIES)]
    nodes: Vec<PathBuf>,
    /// The column that names the nodes in such a table [default: id, or the like]
    #[arg(long, value_name = "COLUMN", value_parser = column, help_heading = PROPERTIES)]
    node_id: Option<Column>,
    /// Keep only these columns as properties: amount,time or weight=3 [default: all that have a name]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = property, conflicts_with = "no_properties", help_heading = PROPERTIES)]
    properties: Vec<(String, Column)>,
    /// Keep no properties
    #[arg(long, help_heading = PROPERTIES)]
    no_properties: bool,
    /// The types of columns: zip=text,risk=double; also boolean, integer, decimal, date and time
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = typed, help_heading = PROPERTIES)]
    types: Vec<(String, ValueType)>,
}

/// A graph, and what was understood of the tables that it was read from.
pub struct Loaded {
    pub graph: Graph,
    pub notes: Vec<String>,
}

impl InputFlags {
    /// Sets up a builder for `finish`, shows its progress, and prints its warnings.
    pub fn read(
        &self,
        paths: &[PathBuf],
        resources: Resources,
        finish: impl FnOnce(GraphBuilder) -> k2path::Result<Graph>,
    ) -> Outcome<Loaded> {
        self.check_stdin(paths.iter())?;
        let builder = paths.iter().fold(self.builder(resources), |builder, path| with_input(builder, path));
        let mut builder =
            self.nodes.iter().fold(builder, |builder, path| with_input(builder, path).of_nodes());
        if self.no_properties || !self.properties.is_empty() {
            builder = builder.properties(self.properties.clone());
        }
        Self::run(builder, finish)
    }

    /// Reads the edges of some files in the same way, without their properties.
    pub fn read_edges(&self, paths: &[PathBuf], resources: Resources) -> Outcome<Loaded> {
        let builder = paths.iter().fold(self.builder(resources), |builder, path| with_input(builder, path));
        Self::run(
            builder.properties(Vec::<(String, Column)>::new()).cancel_token(interrupt()),
            GraphBuilder::build,
        )
    }

    /// Fails if these files and those of `--nodes` name standard input twice.
    pub fn check_stdin<'p>(&'p self, paths: impl Iterator<Item = &'p PathBuf>) -> Outcome {
        match paths.chain(&self.nodes).filter(|path| is_stdin(path)).count() {
            0 | 1 => Ok(()),
            _ => Err(Failure::Usage("standard input can be read only once; give - once".into())),
        }
    }

    fn run(
        builder: GraphBuilder,
        finish: impl FnOnce(GraphBuilder) -> k2path::Result<Graph>,
    ) -> Outcome<Loaded> {
        explain_bus_errors();
        let progress = BuildProgress::new();
        let builder = builder.progress(progress.clone());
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
        Ok(Loaded { graph: graph?, notes: progress.notes() })
    }

    fn builder(&self, resources: Resources) -> GraphBuilder {
        let either = |yes: bool, no: bool| (yes || no).then_some(yes);
        let mut builder = GraphBuilder::new()
            .skip_invalid(self.skip_invalid)
            .lenient(self.lenient)
            .id_spaces(self.id_spaces)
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
        builder = set(builder, self.node_id.clone(), GraphBuilder::node_id);
        builder = self.nulls.iter().fold(builder, GraphBuilder::null);
        builder = self.types.iter().fold(builder, |builder, (name, kind)| builder.value_type(name, *kind));
        builder = set(builder, resources.threads, GraphBuilder::threads);
        set(builder, resources.memory_limit, GraphBuilder::memory_limit)
    }
}

fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn with_input(builder: GraphBuilder, path: &Path) -> GraphBuilder {
    if is_stdin(path) { builder.reader("standard input", io::stdin()) } else { builder.input(path) }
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

fn column(text: &str) -> Result<Column, String> {
    match text.trim() {
        "" | "0" => Err("give a column by its name, or counted from 1".into()),
        name => Ok(name.parse().map_or_else(|_| Column::from(name), Column::Number)),
    }
}

fn columns(text: &str) -> Result<Columns, String> {
    let columns = text.split(',').map(column).collect::<Result<Vec<_>, _>>().ok();
    let columns = columns.filter(|columns| (2..=3).contains(&columns.len()) && !columns.contains(&0.into()));
    columns
        .map(Columns)
        .ok_or("give two or three columns with commas between, by name or counted from 1".into())
}

fn property(text: &str) -> Result<(String, Column), String> {
    match (text.split_once('='), column(text)?) {
        (Some((name, given)), _) => Ok((name.trim().into(), column(given)?)),
        (None, Column::Number(number)) => Err(format!("give the column a name too, as in weight={number}")),
        (None, named) => Ok((text.trim().into(), named)),
    }
}

fn typed(text: &str) -> Result<(String, ValueType), String> {
    let (name, kind) = text.rsplit_once('=').ok_or("give a column and its type, as in zip=text")?;
    Ok((name.trim().into(), kind.trim().parse().map_err(|error: k2path::Error| error.to_string())?))
}

fn delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().ok().filter(char::is_ascii).ok_or("give tab, space or one ASCII character".into()),
    }
}
