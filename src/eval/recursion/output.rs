//! Collecting the stripes that an operator's tasks make.

use std::{ops::Range, sync::Arc};

use crate::{
    control::{Control, Step},
    error::Result,
    eval::values::{
        parts::{fan_out, labelled},
        value::{Piece, Value},
    },
    matrix::{
        block::Block,
        rows::{self, Rows, Stripes},
    },
    sched::{Context, Promise},
};

/// What one task made: stripes, and those that it compressed instead.
#[derive(Clone, Default)]
pub(in crate::eval) struct Part {
    pub stripes: Stripes,
    pub packed: Vec<Block>,
}

/// Where an operator's stripes go.
#[derive(Clone, Copy)]
pub(in crate::eval) struct Output {
    pub height: u32,
    /// No operator reads an answer, so it can stay compressed when memory is tight.
    pub is_answer: bool,
}

impl Output {
    pub fn part(self, cx: &Context<'_>, stripes: Stripes) -> Result<Part> {
        cx.note_result(stripes.iter().map(|stripe| stripe.cells).sum());
        if !(self.is_answer && cx.control().is_tight()) {
            return Ok(Part { stripes, packed: Vec::new() });
        }
        let pack =
            |stripe| Block::from_rows(Arc::new(Rows::new(self.height, [stripe]))).encoded(cx.control());
        Ok(Part { stripes: Vec::new(), packed: stripes.into_iter().map(pack).collect::<Step<_>>()? })
    }

    pub fn value(self, cx: &Context<'_>, parts: impl IntoIterator<Item = Part>) -> Result<Value> {
        let (stripes, packed): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|part| (part.stripes, part.packed)).unzip();
        let rows = Block::from_rows(Arc::new(Rows::new(
            self.height,
            rows::join_stripes(stripes.concat(), cx.control())?,
        )));
        let mut pieces: Vec<_> =
            packed.into_iter().flatten().map(|block| Piece::Block((0, 0), block)).collect();
        if pieces.is_empty() {
            return Ok(Value::Block(rows));
        }
        pieces.push(Piece::Block((0, 0), rows));
        Ok(Value::Pieces(pieces))
    }

    /// Fills the given ranges of stripes with a kernel.
    pub fn fill(
        self,
        cx: &Context<'_>,
        (kind, ranges): (&'static str, Vec<(Range<usize>, u64)>),
        kernel: impl Fn(Range<usize>, &Control) -> Step<Stripes> + Send + Sync + 'static,
    ) -> Result<Promise<Value>> {
        let task = move |cx: &Context<'_>, (range, weight)| {
            cx.note_operands(weight, 0);
            self.part(cx, kernel(range, cx.control())?)
        };
        fan_out(cx, labelled(kind, ranges), task, move |cx, parts| self.value(cx, parts))
    }
}
