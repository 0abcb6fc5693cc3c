//! Where a path leads from a set of nodes, when it does not matter from which of them.
//!
//! The pairs of a closure can be as many as the square of the nodes. One frontier for the whole
//! set meets each node once.

use super::{Flow, Scope, Session, Table, keys::Keys, step::Request};
use crate::{
    sparql::algebra::{LabelPath, Link, Slot, Step, Var},
    syntax::Path,
};

/// The far end of a step, under a number that no variable has.
const NEXT: Var = Var::MAX;

pub(super) fn has_closure(path: &LabelPath) -> bool {
    match path {
        Path::Repeat(path, _, most) => most.is_none() || has_closure(path),
        Path::Inverse(path) => has_closure(path),
        Path::Sequence(paths) | Path::Alternative(paths) => paths.iter().any(has_closure),
        Path::Empty | Path::Label(_) | Path::Negated(_) => false,
    }
}

impl Session<'_> {
    /// The distinct nodes that a path leads to from those in a table of one column, in that column.
    pub(super) fn reach(
        &self,
        path: &LabelPath,
        from: &Table,
        forwards: bool,
        scope: Scope<'_>,
    ) -> Flow<Table> {
        let (control, var) = (&self.control, from.vars[0]);
        let mut reached = Keys::new(vec![var], control);
        match path {
            Path::Inverse(path) => return self.reach(path, from, !forwards, scope),
            Path::Sequence(parts) if has_closure(path) => {
                let mut nodes = from.distinct(&[var], control)?;
                for at in 0..parts.len() {
                    let part = &parts[if forwards { at } else { parts.len() - 1 - at }];
                    nodes = self.reach(part, &nodes, forwards, scope)?;
                }
                return Ok(nodes);
            }
            Path::Alternative(branches) if has_closure(path) => {
                for branch in branches {
                    reached.insert_all(&self.reach(branch, from, forwards, scope)?, control, |_| Ok(()))?;
                }
            }
            Path::Repeat(step, least @ (0 | 1), None) => {
                let first = if *least == 0 { &Path::Empty } else { &**step };
                let mut frontier = self.advance(first, from, forwards, scope)?;
                loop {
                    frontier.retain(|_, node| Ok(reached.insert(node)?.1))?;
                    if frontier.len() == 0 {
                        break;
                    }
                    frontier = self.advance(step, &frontier, forwards, scope)?;
                }
            }
            _ => return self.advance(path, from, forwards, scope),
        }
        Ok(reached.into_table())
    }

    /// As [`reach`](Self::reach), from the pairs of one run of the engine. A closure inside another
    /// goes this way, as frontiers within frontiers would take exponential time.
    fn advance(&self, path: &LabelPath, from: &Table, forwards: bool, scope: Scope<'_>) -> Flow<Table> {
        let (control, var) = (&self.control, from.vars[0]);
        let ends = if forwards { [var, NEXT] } else { [NEXT, var] }.map(Slot::Var);
        let (step, mut reached) =
            (Step { ends, link: Link::Path(path.clone()) }, Keys::new(vec![NEXT], control));
        self.solve(&Request::new(&step, from, None), scope, &mut |pairs| {
            Ok(reached.insert_all(&pairs, control, |_| Ok(()))?)
        })?;
        let mut nodes = reached.into_table();
        nodes.vars[0] = var;
        Ok(nodes)
    }
}
