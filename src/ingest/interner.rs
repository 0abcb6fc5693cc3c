//! Numbering the distinct names of one run as they come.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{names::NameRun, spill::Scratch};
use crate::error::{Error, Result};

pub(super) const MAX_NAME_BYTES: usize = 64 << 20;
/// What a name costs beside its text, at the worst moment of growing the table or sorting.
pub(super) const NAME_OVERHEAD: usize = 72;

#[derive(Clone, Copy)]
struct Slot {
    start: u32,
    end: u32,
    id: u32,
    hash: u32,
}

/// Gives each key, which is a tag and a text, the next free local id.
#[derive(Default)]
pub(super) struct Interner {
    hasher: RandomState,
    table: HashTable<Slot>,
    keys: Vec<u8>,
}

impl Interner {
    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.table.len() as u32
    }

    /// The most memory that it takes until its run is written.
    #[inline(always)]
    pub fn working_bytes(&self) -> usize {
        2 * self.keys.len() + NAME_OVERHEAD * self.table.len()
    }

    /// The id of a key, or else its hash.
    #[inline(always)]
    pub fn find(&self, tag: u8, text: &[u8]) -> Result<u32, u32> {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(text);
        let hash = hasher.finish() as u32;
        let same = |slot: &Slot| {
            slot.hash == hash
                && self.keys[slot.start as usize..slot.end as usize].split_first() == Some((&tag, text))
        };
        self.table.find(widen(hash), same).map(|slot| slot.id).ok_or(hash)
    }

    /// The id of a key, which may be new. It fails if the text is too long.
    #[inline(always)]
    pub fn intern(&mut self, tag: u8, text: &[u8]) -> Result<u32> {
        self.find(tag, text).or_else(|hash| self.insert(tag, text, hash))
    }

    fn insert(&mut self, tag: u8, text: &[u8], hash: u32) -> Result<u32> {
        if text.len() > MAX_NAME_BYTES {
            let start = String::from_utf8_lossy(&text[..40]);
            return Err(Error::Limit(format!("the name that starts {start:?} is past the limit of 64 MiB")));
        }
        let (start, id) = (self.keys.len() as u32, self.len());
        self.keys.push(tag);
        self.keys.extend_from_slice(text);
        let slot = Slot { start, end: self.keys.len() as u32, id, hash };
        self.table.insert_unique(widen(hash), slot, |slot| widen(slot.hash));
        Ok(id)
    }

    /// Sorts and stores the keys, and starts again with none.
    pub fn take_run<'s>(&mut self, scratch: &'s Scratch) -> Result<NameRun<'s>> {
        let mut spans = vec![[0; 2]; self.table.len()];
        self.table.drain().for_each(|slot| spans[slot.id as usize] = [slot.start, slot.end]);
        let run = NameRun::write(scratch, &self.keys, spans)?;
        self.keys.clear();
        Ok(run)
    }
}

/// The table takes bits from both ends of a hash.
#[inline(always)]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
