//! Searches from many sources, one after another in each task.

use std::sync::Arc;

use parking_lot::Mutex;
use petgraph::graph::NodeIndex;

use super::{
    scope::Scope,
    state::{Routes, SearchState},
    walk::Workspace,
};
use crate::{
    error::Result,
    eval::{
        state::run::Run,
        values::{
            convert::Forms,
            parts::fan_out,
            value::{Line, Value},
        },
    },
    index::Edges,
    matrix::{Matrix, Storage, block::Block},
    plan::{Automaton, Op, Route, Source},
    sched::{Context, Label, Promise},
};

/// A search from one source costs about as much as this many cells do in a kernel.
const CELLS_PER_SOURCE: u64 = 256;

/// The routes of an automaton whose operands are the plan's, and then some inputs.
pub(super) struct OwnedRoutes {
    forward: Route,
    backward: Option<Route>,
}

impl OwnedRoutes {
    pub fn new(run: &Run, automaton: &Automaton, has_target: bool, inputs: &[Matrix]) -> Self {
        let plan = run.planned();
        let source_of = |operand: u32| match (operand as usize)
            .checked_sub(plan.operands.len())
            .and_then(|input| inputs.get(input))
        {
            Some(input) => Source::Edges(Edges::from_matrix(input)),
            None => plan.source(operand),
        };
        let backward = has_target.then(|| Route::new(&automaton.reversed(), source_of));
        Self { forward: Route::new(automaton, source_of), backward }
    }
}

/// Runs searches one after another. Rows decoded for one serve the next.
pub(super) struct Searcher<'a> {
    routes: Routes<'a>,
    state: SearchState,
    workspace: Workspace<'a>,
    pub lines: Vec<Line>,
    pub found: u64,
    /// The work of all searches so far, in cells.
    pub work: u64,
}

impl<'a> Searcher<'a> {
    pub fn new(cx: &'a Context<'_>, run: &'a Run, routes: &'a OwnedRoutes, has_limit: bool) -> Result<Self> {
        let routes = Routes { forward: &routes.forward, backward: routes.backward.as_ref() };
        let scope = Scope::of_run(run, cx.control());
        let state = SearchState::new(routes, has_limit, true, &scope)?;
        Ok(Self { routes, state, workspace: Workspace::new(scope), lines: Vec::new(), found: 0, work: 0 })
    }

    pub fn search(&mut self, source: u32, target: Option<u32>, limit: Option<u64>) -> Result<()> {
        self.state.start(self.routes, source, target, limit, &mut self.workspace)?;
        self.state.advance(self.routes, &mut self.workspace)?;
        self.found += self.state.take_lines(self.routes, &mut self.lines);
        self.work += self.state.work();
        Ok(())
    }
}

/// Adds the tasks of a search operator. Its sources are cut into chunks, which run in parallel.
pub(in crate::eval) fn operator(
    cx: &Context<'_>,
    run: &Arc<Run>,
    node: NodeIndex,
    inputs: &[&Forms],
) -> Promise<Value> {
    let inputs: Vec<_> = inputs.iter().map(|input| input.block(cx, run)).collect();
    let run = Arc::clone(run);
    cx.expansion("search", inputs, move |cx, inputs: Vec<Block>| {
        let Op::Search(search) = &run.planned().dag.graph[node].op else {
            return Ok(Promise::ready(Value::Block(Block::empty(run.planned().height))));
        };
        if let Some(single) = &run.planned().single {
            return super::single::single_search(cx, &run, single, search);
        }
        let as_matrix = |block: &Block| {
            let (tree, transposed) = block.tree(cx.control())?;
            let side = u32::MAX >> (32 - block.height());
            Ok(Matrix { shape: (side, side), storage: Storage::Tree(tree, transposed) })
        };
        let inputs = inputs.iter().map(as_matrix).collect::<Result<Vec<_>>>()?;
        let routes = OwnedRoutes::new(&run, &search.automaton, search.target.is_some(), &inputs);
        let settings = run.settings();
        let per_task = search
            .sources
            .len()
            .div_ceil(1 << (2 * settings.spawn_depth))
            .max(settings.grain.div_ceil(CELLS_PER_SOURCE) as usize);
        let label = |sources: &[u32]| Label { depth: 1, corner: (sources[0], 0), .."search".into() };
        let parts =
            search.sources.chunks(per_task).map(|sources| (label(sources), sources.to_vec())).collect();
        let target = search.target;
        let transposed = search.transposed;
        let run = Arc::clone(&run);
        let part = move |cx: &Context<'_>, sources: Vec<u32>| {
            let mut searcher = Searcher::new(cx, &run, &routes, false)?;
            sources.iter().try_for_each(|&source| searcher.search(source, target, None))?;
            cx.note_operands(sources.len() as u64, 0);
            cx.note_result(searcher.found);
            // Promised values are cloned, so each part is handed over in a slot.
            Ok(Arc::new(Mutex::new(searcher.lines)))
        };
        fan_out(cx, parts, part, move |_, parts| {
            let lines = parts.iter().flat_map(|part| std::mem::take(&mut *part.lock()));
            Ok(Value::from_lines(lines.collect(), transposed))
        })
    })
}
