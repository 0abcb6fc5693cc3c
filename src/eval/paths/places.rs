//! A sparse map from the places of a search to numbers. Its memory is proportional to the places in use.

use hashbrown::HashMap;

use crate::control::{Charge, Control, Stop, Stoppable};

/// The value of a place that has no number.
pub(super) const VACANT: u32 = u32::MAX;

/// A page is one cache line. Neighbours mostly have close ids, so they share it.
const PAGE_NODES: usize = 16;

/// The directory is hashed until one in this many pages is in use, and is an array from then on.
const FLAT_SHARE: u64 = 128;

/// What a page takes in the hashed directory, with the room that a hash table keeps free.
const HASHED_BYTES: usize = 40;

/// A *lane* is a copy of the graph's nodes: one for each state, or for each state and origin.
pub(super) struct Places {
    pages_per_lane: u64,
    all_pages: u64,
    /// For each page, where it is in `pages`. Only one of the two is in use.
    hashed: HashMap<u64, u32>,
    flat: Vec<u32>,
    /// Page 0 is all `VACANT`, and stands for every page that was never written.
    pages: Vec<[u32; PAGE_NODES]>,
    /// The directory key of each page after page 0.
    keys: Vec<u64>,
    charged_keys: usize,
    charge: Charge,
}

impl Places {
    pub fn new(lanes: u64, nodes: u32, control: &Control) -> Stoppable<Self> {
        let pages_per_lane = u64::from(nodes).div_ceil(PAGE_NODES as u64);
        let too_many = Stop::Limit("a search for paths cannot start from so many nodes with so long a path");
        Ok(Self {
            pages_per_lane,
            all_pages: lanes.checked_mul(pages_per_lane).ok_or(too_many)?,
            hashed: HashMap::new(),
            flat: Vec::new(),
            pages: vec![[VACANT; PAGE_NODES]],
            keys: Vec::new(),
            charged_keys: 0,
            charge: control.empty_charge(),
        })
    }

    #[inline(always)]
    fn find(&self, lane: u64, node: u32) -> (u64, usize) {
        let key = lane * self.pages_per_lane + u64::from(node) / PAGE_NODES as u64;
        let page = match self.flat.get(key as usize) {
            Some(&page) => page,
            None => self.find_hashed(key),
        };
        (key, page as usize)
    }

    #[inline(never)]
    fn find_hashed(&self, key: u64) -> u32 {
        self.hashed.get(&key).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn get(&self, lane: u64, node: u32) -> u32 {
        self.pages[self.find(lane, node).1][node as usize % PAGE_NODES]
    }

    #[inline(always)]
    pub fn get_mut(&mut self, lane: u64, node: u32) -> Stoppable<&mut u32> {
        let page = match self.find(lane, node) {
            (key, 0) => self.add_page(key)?,
            (_, page) => page,
        };
        Ok(&mut self.pages[page][node as usize % PAGE_NODES])
    }

    #[inline(never)]
    fn add_page(&mut self, key: u64) -> Stoppable<usize> {
        let page = next_number(&self.pages)?;
        self.charge.reserve(&mut self.pages, 1)?;
        self.charge.reserve(&mut self.keys, 1)?;
        if self.flat.is_empty() && u64::from(page) * FLAT_SHARE >= self.all_pages {
            self.charge.add(self.all_pages as usize * size_of::<u32>())?;
            self.flat = vec![0; self.all_pages as usize];
            std::mem::take(&mut self.hashed).iter().for_each(|(&key, &page)| self.flat[key as usize] = page);
        }
        if self.flat.is_empty() {
            if self.charged_keys < self.keys.capacity() {
                self.charge.add((self.keys.capacity() - self.charged_keys) * HASHED_BYTES)?;
                self.charged_keys = self.keys.capacity();
                self.hashed.reserve(self.charged_keys - self.keys.len());
            }
            self.hashed.insert(key, page);
        } else {
            self.flat[key as usize] = page;
        }
        self.pages.push([VACANT; PAGE_NODES]);
        self.keys.push(key);
        Ok(page as usize)
    }

    /// Empties the map, in time proportional to the pages in use.
    pub fn clear(&mut self) {
        for key in self.keys.drain(..) {
            match self.flat.get_mut(key as usize) {
                Some(page) => *page = 0,
                None => _ = self.hashed.remove(&key),
            }
        }
        self.pages.truncate(1);
    }
}

/// The index that the next item of a list will get. It fails unless that is below `VACANT`.
#[inline(always)]
pub(super) fn next_number<T>(list: &[T]) -> Stoppable<u32> {
    let number = u32::try_from(list.len()).ok().filter(|&number| number < VACANT);
    number.ok_or(Stop::Limit("a search for paths holds at most 4,294,967,295 nodes and edges; ask for less"))
}
