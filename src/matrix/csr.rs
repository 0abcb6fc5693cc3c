//! The paper's baseline: doubly compressed sparse rows, and the same again by columns.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    ops::Range,
    sync::Arc,
};

use super::{
    SetOp,
    rows::{Buffer, Merger, Rows, RowsWriter, STRIPE_HEIGHT, Stripes, sort_distinct},
};
use crate::control::{Charge, Control, Stoppable};

/// The rows that have cells, each with its ascending columns.
pub(crate) struct Lines {
    ids: Vec<u32>,
    /// Where each row starts in `cells`, and then where the last ends.
    starts: Vec<usize>,
    cells: Vec<u32>,
    charge: Charge,
}

impl Lines {
    fn new(control: &Control) -> Self {
        Self { ids: Vec::new(), starts: vec![0], cells: Vec::new(), charge: control.empty_charge() }
    }

    fn extend(&mut self, columns: &[u32]) -> Stoppable {
        self.charge.reserve(&mut self.cells, columns.len())?;
        self.cells.extend_from_slice(columns);
        Ok(())
    }

    /// Ends a row made of the cells added since the last one, if there are any.
    fn end(&mut self, row: u32) -> Stoppable {
        if self.cells.len() > self.starts[self.ids.len()] {
            self.charge.reserve(&mut self.ids, 1)?;
            self.charge.reserve(&mut self.starts, 1)?;
            self.ids.push(row);
            self.starts.push(self.cells.len());
        }
        Ok(())
    }

    fn push_unsorted(&mut self, row: u32, parts: [&[u32]; 2], control: &Control) -> Stoppable {
        let start = self.cells.len();
        parts.into_iter().try_for_each(|part| self.extend(part))?;
        sort_distinct(&mut self.cells[start..], control)?;
        self.end(row)
    }

    fn nth(&self, nth: usize) -> &[u32] {
        &self.cells[self.starts[nth]..self.starts[nth + 1]]
    }

    pub fn row(&self, row: u32) -> &[u32] {
        self.ids.binary_search(&row).map_or(&[], |nth| self.nth(nth))
    }

    fn positions(&self, rows: &Range<u32>) -> Range<usize> {
        self.ids.partition_point(|&id| id < rows.start)..self.ids.partition_point(|&id| id < rows.end)
    }

    pub fn within(&self, rows: &Range<u32>) -> impl Iterator<Item = (u32, &[u32])> + use<'_> {
        self.positions(rows).map(|nth| (self.ids[nth], self.nth(nth)))
    }

    pub fn cells(&self) -> u64 {
        self.cells.len() as u64
    }

    /// The indexes of the stripes that may have cells.
    pub fn extent(&self) -> Range<usize> {
        0..self.ids.last().map_or(0, |last| (last >> STRIPE_HEIGHT) as usize + 1)
    }

    /// The cells in a stripe.
    pub fn weight(&self, stripe: usize) -> u64 {
        let positions = self.positions(&rows_of(&(stripe..stripe + 1)));
        (self.starts[positions.end] - self.starts[positions.start]) as u64
    }

    pub fn from_rows(rows: &Rows, stripes: Range<usize>, control: &Control) -> Stoppable<Self> {
        let (mut lines, mut meter) = (Self::new(control), control.meter());
        for (row, columns) in stripes.filter_map(|index| rows.stripe(index)).flat_map(|stripe| stripe.iter())
        {
            lines.push_unsorted(row, columns.parts(), control)?;
            meter.tick(4 * columns.len())?;
        }
        Ok(lines)
    }

    pub fn to_rows(&self, stripes: Range<usize>, control: &Control) -> Stoppable<Stripes> {
        let (mut writer, mut meter) = (RowsWriter::new(control), control.meter());
        for (row, columns) in self.within(&rows_of(&stripes)) {
            writer.push_decoded(row, columns)?;
            meter.tick(columns.len())?;
        }
        writer.take()
    }

    /// Joins parts whose rows ascend from one to the next.
    fn concatenate(parts: impl IntoIterator<Item = Self>, control: &Control) -> Stoppable<Self> {
        let mut parts = parts.into_iter();
        let (mut all, mut meter) = (parts.next().unwrap_or_else(|| Self::new(control)), control.meter());
        for part in parts {
            for (nth, &row) in part.ids.iter().enumerate() {
                all.extend(part.nth(nth))?;
                all.end(row)?;
                meter.tick(part.nth(nth).len())?;
            }
        }
        Ok(all)
    }

    fn transposed(&self, control: &Control) -> Stoppable<Self> {
        let (mut out, mut meter) = (Self::new(control), control.meter());
        let width = self.cells.iter().max().map_or(0, |&last| last as usize + 1);
        let _scratch = control.charge(8 * width.min(16 * self.cells.len()))?;
        if width > 16 * self.cells.len() {
            let flip = |(row, columns): (u32, &[u32])| {
                columns.iter().map(|&column| (column, row)).collect::<Vec<_>>()
            };
            let mut cells: Vec<_> = self.within(&(0..u32::MAX)).flat_map(flip).collect();
            cells.sort_unstable();
            for cells in cells.chunk_by(|a, b| a.0 == b.0) {
                cells.iter().try_for_each(|&(_, row)| out.extend(&[row]))?;
                out.end(cells[0].0)?;
            }
            return Ok(out);
        }
        let mut cursors = vec![0; width];
        self.cells.iter().for_each(|&column| cursors[column as usize] += 1);
        out.charge.reserve(&mut out.cells, self.cells.len())?;
        for (column, cursor) in (0..).zip(&mut cursors) {
            let count = std::mem::replace(cursor, out.cells.len());
            out.cells.resize(*cursor + count, 0);
            out.end(column)?;
            meter.tick(count)?;
        }
        for (row, columns) in self.within(&(0..u32::MAX)) {
            for &column in columns {
                out.cells[cursors[column as usize]] = row;
                cursors[column as usize] += 1;
            }
            meter.tick(4 * columns.len())?;
        }
        Ok(out)
    }
}

fn rows_of(stripes: &Range<usize>) -> Range<u32> {
    let first_row = |stripe: usize| u32::try_from(stripe << STRIPE_HEIGHT).unwrap_or(u32::MAX);
    first_row(stripes.start)..first_row(stripes.end)
}

/// A matrix by rows and by columns. Transposing it swaps the two.
#[derive(Clone)]
pub(crate) struct Csr {
    pub rows: Arc<Lines>,
    pub columns: Arc<Lines>,
}

impl Csr {
    /// Joins the parts of a matrix by rows, and derives its columns.
    pub fn new(parts: impl IntoIterator<Item = Lines>, control: &Control) -> Stoppable<Self> {
        let rows = Lines::concatenate(parts, control)?;
        Ok(Self { columns: Arc::new(rows.transposed(control)?), rows: Arc::new(rows) })
    }

    pub fn transposed_if(&self, transposed: bool) -> Self {
        if transposed {
            Self { rows: self.columns.clone(), columns: self.rows.clone() }
        } else {
            self.clone()
        }
    }

    pub fn bytes(&self) -> u64 {
        [&self.rows, &self.columns]
            .map(|lines| (12 * lines.ids.len() + 4 * lines.cells.len()) as u64)
            .iter()
            .sum()
    }

    /// Computes some stripes of a set operation by merging rows, and then their columns.
    pub fn combine(
        &self,
        op: SetOp,
        other: &Self,
        stripes: Range<usize>,
        control: &Control,
    ) -> Stoppable<Lines> {
        let (mut out, mut meter, rows) = (Lines::new(control), control.meter(), rows_of(&stripes));
        let (mut left, mut right) = (self.rows.within(&rows).peekable(), other.rows.within(&rows).peekable());
        while let Some(row) = [left.peek(), right.peek()].into_iter().flatten().map(|next| next.0).min() {
            let mut a = left.next_if(|next| next.0 == row).map_or(&[][..], |next| next.1);
            let mut b = right.next_if(|next| next.0 == row).map_or(&[][..], |next| next.1);
            meter.tick(a.len() + b.len())?;
            out.charge.reserve(&mut out.cells, a.len() + b.len())?;
            while let (Some(&x), Some(&y)) = (a.first(), b.first()) {
                if op.keeps(x <= y, y <= x) {
                    out.cells.push(x.min(y));
                }
                (a, b) = (&a[usize::from(x <= y)..], &b[usize::from(y <= x)..]);
            }
            out.extend(if op.keeps(true, false) { a } else { &[] })?;
            out.extend(if op.keeps(false, true) { b } else { &[] })?;
            out.end(row)?;
        }
        Ok(out)
    }

    /// Computes some stripes of a product by Schoor's algorithm: each column of `self` that is a
    /// row of `other` gives a Cartesian product, and a queue merges those by row.
    pub fn product(&self, other: &Self, stripes: Range<usize>, control: &Control) -> Stoppable<Lines> {
        let (mut out, mut meter, rows) = (Lines::new(control), control.meter(), rows_of(&stripes));
        let (mut queue, mut pairs, mut at) = (BinaryHeap::new(), Vec::new(), 0);
        for (middle, sources) in self.columns.within(&(0..u32::MAX)) {
            at += other.rows.ids[at..].iter().take_while(|&&id| id < middle).count();
            meter.tick(4)?;
            if other.rows.ids.get(at) != Some(&middle) {
                continue;
            }
            let sources = &sources[sources.partition_point(|&row| row < rows.start)..];
            if let Some((&first, rest)) = sources.split_first().filter(|(first, _)| rows.contains(first)) {
                queue.push(Reverse((first, pairs.len() as u32)));
                pairs.push((rest, other.rows.nth(at)));
            }
        }
        let width = other.columns.ids.last().map_or(0, |last| last + 1);
        let (mut merger, mut merged, mut parts) =
            (Merger::new(0..width, control), Buffer::new(control), Vec::new());
        while let Some(&Reverse((row, _))) = queue.peek() {
            parts.clear();
            while let Some(mut top) = queue.peek_mut().filter(|top| top.0.0 == row) {
                let (sources, targets) = &mut pairs[top.0.1 as usize];
                parts.push(*targets);
                meter.tick(8)?;
                match sources.split_off_first().filter(|next| rows.contains(next)) {
                    Some(&next) => top.0.0 = next,
                    None => drop(PeekMut::pop(top)),
                }
            }
            merger.unite_into(&parts, &mut merged, &mut meter)?;
            out.push_unsorted(row, [merged.as_slice(), &[]], control)?;
        }
        Ok(out)
    }
}
