//! Getting the rows of a path that a batch needs: just those, or all once that is cheaper.

use std::sync::Arc;

use super::{
    adjacency::{Adjacency, Decoded, RelationKey, Source},
    estimate::{self, Size},
    few_rows::FewRows,
    flow::Scope,
    session::Session,
    step::sorted_set,
};
use crate::{
    error::Result,
    plan::Plan,
    sparql::{
        algebra::{LabelPath, Link, Node, Op, Slot, Step, Var, is_nullable, lone_label},
        terms::Id,
    },
    syntax::Path,
};

/// Reading one row of a tree costs about as much as decoding this many cells in bulk.
const CELLS_PER_ROW: usize = 128;
/// What a decoded cell takes, with its share of a row.
const BYTES_PER_CELL: f64 = 8.0;

/// A path between two variables, seen from one of them.
#[derive(Clone, Copy)]
pub(super) struct Hop<'a> {
    pub path: &'a LabelPath,
    pub from: Var,
    pub to: Var,
    pub forwards: bool,
}

impl<'a> Hop<'a> {
    /// None unless the operator is a path whose solutions are just the cells of a matrix.
    pub fn of(node: &'a Node, scope: Scope<'_>) -> Option<Self> {
        let Op::Step(Step { ends: [Slot::Var(from), Slot::Var(to)], link: Link::Path(path) }) = &node.op
        else {
            return None;
        };
        // A value that EXISTS substitutes matches itself in no steps even if it is no node.
        let is_substituted = scope.fixed.contains(from) || scope.fixed.contains(to);
        (from != to && !(is_substituted && is_nullable(path))).then_some(Self {
            path,
            from: *from,
            to: *to,
            forwards: true,
        })
    }

    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, forwards: !self.forwards, ..self }
    }

    /// The same from the end that is bound, if just one is.
    pub fn outwards(self, is_bound: impl Fn(Var) -> bool) -> Option<Self> {
        match (is_bound(self.from), is_bound(self.to)) {
            (true, false) => Some(self),
            (false, true) => Some(self.reversed()),
            _ => None,
        }
    }

    pub fn size(self, scope: Scope<'_>) -> Size {
        estimate::size(self.path, self.forwards, scope.graph)
    }
}

impl Session<'_> {
    /// A matrix that has at least the rows of some nodes.
    pub(super) fn adjacency(
        &self,
        path: &LabelPath,
        forwards: bool,
        nodes: &[Id],
        scope: Scope<'_>,
    ) -> Result<Arc<Adjacency>> {
        let graph_id = scope.graph_id;
        let key = match lone_label(path) {
            Some((label, is_inverse)) => {
                RelationKey { source: Source::Label(label), forwards: forwards != is_inverse, graph_id }
            }
            None => RelationKey { source: Source::Path(std::ptr::from_ref(path).addr()), forwards, graph_id },
        };
        if let Some(whole) = self.kept(key) {
            return Ok(whole);
        }
        let size = estimate::size(path, forwards, scope.graph);
        let ask = |rows: usize| {
            let mut relations = self.relations.borrow_mut();
            let relation = relations.entry(key).or_default();
            relation.asked += rows;
            relation.asked as f64
        };
        if let Source::Label(label) = key.source
            && ask(nodes.len()) * CELLS_PER_ROW as f64 >= size.pairs
            && let Some(whole) = self.whole_label(label, key.forwards, scope)?
        {
            return Ok(whole);
        }
        let nodes = self.nodes_for(path, &sorted_set(nodes), scope)?;
        if let Source::Label(label) = key.source
            && let Some(rows) =
                FewRows::read(scope.graph, label, key.forwards, &nodes, usize::MAX, &self.control)?
        {
            return Ok(Arc::new(Adjacency::new(Decoded::Few(rows))));
        }
        let is_most = matches!(key.source, Source::Path(_)) && ask(nodes.len()) >= size.starts / 2.0;
        // All of a path that can be empty would have a row for every node of the graph.
        if is_most && !scope.hurried && !is_nullable(path) && self.has_room_for(size.pairs) {
            return Ok(self.keep(key, self.decoded(path, forwards, None, scope)?));
        }
        self.decoded(path, forwards, Some(nodes), scope)
    }

    /// None if it would take too much of the memory.
    pub(super) fn whole_label(
        &self,
        label: u32,
        forwards: bool,
        scope: Scope<'_>,
    ) -> Result<Option<Arc<Adjacency>>> {
        let key = RelationKey { source: Source::Label(label), forwards, graph_id: scope.graph_id };
        match self.kept(key) {
            None if self.has_room_for(scope.graph.stats(label).cells as f64) => {
                Ok(Some(self.keep(key, self.decoded(&Path::Label(Some(label)), forwards, None, scope)?)))
            }
            kept => Ok(kept),
        }
    }

    fn has_room_for(&self, cells: f64) -> bool {
        let bytes = (cells * BYTES_PER_CELL) as u64;
        // What is kept must leave most of the memory to the rest of the query.
        if self.control.budget().is_some_and(|budget| !self.control.has_ample_room(budget.in_use() / 2)) {
            self.relations.borrow_mut().clear();
        }
        self.control.has_ample_room(bytes)
    }

    fn kept(&self, key: RelationKey) -> Option<Arc<Adjacency>> {
        self.relations.borrow().get(&key)?.whole.clone()
    }

    fn keep(&self, key: RelationKey, whole: Arc<Adjacency>) -> Arc<Adjacency> {
        self.relations.borrow_mut().entry(key).or_default().whole = Some(Arc::clone(&whole));
        whole
    }

    fn decoded(
        &self,
        path: &LabelPath,
        forwards: bool,
        nodes: Option<Vec<Id>>,
        scope: Scope<'_>,
    ) -> Result<Arc<Adjacency>> {
        let directed = if forwards { path } else { &Path::Inverse(Box::new(path.clone())) };
        let plan = Plan::for_path(scope.graph, directed, [nodes, None], false, None)?;
        let (rows, _) = self.ask(|options| self.evaluator.run_rows(&plan, options, true))?;
        Ok(Arc::new(Adjacency::new(Decoded::Planned(rows))))
    }
}
