//! Compiles a plan into tasks: the choice of tasks for each operator.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use petgraph::graph::NodeIndex;

use super::{
    recursion::{
        algebra::{self, Algebra},
        baseline::Baseline,
        blocks::Blocks,
        stripes,
    },
    search,
    state::{
        options::Strategy,
        run::{Goal, Run},
    },
    values::{
        convert::{self, Forms},
        value::Value,
    },
};
use crate::{
    error::Result,
    matrix::{Backend, SetOp, Storage, block::Block},
    plan::{Lone, Op, Search},
    sched::{Context, Promise},
};

/// Waking a worker takes tens of microseconds, so a plan of less work than this, in grains, stays
/// on the caller's thread until one of its operators turns out to be large.
const GRAINS_WORTH_SHARING: f64 = 40.0;

/// The set of tasks that an operator becomes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// Nothing to compute: the operand is borrowed, and decoded for those who need rows.
    Stored,
    Blocks,
    Stripes,
    Baseline,
    Search,
}

impl Run {
    pub fn method(&self, node: NodeIndex) -> Method {
        let dag = &self.planned().dag;
        let inputs = || dag.inputs(node).into_iter().map(|input| &dag.graph[input]);
        let is_mostly_full = |op: &Op| matches!(*op, Op::Operand(index, _) if self.planned().operands[index as usize].is_mostly_full());
        let all_stored =
            |way| inputs().all(|input| matches!(input.op, Op::Operand(_, transposed) if transposed == way));
        match &dag.graph[node].op {
            Op::Operand(..) => Method::Stored,
            Op::RowsOf(..)
                if self.backend == Backend::Csr || self.settings().strategy == Strategy::Blocks =>
            {
                Method::Stored
            }
            Op::RowsOf(..) | Op::Search(_) => Method::Search,
            Op::Identity(_) | Op::Diagonal(_) | Op::Spread { .. } | Op::Cycles | Op::Meet => Method::Stripes,
            _ if self.backend == Backend::Csr => Method::Baseline,
            _ if self.settings().strategy == Strategy::Blocks => Method::Blocks,
            // An expression's result is a tree, which trees can be merged into without decoding.
            Op::Set(op) if *op != SetOp::Sum || self.planned().graph.is_none() => Method::Blocks,
            // So can labels that are stored the same way round, when no operator needs their rows.
            Op::Set(_) if self.planned().root == Some(node) && [false, true].into_iter().any(all_stored) => {
                Method::Blocks
            }
            // Full blocks multiply without a look at their cells.
            Op::Product(_) if inputs().all(|input| is_mostly_full(&input.op)) => Method::Blocks,
            _ => Method::Stripes,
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
            return search::alone(cx, self, lone, search);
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
        let mut result = Promise::ready(Value::Block(Block::empty(plan.height)));
        for node in plan.dag.needed_by(root) {
            cx.set_group(node.index());
            let inputs: Vec<_> =
                plan.dag.inputs(node).iter().filter_map(|input| forms[input.index()].as_ref()).collect();
            result = self.operator(cx, node, &inputs)?;
            if !self.sizes.is_empty() {
                let run = Arc::clone(self);
                cx.task("measure", result.clone(), move |_, value: Value| {
                    run.sizes[node.index()].store(value.cells(), Relaxed);
                    Ok(())
                });
            }
            let is_label = matches!(plan.dag.graph[node].op, Op::Operand(..)) && plan.graph.is_some();
            forms[node.index()] = Some(Forms::new(result.clone(), node.index(), is_label));
        }
        let Some(result_forms) = &forms[root.index()] else { return Ok(result) };
        Ok(match (&plan.graph, self.backend) {
            #[cfg(feature = "sparql")]
            _ if self.goal == Goal::Rows => {
                convert::wrap(cx, result_forms.rows(cx, self), |rows| Value::Block(Block::from_rows(rows)))
            }
            (Some(_), _) if self.goal == Goal::Materialized => convert::materialize(cx, self, result),
            (Some(_), _) => result,
            (None, Backend::K2) => {
                convert::wrap(cx, Blocks::new(self).encode(cx, result_forms.block(cx, self)), Value::Block)
            }
            (None, Backend::Csr) => convert::wrap(cx, result_forms.csr(cx, self), Value::Csr),
        })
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
            (&(Op::Operand(index, transposed) | Op::RowsOf(index, transposed)), _) => Promise::ready(
                match self
                    .stored(cx, &self.planned().operands[index as usize])?
                    .transposed_if(transposed)
                    .storage
                {
                    Storage::Tree(tree, transposed) => Value::Block(Block::from_tree(tree, transposed)),
                    Storage::Csr(csr) => Value::Csr(csr),
                },
            ),
            (Op::Search(_), _) => search::operator(cx, self, node, inputs),
            (_, Method::Blocks) => self.by_algebra(
                cx,
                Blocks::new(self),
                op,
                inputs.iter().map(|input| input.block(cx, self)),
                Value::Block,
            ),
            (_, Method::Baseline) => self.by_algebra(
                cx,
                Baseline(self.clone()),
                op,
                inputs.iter().map(|input| input.csr(cx, self)),
                Value::Csr,
            ),
            _ => stripes::operator(cx, self, node, inputs.iter().map(|input| input.rows(cx, self)).collect()),
        })
    }

    fn by_algebra<A: Algebra>(
        &self,
        cx: &Context<'_>,
        algebra: A,
        op: &Op,
        inputs: impl Iterator<Item = Promise<A::Matrix>>,
        into_value: fn(A::Matrix) -> Value,
    ) -> Promise<Value> {
        convert::wrap(cx, algebra::operator(cx, algebra, op, inputs.collect()), into_value)
    }
}
