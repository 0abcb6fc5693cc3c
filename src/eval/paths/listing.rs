//! Listing paths: all of them, or the best first.
//!
//! A *prefix* is the start of a path, and a *candidate* stands for all the paths that start with one prefix. To expand
//! a candidate, a small *spur* search finds the best walk from the prefix to the far end that avoids the nodes or edges
//! that the prefix has used. If there is none, the candidate is dropped. Otherwise the walk is followed, and each edge
//! that branches off it makes a new candidate. This is Lawler's scheme. Taking the cheapest candidate gives the best
//! paths first, and taking the newest gives a depth-first listing, which needs memory only for one path and its
//! branches.
//!
//! The walk may pass a node twice, in two states. Following it then stops there and gives no path. That
//! cannot happen with a path such as `(a|b)+`, so there each search gives a path or rules a candidate out.
//!
//! The spur searches are A*. Their heuristic, the *guide*, is one search from the far end that ignores prefixes and
//! times. It is extended by as many visits as the spur searches make.

use std::{cmp::Reverse, collections::BinaryHeap, fmt, ops::Range};

use super::{
    best_first::{BestFirst, Pricing, Rules},
    edges::Edges,
    ends::SearchEnds,
    nearest_first::take_one,
    prefixes::{PathMode, PrefixId, Prefixes, Used},
    search::{Order, Search},
    table::Neighbour,
    visits::{Guide, Progress, Unguided, Visit},
    witness::Witness,
};
use crate::{
    control::{Charge, Stoppable},
    error::{Error, Result},
};

const STEPS_BETWEEN_CHECKS: usize = 64;

/// The paths that match a query, each once. It ends after an error.
/// [`Evaluator::all_paths`](crate::Evaluator::all_paths) and
/// [`best_paths`](crate::Evaluator::best_paths) make one.
///
/// Two paths differ if their nodes, their labels or the directions of their edges do. The plan's limit counts
/// paths. There can be exponentially many, so give a limit, a maximum length or a timeout.
///
/// ```
/// use k2path::{Evaluator, Graph, PathMode, Plan, Query, RunOptions};
///
/// let graph = Graph::from_edges([("a", "p", "b"), ("b", "p", "a"), ("b", "p", "c"), ("a", "p", "c")])?;
/// let plan = Plan::new(&graph, &Query::parse("a p+ c")?)?;
/// let (evaluator, options) = (Evaluator::new(), RunOptions::new());
///
/// assert_eq!(evaluator.all_paths(&plan, &options)?.count(), 2);
/// let third = evaluator.best_paths(&plan, &options)?.mode(PathMode::Trail).nth(2).expect("a path")?;
/// assert_eq!(third.steps.len(), 3);
/// # Ok::<(), k2path::Error>(())
/// ```
#[must_use]
pub struct Paths<'a> {
    edges: Edges<'a>,
    ends: SearchEnds,
    options: Options,
    /// Made for the first path, when the options are known.
    listing: Option<Listing>,
    left: u64,
}

#[derive(Clone, Copy, Debug)]
struct Options {
    is_best_first: bool,
    mode: PathMode,
    max_length: u64,
}

impl<'a> Paths<'a> {
    pub(in crate::eval) fn new(edges: Edges<'a>, is_best_first: bool) -> Result<Self> {
        Ok(Self {
            ends: SearchEnds::of(edges.plan)?,
            options: Options { is_best_first, mode: PathMode::default(), max_length: u64::MAX },
            listing: None,
            left: edges.plan.limit.unwrap_or(u64::MAX),
            edges,
        })
    }

    /// Says what a path may repeat. The default is [`PathMode::Acyclic`]. Call it before the first path is taken.
    ///
    /// There may be infinitely many walks. Unless something bounds their length, they come best first, and `all_paths`
    /// needs a plan with a limit: without one, the first item is [`Error::Invalid`].
    pub fn mode(mut self, mode: PathMode) -> Self {
        self.options.mode = mode;
        self
    }

    /// Leaves out the paths of more than this many edges. Call it before the first path is taken.
    pub fn max_length(mut self, edges: u64) -> Self {
        self.options.max_length = edges;
        self
    }
}

impl Iterator for Paths<'_> {
    type Item = Result<Witness>;

    fn next(&mut self) -> Option<Self::Item> {
        take_one(&mut self.left, || {
            if let Some(id) = self.ends.absent_constant.take() {
                return Ok(Some(Witness { start: id, steps: Vec::new(), cost: self.edges.values.cost(0.0) }));
            }
            let listing = match &mut self.listing {
                Some(listing) => listing,
                none => none.insert(Listing::new(&mut self.edges, self.ends.clone(), self.options)?),
            };
            listing.next(&mut self.edges)
        })
    }
}

impl std::iter::FusedIterator for Paths<'_> {}

impl fmt::Debug for Paths<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Options { mode, max_length, .. } = self.options;
        f.debug_struct("Paths").field("mode", &mode).field("max_length", &max_length).finish_non_exhaustive()
    }
}

/// Ordered for a max-heap: the cheapest goes first, and among equals the newest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of a lower bound on the cost of its paths, or 0 in a depth-first listing.
    bound: Reverse<u64>,
    prefix: PrefixId,
    rest: Rest,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rest {
    Unknown,
    /// The best walk from the prefix on, in `Listing::walks`.
    Known {
        start: usize,
        end: usize,
    },
    /// The candidate is the prefix alone, which is a complete path.
    Nothing,
}

struct Listing {
    ends: SearchEnds,
    options: Options,
    /// Whether paths are ranked by their weights, and not by their lengths.
    is_by_weight: bool,
    /// The search from the far end, unless that is any node, and how many visits it should have by now.
    guide: Option<Search>,
    guide_due: u64,
    /// The search from a prefix.
    spur: Search,
    prefixes: Prefixes,
    used: Used,
    candidates: BinaryHeap<Candidate>,
    walks: Vec<Neighbour>,
    charge: Charge,
}

/// Guides a search from one prefix.
struct Spur<'a> {
    from_far_end: Option<&'a Search>,
    used: &'a Used,
}

impl Guide for Spur<'_> {
    #[inline]
    fn remaining(&self, state: u32, node: u32) -> Option<f64> {
        let Some(search) = self.from_far_end else { return Some(0.0) };
        // A place that the guide has not settled costs at least the guide's radius.
        match search.meeting(state, node).next() {
            Some(id) => Some(search.progress(id).cost.min(search.radius)),
            None => (!search.is_over()).then_some(search.radius),
        }
    }

    #[inline]
    fn allows(&self, from: u32, to: Neighbour) -> bool {
        self.used.allows(from, to)
    }
}

impl Listing {
    fn new(edges: &mut Edges<'_>, ends: SearchEnds, mut options: Options) -> Result<Self> {
        let product = ends.product(edges)?;
        let rules = Rules::of(edges);
        let is_endless = options.mode == PathMode::Walk
            && options.max_length == u64::MAX
            && product.has_loop()
            && !rules.heeds_time;
        if is_endless && !options.is_best_first && edges.plan.limit.is_none() {
            let cause =
                "there may be infinitely many walks, so listing them needs a limit or a longest length";
            return Err(Error::Invalid(cause.into()));
        }
        options.is_best_first |= is_endless;
        let is_by_weight = options.is_best_first && rules.pricing == Pricing::Weight;
        let pricing = if is_by_weight { Pricing::Weight } else { Pricing::One };

        let mut guide = None;
        if let Some(far) = &ends.far {
            let order = Order::for_rules(Rules { pricing, heeds_time: false });
            let max_length = if is_by_weight { u64::MAX } else { options.max_length };
            let search = guide.insert(Search::new(product.reversed(edges), order, 1, max_length, edges)?);
            search.start_from(far, &Unguided)?;
            let is_origin = |search: &Search, id| {
                let Visit { state, node, .. } = search.visits.get(id);
                state == search.product.automaton.accept && ends.near.binary_search(&node).is_ok()
            };
            while !search.is_over() && !search.settled.clone().any(|id| is_origin(search, id)) {
                search.advance(edges, &Unguided)?;
            }
        }
        let order = Order::BestFirst(BestFirst::new(Rules { pricing, ..rules }));
        let mut listing = Self {
            options,
            is_by_weight,
            guide_due: guide.as_ref().map_or(0, |search| search.visits.len().into()),
            guide,
            spur: Search::new(product, order, 1, options.max_length, edges)?,
            prefixes: Prefixes::new(&edges.control),
            used: Used::new(options.mode),
            candidates: BinaryHeap::new(),
            walks: Vec::new(),
            charge: edges.control.empty_charge(),
            ends,
        };
        for (origin, &node) in (0..).zip(listing.ends.near.clone().iter()) {
            let prefix = listing.prefixes.add_origin(origin, node, &listing.spur.product)?;
            listing.propose(prefix)?;
        }
        Ok(listing)
    }

    fn next(&mut self, edges: &mut Edges<'_>) -> Result<Option<Witness>> {
        while let Some(Candidate { prefix, rest, .. }) = self.candidates.pop() {
            edges.control.check()?;
            if !self.options.is_best_first {
                self.prefixes.truncate_after(prefix);
                self.used.truncate_after(prefix);
                self.walks.clear();
            }
            let path = match rest {
                Rest::Nothing => Some(prefix),
                Rest::Known { start, end } => self.follow(prefix, start..end, edges)?,
                Rest::Unknown => {
                    let start = self.walks.len();
                    let Some(cost) = self.find_walk(prefix, edges)? else { continue };
                    let end = self.walks.len();
                    if self.candidates.peek().is_some_and(|next| next.bound > self.bound(cost)) {
                        self.push(prefix, cost, Rest::Known { start, end })?;
                        continue;
                    }
                    let path = self.follow(prefix, start..end, edges)?;
                    self.walks.truncate(start);
                    path
                }
            };
            if let Some((path, cost)) = path.and_then(|path| Some((path, self.cost_as_path(path)?))) {
                let prefix = self.prefixes.get(path);
                let (start, _) = self.ends.pair(prefix.origin, prefix.last.node);
                let mut witness = Witness { start, steps: Vec::new(), cost: edges.values.cost(cost) };
                witness.extend(self.prefixes.backtrace(path), self.ends.is_backward);
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    fn bound(&self, cost: f64) -> Reverse<u64> {
        Reverse(if self.options.is_best_first { cost.to_bits() } else { 0 })
    }

    /// What paths are ranked by, for a prefix that has this cost.
    fn rank(&self, prefix: PrefixId, cost: f64) -> f64 {
        if self.is_by_weight { cost } else { self.prefixes.get(prefix).length.into() }
    }

    fn push(&mut self, prefix: PrefixId, cost: f64, rest: Rest) -> Stoppable {
        if self.candidates.len() == self.candidates.capacity() {
            let more = self.candidates.len().max(16);
            self.charge.add(more * size_of::<Candidate>())?;
            self.candidates.reserve_exact(more);
        }
        self.candidates.push(Candidate { bound: self.bound(cost), prefix, rest });
        Ok(())
    }

    /// Makes a prefix a candidate, unless the guide rules it out.
    fn propose(&mut self, prefix: PrefixId) -> Stoppable {
        let guide = Spur { from_far_end: self.guide.as_ref(), used: &self.used };
        let node = self.prefixes.get(prefix).last.node;
        let bounds = self.prefixes.positions(prefix).iter().filter_map(|position| {
            Some(self.rank(prefix, position.progress.cost) + guide.remaining(position.state, node)?)
        });
        match bounds.min_by(f64::total_cmp) {
            Some(bound) if self.is_by_weight || bound <= self.options.max_length as f64 => {
                self.push(prefix, bound, Rest::Unknown)
            }
            _ => Ok(()),
        }
    }

    /// The cost of a prefix, if it is a whole path.
    fn cost_as_path(&self, id: PrefixId) -> Option<f64> {
        let prefix = self.prefixes.get(id);
        let accept = self.spur.product.automaton.accept;
        // Positions are in order of cost.
        let position = self.prefixes.positions(id).iter().find(|position| position.state == accept)?;
        self.ends.may_stop(prefix.origin, prefix.last.node).then_some(position.progress.cost)
    }

    /// Appends the best walk from a prefix to `walks`, and gives the rank of the prefix plus that walk.
    fn find_walk(&mut self, id: PrefixId, edges: &mut Edges<'_>) -> Result<Option<f64>> {
        let least = self.rank(id, self.prefixes.positions(id)[0].progress.cost);
        if self.cost_as_path(id).is_some_and(|cost| self.rank(id, cost) <= least) {
            return Ok(Some(least));
        }
        if let Some(guide) = &mut self.guide {
            self.guide_due += u64::from(self.spur.visits.len());
            while !guide.is_over() && u64::from(guide.visits.len()) < self.guide_due {
                guide.advance(edges, &Unguided)?;
            }
        }
        if self.is_dead_end(id) {
            return Ok(self.cost_as_path(id).map(|cost| self.rank(id, cost)));
        }
        self.used.move_to(&self.prefixes, id);
        let guide = Spur { from_far_end: self.guide.as_ref(), used: &self.used };
        let prefix = self.prefixes.get(id);
        self.spur.clear();
        for position in self.prefixes.positions(id) {
            let visit = Visit { length: prefix.length, ..Visit::first(0, position.state, prefix.last.node) };
            let progress = Progress { cost: self.rank(id, position.progress.cost), ..position.progress };
            self.spur.seed(visit, progress, &guide)?;
        }
        loop {
            self.spur.advance(edges, &guide)?;
            let Some(settled) = self.spur.settled.clone().next() else { return Ok(None) };
            let Visit { state, node, length, .. } = self.spur.visits.get(settled);
            if state == self.spur.product.automaton.accept && self.ends.may_stop(prefix.origin, node) {
                let start = self.walks.len();
                self.charge.reserve(&mut self.walks, (length - prefix.length) as usize)?;
                self.walks.extend(self.spur.visits.backtrace(settled).map(|walked| walked.to));
                self.walks[start..].reverse();
                return Ok(Some(self.spur.radius));
            }
        }
    }

    /// Tells whether a prefix cannot be extended, by cheap checks for cases that a search would be slow to rule out.
    fn is_dead_end(&self, id: PrefixId) -> bool {
        let prefix = self.prefixes.get(id);
        let has_used_only_stop = self.ends.only_stop(prefix.origin) == Some(prefix.last.node)
            && match self.options.mode {
                PathMode::Acyclic => true,
                PathMode::Simple => prefix.length > 0,
                PathMode::Trail | PathMode::Walk => false,
            };
        has_used_only_stop || u64::from(prefix.length) >= self.options.max_length
    }

    /// Follows a walk from a prefix, and makes a candidate of each branch off it. Gives the prefix at the walk's end,
    /// or none if the walk repeats a node or an edge that the mode forbids.
    fn follow(
        &mut self,
        mut id: PrefixId,
        mut walk: Range<usize>,
        edges: &mut Edges<'_>,
    ) -> Result<Option<PrefixId>> {
        loop {
            let step = walk.next().map(|at| self.walks[at]);
            if let (Some(_), Some(cost)) = (step, self.cost_as_path(id)) {
                self.push(id, self.rank(id, cost), Rest::Nothing)?;
            }
            let mut children = 0..0;
            if !self.is_dead_end(id) {
                self.used.move_to(&self.prefixes, id);
                let guide = Spur { from_far_end: self.guide.as_ref(), used: &self.used };
                let node = self.prefixes.get(id).last.node;
                let is_wanted = |to: Neighbour, state| {
                    guide.allows(node, to) && guide.remaining(state, to.node).is_some()
                };
                let walker = (&self.spur.product, Rules::of(edges));
                children = self.prefixes.add_children(id, step, walker, edges, is_wanted)?;
            }
            let next =
                children.clone().next_back().filter(|&child| Some(self.prefixes.get(child).last) == step);
            children.filter(|&child| Some(child) != next).try_for_each(|child| self.propose(child))?;
            match (step, next) {
                (None, _) => return Ok(Some(id)),
                (_, None) => return Ok(None),
                (_, Some(next)) => id = next,
            }
            if walk.start.is_multiple_of(STEPS_BETWEEN_CHECKS) {
                edges.control.check()?;
            }
        }
    }
}
