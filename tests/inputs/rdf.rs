//! RDF/XML to the letter, malformed terms, and JSON that is no RDF.

use k2path::{BuildProgress, Error, Format};

use crate::support::{assert_refused, edges, exported, input, lines, warnings};

fn xml(properties: &str) -> String {
    format!(
        "<!DOCTYPE r [<!-- <!ENTITY e 'commented:'> --><!ENTITY e 'x:'><!ENTITY e 'second:'>\
         <!ENTITY q '\"&e;\"'><!ENTITY far SYSTEM 'far.txt'>]>\n\
         <r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='&e;' xml:lang='en'>\
         <r:Description r:about='&e;a'>{properties}</r:Description></r:RDF>"
    )
}

#[test]
fn text_in_xml_is_what_the_standard_says() {
    for (property, object) in [
        ("<e:p>a\rb\r\nc&#13;</e:p>", r#""a\nb\nc\r"@en"#),
        ("<e:p> a<!-- b --><![CDATA[<c>&amp;]]> </e:p>", r#"" a<c>&amp; "@en"#),
        ("<e:p xml:lang=''>&q;</e:p>", r#""\"x:\"""#),
        ("<e:p r:resource='&e;b' r:version='1.2'/>", "<x:b>"),
    ] {
        assert_eq!(edges(input("a.rdf", xml(property))), lines(&format!("<x:a> <x:p> {object} .")));
    }
    let attribute = xml("").replace("r:about", "e:p='a\r\n\tb&#10;' r:about");
    assert_eq!(edges(input("a.rdf", attribute)), lines(r#"<x:a> <x:p> "a  b\n"@en ."#));
    let prefixes = input("a.rdf", xml("<e:p/>")).build().unwrap().summary().unwrap().prefixes;
    assert_eq!(prefixes[0], ("e".to_owned(), "x:".to_owned()));
}

#[test]
fn xml_literals_are_canonical() {
    for (content, value) in [
        ("", ""),
        ("a &amp; <![CDATA[>]]><!--c-->", "a &amp; &gt;<!--c-->"),
        ("<br z='\"' a='1'/>", r#"<br a=\"1\" z=\"&quot;\"></br>"#),
        ("<e:b><e:i/></e:b><e:b/>", r#"<e:b xmlns:e=\"x:\"><e:i></e:i></e:b><e:b xmlns:e=\"x:\"></e:b>"#),
        ("<b xmlns='h:' xmlns:u='u:'><i xmlns=''/></b>", r#"<b xmlns=\"h:\"><i xmlns=\"\"></i></b>"#),
    ] {
        let datatype = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral>";
        for kind in ["Literal", "Other"] {
            let text = xml(&format!("<e:p r:parseType='{kind}'>{content}</e:p>"));
            assert_eq!(edges(input("a.rdf", text)), lines(&format!("<x:a> <x:p> \"{value}\"^^{datatype} .")));
        }
    }
}

#[test]
fn xml_that_would_lose_a_triple_is_refused() {
    for (property, cause) in [
        ("<e:p r:annotation='x:n' r:resource='x:b'/>", "RDF 1.2"),
        ("<e:p><r:Description r:about='x:b'/><r:Description r:about='x:c'/></e:p>", "second value"),
        ("<e:p>&far;</e:p>", "far"),
    ] {
        assert_refused(input("a.rdf", xml(property)), &["a.rdf:2:", cause]);
    }
    assert_refused(input("a.ttl", "<x:a> <x:p> <<( <x:a> <x:p> <x:b> )>> ."), &["RDF 1.2"]);
}

#[test]
fn rdf_xml_is_written_so_that_it_reads_back_or_not_at_all() {
    let triples = "<x:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e/1> .\n\
        <x:b> <x:p> \" a\\r\\n\\tb \" .\n_:1 <x:p> _:_1 .\n";
    let text = exported(&input("a.nt", triples).build().unwrap(), Format::RdfXml);
    assert_eq!(edges(input("a.rdf", text)), lines(&triples.replace("_:", "_:_")));
    for triple in [
        "<x:a> <http://e/123> <x:b> .",
        "<x:a> <http://e/p/> <x:b> .",
        "<x:a> <http://www.w3.org/1999/02/22-rdf-syntax-ns#li> <x:b> .",
        "<x:a> <x:p> \"bell \\u0007\" .",
    ] {
        let mut out = Vec::new();
        let error =
            input("a.nt", format!("{triples}{triple}")).build().unwrap().export(Format::RdfXml, &mut out);
        assert!(matches!(error, Err(Error::Unsupported(_))) && out.is_empty(), "{triple}");
    }
}

const MALFORMED: &str = r#"<x:a b> <x:p> <x:"c"|{d}> .
<x:a> <x:p> <x:\u003E\u005C\u000A> .
<x:a> <x:p> "old"@zh-classical .
<x:a> <x:p> "n"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> .
<x:a> <x:p> "1"^^<x:per cent> .
"#;

#[test]
fn malformed_terms_survive_every_syntax_that_can_hold_them() {
    assert_refused(input("a.nt", MALFORMED), &["a.nt:1:", "--lenient"]);
    let graph = input("a.nt", MALFORMED).lenient(true).build().unwrap();
    for format in [Format::NTriples, Format::Turtle, Format::TriG] {
        assert_eq!(
            edges(input("a", exported(&graph, format)).format(format).lenient(true)),
            lines(MALFORMED)
        );
    }
    let loose = "<x:a b> <x:p> \"old\"@zh-classical .";
    let graph = input("a.nt", loose).lenient(true).build().unwrap();
    for format in [Format::RdfXml, Format::JsonLd] {
        assert_eq!(edges(input("a", exported(&graph, format)).lenient(true)), lines(loose));
    }
}

#[test]
fn every_malformed_statement_is_counted_with_any_threads() {
    let text = format!("{MALFORMED}<x:a> <x:p> <x:a> .\n").repeat(6000);
    for (name, threads) in [("a.nt", 1), ("a.nt", 3), ("a.ttl", 1)] {
        let progress = BuildProgress::new();
        input(name, &text).lenient(true).threads(threads).progress(progress.clone()).build().unwrap();
        assert_eq!((progress.kept_malformed(), progress.warnings().len()), (30_000, 1));
    }
}

#[test]
fn leniency_is_for_terms_and_not_for_syntax() {
    for text in [
        "<x:a> <x:p> <x:b <x:g> .\n",
        "<x:a> <x:p> \"open .\n<x:a> <x:p> \" .\n",
        "<x:a> <x:p> <x:b .\n<x:c> .\n",
    ] {
        for name in ["a.nq", "a.ttl"] {
            assert_refused(input(name, text).lenient(true), &[":1:"]);
        }
    }
}

#[test]
fn json_that_is_no_linked_data_is_refused() {
    for text in
        [r#"[{"who": "a", "whom": "b"}]"#, r#"{"CL:1": {"CL:2": 1}}"#, r#"{"@type": 1, "name": "a"}{"#]
    {
        for name in ["a.json", "a"] {
            assert_refused(
                input(name, text),
                &[if text.contains('@') { "not valid" } else { "no @context" }],
            );
        }
    }
    assert_eq!(
        edges(input("a.json", r#"[{"@id": "x:a", "x:p": [{"@id": "x:b"}]}]"#)),
        lines("<x:a> <x:p> <x:b> .")
    );
    assert_eq!(edges(input("a.json", r#"{"http://e/p": "b"}"#)), lines("_:anon1 <http://e/p> \"b\" ."));
    assert!(warnings(input("a.json", r#"{"@id": "x:a", "x:p": 1, "name": "a"}"#)).contains("left out"));
}

#[test]
fn a_property_with_an_xml_literal_and_a_resource_gets_a_warning() {
    let document = |attributes: &str| {
        let start = r#"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="e:">"#;
        let property = format!("<e:p rdf:parseType='Literal' {attributes}/>");
        input(
            "a.rdf",
            format!("{start}<rdf:Description rdf:about='e:a'>\n{property}</rdf:Description></rdf:RDF>"),
        )
    };
    assert!(
        warnings(document("rdf:resource='e:b'")).contains("a.rdf:2: not valid RDF/XML: a property has both")
    );
    assert_eq!(edges(document("rdf:resource='e:b'")), lines("<e:a> <e:p> <e:b> ."));
    assert_eq!(warnings(document("")), "");
}
