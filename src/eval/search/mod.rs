//! Searches from given nodes, a frontier at a time. They never compute a closure in full.

mod first;
mod ledger;
mod node_set;
mod reader;
mod visit;
mod walk;

use std::sync::Arc;

pub(super) use first::first_answers;
use parking_lot::Mutex;
use petgraph::graph::NodeIndex;
pub(super) use reader::Reader;
use walk::{Pausable, Searcher};

use super::{
    state::run::Run,
    values::{
        convert::{Forms, decode},
        parts::fan_out,
        value::{Line, Value},
    },
};
use crate::{
    error::Result,
    matrix::{Matrix, Storage, block::Block},
    plan::{Op, Operand, Search},
    sched::{Context, Label, Promise},
};

/// A search from one source costs about as much as this many cells do in a kernel.
const CELLS_PER_SOURCE: u64 = 256;

/// Searches from each of `sources` in turn, until there are `limit` answers.
fn lines(
    cx: &Context<'_>,
    run: &Run,
    search: &Search,
    sources: &[u32],
    inputs: Vec<Operand>,
    limit: Option<u64>,
) -> Result<Vec<Line>> {
    let reader = Reader::new(&run.shared, run.planned(), run.backend, inputs, cx.control())?;
    let mut searcher = Searcher::new(reader, &search.automaton, cx.control());
    let (mut lines, mut found) = (Vec::new(), 0);
    for &source in sources {
        let line = searcher.line(source, search.target, limit.map(|limit| limit.saturating_sub(found)))?;
        found += line.nodes.len() as u64;
        lines.extend(Some(line).filter(|line| !line.nodes.is_empty()));
    }
    cx.note_operands(sources.len() as u64, 0);
    cx.note_result(found);
    Ok(lines)
}

/// Runs a plan that is one search from one node. It stays on this thread, unless it reads so much
/// of a tree that all threads had better decode that first.
pub(super) fn alone(cx: &Context<'_>, run: &Arc<Run>, search: &Search) -> Result<Promise<Value>> {
    let plan = run.planned();
    if search.target.is_some() || plan.limit.is_some() {
        let lines = lines(cx, run, search, &search.sources, Vec::new(), plan.limit)?;
        return Ok(Promise::ready(Value::from_lines(lines, search.transposed)));
    }
    let reader = Reader::new(&run.shared, plan, run.backend, Vec::new(), cx.control())?;
    resume(cx, run, search, Pausable::new(reader, &search.automaton, search.sources[0], cx.control())?)
}

fn resume(cx: &Context<'_>, run: &Arc<Run>, search: &Search, paused: Pausable) -> Result<Promise<Value>> {
    let mut paused = paused.advance(&search.automaton, cx.control())?;
    let Some(wish) = paused.reader.wish.take() else {
        let line = paused.take_line(&search.automaton, search.sources[0]);
        cx.note_operands(1, 0);
        cx.note_result(line.nodes.len() as u64);
        let lines = Some(line).filter(|line| !line.nodes.is_empty()).into_iter().collect();
        return Ok(Promise::ready(Value::from_lines(lines, search.transposed)));
    };
    let (rows, run, search) = (decode(cx, run, wish.block, wish.is_label)?, Arc::clone(run), search.clone());
    Ok(cx.expansion("search", rows, move |cx, rows| {
        paused.reader.grant(wish.read, rows);
        resume(cx, &run, &search, paused)
    }))
}

/// Adds the tasks of a search operator: its sources are cut into runs that go side by side.
pub(super) fn operator(
    cx: &Context<'_>,
    run: &Arc<Run>,
    node: NodeIndex,
    inputs: &[&Forms],
) -> Promise<Value> {
    let (inputs, run): (Vec<_>, _) =
        (inputs.iter().map(|input| input.block(cx, run)).collect(), Arc::clone(run));
    cx.expansion("search", inputs, move |cx, inputs: Vec<Block>| {
        let Op::Search(search) = run.planned().dag.graph[node].op.clone() else {
            return Ok(Promise::ready(Value::Block(Block::empty(run.planned().height))));
        };
        let as_operand = |block: &Block| {
            let ((tree, transposed), side) = (block.tree(cx.control())?, u32::MAX >> (32 - block.height()));
            Ok(Operand::unlabelled(Matrix { shape: (side, side), storage: Storage::Tree(tree, transposed) }))
        };
        let inputs = inputs.iter().map(as_operand).collect::<Result<Vec<_>>>()?;
        let settings = run.settings();
        let per_task = search
            .sources
            .len()
            .div_ceil(1 << (2 * settings.spawn_depth))
            .max(settings.grain.div_ceil(CELLS_PER_SOURCE) as usize);
        let label = |sources: &[u32]| Label { kind: "search", depth: 1, corner: (sources[0], 0) };
        let parts =
            search.sources.chunks(per_task).map(|sources| (label(sources), sources.to_vec())).collect();
        let transposed = search.transposed;
        // Promised values are cloned, so each part is handed over in a slot.
        let part = move |cx: &Context<'_>, sources: Vec<u32>| {
            Ok(Arc::new(Mutex::new(lines(cx, &run, &search, &sources, inputs.clone(), None)?)))
        };
        fan_out(cx, parts, part, move |_, parts| {
            Ok(Value::from_lines(
                parts.iter().flat_map(|part| std::mem::take(&mut *part.lock())).collect(),
                transposed,
            ))
        })
    })
}
