//! The cheapest paths, the best, all of them and their edges, with any ends, against brute force.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use k2path::{CountBy, Evaluator, PathMode, Plan, PlanBuilder, Query, RunOptions, Witness};

use crate::{
    brute_force::{Route, Small},
    oracle::{Path, evaluators, seeds},
    random::ambiguous,
};

/// Brute force lists the walks of up to this many edges.
const LONGEST: usize = 4;

const MODES: [PathMode; 4] = [PathMode::Acyclic, PathMode::Simple, PathMode::Trail, PathMode::Walk];

struct Case<'a> {
    evaluator: &'a Evaluator,
    small: &'a Small,
    path: Path,
    query: Query,
    sources: Option<Vec<u32>>,
    targets: Option<Vec<u32>>,
    avoided: Option<u32>,
    is_weighted: bool,
    is_timed: bool,
}

impl<'a> Case<'a> {
    fn random(
        rng: &mut Rng,
        evaluator: &'a Evaluator,
        small: &'a Small,
        is_weighted: bool,
        is_timed: bool,
    ) -> Self {
        let depth = rng.u32(1..3);
        let path = match Path::random(rng, depth) {
            _ if rng.u8(..4) == 0 => Path::Repeat(Box::new(Path::Negated(Vec::new())), 1, None),
            path => ambiguous(rng, path),
        };
        let mut some = |most: usize| {
            let count = rng.usize(1..=most);
            Some(rng.choose_multiple(small.nodes.iter().copied(), count))
        };
        let (one, other, set, other_set) = (some(1), some(1), some(3), some(3));
        let name = |nodes: &Option<Vec<u32>>| format!("n{}", nodes.as_ref().unwrap()[0]);
        let (subject, object, sources, targets) = match rng.u8(..9) {
            0..3 => (name(&one), name(&other), one, other),
            3 => (name(&one), "?y".into(), one, None),
            4 => ("?x".into(), name(&one), None, one),
            5 => ("?x".into(), "?y".into(), set, other_set),
            6 => ("?x".into(), "?y".into(), set, None),
            7 => ("?x".into(), "?y".into(), None, set),
            _ => ("?x".into(), "?x".into(), set, None),
        };
        let text = format!("{subject} {path} {object}");
        let avoided = rng.choice(small.nodes.iter().copied()).filter(|_| rng.u8(..6) == 0);
        println!("{text}, from {sources:?} to {targets:?}, avoiding {avoided:?}");
        Self {
            evaluator,
            small,
            path,
            query: text.parse().unwrap(),
            sources,
            targets,
            avoided,
            is_weighted,
            is_timed,
        }
    }

    fn builder(&self) -> PlanBuilder<'_> {
        let ids = |nodes: &Vec<u32>| nodes.iter().map(|&node| self.small.id(node)).collect::<Vec<_>>();
        let mut builder =
            Plan::builder(&self.small.graph, &self.query).avoid(self.avoided.map(|node| self.small.id(node)));
        builder = self
            .query
            .subject_variable()
            .and(self.sources.as_ref())
            .map(ids)
            .into_iter()
            .fold(builder, PlanBuilder::sources);
        builder = self
            .query
            .object_variable()
            .and(self.targets.as_ref())
            .map(ids)
            .into_iter()
            .fold(builder, PlanBuilder::targets);
        builder = self.is_weighted.then_some("km").into_iter().fold(builder, PlanBuilder::weight);
        self.is_timed.then_some("day").into_iter().fold(builder, PlanBuilder::increasing)
    }

    fn may_start(&self, route: &Route) -> bool {
        self.sources.as_ref().is_none_or(|sources| sources.contains(&route.start))
            && self.avoided.is_none_or(|node| !route.nodes().contains(&node))
            && self.small.weight(route, self.is_timed).is_some()
    }

    fn is_round_trip(&self) -> bool {
        self.query.subject_variable().is_some()
            && self.query.variables().len() == 1
            && self.query.object_variable().is_some()
    }

    fn accepts(&self, route: &Route) -> bool {
        let (start, end) = route.ends();
        self.targets.as_ref().is_none_or(|targets| targets.contains(&end))
            && (start == end || !self.is_round_trip())
            && route.matches(&self.path)
    }

    fn routes(&self, longest: usize, mode: PathMode) -> BTreeSet<Route> {
        let walks = self.small.walks(longest, |route| route.obeys(mode) && self.may_start(route));
        walks.into_iter().filter(|route| self.accepts(route)).collect()
    }

    /// In tenths, or in edges.
    fn cost(&self, route: &Route) -> u32 {
        if self.is_weighted {
            self.small.weight(route, self.is_timed).unwrap()
        } else {
            route.hops.len() as u32
        }
    }

    /// Checks that each path is one of the query's, with the cost that it claims.
    fn read(&self, paths: impl Iterator<Item = k2path::Result<Witness>>) -> Vec<Route> {
        let read = |path: Witness| {
            let route = self.small.route(&path);
            assert!(self.may_start(&route) && self.accepts(&route), "{route:?}");
            assert_eq!(
                path.cost(),
                self.is_weighted.then(|| f64::from(self.cost(&route)) / 10.0),
                "{route:?}"
            );
            route
        };
        paths.map(Result::unwrap).map(read).collect()
    }

    fn least_by<K: Ord>(
        &self,
        routes: impl IntoIterator<Item = Route>,
        key: impl Fn(&Route) -> K,
    ) -> BTreeMap<K, u32> {
        let mut least = BTreeMap::new();
        for route in routes {
            let cost = self.cost(&route);
            least.entry(key(&route)).and_modify(|known: &mut u32| *known = cost.min(*known)).or_insert(cost);
        }
        least
    }

    /// Gives the number of paths that were compared.
    fn check_listings(&self, plan: &Plan, mode: PathMode) -> usize {
        let (evaluator, options) = (self.evaluator, &RunOptions::new());
        let is_finite = matches!(mode, PathMode::Acyclic | PathMode::Simple);
        let expected = self.routes(if is_finite { usize::MAX } else { LONGEST }, mode);
        let sorted = |mut routes: Vec<Route>| {
            routes.sort();
            routes
        };
        for longest in [2, if is_finite { u64::MAX } else { LONGEST as u64 }] {
            let expected: Vec<_> =
                expected.iter().filter(|route| route.hops.len() as u64 <= longest).cloned().collect();
            let all = self.read(evaluator.all_paths(plan, options).unwrap().mode(mode).max_length(longest));
            assert_eq!(sorted(all), expected, "all {mode} paths up to {longest}");
            let best = self.read(evaluator.best_paths(plan, options).unwrap().mode(mode).max_length(longest));
            assert!(best.is_sorted_by_key(|route| self.cost(route)), "{mode}: {best:?}");
            assert_eq!(sorted(best), expected, "the best {mode} paths up to {longest}");
        }
        // With no longest length, the best five are at least as good as the best five that are short.
        let best = self.read(evaluator.best_paths(plan, options).unwrap().mode(mode).take(5));
        assert!(
            best.iter().all(|route| route.obeys(mode)) && best.is_sorted_by_key(|route| self.cost(route))
        );
        assert_eq!(BTreeSet::from_iter(&best).len(), best.len());
        let worst = best.get(4).map_or(u32::MAX, |route| self.cost(route));
        assert!(
            expected.iter().all(|route| self.cost(route) >= worst || best.contains(route)),
            "{mode}: {best:?}"
        );
        expected.len()
    }

    fn check_best_of_each(&self, plan: &Plan, walks: &BTreeSet<Route>) {
        let (evaluator, options) = (self.evaluator, &RunOptions::new());
        let expected = self.least_by(walks.clone(), Route::ends);
        let witnesses = || evaluator.witnesses(plan, options).unwrap();
        let short = self.read(witnesses().max_length(LONGEST as u64));
        assert!(
            short.is_sorted_by_key(|route| self.cost(route))
                && short.iter().all(|route| walks.contains(route))
        );
        assert_eq!((short.len(), &self.least_by(short, Route::ends)), (expected.len(), &expected));

        let any = self.least_by(self.read(witnesses()), Route::ends);
        assert!(expected.iter().all(|(ends, cost)| any[ends] <= *cost));
        assert_eq!(any, self.least_by(self.read(witnesses().max_length(1000)), Route::ends));
        let node = |id: u32| self.small.nodes[id as usize];
        let distances = evaluator.distances(plan, options).unwrap().map(Result::unwrap).map(|found| {
            let cost = found.cost().map_or(found.length as u32, |cost| (cost * 10.0).round() as u32);
            ((node(found.subject), node(found.object)), cost)
        });
        assert_eq!(distances.collect::<BTreeMap<_, _>>(), any);

        let mut answers: Vec<_> =
            evaluator.run(plan).unwrap().ids().map(|(a, b)| (node(a), node(b))).collect();
        answers.sort_unstable();
        assert_eq!(answers, Vec::from_iter(any.keys().copied()));
        assert_eq!(evaluator.count(plan, options).unwrap(), answers.len() as u64);
        for found in evaluator.count_by(plan, CountBy::Object, options).unwrap() {
            assert_eq!(found.count, answers.iter().filter(|pair| pair.1 == node(found.node)).count() as u64);
        }

        if self.query.variables().len() == 2 {
            let other_end = |route: &Route| if self.sources.is_some() { route.ends().1 } else { route.start };
            let nearest = self.read(witnesses().nearest().max_length(LONGEST as u64));
            let expected = self.least_by(walks.clone(), other_end);
            assert_eq!((nearest.len(), self.least_by(nearest, other_end)), (expected.len(), expected));
        }
        if !self.is_weighted && !self.is_timed {
            let mut all =
                self.read(evaluator.shortest_paths(plan, options).unwrap().max_length(LONGEST as u64));
            all.sort();
            let shortest = walks.iter().filter(|route| expected[&route.ends()] == self.cost(route));
            assert_eq!(all, Vec::from_iter(shortest.cloned()));
        }
    }

    fn check_subgraph(&self, plan: &Plan, walks: &BTreeSet<Route>) {
        let subgraph = |longest| {
            let edges = self.evaluator.subgraph(plan, longest, &RunOptions::new()).unwrap();
            let mut edges: Vec<_> = edges.iter().map(|edge| self.small.edge(edge)).collect();
            edges.sort_unstable();
            edges
        };
        for longest in 0..=LONGEST {
            let expected: BTreeSet<_> =
                walks.iter().filter(|walk| walk.hops.len() <= longest).flat_map(Route::edges).collect();
            assert_eq!(subgraph(Some(longest as u64)), Vec::from_iter(expected), "up to {longest}");
        }
        assert_eq!(subgraph(None), subgraph(Some(1000)));
    }
}

fn check_random_cases(is_weighted: bool, is_timed: bool) {
    let evaluators = evaluators();
    let mut cases_with_several_paths = 0;
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let small = Small::random(&mut rng);
        println!("seed {seed}: {:?}", small.rows);
        // Later queries on a graph read the tables that earlier ones have made.
        for mode in MODES {
            let evaluator = &evaluators[seed as usize % evaluators.len()];
            let case = Case::random(&mut rng, evaluator, &small, is_weighted, is_timed);
            let plan = case.builder().build().unwrap();
            let walks = case.routes(LONGEST, PathMode::Walk);
            case.check_best_of_each(&plan, &walks);
            case.check_subgraph(&plan, &walks);
            cases_with_several_paths += usize::from(case.check_listings(&plan, mode) > 2);
        }
    }
    assert!(cases_with_several_paths > 40, "{cases_with_several_paths}");
}

#[test]
fn paths_by_length_are_those_of_brute_force() {
    check_random_cases(false, false);
}

#[test]
fn paths_by_weight_are_those_of_brute_force() {
    check_random_cases(true, false);
}

#[test]
fn paths_in_order_of_time_are_those_of_brute_force() {
    check_random_cases(false, true);
    check_random_cases(true, true);
}
