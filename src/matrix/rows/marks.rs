//! Which columns the row being written has so far.

use std::{cell::Cell, ops::Range};

use super::STRIPE_ROWS;
use crate::control::{Charge, Control, Stoppable};

/// Stamps need no clearing and are twice as fast as bits, but 16 times as large: past this many
/// columns they no longer stay in cache.
const MOST_STAMPS: usize = 1 << 21;

thread_local! {
    /// The stamps that this thread used last, and their epoch. Old stamps never equal a later
    /// epoch, so the next kernel can use them for any columns without clearing them.
    static SPARE: Cell<(Vec<u16>, u16)> = const { Cell::new((Vec::new(), 1)) };
}

/// A row has a column if the column's stamp is `first_epoch` plus the row's place in its stripe.
pub(super) struct StripeStamps<'a> {
    pub stamps: &'a mut [u16],
    pub first_column: u32,
    /// A multiple of the rows in a stripe.
    pub first_epoch: u16,
}

/// Scratch space for one range of columns, allocated when first needed.
pub(super) struct Marks {
    columns: Range<u32>,
    /// A column is marked if its stamp is the epoch. Empty when `bits` is used instead.
    stamps: Vec<u16>,
    epoch: u16,
    bits: Vec<u64>,
    charge: Charge,
}

impl Marks {
    pub fn new(columns: Range<u32>) -> Self {
        Self { columns, stamps: Vec::new(), epoch: 1, bits: Vec::new(), charge: Charge::default() }
    }

    /// Must be called before any column is marked.
    #[inline(always)]
    pub fn prepare(&mut self, control: &Control) -> Stoppable {
        if self.stamps.is_empty() && self.bits.is_empty() { self.allocate(control) } else { Ok(()) }
    }

    #[cold]
    fn allocate(&mut self, control: &Control) -> Stoppable {
        let len = self.columns.len() + 1;
        if len <= MOST_STAMPS && control.is_negligible(2 * len) {
            self.charge = control.charge(2 * len)?;
            (self.stamps, self.epoch) =
                SPARE.try_with(|spare| spare.replace((Vec::new(), 1))).unwrap_or((Vec::new(), 1));
            if self.stamps.len() < len {
                self.stamps = vec![0; len];
            }
        } else {
            self.charge = control.charge(len / 8 + 8)?;
            self.bits = vec![0; len / 64 + 1];
        }
        Ok(())
    }

    #[inline(always)]
    pub fn has(&self, column: u32) -> bool {
        let offset = column.wrapping_sub(self.columns.start) as usize;
        self.stamps.get(offset) == Some(&self.epoch)
            || self.bits.get(offset / 64).is_some_and(|word| word >> (offset % 64) & 1 == 1)
    }

    /// Marks `columns`, writes those that were not marked to `room`, and returns how many.
    #[inline(always)]
    pub fn sift(&mut self, columns: &[u32], room: &mut [u32]) -> usize {
        let (first, epoch, stamps, bits) =
            (self.columns.start, self.epoch, self.stamps.as_mut_slice(), self.bits.as_mut_slice());
        let mut added = 0;
        // Whether a column is new is unpredictable, so it is written and the cursor moves or not.
        if stamps.is_empty() {
            for &column in columns {
                let (word, bit) = (&mut bits[(column - first) as usize / 64], 1 << ((column - first) % 64));
                room[added] = column;
                added += usize::from(*word & bit == 0);
                *word |= bit;
            }
        } else {
            for &column in columns {
                room[added] = column;
                added +=
                    usize::from(std::mem::replace(&mut stamps[(column - first) as usize], epoch) != epoch);
            }
        }
        added
    }

    /// Like [`sift`](Self::sift), for the distinct columns that a row starts with. All are new, so
    /// no step waits for the one before.
    #[inline(always)]
    fn sift_first(&mut self, columns: &[u32], room: &mut [u32]) -> usize {
        let first = self.columns.start;
        let epoch = self.epoch;
        let stamps = self.stamps.as_mut_slice();
        if stamps.is_empty() {
            return self.sift(columns, room);
        }
        for (slot, &column) in room[..columns.len()].iter_mut().zip(columns) {
            *slot = column;
            stamps[(column - first) as usize] = epoch;
        }
        columns.len()
    }

    /// Adds distinct columns to the `len` that a row has in `room`, and returns its new length.
    #[inline(always)]
    pub fn add(&mut self, columns: &[u32], room: &mut [u32], len: usize) -> usize {
        if len == 0 { self.sift_first(columns, room) } else { len + self.sift(columns, &mut room[len..]) }
    }

    /// Reserves an epoch for each row of a stripe, while nothing is marked. There are none if
    /// bits are used instead of stamps.
    #[inline(always)]
    pub fn for_stripe(&mut self) -> Option<StripeStamps<'_>> {
        const ROWS: u16 = STRIPE_ROWS as u16;
        if self.stamps.is_empty() {
            return None;
        }
        if self.epoch > u16::MAX - 2 * ROWS {
            self.stamps.fill(0);
            self.epoch = 1;
        }
        let first_epoch = self.epoch.next_multiple_of(ROWS);
        self.epoch = first_epoch + ROWS;
        Some(StripeStamps { stamps: &mut self.stamps, first_column: self.columns.start, first_epoch })
    }

    /// Unmarks everything, given all that was marked.
    #[inline(always)]
    pub fn clear(&mut self, marked: &[u32]) {
        if self.stamps.is_empty() {
            marked.iter().for_each(|column| self.bits[(column - self.columns.start) as usize / 64] = 0);
        } else if self.epoch == u16::MAX {
            self.stamps.fill(0);
            self.epoch = 1;
        } else {
            self.epoch += 1;
        }
    }
}

impl Drop for Marks {
    fn drop(&mut self) {
        if !self.stamps.is_empty() {
            // A kernel that stopped in the middle of a row has left that row marked.
            self.clear(&[]);
            let _ = SPARE.try_with(|spare| spare.set((std::mem::take(&mut self.stamps), self.epoch)));
        }
    }
}
