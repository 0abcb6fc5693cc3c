//! The shortest paths that match a query.

use std::{path::PathBuf, sync::Arc};

use k2path::{CancelToken, Error, ReportFormat, Result, Witness};
use pyo3::prelude::*;

use crate::{
    answer::FEW_ROWS,
    calls,
    columns::{Columns, MISSING, Values},
    names::Namer,
    output,
    question::{Asked, Question},
    table::Table,
};

/// What a step takes as a witness and as a row of the table.
const BYTES_PER_STEP: u64 = 64;

/// There can be exponentially many paths, so they are bounded even where no limit is given.
const DEFAULT_MEMORY_LIMIT: u64 = 4 << 30;

#[pyclass(frozen, module = "k2path._native")]
pub struct Paths {
    witnesses: Arc<Vec<Witness>>,
    /// The row of the table at which each path starts, and then the number of rows.
    starts: Vec<usize>,
    asked: Arc<Asked>,
}

/// A path of no edges has a row too.
fn rows_of(witness: &Witness) -> usize {
    witness.steps.len().max(1)
}

fn collect(paths: impl Iterator<Item = Result<Witness>>, asked: &Asked) -> Result<Vec<Witness>> {
    let limit = asked.graph.engine.memory_limit.unwrap_or(DEFAULT_MEMORY_LIMIT);
    let mut bytes = 0;
    let mut within_limit = |witness: Witness| {
        bytes += BYTES_PER_STEP * rows_of(&witness) as u64;
        if bytes > limit { Err(Error::MemoryLimit(limit)) } else { Ok(witness) }
    };
    paths.map(|witness| within_limit(witness?)).collect()
}

/// A row for each step, as the command's tables have.
fn table(asked: &Asked, witnesses: &[Witness], token: &CancelToken) -> Result<Columns> {
    let mut path_numbers = Vec::new();
    let mut step_numbers = Vec::new();
    let mut tails = Vec::new();
    let mut labels = Vec::new();
    let mut are_inverse = Vec::new();
    let mut heads = Vec::new();
    for (path_number, witness) in (1..).zip(witnesses) {
        let mut tail = witness.start;
        let steps = witness.steps.iter().map(Some).chain(witness.steps.is_empty().then_some(None));
        for (step_number, step) in (1..).zip(steps) {
            let head = step.map_or(tail, |step| step.to);
            path_numbers.push(path_number);
            step_numbers.push(step.map_or(0, |_| step_number));
            tails.push(tail);
            labels.push(step.map_or(MISSING, |step| step.label));
            are_inverse.push(step.is_some_and(|step| step.inverse));
            heads.push(head);
            tail = head;
        }
    }
    let mut used: Vec<_> = labels.iter().copied().filter(|&label| label != MISSING).collect();
    used.sort_unstable();
    used.dedup();
    let edges = asked.style.wording(&asked.graph.graph, Some(&asked.query)).edge_labels(&used)?;
    let place_of = |label| used.binary_search(label).map_or(MISSING, |place| place as u32);

    let mut table = Columns::with_rows(tails.len());
    let (nodes, mut ends) = asked.name_ids(vec![tails, heads], token)?;
    table.push("path", Values::Integers(path_numbers));
    table.push("step", Values::Integers(step_numbers));
    nodes.push(&mut table, "from", ends.remove(0), false);
    Namer::of(&edges, std::iter::empty(), &asked.style).push(
        &mut table,
        "edge",
        labels.iter().map(place_of).collect(),
        true,
    );
    table.push("inverse", Values::Booleans(are_inverse));
    nodes.push(&mut table, "to", ends.remove(0), false);
    Ok(table)
}

fn write(
    asked: &Asked,
    witnesses: &[Witness],
    format: ReportFormat,
    out: &mut dyn std::io::Write,
) -> Result<()> {
    asked.with_report(|report| {
        report.format(format).write_paths(witnesses.iter().cloned().map(Ok), out).map(drop)
    })
}

#[pymethods]
impl Paths {
    #[new]
    fn new(py: Python<'_>, question: &Question, all_shortest: bool, max_length: u64) -> PyResult<Self> {
        let witnesses = question.0.run(py, move |asked, plan, options| {
            let engine = &asked.graph.engine;
            match all_shortest {
                true => collect(engine.shortest_paths(plan, options)?.max_length(max_length), asked),
                false => collect(engine.witnesses(plan, options)?.max_length(max_length), asked),
            }
        })?;
        let mut starts = vec![0];
        witnesses.iter().for_each(|witness| starts.push(starts[starts.len() - 1] + rows_of(witness)));
        Ok(Self { witnesses: Arc::new(witnesses), starts, asked: Arc::clone(&question.0) })
    }

    fn __len__(&self) -> usize {
        self.witnesses.len()
    }

    /// The first row of a path in the table, and the one after its last.
    fn rows_of(&self, path: usize) -> (usize, usize) {
        (self.starts[path], self.starts[path + 1])
    }

    fn table(&self, py: Python<'_>) -> PyResult<Table> {
        if self.starts.last().is_some_and(|&rows| rows as u64 <= FEW_ROWS) && self.asked.style.is_plain() {
            return calls::tiny(py, || {
                table(&self.asked, &self.witnesses, &CancelToken::new()).map(Table::from)
            });
        }
        let witnesses = Arc::clone(&self.witnesses);
        self.asked.long(py, move |asked, _, token| table(asked, &witnesses, token).map(Table::from))
    }

    fn to_dot(&self, py: Python<'_>) -> PyResult<String> {
        let witnesses = Arc::clone(&self.witnesses);
        let asked = Arc::clone(&self.asked);
        calls::long(py, move |_| {
            let mut text = Vec::new();
            write(&asked, &witnesses, ReportFormat::Dot, &mut text)?;
            Ok(String::from_utf8_lossy(&text).into_owned())
        })
    }

    fn write(&self, py: Python<'_>, path: PathBuf, format: String) -> PyResult<()> {
        let witnesses = Arc::clone(&self.witnesses);
        let asked = Arc::clone(&self.asked);
        output::write(py, &path, move |out, _| {
            write(&asked, &witnesses, output::report_format(&format)?, out)
        })
    }
}
