//! Renumbering the nodes of a scattered matrix side by side, in their order.
//!
//! A label of a large graph may have a few rows in every stripe. A closure visits rows at random,
//! and would miss the cache several times for each; packed, it has full stripes and few of them.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Row, Rows, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripe, Stripes, hull, ones::ones, rows_of_stripes,
};
use crate::{
    control::{Charge, Control, Step},
    matrix::simd::accelerated,
};

/// Of 64 neighbouring nodes: which are in use, and how many are before them.
#[derive(Clone, Copy, Default)]
struct Word {
    used: u64,
    before: u32,
}

pub(crate) struct Packing {
    /// From the node `first` on, which is a multiple of 64.
    words: Vec<Word>,
    first: u32,
    /// The node at each place.
    nodes: Vec<u32>,
    _charge: Charge,
}

/// The rows and the columns that have cells in a matrix. Tasks mark them side by side.
pub(crate) struct UsedNodes {
    /// A bit for each node from `first` on, which is a multiple of 64.
    words: Vec<AtomicU64>,
    first: u32,
    _charge: Charge,
}

impl UsedNodes {
    /// Has room for the nodes of a matrix, and none marked.
    pub fn new(rows: &Rows, control: &Control) -> Step<Self> {
        let bounds = hull(&rows_of_stripes(rows.extent()), &rows.columns);
        let first = bounds.start / 64 * 64;
        let len = (bounds.end - first).div_ceil(64) as usize;
        Ok(Self {
            _charge: control.charge(8 * len)?,
            words: (0..len).map(|_| AtomicU64::new(0)).collect(),
            first,
        })
    }

    /// Marks the nodes of some stripes.
    pub fn mark(&self, rows: &Rows, stripes: Range<usize>, control: &Control) -> Step {
        // Reading first spares most atomic writes, and keeps a hub's cache line shared among cores.
        let add = |word: &AtomicU64, bits: u64| {
            if word.load(Relaxed) & bits != bits {
                word.fetch_or(bits, Relaxed);
            }
        };
        let word_of = |node: u32| ((node - self.first) / 64) as usize;
        let mut meter = control.meter();
        for stripe in stripes.filter_map(|index| rows.stripe(index)) {
            let own_words = &self.words[word_of(stripe.first_row)..];
            own_words.iter().zip(stripe.present).for_each(|(word, present)| add(word, present));
            for columns in stripe.distinct_shared().map(|shared| shared.columns()).chain([&*stripe.own]) {
                columns.iter().for_each(|&column| add(&self.words[word_of(column)], 1 << (column % 64)));
                meter.tick(16 + columns.len())?;
            }
        }
        Ok(())
    }
}

impl Packing {
    /// Gives a place to each marked node.
    pub fn of(used: &UsedNodes, control: &Control) -> Step<Self> {
        let first = used.first;
        let mut charge = control.charge(used.words.len() * size_of::<Word>())?;
        let mut words: Vec<_> =
            used.words.iter().map(|word| Word { used: word.load(Relaxed), before: 0 }).collect();
        let mut nodes = Vec::new();
        charge.reserve(&mut nodes, words.iter().map(|word| word.used.count_ones() as usize).sum())?;
        for (index, word) in words.iter_mut().enumerate() {
            word.before = nodes.len() as u32;
            nodes.extend(ones(&[word.used]).map(|bit| first + 64 * index as u32 + bit));
        }
        Ok(Self { words, first, nodes, _charge: charge })
    }

    /// The stripes of a packed matrix.
    pub fn extent(&self) -> Range<usize> {
        0..self.nodes.len().div_ceil(1 << STRIPE_HEIGHT)
    }

    #[inline(always)]
    fn place_of(&self, node: u32) -> u32 {
        let word = self.words[((node - self.first) / 64) as usize];
        word.before + (word.used & ((1 << (node % 64)) - 1)).count_ones()
    }

    /// Computes some packed stripes of a matrix whose nodes all have places.
    pub fn pack(&self, rows: &Rows, stripes: Range<usize>, control: &Control) -> Step<Stripes> {
        let places = stripes.start << STRIPE_HEIGHT..self.nodes.len().min(stripes.end << STRIPE_HEIGHT);
        let packed = self.nodes[places].iter().map(|&node| (node, rows.row(node)));
        renumber(packed, |node| self.place_of(node), control)
    }

    /// Gives ascending packed stripes their own ids again. The first and the last stripe of the
    /// result may have more rows in the results of neighbouring calls.
    pub fn unpack(&self, stripes: &[Arc<Stripe>], control: &Control) -> Step<Stripes> {
        renumber(stripes.iter().flat_map(|stripe| stripe.iter()), |place| self.nodes[place as usize], control)
    }
}

/// Writes ascending rows with each id replaced, by a function that keeps their order.
#[inline(always)]
fn renumber<'a>(
    rows: impl Iterator<Item = (u32, Row<'a>)>,
    new_id: impl Fn(u32) -> u32,
    control: &Control,
) -> Step<Stripes> {
    let mut writer = RowsWriter::new(control);
    let mut meter = control.meter();
    let mut images: HashMap<usize, Option<Arc<SharedRow>>> = HashMap::new();
    accelerated(
        #[inline(always)]
        || {
            for (row, Row { own, shared }) in rows.filter(|(_, columns)| !columns.is_empty()) {
                let row = new_id(row);
                writer.begin(row)?;
                let (_, room) = writer.buffer.split(own.len())?;
                room.iter_mut().zip(own).for_each(|(slot, &column)| *slot = new_id(column));
                writer.buffer.set_len(writer.buffer.len() + own.len());
                let image = match shared.map(|shared| (shared.columns(), images.entry(shared.address()))) {
                    None => None,
                    Some((_, Entry::Occupied(image))) => image.get().clone(),
                    Some((columns, Entry::Vacant(image))) => {
                        let fill =
                            |ids: &mut Vec<u32>| ids.extend(columns.iter().map(|&column| new_id(column)));
                        image.insert(SharedRow::new(columns.len(), fill, control)?).clone()
                    }
                };
                writer.end(row, image);
                meter.tick(4 + own.len())?;
            }
            writer.take()
        },
    )
}
