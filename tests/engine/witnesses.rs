//! Witnesses exist in the graph, match the expression and are shortest.

use std::collections::BTreeSet;

use fastrand::Rng;
use k2path::{Plan, RunOptions, Witness};

use crate::oracle::{Model, Pairs, Path, evaluators, seeds};

/// Checks one witness, and returns its ends.
fn check(model: &Model, path: &Path, witness: &Witness) -> (u32, u32) {
    let (start, mut line) = (model.node(witness.start), Vec::new());
    let mut at = start;
    for step in &witness.steps {
        let label = model.graph.label_name(step.label).unwrap()[1..].parse().unwrap();
        assert!(model.has_step(at, (label, step.inverse, model.node(step.to))), "{path}: no such edge");
        line.push((label, step.inverse));
        at = model.node(step.to);
    }
    assert!(
        ends_of_match(path, &line, &[0].into(), false).contains(&line.len()),
        "{path} does not match {line:?}"
    );
    assert_eq!(model.reach(start, path)[&at] as usize, line.len(), "{path}: not shortest");
    (start, at)
}

/// The positions in a word of steps at which a match of `path` from any of `starts` can end.
fn ends_of_match(
    path: &Path,
    word: &[(u8, bool)],
    starts: &BTreeSet<usize>,
    inverted: bool,
) -> BTreeSet<usize> {
    let one = |allowed: &dyn Fn(u8, bool) -> bool| {
        starts
            .iter()
            .filter(|&&at| word.get(at).is_some_and(|step| allowed(step.0, step.1 != inverted)))
            .map(|at| at + 1)
            .collect()
    };
    match path {
        Path::Empty => starts.clone(),
        Path::Label(wanted) => one(&|label, inverse| label == *wanted && !inverse),
        Path::Negated(members) => one(&|label, inverse| Path::negation_allows(members, label, inverse)),
        Path::Inverse(path) => ends_of_match(path, word, starts, !inverted),
        Path::Sequence(a, b) => {
            let (first, second) = if inverted { (b, a) } else { (a, b) };
            ends_of_match(second, word, &ends_of_match(first, word, starts, inverted), inverted)
        }
        Path::Alternative(a, b) => {
            &ends_of_match(a, word, starts, inverted) | &ends_of_match(b, word, starts, inverted)
        }
        Path::Repeat(path, least, most) => {
            let after_each = std::iter::successors(Some(starts.clone()), |ends| {
                Some(ends_of_match(path, word, ends, inverted))
            });
            after_each
                .take(most.unwrap_or(least + word.len() as u32) as usize + 1)
                .skip(*least as usize)
                .flatten()
                .collect()
        }
    }
}

#[test]
fn witnesses_are_real_matching_and_shortest() {
    let (evaluators, options) = (evaluators(), RunOptions::new());
    for seed in seeds(600) {
        println!("seed {seed}");
        let (mut rng, evaluator) = (Rng::with_seed(seed), &evaluators[seed as usize % evaluators.len()]);
        let (model, path) = (Model::random(&mut rng, 30), Path::random(&mut rng, 1 + seed as u32 % 4));
        let (Some(a), Some(b)) = (rng.choice(&model.nodes), rng.choice(&model.nodes)) else { continue };
        for text in [format!("n{a} {path} ?y"), format!("?x {path} n{b}"), format!("n{a} {path} n{b}")] {
            let query = text.parse().unwrap();
            let plan = Plan::new(&model.graph, &query).unwrap();
            let all: Vec<_> = evaluator.witnesses(&plan, &options).unwrap().map(Result::unwrap).collect();
            let ends: Pairs = all.iter().map(|witness| check(&model, &path, witness)).collect();
            assert_eq!(
                (all.len(), &ends),
                (ends.len(), &model.read(&evaluator.run(&plan).unwrap())),
                "{text}"
            );
            assert!(all.is_sorted_by_key(|witness| witness.steps.len()));

            let short = evaluator.witnesses(&plan, &options).unwrap().max_length(2).count();
            assert_eq!(short, all.iter().filter(|witness| witness.steps.len() <= 2).count(), "{text}");
            let limited = Plan::builder(&model.graph, &query).limit(2).build().unwrap();
            assert_eq!(evaluator.witnesses(&limited, &options).unwrap().count(), all.len().min(2), "{text}");
        }
        let answer = evaluator
            .run(Plan::new(&model.graph, &format!("?x {path} ?y").parse().unwrap()).unwrap())
            .unwrap();
        for pair in answer.ids().step_by(1 + answer.count() as usize / 8) {
            let witness = evaluator.witness(&answer, pair, &options).unwrap().unwrap();
            assert_eq!(check(&model, &path, &witness), (model.node(pair.0), model.node(pair.1)));
        }
        let witness = evaluator.witness(&answer, (model.id(*a), model.id(*b)), &options).unwrap();
        assert_eq!(witness.is_some(), model.reach(*a, &path).contains_key(b));
    }
}
