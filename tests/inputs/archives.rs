//! Directories, zip, tar and xz. The archives are made by the system's own tools.
#![cfg(unix)]

use std::{fs, path::Path, process::Command};

use k2path::{Error, GraphBuilder};
use tempfile::TempDir;

use crate::support::{assert_refused, edges, input, lines, refusal, warnings};

const EDGES: &str = "_:f1_b <x:p> <x:a> .\n_:f2_b <x:p> <x:b> .\n";

fn run(folder: &Path, script: &str) {
    let status = Command::new("sh").args(["-ec", script]).current_dir(folder).status().unwrap();
    assert!(status.success(), "{script}");
}

/// Has `data`, with two graphs among other files.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let script = "mkdir -p data/deep data/.git data/__MACOSX; cd data
        echo '_:b <x:p> <x:a> .' > a.nt; echo '_:b <x:p> <x:b> .' | gzip > deep/b.ttl.gz
        echo 'Read, me' > README.txt; echo 'a,b' > notes.md; echo 'a,b' > .git/c.csv; echo 'a,b' > __MACOSX/d.csv
        echo '<catalog xmlns=\"x:y\"/>' > z-catalog.xml; ln -s .. deep/up";
    run(folder.path(), script);
    folder
}

#[test]
fn a_directory_and_its_archives_give_the_same_graph() {
    let folder = folder();
    let files = "data/a.nt data/deep/b.ttl.gz data/README.txt data/notes.md data/.git data/__MACOSX data/z-catalog.xml";
    let script = format!(
        "tar cf d.tar {files}; gzip < d.tar > d.tgz; xz < d.tar > d.tar.xz
         python3 -m zipfile -c d.zip d.tar; cd data; rm deep/up; python3 -m zipfile -c ../flat.zip *; ln -s .. deep/up"
    );
    run(folder.path(), &script);
    for name in ["data", "d.tar", "d.tgz", "d.tar.xz", "d.zip", "flat.zip"] {
        let path = folder.path().join(name);
        assert_eq!(edges(GraphBuilder::new().input(&path)), lines(EDGES), "{name}");
        let notes = warnings(GraphBuilder::new().input(&path));
        assert!(
            ["README.txt", "notes.md", "z-catalog.xml: left out"].iter().all(|name| notes.contains(name)),
            "{notes}"
        );
        assert!(!notes.contains(".csv"), "{notes}");
        if path.is_file() {
            assert_eq!(edges(input("piped", fs::read(path).unwrap())), lines(EDGES), "{name}");
        }
    }
}

#[test]
fn a_directory_is_read_without_its_index_and_may_be_narrowed_to_a_format() {
    let folder = folder();
    let data = folder.path().join("data");
    input("old", "stale\tp\tedge").write(data.join("graph.k2p")).unwrap();
    assert_eq!(edges(GraphBuilder::new().input(&data)), lines(EDGES));
    assert_eq!(
        edges(GraphBuilder::new().input(&data).format(k2path::Format::Turtle)),
        lines("_:b <x:p> <x:b> .")
    );
    assert_refused(GraphBuilder::new().input(&data).format(k2path::Format::Obo), &["no file in it", "a.nt"]);
}

#[test]
fn large_members_are_read_whole_by_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    for (part, extension) in ["ttl", "nt", "ttl", "nq"].into_iter().enumerate() {
        let text: String =
            (0..20_000).map(|node| format!("<x:{part}-{node}> <x:p> <x:{node}> .\n")).collect();
        fs::write(folder.path().join(format!("part{part}.{extension}")), text).unwrap();
    }
    run(
        folder.path(),
        "tar cf all.tar part*; python3 -m zipfile -c all.zip part*; echo bad >> part2.ttl; tar cf bad.tar part*",
    );
    for threads in [1, 3] {
        let archive = |name: &str| GraphBuilder::new().input(folder.path().join(name)).threads(threads);
        assert_eq!(archive("all.tar").build().unwrap().edge_count(), 80_000);
        assert_eq!(archive("all.zip").build().unwrap().edge_count(), 80_000);
        assert_refused(archive("bad.tar"), &["bad.tar/part2.ttl:20001:"]);
    }
}

#[test]
fn a_damaged_archive_is_an_error_even_when_skipping() {
    let folder = tempfile::tempdir().unwrap();
    let script = "seq 3000 | sed 's/$/,p,object/' > e.csv; tar cf e.tar e.csv; xz -k e.csv
        python3 -c 'import zipfile; zipfile.ZipFile(\"e.zip\", \"w\").write(\"e.csv\")'";
    run(folder.path(), script);
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    for name in ["e.tar", "e.csv.xz", "e.zip"] {
        let bytes = read(name);
        assert_eq!(input(name, &bytes).build().unwrap().edge_count(), 3000);
        let cut = input(name, &bytes[..bytes.len() / 2]).skip_invalid(true).build();
        assert!(matches!(cut, Err(Error::Io { .. } | Error::Input { .. })), "{name}: {cut:?}");
    }
    let mut changed = read("e.zip");
    let letter = changed.windows(6).position(|word| word == b"object").unwrap();
    changed[letter] = b'x';
    assert!(refusal(input("e.zip", changed)).contains("checksum"));
}

#[test]
fn a_replaced_member_is_not_read_twice() {
    let folder = tempfile::tempdir().unwrap();
    let script = "echo a,p,old > e.csv; tar cf e.tar e.csv; echo a,p,new > e.csv; tar rf e.tar e.csv
        python3 -W ignore -c 'import zipfile
with zipfile.ZipFile(\"e.zip\", \"w\") as z: z.writestr(\"e.csv\", \"a,p,old\"); z.writestr(\"e.csv\", \"a,p,new\")'";
    run(folder.path(), script);
    assert_refused(GraphBuilder::new().input(folder.path().join("e.tar")), &["e.tar/e.csv", "two versions"]);
    assert_eq!(edges(GraphBuilder::new().input(folder.path().join("e.zip"))), lines("a\tp\tnew"));
}
