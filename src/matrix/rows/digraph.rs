//! Rows as a directed graph of no more edges than the rows take memory.

use hashbrown::HashMap;

use super::{Row, Rows, RowsWriter, STRIPE_ROWS};
use crate::{
    control::{Control, Stop, Stoppable},
    once::get_or_make,
};

/// Each shared row is a node of its own, a *junction*, and the rows that share it point to that.
/// Following every cell instead would take quadratic time.
#[derive(Clone, Copy)]
pub(super) struct Digraph<'a> {
    /// No row has a shared part.
    pub rows: &'a Rows,
    first_junction: u32,
}

impl<'a> Digraph<'a> {
    pub fn of(rows: &'a Rows, control: &Control) -> Stoppable<Self> {
        if !rows.shares_rows {
            return Ok(Self { rows, first_junction: u32::MAX });
        }
        let (rows, first_junction) = get_or_make(&rows.with_junctions, || add_junctions(rows, control))?;
        Ok(Self { rows, first_junction: *first_junction })
    }

    #[inline(always)]
    pub fn is_junction(&self, node: u32) -> bool {
        node >= self.first_junction
    }

    #[inline(always)]
    pub fn successors(&self, node: u32) -> &'a [u32] {
        self.rows.row(node).own
    }
}

fn add_junctions(rows: &Rows, control: &Control) -> Stoppable<(Box<Rows>, u32)> {
    let first =
        (rows.extent().end * STRIPE_ROWS).max((rows.columns.end as usize).next_multiple_of(STRIPE_ROWS));
    let id = |number: usize| {
        u32::try_from(first + number)
            .ok()
            .filter(|&id| id < u32::MAX)
            .ok_or(Stop::Limit("a closure may have at most 4,294,967,295 nodes and shared rows together"))
    };
    let (mut writer, mut meter, mut numbers, mut junctions) =
        (RowsWriter::new(control), control.meter(), HashMap::new(), Vec::new());
    for stripe in rows.stripes() {
        if !stripe.shares_rows() {
            writer.reuse(stripe)?;
            continue;
        }
        for (row, Row { own, shared }) in stripe.iter() {
            writer.begin(row)?;
            writer.buffer.extend(own)?;
            if let Some(shared) = shared {
                let number = *numbers.entry(shared.address()).or_insert_with(|| {
                    junctions.push(shared.columns());
                    junctions.len() - 1
                });
                writer.buffer.extend(&[id(number)?])?;
            }
            writer.end(row, None);
            meter.tick(own.len() + 4)?;
        }
    }
    for (number, own) in junctions.into_iter().enumerate() {
        writer.push(id(number)?, Row { own, shared: None })?;
        meter.tick(own.len())?;
    }
    Ok((Box::new(Rows::new(rows.height, writer.take()?)), id(0)?))
}
