//! A label under a test on edges. An edge has one *property row* for each time that the input lists it, and passes if
//! any of those rows does.
//!
//! At first a search tests the edges of each matrix row as it reads them. Once all searches with that test have
//! together spent what a filtered copy of the label costs, the copy is made and is read instead. The matrix operators
//! read whole matrices, so they make the copy at once.

use std::{
    ops::Range,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use super::rows::{RowReader, RowTest};
use crate::{
    control::{Control, Meter, Stop, Stoppable},
    error::Result,
    index::{
        BLOCK_ROWS, EdgeRows, EdgeSize, Edges, Graph, LazyEdges, Lists, Loaded, Mask, RowCursor, Verdicts,
    },
    matrix::{RowBatch, RowSink, k2::pack},
};

/// Costs, in the nanoseconds of `index::edges`: reading a matrix row; testing an edge that is read forwards; testing an
/// edge whose number has to be looked up; and one edge of the label when the copy is made.
const PER_ROW: u64 = 60;
const PER_EDGE: u64 = 6;
const PER_LOOKUP: u64 = 80;
const PER_COPIED_EDGE: u64 = 20;

/// A test that is used often is likely to be used again, so `n` requests count as about `n²` times this cost.
const PER_REQUEST: u64 = 16_000;

/// Rows are read and tested this many at a time.
const ROWS_AT_ONCE: usize = 2048;

/// A label under a test.
pub(crate) struct TestedLabel {
    /// The id of its [`Mask`].
    pub mask: u64,
    pub edges: Edges,
    pub test: Arc<RowTest>,
}

impl TestedLabel {
    /// The label must have properties. Gives none if it is already known that no edge of this view passes.
    pub fn new(graph: &Graph, label: u32, test: &Arc<RowTest>) -> Result<Option<Self>> {
        let Some(all) = graph.edges(label)? else { return Ok(None) };
        let mask = graph.mask(label, &test.condition)?;
        let (id, mut stats) = (mask.id, all.size().stats);
        let edges = match mask.passing.get() {
            Some(passing) if passing.cells() == 0 => return Ok(None),
            Some(passing) => {
                stats.cells = passing.cells();
                Edges::loaded(as_loaded(passing), stats)
            }
            None => {
                let masked = Masked { graph: graph.clone(), label, all, test: Arc::clone(test), mask };
                Edges::lazy(Arc::new(masked), EdgeSize { stats, signatures: 0 })
            }
        };
        Ok(Some(Self { mask: id, edges, test: Arc::clone(test) }))
    }
}

fn as_loaded(lists: &Arc<Lists>) -> Loaded {
    Loaded::Lists { lists: Arc::clone(lists), transposed: false }
}

struct Masked {
    graph: Graph,
    label: u32,
    /// The label's edges in this view.
    all: Edges,
    test: Arc<RowTest>,
    mask: Arc<Mask>,
}

impl Masked {
    fn is_copy_due(&self) -> bool {
        self.mask.passing.get().is_some()
            || self.mask.spent.load(Relaxed) / PER_COPIED_EDGE >= self.all.size().stats.cells
    }

    fn sieve<'a>(&'a self, lists: &'a Lists) -> Result<Sieve<'a>> {
        let rows = self.graph.edge_rows(self.label)?;
        Ok(Sieve {
            lists,
            rows,
            reader: self.test.reader(),
            verdicts: &self.mask.verdicts,
            row_bits: Vec::new(),
        })
    }

    /// Reads some ascending rows into `cells`, keeps those that pass, and returns the cost.
    fn read(
        &self,
        transposed: bool,
        rows: &[u32],
        sieve: &mut Sieve<'_>,
        cursor: &mut RowCursor,
        cells: &mut Cells,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        cells.clear();
        // A row's edges have consecutive numbers only when it is read forwards in the union of all graphs.
        let is_numbered = !transposed && self.graph.is_union();
        if let (true, &[first, .., last]) = (is_numbered, rows)
            && (last - first) as usize + 1 == rows.len()
        {
            sieve.lists.scan(false, first..last + 1, cells, meter)?;
        } else if is_numbered {
            sieve.lists.read(false, rows, cells, meter)?;
        } else {
            self.all.clone().transposed_if(transposed).read(rows, cursor, cells, meter)?;
        }
        let count = cells.columns.len() as u64;
        let _charge = meter.control.charge(4 * cells.columns.len())?;
        let mut kept = 0;
        let mut start = 0;
        // The row that follows the one just read, and the number of its first edge.
        let mut next = None;
        for (&row, end) in cells.rows.iter().zip(&mut cells.starts[1..]) {
            let row_cells = start..*end as usize;
            start = row_cells.end;
            let first = match next {
                Some(NumberedRow { row: next, first }) if next == row => Some(first),
                _ if is_numbered => sieve.lists.first_number(row)?,
                _ => None,
            };
            if let Some(first) = first {
                next = Some(NumberedRow { row: row + 1, first: first + row_cells.len() as u64 });
                kept = sieve.keep_passing(first, &mut cells.columns, row_cells, kept, meter)?;
            } else {
                for at in row_cells {
                    let column = cells.columns[at];
                    let (subject, object) = if transposed { (column, row) } else { (row, column) };
                    if let Some(number) = sieve.lists.number(subject, object)? {
                        kept = sieve.keep_passing(number, &mut cells.columns, at..at + 1, kept, meter)?;
                    }
                }
            }
            *end = kept as u32;
        }
        Ok(PER_ROW * rows.len() as u64 + count * if is_numbered { PER_EDGE } else { PER_LOOKUP })
    }
}

#[derive(Clone, Copy)]
struct NumberedRow {
    row: u32,
    first: u64,
}

impl LazyEdges for Masked {
    fn ready(&self) -> Result<Option<Loaded>> {
        let earlier = self.mask.requests.fetch_add(1, Relaxed);
        self.mask.spent.fetch_add(earlier.saturating_mul(2 * PER_REQUEST), Relaxed);
        Ok(self.mask.passing.get().map(as_loaded))
    }

    fn probe(
        &self,
        transposed: bool,
        rows: &mut &[u32],
        cursor: &mut RowCursor,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let lists = self.graph.lists(self.label, meter.control)?;
        let mut sieve = self.sieve(&lists)?;
        let mut cells = Cells::default();
        let mut cost = 0;
        while !rows.is_empty() && !self.is_copy_due() {
            let (part, rest) = rows.split_at(rows.len().min(ROWS_AT_ONCE));
            let spent = self.read(transposed, part, &mut sieve, cursor, &mut cells, meter)?;
            cells.send(sink)?;
            self.mask.spent.fetch_add(spent, Relaxed);
            cost += spent;
            *rows = rest;
        }
        Ok(cost)
    }

    fn load(&self, control: &Control) -> Result<Loaded> {
        if let Some(passing) = self.mask.passing.get() {
            return Ok(as_loaded(passing));
        }
        let lists = self.graph.lists(self.label, control)?;
        let mut sieve = self.sieve(&lists)?;
        let (mut cursor, mut cells) = (RowCursor::default(), Cells::default());
        let (mut meter, mut charge) = (control.meter(), control.empty_charge());
        let mut passing = Vec::new();
        let side = self.graph.node_count();
        let mut rows = Vec::new();
        for first in (0..side).step_by(ROWS_AT_ONCE) {
            rows.clear();
            rows.extend((first..side).take(ROWS_AT_ONCE));
            self.read(false, &rows, &mut sieve, &mut cursor, &mut cells, &mut meter)?;
            charge.reserve(&mut passing, cells.columns.len())?;
            for (row, columns) in cells.as_batch().iter() {
                passing.extend(columns.iter().map(|&column| pack(row, column)));
            }
        }
        if !self.graph.is_union() {
            passing.sort_unstable();
        }
        // The copy outlives the run, as a loaded tree does.
        let passing = Lists::from_cells(side, passing, &control.outside_budget())?;
        Ok(as_loaded(self.mask.passing.get_or_init(|| Arc::new(passing))))
    }
}

/// Tells which edges of one label pass, by their numbers.
struct Sieve<'a> {
    lists: &'a Lists,
    rows: EdgeRows<'a>,
    reader: RowReader<'a>,
    verdicts: &'a Verdicts,
    /// A bit for each property row of the group of edges under test. The first bit's row is a multiple of 64.
    row_bits: Vec<u64>,
}

impl Sieve<'_> {
    /// Moves the passing columns of `columns[tested]` down to index `kept`, and returns the index after the last one.
    /// Their edges are numbered consecutively from `edge`.
    #[inline(always)]
    fn keep_passing(
        &mut self,
        mut edge: u64,
        columns: &mut [u32],
        mut tested: Range<usize>,
        mut kept: usize,
        meter: &mut Meter<'_>,
    ) -> Result<usize> {
        while !tested.is_empty() {
            let (group, place) = (edge / Verdicts::GROUP, edge % Verdicts::GROUP);
            let mut passed =
                self.verdicts.group(group).map_or_else(|| self.test_group(group, meter), Ok)? >> place;
            let count = tested.len().min((Verdicts::GROUP - place) as usize);
            for at in tested.start..tested.start + count {
                columns[kept] = columns[at];
                kept += (passed & 1) as usize;
                passed >>= 1;
            }
            tested.start += count;
            edge += count as u64;
        }
        Ok(kept)
    }

    #[inline(never)]
    fn test_group(&mut self, group: u64, meter: &mut Meter<'_>) -> Result<u32> {
        let first_edge = group * Verdicts::GROUP;
        let count = self.lists.cells().saturating_sub(first_edge).min(Verdicts::GROUP) as usize;
        if count == 0 {
            return Ok(0);
        }
        let starts = &mut [0; Verdicts::GROUP as usize + 1][..=count];
        self.rows.firsts_of(first_edge, starts)?;
        let rows = starts[0]..starts[count];
        let base = rows.start / 64 * 64;
        const { assert!(BLOCK_ROWS.is_multiple_of(64)) };
        self.row_bits.clear();
        for word in (base..rows.end).step_by(64) {
            let part = word.max(rows.start)..rows.end.min(word + 64);
            self.row_bits.push(self.reader.passing(part.clone(), meter)? << (part.start - word));
        }
        let has_passed = |row: u64| self.row_bits[((row - base) / 64) as usize] >> (row % 64) & 1 == 1;
        let mut passed = 0;
        if rows.end - rows.start <= 64 {
            // Usually the bits of all property rows fit in one word, and each edge's bits are extracted without a
            // branch.
            let words =
                u128::from(self.row_bits[0]) | u128::from(self.row_bits.get(1).copied().unwrap_or(0)) << 64;
            let mut bits = (words >> (rows.start - base)) as u64;
            for (bit, bounds) in starts.windows(2).enumerate() {
                let own = bounds[1] - bounds[0];
                passed |= u32::from(bits << (64 - own) != 0) << bit;
                bits = bits >> (own - 1) >> 1;
            }
        } else {
            for (bit, bounds) in starts.windows(2).enumerate() {
                passed |= u32::from((bounds[0]..bounds[1]).any(has_passed)) << bit;
            }
        }
        self.verdicts.set_group(group, passed);
        Ok(passed)
    }
}

/// Some rows, as a [`RowBatch`] has them. Parts of one row that come one after another are joined.
struct Cells {
    rows: Vec<u32>,
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Default for Cells {
    fn default() -> Self {
        Self { rows: Vec::new(), starts: vec![0], columns: Vec::new() }
    }
}

impl Cells {
    fn clear(&mut self) {
        self.rows.clear();
        self.starts.truncate(1);
        self.columns.clear();
    }

    fn as_batch(&self) -> RowBatch<'_> {
        RowBatch { rows: &self.rows, starts: &self.starts, columns: &self.columns }
    }

    /// Sends the rows that still have cells.
    fn send(&mut self, sink: &mut dyn RowSink) -> Stoppable {
        let mut kept = 0;
        for at in 0..self.rows.len() {
            let (row, end) = (self.rows[at], self.starts[at + 1]);
            self.rows[kept] = row;
            self.starts[kept + 1] = end;
            kept += usize::from(end > self.starts[kept]);
        }
        self.rows.truncate(kept);
        self.starts.truncate(kept + 1);
        if kept == 0 { Ok(()) } else { sink.batch(self.as_batch()) }
    }
}

impl RowSink for Cells {
    fn batch(&mut self, batch: RowBatch<'_>) -> Stoppable {
        let columns = batch.all_columns();
        let fits = u32::try_from(self.columns.len() + columns.len()).is_ok();
        let is_split = |pair: &[u32]| pair[0] == pair[1];
        if !fits || self.rows.last() == batch.rows.first() || batch.rows.windows(2).any(is_split) {
            return batch.iter().try_for_each(|(row, columns)| self.cells(&[row], columns));
        }
        let shift = (self.columns.len() as u32).wrapping_sub(batch.starts[0]);
        self.rows.extend_from_slice(batch.rows);
        self.starts.extend(batch.starts[1..].iter().map(|start| start.wrapping_add(shift)));
        self.columns.extend_from_slice(columns);
        Ok(())
    }

    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Stoppable {
        for &row in rows {
            if self.rows.last() == Some(&row) {
                self.starts.pop();
            } else {
                self.rows.push(row);
            }
            self.columns.extend_from_slice(columns);
            let end = u32::try_from(self.columns.len());
            self.starts.push(end.map_err(|_| Stop::Limit("a few nodes have 2³² tested edges or more"))?);
        }
        Ok(())
    }
}
