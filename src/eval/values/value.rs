//! What operators pass to each other.

use std::sync::Arc;

use crate::{
    control::{Charge, Control, Stoppable},
    matrix::{
        SetOp,
        block::{Block, Form},
        csr::Csr,
        k2::{CellList, Cells, TreeBuilder},
        rows::{RowsWriter, Runs, RunsSize, expand_runs},
    },
};

/// A matrix in the form its producer made. Each consumer converts it if it must.
#[derive(Clone)]
pub(in crate::eval) enum Value {
    Block(Block),
    Csr(Csr),
    Found(Arc<Found>),
    /// Pieces with no cell in common. Only answers and evaluated formulas are these.
    Pieces(Vec<Piece>),
}

#[derive(Clone)]
pub(in crate::eval) enum Piece {
    /// A block that is not divided, at its first row and column.
    Block((u32, u32), Block),
    List(Arc<CellList>),
    /// Part of a formula. The other pieces beside it are the other parts.
    Runs(Arc<Runs>, RunsSize),
    /// Cells that were counted and dropped.
    Counted(u64),
}

impl Piece {
    pub fn all_of(block: &Block) -> Vec<Self> {
        block.leaves().into_iter().map(|(corner, leaf)| Self::Block(corner, leaf)).collect()
    }

    fn cells(&self) -> u64 {
        match self {
            Self::Block(_, block) => block.cells(),
            Self::List(list) => list.cells.len() as u64,
            Self::Runs(_, size) => size.cells,
            Self::Counted(cells) => *cells,
        }
    }

    fn for_each_row<E>(&self, visit: &mut impl FnMut(u32, &[u32]) -> Result<(), E>) -> Result<(), E> {
        match *self {
            Self::Counted(_) => Ok(()),
            Self::Runs(ref runs, _) => runs.for_each_row(visit),
            Self::List(ref list) => list.cells.iter().try_for_each(|&(row, column)| visit(row, &[column])),
            Self::Block((top, left), ref block) => match block.form() {
                Form::Rows(rows) => rows.iter().try_for_each(|(row, columns)| match left {
                    0 => columns
                        .parts()
                        .into_iter()
                        .filter(|part| !part.is_empty())
                        .try_for_each(|part| visit(top + row, part)),
                    _ => columns.iter().try_for_each(|column| visit(top + row, &[left + column])),
                }),
                _ => {
                    Cells::all(block.view()).try_for_each(|(row, column)| visit(top + row, &[left + column]))
                }
            },
        }
    }

    fn encoded(&self, height: u32, control: &Control) -> Stoppable<Block> {
        match self {
            Self::Block(corner, block) => block.encoded(control)?.placed(*corner, height).encoded(control),
            Self::Counted(_) => Ok(Block::empty(height)),
            Self::Runs(runs, _) => {
                let stripes = expand_runs(std::slice::from_ref(runs), runs.extent(), control)?;
                Block::from_stripes(height, stripes).encoded(control)
            }
            Self::List(list) => Ok(Block::from_tree(
                Arc::new(TreeBuilder::from_cells(height, list.cells.iter().copied())),
                false,
            )),
        }
    }
}

/// What searches found: for each source, ascending, the nodes it reaches, in one line or several.
pub(in crate::eval) struct Found {
    pub lines: Vec<Line>,
    /// Whether the sources are columns.
    pub transposed: bool,
}

pub(in crate::eval) struct Line {
    pub source: u32,
    pub nodes: Vec<u32>,
    pub _charge: Charge,
}

impl Value {
    pub fn from_lines(lines: Vec<Line>, transposed: bool) -> Self {
        Self::Found(Arc::new(Found { lines, transposed }))
    }

    pub fn cells(&self) -> u64 {
        match self {
            Self::Block(block) => block.cells(),
            Self::Csr(csr) => csr.rows.cells(),
            Self::Found(found) => found.lines.iter().map(|line| line.nodes.len() as u64).sum(),
            Self::Pieces(pieces) => pieces.iter().map(Piece::cells).sum(),
        }
    }

    /// The parts of an evaluated formula and their size in all, if this is one.
    pub fn runs(&self) -> Option<(Vec<Arc<Runs>>, RunsSize)> {
        let Self::Pieces(pieces) = self else { return None };
        let part = |piece: &Piece| match piece {
            Piece::Runs(runs, size) => Some((Arc::clone(runs), *size)),
            _ => None,
        };
        let (parts, sizes): (_, Vec<_>) = pieces.iter().map(part).collect::<Option<_>>()?;
        Some((parts, sizes.into_iter().sum()))
    }

    /// Calls `visit` with each row, or source, and some of its columns, until it has had all cells.
    pub fn for_each_row<E>(&self, visit: &mut impl FnMut(u32, &[u32]) -> Result<(), E>) -> Result<(), E> {
        match self {
            Self::Block(block) => Piece::all_of(block).iter().try_for_each(|piece| piece.for_each_row(visit)),
            Self::Pieces(pieces) => pieces.iter().try_for_each(|piece| piece.for_each_row(visit)),
            Self::Csr(csr) => {
                csr.rows.within(&(0..u32::MAX)).try_for_each(|(row, columns)| visit(row, columns))
            }
            Self::Found(found) => found.lines.iter().try_for_each(|line| visit(line.source, &line.nodes)),
        }
    }

    /// The value as one block of the given height, on this thread.
    pub fn block(&self, height: u32, control: &Control) -> Stoppable<Block> {
        let stripes = match self {
            Self::Block(block) => return Ok(block.clone().padded(height)),
            Self::Csr(csr) => csr.rows.to_rows(csr.rows.extent(), control)?,
            Self::Found(found) => {
                let mut writer = RowsWriter::new(control);
                if found.transposed {
                    let _scratch = control.charge(8 * self.cells() as usize)?;
                    let mut cells = Vec::with_capacity(self.cells() as usize);
                    cells.extend(
                        found.lines.iter().flat_map(|line| line.nodes.iter().map(|&row| (row, line.source))),
                    );
                    cells.sort_unstable();
                    writer.push_cells(cells.into_iter())?;
                } else {
                    for lines in found.lines.chunk_by(|a, b| a.source == b.source) {
                        match lines {
                            [line] => writer.push_decoded(line.source, &line.nodes)?,
                            _ => {
                                let parts: Vec<&[u32]> = lines.iter().map(|line| &line.nodes[..]).collect();
                                let _scratch =
                                    control.charge(parts.iter().map(|part| size_of_val(*part)).sum())?;
                                writer.push_decoded(lines[0].source, &parts.concat())?;
                            }
                        }
                    }
                }
                writer.take()?
            }
            Self::Pieces(pieces) => {
                return pieces.iter().try_fold(Block::empty(height), |all, piece| {
                    all.combine(SetOp::Sum, &piece.encoded(height, control)?, control)
                });
            }
        };
        Ok(Block::from_stripes(height, stripes))
    }
}
