//! Adding operators to a plan's DAG, each in the cheapest form that its inputs allow.

use petgraph::graph::NodeIndex;

use super::{
    dag::{Dag, Op},
    estimate::Estimate,
    term::{Identities, Operand},
};
use crate::{matrix::SetOp, sort::CompactSort};

/// A lowered term: its operator, or none for the empty matrix, and whether the identity must be added to that.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Lowered {
    pub node: Option<NodeIndex>,
    pub identity: bool,
}

impl From<NodeIndex> for Lowered {
    fn from(node: NodeIndex) -> Self {
        Self { node: Some(node), identity: false }
    }
}

pub(super) struct Lowering<'a> {
    pub dag: Dag,
    pub operands: &'a [Operand],
    /// The side of the whole result.
    pub side: u32,
    /// If false: no searches, no fusion, and products from left to right.
    pub optimize: bool,
    /// The test that keeps avoided nodes off the path. Estimates assume that all nodes pass it, and that half of them
    /// pass any other test.
    pub avoiding: Option<u32>,
}

impl Lowering<'_> {
    pub fn estimate(&self, node: NodeIndex) -> Estimate {
        self.dag.graph[node].estimate
    }

    pub fn diagonal(&mut self, op: Op) -> NodeIndex {
        let size = match &op {
            Op::Diagonal(nodes) => nodes.len(),
            Op::Identity(side) => *side as usize,
            Op::Passing(test) if self.avoiding == Some(*test) => self.side as usize,
            Op::Passing(_) => self.side as usize / 2,
            _ => 0,
        };
        self.dag.add(op, vec![], Estimate::diagonal(size))
    }

    pub fn with_identity(&mut self, value: Lowered, identity: &Op) -> Option<NodeIndex> {
        let identity = value.identity.then(|| self.diagonal(identity.clone()));
        if let Some((closure, diagonal)) = value.node.zip(identity)
            && self.optimize
            && self.dag.graph[closure].op == Op::Closure
        {
            let sum = Estimate::sum([self.estimate(closure), self.estimate(diagonal)]);
            let estimate = Estimate { work: self.estimate(closure).work + sum.work, ..sum };
            return Some(self.dag.add(Op::Star, vec![self.dag.inputs(closure)[0], diagonal], estimate));
        }
        self.sum(&[value, Lowered { node: identity, identity: false }]).node
    }

    pub fn sum(&mut self, values: &[Lowered]) -> Lowered {
        let mut inputs: Vec<_> = values.iter().filter_map(|value| value.node).collect();
        inputs.compact_sort();
        inputs.dedup();
        let estimate = Estimate::sum(inputs.iter().map(|&input| self.estimate(input)));
        let node = if inputs.len() > 1 {
            Some(self.dag.add(Op::Set(SetOp::Sum), inputs, estimate))
        } else {
            inputs.pop()
        };
        Lowered { node, identity: values.iter().any(|value| value.identity) }
    }

    pub fn product(&mut self, left: Lowered, right: Lowered) -> Lowered {
        let node = match (left.node, right.node) {
            (Some(a), Some(b)) => {
                Some(self.multiply(a, b, Identities { left: left.identity, right: right.identity }))
            }
            (a, b) => a.filter(|_| right.identity).or(b.filter(|_| left.identity)),
        };
        Lowered { node, identity: left.identity && right.identity }
    }

    fn multiply(&mut self, left: NodeIndex, right: NodeIndex, identity: Identities) -> NodeIndex {
        let estimate = self.estimate(left).product(self.estimate(right), identity);
        if !self.optimize || identity.left {
            return self.dag.add(Op::Product(identity), vec![left, right], estimate);
        }
        // Fused with its left factor, a closure can skip the rows that are not needed, which keeps a deep one small.
        let fused = match self.dag.graph[right].op {
            Op::Closure => Some(Identities { left: identity.right, right: false }),
            Op::ClosureThen(own) => Some(own).filter(|own| identity.right == (own.left && own.right)),
            _ => None,
        };
        if let Some(fused) = fused {
            let inputs = [vec![left], self.dag.inputs(right)].concat();
            let work = estimate.work + self.estimate(right).work;
            return self.dag.add(Op::ThenClosure(fused), inputs, Estimate { work, ..estimate });
        }
        let right = self.rows_needed(left, right);
        self.dag.add(Op::Product(identity), vec![left, right], estimate)
    }

    /// The closure of `step` times `then`.
    pub fn closure_then(
        &mut self,
        step: NodeIndex,
        then: NodeIndex,
        identity: Identities,
        estimate: Estimate,
    ) -> NodeIndex {
        let then = if identity.left { then } else { self.rows_needed(step, then) };
        self.dag.add(Op::ClosureThen(identity), vec![step, then], estimate)
    }

    /// The right factor of a product, cut down to the rows that the left needs if that pays.
    fn rows_needed(&mut self, left: NodeIndex, right: NodeIndex) -> NodeIndex {
        let all = self.estimate(right);
        let needed = all.rows_for(self.estimate(left));
        match self.dag.graph[right].op {
            Op::Operand(index, transposed)
                if needed.work < all.work && !self.operands[index as usize].edges.size().is_mostly_full() =>
            {
                self.dag.add(Op::RowsOf(index, transposed), vec![left], needed)
            }
            // Estimates cannot tell how many rows the left factor selects, and finding out costs a pass over it. So the
            // closure is restricted whenever that factor is no larger than the closure's input.
            Op::Closure => match self.dag.inputs(right)[..] {
                [step] if self.estimate(left).cells <= self.estimate(step).cells => {
                    self.dag.add(Op::ClosureRows, vec![step, left], all)
                }
                _ => right,
            },
            _ => right,
        }
    }
}
