//! Renumbering the nodes of a scattered matrix side by side, in their order.
//!
//! A label of a large graph may have a few rows in every stripe. A closure visits rows at random,
//! and would miss the cache several times for each; packed, it has full stripes and few of them.
//!
//! A node is *used* if it is a row or a column of some cell, and its *place* is the number of used nodes before it.
//! Three rounds of tasks mark the used nodes, count them a page at a time, and write the packed stripes.
//! Each round ends before the next starts, which is why relaxed atomics are enough.

use std::{
    ops::Range,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
    },
};

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Buffer, Row, Rows, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripe, Stripes, hull, ones::ones,
    rows_of_stripes,
};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::simd::accelerated,
};

/// A page has the words of `2^PAGE_HEIGHT` nodes.
const PAGE_HEIGHT: u32 = 16;
const PAGE_WORDS: usize = 1 << (PAGE_HEIGHT - 6);

/// About this many columns are renumbered in one loop, so that their cache misses overlap.
const RENUMBERED_TOGETHER: usize = 1 << 10;

/// Of 64 neighbouring nodes: which are used, and how many of their page are before them.
#[derive(Default)]
struct Word {
    used: AtomicU64,
    before: AtomicU32,
}

/// The used nodes of a matrix. Tasks mark them side by side, and then list them side by side.
pub(crate) struct UsedNodes {
    /// From node 0 on. A page is made by the first task that marks a node in it.
    pages: Vec<OnceLock<Box<[Word]>>>,
    _charge: Charge,
}

impl UsedNodes {
    /// Has room for the nodes of a matrix, and none marked.
    pub fn new(rows: &Rows, control: &Control) -> Stoppable<Self> {
        let bounds = hull(&rows_of_stripes(rows.extent()), &rows.columns);
        let end = bounds.end.div_ceil(1 << PAGE_HEIGHT);
        let most_pages = (end - (bounds.start >> PAGE_HEIGHT)) as usize;
        Ok(Self {
            _charge: control.charge(most_pages * PAGE_WORDS * size_of::<Word>())?,
            pages: (0..end).map(|_| OnceLock::new()).collect(),
        })
    }

    #[inline(always)]
    fn word_of(&self, node: u32) -> &Word {
        let new = || (0..PAGE_WORDS).map(|_| Word::default()).collect();
        &self.pages[(node >> PAGE_HEIGHT) as usize].get_or_init(new)[node as usize / 64 % PAGE_WORDS]
    }

    /// Marks the nodes of some stripes.
    pub fn mark(&self, rows: &Rows, stripes: Range<usize>, control: &Control) -> Stoppable {
        let mut meter = control.meter();
        // Each word's first node, and the bits to set in it.
        let mut wanted: Vec<(u32, u64)> = Vec::new();
        let set = |wanted: &mut Vec<(u32, u64)>| {
            // An atomic write waits for all before it, so the words are fetched first. That also spares most writes
            // to a hub's word, and keeps its cache line shared among cores.
            wanted.retain(|&(node, bits)| self.word_of(node).used.load(Relaxed) & bits != bits);
            wanted.drain(..).for_each(|(node, bits)| _ = self.word_of(node).used.fetch_or(bits, Relaxed));
        };
        for stripe in stripes.filter_map(|index| rows.stripe(index)) {
            let words = (0..).zip(stripe.present).filter(|&(_, present)| present != 0);
            wanted.extend(words.map(|(index, present)| (stripe.first_row + 64 * index, present)));
            let parts = stripe.distinct_shared().map(|shared| shared.columns()).chain([&*stripe.own]);
            for columns in parts.flat_map(|part| part.chunks(RENUMBERED_TOGETHER)) {
                wanted.extend(columns.iter().map(|&column| (column, 1 << (column % 64))));
                if wanted.len() >= RENUMBERED_TOGETHER {
                    set(&mut wanted);
                }
                meter.tick(16 + columns.len())?;
            }
        }
        set(&mut wanted);
        Ok(())
    }

    /// The words of each page that has a used node, and 0 for the others.
    pub fn page_weights(&self) -> Vec<u64> {
        self.pages.iter().map(|page| page.get().map_or(0, |words| words.len() as u64)).collect()
    }

    /// Counts the used nodes of some pages, and lists them.
    pub fn list(&self, pages: Range<usize>, control: &Control) -> Stoppable<Buffer> {
        let (mut nodes, mut meter) = (Buffer::new(control), control.meter());
        for (page, words) in pages.filter_map(|page| Some((page as u32, self.pages[page].get()?))) {
            accelerated(
                #[inline(always)]
                || {
                    let mut count = 0;
                    for word in words {
                        word.before.store(count, Relaxed);
                        count += word.used.load(Relaxed).count_ones();
                    }
                    let (_, room) = nodes.split(count as usize + 2)?;
                    for (index, word) in (0..).zip(words) {
                        let (first, mut used) = ((page << PAGE_HEIGHT) + 64 * index, word.used.load(Relaxed));
                        // Most words have up to two nodes, which are written with no branch on whether they do.
                        let room = &mut room[word.before.load(Relaxed) as usize..];
                        for slot in &mut room[..2] {
                            *slot = first.wrapping_add(used.trailing_zeros());
                            used &= used.wrapping_sub(1);
                        }
                        if used != 0 {
                            room[2..]
                                .iter_mut()
                                .zip(ones(&[used]))
                                .for_each(|(slot, bit)| *slot = first + bit);
                        }
                    }
                    nodes.set_len(nodes.len() + count as usize);
                    meter.tick(PAGE_WORDS + count as usize)
                },
            )?;
        }
        Ok(nodes)
    }
}

pub(crate) struct Packing {
    used: Arc<UsedNodes>,
    /// For each page, the place of its first used node.
    page_starts: Vec<u32>,
    /// The node at each place.
    nodes: Vec<u32>,
    _charge: Charge,
}

impl Packing {
    /// Takes the lists of all pages, in order.
    pub fn of(used: Arc<UsedNodes>, lists: &[&[u32]], control: &Control) -> Stoppable<Self> {
        let charge = control.charge(lists.iter().map(|list| size_of_val(*list)).sum())?;
        let nodes = lists.concat();
        debug_assert!(nodes.is_sorted_by(|a, b| a < b));
        let mut start = 0;
        let start_of = |page: &OnceLock<Box<[Word]>>| {
            let last = page.get().and_then(|words| words.last());
            let count =
                last.map_or(0, |word| word.before.load(Relaxed) + word.used.load(Relaxed).count_ones());
            start += count;
            start - count
        };
        let page_starts = used.pages.iter().map(start_of).collect();
        debug_assert_eq!(start as usize, nodes.len());
        Ok(Self { used, page_starts, nodes, _charge: charge })
    }

    /// The stripes of a packed matrix.
    pub fn extent(&self) -> Range<usize> {
        0..self.nodes.len().div_ceil(1 << STRIPE_HEIGHT)
    }

    #[inline(always)]
    fn place_of(&self, node: u32) -> u32 {
        let word = self.used.word_of(node);
        let in_word = (word.used.load(Relaxed) & ((1 << (node % 64)) - 1)).count_ones();
        self.page_starts[(node >> PAGE_HEIGHT) as usize] + word.before.load(Relaxed) + in_word
    }

    /// Computes some packed stripes of a matrix whose nodes all have places.
    pub fn pack(&self, rows: &Rows, stripes: Range<usize>, control: &Control) -> Stoppable<Stripes> {
        let node_at = |stripe: usize| self.nodes.get(stripe << STRIPE_HEIGHT).copied().unwrap_or(u32::MAX);
        let wanted = node_at(stripes.start)..node_at(stripes.end);
        let stripes: Vec<_> = rows.extent_within(&wanted).filter_map(|index| rows.stripe(index)).collect();
        renumber(
            &stripes,
            &wanted,
            #[inline(always)]
            |node| self.place_of(node),
            control,
        )
    }

    /// Gives ascending packed stripes their own ids again. The first and the last stripe of the
    /// result may have more rows in the results of neighbouring calls.
    pub fn unpack(&self, stripes: &[Arc<Stripe>], control: &Control) -> Stoppable<Stripes> {
        let nodes = self.nodes.as_slice();
        renumber(&Vec::from_iter(stripes), &(0..u32::MAX), |place| nodes[place as usize], control)
    }
}

/// Writes the `wanted` rows of ascending stripes with each id replaced, by a function that keeps their order.
#[inline(always)]
fn renumber(
    mut stripes: &[&Arc<Stripe>],
    wanted: &Range<u32>,
    new_id: impl Fn(u32) -> u32,
    control: &Control,
) -> Stoppable<Stripes> {
    let mut writer = RowsWriter::new(control);
    let mut meter = control.meter();
    let mut columns = Buffer::scratch(control);
    let mut images: HashMap<usize, Option<Arc<SharedRow>>> = HashMap::new();
    accelerated(
        #[inline(always)]
        || {
            while !stripes.is_empty() {
                columns.set_len(0);
                let mut count = 0;
                while count < stripes.len() && columns.len() < RENUMBERED_TOGETHER {
                    columns.extend(&stripes[count].own)?;
                    count += 1;
                }
                for column in columns.as_mut_slice() {
                    *column = new_id(*column);
                }
                let mut renumbered = columns.as_slice();
                for stripe in &stripes[..count] {
                    for (row, Row { own, shared }) in stripe.iter() {
                        let own = renumbered.split_off(..own.len()).unwrap_or_default();
                        if !wanted.contains(&row) {
                            continue;
                        }
                        let image = match shared.map(|shared| (shared, images.entry(shared.address()))) {
                            None => None,
                            Some((_, Entry::Occupied(image))) => image.into_mut().as_ref(),
                            Some((shared, Entry::Vacant(image))) => {
                                let fill = |ids: &mut Vec<u32>| {
                                    ids.extend(shared.columns().iter().map(|&column| new_id(column)))
                                };
                                image.insert(SharedRow::new(shared.len(), fill, control)?).as_ref()
                            }
                        };
                        writer.push(new_id(row), Row { own, shared: image })?;
                    }
                }
                meter.tick(4 * (count + columns.len()))?;
                stripes = &stripes[count..];
            }
            writer.take()
        },
    )
}
