//! A matrix of edges that is ready to be read in bulk.

use std::{
    ops::Range,
    sync::{Arc, Weak},
};

use crate::{
    control::{Control, Meter},
    error::Result,
    index::lists::Lists,
    matrix::{
        EachCell, Matrix, RowSink, Storage,
        block::Block,
        csr::Csr,
        k2::{Band, Cells, K2Tree, Lister, TILE_HEIGHT, View, height_for, select_rows},
        rows::{StripeCollector, Stripes},
    },
};

#[derive(Clone)]
pub(crate) enum Loaded {
    Tree { tree: Arc<K2Tree>, transposed: bool },
    Lists { lists: Arc<Lists>, transposed: bool },
    Csr(Csr),
}

/// Cells as `(row, column)`.
pub(crate) type CellIter<'a> = Box<dyn Iterator<Item = Result<(u32, u32)>> + Send + 'a>;

impl Loaded {
    pub fn from_lists(lists: Lists) -> Self {
        Self::Lists { lists: Arc::new(lists), transposed: false }
    }

    pub fn from_matrix(matrix: &Matrix) -> Self {
        match &matrix.storage {
            Storage::Tree(tree, transposed) => Self::Tree { tree: Arc::clone(tree), transposed: *transposed },
            Storage::Csr(csr) => Self::Csr(csr.clone()),
        }
    }

    pub fn transposed_if(self, flip: bool) -> Self {
        match self {
            Self::Tree { tree, transposed } => Self::Tree { tree, transposed: transposed ^ flip },
            Self::Lists { lists, transposed } => Self::Lists { lists, transposed: transposed ^ flip },
            Self::Csr(csr) => Self::Csr(csr.transposed_if(flip)),
        }
    }

    pub fn cell_count(&self) -> u64 {
        match self {
            Self::Tree { tree, .. } => tree.cells(),
            Self::Lists { lists, .. } => lists.cells(),
            Self::Csr(csr) => csr.rows.cells(),
        }
    }

    /// What to keep its decoded rows under; none if it is decoded already.
    pub fn key(&self) -> Option<MatrixKey> {
        match self {
            Self::Tree { tree, transposed } => Some(MatrixKey { id: tree.id(), transposed: *transposed }),
            Self::Lists { lists, transposed } => Some(MatrixKey { id: lists.id(), transposed: *transposed }),
            Self::Csr(_) => None,
        }
    }

    /// A handle that tells whether the matrix still exists.
    pub fn downgrade(&self) -> Weak<dyn Send + Sync> {
        match self {
            Self::Tree { tree, .. } => Arc::downgrade(tree) as _,
            Self::Lists { lists, .. } => Arc::downgrade(lists) as _,
            Self::Csr(csr) => Arc::downgrade(&csr.rows) as _,
        }
    }

    /// Its cells, lazily, in an order that depends on the form.
    pub fn cells(&self) -> CellIter<'_> {
        match self {
            Self::Tree { tree, transposed } => Box::new(Cells::all(root(tree, *transposed)).map(Ok)),
            Self::Csr(csr) => Box::new(
                (csr.rows.within(&(0..u32::MAX)))
                    .flat_map(|(row, columns)| columns.iter().map(move |&column| Ok((row, column)))),
            ),
            &Self::Lists { ref lists, transposed } => {
                let blocks = lists.block_count(transposed) as usize;
                Box::new((0..blocks).flat_map(move |block| {
                    let mut cells = Vec::new();
                    let mut sink = EachCell(|row, column| {
                        cells.push((row, column));
                        Ok(())
                    });
                    let control = Control::default();
                    let scanned = lists.scan_part(
                        transposed,
                        0..u32::MAX,
                        block,
                        blocks,
                        &mut sink,
                        &mut control.meter(),
                    );
                    cells.into_iter().map(Ok).chain(scanned.err().map(Err))
                }))
            }
        }
    }

    /// Its part of the `2^height` rows from `first`, a multiple of that; none if they lie beyond it.
    pub fn band(&self, first: u32, height: u32) -> Option<EdgeBand<'_>> {
        let rows = first..u32::try_from(u64::from(first) + (1 << height)).unwrap_or(u32::MAX);
        Some(EdgeBand(match self {
            Self::Tree { tree, transposed } => {
                let view = root(tree, *transposed).filter(|_| u64::from(first) < 1 << tree.height())?;
                BandForm::Tree { view, band: Band::around(&view, first, height) }
            }
            Self::Lists { lists, transposed } => BandForm::Lists { lists, transposed: *transposed, rows },
            Self::Csr(csr) => BandForm::Csr { csr, rows },
        }))
    }

    /// Decodes some ascending rows.
    pub fn select(&self, rows: &[u32], control: &Control) -> Result<Stripes> {
        let mut stripes = StripeCollector::new(control);
        match self {
            Self::Tree { tree, transposed } => {
                return Ok(root(tree, *transposed)
                    .map_or(Ok(Vec::new()), |view| select_rows(&view, rows, control))?);
            }
            Self::Lists { lists, transposed } => {
                lists.read(*transposed, rows, &mut stripes, &mut control.meter())?
            }
            Self::Csr(csr) => rows.iter().try_for_each(|&row| stripes.cells(&[row], csr.rows.row(row)))?,
        }
        Ok(stripes.finish()?)
    }

    /// The same cells as a matrix of the algebra, for which lists are encoded as a tree.
    pub fn to_matrix(&self, side: u32, control: &Control) -> Result<Matrix> {
        let storage = match self {
            Self::Tree { tree, transposed } => Storage::Tree(Arc::clone(tree), *transposed),
            Self::Csr(csr) => Storage::Csr(csr.clone()),
            Self::Lists { lists, transposed } => {
                let stripes = lists.decode(*transposed, 0..u32::MAX, control)?;
                let (tree, transposed) = Block::from_stripes(height_for(side), stripes).tree(control)?;
                Storage::Tree(tree, transposed)
            }
        };
        Ok(Matrix { shape: (side, side), storage })
    }
}

pub(super) fn root(tree: &K2Tree, transposed: bool) -> Option<View<'_>> {
    tree.root().map(|root| root.transposed_if(transposed))
}

/// A tree or lists, read one way or the other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct MatrixKey {
    pub id: u64,
    pub transposed: bool,
}

/// Some consecutive rows of a matrix, found but not yet read.
pub(crate) struct EdgeBand<'a>(BandForm<'a>);

enum BandForm<'a> {
    Tree { view: View<'a>, band: Band },
    Lists { lists: &'a Lists, transposed: bool, rows: Range<u32> },
    Csr { csr: &'a Csr, rows: Range<u32> },
}

impl EdgeBand<'_> {
    /// The separate places that its cells are in: the subtrees of a tree.
    pub fn pieces(&self) -> u64 {
        if let BandForm::Tree { band, .. } = &self.0 { band.subtrees() as u64 } else { 1 }
    }

    /// About how many cells listing it reads.
    pub fn cell_count(&self) -> Result<u64> {
        match &self.0 {
            BandForm::Tree { view, band } => {
                let (single, in_full_blocks) = band.count(view, TILE_HEIGHT);
                Ok(single + in_full_blocks)
            }
            BandForm::Lists { lists, transposed, rows } => lists.cells_around(*transposed, rows.clone()),
            BandForm::Csr { csr, rows } => {
                Ok(csr.rows.within(rows).map(|(_, columns)| columns.len() as u64).sum())
            }
        }
    }

    /// Appends the cells of the `index`th of `count` parts to a list.
    pub fn list(self, index: usize, count: usize, lister: &mut Lister, meter: &mut Meter<'_>) -> Result<()> {
        match self.0 {
            BandForm::Tree { view, mut band } => {
                band.keep_slice(index, count);
                Ok(lister.append(&view, &band, meter)?)
            }
            BandForm::Lists { lists, transposed, rows } => {
                lists.scan_part(transposed, rows, index, count, lister, meter)
            }
            BandForm::Csr { csr, rows } => {
                let mut own = csr.rows.within(&rows).skip(index).step_by(count);
                Ok(own.try_for_each(|(row, columns)| lister.cells_of(row, columns))?)
            }
        }
    }
}
