//! The rows of a formula as runs of renumbered columns.
//!
//! Only the vertices that others read are kept. The rest are rows of the result that are united
//! when they are counted or read, so a product takes memory for its right factor and not for its cells.

use std::{iter::Sum, ops::Range, sync::Arc};

use hashbrown::{HashMap, hash_map::Entry};
use smallvec::SmallVec;

use super::{
    Numbered, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripes,
    condense::RowVertex,
    rows_of_stripes,
    spans::{Form, Set, Span, Uniting},
};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::simd::accelerated,
};

/// When expanded, this many rows of one vertex share their columns.
const SHARING_ROWS: u32 = 32;

/// Where the set of a vertex is kept. Vertices with equal sets often have the same place.
#[derive(Clone, Copy, Default)]
struct Kept {
    start: u32,
    /// 0 for a bitmap.
    spans: u32,
    len: u32,
}

/// The cells of a formula that lie in a range of positions. Its sets count from the first of those.
pub(crate) struct Runs {
    graph: Arc<Numbered>,
    positions: Range<u32>,
    /// No earlier vertex reaches the range.
    first_vertex: u32,
    /// For each vertex from that on; empty for those that are not kept.
    kept: Vec<Kept>,
    spans: Vec<Span>,
    words: Vec<u64>,
    charge: Charge,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct RunsSize {
    pub cells: u64,
    /// About how many ids expanding them takes.
    pub expanded_cells: u64,
}

impl Sum for RunsSize {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        sizes.fold(Self::default(), |sum, size| Self {
            cells: sum.cells + size.cells,
            expanded_cells: sum.expanded_cells + size.expanded_cells,
        })
    }
}

/// The sets that a vertex unites, none of them empty.
type Parts<'a> = SmallVec<[Set<'a>; 8]>;

fn work_of(parts: &[Set<'_>]) -> usize {
    parts.iter().map(|part| part.size() + 2).sum::<usize>() + 4
}

/// Reads the vertices of some runs, kept or not.
struct Reader<'a> {
    runs: &'a Runs,
    own: Vec<Span>,
    uniting: Uniting,
    /// What the last read took.
    work: usize,
}

impl<'a> Reader<'a> {
    fn new(runs: &'a Runs) -> Self {
        Self { runs, own: Vec::new(), uniting: Uniting::new(runs.positions.len()), work: 0 }
    }

    #[inline(always)]
    fn len(&mut self, vertex: u32) -> u32 {
        self.work = 1;
        if self.runs.graph.is_kept[vertex as usize] {
            return self.runs.place(vertex).len;
        }
        let mut parts = Parts::new();
        self.runs.add_parts(vertex, &mut self.own, &mut parts);
        self.work = work_of(&parts);
        match parts[..] {
            [] => 0,
            [only] => only.len,
            _ => self.uniting.len(&parts),
        }
    }

    #[inline(always)]
    fn spans(&mut self, vertex: u32) -> &[Span] {
        let mut parts = Parts::new();
        if self.runs.graph.is_kept[vertex as usize] {
            parts.extend(self.runs.set(self.runs.place(vertex)));
        } else {
            self.runs.add_parts(vertex, &mut self.own, &mut parts);
        }
        self.work = work_of(&parts);
        self.uniting.spans(&parts)
    }

    /// The columns of a vertex, a run at a time.
    fn columns(&mut self, vertex: u32) -> impl Iterator<Item = &'a [u32]> {
        let columns = self.runs.columns();
        self.spans(vertex).iter().map(move |&[start, end]| &columns[start as usize..end as usize])
    }
}

impl Runs {
    /// Computes the kept vertices in some positions. Once their sets take more than `most_bytes`, it
    /// gives up and tells what share of the vertices it had done.
    pub fn new(
        graph: &Arc<Numbered>,
        positions: Range<u32>,
        most_bytes: u64,
        control: &Control,
    ) -> Stoppable<Result<Self, f64>> {
        let first_vertex =
            graph.positions_by.as_slice().partition_point(|&count| count <= positions.start) as u32;
        let mut uniting = Uniting::new(positions.len());
        let mut runs = Self {
            graph: Arc::clone(graph),
            positions,
            first_vertex,
            kept: Vec::new(),
            spans: Vec::new(),
            words: Vec::new(),
            charge: control.empty_charge(),
        };
        let vertices = runs.vertices();
        runs.charge.reserve(&mut runs.kept, vertices.len())?;
        let mut meter = control.meter();
        let mut own = Vec::new();
        // Places in the lists of spans and of words have 32 bits.
        let most_items = (most_bytes / 8).min(u64::from(u32::MAX / 2));
        accelerated(
            #[inline(always)]
            || {
                for vertex in vertices.clone() {
                    if !graph.is_kept[vertex as usize] {
                        runs.kept.push(Kept::default());
                        continue;
                    }
                    meter.tick(runs.keep(vertex, &mut own, &mut uniting)?)?;
                    if (runs.spans.len() + runs.words.len()) as u64 > most_items {
                        return Ok(Err(f64::from(vertex + 1 - first_vertex) / vertices.len() as f64));
                    }
                }
                Ok(Ok(runs))
            },
        )
    }

    /// Computes the next vertex, and gives the work that took.
    #[inline(always)]
    fn keep(&mut self, vertex: u32, own: &mut Vec<Span>, uniting: &mut Uniting) -> Stoppable<usize> {
        let mut parts = Parts::new();
        let largest = self.add_parts(vertex, own, &mut parts);
        let work = work_of(&parts);
        let is_largest_all = parts.is_empty() || (parts.len() == 1 && largest.len > 0);
        let union = if is_largest_all { None } else { Some(uniting.compact(&parts)) };
        drop(parts);
        let place = match union.filter(|union| union.len > largest.len) {
            None => largest,
            Some(Set { form: Form::Spans(spans), len }) => {
                self.charge.reserve(&mut self.spans, spans.len())?;
                self.spans.extend_from_slice(spans);
                Kept { start: (self.spans.len() - spans.len()) as u32, spans: spans.len() as u32, len }
            }
            Some(Set { form: Form::Bits(words), len }) => {
                self.charge.reserve(&mut self.words, words.len())?;
                self.words.extend_from_slice(words);
                Kept { start: (self.words.len() - words.len()) as u32, spans: 0, len }
            }
        };
        self.kept.push(place);
        Ok(work)
    }

    /// Lists the sets that a vertex unites, and gives the place of its largest successor.
    #[inline(always)]
    fn add_parts<'a>(&'a self, vertex: u32, own: &'a mut Vec<Span>, parts: &mut Parts<'a>) -> Kept {
        let Range { start: first, end: past } = self.positions;
        let mut largest = Kept::default();
        for &next in self.graph.successors.get(vertex) {
            let place = self.place(next);
            let Some(set) = self.set(place) else { continue };
            if place.len == past - first {
                parts.clear();
                parts.push(set);
                return place;
            }
            if (place.start, place.spans, place.len) != (largest.start, largest.spans, largest.len) {
                parts.push(set);
            }
            largest = if place.len > largest.len { place } else { largest };
        }
        own.clear();
        let all = self.graph.own(vertex);
        for &[start, end] in &all[all.partition_point(|&[_, end]| end <= first)..] {
            if start >= past {
                break;
            }
            own.push([start.max(first) - first, end.min(past) - first]);
        }
        if !own.is_empty() {
            parts.push(Set::of_spans(own));
        }
        largest
    }

    #[inline(always)]
    fn place(&self, vertex: u32) -> Kept {
        vertex.checked_sub(self.first_vertex).map_or(Kept::default(), |index| self.kept[index as usize])
    }

    /// The set at a place, unless it is empty.
    #[inline(always)]
    fn set(&self, Kept { start, spans, len }: Kept) -> Option<Set<'_>> {
        let form = match (len, spans) {
            (0, _) => return None,
            (_, 0) => Form::Bits(&self.words[start as usize..][..self.positions.len() / 64 + 1]),
            _ => Form::Spans(&self.spans[start as usize..][..spans as usize]),
        };
        Some(Set { form, len })
    }

    /// The column at each of its positions.
    fn columns(&self) -> &[u32] {
        &self.graph.columns.as_slice()[self.positions.start as usize..self.positions.end as usize]
    }

    /// The vertices that may have cells here.
    pub fn vertices(&self) -> Range<u32> {
        self.first_vertex..self.graph.successors.len() as u32
    }

    /// Counts the cells in the rows of some vertices.
    pub fn size(&self, vertices: Range<u32>, control: &Control) -> Stoppable<RunsSize> {
        let (mut reader, mut meter, mut size) = (Reader::new(self), control.meter(), RunsSize::default());
        accelerated(
            #[inline(always)]
            || {
                for vertex in vertices {
                    let (len, rows) = (u64::from(reader.len(vertex)), self.graph.row_counts[vertex as usize]);
                    size.cells += len * u64::from(rows);
                    size.expanded_cells += len * u64::from(if rows < SHARING_ROWS { rows } else { 1 });
                    meter.tick(reader.work)?;
                }
                Ok(size)
            },
        )
    }

    /// Each run, as its row and its columns. Rows ascend.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &[u32])> {
        let mut reader = Reader::new(self);
        self.graph.rows.iter().flat_map(move |&RowVertex { row, vertex }| {
            SmallVec::<[_; 4]>::from_iter(reader.columns(vertex).map(|columns| (row, columns)))
        })
    }

    /// Calls `visit` with each row that has cells here, and with its columns. Short runs are put together.
    pub fn for_each_row<E>(&self, visit: &mut impl FnMut(u32, &[u32]) -> Result<(), E>) -> Result<(), E> {
        let (mut reader, mut columns, mut last_vertex) = (Reader::new(self), Vec::new(), None);
        for &RowVertex { row, vertex } in &self.graph.rows {
            if last_vertex.replace(vertex) != Some(vertex) {
                columns.clear();
                reader.columns(vertex).for_each(|run| columns.extend_from_slice(run));
            }
            if !columns.is_empty() {
                visit(row, &columns)?;
            }
        }
        Ok(())
    }

    /// Adds to the count of each row, or else of each column, the number of its cells. It takes time for the
    /// runs, and none for the cells.
    pub fn add_counts(&self, is_by_row: bool, counts: &mut [u32], control: &Control) -> Stoppable {
        let (mut reader, mut meter) = (Reader::new(self), control.meter());
        if is_by_row {
            for &RowVertex { row, vertex } in &self.graph.rows {
                counts[row as usize] += reader.len(vertex);
                meter.tick(reader.work)?;
            }
            return Ok(());
        }
        // By how much each position has more rows than the one before.
        let _scratch = control.charge(4 * self.positions.len())?;
        let mut rises = vec![0i32; self.positions.len() + 1];
        for vertex in self.vertices() {
            let rows @ 1.. = self.graph.row_counts[vertex as usize] else { continue };
            for &[start, end] in reader.spans(vertex) {
                rises[start as usize] = rises[start as usize].wrapping_add_unsigned(rows);
                rises[end as usize] = rises[end as usize].wrapping_sub_unsigned(rows);
            }
            meter.tick(reader.work)?;
        }
        let mut rows = 0u32;
        for (&column, rise) in self.columns().iter().zip(rises) {
            rows = rows.wrapping_add_signed(rise);
            counts[column as usize] += rows;
        }
        Ok(())
    }

    /// The rows in which the two of a condensed pair have a column in common, ascending.
    pub fn meeting_rows(&self, control: &Control) -> Stoppable<Vec<u32>> {
        let (mut reader, mut other_reader) = (Reader::new(self), Reader::new(self));
        let (mut meter, mut rows) = (control.meter(), Vec::new());
        for [left, right] in self.graph.rows.as_chunks().0 {
            let (spans, others) = (reader.spans(left.vertex), other_reader.spans(right.vertex));
            let meets = |&[start, end]: &Span| {
                others
                    .get(others.partition_point(|other| other[1] <= start))
                    .is_some_and(|other| other[0] < end)
            };
            rows.extend(spans.iter().any(meets).then_some(left.row));
            meter.tick(reader.work + other_reader.work)?;
        }
        Ok(rows)
    }

    fn rows_in(&self, stripes: Range<usize>) -> &[RowVertex] {
        let wanted = rows_of_stripes(stripes);
        let rows = &self.graph.rows;
        &rows
            [rows.partition_point(|of| of.row < wanted.start)..rows.partition_point(|of| of.row < wanted.end)]
    }

    /// The indexes of the stripes that may have cells.
    pub fn extent(&self) -> Range<usize> {
        let index = |of: &RowVertex| (of.row >> STRIPE_HEIGHT) as usize;
        self.graph.rows.first().map_or(0, index)..self.graph.rows.last().map_or(0, |last| index(last) + 1)
    }

    /// The rows in a stripe.
    pub fn occupied(&self, stripe: usize) -> u64 {
        self.rows_in(stripe..stripe + 1).len() as u64
    }
}

/// Writes some stripes of a formula as rows, given all of its parts.
pub(crate) fn expand_runs(
    parts: &[Arc<Runs>],
    stripes: Range<usize>,
    control: &Control,
) -> Stoppable<Stripes> {
    let Some(any) = parts.first() else { return Ok(Vec::new()) };
    let mut readers: Vec<_> = parts.iter().map(|part| Reader::new(part)).collect();
    let mut writer = RowsWriter::new(control);
    let mut meter = control.meter();
    let mut shared_rows = HashMap::new();
    for &RowVertex { row, vertex } in any.rows_in(stripes) {
        writer.begin(row)?;
        if any.graph.row_counts[vertex as usize] < SHARING_ROWS {
            for reader in &mut readers {
                let before = writer.buffer.len();
                reader.columns(vertex).try_for_each(|columns| writer.buffer.extend(columns))?;
                meter.tick(reader.work + writer.buffer.len() - before)?;
            }
            writer.end(row, None);
            continue;
        }
        let shared = match shared_rows.entry(vertex) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                control.check()?;
                let runs: Vec<_> = readers.iter_mut().flat_map(|reader| reader.columns(vertex)).collect();
                new.insert(SharedRow::from_parts(&runs, control)?)
            }
        };
        writer.end(row, shared.clone());
    }
    writer.take()
}
