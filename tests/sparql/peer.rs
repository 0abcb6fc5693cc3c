//! Queries with thousands of rows, functions and aggregates, against `spareval` on a plain dataset.

use std::fmt::Write;

use k2path::{Evaluator, Sparql};
use oxrdf::Dataset;
use oxrdfio::{RdfFormat, RdfParser};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::SparqlParser;

use crate::{PREFIXES, Row, from_trig, run, sorted};

const NODES: usize = 1500;

const QUERIES: [&str; 32] = [
    "SELECT * { ?x :near ?y . ?y :near ?z . ?x :near ?z }",
    "SELECT (COUNT(*) AS ?n) { ?x :near ?y . ?y :near ?z . ?z :near ?x }",
    "SELECT ?y (COUNT(*) AS ?n) { ?x :near ?y ; :parent+ ?a . ?y :parent+ ?a } GROUP BY ?y",
    "SELECT DISTINCT ?x ?y { ?x :near ?y . ?x :parent/:parent+ ?y }",
    "SELECT ?k (SUM(?s) AS ?t) (AVG(?s) AS ?m) (MAX(?s) AS ?g) { ?x :kind ?k ; :size ?s ; :near ?y . ?y :parent ?z } GROUP BY ?k",
    "SELECT (COUNT(*) AS ?n) (COUNT(?x) AS ?m) { ?y :kind ?k OPTIONAL { ?x :parent ?y } }",
    "SELECT (COUNT(DISTINCT ?x) AS ?n) (COUNT(DISTINCT ?y) AS ?m) (COUNT(*) AS ?a) { ?x ^:parent ?y }",
    "SELECT ?p (COUNT(*) AS ?n) (COUNT(DISTINCT ?o) AS ?m) { ?s ?p ?o } GROUP BY ?p",
    "SELECT ?n (COUNT(*) AS ?m) { { SELECT ?y (COUNT(*) AS ?n) { ?x :parent ?y } GROUP BY ?y } ?z :size ?n } GROUP BY ?n",
    "SELECT (MIN(?l) AS ?a) (MAX(?x) AS ?b) (MAX(?d) AS ?c) { ?x :label ?l ; :date ?d FILTER(STRSTARTS(STR(?x), 'e:n12')) }",
    "SELECT DISTINCT ?y { ?x :size 7 ; :kind ?k ; :link/(:parent|:parent/:kind)*/^:link ?y FILTER(?x != ?k) }",
    "SELECT * { ?x :parent+ :n1 ; :kind :k1 ; :size ?s FILTER(?s > 50) }",
    "SELECT * { ?x :parent* :n0 . ?x :link ?y . ?y :parent* :n2 }",
    "SELECT * { ?x :parent+ :n40 . ?x :parent* :n0 }",
    "SELECT DISTINCT ?k ?l { ?x :kind ?k ; :link/:parent+/:kind ?l }",
    "SELECT ?a (COUNT(*) AS ?n) (SUM(?s) AS ?t) (AVG(?s) AS ?m) { ?x :parent+ ?a ; :size ?s } GROUP BY ?a",
    "SELECT ?k (MIN(?d) AS ?a) (MAX(?l) AS ?b) (SUM(DISTINCT ?s) AS ?c) { ?x :kind ?k ; :date ?d ; :label ?l ; :size ?s } GROUP BY ?k",
    "SELECT ?k (SUM(?s) AS ?t) (COUNT(?s) AS ?n) { ?x :kind ?k OPTIONAL { ?x :size ?s FILTER(?s > 0 || ?k = :k1) } } GROUP BY ?k",
    "SELECT (COUNT(*) AS ?n) { ?x :parent+ ?y }",
    "SELECT (COUNT(DISTINCT ?y) AS ?n) { ?x :link/:parent+ ?y }",
    "SELECT ?x ?u { ?x :label ?l FILTER REGEX(?l, '^L1.*7$', 'i') BIND(CONCAT(UCASE(?l), STR(?x)) AS ?u) }",
    "SELECT * { ?x :label ?l BIND(REPLACE(REPLACE(STR(?l), '1', 'one'), 'l', '$0$0') AS ?r) FILTER(STRLEN(?r) IN (6, 9)) }",
    "SELECT * { ?x :size ?s BIND(IRI(CONCAT('e:n', STR(?s))) AS ?y) ?y :parent ?z }",
    "SELECT * { ?x :kind :k2 OPTIONAL { ?x :link ?y . ?y :kind :k2 } OPTIONAL { ?y :parent :n3 } }",
    "SELECT ?x { ?x :kind ?k ; :size 7 FILTER NOT EXISTS { ?x :link/:parent+ ?y . ?y :kind ?k } }",
    "SELECT ?x { ?x :kind ?k MINUS { ?x :link ?y . ?y :parent+ :n1 } }",
    "SELECT * { ?x :link ?y { SELECT (COUNT(*) AS ?n) { ?a :kind :k1 } } { SELECT ?y { ?y :size ?s } ORDER BY ?s ?y LIMIT 900 } }",
    "SELECT * { ?x :link ?y . ?x :size ?s . ?y :size ?t FILTER(?s = ?t || ?s + 1 = ?t) }",
    "SELECT * { ?x :date ?d FILTER(?d >= '2010-01-01'^^xsd:date && MONTH(?d) = 3) }",
    "SELECT ?p (COUNT(*) AS ?n) { ?x :parent+ :n2 ; ?p ?o } GROUP BY ?p",
    "SELECT ?x ?a { ?x :parent+ ?a ; :size ?s } ORDER BY DESC(?s / 2) ?a DESC(?x)",
    "SELECT ?x ?d { ?x :date ?d ; :label ?l } ORDER BY ?d DESC(?l) OFFSET 7 LIMIT 40",
];

fn data() -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(1), String::new());
    for node in 1..NODES {
        let [parent, link, kind, size, year, month] =
            [node, NODES, 4, 100, 30, 9].map(|end| random.usize(..end));
        writeln!(
            text,
            ":n{node} :parent :n{parent} ; :link :n{link} ; :kind :k{kind} ; :size {size} ; :label 'l{node}'@en ; \
             :date '{}-0{}-01'^^xsd:date .",
            1995 + year,
            1 + month
        )
        .unwrap();
        // The first nodes are hubs, both ways.
        let hub = random.usize(..4);
        writeln!(text, ":n{node} :near :n{hub}, :n{} . :n{} :near :n{node} .", node / 2, random.usize(..4))
            .unwrap();
    }
    text
}

fn by_spareval(dataset: &Dataset, text: &str) -> Vec<Row> {
    let query = SparqlParser::new().parse_query(text).unwrap();
    let Ok(QueryResults::Solutions(solutions)) = QueryEvaluator::new().prepare(&query).execute(dataset)
    else {
        panic!("no solutions for {text}");
    };
    solutions
        .map(|row| row.unwrap().values().iter().map(|term| term.as_ref().map(ToString::to_string)).collect())
        .collect()
}

#[test]
fn larger_queries_agree_with_spareval() {
    let (data, evaluator) = (data(), Evaluator::new());
    let (graph, turtle) = (from_trig(&data), format!("{PREFIXES}{data}"));
    let dataset = RdfParser::from_format(RdfFormat::Turtle).for_slice(&turtle).map(Result::unwrap).collect();
    for text in QUERIES {
        let arrange =
            |rows| if text.contains("} ORDER BY") && !text.ends_with('}') { rows } else { sorted(rows) };
        let expected = arrange(by_spareval(&dataset, &format!("{PREFIXES}{text}")));
        assert!(!expected.is_empty(), "{text}");
        // A LIMIT makes the first batches small, so each operator meets several.
        for limit in ["", " LIMIT 99999999"].into_iter().take(if text.contains("OFFSET") { 1 } else { 2 }) {
            let query = Sparql::new(&graph, &format!("{PREFIXES}{text}{limit}")).unwrap();
            let found = arrange(run(&evaluator, &query).unwrap());
            assert!(found == expected, "{text}{limit}: {} rows for {}", found.len(), expected.len());
        }
    }
}
