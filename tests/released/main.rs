//! What the first release offered still works, and `second` checks the same of the second. The other files are
//! as they were then, or are what that release printed, and are never edited.
#![cfg(all(feature = "cli", feature = "sparql", unix))]

mod api;
mod second;

use std::{
    env, fs,
    path::Path,
    process::{Command, Output},
};

fn binaries() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_k2path")).parent().unwrap()
}

/// Standard output, and the exit code unless that is 0.
fn shown(output: &Output) -> String {
    let code = output.status.code().filter(|&code| code != 0).map(|code| format!("[exit {code}]\n"));
    assert!(output.status.code().is_some(), "{output:?}");
    format!("{}{}", String::from_utf8_lossy(&output.stdout), code.unwrap_or_default())
}

#[test]
fn the_commands_print_what_they_printed() {
    replay("files", include_str!("transcript.txt"));
}

/// Runs each command of a transcript in a copy of a folder, and compares what it prints.
fn replay(files: &str, transcript: &str) {
    let folder = tempfile::tempdir().unwrap();
    for file in fs::read_dir(format!("{}/tests/released/{files}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
        let file = file.unwrap();
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    let path = format!("{}:{}", binaries().display(), env::var("PATH").unwrap());
    let transcript = format!("\n{transcript}");
    let mut differences = Vec::new();
    for entry in transcript.split("\n$ ").skip(1) {
        let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
        let mut shell = Command::new("sh");
        shell.args(["-c", command]).current_dir(&folder).env("PATH", &path).env("LC_ALL", "C");
        let found = shown(&shell.output().unwrap());
        if found.trim_end_matches('\n') != expected.trim_end_matches('\n') {
            differences.push(format!("$ {command}\n{found}-- but it was --\n{expected}"));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n\n"));
}

/// A drawing names its nodes by their ids. The transcript masks those, as a new index has its own.
#[test]
fn an_index_of_the_first_release_keeps_its_ids() {
    let index = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/files/version-1.k2p");
    let arguments = ["path", index, "ex:lion ex:partOf+ ex:mammals", "--dot"];
    let output = Command::new(env!("CARGO_BIN_EXE_k2path")).args(arguments).output().unwrap();
    assert_eq!(shown(&output), include_str!("version-1.dot"));
}

fn example(name: &str) -> Vec<String> {
    let program = binaries().join(format!("examples/released-{name}"));
    let output =
        Command::new(program).output().expect("plain `cargo test`, or `cargo build --examples`, builds it");
    assert!(output.status.success(), "{output:?}");
    let mut lines: Vec<_> = shown(&output).lines().map(str::to_owned).collect();
    lines.sort();
    lines
}

#[test]
fn the_examples_print_what_they_printed() {
    assert_eq!(example("algebra"), ["ancestor has 3 pairs, and differs from parent+ in 0"]);
    assert_eq!(
        example("query"),
        ["Central Park is 4 edges away", "Empire State is 5 edges away", "Times Square is 4 edges away",]
    );
    let concurrent = example("concurrent");
    assert_eq!(
        concurrent[..3],
        ["?x next{3} n7: 1 answers", "n199990 next+ ?y: 10 answers", "n5 next+ n5000: 1 answers"]
    );
    assert!(concurrent[3].starts_with("the huge query"));
    assert!(example("tracing").iter().any(|line| line.contains("traceEvents")));
}
