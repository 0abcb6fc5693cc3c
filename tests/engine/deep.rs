//! Answers far larger than memory: kept as runs, counted, or given piece by piece.

use std::time::Duration;

use fastrand::Rng;
use k2path::{CancelToken, Error, Evaluator, Plan, RunOptions};

use crate::{
    cuts::{label, repeat, then},
    oracle::{Model, Pairs, Path, seeds},
    scale::{graph, plan},
};

#[test]
fn a_shuffled_chains_closures_take_linear_space() {
    const EDGES: u64 = 100_000;
    let mut names: Vec<u32> = (0..=EDGES as u32).collect();
    Rng::with_seed(1).shuffle(&mut names);
    let graph = graph(names.windows(2).map(|pair| (pair[0], "p", pair[1])));
    let evaluator = Evaluator::builder().memory_limit(64 << 20).build();
    let triangle = |side: u64| side * (side + 1) / 2;
    for (path, side) in
        [("p+", EDGES), ("^p+", EDGES), ("p*", EDGES + 1), ("p/p+", EDGES - 1), ("p/p+/p", EDGES - 2)]
    {
        let query = plan(&graph, &format!("?x {path} ?y"));
        assert_eq!(evaluator.count(&query, &RunOptions::new()).unwrap(), triangle(side), "{path}");
        let answer = evaluator.run(&query).unwrap();
        assert_eq!((answer.count(), answer.ids().take(1000).count()), (triangle(side), 1000), "{path}");
    }
}

/// Commits with their parents, on branches that fork, merge and are abandoned.
pub fn history(rng: &mut Rng, commits: u32) -> Vec<(u32, u32)> {
    let mut tips = vec![0];
    let mut edges = Vec::new();
    for commit in 1..commits {
        let branch = rng.usize(..tips.len());
        edges.push((commit, tips[branch]));
        match rng.u8(..8) {
            0 => tips.push(commit),
            1 if branch > 0 => {
                edges.push((commit, std::mem::replace(&mut tips[0], commit)));
                tips.swap_remove(branch);
            }
            2 if tips.len() > 12 && branch > 0 => drop(tips.swap_remove(branch)),
            _ => tips[branch] = commit,
        }
    }
    edges
}

#[test]
fn a_historys_ancestors_are_counted_as_bitmaps_count_them() {
    const COMMITS: usize = 12_000;
    for seed in seeds(2) {
        let edges = history(&mut Rng::with_seed(seed), COMMITS as u32);
        let mut ancestors = vec![vec![0u64; COMMITS.div_ceil(64)]; COMMITS];
        for &(commit, parent) in &edges {
            let (earlier, later) = ancestors.split_at_mut(commit as usize);
            later[0].iter_mut().zip(&earlier[parent as usize]).for_each(|(word, more)| *word |= more);
            later[0][parent as usize / 64] |= 1 << (parent % 64);
        }
        let expected: u64 = ancestors.iter().flatten().map(|word| u64::from(word.count_ones())).sum();
        let graph = graph(edges.into_iter().map(|(commit, parent)| (commit, "parent", parent)));
        let answer = Evaluator::builder().memory_limit(24 << 20).build().run(plan(&graph, "?x parent+ ?y"));
        assert!(expected > 24 << 20);
        assert_eq!(answer.unwrap().count(), expected);
    }
}

/// Each node has a few of few tags, so most pairs of nodes have one in common.
fn tagged(nodes: u32) -> Model {
    let mut rng = Rng::with_seed(5);
    Model::new(&Vec::from_iter((0..4 * nodes).map(|edge| (edge / 4, 0, nodes + rng.u32(..40)))))
}

#[test]
fn an_answer_that_does_not_fit_comes_in_disjoint_pieces() {
    let model = tagged(900);
    let alike = then(label(0), Path::Inverse(Box::new(label(0))));
    let evaluator = Evaluator::builder().threads(2).memory_limit(400 << 10).build();
    let options = RunOptions::new();
    for path in [alike.clone(), repeat(alike, 0, Some(1))] {
        let query = format!("?x {path} ?y").parse().unwrap();
        let all = model.pairs(&path);
        for parity in [None, Some(1)] {
            let is_kept = |node: &u32| parity.is_none_or(|parity| node % 5 != parity);
            let ids = || model.nodes.iter().filter(|node| is_kept(node)).map(|&node| model.id(node));
            let builder = Plan::builder(&model.graph, &query);
            let query = if parity.is_some() { builder.sources(ids()).targets(ids()) } else { builder }
                .build()
                .unwrap();
            let expected: Pairs = all.iter().copied().filter(|(a, b)| is_kept(a) && is_kept(b)).collect();
            let pieces: Vec<_> =
                evaluator.pieces(&query, &options).map(|piece| model.read(&piece.unwrap())).collect();
            assert!(pieces.len() > 1);
            assert_eq!(pieces.iter().map(Pairs::len).sum::<usize>(), expected.len());
            assert!(pieces.into_iter().flatten().collect::<Pairs>() == expected, "{path}");
            assert_eq!(evaluator.count(&query, &options).unwrap(), expected.len() as u64);
        }
    }
}

#[test]
fn pieces_outlive_their_evaluator_and_end_at_the_first_error() {
    let model = tagged(900);
    let query = plan(&model.graph, "?x p0/^p0 ?y");
    let token = CancelToken::new();
    let options = RunOptions::new().cancel_token(token.clone());
    let mut pieces = Evaluator::builder().memory_limit(400 << 10).build().pieces(&query, &options);
    assert!(pieces.next().unwrap().unwrap().count() > 0);
    token.cancel();
    assert!(matches!(pieces.next(), Some(Err(Error::Cancelled))) && pieces.next().is_none());

    let timeout = Duration::from_nanos(1);
    let late = Evaluator::new().count(&query, &RunOptions::new().timeout(timeout));
    assert!(matches!(late, Err(Error::Timeout(given)) if given == timeout));
    let no_answer = plan(&model.graph, "n0 p0 n1");
    assert_eq!(Evaluator::new().pieces(no_answer, &RunOptions::new()).count(), 1);
}
