//! Collecting the stripes that an operator's tasks make.

use std::{ops::Range, sync::Arc};

use crate::{
    control::{Control, Step},
    error::Result,
    eval::{
        state::run::{Goal, Run},
        values::{
            parts::{ascend, by_index, fan_out_then, labelled},
            value::{Piece, Value},
        },
    },
    matrix::{
        block::Block,
        rows::{self, Stripes},
    },
    sched::{Context, Label, Promise},
};

/// What some tasks made: stripes with no cell in common, and what others were turned into.
#[derive(Clone, Default)]
pub(super) struct Made {
    pub stripes: Stripes,
    pieces: Vec<Piece>,
}

impl FromIterator<Self> for Made {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.stripes.extend(part.stripes);
            all.pieces.extend(part.pieces);
        }
        all
    }
}

/// Where an operator's stripes go.
#[derive(Clone)]
pub(in crate::eval) struct Output {
    pub run: Arc<Run>,
    /// What the caller wants of them; none if more tasks will read them.
    pub goal: Option<Goal>,
    /// Whether something will need each cell, so that deferring the operator saves no memory.
    pub is_spelled_out: bool,
}

impl Output {
    /// For a result that more tasks will read.
    pub fn operand(run: &Arc<Run>) -> Self {
        Self { run: Arc::clone(run), goal: None, is_spelled_out: true }
    }

    /// Takes what a leaf made. No task reads an answer, so it can be dropped once it is counted,
    /// or compressed when memory is tight.
    pub(super) fn part(&self, cx: &Context<'_>, stripes: Stripes) -> Result<Made> {
        let cells = stripes.iter().map(|stripe| stripe.cells).sum();
        cx.note_result(cells);
        let pieces = match self.goal {
            Some(Goal::Count) => vec![Piece::Counted(cells)],
            Some(_) if let Some(counts) = &self.run.counts => {
                counts.add_stripes(&stripes, cx.control())?;
                vec![Piece::Counted(cells)]
            }
            Some(Goal::Answer) if cx.control().is_tight() => {
                let pack = |stripe| Ok(Piece::Block((0, 0), self.block(vec![stripe]).encoded(cx.control())?));
                stripes.into_iter().map(pack).collect::<Step<_>>()?
            }
            _ => return Ok(Made { stripes, pieces: Vec::new() }),
        };
        Ok(Made { stripes: Vec::new(), pieces })
    }

    pub(super) fn block(&self, stripes: Stripes) -> Block {
        Block::from_stripes(self.run.planned().height, stripes)
    }

    /// Sums the stripes that have the same index, side by side. The others are not copied.
    pub(super) fn sum(&self, cx: &Context<'_>, label: Label, stripes: Stripes) -> Result<Promise<Made>> {
        let output = self.clone();
        let sum = move |cx: &Context<'_>, stripes: Stripes| {
            output.part(cx, rows::sum_groups(&Vec::from_iter(&stripes), cx.control())?)
        };
        fan_out_then(cx, by_index(&self.run, label, stripes), sum, |_, parts| {
            Ok(Promise::ready(Made::from_iter(parts)))
        })
    }

    /// Puts all of an operator's result together.
    pub(super) fn value(
        &self,
        cx: &Context<'_>,
        Made { mut stripes, mut pieces }: Made,
    ) -> Result<Promise<Value>> {
        if !ascend(&stripes) {
            stripes.sort_by_key(|stripe| stripe.first_row);
        }
        let is_one_matrix = ascend(&stripes);
        if is_one_matrix && pieces.is_empty() {
            return Ok(Promise::ready(Value::Block(self.block(stripes))));
        }
        if self.goal.is_none() {
            let output = self.clone();
            let joined = self.sum(cx, "join".into(), stripes)?;
            return Ok(
                cx.task("gather", joined, move |_, part: Made| Ok(Value::Block(output.block(part.stripes))))
            );
        }
        // An answer need not be one matrix, so the parts of a stripe are left in layers.
        let mut layers: Vec<Stripes> = Vec::new();
        for group in stripes.chunk_by(|a, b| a.first_row == b.first_row) {
            layers.resize(layers.len().max(group.len()), Vec::new());
            layers.iter_mut().zip(group).for_each(|(layer, stripe)| layer.push(Arc::clone(stripe)));
        }
        pieces.extend(layers.into_iter().map(|layer| Piece::Block((0, 0), self.block(layer))));
        Ok(Promise::ready(Value::Pieces(pieces)))
    }

    /// Fills the given ranges of stripes with a kernel: the cut along rows.
    pub(super) fn fill(
        &self,
        cx: &Context<'_>,
        kind: &'static str,
        ranges: Vec<(Range<usize>, u64)>,
        kernel: impl Fn(Range<usize>, &Control) -> Step<Stripes> + Send + Sync + 'static,
    ) -> Result<Promise<Value>> {
        if ranges.len() > 1 {
            cx.note_cut("rows");
        }
        let of_leaves = self.clone();
        let leaf = move |cx: &Context<'_>, (range, weight)| {
            cx.note_operands(weight, 0);
            of_leaves.part(cx, kernel(range, cx.control())?)
        };
        let output = self.clone();
        fan_out_then(cx, labelled(kind, ranges), leaf, move |cx, parts| {
            output.value(cx, Made::from_iter(parts))
        })
    }
}
