//! Packed lists against sorted sets.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::Lists;
use crate::{
    control::Control,
    matrix::{EachCell, k2::pack},
};

type Cell = (u32, u32);

/// Rows of every kind: dense and sparse, single cells, runs, and hubs that take many blocks.
fn random_cells(rng: &mut Rng, side: u32) -> BTreeSet<Cell> {
    let mut cells = BTreeSet::new();
    for _ in 0..rng.u32(..6) {
        let (first_row, spread) = (rng.u32(..side), 1 << rng.u32(..32));
        let (rows, len) = [(1, 7000), (3, 2048), (300, 1), (400, 5), (40, 100)][rng.usize(..5)];
        let (row_step, mut row) = (1 << rng.u32(..12), first_row);
        for _ in 0..rows {
            let mut column = rng.u32(..side);
            for _ in 0..rng.u32(len / 2..=len).max(1) {
                cells.insert((row, column));
                column = column.wrapping_add(1 + rng.u32(..spread) / len) % side;
            }
            row = row.wrapping_add(1 + rng.u32(..row_step)) % side;
        }
    }
    cells.extend([(0, 0), (side - 1, side - 1)].into_iter().filter(|_| rng.bool()));
    cells
}

fn collect(read: impl FnOnce(&mut dyn crate::matrix::RowSink) -> crate::Result<()>) -> Vec<Cell> {
    let mut cells = Vec::new();
    read(&mut EachCell(|row, column| {
        cells.push((row, column));
        Ok(())
    }))
    .unwrap();
    cells
}

#[test]
fn every_way_to_read_lists_gives_their_cells() {
    let control = Control::default();
    let meter = &mut control.meter();
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let side = [1, 70, 9000, 1 << 22, u32::MAX - 1][seed as usize % 5];
        let forward = random_cells(rng, side);
        let packed = forward.iter().map(|&(row, column)| pack(row, column)).collect();
        let lists = Lists::from_cells(side, packed, &control).unwrap();
        assert!(lists.is_sound().unwrap(), "seed {seed}");
        let backward: BTreeSet<Cell> = forward.iter().map(|&(row, column)| (column, row)).collect();
        for (transposed, cells) in [(false, &forward), (true, &backward)] {
            let all = Vec::from_iter(cells.iter().copied());
            let row_of = |row: u32| cells.range((row, 0)..=(row, u32::MAX)).copied();
            let mut near_a_cell =
                || rng.choice(&all).map_or(0, |cell| cell.0.saturating_add(rng.u32(..3) / 2));
            let mut rows: Vec<u32> =
                (0..60).map(|_| near_a_cell()).chain([0, side - 1, side, u32::MAX]).collect();
            for _ in 0..2 {
                let expected: Vec<Cell> = rows.iter().flat_map(|&row| row_of(row)).collect();
                assert_eq!(
                    collect(|sink| lists.read(transposed, &rows, sink, meter)),
                    expected,
                    "seed {seed}"
                );
                rows.sort_unstable();
            }
            for bounds in [[0, u32::MAX], [rows[10], rows[40]]] {
                let expected = Vec::from_iter(cells.range((bounds[0], 0)..(bounds[1], 0)).copied());
                let range = || bounds[0]..bounds[1];
                let part =
                    |index| collect(|sink| lists.scan_part(transposed, range(), index, 3, sink, meter));
                assert_eq!((0..3).flat_map(part).collect::<Vec<_>>(), expected, "seed {seed}");
                let stripes = lists.decode(transposed, range(), &control).unwrap();
                let decoded = stripes.iter().flat_map(|stripe| stripe.iter());
                assert!(
                    decoded
                        .flat_map(|(row, cells)| cells.iter().map(move |&column| (row, column)))
                        .eq(expected)
                );
            }
        }
        let all = Vec::from_iter(forward.iter().copied());
        for &(row, column) in all.iter().step_by(all.len() / 200 + 1) {
            let first = all.partition_point(|cell| cell.0 < row) as u64;
            assert_eq!(lists.first_number(row).unwrap(), Some(first));
            for cell in [(row, column), (row, column.wrapping_add(1)), (row.wrapping_sub(1), column)] {
                let number = all.binary_search(&cell).ok().map(|number| number as u64);
                assert_eq!(lists.number(cell.0, cell.1).unwrap(), number, "seed {seed}");
            }
        }
    }
}
