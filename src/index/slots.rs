//! A table of values that are each made on first use.

use std::sync::OnceLock;

use crate::error::Result;

/// Slots are allocated this many at a time, so that opening does not pay for unused ones.
const PAGE: usize = 128;

type Page<T> = OnceLock<Box<[OnceLock<T>; PAGE]>>;

pub(super) struct Slots<T>(Box<[Page<T>]>);

impl<T> Slots<T> {
    pub fn new(len: u64) -> Self {
        Self((0..len.div_ceil(PAGE as u64)).map(|_| OnceLock::new()).collect())
    }

    #[inline]
    pub fn get_or_make(&self, index: u64, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        let page = self.0[index as usize / PAGE].get_or_init(|| Box::new([const { OnceLock::new() }; PAGE]));
        get_or_make(&page[index as usize % PAGE], make)
    }
}

/// Threads that race may each make a value, but all get the same one. A failure is not kept.
#[inline]
pub(super) fn get_or_make<T>(slot: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match slot.get() {
        Some(value) => Ok(value),
        None => make().map(|value| slot.get_or_init(|| value)),
    }
}
