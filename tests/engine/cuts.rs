//! Every cut of the recursion: each is made to happen, seen in `analyze`, and checked by the oracle.

use std::collections::BTreeSet;

use fastrand::Rng;
use k2path::{Evaluator, EvaluatorBuilder, Expr, Layout, Matrix, Plan, RunOptions, Strategy};

use crate::{
    oracle::{Model, Path, seeds},
    scale::{graph, plan},
};

pub fn label(label: u8) -> Path {
    Path::Label(label)
}

pub fn then(a: Path, b: Path) -> Path {
    Path::Sequence(Box::new(a), Box::new(b))
}

pub fn repeat(path: Path, least: u32, most: Option<u32>) -> Path {
    Path::Repeat(Box::new(path), least, most)
}

fn small(grain: u64) -> EvaluatorBuilder {
    Evaluator::builder().threads(2).grain(grain).spawn_depth(3)
}

/// Checks the answer and its count, and gives the cuts that were taken.
pub fn cuts_taken(model: &Model, path: &Path, evaluator: &Evaluator) -> String {
    let query = plan(&model.graph, &format!("?x {path} ?y"));
    let expected = model.pairs(path);
    for materialize in [false, true] {
        let answer = evaluator.run_with(&query, &RunOptions::new().materialize(materialize)).unwrap();
        assert!(model.read(&answer) == expected, "{path} on {evaluator:?}");
    }
    assert_eq!(evaluator.count(&query, &RunOptions::new()).unwrap(), expected.len() as u64, "{path}");
    let explanation = evaluator.analyze(&query, &RunOptions::new()).unwrap().to_string();
    explanation.lines().filter_map(|line| Some(line.split_once("cuts taken:")?.1)).collect()
}

/// Label 0 leads from a few rows to many middles, and label 1 from each of those to some of a few
/// columns. The answer is small either way round, so the plan's direction does not matter.
fn heavy_rows(rng: &mut Rng, rows: u32, row_len: u32) -> Model {
    let mut edges = Vec::new();
    for middle in 1000..1900 {
        edges.push((rng.u32(..rows), 0, middle));
        edges.extend((0..row_len).map(|_| (middle, 1, 100 + rng.u32(..row_len * row_len))));
    }
    Model::new(&edges)
}

/// Checks the product of labels 0 and 1 as it is written.
fn cuts_of_product(model: &Model, evaluator: &Evaluator) -> String {
    let query = "?x p0/p1 ?y".parse().unwrap();
    let query = Plan::builder(&model.graph, &query).optimize(false).build().unwrap();
    assert!(model.read(&evaluator.run(&query).unwrap()) == model.pairs(&then(label(0), label(1))));
    evaluator.analyze(&query, &RunOptions::new()).unwrap().to_string()
}

#[test]
fn heavy_rows_are_cut_along_the_middle_the_columns_or_all_three() {
    for seed in seeds(3) {
        for (rows, row_len, cut) in [(3, 2, "middle ("), (1, 24, "columns ("), (4, 24, "8 + 4 (")] {
            let model = heavy_rows(&mut Rng::with_seed(seed), rows, row_len);
            for cache in [0, 1 << 20] {
                let cuts = cuts_of_product(&model, &small(1).cache(cache).build());
                assert!(cuts.contains(cut), "no {cut} in {cuts}");
            }
        }
    }
}

#[test]
fn the_default_takes_the_full_cut_on_clustered_operands_and_rows_on_scattered_ones() {
    const NODES: u32 = 36_000;
    let mut rng = Rng::with_seed(1);
    let mut edges: Vec<_> = (1..NODES).map(|node| (node, 0, node - 1)).collect();
    edges.extend((0..NODES / 2).map(|_| (rng.u32(..NODES), 1, rng.u32(..NODES))));
    let model = Model::new(&edges);
    let evaluator = small(512).build();
    assert!(cuts_taken(&model, &then(label(0), label(0)), &evaluator).contains("8 + 4"));
    assert_eq!(cuts_taken(&model, &then(label(1), label(1)), &evaluator), " rows (1)]");
}

#[test]
fn blocks_takes_only_the_full_cut_with_or_without_identities() {
    let optional = |path| repeat(path, 0, Some(1));
    let evaluator = small(16).strategy(Strategy::Blocks).build();
    for seed in seeds(2) {
        let mut rng = Rng::with_seed(seed);
        let edges: Vec<_> = (0..6000).map(|_| (rng.u32(..2500), rng.u8(..2), rng.u32(..2500))).collect();
        let model = Model::new(&edges);
        assert!(!cuts_taken(&model, &then(label(0), label(1)), &evaluator).contains("rows"));
        for left in [label(0), optional(label(0))] {
            for right in [label(1), optional(label(1))] {
                assert!(cuts_taken(&model, &then(left.clone(), right), &evaluator).contains("8 + 4"));
            }
        }
    }
}

#[test]
fn closures_are_cut_into_phases_and_deep_ones_into_runs() {
    let plus = |at| repeat(label(at), 1, None);
    let star = |at| repeat(label(at), 0, None);
    let mut rng = Rng::with_seed(3);
    let mut edges = Vec::new();
    for node in 1..2200 {
        edges.extend((0..rng.u8(1..3)).map(|_| (node, 0, rng.u32(..=node / 3))));
        edges.extend((node % 50 == 0).then_some((node / 3, 0, node)));
        edges.extend((node % 3 == 0).then(|| (rng.u32(..2600), 1, rng.u32(..2600))));
    }
    let model = Model::new(&edges);
    let mut shallow = String::new();
    let mut deep = String::new();
    for path in [
        plus(0),
        star(0),
        then(label(1), star(0)),
        then(plus(0), label(1)),
        then(star(0), star(1)),
        then(plus(1), plus(0)),
        then(label(1), then(star(0), repeat(label(1), 0, Some(1)))),
    ] {
        shallow += &cuts_taken(&model, &path, &small(2048).build());
        deep += &cuts_taken(&model, &path, &small(1).build());
    }
    assert!(shallow.contains("A′ and A″") && !shallow.contains("runs"), "{shallow}");
    assert!(deep.contains("runs") && deep.contains("columns"), "{deep}");
}

#[test]
fn a_giant_component_is_explored_by_many_tasks() {
    const NODES: u32 = 1100;
    for seed in seeds(1) {
        let mut rng = Rng::with_seed(seed);
        let mut edges = Vec::new();
        for node in 1..NODES {
            // A forest, which is taken both ways; a ring with chords and a tail; and scattered edges.
            edges.extend((node % 200 != 0).then(|| (node, 0, rng.u32(node / 200 * 200..node))));
            edges.push((node, 1, if node < 300 { node % 299 + 1 } else { rng.u32(..node) }));
            edges.extend((70..300).contains(&node).then(|| (node, 1, node - 69)));
            edges.extend((0..rng.u8(..4)).map(|_| (node, 2, rng.u32(..NODES))));
        }
        let model = Model::new(&edges);
        let both_ways = Path::Alternative(Box::new(label(0)), Box::new(Path::Inverse(Box::new(label(0)))));
        for path in [
            repeat(both_ways, 1, None),
            repeat(label(1), 1, None),
            repeat(label(2), 1, None),
            repeat(label(2), 0, None),
        ] {
            let cuts = cuts_taken(&model, &path, &small(256).build());
            assert!(cuts.contains("giant component"), "{path}: {cuts}");
        }
    }
}

#[test]
fn rows_that_are_long_by_the_factor_after_a_closure_are_runs_only_if_those_are_kept() {
    let mut rng = Rng::with_seed(4);
    let mut edges: Vec<_> = (1..3000).map(|node| (node, 0, node / 2)).collect();
    edges.extend((0..36_000).map(|cell| (cell % 3000, 1, 3000 + rng.u32(..3000))));
    let model = Model::new(&edges);
    let query = "?x p0+/p1 ?y".parse().unwrap();
    let query = Plan::new(&model.graph, &query).unwrap();
    for materialize in [false, true] {
        let options = RunOptions::new().materialize(materialize);
        let cuts = small(1024).build().analyze(&query, &options).unwrap().to_string();
        assert!(cuts.contains("fused closure A⁺ × B") && cuts.contains("runs") != materialize, "{cuts}");
    }
}

#[test]
fn a_hub_is_cut_along_the_middle_in_its_tree_or_in_its_rows() {
    const NODES: u32 = 30_000;
    let kinds = (0..NODES).map(|node| (node, "kind", NODES + u32::from(node % 7 == 0)));
    let graph = graph(kinds.chain((0..NODES).map(|node| (node, "size", 2 * NODES + node % 3))));
    for cache in [0, 1 << 24] {
        let evaluator = small(64).cache(cache).build();
        let query = plan(&graph, "?x ^kind/size ?y");
        assert_eq!(evaluator.run(&query).unwrap().ids().count(), 6);
        assert!(evaluator.analyze(&query, &RunOptions::new()).unwrap().to_string().contains("middle ("));
    }
}

#[test]
fn a_hub_that_leads_to_many_columns_is_merged_whole_or_in_parts() {
    const MIDDLES: u32 = 9000;
    const COLUMNS: u32 = 40_000;
    let mut rng = Rng::with_seed(1);
    let left = (0..MIDDLES).map(|middle| (0, middle)).chain((0..50).map(|middle| (1, 7 * middle)));
    let mut right: Vec<_> = (0..20 * MIDDLES).map(|cell| (cell / 20, rng.u32(..COLUMNS / 2) * 2)).collect();
    // A hub of the right factor too.
    right.extend((0..MIDDLES).map(|column| (3, 4 * column + 1)));
    let rows_with = |middle: u32| if middle.is_multiple_of(7) && middle < 350 { 0..2 } else { 0..1 };
    let expected: BTreeSet<_> =
        right.iter().flat_map(|&(middle, column)| rows_with(middle).map(move |row| (row, column))).collect();
    let left = Expr::from(Matrix::from_cells(2, MIDDLES, left).unwrap());
    let product =
        Plan::from_expr(&left.product(Matrix::from_cells(MIDDLES, COLUMNS, right).unwrap())).unwrap();
    let blocks = small(64).strategy(Strategy::Blocks);
    for evaluator in [Evaluator::builder().threads(1), small(64), blocks].map(EvaluatorBuilder::build) {
        assert!(evaluator.run(&product).unwrap().ids().collect::<BTreeSet<_>>() == expected, "{evaluator:?}");
    }
}

#[test]
fn one_thread_cuts_only_along_rows() {
    let model = heavy_rows(&mut Rng::with_seed(1), 4, 24);
    let cuts = cuts_of_product(&model, &Evaluator::builder().threads(1).grain(1).build());
    let taken: String = cuts.lines().filter_map(|line| Some(line.split_once("cuts taken:")?.1)).collect();
    assert_eq!(taken, " rows (1)]");
}

#[test]
fn a_closure_is_searched_from_the_heavy_rows_of_one_stripe_side_by_side() {
    let mut edges: Vec<_> = (1..6000).map(|node| (10 + node, 1, 10 + node / 3)).collect();
    edges.extend((0..600).map(|cell| (cell % 4, 0, 10 + 10 * cell)));
    let model = Model::new(&edges);
    let path = then(label(0), repeat(label(1), 1, None));
    let evaluator = small(256).build();
    assert!(cuts_taken(&model, &path, &evaluator).contains("rows"));
    let explanation = evaluator.explain(&plan(&model.graph, &format!("?x {path} ?y"))).unwrap();
    assert!(explanation.to_string().contains("searched from its operand"), "{explanation}");
}

#[test]
fn materializing_gives_each_pair_its_own_id() {
    const NODES: u32 = 2000;
    let cycle = (0..NODES).map(|node| (node, "cycle", (node + 1) % NODES));
    let graph = graph(cycle.chain((0..NODES).map(|node| (node, "chain", node + 1))));
    for query in ["?x cycle+ ?y", "?x chain+ ?y"] {
        let held = |materialize| {
            let evaluator = Evaluator::builder().cache(0).build();
            let answer =
                evaluator.run_with(plan(&graph, query), &RunOptions::new().materialize(materialize)).unwrap();
            evaluator.memory_in_use() as f64 / answer.count() as f64
        };
        assert!(held(false) < 1.0 && held(true) >= 4.0, "{query}");
    }
}

#[test]
fn a_scattered_closure_is_packed() {
    const NODES: u32 = 40_000;
    for seed in seeds(2) {
        let mut rng = Rng::with_seed(seed);
        // The chain decides the order of the nodes, so the few of the other labels lie far apart.
        let mut edges: Vec<_> = (1..NODES).map(|node| (node, 2, node - 1)).collect();
        let few: Vec<_> = (0..1500).map(|_| rng.u32(..NODES)).collect();
        edges.extend((1..few.len()).map(|at| (few[at], 0, few[rng.usize(..=at / 2)])));
        edges.extend((0..40).map(|at| (few[at], 0, few[(at + 1) % 40])));
        edges.extend((0..6000).map(|_| (rng.u32(..NODES), 1, few[rng.usize(..few.len())])));
        let model = Model::new(&edges);
        let plus = || repeat(label(0), 1, None);
        for grain in [1, 2048] {
            for path in [plus(), then(label(1), plus())] {
                let cuts = cuts_taken(&model, &path, &small(grain).build());
                assert!(cuts.contains("packed"), "{path}: {cuts}");
            }
        }
    }
}

#[test]
fn spreading_the_ids_spreads_a_closure() {
    const SIDE: u32 = 1500;
    let mut rng = Rng::with_seed(5);
    let step: Vec<_> = (0..SIDE + SIDE / 8).map(|_| (rng.u32(..SIDE), rng.u32(..SIDE))).collect();
    let last: Vec<_> = (0..4 * SIDE).map(|_| (rng.u32(..SIDE), rng.u32(..8))).collect();
    let evaluator = small(64).build();
    let cells = |stride: u32| {
        let matrix = |cells: &[(u32, u32)]| {
            let spread = cells.iter().map(|(row, column)| (row * stride, column * stride));
            Expr::from(Matrix::from_cells(SIDE * stride, SIDE * stride, spread).unwrap())
        };
        let closure = matrix(&step).closure();
        [closure.clone(), closure.product(matrix(&last))].map(|expr| {
            let answer = evaluator.run(Plan::from_expr(&expr).unwrap()).unwrap();
            BTreeSet::from_iter(answer.ids().map(|(row, column)| (row / stride, column / stride)))
        })
    };
    assert!(cells(1) == cells(701));
}

#[test]
fn selected_rows_of_lists_may_lie_across_blocks() {
    let mut rng = Rng::with_seed(1);
    let mut edges: Vec<_> = (0..1500 * 37).map(|cell| (cell / 37, 1, 2000 + rng.u32(..3000))).collect();
    edges.extend((0..20).map(|row| (6000 + row, 0, 0)));
    // Which rows are split depends on the order of the nodes, so each label selects other ones.
    edges.extend((0..300).map(|middle| (6000 + middle % 20, 2 + (middle / 20) as u8, middle)));
    let model = Model::with_layout(&edges, Layout::Fast);
    let evaluator = Evaluator::builder().cache(0).build();
    for selector in 2..17 {
        let path = then(label(selector), label(1));
        let explanation = evaluator.explain(&plan(&model.graph, &format!("?x {path} ?y"))).unwrap();
        assert!(explanation.to_string().contains("that its input needs"), "{explanation}");
        cuts_taken(&model, &path, &evaluator);
    }
}

#[test]
fn terms_that_lead_to_different_kinds_of_node_are_summed() {
    let mut rng = Rng::with_seed(2);
    let cells = |rng: &mut Rng, count: u32, columns: std::ops::Range<u32>| -> Vec<_> {
        (0..count).map(|_| (rng.u32(..1200), rng.u32(columns.clone()))).collect()
    };
    let terms = [(900, 0..40), (900, 20..60), (700, 59..90), (20_000, 90..5000), (300, 5000..5010)];
    let terms = terms.map(|(count, columns)| cells(&mut rng, count, columns));
    let square = || Expr::from(Matrix::from_cells(5010, 5010, (0..5010).map(|node| (node, node))).unwrap());
    // A product gives decoded rows, which the sum then reads.
    let decoded = |cells: &Vec<_>| square().product(Matrix::from_cells(5010, 5010, cells.clone()).unwrap());
    for chosen in [&terms[..], &terms[2..], &terms[..3]] {
        let sum = chosen.iter().map(decoded).reduce(|sum, term| sum.sum(term)).unwrap();
        let answer = Evaluator::new().run(Plan::from_expr(&sum).unwrap()).unwrap();
        let expected = BTreeSet::from_iter(chosen.iter().flatten().copied());
        assert!(answer.ids().collect::<BTreeSet<_>>() == expected);
        assert_eq!(answer.count(), expected.len() as u64);
    }
}

#[test]
fn the_bitmaps_of_several_hubs_are_summed_and_listed() {
    const MIDDLES: u32 = 20_000;
    const SIDE: u32 = 100_000;
    let mut rng = Rng::with_seed(3);
    let left: Vec<_> = (0..MIDDLES).map(|middle| (middle % 9 / 4, 10 + middle)).collect();
    let right: Vec<_> =
        (0..24 * MIDDLES / 5).map(|cell| (10 + cell / 24 * 5, rng.u32(30_000..SIDE))).collect();
    let expected = BTreeSet::from_iter(right.iter().map(|&(middle, column)| ((middle - 10) % 9 / 4, column)));
    let evaluator = small(256).build();

    let matrix = |cells: &[_]| Expr::from(Matrix::from_cells(SIDE, SIDE, cells.iter().copied()).unwrap());
    let product = Plan::from_expr(&matrix(&left).product(matrix(&right))).unwrap();
    assert!(evaluator.run(&product).unwrap().ids().collect::<BTreeSet<_>>() == expected);
    let cuts = evaluator.analyze(&product, &RunOptions::new()).unwrap().to_string();
    assert!(cuts.contains("8 + 4 ("), "{cuts}");

    let edges =
        left.iter().map(|&(from, to)| (from, 0, to)).chain(right.iter().map(|&(from, to)| (from, 1, to)));
    let model = Model::with_layout(&Vec::from_iter(edges), Layout::Fast);
    let query = plan(&model.graph, "?x p0/p1 ?y");
    let answer = evaluator.run_with(&query, &RunOptions::new().materialize(true)).unwrap();
    assert!(model.read(&answer) == expected);
}

#[test]
fn factors_that_outgrow_the_memory_limit_are_multiplied_square_by_square() {
    const NODES: u32 = 12_000;
    let mut rng = Rng::with_seed(4);
    // Label 0 is scattered, and 1 lies along the diagonal, but they seldom meet. Label 2 leads to a few hubs.
    let mut edges = Vec::new();
    for node in 0..NODES {
        let parity = u32::from(node % 16 > 0);
        edges.extend((0..rng.u8(1..5)).map(|_| (node, 0, rng.u32(..NODES / 2) * 2 + parity)));
        edges
            .extend((1..9).filter(|_| node % 2 == 0).map(|back| (node, 1, node.saturating_sub(back * back))));
        edges.extend((node % 2 == 1).then(|| (node, 2, rng.u32(1..9).ilog2())));
    }
    let optional = |at| repeat(label(at), 0, Some(1));
    let inverse = |at| Path::Inverse(Box::new(label(at)));
    for layout in [Layout::Small, Layout::Fast] {
        let model = Model::with_layout(&edges, layout);
        for (path, limit) in [
            (then(label(0), label(1)), 400 << 10),
            (then(inverse(2), label(0)), 200 << 10),
            (then(inverse(2), optional(0)), 200 << 10),
        ] {
            // On one thread, what is held at once does not depend on timing.
            let evaluator = Evaluator::builder().threads(1).memory_limit(limit).build();
            let query = format!("?x {path} ?y").parse().unwrap();
            let query = Plan::builder(&model.graph, &query).optimize(false).build().unwrap();
            let expected = model.pairs(&path);
            assert_eq!(evaluator.count(&query, &RunOptions::new()).unwrap(), expected.len() as u64, "{path}");
            assert!(model.read(&evaluator.run(&query).unwrap()) == expected, "{path} {layout:?}");
            let cuts = evaluator.analyze(&query, &RunOptions::new()).unwrap().to_string();
            assert!(cuts.contains("8 + 4 on stored factors"), "{cuts}");
        }
        // This answer does not fit, so it is only counted.
        let evaluator = Evaluator::builder().threads(2).memory_limit(160 << 10).build();
        let count = evaluator.count(plan(&model.graph, "?x p2?/p1 ?y"), &RunOptions::new());
        assert_eq!(count.unwrap(), model.pairs(&then(optional(2), label(1))).len() as u64, "{layout:?}");
    }
}
