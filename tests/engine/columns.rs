//! Columns for data frames, against the names of the same answer.

use fastrand::Rng;
use k2path::{Evaluator, RunOptions};

use crate::scale::{graph, plan};

#[test]
fn the_columns_of_a_hierarchys_closure_have_its_pairs() {
    let mut rng = Rng::with_seed(1);
    // A spine with leaves: siblings have the same row, which is short at the top and long below.
    let spine = (1..60).map(|node| (node, "p", node - 1));
    let leaves: Vec<_> = (60..4000).map(|node| (node, "p", rng.u32(..60))).collect();
    let graph = graph(spine.chain(leaves));
    let evaluator = Evaluator::builder().threads(2).build();
    for query in ["?x p+ ?y", "?x p ?y", "?x ^p+ ?y"] {
        let answer = evaluator.run(plan(&graph, query)).unwrap();
        let mut expected: Vec<_> = answer.names().map(Result::unwrap).collect();
        let table = evaluator.name_columns(&answer, &RunOptions::new()).unwrap();
        let names: Vec<_> = table.names().collect();
        let name = |code: &u32| names[*code as usize].to_owned();
        let mut found: Vec<_> =
            table.columns[0].iter().map(name).zip(table.columns[1].iter().map(name)).collect();
        expected.sort();
        found.sort();
        assert!(found == expected, "{query}");
    }
}
