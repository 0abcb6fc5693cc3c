//! GRAPH: a pattern in one named graph after another.

use hashbrown::HashMap;

use super::{
    flow::{Flow, Scope, Sink, send},
    session::Session,
    table::Table,
};
use crate::{
    error::Result,
    index::{Graph, Role},
    sparql::{
        algebra::{Node, Slot},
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
            let scope = Scope { graph: &self.view(graph)?, graph_id: Some(graph), ..scope };
            self.eval(inner, seeds, scope, None, &mut |batch| match name {
                Slot::Var(var) => {
                    let names = vec![id; batch.len()];
                    send(batch.bind(var, names)?, sink)
                }
                Slot::Term(_) => sink(batch),
            })
        };
        match name {
            Slot::Term(id) => self.named_graph(id)?.map_or(Ok(()), |graph| run(graph, id, seeds)),
            Slot::Var(var) if seeds.has(var) => {
                let mut rows_by_name = HashMap::<Id, Vec<u32>>::new();
                for (row, &id) in (0..).zip(seeds.column(var).iter()) {
                    rows_by_name.entry(id).or_default().push(row);
                }
                for &id in seeds.distinct(&[var], &self.control)?.column(var).iter() {
                    if let Some(graph) = self.named_graph(id)? {
                        run(graph, id, &seeds.gather(&rows_by_name[&id], &vars, &self.control)?)?;
                    }
                }
                Ok(())
            }
            Slot::Var(var) => {
                let all = || (0..scope.graph.named_graph_count()).collect();
                self.query.named_graphs.clone().unwrap_or_else(all).into_iter().try_for_each(|graph| {
                    let mut id = [self.add_terms(|terms| terms.of_role(Role::Graph, graph))?];
                    self.prepare_for(var, &mut id)?;
                    run(graph, id[0], seeds)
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
