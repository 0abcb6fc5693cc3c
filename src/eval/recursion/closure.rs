//! A closure as tasks: the phases A′ and A″.
//!
//! Take a set of nodes that no edge leaves, and number it first. One quadrant is then empty, and
//! two steps of the paper's recursion are left:
//!
//! ```text
//! A = | A₀  0  |      A′: A₀⁺      A″: A₃* × (A₃ + A₂ × A₀*)
//!     | A₂  A₃ |
//! ```
//!
//! The set is all that a sample of the edges leads to, so it has what most rows reach: the top of a
//! hierarchy, or a giant component. A″ is cut along its rows, and each leaf does its products and
//! sums in one pass over components. Leaves also read the rows that others have finished.
//!
//! A′ is one task, unless it meets a giant component. Many tasks then explore that (`giant`), and A′ starts again
//! with its rows known.
//!
//! A scattered matrix is packed first, and each leaf unpacks its own result. If the graph turns out
//! to be deep, the tasks give up, and there is no value.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use super::{
    cut::scrambled,
    giant,
    output::{Made, Output},
    product::{self, Factors},
};
use crate::{
    error::Result,
    eval::state::run::Goal,
    eval::values::{
        convert::wrap,
        parts::{cut, cut_for, cut_rows, fan_out_then, labelled, part, stack},
        value::Value,
    },
    matrix::rows::{
        self, Allowance, Closed, Closure, ClosureLeaf, Factor, FirstPhase, Giant, Packing, Rows, STRIPE_ROWS,
        UsedNodes,
    },
    plan::Identities,
    sched::{Context, Label, Promise},
};

/// The edges whose ends A′ starts from. More leave less for the leaves of A″ to compute twice, and
/// make the one task of A′ longer.
const SAMPLED_EDGES: usize = 32;

/// A graph is deep if its rows have more cells for each edge than the grain over this: 256 by
/// default. Runs cost several times what cells do, so they pay only for long rows.
const GRAIN_PER_DEEP_CELL: u64 = 32;

/// If every cell will be expanded, a factor after the closure raises that by the length of its rows,
/// up to this many times.
const MOST_CELLS_PER_NODE: u64 = 16;

/// Besides, a task may write the grain over this for each cell of the operands, as the few rows at
/// the top of a hierarchy do: 4 by default.
const GRAIN_PER_OPERAND_CELL: u64 = 2048;

/// And it may always write this many grains, which is less than condensing a graph would cost.
const FREE_GRAINS: u64 = 32;

/// A scattered matrix is packed if it has more stripes than the grain over this: 256 by default.
/// Fewer stay in the cache as they are.
const GRAIN_PER_PACKED_STRIPE: u64 = 32;

/// A component counts as giant with more than `grain / GRAIN_PER_SEED_NODE` nodes: 2,048 by default.
const GRAIN_PER_SEED_NODE: u64 = 4;

/// The matrices of a [`Closure`].
pub(super) struct Operands {
    pub step: Arc<Rows>,
    pub then: Option<Arc<Rows>>,
    /// Of `step` and of `then`.
    pub identity: Identities,
    pub only: Option<Arc<Rows>>,
    pub diagonal: Option<Arc<Rows>>,
}

impl Operands {
    pub fn of(step: Arc<Rows>) -> Self {
        Self { step, then: None, identity: Identities::default(), only: None, diagonal: None }
    }

    /// Leaves out the rows that are not columns of `left`, unless a pass over that, on one thread, is
    /// unlikely to pay: it is large, and leads to many rows.
    pub fn for_columns_of(self, cx: &Context<'_>, left: &Rows) -> Result<Self> {
        let leads_to_few = || {
            let mut reached = sampled_columns(left);
            reached.retain(|&row| !self.step.row(row).is_empty());
            reached.sort_unstable();
            reached.dedup();
            reached.len() <= SAMPLED_EDGES / 4
        };
        let is_worth_a_pass =
            left.weight <= self.step.weight / 2 || (left.weight <= 4 * self.step.weight && leads_to_few());
        if !is_worth_a_pass {
            return Ok(self);
        }
        let mut wanted = rows::distinct_columns(left, cx.control())?.as_slice().to_vec();
        wanted.retain(|&row| !self.step.row(row).is_empty());
        let only = Rows::new(self.step.height, rows::diagonal(&wanted, cx.control())?);
        Ok(Self { only: Some(Arc::new(only)), ..self })
    }

    /// About how many cells a row gets for each node that it reaches. Rows that are long by this are
    /// no sign of a deep graph, and expanding them from runs would gain nothing.
    fn cells_per_node(&self) -> u64 {
        self.then.as_ref().map_or(1, |then| (then.cells / then.occupied.max(1)).clamp(1, MOST_CELLS_PER_NODE))
    }

    fn closure(&self) -> Closure<'_> {
        Closure {
            step: Factor { rows: &self.step, identity: self.identity.left },
            then: self.then.as_ref().map(|rows| Factor { rows, identity: self.identity.right }),
            only: self.only.as_deref(),
            diagonal: self.diagonal.as_deref(),
        }
    }

    /// The ends of edges from all over the graph, or some of the wanted rows.
    fn sample(&self) -> Vec<u32> {
        sampled_columns(self.only.as_ref().unwrap_or(&self.step))
    }
}

fn sampled_columns(rows: &Rows) -> Vec<u32> {
    let stripes: Vec<_> = rows.stripes().collect();
    let pick = |nth: usize| {
        let stripe = stripes.get(nth * stripes.len() / SAMPLED_EDGES)?;
        Some(stripe.pick(scrambled(nth as u64)))
    };
    (0..SAMPLED_EDGES).filter_map(pick).collect()
}

/// The same operands, with their nodes side by side.
struct Packed {
    operands: Operands,
    packing: Arc<Packing>,
}

/// What the tasks of one closure share.
struct Tasks {
    operands: Operands,
    packed: Option<Packed>,
    /// The factor that the closure is multiplied by, on its left.
    start: Option<Arc<Rows>>,
    /// The steps that that product may take.
    most_steps: u64,
    output: Output,
    allowance: Allowance,
    /// Set by the first task that outgrows its allowance. Those that have not started then do not.
    is_deep: AtomicBool,
}

pub(super) fn start(cx: &Context<'_>, output: &Output, operands: Operands) -> Result<Promise<Option<Value>>> {
    Tasks::new(output, operands, None, u64::MAX).begin(cx)
}

/// Computes `start` times a closure.
pub(super) fn after(
    cx: &Context<'_>,
    output: &Output,
    start: Arc<Rows>,
    operands: Operands,
    most_steps: u64,
) -> Result<Promise<Option<Value>>> {
    let operands = operands.for_columns_of(cx, &start)?;
    Tasks::new(output, operands, Some(start), most_steps).begin(cx)
}

/// Computes `start` times a closure by a search from each row. If those turn out long, they have
/// so much in common that closing what they reach is quicker.
pub(super) fn spread(
    cx: &Context<'_>,
    output: &Output,
    start: Arc<Rows>,
    step: Arc<Rows>,
    star: bool,
    most_steps: u64,
) -> Result<Promise<Option<Value>>> {
    let ranges = cut_rows(&output.run, "spread", &start, 8.0);
    if ranges.len() > 1 {
        cx.note_cut("rows");
    }
    let allowance = allowance(output, step.weight, 1);
    let search = {
        let output = output.clone();
        let start = Arc::clone(&start);
        let step = Arc::clone(&step);
        let is_deep = AtomicBool::new(false);
        move |cx: &Context<'_>, range| {
            let step = Factor { rows: &step, identity: star };
            if !is_deep.load(Relaxed)
                && let Some(stripes) = rows::spread(&start, step, range, allowance, cx.control())?
            {
                return output.part(cx, stripes).map(Some);
            }
            is_deep.store(true, Relaxed);
            Ok(None)
        }
    };
    let output = output.clone();
    fan_out_then(cx, ranges, search, move |cx, parts| match parts.into_iter().collect() {
        Some(all) => Ok(wrap(cx, output.value(cx, all)?, Some)),
        None => {
            let identity = Identities { left: star, right: false };
            after(cx, &output, start, Operands { identity, ..Operands::of(step) }, most_steps)
        }
    })
}

/// What a task may write, given the weight of the operands and the cells that a node brings to a row.
fn allowance(output: &Output, weight: u64, cells_per_node: u64) -> Allowance {
    let grain = output.run.settings().grain;
    Allowance {
        per_edge: (grain / GRAIN_PER_DEEP_CELL).saturating_mul(cells_per_node).min(u32::MAX.into()),
        besides: grain
            .saturating_mul(FREE_GRAINS)
            .saturating_add(weight.saturating_mul(grain / GRAIN_PER_OPERAND_CELL)),
    }
}

impl Tasks {
    fn new(output: &Output, operands: Operands, start: Option<Arc<Rows>>, most_steps: u64) -> Self {
        let weight = operands.step.weight + operands.then.as_ref().map_or(0, |then| then.weight);
        let cells_per_node = if output.is_expanded { operands.cells_per_node() } else { 1 };
        // Runs save nothing if the next operator expands every one of them.
        let allowance = match output.goal.is_some()
            || !output.is_expanded
            || start.is_some()
            || operands.only.is_some()
        {
            true => allowance(output, weight, cells_per_node),
            false => Allowance::UNLIMITED,
        };
        Self {
            operands,
            packed: None,
            start,
            most_steps,
            output: output.clone(),
            allowance,
            is_deep: AtomicBool::new(false),
        }
    }

    /// Packs the operands if that pays, and then goes on to the phases.
    fn begin(self, cx: &Context<'_>) -> Result<Promise<Option<Value>>> {
        let Operands { step, then, only, diagonal, .. } = &self.operands;
        let run = &self.output.run;
        let is_large = step.stripe_count > run.settings().grain / GRAIN_PER_PACKED_STRIPE;
        // A second matrix has rows and columns of its own, and a few wanted rows reach few others.
        let reads_step_alone = then.is_none() && diagonal.is_none() && only.is_none();
        if !(is_large && reads_step_alone && step.is_scattered()) {
            return Arc::new(self).expand(cx);
        }
        cx.note_cut("packed");
        let used = Arc::new(UsedNodes::new(step, cx.control())?);
        let ranges = cut_for(run, [Some(step)], 1.0);
        let mark = {
            let (used, step) = (Arc::clone(&used), Arc::clone(step));
            move |cx: &Context<'_>, (range, _)| Ok(used.mark(&step, range, cx.control())?)
        };
        fan_out_then(cx, labelled("pack", ranges), mark, move |cx, _| self.number(cx, used))
    }

    fn number(self, cx: &Context<'_>, used: Arc<UsedNodes>) -> Result<Promise<Option<Value>>> {
        let weights = used.page_weights();
        let ranges = cut(&self.output.run, 0..weights.len(), 1.0, |page| weights[page]);
        let list = {
            let used = Arc::clone(&used);
            move |cx: &Context<'_>, (pages, _)| Ok(Arc::new(used.list(pages, cx.control())?))
        };
        fan_out_then(cx, labelled("pack", ranges), list, move |cx, lists| {
            let lists: Vec<_> = lists.iter().map(|list| list.as_slice()).collect();
            self.pack(cx, Arc::new(Packing::of(used, &lists, cx.control())?))
        })
    }

    fn pack(self, cx: &Context<'_>, packing: Arc<Packing>) -> Result<Promise<Option<Value>>> {
        let step = &self.operands.step;
        let ranges = cut(&self.output.run, packing.extent(), 16.0, |_| STRIPE_ROWS as u64);
        let pack = {
            let packing = Arc::clone(&packing);
            let (step, run) = (Arc::clone(step), Arc::clone(&self.output.run));
            move |cx: &Context<'_>, (range, _)| Ok(part(&run, packing.pack(&step, range, cx.control())?))
        };
        fan_out_then(cx, labelled("pack", ranges), pack, move |cx, parts| {
            let step = Rows::concat(self.operands.step.height, parts);
            let operands = Operands { identity: self.operands.identity, ..Operands::of(step) };
            Arc::new(Self { packed: Some(Packed { operands, packing }), ..self }).expand(cx)
        })
    }

    /// What the phases read.
    fn of_phases(&self) -> &Operands {
        self.packed.as_ref().map_or(&self.operands, |packed| &packed.operands)
    }

    fn expand(self: Arc<Self>, cx: &Context<'_>) -> Result<Promise<Option<Value>>> {
        let Operands { step, then, identity, only, diagonal } = self.of_phases();
        let passed_on = diagonal.as_ref().or(then.as_ref().filter(|_| identity.left));
        let growth = if only.is_some() { 16.0 } else { 4.0 };
        let ranges = cut_for(&self.output.run, [Some(only.as_ref().unwrap_or(step)), passed_on], growth);
        if ranges.len() < 2 {
            let parts =
                ranges.into_iter().map(|(range, _)| self.leaf(cx, range, None)).collect::<Result<_>>()?;
            return self.finish(cx, parts);
        }
        cx.note_cut("A′ and A″");
        let first = Arc::clone(&self).first_phase(cx, Promise::ready(None));
        Ok(cx.expansion("closure", first, move |cx, closed| {
            if self.is_deep.load(Relaxed) {
                return self.finish(cx, Vec::new());
            }
            let tasks = Arc::clone(&self);
            let leaf = move |cx: &Context<'_>, (range, weight)| {
                cx.note_operands(weight, 0);
                tasks.leaf(cx, range, Some(&closed))
            };
            fan_out_then(cx, labelled("closure A″", ranges), leaf, move |cx, parts| self.finish(cx, parts))
        }))
    }

    fn first_phase(
        self: Arc<Self>,
        cx: &Context<'_>,
        giant: Promise<Option<Arc<Giant>>>,
    ) -> Promise<Arc<Closed>> {
        cx.expansion(Label { depth: 1, .."closure A′".into() }, giant, move |cx, giant| {
            let (operands, run) = (self.of_phases(), &self.output.run);
            // With a factor after the closure, a component's row is not the nodes that it reaches.
            let seed_len = match giant.is_none() && operands.then.is_none() && Giant::suits(&operands.step) {
                true => (run.settings().grain / GRAIN_PER_SEED_NODE).max(1) as usize,
                false => usize::MAX,
            };
            let closed = Arc::new(Closed::new(&operands.step, giant, cx.control())?);
            let ended = ClosureLeaf::new(operands.closure(), Some(&closed), self.allowance, cx.control())?
                .close(&operands.sample(), seed_len)?;
            match ended {
                FirstPhase::Closed { cells } => cx.note_result(cells),
                FirstPhase::Deep => self.is_deep.store(true, Relaxed),
                FirstPhase::Giant { seed } => {
                    let giant = giant::explore(cx, run, &operands.step, &seed)?;
                    return Ok(self.first_phase(cx, wrap(cx, giant, Some)));
                }
            }
            Ok(Promise::ready(closed))
        })
    }

    /// Where the closure's own stripes go.
    fn closure_output(&self) -> Output {
        if self.start.is_some() { Output::operand(&self.output.run) } else { self.output.clone() }
    }

    fn leaf(&self, cx: &Context<'_>, stripes: Range<usize>, closed: Option<&Closed>) -> Result<Made> {
        if !self.is_deep.load(Relaxed)
            && let Some(stripes) =
                ClosureLeaf::new(self.of_phases().closure(), closed, self.allowance, cx.control())?
                    .compute(stripes)?
        {
            let output = self.closure_output();
            return match self.packed.as_ref().filter(|_| output.goal != Some(Goal::Count)) {
                Some(Packed { packing, .. }) => output.part(cx, packing.unpack(&stripes, cx.control())?),
                None => output.part(cx, stripes),
            };
        }
        self.is_deep.store(true, Relaxed);
        Ok(Made::default())
    }

    fn finish(&self, cx: &Context<'_>, parts: Vec<Made>) -> Result<Promise<Option<Value>>> {
        if self.is_deep.load(Relaxed) {
            return Ok(Promise::ready(None));
        }
        let all = Made::from_iter(parts);
        let output = self.output.clone();
        let (start, most_steps) = (self.start.clone(), self.most_steps);
        let Operands { then, identity, .. } = &self.operands;
        let identity = Identities { left: false, right: identity.left && (then.is_none() || identity.right) };
        let Some(left) = start else { return Ok(wrap(cx, output.value(cx, all)?, Some)) };
        let right = stack(cx, &output.run, all.parts, rows::join_stripes)?;
        Ok(cx.expansion("product", right, move |cx, right| {
            product::start(cx, &output, Factors { left, right, identity }, most_steps)
        }))
    }
}
