//! A product as tasks: the recursion into sub-products and sums.
//!
//! Each task either is a leaf or takes a [`Cut`]. All of them read the same operands through
//! windows, so no cut copies anything. A sub-product that is known to be empty is no task, and a sum
//! of two leaves is one.

use std::sync::{Arc, OnceLock};

pub(super) use super::cut::Factors;
use super::{
    cut::{Axis, Cut, SubProduct, least_tasks},
    output::{Made, Output},
};
use crate::{
    error::Result,
    eval::{
        state::run::Run,
        values::{
            convert,
            lists::StoredLists,
            parts::{free, part},
            value::Value,
        },
    },
    matrix::{
        block::Block,
        k2::Band,
        rows::{self, FlatRows, Rows, Stripe, Stripes, Window, hull},
    },
    plan::Identities,
    sched::{Context, Label, Promise},
};

/// A copy of the right factor in which lookups are quicker, once a task has made it.
type FlatCopy = Arc<OnceLock<FlatRows>>;

/// A place in the recursion.
#[derive(Clone)]
struct Subproblem {
    factors: Arc<Factors>,
    flat_right: FlatCopy,
    output: Output,
    depth: u32,
}

/// Gives no value if the product would take more than about `most_steps`.
pub(super) fn start(
    cx: &Context<'_>,
    output: &Output,
    factors: Factors,
    most_steps: u64,
) -> Result<Promise<Option<Value>>> {
    if factors.takes_more_steps_than(most_steps) {
        return Ok(Promise::ready(None));
    }
    let tasks = output.run.settings().tasks_for(factors.work());
    if tasks >= 4.0 {
        cx.invite_workers();
    }
    let operands = vec![Arc::clone(&factors.left), Arc::clone(&factors.right)];
    let part = match factors.whole() {
        Some(window) => {
            let Factors { left, right, identity } = &factors;
            let lookups = lookups(left.cells, left.cells == left.occupied, right, *identity);
            let flat_right = flatten(cx, output, lookups, right, tasks >= 4.0)?;
            let place =
                Subproblem { factors: Arc::new(factors), flat_right, output: output.clone(), depth: 0 };
            place.expand(cx, &SubProduct { window, tasks })?
        }
        None => Promise::ready(Made::default()),
    };
    Ok(convert::wrap(cx, finish(cx, output, vec![part], operands)?, Some))
}

/// A band of a stored matrix, which a task will decode.
type BandDecoder = Box<dyn FnOnce(&Context<'_>) -> Result<Stripes> + Send>;

/// A left factor in its stored form, cut along the rows, and along the middle where it has a hub.
pub(in crate::eval) struct StoredFactor {
    bands: Vec<(Label, BandDecoder)>,
    pub weight: u64,
    /// Whether each row has one cell at most.
    is_function: bool,
}

impl StoredFactor {
    /// Tells whether its product with a matrix may well take more than so many steps: it may lead to the long
    /// rows as often as that has cells in them.
    pub fn may_take_more_steps_than(&self, most: u64, right: &Rows) -> bool {
        if self.weight.saturating_mul(right.heaviest) <= most {
            return false;
        }
        let squares = |stripe: &Arc<Stripe>| {
            let cells = stripe.own_columns().len() as u64;
            // Only a stripe with many cells can have a long row, and the others are not read.
            if cells <= 4 * stripe.occupied() as u64 {
                return cells;
            }
            stripe.iter().map(|(_, row)| (row.own.len() as u64).pow(2)).sum()
        };
        self.weight
            .saturating_mul(right.stripes().map(squares).fold(0, u64::saturating_add) / right.cells.max(1))
            > most
    }

    pub fn of_tree(run: &Run, tree: &Block, is_function: bool) -> Self {
        let weight = tree.view().map_or(0, |view| Band::whole(&view).weight(&view));
        let decoder = |(label, band)| {
            let tree = tree.clone();
            (label, Box::new(move |cx: &Context<'_>| convert::decode_band(cx, &tree, band)) as BandDecoder)
        };
        Self {
            bands: convert::bands(run, tree, weight).into_iter().map(decoder).collect(),
            weight,
            is_function,
        }
    }

    pub fn of_lists(run: &Run, lists: &StoredLists, is_function: bool) -> Result<Self> {
        let decoder = |(label, band)| {
            let lists = lists.clone();
            (label, Box::new(move |cx: &Context<'_>| lists.decode_band(cx, band)) as BandDecoder)
        };
        Ok(Self {
            bands: lists.bands(run)?.into_iter().map(decoder).collect(),
            weight: lists.lists.cells(),
            is_function,
        })
    }
}

/// Multiplies a stored matrix that nothing else reads, and that is never decoded whole: each leaf decodes its own band.
pub(in crate::eval) fn of_stored(
    cx: &Context<'_>,
    output: &Output,
    left: StoredFactor,
    right: &Arc<Rows>,
    identity: Identities,
) -> Result<Promise<Value>> {
    let flat_right =
        flatten(cx, output, lookups(left.weight, left.is_function, right, identity), right, true)?;
    let leaf = |(label, decode): (Label, BandDecoder), output: Output| {
        let right = Arc::clone(right);
        let flat_right = flat_right.clone();
        cx.task(Label { kind: "product", ..label }, (), move |cx, ()| {
            let left = Arc::new(Rows::new(output.run.planned().height, decode(cx)?));
            Subproblem { factors: Arc::new(Factors { left, right, identity }), flat_right, output, depth: 1 }
                .leaf(cx, &Window::ALL)
        })
    };
    cx.note_cut(Axis::Rows.name());
    cx.invite_workers();
    let mut blocks = Vec::new();
    let mut bands = left.bands.into_iter().peekable();
    while let Some(first) = bands.next() {
        let place = first.0;
        let beside: Vec<_> =
            std::iter::from_fn(|| bands.next_if(|(label, _)| label.corner == place.corner)).collect();
        blocks.push(if beside.is_empty() {
            leaf(first, output.clone())
        } else {
            cx.note_cut(Axis::Middle.name());
            let terms =
                [first].into_iter().chain(beside).map(|band| leaf(band, Output::operand(&output.run)));
            sum(cx, output, place, terms.collect())
        });
    }
    finish(cx, output, blocks, vec![Arc::clone(right)])
}

/// The lookups that a flat copy would serve: none if both factors are functions, whose kernel does without.
fn lookups(left_cells: u64, left_is_function: bool, right: &Rows, identity: Identities) -> u64 {
    if left_is_function && right.cells == right.occupied && !identity.right { 0 } else { left_cells }
}

/// One thread makes the copy, and all share what it saves. If the product `is_shared` among threads, the others
/// start without it.
fn flatten(
    cx: &Context<'_>,
    output: &Output,
    lookups: u64,
    right: &Arc<Rows>,
    is_shared: bool,
) -> Result<FlatCopy> {
    let copy = FlatCopy::default();
    if FlatRows::is_worth_making(right, lookups / output.run.settings().planned_threads, cx.control()) {
        let (slot, right) = (Arc::clone(&copy), Arc::clone(right));
        let make = move |cx: &Context<'_>, ()| {
            _ = slot.set(FlatRows::new(&right, cx.control())?);
            Ok(())
        };
        if is_shared {
            cx.task("flatten", (), make);
        } else {
            make(cx, ())?;
        }
    }
    Ok(copy)
}

fn finish(
    cx: &Context<'_>,
    output: &Output,
    blocks: Vec<Promise<Made>>,
    operands: Vec<Arc<Rows>>,
) -> Result<Promise<Value>> {
    if let Some(parts) = blocks.iter().map(Promise::peek).collect::<Option<Made>>() {
        return output.value(cx, parts);
    }
    let output = output.clone();
    Ok(cx.expansion("gather", blocks, move |cx, parts| {
        free(cx, &output.run, operands);
        output.value(cx, Made::from_iter(parts))
    }))
}

fn sum(cx: &Context<'_>, output: &Output, place: Label, terms: Vec<Promise<Made>>) -> Promise<Made> {
    let output = output.clone();
    let label = Label { kind: "sum", ..place };
    cx.expansion(label, terms, move |cx, terms| output.sum(cx, label, Made::from_iter(terms).parts))
}

impl Subproblem {
    fn label(&self, kind: &'static str, window: &Window) -> Label {
        Label { kind, depth: self.depth, corner: (window.rows.start, window.columns.start) }
    }

    fn leaf(&self, cx: &Context<'_>, window: &Window) -> Result<Made> {
        let flat = self.flat_right.get();
        let stripes = rows::product(self.factors.left(), self.factors.right(), flat, window, cx.control())?;
        self.output.part(cx, stripes)
    }

    fn expand(&self, cx: &Context<'_>, product: &SubProduct) -> Result<Promise<Made>> {
        let Some(Cut { axis, blocks, is_paired }) =
            self.factors.cut(self.output.run.settings(), product, self.depth)
        else {
            return self.leaf(cx, &product.window).map(Promise::ready);
        };
        cx.note_cut(axis.name());
        let kind = if axis == Axis::Rows { "product" } else { "sub-product" };
        let below = Self { depth: self.depth + 1, ..self.clone() };
        let blocks: Vec<_> = match is_paired {
            false => blocks.into_iter().filter_map(|terms| below.block(cx, kind, terms)).collect(),
            true => blocks.into_iter().flat_map(|terms| below.pair_of_blocks(cx, terms)).collect(),
        };
        if let [only] = &blocks[..] {
            return Ok(only.clone());
        }
        Ok(cx.task(self.label("assemble", &product.window), blocks, |_, parts| Ok(Made::from_iter(parts))))
    }

    /// Adds the tasks of one block of the result.
    fn block(&self, cx: &Context<'_>, kind: &'static str, terms: Vec<SubProduct>) -> Option<Promise<Made>> {
        Some(match &terms[..] {
            [] => return None,
            [only] => self.spawn(cx, kind, only.clone()),
            [first, second]
                if first.tasks + second.tasks < least_tasks(self.output.run.settings().strategy) =>
            {
                let rows = hull(&first.window.rows, &second.window.rows);
                let middle = hull(&first.window.middle, &second.window.middle);
                let window = Window { rows, middle, columns: first.window.columns.clone() };
                self.spawn(cx, "sub-products and sum", SubProduct { window, tasks: 1.0 })
            }
            [first, ..] => {
                let label = self.label("sum", &first.window);
                let term = Self { output: Output::operand(&self.output.run), ..self.clone() };
                sum(
                    cx,
                    &self.output,
                    label,
                    terms.into_iter().map(|product| term.spawn(cx, kind, product)).collect(),
                )
            }
        })
    }

    /// Adds the tasks of two blocks side by side, whose sub-products are made in pairs.
    fn pair_of_blocks(&self, cx: &Context<'_>, pairs: Vec<SubProduct>) -> Vec<Promise<Made>> {
        let Some(label) = pairs.first().map(|pair| self.label("sum", &pair.window)) else {
            return Vec::new();
        };
        let term = Self { output: Output::operand(&self.output.run), ..self.clone() };
        let terms: Vec<_> = pairs.into_iter().map(|pair| term.spawn(cx, "sub-products", pair)).collect();
        let sum = |is_first: bool| {
            let output = self.output.clone();
            cx.expansion(label, terms.clone(), move |cx, terms| {
                let terms = Made::from_iter(terms).parts;
                // Both sums find the same place, as they have the same terms.
                let cut = rows::central_column(&terms);
                let columns = if is_first { 0..cut } else { cut..u32::MAX };
                let half =
                    |term: Arc<Rows>| Ok(part(&output.run, rows::clip(&term, &columns, cx.control())?));
                output.sum(cx, label, terms.into_iter().map(half).collect::<Result<_>>()?)
            })
        };
        vec![sum(true), sum(false)]
    }

    fn spawn(&self, cx: &Context<'_>, kind: &'static str, product: SubProduct) -> Promise<Made> {
        let place = self.clone();
        cx.expansion(self.label(kind, &product.window), (), move |cx, ()| place.expand(cx, &product))
    }
}
