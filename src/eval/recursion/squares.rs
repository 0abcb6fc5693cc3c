//! The 8 + 4 cut of a product whose factors are too large to decode.
//!
//! A *square* is an aligned block of a matrix, as a node of a k²-tree is. A *block* of the result is the sum
//! of the products `left[I, K] × right[K, J]` of squares, over its *middles* `K`. Its task decodes two squares
//! at a time from the index, multiplies them, adds that to its sum and drops them. To cut a block is to turn each
//! of its products into 8, in 4 blocks. So sums are taken at the lowest level, and no part of the result waits
//! in memory for another.
//!
//! A task has an *allowance* of memory. If a square or the sum is over that, the task gives up and cuts its block.
//!
//! Each cut halves the side of a square, and doubles how often each cell is decoded. The other cuts shrink one
//! factor only, or else the factors and not the result.
//!
//! Invariant: a block's rows, columns and middles have the same side, which is at least a stripe's.

use std::{ops::Range, sync::Arc};

use super::output::{Made, Output};
use crate::{
    control::{Control, Stoppable},
    error::Result,
    eval::{
        state::{options::Settings, run::Goal},
        values::{lists::StoredLists, parts::part, value::Value},
    },
    matrix::{
        EachCell,
        block::Block,
        k2::{Band, Decoder},
        rows::{
            self, ColumnFilter, Factor, Rows, STRIPE_HEIGHT, STRIPE_ROWS, StripeCollector, Stripes, Window,
            meet,
        },
    },
    plan::Identities,
    sched::{Context, Label, Promise},
    sort::CompactSort,
};

/// A task holds two squares, their product, a sum and its successor, and scratch space. So each may take a
/// thread's share of the memory limit over this.
const ALLOWANCES_PER_THREAD: u64 = 6;

/// Lists are scanned `4^cuts` times. With more cuts than this, a search from each row is quicker.
const MOST_FIRST_CUTS: u32 = 4;

/// What a decoded stripe takes besides its ids.
const STRIPE_BYTES: u64 = 224;

/// Lists are scanned about this many cells at a time, between looks at the allowance.
const SCANNED_CELLS: u64 = 1 << 13;

/// About what a decoded matrix takes that has so many cells in at most so many `rows`, among `side` rows.
pub(in crate::eval) fn decoded_bytes(cells: u64, rows: u64, side: u64) -> u64 {
    let rows = rows.min(cells).min(side);
    4 * (cells + rows) + STRIPE_BYTES * rows.min(side.div_ceil(STRIPE_ROWS as u64))
}

fn allowance(settings: &Settings) -> u64 {
    settings.memory_limit / ALLOWANCES_PER_THREAD / settings.threads as u64
}

/// How often to cut a factor of so many decoded bytes, were its cells spread evenly; none if that is too often.
pub(in crate::eval) fn first_cuts(settings: &Settings, bytes: u64) -> Option<u32> {
    (1..=MOST_FIRST_CUTS).find(|cuts| bytes >> (2 * cuts) <= allowance(settings))
}

/// A factor, in the form that its squares are taken from.
#[derive(Clone)]
pub(in crate::eval) enum Source {
    Tree(Block),
    Lists(StoredLists),
    /// Another operator's result, which a product reads through a window.
    Decoded(Arc<Rows>),
}

/// The `2^height` ids from a multiple of that on.
#[derive(Clone, Copy)]
struct Side {
    first: u32,
    height: u32,
}

impl Side {
    fn ids(self) -> Range<u32> {
        self.first..(u64::from(self.first) + (1 << self.height)).min(u32::MAX.into()) as u32
    }

    /// The halves that start before an id.
    fn halves(self, end: u32) -> impl Iterator<Item = Self> {
        let height = self.height - 1;
        let halves = [self.first, self.first + (1 << height)].map(|first| Self { first, height });
        halves.into_iter().filter(move |half| half.first < end)
    }
}

impl Source {
    /// Tells whether a square is known to be empty, without much reading.
    fn is_empty(&self, rows: Side, columns: Side, control: &Control) -> Result<bool> {
        match self {
            Self::Tree(tree) => Ok(band_of(tree, rows, columns).is_none()),
            Self::Decoded(all) => Ok(all.weight_of(all.extent_within(&rows.ids())) == 0
                || meet(&all.columns, &columns.ids()).is_empty()),
            Self::Lists(StoredLists { lists, transposed }) => {
                for (transposed, lines, across) in
                    [(*transposed, rows, columns), (!transposed, columns, rows)]
                {
                    if lists.cells_around(transposed, lines.ids())? <= SCANNED_CELLS {
                        let (mut is_empty, across) = (true, across.ids());
                        let mut sink = EachCell(|_, id| {
                            is_empty &= !across.contains(&id);
                            Ok(())
                        });
                        lists.scan(transposed, lines.ids(), &mut sink, &mut control.meter())?;
                        return Ok(is_empty);
                    }
                }
                Ok(false)
            }
        }
    }
}

/// A square of a tree, unless it is empty.
fn band_of(tree: &Block, rows: Side, columns: Side) -> Option<Band> {
    let view = tree.view().filter(|view| u64::from(rows.first) >> view.height == 0)?;
    let mut band = Band::around(&view, rows.first, rows.height);
    band.keep_columns(&columns.ids());
    (!band.is_empty()).then_some(band)
}

/// What the tasks of one product share.
struct Product {
    left: Source,
    right: Source,
    identity: Identities,
    output: Output,
}

#[derive(Clone)]
struct ResultBlock {
    rows: Side,
    columns: Side,
    middles: Vec<Side>,
    depth: u32,
}

/// Multiplies two factors, cutting `cuts` times before anything is decoded.
pub(in crate::eval) fn start(
    cx: &Context<'_>,
    output: Output,
    [left, right]: [Source; 2],
    identity: Identities,
    cuts: u32,
) -> Promise<Value> {
    cx.invite_workers();
    output.run.shared.cache.clear();
    let all = Side { first: 0, height: output.run.planned().height };
    let product = Arc::new(Product { left, right, identity, output: output.clone() });
    let made = product.spawn(cx, ResultBlock { rows: all, columns: all, middles: vec![all], depth: 0 }, cuts);
    cx.expansion("gather", made, move |cx, made| output.value(cx, made))
}

impl Product {
    fn spawn(self: Arc<Self>, cx: &Context<'_>, mut block: ResultBlock, cuts: u32) -> Promise<Made> {
        let kind = if block.depth == 0 { "product" } else { "sub-products and sum" };
        let label = Label { kind, depth: block.depth, corner: (block.rows.first, block.columns.first) };
        cx.expansion(label, (), move |cx, ()| {
            block.middles = self.middles_with_cells(&block, cx.control())?;
            let can_cut = block.rows.height > STRIPE_HEIGHT && !block.middles.is_empty();
            let allowance = if can_cut { self.allowance() } else { u64::MAX };
            if !(can_cut && block.depth < cuts)
                && let Some(stripes) = self.sum_of_products(&block, allowance, cx.control())?
            {
                return self.output.part(cx, stripes).map(Promise::ready);
            }
            cx.note_cut("8 + 4 on stored factors");
            let blocks: Vec<_> =
                self.quarters(&block).map(|block| Arc::clone(&self).spawn(cx, block, cuts)).collect();
            Ok(cx.task(Label { kind: "assemble", ..label }, blocks, |_, parts| Ok(Made::from_iter(parts))))
        })
    }

    /// A result that is not only counted may take half the limit.
    fn allowance(&self) -> u64 {
        let is_dropped = matches!(self.output.goal, Some(Goal::Count | Goal::CountBy { .. }));
        allowance(self.output.run.settings()) / if is_dropped { 1 } else { 2 }
    }

    fn quarters(&self, block: &ResultBlock) -> impl Iterator<Item = ResultBlock> + use<> {
        let (height, width) = self.output.run.planned().shape;
        let middles: Vec<_> =
            block.middles.iter().flat_map(|middle| middle.halves(height.max(width))).collect();
        let ResultBlock { rows, columns, depth, .. } = *block;
        rows.halves(height).flat_map(move |rows| {
            let middles = middles.clone();
            columns.halves(width).map(move |columns| ResultBlock {
                rows,
                columns,
                middles: middles.clone(),
                depth: depth + 1,
            })
        })
    }

    /// Leaves out the middles whose products are known to be empty.
    fn middles_with_cells(&self, block: &ResultBlock, control: &Control) -> Result<Vec<Side>> {
        let mut middles = Vec::new();
        for &middle in &block.middles {
            let has_left_diagonal = self.identity.left && middle.first == block.rows.first;
            let has_right_diagonal = self.identity.right && middle.first == block.columns.first;
            if (has_left_diagonal || !self.left.is_empty(block.rows, middle, control)?)
                && (has_right_diagonal || !self.right.is_empty(middle, block.columns, control)?)
            {
                middles.push(middle);
            }
        }
        Ok(middles)
    }

    /// Computes a block, unless something is over the allowance.
    fn sum_of_products(
        &self,
        block: &ResultBlock,
        allowance: u64,
        control: &Control,
    ) -> Result<Option<Stripes>> {
        // A smaller block saves memory only if it is dropped or compressed when it is done.
        let is_kept = matches!(self.output.goal, None | Some(Goal::Piece | Goal::Materialized | Goal::Rows));
        debug_assert!(block.middles.iter().all(|middle| middle.height == block.rows.height));
        let mut sum = Stripes::new();
        for &middle in &block.middles {
            if !is_kept && sum.iter().map(|stripe| stripe.bytes()).sum::<u64>() > allowance {
                return Ok(None);
            }
            match self.sub_product(block, middle, allowance, control)? {
                Some(product) => sum = add(&sum, &product, control)?,

                None => return Ok(None),
            }
        }
        Ok(Some(sum))
    }

    /// Computes one term of a block, unless a factor is over the allowance.
    fn sub_product(
        &self,
        block: &ResultBlock,
        middle: Side,
        allowance: u64,
        control: &Control,
    ) -> Result<Option<Stripes>> {
        let Some(right) = self.square(&self.right, middle, block.columns, allowance, control)? else {
            return Ok(None);
        };
        if right.cells == 0 && !self.identity.right {
            return Ok(Some(Vec::new()));
        }
        let Some(left) = self.square(&self.left, block.rows, middle, allowance, control)? else {
            return Ok(None);
        };
        let left = Factor { rows: &left, identity: self.identity.left };
        let right = Factor { rows: &right, identity: self.identity.right };
        let window = Window { rows: block.rows.ids(), middle: middle.ids(), columns: block.columns.ids() };
        Ok(Some(rows::product(left, right, None, &window, control)?))
    }

    /// Gives a matrix that has the cells of a square, unless they are over the allowance.
    fn square(
        &self,
        source: &Source,
        rows: Side,
        columns: Side,
        allowance: u64,
        control: &Control,
    ) -> Result<Option<Arc<Rows>>> {
        let fits = |cells| decoded_bytes(cells, cells, 1 << rows.height) <= allowance;
        let stripes = match source {
            Source::Decoded(all) => return Ok(Some(Arc::clone(all))),
            Source::Tree(tree) => match tree.view().zip(band_of(tree, rows, columns)) {
                None => Vec::new(),
                Some((view, band)) if fits(band.weight(&view)) => {
                    Decoder::new(control).decode(&view, band)?
                }
                Some(_) => return Ok(None),
            },
            Source::Lists(StoredLists { lists, transposed }) => {
                let (mut stripes, mut meter) = (StripeCollector::of_sorted_rows(control), control.meter());
                let mut filter = ColumnFilter::new(columns.ids(), &mut stripes);
                let slices = lists.cells_around(*transposed, rows.ids())?.div_ceil(SCANNED_CELLS) as usize;
                for slice in 0..slices {
                    lists.scan_part(*transposed, rows.ids(), slice, slices, &mut filter, &mut meter)?;
                    if !fits(filter.cells) {
                        return Ok(None);
                    }
                }
                stripes.finish()?
            }
        };
        Ok(Some(part(&self.output.run, stripes)))
    }
}

fn add(a: &Stripes, b: &Stripes, control: &Control) -> Stoppable<Stripes> {
    let mut stripes: Vec<_> = a.iter().chain(b).collect();
    stripes.compact_sort_by_key(|stripe| stripe.first_row);
    rows::sum_groups(&stripes, control)
}
