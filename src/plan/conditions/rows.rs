//! A test on edges, evaluated on their property rows. An edge has one such row for each time that the input lists it.

use std::{fmt, ops::Range, sync::Arc};

use smallvec::SmallVec;

use super::{
    column::ColumnTest,
    proposition::{Proposition, first_bits},
};
use crate::{control::Meter, error::Result, index::Cursor, syntax::Condition};

pub(crate) struct RowTest {
    pub condition: Arc<Condition>,
    /// Each atom is an index into `columns`.
    pub(super) proposition: Proposition<usize>,
    pub(super) columns: Vec<ColumnTest>,
}

impl RowTest {
    pub fn reader(&self) -> RowReader<'_> {
        RowReader { test: self, cursors: self.columns.iter().map(ColumnTest::cursor).collect() }
    }

    /// False if it names no property that the graph has.
    pub fn reads_columns(&self) -> bool {
        !self.columns.is_empty()
    }

    /// Tells whether a row with no values passes, as it does `NOT amount`.
    pub fn passes_without_values(&self) -> bool {
        matches!(self.proposition.holds(1, &mut |_, _| Ok(0)), Ok(1))
    }
}

impl fmt::Debug for RowTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{}}}", self.condition.text)
    }
}

/// Tests rows in any order, and is fastest for those that lie together.
pub(crate) struct RowReader<'a> {
    test: &'a RowTest,
    cursors: SmallVec<[Cursor<'a>; 2]>,
}

impl RowReader<'_> {
    /// It fails if the index is damaged, or if the run is stopped.
    pub fn passes(&mut self, row: u64, meter: &mut Meter<'_>) -> Result<bool> {
        self.passing(row..row + 1, meter).map(|bits| bits == 1)
    }

    /// A bit for each of at most 64 rows of one block.
    #[inline]
    pub(super) fn passing(&mut self, rows: Range<u64>, meter: &mut Meter<'_>) -> Result<u64> {
        let Self { test, cursors } = self;
        let count = rows.end - rows.start;
        meter.tick(count as usize * cursors.len())?;
        test.proposition.holds(first_bits(count), &mut |&column, _| {
            test.columns[column].passing(&mut cursors[column], rows.clone(), meter)
        })
    }
}
