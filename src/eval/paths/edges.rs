//! The edges that searches for paths walk. Nothing else here reads the graph.
//!
//! An *edge set* is all the labels that lead from one state to another. At first its rows are read as
//! searches ask for them. Once that has cost as much as reading them all would, they are put in one
//! [`Table`], which the cache keeps. That table is filled a slice at a time, so that a small query never
//! pays for all of it.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use hashbrown::HashMap;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{
    table::{DirectedLabel, Measure, Neighbour, Row, Table},
    values::{ValueReader, Values},
};
use crate::{
    control::{Charge, Control, Stoppable},
    error::{Error, Result},
    eval::{
        search::Reader,
        state::{cache::PathEdgesKey, shared::Shared},
    },
    index::Graph,
    matrix::RowSink,
    plan::{Labels, Move, Planned, Source},
    sched::Crew,
    sort::CompactSort,
};

// Work is counted in cells: one for each label that is read for a node, and one for each edge.

/// The cost of a cell that is read on demand, relative to one read in order, and the fixed cost of such a read.
const SCATTERED_COST: u64 = 4;
const READ_COST: u64 = 64;

/// Once a table is worth building, any query may add this many cells to it, however small the query is.
const CELLS_PER_QUERY: u64 = 1 << 18;

/// A table of up to `SMALL_TABLE_CELLS` cells is worth building after `QUERIES_FOR_SMALL_TABLE` queries of any size.
const SMALL_TABLE_CELLS: u64 = 1 << 21;
const QUERIES_FOR_SMALL_TABLE: u64 = 8;

const ROWS_PER_SLICE: usize = 1 << 13;

/// An operand of the path, in one direction.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Read {
    pub operand: u32,
    pub inverse: bool,
}

pub(super) type Reads = SmallVec<[Read; 4]>;

#[derive(Clone, Copy)]
pub(super) struct EdgeSetId(usize);

/// The table of all rows of an edge set, which is shared by the queries that walk the set.
#[derive(Default)]
struct Whole {
    table: OnceLock<Table>,
    unfinished: Mutex<Option<Table>>,
    /// What reading its rows on demand has cost.
    spent: AtomicU64,
}

struct EdgeSet {
    reads: Reads,
    /// None if it is not for the cache.
    key: Option<PathEdgesKey>,
    whole: Arc<Whole>,
    /// Worked out when its rows are first read on demand.
    account: Option<Account>,
}

#[derive(Clone, Copy)]
struct Account {
    labels: u64,
    edges: u64,
    /// The cells of the whole table, or `u64::MAX` if there is no room for it.
    price: u64,
    /// The cells that this query may still add to it.
    credit: u64,
}

/// The rows that were loaded last.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    table: &'a Table,
    /// The node of each row, unless the table has all nodes.
    nodes: Option<&'a [u32]>,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn of(&self, node: u32) -> Row<'a> {
        self.table.row(self.nodes.map_or(node as usize, |nodes| nodes.partition_point(|&other| other < node)))
    }

    /// Starts to fetch the row of a node that will be asked for later.
    #[inline(always)]
    pub fn prefetch(&self, node: u32) {
        if self.nodes.is_none() {
            self.table.prefetch(node as usize);
        }
    }
}

/// The edges of a plan's path, and the threads and limits of the run that walks them.
pub(in crate::eval) struct Edges<'a> {
    pub(super) plan: &'a Planned,
    pub(super) graph: &'a Graph,
    pub(super) control: Control,
    pub(super) crew: Crew,
    pub(super) values: Values<'a>,
    pub(super) shared: Arc<Shared>,
    reader: Reader<'a>,
    sets: Vec<EdgeSet>,
    ids: HashMap<Reads, EdgeSetId>,
    /// The rows that were read on demand last, and their nodes, ascending.
    loaded: Table,
    loaded_nodes: Vec<u32>,
    cells: Cells,
}

impl<'a> Edges<'a> {
    /// Fails for a matrix expression, and if the run is over already.
    pub fn new(shared: &Arc<Shared>, plan: &'a Planned, crew: Crew, control: Control) -> Result<Self> {
        let no_paths = || Error::Unsupported("a matrix expression has no paths; plan a query instead".into());
        let graph = plan.graph.as_ref().ok_or_else(no_paths)?;
        if graph.label_count() > DirectedLabel::MOST_LABELS {
            return Err(Error::Limit(format!(
                "paths need a graph of at most {} labels",
                DirectedLabel::MOST_LABELS
            )));
        }
        control.check()?;
        let values = Values::new(plan, graph);
        Ok(Self {
            plan,
            graph,
            crew,
            values,
            shared: Arc::clone(shared),
            reader: Reader::new(shared, plan, &control),
            sets: Vec::new(),
            ids: HashMap::new(),
            loaded: Table::new(values.measured(), &control),
            loaded_nodes: Vec::new(),
            cells: Cells::new(&control),
            control,
        })
    }

    /// The least work, in cells, that is worth a task.
    pub(super) fn grain(&self) -> usize {
        usize::try_from(self.shared.settings.grain).unwrap_or(usize::MAX)
    }

    pub(super) fn edge_set(&mut self, reads: Reads) -> EdgeSetId {
        if let Some(&id) = self.ids.get(&reads) {
            return id;
        }
        let key = self.key_of(&reads);
        let cache = &self.shared.cache;
        let known = key.clone().and_then(|key| cache.path_edges(key)?.downcast::<Whole>().ok());
        let whole = known.unwrap_or_else(|| {
            let whole = Arc::<Whole>::default();
            key.iter().for_each(|key| cache.keep_path_edges(key.clone(), whole.clone(), 0));
            whole
        });
        let id = EdgeSetId(self.sets.len());
        self.ids.insert(reads.clone(), id);
        self.sets.push(EdgeSet { reads, key, whole, account: None });
        id
    }

    fn key_of(&self, reads: &[Read]) -> Option<PathEdgesKey> {
        if !self.shared.cache.admits(0) {
            return None;
        }
        let labels = |read: &Read| match self.plan.source(read.operand) {
            Source::Labels(labels) => Some((labels, read.inverse)),
            Source::Edges(_) => None,
        };
        let mut reads = reads.iter().map(labels).collect::<Option<SmallVec<_>>>()?;
        reads.compact_sort();
        Some(PathEdgesKey { graph: self.graph.identity(), reads, properties: self.values.names() })
    }

    /// Fails if an edge of any set has a negative weight. A search that stops before it meets that edge would
    /// give a wrong answer.
    pub(super) fn refuse_negative_weights(&mut self) -> Result<()> {
        let node_count = self.graph.node_count();
        let sets = if self.values.has_negative_weight() { self.sets.len() } else { 0 };
        for id in (0..sets).map(EdgeSetId) {
            for first in (0..node_count).step_by(ROWS_PER_SLICE) {
                let nodes = (first..node_count).take(ROWS_PER_SLICE);
                self.load(id, nodes.clone())?;
                for node in nodes {
                    let row = self.rows(id).of(node);
                    let mut negative = row.iter().filter(|(_, measure)| measure.weight < 0.0);
                    negative.try_for_each(|(to, measure)| self.values.check(node, to, measure))?;
                }
            }
        }
        Ok(())
    }

    /// How many edges leave a node: exactly if that is at hand, and otherwise on average.
    pub(super) fn degree(&self, id: EdgeSetId, node: u32) -> u64 {
        let set = &self.sets[id.0];
        let mean = |read: &Read| self.reader.fan_out(&Move::Read(read.operand, read.inverse));
        match set.whole.table.get() {
            Some(table) => table.row(node as usize).neighbours.len() as u64,
            None => set.reads.iter().map(mean).sum(),
        }
    }

    /// Makes the rows of some nodes ready for [`rows`](Self::rows), until the next call.
    #[inline]
    pub(super) fn load(&mut self, id: EdgeSetId, nodes: impl Iterator<Item = u32>) -> Result<()> {
        if self.sets[id.0].whole.table.get().is_some() {
            return Ok(());
        }
        self.loaded_nodes.clear();
        self.loaded_nodes.extend(nodes);
        self.load_on_demand(id)
    }

    #[inline]
    pub(super) fn rows(&self, id: EdgeSetId) -> Rows<'_> {
        match self.sets[id.0].whole.table.get() {
            Some(table) => Rows { table, nodes: None },
            None => Rows { table: &self.loaded, nodes: Some(&self.loaded_nodes) },
        }
    }

    fn load_on_demand(&mut self, id: EdgeSetId) -> Result<()> {
        self.loaded_nodes.sort_unstable();
        self.loaded_nodes.dedup();
        self.loaded.truncate(0);
        let Self { control, reader, values, cells, .. } = self;
        cells.read(reader, &self.sets[id.0].reads, &self.loaded_nodes, control)?;
        cells.append_rows(
            values.reader(control),
            &self.sets[id.0].reads,
            &self.loaded_nodes,
            &mut self.loaded,
        )?;

        let mut account = self.sets[id.0].account.unwrap_or_else(|| self.open_account(id));
        let cells = self.loaded_nodes.len() as u64 * account.labels + self.loaded.edges() as u64;
        let cost = READ_COST + SCATTERED_COST * cells;
        if self.sets[id.0].whole.spent.fetch_add(cost, Relaxed) >= account.price {
            account.credit += SCATTERED_COST * cost;
            match self.extend_whole(id, &mut account) {
                // The table is only for speed.
                Err(Error::MemoryLimit(_)) => account.price = u64::MAX,
                outcome => outcome?,
            }
        }
        self.sets[id.0].account = Some(account);
        Ok(())
    }

    fn open_account(&self, id: EdgeSetId) -> Account {
        let (set, graph) = (&self.sets[id.0], self.graph);
        let (mut labels, mut edges) = (0, 0u64);
        for read in &set.reads {
            let (count, cells) = match self.plan.source(read.operand) {
                Source::Edges(edges) => (1, edges.size().stats.cells),
                Source::Labels(labels) => size_of_labels(graph, &labels),
            };
            labels += u64::from(count);
            edges = edges.saturating_add(cells);
        }
        let nodes = u64::from(graph.node_count());
        let bytes = self.values.measured().table_bytes(nodes, edges);
        let has_room = edges < u64::from(u32::MAX) && self.control.has_ample_room(bytes);
        let price = if has_room { nodes * labels + edges } else { u64::MAX };
        // A table that the cache would not keep must be paid for by this query alone.
        if !self.shared.cache.admits(bytes) {
            set.whole.spent.store(0, Relaxed);
        } else if price <= SMALL_TABLE_CELLS {
            set.whole.spent.fetch_add(price / QUERIES_FOR_SMALL_TABLE, Relaxed);
        }
        Account { labels, edges, price, credit: CELLS_PER_QUERY }
    }

    /// Adds slices to the whole table while the credit lasts, unless another query is doing that.
    fn extend_whole(&mut self, id: EdgeSetId, account: &mut Account) -> Result<()> {
        let EdgeSet { reads, key, whole, .. } = &self.sets[id.0];
        let node_count = self.graph.node_count() as usize;
        let slice_price = account.price / node_count.div_ceil(ROWS_PER_SLICE) as u64;
        let Some(mut unfinished) = whole.unfinished.try_lock() else { return Ok(()) };
        while whole.table.get().is_none() && account.credit >= slice_price {
            let mut table =
                unfinished.take().unwrap_or_else(|| Table::new(self.values.measured(), &self.control));
            if table.rows() == 0 {
                table.reserve(node_count, account.edges as usize)?;
            }
            let first = table.rows();
            let nodes = Vec::from_iter(first as u32..node_count.min(first + ROWS_PER_SLICE) as u32);
            let outcome = self.cells.read(&mut self.reader, reads, &nodes, &self.control).and_then(|()| {
                self.cells.append_rows(self.values.reader(&self.control), reads, &nodes, &mut table)
            });
            table.truncate(table.rows());
            key.iter()
                .for_each(|key| self.shared.cache.keep_path_edges(key.clone(), whole.clone(), table.bytes()));
            if table.rows() == node_count {
                whole.table.get_or_init(|| table);
            } else {
                *unfinished = Some(table);
            }
            outcome?;
            account.credit -= slice_price;
        }
        Ok(())
    }
}

/// How many matrix rows are read for one node, and an upper bound on the number of edges.
fn size_of_labels(graph: &Graph, labels: &Labels) -> (u32, u64) {
    match labels.count(graph.label_count()) {
        count @ ..=Labels::MOST_SEPARATE => {
            (count, labels.list(graph.label_count()).iter().map(|&label| graph.stats(label).cells).sum())
        }
        _ => (Labels::MOST_SEPARATE, graph.edge_count()),
    }
}

#[derive(Clone, Copy)]
struct Cell {
    /// The index of its node among those that were read.
    row: u32,
    neighbour: Neighbour,
    /// The index of its [`Read`] in the edge set.
    read: u32,
}

/// Scratch space for turning what the reader sends, in any order, into rows.
struct Cells {
    unsorted: Vec<Cell>,
    sorted: Vec<Cell>,
    ends: Vec<usize>,
    charge: Charge,
}

impl Cells {
    fn new(control: &Control) -> Self {
        Self { unsorted: Vec::new(), sorted: Vec::new(), ends: Vec::new(), charge: control.empty_charge() }
    }

    fn read(
        &mut self,
        reader: &mut Reader<'_>,
        reads: &[Read],
        nodes: &[u32],
        control: &Control,
    ) -> Result<()> {
        self.unsorted.clear();
        if nodes.is_empty() {
            return Ok(());
        }
        let mut meter = control.meter();
        for (read, &Read { operand, inverse }) in (0..).zip(reads) {
            let mut sink = CellSink { cells: self, nodes, read, via: DirectedLabel::new(0, inverse) };
            reader.read(operand, inverse, nodes, &mut sink, &mut meter)?;
        }
        Ok(control.check()?)
    }

    /// Appends a row for each of the nodes that were read, by a counting sort.
    fn append_rows(
        &mut self,
        mut values: Option<ValueReader<'_>>,
        reads: &[Read],
        nodes: &[u32],
        table: &mut Table,
    ) -> Result<()> {
        self.ends.clear();
        self.ends.resize(nodes.len(), 0);
        self.unsorted.iter().for_each(|cell| self.ends[cell.row as usize] += 1);
        let mut start = 0;
        self.ends.iter_mut().for_each(|end| start += std::mem::replace(end, start));
        self.sorted.clear();
        self.charge.reserve(&mut self.sorted, self.unsorted.len())?;
        self.sorted.extend_from_slice(&self.unsorted);
        for &cell in &self.unsorted {
            let end = &mut self.ends[cell.row as usize];
            self.sorted[std::mem::replace(end, *end + 1)] = cell;
        }

        let mut start = 0;
        for (&node, &end) in nodes.iter().zip(&self.ends) {
            let row = &mut self.sorted[std::mem::replace(&mut start, end)..end];
            row.sort_unstable_by_key(|cell| cell.neighbour);
            for same in row.chunk_by(|a, b| a.neighbour == b.neighbour) {
                let neighbour = same[0].neighbour;
                match &mut values {
                    None => table.push(neighbour, Measure::default())?,
                    Some(values) => {
                        let operands = same.iter().map(|cell| reads[cell.read as usize].operand);
                        for &measure in values.of(neighbour.edge_from(node), operands)? {
                            table.push(neighbour, measure)?;
                        }
                    }
                }
            }
            table.end_row()?;
        }
        Ok(())
    }
}

struct CellSink<'a> {
    cells: &'a mut Cells,
    nodes: &'a [u32],
    read: u32,
    via: DirectedLabel,
}

impl RowSink for CellSink<'_> {
    fn label(&mut self, label: u32) {
        self.via = DirectedLabel::new(label, self.via.is_inverse());
    }

    #[inline]
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        for &node in rows {
            // The nodes of a slice are consecutive.
            let guess = node.wrapping_sub(self.nodes[0]) as usize;
            let row = if self.nodes.get(guess) == Some(&node) {
                Ok(guess)
            } else {
                self.nodes.binary_search(&node)
            };
            let Ok(row) = row else { continue };
            let cell = |&node| Cell {
                row: row as u32,
                neighbour: Neighbour { node, via: self.via },
                read: self.read,
            };
            self.cells.charge.reserve(&mut self.cells.unsorted, columns.len())?;
            self.cells.unsorted.extend(columns.iter().map(cell));
        }
        Ok(())
    }
}
