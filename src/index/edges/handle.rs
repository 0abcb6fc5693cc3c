//! [`Edges`], and how a row is read in each form.

use std::{fmt, sync::Arc};

use super::{
    loaded::{Loaded, MatrixKey, root},
    size::{EdgeSize, LabelStats, PER_VISIT, list_reading_cost},
};
use crate::{
    control::{Control, Meter},
    error::Result,
    index::probe::Probe,
    matrix::{Matrix, RowSink, k2::Descent},
};

/// A matrix that takes work to load, and that can give a few rows for less.
pub(crate) trait LazyEdges: Send + Sync {
    /// The matrix, if it has been loaded or is now worth loading. A reader asks once, before its first row.
    fn ready(&self) -> Result<Option<Loaded>>;

    /// Sends the first of some ascending rows for as long as that is cheaper than loading, and leaves
    /// the others. Returns what it has cost.
    fn probe(
        &self,
        transposed: bool,
        rows: &mut &[u32],
        cursor: &mut RowCursor,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64>;

    /// The matrix, which should be kept for the next call.
    fn load(&self, control: &Control) -> Result<Loaded>;
}

#[derive(Clone)]
enum Form {
    Loaded(Loaded),
    Lazy { source: Arc<dyn LazyEdges>, transposed: bool, was_asked: bool },
}

/// A matrix of edges in any form, read from subjects to objects or transposed. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct Edges {
    form: Form,
    size: EdgeSize,
}

/// Scratch space for reading rows. It keeps its place in the tree that it read last, so a search that
/// moves a little descends a little.
#[derive(Default)]
pub(crate) struct RowCursor {
    descent: Descent,
    last_tree: Option<MatrixKey>,
    pub(super) probe: Probe,
}

impl Edges {
    pub fn loaded(loaded: Loaded, stats: LabelStats) -> Self {
        let signatures = if let Loaded::Tree { tree, .. } = &loaded { tree.nodes() } else { 0 };
        Self { form: Form::Loaded(loaded), size: EdgeSize { stats, signatures } }
    }

    /// `size` may be an upper bound.
    pub fn lazy(source: Arc<dyn LazyEdges>, size: EdgeSize) -> Self {
        Self { form: Form::Lazy { source, transposed: false, was_asked: false }, size }
    }

    /// A matrix with no statistics, whose cells are taken to be spread evenly.
    pub fn from_matrix(matrix: &Matrix) -> Self {
        let (cells, (rows, columns)) = (matrix.count(), matrix.shape);
        let occupied = |lines: u32| u64::from(lines).min(cells) as u32;
        let stats = LabelStats { cells, rows: occupied(rows), columns: occupied(columns) };
        Self::loaded(Loaded::from_matrix(matrix), stats)
    }

    pub fn transposed_if(self, flip: bool) -> Self {
        let form = match self.form {
            Form::Loaded(loaded) => Form::Loaded(loaded.transposed_if(flip)),
            Form::Lazy { source, transposed, was_asked } => {
                Form::Lazy { source, transposed: transposed ^ flip, was_asked }
            }
        };
        Self { form, size: self.size.transposed_if(flip) }
    }

    pub fn size(&self) -> EdgeSize {
        self.size
    }

    /// The matrix, unless it has yet to be loaded.
    pub fn if_loaded(&self) -> Option<&Loaded> {
        if let Form::Loaded(loaded) = &self.form { Some(loaded) } else { None }
    }

    /// Tells whether a row costs the same wherever it is. Such rows may be read in any order.
    pub fn has_direct_rows(&self) -> bool {
        matches!(self.form, Form::Loaded(Loaded::Lists { .. } | Loaded::Csr(_)))
    }

    pub fn load(&self, control: &Control) -> Result<Loaded> {
        match &self.form {
            Form::Loaded(loaded) => Ok(loaded.clone()),
            Form::Lazy { source, transposed, .. } => Ok(source.load(control)?.transposed_if(*transposed)),
        }
    }

    /// Takes the loaded form if that costs nothing more. Each handle that asks counts towards loading it.
    pub fn load_if_ready(&mut self) -> Result<()> {
        if let Form::Lazy { source, transposed, was_asked } = &mut self.form
            && !std::mem::replace(was_asked, true)
            && let Some(loaded) = source.ready()?
        {
            *self = Self::loaded(loaded.transposed_if(*transposed), self.size.stats);
        }
        Ok(())
    }

    /// Sends some ascending rows, and returns what finding them has cost. A matrix that is not loaded
    /// is probed until loading is cheaper, and this handle then keeps the loaded form.
    pub fn read(
        &mut self,
        mut rows: &[u32],
        cursor: &mut RowCursor,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        self.load_if_ready()?;
        let mut cost = 0;
        if let Form::Lazy { source, transposed, .. } = &self.form {
            cost = source.probe(*transposed, &mut rows, cursor, sink, meter)?;
            if !rows.is_empty() {
                *self = Self::loaded(self.load(meter.control)?, self.size.stats);
            }
        }
        match &self.form {
            Form::Loaded(loaded) => Ok(cost + cursor.read(loaded, rows, sink, meter)?),
            Form::Lazy { .. } => Ok(cost),
        }
    }
}

impl RowCursor {
    /// Sends some rows, which must ascend for a tree, and returns what finding them has cost.
    pub fn read(
        &mut self,
        matrix: &Loaded,
        rows: &[u32],
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        match matrix {
            Loaded::Tree { tree, transposed } => {
                let rows = &rows[..rows.partition_point(|&row| u64::from(row) < 1 << tree.height())];
                let Some(root) = root(tree, *transposed).filter(|_| !rows.is_empty()) else { return Ok(0) };
                if std::mem::replace(&mut self.last_tree, matrix.key()) != matrix.key() {
                    self.descent.start_afresh();
                }
                return Ok(PER_VISIT * self.descent.read(&root, rows, sink, meter)?);
            }
            Loaded::Lists { lists, transposed } => lists.read(*transposed, rows, sink, meter)?,
            Loaded::Csr(csr) => rows.iter().try_for_each(|&row| {
                let columns = csr.rows.row(row);
                meter.tick(8 + columns.len())?;
                sink.cells(&[row], columns)
            })?,
        }
        Ok(list_reading_cost(rows.len() as u64, 0))
    }
}

impl fmt::Debug for Edges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Edges({:?})", self.size)
    }
}
