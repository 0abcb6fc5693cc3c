//! The two columns of names of a large answer whose stripes share no rows.
//!
//! The columns of a stripe's rows are one list, so they are marked and translated in loops that do
//! not end at every row.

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

/// Siblings often have the same row. From this length on, seeing that is quicker than marking it again.
const COMPARED_ROW: usize = 8;

/// Where one task writes.
struct Target<'a> {
    of_rows: &'a mut [u32],
    of_columns: &'a mut [u32],
}

/// The column of the rows, and that of the columns.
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
    crew.map(control, "mark", parts.len(), |part| {
        parts[part].iter().for_each(|stripe| mark(stripe, &marks));
        Ok(())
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
            || fill(parts[part], &codes, &mut cells[part].lock()),
        );
        Ok(())
    })?;
    drop(cells);
    Ok(NameColumns { columns, ..named })
}

fn mark(stripe: &Stripe, marks: &Seen) {
    let has_long_rows = stripe.own_columns().len() >= COMPARED_ROW * stripe.occupied();
    if !has_long_rows {
        marks.add(stripe.own_columns());
    }
    let mut previous: &[u32] = &[];
    for (row, columns) in stripe.iter() {
        marks.add(&[row]);
        if has_long_rows && columns.own != previous {
            marks.add(columns.own);
            previous = columns.own;
        }
    }
}

#[inline(always)]
fn fill(stripes: &[&Stripe], codes: &Codes, cells: &mut Target<'_>) {
    let mut at = 0;
    for stripe in stripes {
        codes.translate(stripe.own_columns(), &mut cells.of_columns[at..]);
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
