//! An answer as columns, for data frames and sparse matrices. All workers fill them.

use std::ops::Range;

use parking_lot::Mutex;

use super::{
    answer::Answer,
    dictionary::{Codes, NameColumns, Seen, is_dense},
    stripe_columns,
};
use crate::{
    control::{Charge, Control, Stop},
    error::{Error, Result},
    eval::{evaluator::Evaluator, state::options::RunOptions, values::value::Value},
    index::Graph,
    matrix::block::Form,
    sched::Crew,
};

/// Each part walks over the rows before its own, so there are few parts, and none is small.
const MOST_PARTS: usize = 8;
const LEAST_PART: usize = 1 << 17;

/// The pairs of an answer, in the same order in both columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct IdColumns {
    /// The subjects, or the rows of a matrix's cells.
    pub subjects: Vec<u32>,
    /// The objects, or the columns of a matrix's cells.
    pub objects: Vec<u32>,
}

impl Evaluator {
    /// An answer with a column of names for each distinct variable of its query. The columns count
    /// against the memory limit while they are made.
    ///
    /// ```
    /// use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
    ///
    /// let graph = Graph::from_edges([("cat", "is_a", "mammal"), ("bat", "is_a", "mammal")])?;
    /// let evaluator = Evaluator::new();
    /// let answer = evaluator.run(Plan::new(&graph, &Query::parse("?kind is_a ?class")?)?)?;
    ///
    /// let table = evaluator.name_columns(&answer, &RunOptions::new())?;
    /// assert_eq!(table.names().collect::<Vec<_>>(), ["bat", "cat", "mammal"]);
    /// assert_eq!(table.columns[1], [2, 2]);
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] for the answer of a matrix expression, and otherwise as
    /// [`run_with`](Self::run_with).
    pub fn name_columns(&self, answer: &Answer, options: &RunOptions) -> Result<NameColumns> {
        let plan = &*answer.plan.0;
        let no_names = || Error::Unsupported("a matrix expression has no names; plan a query instead".into());
        let graph = plan.graph.as_ref().ok_or_else(no_names)?;
        let shown = Shown { subject: plan.ends.shows_subject(), object: plan.ends.shows_object() };
        let filler = ColumnWriter::new(answer, shown, self, options)?;
        let ColumnWriter { crew, control, .. } = &filler;
        if plan.absent_constant.is_some() || shown != Shown::BOTH || !is_dense(filler.rows, graph) {
            let absent_constant = plan.absent_constant.iter().map(|(_, name)| name);
            let name_others =
                |named: &mut NameColumns| Ok(absent_constant.map(|name| named.add_name(name)).collect());
            return NameColumns::of_ids(graph, filler.fill(|id| id)?, crew, control, name_others);
        }
        if let Value::Block(block) = &answer.value
            && let Form::Rows(rows) = block.form()
            && !rows.shares_rows
            && rows.cells == answer.count()
        {
            let mut named = stripe_columns::name_columns(graph, rows, crew, control)?;
            if answer.is_transposed() {
                named.columns.reverse();
            }
            return Ok(named);
        }
        // Marking from the answer itself saves two passes over the columns.
        let marks = Seen::new(graph, control)?;
        crew.map(control, "mark", filler.parts(), |part| {
            filler.for_each_row(part, |row, columns, _| {
                marks.add(&[row]);
                marks.add(columns);
            })
        })?;
        let (named, codes) = Codes::new(graph, marks.into_set(control)?, filler.rows, crew, control)?;
        Ok(NameColumns { columns: filler.fill(|id| codes.of(id))?, ..named })
    }

    /// An answer's [`ids`](Answer::ids) as two columns.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn id_columns(&self, answer: &Answer, options: &RunOptions) -> Result<IdColumns> {
        let mut columns = ColumnWriter::new(answer, Shown::BOTH, self, options)?.fill(|id| id)?.into_iter();
        let mut next = || columns.next().unwrap_or_default();
        Ok(IdColumns { subjects: next(), objects: next() })
    }

    /// Gives names to columns of node ids. The ids from the node count up stand for `others`, and
    /// any id past those is a missing value.
    ///
    /// ```
    /// use k2path::{Evaluator, Graph, Plan, Query, RunOptions};
    ///
    /// let graph = Graph::from_edges([("cat", "is_a", "mammal")])?;
    /// let (evaluator, options) = (Evaluator::new(), RunOptions::new());
    /// let answer = evaluator.run(Plan::new(&graph, &Query::parse("?kind is_a ?class")?)?)?;
    ///
    /// let ids = evaluator.id_columns(&answer, &options)?;
    /// let classes = evaluator.name_ids(&graph, vec![ids.objects], &[], &options)?;
    /// assert_eq!(classes.names().collect::<Vec<_>>(), ["mammal"]);
    /// # Ok::<(), k2path::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn name_ids(
        &self,
        graph: &Graph,
        columns: Vec<Vec<u32>>,
        others: &[String],
        options: &RunOptions,
    ) -> Result<NameColumns> {
        let name_others =
            |named: &mut NameColumns| Ok(others.iter().map(|name| named.add_name(name)).collect());
        NameColumns::of_ids(graph, columns, &self.crew(), &self.control(options), name_others)
    }
}

/// The ends of a pair that get a column.
#[derive(Clone, Copy, PartialEq)]
struct Shown {
    subject: bool,
    object: bool,
}

impl Shown {
    const BOTH: Self = Self { subject: true, object: true };
}

struct ColumnWriter<'a> {
    answer: &'a Answer,
    shown: Shown,
    rows: usize,
    rows_per_part: usize,
    crew: Crew,
    control: Control,
    _charge: Charge,
}

/// Why a walk over the rows ended early.
enum Left {
    PastThePart,
    Stopped(Stop),
}

impl<'a> ColumnWriter<'a> {
    fn new(answer: &'a Answer, shown: Shown, evaluator: &Evaluator, options: &RunOptions) -> Result<Self> {
        let control = evaluator.control(options);
        let crew = evaluator.crew();
        let rows = usize::try_from(answer.count()).unwrap_or(usize::MAX);
        let columns = usize::from(shown.subject) + usize::from(shown.object);
        let _charge = control.charge(rows.saturating_mul(4 * columns).min(usize::MAX / 2))?;
        let rows_per_part = rows.div_ceil(crew.threads().min(MOST_PARTS)).max(LEAST_PART);
        Ok(Self { answer, shown, rows, rows_per_part, crew, control, _charge })
    }

    fn parts(&self) -> usize {
        self.rows.div_ceil(self.rows_per_part)
    }

    /// Visits the pairs of one part, as a row with some of its columns and their places in the part.
    #[inline]
    fn for_each_row(&self, part: usize, mut visit: impl FnMut(u32, &[u32], Range<usize>)) -> Result<()> {
        let first = part * self.rows_per_part;
        let end = first + self.rows_per_part;
        let mut meter = self.control.meter();
        let mut passed = 0;
        let walk = self.answer.for_each_row(|row, columns| {
            let start = passed;
            passed += columns.len();
            let inside = start.max(first)..passed.min(end);
            meter.tick(inside.len() + 1).map_err(Left::Stopped)?;
            if !inside.is_empty() {
                let columns = &columns[inside.start - start..inside.end - start];
                visit(row, columns, inside.start - first..inside.end - first);
            }
            if passed < end { Ok(()) } else { Err(Left::PastThePart) }
        });
        match walk {
            Err(Left::Stopped(stop)) => Err(stop.into()),
            _ => Ok(()),
        }
    }

    /// Fills the shown columns, mapping each id through `code_of`.
    fn fill(&self, code_of: impl Fn(u32) -> u32 + Sync) -> Result<Vec<Vec<u32>>> {
        let column = |is_shown: bool| is_shown.then(|| vec![0; self.rows]);
        let mut subjects = column(self.shown.subject);
        let mut objects = column(self.shown.object);
        let (of_rows, of_columns) = match self.answer.is_transposed() {
            false => (self.cut(&mut subjects), self.cut(&mut objects)),
            true => (self.cut(&mut objects), self.cut(&mut subjects)),
        };
        self.crew.map(&self.control, "columns", self.parts(), |part| {
            let mut of_rows = of_rows.get(part).map(Mutex::lock);
            let mut of_columns = of_columns.get(part).map(Mutex::lock);
            self.for_each_row(part, |row, columns, places| {
                if let Some(cells) = &mut of_rows {
                    cells[places.clone()].fill(code_of(row));
                }
                if let Some(cells) = &mut of_columns {
                    cells[places].iter_mut().zip(columns).for_each(|(cell, &id)| *cell = code_of(id));
                }
            })
        })?;
        drop((of_rows, of_columns));
        Ok(subjects.into_iter().chain(objects).collect())
    }

    /// The cells of each part; no parts for a column that is not shown.
    fn cut<'c>(&self, column: &'c mut Option<Vec<u32>>) -> Vec<Mutex<&'c mut [u32]>> {
        column.iter_mut().flat_map(|cells| cells.chunks_mut(self.rows_per_part)).map(Mutex::new).collect()
    }
}
