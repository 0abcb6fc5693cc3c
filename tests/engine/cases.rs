//! Small cases with known answers.

use k2path::{Graph, Plan, Query};

use crate::oracle::evaluators;

#[test]
fn each_case_prints_its_answer() {
    let evaluators = evaluators();
    for case in include_str!("cases.tsv").lines().filter(|line| !line.starts_with('#')) {
        let [edges, query, expected, ..] = case.split('\t').collect::<Vec<_>>()[..] else { panic!("{case}") };
        let edges = edges
            .split(',')
            .map(|edge| edge.split(' ').collect::<Vec<_>>())
            .map(|edge| (edge[0], edge[1], edge[2]));
        let plan = Plan::new(&Graph::from_edges(edges).unwrap(), &Query::parse(query).unwrap()).unwrap();
        let mut expected: Vec<_> =
            expected.split(',').filter(|&row| row != "none").map(|row| row.replace(' ', "\t")).collect();
        expected.sort();
        for evaluator in &evaluators {
            let mut text = Vec::new();
            evaluator.run(&plan).unwrap().write_tsv(&mut text).unwrap();
            let mut lines: Vec<_> = std::str::from_utf8(&text).unwrap().lines().collect();
            lines.sort_unstable();
            assert_eq!(lines, expected, "{case}");
        }
    }
}

#[test]
fn plans_use_the_intended_operators() {
    let edges = (1..5000)
        .flat_map(|node| [(node, "up", node / 4), (node, "kind", 5000 + node % 3)])
        .chain([(5005, "rare", 4000), (5006, "rare", 99)]);
    let graph =
        Graph::from_edges(edges.map(|(s, label, o)| (format!("n{s}"), label.to_owned(), format!("n{o}"))))
            .unwrap();
    let evaluator = k2path::Evaluator::new();
    for (query, present, absent) in [
        ("n9 up* ?y", "search forwards", "closure"),
        ("?x kind/up+ n0", "search backwards", "closure"),
        ("n9 up+ n0", "from both ends", "closure"),
        ("?x up+ ?x", "from components", "closure"),
        ("?x rare/up* ?y", "closure searched from its operand", "identity"),
        ("?x rare/up ?y", "rows of up that its input needs", "closure"),
        ("?x up*/kind ?y", "fused closure", "identity"),
        ("?x up?/kind ?y", "(I + A)", "identity"),
        ("?x (up/up)|(up/up)+/kind ?y", "shared", "identity"),
        ("?x ^up+ ?y", "transposed", "^up"),
        ("?x up/missing ?y", "nothing to compute", "product"),
    ] {
        let text =
            evaluator.explain(&Plan::new(&graph, &query.parse().unwrap()).unwrap()).unwrap().to_string();
        assert!(text.contains(present) && !text.contains(absent), "{query}\n{text}");
    }
}
