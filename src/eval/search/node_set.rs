//! The nodes that a search has reached in one state.

use std::{
    cell::RefCell,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use hashbrown::HashSet;

use super::marking::{are_clustered, keep_new};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::{RowBatch, RowSink, rows::Buffer, simd::accelerated},
};

/// A set of up to this many nodes is searched linearly, with no index.
const SCANNED: usize = 16;

/// A bitmap is allocated only once its words are at most this many times the nodes that were hashed instead. So a small
/// search allocates and clears nothing in proportion to the graph.
const WORDS_PER_NODE: usize = 16;

/// The bitmaps that a thread keeps between searches, and the most words in one.
const SPARE_BITMAPS: usize = 4;
const SPARE_WORDS: usize = 1 << 19;

#[derive(Default)]
struct Spare {
    /// All their bits are zero.
    bitmaps: Vec<Vec<AtomicU64>>,
    /// The nodes hashed since a bitmap was last allocated.
    hashed: usize,
}

thread_local! {
    static SPARE: RefCell<Spare> = RefCell::default();
}

fn with_spare<R>(use_it: impl FnOnce(&mut Spare) -> R) -> Option<R> {
    SPARE.try_with(|spare| use_it(&mut spare.borrow_mut())).ok()
}

enum Index {
    None,
    Hash(HashSet<u32>),
    Bitmap(Vec<AtomicU64>),
}

/// A set that keeps its nodes in the order they came, so that its tail is the next frontier.
pub(super) struct NodeSet {
    nodes: Buffer,
    index: Index,
    /// The length of a bitmap for all ids.
    words: usize,
    /// Whether a bitmap is so small that it may be kept for later searches.
    keeps_bitmap: bool,
    /// Whether tasks have marked nodes that are not in the list.
    has_unlisted: bool,
    charge: Charge,
}

impl NodeSet {
    pub fn new(side: u64, control: &Control) -> Self {
        let words = side.div_ceil(64) as usize;
        Self {
            nodes: Buffer::new(control),
            index: Index::None,
            words,
            keeps_bitmap: words <= SPARE_WORDS && control.is_negligible(8 * words),
            has_unlisted: false,
            charge: control.empty_charge(),
        }
    }

    #[inline(always)]
    pub fn nodes(&self) -> &[u32] {
        self.nodes.as_slice()
    }

    pub fn take_nodes(&mut self) -> (Vec<u32>, Charge) {
        self.drop_index();
        self.nodes.take_charged()
    }

    fn drop_index(&mut self) {
        let Index::Bitmap(mut bits) = std::mem::replace(&mut self.index, Index::None) else { return };
        // A panic may have left bits that are not among the nodes.
        if !self.keeps_bitmap || std::thread::panicking() {
            return;
        }
        if self.nodes.len() < self.words / 8 && !self.has_unlisted {
            self.nodes().iter().for_each(|node| *bits[*node as usize / 64].get_mut() = 0);
        } else {
            bits[..self.words].iter_mut().for_each(|word| *word.get_mut() = 0);
        }
        with_spare(|spare| spare.bitmaps.extend((spare.bitmaps.len() < SPARE_BITMAPS).then_some(bits)));
    }

    /// Gives an empty bitmap, if the thread has a spare one or if one is worth allocating. The set is about to get
    /// `new` nodes, and will then have at most `most`.
    fn bitmap(&mut self, most: usize, new: usize) -> Stoppable<Option<Vec<AtomicU64>>> {
        let words = self.words;
        let take = |spare: &mut Spare| {
            spare.hashed += new;
            let is_due = spare.hashed * WORDS_PER_NODE >= words;
            spare.hashed *= usize::from(!is_due);
            spare.bitmaps.pop().filter(|bits| bits.len() >= words).or(is_due.then(Vec::new))
        };
        let spare = if self.keeps_bitmap { with_spare(take).flatten() } else { None };
        let Some(bits) = spare.or((most * WORDS_PER_NODE >= words).then(Vec::new)) else { return Ok(None) };
        self.charge.cover(8 * words)?;
        Ok(Some(if bits.is_empty() {
            vec![0; words].into_iter().map(AtomicU64::new).collect()
        } else {
            bits
        }))
    }

    pub fn contains(&self, node: u32) -> bool {
        match &self.index {
            Index::None => self.nodes().contains(&node),
            Index::Hash(set) => set.contains(&node),
            Index::Bitmap(bits) => bits[node as usize / 64].load(Relaxed) >> (node % 64) & 1 == 1,
        }
    }

    /// Adds those of some nodes that are new.
    #[inline(always)]
    pub fn insert_all(&mut self, nodes: &[u32]) -> Stoppable {
        let bits = match &mut self.index {
            Index::Bitmap(bits) => bits,
            Index::None if self.nodes.len() + nodes.len() <= SCANNED => {
                let mut len = self.nodes.len();
                let slots = self.nodes.slots(SCANNED + 1)?;
                for &node in nodes {
                    slots[len] = node;
                    len += usize::from(
                        !slots[..len].iter().fold(false, |found, &other| found | (other == node)),
                    );
                }
                self.nodes.set_len(len);
                return Ok(());
            }
            _ => return self.insert_hashed(nodes),
        };
        let bits = bits.as_mut_slice();
        let (_, room) = self.nodes.split(nodes.len())?;
        let mut added = 0;
        if are_clustered(nodes) {
            room.copy_from_slice(nodes);
            added = keep_new(
                room,
                #[inline(always)]
                |index, more| {
                    let word = bits[index].get_mut();
                    std::mem::replace(word, *word | more)
                },
            );
        } else {
            for &node in nodes {
                let word = bits[node as usize / 64].get_mut();
                let bit = 1 << (node % 64);
                room[added] = node;
                added += usize::from(*word & bit == 0);
                *word |= bit;
            }
        }
        self.nodes.set_len(self.nodes.len() + added);
        Ok(())
    }

    /// Changes to a bitmap if that pays for `most` nodes, and tells whether it did.
    fn use_bitmap(&mut self, most: usize, new: usize) -> Stoppable<bool> {
        let Some(mut bits) = self.bitmap(most, new)? else { return Ok(false) };
        self.nodes().iter().for_each(|node| *bits[*node as usize / 64].get_mut() |= 1 << (node % 64));
        self.index = Index::Bitmap(bits);
        Ok(true)
    }

    /// Gives its bitmap to tasks. Until that is taken back, the set may only be dropped.
    pub fn lend_marks(&mut self) -> Stoppable<Vec<AtomicU64>> {
        if !matches!(self.index, Index::Bitmap(_)) {
            self.use_bitmap(self.words, 0)?;
        }
        Ok(if let Index::Bitmap(bits) = std::mem::replace(&mut self.index, Index::None) {
            bits
        } else {
            Vec::new()
        })
    }

    pub fn take_back_marks(&mut self, bits: Vec<AtomicU64>) {
        self.index = Index::Bitmap(bits);
        self.has_unlisted = true;
    }

    /// Appends nodes that are known to be new, without marking them. Either tasks have marked them already, or nothing
    /// will look them up.
    pub fn append_distinct(&mut self, nodes: &[u32]) -> Stoppable {
        self.nodes.extend(nodes)
    }

    fn insert_hashed(&mut self, nodes: &[u32]) -> Stoppable {
        let most = self.nodes.len() + nodes.len();
        if self.use_bitmap(most, nodes.len())? {
            return self.insert_all(nodes);
        }
        let Index::Hash(set) = &mut self.index else {
            let mut set = HashSet::with_capacity(4 * most);
            set.extend(self.nodes.as_slice());
            self.index = Index::Hash(set);
            return self.insert_hashed(nodes);
        };
        nodes.iter().filter(|&&node| set.insert(node)).try_for_each(|&node| self.nodes.extend(&[node]))?;
        self.charge.cover(6 * set.capacity())
    }
}

impl Drop for NodeSet {
    fn drop(&mut self) {
        self.drop_index();
    }
}

impl RowSink for NodeSet {
    #[inline(always)]
    fn cells(&mut self, _: &[u32], columns: &[u32]) -> Stoppable {
        self.insert_all(columns)
    }

    fn batch(&mut self, batch: RowBatch<'_>) -> Stoppable {
        accelerated(
            #[inline(always)]
            || self.insert_all(batch.all_columns()),
        )
    }
}
