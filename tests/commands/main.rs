//! The commands that answer path queries, as a script sees them.
#![cfg(all(feature = "cli", unix))]

mod folder;
mod paths;
mod properties;
mod words;

use std::{
    fs,
    io::{BufRead, BufReader},
    process::Stdio,
};

use serde_json::{Value, json};

use crate::folder::{Folder, Ran};

const CITY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/new-york.tsv");

#[test]
fn the_readmes_commands_print_what_it_shows() {
    let folder = Folder::with(&[]);
    std::os::unix::fs::symlink(
        concat!(env!("CARGO_MANIFEST_DIR"), "/examples"),
        folder.0.path().join("examples"),
    )
    .unwrap();
    let blocks = include_str!("../../README.md")
        .split("```console\n")
        .skip(1)
        .map(|block| block.split("```").next().unwrap());
    let sessions: Vec<_> = blocks.flat_map(|block| block.split("$ ").skip(1)).collect();
    assert!(sessions.len() >= 4);
    for session in sessions {
        let (command, shown) = session.split_once('\n').unwrap();
        let ran = folder.run_program("sh", &["-c", &command.replace("cargo run --release -q --", "k2path")]);
        assert_eq!(
            ran.sorted(),
            Ran { code: 0, out: shown.to_owned(), err: String::new() }.sorted(),
            "{command}"
        );
    }
}

#[test]
fn columns_follow_the_variables() {
    let folder = Folder::with(&[("g.tsv", b"a\tp\tb\nb\tp\tb\n")]);
    for (query, flags, lines) in [
        ("?x p ?y", &[][..], &["a\tb", "b\tb"][..]),
        ("?x p+ ?x", &[], &["b"]),
        ("?x p a", &[], &[]),
        ("a p b", &[], &["true"]),
        ("b p a", &[], &["false"]),
        ("a p b", &["--count"], &["1"]),
        ("b p a", &["--count"], &["0"]),
        ("?x p* ?y", &["--count", "--limit", "2"], &["2"]),
        ("?x p* ?y", &["--count", "--backend", "csr", "--threads", "3", "--cache", "0"], &["3"]),
        ("?x p* ?y", &["--count", "--strategy", "blocks", "--spawn-depth", "0"], &["3"]),
    ] {
        assert_eq!(
            folder.run(&[&["query", "g.tsv", query], flags].concat()).sorted(),
            lines,
            "{query} {flags:?}"
        );
    }
}

#[test]
fn faults_have_their_exit_codes_and_say_what_to_do() {
    let folder = Folder::with(&[
        ("bad.queries", b"?x O ?y\n?x O/ ?y\n"),
        ("names", b"50 St\n"),
        ("latin", b"ok\ncaf\xe9\n"),
    ]);
    for (arguments, code, words) in [
        (&["query", CITY][..], 2, "<QUERY>"),
        (&["query", CITY, "?x O ?y", "--threads", "0"], 2, "from 1 to 4096"),
        (&["query", CITY, "?x O ?y", "--memory-limit", "lots"], 2, "512M"),
        (&["query", CITY, "<50 St> O ?y", "--from", "names"], 2, "needs a variable"),
        (&["path", CITY, "?x O ?y"], 2, "constant"),
        (
            &["query", CITY, "?x (O ?y"],
            1,
            "column 7: expected `)`, `/` or `|`, found `?y`\n  ?x (O ?y\n        ^",
        ),
        (&["query", "missing.k2p", "?x O ?y"], 1, "missing.k2p"),
        (&["query", CITY, "?x O ?y", "--to", "latin"], 1, "latin:2: this is not UTF-8"),
        (
            &["query", CITY, "?x O+ ?y", "--memory-limit", "100"],
            1,
            "memory limit of 100 B is not enough; raise --memory-limit",
        ),
        (&["query", CITY, "?x O ?y", "--trace", "names"], 1, "not a trace"),
        (&["bench", CITY, "bad.queries"], 1, "bad.queries:2: syntax error at column 7"),
        (
            &["query", CITY, "<Central park> wlak ?y"],
            0,
            "no node `Central park`; did you mean `Central Park`?",
        ),
        (&["query", CITY, "?x walks ?y"], 0, "no label `walks`; did you mean `walk`?"),
    ] {
        let ran = folder.run(arguments);
        assert!(
            ran.code == code && ran.err.contains(words) && ran.out.is_empty(),
            "{arguments:?}: {} {}",
            ran.code,
            ran.err
        );
    }
}

#[test]
fn sets_of_names_are_read_as_people_save_them() {
    let utf16: Vec<u8> = "\u{feff}Times Sq-42 St\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = Folder::with(&[
        ("from", b"\xef\xbb\xbf# stations\r\n <50 St> \r\n\r\n34 St-Herald Sq\r\nNowhere\r\n"),
        ("to", &utf16),
    ]);
    let ran = folder.run(&["query", CITY, "?x O|R ?y", "--from", "from", "--to", "to"]);
    assert_eq!(ran.sorted(), ["34 St-Herald Sq\tTimes Sq-42 St", "50 St\tTimes Sq-42 St"]);
    assert_eq!(ran.err, "warning: from:5: the graph has no node `Nowhere`\n");
}

#[test]
fn bench_prints_line_answers_and_seconds() {
    let folder = Folder::with(&[("q", b"# city\n\nPREFIX w: <wa>\n?x w:lk ?y\t# 8\n<50 St> O+ <50 St>\n")]);
    let ran = folder.run(&["bench", CITY, "q", "--repeat", "2"]);
    let rows: Vec<Vec<_>> = ran.sorted().iter().map(|line| line.split('\t').collect()).collect();
    assert!(rows.iter().map(|row| (row[0], row[1])).eq([("4", "8"), ("5", "1")]));
    assert!(rows.iter().all(|row| row[2].parse::<f64>().unwrap() > 0.0));
}

#[test]
fn names_stay_text_in_paths_and_plans() {
    let folder = Folder::with(&[(
        "g.nt",
        b"<x:a> <x:p&q> \"say \\\"hi\\\"\\n\" .\n<x:b> <x:p&q> \"say \\\"hi\\\"\\n\" .\n",
    )]);
    let (query, literal) = ("<x:a> <x:p&q>/^<x:p&q> <x:b>", r#""say \"hi\"\n""#);
    assert_eq!(
        folder.run(&["path", "g.nt", query]).out,
        format!("<x:a>\t<x:p&q>\t{literal}\t^<x:p&q>\t<x:b>\n")
    );
    let path: Value = serde_json::from_str(&folder.run(&["path", "g.nt", query, "--json"]).out).unwrap();
    assert_eq!((&path["length"], &path["target"]), (&json!(2), &json!("<x:b>")));
    assert_eq!(
        path["steps"][1],
        json!({"from": literal, "label": "<x:p&q>", "inverse": true, "to": "<x:b>"})
    );
    let dot = folder.run(&["path", "g.nt", query, "--dot"]).out;
    assert!(dot.contains(r#"[label="\"say \\\"hi\\\"\\n\""]"#) && dot.matches(" -> ").count() == 2, "{dot}");
    assert_eq!(folder.run(&["path", "g.nt", query, "--max-length", "1"]).sorted(), [""; 0]);
    assert!(folder.run(&["explain", "g.nt", "?x <x:p&q>+ ?y", "--dot"]).out.contains("<x:p&amp;q>\\nstored"));
    assert!(
        folder
            .run(&["explain", "g.nt", "?x <x:p&q>/^<x:p&q> ?y", "--analyze"])
            .out
            .contains("actual 4 cells")
    );
}

#[test]
fn a_trace_has_the_phases_flows_and_counters() {
    let edges: String = (1..40_000).map(|node| format!("n{node}\tp\tn{}\n", node / 2)).collect();
    let folder = Folder::with(&[("tree.tsv", edges.as_bytes())]);
    folder
        .run(&[
            "query",
            "tree.tsv",
            "?x (p/p)+ ?y",
            "--count",
            "--strategy",
            "blocks",
            "--threads",
            "8",
            "--trace",
            "t.json",
        ])
        .sorted();
    let trace: Value = serde_json::from_slice(&fs::read(folder.0.path().join("t.json")).unwrap()).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let count = |phase: &str, name: &str| {
        events.iter().filter(|event| event["ph"] == phase && event["name"] == name).count()
    };
    for (phase, name) in [
        ("X", "closure A′"),
        ("X", "closure A″"),
        ("X", "sub-product"),
        ("X", "sub-products and sum"),
        ("C", "ready tasks"),
        ("C", "memory (bytes)"),
    ] {
        assert!(count(phase, name) > 0, "{name}");
    }
    let dependencies: usize =
        events.iter().filter_map(|event| event["args"]["after"].as_array()).map(Vec::len).sum();
    assert_eq!([count("s", "needs"), count("f", "needs")], [dependencies; 2]);
}

#[test]
fn endless_output_stops_for_a_closed_pipe_a_timeout_and_an_interrupt() {
    let folder = Folder::with_cycle(100_000);
    let query = ["query", "cycle.tsv", "?x p+ ?y"];
    for interrupt in [false, true] {
        let mut child =
            folder.command("k2path", &query).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(lines.next().unwrap().unwrap().contains('\t'));
        if interrupt {
            folder.run_program("sh", &["-c", &format!("kill -INT {}", child.id())]);
            lines.for_each(drop);
        } else {
            drop(lines);
        }
        let output = child.wait_with_output().unwrap();
        let expected: (_, &[u8]) = if interrupt { (1, b"error: cancelled\n") } else { (0, b"") };
        assert_eq!((output.status.code().unwrap(), &output.stderr[..]), expected);
    }
    let timed = folder
        .command("k2path", &[&query[..], &["--timeout", "0.2"]].concat())
        .stdout(Stdio::null())
        .output()
        .unwrap();
    assert!(
        timed.status.code() == Some(1)
            && timed.stderr.starts_with(b"error: timed out after 0.2 s; raise --timeout")
    );
}

#[test]
fn every_command_has_an_example_and_completions() {
    let folder = Folder::with(&[]);
    let (help, completions) = (folder.run(&["--help"]).out, folder.run(&["completions", "bash"]).out);
    let commands =
        help.split("Commands:\n").nth(1).unwrap().lines().map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = commands.filter(|&command| command != "help").collect();
    assert!(commands.len() >= 9);
    for command in commands {
        assert!(
            folder
                .run(&[command, "--help"])
                .out
                .split("Example")
                .nth(1)
                .unwrap()
                .contains(&format!("k2path {command}")),
            "{command}"
        );
        assert!(completions.contains(command));
    }
}
