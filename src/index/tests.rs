//! The dictionary's operations and the reading of single rows, against sorted vectors and sets.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::{
    Graph, IntSet, NameKind, NameTable, Role, Section, Sink, Storage,
    layout::{CHUNK_BYTES, field},
    probe::{Probe, StoredTree},
};
use crate::{Evaluator, GraphBuilder, Layout, control::Control, error::Result};

/// Names of the kinds that take different paths through the coding.
fn name(rng: &mut Rng, style: u8) -> String {
    let word = |rng: &mut Rng| {
        ["cell", "wall", "клетка", "細胞", "خلية", "𝄞", "\u{10ffff}", "\0", " "][rng.usize(..9)]
    };
    match style {
        0 => format!("t{}", rng.u32(..20_000)),
        1 => format!("http://example.org/a/long/namespace/GO_{:07}", rng.u32(..9_000_000)),
        2 => (0..rng.usize(..30)).map(|_| word(rng)).collect(),
        3 => (0..rng.usize(..5)).map(|_| rng.char(..)).collect(),
        4 => "x".repeat([190, 191, 192, 300, 70_000][rng.usize(..5).min(rng.usize(..5))]) + &name(rng, 2),
        _ => (0..rng.usize(..4)).map(|_| rng.choice(['0', '1', '9', 'a', 'j', 'k']).unwrap()).collect(),
    }
}

fn names(rng: &mut Rng, count: usize, styles: &[u8]) -> Vec<String> {
    let mut names = BTreeSet::new();
    while names.len() < count {
        let style = styles[rng.usize(..styles.len())];
        names.insert(name(rng, style));
    }
    names.into_iter().collect()
}

/// A random tree over the names, so that ids and ranks differ.
fn tree_of(rng: &mut Rng, names: &[String]) -> Graph {
    let edges = (0..names.len()).map(|at| [names[at].as_str(), "p", names[rng.usize(..=at)].as_str()]);
    crate::ingest::tests::from_any_names(edges).unwrap()
}

#[test]
fn every_operation_on_names_agrees_with_a_sorted_list() {
    let evaluator = Evaluator::builder().threads(3).build();
    let (crew, control) = (evaluator.crew(), Control::default());
    let mut rng = Rng::with_seed(1);
    let small = [0, 1, 2, 8, 9, 16, 17, 32, 33, 64, 65, 129]
        .into_iter()
        .flat_map(|count| (0..6).map(move |style| (count, vec![style])));
    for (count, styles) in small.chain([(12_000, vec![0]), (4000, vec![2]), (40_000, vec![0, 1, 1, 3, 5])]) {
        let names = names(&mut rng, count, &styles);
        let graph = tree_of(&mut rng, &names);
        graph.verify().unwrap();
        assert_eq!(graph.node_count() as usize, count);
        let mut cursor = graph.name_cursor(Role::Node);
        let mut rank_reader = graph.rank_reader();
        let ranks: Vec<u32> = (0..count as u32).map(|id| rank_reader.rank(id).unwrap()).collect();
        for id in (0..count).step_by(1 + count / 1500) {
            let name = &names[ranks[id] as usize];
            assert_eq!(cursor.str(ranks[id]).unwrap(), name);
            assert_eq!(graph.node_id(name).unwrap(), Some(id as u32));
        }
        assert!(cursor.str(count as u32).is_err() && rank_reader.rank(count as u32).is_err());
        for _ in 0..50 {
            let other = name(&mut rng, styles[0]);
            let prefix = &other.as_bytes()[..rng.usize(..=other.len())];
            let start = names.partition_point(|name| name.as_bytes() < prefix);
            let end = start + names[start..].partition_point(|name| name.as_bytes().starts_with(prefix));
            assert_eq!(
                graph.ranks_with_prefix(Role::Node, NameKind::Plain, prefix).unwrap(),
                start as u32..end as u32
            );
            assert_eq!(graph.node_id(&other).unwrap().is_some(), names.binary_search(&other).is_ok());
        }
        for wanted in [1, 40, 3 * count] {
            let ids: Vec<u32> = (0..wanted).map(|_| rng.u32(..=count as u32)).collect();
            let nodes: BTreeSet<u32> = ids.iter().copied().filter(|&id| id < count as u32).collect();
            let table = NameTable::new(&graph, &ids, &crew, &control, |cursor, rank, out| {
                cursor.append_printed(rank, out)
            })
            .unwrap();
            for id in 0..=count as u32 {
                let expected = nodes.contains(&id).then(|| names[ranks[id as usize] as usize].as_bytes());
                assert_eq!(table.entry(id).map(|entry| entry.as_slice()), expected);
            }
            let set =
                graph.rank_set(&IntSet::new(&ids, count as u32, &control).unwrap(), &crew, &control).unwrap();
            assert!(
                set.len() == nodes.len() && nodes.iter().all(|&id| set.place(ranks[id as usize]).is_some())
            );
            assert_eq!(graph.ids_of_ranks(&set, &crew, &control).unwrap(), Vec::from_iter(nodes));
        }
    }
}

/// Edges of one large label with full blocks, and of many small ones.
fn labelled_graph(rng: &mut Rng, nodes: u32, layout: Layout) -> Graph {
    let block = (0..64).flat_map(|row| (0..64).map(move |column| (row, 0, 64 + column)));
    let mut edges: Vec<_> = block.collect();
    edges.extend(
        (0..3 * nodes).map(|_| (rng.u32(128..nodes), rng.u32(..60).saturating_sub(20), rng.u32(128..nodes))),
    );
    let text: String =
        edges.iter().map(|(from, label, to)| format!("n{from:04}\tp{label}\tn{to:04}\n")).collect();
    GraphBuilder::new().reader("edges.tsv", std::io::Cursor::new(text)).layout(layout).build().unwrap()
}

fn probe_row(graph: &Graph, label: u32, transposed: bool, row: u32) -> Result<Vec<u32>> {
    let entry = graph.store.matrices.entry(&graph.store.file, label.into())?;
    let tree =
        StoredTree { first_word: entry.first_word, signatures: entry.length, side: graph.node_count() };
    let mut probe = Probe::default();
    probe.read(&graph.store.file, tree, transposed, row, 1 << 20)?;
    probe.columns.sort_unstable();
    Ok(probe.columns)
}

#[test]
fn probes_and_the_labels_of_nodes_give_the_cells_of_the_trees() {
    let graph = labelled_graph(&mut Rng::with_seed(2), 3000, Layout::Small);
    assert!(graph.knows_node_labels());
    for incoming in [false, true] {
        let mut rows: BTreeMap<(u32, u32), BTreeSet<u32>> = BTreeMap::new();
        for label in 0..graph.label_count() {
            let tree = graph.edges(label).unwrap().unwrap().transposed_if(incoming).load(&Control::default());
            for (row, column) in tree.unwrap().cells().map(Result::unwrap) {
                rows.entry((label, row)).or_default().insert(column);
            }
        }
        for (label, row) in
            [0, 1, 17].into_iter().flat_map(|label| (0..graph.node_count()).map(move |row| (label, row)))
        {
            let expected = Vec::from_iter(rows.get(&(label, row)).into_iter().flatten().copied());
            assert_eq!(probe_row(&graph, label, incoming, row).unwrap(), expected);
        }
        let nodes: Vec<u32> = (0..graph.node_count()).filter(|node| node % 3 != 1).collect();
        let mut found: BTreeMap<(u32, u32), BTreeSet<u32>> = BTreeMap::new();
        let add = |node, label, other| {
            assert!(found.entry((label, node)).or_default().insert(other));
            Ok(())
        };
        graph.edges_of(&nodes, incoming, &Control::default(), add).unwrap();
        rows.retain(|(_, node), _| node % 3 != 1);
        assert_eq!(found, rows);
    }
}

/// Uses every part of an index, and tells whether all went well.
fn use_all_of(graph: &Graph) -> bool {
    let mut is_fine = graph.verify().is_ok();
    for id in (0..graph.node_count().min(1000)).step_by(13) {
        is_fine &= graph.node_name(id).and_then(|name| graph.node_id(&name)).is_ok();
        is_fine &= graph.store.file.version() == 1 || probe_row(graph, 0, id % 2 == 0, id).is_ok();
        is_fine &= graph.labels_of(&[id], id % 2 == 0, |_| true, &mut Vec::new()).is_ok();
    }
    let inlines = graph.inline_reader();
    is_fine &= inlines
        .and_then(|mut reader| (0..graph.node_count().min(1000)).try_for_each(|id| reader.get(id).map(drop)))
        .is_ok();
    if graph.named_graph_count() > super::FEW_GRAPHS {
        is_fine &= graph.export(crate::Format::NQuads, std::io::sink()).is_ok();
    }
    let ids = Vec::from_iter(0..graph.node_count().min(1000));
    let table = NameTable::new(graph, &ids, &Default::default(), &Control::default(), |cursor, rank, out| {
        cursor.append_cell(rank, out)
    });
    is_fine & table.is_ok() & graph.similar_node("n0O12").is_ok()
}

#[test]
fn a_forged_section_with_right_checksums_causes_no_panic() {
    let mut rng = Rng::with_seed(3);
    let old = GraphBuilder::new().input("tests/data/version-1.k2p");
    let quad = |n: u32| {
        format!(
            "<e:{}> <e:p{}> '{n}'{} <e:g{}> .\n",
            n / 3,
            n % 2,
            ["@en", "^^<xsd:integer>"][n as usize % 2],
            n % 20
        )
    };
    let quads = (0..60).map(quad).collect::<String>().replace('\'', "\"").replace("xsd:", super::name::XSD);
    for graph in [
        GraphBuilder::new()
            .layout(Layout::Small)
            .reader("many.nq", std::io::Cursor::new(quads))
            .build()
            .unwrap(),
        labelled_graph(&mut rng, 300, Layout::Small),
        Graph::open("tests/data/version-1.k2p").unwrap(),
        old.build().unwrap(),
    ] {
        assert!(use_all_of(&graph));
        let whole = graph.store.file.bytes();
        let body = field::<u64>(whole, 16) as usize;
        let mut refused = 0;
        for round in 0..25 * Section::COUNT {
            let entry = 24 + 24 * (round % field::<u32>(whole, 12) as usize);
            let [start, len] = field::<[u64; 2]>(whole, entry + 8).map(|value| value as usize);
            let mut bytes = whole[..body].to_vec();
            for _ in 0..rng.usize(1..4).min(len) {
                let byte = &mut bytes[start + rng.usize(..len)];
                *byte = [*byte ^ 1 << rng.u8(..8), 0, 255, rng.u8(..)][rng.usize(..4)];
            }
            let checksums: Vec<u32> = bytes.chunks(CHUNK_BYTES).map(crc32fast::hash).collect();
            let mut storage = Storage::with_capacity(whole.len());
            storage.put(&bytes).and_then(|()| storage.put(bytemuck::cast_slice(&checksums))).unwrap();
            refused += usize::from(
                !Graph::from_storage("forged".into(), storage).is_ok_and(|forged| use_all_of(&forged)),
            );
        }
        assert!(refused > 100, "{refused}");
    }
}
