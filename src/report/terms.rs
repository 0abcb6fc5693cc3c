//! The names and labels that a report writes, looked up a batch at a time and kept for a while.

use hashbrown::HashMap;

use super::format::ReportFormat;
use crate::{
    error::Result,
    plan::Plan,
    words::{Worded, Wording},
};

/// The rows, or steps of paths, whose nodes are looked up together.
pub(super) const BATCH: usize = 1 << 15;

/// Past this many bytes of nodes, all are forgotten.
const KEPT_BYTES: usize = 32 << 20;
/// What a kept node takes besides its text: its entry, free entries, and two allocations.
const ENTRY_BYTES: usize = 128;

/// Whether a readable label goes in a cell of its own, or in parentheses after its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LabelPlace {
    Apart,
    AfterName,
}

/// Every text that it gives is escaped for the format.
pub(super) struct Terms<'a> {
    plan: &'a Plan,
    wording: &'a Wording,
    format: ReportFormat,
    place: LabelPlace,
    nodes: HashMap<u32, Worded>,
    node_bytes: usize,
    edge_labels: HashMap<u32, Worded>,
}

impl<'a> Terms<'a> {
    pub fn new(plan: &'a Plan, wording: &'a Wording, format: ReportFormat, place: LabelPlace) -> Self {
        Self {
            plan,
            wording,
            format,
            place,
            nodes: HashMap::new(),
            node_bytes: 0,
            edge_labels: HashMap::new(),
        }
    }

    /// Makes these nodes known, and may forget all others.
    pub fn load_nodes(&mut self, ids: impl Iterator<Item = u32>) -> Result<()> {
        if self.node_bytes > KEPT_BYTES {
            self.nodes.clear();
            self.node_bytes = 0;
        }
        let ids = missing(&self.nodes, ids);
        for (&id, worded) in ids.iter().zip(word_answers(self.plan, self.wording, &ids)?) {
            let worded = self.escape(worded);
            self.node_bytes += ENTRY_BYTES + worded.name.len() + worded.label.as_ref().map_or(0, String::len);
            self.nodes.insert(id, worded);
        }
        Ok(())
    }

    pub fn load_edge_labels(&mut self, ids: impl Iterator<Item = u32>) -> Result<()> {
        let ids = missing(&self.edge_labels, ids);
        if !ids.is_empty() {
            for (&id, worded) in ids.iter().zip(self.wording.edge_labels(&ids)?) {
                self.edge_labels.insert(id, self.escape(worded));
            }
        }
        Ok(())
    }

    /// A node of the last [`load_nodes`](Self::load_nodes).
    #[inline]
    pub fn node(&self, id: u32) -> &Worded {
        &self.nodes[&id]
    }

    pub fn edge_label(&self, id: u32) -> &Worded {
        &self.edge_labels[&id]
    }

    fn escape(&self, Worded { mut name, mut label }: Worded) -> Worded {
        // A literal is its own label.
        if self.place == LabelPlace::AfterName
            && let Some(label) = label.take().filter(|_| !name.starts_with('"'))
        {
            name = format!("{name} ({label})");
        }
        Worded { name: self.format.escape(name), label: label.map(|label| self.format.escape(label)) }
    }
}

/// The ids that are not known yet, ascending and each once.
fn missing(known: &HashMap<u32, Worded>, ids: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut ids: Vec<_> = ids.filter(|id| !known.contains_key(id)).collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}

/// Words ascending ids of a plan's answers. The last may be a constant that is not in the graph.
fn word_answers(plan: &Plan, wording: &Wording, ids: &[u32]) -> Result<Vec<Worded>> {
    let (inside, outside) = ids.split_at(ids.partition_point(|&id| id < wording.graph.node_count()));
    let mut worded = if inside.is_empty() { Vec::new() } else { wording.nodes(inside)? };
    for &id in outside {
        worded.push(Worded { name: plan.name(id)?, label: None });
    }
    Ok(worded)
}
