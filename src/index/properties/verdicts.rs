//! What a test has said so far of some numbered things.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::once::Slots;

/// For each number, nothing yet or whether it passed. Threads may add verdicts at the same time, and
/// must agree on them. It takes two bits for each number, on the pages that are used.
pub(crate) struct Verdicts(Slots<AtomicU64>);

impl Verdicts {
    /// The numbers in a group. A word has a bit for each that is known, and above those one for each that passed.
    pub const GROUP: u64 = 32;

    pub fn new(numbers: u64) -> Self {
        Self(Slots::new(numbers / Self::GROUP + 1))
    }

    #[inline(always)]
    pub fn get(&self, number: u64) -> Option<bool> {
        let word = self.0.peek(number / Self::GROUP)?.load(Relaxed) >> (number % Self::GROUP);
        (word & 1 == 1).then_some(word >> Self::GROUP & 1 == 1)
    }

    #[inline]
    pub fn set(&self, number: u64, has_passed: bool) {
        let bits = u64::from(has_passed) << Self::GROUP | 1;
        self.0.get(number / Self::GROUP).fetch_or(bits << (number % Self::GROUP), Relaxed);
    }

    /// A bit for each number of a group, if all are known.
    #[inline(always)]
    pub fn group(&self, group: u64) -> Option<u32> {
        let word = self.0.peek(group)?.load(Relaxed);
        (word as u32 == u32::MAX).then_some((word >> Self::GROUP) as u32)
    }

    #[inline]
    pub fn set_group(&self, group: u64, passed: u32) {
        self.0.get(group).store(u64::from(passed) << Self::GROUP | u64::from(u32::MAX), Relaxed);
    }
}
