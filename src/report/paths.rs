//! Paths as lines, as a row for each step, as JSON Lines and for Graphviz.

use std::{
    io::Write,
    time::{Duration, Instant},
};

use hashbrown::HashSet;

use super::{
    format::ReportFormat,
    options::Report,
    table::{Chunked, Table},
    terms::{BATCH, LabelPlace, Term, Terms},
};
use crate::{
    error::Result,
    eval::{Edge, Witness, WitnessStep},
    index::Owner,
};

const FLUSH_INTERVAL: Duration = Duration::from_millis(20);

impl Report<'_> {
    /// Writes paths, and gives their number. A table has the columns `path` and `step`, which count
    /// from 1, and `from`, `edge`, `inverse` and `to`. A path of no edges is one row, with step 0.
    ///
    /// If the plan has a weight, the `cost` of the whole path is the last cell of a line or of each row.
    ///
    /// # Errors
    ///
    /// The first error among the paths, [`Error::Io`](crate::Error::Io) if writing fails, and
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn write_paths(
        &self,
        paths: impl IntoIterator<Item = Result<Witness>>,
        mut out: impl Write,
    ) -> Result<u64> {
        let mut writer = PathWriter::new(self, &mut out)?;
        let mut flushed: Option<Instant> = None;
        for path in paths {
            // The paths before an error are right, so the reader gets them.
            let path = path.or_else(|error| writer.flush().and(Err(error)))?;
            writer.push(path)?;
            // The next path may be long in coming, so the reader gets what there is meanwhile.
            if flushed.is_none_or(|flushed| flushed.elapsed() > FLUSH_INTERVAL) {
                writer.flush()?;
                flushed = Some(Instant::now());
            }
        }
        writer.finish()
    }

    /// Writes edges, such as those of a [`subgraph`](crate::Evaluator::subgraph), as a table with the columns
    /// `subject`, `edge` and `object`, or for Graphviz.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) if writing fails, and [`Error::Index`](crate::Error::Index) if the index
    /// is damaged.
    pub fn write_edges(&self, edges: &[Edge], mut out: impl Write) -> Result<()> {
        if self.format == ReportFormat::Dot {
            let paths = edges.iter().map(|&edge| Ok(Witness::of_edge(edge)));
            return self.write_paths(paths, out).map(drop);
        }
        let columns = [("subject", Owner::Node), ("edge", Owner::Edge), ("object", Owner::Node)];
        let columns = columns.into_iter().flat_map(|(name, owner)| self.columns_of(name, owner));
        let mut table = Table::new(self.format, columns.collect(), &mut out)?;
        let mut terms = self.terms(LabelPlace::Apart);
        for batch in edges.chunks(BATCH) {
            terms.load_nodes(batch.iter().flat_map(|edge| [edge.subject, edge.object]))?;
            terms.load_edge_labels(batch.iter().map(|edge| edge.label))?;
            for edge in batch {
                terms.load_edge(*edge)?;
                self.put(&mut table, terms.node(edge.subject));
                self.put(&mut table, terms.step(0, edge.label));
                self.put(&mut table, terms.node(edge.object));
                table.end_row()?;
            }
        }
        table.finish().map(drop)
    }
}

enum Layout<'a> {
    Lines(Chunked<'a>),
    JsonLines(Chunked<'a>),
    Steps(Table<'a>),
    Drawing(Drawing<'a>),
}

struct PathWriter<'a> {
    report: &'a Report<'a>,
    layout: Layout<'a>,
    terms: Terms<'a>,
    batch: Vec<Witness>,
    nodes_in_batch: usize,
    written: u64,
}

impl<'a> PathWriter<'a> {
    fn new(report: &'a Report<'a>, out: &'a mut dyn Write) -> Result<Self> {
        let (layout, place) = match report.format {
            ReportFormat::Lines => (Layout::Lines(Chunked::new(out)), LabelPlace::AfterName),
            ReportFormat::Dot => (Layout::Drawing(Drawing::new(out)), LabelPlace::AfterName),
            ReportFormat::JsonLines => (Layout::JsonLines(Chunked::new(out)), LabelPlace::Apart),
            ReportFormat::Tsv | ReportFormat::Csv | ReportFormat::Json => {
                let mut columns = vec!["path".to_owned(), "step".to_owned()];
                columns.extend(report.columns_of("from", Owner::Node));
                columns.extend(report.columns_of("edge", Owner::Edge));
                columns.push("inverse".to_owned());
                columns.extend(report.columns_of("to", Owner::Node));
                columns.extend(report.plan.0.measures.weight.as_ref().map(|_| "cost".to_owned()));
                (Layout::Steps(Table::new(report.format, columns, out)?), LabelPlace::Apart)
            }
        };
        let terms = report.terms(place);
        Ok(Self { report, layout, terms, batch: Vec::new(), nodes_in_batch: 0, written: 0 })
    }

    fn push(&mut self, path: Witness) -> Result<()> {
        self.nodes_in_batch += path.steps.len() + 1;
        self.batch.push(path);
        if self.nodes_in_batch >= BATCH { self.write_batch() } else { Ok(()) }
    }

    fn write_batch(&mut self) -> Result<()> {
        self.terms.load_nodes(self.batch.iter().flat_map(nodes_of))?;
        self.terms.load_edge_labels(self.batch.iter().flat_map(|path| &path.steps).map(|step| step.label))?;
        self.nodes_in_batch = 0;
        for path in self.batch.drain(..) {
            self.written += 1;
            self.terms.load_steps(&path)?;
            match &mut self.layout {
                Layout::Lines(out) => write_line(&path, &self.terms, out)?,
                Layout::JsonLines(out) => write_json(&path, &self.terms, self.report, out)?,
                Layout::Steps(table) => write_steps(&path, self.written, &self.terms, self.report, table)?,
                Layout::Drawing(drawing) => drawing.add(&path, &self.terms)?,
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.write_batch()?;
        match &mut self.layout {
            Layout::Lines(out) | Layout::JsonLines(out) => out.flush(),
            Layout::Steps(table) => table.out.flush(),
            Layout::Drawing(drawing) => drawing.out.flush(),
        }
    }

    fn finish(mut self) -> Result<u64> {
        self.write_batch()?;
        match self.layout {
            Layout::Lines(mut out) | Layout::JsonLines(mut out) => out.flush()?,
            Layout::Steps(table) => _ = table.finish()?,
            Layout::Drawing(drawing) => drawing.finish()?,
        }
        Ok(self.written)
    }
}

fn nodes_of(path: &Witness) -> impl Iterator<Item = u32> {
    [path.start].into_iter().chain(path.steps.iter().map(|step| step.to))
}

/// Each step, with the node that it leaves.
fn steps_of(path: &Witness) -> impl Iterator<Item = (u32, &WitnessStep)> {
    nodes_of(path).zip(&path.steps)
}

fn write_line(path: &Witness, terms: &Terms<'_>, out: &mut Chunked<'_>) -> Result<()> {
    out.push(&terms.node(path.start).name);
    for (place, step) in path.steps.iter().enumerate() {
        out.push(if step.inverse { "\t^" } else { "\t" });
        out.push(&terms.step(place, step.label).name);
        out.push("\t");
        out.push(&terms.node(step.to).name);
    }
    path.cost().into_iter().for_each(|cost| out.push_display(format_args!("\t{cost}")));
    out.push("\n");
    out.send_if_full()
}

/// The keys are in alphabetical order, with each readable label and the properties after their name.
fn write_json(path: &Witness, terms: &Terms<'_>, report: &Report<'_>, out: &mut Chunked<'_>) -> Result<()> {
    let member = |key: &str, term: &Term| {
        let (prefix, owner) = if key == "label" { ("edge", Owner::Edge) } else { (key, Owner::Node) };
        let mut text = format!(r#""{key}":{}"#, term.name);
        let cells = report.wording.has_labels.then_some(&term.label).into_iter().chain(&term.values);
        for (key, cell) in report.columns_of(prefix, owner).into_iter().skip(1).zip(cells) {
            text += &format!(",{}:{}", report.format.escape(key), cell.as_deref().unwrap_or("null"));
        }
        text
    };
    let source = member("source", terms.node(path.start));
    let cost = path.cost().map(|cost| format!(r#""cost":{cost},"#)).unwrap_or_default();
    out.push_display(format_args!(r#"{{{cost}"length":{},{source},"steps":["#, path.steps.len()));
    for (number, (from, step)) in steps_of(path).enumerate() {
        let comma = if number == 0 { "" } else { "," };
        let from = member("from", terms.node(from));
        let edge = member("label", terms.step(number, step.label));
        let to = member("to", terms.node(step.to));
        out.push_display(format_args!(r#"{comma}{{{from},"inverse":{},{edge},{to}}}"#, step.inverse));
    }
    out.push_display(format_args!("],{}}}\n", member("target", terms.node(path.end()))));
    out.send_if_full()
}

fn write_steps(
    path: &Witness,
    number: u64,
    terms: &Terms<'_>,
    report: &Report<'_>,
    table: &mut Table<'_>,
) -> Result<()> {
    let mut row = |position: u64, from: u32, step: Option<&WitnessStep>| {
        table.value(number);
        table.value(position);
        report.put(table, terms.node(from));
        match step {
            Some(step) => report.put(table, terms.step(position as usize - 1, step.label)),
            None => report.columns_of("edge", Owner::Edge).iter().for_each(|_| table.text(None)),
        }
        table.value(step.is_some_and(|step| step.inverse));
        report.put(table, terms.node(step.map_or(from, |step| step.to)));
        if report.plan.0.measures.weight.is_some() {
            table.text(path.cost().map(|cost| cost.to_string()).as_deref());
        }
        table.end_row()
    };
    if path.steps.is_empty() {
        return row(0, path.start, None);
    }
    (1..).zip(steps_of(path)).try_for_each(|(position, (from, step))| row(position, from, Some(step)))
}

/// The union of paths: each node and each edge once, the way that it points in the graph.
struct Drawing<'a> {
    out: Chunked<'a>,
    nodes: HashSet<u32>,
    edges: HashSet<DrawnEdge>,
}

#[derive(PartialEq, Eq, Hash)]
struct DrawnEdge {
    subject: u32,
    label: u32,
    object: u32,
}

impl<'a> Drawing<'a> {
    fn new(out: &'a mut dyn Write) -> Self {
        let mut out = Chunked::new(out);
        out.push("digraph paths {\n");
        Self { out, nodes: HashSet::new(), edges: HashSet::new() }
    }

    fn add(&mut self, path: &Witness, terms: &Terms<'_>) -> Result<()> {
        for node in nodes_of(path).filter(|&node| self.nodes.insert(node)) {
            self.out.push_display(format_args!("  n{node} [label=\"{}\"];\n", terms.node(node).name));
        }
        for (place, (from, step)) in steps_of(path).enumerate() {
            let (subject, object) = if step.inverse { (step.to, from) } else { (from, step.to) };
            if self.edges.insert(DrawnEdge { subject, label: step.label, object }) {
                let label = &terms.step(place, step.label).name;
                self.out.push_display(format_args!("  n{subject} -> n{object} [label=\"{label}\"];\n"));
            }
        }
        self.out.send_if_full()
    }

    fn finish(mut self) -> Result<()> {
        self.out.push("}\n");
        self.out.flush()
    }
}
