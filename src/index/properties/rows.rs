//! From the number of an edge to its rows.

use std::{ops::Range, sync::Arc};

use super::{
    column::Cursor,
    masks::{Mask, MaskKey},
};
use crate::{
    error::Result,
    index::{file::IndexFile, graph::Graph, layout::Section},
    syntax::Condition,
};

/// The one row of every edge whose label has no properties. It lies past all columns.
const ROW_WITHOUT_VALUES: u64 = 1 << 62;

/// Finds the rows of one label's edges. An edge's number is its place among the label's edges in
/// the union of all graphs, by subject id and then by object id. Rows are in the same order.
#[derive(Clone)]
pub(crate) struct EdgeRows<'a> {
    file: &'a IndexFile,
    /// None if the label has no properties.
    rows: Option<Range<u64>>,
    /// None if each edge has one row.
    surplus: Option<Cursor<'a>>,
}

impl Graph {
    /// Tells whether this is the union of all graphs, whose edges are the numbered ones.
    pub(crate) fn is_union(&self) -> bool {
        self.view.is_none()
    }

    /// What is known of a label under a test. It fails if the index is damaged.
    pub(crate) fn mask(&self, label: u32, condition: &Arc<Condition>) -> Result<Arc<Mask>> {
        let store = &self.store;
        // Each edge has a row, and the rows have been checked against the size of the file.
        let rows = self.edge_rows(label)?.all().unwrap_or_default();
        let edges = store.matrices.entry(&store.file, label.into())?.stats.cells;
        if edges > rows.end - rows.start {
            return Err(store.file.malformed(Section::Properties));
        }
        Ok(store.masks.get(self.mask_key(Some(label), condition), edges, store.counts.edges))
    }

    /// What is known of the nodes under a test.
    pub(crate) fn node_mask(&self, condition: &Arc<Condition>) -> Arc<Mask> {
        self.store.masks.get(
            self.mask_key(None, condition),
            self.node_count().into(),
            self.store.counts.edges,
        )
    }

    fn mask_key(&self, label: Option<u32>, condition: &Arc<Condition>) -> MaskKey {
        let scopes = self.view.as_ref().map(|view| Arc::clone(&view.scopes));
        MaskKey { label, scopes, condition: Arc::clone(condition) }
    }

    /// The rows of a label's edges. It fails if the index is damaged.
    pub(crate) fn edge_rows(&self, label: u32) -> Result<EdgeRows<'_>> {
        let file = &self.store.file;
        let found = self.store.catalogue()?.and_then(|catalogue| {
            let place = catalogue.labels.binary_search_by_key(&label, |entry| entry.label).ok()?;
            Some((catalogue, &catalogue.labels[place]))
        });
        let Some((catalogue, entry)) = found else { return Ok(EdgeRows { file, rows: None, surplus: None }) };
        let blocks = Some(entry.surplus_blocks.clone()).filter(|blocks| !blocks.is_empty());
        let surplus = blocks.map(|blocks| catalogue.cursor(file, blocks));
        Ok(EdgeRows { file, rows: Some(entry.rows.clone()), surplus })
    }
}

impl EdgeRows<'_> {
    /// The rows of all the label's edges; none if they have no properties.
    pub fn all(&self) -> Option<Range<u64>> {
        self.rows.clone()
    }

    /// The parallel rows of an edge, of which there is at least one. It fails if the index is damaged.
    #[inline]
    pub fn of(&mut self, edge: u64) -> Result<Range<u64>> {
        if self.rows.is_none() {
            return Ok(ROW_WITHOUT_VALUES..ROW_WITHOUT_VALUES + 1);
        }
        let rows = self.first_of(edge)?..self.first_of(edge + 1)?;
        if rows.is_empty() { Err(self.file.malformed(Section::Values)) } else { Ok(rows) }
    }

    /// Fills `firsts` with the [`first_of`](Self::first_of) each edge from `edge` on. They ascend strictly.
    #[inline]
    pub fn firsts_of(&mut self, edge: u64, firsts: &mut [u64]) -> Result<()> {
        let all = self.rows.clone().unwrap_or_default();
        match &mut self.surplus {
            Some(cursor) => cursor.single_codes(edge, bytemuck::cast_slice_mut(firsts))?,
            None => firsts.fill(0),
        }
        let (mut least, mut is_sound) = (all.start, true);
        for (first, without_surplus) in firsts.iter_mut().zip(all.start + edge..) {
            *first = first.wrapping_add(without_surplus);
            is_sound &= (least <= *first) & (*first <= all.end);
            least = first.wrapping_add(1);
        }
        if is_sound { Ok(()) } else { Err(self.file.malformed(Section::Values)) }
    }

    /// The first row of an edge of a label with properties, or the end of its rows.
    #[inline(always)]
    pub fn first_of(&mut self, edge: u64) -> Result<u64> {
        let surplus = match &mut self.surplus {
            Some(cursor) => cursor.codes(edge)?.next().and_then(|code| u64::try_from(code).ok()),
            None => Some(0),
        };
        let row = self.rows.as_ref().zip(surplus).and_then(|(rows, surplus)| {
            Some((rows.start + edge).saturating_add(surplus)).filter(|&row| row <= rows.end)
        });
        row.ok_or_else(|| self.file.malformed(Section::Values))
    }
}
