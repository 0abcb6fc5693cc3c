//! The answers of a query whose edges must be in order of time.
//!
//! Which edges may come next then depends on the path so far, so no product of matrices gives them. Each origin
//! gets a search for the earliest way to every place, and the threads share the origins.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::{
    best_first::{Pricing, Rules},
    edges::Edges,
    ends::SearchEnds,
    search::{Order, Search},
    visits::Unguided,
};
use crate::{
    control::Control,
    error::Result,
    eval::{
        state::{
            node_counts::count_line,
            run::{Goal, Run},
        },
        values::value::{Line, Piece, Value},
    },
    sched::Crew,
    sort::CompactSort,
};

pub(in crate::eval) fn timed_answers(run: &Run, crew: &Crew, control: &Control) -> Result<Value> {
    let plan = run.planned();
    let ends = SearchEnds::of_any(plan)?;
    let (next_origin, answers) = (AtomicUsize::new(0), AtomicU64::new(0));
    let is_counted = (run.goal == Goal::Count || run.counts.is_some()) && plan.limit.is_none();
    let parts = crew.map(control, "search", crew.threads().min(ends.near.len()), |_| {
        let mut edges = Edges::new(&run.shared, plan, Crew::default(), control.fork())?;
        let order = Order::for_rules(Rules { pricing: Pricing::Free, heeds_time: true });
        let mut search = Search::new(ends.product(&mut edges)?, order, 1, u64::MAX, &edges)?;
        let mut lines = Vec::new();
        let mut charge = control.empty_charge();
        loop {
            let origin = next_origin.fetch_add(1, Relaxed);
            let wanted = plan.limit.unwrap_or(u64::MAX).saturating_sub(answers.load(Relaxed));
            if origin >= ends.near.len() || wanted == 0 {
                return Ok((lines, charge));
            }
            let line = reach_from(origin as u32, wanted, &ends, &mut search, &mut edges)
                .inspect_err(|_| next_origin.store(ends.near.len(), Relaxed))?;
            answers.fetch_add(line.nodes.len() as u64, Relaxed);
            if let Some(sheets) = &run.counts {
                sheets.add(control, |counts| {
                    count_line(counts, sheets.is_by_row != ends.is_backward, line.source, &line.nodes);
                    Ok(())
                })?;
            } else if !is_counted && !line.nodes.is_empty() {
                charge.reserve(&mut lines, 1)?;
                lines.push(line);
            }
        }
    })?;
    if is_counted {
        return Ok(Value::Pieces(vec![Piece::Counted(answers.into_inner())]));
    }
    let mut lines: Vec<_> = parts.into_iter().flat_map(|(lines, _)| lines).collect();
    lines.compact_sort_by_key(|line| line.source);
    Ok(Value::from_lines(lines, ends.is_backward))
}

/// The far nodes of one origin's answers, at most `wanted` of them.
fn reach_from(
    origin: u32,
    wanted: u64,
    ends: &SearchEnds,
    search: &mut Search,
    edges: &mut Edges<'_>,
) -> Result<Line> {
    let source = ends.near[origin as usize];
    let wanted = wanted.min(ends.stops());
    let mut line = Line { source, nodes: Vec::new(), _charge: edges.control.empty_charge() };
    search.clear();
    search.start_from(&[source], &Unguided)?;
    while !search.is_over() && (line.nodes.len() as u64) < wanted {
        search.advance(edges, &Unguided)?;
        for id in search.settled.clone() {
            let visit = search.visits.get(id);
            if visit.state == search.product.automaton.accept
                && ends.may_stop(origin, visit.node)
                && search.is_first(id)
            {
                line._charge.reserve(&mut line.nodes, 1)?;
                line.nodes.push(visit.node);
            }
        }
    }
    Ok(line)
}
