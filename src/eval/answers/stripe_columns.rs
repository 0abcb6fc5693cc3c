//! The two columns of names of a large answer whose stripes share no rows.
//!
//! The columns of a stripe's rows are one list, so they are marked and translated in loops that do
//! not end at every row. Rows that repeat, as those of siblings do, are read only once.

use parking_lot::Mutex;

use super::dictionary::{Codes, NameColumns, Seen};
use crate::{
    control::Control,
    error::Result,
    index::Graph,
    matrix::{
        rows::{Rows, Stripe},
        simd::accelerated,
    },
    sched::Crew,
};

/// With fewer cells, a task is not worth waking a thread for.
const CELLS_PER_TASK: u64 = 1 << 17;

/// A row up to this long is filled as this many cells, with no branch on its length.
const SHORT_ROW: usize = 32;

/// Siblings often have the same row. From this mean length on, comparing rows is quicker than marking them again.
const COMPARED_ROW: usize = 8;

/// Where one task writes.
struct Target<'a> {
    of_rows: &'a mut [u32],
    of_columns: &'a mut [u32],
}

/// Gives two columns of names: one for the row of each cell, and one for its column.
pub(super) fn name_columns(
    graph: &Graph,
    rows: &Rows,
    crew: &Crew,
    control: &Control,
) -> Result<NameColumns> {
    let stripes: Vec<&Stripe> = rows.stripes().map(|stripe| &**stripe).collect();
    let per_task = (stripes.len() as u64 * CELLS_PER_TASK / rows.cells.max(1)).max(1) as usize;
    let parts: Vec<_> = stripes.chunks(per_task).collect();

    let marks = Seen::new(graph, control)?;
    let repeats = crew.map(control, "mark", parts.len(), |part| {
        Ok(Vec::from_iter(parts[part].iter().map(|stripe| mark(stripe, &marks))))
    })?;
    let len = rows.cells as usize;
    let (named, codes) = Codes::new(graph, marks.into_set(control)?, len, crew, control)?;

    let mut columns = crew.map(control, "columns", 2, |_| Ok(vec![0; len]))?;
    let [of_rows, of_columns] = &mut columns[..] else { return Ok(named) };
    let mut rest = Target { of_rows, of_columns };
    let cut = |part: &&[&Stripe]| {
        let len = part.iter().map(|stripe| stripe.cells as usize).sum();
        Some(Mutex::new(Target {
            of_rows: rest.of_rows.split_off_mut(..len)?,
            of_columns: rest.of_columns.split_off_mut(..len)?,
        }))
    };
    let cells: Vec<_> = parts.iter().map_while(cut).collect();
    crew.map(control, "columns", cells.len(), |part| {
        accelerated(
            #[inline(always)]
            || fill(parts[part], &repeats[part], &codes, &mut cells[part].lock()),
        );
        Ok(())
    })?;
    drop(cells);
    Ok(NameColumns { columns, ..named })
}

/// Marks the nodes of a stripe. If most of its rows equal the row before, it returns which ones do.
fn mark(stripe: &Stripe, marks: &Seen) -> Option<Vec<bool>> {
    stripe.iter().for_each(|(row, _)| marks.add(&[row]));
    if stripe.own_columns().len() < COMPARED_ROW * stripe.occupied() {
        marks.add(stripe.own_columns());
        return None;
    }
    let mut previous: &[u32] = &[];
    let mut repeats = Vec::with_capacity(stripe.occupied());
    for (_, columns) in stripe.iter() {
        let is_repeat = columns.own == previous;
        if !is_repeat {
            marks.add(columns.own);
            previous = columns.own;
        }
        repeats.push(is_repeat);
    }
    let repeated = repeats.iter().filter(|&&is_repeat| is_repeat).count();
    (2 * repeated > repeats.len()).then_some(repeats)
}

#[inline(always)]
fn fill(stripes: &[&Stripe], repeats: &[Option<Vec<bool>>], codes: &Codes, cells: &mut Target<'_>) {
    let mut at = 0;
    for (stripe, repeats) in stripes.iter().zip(repeats) {
        match repeats {
            Some(repeats) => translate_once(stripe, repeats, codes, &mut cells.of_columns[at..]),
            None => codes.translate(stripe.own_columns(), &mut cells.of_columns[at..]),
        }
        for (row, columns) in stripe.iter() {
            let rest = &mut cells.of_rows[at..];
            match rest.first_chunk_mut::<SHORT_ROW>() {
                Some(block) if columns.own.len() <= SHORT_ROW => block.fill(codes.of(row)),
                _ => rest[..columns.own.len()].fill(codes.of(row)),
            }
            at += columns.own.len();
        }
    }
}

/// Writes the codes of a stripe's columns. A short row that repeats is not even read.
#[inline(always)]
fn translate_once(stripe: &Stripe, repeats: &[bool], codes: &Codes, out: &mut [u32]) {
    let mut block = [0; SHORT_ROW];
    let mut at = 0;
    for ((_, columns), &is_repeat) in stripe.iter().zip(repeats) {
        match out[at..].first_chunk_mut::<SHORT_ROW>() {
            Some(room) if columns.own.len() <= SHORT_ROW => {
                if !is_repeat {
                    codes.translate(columns.own, &mut block);
                }
                *room = block;
            }
            _ => codes.translate(columns.own, &mut out[at..]),
        }
        at += columns.own.len();
    }
}
