//! Choosing which labels are stored as packed lists, and which as k²-trees.

use std::{cmp::Reverse, fmt, str::FromStr};

use crate::{
    error::{Error, Result},
    index::{PER_VISIT, list_reading_cost},
    sort::CompactSort,
};

/// What [`Layout::Auto`] may add for lists: this share of the file with trees only, and this share of the
/// edges' own bytes. The second keeps the file well below gzip of the input where names are most of it.
const SHARE_OF_FILE: f64 = 0.39;
const SHARE_OF_EDGES: f64 = 0.8;

/// How many times as often the rows of a label are read if its edges form chains, as searches repeat it.
const WEIGHT_OF_CHAINS: f64 = 16.0;

/// How an index trades its size against the time to read a row. It parses from and displays as its
/// name in lower case. Answers do not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// A k²-tree for every label.
    Small,
    /// Packed lists for the labels whose trees are slowest to descend. The file is at most 1.4 times that
    /// of `Small`, and the choice depends only on the graph.
    #[default]
    Auto,
    /// Packed lists for every label.
    Fast,
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found =
            [Self::Small, Self::Auto, Self::Fast].into_iter().find(|layout| layout.to_string() == name);
        found.ok_or_else(|| Error::Invalid(format!("{name:?} is not a layout; use small, auto or fast")))
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["small", "auto", "fast"][*self as usize])
    }
}

/// For ascending keys, how many distinct prefixes they have at each height of a tree.
#[derive(Clone, Copy)]
pub(super) struct Prefixes {
    /// The neighbours whose highest differing level is each height.
    splits: [u64; 33],
}

impl Prefixes {
    pub fn new() -> Self {
        Self { splits: [0; 33] }
    }

    /// Notes that a key differs from the one before up to some height, counted from 0.
    #[inline(always)]
    pub fn split_at(&mut self, height: u32) {
        self.splits[height as usize] += 1;
    }

    fn at(&self, height: u32) -> f64 {
        1.0 + self.splits[height as usize..].iter().sum::<u64>() as f64
    }
}

/// What lists would save on reading each row of one direction once, in rough nanoseconds.
///
/// A descent visits, at each height, the nodes of the band that has its row. So the mean row meets the
/// `nodes` of that height divided by its `bands`.
pub(super) fn saving(nodes: &Prefixes, bands: &Prefixes, height: u32) -> f64 {
    let visits: f64 = (1..=height).map(|height| nodes.at(height) / bands.at(height) + 2.0).sum();
    let (rows, cells) = (bands.at(0), nodes.at(0));
    rows * visits * PER_VISIT as f64 - list_reading_cost(rows as u64, cells as u64) as f64
}

/// A label in both forms.
pub(super) struct Candidate {
    pub label: u32,
    pub tree_bytes: u64,
    pub list_bytes: u64,
    /// The [`saving`] of both directions.
    pub saving: f64,
    /// The share of its objects that are subjects too, or the reverse if that is more.
    pub chained: f64,
}

/// The size of an index with trees only.
pub(super) struct SmallSize {
    pub file_bytes: u64,
    /// The trees, and the properties if edges have any.
    pub edge_bytes: u64,
}

/// The labels to store as lists, ascending.
///
/// `Auto` takes each label for which there is still room: first those whose lists are no larger, then
/// those `with_values`, whose edges only lists can number, and then by what lists would save.
pub(super) fn choose(
    layout: Layout,
    mut candidates: Vec<Candidate>,
    with_values: &[u32],
    small: SmallSize,
) -> Vec<u32> {
    if layout == Layout::Auto {
        let rank = |candidate: &Candidate| {
            let gain = candidate.saving * (1.0 + (WEIGHT_OF_CHAINS - 1.0) * candidate.chained);
            let has_values = with_values.binary_search(&candidate.label).is_ok();
            Reverse((candidate.list_bytes <= candidate.tree_bytes, has_values, gain as u64))
        };
        candidates.compact_sort_by_key(rank);
        let mut room =
            (SHARE_OF_FILE * small.file_bytes as f64).min(SHARE_OF_EDGES * small.edge_bytes as f64) as u64;
        candidates.retain(|candidate| {
            let left = (room + candidate.tree_bytes).checked_sub(candidate.list_bytes);
            left.inspect(|&left| room = left).is_some()
        });
    }
    let mut labels: Vec<u32> = candidates.iter().map(|candidate| candidate.label).collect();
    labels.sort_unstable();
    labels
}
