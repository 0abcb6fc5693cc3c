//! The named graphs of each edge, in a dataset that has many.
//!
//! A matrix for each label of each graph costs space and time in proportion to the number of graphs. So a
//! dataset with more than [`FEW_GRAPHS`] has two columns as well, like those of properties:
//!
//! - by the *number* of an edge, the ids of the named graphs that have it. Edges are numbered through all
//!   labels of the union, in the order of their lists.
//! - by the id of a graph, the numbers of its edges. Only a *listed* graph, one of at most
//!   [`MOST_LISTED_EDGES`] edges, has values here. It has no matrices, and every larger graph does.

use std::{ops::Range, sync::Arc};

use super::{
    blocks::Blocks,
    layout::{BlockSections, Role, Section},
    lists::Lists,
    properties::{BLOCK_ROWS, Cursor},
    store::Store,
};
use crate::{
    control::Control,
    error::{Error, Result},
    once::get_or_make,
};

/// Up to this many named graphs, looking into each is cheap, and all have matrices.
pub(crate) const FEW_GRAPHS: u32 = 16;
/// A view of a listed graph builds its matrices in memory, which takes under a millisecond for this many edges.
pub(crate) const MOST_LISTED_EDGES: u32 = 1 << 10;

/// Reads the two columns. Its methods fail if the index is damaged.
pub(crate) struct QuadReader<'a> {
    store: &'a Store,
    /// The number of each label's first edge, and then the number of edges.
    starts: &'a [u64],
    by_edge: Cursor<'a>,
    by_graph: Cursor<'a>,
    /// The label that was read last, with the lists that number its edges.
    open: Option<(u32, Arc<Lists>)>,
}

impl<'a> QuadReader<'a> {
    /// None if the index does not have the columns.
    pub(super) fn new(store: &'a Store) -> Result<Option<Self>> {
        let file = &store.file;
        if file.len(Section::Quads) == 0 {
            return Ok(None);
        }
        let graphs = u64::from(store.dictionary(Role::Graph).len());
        let middle = store.counts.edges.div_ceil(BLOCK_ROWS);
        let end = u32::try_from(middle + graphs.div_ceil(BLOCK_ROWS))
            .map_err(|_| file.malformed(Section::Counts))?;
        let blocks = Blocks::open(file, BlockSections::QUADS, end.into())?.of(file);
        let starts = get_or_make(&store.label_starts, || {
            let mut starts = vec![0u64];
            for label in 0..store.dictionary(Role::Label).len() {
                let cells = store.matrices.entry(file, label.into())?.stats.cells;
                starts.push(starts[label as usize].saturating_add(cells));
            }
            if starts.last() == Some(&store.counts.edges) {
                Ok(starts)
            } else {
                Err(file.malformed(Section::Counts))
            }
        })?;
        let by_edge = Cursor::new(blocks, 0..middle as u32);
        Ok(Some(Self {
            store,
            starts,
            by_edge,
            by_graph: Cursor::new(blocks, middle as u32..end),
            open: None,
        }))
    }

    fn damaged(&self) -> Error {
        self.store.file.malformed(Section::Quads)
    }

    fn lists(&mut self, label: u32, control: &Control) -> Result<&Lists> {
        let Store { matrices, file, .. } = self.store;
        let open = match self.open.take() {
            Some(open) if open.0 == label => open,
            _ => (label, matrices.lists(file, label.into(), control)?),
        };
        Ok(&self.open.insert(open).1)
    }

    /// Appends the named graphs that have an edge, ascending.
    #[cfg(feature = "sparql")]
    pub fn graphs_of(
        &mut self,
        label: u32,
        ends: [u32; 2],
        control: &Control,
        graphs: &mut Vec<u32>,
    ) -> Result<()> {
        let number = self.lists(label, control)?.number(ends[0], ends[1])?;
        number.map_or(Ok(()), |number| self.graphs_of_number(self.starts[label as usize] + number, graphs))
    }

    fn graphs_of_number(&mut self, number: u64, graphs: &mut Vec<u32>) -> Result<()> {
        let count = self.store.dictionary(Role::Graph).len();
        let mut is_sound = true;
        for graph in self.by_edge.codes(number)? {
            is_sound &= (0..count.into()).contains(&graph);
            graphs.push(graph as u32);
        }
        if is_sound { Ok(()) } else { Err(self.damaged()) }
    }

    /// The numbers of a graph's edges, ascending; none unless it is listed.
    fn numbers_of(&mut self, graph: u32) -> Result<Vec<u64>> {
        let numbers: Vec<u64> = self.by_graph.codes(graph.into())?.map(|code| code as u64).collect();
        let is_sound = numbers.is_sorted_by(|a, b| a < b) && numbers.last() < self.starts.last();
        if is_sound { Ok(numbers) } else { Err(self.damaged()) }
    }

    /// Visits the edges that a listed graph has of some labels, in order: the label, the subject and the
    /// object. Tells whether the graph is listed.
    pub fn for_each_listed(
        &mut self,
        graph: u32,
        labels: Range<u32>,
        control: &Control,
        visit: &mut dyn FnMut(u32, u32, u32),
    ) -> Result<bool> {
        let mut numbers = self.numbers_of(graph)?;
        let is_listed = !numbers.is_empty();
        let mut rest = &mut numbers[..];
        while let Some(&first) = rest.first() {
            let label = self.starts.partition_point(|&start| start <= first) - 1;
            let own;
            (own, rest) = rest.split_at_mut(rest.partition_point(|&number| number < self.starts[label + 1]));
            own.iter_mut().for_each(|number| *number -= self.starts[label]);
            let label = label as u32;
            if labels.contains(&label) {
                self.lists(label, control)?
                    .numbered(own, &mut |subject, object| visit(label, subject, object))?;
            }
        }
        Ok(is_listed)
    }

    /// Checks that the two columns agree with each other, and with the sizes of the graphs' matrices.
    pub(super) fn verify(&mut self) -> Result<()> {
        let Store { matrices, file, counts, .. } = self.store;
        let mut sizes = vec![0u64; self.store.dictionary(Role::Graph).len() as usize];
        let mut graphs = Vec::new();
        for number in 0..counts.edges {
            self.graphs_of_number(number, &mut graphs)?;
            graphs.drain(..).for_each(|graph| sizes[graph as usize] += 1);
        }
        for index in 0..matrices.len() {
            let entry = matrices.entry(file, index)?;
            if let Some(size) = entry.named_graph().map(|graph| &mut sizes[graph as usize]) {
                *size = size.wrapping_sub(entry.stats.cells);
            }
        }
        for (graph, size) in (0u32..).zip(sizes) {
            let mut found = 0;
            let numbers = self.numbers_of(graph)?;
            for &number in &numbers {
                found += u64::from(self.by_edge.codes(number)?.any(|other| other == i64::from(graph)));
            }
            if found != size || numbers.len() as u64 != size {
                return Err(self.damaged());
            }
        }
        Ok(())
    }
}
