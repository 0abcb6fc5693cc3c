use std::{fmt, time::Duration};

use crate::{
    control::Control,
    error::{Error, Result},
    eval::values::value::{Piece, Value},
    matrix::{
        Matrix, Storage,
        block::{Block, Form},
        k2::{Cells, height_for},
    },
    plan::Plan,
    sched::{Crew, Tally},
};

/// The distinct pairs `(subject, object)` that match a query, or the cells of a matrix expression.
///
/// A constant end is part of each pair, so a query with two constants has one pair or none.
/// Pairs come in no particular order. Large answers stay compressed, and counting them is free.
/// An answer counts against its evaluator's memory limit until it is dropped.
///
/// ```
/// use k2path::{Evaluator, Graph, Plan, Query};
///
/// let graph = Graph::from_edges([("Ada", "knows", "Alan")])?;
/// let answer = Evaluator::new().run(Plan::new(&graph, &Query::parse("?who knows Alan")?)?)?;
///
/// for pair in answer.names() {
///     assert_eq!(pair?, ("Ada".to_owned(), "Alan".to_owned()));
/// }
/// let mut text = Vec::new();
/// answer.write_tsv(&mut text)?;
/// assert_eq!(text, b"Ada\n");
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone)]
pub struct Answer {
    pub(in crate::eval) plan: Plan,
    pub(in crate::eval) value: Value,
    count: u64,
    stats: RunStats,
    /// The threads that print it, and the memory that they may use for that.
    pub(crate) crew: Crew,
    pub(crate) printing_bytes: usize,
}

/// What a run took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunStats {
    /// The tasks that ran.
    pub tasks: u64,
    /// The tasks that a thread took from another's deque.
    pub steals: u64,
    /// The time of all tasks together.
    pub work: Duration,
    /// The time of the longest chain of tasks that depend on each other: the critical path.
    pub span: Duration,
    /// The most bytes that counted against the memory limit at once.
    pub peak_memory: u64,
}

pub(in crate::eval) type Pairs<'a> = Box<dyn Iterator<Item = (u32, u32)> + Send + 'a>;

impl Answer {
    pub(in crate::eval) fn new(
        plan: Plan,
        value: Value,
        tally: &Tally,
        crew: Crew,
        memory_limit: u64,
    ) -> Self {
        let value = match value {
            Value::Block(block) if block.is_divided() => Value::Pieces(Piece::all_of(&block)),
            value => value,
        };
        let count = (value.cells() + u64::from(plan.0.absent_constant.is_some()))
            .min(plan.0.limit.unwrap_or(u64::MAX));
        let (work, span) = (Duration::from_nanos(tally.work), Duration::from_nanos(tally.span));
        let stats =
            RunStats { tasks: tally.tasks, steals: tally.steals, work, span, peak_memory: tally.peak_memory };
        let printing_bytes = (memory_limit / 16).min(1 << 30) as usize;
        Self { plan, value, count, stats, crew, printing_bytes }
    }

    /// The number of pairs.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Tells whether there is no pair: for two constants, whether the answer is `false`.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// What the run took.
    pub fn stats(&self) -> RunStats {
        self.stats
    }

    /// The pairs as node ids, or as `(row, column)`.
    ///
    /// A constant that is not in the index can still match itself in zero steps. Its id here is
    /// the graph's [`node_count`](crate::Graph::node_count), which [`Plan::name`] knows.
    pub fn ids(&self) -> impl Iterator<Item = (u32, u32)> + Send + use<'_> {
        let pairs: Pairs<'_> = match &self.value {
            Value::Block(block) => cells_of(block),
            Value::Pieces(pieces) => Box::new(pieces.iter().flat_map(|piece| -> Pairs<'_> {
                match *piece {
                    Piece::Block((top, left), ref block) => {
                        Box::new(cells_of(block).map(move |(row, column)| (top + row, left + column)))
                    }
                    Piece::Counted(_) => Box::new(std::iter::empty()),
                    Piece::Runs(ref runs, _) => Box::new(
                        runs.iter()
                            .flat_map(|(row, columns)| columns.iter().map(move |&column| (row, column))),
                    ),
                    Piece::List(ref list) => Box::new(list.cells.iter().copied()),
                }
            })),
            Value::Csr(csr) => Box::new(
                csr.rows
                    .within(&(0..u32::MAX))
                    .flat_map(|(row, columns)| columns.iter().map(move |&column| (row, column))),
            ),
            Value::Found(found) => Box::new(
                found.lines.iter().flat_map(|line| line.nodes.iter().map(|&node| (line.source, node))),
            ),
        };
        let (swapped, absent_constant) =
            (self.is_transposed(), self.plan.0.absent_constant.as_ref().map(|&(id, _)| (id, id)));
        let pairs = pairs.map(move |(row, column)| if swapped { (column, row) } else { (row, column) });
        pairs.chain(absent_constant).take(usize::try_from(self.count).unwrap_or(usize::MAX))
    }

    /// Calls `visit` with each row and some of its columns, until it has had all pairs. A row may
    /// come more than once. Rows are objects if the answer [`is_transposed`](Self::is_transposed).
    pub(crate) fn for_each_row<E>(
        &self,
        mut visit: impl FnMut(u32, &[u32]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.count == self.value.cells() {
            return self.value.for_each_row(&mut visit);
        }
        let is_transposed = self.is_transposed();
        self.ids().try_for_each(|(subject, object)| {
            if is_transposed { visit(object, &[subject]) } else { visit(subject, &[object]) }
        })
    }

    /// Tells whether the value's rows, or its searches' sources, are objects.
    pub(crate) fn is_transposed(&self) -> bool {
        self.plan.0.transposed ^ matches!(&self.value, Value::Found(found) if found.transposed)
    }

    /// The pairs as printed names. Reading a name fails only if the index is damaged.
    pub fn names(&self) -> impl Iterator<Item = Result<(String, String)>> + Send + use<'_> {
        self.ids().map(|(subject, object)| Ok((self.plan.name(subject)?, self.plan.name(object)?)))
    }

    /// The pairs as a matrix. For a matrix expression this takes constant time.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if the answer has a constant that is not in the graph, and [`Error::MemoryLimit`] if
    /// the matrix does not fit.
    pub fn to_matrix(&self) -> Result<Matrix> {
        let (plan, control) = (&self.plan.0, Control::with_default_memory_limit());
        let (rows, columns) = plan.shape;
        if self.count != self.value.cells() {
            let outside = |_| {
                Error::Invalid("the answer has a constant that is not in the graph, and so has no row".into())
            };
            return Matrix::from_cells(rows, columns, self.ids()).map_err(outside);
        }
        let storage = match &self.value {
            Value::Csr(csr) => Storage::Csr(csr.transposed_if(plan.transposed)),
            value => {
                let mut block = value.block(plan.height, &control)?;
                while block.height() > height_for(rows.max(columns)) {
                    block = block.quadrant(0, &control)?;
                }
                block
                    .tree(&control)
                    .map(|(tree, transposed)| Storage::Tree(tree, transposed ^ plan.transposed))?
            }
        };
        Ok(Matrix { shape: plan.shape, storage })
    }
}

/// The cells of a block that is not divided.
fn cells_of(block: &Block) -> Pairs<'_> {
    match block.form() {
        Form::Rows(rows) => {
            Box::new(rows.iter().flat_map(|(row, columns)| columns.iter().map(move |&column| (row, column))))
        }
        _ => Box::new(Cells::all(block.view())),
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer")
            .field("count", &self.count)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
