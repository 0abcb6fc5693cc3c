//! Reading a few rows of a label straight from its lists, which is quicker than making a plan for them.

use crate::{
    control::{Charge, Control, Stop, Stoppable},
    error::Result,
    index::{Graph, RowCursor},
    matrix::RowSink,
    sparql::terms::Id,
};

/// More rows than this are worth a plan, which reads them on all workers.
const MOST_ROWS: usize = 1 << 12;

/// Some rows of a matrix.
pub(super) struct FewRows {
    /// Those that have cells, ascending.
    nodes: Vec<Id>,
    /// Where each starts among the columns.
    starts: Vec<usize>,
    columns: Vec<Id>,
    limit: usize,
    charge: Charge,
}

impl FewRows {
    /// Reads the rows of some ascending terms, and stops once it has `limit` cells. It gives none if the
    /// terms are many, or if the label is not stored as lists.
    pub fn read(
        graph: &Graph,
        label: u32,
        forwards: bool,
        ids: &[Id],
        limit: usize,
        control: &Control,
    ) -> Result<Option<Self>> {
        let edges = graph.edges(label)?.filter(|edges| edges.has_direct_rows() && ids.len() <= MOST_ROWS);
        let Some(edges) = edges else { return Ok(None) };
        let nodes = &ids[..ids.partition_point(|&id| id < graph.node_count())];
        let mut rows = Self {
            nodes: Vec::new(),
            starts: Vec::new(),
            columns: Vec::new(),
            limit,
            charge: control.empty_charge(),
        };
        match edges.transposed_if(!forwards).read(
            nodes,
            &mut RowCursor::default(),
            &mut rows,
            &mut control.meter(),
        ) {
            Err(error) if rows.columns.len() < limit => Err(error),
            _ => Ok(Some(rows)),
        }
    }

    #[inline]
    fn at(&self, place: usize) -> &[Id] {
        &self.columns[self.starts[place]..self.starts.get(place + 1).copied().unwrap_or(self.columns.len())]
    }

    #[inline]
    pub fn row(&self, node: Id) -> &[Id] {
        self.nodes.binary_search(&node).map_or(&[], |place| self.at(place))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Id, &[Id])> {
        self.nodes.iter().enumerate().map(|(place, &node)| (node, self.at(place)))
    }
}

impl RowSink for FewRows {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        for &row in rows {
            // The parts of a long row come one after another.
            if self.nodes.last() != Some(&row) {
                self.nodes.push(row);
                self.starts.push(self.columns.len());
            }
            let columns = &columns[..columns.len().min(self.limit - self.columns.len())];
            self.charge.reserve(&mut self.columns, columns.len())?;
            self.columns.extend_from_slice(columns);
            if self.columns.len() == self.limit {
                // A stop is the only way to end the reading.
                return Err(Stop::Cancelled);
            }
        }
        Ok(())
    }
}
