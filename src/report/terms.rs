//! The names, labels and values that a report writes, looked up a batch at a time and kept for a while.

use hashbrown::HashMap;

use super::{format::ReportFormat, shown::ShownProperty};
use crate::{
    error::Result,
    eval::{Edge, Witness},
    index::{Owner, Value},
    plan::Plan,
    words::{Worded, Wording},
};

/// The rows, or steps of paths, whose nodes are looked up together.
pub(super) const BATCH: usize = 1 << 15;

/// Past this many bytes of nodes, all are forgotten.
const KEPT_BYTES: usize = 32 << 20;
/// What a kept node takes besides its text: its entry, free entries, and two allocations.
const ENTRY_BYTES: usize = 128;

/// Whether a readable label and values go in cells of their own, or in brackets after the name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LabelPlace {
    Apart,
    AfterName,
}

/// A node or an edge. Its texts are escaped for the format.
pub(super) struct Term {
    pub name: String,
    pub label: Option<String>,
    /// A cell for each shown property.
    pub values: Vec<Option<String>>,
}

pub(super) struct Terms<'a> {
    plan: &'a Plan,
    wording: &'a Wording,
    of_nodes: Vec<&'a ShownProperty>,
    of_edges: Vec<&'a ShownProperty>,
    format: ReportFormat,
    place: LabelPlace,
    nodes: HashMap<u32, Term>,
    node_bytes: usize,
    /// As they are worded, and as terms with no values.
    edge_labels: HashMap<u32, (Worded, Term)>,
    /// The edges that were loaded last, if any of their properties are shown.
    edges: Vec<Term>,
}

impl<'a> Terms<'a> {
    pub fn new(
        plan: &'a Plan,
        wording: &'a Wording,
        shown: &'a [ShownProperty],
        format: ReportFormat,
        place: LabelPlace,
    ) -> Self {
        let (of_nodes, of_edges) = shown.iter().partition(|property| property.owner() == Owner::Node);
        Self {
            plan,
            wording,
            of_nodes,
            of_edges,
            format,
            place,
            nodes: HashMap::new(),
            node_bytes: 0,
            edge_labels: HashMap::new(),
            edges: Vec::new(),
        }
    }

    /// Looks up these nodes for [`node`](Self::node). It may drop those of earlier calls.
    pub fn load_nodes(&mut self, ids: impl Iterator<Item = u32>) -> Result<()> {
        if self.node_bytes > KEPT_BYTES {
            self.nodes.clear();
            self.node_bytes = 0;
        }
        let ids = missing(&self.nodes, ids);
        let lists =
            self.of_nodes.iter().map(|property| property.of_nodes(&ids)).collect::<Result<Vec<_>>>()?;
        for (at, worded) in word_answers(self.plan, self.wording, &ids)?.into_iter().enumerate() {
            let term = self.term(
                worded,
                self.of_nodes.iter().zip(&lists).map(|(&property, lists)| (property, &lists[at][..])),
            );
            let cells = term.values.iter().chain([&term.label]).flatten();
            self.node_bytes += ENTRY_BYTES + term.name.len() + cells.map(String::len).sum::<usize>();
            self.nodes.insert(ids[at], term);
        }
        Ok(())
    }

    pub fn load_edge_labels(&mut self, ids: impl Iterator<Item = u32>) -> Result<()> {
        let ids = missing(&self.edge_labels, ids);
        if !ids.is_empty() {
            for (&id, worded) in ids.iter().zip(self.wording.edge_labels(&ids)?) {
                self.edge_labels.insert(id, (worded.clone(), self.term(worded, [].into_iter())));
            }
        }
        Ok(())
    }

    /// Looks up the values of a path's steps. Their labels must be loaded already.
    pub fn load_steps(&mut self, path: &Witness) -> Result<()> {
        let lists = self
            .of_edges
            .iter()
            .map(|property| property.of_steps(self.plan, path))
            .collect::<Result<Vec<_>>>()?;
        self.load_edges(path.steps.iter().map(|step| step.label), &lists);
        Ok(())
    }

    /// Looks up the values of one edge, as step 0. Its label must be loaded already.
    pub fn load_edge(&mut self, edge: Edge) -> Result<()> {
        let values = |property: &&ShownProperty| Ok(vec![property.of_edge(self.plan, edge)?]);
        let lists = self.of_edges.iter().map(values).collect::<Result<Vec<_>>>()?;
        self.load_edges([edge.label].into_iter(), &lists);
        Ok(())
    }

    /// `lists` has the values by property, and then by edge.
    fn load_edges(&mut self, labels: impl Iterator<Item = u32>, lists: &[Vec<Vec<Value<'_>>>]) {
        let term = |(at, label): (usize, u32)| {
            let values = self.of_edges.iter().zip(lists).map(|(&property, lists)| (property, &lists[at][..]));
            self.term(self.edge_labels[&label].0.clone(), values)
        };
        self.edges = labels.enumerate().take_while(|_| !lists.is_empty()).map(term).collect();
    }

    /// A node of the last [`load_nodes`](Self::load_nodes).
    #[inline]
    pub fn node(&self, id: u32) -> &Term {
        &self.nodes[&id]
    }

    /// The step at a place, from 0, among those that were loaded last.
    pub fn step(&self, place: usize, label: u32) -> &Term {
        self.edges.get(place).unwrap_or_else(|| &self.edge_labels[&label].1)
    }

    fn term<'v>(
        &self,
        Worded { mut name, mut label }: Worded,
        values: impl Iterator<Item = (&'v ShownProperty, &'v [Value<'v>])>,
    ) -> Term {
        let escape = |text| self.format.escape(text);
        if self.place == LabelPlace::Apart {
            let cells = values.map(|(property, values)| self.cell(property, values));
            return Term { name: escape(name), label: label.map(escape), values: cells.collect() };
        }
        // A literal is its own label.
        if let Some(label) = label.take().filter(|_| !name.starts_with('"')) {
            name = format!("{name} ({label})");
        }
        let present = values.filter(|(_, values)| !values.is_empty());
        let listed: Vec<_> =
            present.map(|(property, values)| format!("{}: {}", property.name(), joined(values))).collect();
        if !listed.is_empty() {
            name = format!("{name} {{{}}}", listed.join(", "));
        }
        Term { name: escape(name), label: None, values: Vec::new() }
    }

    fn cell(&self, property: &ShownProperty, values: &[Value<'_>]) -> Option<String> {
        if !matches!(self.format, ReportFormat::Json | ReportFormat::JsonLines) {
            return (!values.is_empty()).then(|| self.format.escape(joined(values)));
        }
        let is_bare = |value: &Value<'_>| {
            matches!(value, Value::Boolean(_)) || value.to_f64().is_some_and(f64::is_finite)
        };
        let mut items = values.iter().map(|value| {
            if is_bare(value) { value.to_string() } else { self.format.escape(value.to_string()) }
        });
        // An edge of a subgraph may have several rows where a step of a path has one.
        match values.len() > 1 || property.may_have_several(self.plan) {
            true => Some(format!("[{}]", items.collect::<Vec<_>>().join(","))),
            false => items.next(),
        }
    }
}

fn joined(values: &[Value<'_>]) -> String {
    values.iter().map(Value::to_string).collect::<Vec<_>>().join("|")
}

/// The ids that are not known yet, ascending and each once.
fn missing<T>(known: &HashMap<u32, T>, ids: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut ids: Vec<_> = ids.filter(|id| !known.contains_key(id)).collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}

/// The names and readable labels of ascending ids of a plan's answers. The last may be a constant that is not
/// in the graph.
fn word_answers(plan: &Plan, wording: &Wording, ids: &[u32]) -> Result<Vec<Worded>> {
    let (inside, outside) = ids.split_at(ids.partition_point(|&id| id < wording.graph.node_count()));
    let mut worded = if inside.is_empty() { Vec::new() } else { wording.nodes(inside)? };
    for &id in outside {
        worded.push(Worded { name: plan.name(id)?, label: None });
    }
    Ok(worded)
}
