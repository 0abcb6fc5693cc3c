//! What the tasks of one run share.

use std::sync::{Arc, atomic::AtomicU64};

use super::{access_log::AccessLog, node_counts::NodeCounts, options::Settings, shared::Shared};
use crate::{
    error::Result,
    index::Loaded,
    matrix::Backend,
    plan::{Operand, Plan, Planned},
    sched::Context,
};

/// What the caller wants of a run's result.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::eval) enum Goal {
    /// The pairs, in whichever form is cheapest.
    Answer,
    /// The pairs, to be read once. They are never compressed to fit, as smaller pieces are quicker.
    Piece,
    /// An id in memory for each pair.
    Materialized,
    /// The number of pairs, so each part may be dropped as soon as it is made.
    Count,
    /// The number of pairs that each subject is in, or else each object. Parts are dropped as for a count.
    CountBy { subject: bool },
    /// One decoded matrix.
    Rows,
}

/// The size that is recorded for an operator that was deferred, and so has no cells to count.
pub(in crate::eval) const DEFERRED_SIZE: u64 = u64::MAX;

pub(in crate::eval) struct Run {
    pub plan: Plan,
    pub shared: Arc<Shared>,
    pub backend: Backend,
    pub goal: Goal,
    /// For [`Goal::CountBy`]: the counts of the parts that were dropped.
    pub counts: Option<NodeCounts>,
    /// The cells that each operator gave, when they are being recorded.
    pub sizes: Vec<AtomicU64>,
    /// How searches have got their rows, when that is being recorded.
    pub accesses: Option<Box<AccessLog>>,
}

impl Run {
    pub fn new(plan: &Plan, shared: &Arc<Shared>, goal: Goal, record: bool) -> Arc<Self> {
        let is_csr = |operand: &Operand| matches!(operand.edges.if_loaded(), Some(Loaded::Csr(_)));
        let backend = match (&plan.0.graph, &plan.0.operands[..]) {
            (Some(_), _) => shared.settings.backend,
            (None, operands @ [_, ..]) if operands.iter().all(is_csr) => Backend::Csr,
            (None, _) => Backend::K2,
        };
        let sizes =
            (0..if record { plan.0.dag.graph.node_count() } else { 0 }).map(|_| AtomicU64::new(0)).collect();
        let counts = match goal {
            Goal::CountBy { subject } => Some(NodeCounts::new(subject != plan.0.transposed, plan.0.shape.0)),
            _ => None,
        };
        Arc::new(Self {
            plan: plan.clone(),
            shared: Arc::clone(shared),
            backend,
            goal,
            counts,
            sizes,
            accesses: record.then(Box::default),
        })
    }

    pub fn planned(&self) -> &Planned {
        &self.plan.0
    }

    pub fn settings(&self) -> &Settings {
        &self.shared.settings
    }

    /// An operand as this run's backend stores it.
    pub fn operand(&self, cx: &Context<'_>, index: u32, transposed: bool) -> Result<Loaded> {
        let plan = self.planned();
        let edges = plan.operands[index as usize].edges.clone().transposed_if(transposed);
        self.shared.stored(self.backend, edges, plan.shape.0, cx.control())?.load(cx.control())
    }
}
