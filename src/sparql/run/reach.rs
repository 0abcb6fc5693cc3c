//! Where a path leads from a set of nodes, when it does not matter from which of them.
//!
//! The pairs of a closure can be as many as the square of the nodes. One frontier for the whole
//! set meets each node once.

use super::{
    flow::{Flow, Scope},
    keys::Keys,
    session::Session,
    table::Table,
};
use crate::{
    sparql::{
        algebra::{LabelPath, Var, has_closure},
        terms::Id,
    },
    syntax::Path,
};

/// The one column of a set of nodes.
const NODE: Var = 0;
/// Nodes are added to a set once there are this many.
const AT_ONCE: usize = 1 << 16;

impl Session<'_> {
    /// The distinct nodes that a path leads to from some others.
    pub(super) fn reach(
        &self,
        path: &LabelPath,
        from: &[Id],
        forwards: bool,
        scope: Scope<'_>,
    ) -> Flow<Vec<Id>> {
        let control = &self.control;
        let mut reached = Keys::new(vec![NODE], control);
        match path {
            Path::Inverse(path) => return self.reach(path, from, !forwards, scope),
            Path::Sequence(parts) if has_closure(path) => {
                let mut nodes = from.to_vec();
                for at in 0..parts.len() {
                    let part = &parts[if forwards { at } else { parts.len() - 1 - at }];
                    nodes = self.reach(part, &nodes, forwards, scope)?;
                }
                return Ok(nodes);
            }
            Path::Alternative(branches) if has_closure(path) => {
                for branch in branches {
                    let nodes = self.reach(branch, from, forwards, scope)?;
                    reached.insert_columns(&[&nodes], nodes.len(), control)?;
                }
            }
            Path::Repeat(step, least @ (0 | 1), None) => {
                let first = if *least == 0 { &Path::Empty } else { &**step };
                let mut nodes = self.advance(first, from, forwards, scope)?;
                while !nodes.is_empty() {
                    let mut frontier = Table::of_column(NODE, nodes, control)?;
                    frontier.retain(&reached.mark_new(&frontier, control)?);
                    nodes = self.advance(step, &frontier.column(NODE), forwards, scope)?;
                }
            }
            _ => return self.advance(path, from, forwards, scope),
        }
        Ok(reached.into_table(control)?.column(NODE).into_owned())
    }

    /// As [`reach`](Self::reach), from the rows of one matrix. A closure inside another goes this
    /// way, as frontiers within frontiers would take exponential time.
    fn advance(&self, path: &LabelPath, from: &[Id], forwards: bool, scope: Scope<'_>) -> Flow<Vec<Id>> {
        let control = &self.control;
        let from = Table::of_column(NODE, from.to_vec(), control)?.distinct(&[NODE], control)?;
        let from = from.column(NODE);
        let adjacency = self.adjacency(path, forwards, &from, scope)?;
        let mut reached = Keys::new(vec![NODE], control);
        let mut waiting = Vec::new();
        for part in
            from.iter().flat_map(|&node| adjacency.row(node).parts()).flat_map(|part| part.chunks(AT_ONCE))
        {
            waiting.extend_from_slice(part);
            if waiting.len() >= AT_ONCE {
                reached.insert_columns(&[&waiting], waiting.len(), control)?;
                waiting.clear();
            }
        }
        reached.insert_columns(&[&waiting], waiting.len(), control)?;
        Ok(reached.into_table(control)?.column(NODE).into_owned())
    }
}
