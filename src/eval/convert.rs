//! Conversions between forms, as tasks. Each is made once, however many operators ask for it.

use std::{cell::OnceCell, sync::Arc};

use super::{
    baseline,
    blocks::Blocks,
    cache::Key,
    run::Run,
    stripes::{Output, cut_for, fan_out},
    value::Value,
};
use crate::{
    error::Result,
    matrix::{
        block::{Block, Form},
        csr::Csr,
        k2::{Band, Decoder},
        rows::{self, Rows, STRIPE_HEIGHT},
    },
    sched::{Context, Label, Promise},
};

/// One operator's result in the forms that have been asked for.
pub(super) struct Forms {
    value: Promise<Value>,
    /// The operator, to which the conversions' work is counted.
    group: usize,
    /// Only a graph's labels may be cached.
    is_label: bool,
    block: OnceCell<Promise<Block>>,
    rows: OnceCell<Promise<Arc<Rows>>>,
    csr: OnceCell<Promise<Csr>>,
}

impl Forms {
    pub fn new(value: Promise<Value>, group: usize, is_label: bool) -> Self {
        Self { value, group, is_label, block: OnceCell::new(), rows: OnceCell::new(), csr: OnceCell::new() }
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

    pub fn block(&self, cx: &Context<'_>, run: &Run) -> Promise<Block> {
        let height = run.planned().height;
        self.once(cx, &self.block, || match self.value.peek() {
            Some(Value::Block(block)) => Promise::ready(block.padded(height)),
            _ => cx.task("convert", self.value.clone(), move |cx, value: Value| {
                Ok(value.block(height, cx.control())?)
            }),
        })
    }

    pub fn rows(&self, cx: &Context<'_>, run: &Arc<Run>) -> Promise<Arc<Rows>> {
        let (run, is_label) = (Arc::clone(run), self.is_label);
        self.once(cx, &self.rows, || {
            cx.expansion("decode", self.value.clone(), move |cx, value: Value| {
                decode(cx, &run, value.block(run.planned().height, cx.control())?, is_label)
            })
        })
    }

    pub fn csr(&self, cx: &Context<'_>, run: &Arc<Run>) -> Promise<Csr> {
        let run = Arc::clone(run);
        self.once(cx, &self.csr, || match self.value.peek() {
            Some(Value::Csr(csr)) => Promise::ready(csr),
            _ => cx.expansion("convert", self.value.clone(), move |cx, value| {
                baseline::from_value(cx, &run, value)
            }),
        })
    }
}

/// Decodes a block, in bands side by side if it is a tree.
fn decode(cx: &Context<'_>, run: &Arc<Run>, block: Block, is_label: bool) -> Result<Promise<Arc<Rows>>> {
    let (Some(view), Form::Tree { tree, node, .. }) = (block.view(), block.form()) else {
        return Ok(Promise::ready(block.rows(cx.control())?));
    };
    let key = (is_label && *node == 0).then(|| Key::whole(tree.id(), view.transposed));
    if let Some(rows) = key.and_then(|key| run.shared.cache.whole(key)) {
        return Ok(Promise::ready(rows));
    }
    cx.note_operands(block.cells(), 0);
    let grain =
        (Band::whole(&view).weight(&view) >> (2 * run.settings().spawn_depth)).max(run.settings().grain);
    let label =
        |band: &Band| Label { kind: "decode", depth: view.height - band.height, corner: (band.first_row, 0) };
    // Halving leaves bands between half the bound and all of it, so twice the grain centres them.
    let bands = Band::partition(&view, 2 * grain, STRIPE_HEIGHT)
        .into_iter()
        .map(|band| (label(&band), band))
        .collect();
    let (run, height) = (Arc::clone(run), block.height());
    let decode_band = move |cx: &Context<'_>, band| {
        let stripes =
            block.view().map_or(Ok(Vec::new()), |view| Decoder::new(cx.control()).decode(&view, band))?;
        cx.note_result(stripes.iter().map(|stripe| stripe.cells).sum());
        Ok(stripes)
    };
    fan_out(cx, bands, decode_band, move |_, parts| {
        let rows = Arc::new(Rows::new(height, parts.into_iter().flatten()));
        key.into_iter().for_each(|key| run.shared.cache.keep_whole(key, &rows));
        Ok(rows)
    })
}

pub(super) fn encode(cx: &Context<'_>, run: &Run, block: Promise<Block>) -> Promise<Block> {
    Blocks::new(run).encode(cx, block)
}

/// Passes a promised matrix on as a value.
pub(super) fn wrap<T: Clone + Send + 'static>(
    cx: &Context<'_>,
    matrix: Promise<T>,
    into_value: fn(T) -> Value,
) -> Promise<Value> {
    match matrix.peek() {
        Some(matrix) => Promise::ready(into_value(matrix)),
        None => cx.task("forward", matrix, move |_, matrix| Ok(into_value(matrix))),
    }
}

/// Gives every pair of an answer its own id in memory.
pub(super) fn materialize(cx: &Context<'_>, run: &Arc<Run>, answer: Promise<Value>) -> Promise<Value> {
    let run = Arc::clone(run);
    cx.expansion("materialize", answer, move |cx, answer: Value| {
        let pieces = match answer {
            Value::Block(block) => block.leaves(),
            Value::Pieces(pieces) => pieces,
            Value::Csr(_) | Value::Found(_) => return Ok(Promise::ready(answer)),
        };
        let (corners, mut spelled_out): (Vec<_>, _) =
            (pieces.iter().map(|piece| piece.0).collect(), Vec::new());
        for (_, piece) in pieces {
            let (decoded, run) = (decode(cx, &run, piece, false)?, Arc::clone(&run));
            spelled_out.push(cx.expansion("materialize", decoded, move |cx, rows: Arc<Rows>| {
                if !rows.stripes().any(|stripe| stripe.shares_rows()) {
                    return Ok(Promise::ready(Value::from_rows(rows)));
                }
                // Fail at once if it cannot fit, rather than after filling the memory.
                drop(cx.control().charge((rows.cells as usize).saturating_mul(4))?);
                let (output, ranges) =
                    (Output { height: rows.height, is_answer: false }, cut_for(&run, [Some(&rows)], 16.0));
                output.fill(cx, ("materialize", ranges), move |range, control| {
                    rows::unshare(&rows, range, control)
                })
            }));
        }
        Ok(cx.task("gather", spelled_out, move |cx, values: Vec<Value>| {
            let blocks = values.iter().map(|value| value.block(0, cx.control()));
            Ok(Value::Pieces(
                corners
                    .into_iter()
                    .zip(blocks)
                    .map(|(corner, block)| Ok((corner, block?)))
                    .collect::<Result<_>>()?,
            ))
        }))
    })
}
