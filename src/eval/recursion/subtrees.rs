//! The recursion on quadrants, for the work that needs no decoding: set operations on trees, the
//! 8 sub-products and 4 sums of mostly full ones, and encoding.
//!
//! Operands are borrowed subtrees. One that is known to be empty removes a dependency as well as
//! work. Expansion stops at the spawn depth or at the grain size, where a leaf kernel takes over.

use super::algebra::{self, Algebra};
use crate::{
    error::Result,
    eval::state::run::Run,
    matrix::{
        SetOp,
        block::{Block, corner},
        k2::TILE_HEIGHT,
        rows::{self, Factor, Stripes, Window},
    },
    plan::Op,
    sched::{Context, Label, Promise},
};

/// A place in the recursion.
#[derive(Clone, Copy)]
pub(in crate::eval) struct Subtrees {
    spawn_depth: u32,
    grain: u64,
    depth: u32,
    corner: (u32, u32),
}

fn known(block: &Block) -> Promise<Block> {
    Promise::ready(block.clone())
}

fn if_empty(block: &Promise<Block>) -> Option<Promise<Block>> {
    block.peek().filter(Block::is_empty).map(Promise::ready)
}

impl Subtrees {
    pub fn new(run: &Run) -> Self {
        Self {
            spawn_depth: run.settings().spawn_depth,
            grain: run.settings().grain,
            depth: 0,
            corner: (0, 0),
        }
    }

    /// Applies a product or a set operation.
    pub fn operator(self, cx: &Context<'_>, op: &Op, inputs: Vec<Promise<Block>>) -> Promise<Block> {
        algebra::operator(cx, self, op, inputs)
    }

    fn label(&self, kind: &'static str) -> Label {
        Label { kind, depth: self.depth, corner: self.corner }
    }

    /// Tells whether to expand a task of so many cells.
    fn splits(&self, cx: &Context<'_>, block: &Block, cells: u64) -> bool {
        let splits = self.depth < self.spawn_depth && cells > self.grain && block.height() > TILE_HEIGHT;
        if splits && cells > 4 * self.grain {
            cx.invite_workers();
        }
        splits
    }

    /// The place of a quadrant. A level that leaves it most of the work does not count as depth:
    /// labels often fill only a corner of their matrix.
    fn quadrant(&self, index: usize, parent: &Block, (part, whole): (u64, u64)) -> Self {
        let (down, across) = corner(index, parent.height() - 1);
        let depth = self.depth + u32::from(part < whole - whole / 4);
        Self { depth, corner: (self.corner.0 + down, self.corner.1 + across), ..*self }
    }

    fn assemble(&self, cx: &Context<'_>, quadrants: [Promise<Block>; 4]) -> Promise<Block> {
        cx.task(self.label("assemble"), Vec::from(quadrants), |cx, quadrants| {
            let block = Block::from_quadrants(std::array::from_fn(|index| quadrants[index].clone()));
            cx.note_result(block.cells());
            Ok(block)
        })
    }

    /// The result of a leaf kernel, compressed if memory is tight.
    fn leaf(cx: &Context<'_>, block: Block) -> Result<Promise<Block>> {
        cx.note_result(block.cells());
        Ok(Promise::ready(if cx.control().is_tight() { block.encoded(cx.control())? } else { block }))
    }

    fn leaf_of(cx: &Context<'_>, height: u32, stripes: Stripes) -> Result<Promise<Block>> {
        Self::leaf(cx, Block::from_stripes(height, stripes))
    }

    fn sum(&self, cx: &Context<'_>, a: Promise<Block>, b: Promise<Block>) -> Promise<Block> {
        self.combine(cx, SetOp::Sum, a, b)
    }

    /// The result of a set operation with an empty operand, if the other need not be looked at.
    fn shortcut(op: SetOp, a: &Promise<Block>, b: &Promise<Block>) -> Option<Promise<Block>> {
        let with_empty_left = if_empty(a).map(|empty| if op.keeps(false, true) { b.clone() } else { empty });
        with_empty_left
            .or_else(|| if_empty(b).map(|empty| if op.keeps(true, false) { a.clone() } else { empty }))
    }

    /// Encodes a block as one tree: its quadrants in parallel, then their levels concatenated.
    pub fn encode(self, cx: &Context<'_>, block: Promise<Block>) -> Promise<Block> {
        cx.expansion(self.label("encode"), block, move |cx, block: Block| {
            cx.note_operands(block.cells(), 0);
            // Cutting rows into quadrants is a copy, which pays only for much larger blocks.
            let weight = if block.is_divided() { block.cells() } else { block.cells() / 256 };
            if block.view().is_some() || !self.splits(cx, &block, weight) {
                return Ok(Promise::ready(block.encoded(cx.control())?));
            }
            let quadrants = std::array::from_fn(|index| {
                let (place, block) = (self.quadrant(index, &block, (0, weight)), block.clone());
                place.encode(
                    cx,
                    cx.task(place.label("split"), (), move |cx, ()| Ok(block.quadrant(index, cx.control())?)),
                )
            });
            let joined = self.assemble(cx, quadrants);
            Ok(cx.task(
                self.label("concatenate"),
                joined,
                |cx, block: Block| Ok(block.encoded(cx.control())?),
            ))
        })
    }
}

impl Algebra for Subtrees {
    type Matrix = Block;

    fn cells(block: &Block) -> u64 {
        block.cells()
    }

    fn combine(&self, cx: &Context<'_>, op: SetOp, a: Promise<Block>, b: Promise<Block>) -> Promise<Block> {
        if let Some(result) = Self::shortcut(op, &a, &b) {
            return result;
        }
        let place = *self;
        cx.expansion(self.label(op.name()), (a, b), move |cx, (a, b): (Block, Block)| {
            cx.note_operands(a.cells(), b.cells());
            if let Some(result) = Self::shortcut(op, &known(&a), &known(&b)) {
                return Ok(result);
            }
            if op == SetOp::Sum && (a.is_full() || b.is_full()) {
                return Ok(Promise::ready(if a.is_full() { a } else { b }));
            }
            let cells = a.cells().saturating_add(b.cells());
            // Subtrees split for free, though they are merged so fast that only large ones gain.
            // Rows are split only to meet a block that is divided already.
            let are_trees = a.view().is_some() && b.view().is_some();
            if !(a.is_divided() || b.is_divided() || (are_trees && place.splits(cx, &a, cells / 4))) {
                return Self::leaf(cx, a.combine(op, &b, cx.control())?);
            }
            cx.note_cut("quadrants");
            let (left, right) = (a.quadrants(cx.control())?, b.quadrants(cx.control())?);
            let quadrants = std::array::from_fn(|index| {
                let part = left[index].cells().saturating_add(right[index].cells());
                place.quadrant(index, &a, (part, cells)).combine(
                    cx,
                    op,
                    known(&left[index]),
                    known(&right[index]),
                )
            });
            Ok(place.assemble(cx, quadrants))
        })
    }

    fn product(&self, cx: &Context<'_>, a: Promise<Block>, b: Promise<Block>) -> Promise<Block> {
        if let Some(empty) = if_empty(&a).or_else(|| if_empty(&b)) {
            return empty;
        }
        let place = *self;
        cx.expansion(
            place.label(if place.depth == 0 { "product" } else { "sub-product" }),
            (a, b),
            move |cx, (a, b): (Block, Block)| {
                cx.note_operands(a.cells(), b.cells());
                if a.is_empty() || b.is_empty() || (a.is_full() && b.is_full()) {
                    return Ok(Promise::ready(if a.is_empty() { a } else { b }));
                }
                let cells = a.cells().saturating_add(b.cells());
                if !place.splits(cx, &a, cells) {
                    let (left, right) = (a.rows(cx.control())?, b.rows(cx.control())?);
                    let [left, right] = [&left, &right].map(|rows| Factor { rows, identity: false });
                    return Self::leaf_of(
                        cx,
                        a.height(),
                        rows::product(left, right, None, &Window::ALL, cx.control())?,
                    );
                }
                cx.note_cut("8 + 4");
                let (left, right) = (a.quadrants(cx.control())?, b.quadrants(cx.control())?);
                let quadrants = std::array::from_fn(|index| {
                    let [first, second] = [0, 1].map(|middle| {
                        let (left, right) = (&left[index / 2 * 2 + middle], &right[2 * middle + index % 2]);
                        let below =
                            place.quadrant(index, &a, (left.cells().saturating_add(right.cells()), cells));
                        below.product(cx, known(left), known(right))
                    });
                    place.quadrant(index, &a, (0, cells)).sum(cx, first, second)
                });
                Ok(place.assemble(cx, quadrants))
            },
        )
    }
}
