//! How batches pass from one operator to the next.

use super::table::Table;
use crate::{
    control::{Control, Stoppable},
    error::{Error, Result},
    index::Graph,
    sparql::algebra::Var,
};

/// The ids in a full batch. A path is planned and run once for each batch, so it should be large.
const BATCH_CELLS: usize = 1 << 20;
/// The rows in the first batch of a query that may stop early, and the least in any full batch.
const FEW_ROWS: usize = 256;
/// Each later batch of such a query is this many times larger.
const GROWTH: usize = 8;
/// A batch is made smaller if the memory limit would not leave this much for each of its ids.
const WORKING_BYTES: usize = 64;

/// Why an operator stopped before its last row.
pub(in crate::sparql) enum Halt {
    /// A sink needs no more rows.
    Enough,
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

pub(in crate::sparql) type Flow<T = ()> = Result<T, Halt>;

/// Takes batches, none of them empty. A variable with no column in a batch is unbound there.
pub(in crate::sparql) type Sink<'a> = &'a mut dyn FnMut(Table) -> Flow;

pub(super) fn send(batch: Table, sink: Sink<'_>) -> Flow {
    if batch.len() == 0 { Ok(()) } else { sink(batch) }
}

/// Treats `Halt::Enough` as success.
pub(super) fn settle(flow: Flow) -> Result<()> {
    if let Err(Halt::Failed(error)) = flow { Err(error) } else { Ok(()) }
}

/// Where an operator runs.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub graph: &'a Graph,
    /// Which named graph that is; none for the default graph.
    pub graph_id: Option<u32>,
    /// The variables that an enclosing EXISTS has substituted. All seeds and solutions have them.
    pub fixed: &'a [Var],
    /// Whether the sink may stop early, so that the first batches should be small.
    pub hurried: bool,
}

impl Scope<'_> {
    /// For an operand that is read to its end.
    pub fn unhurried(self) -> Self {
        Self { hurried: false, ..self }
    }
}

/// Says how many rows each batch of an operator may have.
pub(super) struct Pace<'a> {
    control: &'a Control,
    /// Operators keep a few words for each row, so narrow rows count as wider.
    width: usize,
    next: usize,
}

impl<'a> Pace<'a> {
    pub fn new(columns: usize, scope: Scope<'_>, control: &'a Control) -> Self {
        Self { control, width: columns.max(4), next: if scope.hurried { FEW_ROWS } else { BATCH_CELLS } }
    }

    pub fn next_rows(&mut self) -> Stoppable<usize> {
        self.control.check()?;
        let mut rows = self.next.min(BATCH_CELLS / self.width).max(FEW_ROWS);
        self.next = rows * GROWTH;
        while rows > FEW_ROWS && !self.control.has_ample_room((rows * self.width * WORKING_BYTES / 4) as u64)
        {
            rows /= 2;
        }
        Ok(rows)
    }

    /// Sends some rows of a table, in batches.
    pub fn send_rows(mut self, table: &Table, mut rows: &[u32], vars: &[Var], sink: Sink<'_>) -> Flow {
        while !rows.is_empty() {
            let (batch, rest) = rows.split_at(self.next_rows()?.min(rows.len()));
            sink(table.gather(batch, vars, self.control)?)?;
            rows = rest;
        }
        Ok(())
    }

    /// Sends a whole table, in batches.
    pub fn send_all(mut self, table: Table, sink: Sink<'_>) -> Flow {
        let mut start = 0;
        while start < table.len() {
            let end = table.len().min(start + self.next_rows()?);
            if end - start == table.len() {
                return sink(table);
            }
            sink(table.slice(start..end, self.control)?)?;
            start = end;
        }
        Ok(())
    }
}
