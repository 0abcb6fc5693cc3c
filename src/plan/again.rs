//! Planning a query again, so that its answer comes in another order or in parts.

use std::sync::Arc;

use petgraph::graph::NodeIndex;

use super::{
    Plan, Planned,
    dag::Dag,
    lower::Lowering,
    term::{Nodes, Term},
};
use crate::error::Result;

impl Plan {
    /// The same query, planned so that the rows of its result are its subjects.
    pub(crate) fn by_subject(&self) -> Result<Self> {
        let Planned { graph: Some(_), transposed: true, path, ends, .. } = &*self.0 else {
            return Ok(self.clone());
        };
        let path = if ends.same { Term::Loops(Box::new(path.clone())) } else { path.clone() };
        let whole = path.restricted(ends.sources.clone(), ends.targets.clone());
        let mut lowering = self.lowering();
        let (root, _) = lowering.best_root(&whole, self.0.zero_step_nodes()?, false);
        Ok(Self(Arc::new(self.with_operators(lowering.dag, root))))
    }

    /// Plans the part of the query that has these subjects, as one search from each, so that memory is proportional to
    /// that part of the answer. None if the plan is already a single search, or if the path is too long for an
    /// automaton.
    pub(crate) fn searched_from(&self, subjects: Nodes) -> Option<Self> {
        if self.0.single.is_some() {
            return None;
        }
        let mut factors = vec![Term::Diagonal(Arc::clone(&subjects)), self.0.path.clone()];
        factors.extend(self.0.ends.targets.clone().map(Term::Diagonal));
        let mut lowering = self.lowering();
        let root = lowering.search(&factors, false, None)?;
        let mut planned = self.with_operators(lowering.dag, Some(root));
        planned.ends.sources = Some(subjects);
        Some(Self(Arc::new(planned)))
    }

    fn lowering(&self) -> Lowering<'_> {
        Lowering {
            dag: Dag::default(),
            operands: &self.0.operands,
            side: self.0.shape.0,
            optimize: true,
            avoiding: self.0.tests.as_ref().and_then(|tests| tests.nodes.avoiding),
        }
    }

    fn with_operators(&self, dag: Dag, root: Option<NodeIndex>) -> Planned {
        Planned {
            graph: self.0.graph.clone(),
            operands: self.0.operands.clone(),
            single: None,
            tests: self.0.tests.clone(),
            path: self.0.path.clone(),
            ends: self.0.ends.clone(),
            shape: self.0.shape,
            height: self.0.height,
            dag,
            root,
            transposed: false,
            limit: self.0.limit,
            measures: self.0.measures.clone(),
            absent_constant: self.0.absent_constant.clone(),
            unknown: Vec::new(),
            doubts: Vec::new(),
        }
    }
}
