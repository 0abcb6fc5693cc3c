//! The W3C's SPARQL 1.1 tests, read from the folder that `K2PATH_W3C_DIR` names.

#![cfg(feature = "sparql")]

use std::{
    error::Error,
    fs,
    io::{Cursor, Write},
    path::{Path, PathBuf},
};

use k2path::{Evaluator, Format, GraphBuilder, ResultsFormat, RunOptions, Sparql};
use oxrdf::{
    BlankNode, Graph, Literal, NamedNode, NamedOrBlankNode, Term, Triple,
    graph::CanonicalizationAlgorithm,
    vocab::{rdf, xsd},
};
use oxrdfio::{RdfFormat, RdfParser};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput as Parsed};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;
type Row = Vec<(String, Term)>;

const BASE: &str = "http://tests.example/";
const MANIFEST: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const QUERY: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const FOLDERS: &str = "property-path aggregates bindings exists negation subquery cast functions \
                       syntax-query syntax-sparql3 syntax-sparql4";
const RESULT_SET: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

/// Tests that k2path is known to fail: the end of each one's IRI, and a part of the failure's message.
/// A listed test that passes, or fails in another way, fails the run.
const EXCEPTIONS: &[(&str, &str)] = &[
    // These put one blank node into two basic graph patterns. A release accepted that, so it only warns.
    ("#blabel-cross-graph-bad", SHARED_BLANK_NODE),
    ("#blabel-cross-optional-bad", SHARED_BLANK_NODE),
    ("#blabel-cross-union-bad", SHARED_BLANK_NODE),
    ("#syn-bad-GRAPH-breaks-BGP", SHARED_BLANK_NODE),
    ("#syn-bad-OPT-breaks-BGP", SHARED_BLANK_NODE),
    ("#syn-bad-UNION-breaks-BGP", SHARED_BLANK_NODE),
    // The grammar takes `<?a&&?b>` in `?x<?a&&?b>?y` for an IRI. We read the two comparisons that it means.
    ("syntax-sparql3/manifest#syn-bad-26", "accepted"),
    // It is parsed, but calls an unknown function, which is refused before any row is lost to it.
    ("syntax-query/manifest#test_4", "the function <http://example/function> is not supported"),
];
const SHARED_BLANK_NODE: &str = "is in two basic graph patterns";

fn objects(graph: &Graph, subject: &Term, namespace: &str, name: &str) -> Vec<Term> {
    let subject = NamedOrBlankNode::try_from(subject.clone()).expect("a resource");
    let predicate = NamedNode::new_unchecked(format!("{namespace}{name}"));
    graph.objects_for_subject_predicate(&subject, &predicate).map(Term::from).collect()
}

fn text_of(term: &Term) -> &str {
    match term {
        Term::NamedNode(iri) => iri.as_str(),
        Term::BlankNode(node) => node.as_str(),
        Term::Literal(literal) => literal.value(),
    }
}

fn parse_rdf(parser: RdfParser, bytes: &[u8]) -> Outcome<Graph> {
    Ok(parser
        .rename_blank_nodes()
        .for_slice(bytes)
        .map(|quad| quad.map(Triple::from))
        .collect::<Result<_, _>>()?)
}

fn parse_results(format: QueryResultsFormat, bytes: &[u8]) -> Outcome<Vec<Row>> {
    Ok(match QueryResultsParser::from_format(format).for_slice(bytes)? {
        Parsed::Boolean(value) => vec![vec![("boolean".into(), Literal::from(value).into())]],
        Parsed::Solutions(solutions) => {
            let cell = |(name, term): (&oxrdf::Variable, &Term)| (name.as_str().to_owned(), term.clone());
            solutions.map(|row| row.map(|row| row.iter().map(cell).collect())).collect::<Result<_, _>>()?
        }
    })
}

/// Reads a result set that is written in RDF.
fn result_set(graph: &Graph) -> Vec<Row> {
    let of = |subject: &Term, name| objects(graph, subject, RESULT_SET, name);
    let cell =
        |binding: &Term| (text_of(&of(binding, "variable")[0]).to_owned(), of(binding, "value").remove(0));
    let solution = NamedNode::new_unchecked(format!("{RESULT_SET}solution"));
    let solutions = graph.triples_for_predicate(&solution).map(|triple| triple.object.into_owned());
    solutions.map(|solution| of(&solution, "binding").iter().map(cell).collect()).collect()
}

/// Rows as a graph, so that they compare up to the labels of blank nodes. The expected results
/// spell computed numbers in several ways, so those compare by type and value.
fn as_graph(rows: Vec<Row>, is_ordered: bool) -> Graph {
    let mut graph = Graph::new();
    for (index, row) in rows.into_iter().enumerate() {
        let node = BlankNode::default();
        let place = Literal::from(if is_ordered { index as u64 } else { 0 });
        graph.insert(&Triple::new(node.clone(), rdf::VALUE, place));
        for (name, term) in row {
            let term = match term {
                Term::Literal(number)
                    if matches!(number.datatype(), xsd::DOUBLE | xsd::FLOAT | xsd::DECIMAL) =>
                {
                    let value = number
                        .value()
                        .parse::<f64>()
                        .map_or(number.value().into(), |value| value.to_string());
                    Literal::new_typed_literal(value, number.datatype()).into()
                }
                term => term,
            };
            graph.insert(&Triple::new(node.clone(), NamedNode::new_unchecked(format!("var:{name}")), term));
        }
    }
    graph
}

struct Folder {
    path: PathBuf,
    manifest: Graph,
}

impl Folder {
    fn open(path: PathBuf) -> Outcome<Self> {
        let mut folder = Self { path, manifest: Graph::new() };
        folder.manifest = folder.rdf(&NamedNode::new(format!("{BASE}manifest.ttl"))?.into())?;
        Ok(folder)
    }

    fn read(&self, iri: &Term) -> Outcome<Vec<u8>> {
        Ok(fs::read(self.path.join(text_of(iri).strip_prefix(BASE).ok_or("a file outside the folder")?))?)
    }

    fn rdf(&self, iri: &Term) -> Outcome<Graph> {
        let format = if text_of(iri).ends_with(".rdf") { RdfFormat::RdfXml } else { RdfFormat::Turtle };
        parse_rdf(RdfParser::from_format(format).with_base_iri(text_of(iri))?, &self.read(iri)?)
    }

    fn entries(&self) -> Vec<Term> {
        let entries = NamedNode::new_unchecked(format!("{MANIFEST}entries"));
        let head =
            self.manifest.triples_for_predicate(&entries).next().map(|triple| triple.object.into_owned());
        let cells =
            std::iter::successors(head, |cell| objects(&self.manifest, cell, rdf::REST.as_str(), "").pop());
        cells.flat_map(|cell| objects(&self.manifest, &cell, rdf::FIRST.as_str(), "")).collect()
    }

    fn index(&self, action: &Term) -> Outcome<k2path::Graph> {
        let mut quads = Vec::new();
        for (property, is_named) in [("data", false), ("graphData", true)] {
            for file in objects(&self.manifest, action, QUERY, property) {
                let name = if is_named { file.to_string() } else { String::new() };
                self.rdf(&file)?.iter().try_for_each(|triple| writeln!(quads, "{triple} {name} ."))?;
            }
        }
        if quads.is_empty() {
            return Ok(k2path::Graph::from_edges::<&str>([])?);
        }
        Ok(GraphBuilder::new().format(Format::NQuads).reader("data", Cursor::new(quads)).build()?)
    }

    fn run(&self, test: &Term) -> Outcome {
        let action = objects(&self.manifest, test, MANIFEST, "action").remove(0);
        let text = |file: &Term| Outcome::Ok(format!("BASE {file} {}", String::from_utf8(self.read(file)?)?));
        let graph = self.index(&action)?;
        let kind = objects(&self.manifest, test, rdf::TYPE.as_str(), "").remove(0);
        if text_of(&kind).contains("Syntax") {
            return match (Sparql::new(&graph, &text(&action)?), text_of(&kind).contains("Negative")) {
                (Ok(_), false) | (Err(k2path::Error::Syntax { .. }), true) => Ok(()),
                (Ok(query), true) => {
                    Err(format!("accepted, with the warnings {:?}", query.warnings()?).into())
                }
                (Err(error), _) => Err(error.into()),
            };
        }
        let text = text(&objects(&self.manifest, &action, QUERY, "query")[0])?;
        let (query, mut output) = (Sparql::new(&graph, &text)?, Vec::new());
        let format = if query.returns_graph() { ResultsFormat::Turtle } else { ResultsFormat::Json };
        Evaluator::new().write_sparql(&query, &RunOptions::new(), format, &mut output)?;

        let result = objects(&self.manifest, test, MANIFEST, "result").remove(0);
        let [mut found, mut expected] = if query.returns_graph() {
            [parse_rdf(RdfFormat::Turtle.into(), &output)?, self.rdf(&result)?]
        } else {
            let expected =
                match text_of(&result).rsplit('.').next().and_then(QueryResultsFormat::from_extension) {
                    Some(format) => parse_results(format, &self.read(&result)?)?,
                    None => result_set(&self.rdf(&result)?),
                };
            let is_ordered =
                text.rsplit('}').next().is_some_and(|end| end.to_uppercase().contains("ORDER BY"));
            [parse_results(QueryResultsFormat::Json, &output)?, expected]
                .map(|rows| as_graph(rows, is_ordered))
        };
        found.canonicalize(CanonicalizationAlgorithm::Unstable);
        expected.canonicalize(CanonicalizationAlgorithm::Unstable);
        if found == expected { Ok(()) } else { Err(format!("got {}", String::from_utf8(output)?).into()) }
    }
}

#[test]
#[ignore = "needs the suite: set K2PATH_W3C_DIR and pass --ignored"]
fn the_w3c_suite_passes() -> Outcome {
    // Written straight to standard error, which the test harness does not capture.
    let mut report = std::io::stderr();
    let root = std::env::var_os("K2PATH_W3C_DIR").ok_or("K2PATH_W3C_DIR is not set")?;
    let mut failures = Vec::new();
    for name in FOLDERS.split(' ') {
        let folder = Folder::open(Path::new(&root).join(name)).map_err(|error| format!("{name}: {error}"))?;
        let tests = folder.entries();
        assert!(!tests.is_empty(), "{name} has no tests");
        let mut passed = 0;
        for test in &tests {
            let exception = EXCEPTIONS.iter().find(|(end, _)| text_of(test).ends_with(end));
            match (folder.run(test), exception) {
                (Ok(()), None) => passed += 1,
                (Ok(()), Some(_)) => failures.push(format!("{test} passes, but is listed as an exception")),
                (Err(error), Some((_, expected))) if error.to_string().contains(expected) => {}
                (Err(error), _) => failures.push(format!("{test}: {error}")),
            }
        }
        writeln!(report, "W3C {name}: {passed} of {} pass", tests.len())?;
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}
