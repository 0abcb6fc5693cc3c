//! The paths that match a query.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use k2path::{CancelToken, Error, Owner, PathCount, Plan, ReportFormat, Result, RunOptions, Witness};
use pyo3::prelude::*;
use self_cell::self_cell;

use crate::{
    answer::FEW_ROWS,
    calls,
    columns::{Columns, MISSING, Values},
    errors,
    names::Namer,
    output,
    question::{Asked, Question},
    table::Table,
};

/// What a step takes as a witness and as a row of the table.
const BYTES_PER_STEP: u64 = 64;

/// There can be exponentially many paths, so they are bounded even where no limit is given.
const DEFAULT_MEMORY_LIMIT: u64 = 4 << 30;

/// A stream hands over what it has after so many paths, or so long.
const PATHS_PER_BATCH: usize = 1 << 10;
const TIME_PER_BATCH: Duration = Duration::from_millis(20);

type Listed<'a> = Box<dyn Iterator<Item = Result<Witness>> + Send + 'a>;

/// Which paths of a query: `each`, `nearest`, `all_shortest`, `all` or `best`; the mode; and the longest length.
#[derive(FromPyObject)]
pub struct Wanted(String, String, u64);

impl Wanted {
    fn list<'a>(&self, asked: &'a Asked, plan: &'a Plan, options: &RunOptions) -> Result<Listed<'a>> {
        let (engine, Self(kind, mode, longest)) = (&asked.graph.engine, self);
        Ok(match kind.as_str() {
            "all_shortest" => Box::new(engine.shortest_paths(plan, options)?.max_length(*longest)),
            "all" => Box::new(engine.all_paths(plan, options)?.mode(mode.parse()?).max_length(*longest)),
            "best" => Box::new(engine.best_paths(plan, options)?.mode(mode.parse()?).max_length(*longest)),
            "nearest" => Box::new(engine.witnesses(plan, options)?.nearest().max_length(*longest)),
            _ => Box::new(engine.witnesses(plan, options)?.max_length(*longest)),
        })
    }

    fn count(&self, asked: &Asked, plan: &Plan, options: &RunOptions) -> Result<PathCount> {
        fn count<T>(mut items: impl Iterator<Item = Result<T>>) -> Result<PathCount> {
            items.try_fold(0, |count, item| item.map(|_| count + 1)).map(PathCount::from)
        }
        let (engine, Self(kind, _, longest)) = (&asked.graph.engine, self);
        match kind.as_str() {
            "all_shortest" => engine.shortest_paths(plan, options)?.max_length(*longest).total(),
            "each" => count(engine.distances(plan, options)?.max_length(*longest)),
            "nearest" => count(engine.distances(plan, options)?.nearest().max_length(*longest)),
            _ => count(self.list(asked, plan, options)?),
        }
    }
}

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
    let mut costs = Vec::new();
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
            costs.extend(witness.cost());
            tail = head;
        }
    }
    let mut table = Columns::with_rows(tails.len());
    let (nodes, mut ends) = asked.name_ids(vec![tails, heads], token)?;
    table.push("path", Values::Integers(path_numbers));
    table.push("step", Values::Integers(step_numbers));
    nodes.push(&mut table, "from", ends.remove(0), false);
    push_edge_labels(&mut table, asked, &labels)?;
    for typed in asked.typed(Owner::Edge)? {
        let mut lists = Vec::with_capacity(labels.len());
        for witness in witnesses {
            calls::check(token)?;
            lists.extend(typed.property.of_steps(asked.plan()?, witness)?);
            lists.extend(witness.steps.is_empty().then(Vec::new));
        }
        table.push(format!("edge_{}", typed.property.name()), typed.column(lists.iter().map(Vec::as_slice)));
    }
    table.push("inverse", Values::Booleans(are_inverse));
    nodes.push(&mut table, "to", ends.remove(0), false);
    if asked.weight.is_some() {
        table.push("cost", Values::Floats(costs));
    }
    Ok(table)
}

/// Adds the column `edge`, from the ids of labels.
fn push_edge_labels(table: &mut Columns, asked: &Asked, labels: &[u32]) -> Result<()> {
    let mut used: Vec<_> = labels.iter().copied().filter(|&label| label != MISSING).collect();
    used.sort_unstable();
    used.dedup();
    let edges = asked.style.wording(&asked.graph.graph, Some(&asked.query)).edge_labels(&used)?;
    let place_of = |label| used.binary_search(label).map_or(MISSING, |place| place as u32);
    let namer = Namer::of(&edges, std::iter::empty(), &asked.style);
    namer.push(table, "edge", labels.iter().map(place_of).collect(), true);
    Ok(())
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

impl Paths {
    fn of(witnesses: Vec<Witness>, asked: &Arc<Asked>) -> Self {
        let mut starts = vec![0];
        witnesses.iter().for_each(|witness| starts.push(starts[starts.len() - 1] + rows_of(witness)));
        Self { witnesses: Arc::new(witnesses), starts, asked: Arc::clone(asked) }
    }
}

#[pymethods]
impl Paths {
    #[new]
    fn new(py: Python<'_>, question: &Question, wanted: Wanted) -> PyResult<Self> {
        let list = move |asked: &Asked, plan: &Plan, options: &RunOptions| {
            collect(wanted.list(asked, plan, options)?, asked)
        };
        Ok(Self::of(question.0.run(py, list)?, &question.0))
    }

    /// The number of paths, least significant byte first.
    #[staticmethod]
    fn count(py: Python<'_>, question: &Question, wanted: Wanted) -> PyResult<Vec<u8>> {
        question.0.run(py, move |asked, plan, options| Ok(wanted.count(asked, plan, options)?.to_le_bytes()))
    }

    /// The edges on the matching walks.
    #[staticmethod]
    fn subgraph(py: Python<'_>, question: &Question, max_length: u64) -> PyResult<Table> {
        question.0.long(py, move |asked, plan, token| {
            let edges = asked.graph.engine.subgraph(plan, Some(max_length), &asked.options(token))?;
            let column = |cell: fn(&k2path::Edge) -> u32| edges.iter().map(cell).collect::<Vec<_>>();
            let (nodes, mut ends) =
                asked.name_ids(vec![column(|edge| edge.subject), column(|edge| edge.object)], token)?;
            let mut table = Columns::with_rows(edges.len());
            nodes.push(&mut table, "subject", ends.remove(0), false);
            push_edge_labels(&mut table, asked, &column(|edge| edge.label))?;
            for typed in asked.typed(Owner::Edge)? {
                let values = |&edge| calls::check(token).and_then(|()| typed.property.of_edge(plan, edge));
                let lists = edges.iter().map(values).collect::<Result<Vec<_>>>()?;
                let typed = typed.as_list_if(lists.iter().any(|values| values.len() > 1));
                table.push(
                    format!("edge_{}", typed.property.name()),
                    typed.column(lists.iter().map(Vec::as_slice)),
                );
            }
            nodes.push(&mut table, "object", ends.remove(0), false);
            Ok(table.into())
        })
    }

    fn __len__(&self) -> usize {
        self.witnesses.len()
    }

    /// The first row of a path in the table, and the one after its last.
    fn rows_of(&self, path: usize) -> (usize, usize) {
        (self.starts[path], self.starts[path + 1])
    }

    fn table(&self, py: Python<'_>) -> PyResult<Table> {
        if self.starts.last().is_some_and(|&rows| rows as u64 <= FEW_ROWS) && self.asked.has_names_only() {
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

self_cell!(
    /// A question, and its paths that are not read yet.
    struct Unread {
        owner: Arc<Asked>,
        #[covariant]
        dependent: Listed,
    }
);

/// Paths in batches. They are away while one is made, and do not come back after an error.
#[pyclass(frozen, module = "k2path._native")]
pub struct PathStream {
    unread: Mutex<Option<Unread>>,
    token: CancelToken,
}

#[pymethods]
impl PathStream {
    #[new]
    fn new(py: Python<'_>, question: &Question, wanted: Wanted) -> PyResult<Self> {
        let (asked, token) = (Arc::clone(&question.0), CancelToken::new());
        let unread = calls::long_under(py, token.clone(), move |token| {
            Unread::try_new(asked, |asked| wanted.list(asked, asked.plan()?, &asked.options(token)))
        })?;
        Ok(Self { unread: Mutex::new(Some(unread)), token })
    }

    /// The next batch, which is empty at the end.
    fn next(&self, py: Python<'_>) -> PyResult<Paths> {
        let unread = self.unread.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut unread = unread.ok_or_else(|| {
            errors::raise(py, "ArgumentError", "these paths have failed, or are in use elsewhere")
        })?;
        let (batch, unread) = calls::long_under(py, self.token.clone(), move |_| {
            unread.borrow_owner().plan()?;
            let (mut batch, start) = (Vec::new(), Instant::now());
            while batch.is_empty() || (batch.len() < PATHS_PER_BATCH && start.elapsed() < TIME_PER_BATCH) {
                let Some(path) = unread.with_dependent_mut(|_, paths| paths.next()) else { break };
                batch.push(path?);
            }
            Ok((batch, unread))
        })?;
        let paths = Paths::of(batch, unread.borrow_owner());
        *self.unread.lock().unwrap_or_else(PoisonError::into_inner) = Some(unread);
        Ok(paths)
    }
}
