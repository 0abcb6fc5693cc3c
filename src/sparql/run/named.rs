//! GRAPH: a pattern in one named graph after another.

use std::collections::BTreeMap;

use super::{
    flow::{Flow, Scope, Sink, send},
    session::Session,
    step::sorted_set,
    table::Table,
};
use crate::{
    control::Stop,
    error::Result,
    index::{Graph, Role},
    sparql::{
        algebra::{Link, Node, Op, Slot, Var, is_nullable},
        terms::Id,
    },
};

/// A view computes its set of nodes when first used, so this many are kept for later batches.
const KEPT_VIEWS: usize = 64;
/// Running a pattern in one graph costs about as much as finding the graphs of this many edges.
const EDGES_PER_RUN: usize = 128;

/// The rows of some seeds that go with one named graph.
pub(super) struct GraphSeeds {
    pub graph: u32,
    /// The term that names it.
    pub name: Id,
    pub rows: Vec<u32>,
}

/// Finds an end that `is_given`, of a step that matches at least one edge in every solution of the pattern.
fn anchor(node: &Node, is_given: &dyn Fn(Slot) -> bool) -> Option<Slot> {
    match &node.op {
        Op::Step(step) if !matches!(&step.link, Link::Path(path) if is_nullable(path)) => {
            step.ends.into_iter().find(|&end| is_given(end))
        }
        Op::Join(join) => join.items.iter().find_map(|item| anchor(item, is_given)),
        Op::Optional(sides, _) | Op::Minus(sides) => anchor(&sides[0], is_given),
        Op::Extend(inner, ..) => anchor(inner, is_given),
        _ => None,
    }
}

impl Session<'_> {
    pub(super) fn in_named_graphs(
        &self,
        name: Slot,
        inner: &Node,
        seeds: &Table,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let control = &self.control;
        let vars = seeds.vars_where(|var| inner.can_seed(var) || scope.fixed.contains(&var));
        let mut run = |graph: u32, id: Id, seeds: &Table| {
            let scope = Scope { graph: &self.view(graph)?, graph_id: Some(graph), ..scope };
            self.eval(inner, seeds, scope, None, &mut |batch| match name {
                Slot::Var(var) => {
                    let names = vec![id; batch.len()];
                    send(batch.bind(var, names)?, sink)
                }
                Slot::Term(_) => sink(batch),
            })
        };
        let var = match name {
            Slot::Term(id) => return self.named_graph(id)?.map_or(Ok(()), |graph| run(graph, id, seeds)),
            Slot::Var(var) => var,
        };
        let chosen = if seeds.has(var) {
            Some(self.seeds_by_graph(var, seeds)?)
        } else {
            self.graphs_at_anchor(var, inner, seeds)?
        };
        if let Some(chosen) = chosen {
            return chosen.into_iter().try_for_each(|named| {
                run(named.graph, named.name, &seeds.gather(&named.rows, &vars, control)?)
            });
        }
        let all = || (0..scope.graph.named_graph_count()).collect();
        let graphs = self.query.named_graphs.clone().unwrap_or_else(all);
        graphs.into_iter().try_for_each(|graph| run(graph, self.term_of(Role::Graph, graph, var)?, seeds))
    }

    /// Splits seeds by the graph that a variable names, and drops those that name none.
    pub(super) fn seeds_by_graph(&self, var: Var, seeds: &Table) -> Result<Vec<GraphSeeds>> {
        let mut rows: Vec<(Id, u32)> = seeds.column(var).iter().copied().zip(0..).collect();
        rows.sort_unstable();
        let (mut all, mut meter) = (Vec::new(), self.control.meter());
        for rows in rows.chunk_by(|a, b| a.0 == b.0) {
            meter.tick(256)?;
            let name = rows[0].0;
            all.extend(self.named_graph(name)?.map(|graph| GraphSeeds {
                graph,
                name,
                rows: rows.iter().map(|row| row.1).collect(),
            }));
        }
        Ok(all)
    }

    /// Narrows the graphs to run a pattern in, to those that have an edge at the pattern's `anchor`. Each comes with
    /// the seeds whose anchor node has an edge there. Gives none if the index cannot tell, or if running in all graphs
    /// is cheaper.
    fn graphs_at_anchor(&self, var: Var, inner: &Node, seeds: &Table) -> Result<Option<Vec<GraphSeeds>>> {
        let (union, control) = (self.graph().union(), &self.control);
        let Some(mut reader) = union.quad_reader()? else { return Ok(None) };
        let seeded = anchor(inner, &|end| end.var().is_some_and(|var| seeds.has(var)));
        let nodes = match seeded.or_else(|| anchor(inner, &|end| end.var().is_none())) {
            Some(Slot::Var(var)) => seeds.column(var).into_owned(),
            Some(Slot::Term(id)) => vec![id; seeds.len()],
            None => return Ok(None),
        };
        let runs = self.query.named_graphs.as_ref().map_or(union.named_graph_count() as usize, Vec::len);
        let most_edges = runs.saturating_mul(EDGES_PER_RUN + seeds.len());
        let (mut charge, mut meter) = (control.empty_charge(), control.meter());
        let (mut nodes_and_graphs, mut graphs) = (Vec::new(), Vec::new());
        for incoming in [false, true] {
            let mut edges = Vec::new();
            let outcome = union.edges_of(&sorted_set(&nodes), incoming, control, |node, label, other| {
                charge.reserve(&mut edges, 1)?;
                edges.push([node, label, other]);
                // A descent can be ended only by a `Stop`.
                if edges.len() > most_edges { Err(Stop::Cancelled) } else { Ok(()) }
            });
            if edges.len() > most_edges {
                return Ok(None);
            }
            outcome?;
            for [node, label, other] in edges {
                reader.graphs_of(
                    label,
                    if incoming { [other, node] } else { [node, other] },
                    control,
                    &mut graphs,
                )?;
                meter.tick(64 + graphs.len())?;
                charge.reserve(&mut nodes_and_graphs, graphs.len())?;
                nodes_and_graphs.extend(
                    graphs.drain(..).filter(|&graph| self.is_in_dataset(graph)).map(|graph| (node, graph)),
                );
            }
        }
        nodes_and_graphs.sort_unstable();
        nodes_and_graphs.dedup();
        let mut rows_by_graph = BTreeMap::<u32, Vec<u32>>::new();
        for (row, node) in (0..).zip(nodes) {
            let own = &nodes_and_graphs[nodes_and_graphs.partition_point(|pair| pair.0 < node)..];
            for &(_, graph) in own.iter().take_while(|pair| pair.0 == node) {
                meter.tick(16)?;
                let rows = rows_by_graph.entry(graph).or_default();
                charge.reserve(rows, 1)?;
                rows.push(row);
            }
        }
        let named =
            |(graph, rows)| Ok(GraphSeeds { graph, name: self.term_of(Role::Graph, graph, var)?, rows });
        rows_by_graph.into_iter().map(named).collect::<Result<_>>().map(Some)
    }

    /// Tells whether FROM NAMED, if there is one, lists a graph.
    pub(super) fn is_in_dataset(&self, graph: u32) -> bool {
        self.query.named_graphs.as_ref().is_none_or(|ids| ids.binary_search(&graph).is_ok())
    }

    /// The graph of the dataset that a term names.
    fn named_graph(&self, name: Id) -> Result<Option<u32>> {
        Ok(self.role_of(Role::Graph, name)?.filter(|&graph| self.is_in_dataset(graph)))
    }

    pub(super) fn view(&self, graph: u32) -> Result<Graph> {
        let mut views = self.views.borrow_mut();
        if let Some(view) = views.get(&graph) {
            return Ok(view.clone());
        }
        let view = self.query.default_graph.merge_of(&[Some(graph)])?;
        if views.len() < KEPT_VIEWS {
            views.insert(graph, view.clone());
        }
        Ok(view)
    }
}
