//! Reading many rows of a tree in one descent.
//!
//! A descent holds a band, and the wanted rows that lie in it. Each step halves the band. If the rows lie in both
//! halves, it goes on with the upper one and pushes the lower one, so rows that share a band share its work.
//!
//! The subtrees of all bands on the way down stay on one stack, each band's above its parent's. The *trail*
//! remembers where they are, so the next read need not start from the root.

use std::ops::Range;

use super::{TILE_HEIGHT, View};
use crate::{
    control::{Meter, Stoppable},
    matrix::{
        RowSink,
        simd::{Children, GROUP, Parents, SLACK, Simd, accelerated},
    },
};

/// A band still to visit: its subtrees are a range of the stack, its rows a range of the frontier.
struct Pending {
    subtrees: Range<usize>,
    rows: Range<usize>,
    height: u32,
}

/// A band with fewer subtrees is not worth the vector kernel's set-up.
const FEW_SUBTREES: usize = 8;

/// Scratch space for descents, which grows with the widest band and not with the graph.
#[derive(Default)]
pub(crate) struct Descent {
    /// Each subtree's node, and the leading bits of its columns.
    nodes: Vec<u64>,
    prefixes: Vec<u32>,
    group: Option<Box<Parents>>,
    /// The row being sent.
    columns: Vec<u32>,
    pending: Vec<Pending>,
    trail: Option<Box<Trail>>,
}

/// The bands above the row that was read last, which are still on the stack.
struct Trail {
    row: u32,
    /// The least height that a descent may go on from.
    lowest: u32,
    subtrees: [Range<usize>; 33],
}

impl Descent {
    /// Forgets the last read. Call it before reading another view.
    pub fn start_afresh(&mut self) {
        self.trail = None;
    }

    /// Reads the rows of `frontier`, which ascend and lie within the view. Returns the visits that
    /// took, to subtrees and to bands. It starts from the lowest band of the last read that has all the rows.
    pub fn read(
        &mut self,
        view: &View<'_>,
        frontier: &[u32],
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Stoppable<u64> {
        let (Some(first), Some(last)) = (frontier.first(), frontier.last()) else { return Ok(0) };
        debug_assert!(frontier.is_sorted() && u64::from(*last) < 1 << view.height);
        let (band, mut trail) = match self.trail.take() {
            Some(trail) => {
                let differing = (first ^ trail.row) | (last ^ trail.row);
                let height = (u32::BITS - differing.leading_zeros()).max(trail.lowest);
                (
                    Pending {
                        subtrees: trail.subtrees[height as usize].clone(),
                        rows: 0..frontier.len(),
                        height,
                    },
                    trail,
                )
            }
            None => (
                self.root(view, frontier),
                Box::new(Trail { row: 0, lowest: 0, subtrees: [const { 0..0 }; _] }),
            ),
        };
        let visits = self.descend(view, frontier, band, &mut trail, sink, meter)?;
        self.trail = Some(trail);
        Ok(visits)
    }

    fn root(&mut self, view: &View<'_>, frontier: &[u32]) -> Pending {
        self.make_room(128);
        self.nodes[0] = view.node;
        self.prefixes[0] = 0;
        Pending { subtrees: 0..1, rows: 0..frontier.len(), height: view.height }
    }

    #[inline(always)]
    fn descend(
        &mut self,
        view: &View<'_>,
        frontier: &[u32],
        mut band: Pending,
        trail: &mut Trail,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Stoppable<u64> {
        let mut visits = 0;
        // A full block has no children on the stack, so a later read that started below it would miss its
        // cells.
        let mut tallest_full = 0;
        self.pending.clear();
        accelerated(
            #[inline(always)]
            || loop {
                let rows = &frontier[band.rows.clone()];
                if let Some(&row) = rows.first() {
                    trail.subtrees[band.height as usize] = band.subtrees.clone();
                    trail.row = row;
                    trail.lowest = band.height.max(tallest_full);
                }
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
                self.make_room(free + 4 * count + 2 * SLACK);
                if view.has_full_blocks
                    && band.height >= TILE_HEIGHT
                    && self.send_full_blocks(view, &band, rows, sink, meter)?
                {
                    tallest_full = tallest_full.max(band.height);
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
        if self.nodes.len() < len {
            self.nodes.resize(2 * len, 0);
            self.prefixes.resize(2 * len, 0);
        }
    }

    /// Writes, after a band's subtrees, their children in the upper (0) or lower (1) half, or in each.
    #[inline(always)]
    fn children<const N: usize>(
        &mut self,
        view: &View<'_>,
        band: &Pending,
        halves: [u32; N],
    ) -> [Range<usize>; N] {
        let (Range { start, end: free }, bits) = (band.subtrees.clone(), view.bits);
        let ((nodes, more_nodes), (prefixes, more_prefixes)) =
            (self.nodes.split_at_mut(free), self.prefixes.split_at_mut(free));
        let starts: [usize; N] = std::array::from_fn(|half| half * (2 * (free - start) + SLACK));
        let mut children = Children {
            nodes: more_nodes,
            prefixes: more_prefixes,
            ends: starts,
            halves,
            transposed: view.transposed,
        };
        let (nodes, prefixes, simd) = (&nodes[start..], &prefixes[start..], Simd::get());
        if nodes.len() < FEW_SUBTREES || !simd.splits_groups() {
            for (&node, &prefix) in nodes.iter().zip(prefixes) {
                children.push(bits.open(node), prefix);
            }
        } else {
            let group = self.group.get_or_insert_default();
            for (nodes, prefixes) in nodes.chunks(GROUP).zip(prefixes.chunks(GROUP)) {
                for ((&node, pair), middle) in nodes.iter().zip(&mut group.pairs).zip(&mut group.middles) {
                    (*pair, *middle) = bits.around(node);
                }
                simd.split(group, nodes, prefixes, &mut children);
            }
        }
        std::array::from_fn(|half| free + starts[half]..free + children.ends[half])
    }

    /// Sends the cells of a band of two rows, which takes no rank.
    #[inline(always)]
    fn send_cells(
        &mut self,
        view: &View<'_>,
        band: &Pending,
        rows: &[u32],
        sink: &mut dyn RowSink,
    ) -> Stoppable {
        if self.columns.len() < 2 * band.subtrees.len() {
            self.columns.resize(4 * band.subtrees.len().max(8), 0);
        }
        for row in rows {
            let (left, right) =
                if view.transposed { (row % 2, 2 + row % 2) } else { (row % 2 * 2, row % 2 * 2 + 1) };
            let (columns, mut count) = (self.columns.as_mut_slice(), 0);
            for (&node, &column) in
                self.nodes[band.subtrees.clone()].iter().zip(&self.prefixes[band.subtrees.clone()])
            {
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

    /// Sends the rows' cells in those of a band's subtrees that are full blocks, and tells whether there was
    /// one.
    #[inline(always)]
    fn send_full_blocks(
        &self,
        view: &View<'_>,
        band: &Pending,
        rows: &[u32],
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Stoppable<bool> {
        let mut has_any = false;
        for at in band.subtrees.clone().filter(|&at| view.bits.signature(self.nodes[at]) == 0) {
            has_any = true;
            let first = self.prefixes[at] << band.height;
            for start in (first..first + (1 << band.height)).step_by(256) {
                let columns: [u32; 256] = std::array::from_fn(|offset| start.wrapping_add(offset as u32));
                sink.cells(rows, &columns[..256.min(1 << band.height)])?;
                meter.tick(256)?;
            }
        }
        Ok(has_any)
    }
}
