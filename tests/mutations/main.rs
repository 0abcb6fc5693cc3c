//! Seeded mutation fuzzers for the readers. `K2PATH_FUZZ_SCALE=1000` runs a thousand times as many cases,
//! and `K2PATH_FUZZ_SEED` sets the seed of the first.

mod checks;
mod targets;

use std::{
    env, fs,
    panic::{AssertUnwindSafe, catch_unwind},
};

use checks::{assert_survives_export, check_outcome, export, number_at, read, reseal, use_all_of};
use fastrand::Rng;
use k2path::{Error, Format, Graph};

fn fuzz(cases: u64, case: impl Fn(&mut Rng) -> bool) {
    let setting = |name, default| env::var(name).map_or(default, |value| value.parse().unwrap());
    let (cases, first) = (cases * setting("K2PATH_FUZZ_SCALE", 1), setting("K2PATH_FUZZ_SEED", 0));
    let run = |&seed: &u64| {
        catch_unwind(AssertUnwindSafe(|| case(&mut Rng::with_seed(seed))))
            .unwrap_or_else(|_| panic!("seed {seed}"))
    };
    let accepted = (first..first + cases).filter(run).count() as u64;
    assert!(accepted > cases / 50, "only {accepted} of {cases} cases got past the first checks");
}

const PIECES: [&str; 36] = [
    "\t", "\t", ",", ";", "\n", "\n", "\r\n", "\r", "\"", "\"", "\"\"", " ", "#", "# ", "\u{feff}", "\u{a0}",
    "\0", "é", "subject", "label", "object", "from", "to", "s", "p", "o", "1", "0.5", "sep=;", "<x:a>",
    "_:b", " .", "{", "[", "@prefix ", "\\",
];

fn mutate(text: &mut Vec<u8>, rng: &mut Rng) {
    for _ in 0..rng.usize(1..5) {
        let start = rng.usize(..=text.len());
        let span = start..text.len().min(start + rng.usize(..12));
        match rng.u8(..8) {
            0 => text.truncate(start),
            1 => text.insert(start, rng.u8(..)),
            2 => _ = text.drain(span),
            3 => {
                let (copy, at) = (text[span].to_vec(), rng.usize(..=text.len()));
                text.splice(at..at, copy);
            }
            _ => _ = text.splice(start..start, rng.choice(PIECES).unwrap().bytes()),
        }
    }
}

#[test]
fn mutated_edge_lists() {
    let seeds = [
        "a\tp\tb\nb\tq\tc\n\"c d\"\tp\ta\n",
        "Title\n\nSource,Label,Target,Weight\r\n\"a,1\",p,\"b\"\"\",1\r\nb,q,\"c\nd\",2\r\n",
        "# from;to\n1;2\n2;3\n",
    ];
    fuzz(1500, |rng| {
        let mut text = rng.choice(seeds).unwrap().as_bytes().to_vec();
        if rng.u8(..10) == 0 {
            text = format!("\u{feff}{}", String::from_utf8_lossy(&text))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect();
        }
        mutate(&mut text, rng);
        let builder = read(text).skip_invalid(rng.bool());
        let builder = match rng.u8(..12) {
            0 => builder.header(rng.bool()),
            1 => builder.quotes(rng.bool()),
            2 => builder.comments(rng.bool()),
            3 => builder.delimiter(rng.choice([' ', ',', '#', '\t', '\0']).unwrap()),
            4 => builder.columns([rng.usize(1..5), rng.usize(1..5)]),
            5 => builder.columns(["target", "label", "source"]),
            6 => builder.encoding(rng.choice(["shift_jis", "utf-16be", "latin1"]).unwrap()),
            _ => builder,
        };
        check_outcome(builder.build())
    });
}

#[test]
fn awkward_names() {
    fuzz(500, |rng| {
        let count = rng.usize(1..4);
        let mut name = || (0..rng.usize(1..3)).map(|_| rng.choice(PIECES).unwrap()).collect::<String>();
        check_outcome(Graph::from_edges((0..count).map(|_| (name(), name(), name()))))
    });
}

#[test]
fn mutated_graph_files() {
    let seed = |number| std::fs::read(format!("tests/data/fuzz/graph_file/seed-{number}")).unwrap();
    let seeds: Vec<_> = (1..=7).map(seed).collect();
    fuzz(400, |rng| {
        let mut text = rng.choice(&seeds).unwrap().clone();
        mutate(&mut text, rng);
        check_outcome(read(text).skip_invalid(rng.bool()).build())
    });
}

#[test]
fn mutated_rdf() {
    let dataset = Graph::open("tests/data/sample.trig").unwrap();
    let seeds =
        [Format::NQuads, Format::TriG, Format::RdfXml, Format::JsonLd].map(|format| export(&dataset, format));
    fuzz(300, |rng| {
        let mut text = rng.choice(&seeds).unwrap().clone();
        mutate(&mut text, rng);
        check_outcome(read(text).skip_invalid(rng.bool()).build())
    });
}

#[test]
fn blank_node_labels_that_only_some_syntaxes_allow_survive_export() {
    let text = r#"{"@id": "_:a:b", "x:p": [{"@id": "_:a-cb:"}, {"@id": "_:a:b:"}]}"#;
    let graph = read(text.into()).build().unwrap();
    assert_eq!(graph.node_count(), 3);
    assert_survives_export(&graph);
}

#[test]
fn the_seeds_and_findings_of_the_guided_fuzzers_pass() {
    for (name, target) in targets::ALL {
        let files: Vec<_> = fs::read_dir(format!("tests/data/fuzz/{name}")).unwrap().collect();
        assert!(!files.is_empty(), "{name}");
        for path in files.into_iter().map(|file| file.unwrap().path()) {
            let bytes = fs::read(&path).unwrap();
            assert!(catch_unwind(|| target(&bytes)).is_ok(), "{}", path.display());
        }
    }
}

/// An allocation that is never touched succeeds on most machines, so the address space is limited.
#[test]
#[cfg(all(feature = "cli", feature = "sparql", target_os = "linux"))]
fn an_index_that_claims_huge_names_reserves_no_room_for_them() {
    let mut bytes = fs::read("tests/data/fuzz/index/huge-total-of-names").unwrap();
    let body = number_at(&bytes, 16);
    reseal(&mut bytes, body);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    for (command, query) in [("query", "?x _* ?y"), ("sparql", "SELECT * { ?s ?p ?o }")] {
        let limited = ["-c", r#"ulimit -v 2000000; exec "$@""#, "sh", env!("CARGO_BIN_EXE_k2path"), command];
        let mut shell = std::process::Command::new("sh");
        let output = shell.args(limited).arg(file.path()).args([query, "--threads", "1"]).output().unwrap();
        assert!(matches!(output.status.code(), Some(0 | 1)), "{output:?}");
    }
}

#[test]
fn mutated_indexes_of_version_1() {
    mutate_index("tests/data/version-1.k2p");
}

#[test]
fn mutated_indexes_of_version_2() {
    mutate_index("tests/data/version-2.k2p");
}

#[test]
fn mutated_indexes_of_version_3() {
    mutate_index("tests/data/version-3.k2p");
}

#[test]
fn mutated_indexes_with_lists_and_properties() {
    let edge =
        |row: u32| format!("n{},p{},n{},{}.5,t{}\n", row % 37, row % 2, row * row % 41, row % 90, row % 7);
    let edges = "source,label,target,w,note\n".to_owned() + &String::from_iter((0..700).map(edge));
    let node =
        |row: u32| format!("n{row},{},2025-01-{:02}\n", ["a", "", "bc"][row as usize % 3], 1 + row % 28);
    let nodes = "id,kind,since\n".to_owned() + &String::from_iter((0..45).map(node));
    let file = tempfile::NamedTempFile::new().unwrap();
    let builder = k2path::GraphBuilder::new().reader("edges.csv", std::io::Cursor::new(edges));
    let builder = builder.reader("nodes.csv", std::io::Cursor::new(nodes)).of_nodes();
    assert_eq!(builder.write(file.path()).unwrap().properties().unwrap().len(), 4);
    mutate_index(file.path().to_str().unwrap());
}

#[test]
fn mutated_tests_in_paths() {
    let seed = |number| fs::read(format!("tests/data/fuzz/tests_in_paths/seed-{number}")).unwrap();
    let seeds: Vec<_> = (1..=3).map(seed).collect();
    assert!(seeds.iter().all(|seed| k2path::Query::parse(str::from_utf8(seed).unwrap()).is_ok()));
    fuzz(500, |rng| {
        let mut text = rng.choice(&seeds).unwrap().clone();
        mutate(&mut text, rng);
        targets::tests_in_paths(&text);
        k2path::Query::parse(&String::from_utf8_lossy(&text)).is_ok()
    });
}

#[test]
fn mutated_lists() {
    assert!(targets::errors_of_changed_lists(&[]).is_empty());
    let is_refused = |&seed: &u64| {
        let mut rng = Rng::with_seed(seed);
        let changes: Vec<u8> = (0..3 * rng.usize(1..3)).map(|_| rng.u8(..)).collect();
        !targets::errors_of_changed_lists(&changes).is_empty()
    };
    // Some bytes are padding.
    assert!((0..200).filter(is_refused).count() > 150);
}

fn mutate_index(example: &str) {
    let whole = fs::read(example).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.k2p");
    let body = number_at(&whole, 16);
    let sections = usize::from(whole[12]);
    fuzz(200, |rng| {
        let mut bytes = whole.clone();
        for _ in 0..rng.usize(1..4) {
            // Small sections get as many changes as large ones.
            let entry = 24 + 24 * rng.usize(..sections);
            let (start, len) = (number_at(&whole, entry + 8), number_at(&whole, entry + 16));
            let at = if len == 0 || rng.u8(..8) == 0 {
                rng.usize(8..entry + 24)
            } else {
                rng.usize(start..start + len)
            };
            match rng.u8(..4) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes[at..body.min(at + rng.usize(1..9))].fill(rng.choice([0, 255]).unwrap()),
                _ => bytes[at] ^= 1 << rng.u8(..8),
            }
        }
        reseal(&mut bytes, body);
        fs::write(&path, bytes).unwrap();
        let errors = use_all_of(&path);
        assert!(
            errors.iter().all(|error| matches!(error, Error::Index { .. } | Error::Unsupported(_))),
            "{errors:?}"
        );
        Graph::open(&path).is_ok()
    });
}

#[test]
fn a_matrix_of_a_graph_that_does_not_exist_is_damage() {
    let mut bytes = fs::read("tests/data/version-1.k2p").unwrap();
    let (body, table_end) = (number_at(&bytes, 16), number_at(&bytes, 80) + number_at(&bytes, 88));
    bytes[table_end - 40] = 9;
    reseal(&mut bytes, body);
    assert!(matches!(read(bytes).build(), Err(Error::Index { .. })));
}

#[test]
fn a_section_from_a_later_release_is_passed_over_unless_it_is_required() {
    let whole = fs::read("tests/data/version-1.k2p").unwrap();
    let (body, table_end) = (number_at(&whole, 16), 24 + 13 * 24);
    for flags in [0u64, 1] {
        let entry = [flags << 32 | 99, body as u64 + 24, 0].map(u64::to_le_bytes).concat();
        let mut bytes = [&whole[..table_end], &entry, &whole[table_end..body]].concat();
        bytes[12] += 1;
        for at in (32..table_end).step_by(24).chain([16]) {
            bytes[at..at + 8].copy_from_slice(&(number_at(&whole, at) as u64 + 24).to_le_bytes());
        }
        reseal(&mut bytes, body + 24);
        match read(bytes).build() {
            Ok(graph) => assert_eq!((flags, graph.edge_count()), (0, 272)),
            Err(error) => assert!(flags == 1 && error.to_string().contains("upgrade"), "{error}"),
        }
    }
}
