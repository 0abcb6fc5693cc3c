//! Expanding nodes whose places take 64 bits: the inner loop of listing.

use super::{Simd, expand::children_by_signature};

/// The parents of one step, and the slots that it may write.
pub(crate) const WIDE_PARENTS: usize = 16;
pub(crate) const WIDE_ROOM: usize = 4 * WIDE_PARENTS + 4;

/// What each quadrant adds to a cell packed as `row << 32 | column`: plain, then transposed.
const QUADRANTS: [[u64; 4]; 2] = [[0, 1, 1 << 32, 1 << 32 | 1], [0, 1 << 32, 1, 1 << 32 | 1]];

static CHILDREN: [[[u64; 4]; 16]; 2] =
    [children_by_signature(QUADRANTS[0]), children_by_signature(QUADRANTS[1])];

impl Simd {
    /// Writes the children of the first `count` parents, in order, and returns how many there are.
    #[inline(always)]
    pub fn expand_wide(
        self,
        signatures: u64,
        transposed: bool,
        parents: &[u64; WIDE_PARENTS],
        count: usize,
        children: &mut [u64; WIDE_ROOM],
    ) -> usize {
        let transposed = usize::from(transposed);
        #[cfg(target_arch = "x86_64")]
        if self.0 == super::Level::Vbmi2 {
            let signatures = signatures & u64::MAX >> (64 - 4 * count);
            // SAFETY: `available` makes this level only after detecting the function's features.
            return unsafe { x86::expand_vbmi2(signatures, transposed, parents, children) };
        }
        let mut signatures = signatures;
        let mut written = 0;
        for parent in &parents[..count] {
            let signature = signatures as usize % 16;
            signatures >>= 4;
            let [a, b, c, d] = CHILDREN[transposed][signature];
            let base = parent << 1;
            children[written % 64..][..4].copy_from_slice(&[base | a, base | b, base | c, base | d]);
            written += signature.count_ones() as usize;
        }
        written
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{super::expand::x86::places_of_children, QUADRANTS, WIDE_PARENTS, WIDE_ROOM};

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,avx2,popcnt,bmi1,bmi2")]
    pub fn expand_vbmi2(
        signatures: u64,
        transposed: usize,
        parents: &[u64; WIDE_PARENTS],
        children: &mut [u64; WIDE_ROOM],
    ) -> usize {
        let [a, b, c, d] = QUADRANTS[transposed].map(|offset| offset as i64);
        let offsets = _mm512_setr4_epi64(a, b, c, d);
        let lanes = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
        let count = signatures.count_ones() as usize;
        let places = places_of_children(signatures);
        // SAFETY: `parents` is two vectors long.
        let (early, late) = unsafe {
            (_mm512_loadu_si512(parents.as_ptr().cast()), _mm512_loadu_si512(parents[8..].as_ptr().cast()))
        };
        let early = _mm512_add_epi64(early, early);
        let late = _mm512_add_epi64(late, late);
        let mut write_32 = |first: usize| {
            for (vector, room) in children[first..first + 32].as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let bytes = _mm512_add_epi64(lanes, _mm512_set1_epi64((first + 8 * vector) as i64));
                let places = _mm512_permutexvar_epi8(bytes, places);
                let cells = _mm512_or_si512(
                    _mm512_permutex2var_epi64(early, places, late),
                    _mm512_permutexvar_epi64(_mm512_srli_epi64(places, 4), offsets),
                );
                // SAFETY: `room` is one vector long.
                unsafe { _mm512_storeu_si512(room.as_mut_ptr().cast(), cells) };
            }
        };
        write_32(0);
        if count > 32 {
            write_32(32);
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_expands_like_the_definition() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in (1..=WIDE_PARENTS).cycle().take(400) {
            let parents = std::array::from_fn(|_| rng.u64(..) & 0x7fff_ffff_7fff_ffff);
            let signatures = [rng.u64(..), rng.u64(..) & rng.u64(..), u64::MAX][rng.usize(..3)];
            let transposed = rng.bool();
            let expected: Vec<u64> = (0..4 * count)
                .filter(|bit| signatures >> bit & 1 == 1)
                .map(|bit| parents[bit / 4] << 1 | QUADRANTS[usize::from(transposed)][bit % 4])
                .collect();
            for (name, simd) in Simd::available() {
                let mut children = [0; WIDE_ROOM];
                let written = simd.expand_wide(signatures, transposed, &parents, count, &mut children);
                assert_eq!(children[..written], expected, "{name}");
            }
        }
    }
}
