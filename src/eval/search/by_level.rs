//! A search from one node that goes one edge further at a time, and so knows the distance of each answer.
//!
//! A *level* is everything that is first reached with a given number of edges. Between two levels, all transitions that
//! read no edge have been taken, so the nodes that wait for a transition are exactly those of the last level.

use smallvec::SmallVec;

use super::{
    scope::Scope,
    walk::{Order, SearchMode, Walk, Workspace},
};
use crate::{
    control::Control,
    error::Result,
    eval::state::shared::Shared,
    matrix::rows::{Buffer, sort_distinct},
    plan::{Action, Automaton, Planned, Route},
    sched::Crew,
};

pub(in crate::eval) struct LevelSearch {
    route: Route,
    walk: Walk,
    /// The answers of the last level, ascending, so that their order depends on neither threads nor cache.
    answers: Buffer,
    /// The number of edges from the source to those answers.
    pub length: u64,
}

/// A transition that reads, and how many nodes its state had when the level began.
struct Due {
    transition: usize,
    end: usize,
}

fn workspace<'a>(shared: &'a Shared, plan: &'a Planned, control: &'a Control) -> Workspace<'a> {
    let backend = shared.settings.backend;
    Workspace::new(Scope { shared, plan, backend, control, log: None, may_pause: true })
}

impl LevelSearch {
    /// Makes the level of no edges.
    pub fn new(
        automaton: &Automaton,
        source: u32,
        shared: &Shared,
        plan: &Planned,
        control: &Control,
    ) -> Result<Self> {
        let route = Route::new(automaton, |operand| plan.source(operand));
        let mut workspace = workspace(shared, plan, control);
        let mut walk = Walk::new(&route, Order::Thorough, SearchMode::Alone, &workspace.scope)?;
        walk.start(&route, source, &mut workspace)?;
        let mut search = Self { route, walk, answers: Buffer::new(control), length: 0 };
        search.complete_level(0, &mut workspace)?;
        Ok(search)
    }

    #[inline]
    pub fn answers(&self) -> &[u32] {
        self.answers.as_slice()
    }

    pub fn is_over(&self) -> bool {
        self.walk.is_over()
    }

    /// Makes the next level. After an error, the search may only be dropped.
    pub fn advance(&mut self, shared: &Shared, plan: &Planned, crew: &Crew, control: &Control) -> Result<()> {
        let Self { route, walk, .. } = self;
        let mut workspace = workspace(shared, plan, control);
        let earlier_answers = walk.answers(route);
        let due = |transition: usize| Due {
            transition,
            end: walk.reached[route.transitions[transition].from].nodes().len(),
        };
        for Due { transition, end } in walk.waiting_transitions().map(due).collect::<SmallVec<[_; 4]>>() {
            while let Some(work) = walk.take(route, transition, end, &mut workspace)? {
                let (tasks, kind) = (work.tasks(&shared.settings)?, work.kind());
                let mut step = walk.share(route, work, 0)?;
                let found = crew.map(control, kind, tasks.len(), |task| step.run(&tasks[task], control))?;
                *step.found.get_mut() = found;
                walk.take_in(route, step, false)?;
            }
        }
        self.length += 1;
        self.complete_level(earlier_answers, &mut workspace)
    }

    /// Takes the transitions that read no edge, and lists the answers after the `earlier` ones.
    fn complete_level(&mut self, earlier: usize, workspace: &mut Workspace<'_>) -> Result<()> {
        let Self { route, walk, answers, .. } = self;
        let reads_no_edge =
            |&transition: &usize| !matches!(route.transitions[transition].by, Action::Read(_));
        loop {
            let Some(transition) = walk.waiting_transitions().find(reads_no_edge) else { break };
            walk.take(route, transition, usize::MAX, workspace)?;
        }
        answers.set_len(0);
        answers.extend(&walk.reached[route.accept].nodes()[earlier..])?;
        sort_distinct(answers.as_mut_slice(), workspace.scope.control)?;
        Ok(())
    }
}
