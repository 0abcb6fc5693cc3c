//! The first answers of a query with a limit, found without computing the rest.

use hashbrown::HashSet;

use super::many::{OwnedRoutes, Searcher};
use crate::{
    control::Control,
    error::Result,
    eval::{state::run::Run, values::value::Line},
    index::Loaded,
    plan::{Automaton, Move, Planned},
    sched::Context,
    sort::CompactSort,
};

/// The work, in cells, that searches may do for each answer they find, and before the first.
const WORK_PER_ANSWER: u64 = 256;
const FREE_WORK: u64 = 1 << 16;

/// Searches from one possible subject after another. Gives `None` once that has taken too much work for the answers
/// found, as it does when answers are rare: running the whole plan is then quicker.
pub(in crate::eval) fn first_answers(cx: &Context<'_>, run: &Run, limit: u64) -> Result<Option<Vec<Line>>> {
    let plan = run.planned();
    let (Some(graph), Ok(automaton)) = (&plan.graph, plan.automaton(true)) else { return Ok(None) };
    let may_be_empty = plan.path.may_have_no_edge();
    let given = plan.ends.sources.clone().or(if may_be_empty { graph.members()? } else { None });
    let first_matrices;
    let subjects: Box<dyn Iterator<Item = Result<u32>>> = match &given {
        Some(nodes) => Box::new(nodes.iter().copied().map(Ok)),
        None if may_be_empty => Box::new((0..graph.node_count()).map(Ok)),
        None => {
            first_matrices = first_reads(plan, &automaton, cx.control())?;
            Box::new(first_matrices.iter().flat_map(Loaded::cells).map(|cell| cell.map(|(row, _)| row)))
        }
    };
    // A pass over the operands is the least that the whole plan would cost.
    let free_work = FREE_WORK
        + plan.operands.iter().map(|operand| operand.edges.size().stats.cells.min(1 << 32)).sum::<u64>();
    let routes = OwnedRoutes::new(run, &automaton, plan.ends.same, &[]);
    let mut searcher = Searcher::new(cx, run, &routes, true)?;
    let mut meter = cx.control().meter();
    let mut tried = HashSet::new();
    let mut charge = cx.control().empty_charge();
    for subject in subjects {
        let (subject, found) = (subject?, searcher.found);
        if found >= limit {
            break;
        }
        meter.tick(4)?;
        if !tried.insert(subject) {
            continue;
        }
        if searcher.work > free_work.saturating_add(found.saturating_mul(WORK_PER_ANSWER)) {
            return Ok(None);
        }
        charge.cover(6 * tried.capacity())?;
        charge.reserve(&mut searcher.lines, 1)?;
        searcher.search(subject, plan.ends.same.then_some(subject), Some(limit - found))?;
    }
    searcher.lines.compact_sort_by_key(|line| line.source);
    Ok(Some(searcher.lines))
}

/// The matrices that a path can start with.
fn first_reads(plan: &Planned, automaton: &Automaton, control: &Control) -> Result<Vec<Loaded>> {
    let (mut pending, mut seen, mut reads) = (vec![automaton.start], HashSet::new(), Vec::new());
    while let Some(state) = pending.pop() {
        for edge in automaton.leaving(state) {
            match edge.by {
                Move::Read(operand, transposed) => reads.push((operand, transposed)),
                _ => pending.extend(seen.insert(edge.to).then_some(edge.to)),
            }
        }
    }
    reads.compact_sort();
    reads.dedup();
    let load = |(operand, transposed): (u32, bool)| {
        Ok(plan.operands[operand as usize].edges.load(control)?.transposed_if(transposed))
    };
    reads.into_iter().map(load).collect()
}
