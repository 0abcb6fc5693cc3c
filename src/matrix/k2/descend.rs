//! Reading many rows of a tree in one descent, which splits the sorted rows at each level.

use std::ops::Range;

use super::{TILE_HEIGHT, View};
use crate::{
    control::{Meter, Step},
    matrix::simd::accelerated,
};

/// Receives the cells of the rows that were asked for. A row may come in several parts.
pub(crate) trait RowSink {
    /// Each of `rows` has all of `columns`.
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step;
}

/// A band still to visit: its subtrees are a range of the stack, its rows a range of the frontier.
struct Pending {
    subtrees: Range<usize>,
    rows: Range<usize>,
    height: u32,
}

/// Scratch space for descents, which grows with the widest band and not with the graph.
#[derive(Default)]
pub(crate) struct Descent {
    /// Each subtree's node, and the leading bits of its columns.
    subtrees: Vec<(u64, u32)>,
    /// The row being sent.
    columns: Vec<u32>,
    pending: Vec<Pending>,
}

impl Descent {
    /// Reads the rows of `frontier`, which ascend and lie within the view. Returns the visits that
    /// took, to subtrees and to bands.
    pub fn read(
        &mut self,
        view: &View<'_>,
        frontier: &[u32],
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Step<u64> {
        let mut visits = 0;
        self.make_room(64);
        self.subtrees[0] = (view.node, 0);
        self.pending.clear();
        let mut band = Pending { subtrees: 0..1, rows: 0..frontier.len(), height: view.height };
        accelerated(
            #[inline(always)]
            || loop {
                let rows = &frontier[band.rows.clone()];
                if band.height == 1 && !band.subtrees.is_empty() {
                    self.send_cells(view, &band, rows, sink)?;
                }
                if band.height == 1 || band.subtrees.is_empty() || rows.is_empty() {
                    let Some(next) = self.pending.pop() else { return Ok(visits as u64) };
                    band = next;
                    continue;
                }
                let (count, free) = (band.subtrees.len(), band.subtrees.end);
                visits += count + 2;
 meter.tick(2 * count)?;
                self.make_room(free + 4 * count);
                if view.has_full_blocks && band.height >= TILE_HEIGHT {
                    self.send_full_blocks(view, &band, rows, sink, meter)?;
                }
                band.height -= 1;
                let is_upper = |row: &u32| row >> band.height & 1 == 0;
                if is_upper(&rows[0]) != is_upper(&rows[rows.len() - 1]) {
                    let split = band.rows.start + rows.partition_point(is_upper);
                    let [lower, upper] = self.children(view, &band, [1, 0]);
                    self.pending.push(Pending {
                        subtrees: lower,
                        rows: split..band.rows.end,
                        height: band.height,
                    });
                    (band.subtrees, band.rows.end) = (upper, split);
                } else {
                    [band.subtrees] = self.children(view, &band, [u32::from(!is_upper(&rows[0]))]);
                }
            },
        )
    }

    #[inline(always)]
    fn make_room(&mut self, len: usize) {
        if self.subtrees.len() < len {
            self.subtrees.resize(2 * len, (0, 0));
        }
    }

    /// Writes, after a band's subtrees, their children in the upper (0) or lower (1) half, or in
    /// each. Whether a child exists is unpredictable, so it is written and the cursor moves or not.
    #[inline(always)]
    fn children<const N: usize>(
        &mut self,
        view: &View<'_>,
        band: &Pending,
        halves: [u32; N],
    ) -> [Range<usize>; N] {
        let quadrants =
            halves.map(|half| if view.transposed { [half, 2 + half] } else { [2 * half, 2 * half + 1] });
        let (free, first_parent) = (band.subtrees.end, band.subtrees.start);
        let (parents, children) = self.subtrees.split_at_mut(free);
        let starts: [usize; N] = std::array::from_fn(|half| 2 * half * (free - first_parent));
        let mut ends = starts;
        for &(node, column) in &parents[first_parent..] {
            let (signature, first) = (view.bits.signature(node), view.bits.first_child(node));
            for (end, quadrants) in ends.iter_mut().zip(quadrants) {
                for (side, quadrant) in (0..2).zip(quadrants) {
                    children[*end] = (
                        first + u64::from((signature & ((1 << quadrant) - 1)).count_ones()),
                        column << 1 | side,
                    );
                    *end += (signature >> quadrant & 1) as usize;
                }
            }
        }
        std::array::from_fn(|half| free + starts[half]..free + ends[half])
    }

    /// Sends the cells of a band of two rows, which takes no rank.
    #[inline(always)]
    fn send_cells(&mut self, view: &View<'_>, band: &Pending, rows: &[u32], sink: &mut impl RowSink) -> Step {
        if self.columns.len() < 2 * band.subtrees.len() {
            self.columns.resize(4 * band.subtrees.len().max(8), 0);
        }
        for row in rows {
            let (left, right) =
                if view.transposed { (row % 2, 2 + row % 2) } else { (row % 2 * 2, row % 2 * 2 + 1) };
            let (columns, mut count) = (self.columns.as_mut_slice(), 0);
            for &(node, column) in &self.subtrees[band.subtrees.clone()] {
                let signature = view.bits.signature(node);
                for (side, quadrant) in [(0, left), (1, right)] {
                    columns[count] = column << 1 | side;
                    count += (signature >> quadrant & 1) as usize;
                }
            }
            sink.cells(std::slice::from_ref(row), &columns[..count])?;
        }
        Ok(())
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
        for (_, column) in
            self.subtrees[band.subtrees.clone()].iter().filter(|(node, _)| view.bits.signature(*node) == 0)
        {
            let first = column << band.height;
            for start in (first..first + (1 << band.height)).step_by(256) {
                let columns: [u32; 256] = std::array::from_fn(|offset| start.wrapping_add(offset as u32));
                sink.cells(rows, &columns[..256.min(1 << band.height)])?;
                meter.tick(256)?;
            }
        }
        Ok(())
    }
}
