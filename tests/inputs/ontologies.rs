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
