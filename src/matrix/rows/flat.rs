//! A small right factor as one list, in which a row is found with two loads.

use super::{Rows, STRIPE_ROWS, batch::Part, rows_of_stripes, unite::WIDEST_BLOCK};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::simd::accelerated,
};

/// A longer list would not stay in the cache, and lookups would then wait for memory either way.
const MOST_IDS: usize = 1 << 21;

/// In the time that one lookup saves, so many rows can be laid out, or so many cells copied.
const ROWS_PER_LOOKUP: u64 = 4;
const CELLS_PER_LOOKUP: u64 = 16;

pub(crate) struct FlatRows {
    first_row: u32,
    /// Where each row starts in `columns`, then an empty row for all others, and where that ends.
    starts: Vec<u32>,
    columns: Vec<u32>,
    _charge: Charge,
}

impl FlatRows {
    /// Tells whether copying a matrix costs less than it saves a thread that looks up so many rows.
    pub fn is_worth_making(rows: &Rows, lookups: u64, control: &Control) -> bool {
        let side = rows.extent().len() * STRIPE_ROWS;
        let cost = side as u64 / ROWS_PER_LOOKUP + rows.cells / CELLS_PER_LOOKUP;
        let ids = side.saturating_add(rows.cells as usize);
        !rows.shares_rows && cost <= lookups && ids <= MOST_IDS && control.has_ample_room(4 * ids as u64)
    }

    /// Copies a matrix that shares no rows.
    pub fn new(rows: &Rows, control: &Control) -> Stoppable<Self> {
        debug_assert!(!rows.shares_rows);
        let side = rows.extent().len() * STRIPE_ROWS;
        let _charge = control.charge(4 * (side + rows.cells as usize))?;
        let mut starts = Vec::with_capacity(side + 2);
        let mut columns = Vec::with_capacity(rows.cells as usize + WIDEST_BLOCK);
        accelerated(
            #[inline(always)]
            || {
                for index in rows.extent() {
                    let first = columns.len() as u32;
                    let Some(stripe) = rows.stripe(index) else {
                        starts.resize(starts.len() + STRIPE_ROWS, first);
                        continue;
                    };
                    for (&present, &before) in stripe.present.iter().zip(&stripe.before) {
                        append_starts(&mut starts, first, present, &stripe.starts[before.into()..]);
                    }
                    columns.extend_from_slice(&stripe.own);
                }
            },
        );
        starts.extend([columns.len() as u32; 2]);
        // Parts are copied as blocks, which may reach past the last.
        columns.extend([0; WIDEST_BLOCK]);
        Ok(Self { first_row: rows_of_stripes(rows.extent()).start, starts, columns, _charge })
    }

    /// A function from a row of this matrix, and the row that takes it, to its columns.
    #[inline(always)]
    pub(super) fn finder<'a>(&'a self) -> impl Fn(u32, u32) -> Part<'a> {
        let first_row = self.first_row;
        let starts = self.starts.as_slice();
        let columns = self.columns.as_slice();
        #[inline(always)]
        move |source, row| {
            let place = (source.wrapping_sub(first_row) as usize).min(starts.len() - 2);
            let start = starts[place];
            Part { onwards: &columns[start as usize..], len: starts[place + 1] - start, row }
        }
    }
}

/// Adds the starts of 64 rows, given those of the `present` ones among them.
#[inline(always)]
fn append_starts(starts: &mut Vec<u32>, first: u32, present: u64, of_present: &[u32]) {
    match present {
        0 => starts.extend([first + of_present[0]; 64]),
        u64::MAX => starts.extend(of_present[..64].iter().map(|start| first + start)),
        _ => {
            let earlier = |row: u32| (present & ((1 << row) - 1)).count_ones() as usize;
            starts.extend((0..64).map(|row| first + of_present[earlier(row)]));
        }
    }
}
