//! Drives a search to its goal: all nodes that the source reaches, the first few of those, or one target. With a
//! target, the search is bidirectional.

use super::{
    scope::Scope,
    shared_step::StepWork,
    walk::{Order, SearchMode, Walk, Workspace},
};
use crate::{control::Stoppable, error::Result, eval::values::value::Line, plan::Route};

/// With a limit, the nodes that a step moves before the answers are counted again.
const LIMITED_QUOTA: std::ops::RangeInclusive<usize> = 16..=4096;

/// A step of a bidirectional search moves its frontier, or as many nodes as the work so far divided by this, if that is
/// more. A smaller divisor takes fewer steps along a thin path, but may go further past the meeting point.
const WORK_PER_QUOTA: u64 = 8;

#[derive(Clone, Copy)]
pub(super) struct Routes<'a> {
    pub forward: &'a Route,
    /// For searches that have a target.
    pub backward: Option<&'a Route>,
}

/// The state of a search that can pause. It can be reused for one search after another.
pub(super) struct SearchState {
    forward: Walk,
    backward: Option<Box<Walk>>,
    source: u32,
    target: Option<u32>,
    limit: Option<u64>,
    has_met: bool,
    /// Answers that tasks have found and that need no further step. The walk does not list them.
    pub settled: Vec<Line>,
}

impl SearchState {
    pub fn new(
        routes: Routes<'_>,
        has_limit: bool,
        is_one_of_many: bool,
        scope: &Scope<'_>,
    ) -> Stoppable<Self> {
        let order = if has_limit && routes.backward.is_none() { Order::Eager } else { Order::Thorough };
        let mode = match routes.backward {
            Some(_) => SearchMode::Meeting,
            None if is_one_of_many => SearchMode::OneOfMany,
            None => SearchMode::Alone,
        };
        let walk = |route| Walk::new(route, order, mode, scope);
        Ok(Self {
            forward: walk(routes.forward)?,
            backward: routes.backward.map(|route| walk(route).map(Box::new)).transpose()?,
            source: 0,
            target: None,
            limit: None,
            has_met: false,
            settled: Vec::new(),
        })
    }

    /// Starts a search from `source`. It stops at `target` if there is one, or soon after `limit` answers.
    pub fn start(
        &mut self,
        routes: Routes<'_>,
        source: u32,
        target: Option<u32>,
        limit: Option<u64>,
        workspace: &mut Workspace<'_>,
    ) -> Stoppable {
        self.source = source;
        self.target = target;
        self.limit = limit;
        self.has_met = target == Some(source) && routes.forward.start == routes.forward.accept;
        self.forward.start(routes.forward, source, workspace)?;
        if let (Some(walk), Some(route), Some(target)) = (&mut self.backward, routes.backward, target) {
            walk.start(route, target, workspace)?;
        }
        Ok(())
    }

    /// The work of the last search, in cells.
    pub fn work(&self) -> u64 {
        self.forward.work + self.backward.as_ref().map_or(0, |walk| walk.work)
    }

    pub fn source(&self) -> u32 {
        self.source
    }

    /// The walk that has paused, its route, and whether all it reaches in the accepting state are answers.
    pub fn paused<'r>(&mut self, routes: Routes<'r>) -> (&mut Walk, &'r Route, bool) {
        let has_one_end = self.backward.is_none();
        match self.backward.as_deref_mut().filter(|walk| walk.is_paused()).zip(routes.backward) {
            Some((walk, route)) => (walk, route, false),
            None => (&mut self.forward, routes.forward, has_one_end),
        }
    }

    /// Goes on to the end, or to the next pause.
    pub fn advance(&mut self, routes: Routes<'_>, workspace: &mut Workspace<'_>) -> Result<Option<StepWork>> {
        if self.backward.is_some() {
            return self.meet(routes, workspace);
        }
        let quota = self.limit.map_or(usize::MAX, |limit| {
            usize::try_from(limit).unwrap_or(usize::MAX).clamp(*LIMITED_QUOTA.start(), *LIMITED_QUOTA.end())
        });
        while !self.forward.is_over()
            && self.limit.is_none_or(|limit| (self.forward.answers(routes.forward) as u64) < limit)
        {
            if let Some(pause) = self.forward.step(routes.forward, quota, workspace)? {
                return Ok(Some(pause));
            }
        }
        Ok(None)
    }

    /// Advances whichever end is cheaper, until the two meet or one has nowhere to go.
    fn meet(&mut self, routes: Routes<'_>, workspace: &mut Workspace<'_>) -> Result<Option<StepWork>> {
        let (Some(backward), Some(back_route)) = (&mut self.backward, routes.backward) else {
            return Ok(None);
        };
        let forward = &mut self.forward;
        while !self.has_met
            && let Some(ahead) = forward.outlook(routes.forward, &workspace.scope)
            && let Some(behind) = backward.outlook(back_route, &workspace.scope)
        {
            let (mover, route, other) =
                match forward.is_paused() || (ahead <= behind && !backward.is_paused()) {
                    true => (&mut *forward, routes.forward, &**backward),
                    false => (&mut **backward, back_route, &*forward),
                };
            let quota = if mover.is_paused() {
                0
            } else {
                mover.backlog(route).max((mover.work / WORK_PER_QUOTA) as usize)
            };
            if let Some(pause) = mover.step(route, quota, workspace)? {
                return Ok(Some(pause));
            }
            let state = route.transitions[mover.last_transition].to;
            let theirs = &other.reached[route.states() - 1 - state];
            let added = &mover.reached[state].nodes()[mover.first_added..];
            self.has_met = !theirs.nodes().is_empty() && added.iter().any(|&node| theirs.contains(node));
        }
        Ok(None)
    }

    /// Adds the answers of a search that has ended.
    pub fn take_lines(&mut self, routes: Routes<'_>, lines: &mut Vec<Line>) -> u64 {
        let line = match self.target {
            Some(target) => Line {
                source: self.source,
                nodes: vec![target; self.has_met.into()],
                _charge: Default::default(),
            },
            None => self.forward.take_line(routes.forward, self.source),
        };
        let first = lines.len();
        lines.extend([line].into_iter().chain(self.settled.drain(..)).filter(|line| !line.nodes.is_empty()));
        lines[first..].iter().map(|line| line.nodes.len() as u64).sum()
    }
}
