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
    assert_prints(&["export", "ldbc.csv"], "1\tedge\t2\n2\tedge\t3", "");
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

#[test]
fn what_is_denied_or_conditional_is_no_edge() {
    let no_fact = "are left out (1 in all)";
    assert_prints(&["query", "gci.obo", "BAKE:3 is_a+ ?x"], "BAKE:1", no_fact);
    assert_prints(&["query", "none-only.obo", "?x has_part BAKE:4"], "BAKE:6", "(2 in all)");
    let picked = ["--columns", "3,4,5", "--split", "|", "--skip-invalid"];
    let query = [&["query", "negated.gaf", "?g involved_in PROC:1"][..], &picked].concat();
    assert_prints(&query, "abc", no_fact);
    assert_prints(&[&query[..], &["--format", "tsv"]].concat(), "abc", no_fact);
    assert_prints(&["export", "negated.gaf"], "DB:G1\tinvolved_in\tPROC:1", no_fact);
    assert_prints(&["query", "negated.tsv", "?d has_phenotype P:1"], "D:1", "negated.tsv:3: rows that say");
}

#[test]
fn obo_lines_may_go_on() {
    assert_prints(&["export", "continued.obo"], "BAKE:1\tname\tsour dough", "");
}

#[test]
fn an_obo_id_and_its_iri_are_one_node() {
    assert_prints(&["query", "ids", "?who uses/is_a* TOOL:1"], "plumber", "");
    let ancestors = k2path(&["query", "ids/onto.json", "TOOL:3 is_a+ ?x"]).out;
    assert_eq!(ancestors.len(), 2);
    assert_eq!(k2path(&["query", "ids", "TOOL:3 is_a+ ?x"]).out, ancestors);
}

#[test]
fn an_intersection_gives_its_genus_and_a_value_its_edge() {
    let query = |query| ["query", "genus.ttl", "--owl-edges", query];
    assert_prints(&query("?x rdfs:subClassOf+ :Vehicle"), "<http://t/Bike>\n<http://t/Tandem>", "");
    assert_prints(&query("?x :madeBy ?y"), "<http://t/Bike>\t<http://t/acme>", "");
}

#[test]
fn columns_take_the_roles_that_a_person_would_give_them() {
    assert_prints(&["query", "provenance.csv", "kiln makes+ ?x"], "brick\nwall", "");
    assert_prints(&["export", "gephi.csv"], "ann\tedge\tbo\nbo\tedge\tcy", "");
    assert_prints(&["export", "r-table.txt"], "a\tedge\tb\nb\tedge\tc", "");
    assert_prints(&["export", "kgx"], "G:1\tinteracts\tG:2", "");
    let nodes = "id\tcategory\tdescription\tname\nG:1\tGene\tone\tabc\nG:2\tGene\ttwo\tdef";
    assert_prints(&["export", "kgx", "--table", "nodes"], nodes, "");
}

#[test]
fn text_that_may_be_a_number_or_no_value_is_doubted() {
    let floats = ["query", "float-ids.csv", "4 _+ ?x"];
    assert_prints(&floats, "3.0", "--types COLUMN=integer");
    assert_prints(&[&floats[..], &["--types", "parent=integer"]].concat(), "3\n2\n1", "");
    let joined = ["query", "null.csv", "a (_|^_)+ c"];
    assert_prints(&joined, "true", "--null NA");
    assert_prints(&[&joined[..], &["--null", ""]].concat(), "true", "");
    assert_prints(&[&joined[..], &["--null", "NA"]].concat(), "false", "gives no edge (2 in all)");
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_is_read_as_pandas_reads_it() {
    assert_prints(
        &["export", "hive"],
        "bolt\tmade_by\tforge\nbolt\tpart_of\twheel\nwheel\tpart_of\tbike\nbike\tsold_by\tshop",
        "",
    );
    assert_prints(&["query", "spark", "a _+ ?x"], "b", "");
    assert_prints(&["query", "float-ids.parquet", "4 _+ ?x"], "3\n2\n1", "");
    assert_prints(&["export", "decimal-ids.parquet"], "1\tedge\t2\n2\tedge\t3", "");
    assert_prints(&["export", "nested.parquet", "--columns", "1,2,3"], "tom\tis_a\tcat\ntom\teats\tfish", "");
}

#[cfg(feature = "parquet")]
#[test]
fn a_parquet_export_says_when_it_leaves_out_the_properties_of_nodes() {
    let notes = |graph: &str, flags: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_k2path"));
        command.args(["export", graph, "--output-format", "parquet"]).args(flags);
        let output = command.current_dir("tests/data/cases").output().unwrap();
        assert!(output.status.success() && output.stdout.starts_with(b"PAR1"));
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(notes("kgx", &[]).contains("`--table nodes`"));
    assert_eq!(notes("kgx", &["--table", "edges"]), "");
    assert_eq!(notes("gephi.csv", &[]), "");
}

#[test]
fn index_says_what_it_understood_and_what_it_removed() {
    let folder = tempfile::tempdir().unwrap();
    let index = folder.path().join("graph.k2p").display().to_string();
    let understood = "provenance.csv: subject \"from\", label \"type\", object \"to\"; properties source; \
        first edge \"kiln\" \"makes\" \"brick\"\n";
    assert_eq!(
        k2path(&["index", "provenance.csv", "gephi.csv", "-o", &index]).notes.split_inclusive('\n').next(),
        Some(understood)
    );
    let update = ["index", &index, "kgx", "--remove", "gephi.csv", "--remove", "ids/uses.tsv", "-o", &index];
    assert_prints(&update, "", "removed 2 edges; 1 was not there");
    assert_prints(&["export", &index], "kiln\tmakes\tbrick\nbrick\tmakes\twall\nG:1\tinteracts\tG:2", "");
}
