//! All tests of one plan.

use super::{masked::TestedLabel, nodes::NodeTests};
use crate::index::Graph;

pub(crate) struct Tests {
    pub nodes: NodeTests,
    pub labels: Vec<TestedLabel>,
}

impl Tests {
    pub fn new(graph: &Graph) -> Self {
        Self { nodes: NodeTests::new(graph), labels: Vec::new() }
    }

    /// The tested label that has this mask.
    pub fn label(&self, mask: u64) -> Option<&TestedLabel> {
        self.labels.iter().find(|tested| tested.mask == mask)
    }
}
