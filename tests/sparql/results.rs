//! The formats of results, against `sparesults`.

use std::str::FromStr;

use k2path::{Evaluator, ResultsFormat, Sparql};
use oxrdf::{Term, Variable};
use sparesults::{
    QueryResultsFormat, QueryResultsParser, QueryResultsSerializer, SliceQueryResultsParserOutput,
};

use crate::{Row, from_trig, run, write};

const TERMS: &str = r#"<e:a&b'>, [], 'a,b', 'q"\\', ' <x> & \'y\'\t', 'l\nb', 'é😀'@en, '', 1, -1.5, .5e3, true, '1.'^^xsd:decimal, '1'^^xsd:boolean, 'x'^^<e:t&u>"#;

fn by_sparesults(format: QueryResultsFormat, query: &Sparql, rows: &[Row]) -> String {
    let variables: Vec<_> = query.variables().into_iter().map(Variable::new_unchecked).collect();
    let serializer = QueryResultsSerializer::from_format(format);
    let mut writer = serializer.serialize_solutions_to_writer(Vec::new(), variables.clone()).unwrap();
    for row in rows {
        let terms: Vec<_> =
            row.iter().map(|term| term.as_ref().map(|term| Term::from_str(term).unwrap())).collect();
        writer
            .serialize(variables.iter().zip(&terms).filter_map(|(name, term)| Some((name, term.as_ref()?))))
            .unwrap();
    }
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

#[test]
fn each_format_has_the_bytes_of_another_writer() {
    let graph = from_trig(&format!(":a :p {TERMS} ."));
    for text in [
        // Enough rows for several tasks, with stored, computed and unbound values.
        "SELECT ?none ?x ?y ?z (STRLEN(?x) AS ?n) { :a :p ?x, ?y, ?z, ?w } ORDER BY ?x ?y ?z",
        "SELECT * {}",
        "SELECT ?x { :a :q ?x }",
    ] {
        let query = Sparql::new(&graph, text).unwrap();
        let rows = run(&Evaluator::new(), &query).unwrap();
        for (ours, theirs) in [
            (ResultsFormat::Tsv, QueryResultsFormat::Tsv),
            (ResultsFormat::ExactCsv, QueryResultsFormat::Csv),
            (ResultsFormat::Json, QueryResultsFormat::Json),
            (ResultsFormat::Xml, QueryResultsFormat::Xml),
        ] {
            let found = write(&query, ours).unwrap();
            let mut expected = by_sparesults(theirs, &query, &rows);
            expected.extend((!expected.ends_with('\n')).then_some('\n'));
            let same = found.bytes().zip(expected.bytes()).take_while(|(a, b)| a == b).count();
            assert!(found == expected, "{ours:?}: {:.80} for {:.80}", &found[same..], &expected[same..]);
        }
    }
}

#[test]
fn xml_keeps_a_carriage_return() {
    let graph = from_trig(r":a :p 'x\r\ny' ; <e:1> 'z' .");
    let xml = write(&Sparql::new(&graph, "SELECT ?o { :a :p ?o }").unwrap(), ResultsFormat::Xml).unwrap();
    assert!(!xml.contains('\r'));
    let parsed = QueryResultsParser::from_format(QueryResultsFormat::Xml).for_slice(&xml).unwrap();
    let SliceQueryResultsParserOutput::Solutions(mut rows) = parsed else { panic!("{xml}") };
    assert_eq!(rows.next().unwrap().unwrap()["o"].to_string(), r#""x\r\ny""#);
}

#[test]
fn the_guard_of_csv_can_be_undone() {
    let graph = from_trig(":a :p :b .");
    for (term, guarded, exact) in [
        ("'=1+1'", "'=1+1", "=1+1"),
        (r#""'=1+1""#, "''=1+1", "'=1+1"),
        (r#""'tis""#, "'tis", "'tis"),
        ("'-inf'", "'-inf", "-inf"),
        ("'-5'", "-5", "-5"),
        ("'-INF'^^xsd:double", "-INF", "-INF"),
        ("'-0044-03-15'^^xsd:date", "-0044-03-15", "-0044-03-15"),
        ("'=1+1'^^xsd:date", "'=1+1", "=1+1"),
        (r"'\u001B'", r"\u001B", "\u{1b}"),
        (r"'\\u001B\\n'", r"\u005Cu001B\n", r"\u001B\n"),
    ] {
        let query = Sparql::new(&graph, &format!("SELECT ({term} AS ?v) {{}}")).unwrap();
        assert_eq!(write(&query, ResultsFormat::Csv).unwrap(), format!("v\r\n{guarded}\r\n"));
        assert_eq!(write(&query, ResultsFormat::ExactCsv).unwrap(), format!("v\r\n{exact}\r\n"));
    }
}

#[test]
fn text_types_name_their_charset() {
    let graph = from_trig(":a :p :b .");
    for (text, format) in [
        ("ASK {}", ResultsFormat::Tsv),
        ("ASK {}", ResultsFormat::Csv),
        ("DESCRIBE :a", ResultsFormat::Turtle),
    ] {
        assert!(format.media_type(&Sparql::new(&graph, text).unwrap()).unwrap().ends_with("; charset=utf-8"));
    }
}

#[test]
fn a_graph_as_rdf_xml_reads_back_or_is_refused() {
    let construct = |data: &str| {
        let query = Sparql::new(&from_trig(data), "CONSTRUCT WHERE { ?s ?p ?o }").unwrap();
        write(&query, ResultsFormat::Xml)
    };
    let xml = construct(r#"_:1 <http://e/p> "a\r\nb" ; a <http://e/1> ."#).unwrap();
    let again = k2path::GraphBuilder::new().reader("result.rdf", std::io::Cursor::new(xml)).build().unwrap();
    assert_eq!(again.edge_count(), 2);
    for name in [r#""a\r\nb""#, "<http://e/1>"] {
        assert!(again.node_id(name).unwrap().is_some(), "{name}");
    }
    for data in [":a <http://e/1> :b .", r#":a <http://e/p> "\u0001" ."#] {
        assert!(matches!(construct(data), Err(k2path::Error::Unsupported(_))), "{data}");
    }
}
