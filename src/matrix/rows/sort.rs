use std::ops::Range;

use super::ones::ones;
use crate::control::{Control, Stoppable};

/// Fewer ids than this are sorted by comparison, however close together they lie.
const FEW: usize = 48;

/// Scanning this many empty words of a bitmap costs about what comparisons do for one id.
const WORDS_PER_ID: usize = 8;

/// Sorts distinct ids: through a bitmap where they lie close together, which takes linear time.
pub(crate) fn sort_distinct(ids: &mut [u32], control: &Control) -> Stoppable {
    if ids.is_sorted() {
        return Ok(());
    }
    let (least, most) = ids.iter().fold((u32::MAX, 0), |(least, most), &id| (least.min(id), most.max(id)));
    let words = (most - least) as usize / 64 + 1;
    if ids.len() < FEW || words > WORDS_PER_ID * ids.len() {
        ids.sort_unstable();
        return Ok(());
    }
    let (_charge, mut bits) = (control.charge(8 * words)?, vec![0u64; words]);
    for_each_interleaved(ids, |id| bits[(id - least) as usize / 64] |= 1 << ((id - least) % 64));
    ids.iter_mut().zip(ones(&bits)).for_each(|(id, offset)| *id = least + offset);
    Ok(())
}

/// Visits all items. Neighbours often update the same place, and each would wait for the one before,
/// so four distant ones take turns.
#[inline(always)]
pub(crate) fn for_each_interleaved<T: Copy>(items: &[T], mut visit: impl FnMut(T)) {
    let len = items.len() / 4;
    let quarters: [&[T]; 4] = std::array::from_fn(|index| &items[index * len..][..len]);
    for at in 0..len {
        for quarter in quarters {
            visit(quarter[at]);
        }
    }
    items[4 * len..].iter().for_each(|&item| visit(item));
}

/// Those of some ascending ids that lie in a range.
#[inline(always)]
pub(super) fn within<'a>(ids: &'a [u32], range: &Range<u32>) -> &'a [u32] {
    // A half of a cut has only one bound that matters.
    let rest = if range.start == 0 { ids } else { &ids[ids.partition_point(|&id| id < range.start)..] };
    if range.end == u32::MAX { rest } else { &rest[..rest.partition_point(|&id| id < range.end)] }
}
