//! Graphs like a package archive: many stripes, scattered edges, and a part that most nodes reach.

use fastrand::Rng;
use k2path::Evaluator;

use crate::{
    oracle::{Model, Path, evaluators, seeds},
    scale::plan,
};

/// Label 0 leads mostly to low nodes, and now and then back. Label 1 has few edges.
fn tangle(rng: &mut Rng, nodes: u32) -> Model {
    let mut edges = Vec::new();
    for node in 1..nodes {
        let lower = |rng: &mut Rng| (rng.f64().powi(3) * f64::from(node)) as u32;
        edges.extend((0..rng.u8(1..4)).map(|_| (node, 0, lower(rng))));
        edges.extend((node < 200 && node % 40 == 0).then_some((node / 2, 0, node)));
        edges.extend((node % 5 == 0).then(|| (node, 1, rng.u32(..nodes))));
    }
    Model::new(&edges)
}

fn repeated(label: u8, least: u32) -> Box<Path> {
    Box::new(Path::Repeat(Box::new(Path::Label(label)), least, None))
}

#[test]
fn closures_agree_with_the_oracle() {
    let (evaluators, other) = (evaluators(), || Box::new(Path::Label(1)));
    for seed in seeds(2) {
        let model = tangle(&mut Rng::with_seed(seed), 2600);
        for path in [
            *repeated(0, 1),
            Path::Sequence(other(), repeated(0, 0)),
            Path::Sequence(repeated(0, 0), other()),
        ] {
            let (expected, plan) = (model.pairs(&path), plan(&model.graph, &format!("?x {path} ?y")));
            for evaluator in &evaluators {
                assert!(
                    model.read(&evaluator.run(&plan).unwrap()) == expected,
                    "seed {seed}: {path} on {evaluator:?}"
                );
            }
        }
    }
}

#[test]
fn only_a_search_that_reads_much_of_a_label_has_it_decoded_by_other_tasks() {
    let model = tangle(&mut Rng::with_seed(1), 30_000);
    let path = Path::Sequence(Box::new(Path::Label(1)), repeated(0, 0));
    let evaluator = Evaluator::builder().threads(2).cache(0).build();
    for (target, is_large) in [(0, true), (29_999, false), (1, true)] {
        let answer = evaluator.run(plan(&model.graph, &format!("?x {path} n{target}"))).unwrap();
        let expected = model.follow(&[(target, 0)].into(), &path, true);
        assert!(model.read(&answer).into_iter().map(|(subject, _)| subject).eq(expected.into_keys()));
        assert_eq!(answer.stats().tasks > 1, is_large, "n{target}");
    }
}

#[test]
fn a_closure_that_its_left_factor_hardly_meets_is_not_computed() {
    // The whole closure of the chain has 200 million pairs.
    let chain = (0..20_000).map(|node| (node, 0, node + 1));
    let apart = (30_000..45_000).map(|node| (node, 1, node + 15_000));
    let model = Model::new(&chain.chain(apart).chain([(70_000, 1, 19_990)]).collect::<Vec<_>>());
    let plan = plan(&model.graph, "?x p1/p0* ?y");
    assert_eq!(Evaluator::builder().memory_limit(16 << 20).build().run(plan).unwrap().count(), 15_000 + 11);
}
