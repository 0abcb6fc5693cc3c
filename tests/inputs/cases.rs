//! One small file for each fault that was found in use, through the command.

use std::{collections::BTreeSet, process::Command};

use crate::support::lines;

struct Outcome {
    code: i32,
    out: BTreeSet<String>,
    notes: String,
}

fn k2path(arguments: &[&str]) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_k2path"));
    let output = command.args(arguments).current_dir("tests/data/cases").output().unwrap();
    Outcome {
        code: output.status.code().unwrap(),
        out: lines(&String::from_utf8(output.stdout).unwrap().replace("http://e/", "")),
        notes: String::from_utf8(output.stderr).unwrap(),
    }
}

/// An empty `note` means that there must be none.
#[track_caller]
fn assert_prints(arguments: &[&str], expected: &str, note: &str) {
    let Outcome { code, out, notes } = k2path(arguments);
    assert_eq!((code, out), (0, lines(expected)), "{arguments:?}: {notes}");
    assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{arguments:?}: {notes}");
}

#[track_caller]
fn assert_fails(arguments: &[&str], cause: &str) {
    let Outcome { code, out, notes } = k2path(arguments);
    assert!(code == 1 && out.is_empty() && notes.contains(cause), "{arguments:?}: {notes}");
}

#[test]
fn skipping_in_turtle_loses_and_invents_nothing() {
    for (file, expected, note) in [
        ("open-quote.ttl", "<a> <p> <b> .\n<b> <p> <c> .", "open-quote.ttl:2: skipped: a quote"),
        ("bad-statement.trig", "<a> <p> <b> <g1> .\n<c> <p> <d> <g2> .", "bad-statement.trig:3: skipped:"),
        ("bad-escape.ttl", "<d> <p> <e> .", "skipped lines 2-4"),
        ("skipped-but-kept.ttl", "", "skipped 1 malformed line"),
    ] {
        assert_prints(&["export", file, "--skip-invalid"], expected, note);
    }
}

#[test]
fn malformed_terms_are_kept_on_request() {
    assert_fails(&["export", "loose-terms.ttl"], "--lenient");
    assert_prints(
        &["query", "loose-terms.ttl", ":a :sub+ ?x", "--lenient"],
        "<b>\n<c>\n<d>",
        "kept 2 statements",
    );
    let triples = "<a> <site> <page#one#two> .\n<b> <label> \"old\"@zh-classical .\n\
        <a> <sub> <b> .\n<b> <sub> <c> .\n<c> <sub> <d> .";
    assert_prints(&["export", "loose-terms.ttl", "--lenient"], triples, "loose-terms.ttl:2:");
}

#[test]
fn rdf_xml_follows_its_standards() {
    assert_prints(
        &["query", "prefixes.owl", "?x rdfs:subClassOf+ ex:Animal"],
        "<http://example.org/Cat>",
        "",
    );
    assert_prints(&["export", "single-quoted-entity.rdf"], "<a> <p> <b> .", "");
    assert_prints(&["export", "crlf.rdf"], r#"<a> <p> "a\nb" ."#, "");
    let literal = "<a> <p> \"<b>x</b>\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral> .";
    assert_prints(&["export", "xml-literal.rdf"], literal, "");
    assert_fails(&["export", "triple-term.rdf"], "triple-term.rdf:2: RDF 1.2 triple terms");
}

const PARTS_OF_A_BICYCLE: &str = "?x rdfs:subClassOf*/obo:BFO_0000050 obo:EX_1";

#[test]
fn restrictions_become_edges_on_request() {
    let parts = "<http://purl.obolibrary.org/obo/EX_2>\n<http://purl.obolibrary.org/obo/EX_3>";
    assert_prints(&["query", "parts.owl", PARTS_OF_A_BICYCLE, "--owl-edges"], parts, "");
    assert_prints(&["query", "parts.owl", PARTS_OF_A_BICYCLE], "", "--owl-edges");
}

#[test]
fn json_is_obo_graphs_or_linked_data() {
    assert_prints(&["export", "obograph.json"], "X:1\tis_a\tX:2\nX:1\tname\tcat\nX:2\tname\tanimal", "");
    assert_fails(&["export", "plain.json"], "JSON with no @context");
}

#[test]
fn times_and_weights_are_not_taken_for_nodes_in_silence() {
    assert_prints(&["export", "ldbc.csv"], "1\tedge\t2\n2\tedge\t3", "columns left out: \"creationDate\"");
    for file in ["temporal.tsv", "weighted-names.tsv"] {
        assert!(k2path(&["export", file]).notes.contains("give --columns 1,2 if so"), "{file}");
        assert_eq!(k2path(&["export", file, "--columns", "1,2"]).notes, "");
    }
}

#[test]
fn edge_lists_of_other_tools_are_read_as_they_mean_them() {
    assert_prints(&["export", "nx-default.edgelist"], "a\tedge\tb\nb\tedge\tc\nc\tedge\td", "");
    assert_prints(&["export", "konect.txt", "--columns", "1,2"], "1\tedge\t2\n2\tedge\t3", "");
    assert_prints(
        &["export", "neo-named.csv"],
        "ann\tACTED_IN\tm1\nbob\tACTED_IN\tm2\nbob\tDIRECTED\tm1",
        "",
    );
    assert!(k2path(&["export", "unknown-header.csv"]).notes.contains("give --header"));
}

#[test]
fn cells_with_several_values_are_split_on_request() {
    let arguments = ["export", "multi-parent.tsv", "--columns", "id,parents"];
    let unsplit = "cat\tedge\tpet|mammal\nmammal\tedge\tanimal";
    assert_prints(&arguments, unsplit, "--split '|'");
    assert_prints(&[&arguments[..], &["--no-split"]].concat(), unsplit, "");
    let split = "cat\tedge\tpet\ncat\tedge\tmammal\nmammal\tedge\tanimal";
    assert_prints(&[&arguments[..], &["--split", "|"]].concat(), split, "");
}

#[test]
fn cells_in_angle_brackets_are_found_as_typed() {
    let query = "<http://example.org/a> <http://example.org/p> ?x";
    assert_prints(&["query", "brackets.tsv", query], "<http://example.org/b>", "");
}
