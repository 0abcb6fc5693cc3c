//! Compiles a plan into tasks: the choice of tasks for each operator.
//!
//! Operators are compiled after their inputs, and each gives a promise of its result. Its [`Method`] says in which
//! form it reads those, and [`Forms`] converts each result once for all its readers. Nothing is decoded or computed here.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use petgraph::graph::NodeIndex;

use super::{
    recursion::{
        baseline::Baseline,
        diagonals,
        output::Output,
        product::{self, StoredFactor},
        regular::{self, is_regular},
        squares::{self, Source},
        subtrees::Subtrees,
    },
    search,
    state::{
        options::Strategy,
        run::{DEFERRED_SIZE, Goal, Run},
    },
    values::{
        convert::{self, Forms, Produced},
        deferrable::{Deferrable, force},
        value::{Piece, Value},
    },
};
use crate::{
    error::{Error, Result},
    matrix::{Backend, SetOp, block::Block},
    plan::{Identities, Op, Planned, Search, SingleSearch},
    sched::{Context, Promise},
};

/// Waking a worker takes tens of microseconds, so a plan of less work than this, in grains, stays
/// on the caller's thread until one of its operators turns out to be large.
const GRAINS_WORTH_SHARING: f64 = 16.0;

/// A left factor is decoded by the product's own leaves if it has this many grains…
const GRAINS_WORTH_FUSING: u64 = 4;

/// …and the right one's rows are at most this long, so that its cells tell where the work is.
const LONGEST_FUSED_ROW: f64 = 4.0;

/// A product is cut into squares at once if its right factor, decoded, is estimated at this many times the memory limit.
const SURELY_TOO_LARGE: f64 = 1.25;

/// After a run has outgrown the limit, it is cut so if its factors are estimated at this share of that.
const PROBABLY_TOO_LARGE: f64 = 0.4;

/// Whether a plan has been run before.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Attempt {
    First,
    AfterMemoryLimit,
}

/// The form in which an operator reads its inputs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// Nothing to compute: the operand is borrowed, and decoded for those who need rows.
    Stored,
    Subtrees,
    Rows,
    Baseline,
    Search,
}

impl Run {
    pub fn method(&self, node: NodeIndex) -> Method {
        let dag = &self.planned().dag;
        let inputs = || dag.inputs(node).into_iter().map(|input| &dag.graph[input]);
        let size = |index: u32| self.planned().operands[index as usize].edges.size();
        let is_mostly_full = |op: &Op| matches!(*op, Op::Operand(index, _) if size(index).is_mostly_full());
        let all_stored = |direction| {
            let is_tree = |op: &Op| matches!(*op, Op::Operand(index, transposed) if transposed == direction && size(index).signatures > 0);
            inputs().all(|input| is_tree(&input.op))
        };
        match &dag.graph[node].op {
            Op::Operand(..) => Method::Stored,
            Op::RowsOf(..) if self.backend == Backend::Csr => Method::Stored,
            Op::RowsOf(..) | Op::Search(_) => Method::Search,
            Op::Identity(_)
            | Op::Diagonal(_)
            | Op::Passing(_)
            | Op::Spread { .. }
            | Op::Cycles
            | Op::Meet => Method::Rows,
            _ if self.backend == Backend::Csr => Method::Baseline,
            // An expression's result is a tree, which trees can be merged into without decoding.
            Op::Set(op) if *op != SetOp::Sum || self.planned().graph.is_none() => Method::Subtrees,
            // So can labels that are stored as trees the same way round, when no operator needs their rows.
            Op::Set(_) if self.planned().root == Some(node) && [false, true].into_iter().any(all_stored) => {
                Method::Subtrees
            }
            // Full blocks multiply without a look at their cells.
            Op::Product(_) if inputs().all(|input| is_mostly_full(&input.op)) => Method::Subtrees,
            _ => Method::Rows,
        }
    }

    /// The search that is the whole plan, unless its size is to be recorded like any operator's.
    fn whole_search(&self) -> Option<(&SingleSearch, &Search)> {
        let plan = self.planned();
        match &plan.dag.graph[plan.root?].op {
            Op::Search(search) if self.sizes.is_empty() => Some((plan.single.as_ref()?, search)),
            _ => None,
        }
    }

    pub fn first_task(&self) -> &'static str {
        if self.whole_search().is_some() { "search" } else { "plan" }
    }

    /// Adds the tasks of all operators.
    pub fn start(self: &Arc<Self>, cx: &Context<'_>, attempt: Attempt) -> Result<Promise<Value>> {
        let plan = self.planned();
        if let Some((single, search)) = self.whole_search() {
            return search::single_search(cx, self, single, search);
        }
        let Some(root) = plan.root else {
            return Ok(Promise::ready(Value::Block(Block::empty(plan.height))));
        };
        if let Some(limit) = plan.limit.filter(|_| plan.single.is_none())
            && let Some(lines) = search::first_answers(cx, self, limit)?
        {
            return Ok(Promise::ready(Value::from_lines(lines, plan.transposed)));
        }
        if plan.dag.work_for(plan.root) > GRAINS_WORTH_SHARING * self.settings().grain as f64 {
            cx.invite_workers();
        }
        let mut forms: Vec<Option<Forms>> = plan.dag.graph.node_indices().map(|_| None).collect();
        let is_expanded = self.expanded(root);
        for node in plan.dag.needed_by(root) {
            cx.set_group(node.index());
            let inputs: Vec<_> =
                plan.dag.inputs(node).iter().filter_map(|input| forms[input.index()].as_ref()).collect();
            let op = &plan.dag.graph[node].op;
            let produced = match (op, self.method(node)) {
                (&(Op::Operand(index, transposed) | Op::RowsOf(index, transposed)), Method::Stored) => {
                    self.operand(cx, index, transposed)?.into()
                }
                (&Op::Product(identity), Method::Rows)
                    if let Some(cuts) = self.cuts_to_fit(node, attempt) =>
                {
                    let output = self.output(node, true);
                    let sources = (self.source(cx, inputs[0]), self.source(cx, inputs[1]));
                    Produced::Value(cx.expansion("product", sources, move |cx, (left, right)| {
                        Ok(squares::start(cx, output, [left, right], identity, cuts))
                    }))
                }
                (op, Method::Rows) if is_regular(op) => {
                    self.regular(cx, node, self.output(node, is_expanded[node.index()]), &inputs)?
                }
                _ => Produced::Value(self.operator(cx, node, &inputs)),
            };
            self.record_size(cx, node, &produced);
            let is_label = matches!(op, Op::Operand(..)) && plan.graph.is_some();
            forms[node.index()] = Some(Forms::new(produced, node.index(), is_label));
        }
        let result = forms[root.index()].as_ref().ok_or(Error::Internal("a plan's root was not compiled"))?;
        Ok(match (&plan.graph, self.backend) {
            _ if self.goal == Goal::Rows => {
                convert::wrap(cx, result.rows(cx, self), |rows| Value::Block(Block::from_rows(rows)))
            }
            (Some(_), _) if self.goal == Goal::Materialized => {
                convert::materialize(cx, self, result.value(cx, self))
            }
            (Some(_), _) => match &result.produced {
                Produced::Lists(stored) if self.goal == Goal::Count => {
                    Promise::ready(Value::Pieces(vec![Piece::Counted(stored.lists.cells())]))
                }
                _ => result.value(cx, self),
            },
            (None, Backend::K2) => {
                convert::wrap(cx, Subtrees::new(self).encode(cx, result.block(cx, self)), Value::Block)
            }
            (None, Backend::Csr) => convert::wrap(cx, result.csr(cx, self), Value::Csr),
        })
    }

    /// For each operator, whether something will need each of its cells.
    fn expanded(&self, root: NodeIndex) -> Vec<bool> {
        let Planned { dag, graph, .. } = self.planned();
        let mut is_expanded = vec![false; dag.graph.node_count()];
        is_expanded[root.index()] = graph.is_none() || matches!(self.goal, Goal::Materialized | Goal::Rows);
        for node in dag.needed_by(root) {
            let takes_formulas =
                self.method(node) == Method::Rows || matches!(dag.graph[node].op, Op::RowsOf(..));
            dag.inputs(node).iter().for_each(|input| is_expanded[input.index()] |= !takes_formulas);
        }
        is_expanded
    }

    fn record_size(self: &Arc<Self>, cx: &Context<'_>, node: NodeIndex, produced: &Produced) {
        match produced {
            _ if self.sizes.is_empty() => {}
            Produced::Lists(stored) => self.sizes[node.index()].store(stored.lists.cells(), Relaxed),
            Produced::Deferrable(result) => {
                let run = Arc::clone(self);
                cx.task("measure", result.clone(), move |_, result| {
                    let cells = match result {
                        Deferrable::Computed { value, .. } => value.cells(),
                        Deferrable::Deferred(_) => DEFERRED_SIZE,
                    };
                    run.sizes[node.index()].store(cells, Relaxed);
                    Ok(())
                });
            }
            Produced::Value(value) => {
                let run = Arc::clone(self);
                cx.task("measure", value.clone(), move |_, value: Value| {
                    run.sizes[node.index()].store(value.cells(), Relaxed);
                    Ok(())
                });
            }
        }
    }

    fn operator(self: &Arc<Self>, cx: &Context<'_>, node: NodeIndex, inputs: &[&Forms]) -> Promise<Value> {
        let op = &self.planned().dag.graph[node].op;
        match (op, self.method(node)) {
            (&Op::RowsOf(index, transposed), Method::Search) => {
                convert::select(cx, self, (index, transposed), inputs[0].deferrable(cx, self))
            }
            (Op::Search(_), _) => search::operator(cx, self, node, inputs),
            (_, Method::Subtrees) => {
                let inputs = inputs.iter().map(|input| input.block(cx, self)).collect();
                convert::wrap(cx, Subtrees::new(self).operator(cx, op, inputs), Value::Block)
            }
            (_, Method::Baseline) => {
                let inputs = inputs.iter().map(|input| input.csr(cx, self)).collect();
                convert::wrap(cx, Baseline(Arc::clone(self)).operator(cx, op, inputs), Value::Csr)
            }
            _ => {
                let output = self.output(node, true);
                let inputs: Vec<_> = inputs.iter().map(|input| input.deferrable(cx, self)).collect();
                let op = op.clone();
                cx.expansion(kind_of(&op), inputs, move |cx, inputs| diagonals::apply(cx, output, op, inputs))
            }
        }
    }

    /// Adds the tasks of a sum, a product or a closure of decoded inputs.
    fn regular(
        self: &Arc<Self>,
        cx: &Context<'_>,
        node: NodeIndex,
        output: Output,
        inputs: &[&Forms],
    ) -> Result<Produced> {
        let (op, goal) = (self.planned().dag.graph[node].op.clone(), output.goal);
        let result = match op {
            Op::Product(identity) if let Some(left) = self.left_for_leaves(node, inputs[0])? => {
                let (stored, is_label) = (inputs[0].produced.clone(), inputs[0].is_label);
                cx.expansion("product", inputs[1].deferrable(cx, self), move |cx, right: Deferrable| {
                    if let Some(rows) = right.rows(&output.run, cx.control())?
                        && matches!(right, Deferrable::Computed { origin: None, .. })
                        && !left.may_take_more_steps_than(
                            regular::most_steps(&output, left.weight + rows.weight),
                            &rows,
                        )
                    {
                        let value = product::of_stored(cx, &output, left, &rows, identity)?;
                        return Ok(convert::wrap(cx, value, Deferrable::of_value));
                    }
                    Ok(cx.expansion("product", stored.rows(cx, &output.run, is_label), move |cx, left| {
                        regular::apply(cx, output, op, vec![Deferrable::of_rows(left), right])
                    }))
                })
            }
            _ => {
                let inputs: Vec<_> = inputs.iter().map(|input| input.deferrable(cx, self)).collect();
                cx.expansion(kind_of(&op), inputs, move |cx, inputs| regular::apply(cx, output, op, inputs))
            }
        };
        Ok(if goal.is_some() {
            Produced::Value(force(cx, self, goal, result))
        } else {
            Produced::Deferrable(result)
        })
    }

    fn output(self: &Arc<Self>, node: NodeIndex, is_expanded: bool) -> Output {
        let is_answer =
            self.planned().root == Some(node) && self.planned().graph.is_some() && self.goal != Goal::Rows;
        Output { run: Arc::clone(self), goal: is_answer.then_some(self.goal), is_expanded }
    }

    /// How often to cut a product into squares at first, if the labels that it would decode do not fit in memory.
    fn cuts_to_fit(&self, product: NodeIndex, attempt: Attempt) -> Option<u32> {
        let Planned { dag, operands, graph, shape, .. } = self.planned();
        graph.as_ref()?;
        let bytes_of = |input: &NodeIndex| match dag.graph[*input].op {
            // The rows of a full block share their columns, so a tree's cells say little of its decoded size.
            Op::Operand(index, transposed) if !operands[index as usize].edges.size().is_mostly_full() => {
                let stats = operands[index as usize].edges.size().transposed_if(transposed).stats;
                squares::decoded_bytes(stats.cells, stats.rows.into(), shape.0.into())
            }
            _ => 0,
        };
        let inputs = dag.inputs(product);
        let (left, right) = (bytes_of(&inputs[0]), bytes_of(&inputs[1]));
        let limit = self.settings().memory_limit as f64;
        let is_too_large = match attempt {
            Attempt::First => right as f64 > SURELY_TOO_LARGE * limit,
            Attempt::AfterMemoryLimit => (left + right) as f64 > PROBABLY_TOO_LARGE * limit,
        };
        squares::first_cuts(self.settings(), left.max(right)).filter(|_| is_too_large)
    }

    /// Tells whether a second attempt would cut a product into squares that the first did not.
    pub fn may_fit_in_squares(&self) -> bool {
        let Planned { dag, root, .. } = self.planned();
        root.iter().flat_map(|&root| dag.needed_by(root)).any(|node| {
            matches!((&dag.graph[node].op, self.method(node)), (Op::Product(_), Method::Rows))
                && self.cuts_to_fit(node, Attempt::First).is_none()
                && self.cuts_to_fit(node, Attempt::AfterMemoryLimit).is_some()
        })
    }

    /// A factor of a product that is cut into squares.
    fn source(self: &Arc<Self>, cx: &Context<'_>, factor: &Forms) -> Promise<Source> {
        match (&factor.produced, factor.tree()) {
            (_, Some(tree)) => Promise::ready(Source::Tree(tree)),
            (Produced::Lists(lists), _) => Promise::ready(Source::Lists(lists.clone())),
            _ => convert::wrap(cx, factor.rows(cx, self), Source::Decoded),
        }
    }

    /// The stored left factor of a product, if the product's leaves are to decode it.
    fn left_for_leaves(&self, product: NodeIndex, left: &Forms) -> Result<Option<StoredFactor>> {
        let dag = &self.planned().dag;
        let estimate = dag.graph[dag.inputs(product)[0]].estimate;
        let is_function = estimate.cells == estimate.rows;
        match (&left.produced, left.tree()) {
            (_, Some(tree)) if self.is_decoded_by_leaves(product, tree.cells()) => {
                Ok(Some(StoredFactor::of_tree(self, &tree, is_function)))
            }
            (Produced::Lists(stored), _) if self.is_decoded_by_leaves(product, stored.lists.cells()) => {
                StoredFactor::of_lists(self, stored, is_function).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Tells whether a product had better not have its left factor decoded beforehand: nothing else
    /// would read those rows, not even a later query.
    fn is_decoded_by_leaves(&self, product: NodeIndex, left_cells: u64) -> bool {
        let Planned { dag, root, .. } = self.planned();
        let inputs = dag.inputs(product);
        let right = dag.graph[inputs[1]].estimate;
        let reads = || root.iter().flat_map(|&root| dag.needed_by(root)).flat_map(|node| dag.inputs(node));
        self.settings().strategy == Strategy::Auto
            && matches!(dag.graph[product].op, Op::Product(Identities { left: false, .. }))
            && left_cells / GRAINS_WORTH_FUSING >= self.settings().grain
            && right.cells <= LONGEST_FUSED_ROW * right.rows
            && !self.shared.cache.admits(left_cells.saturating_mul(4))
            && reads().filter(|&input| input == inputs[0]).count() == 1
    }
}

/// The name of an operator's first task.
fn kind_of(op: &Op) -> &'static str {
    match op {
        Op::Identity(_) | Op::Diagonal(_) | Op::Meet => "diagonal",
        Op::Passing(_) => "test",
        Op::Product(_) => "product",
        Op::Cycles => "components",
        Op::Set(_) => "sum",
        _ => "closure",
    }
}
