//! The ways to make a [`Graph`].

use std::{
    collections::{BTreeMap, BTreeSet},
    env, fmt,
    io::Read,
    path::{Path, PathBuf},
};

use oxrdf::NamedNodeRef;

use super::{
    collector::Collector,
    forms::Layout,
    options::{Column, Format, ReadOptions},
    pipeline,
    progress::BuildProgress,
    read::{self, Content, Input, NamedColumn, TableColumn},
    removals::Removals,
    sections::Sections,
    spill::Scratch,
    workers::Workers,
};
use crate::{
    control::{CancelToken, default_memory_limit},
    error::{Error, Result},
    index::{Destination, Graph, NameKind, Section, Sink, Storage, ValueType},
};

/// Buffers and parsers need about this much, whatever the input.
const LEAST_MEMORY_LIMIT: u64 = 16 << 20;

impl Graph {
    /// Opens an index, or reads a source file and indexes it in memory.
    ///
    /// An index is mapped, which takes the same short time at any size. While it is open it may be
    /// deleted or have another file renamed over it, as k2path does, but it must not be changed in
    /// place. [`GraphBuilder`] has the options for source files.
    ///
    /// # Errors
    ///
    /// As [`GraphBuilder::build`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        GraphBuilder::new().input(path).build()
    }

    /// Makes a graph of `(subject, label, object)` edges. Names are taken as they are, like those of
    /// an edge list, and must not be empty.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if a name is empty, and [`Error::MemoryLimit`] or [`Error::Limit`] if the graph is too
    /// large.
    pub fn from_edges<S: AsRef<str>>(edges: impl IntoIterator<Item = (S, S, S)>) -> Result<Self> {
        let (scratch, progress) = (GraphBuilder::new().scratch(None), BuildProgress::new());
        let mut collector = Collector::new(&scratch, &progress, 1);
        for (index, (subject, label, object)) in edges.into_iter().enumerate() {
            let names = [subject.as_ref(), label.as_ref(), object.as_ref()];
            if names.contains(&"") {
                return Err(Error::Invalid(format!("edge {} has an empty name: {names:?}", index + 1)));
            }
            collector.add(names.map(|name| (NameKind::Plain, name.as_bytes())), None)?;
        }
        let runs = collector.finish()?;
        let sections = pipeline::index(
            runs,
            &Default::default(),
            Layout::Auto,
            &scratch,
            &Workers::default(),
            &progress,
        )?;
        in_memory(&sections)
    }
}

/// Builds a [`Graph`] from RDF files, ontologies, edge lists, tables and other indexes.
///
/// Compression, format, delimiter and header are detected for each input. Where a file can be read
/// in more than one way, the error names the option that settles it. The result depends only on
/// the edges and prefixes read, and not on threads or memory.
///
/// ```
/// use k2path::GraphBuilder;
///
/// let table = "Line;From;To\nR;Times Square;Empire State\n";
/// let turtle = "@prefix ex: <http://example.org/> . ex:a ex:name 'Ann'@en .";
/// let graph = GraphBuilder::new()
///     .reader("subway.csv", table.as_bytes())
///     .reader("people.ttl", turtle.as_bytes())
///     .columns(["from", "line", "to"])
///     .build()?;
/// assert_eq!(graph.edge_count(), 2);
/// assert!(graph.node_id("Times Square")?.is_some());
/// assert!(graph.node_id("\"Ann\"@en")?.is_some());
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct GraphBuilder {
    inputs: Vec<Input>,
    removed: Vec<Graph>,
    options: ReadOptions,
    prefixes: BTreeMap<String, String>,
    layout: Layout,
    threads: Option<usize>,
    memory_limit: Option<u64>,
    temp_dir: Option<PathBuf>,
    cancel: CancelToken,
    progress: BuildProgress,
}

impl GraphBuilder {
    /// Starts with no inputs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file: a source in any [`Format`], plain or compressed, or an index. Of a directory or an
    /// archive, it adds the files that are named like graphs.
    pub fn input(self, path: impl AsRef<Path>) -> Self {
        let path = path.as_ref().to_owned();
        self.with(path.display().to_string(), Content::Path(path))
    }

    /// Adds a stream. Errors call it `name`, whose extension counts as that of a file would.
    pub fn reader(self, name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        self.with(name.into(), Content::Stream(Box::new(reader)))
    }

    fn with(mut self, name: String, content: Content) -> Self {
        self.inputs.push(Input { name, content, holds_nodes: false });
        self
    }

    /// Adds a table in memory, which all threads read in place. Errors call it `name`.
    ///
    /// Its columns are chosen by their names, as under the header of an edge list, or by
    /// [`columns`](Self::columns). Two or three with empty names are taken in order.
    ///
    /// ```
    /// use k2path::{GraphBuilder, TableColumn};
    ///
    /// let targets: Box<dyn TableColumn> = Box::new(vec!["Oslo", "Bern"]);
    /// let sources: Box<dyn TableColumn> = Box::new(vec![47, 41]);
    /// let graph = GraphBuilder::new().table("calls", [("to", targets), ("from", sources)]).build()?;
    /// assert_eq!(graph.edge_count(), 2);
    /// assert!(graph.node_id("47")?.is_some());
    /// # Ok::<(), k2path::Error>(())
    /// ```
    pub fn table(
        self,
        name: impl Into<String>,
        columns: impl IntoIterator<Item = (impl Into<String>, Box<dyn TableColumn>)>,
    ) -> Self {
        let columns = columns.into_iter().map(|(name, cells)| NamedColumn { name: name.into(), cells });
        self.with(name.into(), Content::Columns(columns.collect()))
    }

    /// Says that the input added last is a table of nodes, or a directory or archive of such. One column
    /// names the nodes, and the others are their properties. Without this, such a table is known by its
    /// name and header, unless it is the only input.
    ///
    /// ```
    /// use k2path::{GraphBuilder, Owner, Value};
    ///
    /// let graph = GraphBuilder::new()
    ///     .reader("transfers", &b"from,to,amount\nann,bo,12.50\n"[..])
    ///     .reader("accounts", &b"id,country\nann,NA\n"[..])
    ///     .of_nodes()
    ///     .build()?;
    /// let country = graph.property(Owner::Node, "country")?.expect("a column of the table");
    /// assert_eq!(country.of_node(graph.node_id("ann")?.expect("a node"))?, [Value::Text("NA".into())]);
    /// # Ok::<(), k2path::Error>(())
    /// ```
    pub fn of_nodes(mut self) -> Self {
        self.inputs.last_mut().into_iter().for_each(|input| input.holds_nodes = true);
        self
    }

    /// Picks the column that names the nodes in tables of nodes. The default is `id` or the like.
    pub fn node_id(mut self, column: impl Into<Column>) -> Self {
        self.options.node_id = Some(column.into());
        self
    }

    /// Puts the kind of node before each id where a header of Neo4j or LDBC names one, as in `person:1`.
    pub fn id_spaces(mut self, keep_apart: bool) -> Self {
        self.options.id_spaces = keep_apart;
        self
    }

    /// Keeps only these properties of sources, each by its name and its column. With none, it keeps none.
    /// The default is every column that has a name.
    pub fn properties(
        mut self,
        chosen: impl IntoIterator<Item = (impl Into<String>, impl Into<Column>)>,
    ) -> Self {
        self.options.properties =
            Some(chosen.into_iter().map(|(name, column)| (name.into(), column.into())).collect());
        self
    }

    /// Gives a property a type, whatever its files say or its values suggest. A value that does not fit is
    /// a malformed row.
    ///
    /// A column of names may be given one too, by its name or its number: as an integer, `3.0` names `3`.
    pub fn value_type(mut self, name: impl Into<String>, value_type: ValueType) -> Self {
        self.options.types.insert(name.into(), value_type);
        self
    }

    /// Names a text, such as `NA`, that stands for no value in tables. Call it once for each. A row with
    /// such a text for a name gives no edge.
    pub fn null(mut self, text: impl Into<String>) -> Self {
        self.options.nulls.push(text.into());
        self
    }

    /// Leaves out the edges of `graph`, with all their values, whichever input has them. An edge of its
    /// default graph goes from all named graphs. [`BuildProgress::notes`] says how many were not there.
    ///
    /// The edges are held by name, and the build fails with [`Error::MemoryLimit`] if they are too many.
    pub fn remove(mut self, graph: &Graph) -> Self {
        self.removed.push(graph.clone());
        self
    }

    /// Stores a prefix, named without its colon, for queries to use. It goes before those of the inputs.
    pub fn prefix(mut self, name: impl Into<String>, iri: impl Into<String>) -> Self {
        self.prefixes.insert(name.into(), iri.into());
        self
    }

    /// Reads every source in this format, whatever its name and contents suggest.
    pub fn format(mut self, format: Format) -> Self {
        self.options.format = Some(format);
        self
    }

    /// Names the encoding of sources without a byte-order mark, such as `windows-1252`. The default
    /// is UTF-8. The names are those of the WHATWG Encoding Standard.
    pub fn encoding(mut self, name: impl Into<String>) -> Self {
        self.options.encoding = Some(name.into());
        self
    }

    /// Resolves relative IRIs against this one, and not against the `file:` IRI of their file.
    pub fn base_iri(mut self, iri: impl Into<String>) -> Self {
        self.options.base_iri = Some(iri.into());
        self
    }

    /// Passes over malformed lines and statements, which [`BuildProgress`] then counts.
    pub fn skip_invalid(mut self, skip: bool) -> Self {
        self.options.skip_invalid = skip;
        self
    }

    /// Keeps malformed IRIs and language tags as they are, which [`BuildProgress`] then counts.
    pub fn lenient(mut self, keep: bool) -> Self {
        self.options.lenient = keep;
        self
    }

    /// Adds the edge `C p D` for each OWL axiom `C subClassOf (p some D)`, and for each such
    /// restriction in an intersection that `C` is equivalent to or a subclass of.
    pub fn owl_edges(mut self, add: bool) -> Self {
        self.options.owl_edges = add;
        self
    }

    /// Makes an edge for each value in a cell of an edge list, with this ASCII character between the
    /// values. `None` says that each cell is one name, so that a `|` in one gets no warning.
    pub fn split(mut self, separator: impl Into<Option<char>>) -> Self {
        self.options.split = Some(separator.into());
        self
    }

    /// Sets the ASCII character between the cells of edge lists. A space stands for any run of
    /// spaces and tabs.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.options.delimiter = Some(delimiter);
        self
    }

    /// Picks the columns of edge lists: subject, label and object, or just subject and object.
    pub fn columns(mut self, columns: impl IntoIterator<Item = impl Into<Column>>) -> Self {
        self.options.columns = Some(columns.into_iter().map(Into::into).collect());
        self
    }

    /// Says whether edge lists have a header.
    pub fn header(mut self, present: bool) -> Self {
        self.options.header = Some(present);
        self
    }

    /// Says whether double quotes in edge lists enclose cells, or are part of the names.
    pub fn quotes(mut self, enclose_cells: bool) -> Self {
        self.options.quotes = Some(enclose_cells);
        self
    }

    /// Says whether lines of edge lists that start with `#` or `%` are comments, or edges.
    pub fn comments(mut self, are_comments: bool) -> Self {
        self.options.comments = Some(are_comments);
        self
    }

    /// Names the one label of edge lists that have no column for it. The default is `edge`.
    pub fn label(mut self, name: impl Into<String>) -> Self {
        self.options.label = Some(name.into());
        self
    }

    /// Chooses the forms in which labels are stored. An index that [`build`](Self::build) only maps keeps its own.
    pub fn layout(mut self, layout: Layout) -> Self {
        self.layout = layout;
        self
    }

    /// Sets the most threads to use. The default is one for each core. Small inputs start none.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = Some(count);
        self
    }

    /// Keeps the build within this many bytes, but at least 16 MiB, by spilling to a temporary file.
    /// The default is half of what the system allows.
    ///
    /// Numbering the nodes takes some memory for each, and fails with [`Error::MemoryLimit`] if that
    /// is too much. The index that [`build`](Self::build) returns is not counted.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = Some(bytes);
        self
    }

    /// Sets the folder to spill to. The default is that of the index for [`write`](Self::write), and
    /// the system's for [`build`](Self::build).
    pub fn temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(folder.into());
        self
    }

    /// Makes the build stop when the token is cancelled, leaving no file behind. Each
    /// [`reader`](Self::reader) is then read by a thread of its own, so that it stops during a wait too.
    pub fn cancel_token(mut self, token: CancelToken) -> Self {
        self.options.is_cancellable = true;
        self.cancel = token;
        self
    }

    /// Reports stages, counts and warnings to `progress`.
    pub fn progress(mut self, progress: BuildProgress) -> Self {
        self.progress = progress;
        self
    }

    /// Builds the index in memory. If the only input is an index file and nothing is added to it,
    /// it is mapped instead.
    ///
    /// # Errors
    ///
    /// [`Error::Input`] for a malformed or ambiguous input, [`Error::Io`] if a file cannot be read,
    /// [`Error::Index`] if an index is damaged, [`Error::Invalid`] for options that make no sense, and
    /// [`Error::MemoryLimit`], [`Error::Limit`] or [`Error::Cancelled`] if the build is stopped.
    pub fn build(self) -> Result<Graph> {
        if let [Input { content: Content::Path(path), .. }] = &self.inputs[..]
            && self.removed.is_empty()
            && !self.options.owl_edges
            && self.prefixes.is_empty()
            && let Some(graph) = read::map_index(path)?
        {
            self.options.unused_with_indexes().into_iter().for_each(|warning| self.progress.warn(warning));
            return Ok(graph);
        }
        let scratch = self.scratch(None);
        in_memory(&self.run(&scratch)?)
    }

    /// Builds the index as a file, as [`Graph::save`] writes one, and opens it. The path may be
    /// among the inputs, which is how edges are added to an index.
    ///
    /// # Errors
    ///
    /// As [`build`](Self::build), and as [`Graph::save`]. The path then keeps the file that it had.
    pub fn write(self, path: impl AsRef<Path>) -> Result<Graph> {
        let destination = Destination::new(path.as_ref())?;
        let scratch = self.scratch(Some(destination.folder()));
        let sections = self.run(&scratch)?;
        let file = destination.write(&scratch.cancel, |out| sections.write(out))?;
        let storage = Storage::map(&file).map_err(|cause| Error::io(destination.name(), cause))?;
        Graph::from_storage(destination.name().to_owned(), storage)
    }

    fn scratch(&self, folder: Option<&Path>) -> Scratch {
        let limit = self.memory_limit.unwrap_or_else(default_memory_limit).max(LEAST_MEMORY_LIMIT);
        let folder = self.temp_dir.as_deref().or(folder).map_or_else(env::temp_dir, Path::to_owned);
        Scratch::new(limit, folder, self.cancel.clone())
    }

    fn run(self, scratch: &Scratch) -> Result<Sections<'_>> {
        if self.threads == Some(0) {
            return Err(Error::Invalid("a build needs at least one thread".into()));
        }
        self.prefixes.iter().try_for_each(|(name, iri)| check_prefix(name, iri))?;
        let removals =
            (!self.removed.is_empty()).then(|| Removals::of(&self.removed, scratch)).transpose()?;
        let mut read = read::read_all(
            self.inputs,
            &self.options,
            removals.as_ref(),
            self.threads,
            scratch,
            &self.progress,
        )?;
        drop(removals);
        warn_of_unknown_columns(&self.options, &read.titles, &self.progress);
        read.prefixes.extend(self.prefixes);
        let mut sections =
            pipeline::index(read.runs, &read.prefixes, self.layout, scratch, &read.workers, &self.progress)?;
        read.readings
            .iter()
            .try_for_each(|line| sections[Section::Readings].put(format!("{line}\n").as_bytes()))?;
        Ok(sections)
    }
}

impl fmt::Debug for GraphBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inputs: Vec<_> = self.inputs.iter().map(|input| &input.name).collect();
        f.debug_struct("GraphBuilder").field("inputs", &inputs).finish_non_exhaustive()
    }
}

/// Warns of names in the options that no table has, if any table was read.
fn warn_of_unknown_columns(options: &ReadOptions, titles: &BTreeSet<String>, progress: &BuildProgress) {
    let chosen = options.properties.iter().flatten().map(|(name, _)| ("--properties", name));
    for (flag, name) in chosen.chain(options.types.keys().map(|name| ("--types", name))) {
        if !titles.is_empty() && !titles.contains(name) && name.parse::<usize>().is_err() {
            progress.warn(format!("{flag}: no table has a column {name:?}"));
        }
    }
}

fn check_prefix(name: &str, iri: &str) -> Result<()> {
    let is_name = name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
        && !name.starts_with(|c: char| !c.is_alphabetic())
        && !name.ends_with('.');
    if !is_name {
        let rule = "it starts with a letter, and goes on with letters, digits, `_`, `-` and inner dots";
        return Err(Error::Invalid(format!("{name:?} cannot be the name of a prefix: {rule}")));
    }
    let invalid = |cause| {
        Error::Invalid(format!("the prefix {name}: stands for {iri:?}, which is no absolute IRI: {cause}"))
    };
    NamedNodeRef::new(iri).map(drop).map_err(invalid)
}

pub(super) fn in_memory(sections: &Sections<'_>) -> Result<Graph> {
    let mut storage = Storage::with_capacity(sections.most_file_bytes() as usize);
    sections.write(&mut storage)?;
    Graph::from_storage("the index in memory".into(), storage)
}
