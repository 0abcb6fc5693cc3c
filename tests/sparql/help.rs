//! Warnings, explanations, and queries as people paste them.

use k2path::{Evaluator, Graph, RunOptions, Sparql};

use crate::{ask, from_trig, sorted};

#[test]
fn likely_mistakes_get_a_warning() {
    let named = from_trig(":g { :alice :knows :bob }");
    let plain = Graph::from_edges([("Central Park", "is_a", "park")]).unwrap();
    for (graph, text, expected) in [
        (&named, "ASK { GRAPH ?g { :alice :knows ?x } }", None),
        (&named, "ASK FROM :g { :alice :knows ?x }", None),
        (&named, "ASK { :alice :knows ?x }", Some("the default graph is empty, beside 1 named graph")),
        (&named, "ASK FROM :g { :alice :know ?x }", Some("no label `<e:know>`; did you mean `<e:knows>`")),
        (&named, "ASK FROM :g { :alise :knows ?x }", Some("no node `<e:alise>`; did you mean `<e:alice>`")),
        (
            &plain,
            "ASK { :Central%20Parc :is_a ?x }",
            Some("no node `Central Parc`; did you mean `Central Park`"),
        ),
        (&plain, "SELECT ?y { ?x :is_a :park FILTER(?y) }", Some("?y is selected, but nothing")),
        (&plain, "ASK { ?x :is_a ?y FILTER(?x = 'Central Park') }", Some("write <k2path:Central%20Park>")),
        (&plain, "ASK { ?x :is_a ?y BIND(STR(?x) AS ?z) FILTER(?z = 'Central Park') }", None),
        (&plain, "ASK { _:a :is_a ?y OPTIONAL { ?y :is_a ?z } _:a :is_a ?w }", Some("_:a is in two basic")),
        (&plain, "ASK { _:a :is_a ?y FILTER EXISTS { ?y :is_a ?z {} } _:a :is_a ?w }", None),
        (&plain, "ASK { FILTER REGEX('a', '(a') }", Some("malformed")),
        (&plain, "ASK { FILTER(REPLACE('a', 'b*', '')) }", Some("matches the empty string")),
    ] {
        let warnings = Sparql::new(graph, text).unwrap().warnings().unwrap();
        assert_eq!(warnings.len(), usize::from(expected.is_some()), "{text}: {warnings:?}");
        assert!(expected.is_none_or(|expected| warnings[0].contains(expected)), "{text}: {warnings:?}");
    }
}

#[test]
fn an_explanation_has_the_order_and_the_rows() {
    let graph = from_trig(":a :many :b, :c, :d . :b :many :c, :d . :x :few :a .");
    let query = Sparql::new(&graph, "SELECT ?z { ?y :many ?z . ?x :few ?y FILTER(?z != :b) }").unwrap();
    let without_notes = |text: &str| {
        text.lines().map(|line| line.split("  [").next().unwrap().trim().to_owned()).collect::<Vec<_>>()
    };
    let expected = ["select ?z", "join", "1. ?x <e:few> ?y", "2. ?y <e:many> ?z", "filter f(?z, <e:b>)"];
    let evaluator = Evaluator::new();
    assert_eq!(without_notes(&evaluator.explain_sparql(&query).unwrap()), expected);
    let analysis = evaluator.analyze_sparql(&query, &RunOptions::new()).unwrap();
    assert_eq!(without_notes(&analysis)[..5], expected);
    for (line, rows) in analysis.lines().zip(["2 rows", "2 rows", "1 row,", "3 rows", "2 rows", "2 rows in"])
    {
        assert!(line.contains(rows), "{analysis}");
    }
}

#[test]
fn a_query_from_wikidata_gets_its_labels() {
    let graph = from_trig(
        "PREFIX wd: <http://www.wikidata.org/entity/>
         wd:Q1 <http://www.wikidata.org/prop/direct/P31> wd:Q5 ; <http://www.w3.org/2000/01/rdf-schema#label> 'one'@en, 'un'@fr ;
            <http://www.w3.org/2004/02/skos/core#altLabel> 'I'@en, '1'@en, 'eins'@de ; <http://schema.org/description> 'first'@en .
         wd:Q2 <http://www.wikidata.org/prop/direct/P31> wd:Q5 ; <http://www.w3.org/2000/01/rdf-schema#label> 'zwei'@de .",
    );
    let service = |languages: &str, more: &str| {
        format!(
            "?item wdt:P31 wd:Q5 . SERVICE wikibase:label {{ bd:serviceParam wikibase:language '{languages}' . {more} }}"
        )
    };
    let automatic = format!(
        "SELECT ?itemLabel ?itemAltLabel ?itemDescription {{ hint:Query hint:optimizer 'None' . {} }}",
        service("[AUTO_LANGUAGE],en", "")
    );
    assert_eq!(sorted(ask(&graph, &automatic).unwrap()), [r#""Q2" - -"#, r#""one"@en "1, I"@en "first"@en"#]);
    let grouped = format!(
        "SELECT ?itemLabel {{ {} }} GROUP BY ?itemLabel ORDER BY DESC(?itemLabel)",
        service("fr, de,en", "")
    );
    assert_eq!(ask(&graph, &grouped).unwrap(), [r#""zwei"@de"#, r#""un"@fr"#]);
    let manual =
        format!("SELECT ?name {{ {} FILTER(LANG(?name) = 'de') }}", service("de", "?item rdfs:label ?name"));
    assert_eq!(ask(&graph, &manual).unwrap(), [r#""zwei"@de"#]);
}

#[test]
fn an_iri_finds_an_edge_list_s_name_for_it() {
    let graph = Graph::from_edges([("<http://e/a>", "<http://e/p>", "GO:0006915")]).unwrap();
    assert_eq!(ask(&graph, "ASK { <http://e/a> <http://e/p> GO:0006915, obo:GO_0006915 }").unwrap().len(), 1);
}
