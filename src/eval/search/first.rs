//! The first answers of a query with a limit, found without computing the rest.

use hashbrown::HashSet;

use super::many::{OwnedRoutes, Searcher};
use crate::{
    error::Result,
    eval::{state::run::Run, values::value::Line},
    matrix::k2::Cells,
    plan::{Automaton, Move, Planned},
    sched::Context,
};

/// The work, in cells, that searches may do for each answer they find, and before the first.
const WORK_PER_ANSWER: u64 = 256;
const FREE_WORK: u64 = 1 << 16;

/// Searches from one possible subject after another. Gives `None` once that finds too few answers
/// for its work, as it does when answers are rare: the whole plan is then the quicker way.
pub(in crate::eval) fn first_answers(cx: &Context<'_>, run: &Run, limit: u64) -> Result<Option<Vec<Line>>> {
    let plan = run.planned();
    let (Some(graph), Ok(automaton)) = (&plan.graph, plan.automaton(true)) else { return Ok(None) };
    let given = plan.ends.sources.clone().or(if plan.path.is_reflexive() { graph.members()? } else { None });
    let subjects: Box<dyn Iterator<Item = u32>> = match &given {
        Some(nodes) => Box::new(nodes.iter().copied()),
        None if plan.path.is_reflexive() => Box::new(0..graph.node_count()),
        None => Box::new(first_rows(plan, &automaton)),
    };
    // A pass over the operands is the least that the whole plan would cost.
    let free_work =
        FREE_WORK + plan.operands.iter().map(|operand| operand.matrix.count().min(1 << 32)).sum::<u64>();
    let routes = OwnedRoutes::new(run, &automaton, plan.ends.same, &[]);
    let mut searcher = Searcher::new(cx, run, &routes, true)?;
    let mut meter = cx.control().meter();
    let mut tried = HashSet::new();
    let mut charge = cx.control().empty_charge();
    for subject in subjects {
        let found = searcher.found;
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
    searcher.lines.sort_unstable_by_key(|line| line.source);
    Ok(Some(searcher.lines))
}

/// The rows of the matrices that a path can start with, lazily and with repeats.
fn first_rows<'a>(plan: &'a Planned, automaton: &Automaton) -> impl Iterator<Item = u32> + use<'a> {
    let (mut pending, mut seen, mut reads) = (vec![automaton.start], HashSet::new(), Vec::new());
    while let Some(state) = pending.pop() {
        for edge in automaton.leaving(state) {
            match edge.by {
                Move::Read(operand, transposed) => reads.push((operand, transposed)),
                _ => pending.extend(seen.insert(edge.to).then_some(edge.to)),
            }
        }
    }
    reads.sort_unstable();
    reads.dedup();
    reads.into_iter().flat_map(|(operand, transposed)| {
        Cells::all(plan.operands[operand as usize].matrix.view().map(|view| view.transposed_if(transposed)))
            .map(|(row, _)| row)
    })
}
