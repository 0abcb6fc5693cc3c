//! Random graphs and paths, and a naive evaluation of them that shares no code with the engine.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use fastrand::Rng;
use k2path::{Answer, Backend, Evaluator, Graph, GraphBuilder, Layout, Strategy};

pub type Pairs = BTreeSet<(u32, u32)>;

/// The labels that graphs use. Paths also use the next one, which no graph has.
const LABELS: u8 = 3;

/// The seeds of a property test: `usual` of them, times `K2PATH_TEST_ROUNDS`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("K2PATH_TEST_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// Evaluators of every kind. Most have so small a grain that tiny graphs fill a whole task DAG.
pub fn evaluators() -> Vec<Evaluator> {
    let tiny = || Evaluator::builder().grain(1).spawn_depth(2);
    [
        Evaluator::builder().threads(1),
        tiny().threads(3).cache(0),
        tiny().threads(2).cache(20_000),
        tiny().threads(3).spawn_depth(3).strategy(Strategy::Blocks),
        tiny().threads(1).spawn_depth(1).strategy(Strategy::Blocks),
        tiny().threads(2).grain(64).cache(0),
        tiny().threads(2).backend(Backend::Csr),
    ]
    .map(|builder| builder.build())
    .into()
}

#[derive(Clone, Debug)]
pub enum Path {
    Empty,
    Label(u8),
    /// Excluded labels, each with whether it is inverted.
    Negated(Vec<(u8, bool)>),
    Inverse(Box<Path>),
    Sequence(Box<Path>, Box<Path>),
    Alternative(Box<Path>, Box<Path>),
    Repeat(Box<Path>, u32, Option<u32>),
}

impl Path {
    pub fn negation_allows(members: &[(u8, bool)], label: u8, inverse: bool) -> bool {
        let walks_this_way =
            members.iter().any(|member| member.1 == inverse) || (members.is_empty() && !inverse);
        walks_this_way && !members.contains(&(label, inverse))
    }

    pub fn random(rng: &mut Rng, depth: u32) -> Self {
        let label = |rng: &mut Rng| if rng.u8(..20) == 0 { LABELS } else { rng.u8(..LABELS) };
        let part = |rng: &mut Rng| Box::new(Self::random(rng, depth - 1));
        match if depth == 0 { rng.u8(..16) } else { rng.u8(12..46) } {
            0 => Self::Empty,
            1 => Self::Negated((0..rng.u8(..3)).map(|_| (label(rng), rng.bool())).collect()),
            2..16 => Self::Label(label(rng)),
            16..20 => Self::Inverse(part(rng)),
            20..29 => Self::Sequence(part(rng), part(rng)),
            29..34 => Self::Alternative(part(rng), part(rng)),
            34..38 => Self::Repeat(part(rng), 0, None),
            38..42 => Self::Repeat(part(rng), 1, None),
            42..44 => Self::Repeat(part(rng), 0, Some(1)),
            _ => {
                let least = rng.u32(..6);
                Self::Repeat(part(rng), least, (rng.u8(..4) > 0).then(|| least + rng.u32(..4)))
            }
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => write!(f, "()"),
            Self::Label(label) => write!(f, "p{label}"),
            Self::Negated(members) => {
                let member =
                    |&(label, inverse): &(u8, bool)| format!("{}p{label}", if inverse { "^" } else { "" });
                write!(f, "!({})", members.iter().map(member).collect::<Vec<_>>().join("|"))
            }
            Self::Inverse(path) => write!(f, "^({path})"),
            Self::Sequence(a, b) => write!(f, "({a}/{b})"),
            Self::Alternative(a, b) => write!(f, "({a}|{b})"),
            Self::Repeat(path, 0, None) => write!(f, "({path})*"),
            Self::Repeat(path, 1, None) => write!(f, "({path})+"),
            Self::Repeat(path, 0, Some(1)) => write!(f, "({path})?"),
            Self::Repeat(path, least, None) => write!(f, "({path}){{{least},}}"),
            Self::Repeat(path, least, Some(most)) => write!(f, "({path}){{{least},{most}}}"),
        }
    }
}

/// Nodes, each with the fewest edges it took to reach it.
pub type Reached = BTreeMap<u32, u32>;

/// A graph whose node `n` is named `n{n}`, with the engine's copy of it.
pub struct Model {
    pub graph: Graph,
    pub nodes: Vec<u32>,
    /// The node of each of the engine's ids.
    by_id: Vec<u32>,
    /// Each node's edges: the label, whether the edge is walked backwards, and the other end.
    steps: BTreeMap<u32, BTreeSet<(u8, bool, u32)>>,
}

impl Model {
    pub fn new(edges: &[(u32, u8, u32)]) -> Self {
        let layouts = [Layout::Small, Layout::Auto, Layout::Fast];
        Self::with_layout(edges, layouts[Rng::with_seed(edges.len() as u64).usize(..3)])
    }

    pub fn with_layout(edges: &[(u32, u8, u32)], layout: Layout) -> Self {
        let mut steps = BTreeMap::<_, BTreeSet<_>>::new();
        for &(subject, label, object) in edges {
            steps.entry(subject).or_default().insert((label, false, object));
            steps.entry(object).or_default().insert((label, true, subject));
        }
        let line = |(subject, label, object): &(u32, u8, u32)| format!("n{subject}\tp{label}\tn{object}\n");
        let text = std::io::Cursor::new(edges.iter().map(line).collect::<String>());
        let graph =
            GraphBuilder::new().reader("edges.tsv", text).header(false).layout(layout).build().unwrap();
        let node = |id| graph.node_name(id).unwrap()[1..].parse().unwrap();
        let by_id = (0..graph.node_count()).map(node).collect();
        Self { graph, by_id, nodes: steps.keys().copied().collect(), steps }
    }

    /// A graph of up to `most` nodes, with long cycles and complete blocks now and then.
    pub fn random(rng: &mut Rng, most: u32) -> Self {
        let nodes = rng.u32(1..=most);
        let mut edges: Vec<_> = (0..rng.u32(..=3 * nodes))
            .map(|_| (rng.u32(..nodes), rng.u8(..LABELS), rng.u32(..nodes)))
            .collect();
        match rng.u8(..6) {
            0 => edges.extend((0..nodes * 3 / 4).map(|node| (node, 0, (node + 1) % (nodes * 3 / 4)))),
            1 => edges.extend(
                (0..nodes / 2).flat_map(|subject| (nodes / 4..nodes).map(move |object| (subject, 1, object))),
            ),
            _ => {}
        }
        Self::new(&edges)
    }

    /// Many small clusters, so that the graph spans several stripes and answers stay small.
    pub fn wide(rng: &mut Rng) -> Self {
        let (clusters, size) = (rng.u32(250..400), 9);
        let edge = |cluster: u32| {
            (cluster * size + rng.u32(..size), rng.u8(..LABELS), cluster * size + rng.u32(..size))
        };
        Self::new(&(0..clusters * 12).map(|index| index % clusters).map(edge).collect::<Vec<_>>())
    }

    pub fn has_step(&self, from: u32, step: (u8, bool, u32)) -> bool {
        self.steps[&from].contains(&step)
    }

    /// Follows a path from some nodes, or against its direction.
    pub fn follow(&self, from: &Reached, path: &Path, backwards: bool) -> Reached {
        let one_edge = |allowed: &dyn Fn(u8, bool) -> bool| {
            let mut reached = Reached::new();
            for (node, length) in from {
                let steps = self.steps[node].iter().filter(|step| allowed(step.0, step.1 != backwards));
                merge(&mut reached, steps.map(|step| (step.2, length + 1)));
            }
            reached
        };
        match path {
            Path::Empty => from.clone(),
            Path::Label(wanted) => one_edge(&|label, inverse| label == *wanted && !inverse),
            Path::Negated(members) => {
                one_edge(&|label, inverse| Path::negation_allows(members, label, inverse))
            }
            Path::Inverse(path) => self.follow(from, path, !backwards),
            Path::Sequence(a, b) => {
                let (first, second) = if backwards { (b, a) } else { (a, b) };
                self.follow(&self.follow(from, first, backwards), second, backwards)
            }
            Path::Alternative(a, b) => {
                let mut reached = self.follow(from, a, backwards);
                merge(&mut reached, self.follow(from, b, backwards));
                reached
            }
            Path::Repeat(path, least, most) => {
                let mut last =
                    (0..*least).fold(from.clone(), |nodes, _| self.follow(&nodes, path, backwards));
                let mut reached = last.clone();
                for _ in *least..most.unwrap_or(u32::MAX) {
                    last = merge(&mut reached, self.follow(&last, path, backwards));
                    if last.is_empty() {
                        break;
                    }
                }
                reached
            }
        }
    }

    pub fn reach(&self, source: u32, path: &Path) -> Reached {
        self.follow(&[(source, 0)].into(), path, false)
    }

    pub fn pairs(&self, path: &Path) -> Pairs {
        self.nodes
            .iter()
            .flat_map(|&source| self.reach(source, path).into_keys().map(move |target| (source, target)))
            .collect()
    }

    /// The engine's id of a node.
    pub fn id(&self, node: u32) -> u32 {
        self.graph.node_id(&format!("n{node}")).unwrap().unwrap()
    }

    /// The node that has an id in the engine.
    pub fn node(&self, id: u32) -> u32 {
        self.by_id[id as usize]
    }

    /// An answer's pairs, after checking that they are distinct and counted right.
    pub fn read(&self, answer: &Answer) -> Pairs {
        let pairs: Pairs =
            answer.ids().map(|(subject, object)| (self.node(subject), self.node(object))).collect();
        assert_eq!((pairs.len(), pairs.len() as u64), (answer.ids().count(), answer.count()));
        pairs
    }
}

/// Adds nodes to `reached`, and returns those that are new or nearer than before.
fn merge(reached: &mut Reached, more: impl IntoIterator<Item = (u32, u32)>) -> Reached {
    let mut improved = Reached::new();
    for (node, length) in more {
        if reached.get(&node).is_none_or(|&known| length < known) {
            reached.insert(node, length);
            improved.insert(node, length);
        }
    }
    improved
}
