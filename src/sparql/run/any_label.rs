//! Triple patterns whose predicate is a variable. Only a large label gets a plan of its own.

use super::{
    flow::{Flow, Scope},
    lines::Lines,
    session::Session,
    step::Request,
};
use crate::{control::Stop, index::Role, syntax::Path};

/// A label with fewer edges is quicker to read cell by cell than to plan and decode.
const FEW_EDGES: u64 = 1 << 9;
/// For at most this many labels, a search in each is quicker than reading all edges of a node.
const FEW_LABELS: usize = 4;

impl Session<'_> {
    pub(super) fn any_label(&self, request: &Request<'_>, scope: Scope<'_>, lines: &mut Lines<'_>) -> Flow {
        let labels = request.labels.as_ref().map(|terms| self.as_labels(terms)).transpose()?;
        let bound_sides = (0..2).filter_map(|side| Some((request.ends[side].as_ref()?.len(), side)));
        if let Some((_, side)) = bound_sides.min()
            && labels.as_ref().is_none_or(|labels| labels.len() > FEW_LABELS)
        {
            return self.edges_around(request, side, labels.as_deref(), scope, lines);
        }
        for label in labels.map_or_else(|| scope.graph.labels_present(), Ok)? {
            lines.pass(256)?;
            self.set_label(label, lines)?;
            let is_small = request.ends == [None, None] && scope.graph.stats(label).cells < FEW_EDGES;
            if !is_small || (request.is_free() && lines.needs_only_count()) {
                self.pairs(request, &Path::Label(Some(label)), scope, lines)?;
            } else if let Some(edges) = scope.graph.edges(label)? {
                for cell in edges.load(&self.control)?.cells() {
                    let (subject, object) = cell?;
                    if subject == object || !request.is_loop() {
                        lines.line(0, subject, &[object])?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The labels that some terms are, ascending.
    fn as_labels(&self, terms: &[u32]) -> Flow<Vec<u32>> {
        let mut labels = Vec::new();
        for &term in terms {
            self.control.check()?;
            labels.extend(self.role_of(Role::Label, term)?);
        }
        labels.sort_unstable();
        Ok(labels)
    }

    fn set_label(&self, label: u32, lines: &mut Lines<'_>) -> Flow {
        if let Some(var) = lines.label_var() {
            lines.label = self.term_of(Role::Label, label, var)?;
        }
        Ok(())
    }

    /// The edges of the nodes that one end is bound to.
    fn edges_around(
        &self,
        request: &Request<'_>,
        side: usize,
        labels: Option<&[u32]>,
        scope: Scope<'_>,
        lines: &mut Lines<'_>,
    ) -> Flow {
        let allows = |set: Option<&[u32]>, id: u32| set.is_none_or(|set| set.binary_search(&id).is_ok());
        // If the other end is not needed, one edge is enough for each node and label.
        let takes_one = lines.ignores_end(1 - side);
        let (mut last_label, mut last_node) = (None, None);
        let mut add = |node: u32, label: u32, other: u32| {
            let fits =
                allows(request.ends[1 - side].as_deref(), other) && (node == other || !request.is_loop());
            if !fits || !allows(labels, label) {
                return Ok(());
            }
            if last_label.replace(label) != Some(label) {
                self.set_label(label, lines)?;
                last_node = None;
            }
            if last_node.replace(node) == Some(node) && takes_one {
                return Ok(());
            }
            lines.line(side, node, &[other])
        };
        let nodes = request.ends[side].as_deref().unwrap_or_default();
        let mut flow = Ok(());
        // A descent can be ended only by a `Stop`, so the real reason is kept in `flow`.
        let outcome = scope.graph.edges_of(nodes, side == 1, &self.control, |node, label, other| {
            flow = add(node, label, other);
            if flow.is_ok() { Ok(()) } else { Err(Stop::Cancelled) }
        });
        flow.and_then(|()| Ok(outcome?))
    }
}
