//! The list that kernels write ids into.

use std::cell::RefCell;

use crate::control::{Charge, Control, Stop, Stoppable};

/// A buffer that is larger than this is handed over whole instead of being copied out.
const COPY_OUT_LIMIT: usize = 1 << 18;

/// How many buffers a thread keeps from one kernel to the next, and the most slots in one.
const SPARE_BUFFERS: usize = 6;
const SPARE_SLOTS: usize = 1 << 18;

thread_local! {
    static SPARE: RefCell<Vec<Vec<u32>>> = const { RefCell::new(Vec::new()) };
}

/// A growing list of ids whose spare room is initialised, so that it can be written without a
/// branch on whether the id is kept. Its length fits in 32 bits.
pub(crate) struct Buffer {
    slots: Vec<u32>,
    len: usize,
    is_scratch: bool,
    charge: Charge,
}

impl Buffer {
    pub fn new(control: &Control) -> Self {
        Self { slots: Vec::new(), len: 0, is_scratch: false, charge: control.empty_charge() }
    }

    /// A buffer that takes over the slots of an earlier one, which spares growing and zeroing them.
    /// Those are not counted, so this happens only where they are negligible beside the limit.
    pub fn scratch(control: &Control) -> Self {
        let is_scratch = control.is_negligible(4 * SPARE_SLOTS * SPARE_BUFFERS);
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop_if(|_| is_scratch)).ok().flatten();
        Self { slots: spare.unwrap_or_default(), len: 0, is_scratch, charge: control.empty_charge() }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[u32] {
        &self.slots[..self.len]
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [u32] {
        &mut self.slots[..self.len]
    }

    /// The ids so far, and room for `more` after them.
    #[inline(always)]
    pub fn split(&mut self, more: usize) -> Stoppable<(&mut [u32], &mut [u32])> {
        if self.len + more > self.slots.len() {
            self.grow(self.len + more)?;
        }
        Ok(self.slots[..self.len + more].split_at_mut(self.len))
    }

    /// All slots, of which there are at least `len`, for a loop that keeps its own cursor.
    #[inline(always)]
    pub fn slots(&mut self, len: usize) -> Stoppable<&mut [u32]> {
        if len > self.slots.len() {
            self.grow(len)?;
        }
        Ok(&mut self.slots)
    }

    #[cold]
    fn grow(&mut self, needed: usize) -> Stoppable {
        if needed > u32::MAX as usize {
            return Err(Stop::Limit("a list of ids may have at most 4,294,967,295 of them"));
        }
        // Only what is about to be used is initialised, so the rest is not resident yet.
        let len = needed + (needed / 2).clamp(64, 1 << 14);
        let more = len - self.slots.len();
        self.charge.reserve(&mut self.slots, more)?;
        self.slots.resize(len, 0);
        Ok(())
    }

    #[inline(always)]
    pub fn extend(&mut self, ids: &[u32]) -> Stoppable {
        let (_, room) = self.split(ids.len())?;
        copy_short(room, ids);
        self.len += ids.len();
        Ok(())
    }

    /// Gives back the room that it has to spare.
    pub fn shrink(&mut self, control: &Control) -> Stoppable {
        self.slots.truncate(self.len);
        self.slots.shrink_to_fit();
        drop(self.charge.take());
        self.charge = control.charge(4 * self.slots.capacity())?;
        Ok(())
    }

    /// Empties the buffer, and hands over its allocation with what that counts against the limit.
    pub fn take_charged(&mut self) -> (Vec<u32>, Charge) {
        self.slots.truncate(std::mem::take(&mut self.len));
        (std::mem::take(&mut self.slots), self.charge.take())
    }

    /// Empties the buffer into an allocation of the exact size.
    pub fn take(&mut self) -> Box<[u32]> {
        let len = std::mem::take(&mut self.len);
        if len <= COPY_OUT_LIMIT {
            return self.slots[..len].into();
        }
        self.slots.truncate(len);
        drop(self.charge.take());
        std::mem::take(&mut self.slots).into()
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.is_scratch && (1..=SPARE_SLOTS).contains(&self.slots.capacity()) {
            let _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                if spare.len() < SPARE_BUFFERS {
                    spare.push(std::mem::take(&mut self.slots));
                }
            });
        }
    }
}

/// Most rows are so short that a call to `memcpy` costs more than the copy.
#[inline(always)]
pub(super) fn copy_short(to: &mut [u32], from: &[u32]) {
    #[inline(always)]
    fn both_ends<const N: usize>(to: &mut [u32], from: &[u32]) {
        let tail = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[tail..tail + N].copy_from_slice(&from[tail..tail + N]);
    }
    match from.len() {
        0 => {}
        1 => to[0] = from[0],
        2..4 => both_ends::<2>(to, from),
        4..8 => both_ends::<4>(to, from),
        8..=16 => both_ends::<8>(to, from),
        17..=32 => both_ends::<16>(to, from),
        len => to[..len].copy_from_slice(from),
    }
}
