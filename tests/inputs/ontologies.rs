//! OBO, OBO Graphs, and the edges of OWL restrictions.

use std::collections::BTreeSet;

use k2path::{Format, GraphBuilder};

use crate::support::{assert_refused, edges, exported, input, lines, warnings};

const OBO: &str = r#"format-version: 1.2
remark: [not a stanza]

[Term]
id: X:1
name: wheel \{round\} {source="a"} ! a comment
def: "Has an is_a: X:9 in it." [url:http://e/]
created_in: "a tag of its own"
synonym: "the \"disc\" ! kept" EXACT [a:b]
is_a: X:2 {is_inferred="true"} ! part
!is_a: X:8
relationship: part_of X:3 ! bicycle
intersection_of: X:2
intersection_of: has_shape X:4

[Term]
name: N-{2-[a]=b} {x}
id: X:2

[Typedef]
id: part_of
name: part of
is_a: overlaps

[Instance]
id: X:5
instance_of: X:1
"#;

const OBO_EDGES: &str = "X:1\tname\twheel {round}\nX:1\tsynonym\tthe \"disc\" ! kept\nX:1\tis_a\tX:2\n\
    X:1\tpart_of\tX:3\nX:2\tname\tN-{2-[a]=b} {x}\npart_of\tname\tpart of\nX:5\tinstance_of\tX:1\n";

const OBO_GRAPHS: &str = r#"{"graphs": [{
  "meta": {"nodes": [{"id": "not a node"}], "deep": [[[[[[1]]]]]]},
  "nodes": [
    {"meta": {"synonyms": [{"pred": "hasExactSynonym", "val": "the \"disc\" ! kept", "xrefs": ["a:b"]}]},
     "id": "X:1", "lbl": "wheel {round}"},
    {"id": "X:2", "lbl": "N-{2-[a]=b} {x}"}, {"id": "X:3"}, {"id": "part_of", "lbl": "part of"}],
  "logicalDefinitionAxioms": [
    {"definedClassId": "X:1", "genusIds": ["X:2"], "restrictions": [null, {"propertyId": "has_shape", "fillerId": "X:4"}]}],
  "edges": [{"sub": "X:1", "pred": "is_a", "obj": "X:2"}, {"subj": "X:1", "pred": "part_of", "obj": "X:3"}]
}, {"edges": [{"sub": "X:5", "pred": "instance_of", "obj": "X:1"}]}]}"#;

#[test]
fn both_syntaxes_of_obo_give_relations_names_and_synonyms() {
    let crlf = OBO.replace('\n', "\r\n");
    let headless = &OBO[OBO.find("[Term]").unwrap()..];
    for (name, text) in
        [("x.obo", OBO), ("x", OBO), ("x", &crlf), ("x", headless), ("x.json", OBO_GRAPHS), ("x", OBO_GRAPHS)]
    {
        assert_eq!(edges(input(name, text)), lines(OBO_EDGES), "{name}");
        assert_eq!(warnings(input(name, text)), "");
        assert_eq!(
            edges(input(name, text).owl_edges(true)),
            lines(&format!("{OBO_EDGES}X:1\thas_shape\tX:4"))
        );
    }
}

#[test]
fn stanzas_stay_whole_across_chunks_and_threads() {
    let stanza = |term: usize| format!("[Term]\nis_a: X:{}\ndef: \"a\" [b]\nid: X:{term}\n\n", term / 2);
    let text: String = (1..40_000).map(stanza).collect();
    let expected: BTreeSet<_> = (1..40_000).map(|term| format!("X:{term}\tis_a\tX:{}", term / 2)).collect();
    assert_eq!(edges(input("x.obo", &text).threads(3)), expected);
    assert_refused(input("x.obo", text + "[Term]\nid: X:0\nis_a X:1").threads(3), &["x.obo:199998:"]);
}

#[test]
fn faults_and_omissions_in_obo_are_reported() {
    for (text, cause) in [
        ("[Term]\nname: a\n", "x.obo:1: the stanza has no id"),
        ("[Term]\nid: a\nid: b\n", "two ids"),
        ("[Term]\nid: a\nrelationship: part_of ! b\n", "x.obo:3:"),
        ("[Term]\nid: a\nsynonym: \"open\n", "quotes"),
        ("[Term\nid: a\n", "no `]`"),
    ] {
        assert_refused(input("x.obo", text), &[cause]);
        let skipping = input("x.obo", format!("{text}[Term]\nid: c\nis_a: d\n")).skip_invalid(true);
        assert_eq!(edges(skipping), lines("c\tis_a\td"));
    }
    let obsolete = || input("x.obo", "import: y.obo\n[Term]\nid: a\nname: old\nis_a: b\nis_obsolete: true\n");
    assert_eq!(edges(obsolete()), lines("a\tname\told"));
    assert!(warnings(obsolete()).contains("obsolete") && warnings(obsolete()).contains("imports"));
    assert_refused(
        input("x.json", OBO_GRAPHS.replace("\"obj\"", "\"o\"")),
        &["item 1 of \"edges\" has no \"obj\""],
    );
    assert_refused(input("x.json", &OBO_GRAPHS[..OBO_GRAPHS.len() - 2]), &["x.json:10:"]);
}

const OWL: &str = "@prefix : <x:> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
    :a rdfs:subClassOf :top, [ owl:onProperty :p ; owl:someValuesFrom :d ], [ owl:onProperty :p ; owl:allValuesFrom :no ] .
    :b owl:equivalentClass [ owl:intersectionOf (:top [ owl:onProperty :p ; owl:someValuesFrom :d ]
        [ owl:intersectionOf ([ owl:onProperty :q ; owl:someValuesFrom :e ]) ]) ] .
    [ owl:onProperty :q ; owl:someValuesFrom :d ] owl:equivalentClass :c .
    :no rdfs:subClassOf [ owl:unionOf (:top [ owl:onProperty :p ; owl:someValuesFrom :d ]) ],
        [ owl:complementOf [ owl:onProperty :p ; owl:someValuesFrom :d ] ],
        [ owl:onProperty [ owl:inverseOf :p ] ; owl:someValuesFrom :d ],
        [ owl:onProperty :p ; owl:someValuesFrom [ owl:onProperty :q ; owl:someValuesFrom :e ] ],
        [ owl:intersectionOf _:circle ] .
    _:circle rdf:rest _:circle .
    [ owl:onProperty :p ; owl:someValuesFrom :d ] rdfs:subClassOf :no .
    :g { :f rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :d ] }";

#[test]
fn only_restrictions_that_hold_for_a_class_become_its_edges() {
    let graph = input("o.trig", OWL).build().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("o.k2p");
    graph.save(&index).unwrap();
    // N-Quads has a faster way for statements whose names are all known.
    let quads = exported(&graph, Format::NQuads);
    let mentions: String = quads
        .lines()
        .map(|line| format!("{} <x:is> <x:known> .\n", line.split(' ').next().unwrap()))
        .collect();
    for builder in [input("o.trig", OWL), input("o.nq", mentions + &quads), GraphBuilder::new().input(&index)]
    {
        let mut added = edges(builder.owl_edges(true));
        added.retain(|edge| matches!(edge.split(' ').nth(1), Some("<x:p>" | "<x:q>")));
        let expected = "<a> <p> <d> .\n<b> <p> <d> .\n<b> <q> <e> .\n<c> <q> <d> .\n<f> <p> <d> <g> .";
        assert_eq!(added, lines(&expected.replace('<', "<x:")));
    }
}

#[test]
fn remarks_and_qualifiers_are_no_part_of_the_facts() {
    for name in ["cell {comment=\"a ! b\"}", "cell\t! note", "cell {a=\"}\", b=1}\t! note {c=2}"] {
        assert_eq!(edges(input("o.obo", format!("[Term]\nid: A\nname: {name}\n"))), lines("A\tname\tcell"));
    }
    assert_eq!(
        edges(input("o.obo", "[Term]\nid: A\nname: a\\\nis_a: B\n")),
        lines("A\tname\ta\\\nA\tis_a\tB")
    );
    for (qualifiers, is_fact) in [
        ("source=\"a, cardinality=0\"", true),
        ("cardinality=\"2\"", true),
        ("all_only=\"true\", all_some=\"true\"", true),
        ("maxCardinality=\"3\", minCardinality=\"1\"", true),
        ("maxCardinality=\"3\"", false),
        ("minCardinality=0", false),
        ("source=\"x}\", gci_filler=\"C\", gci_relation=\"p\"", false),
    ] {
        let text = format!("[Term]\nid: A\nrelationship: p B {{{qualifiers}}} ! b\n");
        assert_eq!(input("o.obo", text).build().unwrap().edge_count(), u64::from(is_fact), "{qualifiers}");
    }
    let conditional = r#"{"graphs": [{"edges": [{"sub": "A", "pred": "is_a", "obj": "B"}, {"sub": "B", "pred": "is_a",
        "obj": "C", "meta": {"basicPropertyValues": [{"pred": "http://x/oboInOwl#gci_relation", "val": "p"}]}}]}]}"#;
    assert_eq!(edges(input("o.json", conditional)), lines("A\tis_a\tB"));
}

#[test]
fn both_syntaxes_give_the_same_properties() {
    let flat = "[Term]\nid: X:1\nnamespace: food\ndef: \"A \\\"loaf\\\".\" [R:1]\nsubset: slim\nalt_id: X:8\n\
        alt_id: X:9\nxref: Y:1 \"bread\"\n[Term]\nid: X:2\nis_obsolete: true\nreplaced_by: X:1\n";
    let graphs = r#"{"graphs": [{"nodes": [
        {"id": "X:1", "meta": {"definition": {"val": "A \"loaf\"."}, "subsets": ["http://x/x#slim"],
         "xrefs": [{"val": "Y:1"}], "basicPropertyValues": [{"pred": "http://x#hasOBONamespace", "val": "food"},
         {"pred": "http://x#hasAlternativeId", "val": "X:8"}, {"pred": "http://x#hasAlternativeId", "val": "X:9"}]}},
        {"id": "X:2", "meta": {"deprecated": true,
         "basicPropertyValues": [{"pred": "http://purl.obolibrary.org/obo/IAO_0100001", "val": "X:1"}]}}]}]}"#;
    let expected = "X:1 alt_id=X:8|X:9 def=A \"loaf\". namespace=food subset=slim xref=Y:1\n\
        X:2 is_obsolete=true replaced_by=X:1";
    for (name, text) in [("o.obo", flat), ("o.json", graphs)] {
        assert_eq!(crate::support::node_rows(input(name, text)), lines(expected), "{name}");
    }
}

#[test]
fn a_term_is_one_node_however_the_inputs_spell_it() {
    let obo = "http://purl.obolibrary.org/obo";
    let rdf = format!("<{obo}/X_1> <x:sub> <{obo}/X_2> .\n");
    let table = format!("a\tuses\tX:1\nb\tuses\t{obo}/X_1\nc\tuses\tX:3\n");
    let both = input("o.nt", &rdf).reader("t.tsv", std::io::Cursor::new(table));
    let expected = format!(
        "<{obo}/X_1>\t<x:sub>\t<{obo}/X_2>\na\tuses\t<{obo}/X_1>\nb\tuses\t<{obo}/X_1>\nc\tuses\tX:3"
    );
    assert_eq!(edges(both), lines(&expected));
}
