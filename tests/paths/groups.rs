//! Counts by node, cycles and common nodes, against the pairs that a naive evaluation gives.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use fastrand::Rng;
use k2path::{CountBy, Evaluator, Graph, Plan, Query, RunOptions};

use crate::oracle::{Model, Path, evaluators, seeds};

fn counts_of(evaluator: &Evaluator, plan: &Plan, end: CountBy) -> Vec<(u32, u64)> {
    let counts = evaluator.count_by(plan, end, &RunOptions::new()).unwrap();
    assert!(counts.is_sorted_by_key(|found| (Reverse(found.count), found.node)));
    counts.iter().map(|found| (found.node, found.count)).collect()
}

#[test]
fn counts_by_either_end_are_those_of_the_pairs() {
    let evaluators = evaluators();
    for seed in seeds(280) {
        let mut rng = Rng::with_seed(seed);
        let model = if seed % 40 == 0 { Model::wide(&mut rng) } else { Model::random(&mut rng, 40) };
        let path = Path::random(&mut rng, 1 + seed as u32 % 3);
        let object = rng.choice(&model.nodes).copied().filter(|_| seed % 5 == 1);
        let text = format!("?x {path} {}", object.map_or("?y".into(), |node| format!("n{node}")));
        let plan = Plan::new(&model.graph, &text.parse().unwrap()).unwrap();
        let mut pairs = model.pairs(&path);
        pairs.retain(|pair| object.is_none_or(|node| node == pair.1));
        for end in [CountBy::Subject, CountBy::Object] {
            let mut expected = BTreeMap::new();
            for &(subject, object) in &pairs {
                *expected.entry(if end == CountBy::Subject { subject } else { object }).or_insert(0) += 1;
            }
            let counts = counts_of(&evaluators[seed as usize % evaluators.len()], &plan, end);
            let counts: BTreeMap<_, _> =
                counts.into_iter().map(|(id, count)| (model.node(id), count)).collect();
            assert_eq!(counts, expected, "seed {seed}: {text} by {end:?}");
        }
    }
}

#[test]
fn counts_by_node_list_no_pairs() {
    // A long chain into a long cycle: a deep closure, with rows that share their columns.
    let (chain, nodes) = (20_000u64, 30_000u64);
    let next = |node: u64| if node + 1 == nodes { chain } else { node + 1 };
    let graph =
        Graph::from_edges((0..nodes).map(|node| (node.to_string(), "p".into(), next(node).to_string())))
            .unwrap();
    let evaluator = Evaluator::builder().memory_limit(64 << 20).build();
    for (text, swaps) in [("?x p+ ?y", false), ("?x ^p+ ?y", true)] {
        let plan = Plan::new(&graph, &text.parse().unwrap()).unwrap();
        for end in [CountBy::Subject, CountBy::Object] {
            let counts = counts_of(&evaluator, &plan, end);
            assert_eq!(
                counts.iter().map(|&(_, count)| count).sum::<u64>(),
                evaluator.count(&plan, &RunOptions::new()).unwrap()
            );
            for (id, count) in counts {
                let node: u64 = graph.node_name(id).unwrap().parse().unwrap();
                let (reached, reaching) =
                    if node < chain { (nodes - node - 1, node) } else { (nodes - chain, nodes) };
                assert_eq!(count, if (end == CountBy::Subject) != swaps { reached } else { reaching });
            }
        }
    }
}

#[test]
fn cycles_and_common_nodes_follow_their_definitions() {
    let (evaluators, options) = (evaluators(), RunOptions::new());
    let (mut cycles_seen, mut higher_seen) = (0, 0);
    for seed in seeds(280) {
        let mut rng = Rng::with_seed(seed);
        let (evaluator, model) = (&evaluators[seed as usize % evaluators.len()], Model::random(&mut rng, 25));
        let step =
            Path::Alternative(Box::new(Path::random(&mut rng, seed as u32 % 2)), Box::new(Path::Label(1)));
        let closure = |least| Path::Repeat(Box::new(step.clone()), least, None);
        let leads = model.pairs(&closure(1));
        let nodes = |ids: &[u32]| ids.iter().map(|&id| model.node(id)).collect::<BTreeSet<_>>();

        let group_of = |&a: &u32| -> BTreeSet<_> {
            model
                .nodes
                .iter()
                .copied()
                .filter(|&b| leads.contains(&(a, b)) && leads.contains(&(b, a)))
                .collect()
        };
        let expected: BTreeSet<_> =
            model.nodes.iter().map(group_of).filter(|group| !group.is_empty()).collect();
        for path in [step.clone(), closure(0), closure(1)] {
            let groups = evaluator
                .cycles(&model.graph, &Query::parse_path(&path.to_string()).unwrap(), &options)
                .unwrap();
            assert!(groups.is_sorted_by_key(|group| Reverse(group.len())) && groups.len() == expected.len());
            assert_eq!(
                groups.iter().map(|group| nodes(group)).collect::<BTreeSet<_>>(),
                expected,
                "seed {seed}: {path}"
            );
        }
        cycles_seen += expected.len();

        if model.nodes.is_empty() {
            continue;
        }
        let starts = [0; 3].map(|_| *rng.choice(&model.nodes).unwrap());
        let (starts, ids) = (&starts[seed as usize % 3..], starts.map(|node| model.id(node)));
        for path in [closure(0), closure(1), Path::Sequence(Box::new(Path::Label(0)), Box::new(closure(0)))] {
            let (query, pairs) = (Query::parse_path(&path.to_string()).unwrap(), model.pairs(&path));
            let is_common = |node: &u32| starts.iter().all(|&start| pairs.contains(&(start, *node)));
            let common: BTreeSet<_> = model.nodes.iter().copied().filter(is_common).collect();
            let ids = &ids[seed as usize % 3..];
            assert_eq!(nodes(&evaluator.common(&model.graph, &query, ids, &options).unwrap()), common);
            let is_lowest =
                |&a: &u32| common.iter().all(|&b| !leads.contains(&(b, a)) || leads.contains(&(a, b)));
            let lowest: BTreeSet<_> = common.iter().copied().filter(is_lowest).collect();
            let found = evaluator.lowest_common(&model.graph, &query, ids, &options).unwrap();
            assert_eq!(nodes(&found), lowest, "seed {seed}: {path} from {starts:?}");
            higher_seen += common.len() - lowest.len();
        }
    }
    assert!(cycles_seen > 200 && higher_seen > 200, "{cycles_seen}, {higher_seen}");
}
