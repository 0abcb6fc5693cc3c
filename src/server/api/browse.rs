//! The routes that look around a graph: its terms by their words, a node's edges, and a summary.

use std::{cmp::Reverse, collections::BTreeMap};

use oxrdf::Term;
use serde_json::{Value, json};

use super::{
    call::{Call, MAX_LIMIT},
    examples::Chain,
};
use crate::{
    error::Result,
    index::{NameKind, Owner, Property, Role},
    server::refusal::Refusal,
    sort::CompactSort,
    sparql::id_of,
    words::Finder,
};

/// The summary names this many of the labels with the most edges.
const TOP_LABELS: usize = 24;
/// The letters of a property's least value that the summary gives.
const LONGEST_SAMPLE: usize = 60;

pub(super) fn find(call: &Call<'_>) -> Result<Value, Refusal> {
    let only = call.choice("kind", &[("node", Role::Node), ("label", Role::Label)])?;
    let finder = Finder::new(&call.wording, call.required("text")?)
        .limit(call.limit(20)?)
        .nodes(only != Some(Role::Label))
        .edge_labels(only != Some(Role::Node));
    let mut terms = Vec::new();
    for found in call.settings.evaluator.find(&finder, call.options)? {
        let role = if found.is_edge_label { Role::Label } else { Role::Node };
        let mut term = call.full_terms(role, &[found.id])?.remove(0);
        term["kind"] = role.noun().into();
        term["matched"] = found.matched.into();
        terms.push(term);
    }
    Ok(json!({"found": terms}))
}

/// The edges of a node that have one label and point one way.
#[derive(Default)]
struct EdgeGroup {
    count: u64,
    /// The other ends of the first few.
    nodes: Vec<u32>,
}

pub(super) fn node(call: &Call<'_>) -> Result<Value, Refusal> {
    let limit = call.limit(20)?;
    let node = call.node_id(call.required("name")?)?;
    let mut edges = Vec::new();
    let mut listed = 0;
    let text_labels = call.graph.text_labels()?;
    for inverse in [false, true] {
        let mut groups = BTreeMap::<u32, EdgeGroup>::new();
        call.graph.edges_of(&[node], inverse, &call.control, |_, label, other| {
            let group = groups.entry(label).or_default();
            group.count += 1;
            if group.nodes.len() < limit && listed < MAX_LIMIT {
                group.nodes.push(other);
                listed += 1;
            }
            Ok(())
        })?;
        let labels = call.full_terms(Role::Label, &groups.keys().copied().collect::<Vec<_>>())?;
        for (label, (&id, group)) in labels.into_iter().zip(&groups) {
            let mut is_text = !inverse;
            for &other in group.nodes.iter().filter(|_| !text_labels.contains(&id)) {
                is_text &= call.graph.kind(Role::Node, other)? == NameKind::Literal;
            }
            let nodes = call.terms(Role::Node, &group.nodes)?;
            edges.push(json!({
                "label": label,
                "inverse": inverse,
                "count": group.count,
                "nodes": nodes,
                "text": is_text && (!group.nodes.is_empty() || text_labels.contains(&id)),
                "up": call.leads_up(id),
            }));
        }
    }
    let mut properties = Vec::new();
    for property in call.graph.properties()?.iter().filter(|property| property.owner() == Owner::Node) {
        let values = property.of_node(node)?;
        if !values.is_empty() {
            let listed: Vec<_> = values.iter().take(limit).map(ToString::to_string).collect();
            properties.push(json!({"name": property.name(), "count": values.len(), "values": listed}));
        }
    }
    Ok(json!({"node": call.node_term(node)?, "properties": properties, "edges": edges}))
}

/// The terms that some names are, as a path query or a SPARQL result prints them.
pub(super) fn names(call: &Call<'_>) -> Result<Value, Refusal> {
    let names = call.parameters.all("name")?;
    if names.len() > MAX_LIMIT {
        return Err(Refusal::bad_request(format!("ask for at most {MAX_LIMIT} names at a time")));
    }
    let term = |name: &str| -> Result<Value> {
        call.control.check()?;
        for role in [Role::Node, Role::Label] {
            let printed =
                if role == Role::Node { call.graph.node_id(name)? } else { call.graph.label_id(name)? };
            let id = match (printed, name.parse::<Term>()) {
                (None, Ok(term)) => id_of(call.graph, role, &term)?,
                _ => printed,
            };
            if let Some(id) = id {
                return Ok(call.terms(role, &[id])?.remove(0));
            }
        }
        Ok(Value::Null)
    };
    Ok(json!({"terms": names.into_iter().map(term).collect::<Result<Value>>()?}))
}

pub(super) fn graph(call: &Call<'_>) -> Result<Value, Refusal> {
    let graph = call.graph;
    let mut labels = graph.labels_present()?;
    let label_count = labels.len();
    labels.compact_sort_by_key(|&label| Reverse(graph.stats(label).cells));
    labels.truncate(TOP_LABELS);
    let (mut top_labels, text_labels) = (call.full_terms(Role::Label, &labels)?, graph.text_labels()?);
    top_labels
        .iter_mut()
        .zip(&labels)
        .for_each(|(term, label)| term["text"] = text_labels.contains(label).into());
    let chain = Chain::longest(call, &labels)?;
    Ok(json!({
        "name": call.settings.name,
        "nodes": graph.members_within(&call.control)?.map_or(graph.node_count() as usize, |members| members.len()),
        "edges": graph.edge_count(),
        "labels": label_count,
        "top_labels": top_labels,
        "examples": chain.as_ref().map_or(Ok(Vec::new()), |chain| chain.examples(call))?,
        "chain": chain.map(|chain| chain.as_json(call)).transpose()?,
        "properties": graph.properties()?.iter().map(describe).collect::<Result<Value>>()?,
    }))
}

fn describe(property: &Property) -> Result<Value> {
    let least = (property.count() > 0).then(|| property.value(*property.codes().start())).transpose()?;
    Ok(json!({
        "name": property.name(),
        "owner": property.owner().to_string(),
        "type": property.value_type().to_string(),
        "least": least.map(|value| value.to_string().chars().take(LONGEST_SAMPLE).collect::<String>()),
    }))
}
