//! The DAG of operators that a plan runs. Equal operators on equal inputs are one node.

use hashbrown::HashMap;
use petgraph::{
    Direction,
    graph::{DiGraph, NodeIndex},
    visit::{DfsPostOrder, EdgeRef, Walker},
};

use super::{
    automaton::Automaton,
    estimate::Estimate,
    term::{Identities, Nodes},
};
use crate::{matrix::SetOp, sort::CompactSort};

/// An operator. The identity that `*` or `?` adds is usually not materialized: the consumer has a flag for it instead.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// One of the plan's operands, and whether it is transposed.
    Operand(u32, bool),
    /// The rows of an operand whose ids occur as columns of the input, and maybe more. The product of the input and the
    /// operand needs no others.
    RowsOf(u32, bool),
    /// The identity matrix of this side.
    Identity(u32),
    Diagonal(Nodes),
    /// The diagonal of the nodes that pass one of the plan's tests.
    Passing(u32),
    /// The sum of any number of inputs, or another set operation on two.
    Set(SetOp),
    Product(Identities),
    Closure,
    /// The first input's closure plus the second input, which is a diagonal that covers all nodes of the first.
    Star,
    /// The rows of the first input's closure that are columns of the second, and maybe more.
    ClosureRows,
    /// The closure of the first input times the second.
    ClosureThen(Identities),
    /// The first input times the closure of the second, which may be reflexive. The closure is
    /// likely to be cheaper to search from each row than to compute.
    Spread {
        star: bool,
    },
    /// The first input, times the closure of the second, times the third if there is one. The
    /// identities are those of the closure and of the third.
    ThenClosure(Identities),
    /// The diagonal of the input's closure, from its components.
    Cycles,
    /// The diagonal of the first input, times the transpose of the second if there is one.
    Meet,
    Search(Search),
}

/// A search from each of some nodes, a frontier at a time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Search {
    pub automaton: Automaton,
    pub sources: Nodes,
    /// The one node to look for, from both ends, stopping at the first hit.
    pub target: Option<u32>,
    /// Whether the sources are the result's columns.
    pub transposed: bool,
}

#[derive(Debug)]
pub(crate) struct Operator {
    pub op: Op,
    pub estimate: Estimate,
}

/// Edges go from an operator to its inputs, and carry the input's position.
#[derive(Debug, Default)]
pub(crate) struct Dag {
    pub graph: DiGraph<Operator, u32>,
    known: HashMap<(Op, Vec<NodeIndex>), NodeIndex>,
}

impl Dag {
    pub fn add(&mut self, op: Op, inputs: Vec<NodeIndex>, estimate: Estimate) -> NodeIndex {
        // Most plans are a single search, which is not worth hashing.
        if self.graph.node_count() == 0 && matches!(op, Op::Search(_)) {
            return self.graph.add_node(Operator { op, estimate });
        }
        let graph = &mut self.graph;
        *self.known.entry((op, inputs)).or_insert_with_key(|(op, inputs)| {
            let node = graph.add_node(Operator { op: op.clone(), estimate });
            for (position, &input) in (0..).zip(inputs) {
                graph.add_edge(node, input, position);
            }
            node
        })
    }

    pub fn inputs(&self, node: NodeIndex) -> Vec<NodeIndex> {
        let mut edges: Vec<_> = self.graph.edges_directed(node, Direction::Outgoing).collect();
        edges.compact_sort_by_key(|edge| *edge.weight());
        edges.iter().map(EdgeRef::target).collect()
    }

    /// The operators that `root` needs, each after its inputs.
    pub fn needed_by(&self, root: NodeIndex) -> impl Iterator<Item = NodeIndex> {
        DfsPostOrder::new(&self.graph, root).iter(&self.graph)
    }

    pub fn work_for(&self, root: Option<NodeIndex>) -> f64 {
        root.into_iter()
            .flat_map(|root| self.needed_by(root))
            .map(|node| self.graph[node].estimate.work)
            .sum()
    }
}
