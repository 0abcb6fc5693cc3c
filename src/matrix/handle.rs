//! The public face of a matrix, in either representation.

use std::{
    fmt,
    ops::{Bound, Range, RangeBounds},
    sync::Arc,
};

use super::{
    SetOp,
    block::Block,
    csr::{Csr, Lines},
    k2::{Cells, K2Tree, TreeBuilder, View, height_for},
    rows::Rows,
};
use crate::{
    control::{Control, Stoppable},
    error::{Error, Result},
};

/// How matrices are stored and multiplied.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// k²-trees: compressed, with full blocks.
    #[default]
    K2,
    /// The paper's baseline: doubly compressed sparse rows plus columns, several times larger.
    Csr,
}

#[derive(Clone)]
pub(crate) enum Storage {
    /// A tree, and whether it is read transposed.
    Tree(Arc<K2Tree>, bool),
    Csr(Csr),
}

/// An immutable Boolean matrix, cheap to clone. Rows and columns count from 0.
///
/// Operations are written as an [`Expr`](crate::Expr) and run by an [`Evaluator`](crate::Evaluator).
///
/// ```
/// use k2path::{Backend, Matrix};
///
/// let matrix = Matrix::from_cells(2, 3, [(0, 2), (1, 0)])?;
/// assert!(matrix.get(0, 2));
/// assert_eq!(matrix.transpose().row(0).collect::<Vec<_>>(), [1]);
/// assert_eq!(matrix, matrix.to_backend(Backend::Csr)?);
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone)]
pub struct Matrix {
    pub(crate) shape: (u32, u32),
    pub(crate) storage: Storage,
}

impl Matrix {
    /// Makes a k²-tree from `(row, column)` cells in any order, which may repeat.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if a cell is outside the matrix.
    pub fn from_cells(rows: u32, columns: u32, cells: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        let mut outside = None;
        let inside = cells.into_iter().take_while(|&(row, column)| {
            outside = (row >= rows || column >= columns).then_some((row, column));
            outside.is_none()
        });
        let tree = TreeBuilder::from_cells(height_for(rows.max(columns)), inside);
        match outside {
            Some(cell) => Err(Error::Invalid(format!("cell {cell:?} is outside a {rows}×{columns} matrix"))),
            None => Ok(Self::from_tree((rows, columns), Arc::new(tree))),
        }
    }

    pub(crate) fn from_tree(shape: (u32, u32), tree: Arc<K2Tree>) -> Self {
        Self { shape, storage: Storage::Tree(tree, false) }
    }

    /// The number of rows and of columns.
    pub fn shape(&self) -> (u32, u32) {
        self.shape
    }

    /// The number of cells that are set.
    pub fn count(&self) -> u64 {
        match &self.storage {
            Storage::Tree(tree, _) => tree.cells(),
            Storage::Csr(csr) => csr.rows.cells(),
        }
    }

    /// The memory that the representation takes, rank support included.
    pub fn size_in_bytes(&self) -> u64 {
        match &self.storage {
            Storage::Tree(tree, _) => K2Tree::bytes_for(tree.nodes()),
            Storage::Csr(csr) => csr.bytes(),
        }
    }

    /// The representation.
    pub fn backend(&self) -> Backend {
        match self.storage {
            Storage::Tree(..) => Backend::K2,
            Storage::Csr(_) => Backend::Csr,
        }
    }

    /// The same matrix in the given representation.
    ///
    /// # Errors
    ///
    /// [`Error::MemoryLimit`] if it does not fit in that form.
    pub fn to_backend(&self, backend: Backend) -> Result<Self> {
        if backend == self.backend() {
            return Ok(self.clone());
        }
        let control = Control::with_default_memory_limit();
        let storage = match backend {
            Backend::K2 => self
                .block(&control)?
                .tree(&control)
                .map(|(tree, transposed)| Storage::Tree(tree, transposed))?,
            Backend::Csr => Storage::Csr(self.csr(&control)?),
        };
        Ok(Self { shape: self.shape, storage })
    }

    pub(crate) fn block(&self, control: &Control) -> Stoppable<Block> {
        Ok(match &self.storage {
            Storage::Tree(tree, transposed) => Block::from_tree(tree.clone(), *transposed),
            Storage::Csr(csr) => {
                let stripes = csr.rows.to_rows(csr.rows.extent(), control)?;
                Block::from_rows(Arc::new(Rows::new(height_for(self.shape.0.max(self.shape.1)), stripes)))
            }
        })
    }

    pub(crate) fn csr(&self, control: &Control) -> Stoppable<Csr> {
        if let Storage::Csr(csr) = &self.storage {
            return Ok(csr.clone());
        }
        let rows = self.block(control)?.rows(control)?;
        Csr::new([Lines::from_rows(&rows, rows.extent(), control)?], control)
    }

    /// The transpose, in constant time.
    #[must_use]
    pub fn transpose(&self) -> Self {
        let storage = match &self.storage {
            Storage::Tree(tree, transposed) => Storage::Tree(tree.clone(), !transposed),
            Storage::Csr(csr) => Storage::Csr(csr.transposed_if(true)),
        };
        Self { shape: (self.shape.1, self.shape.0), storage }
    }

    /// The tree, if the matrix is one and has cells.
    pub(crate) fn view(&self) -> Option<View<'_>> {
        match &self.storage {
            Storage::Tree(tree, transposed) => tree.root().map(|root| root.transposed_if(*transposed)),
            Storage::Csr(_) => None,
        }
    }

    /// Tells whether two matrices are clones of one.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (&self.storage, &other.storage) {
            (Storage::Tree(a, a_transposed), Storage::Tree(b, b_transposed)) => {
                Arc::ptr_eq(a, b) && a_transposed == b_transposed
            }
            (Storage::Csr(a), Storage::Csr(b)) => Arc::ptr_eq(&a.rows, &b.rows),
            _ => false,
        }
    }

    /// Tells whether a cell is set. One outside the matrix is not.
    pub fn get(&self, row: u32, column: u32) -> bool {
        row < self.shape.0
            && column < self.shape.1
            && match &self.storage {
                Storage::Tree(..) => self.view().is_some_and(|view| view.get(row, column)),
                Storage::Csr(csr) => csr.rows.row(row).binary_search(&column).is_ok(),
            }
    }

    /// The columns of a row's cells, ascending.
    pub fn row(&self, row: u32) -> impl Iterator<Item = u32> + use<'_> {
        self.within(row..row.saturating_add(1), 0..u32::MAX).map(|(_, column)| column)
    }

    /// The rows of a column's cells, ascending.
    pub fn column(&self, column: u32) -> impl Iterator<Item = u32> + use<'_> {
        let rows: Box<dyn Iterator<Item = u32> + Send> = match &self.storage {
            Storage::Csr(csr) => Box::new(csr.columns.row(column).iter().copied()),
            Storage::Tree(..) => {
                Box::new(self.within(0..u32::MAX, column..column.saturating_add(1)).map(|(row, _)| row))
            }
        };
        rows
    }

    /// All cells as `(row, column)`, in no particular order.
    pub fn cells(&self) -> impl Iterator<Item = (u32, u32)> + use<'_> {
        self.within(0..u32::MAX, 0..u32::MAX)
    }

    /// The cells within some rows and columns, in no particular order.
    pub fn range<R: RangeBounds<u32>, C: RangeBounds<u32>>(
        &self,
        rows: R,
        columns: C,
    ) -> impl Iterator<Item = (u32, u32)> + use<'_, R, C> {
        self.within(half_open(&rows), half_open(&columns))
    }

    fn within(
        &self,
        rows: Range<u32>,
        columns: Range<u32>,
    ) -> Box<dyn Iterator<Item = (u32, u32)> + Send + '_> {
        match &self.storage {
            Storage::Tree(..) => Box::new(Cells::within(self.view(), rows, columns)),
            Storage::Csr(csr) => Box::new(csr.rows.within(&rows).flat_map(move |(row, cells)| {
                let (first, end) = (cells.partition_point(|&column| column < columns.start), columns.end);
                cells[first..]
                    .iter()
                    .take_while(move |&&column| column < end)
                    .map(move |&column| (row, column))
            })),
        }
    }
}

fn half_open(range: &impl RangeBounds<u32>) -> Range<u32> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    match range.end_bound() {
        Bound::Included(&last) => start..last.saturating_add(1),
        Bound::Excluded(&end) => start..end,
        Bound::Unbounded => start..u32::MAX,
    }
}

/// Matrices are equal if they have the same shape and cells, whatever their representations.
impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        if self.shape != other.shape || self.count() != other.count() {
            return false;
        }
        let (Storage::Tree(a, a_transposed), Storage::Tree(b, b_transposed)) =
            (&self.storage, &other.storage)
        else {
            return self.cells().all(|(row, column)| other.get(row, column));
        };
        let height = a.height().max(b.height());
        let block =
            |tree: &Arc<K2Tree>, transposed| Block::from_tree(tree.clone(), transposed).padded(height);
        let difference =
            block(a, *a_transposed).combine(SetOp::Difference, &block(b, *b_transposed), &Control::default());
        difference.is_ok_and(|difference| difference.is_empty())
    }
}

impl Eq for Matrix {}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Matrix({}×{}, {} cells, {:?})", self.shape.0, self.shape.1, self.count(), self.backend())
    }
}
