//! The commands `index`, `info`, `verify` and `export`.
#![cfg(all(feature = "cli", unix))]

use std::{
    fs,
    io::{self, Read, Write},
    os::unix::{fs::MetadataExt, process::ExitStatusExt},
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
        assert!(stderr.lines().all(|line| line.contains("; first edge ")), "{script}: {stderr}");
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
    let example = &info["by_label"][0]["example"];
    let edge = [&example["subject"], &info["by_label"][0]["name"], &example["object"]]
        .map(|name| name.as_str().unwrap());
    assert!(shell.run("cat sample.tsv").lines().any(|line| line == edge.join("\t")));
    assert!(
        shell
            .run("k2path info graph.k2p")
            .split("\nexample edges\n")
            .nth(1)
            .unwrap()
            .contains(&edge.join("  "))
    );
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
        ("k2path index sample.tsv -o graph.k2p --prefix ex", 2, "ex=http"),
        ("k2path index sample.tsv -o graph.k2p --prefix 1=x:y", 1, "name of a prefix"),
        ("k2path index sample.tsv -o graph.k2p --prefix ex=relative", 1, "no absolute IRI"),
        ("k2path export sample.tsv --output-format obo", 1, "read, but not written"),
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

#[test]
fn an_interrupt_ends_a_build_that_waits_on_an_idle_pipe() {
    for input in ["-", "/dev/stdin"] {
        let shell = Shell::new();
        let mut command = shell.command(&format!("exec k2path index {input} -o graph.k2p"));
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        // The build has started when this returns, and it takes no further line as a reason to stop.
        pipe.write_all("# a comment\n".repeat(100_000).as_bytes()).unwrap();
        shell.run(&format!("kill -INT {}", child.id()));
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(1), &b"error: cancelled\n"[..]));
    }
}

#[test]
fn an_index_that_is_cut_short_in_use_ends_with_the_cause_and_the_remedy() {
    let shell = Shell::new();
    let edges: String =
        (0..400_000u64).map(|node| format!("{node}\tp{}\t{}\n", node % 9, node * node % 999_983)).collect();
    fs::write(shell.0.path().join("large.tsv"), edges).unwrap();
    shell.run("k2path index large.tsv -o graph.k2p");
    let mut command = shell.command("exec k2path export graph.k2p");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // It now waits for the pipe, with most labels still to read.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    shell.run(": > graph.k2p");
    io::copy(child.stdout.as_mut().unwrap(), &mut io::sink()).unwrap();
    let output = child.wait_with_output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(1) && stderr.contains("overwritten") && stderr.contains("`mv`"),
        "{stderr}"
    );
}

#[test]
fn a_rebuild_follows_links_and_keeps_the_owner_and_the_mode() {
    let shell = Shell::new();
    shell.run("mkdir store; ln -s real.k2p store/next; ln -s store/next graph.k2p; k2path index sample.tsv -o graph.k2p");
    let real = shell.0.path().join("store/real.k2p");
    // Only root can give it away. For others, the owner to keep is themselves.
    let _ = std::os::unix::fs::chown(&real, Some(1234), Some(5678));
    shell.run("chmod 640 store/real.k2p");
    let before = fs::metadata(&real).unwrap();
    shell.run("k2path index sample.trig -o graph.k2p && test -L graph.k2p");
    let after = fs::metadata(&real).unwrap();
    assert_eq!((after.uid(), after.gid(), after.mode()), (before.uid(), before.gid(), before.mode()));
    assert_ne!(after.len(), before.len());
}

#[test]
fn flags_for_source_files_get_a_warning_with_an_index() {
    let shell = Shell::with_old_index();
    for script in ["k2path info graph.k2p", "k2path info - < graph.k2p", "k2path index graph.k2p -o new.k2p"]
    {
        let stderr = shell.output(&format!("{script} --columns 1,2 --lenient"), 0).1;
        assert!(stderr.contains("--lenient, --columns: no effect on an index"), "{script}: {stderr}");
    }
    shell.run("k2path index graph.k2p sample.tsv -o new.k2p --no-header; k2path export graph.k2p --lenient");
}

#[test]
fn given_prefixes_are_stored_before_those_of_the_files() {
    let shell = Shell::new();
    shell.run("echo '@prefix e: <y:> . <x:a> <x:p> e:b .' | k2path index - -o g.k2p --prefix e=x: --prefix 'f:=<y:>'");
    assert_eq!(shell.run("k2path query g.k2p 'e:a e:p f:b'"), "true\n");
}
