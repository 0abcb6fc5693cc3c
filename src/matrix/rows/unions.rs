//! The vertices of a condensed formula.
//!
//! A *vertex* is the union of some earlier vertices, its *successors*, and of some columns of its own. Equal rows are
//! computed once: the union of one vertex is that vertex, and two unions of the same things are the same vertex.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::{Buffer, components::fits};
use crate::control::{Charge, Control, Stoppable};

/// Lists of numbers, one after another.
pub(super) struct Lists {
    pub items: Buffer,
    /// Where each list starts, and then where the last ends.
    bounds: Buffer,
}

impl Lists {
    pub fn new(control: &Control) -> Stoppable<Self> {
        let mut bounds = Buffer::new(control);
        bounds.extend(&[0])?;
        Ok(Self { items: Buffer::new(control), bounds })
    }

    /// Makes room for so many lists and items at once, which takes less than growing by doubling.
    pub fn with_room(lists: usize, items: usize, control: &Control) -> Stoppable<Self> {
        let mut new = Self::new(control)?;
        new.bounds.slots(lists + 1)?;
        new.items.slots(items)?;
        Ok(new)
    }

    pub fn shrink(&mut self, control: &Control) -> Stoppable {
        self.items.shrink(control)?;
        self.bounds.shrink(control)
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Makes a list of the items added since the last.
    #[inline(always)]
    pub fn end(&mut self) -> Stoppable {
        self.bounds.extend(&[self.items.len() as u32])
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> &[u32] {
        let bounds = &self.bounds.as_slice()[index as usize..][..2];
        &self.items.as_slice()[bounds[0] as usize..bounds[1] as usize]
    }

    pub fn get_mut(&mut self, index: u32) -> &mut [u32] {
        let bounds = &self.bounds.as_slice()[index as usize..][..2];
        &mut self.items.as_mut_slice()[bounds[0] as usize..bounds[1] as usize]
    }
}

/// A vertex in the table. With its hash at hand, the table grows without reading the lists again.
#[derive(Clone, Copy)]
struct Known {
    index: u32,
    hash: u32,
}

impl Known {
    /// The table takes a slot from the low bits, and a tag from the high ones.
    fn wide_hash(&self) -> u64 {
        u64::from(self.hash) << 32 | u64::from(self.hash)
    }
}

/// Distinct vertices, numbered from `first` on. Those before that are kept elsewhere.
pub(super) struct Unions {
    pub first: u32,
    pub successors: Lists,
    pub columns: Lists,
    known: HashTable<Known>,
    hasher: DefaultHashBuilder,
    table_charge: Charge,
}

/// Sorts what follows `start`, and drops the repeats among that.
fn sort_distinct_from(ids: &mut Vec<u32>, start: usize) {
    if ids[start..].is_sorted_by(|a, b| a < b) {
        return;
    }
    ids[start..].sort_unstable();
    let mut kept = start + 1;
    for at in start + 1..ids.len() {
        ids[kept] = ids[at];
        kept += usize::from(ids[at] != ids[kept - 1]);
    }
    ids.truncate(kept);
}

impl Unions {
    pub fn new(first: u32, control: &Control) -> Stoppable<Self> {
        Ok(Self {
            first,
            successors: Lists::new(control)?,
            columns: Lists::new(control)?,
            known: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            table_charge: control.empty_charge(),
        })
    }

    /// The number that the next vertex will have.
    pub fn end(&self) -> u32 {
        self.first + self.successors.len() as u32
    }

    /// The vertex that unites some successors and columns, unless there are none. Both must ascend.
    pub fn vertex(&mut self, successors: &[u32], columns: &[u32]) -> Stoppable<Option<u32>> {
        match (successors, columns) {
            ([], []) => return Ok(None),
            (&[only], []) => return Ok(Some(only)),
            _ => debug_assert!(successors.iter().all(|&successor| successor < self.end())),
        }
        let hash = self.hasher.hash_one((successors, columns)) as u32;
        let new = Known { index: self.successors.len() as u32, hash };
        let is_equal = |known: &Known| {
            known.hash == hash
                && self.successors.get(known.index) == successors
                && self.columns.get(known.index) == columns
        };
        if let Some(equal) = self.known.find(new.wide_hash(), is_equal) {
            return Ok(Some(self.first + equal.index));
        }
        let vertex = fits(self.end() as usize + 1)? - 1;
        self.successors.items.extend(successors)?;
        self.successors.end()?;
        self.columns.items.extend(columns)?;
        self.columns.end()?;
        self.known.insert_unique(new.wide_hash(), new, Known::wide_hash);
        self.table_charge.cover(self.known.allocation_size())?;
        Ok(Some(vertex))
    }

    /// Like [`Self::vertex`], for what two stacks hold from some places on, in any order. It takes that off them.
    pub fn take_vertex(
        &mut self,
        (successors, first_successor): (&mut Vec<u32>, usize),
        (columns, first_column): (&mut Vec<u32>, usize),
    ) -> Stoppable<Option<u32>> {
        sort_distinct_from(successors, first_successor);
        sort_distinct_from(columns, first_column);
        let vertex = self.vertex(&successors[first_successor..], &columns[first_column..]);
        successors.truncate(first_successor);
        columns.truncate(first_column);
        vertex
    }
}
