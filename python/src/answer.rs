//! The answer to a query: kept whole if it fits, and otherwise computed in pieces whenever it is read.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use k2path::{CancelToken, Error, Pieces, Result};
use pyo3::{
    prelude::*,
    types::{PyList, PyTuple},
};
use self_cell::self_cell;

use crate::{
    arrow, calls,
    columns::Columns,
    errors, output,
    question::{Asked, Question},
    sample::sample,
    table::{Numbers, Table},
};

/// Up to this many rows are named one by one, which needs no set-up.
pub const FEW_ROWS: u64 = 128;

type Pairs<'a> = Box<dyn Iterator<Item = (u32, u32)> + Send + 'a>;

self_cell!(
    /// A piece, and its pairs that are not read yet.
    struct Unread {
        owner: k2path::Answer,
        #[covariant]
        dependent: Pairs,
    }
);

/// Reads an answer as tables of at most `rows` rows. There is at least one.
struct Tables {
    unread: Option<Unread>,
    whole: Option<k2path::Answer>,
    pieces: Option<Pieces>,
    rows: usize,
    has_given_one: bool,
    token: CancelToken,
    /// It comes last, so that its evaluator outlives the pieces.
    asked: Arc<Asked>,
}

impl Tables {
    fn next_piece(&mut self) -> Result<Option<k2path::Answer>> {
        self.whole.take().map(Ok).or_else(|| self.pieces.as_mut()?.next()).transpose()
    }

    fn next_table(&mut self) -> Result<Option<Columns>> {
        self.asked.plan()?;
        loop {
            if let Some(unread) = &mut self.unread {
                let pairs: Vec<_> = unread.with_dependent_mut(|_, pairs| pairs.take(self.rows).collect());
                if !pairs.is_empty() {
                    return self.asked.table_of_pairs(&pairs, &self.token).map(Some);
                }
                self.unread = None;
            }
            match self.next_piece()? {
                None if self.has_given_one => return Ok(None),
                None => return self.asked.table_of_pairs(&[], &self.token).map(Some),
                Some(piece) if piece.is_empty() => {}
                Some(piece) if piece.count() <= self.rows as u64 => {
                    return self.asked.table_of_answer(&piece, &self.token).map(Some);
                }
                Some(piece) => self.unread = Some(Unread::new(piece, |piece| Box::new(piece.ids()))),
            }
        }
    }
}

impl Iterator for Tables {
    type Item = Result<Columns>;

    fn next(&mut self) -> Option<Self::Item> {
        let table = self.next_table().transpose();
        self.has_given_one = true;
        table
    }
}

/// The tables are away while one is made, and do not come back after an error.
#[pyclass(frozen, module = "k2path._native")]
pub struct Batches(Mutex<Option<Tables>>);

impl Batches {
    fn advance(&self, py: Python<'_>) -> PyResult<(Option<Columns>, Tables)> {
        let tables = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let ended =
            || errors::raise(py, "ArgumentError", "these batches have failed, or are in use elsewhere");
        let mut tables = tables.ok_or_else(ended)?;
        calls::long_under(py, tables.token.clone(), move |_| Ok((tables.next().transpose()?, tables)))
    }
}

#[pymethods]
impl Batches {
    fn next(&self, py: Python<'_>) -> PyResult<Option<Table>> {
        let (table, tables) = self.advance(py)?;
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(tables);
        Ok(table.map(Table::from))
    }

    fn take_stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (first, rest) = self.advance(py)?;
        arrow::export_stream(py, Arc::new(first.unwrap_or_default()), rest)
    }
}

#[pyclass(frozen, module = "k2path._native")]
pub struct Answer {
    /// None if it did not fit in one piece.
    whole: Option<k2path::Answer>,
    count: OnceLock<u64>,
    asked: Arc<Asked>,
}

impl Answer {
    /// Runs long work on the whole answer, which is computed now if it was not kept.
    fn with_whole<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Asked, &k2path::Answer, &CancelToken) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let whole = self.whole.clone();
        self.asked.long(py, move |asked, plan, token| {
            let whole = whole.map_or_else(|| asked.graph.engine.run_with(plan, &asked.options(token)), Ok)?;
            work(asked, &whole, token)
        })
    }
}

#[pymethods]
impl Answer {
    #[new]
    fn new(py: Python<'_>, question: &Question) -> PyResult<Self> {
        let whole = question.0.run(py, |asked, plan, options| {
            let mut pieces = asked.graph.engine.pieces(plan, options);
            let first = pieces.next().transpose()?;
            let second = pieces.next().transpose()?;
            Ok(first.filter(|_| second.is_none()))
        })?;
        Ok(Self { whole, count: OnceLock::new(), asked: Arc::clone(&question.0) })
    }

    /// The number of rows, if that needs no work.
    fn known_count(&self) -> Option<u64> {
        self.whole.as_ref().map(k2path::Answer::count).or(self.count.get().copied())
    }

    fn count(&self, py: Python<'_>) -> PyResult<u64> {
        if let Some(count) = self.known_count() {
            return Ok(count);
        }
        let count = self
            .asked
            .long(py, |asked, plan, token| asked.graph.engine.count(plan, &asked.options(token)))?;
        Ok(*self.count.get_or_init(|| count))
    }

    /// All rows, if they are few and have plain names.
    fn few_rows<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyList>>> {
        let asked = &self.asked;
        let Some(whole) =
            self.whole.as_ref().filter(|whole| whole.count() <= FEW_ROWS && asked.has_names_only())
        else {
            return Ok(None);
        };
        let rows: Vec<Vec<String>> = calls::tiny(py, || {
            let plan = asked.plan()?;
            whole.ids().map(|pair| asked.shown(pair).map(|id| plan.name(id)).collect()).collect()
        })?;
        let rows = rows.into_iter().map(|row| PyTuple::new(py, row)).collect::<PyResult<Vec<_>>>()?;
        PyList::new(py, rows).map(Some)
    }

    fn table(&self, py: Python<'_>) -> PyResult<Table> {
        self.with_whole(py, |asked, whole, token| asked.table_of_answer(whole, token).map(Table::from))
    }

    fn batches(&self, py: Python<'_>, rows: usize) -> PyResult<Batches> {
        let token = CancelToken::new();
        let asked = Arc::clone(&self.asked);
        let pieces = calls::tiny(py, || {
            let plan = asked.plan()?;
            Ok(self.whole.is_none().then(|| asked.graph.engine.pieces(plan, &asked.options(&token))))
        })?;
        let whole = self.whole.clone();
        let tables =
            Tables { unread: None, whole, pieces, rows: rows.max(1), has_given_one: false, token, asked };
        Ok(Batches(Mutex::new(Some(tables))))
    }

    fn head(&self, py: Python<'_>, rows: usize) -> PyResult<Table> {
        if let Some(whole) =
            self.whole.as_ref().filter(|_| rows as u64 <= FEW_ROWS && self.asked.has_names_only())
        {
            let pairs: Vec<_> = whole.ids().take(rows).collect();
            return calls::tiny(py, || {
                self.asked.table_of_pairs(&pairs, &CancelToken::new()).map(Table::from)
            });
        }
        let whole = self.whole.clone();
        self.asked.long(py, move |asked, _, token| {
            let limited = || {
                asked.graph.engine.run_with(asked.plan_with_limit(Some(rows as u64))?, &asked.options(token))
            };
            let pairs: Vec<_> = whole.map_or_else(limited, Ok)?.ids().take(rows).collect();
            asked.table_of_pairs(&pairs, token).map(Table::from)
        })
    }

    fn sample(&self, py: Python<'_>, rows: usize, seed: u64) -> PyResult<Table> {
        let count = self.count(py)?;
        let whole = self.whole.clone();
        self.asked.long(py, move |asked, _, token| {
            let pairs = sample(asked, whole, count, rows, seed, token)?;
            asked.table_of_pairs(&pairs, token).map(Table::from)
        })
    }

    /// The ids of the subjects and of the objects.
    fn ids(&self, py: Python<'_>) -> PyResult<Vec<Numbers>> {
        self.with_whole(py, |asked, whole, token| {
            let nodes = asked.graph.graph.node_count();
            // A constant that is not in the graph matches nothing but itself.
            if whole.ids().next().is_some_and(|(subject, _)| subject >= nodes) {
                return Err(Error::Invalid(
                    "the answer has a constant that is not in the graph, and so has no row".into(),
                ));
            }
            asked.graph.engine.id_columns(whole, &asked.options(token)).map(Numbers::of_ids)
        })
    }

    fn write(&self, py: Python<'_>, path: PathBuf, format: String) -> PyResult<()> {
        let asked = Arc::clone(&self.asked);
        let whole = self.whole.clone();
        output::write(py, &path, move |out, token| {
            let format = output::report_format(&format)?;
            let pieces = asked.graph.engine.pieces(asked.plan()?, &asked.options(token));
            asked.with_report(|report| match whole {
                Some(whole) => report.format(format).write_answers([Ok(whole)], out).map(drop),
                None => report.format(format).write_answers(pieces, out).map(drop),
            })
        })
    }
}
