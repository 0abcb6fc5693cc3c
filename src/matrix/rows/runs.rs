//! The rows of a deep closure as runs of renumbered columns.

use std::{ops::Range, sync::Arc};

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Numbered, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripes,
    condense::Lists,
    numbering::{Span, coalesce},
    rows_of_stripes,
};
use crate::{
    control::{Control, Step},
    matrix::simd::accelerated,
};

/// The rows of more successors than this are sorted together instead of merged in turn.
const MERGED_IN_TURN: usize = 6;

/// When spelled out, this many rows of one vertex share their columns.
const SHARING_ROWS: u32 = 32;

/// The cells of a closure that lie in a range of positions.
pub(crate) struct Runs {
    graph: Arc<Numbered>,
    /// No earlier vertex reaches the range.
    first_vertex: u32,
    /// The spans of each vertex from that on, ascending and apart.
    spans: Lists,
    pub cells: u64,
    /// About how many ids spelling it out takes.
    pub spelled_cells: u64,
}

/// Writes the union of two lists of spans, not both empty, to `room`, and gives its length.
#[inline(always)]
fn merge(a: &[Span], b: &[Span], room: &mut [Span]) -> usize {
    const PAST_ALL: Span = [u32::MAX; 2];
    let mut in_a = 0;
    let mut in_b = 0;
    let mut len = 0;
    let [mut start, _] = *a.first().unwrap_or(&PAST_ALL).min(b.first().unwrap_or(&PAST_ALL));
    let mut end = start;
    // Which list is next, and whether its span touches the last, are both unpredictable.
    for _ in 0..a.len() + b.len() {
        let of_a = *a.get(in_a).unwrap_or(&PAST_ALL);
        let of_b = *b.get(in_b).unwrap_or(&PAST_ALL);
        let takes_a = of_a[0] < of_b[0];
        let [next_start, next_end] = std::hint::select_unpredictable(takes_a, of_a, of_b);
        in_a += usize::from(takes_a);
        in_b += usize::from(!takes_a);
        room[len] = [start, end];
        let is_apart = next_start > end;
        len += usize::from(is_apart);
        start = std::hint::select_unpredictable(is_apart, next_start, start);
        end = end.max(next_end);
    }
    room[len] = [start, end];
    len + 1
}

impl Runs {
    /// Computes the cells in some positions. Once that takes more than `most_spans`, it gives up
    /// and tells what share of the vertices it had done.
    pub fn new(
        graph: &Arc<Numbered>,
        positions: Range<u32>,
        most_spans: u64,
        control: &Control,
    ) -> Step<Result<Self, f64>> {
        let first_vertex =
            graph.positions_by.as_slice().partition_point(|&count| count <= positions.start) as u32;
        let vertices = first_vertex..graph.successors.len() as u32;
        let mut runs = Self {
            graph: Arc::clone(graph),
            first_vertex,
            spans: Lists::new(control)?,
            cells: 0,
            spelled_cells: 0,
        };
        let mut meter = control.meter();
        let mut row = Vec::new();
        let mut spare = Vec::new();
        accelerated(
            #[inline(always)]
            || {
                for vertex in vertices.clone() {
                    meter.tick(runs.unite(vertex, &positions, &mut row, &mut spare))?;
                    runs.spans.items.extend(row.as_flattened())?;
                    runs.spans.end()?;
                    let len = u64::from(row.iter().map(|[start, end]| end - start).sum::<u32>());
                    let rows = graph.row_counts[vertex as usize];
                    runs.cells += len * u64::from(rows);
                    runs.spelled_cells += len * u64::from(if rows < SHARING_ROWS { rows } else { 1 });
                    if runs.spans.items.len() as u64 / 2 > most_spans {
                        return Ok(Err(f64::from(vertex + 1 - first_vertex) / vertices.len() as f64));
                    }
                }
                Ok(Ok(runs))
            },
        )
    }

    /// Sets `row` to the spans of the next vertex, and gives the work that took.
    #[inline(always)]
    fn unite(
        &self,
        vertex: u32,
        positions: &Range<u32>,
        row: &mut Vec<Span>,
        spare: &mut Vec<Span>,
    ) -> usize {
        let graph = &*self.graph;
        let successors = graph.successors.get(vertex);
        let gained = match graph.is_reflexive {
            true => std::slice::from_ref(&vertex),
            false if vertex < graph.first_start => successors,
            false => &[],
        };
        row.clear();
        for &next in gained {
            for &[start, end] in graph.gains(next) {
                if start < positions.end && end > positions.start {
                    row.push([start.max(positions.start), end.min(positions.end)]);
                }
            }
        }
        let beyond = successors.iter().filter(|&&next| next != vertex).map(|&next| self.spans_of(next));
        let mut work = successors.len() + 4;
        if successors.len() > MERGED_IN_TURN {
            for spans in beyond {
                row.extend_from_slice(spans);
                work += 4 * spans.len();
                // Coalescing on the way keeps the list within a few times the width.
                if row.len() > 2 * positions.len() {
                    coalesce(row);
                }
            }
            coalesce(row);
            return work;
        }
        if row.len() > 1 {
            coalesce(row);
        }
        for spans in beyond.filter(|spans| !spans.is_empty()) {
            work += row.len() + spans.len();
            if row.is_empty() {
                row.extend_from_slice(spans);
                continue;
            }
            spare.resize(row.len() + spans.len(), [0; 2]);
            let len = merge(row, spans, spare);
            spare.truncate(len);
            std::mem::swap(row, spare);
        }
        work
    }

    #[inline(always)]
    fn spans_of(&self, vertex: u32) -> &[Span] {
        vertex.checked_sub(self.first_vertex).map_or(&[], |index| self.spans.get(index).as_chunks().0)
    }

    fn columns_of(&self, vertex: u32) -> impl Iterator<Item = &[u32]> {
        self.spans_of(vertex)
            .iter()
            .map(|&[start, end]| &self.graph.columns.as_slice()[start as usize..end as usize])
    }

    /// Each run, as its row and its columns. Rows ascend.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.graph
            .rows
            .iter()
            .flat_map(|&(row, vertex)| self.columns_of(vertex).map(move |columns| (row, columns)))
    }

    /// Adds to the count of each row, or else of each column, the number of its cells. It takes time for the
    /// runs, and none for the cells.
    pub fn add_counts(&self, is_by_row: bool, counts: &mut [u32], control: &Control) -> Step {
        let graph = &*self.graph;
        let vertices = self.first_vertex..graph.successors.len() as u32;
        if is_by_row {
            let _scratch = control.charge(4 * vertices.len())?;
            let len = |vertex| self.spans_of(vertex).iter().map(|[start, end]| end - start).sum();
            let lens: Vec<u32> = vertices.map(len).collect();
            for &(row, vertex) in graph.rows.iter().filter(|(_, vertex)| *vertex >= self.first_vertex) {
                counts[row as usize] += lens[(vertex - self.first_vertex) as usize];
            }
            return control.check();
        }
        // By how much each position has more rows than the one before.
        let bounds = self.spans.items.as_slice().iter().map(|&position| position as usize);
        let (Some(first), Some(last)) = (bounds.clone().min(), bounds.max()) else { return Ok(()) };
        let _scratch = control.charge(4 * (last - first))?;
        let mut rises = vec![0i32; last - first + 1];
        for vertex in vertices {
            let rows = graph.row_counts[vertex as usize];
            for span in self.spans_of(vertex) {
                let [start, end] = span.map(|position| position as usize - first);
                rises[start] = rises[start].wrapping_add_unsigned(rows);
                rises[end] = rises[end].wrapping_sub_unsigned(rows);
            }
        }
        let mut rows = 0u32;
        for (&column, rise) in graph.columns.as_slice()[first..last].iter().zip(rises) {
            rows = rows.wrapping_add_signed(rise);
            counts[column as usize] += rows;
        }
        control.check()
    }

    fn rows_in(&self, stripes: Range<usize>) -> &[(u32, u32)] {
        let wanted = rows_of_stripes(stripes);
        let rows = &self.graph.rows;
        &rows[rows.partition_point(|&(row, _)| row < wanted.start)
            ..rows.partition_point(|&(row, _)| row < wanted.end)]
    }

    /// The indexes of the stripes that may have cells.
    pub fn extent(&self) -> Range<usize> {
        let index = |&(row, _): &(u32, u32)| (row >> STRIPE_HEIGHT) as usize;
        self.graph.rows.first().map_or(0, index)..self.graph.rows.last().map_or(0, |last| index(last) + 1)
    }

    /// The rows in a stripe.
    pub fn occupied(&self, stripe: usize) -> u64 {
        self.rows_in(stripe..stripe + 1).len() as u64
    }
}

/// Writes some stripes of a closure as rows, given all of its parts.
pub(crate) fn spell_out(parts: &[Arc<Runs>], stripes: Range<usize>, control: &Control) -> Step<Stripes> {
    let Some(any) = parts.first() else { return Ok(Vec::new()) };
    let mut writer = RowsWriter::new(control);
    let mut meter = control.meter();
    let mut shared_rows = HashMap::new();
    for &(row, vertex) in any.rows_in(stripes) {
        let runs = || parts.iter().flat_map(|part| part.columns_of(vertex));
        writer.begin(row)?;
        if any.graph.row_counts[vertex as usize] < SHARING_ROWS {
            for columns in runs() {
                writer.buffer.extend(columns)?;
                meter.tick(columns.len())?;
            }
            writer.end(row, None);
            continue;
        }
        let shared = match shared_rows.entry(vertex) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                control.check()?;
                new.insert(SharedRow::from_parts(&Vec::from_iter(runs()), control)?)
            }
        };
        writer.end(row, shared.clone());
    }
    writer.take()
}
