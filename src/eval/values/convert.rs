//! Conversions between forms, as tasks. Each is made once, however many operators ask for it.

use std::{cell::OnceCell, sync::Arc};

use super::{
    csr,
    deferrable::{Deferrable, force},
    lists::StoredLists,
    parts::{cut, expand_each, fan_out, fan_out_then, labelled, stack, stack_decoded},
    runs,
    value::{Piece, Value},
};
use crate::{
    error::Result,
    eval::state::run::Run,
    index::{Loaded, MatrixKey},
    matrix::{
        block::{Block, Form},
        csr::Csr,
        k2::{Band, Decoder},
        rows::{self, Rows, STRIPE_HEIGHT, Stripes},
    },
    sched::{Context, Label, Promise},
};

/// Descending to one row costs about as much as decoding this many cells.
const CELLS_PER_DESCENT: u64 = 16;

/// The most bands that one task cuts a tree into.
const BANDS_AT_ONCE: u64 = 16;

/// What an operator gives.
#[derive(Clone)]
pub(in crate::eval) enum Produced {
    Value(Promise<Value>),
    /// A sum, a product or a closure, which is evaluated only if another kind of operator reads it.
    Deferrable(Promise<Deferrable>),
    /// A label that is stored as lists, which is decoded only if another operator asks for that.
    Lists(StoredLists),
}

impl Produced {
    /// Its rows. Only a graph's labels may be cached.
    pub fn rows(self, cx: &Context<'_>, run: &Arc<Run>, is_label: bool) -> Promise<Arc<Rows>> {
        match self {
            Self::Value(value) => rows_of(cx, run, value, is_label),
            Self::Deferrable(result) => rows_of(cx, run, force(cx, run, None, result), false),
            Self::Lists(lists) => {
                let run = Arc::clone(run);
                cx.expansion("decode", (), move |cx, ()| lists.decode(cx, &run))
            }
        }
    }
}

impl From<Loaded> for Produced {
    fn from(operand: Loaded) -> Self {
        Self::Value(Promise::ready(match operand {
            Loaded::Tree { tree, transposed } => Value::Block(Block::from_tree(tree, transposed)),
            Loaded::Csr(csr) => Value::Csr(csr),
            Loaded::Lists { lists, transposed } => return Self::Lists(StoredLists { lists, transposed }),
        }))
    }
}

/// One operator's result in the forms that have been asked for.
pub(in crate::eval) struct Forms {
    pub produced: Produced,
    /// The operator, to which the conversions' work is counted.
    group: usize,
    pub is_label: bool,
    block: OnceCell<Promise<Block>>,
    rows: OnceCell<Promise<Arc<Rows>>>,
    csr: OnceCell<Promise<Csr>>,
}

impl Forms {
    pub fn new(produced: Produced, group: usize, is_label: bool) -> Self {
        Self {
            produced,
            group,
            is_label,
            block: OnceCell::new(),
            rows: OnceCell::new(),
            csr: OnceCell::new(),
        }
    }

    /// The subtree, if the result is one that is there already.
    pub fn tree(&self) -> Option<Block> {
        match &self.produced {
            Produced::Value(value) if let Some(Value::Block(block)) = value.peek() => {
                block.view().is_some().then_some(block)
            }
            _ => None,
        }
    }

    pub fn value(&self, cx: &Context<'_>, run: &Arc<Run>) -> Promise<Value> {
        match &self.produced {
            Produced::Value(value) => value.clone(),
            _ => wrap(cx, self.rows(cx, run), |rows| Value::Block(Block::from_rows(rows))),
        }
    }

    /// The result as a `Deferrable`, for an operator that can use a formula in place of the cells.
    pub fn deferrable(&self, cx: &Context<'_>, run: &Arc<Run>) -> Promise<Deferrable> {
        match &self.produced {
            Produced::Deferrable(result) => result.clone(),
            _ => wrap(cx, self.rows(cx, run), Deferrable::of_rows),
        }
    }

    fn once<T>(
        &self,
        cx: &Context<'_>,
        slot: &OnceCell<Promise<T>>,
        convert: impl FnOnce() -> Promise<T>,
    ) -> Promise<T> {
        let consumer = cx.set_group(self.group);
        let promise = slot.get_or_init(convert).clone();
        cx.set_group(consumer);
        promise
    }

    pub fn block(&self, cx: &Context<'_>, run: &Arc<Run>) -> Promise<Block> {
        let height = run.planned().height;
        self.once(cx, &self.block, || {
            let value = self.value(cx, run);
            match value.peek() {
                Some(Value::Block(block)) => Promise::ready(block.padded(height)),
                _ => {
                    cx.task("convert", value, move |cx, value: Value| Ok(value.block(height, cx.control())?))
                }
            }
        })
    }

    pub fn rows(&self, cx: &Context<'_>, run: &Arc<Run>) -> Promise<Arc<Rows>> {
        self.once(cx, &self.rows, || self.produced.clone().rows(cx, run, self.is_label))
    }

    pub fn csr(&self, cx: &Context<'_>, run: &Arc<Run>) -> Promise<Csr> {
        self.once(cx, &self.csr, || {
            let (value, run) = (self.value(cx, run), Arc::clone(run));
            match value.peek() {
                Some(Value::Csr(csr)) => Promise::ready(csr),
                _ => cx.expansion("convert", value, move |cx, value| csr::from_value(cx, &run, value)),
            }
        })
    }
}

/// Decodes a value, or expands it.
fn rows_of(cx: &Context<'_>, run: &Arc<Run>, value: Promise<Value>, is_label: bool) -> Promise<Arc<Rows>> {
    let run = Arc::clone(run);
    cx.expansion("decode", value, move |cx, value: Value| match value.runs() {
        Some((parts, size)) => runs::expand_runs(cx, &run, parts, size),
        None => decode(cx, &run, value.block(run.planned().height, cx.control())?, is_label),
    })
}

/// Decodes a block, in bands side by side if it is a tree.
pub(in crate::eval) fn decode(
    cx: &Context<'_>,
    run: &Arc<Run>,
    block: Block,
    is_label: bool,
) -> Result<Promise<Arc<Rows>>> {
    let (Some(view), Form::Tree { tree, node, .. }) = (block.view(), block.form()) else {
        return Ok(Promise::ready(block.rows(cx.control())?));
    };
    let key = (is_label && *node == 0).then(|| MatrixKey { id: tree.id(), transposed: view.transposed });
    if let Some(rows) = key.and_then(|key| run.shared.cache.whole(key)) {
        return Ok(Promise::ready(rows));
    }
    cx.note_operands(block.cells(), 0);
    let weight = Band::whole(&view).weight(&view);
    let grain = band_grain(run, &block, weight);
    // Weighing many bands takes long, so the tree is cut in two rounds, the second of them in parallel.
    let first_grain = if weight / grain > BANDS_AT_ONCE { weight / BANDS_AT_ONCE } else { grain };
    let bands = partition(&block, Band::whole(&view), first_grain);
    let height = block.height();
    let decode_part = move |cx: &Context<'_>, band| {
        let bands =
            if grain < first_grain { partition(&block, band, grain) } else { vec![("decode".into(), band)] };
        let block = block.clone();
        let decode =
            move |cx: &Context<'_>, band| Ok(Arc::new(Rows::new(height, decode_band(cx, &block, band)?)));
        fan_out(cx, bands, decode, |_, parts| Ok(parts))
    };
    let run = Arc::clone(run);
    expand_each(cx, bands, decode_part, move |cx, parts| {
        stack_decoded(cx, run, parts.into_iter().flatten().collect(), key)
    })
}

pub(in crate::eval) fn decode_band(cx: &Context<'_>, block: &Block, band: Band) -> Result<Stripes> {
    let stripes =
        block.view().map_or(Ok(Vec::new()), |view| Decoder::new(cx.control()).decode(&view, band))?;
    cx.note_result(stripes.iter().map(|stripe| stripe.cells).sum());
    Ok(stripes)
}

/// Decodes the rows of an operand that are columns of `left`, unless the cache has them all. If `left`
/// is deferred, its columns are not known, and all rows are decoded.
pub(in crate::eval) fn select(
    cx: &Context<'_>,
    run: &Arc<Run>,
    (index, transposed): (u32, bool),
    left: Promise<Deferrable>,
) -> Promise<Value> {
    let run = Arc::clone(run);
    cx.expansion("descend", left, move |cx, left: Deferrable| {
        let (matrix, height) = (run.operand(cx, index, transposed)?, run.planned().height);
        if let Some(rows) = matrix.key().and_then(|key| run.shared.cache.whole(key)) {
            return Ok(Promise::ready(Value::Block(Block::from_rows(rows))));
        }
        let Some(left) = left.rows(&run, cx.control())? else {
            let all = Produced::from(matrix).rows(cx, &run, run.planned().graph.is_some());
            return Ok(wrap(cx, all, |rows| Value::Block(Block::from_rows(rows))));
        };
        let size = run.planned().operands[index as usize].edges.size().transposed_if(transposed);
        let wanted = rows::distinct_columns(&left, cx.control())?;
        let cost_of_row = CELLS_PER_DESCENT + 4 * size.fan_out();
        let per_task = run.settings().share_of(wanted.len() as u64, cost_of_row as f64) as usize;
        let label = |rows: &[u32]| Label { kind: "descend", depth: 1, corner: (rows[0], 0) };
        let parts = wanted.as_slice().chunks(per_task).map(|rows| (label(rows), rows.to_vec())).collect();
        let descend = move |cx: &Context<'_>, rows: Vec<u32>| {
            Ok(Arc::new(Rows::new(height, matrix.select(&rows, cx.control())?)))
        };
        fan_out_then(cx, parts, descend, move |cx, parts| {
            Ok(wrap(cx, stack(cx, &run, parts, rows::join_stripes)?, |rows| {
                Value::Block(Block::from_rows(rows))
            }))
        })
    })
}

/// Passes a promised matrix on as a value.
pub(in crate::eval) fn wrap<T: Clone + Send + 'static, V: Clone + Send + 'static>(
    cx: &Context<'_>,
    matrix: Promise<T>,
    into_value: fn(T) -> V,
) -> Promise<V> {
    match matrix.peek() {
        Some(matrix) => Promise::ready(into_value(matrix)),
        None => cx.task("forward", matrix, move |_, matrix| Ok(into_value(matrix))),
    }
}

/// Gives every pair of an answer its own id in memory.
pub(in crate::eval) fn materialize(
    cx: &Context<'_>,
    run: &Arc<Run>,
    answer: Promise<Value>,
) -> Promise<Value> {
    let run = Arc::clone(run);
    cx.expansion("materialize", answer, move |cx, answer: Value| {
        let answer_cells = answer.cells();
        if let Some((parts, size)) = answer.runs() {
            let rows = wrap(cx, runs::expand_runs(cx, &run, parts, size)?, |rows| {
                Value::Block(Block::from_rows(rows))
            });
            return Ok(materialize(cx, &run, rows));
        }
        let pieces = match answer {
            Value::Block(block) => Piece::all_of(&block),
            Value::Pieces(pieces) => pieces,
            Value::Csr(_) | Value::Found(_) => return Ok(Promise::ready(answer)),
        };
        let expanded = pieces
            .into_iter()
            .map(|piece| materialize_piece(cx, &run, piece, answer_cells))
            .collect::<Result<Vec<_>>>()?;
        Ok(cx.task("gather", expanded, |_, pieces: Vec<Vec<Piece>>| Ok(Value::Pieces(pieces.concat()))))
    })
}

fn materialize_piece(
    cx: &Context<'_>,
    run: &Arc<Run>,
    piece: Piece,
    answer_cells: u64,
) -> Result<Promise<Vec<Piece>>> {
    let Piece::Block(corner, block) = piece.clone() else { return Ok(Promise::ready(vec![piece])) };
    let rows = match block.form() {
        Form::Rows(rows) if !rows.shares_rows => return Ok(Promise::ready(vec![piece])),
        Form::Rows(rows) => Some(Arc::clone(rows)),
        _ => None,
    };
    // Fail at once if it cannot fit, rather than after filling the memory.
    drop(cx.control().charge((block.cells() as usize).saturating_mul(4))?);
    let run = Arc::clone(run);
    Ok(cx.expansion("materialize", (), move |cx, ()| {
        if let Some(rows) = rows {
            let (height, ranges) = (
                rows.height,
                labelled(
                    "materialize",
                    cut(&run, rows.extent(), 0.25, |index| {
                        rows.stripe(index).map_or(0, |stripe| stripe.cells)
                    }),
                ),
            );
            let unshare = move |cx: &Context<'_>, (range, _)| {
                Ok(Arc::new(Rows::new(height, rows::unshare(&rows, range, cx.control())?)))
            };
            return fan_out(cx, ranges, unshare, move |_, parts| {
                Ok(vec![Piece::Block(corner, Block::from_rows(Rows::concat(height, parts)))])
            });
        }
        let bands = bands(&run, &block, answer_cells);
        let list = move |cx: &Context<'_>, band| {
            let list =
                block.view().map(|view| Decoder::new(cx.control()).list(&view, band, corner)).transpose()?;
            Ok(list.map(|list| Piece::List(Arc::new(list))))
        };
        fan_out(cx, bands, list, |_, lists| Ok(lists.into_iter().flatten().collect()))
    }))
}

/// Cuts a tree into bands, each a task's share of the `whole` work.
pub(in crate::eval) fn bands(run: &Run, block: &Block, whole: u64) -> Vec<(Label, Band)> {
    block
        .view()
        .map_or(Vec::new(), |view| partition(block, Band::whole(&view), band_grain(run, block, whole)))
}

fn band_grain(run: &Run, block: &Block, whole: u64) -> u64 {
    // The cells of a scattered tree take many signatures each.
    let growth = match block.form() {
        Form::Tree { tree, .. } => (tree.nodes() / tree.cells().max(1) / 2).max(1),
        _ => 1,
    };
    run.settings().share_of(whole, growth as f64)
}

fn partition(block: &Block, band: Band, grain: u64) -> Vec<(Label, Band)> {
    let Some(view) = block.view() else { return Vec::new() };
    let label =
        |band: &Band| Label { kind: "decode", depth: view.height - band.height, corner: (band.first_row, 0) };
    // Halving leaves bands between half the bound and all of it, so a higher bound centres them.
    let bands = band.partition(&view, grain.saturating_add(grain / 2), STRIPE_HEIGHT);
    bands.into_iter().map(|band| (label(&band), band)).collect()
}
