//! The route of the page's table: some rows of an answer, sorted and filtered over all of it.
//!
//! A *source* sends the rows of a path query or of SPARQL, in the same order each time, to a
//! [`Selection`]. That keeps only the rows up to the last one asked for, so an answer may be of any size.

mod cell;
mod path_rows;
mod select;
mod sparql_rows;

use serde_json::{Value, json};

use self::{
    cell::{Column, Kind},
    select::Selection,
};
use super::{
    call::Call,
    queries::{is_sparql, parse_and_plan, warnings},
};
use crate::{error::Result, server::refusal::Refusal, sparql::Sparql};

pub(super) fn table(call: &Call<'_>) -> Result<Value, Refusal> {
    if is_sparql(call)? { of_sparql(call) } else { of_path_query(call) }
}

fn of_path_query(call: &Call<'_>) -> Result<Value, Refusal> {
    let (query, plan) = parse_and_plan(call, None)?;
    let mut selection = Selection::new(call, path_rows::columns(&query, &plan))?;
    path_rows::send(call, &query, &plan, &mut selection)?;
    let warnings = warnings(call, &query, &plan, selection.seen())?;
    let mut reply = selection.finish()?;
    reply["form"] = "path".into();
    reply["subject"] = end(call, query.subject.variable(), plan.0.ends.sources.as_deref())?;
    reply["object"] = end(call, query.object.variable(), plan.0.ends.targets.as_deref())?;
    reply["warnings"] = warnings.into();
    Ok(reply)
}

/// A variable, or a constant's term, which is null if the graph lacks it.
fn end(call: &Call<'_>, variable: Option<&str>, nodes: Option<&[u32]>) -> Result<Value> {
    Ok(match (variable, nodes) {
        (Some(variable), _) => format!("?{variable}").into(),
        (None, Some(&[node])) if node < call.graph.node_count() => call.node_term(node)?,
        (None, _) => Value::Null,
    })
}

fn of_sparql(call: &Call<'_>) -> Result<Value, Refusal> {
    let builder = Sparql::builder(call.graph, call.required("query")?);
    let query = builder.union_default_graph(call.settings.union_default_graph).build()?;
    let titles = query.variables().into_iter().map(|variable| format!("?{variable}"));
    let mut selection = Selection::new(call, titles.map(|title| Column::new(title, Kind::Term)).collect())?;
    let form = sparql_rows::send(call, &query, &mut selection)?;
    let mut reply = selection.finish()?;
    reply["form"] = form.into();
    // They may take seconds, so `/api/warnings` gives them apart.
    reply["warnings"] = json!([]);
    Ok(reply)
}
