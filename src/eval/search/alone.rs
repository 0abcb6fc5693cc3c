//! A plan that is one search. It stays on the caller's thread until it meets a large step, which
//! becomes tasks, and then goes on in a task that waits for those.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{
    bulk::Purpose,
    quest::{Quest, Routes},
    scope::Scope,
    walk::{Pause, Tools},
    wide::{Errand, Harvest, Portion, Wide},
};
use crate::{
    error::{Error, Result},
    eval::{
        state::run::Run,
        values::value::{Line, Value},
    },
    plan::{Lone, Search},
    sched::{Context, Label, Promise},
};

/// A task goes on round a loop for at most this many grains, after which it hands on what is left.
const GRAINS_TO_CHASE: u64 = 2;

/// It hands that to this many tasks, up to this depth. Beyond it, all tasks meet and start afresh.
const HEIRS: usize = 2;
const DEEPEST_HEIR: u32 = 16;

fn routes_of(lone: &Lone) -> Routes<'_> {
    Routes { forward: &lone.route, backward: lone.back.as_ref() }
}

fn tools<'a>(cx: &'a Context<'_>, run: &'a Run) -> Tools<'a> {
    let plan = run.planned();
    Tools::new(Scope {
        shared: &run.shared,
        plan,
        backend: run.backend,
        control: cx.control(),
        may_pause: plan.limit.is_none(),
    })
}

pub(in crate::eval) fn alone(
    cx: &Context<'_>,
    run: &Arc<Run>,
    lone: &Lone,
    search: &Search,
) -> Result<Promise<Value>> {
    let limit = run.planned().limit;
    let mut tools = tools(cx, run);
    let mut quest = Quest::new(routes_of(lone), limit.is_some(), false, &tools.scope)?;
    quest.start(routes_of(lone), search.sources[0], search.target, limit, &mut tools)?;
    go_on(cx, run, quest, search.transposed, tools)
}

fn go_on(
    cx: &Context<'_>,
    run: &Arc<Run>,
    mut quest: Quest,
    transposed: bool,
    mut tools: Tools<'_>,
) -> Result<Promise<Value>> {
    let routes = routes_of(run.planned().lone.as_ref().ok_or(Error::Cancelled)?);
    let Some(pause) = quest.advance(routes, &mut tools)? else {
        let mut lines = Vec::with_capacity(1);
        let found = quest.take_lines(routes, &mut lines);
        cx.note_operands(1, 0);
        cx.note_result(found);
        return Ok(Promise::ready(Value::from_lines(lines, transposed)));
    };
    let settings = run.settings();
    let wanted = 1 << (2 * settings.spawn_depth);
    let least_rows = (settings.grain as usize / 8).max(1);
    let (walk, route, _) = quest.paused(routes);
    let leg = &route.legs[walk.last_leg];
    let (errand, parts, kind) = match pause {
        Pause::Bulk(bulk) => {
            let parts: Vec<_> = bulk.parts(wanted, settings.grain).into_iter().map(Portion::Band).collect();
            let kind = if matches!(bulk.purpose, Purpose::Fill { .. }) { "decode" } else { "scan" };
            (Errand::List(bulk), parts, kind)
        }
        Pause::Wide { table, rows } => {
            // Where the loop is all that the state has, a node is done with once it has gone round.
            let chases = leg.from == leg.to && route.leaving(leg.to).len() == 1 && routes.backward.is_none();
            let chase = if chases { settings.grain.saturating_mul(GRAINS_TO_CHASE) as usize } else { 0 };
            let per_task = (rows.len() / (2 * wanted as usize)).max(least_rows);
            let part = |start: usize| Portion::Rows { start, end: rows.len().min(start + per_task) };
            let parts = (0..rows.len()).step_by(per_task).map(part).collect();
            (Errand::Read { table, rows, chase }, parts, "step")
        }
    };
    let marks = if kind == "decode" { Vec::new() } else { walk.reached[leg.to].lend_marks()? };
    let wide = Arc::new(Wide { errand, marks, found: Mutex::default() });
    // Many small bands are one task.
    let per_task = parts.len().div_ceil(16 * wanted as usize).max(1);
    let spawn = |parts: &[Portion]| {
        let first_row = match parts[0] {
            Portion::Band(slice) => slice.rows.first,
            Portion::Rows { start, .. } => start as u32,
        };
        let wide = Arc::clone(&wide);
        let parts = parts.to_vec();
        let label = Label { depth: 1, corner: (first_row, 0), ..kind.into() };
        cx.expansion(label, (), move |cx, ()| {
            let found = wide.run(&parts, cx.control())?;
            Ok(hand_on(cx, wide, found, label, least_rows))
        })
    };
    let tasks: Vec<_> = parts.chunks(per_task).map(spawn).collect();
    if tasks.len() > 1 {
        cx.invite_workers();
    }
    let run = Arc::clone(run);
    Ok(cx.expansion("search", tasks, move |cx, _: Vec<()>| {
        take_in(&run, &mut quest, wide)?;
        go_on(cx, &run, quest, transposed, self::tools(cx, &run))
    }))
}

/// Keeps what a task has found. If enough of that has yet to go round the loop, more tasks take it
/// at once, so that no thread waits for the slowest task of a round.
fn hand_on(
    cx: &Context<'_>,
    wide: Arc<Wide>,
    mut found: Harvest,
    label: Label,
    least_rows: usize,
) -> Promise<()> {
    cx.note_result(found.nodes.len() as u64);
    let waiting = &found.nodes.as_slice()[found.chased..];
    let mut heirs = Vec::new();
    if wide.chases() && waiting.len() >= least_rows && label.depth < DEEPEST_HEIR {
        for rows in waiting.chunks(waiting.len().div_ceil(HEIRS)) {
            let wide = Arc::clone(&wide);
            let label = Label { depth: label.depth + 1, corner: (rows[0], 0), ..label };
            let charge = cx.control().charge(size_of_val(rows));
            let rows = rows.to_vec();
            heirs.push(cx.expansion(label, (), move |cx, ()| {
                let _charge = charge?;
                let found = wide.go_on(&rows, cx.control())?;
                Ok(hand_on(cx, wide, found, label, least_rows))
            }));
        }
        found.chased = found.nodes.len();
    }
    wide.found.lock().push(found);
    if heirs.is_empty() { Promise::ready(()) } else { cx.task("gather", heirs, |_, _| Ok(())) }
}

/// Gives a paused search what its tasks have found.
fn take_in(run: &Run, quest: &mut Quest, wide: Arc<Wide>) -> Result<()> {
    let routes = routes_of(run.planned().lone.as_ref().ok_or(Error::Cancelled)?);
    let source = quest.source();
    let (walk, route, keeps_answers) = quest.paused(routes);
    let state = route.legs[walk.last_leg].to;
    // Each task dropped its handle before it settled its promise.
    let Wide { errand, marks, found } = Arc::into_inner(wide).ok_or(Error::Cancelled)?;
    if let Errand::List(bulk) = errand {
        bulk.finish();
    }
    if marks.is_empty() {
        return Ok(());
    }
    let reached = &mut walk.reached[state];
    reached.take_back_marks(marks);
    let is_last_state = keeps_answers && state == route.accept && route.leaving(state).is_empty();
    let mut settled = Vec::new();
    for Harvest { mut nodes, chased, missing } in found.into_inner() {
        let done = if is_last_state { nodes.len() } else { chased };
        walk.missing.extend(missing.as_slice())?;
        reached.append_marked(&nodes.as_slice()[done..])?;
        nodes.set_len(done);
        let (nodes, _charge) = nodes.take_charged();
        if state == route.accept && done > 0 {
            settled.push(Line { source, nodes, _charge });
        }
    }
    quest.settled.append(&mut settled);
    Ok(())
}
