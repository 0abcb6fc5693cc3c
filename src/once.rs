//! Values that are made when they are first used.

use std::sync::OnceLock;

/// With more, opening is cheaper; with fewer, less is made that nothing uses.
const PAGE: usize = 64;

/// A table of default values, which are allocated a page at a time.
pub(crate) struct Slots<T>(Box<[OnceLock<Box<[T; PAGE]>>]>);

impl<T: Default> Slots<T> {
    pub const PAGE_BYTES: u64 = size_of::<[T; PAGE]>() as u64;

    /// What it takes with no page.
    pub fn bytes(&self) -> u64 {
        size_of_val(&*self.0) as u64
    }

    pub fn new(len: u64) -> Self {
        Self((0..len.div_ceil(PAGE as u64)).map(|_| OnceLock::new()).collect())
    }

    #[inline(always)]
    pub fn get(&self, index: u64) -> &T {
        let page =
            self.0[index as usize / PAGE].get_or_init(|| Box::new(std::array::from_fn(|_| T::default())));
        &page[index as usize % PAGE]
    }

    /// A value, unless its page has not been made.
    #[inline(always)]
    pub fn peek(&self, index: u64) -> Option<&T> {
        Some(&self.0.get(index as usize / PAGE)?.get()?[index as usize % PAGE])
    }
}

/// Threads that race may each make a value, but all get the same one, and none waits. A failure is not kept.
#[inline]
pub(crate) fn get_or_make<T, E>(slot: &OnceLock<T>, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    match slot.get() {
        Some(value) => Ok(value),
        None => make().map(|value| slot.get_or_init(|| value)),
    }
}
