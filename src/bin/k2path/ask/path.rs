use std::{
    collections::HashSet,
    io::{BufWriter, Write},
};

use k2path::{Error, Graph, Plan, Witness};
use serde_json::json;

use super::question::Question;
use crate::failure::{Failure, Outcome};

pub const EXAMPLES: &str =
    "Prints a path a line: node, label, node and so on, with ^label for an edge walked backwards.

Examples:
  k2path path debian.k2p 'git depends+ libssl3'
  k2path path debian.k2p 'git depends+ ?y' --max-length 2 --dot | dot -Tsvg > git.svg";

#[derive(clap::Args)]
pub struct Arguments {
    /// Write JSON Lines, each with a path's length and steps
    #[arg(long, conflicts_with = "dot")]
    json: bool,
    /// Write the union of the paths for Graphviz
    #[arg(long)]
    dot: bool,
    /// Look no further than this many edges
    #[arg(long, value_name = "N")]
    max_length: Option<u64>,
    #[command(flatten)]
    question: Question,
}

impl Arguments {
    pub fn run(self) -> Outcome {
        let ((graph, plan), engine) = (self.question.plan()?, &self.question.engine);
        let evaluator = engine.evaluator();
        let paths = evaluator.witnesses(&plan, &engine.run_options()).map_err(|error| match error {
            Error::Invalid(cause) => Failure::Usage(format!("{cause}; put a name in place of a variable")),
            error => error.into(),
        })?;
        let mut printer = Printer {
            graph,
            plan: &plan,
            out: BufWriter::new(engine.output()),
            nodes: HashSet::new(),
            edges: HashSet::new(),
        };
        if self.dot {
            writeln!(printer.out, "digraph paths {{")?;
        }
        let mut length = 0;
        for path in paths.max_length(self.max_length.unwrap_or(u64::MAX)) {
            let path = path?;
            match (self.json, self.dot) {
                (true, _) => printer.json(&path)?,
                (_, true) => printer.dot(&path)?,
                _ => printer.text(&path)?,
            }
            // Each length takes a step of the search, so the reader gets what there is meanwhile.
            if std::mem::replace(&mut length, path.steps.len()) < length {
                printer.out.flush()?;
            }
        }
        if self.dot {
            writeln!(printer.out, "}}")?;
        }
        Ok(printer.out.flush()?)
    }
}

struct Printer<'a, W> {
    graph: Graph,
    plan: &'a Plan,
    out: W,
    /// What has been drawn.
    nodes: HashSet<u32>,
    edges: HashSet<(u32, u32, u32)>,
}

impl<W: Write> Printer<'_, W> {
    fn text(&mut self, path: &Witness) -> Outcome {
        let mut line = Vec::new();
        self.plan.append_cell(path.start, &mut line)?;
        for step in &path.steps {
            line.extend_from_slice(if step.inverse { b"\t^" } else { b"\t" });
            self.graph.append_label_cell(step.label, &mut line)?;
            line.push(b'\t');
            self.plan.append_cell(step.to, &mut line)?;
        }
        line.push(b'\n');
        Ok(self.out.write_all(&line)?)
    }

    fn json(&mut self, path: &Witness) -> Outcome {
        let (source, mut steps) = (self.plan.name(path.start)?, Vec::new());
        let mut from = source.clone();
        for step in &path.steps {
            let to = self.plan.name(step.to)?;
            steps.push(json!({"from": from, "label": self.graph.label_name(step.label)?, "inverse": step.inverse, "to": to}));
            from = to;
        }
        Ok(writeln!(
            self.out,
            "{}",
            json!({"source": source, "target": from, "length": steps.len(), "steps": steps})
        )?)
    }

    /// Draws each edge once, the way it points in the graph.
    fn dot(&mut self, path: &Witness) -> Outcome {
        let quoted = |name: String| {
            crate::text::printable(&name).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
        };
        let nodes: Vec<u32> = [path.start].into_iter().chain(path.steps.iter().map(|step| step.to)).collect();
        for &node in nodes.iter().filter(|&&node| self.nodes.insert(node)) {
            writeln!(self.out, "  n{node} [label=\"{}\"];", quoted(self.plan.name(node)?))?;
        }
        for (&from, step) in nodes.iter().zip(&path.steps) {
            let (subject, object) = if step.inverse { (step.to, from) } else { (from, step.to) };
            if self.edges.insert((subject, step.label, object)) {
                writeln!(
                    self.out,
                    "  n{subject} -> n{object} [label=\"{}\"];",
                    quoted(self.graph.label_name(step.label)?)
                )?;
            }
        }
        Ok(())
    }
}
