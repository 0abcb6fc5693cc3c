//! The rows of a path query.

use super::{
    cell::{Cell, Column, Kind},
    select::{Original, Selection},
};
use crate::{
    error::Result,
    eval::{Cost, Distance},
    plan::Plan,
    server::{
        api::{call::Call, queries::plan_builder},
        refusal::Refusal,
    },
    sort::CompactSort,
    syntax::Query,
};

/// Each batch of subjects is this many times as large as the one before.
const GROWTH: usize = 8;

pub(super) fn has_constant(query: &Query) -> bool {
    query.subject.variable().is_none() || query.object.variable().is_none()
}

/// The variables and, if an end is a constant, the distance. With a weight that is the cost.
pub(super) fn columns(query: &Query, plan: &Plan) -> Vec<Column> {
    let variables = query.variables().into_iter().map(|name| Column::new(format!("?{name}"), Kind::Term));
    let measure = plan.0.measures.weight.as_ref().map_or("distance", |weight| weight.name());
    variables.chain(has_constant(query).then(|| Column::new(measure, Kind::Number))).collect()
}

pub(super) fn send(
    call: &Call<'_>,
    query: &Query,
    plan: &Plan,
    selection: &mut Selection<'_>,
) -> Result<(), Refusal> {
    if has_constant(query) {
        return Ok(send_nearest_first(call, query, plan, selection)?);
    }
    if selection.needed().is_none() {
        return Ok(send_pairs(call, query, plan, selection)?);
    }
    // The first rows of a huge answer come much sooner from a few subjects than from the whole plan.
    let members = call.graph.members_within(&call.control)?;
    let count = members.as_ref().map_or(call.graph.node_count() as usize, |members| members.len());
    let (mut done, mut size) = (0, 1);
    while done < count && !selection.is_full() {
        let subjects =
            (done..count.min(done + size)).map(|at| members.as_ref().map_or(at as u32, |ids| ids[at]));
        send_pairs(call, query, &plan_builder(call, query)?.sources(subjects).build()?, selection)?;
        (done, size) = (done + size, size * GROWTH);
    }
    Ok(())
}

fn send_pairs(call: &Call<'_>, query: &Query, plan: &Plan, selection: &mut Selection<'_>) -> Result<()> {
    let width = query.variables().len();
    for piece in call.settings.evaluator.pieces(plan, &call.options_now()?) {
        for (subject, object) in piece?.ids() {
            selection.push([subject, object].map(Cell::Node).into_iter().take(width), || {
                Original::Answer(Distance { subject, object, length: 0, cost: Cost::NONE })
            })?;
            if selection.is_full() {
                return Ok(());
            }
        }
    }
    Ok(())
}

fn send_nearest_first(
    call: &Call<'_>,
    query: &Query,
    plan: &Plan,
    selection: &mut Selection<'_>,
) -> Result<()> {
    let measure = |answer: &Distance| answer.cost().unwrap_or(answer.length as f64);
    let free_end =
        |answer: &Distance| if query.subject.variable().is_some() { answer.subject } else { answer.object };
    let mut answers = call.settings.evaluator.distances(plan, call.options)?.peekable();
    let (mut level, mut charge) = (Vec::new(), call.control.empty_charge());
    while let Some(answer) = answers.next().transpose()? {
        charge.reserve(&mut level, 1)?;
        level.push(answer);
        if matches!(answers.peek(), Some(Ok(next)) if measure(next) == measure(&answer)) {
            continue;
        }
        // The search gives the nodes at one distance in no fixed order.
        level.compact_sort_by_key(free_end);
        for answer in level.drain(..) {
            let node = free_end(&answer);
            let cell = match node < call.graph.node_count() {
                true => Cell::Node(node),
                false => Cell::text(plan.name(node)?, String::new(), None),
            };
            let has_variable = query.subject.variable().or(query.object.variable()).is_some();
            let cells = has_variable.then_some(cell).into_iter().chain([Cell::Number(measure(&answer))]);
            selection.push(cells, || Original::Answer(answer))?;
            if selection.is_full() {
                return Ok(());
            }
        }
    }
    Ok(())
}
