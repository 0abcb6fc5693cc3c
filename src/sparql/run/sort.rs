//! Sorts that can be stopped.

use parking_lot::Mutex;

use crate::{
    control::{Control, Stoppable},
    error::Result,
    sched::Crew,
};

/// Runs of this many items are sorted without a check for a timeout.
const RUN: usize = 1 << 14;
/// Insertion sort gives up once items move more than about this many places on average.
const MOVES_PER_ITEM: usize = 32;

/// Sorts indexes by their keys.
pub(super) fn sort<K: Ord + Sync>(
    items: &mut Vec<u32>,
    keys: &[K],
    crew: &Crew,
    control: &Control,
) -> Result<()> {
    let key = |item: u32| &keys[item as usize];
    if insert_in_order(items, keys, control)? {
        return Ok(());
    }
    let _charge = control.charge(2 * size_of_val(&items[..]))?;
    let runs: Vec<_> = items.chunks_mut(RUN).map(Mutex::new).collect();
    crew.map(control, "sort", runs.len(), |run| {
        runs[run].lock().sort_by_key(|&item| key(item));
        Ok(())
    })?;
    let mut width = RUN;
    while width < items.len() {
        let pairs: Vec<_> = items.chunks(2 * width).collect();
        let merge = |pair: usize| {
            let (mut left, mut right) = pairs[pair].split_at(width.min(pairs[pair].len()));
            let mut merged = Vec::with_capacity(pairs[pair].len());
            let mut meter = control.meter();
            while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
                meter.tick(8)?;
                merged.extend(if key(a) <= key(b) { &mut left } else { &mut right }.split_off_first());
            }
            merged.extend(left.iter().chain(right));
            Ok(merged)
        };
        *items = crew.map(control, "sort", pairs.len(), merge)?.concat();
        width *= 2;
    }
    Ok(())
}

/// Sorts items that are nearly in order, as terms in the dictionary's order are, or gives up.
fn insert_in_order<K: Ord>(items: &mut [u32], keys: &[K], control: &Control) -> Stoppable<bool> {
    let mut meter = control.meter();
    let mut moves = 0;
    for next in 1..items.len() {
        meter.tick(8)?;
        let key = &keys[items[next] as usize];
        let mut reach = 1;
        while reach <= next && keys[items[next - reach] as usize] > *key {
            reach *= 2;
        }
        if reach > 1 {
            let from = next.saturating_sub(reach);
            let place = from + items[from..next].partition_point(|&item| keys[item as usize] <= *key);
            items[place..=next].rotate_right(1);
            moves += next - place;
            if moves > MOVES_PER_ITEM * (next + RUN) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// The indexes of some keys that are all below `end`, in the order of the keys. It is stable.
pub(super) fn by_small_keys(keys: &[u32], end: usize, control: &Control) -> Stoppable<Vec<u32>> {
    let mut meter = control.meter();
    let mut starts = vec![0u32; end + 1];
    for &key in keys {
        meter.tick(1)?;
        starts[key as usize + 1] += 1;
    }
    (1..=end).for_each(|key| starts[key] += starts[key - 1]);
    let mut sorted = vec![0; keys.len()];
    for (index, &key) in (0..).zip(keys) {
        meter.tick(2)?;
        sorted[starts[key as usize] as usize] = index;
        starts[key as usize] += 1;
    }
    Ok(sorted)
}
