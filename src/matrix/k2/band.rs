//! Bands: the subtrees that cover a range of rows. They are the unit in which a tree is decoded, and cut into tasks.
//!
//! A band's first row is a multiple of its `2^height` rows. Its *weight* estimates the work of decoding it, and a
//! *grain* is the weight that one task should get.

use std::ops::Range;

use super::View;
use crate::matrix::simd::accelerated;

/// A band is cut from left to right only if it weighs this many grains, because its parts are then copied
/// together.
const HUB_GRAINS: u64 = 3;

/// Lower full blocks are left out of a band's weight, because finding them would scan the tree's longest
/// levels.
const WEIGHED_FULL_HEIGHT: u32 = 7;

const COUNTED_TOGETHER: usize = 16;

/// The `2^height` rows of a view from `first_row` on, as the subtrees of that height that have
/// cells, left to right.
#[derive(Clone)]
pub(crate) struct Band {
    pub first_row: u32,
    pub height: u32,
    /// Each subtree's node and first column.
    pub(super) roots: Vec<(u64, u32)>,
    /// The columns of full blocks that are taller than the band.
    pub(super) full: Vec<Range<u32>>,
}

impl Band {
    pub fn whole(view: &View<'_>) -> Self {
        Self { first_row: 0, height: view.height, roots: vec![(view.node, 0)], full: Vec::new() }
    }

    /// The band of the given height, or of the view's if that is less, that has `row`.
    pub fn around(view: &View<'_>, row: u32, height: u32) -> Self {
        let (mut band, mut spare) = (Self::whole(view), Vec::new());
        while band.height > height {
            band.narrow(view, row >> (band.height - 1) & 1, &mut spare);
        }
        band
    }

    fn halves(mut self, view: &View<'_>) -> [Self; 2] {
        let (mut upper, mut spare) = (self.clone(), Vec::new());
        upper.narrow(view, 0, &mut spare);
        self.narrow(view, 1, &mut spare);
        [upper, self]
    }

    /// Becomes its own upper (0) or lower (1) half.
    fn narrow(&mut self, view: &View<'_>, half: u32, spare: &mut Vec<(u64, u32)>) {
        debug_assert!(half < 2 && self.first_row.trailing_zeros() >= self.height);
        self.height -= 1;
        self.first_row += half << self.height;
        std::mem::swap(&mut self.roots, spare);
        self.roots.clear();
        accelerated(
            #[inline(always)]
            || {
                for &(node, column) in spare.iter() {
                    let signature = view.bits.signature(node);
                    if signature == 0 {
                        self.full.push(column..column + (2 << self.height));
                        continue;
                    }
                    let first = view.bits.first_child(node);
                    for side in 0..2 {
                        let bit = 1 << if view.transposed { 2 * side + half } else { 2 * half + side };
                        if signature & bit != 0 {
                            let child = first + u64::from((signature & (bit - 1)).count_ones());
                            self.roots.push((child, column + (side << self.height)));
                        }
                    }
                }
            },
        );
    }

    /// Keeps the `index`th of `count` equal runs of its subtrees. The first also has the tall full blocks.
    pub fn keep_slice(&mut self, index: usize, count: usize) {
        let len = self.roots.len();
        self.roots.truncate(len * (index + 1) / count);
        self.roots.drain(..len * index / count);
        self.full.retain(|_| index == 0);
    }

    /// Keeps only some columns, whose bounds must be multiples of the band's side.
    pub fn keep_columns(&mut self, kept: &Range<u32>) {
        self.roots.retain(|(_, column)| kept.contains(column));
        self.full.retain_mut(|columns| {
            *columns = columns.start.max(kept.start)..columns.end.min(kept.end);
            columns.start < columns.end
        });
    }

    pub fn subtrees(&self) -> usize {
        self.roots.len()
    }

    pub fn is_empty(&self) -> bool {
        self.roots.is_empty() && self.full.is_empty()
    }

    /// The cells stored one by one, and the cells in full blocks of at least some height.
    pub fn count(&self, view: &View<'_>, least_full: u32) -> (u64, u64) {
        let tall = self.full.iter().map(|columns| (columns.len() as u64) << self.height).sum();
        let mut single = 0;
        let mut full: u64 = tall;
        // Each rank in a subtree depends on the one above it. Several subtrees at once let their cache misses
        // overlap.
        for roots in self.roots.chunks(COUNTED_TOGETHER) {
            let mut runs = [const { 0..0 }; COUNTED_TOGETHER];
            runs.iter_mut().zip(roots).for_each(|(run, &(node, _))| *run = node..node + 1);
            let (more_single, more_full) =
                View { height: self.height, ..*view }.count_runs(&mut runs[..roots.len()], least_full);
            single += more_single;
            full = full.saturating_add(more_full);
        }
        (single, full)
    }

    /// About how many ids decoding the band writes. The rows of a full block share theirs.
    pub fn weight(&self, view: &View<'_>) -> u64 {
        let (single, full) = self.count(view, WEIGHED_FULL_HEIGHT);
        single + full.min(4 << self.height)
    }

    /// The halves that have cells, the lower first, with their shares of the band's weight.
    pub fn weighed_halves(self, view: &View<'_>, weight: u64) -> impl Iterator<Item = (Self, u64)> + use<> {
        let [upper, lower] = self.halves(view);
        let above = if lower.is_empty() { weight } else { upper.weight(view) };
        [(lower, weight.saturating_sub(above)), (upper, above)]
            .into_iter()
            .filter(|(half, _)| !half.is_empty())
    }

    /// Cuts a band into ones of about `grain` cells at most. One of `least_height` that is far
    /// heavier than that has a hub in it, and is cut from left to right instead.
    pub fn partition(self, view: &View<'_>, grain: u64, least_height: u32) -> Vec<Self> {
        let weight = self.weight(view);
        let mut pending = vec![(self, weight)];
        let mut bands = Vec::new();
        while let Some((band, weight)) = pending.pop() {
            if band.height > least_height && weight > grain {
                pending.extend(band.weighed_halves(view, weight));
            } else if weight / HUB_GRAINS > grain && band.roots.len() > 1 && band.full.is_empty() {
                let parts = band.roots.chunks(band.roots.len().div_ceil((weight / grain) as usize));
                bands.extend(parts.map(|roots| Self { roots: roots.to_vec(), full: Vec::new(), ..band }));
            } else {
                bands.push(band);
            }
        }
        bands
    }
}
