//! Expressions that are deferred and evaluated as runs, against matrices of bits.

use fastrand::Rng;
use k2path::{CountBy, Evaluator, Plan, RunOptions};

use crate::{
    cuts::{label, repeat, then},
    deep::history,
    oracle::{Model, Path, seeds},
    scale::{graph, plan},
};

type Edges = Vec<(u32, u8, u32)>;

/// A square matrix with a bit for each cell.
#[derive(Clone, PartialEq)]
struct Bits(Vec<Vec<u64>>);

impl Bits {
    fn of(side: usize, cells: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let mut rows = vec![vec![0; side.div_ceil(64)]; side];
        cells
            .into_iter()
            .for_each(|(row, column)| rows[row as usize][column as usize / 64] |= 1 << (column % 64));
        Self(rows)
    }

    fn has(&self, row: usize, column: usize) -> bool {
        self.0[row][column / 64] >> (column % 64) & 1 == 1
    }

    fn add_to_row(&mut self, row: usize, more: &[u64]) {
        self.0[row].iter_mut().zip(more).for_each(|(word, more)| *word |= more);
    }

    fn row_len(&self, row: usize) -> u64 {
        self.0[row].iter().map(|word| u64::from(word.count_ones())).sum()
    }

    fn sum(mut self, other: &Self) -> Self {
        other.0.iter().enumerate().for_each(|(row, more)| self.add_to_row(row, more));
        self
    }

    fn product(&self, right: &Self) -> Self {
        let side = self.0.len();
        let mut product = Self::of(side, []);
        for row in 0..side {
            (0..side)
                .filter(|&middle| self.has(row, middle))
                .for_each(|middle| product.add_to_row(row, &right.0[middle]));
        }
        product
    }

    /// Warshall's algorithm.
    fn closure(mut self) -> Self {
        for middle in 0..self.0.len() {
            let through = self.0[middle].clone();
            for row in 0..self.0.len() {
                if self.has(row, middle) {
                    self.add_to_row(row, &through);
                }
            }
        }
        self
    }
}

/// The matrix of a path, or of its inverse, over the engine's ids.
fn matrix(edges: &Edges, side: usize, path: &Path, inverse: bool) -> Bits {
    let of = |path| matrix(edges, side, path, inverse);
    let identity = || Bits::of(side, (0..side as u32).map(|node| (node, node)));
    match path {
        Path::Label(wanted) => {
            let edges = edges.iter().filter(|edge| edge.1 == *wanted);
            Bits::of(side, edges.map(|&(from, _, to)| if inverse { (to, from) } else { (from, to) }))
        }
        Path::Inverse(path) => matrix(edges, side, path, !inverse),
        Path::Sequence(a, b) if inverse => of(b).product(&of(a)),
        Path::Sequence(a, b) => of(a).product(&of(b)),
        Path::Alternative(a, b) => of(a).sum(&of(b)),
        Path::Repeat(path, 0, None) => of(path).closure().sum(&identity()),
        Path::Repeat(path, 1, None) => of(path).closure(),
        Path::Repeat(path, 0, Some(1)) => of(path).sum(&identity()),
        Path::Repeat(path, times, _) => {
            let step = of(path);
            (1..*times).fold(step.clone(), |power, _| step.product(&power))
        }
        Path::Empty | Path::Negated(_) => unreachable!("no such path is drawn"),
    }
}

fn inverse(path: Path) -> Path {
    Path::Inverse(Box::new(path))
}

fn random_path(rng: &mut Rng, steps: u32) -> Path {
    let path = if steps == 1 {
        if rng.bool() { label(rng.u8(..3)) } else { inverse(label(rng.u8(..3))) }
    } else {
        let left = rng.u32(1..steps);
        let (left, right) = (random_path(rng, left), random_path(rng, steps - left));
        if rng.u8(..4) == 0 { Path::Alternative(Box::new(left), Box::new(right)) } else { then(left, right) }
    };
    match rng.u8(..if steps == 1 { 7 } else { 14 }) {
        0 | 1 => repeat(path, 1, None),
        2 => repeat(path, 0, None),
        3 => repeat(path, 0, Some(1)),
        _ => path,
    }
}

/// Commits with their parents, their authors, and the commits that they revert.
fn commits(rng: &mut Rng, nodes: u32) -> Edges {
    let mut edges: Edges =
        history(rng, nodes).into_iter().map(|(commit, parent)| (commit, 0, parent)).collect();
    edges.extend((0..nodes).map(|commit| (commit, 1, nodes + rng.u32(..=commit / 12))));
    edges.extend((1..nodes).step_by(9).map(|commit| (commit, 2, rng.u32(..commit))));
    edges
}

/// A grid with gaps, and a few ways back.
fn mesh(rng: &mut Rng, nodes: u32) -> Edges {
    let side = nodes.isqrt();
    let mut edges: Edges =
        (0..nodes).flat_map(|node| [(node, 0, node + 1), (node, 1, node + side)]).collect();
    edges.retain(|&(_, label, to)| (label == 1 || to % side != 0) && rng.u8(..10) > 0);
    edges.extend((side..nodes).step_by(17).map(|node| (node, 2, node - rng.u32(..side))));
    edges
}

/// Works with their authors, of whom a few wrote many, their classes, and the works that they cite.
fn hubs(rng: &mut Rng, nodes: u32) -> Edges {
    let popular = |rng: &mut Rng| f64::from(nodes / 4).powf(rng.f64()) as u32;
    let mut edges: Edges = (0..2 * nodes).map(|edge| (edge / 2, 0, nodes + popular(rng))).collect();
    edges.extend((0..nodes).map(|work| (work, 1, popular(rng))));
    edges.extend((2..2 * nodes).map(|edge| (edge / 2, 2, rng.u32(..edge / 2))));
    edges
}

/// Checks a path in every way that its answer can be asked for. Tells whether it was evaluated as runs.
fn check(model: &Model, edges: &Edges, path: &Path, evaluator: &Evaluator) -> bool {
    let (side, options) = (model.nodes.len(), RunOptions::new());
    let expected = matrix(edges, side, path, false);
    let cells: u64 = (0..side).map(|row| expected.row_len(row)).sum();
    let query = plan(&model.graph, &format!("?x {path} ?y"));
    assert_eq!(evaluator.count(&query, &options).unwrap(), cells, "{path}");
    for materialize in [false, true] {
        let answer = evaluator.run_with(&query, &RunOptions::new().materialize(materialize)).unwrap();
        assert_eq!((answer.count(), answer.ids().count() as u64), (cells, cells), "{path}");
        assert!(Bits::of(side, answer.ids()) == expected, "{path}");
    }
    for (end, by_end) in [(CountBy::Subject, &expected), (CountBy::Object, &matrix(edges, side, path, true))]
    {
        let counts = evaluator.count_by(&query, end, &options).unwrap();
        assert!(counts.iter().all(|of| of.count == by_end.row_len(of.node as usize)), "{path}");
        assert_eq!(counts.iter().map(|of| of.count).sum::<u64>(), cells, "{path}");
    }
    let loops = evaluator.run(plan(&model.graph, &format!("?x {path} ?x"))).unwrap();
    let mut loops: Vec<_> = loops.ids().map(|(node, _)| node as usize).collect();
    loops.sort_unstable();
    assert!(loops.into_iter().eq((0..side).filter(|&node| expected.has(node, node))), "{path}");
    evaluator.analyze(&query, &options).unwrap().to_string().contains("runs (")
}

/// The model of some edges, and the edges with the engine's ids.
fn indexed(edges: &Edges) -> (Model, Edges) {
    let model = Model::new(edges);
    let edges = edges.iter().map(|&(from, label, to)| (model.id(from), label, model.id(to))).collect();
    (model, edges)
}

#[test]
fn random_expressions_on_histories_meshes_and_hubs_match_matrices_of_bits() {
    let evaluators = [1, 16, 256].map(|grain| Evaluator::builder().threads(2).grain(grain).build());
    for seed in seeds(1) {
        for shape in [commits, mesh, hubs] {
            let mut rng = Rng::with_seed(seed);
            let (model, edges) = indexed(&shape(&mut rng, 200));
            let mut as_runs = 0;
            for evaluator in evaluators.iter().cycle().take(24) {
                let steps = rng.u32(2..6);
                as_runs += u32::from(check(&model, &edges, &random_path(&mut rng, steps), evaluator));
            }
            assert!(as_runs >= 4, "only {as_runs} were evaluated as runs");
        }
    }
}

#[test]
fn products_through_hubs_that_are_condensed_in_bands_match_matrices_of_bits() {
    let (model, edges) = indexed(&hubs(&mut Rng::with_seed(3), 1100));
    let evaluator = Evaluator::builder().threads(2).grain(16).build();
    let coauthors = || then(label(0), inverse(label(0)));
    let perhaps = |path| repeat(path, 0, Some(1));
    for path in [
        then(coauthors(), label(1)),
        then(perhaps(label(2)), then(coauthors(), perhaps(label(1)))),
        Path::Alternative(Box::new(coauthors()), Box::new(label(2))),
    ] {
        check(&model, &edges, &path, &evaluator);
        let query = plan(&model.graph, &format!("?x {path} ?y"));
        let cuts = evaluator.analyze(&query, &RunOptions::new()).unwrap().to_string();
        assert!(cuts.contains("layers ("), "{cuts}");
    }
}

#[test]
fn a_band_reads_the_shared_row_of_a_hub() {
    let author = |work: u32| 50_000 + if work < 10_000 { 0 } else { work / 2000 };
    let query = plan(&graph((0..50_000).map(|work| (work, "p", author(work)))), "?x p/^p ?y");
    let (evaluator, options) = (Evaluator::builder().threads(2).build(), RunOptions::new());
    assert_eq!(evaluator.count(&query, &options).unwrap(), 10_000 * 10_000 + 20 * 2000 * 2000);
    assert!(evaluator.analyze(&query, &options).unwrap().to_string().contains("layers ("));
}

#[test]
fn a_formula_of_more_than_64_matrices_is_evaluated_in_parts() {
    let (model, edges) = indexed(&commits(&mut Rng::with_seed(1), 90));
    let evaluator = Evaluator::builder().threads(2).grain(1).build();
    let deep = || repeat(label(0), 1, None);
    let either = |a, b| Path::Alternative(Box::new(a), Box::new(b));
    let steps = |times| repeat(inverse(label(0)), times, Some(times));
    let many_terms = (1..70).fold(deep(), |sum, times| either(sum, steps(times)));
    let long_power = repeat(either(deep(), label(2)), 70, Some(70));
    for path in [many_terms, long_power] {
        assert!(check(&model, &edges, &path, &evaluator), "{path}");
    }
}

#[test]
fn products_of_a_historys_closures_take_linear_space() {
    const COMMITS: u64 = 30_000;
    const AUTHORS: u64 = 10;
    let chain = (1..COMMITS as u32).map(|commit| (commit, "parent", commit - 1));
    let authors =
        (0..COMMITS as u32).map(|commit| (commit, "author", COMMITS as u32 + commit % AUTHORS as u32));
    let graph = graph(chain.chain(authors));
    let evaluator = Evaluator::builder().threads(2).memory_limit(48 << 20).build();
    let (triangle, each) = (|side: u64| side * (side + 1) / 2, COMMITS / AUTHORS);
    for (query, count) in [
        ("?x parent*/^parent* ?y", COMMITS * COMMITS + AUTHORS),
        ("?x parent+/parent+ ?y", triangle(COMMITS - 2)),
        ("?x author/^author/parent+ ?y", each * (COMMITS - AUTHORS..COMMITS).sum::<u64>()),
        ("?x parent+/author/^author ?y", each * (0..COMMITS).map(|commit| commit.min(AUTHORS)).sum::<u64>()),
        ("?x parent+|^parent+ ?y", COMMITS * (COMMITS - 1)),
        ("?x (author/^author)+ ?y", each * COMMITS),
        ("?x parent+/author/^author ?x", COMMITS - AUTHORS),
    ] {
        let answer = evaluator.run(Plan::new(&graph, &query.parse().unwrap()).unwrap()).unwrap();
        assert_eq!(answer.count(), count, "{query}");
    }
}

#[test]
fn runs_are_printed_as_their_pairs_are() {
    let (model, _) = indexed(&hubs(&mut Rng::with_seed(2), 150));
    let evaluator = Evaluator::builder().threads(2).grain(16).build();
    let query = plan(&model.graph, "?x p2+/p0/^p0 ?y");
    assert!(evaluator.analyze(&query, &RunOptions::new()).unwrap().to_string().contains("runs ("));
    let mut text = Vec::new();
    evaluator.run(&query).unwrap().write_tsv(&mut text).unwrap();
    let mut lines: Vec<_> = str::from_utf8(&text).unwrap().lines().collect();
    let pairs = model.pairs(&then(repeat(label(2), 1, None), then(label(0), inverse(label(0)))));
    let mut expected: Vec<_> =
        pairs.iter().map(|(subject, object)| format!("n{subject}\tn{object}")).collect();
    lines.sort_unstable();
    expected.sort_unstable();
    assert!(lines == expected);
}
