//! Sorting where speed does not matter.
//!
//! The standard sorts are compiled anew for each type and each closure, and are large. These sort the items' places
//! instead, so all callers share one copy. They are stable, and a few times slower.

use std::cmp::Ordering;

use smallvec::SmallVec;

type Places = SmallVec<[usize; 16]>;

pub(crate) trait CompactSort<T> {
    fn compact_sort_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    fn compact_sort_by_key<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        self.compact_sort_by(|a, b| key(a).cmp(&key(b)));
    }

    fn compact_sort(&mut self)
    where
        T: Ord,
    {
        self.compact_sort_by(T::cmp);
    }
}

impl<T> CompactSort<T> for [T] {
    fn compact_sort_by(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        if let Some(order) = sorted_places(self.len(), &mut |a, b| compare(&self[a], &self[b])) {
            permute(order, &mut |a, b| self.swap(a, b));
        }
    }
}

/// The places of the items in sorted order, unless they are in that order already.
#[inline(never)]
fn sorted_places(len: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Option<Places> {
    (1..len).any(|place| compare(place - 1, place).is_gt()).then(|| {
        let mut places: Places = (0..len).collect();
        places.sort_by(|&a, &b| compare(a, b));
        places
    })
}

/// Brings the item at `order[place]` to each place, a cycle of the permutation at a time.
#[inline(never)]
fn permute(mut order: Places, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..order.len() {
        let mut place = start;
        loop {
            let from = std::mem::replace(&mut order[place], place);
            if from == start {
                break;
            }
            swap(place, from);
            place = from;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_order_of_the_standard_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..100 {
            let mut items: Vec<_> = (0..len).map(|place| (rng.u8(..20), place)).collect();
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            items.compact_sort_by_key(|item| item.0);
            assert_eq!(items, expected);
        }
    }
}
