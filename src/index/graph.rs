//! The graph that queries run on.

use std::{
    fmt,
    fs::File,
    ops::Deref,
    path::Path,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{
    edges::{Edges, LabelStats},
    layout::{Role, Sink},
    lists::Lists,
    replace::Destination,
    storage::Storage,
    store::Store,
    view::View,
};
use crate::{
    control::{CancelToken, Control},
    error::{Error, Result},
};

/// An immutable graph with labelled edges: one compressed matrix for each label, and the names.
///
/// Nodes have the ids `0..node_count()` and labels `0..label_count()`. Names are given and
/// returned in their *printed form*: a name from an edge list as it is, and an RDF term as in
/// N-Triples, such as `<http://example.org/a>`, `"chat"@fr` or `_:b1`.
///
/// A graph is the union of the default graph and the named graphs of its input.
/// [`named_graph`](Self::named_graph) and [`default_graph`](Self::default_graph) give views with
/// fewer edges and the same ids. Cloning is cheap, and clones can be used from many threads.
///
/// Each part of an index is checked when it is first used, so any method that returns a
/// [`Result`] may report [`Error::Index`].
///
/// ```
/// use k2path::Graph;
///
/// let graph = Graph::from_edges([("cat", "is_a", "mammal"), ("mammal", "is_a", "animal")])?;
/// assert_eq!((graph.node_count(), graph.edge_count(), graph.label_count()), (3, 2, 1));
///
/// let cat = graph.node_id("cat")?.expect("a node");
/// assert_eq!(graph.node_name(cat)?, "cat");
/// assert_eq!(graph.similar_node("Mamal")?.as_deref(), Some("mammal"));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone)]
pub struct Graph {
    pub(super) store: Arc<Index>,
    /// None for the union of all graphs.
    pub(super) view: Option<Arc<View>>,
}

/// An open file, with the one view that is worth keeping for all its users.
pub(super) struct Index {
    /// No other index of this process has had it.
    number: u64,
    store: Store,
    pub default_graph: OnceLock<Arc<View>>,
}

/// The same for graphs that are the same view of the same open index.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct GraphIdentity {
    index: u64,
    scopes: Option<Arc<[u32]>>,
}

impl Deref for Index {
    type Target = Store;

    #[inline(always)]
    fn deref(&self) -> &Store {
        &self.store
    }
}

impl Graph {
    /// Maps an index, and takes no other kind of file. See [`open`](Self::open).
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if the file cannot be opened, and [`Error::Index`] if it is no index, is cut short or is of
    /// a newer format.
    pub fn open_index(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        match File::open(path).and_then(|file| Storage::map(&file)) {
            Ok(storage) => Self::from_storage(name, storage),
            Err(cause) => Err(Error::io(format_args!("cannot read {name}"), cause)),
        }
    }

    /// Opens the bytes of an index. Errors will call it `name`.
    pub(crate) fn from_storage(name: String, storage: Storage) -> Result<Self> {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        let index = Index {
            number: OPENED.fetch_add(1, Relaxed),
            store: Store::open(name, storage)?,
            default_graph: OnceLock::new(),
        };
        Ok(Self { store: Arc::new(index), view: None })
    }

    /// Fails if the index file has been written to since it was mapped, after which reading it may
    /// crash the program. It costs one system call, so a server can ask before each request.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the file has changed.
    pub fn check_unchanged(&self) -> Result<()> {
        self.store.file.check_unchanged()
    }

    /// Writes the index to a file that [`open`](Self::open) maps. A view saves the whole index.
    ///
    /// The file appears complete or not at all. It replaces an older index, but no other file.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails, [`Error::Invalid`] if the path has a file that is no index, and
    /// [`Error::Index`] if the index is damaged.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.store.file.check_all()?;
        Destination::new(path.as_ref())?
            .write(&CancelToken::new(), |out| out.put(self.store.file.bytes()))?;
        Ok(())
    }

    /// The number of nodes in the index, which is the same in every view.
    #[inline]
    pub fn node_count(&self) -> u32 {
        self.store.dictionary(Role::Node).len()
    }

    /// The number of distinct edges.
    pub fn edge_count(&self) -> u64 {
        self.view.as_ref().map_or(self.store.counts.edges, |view| view.edges)
    }

    /// The number of labels in the index, which is the same in every view.
    #[inline]
    pub fn label_count(&self) -> u32 {
        self.store.dictionary(Role::Label).len()
    }

    #[inline]
    pub(crate) fn identity(&self) -> GraphIdentity {
        GraphIdentity {
            index: self.store.number,
            scopes: self.view.as_ref().map(|view| Arc::clone(&view.scopes)),
        }
    }

    /// The IRI that the input files gave to a prefix, which is named without its colon.
    pub(crate) fn prefix(&self, name: &str) -> Option<&str> {
        self.store.prefixes.get(name).map(String::as_str)
    }

    /// The stored prefixes with their IRIs, by name.
    pub(crate) fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.store.prefixes.iter().map(|(name, iri)| (name.as_str(), iri.as_str()))
    }

    /// The edges of a label; none if this view has none.
    #[inline]
    pub(crate) fn edges(&self, label: u32) -> Result<Option<Edges>> {
        let Store { matrices, file, .. } = &**self.store;
        match &self.view {
            _ if label >= self.label_count() => Ok(None),
            None => Ok(Some(matrices.edges(file, label.into())?.clone())),
            Some(view) => view.edges_of(&self.store, label),
        }
    }

    /// A label's edges in the union of all graphs, as lists, which number them.
    pub(crate) fn lists(&self, label: u32, control: &Control) -> Result<Arc<Lists>> {
        if label >= self.label_count() {
            return Err(Role::Label.no_such(label, self.label_count()));
        }
        self.store.matrices.lists(&self.store.file, label.into(), control)
    }

    /// The size of a label's matrix, without reading it; an upper bound in a merge of graphs.
    ///
    /// Where the table is damaged this claims one cell, so that the matrix is not taken for empty
    /// and [`edges`](Self::edges) gets to report the damage.
    pub(crate) fn stats(&self, label: u32) -> LabelStats {
        let stats = match &self.view {
            _ if label >= self.label_count() => Ok(LabelStats::default()),
            None => self.store.matrices.entry(&self.store.file, label.into()).map(|entry| entry.stats),
            Some(view) => view.stats(&self.store, label),
        };
        stats.unwrap_or(LabelStats { cells: 1, rows: 1, columns: 1 })
    }

    /// The size of a label's matrix, without reading it; none in a merge of graphs.
    #[cfg_attr(not(feature = "sparql"), allow(dead_code))]
    pub(crate) fn exact_stats(&self, label: u32) -> Result<Option<LabelStats>> {
        match &self.view {
            _ if label >= self.label_count() => Ok(Some(LabelStats::default())),
            None => Ok(Some(self.store.matrices.entry(&self.store.file, label.into())?.stats)),
            Some(view) if view.is_merged(&self.store, label)? => Ok(None),
            Some(view) => view.stats(&self.store, label).map(Some),
        }
    }

    /// The labels that have edges in this view, ascending.
    pub(crate) fn labels_present(&self) -> Result<Vec<u32>> {
        match &self.view {
            None => Ok((0..self.label_count()).collect()),
            Some(view) => view.labels(&self.store),
        }
    }

    /// The nodes that occur in this view, ascending; none when that is every node.
    pub(crate) fn members(&self) -> Result<Option<Arc<[u32]>>> {
        self.members_within(&Control::default())
    }

    /// The [`members`](Self::members), whose first call scans a view, under a run's limits.
    pub(crate) fn members_within(&self, control: &Control) -> Result<Option<Arc<[u32]>>> {
        self.view.as_ref().map_or(Ok(None), |view| view.members(&self.store, control))
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("source", &self.store.file.name())
            .field("nodes", &self.node_count())
            .field("edges", &self.edge_count())
            .field("labels", &self.label_count())
            .finish_non_exhaustive()
    }
}
