//! Compiles a plan into tasks: the choice of tasks for each operator.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use petgraph::graph::NodeIndex;

use super::{
    recursion::{
        baseline::Baseline,
        closure::{self, Operands},
        output::Output,
        product::{self, Factors, StoredFactor},
        rowwise,
        subtrees::Subtrees,
    },
    search,
    state::{
        options::Strategy,
        run::{Goal, Run},
    },
    values::{
        convert::{self, Forms, Produced},
        value::{Piece, Value},
    },
};
use crate::{
    error::{Error, Result},
    matrix::{
        Backend, SetOp,
        block::Block,
        rows::{self, Rows},
    },
    plan::{Identities, Lone, Op, Planned, Search},
    sched::{Context, Promise},
};

/// Waking a worker takes tens of microseconds, so a plan of less work than this, in grains, stays
/// on the caller's thread until one of its operators turns out to be large.
const GRAINS_WORTH_SHARING: f64 = 16.0;

/// A left factor is decoded by the product's own leaves if it has this many grains…
const GRAINS_WORTH_FUSING: u64 = 4;

/// …and the right one's rows are at most this long, so that its cells tell where the work is.
const LONGEST_FUSED_ROW: f64 = 4.0;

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
            Op::Identity(_) | Op::Diagonal(_) | Op::Spread { .. } | Op::Cycles | Op::Meet => Method::Rows,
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
    fn lone_search(&self) -> Option<(&Lone, &Search)> {
        let plan = self.planned();
        match &plan.dag.graph[plan.root?].op {
            Op::Search(search) if self.sizes.is_empty() => Some((plan.lone.as_ref()?, search)),
            _ => None,
        }
    }

    pub fn first_task(&self) -> &'static str {
        if self.lone_search().is_some() { "search" } else { "plan" }
    }

    /// Adds the tasks of all operators.
    pub fn start(self: &Arc<Self>, cx: &Context<'_>) -> Result<Promise<Value>> {
        let plan = self.planned();
        if let Some((lone, search)) = self.lone_search() {
            return search::single_search(cx, self, lone, search);
        }
        let Some(root) = plan.root else {
            return Ok(Promise::ready(Value::Block(Block::empty(plan.height))));
        };
        if let Some(limit) = plan.limit.filter(|_| plan.lone.is_none())
            && let Some(lines) = search::first_answers(cx, self, limit)?
        {
            return Ok(Promise::ready(Value::from_lines(lines, plan.transposed)));
        }
        if plan.dag.work_for(plan.root) > GRAINS_WORTH_SHARING * self.settings().grain as f64 {
            cx.invite_workers();
        }
        let mut forms: Vec<Option<Forms>> = plan.dag.graph.node_indices().map(|_| None).collect();
        for node in plan.dag.needed_by(root) {
            cx.set_group(node.index());
            let inputs: Vec<_> =
                plan.dag.inputs(node).iter().filter_map(|input| forms[input.index()].as_ref()).collect();
            let op = &plan.dag.graph[node].op;
            let produced = match (op, self.method(node)) {
                (&(Op::Operand(index, transposed) | Op::RowsOf(index, transposed)), Method::Stored) => {
                    self.operand(cx, index, transposed)?.into()
                }
                _ => Produced::Value(self.operator(cx, node, &inputs)?),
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

    fn record_size(self: &Arc<Self>, cx: &Context<'_>, node: NodeIndex, produced: &Produced) {
        match produced {
            _ if self.sizes.is_empty() => {}
            Produced::Lists(stored) => self.sizes[node.index()].store(stored.lists.cells(), Relaxed),
            Produced::Value(value) => {
                let run = Arc::clone(self);
                cx.task("measure", value.clone(), move |_, value: Value| {
                    run.sizes[node.index()].store(value.cells(), Relaxed);
                    Ok(())
                });
            }
        }
    }

    fn operator(
        self: &Arc<Self>,
        cx: &Context<'_>,
        node: NodeIndex,
        inputs: &[&Forms],
    ) -> Result<Promise<Value>> {
        let op = &self.planned().dag.graph[node].op;
        Ok(match (op, self.method(node)) {
            (&Op::RowsOf(index, transposed), Method::Search) => {
                convert::select(cx, self, (index, transposed), inputs[0].rows(cx, self))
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
            (&Op::Product(identity), _) if let Some(left) = self.left_for_leaves(node, inputs[0])? => {
                let output = self.output(node);
                cx.expansion("product", inputs[1].rows(cx, self), move |cx, right| {
                    product::of_stored(cx, &output, left, &right, identity)
                })
            }
            _ => {
                let output = self.output(node);
                let inputs: Vec<_> = inputs.iter().map(|input| input.rows(cx, self)).collect();
                cx.expansion(kind_of(op), inputs, move |cx, inputs: Vec<_>| {
                    on_rows(cx, &output, node, &inputs)
                })
            }
        })
    }

    fn output(self: &Arc<Self>, node: NodeIndex) -> Output {
        let is_answer =
            self.planned().root == Some(node) && self.planned().graph.is_some() && self.goal != Goal::Rows;
        Output { run: Arc::clone(self), goal: is_answer.then_some(self.goal) }
    }

    /// The stored left factor of a product, if the product's leaves are to decode it.
    fn left_for_leaves(&self, product: NodeIndex, left: &Forms) -> Result<Option<StoredFactor>> {
        match (&left.produced, left.tree()) {
            (_, Some(tree)) if self.is_decoded_by_leaves(product, tree.cells()) => {
                Ok(Some(StoredFactor::of_tree(self, &tree)))
            }
            (Produced::Lists(stored), _)
                if self.is_decoded_by_leaves(product, stored.lists.cells())
                    && stored.has_even_bands(self)? =>
            {
                StoredFactor::of_lists(self, stored).map(Some)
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
        Op::Product(_) => "product",
        Op::Cycles => "components",
        Op::Set(_) => "sum",
        _ => "closure",
    }
}

/// Starts the recursion of an operator whose inputs are decoded.
fn on_rows(
    cx: &Context<'_>,
    output: &Output,
    node: NodeIndex,
    inputs: &[Arc<Rows>],
) -> Result<Promise<Value>> {
    let cells = |position: usize| inputs.get(position).map_or(0, |rows| rows.cells);
    cx.note_operands(cells(0), cells(1));
    let input = |position: usize| inputs.get(position).cloned();
    let closure_of = |position: usize| Operands::of(Arc::clone(&inputs[position]));
    match (&output.run.planned().dag.graph[node].op, input(0), input(1)) {
        (&Op::Identity(side), ..) => rowwise::identity(cx, output, side),
        (Op::Diagonal(nodes), ..) => rowwise::diagonal(cx, output, nodes),
        (Op::Cycles, Some(step), _) => rowwise::diagonal(cx, output, &rows::on_cycles(&step, cx.control())?),
        (Op::Meet, Some(left), right) => rowwise::meeting(cx, output, left, right),
        (&Op::Product(identity), Some(left), Some(right)) => {
            product::start(cx, output, Factors { left, right, identity })
        }
        (Op::Closure | Op::Star, _, diagonal) => {
            closure::start(cx, output, Operands { diagonal, ..closure_of(0) })
        }
        (Op::ClosureRows, _, Some(left)) => {
            closure::start(cx, output, closure_of(0).for_columns_of(cx, &left)?)
        }
        (&Op::ClosureThen(identity), _, then) => {
            closure::start(cx, output, Operands { then, identity, ..closure_of(0) })
        }
        (&Op::Spread { star }, Some(start), Some(step)) => closure::spread(cx, output, start, step, star),
        (&Op::ThenClosure(identity), Some(start), _) => {
            closure::after(cx, output, start, Operands { then: input(2), identity, ..closure_of(1) })
        }
        (Op::Set(SetOp::Sum), ..) => rowwise::sum(cx, output, inputs.to_vec()),
        _ => Err(Error::Internal("an operator has no kernel for decoded inputs")),
    }
}
