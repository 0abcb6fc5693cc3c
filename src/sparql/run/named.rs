//! GRAPH: a pattern in one named graph after another.

use hashbrown::HashMap;

use super::{Flow, Scope, Session, Sink, Table};
use crate::{
    error::Result,
    index::{Graph, Role},
    sparql::{
        algebra::{Node, Slot},
        names,
        terms::Id,
    },
};

/// A view learns its nodes when it is first used, so this many are kept for later batches.
const KEPT_VIEWS: usize = 64;

impl Session<'_> {
    pub(super) fn in_named_graphs(
        &self,
        name: Slot,
        inner: &Node,
        seeds: &Table,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let vars = seeds.vars_where(|var| inner.can_seed(var) || scope.fixed.contains(&var));
        let mut run = |graph: u32, id: Id, seeds: &Table| {
            let scope = Scope { graph: &self.view(graph)?, ..scope };
            self.eval(inner, seeds, scope, None, &mut |batch| match name {
                Slot::Var(var) => batch.bind(var, |_| id, &self.control)?.send(sink),
                Slot::Term(_) => sink(batch),
            })
        };
        match name {
            Slot::Term(id) => self.named_graph(id)?.map_or(Ok(()), |graph| run(graph, id, seeds)),
            Slot::Var(var) if seeds.has(var) => {
                let mut rows_by_name = HashMap::<Id, Vec<usize>>::new();
                seeds
                    .column(var)
                    .enumerate()
                    .for_each(|(row, id)| rows_by_name.entry(id).or_default().push(row));
                for id in seeds.distinct(&[var], &self.control)?.column(var) {
                    if let Some(graph) = self.named_graph(id)? {
                        run(
                            graph,
                            id,
                            &seeds.pick(rows_by_name[&id].iter().copied(), &vars, &self.control)?,
                        )?;
                    }
                }
                Ok(())
            }
            Slot::Var(_) => {
                let all = || (0..scope.graph.named_graph_count()).collect();
                self.query.named_graphs.clone().unwrap_or_else(all).into_iter().try_for_each(|graph| {
                    run(graph, self.id(names::term_of(scope.graph, Role::Graph, graph)?)?, seeds)
                })
            }
        }
    }

    /// The graph of the dataset that a term names.
    fn named_graph(&self, name: Id) -> Result<Option<u32>> {
        let is_listed =
            |graph: &u32| self.query.named_graphs.as_ref().is_none_or(|ids| ids.binary_search(graph).is_ok());
        Ok(self.terms().as_role(Role::Graph, name)?.filter(is_listed))
    }

    fn view(&self, graph: u32) -> Result<Graph> {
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
