//! Compares searches from a constant with a naive evaluation, on graphs and settings that exercise every way of reading
//! rows. `K2PATH_TEST_ROUNDS` multiplies the number of random graphs.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    fmt,
};

use fastrand::Rng;
use tracing_subscriber::layer::SubscriberExt;

use crate::{
    Answer, Backend, Evaluator, EvaluatorBuilder, Graph, GraphBuilder, Layout, Plan, Query, RunOptions,
    StoredForm, TraceLayer, eval::state::access_log::Access,
};

type Nodes = HashSet<u32>;

#[derive(Clone)]
enum Path {
    Among(Vec<u32>),
    AllBut(Vec<u32>),
    Inverse(Box<Path>),
    Either(Box<Path>, Box<Path>),
    Then(Box<Path>, Box<Path>),
    Star(Box<Path>),
    Plus(Box<Path>),
}

impl Path {
    fn random(rng: &mut Rng, labels: u32, depth: u32) -> Self {
        let choice = if depth == 0 { rng.u8(..5) } else { rng.u8(4..11) };
        let mut part = || Box::new(Self::random(rng, labels, depth.saturating_sub(1)));
        match choice {
            0..=2 => Self::Among(vec![rng.u32(..3)]),
            3 => Self::Among((0..12).map(|_| rng.u32(..labels)).collect()),
            4 => Self::AllBut((0..rng.u8(..3)).map(|_| rng.u32(..labels.min(5))).collect()),
            5 => Self::Inverse(part()),
            6 => Self::Either(part(), Box::new(Self::Inverse(part()))),
            7 | 8 => Self::Then(part(), part()),
            9 => Self::Star(part()),
            _ => Self::Plus(part()),
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list =
            |labels: &[u32]| labels.iter().map(|label| format!("p{label}")).collect::<Vec<_>>().join("|");
        match self {
            Self::Among(labels) => write!(f, "({})", list(labels)),
            Self::AllBut(labels) => write!(f, "(!({}))", list(labels)),
            Self::Inverse(path) => write!(f, "(^{path})"),
            Self::Either(left, right) => write!(f, "({left}|{right})"),
            Self::Then(first, second) => write!(f, "({first}/{second})"),
            Self::Star(path) => write!(f, "({path}*)"),
            Self::Plus(path) => write!(f, "({path}+)"),
        }
    }
}

#[derive(Clone, Copy)]
struct Edge {
    from: u32,
    label: u32,
    to: u32,
}

struct Model {
    edges: Vec<Edge>,
    /// By node and whether the edge is walked backwards: its label and the other end.
    around: HashMap<(u32, bool), Vec<(u32, u32)>>,
}

impl Model {
    /// A tree with hubs, a chain with shortcuts, a scattered label with a full block, and some rare labels.
    fn random(rng: &mut Rng, nodes: u32, labels: u32) -> Self {
        let mut edges = Vec::new();
        for from in 1..nodes {
            edges.push(Edge { from, label: 0, to: rng.u32(..from) >> rng.u32(..4) });
            edges.extend((rng.u8(..200) > 0).then_some(Edge { from, label: 1, to: from - 1 }));
            edges.push(Edge { from, label: 2, to: rng.u32(..nodes) });
            edges.extend(rng.bool().then(|| Edge { from, label: rng.u32(..labels), to: rng.u32(..nodes) }));
        }
        edges.extend((0..1600).map(|cell| Edge {
            from: nodes + cell / 40,
            label: 2,
            to: nodes + 40 + cell % 40,
        }));
        edges.extend((nodes..nodes + 80).map(|from| Edge { from, label: 0, to: 1 }));
        let mut around: HashMap<_, Vec<_>> = HashMap::new();
        for edge in &edges {
            around.entry((edge.from, false)).or_default().push((edge.label, edge.to));
            around.entry((edge.to, true)).or_default().push((edge.label, edge.from));
        }
        Self { edges, around }
    }

    fn graph(&self, layout: Layout) -> Graph {
        graph_of(self.edges.iter().copied(), layout)
    }

    fn reach(&self, path: &Path, from: &Nodes, backwards: bool, avoided: &Nodes) -> Nodes {
        let go = |path: &Path, from: &Nodes| self.reach(path, from, backwards, avoided);
        let step = |allows: &dyn Fn(&u32) -> bool| {
            let edges = from.iter().filter_map(|&node| self.around.get(&(node, backwards))).flatten();
            edges.filter(|(label, to)| allows(label) && !avoided.contains(to)).map(|&(_, to)| to).collect()
        };
        match path {
            Path::Among(labels) => step(&|label| labels.contains(label)),
            Path::AllBut(labels) => step(&|label| !labels.contains(label)),
            Path::Inverse(path) => self.reach(path, from, !backwards, avoided),
            Path::Either(left, right) => &go(left, from) | &go(right, from),
            Path::Then(first, second) if backwards => go(first, &go(second, from)),
            Path::Then(first, second) => go(second, &go(first, from)),
            Path::Star(inner) | Path::Plus(inner) => {
                let mut all = if matches!(path, Path::Star(_)) { from.clone() } else { go(inner, from) };
                let mut fresh = all.clone();
                while !fresh.is_empty() {
                    fresh = go(inner, &fresh).into_iter().filter(|&node| all.insert(node)).collect();
                }
                all
            }
        }
    }
}

fn graph_of(edges: impl Iterator<Item = Edge>, layout: Layout) -> Graph {
    let text: String = edges.map(|Edge { from, label, to }| format!("n{from}\tp{label}\tn{to}\n")).collect();
    GraphBuilder::new().reader("edges.tsv", std::io::Cursor::new(text)).layout(layout).build().unwrap()
}

/// An evaluator that leaves every step to tasks.
fn sharing(threads: usize, grain: u64) -> EvaluatorBuilder {
    let mut builder = Evaluator::builder().threads(threads).grain(grain);
    builder.shares_all_steps = true;
    builder
}

/// The ways in which a run of a plan reads rows.
fn accesses(evaluator: &Evaluator, plan: &Plan) -> Vec<Access> {
    let text = evaluator.analyze(plan, &RunOptions::new()).unwrap().to_string();
    Access::ALL.into_iter().filter(|access| text.contains(access.explanation())).collect()
}

fn number(name: &str) -> u32 {
    name[1..].parse().unwrap()
}

/// The nodes of a printed answer, which must have each once.
fn printed(answer: &Answer) -> Nodes {
    let mut text = Vec::new();
    answer.write_tsv(&mut text).unwrap();
    let nodes: Nodes = String::from_utf8(text).unwrap().lines().map(number).collect();
    assert_eq!(nodes.len() as u64, answer.count());
    nodes
}

fn evaluators() -> Vec<Evaluator> {
    let builders = [
        Evaluator::builder().threads(1).cache(0),
        Evaluator::builder().threads(1),
        sharing(3, 1),
        sharing(3, 16).cache(0),
        sharing(2, 64).cache(40_000),
        sharing(2, 16).backend(Backend::Csr),
    ];
    builders.map(|builder| builder.build()).into()
}

fn check(rng: &mut Rng, model: &Model, graph: &Graph, path: &Path, evaluators: &[Evaluator]) {
    let mut any_node = || model.edges[rng.usize(..model.edges.len()) >> rng.u32(..8)].to;
    let constant = any_node();
    let other = any_node();
    let avoided: Nodes = (0..constant % 3 * 4).map(|_| any_node()).filter(|&node| node != constant).collect();
    let id = |node: u32| graph.node_id(&format!("n{node}")).unwrap().unwrap();
    let plan = |text: &str, limit: Option<u64>| {
        let query = Query::parse(text).unwrap();
        let builder = Plan::builder(graph, &query).avoid(avoided.iter().map(|&node| id(node)));
        limit.into_iter().fold(builder, |builder, limit| builder.limit(limit)).build().unwrap()
    };
    for (backwards, text) in
        [(false, format!("n{constant} {path} ?y")), (true, format!("?x {path} n{constant}"))]
    {
        let expected = model.reach(path, &Nodes::from([constant]), backwards, &avoided);
        let whole = plan(&text, None);
        for evaluator in evaluators {
            // The second run finds the first one's cost counters in the cache, and the third finds decoded rows.
            for _ in 0..3 {
                assert!(printed(&evaluator.run(&whole).unwrap()) == expected, "{text} on {evaluator:?}");
            }
            assert_eq!(evaluator.run(&whole).unwrap().to_matrix().unwrap().count(), expected.len() as u64);
            let some = printed(&evaluator.run(plan(&text, Some(70))).unwrap());
            assert!(some.is_subset(&expected) && some.len() == expected.len().min(70), "{text}");
            for end in expected.iter().copied().max().into_iter().chain([other]) {
                let (subject, object) = if backwards { (end, constant) } else { (constant, end) };
                let both = plan(&format!("n{subject} {path} n{object}"), None);
                assert_eq!(
                    evaluator.run(&both).unwrap().count() == 1,
                    expected.contains(&end),
                    "{text}, n{end}"
                );
            }
        }
        // Distances use the same search as a query, and witnesses use another, so each checks the other.
        let distances = |evaluator: &Evaluator| {
            let found = evaluator.distances(&whole, &RunOptions::new()).unwrap().map(Result::unwrap);
            Vec::from_iter(found.map(|found| (found.length, found.subject, found.object)))
        };
        let paths = evaluators[0].witnesses(&whole, &RunOptions::new()).unwrap().map(Result::unwrap);
        let by_paths =
            BTreeSet::from_iter(paths.map(|path| (path.steps.len() as u64, path.start, path.end())));
        assert_eq!(by_paths.len(), expected.len(), "{text}");
        for evaluator in evaluators {
            assert!(distances(evaluator).iter().eq(&by_paths), "{text} on {evaluator:?}");
        }
        let mut ends = Nodes::new();
        for witness in evaluators[text.len() % 2].witnesses(&whole, &RunOptions::new()).unwrap().take(40) {
            let witness = witness.unwrap();
            let node = |id| number(&graph.node_name(id).unwrap());
            let mut at = node(witness.start);
            for step in &witness.steps {
                let edge = (number(&graph.label_name(step.label).unwrap()), node(step.to));
                assert!(
                    model.around[&(at, step.inverse)].contains(&edge) && !avoided.contains(&edge.1),
                    "{text}"
                );
                at = edge.1;
            }
            ends.insert(if backwards { node(witness.start) } else { at });
        }
        assert!(ends.is_subset(&expected) && ends.len() == expected.len().min(40), "{text}");
    }
}

#[test]
fn searches_agree_with_a_naive_evaluation() {
    let evaluators = evaluators();
    let rounds: u64 = std::env::var("K2PATH_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    for seed in 0..12 * rounds {
        let mut rng = Rng::with_seed(seed);
        let labels = [4, 50][seed as usize / 3 % 2];
        let model = Model::random(&mut rng, [150, 700, 1500, 3000][seed as usize % 4], labels);
        let layout = [Layout::Small, Layout::Auto, Layout::Fast][seed as usize % 3];
        let graph = model.graph(layout);
        let forms: BTreeSet<_> = graph.summary().unwrap().labels.iter().map(|label| label.form).collect();
        assert_eq!(forms.contains(&StoredForm::Tree), layout != Layout::Fast);
        assert_eq!(forms.contains(&StoredForm::Lists), layout != Layout::Small);
        for round in 0..9 {
            let path = Path::random(&mut rng, labels, round % 3);
            check(&mut rng, &model, &graph, &path, &evaluators);
        }
    }
}

#[test]
fn a_tree_that_is_not_loaded_yet_gives_the_same_answers() {
    let mut rng = Rng::with_seed(9);
    let model = Model::random(&mut rng, 70_000, 50);
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("graph.k2p");
    model.graph(Layout::Small).save(&file).unwrap();
    let fresh = Graph::open(&file).unwrap();
    let plan = Plan::new(&fresh, &Query::parse("n5 p2 ?y").unwrap()).unwrap();
    assert_eq!(accesses(&Evaluator::new(), &plan), [Access::Probe]);
    let scattered = || Box::new(Path::Among(vec![2]));
    let any = || Box::new(Path::AllBut(Vec::new()));
    for path in [*scattered(), Path::Plus(scattered()), *any(), Path::Then(any(), any())] {
        let evaluator = Evaluator::builder().threads(2).build();
        check(&mut rng, &model, &Graph::open(&file).unwrap(), &path, &[evaluator, Evaluator::new()]);
    }
}

#[test]
fn avoided_nodes_are_on_no_path_with_both_ends_free() {
    let mut rng = Rng::with_seed(10);
    let model = Model::random(&mut rng, 30, 4);
    let graph = model.graph(Layout::Auto);
    let evaluator = Evaluator::new();
    for round in 0..30 {
        let path = Path::random(&mut rng, 4, round % 3);
        let avoided: Nodes = (0..3).map(|_| rng.u32(..30)).collect();
        let ids = avoided.iter().map(|node| graph.node_id(&format!("n{node}")).unwrap().unwrap());
        let query = Query::parse(&format!("?x {path} ?y")).unwrap();
        let answer = evaluator.run(Plan::builder(&graph, &query).avoid(ids).build().unwrap()).unwrap();
        let found: BTreeSet<_> =
            answer.names().map(Result::unwrap).map(|(from, to)| (number(&from), number(&to))).collect();
        let pairs_from = |from| {
            model.reach(&path, &Nodes::from([from]), false, &avoided).into_iter().map(move |to| (from, to))
        };
        assert_eq!(
            found,
            (0..110).filter(|node| !avoided.contains(node)).flat_map(pairs_from).collect(),
            "{path}"
        );
    }
}

#[test]
fn a_closure_that_avoids_nodes_is_not_searched_from_every_node() {
    let graph = graph_of((1..5000).map(|from| Edge { from, label: 0, to: from - 1 }), Layout::Auto);
    let avoided = graph.node_id("n1000").unwrap();
    let plan = Plan::builder(&graph, &Query::parse("?x p0+ ?y").unwrap()).avoid(avoided).build().unwrap();
    let evaluator = Evaluator::new();
    assert!(!evaluator.explain(&plan).unwrap().to_string().contains("searched from"));
    assert_eq!(evaluator.run(&plan).unwrap().count(), (1000 * 999 + 3999 * 3998) / 2);
}

#[test]
fn each_route_is_taken_where_it_is_meant_for() {
    use Access::*;
    let model = Model::random(&mut Rng::with_seed(12), 3000, 50);
    let [trees, lists] = [Layout::Small, Layout::Fast].map(|layout| model.graph(layout));
    let plan = |graph: &Graph, text: &str| Plan::new(graph, &Query::parse(text).unwrap()).unwrap();
    let uncached = Evaluator::builder().threads(1).cache(0).build();
    assert_eq!(accesses(&uncached, &plan(&trees, "n900 p0 ?y")), [Descent]);
    assert_eq!(accesses(&uncached, &plan(&trees, "n900 _ ?y")), [LabelsOfNodes]);
    assert!(accesses(&uncached, &plan(&trees, "n0 (^p0|^p2)* ?y")).contains(&DecodeAll));
    assert!(accesses(&uncached, &plan(&trees, "n0 ^p0*/p2 ?y")).contains(&Scan));
    assert_eq!(accesses(&uncached, &plan(&lists, "n0 ^p0*/p2 ?y")), [Lists]);
    assert!(accesses(&uncached, &plan(&lists, "n0 ^p0*/(p2|^p2){9} ?y")).contains(&DecodeAll));
    assert_eq!(accesses(&sharing(2, 16).cache(0).build(), &plan(&lists, "n0 ^p0* ?y")), [Lists, SharedStep]);
    for graph in [&trees, &lists] {
        let (cached, ancestors) = (Evaluator::builder().threads(1).build(), plan(graph, "n900 p0 ?y"));
        let runs = [(); 3].map(|()| accesses(&cached, &ancestors));
        assert!(
            !runs[0].contains(&Table) && runs[1].contains(&DecodeBlock) && runs[2] == [Table],
            "{runs:?}"
        );
    }
    let (cached, descendants) = (Evaluator::builder().threads(1).build(), plan(&lists, "n0 ^p0* ?y"));
    let runs = [(); 3].map(|()| accesses(&cached, &descendants));
    assert!(runs[0].contains(&DecodeAll) && runs[2] == [Table], "{runs:?}");
}

#[test]
fn large_steps_become_tasks() {
    let graph = Model::random(&mut Rng::with_seed(11), 3000, 50).graph(Layout::Small);
    let evaluator = sharing(2, 16).cache(0).build();
    let layer = TraceLayer::new();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer.clone()), || {
        for query in ["n0 ^p0*/_ ?y", "n0 ^p0* ?y"] {
            evaluator.run(Plan::new(&graph, &Query::parse(query).unwrap()).unwrap()).unwrap();
        }
    });
    let mut trace = Vec::new();
    layer.write(&mut trace).unwrap();
    let trace = String::from_utf8(trace).unwrap();
    for kind in ["decode", "step", "scan"] {
        assert!(trace.contains(&format!("\"{kind}\"")), "no task is a {kind}");
    }
    let trace: serde_json::Value = serde_json::from_str(&trace).unwrap();
    let is_follower = |task: &serde_json::Value| task["name"] == "step" && task["args"]["depth"] == 2;
    assert!(trace["traceEvents"].as_array().unwrap().iter().any(is_follower), "no step hands its nodes on");
}

#[test]
fn a_search_with_no_room_for_a_table_scans_the_tree() {
    const NODES: u32 = 400_000;
    let graph = graph_of((1..NODES).map(|from| Edge { from, label: 0, to: from / 90 }), Layout::Small);
    let plan = Plan::new(&graph, &Query::parse("?x p0+ n0").unwrap()).unwrap();
    let evaluator = Evaluator::builder().threads(2).memory_limit(14 << 20).build();
    assert!(printed(&evaluator.run(&plan).unwrap()) == (1..NODES).collect());
    assert!(accesses(&evaluator, &plan).contains(&Access::Scan));
}
