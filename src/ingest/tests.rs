//! Builds checked against plain sets, through the calls that the query engine makes.

use std::{collections::BTreeSet, io::Cursor};

use fastrand::Rng;

use super::{
    BuildProgress, GraphBuilder, builder::in_memory, collector::Collector, pipeline, spill::Scratch,
    workers::Workers,
};
use crate::{
    control::{CancelToken, Control},
    error::{Error, Result},
    index::{Graph, LabelStats, NameKind, Role},
};

/// Subject, label, object and named graph.
type Quad = (u32, u32, u32, Option<u32>);

/// Builds within a limit far below what the builder allows, so that small inputs spill.
fn build(quads: &[Quad], limit: u64) -> Result<Graph> {
    let (scratch, progress) =
        (Scratch::new(limit, std::env::temp_dir(), CancelToken::new()), BuildProgress::new());
    let mut collector = Collector::new(&scratch, &progress, 1);
    for &(subject, label, object, graph) in quads {
        let [subject, label, object, name] =
            [subject, label, object, graph.unwrap_or(0)].map(|n| n.to_string());
        let names = [&subject, &label, &object].map(|name| (NameKind::Iri, name.as_bytes()));
        collector.add(names, graph.map(|_| (NameKind::Iri, name.as_bytes())))?;
    }
    in_memory(&pipeline::index(
        collector.finish()?,
        &Default::default(),
        Default::default(),
        &scratch,
        &Workers::default(),
        &progress,
    )?)
}

/// Builds from any plain names, the empty one included, which the readers refuse.
pub(crate) fn from_any_names<'a>(edges: impl Iterator<Item = [&'a str; 3]>) -> Result<Graph> {
    let scratch = Scratch::new(1 << 30, std::env::temp_dir(), CancelToken::new());
    let progress = BuildProgress::new();
    let mut collector = Collector::new(&scratch, &progress, 1);
    for names in edges {
        collector.add(names.map(|name| (NameKind::Plain, name.as_bytes())), None)?;
    }
    in_memory(&pipeline::index(
        collector.finish()?,
        &Default::default(),
        Default::default(),
        &scratch,
        &Workers::default(),
        &progress,
    )?)
}

fn id(graph: &Graph, role: Role, name: u32) -> Option<u32> {
    graph.find(role, NameKind::Iri, &name.to_string()).unwrap()
}

fn assert_holds(view: &Graph, quads: &[Quad], has_exact_counts: bool) {
    let node = |name| id(view, Role::Node, name).unwrap();
    let mut cells = vec![BTreeSet::new(); view.label_count() as usize];
    for &(subject, label, object, _) in quads {
        cells[id(view, Role::Label, label).unwrap() as usize].insert((node(subject), node(object)));
    }
    for (label, cells) in (0..).zip(&cells) {
        let load = || view.edges(label).unwrap().map(|edges| edges.load(&Control::default()).unwrap());
        let matrix = load();
        let stored = matrix.iter().flat_map(|matrix| matrix.cells()).map(Result::unwrap);
        assert_eq!(stored.collect::<BTreeSet<_>>(), *cells);
        assert!(matrix.map(|matrix| matrix.key()) == load().map(|matrix| matrix.key()));
        assert_eq!(view.labels_present().unwrap().contains(&label), !cells.is_empty());
        let (rows, columns): (BTreeSet<_>, BTreeSet<_>) = cells.iter().copied().unzip();
        let exact =
            LabelStats { cells: cells.len() as u64, rows: rows.len() as u32, columns: columns.len() as u32 };
        assert!(if has_exact_counts {
            view.stats(label) == exact
        } else {
            view.stats(label).cells >= exact.cells
        });
    }
    assert!(
        !has_exact_counts || view.edge_count() == cells.iter().map(|cells| cells.len() as u64).sum::<u64>()
    );
    let members: BTreeSet<_> = quads.iter().flat_map(|quad| [node(quad.0), node(quad.2)]).collect();
    let expected = (members.len() < view.node_count() as usize).then(|| Vec::from_iter(members));
    assert_eq!(view.members().unwrap().as_deref(), expected.as_deref());
}

#[test]
fn every_view_holds_its_edges_with_and_without_spilling() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let (nodes, labels, graphs) = (rng.u32(1..400), rng.u32(1..5), [1, 2, 4, 60][rng.usize(..4)]);
        let count = [3, 80, 3000][rng.usize(..3)];
        let quads: Vec<Quad> = (0..count)
            .map(|_| {
                // Among many graphs, one may be large enough to have matrices.
                let graph = if rng.bool() { rng.u32(..graphs) } else { graphs - 1 };
                (rng.u32(..nodes), rng.u32(..labels), rng.u32(..nodes), graph.checked_sub(1))
            })
            .collect();
        let (graph, roomy) = (build(&quads, 48 << 10).unwrap(), build(&quads, 1 << 30).unwrap());
        graph.verify().unwrap();
        assert!(
            (0..graph.node_count()).all(|id| graph.node_name(id).unwrap() == roomy.node_name(id).unwrap())
        );
        assert_holds(&graph, &quads, true);
        let among = |names: &[Option<u32>]| -> Vec<Quad> {
            quads.iter().filter(|quad| names.contains(&quad.3)).copied().collect()
        };
        assert_holds(&graph.default_graph(), &among(&[None]), true);
        for size in 0..4 {
            let names: Vec<_> = (0..size).map(|_| rng.choice(&quads).unwrap().3).collect();
            let ids: Vec<_> =
                names.iter().map(|name| name.and_then(|name| id(&graph, Role::Graph, name))).collect();
            assert_holds(&graph.merge_of(&ids).unwrap(), &among(&names), size < 2);
        }
    }
}

#[test]
fn too_many_nodes_for_the_limit_are_refused() {
    let chain: Vec<Quad> = (0..5000).map(|node| (node, 0, node + 1, None)).collect();
    assert!(matches!(build(&chain, 64 << 10), Err(Error::MemoryLimit(65_536))));
}

/// The id of each of the nodes `0..count`, when their names are shuffled.
fn ids_of(count: u32, edges: impl IntoIterator<Item = (u32, u32, u32)>) -> Vec<u32> {
    let mut names: Vec<u32> = (0..count).collect();
    Rng::with_seed(count.into()).shuffle(&mut names);
    let rename = |(subject, label, object)| (names[subject as usize], label, names[object as usize], None);
    let graph = build(&edges.into_iter().map(rename).collect::<Vec<_>>(), 1 << 30).unwrap();
    names.iter().map(|&name| id(&graph, Role::Node, name).unwrap()).collect()
}

#[test]
fn chains_and_cycles_are_numbered_in_path_order() {
    const LEN: u32 = 50_000;
    let chain = || (1..LEN).map(|node| (node - 1, 0, node));
    assert!(ids_of(LEN, chain()).into_iter().eq(0..LEN));
    assert!(ids_of(LEN, chain().map(|(from, _, to)| (from, from % 3, to))).into_iter().eq(0..LEN));
    let cycle = ids_of(LEN, chain().chain([(LEN - 1, 0, 0)]));
    assert!(cycle.windows(2).all(|pair| pair[1] == (pair[0] + 1) % LEN));
    let both_ways = ids_of(LEN, chain().flat_map(|(from, _, to)| [(from, 0, to), (to, 0, from)]));
    assert!(both_ways.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) > 1).count() <= 1);
}

#[test]
fn the_hierarchy_is_found_among_larger_labels_whichever_way_it_points() {
    const CLASSES: u32 = 2000;
    let mut rng = Rng::with_seed(7);
    let parents: Vec<u32> = (0..CLASSES).map(|node| rng.u32(..node.max(1))).collect();
    let class_of = |instance: u32| instance * 7 % CLASSES;
    for points_up in [true, false] {
        let tree = (1..CLASSES).map(|node| (node, parents[node as usize]));
        let tree =
            tree.map(|(child, parent)| if points_up { (child, 1, parent) } else { (parent, 1, child) });
        let instances = (CLASSES..4 * CLASSES).map(|instance| (instance, 0, class_of(instance)));
        let noise: Vec<_> = (0..2 * CLASSES).map(|_| (rng.u32(..CLASSES), rng.u32(..CLASSES))).collect();
        let symmetric = noise.into_iter().flat_map(|(a, b)| [(a, 2, b), (b, 2, a)]);
        let ids = ids_of(4 * CLASSES, tree.chain(instances).chain(symmetric));

        let mut descendants = vec![BTreeSet::new(); CLASSES as usize];
        for node in (1..CLASSES as usize).rev() {
            let below: Vec<_> = descendants[node].iter().copied().chain([ids[node]]).collect();
            descendants[parents[node] as usize].extend(below);
        }
        for (below, &id) in descendants.iter().zip(&ids).filter(|(below, _)| !below.is_empty()) {
            let (first, last) = (*below.first().unwrap(), *below.last().unwrap());
            assert!(id < first && (last - first) as usize + 1 == below.len(), "descendants are one range");
        }
        let mut instances: Vec<_> = (CLASSES..4 * CLASSES).collect();
        instances.sort_by_key(|&instance| ids[instance as usize]);
        assert!(instances.is_sorted_by_key(|&instance| ids[class_of(instance) as usize]));
    }
}

#[test]
fn each_hierarchy_is_numbered_although_a_classification_has_all_its_nodes() {
    const EACH: u32 = 300;
    const NODES: u32 = 100 * EACH;
    let mut rng = Rng::with_seed(9);
    // Three binary trees side by side, and a label from every node to one of the first thousand.
    let trees = (0..3)
        .flat_map(|tree| (1..EACH).map(move |node| (tree * EACH + node, tree, tree * EACH + (node - 1) / 2)));
    let classes: Vec<_> = (1..NODES).map(|node| (node, 3, rng.u32(..node.min(1000)))).collect();
    for tree in ids_of(NODES, trees.chain(classes)).chunks(EACH as usize).take(3) {
        assert_eq!(
            tree.iter().max().unwrap() - tree[0] + 1,
            EACH,
            "a tree is one range of ids, from its root"
        );
    }
}

#[test]
fn an_acyclic_hierarchy_has_all_parents_before_their_children() {
    let mut rng = Rng::with_seed(8);
    let edges: Vec<_> = (1..3000).chain(1..500).map(|node| (node, 0, rng.u32(..node))).collect();
    let ids = ids_of(3000, edges.clone());
    assert!(edges.iter().all(|&(child, _, parent)| ids[parent as usize] < ids[child as usize]));
}

#[test]
fn terms_keep_their_kind_and_prefixes_their_first_meaning() {
    let graph = GraphBuilder::new()
        .reader("a.tsv", Cursor::new("<x:a>\tp\t\"\"\"b\"\"\""))
        .reader("b.ttl", Cursor::new("@prefix e: <x:> . e:a e:p 'b', 'c\\n'@en, 1 ."))
        .reader("c.ttl", Cursor::new("@prefix e: <y:> . @prefix : <z:> . :a :p [] ."))
        .build()
        .unwrap();
    assert!(graph.has_plain_names() && graph.has_rdf_terms());
    assert_eq!((graph.prefix("e"), graph.prefix(""), graph.prefix("f")), (Some("x:"), Some("z:"), None));
    assert_eq!(graph.node_count(), 8);
    for id in 0..graph.node_count() {
        let name = graph.name(Role::Node, id).unwrap();
        assert_eq!(graph.find(Role::Node, name.kind, &name.text).unwrap(), Some(id));
        let term = name.clone().into_term();
        assert_eq!(term.is_none(), name.kind == NameKind::Plain);
        assert!(term.is_none_or(|term| crate::index::Name::from_term(term.as_ref()) == name));
    }
}
