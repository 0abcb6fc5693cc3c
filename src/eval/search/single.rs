//! A plan that is one search. It stays on the caller's thread until it meets a large step, which
//! becomes tasks, and then goes on in a task that waits for those.

use std::sync::Arc;

use super::{
    scope::Scope,
    shared_step::{Discovered, Portion, RowStore, SharedStep, StepWork},
    state::{Routes, SearchState},
    thresholds::CHASED_WORK,
    walk::Workspace,
};
use crate::{
    error::{Error, Result},
    eval::{
        state::{access_log::Access, run::Run},
        values::value::{Line, Value},
    },
    plan::{Search, SingleSearch},
    sched::{Context, Label, Promise},
};

/// On a self-loop, a task hands the nodes that it has not chased to `TASKS_PER_HAND_OVER` new tasks, down to the depth
/// `MOST_HAND_OVERS`. There, the search waits for all tasks and starts a new step.
const TASKS_PER_HAND_OVER: usize = 2;
const MOST_HAND_OVERS: u32 = 16;

fn routes_of(single: &SingleSearch) -> Routes<'_> {
    Routes { forward: &single.route, backward: single.back.as_ref() }
}

fn routes_of_run(run: &Run) -> Result<Routes<'_>> {
    run.planned().single.as_ref().map(routes_of).ok_or(Error::Internal("a single search has no route"))
}

fn workspace<'a>(cx: &'a Context<'_>, run: &'a Run) -> Workspace<'a> {
    Workspace::new(Scope { may_pause: run.planned().limit.is_none(), ..Scope::of_run(run, cx.control()) })
}

pub(in crate::eval) fn single_search(
    cx: &Context<'_>,
    run: &Arc<Run>,
    single: &SingleSearch,
    search: &Search,
) -> Result<Promise<Value>> {
    let limit = run.planned().limit;
    let mut workspace = workspace(cx, run);
    let mut search_state = SearchState::new(routes_of(single), limit.is_some(), false, &workspace.scope)?;
    search_state.start(routes_of(single), search.sources[0], search.target, limit, &mut workspace)?;
    go_on(cx, run, search_state, search.transposed, workspace)
}

fn go_on(
    cx: &Context<'_>,
    run: &Arc<Run>,
    mut search_state: SearchState,
    transposed: bool,
    mut workspace: Workspace<'_>,
) -> Result<Promise<Value>> {
    let routes = routes_of_run(run)?;
    let Some(work) = search_state.advance(routes, &mut workspace)? else {
        let mut lines = Vec::with_capacity(1);
        let found = search_state.take_lines(routes, &mut lines);
        cx.note_operands(1, 0);
        cx.note_result(found);
        return Ok(Promise::ready(Value::from_lines(lines, transposed)));
    };
    let settings = run.settings();
    let (walk, route, _) = search_state.paused(routes);
    let transition = &route.transitions[walk.last_transition];
    let mut chase = 0;
    if let StepWork::Read { store, .. } = &work {
        workspace.scope.note(Access::SharedStep);
        // Tasks may chase only if the self-loop is the state's only transition, so that a chased node needs no more.
        let is_only_loop = transition.from == transition.to
            && route.leaving(transition.to).len() == 1
            && routes.backward.is_none();
        if is_only_loop && !matches!(store, RowStore::Lists { may_chase: false, .. }) {
            let chased_work = if settings.shares_all_steps { settings.grain } else { CHASED_WORK };
            chase = chased_work.div_ceil(store.row_cost()) as usize;
        }
    }
    let (portions, kind, least_rows) = (work.tasks(settings)?, work.kind(), work.least_rows(settings.grain));
    let step = Arc::new(walk.share(route, work, chase)?);
    let spawn = |parts: Vec<Portion>| {
        let first_row = match parts[0] {
            Portion::Band(slice) => slice.rows.first,
            Portion::Rows { start, .. } => start as u32,
        };
        let step = Arc::clone(&step);
        let label = Label { depth: 1, corner: (first_row, 0), ..kind.into() };
        cx.expansion(label, (), move |cx, ()| {
            let found = step.run(&parts, cx.control())?;
            Ok(hand_on(cx, step, found, label, least_rows))
        })
    };
    let tasks: Vec<_> = portions.into_iter().map(spawn).collect();
    if tasks.len() > 1 {
        cx.invite_workers();
    }
    let run = Arc::clone(run);
    Ok(cx.expansion("search", tasks, move |cx, _: Vec<()>| {
        take_in(&run, &mut search_state, step)?;
        go_on(cx, &run, search_state, transposed, self::workspace(cx, &run))
    }))
}

/// Records what a task has found. If enough of those nodes have yet to take the self-loop, new tasks start on them at
/// once, so that no thread waits for the slowest task of a round.
fn hand_on(
    cx: &Context<'_>,
    step: Arc<SharedStep>,
    mut found: Discovered,
    label: Label,
    least_rows: usize,
) -> Promise<()> {
    cx.note_result(found.nodes.len() as u64);
    let waiting = &found.nodes.as_slice()[found.chased..];
    let mut followers = Vec::new();
    if step.chase > 0 && waiting.len() >= least_rows && label.depth < MOST_HAND_OVERS {
        for rows in waiting.chunks(waiting.len().div_ceil(TASKS_PER_HAND_OVER)) {
            let step = Arc::clone(&step);
            let label = Label { depth: label.depth + 1, corner: (rows[0], 0), ..label };
            let charge = cx.control().charge(size_of_val(rows));
            let rows = rows.to_vec();
            followers.push(cx.expansion(label, (), move |cx, ()| {
                let _charge = charge?;
                let found = step.go_on(&rows, cx.control())?;
                Ok(hand_on(cx, step, found, label, least_rows))
            }));
        }
        found.chased = found.nodes.len();
    }
    step.found.lock().push(found);
    if followers.is_empty() { Promise::ready(()) } else { cx.task("gather", followers, |_, _| Ok(())) }
}

/// Gives a paused search what its tasks have found.
fn take_in(run: &Run, search_state: &mut SearchState, step: Arc<SharedStep>) -> Result<()> {
    let routes = routes_of_run(run)?;
    let source = search_state.source();
    let (walk, route, keeps_answers) = search_state.paused(routes);
    let state = route.transitions[walk.last_transition].to;
    // Each task dropped its handle before it settled its promise.
    let step = Arc::into_inner(step).ok_or(Error::Internal("a task has outlived the step of its search"))?;
    let is_last_state = keeps_answers && state == route.accept && route.leaving(state).is_empty();
    let finished = walk.take_in(route, step, is_last_state)?;
    if state == route.accept {
        search_state.settled.extend(finished.into_iter().map(|mut nodes| {
            let (nodes, _charge) = nodes.take_charged();
            Line { source, nodes, _charge }
        }));
    }
    Ok(())
}
