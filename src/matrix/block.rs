//! A square block of a matrix in whichever form its producer left it.

use std::sync::{Arc, OnceLock};

use super::{
    SetOp,
    k2::{self, Band, Decoder, K2Tree, TreeBuilder, View, area},
    rows::{self, Rows, Stripes},
};
use crate::{
    control::{Control, Stoppable},
    once::get_or_make,
};

/// A read-only block, cheap to clone. Its quadrants and its decoded rows are made when first
/// asked for and then kept, so that the many tasks which read one operand share them.
#[derive(Clone)]
pub(crate) struct Block(Arc<BlockData>);

struct BlockData {
    height: u32,
    cells: u64,
    form: Form,
    quadrants: OnceLock<[Block; 4]>,
    rows: OnceLock<Arc<Rows>>,
}

pub(crate) enum Form {
    Empty,
    /// A subtree, borrowed from a tree that may be mapped from the index.
    Tree {
        tree: Arc<K2Tree>,
        node: u64,
        transposed: bool,
    },
    Rows(Arc<Rows>),
    Quadrants([Block; 4]),
}

impl Block {
    fn new(height: u32, cells: u64, form: Form) -> Self {
        let form = if cells == 0 { Form::Empty } else { form };
        Self(Arc::new(BlockData { height, cells, form, quadrants: OnceLock::new(), rows: OnceLock::new() }))
    }

    pub fn empty(height: u32) -> Self {
        Self::new(height, 0, Form::Empty)
    }

    pub fn full(height: u32) -> Self {
        let mut builder = TreeBuilder::new(height);
        builder.push_full(0, height);
        Self::from_tree(Arc::new(builder.finish()), false)
    }

    pub fn from_tree(tree: Arc<K2Tree>, transposed: bool) -> Self {
        Self::new(tree.height(), tree.cells(), Form::Tree { tree, node: 0, transposed })
    }

    pub fn from_rows(rows: Arc<Rows>) -> Self {
        Self::new(rows.height, rows.cells, Form::Rows(rows))
    }

    /// Takes stripes in ascending order.
    pub fn from_stripes(height: u32, stripes: Stripes) -> Self {
        Self::from_rows(Arc::new(Rows::new(height, stripes)))
    }

    pub fn from_quadrants(quadrants: [Self; 4]) -> Self {
        let height = quadrants[0].height() + 1;
        if quadrants.iter().all(Self::is_full) {
            return Self::full(height);
        }
        Self::new(height, quadrants.iter().map(Self::cells).sum(), Form::Quadrants(quadrants))
    }

    pub fn height(&self) -> u32 {
        self.0.height
    }

    pub fn cells(&self) -> u64 {
        self.0.cells
    }

    pub fn form(&self) -> &Form {
        &self.0.form
    }

    pub fn is_empty(&self) -> bool {
        self.cells() == 0
    }

    pub fn is_full(&self) -> bool {
        self.cells() == area(self.height())
    }

    pub fn is_divided(&self) -> bool {
        matches!(self.form(), Form::Quadrants(_))
    }

    /// The subtree, if the block is one.
    pub fn view(&self) -> Option<View<'_>> {
        match self.form() {
            Form::Tree { tree, node, transposed } => Some(tree.view(*node, self.height(), *transposed)),
            _ => None,
        }
    }

    /// The quadrants in z-order. Those of a subtree are borrowed; decoded rows are copied, once.
    pub fn quadrants(&self, control: &Control) -> Stoppable<&[Self; 4]> {
        if let Form::Quadrants(quadrants) = self.form() {
            return Ok(quadrants);
        }
        get_or_make(&self.0.quadrants, || {
            let quadrant = |index| self.quadrant(index, control);
            Ok([quadrant(0)?, quadrant(1)?, quadrant(2)?, quadrant(3)?])
        })
    }

    pub fn quadrant(&self, index: usize, control: &Control) -> Stoppable<Self> {
        let height = self.height() - 1;
        Ok(match self.form() {
            Form::Empty => Self::empty(height),
            Form::Quadrants(quadrants) => quadrants[index].clone(),
            Form::Tree { tree, node, transposed } => {
                match tree.view(*node, height + 1, *transposed).quadrants()[index] {
                    None => Self::empty(height),
                    Some(view) => Self::new(
                        height,
                        view.cells(),
                        Form::Tree { tree: tree.clone(), node: view.node, transposed: *transposed },
                    ),
                }
            }
            Form::Rows(rows) => {
                let stripes = rows::reframe(rows, height, corner(index, height), (0, 0), control)?;
                Self::from_rows(Arc::new(Rows::new(height, stripes)))
            }
        })
    }

    /// The blocks that are not divided further and have cells, each with its first row and column.
    pub fn leaves(&self) -> Vec<((u32, u32), Self)> {
        let (mut pending, mut leaves) = (vec![((0, 0), self)], Vec::new());
        while let Some(((row, column), block)) = pending.pop() {
            match block.form() {
                Form::Empty => {}
                Form::Quadrants(quadrants) => {
                    pending.extend(quadrants.iter().enumerate().rev().map(|(index, quadrant)| {
                        let (down, across) = corner(index, quadrant.height());
                        ((row + down, column + across), quadrant)
                    }))
                }
                _ => leaves.push(((row, column), block.clone())),
            }
        }
        leaves
    }

    /// The block as rows. When memory is tight they are not kept, and the block stays compressed.
    pub fn rows(&self, control: &Control) -> Stoppable<Arc<Rows>> {
        match (self.form(), self.0.rows.get()) {
            (Form::Rows(rows), _) | (_, Some(rows)) => Ok(rows.clone()),
            _ if control.is_tight() => self.decode(control),
            _ => get_or_make(&self.0.rows, || self.decode(control)).cloned(),
        }
    }

    fn decode(&self, control: &Control) -> Stoppable<Arc<Rows>> {
        let height = self.height();
        let stripes = match self.view() {
            Some(view) => Decoder::new(control).decode(&view, Band::whole(&view))?,
            None => {
                let placed = self.leaves().into_iter().map(|(corner, leaf)| {
                    let stripes =
                        rows::reframe(&*leaf.rows(control)?, leaf.height(), (0, 0), corner, control)?;
                    Ok(Arc::new(Rows::new(height, stripes)))
                });
                let terms = placed.collect::<Stoppable<Vec<_>>>()?;
                rows::sum(&terms, 0..terms.iter().map(|term| term.extent().end).max().unwrap_or(0), control)?
            }
        };
        Ok(Arc::new(Rows::new(height, stripes)))
    }

    /// The block as a whole tree, and whether to read that transposed.
    pub fn tree(&self, control: &Control) -> Stoppable<(Arc<K2Tree>, bool)> {
        let tree = match self.form() {
            Form::Tree { tree, node: 0, transposed } if tree.height() == self.height() => {
                return Ok((tree.clone(), *transposed));
            }
            Form::Empty | Form::Tree { .. } => {
                k2::combine(SetOp::Sum, [self.view(), None], self.height(), control)?
            }
            Form::Rows(rows) => k2::encode(rows, control)?,
            Form::Quadrants(quadrants) => {
                let encoded = quadrants
                    .iter()
                    .map(|quadrant| quadrant.encoded(control))
                    .collect::<Stoppable<Vec<_>>>()?;
                k2::concatenate(std::array::from_fn(|index| encoded[index].view()), self.height(), control)?
            }
        };
        Ok((Arc::new(tree), false))
    }

    /// The block as a subtree, or as an empty block.
    pub fn encoded(&self, control: &Control) -> Stoppable<Self> {
        if matches!(self.form(), Form::Empty | Form::Tree { .. }) {
            return Ok(self.clone());
        }
        self.tree(control).map(|(tree, transposed)| Self::from_tree(tree, transposed))
    }

    /// The block in the top left corner of a taller one.
    pub fn padded(self, height: u32) -> Self {
        self.placed((0, 0), height)
    }

    /// The block at a given first row and column of a taller one.
    pub fn placed(mut self, (row, column): (u32, u32), height: u32) -> Self {
        for level in self.height()..height {
            let place = 2 * (row >> level & 1) + (column >> level & 1);
            self = Self::from_quadrants(
                [0, 1, 2, 3].map(|index| if index == place { self.clone() } else { Self::empty(level) }),
            );
        }
        self
    }

    /// Applies a set operation. Trees give a tree; a sum with decoded rows stays decoded.
    pub fn combine(&self, op: SetOp, other: &Self, control: &Control) -> Stoppable<Self> {
        if op == SetOp::Sum && (self.view().is_none() || other.view().is_none()) {
            let terms = [self.rows(control)?, other.rows(control)?];
            let stripes = rows::sum(&terms, 0..terms[0].extent().end.max(terms[1].extent().end), control)?;
            return Ok(Self::from_rows(Arc::new(Rows::new(self.height(), stripes))));
        }
        let operands = [self.encoded(control)?, other.encoded(control)?];
        // Read both the way the larger is stored, so that its subtrees can be copied in bulk.
        let larger = &operands[usize::from(other.cells() > self.cells())];
        let transposed = larger.view().is_some_and(|view| view.transposed);
        let views =
            operands.each_ref().map(|operand| operand.view().map(|view| view.transposed_if(transposed)));
        let tree = match views {
            [Some(a), Some(b)] if op == SetOp::Sum && !a.transposed && !b.transposed => {
                k2::merge_sum([a, b], control)?
            }
            _ => k2::combine(op, views, self.height(), control)?,
        };
        Ok(Self::from_tree(Arc::new(tree), transposed))
    }
}

/// The first row and column of a quadrant of the given height.
pub(crate) fn corner(quadrant: usize, height: u32) -> (u32, u32) {
    ((quadrant as u32 / 2) << height, (quadrant as u32 % 2) << height)
}
