//! Where and how a product is cut.
//!
//! | Cut | Makes | Costs |
//! |---|---|---|
//! | rows | products | nothing |
//! | middle | 2 products and a sum | the sum |
//! | columns | 2 products | the left factor is read twice |
//! | all three | 8 products and 4 sums | both, for the stripes that lie across a cut |
//!
//! A *hub* is a row so long that it is shared, and what it leads to is a bitmap. Bitmaps are summed and split
//! for next to nothing, but finding the half of each row of the right factor costs as much as reading that. So in
//! the full cut of a hub, two sub-products that differ only in their columns are one task, and nothing is read twice.
//!
//! A *slice* is what a cut along rows cannot divide: a stripe, or a row if the window lies within one stripe.
//! Cuts fall at the medians of a *sample* of steps, where a step is a cell of the left factor with one that it leads to.
//!
//! Invariants: the windows of a cut have no step in common, and together have all steps of the window that was cut.
//! Each is worth fewer tasks than that or is one of its slices, so the recursion ends.

use std::{ops::Range, sync::Arc};

use crate::{
    eval::{
        state::options::{Settings, Strategy},
        values::parts::{gather, gather_stripes},
    },
    matrix::rows::{Factor, Row, Rows, STRIPE_HEIGHT, Window, hull, meet, rows_of_stripes},
    plan::Identities,
};

/// A stripe or a row is cut up only if it is worth this many tasks, as its parts must be joined.
const HEAVY_TASKS: f64 = 3.0;

/// A cut along the columns reads the left factor twice, so it is taken only for a part that is more
/// than one thread's share.
const COLUMN_CUT_TASKS: f64 = 10.0;

/// With rows this long on average in the right factor, the sum after a cut along the middle is
/// nearly as much work as the product, and reading the left factor twice is nearly none.
const LONG_ROW: f64 = 16.0;

/// The full cut narrows each leaf to a part of the right factor and of the columns. That repays
/// reading this share of the left factor twice.
const MOST_READ_TWICE: f64 = 1.0 / 16.0;

/// With fewer stripes than this, those that lie across a cut are too large a share.
const LEAST_CLUSTERED_STRIPES: usize = 32;

/// Stripes are light if it takes this many of the heaviest to make a task.
const LIGHT_STRIPES: u64 = 8;

/// The steps of a product that are drawn to find its medians, and the tries for each.
const SAMPLES: u64 = 128;
const TRIES: u64 = 8;

/// Of a longer row, about this many cells are followed to weigh it.
const WEIGHED_CELLS: usize = 64;

/// The cells of the left factor that are followed to estimate the steps of the whole product.
const FOLLOWED_CELLS: u64 = 256;

/// Shared rows are united as bitmaps, and each union only once, so this many of their columns are one step.
const SHARED_PER_STEP: usize = 8;

/// The operands of a product, which all its tasks share and only read.
pub(super) struct Factors {
    pub left: Arc<Rows>,
    pub right: Arc<Rows>,
    pub identity: Identities,
}

/// A part of a product, and how many tasks it is worth.
#[derive(Clone)]
pub(super) struct SubProduct {
    pub window: Window,
    pub tasks: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axis {
    Rows,
    Middle,
    Columns,
    Full,
}

impl Axis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rows => "rows",
            Self::Middle => "middle",
            Self::Columns => "columns",
            Self::Full => "8 + 4",
        }
    }
}

pub(super) struct Cut {
    pub axis: Axis,
    /// The blocks of the result, each the sum of some sub-products. None of those is known to be empty.
    pub blocks: Vec<Vec<SubProduct>>,
    /// If set, each sub-product stands for two that differ only in their columns, and makes both in one pass.
    /// Each block then stands for two too, whose sums each take half of the terms' columns.
    pub is_paired: bool,
}

impl Cut {
    fn new(axis: Axis, blocks: Vec<Vec<SubProduct>>) -> Self {
        Self { axis, blocks, is_paired: false }
    }
}

/// A stripe of the left factor or, in a window within one stripe, a row.
struct Slice {
    rows: Range<u32>,
    /// Bounds on the middles that it has.
    middle: Range<u32>,
    weight: u64,
}

/// A cell of the left factor, and one of the right that it leads to.
struct Sample {
    row: u32,
    middle: u32,
    column: Option<u32>,
    /// The steps that it stands for. The mean of a slice's samples is 1.
    weight: f64,
}

/// Below the first level, a product that is worth fewer tasks than this is a leaf.
pub(super) fn least_tasks(strategy: Strategy) -> f64 {
    match strategy {
        Strategy::Auto => HEAVY_TASKS,
        Strategy::Blocks => COLUMN_CUT_TASKS,
    }
}

/// The place along an axis that leaves half of the samples' weight before it; with none, the middle of the bounds.
fn median(samples: &[Sample], axis: fn(&Sample) -> Option<u32>, bounds: &Range<u32>) -> u32 {
    let mut ids: Vec<_> = samples.iter().filter_map(|sample| Some((axis(sample)?, sample.weight))).collect();
    ids.sort_unstable_by_key(|&(id, _)| id);
    let mut ahead = ids.iter().map(|(_, weight)| weight).sum::<f64>() / 2.0;
    let is_past_half = |(_, weight): &&(u32, f64)| {
        ahead -= weight;
        ahead < 0.0
    };
    match ids.iter().find(is_past_half) {
        Some(&(median, _)) => median + u32::from(median == ids[0].0),
        None => bounds.start.midpoint(bounds.end),
    }
}

fn halves(range: &Range<u32>, at: u32) -> [Range<u32>; 2] {
    [meet(range, &(0..at)), meet(range, &(at..u32::MAX))]
}

/// A well-mixed number for each seed, so that the same operands are always cut the same way.
pub(super) fn scrambled(seed: u64) -> u64 {
    let product = (seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 8
}

impl Factors {
    pub(super) fn left(&self) -> Factor<'_> {
        Factor { rows: &self.left, identity: self.identity.left }
    }

    pub(super) fn right(&self) -> Factor<'_> {
        Factor { rows: &self.right, identity: self.identity.right }
    }

    /// The window of the whole product, unless that is known to be empty.
    pub(super) fn whole(&self) -> Option<Window> {
        // The identity has all rows, but only those of the right factor give cells.
        let passed_on = if self.identity.left { self.right.extent() } else { 0..0 };
        let rows = hull(&rows_of_stripes(self.left.extent()), &rows_of_stripes(passed_on));
        Window { rows, ..Window::ALL }.narrowed(self.left(), self.right())
    }

    fn right_row_len(&self) -> f64 {
        self.right.cells as f64 / self.right.occupied.max(1) as f64
    }

    /// Only in sorted rows can a task skip the columns that are not its own.
    fn has_long_sorted_rows(&self) -> bool {
        self.right_row_len() >= LONG_ROW
            && self.right.stripes().next().is_some_and(|stripe| stripe.is_sorted())
    }

    /// About how many cells of work the product is. Long rows are merged faster than short ones.
    pub(super) fn work(&self) -> f64 {
        let passed_on = if self.identity.left { self.right.weight } else { 0 };
        (self.left.weight + passed_on) as f64 * self.right_row_len().max(1.0).sqrt()
    }

    /// Tells, from a sample, whether the left factor leads to more than so many cells of the right.
    pub(super) fn takes_more_steps_than(&self, most: u64) -> bool {
        let Self { left, right, .. } = self;
        if left.weight.saturating_mul(right.heaviest.min(right.columns.len() as u64)) <= most {
            return false;
        }
        let samples = FOLLOWED_CELLS.min(left.weight / 8);
        let (mut drawn, mut passed, mut steps) = (0, 0, 0);
        for index in left.extent() {
            passed += left.weight(index);
            while (2 * drawn + 1) * left.weight < 2 * samples * passed
                && let Some(stripe) = left.stripe(index)
            {
                let cells = stripe.weight() - stripe.overhead();
                let Row { own, shared } = right.row(stripe.pick(scrambled(drawn)));
                // A row with one cell passes a shared row on as it is.
                let is_united = stripe.cells > stripe.occupied() as u64;
                let shared = shared.filter(|_| is_united).map_or(0, |shared| shared.len());
                steps += (own.len() + shared / SHARED_PER_STEP) as u64 * cells / stripe.weight();
                drawn += 1;
            }
        }
        steps.saturating_mul(left.weight / samples) > most
    }

    /// The cut to take, or none for a leaf.
    pub(super) fn cut(&self, settings: &Settings, whole: &SubProduct, depth: u32) -> Option<Cut> {
        let strategy = settings.strategy;
        if whole.tasks < if depth == 0 { 2.0 } else { least_tasks(strategy) } {
            return None;
        }
        if strategy == Strategy::Auto
            && depth == 0
            && let Some(cut) = self.cut_of_scattered(whole)
        {
            return Some(cut);
        }
        let slices = self.slices(&whole.window);
        let total: u64 = slices.iter().map(|slice| slice.weight).sum();
        let heaviest = slices.iter().max_by_key(|slice| slice.weight)?;
        if strategy == Strategy::Blocks {
            return Some(self.full_cut(whole, &slices));
        }
        // The other cuts add work, which only more threads can repay.

        if settings.planned_threads == 1 {
            return (depth == 0).then(|| rows_cut(whole, &slices, total));
        }
        // A row that is worth several tasks is more than a cut along rows can deal with.
        if heaviest.rows.len() == 1 {
            let is_very_heavy = whole.tasks * heaviest.weight as f64 >= COLUMN_CUT_TASKS * total as f64;
            match (self.has_long_sorted_rows(), slices.len()) {
                (false, 1) => return Some(self.halve(Axis::Middle, whole, &slices)),
                (true, 1) if self.is_hub(heaviest) => {
                    return Some(self.halve(Axis::Middle, whole, &slices));
                }

                (true, 1) => return is_very_heavy.then(|| self.halve(Axis::Columns, whole, &slices)),
                (true, _) if is_very_heavy => return Some(self.full_cut(whole, &slices)),
                _ => {}
            }
        }
        if slices.len() >= LEAST_CLUSTERED_STRIPES && heaviest.rows.len() > 1 && is_clustered(&slices, total)
        {
            let full = self.full_cut(whole, &slices);
            if weight_read(&full, &slices) as f64 <= (1.0 + MOST_READ_TWICE) * total as f64 {
                return Some(full);
            }
        }
        Some(rows_cut(whole, &slices, total))
    }

    /// The cut along rows, if the left factor is many light stripes. Reading them all would find no better one.
    fn cut_of_scattered(&self, whole: &SubProduct) -> Option<Cut> {
        let share = (self.left.weight as f64 / whole.tasks).ceil() as u64;
        if self.identity.left
            || !self.left.is_scattered()
            || self.left.heaviest.saturating_mul(LIGHT_STRIPES) > share
        {
            return None;
        }
        let block = |(stripes, _)| {
            let rows = meet(&rows_of_stripes(stripes), &whole.window.rows);
            (!rows.is_empty())
                .then(|| vec![SubProduct { window: Window { rows, ..whole.window.clone() }, tasks: 1.0 }])
        };
        Some(Cut::new(
            Axis::Rows,
            gather_stripes(&[&self.left], share).into_iter().filter_map(block).collect(),
        ))
    }

    /// Tells whether a slice is a shared row. What parts of one lead to is summed as bitmaps, for next to nothing.
    fn is_hub(&self, slice: &Slice) -> bool {
        slice.rows.len() == 1 && self.left.row(slice.rows.start).shared.is_some()
    }

    fn slices(&self, window: &Window) -> Vec<Slice> {
        let first = (window.rows.start >> STRIPE_HEIGHT) as usize;
        let last = (window.rows.end.saturating_sub(1) >> STRIPE_HEIGHT) as usize;
        let slices: Box<dyn Iterator<Item = Slice>> = match first == last {
            true => Box::new(window.rows.clone().map(|row| self.row_slice(row, window))),
            false => Box::new((first..=last).map(|index| self.stripe_slice(index, window))),
        };
        slices.filter(|slice| slice.weight > 0).collect()
    }

    fn stripe_slice(&self, index: usize, window: &Window) -> Slice {
        let rows = meet(&rows_of_stripes(index..index + 1), &window.rows);
        let mut slice = Slice { rows, middle: 0..0, weight: 0 };
        if let Some(stripe) = self.left.stripe(index) {
            slice.middle = meet(&stripe.columns, &window.middle);
            let share = slice.middle.len() as f64 / stripe.columns.len() as f64;
            slice.weight = (share * stripe.weight() as f64).ceil() as u64;
        }
        let passed_on = meet(&slice.rows, &window.middle);
        if self.identity.left && !passed_on.is_empty() {
            slice.middle = hull(&slice.middle, &passed_on);
            slice.weight += self.right.weight(index);
        }
        slice
    }

    fn row_slice(&self, row: u32, window: &Window) -> Slice {
        let Row { own, shared } = self.left.row(row);
        let shared = shared.map_or(&[][..], |shared| shared.within(&window.middle));
        let passed_on = self.identity.left && window.middle.contains(&row);
        let cells = own.iter().filter(|middle| window.middle.contains(middle)).count()
            + shared.len()
            + usize::from(passed_on);
        // Hubs lead to rows of very different lengths. The mean of all rows counts as one more of them.
        let mut followed = 1.0;
        let mut found = self.right_row_len();
        if cells > WEIGHED_CELLS {
            let stride = (own.len() + shared.len()) / WEIGHED_CELLS;
            let drawn = own.iter().step_by(stride).chain(shared.iter().step_by(stride));
            for &middle in drawn.filter(|middle| window.middle.contains(middle)) {
                followed += 1.0;
                found += self.right.row(middle).own.len() as f64;
            }
        }
        let weight = (cells as f64 * (1.0 + found / followed)) as u64;
        Slice { rows: row..row + 1, middle: window.middle.clone(), weight }
    }

    /// Draws steps of the product, as many from each slice as its weight calls for.
    fn samples(&self, window: &Window, slices: &[Slice]) -> Vec<Sample> {
        let stride = (slices.iter().map(|slice| slice.weight).sum::<u64>() as f64) / SAMPLES as f64;
        let mut samples = Vec::new();
        let mut drawn = 0;
        let mut passed = 0;
        for slice in slices {
            passed += slice.weight;
            let first = samples.len();
            while (drawn as f64 + 0.5) * stride < passed as f64 {
                let mut tries = (0..TRIES).map(|attempt| scrambled(drawn * TRIES + attempt));
                samples.extend(tries.find_map(|random| self.sample(window, slice, random)));
                drawn += 1;
            }
            let of_slice: &mut [Sample] = &mut samples[first..];
            let mean = of_slice.iter().map(|sample| sample.weight).sum::<f64>() / of_slice.len() as f64;
            of_slice.iter_mut().for_each(|sample| sample.weight /= mean);
        }
        samples
    }

    fn sample(&self, window: &Window, slice: &Slice, random: u64) -> Option<Sample> {
        let row = slice.rows.start;
        let middle = match self.left.stripe((row >> STRIPE_HEIGHT) as usize) {
            None => row,
            Some(stripe) if slice.rows.len() > 1 => stripe.pick(random),
            Some(stripe) => {
                let Row { own, shared } = stripe.row(row);
                let shared = shared.map_or(&[][..], |shared| shared.within(&window.middle));
                let place = (random as usize).checked_rem(own.len() + shared.len())?;
                own.get(place).copied().unwrap_or_else(|| shared[place - own.len()])
            }
        };
        let columns = Some(self.right.row(middle)).filter(|columns| !columns.is_empty());
        let column = columns.map(|columns| columns.pick(scrambled(random)));
        let is_inside =
            window.middle.contains(&middle) && column.is_none_or(|column| window.columns.contains(&column));
        let weight = 1.0 + columns.map_or(0, |columns| columns.len()) as f64;
        is_inside.then_some(Sample { row, middle, column, weight })
    }

    fn middle_halves(&self, window: &Window, samples: &[Sample]) -> [Range<u32>; 2] {
        let bounds = meet(&window.middle, &self.left.columns);
        halves(&window.middle, median(samples, |sample| Some(sample.middle), &bounds))
    }

    fn column_halves(&self, window: &Window, slices: &[Slice], samples: &[Sample]) -> [Range<u32>; 2] {
        let bounds = meet(&window.columns, &self.right.columns);
        let of_steps = median(samples, |sample| sample.column, &bounds);
        let is_filled =
            slices.iter().any(|slice| slice.rows.len() == 1 && slice.weight >= bounds.len() as u64);
        // A row that fills its columns takes as long to write as to merge, and those lie evenly.
        let middle = bounds.start.midpoint(bounds.end);
        halves(&window.columns, if is_filled { of_steps.midpoint(middle) } else { of_steps })
    }

    fn sub_product(&self, window: Window, tasks: f64) -> Option<SubProduct> {
        Some(SubProduct { window: window.narrowed(self.left(), self.right())?, tasks })
    }

    /// Cuts along the middle or along the columns.
    fn halve(&self, axis: Axis, SubProduct { window, tasks }: &SubProduct, slices: &[Slice]) -> Cut {
        let samples = self.samples(window, slices);
        let half = |window| self.sub_product(window, tasks / 2.0);
        let blocks = if axis == Axis::Middle {
            let terms =
                self.middle_halves(window, &samples).map(|middle| half(Window { middle, ..window.clone() }));
            vec![terms.into_iter().flatten().collect()]
        } else {
            let blocks = self
                .column_halves(window, slices, &samples)
                .map(|columns| half(Window { columns, ..window.clone() }));
            blocks.map(Vec::from_iter).into()
        };
        Cut::new(axis, blocks)
    }

    /// Cuts all three ways at the medians of the work. Where the operands are clustered along a
    /// diagonal, those line up, and most of the 8 sub-products are empty or nearly so.
    fn full_cut(&self, SubProduct { window, tasks }: &SubProduct, slices: &[Slice]) -> Cut {
        let mut samples = self.samples(window, slices);
        let first_later = |row: u32| slices.iter().map(|slice| slice.rows.start).find(|&start| start >= row);
        let row_cut = median(&samples, |sample| Some(sample.row), &window.rows);
        let row_halves = halves(&window.rows, first_later(row_cut).unwrap_or(u32::MAX));
        let middle_halves = self.middle_halves(window, &samples);
        let column_halves = self.column_halves(window, slices, &samples);
        samples.retain(|sample| sample.column.is_some());
        let all: f64 = samples.iter().map(|sample| sample.weight).sum();
        let sub_product = |rows: &Range<u32>, middle: &Range<u32>, columns: &Range<u32>| {
            let is_inside = |sample: &&Sample| {
                rows.contains(&sample.row)
                    && middle.contains(&sample.middle)
                    && sample.column.is_some_and(|column| columns.contains(&column))
            };
            // Each gets a little for what was not drawn, and none gets all, so that the recursion ends.
            let inside: f64 = samples.iter().filter(is_inside).map(|sample| sample.weight).sum();
            let share = (inside + 0.125) / (all + 1.0);
            let window = Window { rows: rows.clone(), middle: middle.clone(), columns: columns.clone() };
            self.sub_product(window, tasks * share.min(0.6))
        };
        let mut blocks = Vec::new();
        if slices.iter().max_by_key(|slice| slice.weight).is_some_and(|heaviest| self.is_hub(heaviest)) {
            let terms = |rows| {
                middle_halves.iter().filter_map(|middle| sub_product(rows, middle, &window.columns)).collect()
            };
            let blocks = row_halves.iter().map(terms).collect();
            return Cut { axis: Axis::Full, blocks, is_paired: true };
        }
        for rows in &row_halves {
            for columns in &column_halves {
                blocks.push(
                    middle_halves.iter().filter_map(|middle| sub_product(rows, middle, columns)).collect(),
                );
            }
        }
        Cut::new(Axis::Full, blocks)
    }
}

/// Tells whether the stripes' middles are narrow enough that few can lie across a cut.
fn is_clustered(slices: &[Slice], total: u64) -> bool {
    let width = slices.iter().fold(0..0, |all, slice| hull(&all, &slice.middle)).len();
    let covered: f64 = slices.iter().map(|slice| slice.weight as f64 * slice.middle.len() as f64).sum();
    covered <= 2.0 * MOST_READ_TWICE * total as f64 * width as f64
}

/// The weight of the left factor that the sub-products of a cut read, repeats included.
fn weight_read(cut: &Cut, slices: &[Slice]) -> u64 {
    let read_by = |SubProduct { window, .. }: &SubProduct| -> u64 {
        let is_read = |slice: &&Slice| {
            window.rows.contains(&slice.rows.start) && !meet(&slice.middle, &window.middle).is_empty()
        };
        slices.iter().filter(is_read).map(|slice| slice.weight).sum()
    };
    cut.blocks.iter().flatten().map(read_by).sum()
}

/// Takes all levels of the cut along rows at once, as none of them needs a sum.
fn rows_cut(whole: &SubProduct, slices: &[Slice], total: u64) -> Cut {
    let share = total as f64 / whole.tasks;
    let block = |(range, weight): (Range<usize>, u64)| {
        let rows = slices[range.start].rows.start..slices[range.end - 1].rows.end;
        let tasks = weight as f64 / share;
        let tasks = if range.len() == 1 && tasks >= HEAVY_TASKS { tasks } else { 1.0 };
        vec![SubProduct { window: Window { rows, ..whole.window.clone() }, tasks }]
    };
    let ranges = gather(slices.iter().map(|slice| slice.weight).enumerate(), share.ceil() as u64);
    Cut::new(Axis::Rows, ranges.into_iter().map(block).collect())
}
