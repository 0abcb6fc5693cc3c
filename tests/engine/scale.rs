//! Shapes whose answers are far larger than their graphs, with counts known in closed form.

use k2path::{Evaluator, Expr, Graph, Plan, RunOptions, Strategy};

pub fn graph(edges: impl IntoIterator<Item = (u32, &'static str, u32)>) -> Graph {
    Graph::from_edges(
        edges.into_iter().map(|(s, label, o)| (format!("n{s}"), label.to_owned(), format!("n{o}"))),
    )
    .unwrap()
}

pub fn plan(graph: &Graph, query: &str) -> Plan {
    Plan::new(graph, &query.parse().unwrap()).unwrap()
}

#[test]
fn a_cycles_closure_stays_compressed_in_every_operation() {
    const N: u64 = 100_000;
    let graph =
        graph((0..N as u32).map(|node| (node, "p", (node + 1) % N as u32)).chain([(N as u32, "q", 5)]));
    for strategy in [Strategy::Auto, Strategy::Blocks] {
        let evaluator = Evaluator::builder().strategy(strategy).memory_limit(200 << 20).build();
        for (query, count) in [
            ("?x p+ ?y", N * N),
            ("?x p* ?y", N * N + 1),
            ("?x (p|q)+ ?y", N * N + N),
            ("?x p+/^q ?y", N),
            ("?x p+ ?x", N),
        ] {
            assert_eq!(evaluator.run(plan(&graph, query)).unwrap().count(), count, "{query} {strategy:?}");
        }
        let full = evaluator.run(plan(&graph, "?x p+ ?y")).unwrap().to_matrix().unwrap();
        assert!(full.size_in_bytes() < 1 << 20);
        let (full, p) =
            (Expr::from(full), graph.label_matrix(graph.label_id("p").unwrap().unwrap()).unwrap());
        let holes = full.difference(&p);
        for (expr, count) in [
            (full.product(&full), N * N),
            (full.closure(), N * N),
            (holes.sum(&p), N * N),
            (full.intersection(&p), N),
            (holes, N * N - N),
        ] {
            let answer = evaluator.run(Plan::from_expr(&expr).unwrap()).map(|answer| answer.count());
            assert_eq!(answer.ok(), Some(count), "{expr:?} {strategy:?}");
        }
    }
}

#[test]
fn a_long_chain_needs_no_recursion() {
    const N: u32 = 200_000;
    let (graph, evaluator) =
        (graph((0..N).map(|node| (node, "p", node + 1)).chain([(N, "q", N)])), Evaluator::new());
    for (query, count) in [
        ("n0 p* ?y", N + 1),
        ("?x p+ n200000", N),
        ("n0 p+ n200000", 1),
        ("?x p+ ?x", 0),
        ("?x p*/q ?y", N + 1),
    ] {
        assert_eq!(evaluator.run(plan(&graph, query)).unwrap().count(), u64::from(count), "{query}");
    }
    let ends = plan(&graph, "n0 p+ n200000");
    assert_eq!(
        evaluator.witnesses(&ends, &RunOptions::new()).unwrap().next().unwrap().unwrap().steps.len(),
        N as usize
    );
    // The whole answer has twenty billion pairs, so a limit must keep it from being computed.
    let small = Evaluator::builder().memory_limit(8 << 20).build();
    for query in ["?x p* ?y", "?x p+ ?y", "?x p/p+/p ?y"] {
        assert_eq!(
            small
                .run(Plan::builder(&graph, &query.parse().unwrap()).limit(1000).build().unwrap())
                .unwrap()
                .count(),
            1000
        );
    }
}

#[test]
fn hubs_are_shared_between_rows() {
    // Nodes below 2N have one kind each; the first 100 have both.
    const N: u64 = 9000;
    let kinds = (0..2 * N as u32)
        .map(|node| (node, "kind", 50_000 + node % 2))
        .chain((0..100).map(|node| (node, "kind", 50_001 - node % 2)));
    let graph = graph(
        kinds
            .chain((0..10).map(|node| (node, "next", node + 200)))
            .chain([(60_000, "next", 50_000), (60_001, "next", 50_000)]),
    );
    let (both, one) = (100, 2 * N - 100);
    for evaluator in crate::oracle::evaluators().into_iter().take(5) {
        for (query, count) in [
            ("?x kind/^kind ?y", both * 2 * N + one * (N + 50)),
            ("?x (kind/^kind)+ ?y", 4 * N * N),
            ("?x kind/^kind/next ?y", 2 * N * 10),
            ("?x (kind/^kind)|next ?y", both * 2 * N + one * (N + 50) + 2),
            ("?x kind/^kind ?x", 2 * N),
            ("?x next/(^kind)+ ?y", 2 * (N + 50)),
            ("n150 kind/^kind ?y", N + 50),
        ] {
            assert_eq!(
                evaluator.run(plan(&graph, query)).unwrap().count(),
                count,
                "{query} on {evaluator:?}"
            );
        }
    }
}
