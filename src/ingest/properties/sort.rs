//! Coding the rows, and sorting them into the order of the index.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    ops::Range,
};

use super::{
    gather::{Given, TypedRows},
    texts::RunTexts,
};
use crate::{
    error::Result,
    index::{Owner, Sink, Value, ValueType},
    ingest::{
        edges::RunEdges,
        spill::{Reader, Scratch, Spool},
    },
};

/// Stands for the label in the key of a node's row, so that those rows come last.
pub(super) const NODE_ROW: u32 = u32::MAX;

/// The label, the subject id and the object id; or [`NODE_ROW`] and the node's id twice.
pub(super) type Key = [u32; 3];
/// The number of a property, and a code.
pub(super) type Cell = [i64; 2];

/// What all runs need to be sorted.
pub(super) struct Sorting<'a, 's> {
    pub scratch: &'s Scratch,
    /// The id of each node's rank.
    pub ids: &'a [u32],
    /// Ascending. Each edge of these labels has a row, even one that was added with no values.
    pub labels: &'a [u32],
}

impl<'s> Sorting<'_, 's> {
    /// Gives the rows of a run in order: for each its key, the number of its cells, and those.
    pub fn run(&self, run: TypedRows<'_>, edges: &RunEdges<'_>, texts: RunTexts<'_>) -> Result<Spool<'s>> {
        let ranks = edges.translation.table()?;
        let id = |local: u32| self.ids[ranks[local as usize] as usize];
        let text_codes = texts.translation.table()?;
        let mut text_ids = texts.ids.reader();
        let mut cells: Vec<Cell> = Vec::new();
        let mut rows: Vec<(Key, Range<u32>)> = Vec::new();
        let mut of_edges: Vec<(u32, Range<u32>)> = Vec::new();
        run.rows.for_each(|row| {
            let start = cells.len();
            for (place, given) in row.fields() {
                let column = run.columns[place];
                let code = match given {
                    _ if column.coding.value_type == ValueType::Text => {
                        text_ids.next::<u32>()?.map(|local| text_codes[local as usize].into())
                    }
                    Given::Typed(value) => column.coding.encode(&value),
                    // The only text in a column of another type is a word for a missing value, which has no code.
                    Given::Untyped(text) => column.coding.encode(&Value::infer(text)),
                };
                cells.extend(code.map(|code| [column.number as i64, code]));
            }
            cells[start..].sort_unstable();
            let distinct = start + move_distinct_to_front(&mut cells[start..]);
            cells.truncate(distinct);
            let span = start as u32..distinct as u32;
            match row.owner {
                Owner::Node => rows.push(([NODE_ROW, id(row.of), id(row.of)], span)),
                Owner::Edge => of_edges.push((row.of, span)),
            }
            Ok(())
        })?;
        drop(run);

        let mut of_edges = of_edges.into_iter().peekable();
        let mut place = 0;
        edges.edges.reader().for_each(|[subject, label, object, _]: [u32; 4]| {
            let span = of_edges.next_if(|(of, _)| *of == place).map_or(0..0, |(_, span)| span);
            let label = ranks[label as usize];
            if self.labels.binary_search(&label).is_ok() {
                rows.push(([label, id(subject), id(object)], span));
            }
            place += 1;
            Ok(())
        })?;

        let cells_of = |span: &Range<u32>| &cells[span.start as usize..span.end as usize];
        rows.sort_unstable_by(|(a, of_a), (b, of_b)| {
            a.cmp(b).then_with(|| cells_of(of_a).cmp(cells_of(of_b)))
        });
        let mut sorted = Spool::new(self.scratch);
        for ([label, subject, object], span) in &rows {
            sorted.push([*label, *subject, *object, span.len() as u32])?;
            sorted.put(bytemuck::cast_slice(cells_of(span)))?;
        }
        sorted.sealed()
    }
}

/// Returns how many distinct cells there are among sorted ones.
fn move_distinct_to_front(cells: &mut [Cell]) -> usize {
    let mut kept = cells.len().min(1);
    for at in 1..cells.len() {
        if cells[at] != cells[kept - 1] {
            cells[kept] = cells[at];
            kept += 1;
        }
    }
    kept
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct SortedRow {
    key: Key,
    cells: Vec<Cell>,
}

impl SortedRow {
    /// Becomes the next row of a run, if there is one.
    fn advance(&mut self, reader: &mut Reader<'_>) -> Result<bool> {
        let Some([label, subject, object, count]) = reader.next::<[u32; 4]>()? else { return Ok(false) };
        self.key = [label, subject, object];
        self.cells.clear();
        for _ in 0..count {
            self.cells.extend(reader.next::<Cell>()?);
        }
        Ok(true)
    }
}

/// Visits the distinct rows of sorted runs in order.
pub(super) fn merge(runs: &[Spool<'_>], mut visit: impl FnMut(Key, &[Cell]) -> Result<()>) -> Result<()> {
    let mut readers: Vec<_> = runs.iter().map(Spool::reader).collect();
    let mut heads = BinaryHeap::new();
    for (run, reader) in readers.iter_mut().enumerate() {
        let mut row = SortedRow::default();
        if row.advance(reader)? {
            heads.push(Reverse((row, run)));
        }
    }
    // No row has this key, as the two ids of a node's row are the same.
    let mut previous = SortedRow { key: [NODE_ROW, 0, 1], cells: Vec::new() };
    while let Some(mut head) = heads.peek_mut() {
        let Reverse((row, run)) = &mut *head;
        if *row != previous {
            visit(row.key, &row.cells)?;
            std::mem::swap(row, &mut previous);
        }
        if !row.advance(&mut readers[*run])? {
            PeekMut::pop(head);
        }
    }
    Ok(())
}
