//! Datasets with so many named graphs that the index keeps the graphs of each edge.

use std::{collections::BTreeSet, io::Cursor};

use k2path::{Evaluator, Format, Graph, GraphBuilder, Layout, Sparql};

use crate::{
    ask,
    generate::{Generator, Quad},
    oracle, run, sorted,
};

fn n_quads(quads: &[Quad]) -> String {
    quads.iter().map(|quad| format!("{} .\n", quad.join(" ").trim_end())).collect()
}

fn index(text: String, layout: Layout) -> Graph {
    GraphBuilder::new()
        .threads(1)
        .layout(layout)
        .format(Format::NQuads)
        .reader("data", Cursor::new(text))
        .build()
        .unwrap()
}

/// Edges that make `<e:g>` too large to be listed. No query names their label.
fn ballast() -> impl Iterator<Item = Quad> {
    (0..1100).map(|n| {
        [format!("<e:s{}>", n / 30), "<e:ballast>".into(), format!("<e:o{}>", n % 30), "<e:g>".into()]
    })
}

#[test]
fn random_queries_on_many_graphs_agree_with_the_definitions() {
    let evaluator = Evaluator::builder().threads(1).cache(0).build();
    let rounds = std::env::var("K2PATH_TEST_ROUNDS").map_or(40, |rounds| 40 * rounds.parse::<u64>().unwrap());
    let (mut answered, mut as_quads) = (0, 0);
    for seed in 0..rounds {
        let mut generator = Generator(fastrand::Rng::with_seed(seed));
        let quads = generator.quads_in_many_graphs();
        let has_ballast = seed % 2 == 0;
        let all: Vec<_> = quads.iter().cloned().chain(ballast().filter(|_| has_ballast)).collect();
        let graph = index(n_quads(&all), [Layout::Auto, Layout::Small, Layout::Fast][seed as usize % 3]);
        for _ in 0..30 {
            // The oracle does not see the ballast, so then no pattern may match it.
            let text = generator.query_on_graphs(!has_ballast);
            let Some(expected) = oracle::answer(&quads, &text) else { continue };
            let query = Sparql::new(&graph, &text).unwrap();
            answered += u64::from(!expected.is_empty());
            as_quads += u64::from(evaluator.explain_sparql(&query).unwrap().contains(" in graph "));
            let found = run(&evaluator, &query).unwrap();
            assert_eq!(sorted(found), sorted(expected), "seed {seed}: {text}\n{}", n_quads(&quads));
        }
    }
    assert!(
        answered > 8 * rounds && as_quads > 8 * rounds,
        "{answered} had answers, {as_quads} ran as quads"
    );
}

#[test]
fn many_graphs_are_chosen_and_exported_whole() {
    let quads: Vec<_> =
        Generator(fastrand::Rng::with_seed(1)).quads_in_many_graphs().into_iter().chain(ballast()).collect();
    let graph = index(n_quads(&quads), Layout::Auto);
    graph.verify().unwrap();
    let mut exported = Vec::new();
    graph.export(Format::NQuads, &mut exported).unwrap();
    assert_eq!(
        sorted(String::from_utf8(exported).unwrap().lines().collect()),
        sorted(n_quads(&quads).lines().collect())
    );

    let chosen = || quads.iter().filter(|quad| ["<e:g>", "<e:a>", "<e:g3>"].contains(&&*quad[3]));
    let merged: BTreeSet<_> = chosen().map(|quad| quad[..3].join(" ")).collect();
    let found = ask(&graph, "PREFIX : <e:> SELECT ?s ?p ?o FROM :g FROM :a FROM :g3 { ?s ?p ?o }").unwrap();
    assert_eq!(sorted(found), Vec::from_iter(merged));
    let text = "PREFIX : <e:> SELECT ?s ?p ?o ?g FROM NAMED :g FROM NAMED :a FROM NAMED :g3 { GRAPH ?g { ?s ?p ?o } }";
    assert_eq!(sorted(ask(&graph, text).unwrap()), sorted(chosen().map(|quad| quad.join(" ")).collect()));
}

#[test]
fn an_index_does_not_grow_with_the_number_of_graphs() {
    let bytes_with = |graphs: u32| {
        let mut random = fastrand::Rng::with_seed(1);
        let quad = |_| {
            let [s, p, o, g] = [1000, 5, 1000, graphs].map(|end| random.u32(..end));
            format!("<e:{s}> <e:p{p}> <e:{o}> <e:g{g}> .\n")
        };
        index((0..5000).map(quad).collect(), Layout::Auto).summary().unwrap().file_bytes
    };
    // Each graph has a name, and each edge a few more bits.
    assert!(bytes_with(1000) < bytes_with(20) + 10 * 1000);
}
