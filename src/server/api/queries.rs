//! The routes that answer a query: its first answers, their number, and the paths of one.

use serde_json::{Value, json};

use super::call::{Call, MAX_LIMIT, no_such_node};
use crate::{
    error::Result,
    eval::Witness,
    index::Role,
    plan::{Plan, PlanBuilder},
    report::Report,
    server::refusal::Refusal,
    syntax::Query,
};

/// Of the unknown names in a query, only this many get a warning, as each takes a search.
const WARNINGS: usize = 5;

/// A plan with the call's `avoid` and `weight`.
pub(super) fn plan_builder<'a>(call: &Call<'a>, query: &'a Query) -> Result<PlanBuilder<'a>, Refusal> {
    let mut builder = Plan::builder(call.graph, query);
    for name in call.parameters.all("avoid")? {
        builder = builder.avoid([query.resolve_node(call.graph, name)?.ok_or_else(|| no_such_node(name))?]);
    }
    Ok(call.parameters.one("weight")?.into_iter().fold(builder, PlanBuilder::weight))
}

pub(super) fn parse_and_plan(call: &Call<'_>, limit: Option<u64>) -> Result<(Query, Plan), Refusal> {
    let query = Query::parse(call.required("query")?)?;
    let plan = limit.into_iter().fold(plan_builder(call, &query)?, PlanBuilder::limit).build()?;
    Ok((query, plan))
}

pub(super) fn is_sparql(call: &Call<'_>) -> Result<bool, Refusal> {
    Ok(call.choice("syntax", &[("path", false), ("sparql", true)])? == Some(true))
}

/// Sentences on what is likely a mistake in a query that had this many answers.
pub(super) fn warnings(call: &Call<'_>, query: &Query, plan: &Plan, answers: u64) -> Result<Vec<String>> {
    let mut warnings = Report::new(query, plan, &call.wording).advice(answers)?;
    warnings.extend(plan.warnings()?);
    for unknown in plan.unknown_names().iter().take(WARNINGS) {
        call.control.check()?;
        warnings.push(call.graph.describe_unknown(&unknown.name, unknown.is_label)?);
    }
    Ok(warnings)
}

/// Nodes of a plan's answers. One may be a constant that is not in the graph.
fn answer_terms(call: &Call<'_>, plan: &Plan, ids: &[u32]) -> Result<Vec<Value>> {
    match ids.iter().find(|&&id| id >= call.graph.node_count()) {
        // Such a constant matches only itself, so it is every node there is.
        Some(&absent_constant) => {
            let name = plan.name(absent_constant)?;
            Ok(vec![json!({"name": name, "short": name, "label": null}); ids.len()])
        }
        None => call.terms(Role::Node, ids),
    }
}

pub(super) fn answers(call: &Call<'_>) -> Result<Value, Refusal> {
    let limit = call.limit(100)?;
    // One more than is sent tells whether there are more.
    let (query, plan) = parse_and_plan(call, Some(limit as u64 + 1))?;
    let evaluator = &call.settings.evaluator;
    let mut ends = Vec::new();
    let mut distances = Vec::new();
    if query.subject.variable().is_some() && query.object.variable().is_some() {
        ends.extend(evaluator.run_with(&plan, call.options)?.ids().map(<[u32; 2]>::from));
    } else {
        for distance in evaluator.distances(&plan, call.options)? {
            let distance = distance?;
            ends.push([distance.subject, distance.object]);
            distances.push(distance.length);
        }
    }
    let terms = answer_terms(call, &plan, ends[..limit.min(ends.len())].as_flattened())?;
    let answer = |(at, pair): (usize, &[Value])| json!({"subject": pair[0], "object": pair[1], "distance": distances.get(at)});
    Ok(json!({
        "subject": query.subject.variable(),
        "object": query.object.variable(),
        "answers": terms.chunks(2).enumerate().map(answer).collect::<Value>(),
        "more": ends.len() > limit,
        "warnings": warnings(call, &query, &plan, ends.len() as u64)?,
    }))
}

/// Counts are strings, as JSON's readers round large numbers.
pub(super) fn count(call: &Call<'_>) -> Result<Value, Refusal> {
    let (_, plan) = parse_and_plan(call, None)?;
    Ok(json!({"count": call.settings.evaluator.count(&plan, call.options)?.to_string()}))
}

pub(super) fn paths(call: &Call<'_>) -> Result<Value, Refusal> {
    let limit = call.limit(20)?;
    let (_, plan) = parse_and_plan(call, None)?;
    let id_of = |name: &str| match &plan.0.absent_constant {
        Some((id, absent_constant)) if absent_constant == name => Ok(*id),
        _ => call.node_id(name),
    };
    let evaluator = &call.settings.evaluator;
    let mut shortest = match call.ends()? {
        None => evaluator.shortest_paths(&plan, call.options)?,
        Some((from, to)) => {
            evaluator.shortest_paths_between(&plan, (id_of(from)?, id_of(to)?), call.options)?
        }
    };
    let mut paths = Vec::new();
    let mut taken = 0;
    let mut steps = 0;
    for path in shortest.by_ref().take(limit) {
        let path = path?;
        taken += 1;
        steps += path.steps.len();
        if steps > MAX_LIMIT {
            break;
        }
        paths.push(path_as_json(call, &plan, &path)?);
    }
    let count = shortest.total()?.plus(taken);
    Ok(json!({"count": count.to_string(), "paths": paths}))
}

pub(super) fn path_as_json(call: &Call<'_>, plan: &Plan, path: &Witness) -> Result<Value> {
    let nodes: Vec<_> = [path.start].into_iter().chain(path.steps.iter().map(|step| step.to)).collect();
    let nodes = answer_terms(call, plan, &nodes)?;
    let labels = call.terms(Role::Label, &path.steps.iter().map(|step| step.label).collect::<Vec<_>>())?;
    let steps = path.steps.iter().zip(labels).zip(&nodes[1..]);
    let steps: Value =
        steps.map(|((step, label), to)| json!({"label": label, "inverse": step.inverse, "to": to})).collect();
    Ok(json!({"start": nodes[0], "steps": steps}))
}

/// The protocol has no place for these beside a result.
pub(super) fn sparql_warnings(call: &Call<'_>) -> Result<Value, Refusal> {
    Ok(json!({"warnings": call.sparql()?.warnings()?}))
}
