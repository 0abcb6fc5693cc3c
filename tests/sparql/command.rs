//! `k2path sparql`.

use std::{fs, process::Command};

/// The exit code, the output and the messages of a run on a small dataset.
fn sparql(arguments: &[&str]) -> (Option<i32>, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data.trig"), "PREFIX : <e:> :a :p :b . :g { :b :p :c }").unwrap();
    fs::write(folder.path().join("query.rq"), "\u{feff}# all\r\nSELECT ?y { :a :p+ ?y } ORDER BY ?y")
        .unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_k2path"));
    let output = command.current_dir(&folder).args(["sparql", "data.trig"]).args(arguments).output().unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn it_prints_each_form_and_format() {
    for (arguments, expected) in [
        (&["--file", "query.rq"][..], "?y\n<e:b>\n"),
        (&["--file", "query.rq", "--union-default-graph", "--results", "csv"], "y\r\ne:b\r\ne:c\r\n"),
        (&["SELECT ?y { ?x :p ?y }", "--graph", "e:g"], "?y\n<e:c>\n"),
        (&["ASK { :a :p :b }"], "true\n"),
        (&["ASK { :a :p :c }", "--results", "json"], "{\"head\":{},\"boolean\":false}\n"),
        (&["SELECT ('=1' AS ?v) {}", "--results", "csv"], "v\r\n'=1\r\n"),
        (&["SELECT ('=1' AS ?v) {}", "--results", "csv", "--exact-csv"], "v\r\n=1\r\n"),
        (
            &["SELECT * { ?x :p ?y }", "--explain"],
            "select ?x ?y\n  join\n    1. ?x <e:p> ?y  [estimate 1.00]\n",
        ),
        (&["DESCRIBE :a"], "<e:a> <e:p> <e:b> .\n"),
    ] {
        assert_eq!(sparql(arguments), (Some(0), expected.into(), String::new()), "{arguments:?}");
    }
}

#[test]
fn it_says_what_to_do_about_an_error() {
    for (arguments, code, advice) in [
        (&[][..], 2, "required"),
        (&["query.rq"], 2, "write --file"),
        (&["DESCRIBE :a", "--results", "csv"], 2, "ntriples"),
        (&["ASK {}", "--results", "json", "--exact-csv"], 2, "--results csv"),
        (&["SELECT * {"], 1, "line 1, column 11"),
        (&["CLEAR ALL"], 1, "read-only"),
        (&["--file", "query.rq", "--timeout", "1e-9"], 1, "raise --timeout"),
    ] {
        let (found, output, message) = sparql(arguments);
        assert_eq!((found, &*output), (Some(code), ""), "{arguments:?}");
        assert!(message.contains(advice), "{message}");
    }
}

#[test]
fn it_warns_and_still_answers() {
    let (code, output, message) = sparql(&["SELECT ?z { ?x :pp ?y }"]);
    assert_eq!((code, &*output), (Some(0), "?z\n"));
    assert!(message.contains("warning: the graph has no label `<e:pp>`"), "{message}");
    assert!(message.contains("warning: ?z is selected"), "{message}");
}
