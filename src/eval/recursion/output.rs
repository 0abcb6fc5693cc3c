//! Collecting the stripes that an operator's tasks make.

use std::{ops::Range, sync::Arc};

use crate::{
    control::{Control, Stoppable},
    error::Result,
    eval::{
        state::run::{Goal, Run},
        values::{
            convert::wrap,
            parts::{by_index, fan_out_then, labelled, part, stack},
            value::{Piece, Value},
        },
    },
    matrix::{
        block::Block,
        rows::{self, Rows, Stacked, Stripes},
    },
    sched::{Context, Label, Promise},
    sort::CompactSort,
};

/// A leaf gives each pair its own id at once, if that is the goal and they are at most this many times its weight.
/// More are left to tasks that are cut by their cells.
const MOST_GROWTH_IN_LEAF: u64 = 2;

/// What some tasks made: a matrix each, and what others were turned into.
#[derive(Clone, Default)]
pub(super) struct Made {
    pub parts: Vec<Arc<Rows>>,
    pieces: Vec<Piece>,
}

impl FromIterator<Self> for Made {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.parts.extend(part.parts);
            all.pieces.extend(part.pieces);
        }
        all
    }
}

fn sum_groups(stripes: Stripes, control: &Control) -> Stoppable<Stripes> {
    rows::sum_groups(&Vec::from_iter(&stripes), control)
}

/// Where an operator's stripes go.
#[derive(Clone)]
pub(in crate::eval) struct Output {
    pub run: Arc<Run>,
    /// What the caller wants of them; none if more tasks will read them.
    pub goal: Option<Goal>,
    /// Whether something will need each cell, so that deferring the operator saves no memory.
    pub is_expanded: bool,
}

impl Output {
    /// For a result that more tasks will read.
    pub fn operand(run: &Arc<Run>) -> Self {
        Self { run: Arc::clone(run), goal: None, is_expanded: true }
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
                stripes.into_iter().map(pack).collect::<Stoppable<_>>()?
            }
            goal => {
                let mut rows = part(&self.run, stripes);
                if goal == Some(Goal::Materialized)
                    && rows.shares_rows
                    && cells / MOST_GROWTH_IN_LEAF <= rows.weight
                {
                    rows = part(&self.run, rows::unshare(&rows, rows.extent(), cx.control())?);
                }
                return Ok(Made { parts: vec![rows], pieces: Vec::new() });
            }
        };
        Ok(Made { parts: Vec::new(), pieces })
    }

    pub(super) fn block(&self, stripes: Stripes) -> Block {
        Block::from_stripes(self.run.planned().height, stripes)
    }

    /// Sums the stripes that have the same index, side by side. The others are not copied.
    pub(super) fn sum(&self, cx: &Context<'_>, label: Label, terms: Vec<Arc<Rows>>) -> Result<Promise<Made>> {
        let stripes = terms.iter().flat_map(|term| term.stripes()).cloned().collect();
        drop(terms);
        let output = self.clone();
        let sum =
            move |cx: &Context<'_>, stripes: Stripes| output.part(cx, sum_groups(stripes, cx.control())?);
        fan_out_then(cx, by_index(&self.run, label, stripes), sum, |_, parts| {
            Ok(Promise::ready(Made::from_iter(parts)))
        })
    }

    /// Puts together all of an operator's result, whose parts have no cell in common.
    pub(super) fn value(&self, cx: &Context<'_>, Made { parts, mut pieces }: Made) -> Result<Promise<Value>> {
        if self.goal.is_none() || (parts.len() == 1 && pieces.is_empty()) {
            let rows = stack(cx, &self.run, parts, sum_groups)?;
            return Ok(wrap(cx, rows, |rows| Value::Block(Block::from_rows(rows))));
        }
        let Stacked { rows, mut left_over } = Rows::stack(self.run.planned().height, parts);
        let first_layer = Block::from_rows(Arc::new(rows));
        if left_over.is_empty() && pieces.is_empty() {
            return Ok(Promise::ready(Value::Block(first_layer)));
        }
        pieces.extend((!first_layer.is_empty()).then_some(Piece::Block((0, 0), first_layer)));
        left_over.compact_sort_by_key(|stripe| stripe.first_row);
        // An answer need not be one matrix, so the parts of a stripe are left in layers.
        let mut layers: Vec<Stripes> = Vec::new();
        for group in left_over.chunk_by(|a, b| a.first_row == b.first_row) {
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
        kernel: impl Fn(Range<usize>, &Control) -> Stoppable<Stripes> + Send + Sync + 'static,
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
