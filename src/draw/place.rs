//! Coordinates for the cells. *Across* runs within a layer, and *along* from one layer to the next.
//!
//! A layer at a time, cells move as near to their neighbours as their order and their sizes allow. That is an
//! isotonic regression. A link pulls less the more it slants, so that most links end up quite straight.

use super::layers::Layers;

const SWEEPS: usize = 40;
/// The first sweeps heed only the layer that they come from, which moves whole branches at once.
const ONE_SIDED_SWEEPS: usize = 4;
/// A large drawing gets fewer sweeps, so that all of them visit about this many cells.
const CELL_VISITS: usize = 300_000;
/// The room between two layers, which grows with how far the links between them slant.
const LEAST_GAP: f64 = 15.0;
const WIDEST_GAP: f64 = 70.0;
const GAP_PER_SLANT: f64 = 0.09;
const ROUNDING: f64 = 1e-3;

/// The room that a cell needs, margins included.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// Across, on each side of its line.
    pub before: f64,
    pub after: f64,
    pub along: f64,
}

/// Where a layer starts and ends, along.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub start: f64,
    pub end: f64,
}

impl Band {
    pub fn middle(self) -> f64 {
        (self.start + self.end) / 2.0
    }
}

/// Both coordinates start at 0.
pub(super) struct Placed {
    /// For each cell.
    pub across: Vec<f64>,
    /// For each layer.
    pub bands: Vec<Band>,
    pub breadth: f64,
    pub length: f64,
}

pub(super) fn place(layers: &Layers, extents: &[Extent], boxes: usize) -> Placed {
    let Layers { cells, rows, .. } = layers;
    let mut across = vec![0.0; cells.len()];
    for row in rows {
        spread(row, &vec![Pull { to: 0.0, force: 1.0 }; row.len()], extents, &mut across);
    }
    for sweep in 0..(CELL_VISITS / cells.len().max(1)).clamp(2 * ONE_SIDED_SWEEPS, SWEEPS) {
        let is_forward = sweep % 2 == 0;
        for step in 0..rows.len() {
            let row = &rows[if is_forward { step } else { rows.len() - 1 - step }];
            let pull_on = |&cell: &usize| {
                let (behind, ahead) = (&cells[cell].before, &cells[cell].after);
                let (behind, ahead) = if is_forward { (behind, ahead) } else { (ahead, behind) };
                let is_one_sided = sweep < ONE_SIDED_SWEEPS;
                let pulls = behind.iter().chain(ahead.iter().filter(|_| !is_one_sided)).map(|&other| {
                    let stiffness = if cell >= boxes && other >= boxes { 3.0 } else { 1.0 };
                    let slant = if is_one_sided { 0.0 } else { (across[other] - across[cell]).abs() };
                    Pull { to: across[other], force: stiffness / (slant + 20.0) }
                });
                pulls.fold(Pull { to: across[cell], force: 1e-6 }, Pull::and)
            };
            spread(row, &row.iter().map(pull_on).collect::<Vec<_>>(), extents, &mut across);
        }
    }
    straighten(layers, extents, &mut across);
    let least = across.iter().zip(extents).map(|(at, extent)| at - extent.before).fold(f64::MAX, f64::min);
    across.iter_mut().for_each(|at| *at -= least);
    let breadth = across.iter().zip(extents).map(|(at, extent)| at + extent.after).fold(0.0, f64::max);

    let mut bands: Vec<Band> = Vec::new();
    for row in rows {
        let links = row.iter().flat_map(|&cell| cells[cell].before.iter().map(move |&other| (cell, other)));
        let slant = links.map(|(cell, other)| (across[cell] - across[other]).abs()).fold(0.0, f64::max);
        let gap = (LEAST_GAP + GAP_PER_SLANT * slant).min(WIDEST_GAP);
        let start = bands.last().map_or(0.0, |band| band.end + gap);
        bands.push(Band {
            start,
            end: start + row.iter().map(|&cell| extents[cell].along).fold(0.0, f64::max),
        });
    }
    Placed { across, breadth, length: bands.last().map_or(0.0, |band| band.end), bands }
}

/// Lines up the cells that a long arrow passes, in runs as long as the room beside them allows.
fn straighten(layers: &Layers, extents: &[Extent], across: &mut [f64]) {
    let mut sides = vec![[None; 2]; across.len()];
    for pair in layers.rows.iter().flat_map(|row| row.windows(2)) {
        (sides[pair[0]][1], sides[pair[1]][0]) = (Some(pair[1]), Some(pair[0]));
    }
    for route in &layers.routes {
        let mut rest = &route.cells[1..route.cells.len() - 1];
        while !rest.is_empty() {
            let (mut least, mut most, mut len) = (f64::MIN, f64::MAX, 0);
            for &cell in rest {
                let [left, right] = sides[cell];
                let low = left.map_or(least, |left| {
                    least.max(across[left] + extents[left].after + extents[cell].before)
                });
                let high = right.map_or(most, |right| {
                    most.min(across[right] - extents[right].before - extents[cell].after)
                });
                if len > 0 && low > high + ROUNDING {
                    break;
                }
                (least, most, len) = (low, high, len + 1);
            }
            let line = across[rest[len / 2]].max(least).min(most);
            rest[..len].iter().for_each(|&cell| across[cell] = line);
            rest = &rest[len..];
        }
    }
}

#[derive(Clone, Copy)]
struct Pull {
    to: f64,
    force: f64,
}

impl Pull {
    fn and(self, other: Self) -> Self {
        let force = self.force + other.force;
        Self { to: (self.to * self.force + other.to * other.force) / force, force }
    }
}

/// Puts each cell of a row where it is pulled. Cells that would overlap move as one block.
fn spread(row: &[usize], pulls: &[Pull], extents: &[Extent], across: &mut [f64]) {
    struct Block {
        first: usize,
        /// On the start of the row, were all of it packed as tightly as this block.
        pull: Pull,
    }
    let mut offsets = Vec::with_capacity(row.len());
    let mut packed = 0.0;
    let mut blocks: Vec<Block> = Vec::new();
    for (first, (&cell, pull)) in row.iter().zip(pulls).enumerate() {
        offsets.push(packed + extents[cell].before);
        packed = offsets[first] + extents[cell].after;
        let mut block = Block { first, pull: Pull { to: pull.to - offsets[first], ..*pull } };
        while let Some(before) = blocks.pop_if(|before| before.pull.to > block.pull.to) {
            block = Block { first: before.first, pull: before.pull.and(block.pull) };
        }
        blocks.push(block);
    }
    let mut end = row.len();
    for block in blocks.iter().rev() {
        (block.first..end).for_each(|at| across[row[at]] = block.pull.to + offsets[at]);
        end = block.first;
    }
}
