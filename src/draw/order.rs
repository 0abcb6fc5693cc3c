//! Ordering the cells of each layer so that few arrows cross.
//!
//! Sweeps go forwards and backwards in turn. Each sorts a layer by where its cells' neighbours are in the layer
//! that it has just left, and then swaps neighbours while that helps. The best order that was seen is kept.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::layers::{Cell, Layers};
use crate::sort::CompactSort;

const MOST_SWEEPS: usize = 48;
/// Sweeps cannot undo a twist in a drawing, so after this many they start again from a shuffled order.
const SWEEPS_PER_START: usize = 6;
/// A large drawing gets fewer sweeps, so that all of them visit about this many cells.
const CELL_VISITS: usize = 100_000;
const SWAP_PASSES: usize = 4;

pub(super) fn reduce_crossings(layers: &mut Layers) {
    let Layers { cells, rows, .. } = layers;
    let mut places = places_of(rows, cells.len());
    let (mut best, mut fewest) = (rows.clone(), crossings(cells, rows));
    for sweep in 0..(CELL_VISITS / cells.len().max(1)).clamp(2, MOST_SWEEPS) {
        if fewest == 0 {
            break;
        }
        if sweep > 0 && sweep % SWEEPS_PER_START == 0 {
            let hasher = FixedState::with_seed(sweep as u64);
            rows.iter_mut().for_each(|row| row.compact_sort_by_key(|cell| hasher.hash_one(cell)));
            places = places_of(rows, cells.len());
        }
        let is_forward = sweep % 2 == 0;
        for step in 0..rows.len() {
            let layer = if is_forward { step } else { rows.len() - 1 - step };
            sort_by_neighbours(&mut rows[layer], cells, &mut places, is_forward);
        }
        rows.iter_mut().for_each(|row| swap_neighbours(row, cells, &mut places));
        let count = crossings(cells, rows);
        if count < fewest {
            (best, fewest) = (rows.clone(), count);
        }
    }
    *rows = best;
}

fn places_of(rows: &[Vec<usize>], cells: usize) -> Vec<usize> {
    let mut places = vec![0; cells];
    rows.iter().flat_map(|row| row.iter().enumerate()).for_each(|(place, &cell)| places[cell] = place);
    places
}

/// Cells with no neighbour on that side keep their places.
fn sort_by_neighbours(row: &mut [usize], cells: &[Cell], places: &mut [usize], is_forward: bool) {
    let mean = |cell: usize| {
        let others = if is_forward { &cells[cell].before } else { &cells[cell].after };
        let sum: usize = others.iter().map(|&other| places[other]).sum();
        (!others.is_empty()).then(|| (sum as f64 / others.len() as f64, cell))
    };
    let mut moving: Vec<_> = row.iter().filter_map(|&cell| mean(cell)).collect();
    let free: Vec<_> = moving.iter().map(|&(_, cell)| places[cell]).collect();
    moving.compact_sort_by(|a, b| a.0.total_cmp(&b.0));
    for (place, (_, cell)) in free.into_iter().zip(moving) {
        (row[place], places[cell]) = (cell, place);
    }
}

fn swap_neighbours(row: &mut [usize], cells: &[Cell], places: &mut [usize]) {
    for _ in 0..SWAP_PASSES {
        let mut has_swapped = false;
        for place in 1..row.len() {
            let inversions = |left: &[usize], right: &[usize]| -> usize {
                left.iter().map(|&a| right.iter().filter(|&&b| places[a] > places[b]).count()).sum()
            };
            let crossed = |left: &Cell, right: &Cell| {
                inversions(&left.before, &right.before) + inversions(&left.after, &right.after)
            };
            let (left, right) = (row[place - 1], row[place]);
            if crossed(&cells[right], &cells[left]) < crossed(&cells[left], &cells[right]) {
                row.swap(place - 1, place);
                places.swap(left, right);
                has_swapped = true;
            }
        }
        if !has_swapped {
            return;
        }
    }
}

/// The pairs of links between two layers whose ends are in opposite orders.
pub(super) fn crossings(cells: &[Cell], rows: &[Vec<usize>]) -> usize {
    let places = places_of(rows, cells.len());
    let mut count = 0;
    for row in rows {
        let mut reached: Vec<usize> = Vec::new();
        for &cell in row {
            let ends = cells[cell].after.iter().map(|&other| places[other]);
            count += ends
                .clone()
                .map(|end| reached.len() - reached.partition_point(|&at| at <= end))
                .sum::<usize>();
            ends.for_each(|end| reached.insert(reached.partition_point(|&at| at <= end), end));
        }
    }
    count
}
