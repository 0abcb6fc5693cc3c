//! What every part of a search can see.

use crate::{control::Control, eval::state::shared::Shared, matrix::Backend, plan::Planned};

#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub shared: &'a Shared,
    pub plan: &'a Planned,
    pub backend: Backend,
    pub control: &'a Control,
    /// Whether the search may stop, for tasks to do a large step.
    pub may_pause: bool,
}

impl Scope<'_> {
    /// All ids are below this.
    pub fn side(&self) -> u64 {
        self.plan.graph.as_ref().map_or(1 << self.plan.height, |graph| graph.node_count().into())
    }

    pub fn grain(&self) -> u64 {
        self.shared.settings.grain
    }
}
