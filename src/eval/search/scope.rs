//! What every part of a search can see.

use super::thresholds::SHARED_WORK;
use crate::{
    control::Control,
    eval::state::{
        access_log::{Access, AccessLog},
        run::Run,
        shared::Shared,
    },
    matrix::Backend,
    plan::Planned,
};

#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub shared: &'a Shared,
    pub plan: &'a Planned,
    pub backend: Backend,
    pub control: &'a Control,
    pub log: Option<&'a AccessLog>,
    /// Whether the search may pause, to hand a large step to tasks.
    pub may_pause: bool,
}

impl<'a> Scope<'a> {
    /// For a search that stays on its thread.
    pub fn of_run(run: &'a Run, control: &'a Control) -> Self {
        let log = run.accesses.as_deref();
        Self {
            shared: &run.shared,
            plan: run.planned(),
            backend: run.backend,
            control,
            log,
            may_pause: false,
        }
    }

    /// All ids are below this.
    pub fn side(&self) -> u64 {
        self.plan.graph.as_ref().map_or(1 << self.plan.height, |graph| graph.node_count().into())
    }

    pub fn grain(&self) -> u64 {
        self.shared.settings.grain
    }

    /// The least cost, in nanoseconds, of a step that is handed to tasks.
    pub fn shared_work(&self) -> u64 {
        match (self.may_pause, self.shared.settings.shares_all_steps) {
            (false, _) => u64::MAX,
            (true, false) => SHARED_WORK,
            (true, true) => 1,
        }
    }

    /// The smallest frontier whose step is shared among threads, if each row costs `row_cost`.
    pub fn shared_frontier(&self, row_cost: u64) -> usize {
        let rows = usize::try_from(self.shared_work().div_ceil(row_cost)).unwrap_or(usize::MAX);
        if self.shared.settings.threads > 1 { rows } else { usize::MAX }
    }

    #[inline(always)]
    pub fn note(&self, access: Access) {
        if let Some(log) = self.log {
            log.note(access);
        }
    }
}
