//! Properties in the command's results and warnings.

use crate::folder::{Folder, Ran};

const PAYMENTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/payments");

fn on_payments(command: &str, rest: &[&str]) -> Ran {
    Folder::with(&[]).run(&[&[command, PAYMENTS], rest].concat())
}

#[test]
fn answers_show_typed_values() {
    let shown = |format| {
        on_payments("query", &["23 transfer ?x", "--show", "risk,blocked,name", "--results", format])
    };
    assert_eq!(
        shown("csv").sorted(),
        ["31,0.94,false,Cedar Trust", "42,,false,Damson Inc", "x,x_risk,x_blocked,x_name"]
    );
    assert!(
        shown("json").out.contains(r#"{"x":"42","x_risk":null,"x_blocked":false,"x_name":"Damson Inc"}"#)
    );
    for (name, cause) in [("rsik", "did you mean `risk`?"), ("amount", "a property of edges")] {
        let refused = on_payments("query", &["23 transfer ?x", "--show", name]);
        assert!(refused.code == 2 && refused.err.contains(cause), "{}", refused.err);
    }
}

#[test]
fn a_step_shows_the_rows_that_count() {
    let amounts =
        |query, flags: &[&str]| on_payments("path", &[&[query, "--show", "amount"], flags].concat()).out;
    assert_eq!(amounts("17 transfer 23", &[]), "17\ttransfer {amount: 40.00|900.00}\t23\n");
    assert_eq!(amounts("17 transfer{amount > 50} 23", &[]), "17\ttransfer {amount: 900.00}\t23\n");
    assert_eq!(amounts("17 transfer 23", &["--weight", "amount"]), "17\ttransfer {amount: 40.00}\t23\t40\n");
    assert_eq!(
        amounts("17 transfer{time > '2025-06-01'} 23", &["--weight", "amount"]),
        "17\ttransfer {amount: 900.00}\t23\t900\n"
    );
    assert_eq!(
        amounts("17 transfer/^transfer 17", &["--increasing", "time"]),
        "17\ttransfer {amount: 40.00}\t23\t^transfer {amount: 900.00}\t17\n"
    );
    assert!(
        amounts("17 transfer 23", &["--json"]).contains(r#""label":"transfer","edge_amount":[40.00,900.00]"#)
    );
    assert_eq!(amounts("17 transfer{amount < 50} 23", &["--subgraph"]), "17\ttransfer\t40.00\t23\n");
}

#[test]
fn literals_are_shown_in_the_preferred_language() {
    let turtle = b"@prefix : <x:> . :a :knows :b . :b :age 41 ; :called 'Bo'@en, 'Beau'@fr .";
    let folder = Folder::with(&[("people.ttl", turtle)]);
    let shown = |lang| {
        folder.run(&[
            "query",
            "people.ttl",
            ":a :knows/{:age > 40.5} ?x",
            "--show",
            ":age,:called",
            "--lang",
            lang,
        ])
    };
    assert_eq!([shown("en").out, shown("fr").out], ["<x:b>\t\t41\tBo\n", "<x:b>\t\t41\tBeau\n"]);
    let unlike = folder.run(&["query", "people.ttl", "?x {:age > 'old'} ?x"]);
    assert!(unlike.code != 0 && unlike.err.contains("is of type integer"), "{}", unlike.err);
}

#[test]
fn old_and_obsolete_ids_lead_to_the_present_term() {
    let obo =
        b"[Term]\nid: X:1\nname: cell death\nalt_id: X:9\n\n[Term]\nid: X:2\nname: necrosis\nis_a: X:1\n\n\
        [Term]\nid: X:3\nname: obsolete death\nis_obsolete: true\nreplaced_by: X:1\n";
    let folder = Folder::with(&[("x.obo", obo)]);
    assert_eq!(folder.run(&["find", "x.obo", "X:9"]).out, "X:1\tnode\tcell death\tX:9\n");
    for (id, warning) in
        [("X:9", "it is an old id of `X:1` (cell death)"), ("X:3", "replaced by `X:1` (cell death)")]
    {
        let ran = folder.run(&["query", "x.obo", &format!("?x is_a+ {id}")]);
        assert!(ran.code == 0 && ran.err.contains(warning), "{}", ran.err);
    }
    assert!(!folder.run(&["query", "x.obo", "?x is_a+ X:1"]).err.contains("warning"));
}

#[test]
fn a_name_in_a_table_of_nodes_is_a_readable_label() {
    assert_eq!(on_payments("query", &["31 transfer ?x", "--labels"]).out, "56\tElm Holdings\n");
    assert_eq!(on_payments("find", &["cedar"]).out, "31\tnode\tCedar Trust\t\n");
}

#[test]
fn a_check_in_a_build_fails_on_an_unknown_property() {
    let ran = on_payments("query", &["17 transfer{amuont > 5} ?x", "--exit-code"]);
    assert!(ran.code == 1 && ran.err.contains("did you mean `amount`?"), "{}", ran.err);
}

#[test]
fn a_check_in_a_build_fails_on_a_readable_label_in_place_of_its_term() {
    let instruments = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/instruments.obo");
    let ran = Folder::with(&[]).run(&["query", instruments, "?x is_a+ violin", "--exit-code"]);
    assert!(ran.code == 1 && ran.err.contains("did you mean `EX:4`?"), "{}", ran.err);
}

#[test]
fn a_boolean_that_stands_alone_gets_a_warning() {
    let warns = |query| on_payments("query", &[query]).err.contains("false passes too");
    assert!(warns("17 transfer/{NOT blocked} ?x"));
    assert!(!warns("17 transfer/{NOT blocked = true} ?x") && !warns("17 transfer/{risk} ?x"));
}

#[cfg(feature = "sparql")]
#[test]
fn sparql_tells_a_value_from_a_name() {
    let warnings = |pattern| on_payments("sparql", &[&format!("SELECT * {{ {pattern} }}")]).err;
    assert!(!warnings("?x :risk 0.35").contains("warning"));
    assert!(!warnings("?x :transfer/:risk 0.35").contains("warning"));
    assert!(warnings("?x :transfer 23").contains("write <k2path:23>"));
}

#[cfg(feature = "sparql")]
#[test]
fn sparql_reads_properties_as_triples_and_names_as_values() {
    for (pattern, expected) in [
        ("?x :risk ?r FILTER(?r > 0.9)", "31 56"),
        (":17 :transfer+/:country 'KY' . ?x :blocked true", "56"),
        ("?x :transfer/:risk 0.350", "17"),
        ("?x :name ?n FILTER NOT EXISTS { ?x :risk ?r }", "42"),
        ("?x :name ?n OPTIONAL { ?x :risk ?r } FILTER(!BOUND(?r))", "42"),
        (":17 :country/^:country ?x", "17 68"),
        ("VALUES ?c { 'NA' 'DE' } ?x :country ?c", "23 56"),
        ("GRAPH ?g { ?x :risk ?r }", ""),
        ("?x :name ?n FILTER(?x > 50)", "56 68"),
        ("?x :name ?n FILTER(?x = 17 || ?x + 1 = 24 || ?x IN ('31'))", "23"),
        ("?x :transfer ?y FILTER(STRSTARTS(?y, '6'))", "17"),
        ("?x :transfer ?y FILTER(?y < ?x)", "68"),
        ("?x :name ?n FILTER(?x != '42' && ?x NOT IN (42) && ?x = :42)", "42"),
        ("?x :name ?n FILTER(STR(?x) = 'k2path:42' && isIRI(?x) && xsd:integer(?x) = 42)", "42"),
        ("{ SELECT (SUM(?y) AS ?x) { :17 :transfer ?y } }", "91"),
    ] {
        let ran = on_payments("sparql", &[&format!("SELECT DISTINCT ?x {{ {pattern} }}"), "--plain-names"]);
        assert_eq!(ran.sorted().join(" "), format!("{expected} ?x").trim(), "{pattern}");
    }
    // An IRI of RDF beside an edge list keeps the standard's rules.
    let folder = Folder::with(&[("a.tsv", b"n:1\tp\tcell death\n"), ("b.nt", b"<n:2> <n:p> <n:3> .\n")]);
    assert_eq!(folder.run(&["index", "a.tsv", "b.nt", "-o", "both.k2p"]).code, 0);
    let query = "SELECT ?y { ?x ?p ?y FILTER(CONTAINS(?x, 'n:')) }";
    assert_eq!(folder.run(&["sparql", "both.k2p", query, "--plain-names"]).out, "?y\ncell death\n");
}
