//! The route of the page's drawing: the paths of a query, and the neighbours of some nodes.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use serde_json::{Map, Value, json};

use super::{
    call::{Call, MAX_LIMIT},
    queries::{path_as_json, plan_builder},
};
use crate::{
    draw::{Drawing, Element, Window},
    error::Result,
    eval::{Edge, Witness},
    index::{NameKind, Property, Role},
    plan::{Plan, PlanBuilder},
    server::refusal::Refusal,
    syntax::{End, Query},
};

/// The edges that are gathered, before nodes are folded and the drawing's own cap applies.
const MOST_EDGES: usize = MAX_LIMIT;
/// Of a node's neighbours, those that are gathered for each label and direction.
const MOST_NEIGHBOURS: usize = 200;
/// Finding a subgraph takes time in proportion to all of it. With this many answers, far more than can be drawn,
/// only the paths to the nearest are looked for, in at most this many steps.
const TOO_MANY_ANSWERS: u64 = 100_000;
const MOST_PATHS: usize = 100;
/// An edge shows this many of the weights of its parallel rows.
const MOST_VALUES: usize = 3;
const LARGEST_WINDOW: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Choice {
    /// All paths of the least length, which says nothing with a weight.
    Shortest,
    Best,
    Subgraph,
}

/// What is to be drawn, the most important first.
#[derive(Default)]
struct Gathered {
    marked: Vec<u32>,
    edges: Vec<Edge>,
    known: HashSet<Edge>,
    paths: Vec<Value>,
    /// Of all shortest paths, or of the subgraph's edges.
    count: Option<String>,
    is_cut: bool,
}

pub(super) fn drawing(call: &Call<'_>) -> Result<Value, Refusal> {
    let choices = [("shortest", Choice::Shortest), ("best", Choice::Best), ("subgraph", Choice::Subgraph)];
    let choice = call.choice("draw", &choices)?.unwrap_or(Choice::Subgraph);
    let text = call.parameters.one("query")?;
    let plan = text.map(|text| plan_of(call, text, None)).transpose()?;
    let mut gathered = Gathered::default();
    if let Some(plan) = &plan {
        let ends = [&plan.0.ends.sources, &plan.0.ends.targets].into_iter().flatten();
        gathered
            .marked
            .extend(ends.flat_map(|nodes| nodes.iter()).filter(|&&id| id < call.graph.node_count()));
        gathered.add_paths(call, plan, choice)?;
    }
    let avoided: Vec<_> = call.node_ids("avoid")?;
    for node in call.node_ids("expand")? {
        gathered.marked.push(node);
        gathered.add_neighbours(call, node, &avoided)?;
    }
    if let Some((text, plan)) = text.zip(plan.as_ref()).filter(|_| choice == Choice::Subgraph)
        && !gathered.fill_with_nearest(call, &plan_of(call, text, Some(TOO_MANY_ANSWERS))?)?
    {
        let edges = call.settings.evaluator.subgraph(plan, None, &call.options_now()?)?;
        gathered.count = Some(edges.len().to_string());
        edges.into_iter().for_each(|edge| gathered.add(edge));
    }
    gathered.draw(call, plan.as_ref().and_then(|plan| plan.0.measures.weight.as_ref()))
}

/// With `from` and `to`, those take the place of the query's own ends.
fn plan_of(call: &Call<'_>, text: &str, limit: Option<u64>) -> Result<Plan, Refusal> {
    let (mut query, ends) = (Query::parse(text)?, call.ends()?);
    if ends.is_some() {
        (query.subject, query.object) = (End::Variable("from".into()), End::Variable("to".into()));
    }
    let mut builder = plan_builder(call, &query)?;
    if let Some((from, to)) = ends {
        builder = builder.sources([call.node_id(from)?]).targets([call.node_id(to)?]);
    }
    Ok(limit.into_iter().fold(builder, PlanBuilder::limit).build()?)
}

fn edges_of(path: &Witness) -> impl Iterator<Item = Edge> {
    path.steps.iter().scan(path.start, |at, step| {
        let from = std::mem::replace(at, step.to);
        let (subject, object) = if step.inverse { (step.to, from) } else { (from, step.to) };
        Some(Edge { subject, label: step.label, object })
    })
}

impl Gathered {
    fn add(&mut self, edge: Edge) {
        if self.edges.len() < MOST_EDGES {
            self.edges.extend(self.known.insert(edge).then_some(edge));
        } else {
            self.is_cut = self.is_cut || !self.known.contains(&edge);
        }
    }

    fn add_paths(&mut self, call: &Call<'_>, plan: &Plan, choice: Choice) -> Result<(), Refusal> {
        let (evaluator, limit) = (&call.settings.evaluator, call.number("limit", 10, MOST_PATHS)?);
        match choice {
            Choice::Shortest => {
                let mut paths = evaluator.shortest_paths(plan, call.options)?;
                let taken = self.take(call, plan, &mut paths.by_ref().take(limit))?;
                self.count = Some(paths.total()?.plus(taken).to_string());
            }
            Choice::Best => {
                _ = self.take(call, plan, &mut evaluator.best_paths(plan, call.options)?.take(limit))?
            }
            // One whole path comes first, so that the two ends stay joined whatever the cap leaves out.
            Choice::Subgraph if plan.0.ends.sources.is_some() && plan.0.ends.targets.is_some() => {
                _ = self.take(call, plan, &mut evaluator.witnesses(plan, call.options)?.take(1))?;
            }
            Choice::Subgraph => {}
        }
        Ok(())
    }

    /// If a plan with one constant end has [`TOO_MANY_ANSWERS`], adds a shortest path to each of the nearest, and
    /// returns true.
    fn fill_with_nearest(&mut self, call: &Call<'_>, plan: &Plan) -> Result<bool> {
        let evaluator = &call.settings.evaluator;
        if plan.0.ends.sources.is_some() == plan.0.ends.targets.is_some()
            || evaluator.count(plan, &call.options_now()?)? < TOO_MANY_ANSWERS
        {
            return Ok(false);
        }
        let mut steps = 0;
        for path in evaluator.witnesses(plan, &call.options_now()?)? {
            let path = path?;
            edges_of(&path).for_each(|edge| self.add(edge));
            steps += path.steps.len() as u64;
            if self.edges.len() == MOST_EDGES || steps > TOO_MANY_ANSWERS {
                break;
            }
        }
        self.is_cut = true;
        Ok(true)
    }

    /// Adds paths until their steps are too many to list, and tells how many it took.
    fn take(
        &mut self,
        call: &Call<'_>,
        plan: &Plan,
        paths: &mut dyn Iterator<Item = Result<Witness>>,
    ) -> Result<u64> {
        let (mut taken, mut steps) = (0, 0);
        for path in paths {
            let path = path?;
            taken += 1;
            steps += path.steps.len();
            if steps > MAX_LIMIT && taken > 1 {
                self.is_cut = true;
                break;
            }
            edges_of(&path).for_each(|edge| self.add(edge));
            let mut listed = path.clone();
            listed.steps.truncate(MAX_LIMIT);
            let mut listed = path_as_json(call, plan, &listed)?;
            listed["length"] = path.steps.len().into();
            listed["cost"] = path.cost().into();
            self.paths.push(listed);
        }
        Ok(taken)
    }

    /// Texts are left out, as the page lists them with the node's properties.
    fn add_neighbours(&mut self, call: &Call<'_>, node: u32, avoided: &[u32]) -> Result<()> {
        let text_labels = call.graph.text_labels()?;
        for is_incoming in [false, true] {
            let mut groups = BTreeMap::<u32, Vec<u32>>::new();
            call.graph.edges_of(&[node], is_incoming, &call.control, |_, label, other| {
                if (is_incoming || !text_labels.contains(&label)) && !avoided.contains(&other) {
                    let group = groups.entry(label).or_default();
                    self.is_cut |= group.len() == MOST_NEIGHBOURS;
                    group.extend((group.len() < MOST_NEIGHBOURS).then_some(other));
                }
                Ok(())
            })?;
            for (label, others) in groups {
                for other in others {
                    if call.graph.kind(Role::Node, other)? != NameKind::Literal {
                        let (subject, object) = if is_incoming { (other, node) } else { (node, other) };
                        self.add(Edge { subject, label, object });
                    }
                }
            }
        }
        Ok(())
    }

    fn draw(self, call: &Call<'_>, weight: Option<&Property>) -> Result<Value, Refusal> {
        let mut numbers = HashMap::new();
        let mut nodes = Vec::new();
        let ends = self.edges.iter().flat_map(|edge| [edge.subject, edge.object]);
        for node in self.marked.iter().copied().chain(ends) {
            numbers.entry(node).or_insert_with(|| {
                nodes.push(node);
                nodes.len() - 1
            });
        }
        let terms = call.terms(Role::Node, &nodes)?;
        let mut drawing = Drawing::new();
        for (node, term) in nodes.iter().zip(&terms) {
            let name = term["short"].as_str().unwrap_or_default();
            let label = term["label"].as_str().filter(|label| *label != name);
            let (title, note) =
                label.map_or((name, ""), |label| (label, if name.starts_with('"') { "" } else { name }));
            match self.marked.contains(node) {
                true => drawing.add_marked_node(title, note),
                false => drawing.add_node(title, note),
            };
        }
        for node in call.node_ids("open")? {
            numbers.get(&node).into_iter().for_each(|&number| drawing.open_fold(number));
        }

        let mut uses = BTreeMap::<u32, usize>::new();
        self.edges.iter().for_each(|edge| *uses.entry(edge.label).or_default() += 1);
        let labels: Vec<_> = uses.keys().copied().collect();
        let texts: HashMap<_, _> = labels.iter().zip(call.worded(Role::Label, &labels)?).collect();
        for edge in &self.edges {
            let worded = &texts[&edge.label];
            let label = worded.label.clone().unwrap_or_else(|| worded.name.clone());
            let value = weight.map(|weight| values_of(call, edge, weight)).transpose()?.unwrap_or_default();
            drawing.add_edge_with_value(numbers[&edge.subject], label, numbers[&edge.object], value)?;
        }
        let drawn = drawing.draw(Window {
            width: call.number("width", 900, LARGEST_WINDOW)? as f64,
            height: call.number("height", 600, LARGEST_WINDOW)? as f64,
            is_upward: labels
                .iter()
                .max_by_key(|label| uses[label])
                .is_some_and(|&label| call.leads_up(label)),
        });
        let names = |members: &[usize]| {
            members.iter().map(|&member| terms[member]["name"].clone()).collect::<Value>()
        };
        let as_box = |members: &Vec<usize>| json!({"node": terms[members[0]], "names": names(members)});
        Ok(json!({
            "svg": element_as_json(drawn.svg),
            "boxes": drawn.boxes.iter().map(as_box).collect::<Value>(),
            "nodes": nodes.len(),
            "edges": self.edges.len(),
            "paths": self.paths,
            "count": self.count,
            "cut": self.is_cut || drawn.is_cut,
        }))
    }
}

/// The least values that an edge's rows have.
fn values_of(call: &Call<'_>, edge: &Edge, property: &Property) -> Result<String> {
    let lists = call.graph.lists(edge.label, &call.control)?;
    let Some(number) = lists.number(edge.subject, edge.object)? else { return Ok(String::new()) };
    let (mut cursor, mut codes) = (property.cursor(), Vec::new());
    for row in call.graph.edge_rows(edge.label)?.of(number)? {
        codes.extend(cursor.codes(row)?);
        codes.sort_unstable();
        codes.dedup();
        codes.truncate(MOST_VALUES + 1);
    }
    let texts = codes.iter().take(MOST_VALUES).map(|&code| Ok(property.value(code)?.to_string()));
    Ok(texts.collect::<Result<Vec<_>>>()?.join(" or ") + if codes.len() > MOST_VALUES { " …" } else { "" })
}

fn element_as_json(element: Element) -> Value {
    let attributes: Map<_, _> =
        element.attributes.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
    let mut json = json!({"tag": element.tag, "attributes": attributes, "text": element.text});
    json["children"] = element.children.into_iter().map(element_as_json).collect();
    json
}
