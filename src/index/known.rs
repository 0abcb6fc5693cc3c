//! The ids of names that have been looked up. Queries use the same few labels again and again.

use std::{hash::BuildHasher, sync::OnceLock};

use foldhash::fast::FixedState;

use super::name::NameKind;
use crate::error::Result;

const PLACES: usize = 128;

type Place = OnceLock<(NameKind, Box<str>, u32)>;

/// Each place keeps the first name that hashes to it, so reading takes no lock.
pub(super) struct KnownNames(Box<[Place]>);

impl KnownNames {
    pub fn new() -> Self {
        Self((0..PLACES).map(|_| OnceLock::new()).collect())
    }

    /// The id of a name, from `seek` unless it is known.
    #[inline]
    pub fn find(
        &self,
        kind: NameKind,
        text: &str,
        seek: impl FnOnce() -> Result<Option<u32>>,
    ) -> Result<Option<u32>> {
        let place = &self.0[FixedState::default().hash_one(text) as usize % PLACES];
        match place.get() {
            Some((known_kind, known, id)) if (*known_kind, &**known) == (kind, text) => Ok(Some(*id)),
            _ => Ok(seek()?.inspect(|&id| _ = place.get_or_init(|| (kind, text.into(), id)))),
        }
    }
}
