//! SPARQL in the library and on the command line.

#![cfg(feature = "sparql")]

mod cases;
#[cfg(feature = "cli")]
mod command;
mod generate;
mod graphs;
mod help;
mod inline;
mod limits;
mod oracle;
mod order;
mod peer;
mod results;
mod syntax;
mod values;

use std::io::Cursor;

use k2path::{Evaluator, Format, Graph, GraphBuilder, ResultsFormat, RunOptions, Sparql};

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

/// The rows of a query's result, with a space between terms and `-` for an unbound variable.
fn ask(graph: &Graph, text: &str) -> k2path::Result<Vec<String>> {
    let line =
        |row: Row| row.into_iter().map(|term| term.unwrap_or("-".into())).collect::<Vec<_>>().join(" ");
    Ok(run(&Evaluator::new(), &Sparql::new(graph, text)?)?.into_iter().map(line).collect())
}

fn write(query: &Sparql, format: ResultsFormat) -> k2path::Result<String> {
    let mut text = Vec::new();
    Evaluator::new().write_sparql(query, &RunOptions::new(), format, &mut text)?;
    Ok(String::from_utf8(text).unwrap())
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
        for round in 0..40 {
            let text = if round < 30 { generator.query() } else { generator.counting_join() };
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
