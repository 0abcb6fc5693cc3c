//! Expressions with their values written out. `expressions.py` checks random ones.

use std::io::Cursor;

use k2path::{Error, Format, GraphBuilder, ResultsFormat, Sparql};

use crate::{ask, from_trig, write};

/// Each line of a table but the first is some text, a tab, and the one value that it gives in TSV.
fn check_table(table: &str, query_of: impl Fn(&str) -> String) {
    let data = Cursor::new(include_str!("values.ttl"));
    let graph = GraphBuilder::new().format(Format::Turtle).reader("values", data).build().unwrap();
    let mut wrong = Vec::new();
    for line in table.lines().skip(1) {
        let (text, expected) = line.split_once('\t').unwrap();
        let result = Sparql::new(&graph, &query_of(text)).and_then(|query| write(&query, ResultsFormat::Tsv));
        let found =
            result.map_or_else(|error| error.to_string(), |tsv| tsv.split_once('\n').unwrap().1.to_owned());
        let expected =
            expected.replace("^^xsd:", "^^<http://www.w3.org/2001/XMLSchema#").replace("unbound", "");
        if found != format!("{expected}{}\n", if expected.contains("^^") { ">" } else { "" }) {
            wrong.push(format!("{text}: {found}"));
        }
    }
    assert!(table.lines().count() > 20 && wrong.is_empty(), "{}", wrong.concat());
}

#[test]
fn queries_give_exact_values() {
    check_table(include_str!("values.tsv"), str::to_owned);
}

#[test]
fn expressions_give_exact_values() {
    check_table(include_str!("expressions.tsv"), |expression| format!("SELECT ({expression} AS ?v) {{}}"));
}

#[test]
fn a_value_out_of_range_is_an_error_and_drops_no_row() {
    let graph = from_trig(":a :p :b .");
    let long = "9".repeat(6000);
    for condition in [
        format!("{long} * {long} > 0"),
        format!("{long}{long} > 0"),
        "'2000-01-01'^^xsd:date + 'P9000000000000Y'^^xsd:duration".into(),
        "REGEX('a', '((a{999}){999}){999}')".into(),
    ] {
        assert!(
            matches!(ask(&graph, &format!("ASK {{ FILTER({condition}) }}")), Err(Error::Limit(_))),
            "{condition}"
        );
    }
    assert_eq!(
        ask(&graph, &format!("SELECT (STR(STRLEN(STR({long}{long}))) AS ?n) {{}}")).unwrap(),
        ["\"12000\""]
    );
}

#[test]
fn sums_are_exact() {
    let graph = from_trig(":a :p 9223372036854775807, 9223372036854775806 ; :q 0.1, 0.2, 0.3 .");
    let sums = "SELECT (STR(SUM(?o)) AS ?s) (STR(AVG(?o)) AS ?m) { :a ?p ?o } GROUP BY ?p ORDER BY ?p";
    assert_eq!(
        ask(&graph, sums).unwrap(),
        ["\"18446744073709551613\" \"9223372036854775806.5\"", "\"0.6\" \"0.2\""]
    );
}

#[test]
fn a_label_gives_one_blank_node_in_each_solution() {
    let graph = from_trig(":a :p 'x', 'y' .");
    let text = "SELECT (BNODE('x') AS ?a) (BNODE(?o) AS ?b) { :a :p ?o } ORDER BY ?o";
    let rows = ask(&graph, text).unwrap();
    let nodes: Vec<_> = rows.iter().flat_map(|row| row.split(' ')).collect();
    assert!(nodes[0] == nodes[1] && nodes[0] != nodes[2] && nodes[2] != nodes[3], "{nodes:?}");
}

#[test]
fn a_computed_term_is_the_same_as_a_stored_one() {
    let graph = from_trig(":a :p 'x', 2 ; :q :p .");
    for text in [
        "SELECT DISTINCT ?v { { :a :p ?v } UNION { BIND(LCASE('X') AS ?v) } UNION { BIND(1 + 1 AS ?v) } }",
        "SELECT ?v { :a :p ?v BIND(COALESCE(?v) AS ?w) FILTER(sameTerm(?v, ?w)) }",
        "SELECT ?v { :a :p ?v BIND(COALESCE(?v) AS ?w) BIND(?w AS ?u) FILTER EXISTS { :a :p ?u } }",
        "SELECT ?v { :a ?p ?v FILTER(?p = :p) }",
        "SELECT ?v { :a :q ?q ; ?p ?v FILTER(?p = ?q) }",
    ] {
        assert_eq!(ask(&graph, text).unwrap().len(), 2, "{text}");
    }
}
