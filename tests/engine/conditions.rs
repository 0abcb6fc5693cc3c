//! Random tests on random graphs with properties, against sets of pairs.

use std::{collections::BTreeSet, fmt, io::Cursor};

use fastrand::Rng;
use k2path::{Error, Evaluator, Graph, GraphBuilder, Plan, Query, RunOptions};

use crate::oracle::{evaluators, seeds};

/// A value is a number below this. Each property writes it in its own type, in the same order.
const VALUES: u8 = 12;
const OF_NODES: [&str; 4] = ["size", "rate", "tag", "born"];
const OF_EDGES: [&str; 3] = ["amount", "kind", "time"];
/// The last label has no properties.
const LABELS: [&str; 3] = ["a", "b", "c"];

fn written(property: &str, value: u8) -> String {
    match property {
        "size" => (i64::from(value) * 1_000_000_007 - 3_000_000_021).to_string(),
        "rate" => format!("{:e}", f64::from(value) / 7.0 - 0.5),
        "amount" => format!("{value}.25"),
        "born" => format!("{}-02-28", 1965 + u32::from(value)),
        "time" => format!("2025-06-01T{value:02}:30:00"),
        _ => format!("w{value:02}"),
    }
}

/// The values of each property.
type Row = Vec<Vec<u8>>;

struct Model {
    nodes: Vec<Row>,
    /// Subject, label, object and values. Some are parallel.
    rows: Vec<(usize, usize, usize, Row)>,
}

impl Model {
    fn random(rng: &mut Rng, nodes: usize) -> Self {
        let rows = (0..rng.usize(nodes..3 * nodes))
            .map(|_| (rng.usize(..nodes), rng.usize(..3), rng.usize(..nodes)));
        let mut ends: Vec<_> = rows.collect();
        ends.extend((0..nodes).map(|_| ends[rng.usize(..ends.len())]).collect::<Vec<_>>());
        let mut row = |properties: usize, most: usize| -> Row {
            (0..properties)
                .map(|_| (0..rng.usize(..5).div_ceil(3).min(most)).map(|_| rng.u8(..VALUES)).collect())
                .collect()
        };
        let nodes = (0..nodes).map(|_| row(OF_NODES.len(), 2)).collect();
        let rows =
            ends.into_iter().map(|(s, label, o)| (s, label, o, row(OF_EDGES.len(), usize::from(label < 2))));
        Self { nodes, rows: rows.collect() }
    }

    /// A node with several values has several lines.
    fn as_tables(&self) -> Graph {
        let cells = |names: &[&str], row: &Row, at: usize| {
            let cell = |(name, values): (&&str, &Vec<u8>)| values.get(at).map(|&value| written(name, value));
            names.iter().zip(row).map(|pair| cell(pair).unwrap_or_default()).collect::<Vec<_>>().join(",")
        };
        let mut nodes = format!("id,{}\n", OF_NODES.join(","));
        for (node, row) in self.nodes.iter().enumerate() {
            (0..2).for_each(|at| nodes += &format!("n{node},{}\n", cells(&OF_NODES, row, at)));
        }
        let mut edges = format!("source,label,target,{}\n", OF_EDGES.join(","));
        for (s, label, o, row) in &self.rows {
            edges += &format!("n{s},{},n{o},{}\n", LABELS[*label], cells(&OF_EDGES, row, 0));
        }
        let builder = GraphBuilder::new().reader("edges.csv", Cursor::new(edges));
        builder.reader("nodes.csv", Cursor::new(nodes)).of_nodes().build().unwrap()
    }

    /// The nodes' properties are literals, and the edges have none.
    fn as_rdf(&self) -> Graph {
        let mut text = String::from("@prefix : <x:> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n");
        for (node, row) in self.nodes.iter().enumerate() {
            text += &format!(":n{node} :is :node .\n");
            for (name, (values, suffix)) in
                OF_NODES.iter().zip(row.iter().zip(["^^xsd:long", "^^xsd:double", "@en", "^^xsd:date"]))
            {
                values.iter().for_each(|&value| {
                    text += &format!(":n{node} :{name} \"{}\"{suffix} .\n", written(name, value))
                });
            }
        }
        self.rows.iter().for_each(|(s, label, o, _)| text += &format!(":n{s} :{} :n{o} .\n", LABELS[*label]));
        GraphBuilder::new().reader("graph.ttl", Cursor::new(text)).build().unwrap()
    }

    fn holds(&self, test: &Test, row: &Row, node: usize) -> bool {
        match test {
            Test::Has(property) => !row[*property].is_empty(),
            Test::Compare(property, sign, constants) => row[*property].iter().any(|&value| match *sign {
                "=" | "IN" => constants.contains(&value),
                "!=" | "NOT IN" => !constants.contains(&value),
                "<" => value < constants[0],
                "<=" => value <= constants[0],
                ">" => value > constants[0],
                ">=" => value >= constants[0],
                "ENDS WITH" => value % 10 == constants[0] % 10,
                _ => value / 10 == constants[0] / 10,
            }),
            Test::LeadsTo(path, wanted) => self
                .follow(path, [node].into(), false, &[], &[])
                .iter()
                .any(|end| wanted.is_none_or(|wanted| wanted == *end)),
            Test::Beyond(path, last) => self
                .follow(path, [node].into(), false, &[], &[])
                .iter()
                .any(|&end| self.holds(last, &self.nodes[end], end)),
            Test::Not(test) => !self.holds(test, row, node),
            Test::And(tests) => tests.iter().all(|test| self.holds(test, row, node)),
            Test::Or(tests) => tests.iter().any(|test| self.holds(test, row, node)),
        }
    }

    fn follow(&self, path: &Path, from: Nodes, back: bool, on_edges: &[&Test], avoided: &[usize]) -> Nodes {
        let go = |path: &Path, from: Nodes| self.follow(path, from, back, on_edges, avoided);
        match path {
            Path::Labels(labels) => {
                let passing = self.rows.iter().filter(|(s, label, o, row)| {
                    from.contains(if back { o } else { s })
                        && labels.contains(label)
                        && on_edges.iter().all(|test| self.holds(test, row, 0))
                });
                passing
                    .map(|&(s, _, o, _)| if back { s } else { o })
                    .filter(|to| !avoided.contains(to))
                    .collect()
            }
            Path::Node(test) => {
                from.into_iter().filter(|&node| self.holds(test, &self.nodes[node], node)).collect()
            }
            Path::Tested(path, test) => self.follow(path, from, back, &[on_edges, &[test]].concat(), avoided),
            Path::Inverse(path) => self.follow(path, from, !back, on_edges, avoided),
            Path::Then(parts) => go(&parts[usize::from(!back)], go(&parts[usize::from(back)], from)),
            Path::Or(parts) => &go(&parts[0], from.clone()) | &go(&parts[1], from),
            Path::Repeat(step, "?") => &go(step, from.clone()) | &from,
            Path::Repeat(step, "{2}") => go(step, go(step, from)),
            Path::Repeat(step, sign) => {
                let mut reached = if *sign == "*" { from } else { go(step, from) };
                let mut new = reached.clone();
                while !new.is_empty() {
                    new = &go(step, new) - &reached;
                    reached.extend(&new);
                }
                reached
            }
        }
    }
}

type Nodes = BTreeSet<usize>;

enum Test {
    Has(usize),
    Compare(usize, &'static str, Vec<u8>),
    LeadsTo(Box<Path>, Option<usize>),
    /// A path, and then a test of one property.
    Beyond(Box<Path>, Box<Test>),
    Not(Box<Test>),
    And(Box<[Test; 2]>),
    Or(Box<[Test; 2]>),
}

enum Path {
    Labels(Vec<usize>),
    Node(Test),
    Tested(Box<Path>, Test),
    Inverse(Box<Path>),
    Then(Box<[Path; 2]>),
    Or(Box<[Path; 2]>),
    Repeat(Box<Path>, &'static str),
}

struct Maker<'a> {
    rng: &'a mut Rng,
    nodes: usize,
    is_rdf: bool,
}

impl Maker<'_> {
    fn simple_test(&mut self, names: &[&str]) -> Test {
        let property = self.rng.usize(..names.len());
        let signs = ["=", "!=", "<", "<=", ">", ">=", "IN", "NOT IN", "", "ENDS WITH", "ILIKE"];
        match signs[self.rng.usize(..if matches!(names[property], "tag" | "kind") { 11 } else { 9 })] {
            "" => Test::Has(property),
            sign => {
                let count = if sign.ends_with("IN") { self.rng.usize(..6) } else { 1 };
                Test::Compare(property, sign, (0..count).map(|_| self.rng.u8(..VALUES + 1)).collect())
            }
        }
    }

    fn test(&mut self, names: &[&str], depth: u32) -> Test {
        match self.rng.u32(..if names == OF_NODES { 9 } else { 7 }) {
            _ if depth == 0 => self.simple_test(names),
            0..4 => self.simple_test(names),
            4 => Test::Not(Box::new(self.test(names, depth - 1))),
            5 => Test::And(Box::new([(); 2].map(|()| self.test(names, depth - 1)))),
            6 => Test::Or(Box::new([(); 2].map(|()| self.test(names, depth - 1)))),
            7 => Test::LeadsTo(
                Box::new(self.path(depth)),
                self.rng.bool().then(|| self.rng.usize(..self.nodes)),
            ),
            _ => Test::Beyond(Box::new(self.path(depth - 1)), Box::new(self.simple_test(names))),
        }
    }

    fn path(&mut self, depth: u32) -> Path {
        match if depth == 0 { 0 } else { self.rng.u32(..12) } {
            0 => Path::Labels(
                [vec![0], vec![1], vec![2], vec![1, 2], vec![0, 1, 2]]
                    .into_iter()
                    .nth(self.rng.usize(..if self.is_rdf { 3 } else { 5 }))
                    .unwrap(),
            ),
            1..4 if !self.is_rdf => Path::Tested(Box::new(self.path(depth - 1)), self.test(&OF_EDGES, 2)),
            1..6 => Path::Then(Box::new([self.path(depth - 1), Path::Node(self.test(&OF_NODES, depth - 1))])),
            6 => Path::Inverse(Box::new(self.path(depth - 1))),
            7 => Path::Then(Box::new([(); 2].map(|()| self.path(depth - 1)))),
            8 if self.rng.bool() => {
                Path::Or(Box::new([self.path(depth - 1), Path::Node(self.test(&OF_NODES, 1))]))
            }
            8 => Path::Or(Box::new([(); 2].map(|()| self.path(depth - 1)))),
            _ => {
                Path::Repeat(Box::new(self.path(depth - 1)), ["*", "+", "+", "?", "{2}"][self.rng.usize(..5)])
            }
        }
    }
}

/// A test with the names of its properties. With `#`, every name has the prefix of the RDF graph.
struct Spelled<'a>(&'a Test, &'a [&'a str]);

fn prefix(f: &fmt::Formatter<'_>) -> &'static str {
    if f.alternate() { ":" } else { "" }
}

/// Displays a part with the same `#` flag.
fn part(f: &fmt::Formatter<'_>, part: &dyn fmt::Display) -> String {
    if f.alternate() { format!("{part:#}") } else { part.to_string() }
}

impl fmt::Display for Spelled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self(test, names), prefix) = (self, prefix(f));
        let inner = |test| part(f, &Spelled(test, names));
        let text = match test {
            Test::Has(property) => format!("{prefix}{}", names[*property]),
            Test::Compare(property, sign, constants) => {
                let name = names[*property];
                let quote = if matches!(name, "size" | "rate" | "amount") { "" } else { "\"" };
                let constant = |&value: &u8| format!("{quote}{}{quote}", written(name, value));
                let right = match *sign {
                    "IN" | "NOT IN" => {
                        format!("({})", constants.iter().map(constant).collect::<Vec<_>>().join(", "))
                    }
                    "ENDS WITH" => format!("'{}'", constants[0] % 10),
                    "ILIKE" => format!("'%W{}_'", constants[0] / 10),
                    _ => constant(&constants[0]),
                };
                format!("{prefix}{name} {sign} {right}")
            }
            Test::LeadsTo(path, None) => part(f, path),
            Test::LeadsTo(path, Some(node)) => format!("{}={prefix}n{node}", part(f, path)),
            Test::Beyond(path, last) => format!("{}/{}", part(f, path), inner(last)),
            Test::Not(test) => format!("NOT {}", inner(test)),
            Test::And(tests) => format!("({} AND {})", inner(&tests[0]), inner(&tests[1])),
            Test::Or(tests) => format!("({} or {})", inner(&tests[0]), inner(&tests[1])),
        };
        f.write_str(&text)
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Labels(labels) => match labels[..] {
                [label] => format!("{}{}", prefix(f), LABELS[label]),
                [_, _] => "!a".into(),
                _ => "_".into(),
            },
            Self::Node(test) => format!("{{{}}}", part(f, &Spelled(test, &OF_NODES))),
            Self::Tested(path, test) => format!("({}{{{}}})", part(f, path), Spelled(test, &OF_EDGES)),
            Self::Inverse(path) => format!("(^{})", part(f, path)),
            Self::Then(parts) => format!("({}/{})", part(f, &parts[0]), part(f, &parts[1])),
            Self::Or(parts) => format!("({}|{})", part(f, &parts[0]), part(f, &parts[1])),
            Self::Repeat(path, sign) => format!("({}{sign})", part(f, path)),
        };
        f.write_str(&text)
    }
}

fn check_every_kind_of_end(maker: &mut Maker<'_>, model: &Model, graph: &Graph, evaluators: &[Evaluator]) {
    let (path, nodes, is_rdf) = (maker.path(3), maker.nodes, maker.is_rdf);
    let rng = &mut *maker.rng;
    let avoided: Vec<_> = (0..rng.usize(..4).saturating_sub(1)).map(|_| rng.usize(..nodes)).collect();
    let reach =
        |s: usize| model.follow(&path, [s].into(), false, &[], &avoided).into_iter().map(move |o| (s, o));
    let all: BTreeSet<_> = (0..nodes).filter(|s| !avoided.contains(s)).flat_map(reach).collect();
    let (a, b) = rng.choice(&all).copied().unwrap_or((0, 1));
    let some: Vec<_> = (0..nodes).filter(|_| rng.u32(..3) == 0).collect();

    let name = |node: usize| format!("{}n{node}", if is_rdf { ":" } else { "" });
    let ids: Vec<_> = (0..nodes).map(|node| graph.resolve_node(&name(node)).unwrap().unwrap()).collect();
    let path = if is_rdf { format!("{{:is}}/{path:#}") } else { path.to_string() };
    let mut check = |text: String, sources: Option<&[usize]>, keep: &dyn Fn(usize, usize) -> bool| {
        let expected: BTreeSet<_> =
            all.iter().filter(|&&(s, o)| keep(s, o)).map(|&(s, o)| (ids[s], ids[o])).collect();
        let query = Query::parse(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let builder = || {
            let builder = Plan::builder(graph, &query).avoid(avoided.iter().map(|&node| ids[node]));
            sources
                .into_iter()
                .fold(builder, |builder, sources| builder.sources(sources.iter().map(|&node| ids[node])))
        };
        let evaluator = &evaluators[rng.usize(..evaluators.len())];
        let run =
            |plan: k2path::Result<Plan>| BTreeSet::from_iter(evaluator.run(plan.unwrap()).unwrap().ids());
        let context = format!("{text}, avoiding {avoided:?}, on {evaluator:?}");
        assert_eq!(run(builder().build()), expected, "{context}");
        assert_eq!(run(builder().optimize(false).build()), expected, "unoptimised: {context}");
        let limited = run(builder().limit(3).build());
        assert!(limited.is_subset(&expected) && limited.len() == expected.len().min(3), "limit: {context}");
        if query.variables().len() < 2 && !text.ends_with("?x") {
            let plan = builder().build().unwrap();
            let paths = evaluator.witnesses(&plan, &RunOptions::new()).unwrap().map(Result::unwrap);
            assert_eq!(
                BTreeSet::from_iter(paths.map(|path| (path.start, path.end()))),
                expected,
                "paths: {context}"
            );
        }
    };
    // Searches come first, while a test is still done row by row.
    check(format!("{} {path} ?y", name(a)), None, &|s, _| s == a);
    check(format!("?x {path} {}", name(b)), None, &|_, o| o == b);
    check(format!("{} {path} {}", name(a), name(b)), None, &|s, o| (s, o) == (a, b));
    check(format!("?x {path} ?y"), Some(&some), &|s, _| some.contains(&s));
    check(format!("?x {path} ?y"), None, &|_, _| true);
    check(format!("?x {path} ?x"), None, &|s, o| s == o);
}

fn check_seeds(usual: u64, nodes: impl Fn(&mut Rng) -> usize, is_rdf: bool) {
    let evaluators = evaluators();
    for seed in seeds(usual) {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let nodes = nodes(&mut rng);
        let model = Model::random(&mut rng, nodes);
        let graph = if is_rdf { model.as_rdf() } else { model.as_tables() };
        let mut maker = Maker { rng: &mut rng, nodes, is_rdf };
        (0..6).for_each(|_| check_every_kind_of_end(&mut maker, &model, &graph, &evaluators));
    }
}

#[test]
fn tests_on_small_tables_agree_with_sets() {
    check_seeds(40, |rng| rng.usize(8..30), false);
}

#[test]
fn tests_on_several_blocks_of_rows_agree_with_sets() {
    check_seeds(2, |_| 300, false);
}

#[test]
fn tests_on_literals_agree_with_sets() {
    check_seeds(20, |rng| rng.usize(8..30), true);
}

fn payments() -> Graph {
    let edges = "source,label,target,amount,time\n1,transfer,2,12.50,2025-06-01T10:00:00\n2,owns,3,,\n";
    let nodes = "id,country,blocked\n1,007,true\n2,KY,false\n";
    let builder = GraphBuilder::new().reader("edges.csv", edges.as_bytes());
    builder.reader("nodes.csv", nodes.as_bytes()).of_nodes().build().unwrap()
}

#[test]
fn a_malformed_test_is_refused_with_its_cause() {
    let graph = payments();
    let deep = format!("{}amount{}", "{(NOT ".repeat(100), ")}".repeat(100));
    for (path, cause) in [
        (
            "transfer{amount > \"500\"}",
            "`amount` is of type decimal, and cannot be compared with the text \"500\"",
        ),
        ("transfer{time > 5}", "write \"2025-06-01\""),
        ("transfer{time > \"June\"}", "the text \"June\""),
        ("transfer{amount CONTAINS \"5\"}", "only text can match"),
        ("transfer{amount > time}", "`time` is a property"),
        ("transfer{owns/owns}", "put `/` before it"),
        ("{country = 7}", "write \"7\" for the text"),
        ("{blocked = \"true\"}", "write true or false"),
        ("transfer+{amount > 5}", "before the modifier"),
        ("transfer{amount >}", "column 21: expected a number"),
        ("transfer{amount IS NULL}", "`NOT name`"),
        ("transfer{amount > 5 && time}", "AND, OR or `}`"),
        ("transfer{}", "expected a count"),
        ("transfer{1..3}", "expected `}`"),
        (&deep, "nest at most"),
    ] {
        let planned = Query::parse(&format!("?x {path} ?y")).and_then(|query| Plan::new(&graph, &query));
        let error = planned.expect_err(path);
        assert!(
            matches!(error, Error::Syntax { .. } | Error::Invalid(_)) && error.to_string().contains(cause),
            "{path}: {error}"
        );
    }
}

#[test]
fn an_unknown_property_is_missing_everywhere_and_gets_a_warning() {
    let graph = payments();
    for (path, count, warning) in [
        ("transfer{amuont > 5}", 0, "no edge has the property `amuont`; did you mean `amount`?"),
        ("transfer{NOT country = \"KY\"}", 1, "nodes have it"),
        ("transfer/{amount}", 0, "edges have it"),
        ("{Country = 007}", 0, "did you mean `country`?"),
        ("owns{amount > 5}", 0, "the edges of `owns` have no properties"),
        ("{transfer/owns = three}", 0, "no node `three`"),
    ] {
        let plan = Plan::new(&graph, &Query::parse(&format!("?x {path} ?y")).unwrap()).unwrap();
        let warnings = plan.warnings().unwrap();
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{path}: {warnings:?}");
        assert_eq!(Evaluator::new().run(plan).unwrap().count(), count, "{path}");
    }
}
