//! Small cases with their answers written out.

use k2path::{Error, Evaluator, Format, Graph, GraphBuilder, ResultsFormat, Sparql};

use crate::{from_trig, run, sorted, write};

/// The rows of a result, with spaces between terms and without the brackets of `e:` IRIs.
fn lines(query: &Sparql) -> Vec<String> {
    let text = write(query, if query.returns_graph() { ResultsFormat::NTriples } else { ResultsFormat::Tsv })
        .unwrap();
    let short =
        |cell: &str| cell.strip_prefix("<e:").map_or(cell, |name| name.trim_end_matches('>')).to_owned();
    let line = |line: &str| {
        line.split(['\t', ' ']).filter(|&cell| cell != ".").map(short).collect::<Vec<_>>().join(" ")
    };
    text.lines().filter(|line| !line.starts_with('?')).map(line).collect()
}

#[track_caller]
fn check(graph: &Graph, text: &str, expected: &str) {
    let found = lines(&Sparql::new(graph, text).unwrap());
    assert_eq!(if text.contains("ORDER BY") { found } else { sorted(found) }.join(", "), expected, "{text}");
}

#[test]
fn paths_repeat_solutions_only_outside_closures() {
    let graph = from_trig(":a :p :b, :c ; :q :b . :b :p :d . :c :p :d . :d :name 'D' .");
    check(&graph, "SELECT ?y { :a :p/:p ?y }", "d, d");
    check(&graph, "SELECT ?y { :a :p|:q ?y }", "b, b, c");
    check(&graph, "SELECT ?y { :a (:p|:q)+ ?y }", "b, c, d");
    check(&graph, "SELECT ?y { :a (:p/:p)? ?y }", "a, d");
    check(&graph, "SELECT DISTINCT ?y { :a (:p|:q)/:p ?y }", "d");
    check(&graph, "SELECT ?x { ?x :p*/:name 'D' }", "a, b, c, d");
    check(&graph, "SELECT ?x { 'D' ^:name? ?x }", "\"D\", d");
}

#[test]
fn only_a_constant_outside_the_graph_matches_itself() {
    let graph = from_trig(":a :p :b .");
    check(&graph, "SELECT ?y { :z :p* ?y }", "z");
    check(&graph, "SELECT ?y { VALUES ?x { :z :b } ?x :p* ?y }", "b");
    check(&graph, "SELECT ?y { VALUES ?y { :z :b } :z :p* ?y }", "z");
    check(&graph, "SELECT ?y { :z :p*/:p* ?y }", "");
    check(&graph, "ASK { :z :p* :z }", "true");
    check(&graph, "ASK { :z :p+ :z }", "false");
}

#[test]
fn datasets_come_from_the_query_or_the_options() {
    let graph = from_trig(":a :p :b . :g { :b :p :c . :x :p :y } :h { :c :p :d . :x :p :y }");
    check(&graph, "SELECT ?y { :a :p+ ?y }", "b");
    check(&graph, "SELECT ?g ?y { GRAPH ?g { :b :p+ ?y } }", "g c");
    check(&graph, "SELECT ?x ?y FROM :g FROM :h { ?x :p+ ?y }", "b c, b d, c d, x y");
    check(&graph, "SELECT ?g FROM :g { GRAPH ?g {} }", "");
    check(
        &graph,
        "SELECT ?g FROM NAMED :h { { GRAPH ?g {} } UNION { ?g :p ?y } UNION { GRAPH :g {} } }",
        "h",
    );
    check(&graph, "ASK FROM <urn:x> { ?x ?p ?y }", "false");
    let builder = || Sparql::builder(&graph, "SELECT ?y { ?x :p/:p+ ?y } ORDER BY ?y");
    assert_eq!(lines(&builder().union_default_graph(true).build().unwrap()), ["c", "d", "d"]);
    assert_eq!(lines(&builder().dataset(["e:g", "e:h"], []).build().unwrap()), ["d"]);
    assert!(matches!(builder().dataset(["no iri"], []).build(), Err(Error::Invalid(_))));
}

#[test]
fn graphs_are_constructed_and_described() {
    let graph = from_trig(":a :p :b, 'x' ; :q [ :r [ :s :c ] ] . :b :p :c .");
    check(
        &graph,
        "CONSTRUCT { ?y :from :a . :a :is :used . ?y :to ?unbound } { :a :p+ ?y }",
        "a is used, b from a, c from a",
    );
    check(&graph, "DESCRIBE ?x { :a :p ?x }", "b p c");
    assert_eq!(lines(&Sparql::new(&graph, "DESCRIBE :a").unwrap()).len(), 5);
    let fresh = Sparql::new(&graph, "CONSTRUCT { [] :of ?x } { ?x :p [] }").unwrap();
    assert_eq!(lines(&fresh).len(), 3);
    for (format, syntax) in [
        (ResultsFormat::Turtle, Format::Turtle),
        (ResultsFormat::Xml, Format::RdfXml),
        (ResultsFormat::Json, Format::JsonLd),
    ] {
        let text = write(&Sparql::new(&graph, "CONSTRUCT WHERE { ?s ?p ?o }").unwrap(), format).unwrap();
        let copy =
            GraphBuilder::new().format(syntax).reader("copy", std::io::Cursor::new(text)).build().unwrap();
        assert_eq!(copy.edge_count(), 6);
    }
    assert!(matches!(write(&fresh, ResultsFormat::Csv), Err(Error::Invalid(_))));
}

#[test]
fn terms_sort_by_kind_and_value() {
    let graph = from_trig(":a :p :b .");
    let values = "'b' 10 :z UNDEF 9.5 -1e1 true 9007199254740993 9007199254740992";
    let expected = ", z, -1e1, 9.5, 10, 9007199254740992, 9007199254740993, true, \"b\"";
    check(&graph, &format!("SELECT ?v {{ VALUES ?v {{ {values} }} }} ORDER BY ?v"), expected);
    let times = "(1 '2020-01-01T09:00:00+09:00') (2 '2020-01-01T01:00:00Z') (0 '-0044-03-15T12:00:00Z')";
    check(
        &graph,
        &format!("SELECT ?n {{ VALUES (?n ?t) {{ {times} }} }} ORDER BY DESC(xsd:dateTime(?t))"),
        "2, 1, 0",
    );
}

#[test]
fn expressions_know_values_from_terms() {
    let graph = from_trig(":a :p 1, 1.0, [] . :b :p 1, 1.0 .");
    check(&graph, "SELECT ?x { :a :p ?x FILTER(?x = 01) }", "1, 1.0");
    check(&graph, "SELECT ?x { :a :p ?x FILTER sameTerm(?x, 1) }", "1");
    check(&graph, "ASK { :a :p ?x FILTER isBlank(?x) BIND(COALESCE(?none, ?x) AS ?y) :a :p ?y }", "true");
    check(&graph, "SELECT (COUNT(DISTINCT ?u) AS ?n) { [] :p [] BIND(STRUUID() AS ?u) }", "5");
    check(
        &graph,
        "SELECT (COUNT(DISTINCT ?t) AS ?n) { { BIND(NOW() AS ?t) } UNION { BIND(IF(true, NOW(), 0) AS ?t) } }",
        "1",
    );
}

#[test]
fn every_name_of_an_edge_list_is_one_iri() {
    let pairs = [
        ("gene:7157", "gene:7157"),
        ("is_a", "k2path:is_a"),
        ("Central Park", "k2path:Central%20Park"),
        ("Central%20Park", "k2path:Central%2520Park"),
        ("k2path:is_a", "k2path:k2path:is_a"),
        ("w:a b", "k2path:w:a%20b"),
        ("//x:y/../#?<\t>", "k2path:%2F/x:y/../%23%3F%3C%09%3E"),
        ("Zürich🙂", "k2path:Zürich%F0%9F%99%82"),
    ];
    let graph = Graph::from_edges(pairs.map(|(name, _)| (name, name, "end"))).unwrap();
    for (name, iri) in pairs {
        let query =
            Sparql::new(&graph, &format!("SELECT ?s ?p {{ <{iri}> ?p <end> . ?s <{iri}> :end }}")).unwrap();
        assert_eq!(run(&Evaluator::new(), &query).unwrap(), [vec![Some(format!("<{iri}>")); 2]], "{name}");
    }
    check(&graph, "ASK { <Central%20Park> ?p ?o }", "true");
    check(&graph, "ASK { <k2path:gene:7157> ?p ?o }", "false");
    check(&graph, "ASK { <k2path:is%5Fa> ?p ?o }", "false");
}

#[test]
fn an_iri_stands_for_its_obo_id_wherever_it_is_compared() {
    let obo = "format-version: 1.2\n\n[Term]\nid: GO:0000001\nis_a: GO:0000002\n\
               relationship: RO:0002211 GO:0000003\n\n[Term]\nid: GO:0000003\nis_a: GO:0000002\n";
    let graph = GraphBuilder::new().reader("alias.obo", obo.as_bytes()).build().unwrap();
    for (pattern, rows) in [
        ("?x :is_a ?y FILTER(?x = obo:GO_0000001 || ?x = obo:GO_0000003)", "2"),
        ("?x :is_a ?y FILTER(?x = obo:GO_0000001 || ?y = obo:GO_0000001)", "1"),
        ("?x :is_a ?y FILTER(?x NOT IN (obo:GO_0000001))", "1"),
        ("?x :is_a ?y FILTER(?x IN (GO:0000001, obo:GO_0000001))", "1"),
        ("?x :is_a ?y FILTER(sameTerm(?x, IF(true, obo:GO_0000001, 0)))", "1"),
        ("?x ?p ?y FILTER(?p = obo:RO_0002211)", "1"),
        ("?x ?p ?y FILTER(?p != obo:RO_0002211)", "2"),
        ("?x ?p ?y VALUES ?p { obo:RO_0002211 }", "1"),
        ("BIND(obo:RO_0002211 AS ?p) ?x ?p ?y", "1"),
        ("FILTER(STRENDS(STR(obo:GO_0000001), '/GO_0000001'))", "1"),
    ] {
        check(&graph, &format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"), rows);
    }
    let constructed = "<GO:0000001> <http://purl.obolibrary.org/obo/RO_0002211> <GO:0000003>";
    check(&graph, "CONSTRUCT WHERE { ?x obo:RO_0002211 ?y }", constructed);
}

#[test]
fn a_name_of_an_edge_list_equals_no_literal() {
    let graph = Graph::from_edges([("a", "p", "17"), ("b", "p", "cell")]).unwrap();
    for (filter, rows) in [
        ("?y = 17", "0"),
        ("?y IN ('cell')", "0"),
        ("?y != 'cell'", "2"),
        ("?y NOT IN (17)", "2"),
        ("?y >= 17", "1"),
    ] {
        check(&graph, &format!("SELECT (COUNT(*) AS ?n) {{ ?x :p ?y FILTER({filter}) }}"), rows);
    }
}

#[test]
fn a_name_that_is_also_an_iri_of_the_graph_stays_apart() {
    let folder = tempfile::tempdir().unwrap();
    let mut builder = GraphBuilder::new();
    for (file, text) in [("a.tsv", "e:a\te:p\te:b\n"), ("b.nt", "<e:a> <e:q> <e:c> .\n")] {
        std::fs::write(folder.path().join(file), text).unwrap();
        builder = builder.input(folder.path().join(file));
    }
    check(&builder.build().unwrap(), "SELECT ?s ?p ?o { ?s ?p ?o }", "<k2path:e:a> p b, a q c");
}

#[test]
fn text_in_a_result_stays_text() {
    let graph = from_trig(r"<e:a,b> :p '=1+1', -5, 'x\u001B[0m' .");
    let query = Sparql::new(&graph, "SELECT ?s ?o { ?s :p ?o } ORDER BY ?o").unwrap();
    let csv = "s,o\r\n\"e:a,b\",-5\r\n\"e:a,b\",'=1+1\r\n\"e:a,b\",x\\u001B[0m\r\n";
    assert_eq!(write(&query, ResultsFormat::Csv).unwrap(), csv);
    assert!(write(&query, ResultsFormat::Tsv).unwrap().ends_with("\t\"x\\u001B[0m\"\n"));
    assert!(matches!(write(&query, ResultsFormat::Xml), Err(Error::Unsupported(_))));
}

#[test]
fn refusals_say_why() {
    let graph = from_trig(":a :p :b .");
    for (text, cause) in [
        ("SELECT * { SERVICE SILENT <urn:x> { ?s ?p ?o } }", "nothing is fetched"),
        ("ASK { FILTER EXISTS { SERVICE <urn:x> {} } }", "nothing is fetched"),
        ("INSERT DATA { :a :p :c }", "read-only"),
        ("LOAD <urn:x>", "read-only"),
        ("SELECT *\n{ ?s nope:p ?o }", "prefix is not declared"),
        ("SELECT *\n{ ?s :p 'open }", "line 2, column 9: this string has no closing quote"),
        ("SELECT *\n{ ?s :p ?o", "line 2, column 11"),
        ("SELECT ?o { ?s :p ?o } GROUP BY ?s", "column 8: ?o has no single value in a group"),
        ("ASK { ?s :p ?o FILTER :f(?o) }", "<e:f> is not supported"),
        ("", "line 1, column 1"),
        ("SELECT * {\n ?s :p ?o ORDER BY ?s LIMIT 1", "line 2, column 11: cannot read `ORDER BY"),
        ("ASK { ?s knows ?o }", "write a name as"),
    ] {
        let error = Sparql::new(&graph, text).and_then(|query| run(&Evaluator::new(), &query)).unwrap_err();
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
}
