//! The commands `index`, `info`, `verify` and `export`.
#![cfg(all(feature = "cli", unix))]

use std::{
    fs,
    io::Write,
    os::unix::process::ExitStatusExt,
    process::{Command, Output, Stdio},
};

use tempfile::TempDir;

/// A folder in which shell commands run, with `k2path` among them.
struct Shell(TempDir);

impl Shell {
    fn new() -> Self {
        let shell = Self(tempfile::tempdir().unwrap());
        for name in ["sample.tsv", "sample.trig"] {
            fs::copy(format!("tests/data/{name}"), shell.0.path().join(name)).unwrap();
        }
        shell
    }

    fn command(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.arg("-c").arg(script.replace("k2path ", "\"$0\" ")).arg(env!("CARGO_BIN_EXE_k2path"));
        command.current_dir(self.0.path());
        command
    }

    #[track_caller]
    fn output(&self, script: &str, code: i32) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(script).output().unwrap();
        let (stdout, stderr) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert_eq!(status.code(), Some(code), "{script}: {stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn run(&self, script: &str) -> String {
        let (stdout, stderr) = self.output(script, 0);
        assert_eq!(stderr, "", "{script}");
        stdout
    }

    fn hidden_files(&self) -> usize {
        let names = fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().file_name());
        names.filter(|name| name.as_encoded_bytes().starts_with(b".")).count()
    }

    /// Makes `graph.k2p`, a copy of it, and an edge list whose index is far larger.
    fn with_old_index() -> Self {
        let shell = Self::new();
        fs::write(shell.0.path().join("large.tsv"), large_edge_list()).unwrap();
        shell.run("k2path index sample.tsv -o graph.k2p && cp graph.k2p old");
        shell
    }
}

fn large_edge_list() -> String {
    (0..40_000u64).map(|node| format!("{node}\tp\t{}\n", node * node % 99_991)).collect()
}

#[test]
fn an_index_is_built_inspected_and_exported() {
    let shell = Shell::new();
    shell.run("k2path index - -o graph.k2p < sample.tsv");
    assert_eq!(shell.run("k2path verify graph.k2p"), "graph.k2p: ok\n");
    assert_eq!(shell.run("k2path export graph.k2p | sort"), shell.run("sort sample.tsv"));
    assert!(shell.run("cat graph.k2p | k2path info -").contains("edges       259"));

    shell.run("k2path index graph.k2p sample.trig -o graph.k2p");
    let info: serde_json::Value = serde_json::from_str(&shell.run("k2path info graph.k2p --json")).unwrap();
    let number = |key: &str| info[key].as_u64().unwrap();
    assert_eq!([number("nodes"), number("edges"), number("labels")], [51, 272, 11]);
    assert_eq!(number("file_bytes"), fs::metadata(shell.0.path().join("graph.k2p")).unwrap().len());
    assert!(number("matrix_bytes") > 0 && number("dictionary_bytes") > 0);
    let zoo = shell.run("k2path export graph.k2p --graph http://example.org/zoo --output-format ntriples");
    assert_eq!(zoo.lines().count(), 4);
}

#[test]
fn each_failure_has_its_exit_code_and_says_what_to_do() {
    let shell = Shell::new();
    for (script, code, expected) in [
        ("k2path index missing.tsv -o graph.k2p", 1, "cannot read missing.tsv"),
        ("k2path info missing.k2p", 1, "check the path"),
        ("k2path bench sample.tsv missing.txt", 1, "check the path"),
        ("k2path index sample.tsv -o missing/graph.k2p", 1, "cannot write missing/graph.k2p"),
        ("k2path index sample.tsv -o sample.trig", 1, "is not an index"),
        ("k2path index - - -o graph.k2p", 2, "only once"),
        ("k2path info sample.tsv --columns 1", 2, "two or three columns"),
        ("k2path info sample.tsv --format xls", 2, "use one of tsv"),
        ("k2path info sample.tsv --encoding klingon", 1, "windows-1252"),
        ("k2path info sample.trig --graph nowhere", 1, "`k2path info` lists"),
        ("k2path verify sample.tsv", 1, "not a k2path index"),
        ("k2path export sample.tsv --output-format turtle", 1, "use tsv"),
        ("echo broken | cat sample.tsv - | k2path info -", 1, "standard input:260:"),
        ("echo broken | cat sample.tsv - | k2path info - --skip-invalid", 0, "skipped 1 malformed line"),
    ] {
        let stderr = shell.output(script, code).1;
        assert!(stderr.contains(expected), "{script}: {stderr}");
    }
}

#[test]
fn a_kill_during_writing_leaves_the_old_index_whole() {
    let shell = Shell::with_old_index();
    // The system kills a process at the very write that goes past this size.
    let killed = shell
        .command("ulimit -c 0; ulimit -f 64; exec k2path index large.tsv -o graph.k2p")
        .status()
        .unwrap();
    assert!(killed.signal().is_some(), "{killed}");
    assert_eq!(shell.hidden_files(), 1);
    shell.run("cmp graph.k2p old");

    shell.run("k2path index large.tsv -o graph.k2p && k2path verify graph.k2p");
    assert_eq!(shell.hidden_files(), 0, "the next build removes what the killed one left");
}

#[test]
fn a_full_disk_leaves_the_old_index_and_nothing_else() {
    let shell = Shell::with_old_index();
    let stderr = shell.output("trap '' XFSZ; ulimit -f 64; k2path index large.tsv -o graph.k2p", 1).1;
    assert!(stderr.contains("cannot write graph.k2p"), "{stderr}");
    shell.run("cmp graph.k2p old");
    assert_eq!(shell.hidden_files(), 0);
}

#[test]
fn an_interrupt_leaves_the_old_index_and_nothing_else() {
    let shell = Shell::with_old_index();
    let mut command = shell.command("exec k2path index - -o graph.k2p");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so the build has started when the write returns.
    child.stdin.as_mut().unwrap().write_all(large_edge_list().as_bytes()).unwrap();
    shell.run(&format!("kill -INT {}", child.id()));
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(1), &b"error: cancelled\n"[..]));
    shell.run("cmp graph.k2p old");
    assert_eq!(shell.hidden_files(), 0);
}
