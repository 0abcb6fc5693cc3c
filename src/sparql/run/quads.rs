//! A triple pattern with a variable for its graph, in a dataset whose index knows the graphs of each edge.

use super::{
    estimate::{Known, fan_out},
    expression::slot_column,
    flow::{Flow, Pace, Scope, Sink, send},
    lines::Wanted,
    matcher::Matcher,
    session::Session,
    step::Request,
    table::Table,
};
use crate::{
    error::Error,
    index::Role,
    sparql::algebra::{Link, Node, QuadStep, Slot, lone_label},
};

/// The `graph_id` of the union of all graphs, which no named graph has.
const UNION: u32 = u32::MAX;

/// Finding an edge from its number costs about as much as finding the graphs of this many edges.
const LOOKUPS_PER_LISTED_EDGE: f64 = 8.0;

const NO_QUADS: Error = Error::Internal("a pattern of quads is run on an index that has none");

/// Edges of listed graphs.
#[derive(Default)]
struct Found {
    subjects: Vec<u32>,
    labels: Vec<u32>,
    objects: Vec<u32>,
    /// The terms that name their graphs.
    graphs: Vec<u32>,
}

impl Session<'_> {
    pub(super) fn quads(
        &self,
        node: &Node,
        quad: &QuadStep,
        seeds: &Table,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let union = self.graph().union();
        if seeds.has(quad.graph) {
            let [start, end] = quad.step.ends.map(|end| end.var().is_some_and(|var| seeds.has(var)));
            let edges = |start, end| fan_out(&quad.step, Known { start, end }, &union);
            let in_a_graph = (edges(false, false) / f64::from(union.named_graph_count())).max(1.0);
            if !(start || end) || edges(start, end) > LOOKUPS_PER_LISTED_EDGE * in_a_graph {
                return self.edges_of_graphs(quad, seeds, scope, sink);
            }
        }
        let needs_name =
            seeds.has(quad.graph) || self.is_used_outside(node, quad.graph) || node.uses(quad.graph) > 1;
        let mut matcher = Matcher::new(seeds, &self.control);
        let in_union = Scope { graph: &union, graph_id: Some(UNION), ..scope };
        self.solve(&Request::new(&quad.step, seeds, None), Wanted::ALL, in_union, &mut |edges| {
            self.graphs_of_edges(quad, &edges, needs_name, scope, &mut |found| {
                matcher.join(found, &|_| true, scope, sink)
            })
        })
    }

    /// Gives each solution of the triple pattern once for each named graph that has its edge.
    fn graphs_of_edges(
        &self,
        quad: &QuadStep,
        edges: &Table,
        needs_name: bool,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let control = &self.control;
        let mut reader = self.graph().quad_reader()?.ok_or(NO_QUADS)?;
        let [subjects, objects] = quad.step.ends.map(|end| slot_column(end, edges));
        let labels = match &quad.step.link {
            Link::Path(path) => vec![lone_label(path).map(|(label, _)| label); edges.len()],
            Link::Label(var) => edges
                .column(*var)
                .iter()
                .map(|&id| self.role_of(Role::Label, id))
                .collect::<Result<_, _>>()?,
        };
        let mut pace = Pace::new(edges.vars.len() + 1, scope, control);
        let (mut full_at, mut meter) = (pace.next_rows()?, control.meter());
        let (mut rows, mut graphs, mut own) = (Vec::new(), Vec::new(), Vec::new());
        for (row, label) in labels.into_iter().enumerate() {
            if let Some(label) = label {
                reader.graphs_of(label, [subjects[row], objects[row]], control, &mut own)?;
            }
            meter.tick(64 + own.len())?;
            graphs.extend(own.drain(..).filter(|&graph| self.is_in_dataset(graph)));
            rows.resize(graphs.len(), row as u32);
            if rows.len() >= full_at || row + 1 == edges.len() {
                let mut batch = edges.gather(&std::mem::take(&mut rows), &edges.vars, control)?;
                let mut names = std::mem::take(&mut graphs);
                if needs_name {
                    self.as_terms(Role::Graph, &mut names, quad.graph)?;
                    batch = batch.bind(quad.graph, names)?;
                }
                send(batch, sink)?;
                full_at = pace.next_rows()?;
            }
        }
        Ok(())
    }

    /// Solves the triple pattern in the graphs that the seeds name.
    fn edges_of_graphs(&self, quad: &QuadStep, seeds: &Table, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        let control = &self.control;
        let mut reader = self.graph().quad_reader()?.ok_or(NO_QUADS)?;
        let labels = match &quad.step.link {
            Link::Path(path) => lone_label(path).map_or(0..0, |(label, _)| label..label + 1),
            Link::Label(_) => 0..u32::MAX,
        };
        let mut matcher = Matcher::new(seeds, control);
        let mut pace = Pace::new(4, scope, control);
        let (mut full_at, mut meter) = (pace.next_rows()?, control.meter());
        let mut found = Found::default();
        let fits = |end: usize, node: u32| !matches!(quad.step.ends[end], Slot::Term(id) if id != node);
        for named in self.seeds_by_graph(quad.graph, seeds)? {
            meter.tick(1024)?;
            let is_listed = reader.for_each_listed(
                named.graph,
                labels.clone(),
                control,
                &mut |label, subject, object| {
                    if fits(0, subject) && fits(1, object) {
                        found.subjects.push(subject);
                        found.labels.push(label);
                        found.objects.push(object);
                        found.graphs.push(named.name);
                    }
                },
            )?;
            if !is_listed {
                let in_graph =
                    Scope { graph: &self.view(named.graph)?, graph_id: Some(named.graph), ..scope };
                self.extend_by_step(
                    &quad.step,
                    &seeds.gather(&named.rows, &seeds.vars, control)?,
                    in_graph,
                    None,
                    sink,
                )?;
            } else if found.graphs.len() >= full_at {
                matcher.join(
                    self.table_of_quads(quad, std::mem::take(&mut found))?,
                    &|_| true,
                    scope,
                    sink,
                )?;
                full_at = pace.next_rows()?;
            }
        }
        matcher.join(self.table_of_quads(quad, found)?, &|_| true, scope, sink)
    }

    /// Keeps the edges that give a variable the same term wherever the pattern has it.
    fn table_of_quads(&self, quad: &QuadStep, found: Found) -> Flow<Table> {
        let Found { subjects, mut labels, objects, graphs } = found;
        let mut columns = vec![
            (Some(quad.graph), graphs),
            (quad.step.ends[0].var(), subjects),
            (quad.step.ends[1].var(), objects),
        ];
        if let Link::Label(var) = quad.step.link {
            self.as_terms(Role::Label, &mut labels, var)?;
            columns.push((Some(var), labels));
        }
        let mut agrees = vec![true; columns[0].1.len()];
        let mut table = Table::with_rows(agrees.len(), &self.control);
        for (var, ids) in columns.into_iter().filter_map(|(var, ids)| Some((var?, ids))) {
            if table.has(var) {
                agrees
                    .iter_mut()
                    .zip(table.column(var).iter().zip(ids))
                    .for_each(|(agrees, (&old, new))| *agrees &= old == new);
            } else {
                table = table.with(var, ids)?;
            }
        }
        table.retain(&agrees);
        Ok(table)
    }
}
