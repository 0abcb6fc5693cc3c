//! SPARQL in the library and on the command line.

#![cfg(feature = "sparql")]

mod cases;
#[cfg(feature = "cli")]
mod command;
mod generate;
mod limits;
mod oracle;
mod peer;

use std::io::Cursor;

use k2path::{Evaluator, Format, Graph, GraphBuilder, RunOptions, Sparql};

/// Terms as in N-Triples.
type Row = Vec<Option<String>>;

const PREFIXES: &str = "PREFIX : <e:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> ";

fn from_trig(text: &str) -> Graph {
    let text = Cursor::new(format!("{PREFIXES}\n{text}"));
    GraphBuilder::new().threads(1).format(Format::TriG).reader("data", text).build().unwrap()
}

fn run(evaluator: &Evaluator, query: &Sparql) -> k2path::Result<Vec<Row>> {
    evaluator.run_sparql(query, &RunOptions::new())?.rows().collect()
}

fn sorted<T: Ord>(mut rows: Vec<T>) -> Vec<T> {
    rows.sort();
    rows
}

#[test]
fn random_queries_agree_with_the_definitions() {
    let evaluator = Evaluator::builder().threads(1).cache(0).build();
    let rounds =
        std::env::var("K2PATH_TEST_ROUNDS").map_or(150, |rounds| 150 * rounds.parse::<u64>().unwrap());
    let (mut asked, mut answered) = (0, 0);
    for seed in 0..rounds {
        let mut generator = generate::Generator(fastrand::Rng::with_seed(seed));
        let quads = generator.quads();
        let trig: String = quads.iter().map(|[s, p, o, g]| format!("{g} {{ {s} {p} {o} }}\n")).collect();
        let graph = from_trig(&trig);
        for _ in 0..30 {
            let text = generator.query();
            let Some(expected) = oracle::answer(&quads, &text) else { continue };
            let found = Sparql::new(&graph, &text).and_then(|query| run(&evaluator, &query));
            let found = found.unwrap_or_else(|error| panic!("seed {seed}: {text}: {error}"));
            (asked, answered) = (asked + 1, answered + usize::from(!expected.is_empty()));
            assert_eq!(sorted(found), sorted(expected), "seed {seed}: {text}\n{trig}");
        }
    }
    assert!(asked > 20 * rounds as usize && answered > asked / 3, "{answered} of {asked} had answers");
    assert_eq!(evaluator.memory_in_use(), 0);
}
