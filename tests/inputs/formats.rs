//! Files as people save them give the answers of a clean one, or an error that names the flag.

use std::{collections::BTreeSet, io::Write};

use k2path::{BuildProgress, Error, Format, GraphBuilder};

use crate::support::{assert_refused, edges, exported, input, lines, refusal, warnings};

const CLEAN: &str = "Zürich\tnear\tSan José\nSan José\tin\tCosta Rica\nBern\tnear\tZürich\n";

/// The clean edges, each written by a pattern with `S`, `P` and `O` in it.
fn rows(pattern: &str) -> String {
    let row = |line: &str| {
        let cells: Vec<_> = line.split('\t').collect();
        let cell = |c: char| "SPO".find(c).map_or(c.to_string(), |at| cells[at].to_owned());
        pattern.chars().map(cell).collect::<String>()
    };
    CLEAN.lines().map(row).collect()
}

#[test]
fn edge_lists_read_the_same_however_they_are_saved() {
    let csv = rows("S,P,O\n");
    let forms = [
        rows("S\tP\tO\r\n"),
        rows("S\tP\tO\r"),
        CLEAN.trim_end().to_owned(),
        format!("\u{feff}{CLEAN}\u{1a}"),
        rows("S;P;O\n"),
        rows("S|P|O\n"),
        rows("S | P | O\n"),
        format!("% a licence\n%\n{CLEAN}%note\n"),
        format!("who:START_ID(Place),since:int,whom:END_ID(Place),:TYPE\n{}", rows("S,1,O,P\n")),
        rows("\"S\",\"P\",\"O\"\r\n"),
        rows("\"S\"\t\"P\"\t\"O\"\n"),
        rows(" S , \"P\" ,\u{a0}O\u{a0}\n"),
        rows("S,\tP,\tO\n"),
        rows("\n  \n# a \"comment\nS\tP\tO\t\t\n\t\t\n"),
        rows(",S,P,O,,\n,,,,,\n"),
        format!("sep=|\n{}", rows("S|P|O\n")),
        format!("subject,predicate,object\n{csv}"),
        format!(" \"Source\" ,LABEL,Target\n{csv}"),
        format!("#head,relation,tail\n{csv}"),
        format!("s,p,o\n{csv}"),
        format!("Places, 2024\n\nsource_id,edge type,target_id\n{csv}"),
        format!("Places;;\n;;\nFrom;Type;To\n{}", rows("S;P;O\n")),
        format!("Tail\tHead\tRelation\n{}", rows("O\tS\tP\n")),
        format!(":START_ID,:END_ID,:TYPE\n{}", rows("S,O,P\n")),
        format!(",object,weight,subject,source,predicate\n{}", rows("1,O,0.5,S,\"a,\nb\",P\n")),
        format!("subject,label,object\n{csv}\u{feff}subject,label,object\n{csv}"),
        format!("{}{CLEAN}", "# a long licence\n".repeat(10_000)),
    ];
    for form in forms {
        for name in ["edges.csv", "edges.tsv", "edges"] {
            assert_eq!(edges(input(name, &form)), lines(CLEAN), "{name}: {form:?}");
        }
    }
}

#[test]
fn encodings_are_taken_from_the_file_or_asked_for() {
    for mark in ["\u{feff}", ""] {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = format!("{mark}{CLEAN}").encode_utf16().flat_map(to_bytes).collect();
            assert_eq!(edges(input("e.txt", &bytes)), lines(CLEAN));
            assert_refused(input("e.txt", &bytes[..bytes.len() - 1]), &["e.txt:3:", "--encoding"]);
        }
    }
    let latin: Vec<u8> = format!("\n{CLEAN}").chars().map(|c| c as u8).collect();
    assert_refused(input("e.tsv", &latin), &["e.tsv:2:", "--encoding windows-1252"]);
    assert_eq!(edges(input("e.tsv", &latin).encoding("cp1252")), lines(CLEAN));
    assert_eq!(edges(input("e.tsv", b"\xe4\xe0\tp\tb").encoding("windows-1251")), lines("да\tp\tb"));
}

#[test]
fn compressed_input_is_known_by_its_contents_and_must_be_whole() {
    let gzip = |text: &str| {
        let mut out = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        out.write_all(text.as_bytes()).and_then(|()| out.finish()).unwrap()
    };
    let bzip2 = |text: &str| {
        let mut out = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
        out.write_all(text.as_bytes()).and_then(|()| out.finish()).unwrap()
    };
    let zstd = |text: &str| zstd::encode_all(text.as_bytes(), 0).unwrap();
    for compress in [gzip, bzip2, zstd] {
        let members: Vec<u8> = CLEAN.split_inclusive('\n').flat_map(compress).collect();
        assert_eq!(edges(input("edges", &members)), lines(CLEAN));
        let cut = input("edges", &members[..members.len() - 5]).skip_invalid(true).build();
        assert!(matches!(cut, Err(Error::Io { .. })), "{cut:?}");
    }
    for compress in [gzip, bzip2] {
        let padded = |line| [compress(line), vec![0; 40_000]].concat();
        let members: Vec<u8> = CLEAN.split_inclusive('\n').flat_map(padded).collect();
        assert_eq!(edges(input("edges", &members)), lines(CLEAN));
        let with_junk = input("edges", [&members[..], b"more than padding"].concat()).build();
        assert!(matches!(with_junk, Err(Error::Io { .. })), "{with_junk:?}");
    }
}

#[test]
fn two_columns_are_one_label() {
    let expected = lines(&rows("S\tedge\tO\n"));
    for header in ["", "Source,Target\n", "# FromNodeId,ToNodeId\n", "child,parent\n"] {
        assert_eq!(edges(input("e.csv", format!("{header}{}", rows("S,O\n")))), expected, "{header}");
    }
    assert_eq!(edges(input("e.csv", format!("to,from,weight\n{}", rows("O,S,2\n")))), expected);
    assert_eq!(edges(input("e", "1  2\n2\t3\n").delimiter(' ').label("p")), lines("1\tp\t2\n2\tp\t3"));
}

#[test]
fn edges_that_resemble_something_else_stay_edges() {
    let texts = [
        "a\tp\tb",
        "s\tp\tt",
        "s\tp\to",
        "start\tnext\tend\nend\tnext\tb",
        "a\ttype\tb\nc\tlabel\td",
        "Paris, Texas\tin\tUSA; west\nAustin, Texas\tin\tUSA; west",
        "5\" disk\tin\tC#\n<a>\t<b>\t<c>",
        "1\t2\t3\n4\t5\t6",
        "PAR1\tbinds\tF2",
        "%C3%A9cole\tin\tb\n% of all\tin\tb\n%\tin\tb",
        "% of all\tin\tb",
        "graph\tis\t{a}",
    ];
    for text in texts {
        let graph = input("e", text).build().unwrap();
        assert_eq!(graph.edge_count(), text.lines().count() as u64, "{text}");
        for cells in text.lines().map(|line| line.split('\t').collect::<Vec<_>>()) {
            assert!(graph.node_id(cells[0]).unwrap().is_some() && graph.node_id(cells[2]).unwrap().is_some());
        }
    }
    let stray = input("e", "\"Weird Al\" Y\tsang\t\"Eat It\n").build().unwrap();
    assert!(
        stray.node_id("\"Weird Al\" Y").unwrap().is_some() && stray.node_id("\"Eat It").unwrap().is_some()
    );
}

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    type Settle = fn(GraphBuilder) -> GraphBuilder;
    let cases: [(&str, &str, Settle, &str); 10] = [
        ("a,p,b,c\n", "--columns", |b| b.columns([1, 2, 4]), "a\tp\tc"),
        ("1,2,0.5\n", "--columns 1,2", |b| b.columns([1, 2]), "1\tedge\t2"),
        ("who,relation,whom\na,p,b\n", "--header", |b| b.header(true), "a\tp\tb"),
        ("gene,protein\n1,2\n", "--header", |b| b.header(true), "1\tedge\t2"),
        ("Edges,2024\nfrom,to\na,b\n", "--header", |b| b.header(true), "a\tedge\tb"),
        ("a,b;c\n", "--delimiter", |b| b.delimiter(';'), "a,b\tedge\tc"),
        ("a:p:b\n", "--delimiter", |b| b.delimiter(':'), "a\tp\tb"),
        ("a,p,b\n#x,p,b\n", "--comments", |b| b.comments(true), "a\tp\tb"),
        ("a,p,b\nb,p,\"c\n", "--no-quotes", |b| b.quotes(false), "a\tp\tb\nb\tp\t\"\"\"c\""),
        ("a\tp\t\"b\nc\tp\td\"\n", "--no-quotes", |b| b.quotes(false), "a\tp\t\"\"\"b\"\nc\tp\td\""),
    ];
    for (text, flag, settle, expected) in cases {
        assert_refused(input("e", text), &[flag]);
        assert_eq!(edges(settle(input("e", text))), lines(expected), "{text}");
    }
    assert_eq!(input("e", "from,to\na,b\n").header(false).build().unwrap().edge_count(), 2);
    assert!(input("e", "a,p,b\n#x,p,b\n").comments(false).build().unwrap().node_id("#x").unwrap().is_some());
}

#[test]
fn whatever_is_left_out_is_reported() {
    assert_eq!(warnings(input("e", format!("# note\nsubject\tlabel\tobject\n{CLEAN}"))), "");
    for (text, warning) in [
        ("My edges\nfrom,to\na,b\n", "e:1: \"My edges\" is left out as a title"),
        ("source,target,line\na,b,R\n", "give --columns 1,3,2 if column 3 has the labels"),
        ("a,p,b\n# c,p,d\n", "e:2: this comment has the cells of an edge"),
        ("Von,Linie,Nach\na,R,b\nb,R,c\nc,R,d\nd,R,e\n", "give --header"),
        ("from,to\n", "no edges"),
        ("a,b,p\nb,c,p\nc,d,q\nd,e,p\n", "give --columns 1,3,2"),
        ("from,to\nid,id\n1,2\n", "e:2: \"id,id\" is read as an edge"),
        ("{\"@context\": {}, \"plain\": \"JSON\"}", "no statements"),
    ] {
        assert!(warnings(input("e", text)).contains(warning), "{text}");
    }
}

#[test]
fn malformed_lines_are_placed_and_counted_across_chunks_and_threads() {
    let row = |line: usize| match line {
        30_000 => "too,few\r\n".to_owned(),
        45_000 => "a,b,c,too many\r\n".to_owned(),
        50_000 => "a,,empty\r\n".to_owned(),
        _ => format!("n{line},p,\"two\r\n\"\"lines\"\"\"\r\n"),
    };
    let text: String = (1..=60_000).map(row).collect();
    for threads in [1, 4] {
        assert_refused(
            input("e.csv", &text).threads(threads),
            &["e.csv:59999:", "no object", "--skip-invalid"],
        );
        let progress = BuildProgress::new();
        let graph = input("e.csv", &text)
            .threads(threads)
            .skip_invalid(true)
            .progress(progress.clone())
            .build()
            .unwrap();
        assert_eq!((graph.edge_count(), graph.node_count(), progress.skipped()), (59_997, 59_998, 3));
        assert!(graph.node_id("two\r\n\"lines\"").unwrap().is_some());
        assert!(progress.warnings()[1].starts_with("e.csv:89998: skipped: column 4"));
    }
}

#[test]
fn other_kinds_of_file_are_named() {
    let xlsx = [&b"PK\x03\x04"[..], &[0; 26], b"[Content_Types].xml"].concat();
    let files: [(&str, &[u8], &str); 12] = [
        ("e.xlsx", b"PK\x03\x04rest", "save the sheet as CSV"),
        ("e", &xlsx, "xlsx"),
        ("e.db", b"SQLite format 3\0\x10\0\x01", "SQLite"),
        ("e.feather", b"ARROW1\0\0\xff", "Arrow"),
        ("o.owl", b"<?xml version='1.0'?>\n<!-- <a> -->\n<Ontology xmlns='x:y'/>", "OWL/XML"),
        ("o.owl", b"Prefix(:=<http://e/>)\nOntology(<http://e/>\nSubClassOf(:a :b)\n)", "functional syntax"),
        ("o.omn", b"Prefix: : <http://e/>\nOntology: <http://e/>\nClass: a", "Manchester"),
        ("g.xml", b"<gexf><graph/></gexf>", "GEXF"),
        ("g.xml", b"<?xml version='1.0'?><feed xmlns='x:y'><entry/></feed>", "not RDF/XML"),
        ("g.gml", b"graph [\n  node [\n    id 0\n  ]\n]", "GML"),
        ("g.net", b"*Vertices 2\n1 a\n2 b\n*Arcs\n1 2", "Pajek"),
        ("g.mtx", b"%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 2 1", "Matrix Market"),
    ];
    for (name, bytes, kind) in files {
        let error = refusal(input(name, bytes));
        assert!(
            error.contains(kind) && !error.contains("--skip-invalid") && !error.contains("--encoding"),
            "{error}"
        );
    }
    assert_refused(input("e", b"\x01\x02\x00\x00\x03"), &["not text"]);
}

const TRIPLES: &str = r#"<http://e.org/a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e.org/T> .
<http://e.org/a> <http://e.org/p> "é\t\"1\""@fr .
<http://e.org/a> <http://e.org/p> "01"^^<http://www.w3.org/2001/XMLSchema#integer> .
<http://e.org/a> <http://e.org/p> "01" .
<http://e.org/a> <http://e.org/q> _:b .
"#;

const XML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e.org/">
  <e:T rdf:about="http://e.org/a">
    <e:p xml:lang="fr">é&#9;"1"</e:p>
    <e:p rdf:datatype="http://www.w3.org/2001/XMLSchema#integer">01</e:p>
    <e:p>01</e:p>
    <e:q rdf:nodeID="b"/>
  </e:T>
</rdf:RDF>"#;

#[test]
fn every_rdf_syntax_gives_the_same_terms_by_extension_or_by_contents() {
    let turtle = r#"@prefix e: <http://e.org/> .
        e:a a e:T ; e:p 'é\t"1"'@FR, 01, "01"^^<http://www.w3.org/2001/XMLSchema#string> ; e:q _:b ."#;
    let json = r#"{"@context": {"e": "http://e.org/"}, "@id": "e:a", "@type": "e:T", "e:q": {"@id": "_:b"},
        "e:p": [{"@value": "é\t\"1\"", "@language": "fr"}, "01",
                {"@value": "01", "@type": "http://www.w3.org/2001/XMLSchema#integer"}]}"#;
    let escaped = TRIPLES.replace('é', "\\u00E9").replace(" .", "\t. # note\r");
    let files = [
        ("a.nt", TRIPLES),
        ("a.NQ", &escaped),
        ("a.ttl", turtle),
        ("a.trig", turtle),
        ("a.owl", turtle),
        ("a.owl", XML),
        ("a.rdf", XML),
        ("a.jsonld", json),
    ];
    for (name, text) in files {
        assert_eq!(edges(input(name, text)), lines(TRIPLES), "{name}");
        assert_eq!(edges(input("unnamed", format!("\u{feff}{text}"))), lines(TRIPLES), "{name}");
    }
    let latin: Vec<u8> = XML.replace("UTF-8", "ISO-8859-1").chars().map(|c| c as u8).collect();
    assert_eq!(edges(input("a.rdf", latin)), lines(TRIPLES));
    assert_eq!(edges(input("a.csv", turtle).format(Format::Turtle)), lines(TRIPLES));
    let prefixes = input("a.ttl", turtle).build().unwrap().summary().unwrap().prefixes;
    assert_eq!(prefixes, [("e".to_owned(), "http://e.org/".to_owned())]);
}

#[test]
fn malformed_rdf_gives_its_line() {
    // Each of these has only terms that were seen before, and must not get past the parser for that.
    for bad in [
        "\"01\" <http://e.org/p> <http://e.org/a> .",
        "<http://e.org/a> _:b <http://e.org/a> .",
        "<http://e.org/a> <http://e.org/p> <http://e.org/a>",
        "<http://e.org/a> <http://e.org/p> \"01\" <http://e.org/a> .",
        "<http://e.org/a> <http://e.org/p> <relative> .",
    ] {
        let text = format!("{TRIPLES}{bad}\n{TRIPLES}");
        assert_refused(input("a.nt", &text), &["a.nt:6:"]);
        assert_eq!(edges(input("a.nt", &text).skip_invalid(true)), lines(TRIPLES));
    }
    let turtle = "<x:a> <x:p> <x:b> .\n<x:a> nope:p <x:c> .\n<x:a> <x:p> <x:d> .\n";
    assert_refused(input("a.ttl", turtle), &["a.ttl:2:", "nope"]);
    assert_eq!(input("a.ttl", turtle).skip_invalid(true).build().unwrap().edge_count(), 2);
    assert_refused(input("a.rdf", XML.replace("<e:p>01</e:p>", "<e:p>01</e:q>")), &["a.rdf:6:"]);
    assert_refused(input("a.rdf", &XML[..XML.find("<e:q").unwrap()]), &["a.rdf:7:", "cut short"]);
    assert_refused(input("a.jsonld", "{\"@context\": \"urn:example:context\"}"), &["remote context"]);
    assert_refused(input("a.ttl", "<a> <p> <b> ."), &["--base"]);
    assert_eq!(edges(input("a.ttl", "<a> <p> <b> .").base_iri("x:/")), lines("<x:/a> <x:/p> <x:/b> ."));
}

#[test]
fn documents_that_would_exhaust_a_parser_are_refused() {
    let with_entities = |levels: usize| {
        let entity = |level| format!("<!ENTITY e{} \"{}\">\n", level + 1, format!("&e{level};").repeat(10));
        let entities: String = (0..levels).map(entity).collect();
        let doctype = format!("<!DOCTYPE r [<!ENTITY e0 \"x\">{entities}]><rdf:RDF");
        input("a.rdf", XML.replace("<rdf:RDF", &doctype).replace(">01<", &format!(">&e{levels};<")))
    };
    assert!(with_entities(1).build().unwrap().node_id("\"xxxxxxxxxx\"").unwrap().is_some());
    assert_refused(with_entities(10), &["a.rdf:6:", "entity"]);

    let nested =
        |depth| input("a.jsonld", format!("{}\"[\\\"{{\"{}", "{\"x:p\":".repeat(depth), "}".repeat(depth)));
    assert_eq!(nested(1000).build().unwrap().edge_count(), 1000);
    assert_refused(nested(1001), &["nested"]);
    let chained = |terms: usize| {
        let context: String = (1..terms).map(|term| format!("\"t{term}\": \"t{}\",", term + 1)).collect();
        input("a.jsonld", format!("{{\"@context\": {{{context} \"t{terms}\": \"x:p\"}}, \"t1\": 1}}"))
    };
    assert_eq!(chained(50_000).build().unwrap().edge_count(), 1);
    assert_refused(chained(50_001), &["50,000 keys"]);
}

#[test]
fn blank_nodes_stay_distinct_and_get_the_same_labels_every_time() {
    let text = "_:b <x:p> [ <x:p> _:anon1 ] . _:b <x:p> _:f1_b .";
    let twice =
        || input("a.ttl", text).reader("b.ttl", text.as_bytes()).reader("c.nt", &b"_:b <x:p> _:b ."[..]);
    assert_eq!(input("a.ttl", text).build().unwrap().node_count(), 4);
    assert_eq!(twice().build().unwrap().node_count(), 9);
    assert_eq!(edges(twice()), edges(twice()));
}

#[test]
fn named_graphs_are_kept_and_seen_as_their_union() {
    let dataset = input("a.trig", include_str!("../data/sample.trig")).build().unwrap();
    assert_eq!(dataset.graph_names().unwrap(), ["<http://example.org/wild>", "<http://example.org/zoo>"]);
    let edge_count = |name| dataset.named_graph(name).unwrap().map(|graph| graph.edge_count());
    assert_eq!(edge_count("<http://example.org/zoo>"), Some(4));
    assert_eq!(edge_count("http://example.org/wild"), Some(3));
    assert_eq!(edge_count("http://example.org/cat"), None);
    assert_eq!((dataset.default_graph().edge_count(), dataset.edge_count()), (7, 13));

    let (quads, triples) =
        (lines(&exported(&dataset, Format::NQuads)), lines(&exported(&dataset, Format::NTriples)));
    assert_eq!((quads.len(), triples.len()), (14, 13));
    let formats = [Format::NQuads, Format::TriG, Format::JsonLd, Format::Turtle, Format::RdfXml];
    for (format, expected) in formats.into_iter().zip([&quads, &quads, &quads, &triples, &triples]) {
        let again = edges(input("exported", exported(&dataset, format)));
        let again: BTreeSet<_> = again.iter().map(|line| line.replace("anon_anon1_", "anon1")).collect();
        assert_eq!(&again, expected, "{format}");
    }
}

#[test]
fn a_name_from_an_edge_list_is_not_the_term_that_it_looks_like() {
    let graph = input("a.tsv", "<x:a>\tp\tb").reader("a.nt", &b"<x:a> <x:p> <x:b> ."[..]).build().unwrap();
    assert_eq!(graph.node_count(), 4);
    assert!(matches!(graph.export(Format::NTriples, Vec::new()), Err(Error::Unsupported(_))));
}
