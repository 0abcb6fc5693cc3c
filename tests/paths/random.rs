//! Random expressions, most of them ambiguous, on random graphs.

use std::collections::BTreeSet;

use fastrand::Rng;
use k2path::{Evaluator, Plan, Query, RunOptions, Witness};

use crate::{
    naive::{Hop, Naive, Walk},
    oracle::{Model, Pairs, Path, evaluators, seeds},
};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Route {
    start: u32,
    walk: Walk,
}

impl Route {
    fn of(model: &Model, witness: &Witness) -> Self {
        let hop = |step: &k2path::WitnessStep| Hop {
            label: model.graph.label_name(step.label).unwrap()[1..].parse().unwrap(),
            inverse: step.inverse,
            to: model.node(step.to),
        };
        Self { start: model.node(witness.start), walk: witness.steps.iter().map(hop).collect() }
    }

    fn ends(&self) -> (u32, u32) {
        (self.start, self.walk.last().map_or(self.start, |hop| hop.to))
    }
}

/// Wraps a path in one that matches the same edges in several ways.
pub fn ambiguous(rng: &mut Rng, path: Path) -> Path {
    let copy = || Box::new(path.clone());
    let other = Box::new(Path::random(rng, 1));
    let star = |path| Box::new(Path::Repeat(path, 0, None));
    match rng.u8(..6) {
        0 => Path::Sequence(Box::new(Path::Repeat(copy(), 1, None)), Box::new(Path::Repeat(copy(), 1, None))),
        1 => *star(Box::new(Path::Alternative(copy(), Box::new(Path::Sequence(copy(), copy()))))),
        2 => Path::Sequence(star(Box::new(Path::Alternative(copy(), other))), star(copy())),
        3 => Path::Sequence(
            star(Box::new(Path::Negated(Vec::new()))),
            Box::new(Path::Repeat(copy(), 0, Some(3))),
        ),
        _ => path,
    }
}

/// Compares everything that can be asked of a plan with `expected`, its shortest paths.
fn check(evaluator: &Evaluator, model: &Model, plan: &Plan, expected: &BTreeSet<Route>, rng: &mut Rng) {
    let options = RunOptions::new();
    let all = || evaluator.shortest_paths(plan, &options).unwrap();
    let mut routes: Vec<_> = all().map(|path| Route::of(model, &path.unwrap())).collect();
    assert!(routes.is_sorted_by_key(|route| route.walk.len()));
    routes.sort();
    assert_eq!(routes, expected.iter().cloned().collect::<Vec<_>>());
    assert_eq!(all().total().unwrap().to_u64(), Some(routes.len() as u64));

    let mut begun = all();
    let taken = begun.by_ref().take(rng.usize(..=routes.len())).count();
    assert_eq!(begun.total().unwrap().to_u64(), Some((routes.len() - taken) as u64));

    let short = routes.iter().filter(|route| route.walk.len() <= 2).count();
    assert_eq!(all().max_length(2).count(), short);
    assert_eq!(all().max_length(2).total().unwrap().to_u64(), Some(short as u64));

    let lengths: BTreeSet<_> = routes.iter().map(|route| (route.ends(), route.walk.len() as u64)).collect();
    let distances = evaluator.distances(plan, &options).unwrap().map(Result::unwrap);
    let mut distances: Vec<_> = distances
        .map(|found| ((model.node(found.subject), model.node(found.object)), found.length))
        .collect();
    assert!(distances.is_sorted_by_key(|&(_, length)| length));
    distances.sort_unstable();
    assert_eq!(distances, lengths.iter().copied().collect::<Vec<_>>());

    let witnesses: Vec<_> = evaluator.witnesses(plan, &options).unwrap().map(Result::unwrap).collect();
    assert_eq!(witnesses.len(), lengths.len());
    assert!(witnesses.iter().all(|witness| expected.contains(&Route::of(model, witness))));
    assert_eq!(model.read(&evaluator.run(plan).unwrap()), routes.iter().map(Route::ends).collect::<Pairs>());
}

#[test]
fn paths_counts_and_distances_are_those_of_a_naive_search() {
    let evaluators = evaluators();
    let mut cases_with_several_paths = 0;
    for seed in seeds(1000) {
        let mut rng = Rng::with_seed(seed);
        let evaluator = &evaluators[seed as usize % evaluators.len()];
        let size = rng.u32(2..14);
        let edge = |_| (rng.u32(..size), rng.u8(..3).min(rng.u8(..3)), rng.u32(..size));
        let edges: Vec<_> = (0..3 * size).map(edge).collect();
        let model = Model::new(&edges);
        let path = Path::random(&mut rng, 1 + seed as u32 % 3);
        let path = ambiguous(&mut rng, path);
        let avoided: Vec<_> = (0..seed % 5 / 2).map(|_| *rng.choice(&model.nodes).unwrap()).collect();
        let avoided_ids = || avoided.iter().map(|&node| model.id(node));

        // To avoid a node is to search the graph without it.
        let is_kept = |node: &u32| !avoided.contains(node);
        let naive = Naive::new(edges.iter().copied().filter(|(from, _, to)| is_kept(from) && is_kept(to)));
        let from = |&start: &u32| {
            let walks = naive.shortest(start, &path)?.into_values().flatten();
            Some(walks.map(|walk| Route { start, walk }).collect::<Vec<_>>())
        };
        let Some(routes) =
            model.nodes.iter().filter(|node| is_kept(node)).map(from).collect::<Option<Vec<_>>>()
        else {
            continue;
        };
        let routes: Vec<_> = routes.into_iter().flatten().collect();
        let longest = routes.iter().max_by_key(|route| route.walk.len()).filter(|_| rng.bool());
        let any = (*rng.choice(&model.nodes).unwrap(), *rng.choice(&model.nodes).unwrap());
        let (a, b) = longest.map_or(any, Route::ends);

        for (subject, object) in [(Some(a), None), (None, Some(b)), (Some(a), Some(b))] {
            let end = |node: Option<u32>| node.map_or("?v".into(), |node| format!("n{node}"));
            let text = format!("{} {path} {}", end(subject), end(object));
            println!("seed {seed}: {text}, avoiding {avoided:?}");
            let query = Query::parse(&text).unwrap();
            let builder = Plan::builder(&model.graph, &query).avoid(avoided_ids());
            let fits = |route: &&Route| {
                let (start, end) = route.ends();
                subject.is_none_or(|node| node == start) && object.is_none_or(|node| node == end)
            };
            let expected: BTreeSet<_> = routes.iter().filter(fits).cloned().collect();
            check(evaluator, &model, &builder.clone().build().unwrap(), &expected, &mut rng);

            let limited = builder.limit(3).build().unwrap();
            let first = || evaluator.shortest_paths(&limited, &RunOptions::new()).unwrap();
            assert_eq!(first().count(), expected.len().min(3));
            assert_eq!(first().total().unwrap().to_u64(), Some(expected.len().min(3) as u64));
        }

        let query = Query::parse(&format!("?x {path} ?y")).unwrap();
        let plan = Plan::builder(&model.graph, &query).avoid(avoided_ids()).build().unwrap();
        assert_eq!(
            model.read(&evaluator.run(&plan).unwrap()),
            routes.iter().map(Route::ends).collect::<Pairs>()
        );
        let between = evaluator.shortest_paths_between(&plan, (model.id(a), model.id(b)), &RunOptions::new());
        let found: Vec<_> = between.unwrap().map(|path| Route::of(&model, &path.unwrap())).collect();
        let expected: BTreeSet<_> = routes.iter().filter(|route| route.ends() == (a, b)).cloned().collect();
        assert_eq!((found.len(), found.into_iter().collect()), (expected.len(), expected.clone()));
        cases_with_several_paths += usize::from(expected.len() > 1);
    }
    assert!(cases_with_several_paths > 100, "{cases_with_several_paths}");
}
