//! The plan for a path with a single source or a single target: one search, and nothing else.
//!
//! Most queries are of this kind, and many take a microsecond, so planning one reads no tree and compares no costs.

use super::{
    automaton::Automaton,
    dag::Search,
    labels::Labels,
    route::{Route, Source},
    term::{Nodes, Term},
};
use crate::index::Graph;

pub(crate) struct SingleSearch {
    /// What the operands of the path stand for.
    pub steps: Vec<Labels>,
    pub route: Route,
    /// The route from the other end, if that is a single node too.
    pub back: Option<Route>,
}

pub(super) fn only_node(nodes: &Option<Nodes>) -> Option<u32> {
    nodes.as_deref().and_then(|nodes| nodes.as_array().map(|&[node]| node))
}

impl SingleSearch {
    /// Plans the search. At least one end must be a single node: see [`only_node`].
    pub(super) fn new(
        path: &Term,
        steps: Vec<Labels>,
        sources: &Option<Nodes>,
        targets: &Option<Nodes>,
    ) -> (Self, Search) {
        let transposed = only_node(sources).is_none();
        let (near, far) = if transposed { (targets, sources) } else { (sources, targets) };
        let target = only_node(far);
        let path =
            path.clone().transposed_if(transposed).restricted(None, far.clone().filter(|_| target.is_none()));
        // A query's path is regular, so no input is ever asked for.
        let automaton = Automaton::new(&[path], &mut |_| 0);
        let route = |automaton: &Automaton| {
            Route::new(automaton, |step| Source::Labels(steps[step as usize].clone()))
        };
        let back = target.map(|_| route(&automaton.reversed()));
        let single = Self { route: route(&automaton), back, steps };
        (single, Search { automaton, sources: near.clone().unwrap_or_default(), target, transposed })
    }
}

impl Labels {
    /// Estimates the mean length of a non-empty row.
    pub fn fan_out(&self, graph: &Graph, transposed: bool) -> f64 {
        let of_label = |label: u32| {
            let stats = graph.stats(label);
            stats.cells as f64 / f64::from(if transposed { stats.columns } else { stats.rows }.max(1))
        };
        match self {
            Self::One(label) | Self::Tested { label, .. } => of_label(*label),
            // A node that a step has led to has more edges than the mean node.
            _ => (4.0 * graph.edge_count() as f64 / f64::from(graph.node_count().max(1))).max(1.0),
        }
    }
}
