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

/// The children that a node has in its upper or its lower half.
#[derive(Clone, Copy)]
struct Half {
    count: u8,
    /// Where they are among all its children.
    places: [u8; 2],
    /// Whether the first is on the left (0) or on the right (1).
    first_side: u8,
}

/// By whether the view is transposed, the half, and the signature.
static HALVES: [[[Half; 16]; 2]; 2] = {
    let (mut table, mut entry) = ([[[Half { count: 0, places: [0; 2], first_side: 0 }; 16]; 2]; 2], 0);
    while entry < 64 {
        let (transposed, half, signature) = (entry / 32, entry / 16 % 2, entry % 16);
        let (children, mut side) = (&mut table[transposed][half][signature], 0);
        while side < 2 {
            let quadrant = if transposed == 1 { 2 * side + half } else { 2 * half + side };
            if signature >> quadrant & 1 == 1 {
                children.places[children.count as usize] = (signature % (1 << quadrant)).count_ones() as u8;
                children.first_side += (children.count == 0) as u8 * side as u8;
                children.count += 1;
            }
            side += 1;
        }
        entry += 1;
    }
    table
};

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
        let tables = halves.map(|half| &HALVES[usize::from(view.transposed)][half as usize & 1]);
        let (free, first_parent, bits) = (band.subtrees.end, band.subtrees.start, view.bits);
        let (parents, children) = self.subtrees.split_at_mut(free);
        let starts: [usize; N] = std::array::from_fn(|half| 2 * half * (free - first_parent));
        let mut ends = starts;
        for &(node, column) in &parents[first_parent..] {
            let (signature, first) = bits.open(node);
            for (end, table) in ends.iter_mut().zip(tables) {
                let (half, room) = (&table[signature as usize], &mut children[*end..*end + 2]);
                room[0] = (first + u64::from(half.places[0]), 2 * column + u32::from(half.first_side));
                room[1] = (first + u64::from(half.places[1]), 2 * column + 1);
                *end += usize::from(half.count);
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
