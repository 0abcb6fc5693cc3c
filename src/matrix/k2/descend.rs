//! Reading many rows of a tree in one descent, which splits the sorted rows at each level.

use std::ops::Range;

use super::View;
use crate::{
    control::{Meter, Step},
    matrix::simd::accelerated,
};

/// Receives the cells of the rows that were asked for. A row may come in several parts.
pub(crate) trait RowSink {
    /// Each of `rows` has all of `columns`.
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step;
}

/// A band still to visit: its subtrees are a range of the stacks, its rows a range of the frontier.
struct Pending {
    subtrees: Range<usize>,
    rows: Range<usize>,
    height: u32,
}

/// Scratch space for descents, which grows with the widest band and not with the graph.
#[derive(Default)]
pub(crate) struct Descent {
    nodes: Vec<u64>,
    /// The leading bits of each subtree's columns.
    columns: Vec<u32>,
    pending: Vec<Pending>,
}

impl Descent {
    /// Reads the rows of `frontier`, which ascend and lie within the view.
    pub fn read(
        &mut self,
        view: &View<'_>,
        frontier: &[u32],
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Step {
        self.make_room(64);
        (self.nodes[0], self.columns[0]) = (view.node, 0);
        self.pending.clear();
        let mut band = Pending { subtrees: 0..1, rows: 0..frontier.len(), height: view.height };
        accelerated(
            #[inline(always)]
            || loop {
                let rows = &frontier[band.rows.clone()];
                if band.height == 0 && !band.subtrees.is_empty() {
                    sink.cells(rows, &self.columns[band.subtrees.clone()])?;
                }
                if band.height == 0 || band.subtrees.is_empty() || rows.is_empty() {
                    let Some(next) = self.pending.pop() else { return Ok(()) };
                    band = next;
                    continue;
                }
                let (count, free) = (band.subtrees.len(), band.subtrees.end);
                meter.tick(2 * count)?;
                self.make_room(free + 4 * count + 2);
                if view.has_full_blocks {
                    self.send_full_blocks(view, &band, rows, sink, meter)?;
                }
                band.height -= 1;
                let is_upper = |row: &u32| row >> band.height & 1 == 0;
                if is_upper(&rows[0]) != is_upper(&rows[rows.len() - 1]) {
                    let split = band.rows.start + rows.partition_point(is_upper);
                    let lower = self.children(view, &band.subtrees, 1, free);
                    let upper = self.children(view, &band.subtrees, 0, lower.end);
                    self.pending.push(Pending {
                        subtrees: lower,
                        rows: split..band.rows.end,
                        height: band.height,
                    });
                    (band.subtrees, band.rows.end) = (upper, split);
                } else {
                    band.subtrees = self.children(view, &band.subtrees, u32::from(!is_upper(&rows[0])), free);
                }
            },
        )
    }

    #[inline(always)]
    fn make_room(&mut self, len: usize) {
        if self.nodes.len() < len {
            self.nodes.resize(2 * len, 0);
            self.columns.resize(2 * len, 0);
        }
    }

    /// Writes, from `free` on, the children of `parents` in their upper (0) or lower (1) half.
    /// Whether a child exists is unpredictable, so both are written and the cursor moves or not.
    #[inline(always)]
    fn children(&mut self, view: &View<'_>, parents: &Range<usize>, half: u32, free: usize) -> Range<usize> {
        let (left, right) = if view.transposed { (half, 2 + half) } else { (2 * half, 2 * half + 1) };
        let (nodes, new_nodes) = self.nodes.split_at_mut(free);
        let (columns, new_columns) = self.columns.split_at_mut(free);
        let mut count = 0;
        for (&node, &column) in nodes[parents.clone()].iter().zip(&columns[parents.clone()]) {
            let (signature, first) = (view.bits.signature(node), view.bits.first_child(node));
            for (side, quadrant) in [(0, left), (1, right)] {
                new_nodes[count] = first + u64::from((signature & ((1 << quadrant) - 1)).count_ones());
                new_columns[count] = column << 1 | side;
                count += (signature >> quadrant & 1) as usize;
            }
        }
        free..free + count
    }

    #[inline(always)]
    fn send_full_blocks(
        &self,
        view: &View<'_>,
        band: &Pending,
        rows: &[u32],
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Step {
        for at in band.subtrees.clone().filter(|&at| view.bits.signature(self.nodes[at]) == 0) {
            let first = self.columns[at] << band.height;
            for start in (first..first + (1 << band.height)).step_by(256) {
                let columns: [u32; 256] = std::array::from_fn(|offset| start.wrapping_add(offset as u32));
                sink.cells(rows, &columns[..256.min(1 << band.height)])?;
                meter.tick(256)?;
            }
        }
        Ok(())
    }
}
