//! Random queries on random graphs, with every kind of end, on every kind of evaluator.

use fastrand::Rng;
use k2path::{Evaluator, Plan, PlanBuilder, Query, RunOptions};

use crate::oracle::{Model, Pairs, Path, evaluators, seeds};

fn check_every_kind_of_end(rng: &mut Rng, model: &Model, path: &Path, evaluators: &[Evaluator]) {
    let all = model.pairs(path);
    let check = |text: String,
                 options: &dyn Fn(PlanBuilder<'_>) -> PlanBuilder<'_>,
                 keep: &dyn Fn(u32, u32) -> bool| {
        let (query, expected): (_, Pairs) =
            (Query::parse(&text).unwrap(), all.iter().copied().filter(|&(s, o)| keep(s, o)).collect());
        let builder = || options(Plan::builder(&model.graph, &query));
        let plan = builder().build().unwrap();
        for (index, evaluator) in evaluators.iter().enumerate() {
            let answer = evaluator
                .run_with(&plan, &RunOptions::new().materialize((index + text.len()).is_multiple_of(3)))
                .unwrap();
            assert_eq!(
                model.read(&answer),
                expected,
                "{text} on {evaluator:?}\n{}",
                evaluator.explain(&plan).unwrap()
            );
            assert!(
                answer
                    .to_matrix()
                    .unwrap()
                    .cells()
                    .all(|(s, o)| expected.contains(&(model.node(s), model.node(o)))),
                "{text}"
            );
        }
        let evaluator = &evaluators[text.len() % evaluators.len()];
        let unoptimised = evaluator.run(builder().optimize(false).build().unwrap()).unwrap();
        assert_eq!(model.read(&unoptimised), expected, "{text}, unoptimised, on {evaluator:?}");
        for limit in [0, 1, expected.len() / 2, expected.len() + 1] {
            let some = model.read(&evaluator.run(builder().limit(limit as u64).build().unwrap()).unwrap());
            assert!(
                some.is_subset(&expected) && some.len() == limit.min(expected.len()),
                "{text}, limit {limit}"
            );
        }
    };
    check(format!("?x {path} ?y"), &|builder| builder, &|_, _| true);
    check(format!("?x {path} ?x"), &|builder| builder, &|s, o| s == o);
    let Some(&any) = rng.choice(&model.nodes) else { return };
    let (a, b) = rng.choice(&all).copied().unwrap_or((any, any));
    check(format!("n{a} {path} ?y"), &|builder| builder, &|s, _| s == a);
    check(format!("?x {path} n{b}"), &|builder| builder, &|_, o| o == b);
    check(format!("n{a} {path} n{b}"), &|builder| builder, &|s, o| (s, o) == (a, b));
    check(format!("n{any} {path} n{b}"), &|builder| builder, &|s, o| (s, o) == (any, b));

    let [from, to] = [(); 2].map(|()| {
        let one_in = [2, 10, 500][rng.usize(..3)];
        model.nodes.iter().copied().filter(|&node| node == a || rng.u32(..one_in) == 0).collect::<Vec<_>>()
    });
    let ids = |nodes: &[u32]| nodes.iter().map(|&node| model.id(node)).collect::<Vec<_>>();
    let (in_from, in_to) = (|node| from.binary_search(&node).is_ok(), |node| to.binary_search(&node).is_ok());
    check(format!("?x {path} ?y"), &|builder| builder.sources(ids(&from)), &|s, _| in_from(s));
    check(format!("?x {path} ?y"), &|builder| builder.targets(ids(&to)), &|_, o| in_to(o));
    check(format!("?x {path} ?y"), &|builder| builder.sources(ids(&from)).targets(ids(&to)), &|s, o| {
        in_from(s) && in_to(o)
    });
    check(format!("?x {path} ?x"), &|builder| builder.sources(ids(&from)), &|s, o| s == o && in_from(s));
    check(format!("?x {path} n{b}"), &|builder| builder.sources(ids(&from)), &|s, o| in_from(s) && o == b);
}

fn check_seeds(usual: u64, model: impl Fn(&mut Rng) -> Model) {
    let evaluators = evaluators();
    for seed in seeds(usual) {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let (model, path) = (model(&mut rng), Path::random(&mut rng, 1 + seed as u32 % 4));
        check_every_kind_of_end(&mut rng, &model, &path, &evaluators);
    }
}

#[test]
fn tiny_graphs_agree_with_the_oracle() {
    check_seeds(400, |rng| Model::random(rng, 20));
}

#[test]
fn graphs_with_large_components_and_full_blocks_agree_with_the_oracle() {
    check_seeds(60, |rng| Model::random(rng, 75));
}

#[test]
fn graphs_of_several_stripes_agree_with_the_oracle() {
    check_seeds(24, Model::wide);
}

#[test]
fn graphs_with_both_stored_forms_agree_with_the_oracle() {
    let is_mixed = |model: &Model| {
        let labels = model.graph.summary().unwrap().labels;
        labels.iter().any(|label| label.form != labels[0].form)
    };
    check_seeds(24, |rng| {
        (0..500).map(|_| Model::wide(rng)).find(is_mixed).expect("a graph with both forms")
    });
}

#[test]
fn the_empty_graph_has_no_answers() {
    check_seeds(20, |_| Model::new(&[]));
}

#[test]
fn printed_pairs_are_the_answer() {
    let evaluators = evaluators();
    for seed in seeds(60) {
        let mut rng = Rng::with_seed(seed);
        let (model, path) = (Model::random(&mut rng, 40), Path::random(&mut rng, seed as u32 % 3));
        let plan = Plan::new(&model.graph, &format!("?x {path} ?y").parse().unwrap()).unwrap();
        let mut text = Vec::new();
        evaluators[seed as usize % evaluators.len()].run(plan).unwrap().write_tsv(&mut text).unwrap();
        let mut lines: Vec<_> = std::str::from_utf8(&text).unwrap().lines().collect();
        let mut expected: Vec<_> = model.pairs(&path).iter().map(|(s, o)| format!("n{s}\tn{o}")).collect();
        lines.sort_unstable();
        expected.sort_unstable();
        assert_eq!(lines, expected, "{path}");
    }
}
