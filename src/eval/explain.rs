//! A plan as text or as a Graphviz graph.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::{self, Write},
    sync::atomic::Ordering::Relaxed,
    time::Duration,
};

use petgraph::graph::NodeIndex;

use super::{
    answers::answer::Answer,
    compile::Method,
    state::{
        options::Strategy,
        run::{DEFERRED_SIZE, Run},
    },
};
use crate::{
    error::{Bytes, Result},
    plan::{Identities, Labels, Move, Op, Planned, Search, Source},
    sched::Tally,
};

/// A search lists at most this many of the matrices it reads.
const LISTED_OPERANDS: usize = 8;

/// How a plan is run: a tree of operators, each with its cuts and its estimated size.
///
/// It displays as indented text, which is meant for people and may change between releases.
#[derive(Clone, Debug)]
pub struct Explanation {
    heading: Vec<String>,
    /// Each operator's name, its figures, and its inputs.
    operators: BTreeMap<usize, (String, String, Vec<usize>)>,
    root: Option<usize>,
}

impl Explanation {
    pub(super) fn new(run: &Run, outcome: Option<(&Answer, &Tally)>) -> Result<Self> {
        let (plan, settings) = (run.planned(), run.settings());
        let mut heading = vec![
            format!(
                "backend {:?}, strategy {:?}, threads {}, spawn depth {}",
                run.backend, settings.strategy, settings.threads, settings.spawn_depth
            )
            .to_lowercase(),
        ];
        heading.extend(plan.root.is_none().then(|| match &plan.measures.time {
            Some(time) => format!("a search from each node of one end, earliest {} first", time.name()),
            None => "nothing to compute: no edge can match".to_owned(),
        }));
        heading.extend(plan.transposed.then(|| "computed transposed, from objects to subjects".to_owned()));
        heading.extend(plan.limit.map(|limit| {
            format!("limit {limit}: searches node by node first, and runs the plan if that finds too little")
        }));
        if let Some((answer, _)) = outcome {
            let stats = answer.stats();
            heading.push(format!(
                "{} answers; {} tasks, {} steals, work {:.2?}, span {:.2?}, peak memory {}",
                answer.count(),
                stats.tasks,
                stats.steals,
                stats.work,
                stats.span,
                Bytes(stats.peak_memory)
            ));
        }
        for (access, times) in run.accesses.iter().flat_map(|log| log.taken()) {
            heading.push(format!("search, {times} × {}", access.explanation()));
        }
        let mut operators = BTreeMap::new();
        for node in plan.root.into_iter().flat_map(|root| plan.dag.needed_by(root)) {
            let method = method_of(run, node);
            let mut figures = format!("{method}; estimated {:.0} cells", plan.dag.graph[node].estimate.cells);
            if let Some(group) = outcome.and_then(|(_, tally)| tally.groups.get(node.index())) {
                let size = match run.sizes[node.index()].load(Relaxed) {
                    DEFERRED_SIZE => "kept as a formula".to_owned(),
                    cells => format!("actual {cells} cells"),
                };
                let work = Duration::from_nanos(group.work);
                figures += &format!("; {size}, {} tasks, {work:.2?}", group.tasks);
                let cuts: Vec<_> = group.cuts.iter().map(|(cut, times)| format!("{cut} ({times})")).collect();
                if !cuts.is_empty() {
                    figures += &format!("; cuts taken: {}", cuts.join(", "));
                }
            }
            let inputs = plan.dag.inputs(node).into_iter().map(NodeIndex::index).collect();
            operators.insert(node.index(), (describe(plan, node)?, figures, inputs));
        }
        Ok(Self { heading, operators, root: plan.root.map(NodeIndex::index) })
    }

    /// The DAG of operators in Graphviz's DOT language.
    pub fn to_dot(&self) -> String {
        let mut dot = format!(
            "digraph plan {{\n  label={};\n  node [shape=box];\n",
            dot_string(&self.heading.join("\n"))
        );
        for (number, (name, figures, inputs)) in &self.operators {
            // Writing to a string cannot fail.
            let _ = writeln!(
                dot,
                "  n{number} [label={}];",
                dot_string(&format!("{name}\n{}", figures.replace("; ", "\n")))
            );
            inputs.iter().for_each(|input| _ = writeln!(dot, "  n{number} -> n{input};"));
        }
        dot + "}\n"
    }
}

/// How an operator may be cut. Which cuts it takes depends on its operands, once they exist.
fn method_of(run: &Run, node: NodeIndex) -> String {
    let product = match run.settings().strategy {
        Strategy::Blocks => "8 + 4",
        Strategy::Auto => "rows, middle, columns or 8 + 4 by cost",
    };
    match (run.method(node), &run.planned().dag.graph[node].op) {
        (Method::Stored, _) => "stored".to_owned(),
        (Method::Baseline, _) => "baseline".to_owned(),
        (Method::Search, _) => "frontiers".to_owned(),
        (Method::Subtrees, Op::Product(_)) => "cut: 8 + 4 on subtrees".to_owned(),
        (Method::Subtrees, _) => "cut: quadrants".to_owned(),
        (_, Op::Product(_)) => format!("cut: {product}"),
        (_, Op::Closure | Op::Star | Op::ClosureRows | Op::ClosureThen(_)) => "cut: A′ and A″".to_owned(),
        (_, Op::ThenClosure(_)) => format!("cut: A′ and A″, then {product}"),
        (_, Op::Diagonal(_) | Op::Cycles) => "one task".to_owned(),
        _ => "cut: rows".to_owned(),
    }
}

/// Quotes text for Graphviz, so that it stays text.
pub(super) fn dot_string(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
    )
}

fn operand_name(plan: &Planned, index: u32, transposed: bool) -> Result<String> {
    let mut name = Vec::from(if transposed { "^" } else { "" });
    let is_input = plan.single.is_none() && index as usize >= plan.operands.len();
    match (&plan.graph, (!is_input).then(|| plan.source(index))) {
        (Some(graph), Some(Source::Labels(Labels::One(label)))) => {
            graph.append_label_cell(label, &mut name)?
        }
        (Some(graph), Some(Source::Labels(labels @ Labels::Tested { label, .. }))) => {
            graph.append_label_cell(label, &mut name)?;
            name.extend(
                plan.tested(&labels)
                    .map(|tested| in_braces(&tested.test.condition.text))
                    .unwrap_or_default()
                    .bytes(),
            );
        }
        (Some(graph), Some(Source::Labels(labels))) => {
            name.extend(format!("any of {} labels", labels.count(graph.label_count())).bytes());
        }
        (_, Some(_)) => name.extend(format!("matrix {}", index + 1).bytes()),
        (_, None) => name.extend(b"input"),
    }
    Ok(String::from_utf8_lossy(&name).into_owned())
}

/// A test on one line.
fn in_braces(test: &str) -> String {
    format!("{{{}}}", test.replace(char::is_control, " "))
}

fn describe(plan: &Planned, node: NodeIndex) -> Result<String> {
    let factor =
        |name: &str, identity: bool| if identity { format!("(I + {name})") } else { name.to_owned() };
    let closure = |star: bool| if star { "*" } else { "⁺" };
    Ok(match &plan.dag.graph[node].op {
        &Op::Operand(index, transposed) => operand_name(plan, index, transposed)?,
        &Op::RowsOf(index, transposed) => {
            format!("rows of {} that its input needs", operand_name(plan, index, transposed)?)
        }
        Op::Identity(side) => format!("identity of side {side}"),
        Op::Diagonal(nodes) => format!("restriction to {} nodes", nodes.len()),
        &Op::Passing(test) => format!("nodes that pass {}", in_braces(plan.tests()?.nodes.text(test))),
        Op::Set(op) => op.name().to_owned(),
        Op::Product(Identities { left, right }) => {
            format!("product {} × {}", factor("A", *left), factor("B", *right))
        }
        Op::Closure => "closure A⁺".to_owned(),
        Op::ClosureRows => "rows of the closure A⁺ that B needs".to_owned(),
        Op::ClosureThen(Identities { left: star, right: then }) => {
            format!("fused closure A{} × {}", closure(*star), factor("B", *then))
        }
        Op::Spread { star } => format!("closure searched from its operand A × B{}", closure(*star)),
        Op::Star => "closure A⁺ + B".to_owned(),
        Op::ThenClosure(Identities { left: star, right: then }) => match plan.dag.inputs(node).len() {
            2 => format!("fused closure A × B{}", closure(*star)),
            _ => format!("fused closure A × B{} × {}", closure(*star), factor("C", *then)),
        },
        Op::Cycles => "nodes on cycles, from components".to_owned(),
        Op::Meet => "diagonal".to_owned(),
        Op::Search(search) => describe_search(plan, search)?,
    })
}

fn describe_search(plan: &Planned, search: &Search) -> Result<String> {
    let direction = match (search.target, search.transposed) {
        (Some(_), _) => "from both ends to the first hit",
        (None, false) => "forwards",
        (None, true) => "backwards",
    };
    let read = |edge: &crate::plan::Edge| {
        if let Move::Read(index, transposed) = edge.by { Some((index, transposed)) } else { None }
    };
    let read: BTreeSet<_> = search.automaton.edges.iter().filter_map(read).collect();
    let mut names = read
        .iter()
        .take(LISTED_OPERANDS)
        .map(|&(index, transposed)| operand_name(plan, index, transposed))
        .collect::<Result<Vec<_>>>()?;
    names.extend((read.len() > LISTED_OPERANDS).then(|| format!("{} more", read.len() - LISTED_OPERANDS)));
    let test = |edge: &crate::plan::Edge| if let Move::Test(test) = edge.by { Some(test) } else { None };
    for test in
        BTreeSet::from_iter(search.automaton.edges.iter().filter_map(test)).into_iter().take(LISTED_OPERANDS)
    {
        names.push(in_braces(plan.tests()?.nodes.text(test)));
    }
    let (sources, states) = (search.sources.len(), search.automaton.states);
    Ok(format!("search {direction}, sources {sources}, states {states}, over {}", names.join(", ")))
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.heading.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        let mut shown = BTreeSet::new();
        let mut pending: Vec<_> =
            self.root.map(|root| (root, String::new(), String::new())).into_iter().collect();
        while let Some((number, branch, indent)) = pending.pop() {
            let (name, figures, inputs) = &self.operators[&number];
            if !shown.insert(number) {
                writeln!(f, "{branch}{name}  [shared, as above]")?;
                continue;
            }
            writeln!(f, "{branch}{name}  [{figures}]")?;
            for (position, &input) in inputs.iter().enumerate().rev() {
                let (branch, rail) =
                    if position + 1 == inputs.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
                pending.push((input, format!("{indent}{branch}"), format!("{indent}{rail}")));
            }
        }
        Ok(())
    }
}
