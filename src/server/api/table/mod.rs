//! The route of the page's table: some rows of an answer, sorted and filtered over all of it.
//!
//! A *source* sends the rows of a path query or of SPARQL, in the same order each time, to a
//! [`Selection`]. That keeps only the rows up to the last one asked for, so an answer may be of any size.
//! A download with the table's order and filter uses the same selection, and keeps every row that passes.

mod cell;
mod path_rows;
mod select;
mod sparql_rows;

use serde_json::{Value, json};

use self::{
    cell::{Column, Kind},
    select::{Original, Selection},
};
use super::{
    call::Call,
    queries::{is_sparql, parse_and_plan, warnings},
};
use crate::{
    error::Result, eval::Distance, plan::Plan, server::refusal::Refusal, sparql::Sparql, syntax::Query,
};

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
    let query = call.sparql()?;
    let mut selection = Selection::new(call, sparql_columns(&query))?;
    let form = sparql_rows::send(call, &query, &mut selection)?;
    let mut reply = selection.finish()?;
    reply["form"] = form.into();
    // They may take seconds, so `/api/warnings` gives them apart.
    reply["warnings"] = json!([]);
    Ok(reply)
}

fn sparql_columns(query: &Sparql) -> Vec<Column> {
    query.variables().into_iter().map(|variable| Column::new(format!("?{variable}"), Kind::Term)).collect()
}

/// All answers that pass the call's `filter`, in the order of its `sort`; none if it has neither.
pub(super) fn selected_answers(
    call: &Call<'_>,
    query: &Query,
    plan: &Plan,
    needs_distances: bool,
) -> Result<Option<impl Iterator<Item = Distance> + use<>>, Refusal> {
    let Some(mut selection) = Selection::of_all(call, path_rows::columns(query, plan))? else {
        return Ok(None);
    };
    if needs_distances && !path_rows::has_constant(query) {
        return Err(Refusal::bad_request("with `sort` or `filter`, `distance` needs a constant end"));
    }
    path_rows::send(call, query, plan, &mut selection)?;
    Ok(Some(selection.into_originals()?.filter_map(|row| match row {
        Original::Answer(answer) => Some(answer),
        Original::Line(_) => None,
    })))
}

/// As [`selected_answers`], for SPARQL: each row as its line of TSV or N-Triples. ASK has none.
pub(super) fn selected_lines(
    call: &Call<'_>,
    query: &Sparql,
) -> Result<Option<impl Iterator<Item = String> + use<>>, Refusal> {
    let Some(mut selection) = Selection::of_all(call, sparql_columns(query))? else { return Ok(None) };
    if sparql_rows::send(call, query, &mut selection)? == "ask" {
        return Ok(None);
    }
    Ok(Some(selection.into_originals()?.filter_map(|row| match row {
        Original::Line(line) => Some(line),
        Original::Answer(_) => None,
    })))
}
