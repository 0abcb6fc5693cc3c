//! Reaching the answers of a query, the nearest first.

use std::ops::Range;

use super::{
    best_first::{Pricing, Rules},
    edges::Edges,
    ends::SearchEnds,
    levels::Levels,
    search::{Order, Search, Within},
    visits::{Unguided, VisitId},
};
use crate::error::Result;

/// An answer, and where its path is.
#[derive(Clone, Copy)]
pub(super) struct Reached {
    pub subject: u32,
    pub object: u32,
    pub length: u64,
    pub cost: f64,
    /// The visit of the search from the near end. There is none for a constant outside the graph.
    pub near: Option<VisitId>,
    /// The visit of the search from the far end that has the rest of the path, if the two met.
    pub far: Option<VisitId>,
}

pub(super) struct NearestFirst<'a> {
    pub edges: Edges<'a>,
    pub ends: SearchEnds,
    pub max_length: u64,
    /// Whether every shortest path is remembered. Each answer's paths then lie in the near search alone.
    pub keeps_ties: bool,
    /// Whether the paths to the answers will be asked for.
    pub keeps_paths: bool,
    /// Whether the origins share their places, so that each node is reached from the nearest only.
    is_nearest_only: bool,
    /// Made for the first answer, when the options are known.
    pub near: Option<Search>,
    pub far: Option<Search>,
    /// The settled visits that have not been looked at for answers.
    unreported: Range<VisitId>,
    /// At most how many answers are still to come.
    unanswered: u64,
}

impl<'a> NearestFirst<'a> {
    /// Reaches the answers of a plan, or else `pair`, whatever the plan asks of its ends.
    pub fn new(edges: Edges<'a>, pair: Option<(u32, u32)>) -> Result<Self> {
        let ends =
            pair.map_or_else(|| SearchEnds::of(edges.plan), |pair| SearchEnds::between(edges.plan, pair))?;
        Ok(Self {
            edges,
            ends,
            max_length: u64::MAX,
            keeps_ties: false,
            keeps_paths: true,
            is_nearest_only: false,
            near: None,
            far: None,
            unreported: 0..0,
            unanswered: 0,
        })
    }

    /// Keeps, for each node at the other end, only the nearest of the plan's sources, or else of its targets.
    pub fn nearest_only(&mut self) {
        let asked = &self.edges.plan.ends;
        if self.near.is_none() && !self.ends.is_round_trip {
            let has_set_of_targets = asked.targets.is_some() && !asked.is_object_constant;
            let has_set_of_sources = asked.sources.is_some() && !asked.is_subject_constant;
            if has_set_of_sources || has_set_of_targets {
                self.ends.start_from(has_set_of_sources);
                self.is_nearest_only = true;
            }
        }
    }

    fn order(&self) -> Order {
        match self.keeps_ties {
            true => Order::Levels(Levels::with_ties()),
            false => Order::for_rules(Rules::of(&self.edges)),
        }
    }

    fn start(&mut self) -> Result<Search> {
        let SearchEnds { near, far, .. } = &self.ends;
        let origins = if self.is_nearest_only { 1 } else { near.len() };
        self.unanswered = self.ends.stops().saturating_mul(origins as u64);

        let product = self.ends.product(&mut self.edges)?;
        // Bidirectional search is unsound with times, or with both weights and a maximum length: the best two halves
        // need not join into a path that is in order of time, or short enough.
        let rules = Rules::of(&self.edges);
        let can_meet = !rules.heeds_time && (rules.pricing == Pricing::One || self.max_length == u64::MAX);
        if let (true, [_], Some(far @ [_])) = (can_meet, &near[..], far.as_deref()) {
            let product = product.reversed(&mut self.edges);
            let search = Search::new(product, Order::for_rules(rules), 1, self.max_length, &self.edges)?;
            self.far.insert(search).start_from(far, &Unguided)?;
        }
        let mut search = Search::new(product, self.order(), origins, self.max_length, &self.edges)?;
        search.start_from(near, &Unguided)?;
        Ok(search)
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<Reached>> {
        if let Some(id) = self.ends.absent_constant.take() {
            return Ok(Some(Reached {
                subject: id,
                object: id,
                length: 0,
                cost: 0.0,
                near: None,
                far: None,
            }));
        }
        if self.near.is_none() {
            self.near = Some(self.start()?);
        }
        let (Some(search), 1..) = (&mut self.near, self.unanswered) else { return Ok(None) };
        self.unanswered -= 1;
        if self.far.is_some() {
            return self.meet();
        }
        loop {
            let is_answer = |&id: &VisitId| {
                let visit = search.visits.get(id);
                visit.state == search.product.automaton.accept
                    && self.ends.may_stop(visit.origin, visit.node)
                    && search.is_first(id)
            };
            if let Some(id) = self.unreported.find(is_answer) {
                let visit = search.visits.get(id);
                let (subject, object) = self.ends.pair(visit.origin, visit.node);
                let (length, cost) = (visit.length.into(), search.radius);
                return Ok(Some(Reached { subject, object, length, cost, near: Some(id), far: None }));
            }
            if search.is_over() {
                return Ok(None);
            }
            if !self.keeps_paths {
                search.forget_paths();
            }
            search.bounds.max_length = self.max_length;
            search.advance(&mut self.edges, &Unguided)?;
            self.unreported = search.settled.clone();
        }
    }

    /// Bidirectional search: advances the cheaper side until the two radii add up to the cost of the best meeting. Any
    /// cheaper path would have an edge from within one radius to within the other, and so would have been found.
    fn meet(&mut self) -> Result<Option<Reached>> {
        let (Some(near), Some(far)) = (&mut self.near, &mut self.far) else { return Ok(None) };
        let edges = &mut self.edges;
        let longest =
            if Rules::of(edges).pricing == Pricing::One { self.max_length as f64 } else { f64::INFINITY };
        near.advance(edges, &Unguided)?;
        far.advance(edges, &Unguided)?;
        let mut best = Meeting::best(near, far, 0);
        let (mut near_outlook, mut far_outlook) = (near.outlook(edges), far.outlook(edges));
        while near.radius + far.radius < best.map_or(longest, |best| best.cost) {
            let is_near = near_outlook <= far_outlook;
            let (mover, other) = if is_near { (&mut *near, &mut *far) } else { (&mut *far, &mut *near) };
            let first_new = mover.visits.len();
            mover.advance(edges, &Unguided)?;
            other.bounds.skips_last_edges = mover.radius > 0.0;
            *(if is_near { &mut near_outlook } else { &mut far_outlook }) = mover.outlook(edges);
            if let Some(found) = Meeting::best(mover, other, first_new)
                && best.is_none_or(|best| found.cost < best.cost)
            {
                best = Some(if is_near {
                    found
                } else {
                    Meeting { ours: found.theirs, theirs: found.ours, ..found }
                });
            }
        }
        let Some(Meeting { ours, theirs, cost }) = best else { return Ok(None) };
        let (subject, object) = self.ends.pair(0, far.visits.get(0).node);
        let length = u64::from(near.visits.get(ours).length) + u64::from(far.visits.get(theirs).length);
        let reached = Reached { subject, object, length, cost, near: Some(ours), far: Some(theirs) };
        if !self.keeps_ties {
            return Ok(Some(reached));
        }
        // The rest of every shortest path lies within what the far search has seen.
        near.bounds.skips_last_edges = false;
        while near.radius < cost {
            near.advance(edges, &Within(far))?;
        }
        let end = far.visits.get(0);
        Ok(Some(Reached { near: near.meeting(end.state, end.node).next(), far: None, ..reached }))
    }
}

/// Visits of two searches at the same point of a path.
#[derive(Clone, Copy)]
struct Meeting {
    ours: VisitId,
    theirs: VisitId,
    cost: f64,
}

impl Meeting {
    /// The cheapest meeting with `other` among the visits of `search` from id `first` on. Ties go to the earliest.
    #[inline]
    fn best(search: &Search, other: &Search, first: VisitId) -> Option<Self> {
        let mut best: Option<Self> = None;
        for (ours, visit) in (first..).zip(&search.visits.list[first as usize..]) {
            if let Some(theirs) = other.meeting(visit.state, visit.node).next() {
                let cost = search.progress(ours).cost + other.progress(theirs).cost;
                best = best.filter(|best| best.cost <= cost).or(Some(Self { ours, theirs, cost }));
            }
        }
        best
    }
}

/// Hands out the items of a search: at most `left` of them, and none after an error.
#[inline]
pub(super) fn take_one<T>(left: &mut u64, find: impl FnOnce() -> Result<Option<T>>) -> Option<Result<T>> {
    if *left == 0 {
        return None;
    }
    let found = find();
    *left = if matches!(found, Ok(Some(_))) { *left - 1 } else { 0 };
    found.transpose()
}
