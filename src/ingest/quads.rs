//! Writing the named graphs of each edge, and the edges of each small graph, for a dataset with many graphs.

use super::{
    columns::{AllBlocks, ColumnWriter},
    edges::Edges,
    sections::Sections,
    spill::{Scratch, Sorter},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{BlockSections, Entry, FEW_GRAPHS, MOST_LISTED_CELLS, MOST_LISTED_EDGES},
    matrix::k2::pack,
};

/// The size of each named graph, in a dataset that gets the columns.
pub(super) struct GraphSizes(Vec<u32>);

impl GraphSizes {
    /// None if there are few graphs, or if a label has too many edges to be numbered.
    pub fn of(edges: &Edges<'_>, graphs: u32, scratch: &Scratch) -> Result<Option<Self>> {
        let is_numbered = edges.labels().all(|label| edges.count(label) <= MOST_LISTED_CELLS);
        let Some(scopes) = edges.scopes(edges.labels()).filter(|_| graphs > FEW_GRAPHS && is_numbered) else {
            return Ok(None);
        };
        scratch.require(4 * (u64::from(graphs) + u64::from(edges.nodes)))?;
        let mut sizes = vec![0u32; graphs as usize];
        scopes.for_each(|scope: u32| {
            if let Some(size) = Entry::graph_of(scope).map(|graph| &mut sizes[graph as usize]) {
                *size = size.saturating_add(1);
            }
            Ok(())
        })?;
        Ok(Some(Self(sizes)))
    }

    /// Tells whether the edges of a scope are listed, and so get no matrices.
    pub fn is_listed(&self, scope: u32) -> bool {
        Entry::graph_of(scope).is_some_and(|graph| self.0[graph as usize] <= MOST_LISTED_EDGES)
    }

    /// Writes both columns, and returns the labels that named graphs have, ascending.
    pub fn build<'s>(
        &self,
        edges: &Edges<'_>,
        ids: &[u32],
        scratch: &'s Scratch,
        workers: &Workers,
        sections: &mut Sections<'s>,
    ) -> Result<Vec<u32>> {
        let room =
            scratch.working_bytes().saturating_sub((size_of_val(ids) + size_of_val(&self.0[..])) as u64);
        let listed_edges =
            self.0.iter().filter(|&&size| size <= MOST_LISTED_EDGES).map(|&size| u64::from(size));
        let mut listed = Sorter::new(scratch, workers, listed_edges.sum(), room / 4);
        let mut by_edge = ColumnWriter::new(scratch);
        let mut labels = Vec::new();
        let mut numbered = 0u64;
        for label in edges.labels() {
            scratch.check()?;
            let Some(mut scopes) = edges.scopes(label..label + 1) else { continue };
            let mut sorter = Sorter::new(scratch, workers, edges.count(label), room / 4);
            edges.pairs(label..label + 1).for_each(|[subject, object]: [u32; 2]| {
                let scope: u32 = scopes.next()?.unwrap_or_default();
                sorter.push(
                    u128::from(pack(ids[subject as usize], ids[object as usize])) << 32 | u128::from(scope),
                )
            })?;
            let mut last_cell = None;
            sorter.drain(|key: u128| {
                numbered += u64::from(last_cell.replace(key >> 32) != Some(key >> 32));
                let Some(graph) = Entry::graph_of(key as u32) else { return Ok(()) };
                if labels.last() != Some(&label) {
                    labels.push(label);
                }
                if self.is_listed(key as u32) {
                    listed.push(u128::from(graph) << 64 | u128::from(numbered - 1))?;
                }
                by_edge.push(numbered - 1, graph.into())
            })?;
        }
        let mut by_graph = ColumnWriter::new(scratch);
        listed.drain(|key: u128| by_graph.push((key >> 64) as u64, key as i64))?;
        let mut blocks = AllBlocks::new(scratch);
        blocks.append(by_edge, numbered)?;
        blocks.append(by_graph, self.0.len() as u64)?;
        blocks.finish(BlockSections::QUADS, sections)?;
        Ok(labels)
    }
}
