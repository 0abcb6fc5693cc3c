//! Expanding a level of a tree into the next: the inner loop of decoding.

use super::{Level, Simd};

/// Slots past the real ones that [`Simd::expand`] may read or write.
pub(crate) const SLACK: usize = 32;

/// What each quadrant adds to a cell packed as `row << 16 | column`: plain, then transposed.
const QUADRANTS: [[u32; 4]; 2] = [[0, 1, 1 << 16, 1 << 16 | 1], [0, 1 << 16, 1, 1 << 16 | 1]];

const CHILDREN: [[[u32; 4]; 16]; 2] =
    [children_by_signature(QUADRANTS[0]), children_by_signature(QUADRANTS[1])];

/// For each signature, the offsets of its quadrants, moved to the front.
pub(super) const fn children_by_signature<T: Copy>(quadrants: [T; 4]) -> [[T; 4]; 16] {
    let mut table = [quadrants; 16];
    let mut bit = 0;
    while bit < 64 {
        let signature = bit / 4;
        let quadrant = bit % 4;
        if signature >> quadrant & 1 == 1 {
            table[signature][(signature % (1 << quadrant)).count_ones() as usize] = quadrants[quadrant];
        }
        bit += 1;
    }
    table
}

/// For each two signatures, the offsets of their quadrants, moved to the front and shifted left by
/// three. The bits below say which of the two parents each belongs to.
#[cfg(target_arch = "x86_64")]
#[repr(align(32))]
struct PairTable([[[u32; 8]; 256]; 2]);

#[cfg(target_arch = "x86_64")]
static CHILDREN_OF_PAIRS: PairTable = {
    let mut table = [[[0; 8]; 256]; 2];
    let mut entry = 0;
    while entry < 512 {
        let transposed = entry / 256;
        let signatures = entry % 256;
        let mut bit = 0;
        let mut count = 0;
        while bit < 8 {
            if signatures >> bit & 1 == 1 {
                table[transposed][signatures][count] = QUADRANTS[transposed][bit % 4] << 3 | (bit / 4) as u32;
                count += 1;
            }
            bit += 1;
        }
        entry += 1;
    }
    PairTable(table)
};

impl Simd {
    /// Replaces each packed cell of `parents[..count]` with its children, in order, and returns
    /// how many there are. `signatures(i)` gives the signatures of parents `i..i + 16`.
    /// Both slices need [`SLACK`].
    #[inline(always)]
    pub fn expand(
        self,
        signatures: impl Fn(usize) -> u64,
        transposed: bool,
        parents: &[u32],
        count: usize,
        children: &mut [u32],
    ) -> usize {
        let batch = Batches { signatures, count };
        let transposed = usize::from(transposed);
        match self.0 {
            Level::Portable => expand_portable(batch, transposed, parents, children),
            // SAFETY: `available` makes these levels only after detecting the function's features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { x86::expand_avx2(batch, transposed, parents, children) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Vbmi2 => unsafe { x86::expand_vbmi2(batch, transposed, parents, children) },
        }
    }
}

/// The signatures of a level, 16 at a time.
struct Batches<F> {
    signatures: F,
    count: usize,
}

impl<F: Fn(usize) -> u64> Batches<F> {
    /// The signatures from `at` on, and how many there are. Those past the level are zero.
    #[inline(always)]
    fn at(&self, at: usize) -> (u64, usize) {
        let len = (self.count - at).min(16);
        ((self.signatures)(at) & u64::MAX >> (64 - 4 * len), len)
    }
}

#[inline(always)]
fn expand_portable(
    batch: Batches<impl Fn(usize) -> u64>,
    transposed: usize,
    parents: &[u32],
    children: &mut [u32],
) -> usize {
    const ONES_IN_NIBBLE: u64 = 0x4332_3221_3221_2110;
    let mut written = 0;
    for at in (0..batch.count).step_by(16) {
        let (mut signatures, len) = batch.at(at);
        for &parent in &parents[at..at + len] {
            let signature = (signatures & 15) as usize;
            let cells = CHILDREN[transposed][signature].map(|offset| parent << 1 | offset);
            children[written..written + 4].copy_from_slice(&cells);
            written += (ONES_IN_NIBBLE >> (4 * signature) & 15) as usize;
            signatures >>= 4;
        }
    }
    written
}

#[cfg(target_arch = "x86_64")]
pub(super) mod x86 {
    use std::arch::x86_64::*;

    use super::{Batches, CHILDREN_OF_PAIRS, QUADRANTS};

    /// Two parents a step.
    #[inline]
    #[target_feature(enable = "avx2,popcnt,bmi1,bmi2")]
    pub(super) fn expand_avx2(
        batch: Batches<impl Fn(usize) -> u64>,
        transposed: usize,
        parents: &[u32],
        children: &mut [u32],
    ) -> usize {
        let table = &CHILDREN_OF_PAIRS.0[transposed];
        let mut written = 0;
        for at in (0..batch.count).step_by(16) {
            let (signatures, _) = batch.at(at);
            let room = &mut children[written..written + signatures.count_ones() as usize + 8];
            let sixteen = &parents[at..at + 16];
            let mut filled = 0;
            // Parents past the level have no children, so the loop need not end early.
            for (pair, both) in sixteen.chunks_exact(2).zip(signatures.to_le_bytes()) {
                // SAFETY: `pair` is 2 lanes and a table entry 8. `filled` is at most the ones in this
                // batch of signatures, and `room` has 8 lanes more than that.
                unsafe {
                    let entry = _mm256_loadu_si256(table[usize::from(both)].as_ptr().cast());
                    let pair = _mm256_set1_epi64x(pair.as_ptr().cast::<i64>().read_unaligned());
                    let pair = _mm256_add_epi32(pair, pair);
                    let cells = _mm256_or_si256(
                        _mm256_castps_si256(_mm256_permutevar_ps(_mm256_castsi256_ps(pair), entry)),
                        _mm256_srli_epi32(entry, 3),
                    );
                    _mm256_storeu_si256(room.as_mut_ptr().add(filled).cast(), cells);
                }
                filled += both.count_ones() as usize;
            }
            written += filled;
        }
        written
    }

    /// For each bit of 16 signatures: its parent, and above that its quadrant.
    static PLACES: [u8; 64] = {
        let mut places = [0; 64];
        let mut bit = 0;
        while bit < 64 {
            places[bit] = (bit / 4 + bit % 4 * 16) as u8;
            bit += 1;
        }
        places
    };

    /// A byte for each child of 16 parents, in order: its parent in the low four bits, and its
    /// quadrant above.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2")]
    pub fn places_of_children(signatures: u64) -> __m512i {
        // SAFETY: the table is one vector long.
        let all = unsafe { _mm512_loadu_si512(PLACES.as_ptr().cast()) };
        _mm512_mask_compress_epi8(all, signatures, all)
    }

    /// Sixteen parents a step. The work is in proportion to the children, and most parents have only one or
    /// two.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,avx2,popcnt,bmi1,bmi2")]
    pub(super) fn expand_vbmi2(
        batch: Batches<impl Fn(usize) -> u64>,
        transposed: usize,
        parents: &[u32],
        children: &mut [u32],
    ) -> usize {
        let [a, b, c, d] = QUADRANTS[transposed].map(|offset| offset as i32);
        let offsets = _mm512_setr4_epi32(a, b, c, d);
        let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        let mut written = 0;
        for at in (0..batch.count).step_by(16) {
            let (signatures, _) = batch.at(at);
            let count = signatures.count_ones() as usize;
            let places = places_of_children(signatures);
            // SAFETY: the slice is one vector long.
            let parents = unsafe { _mm512_loadu_si512(parents[at..at + 16].as_ptr().cast()) };
            let doubled = _mm512_add_epi32(parents, parents);
            let mut write_32 = |first: usize| {
                let room = children[written + first..][..32].as_chunks_mut::<16>().0;
                for (first, room) in [first, first + 16].into_iter().zip(room) {
                    // Permutations read only the low bits of a lane, so its other bytes do not matter.
                    let bytes = _mm512_add_epi32(lanes, _mm512_set1_epi32(first as i32));
                    let places = _mm512_permutexvar_epi8(bytes, places);
                    let cells = _mm512_or_si512(
                        _mm512_permutexvar_epi32(places, doubled),
                        _mm512_permutexvar_epi32(_mm512_srli_epi32(places, 4), offsets),
                    );
                    // SAFETY: `room` is one vector long.
                    unsafe { _mm512_storeu_si512(room.as_mut_ptr().cast(), cells) };
                }
            };
            write_32(0);
            if count > 32 {
                write_32(32);
            }
            written += count;
        }
        written
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_expands_like_the_definition() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 0..70 {
            let parents: Vec<u32> = (0..count + SLACK).map(|_| rng.u32(..) & 0x7fff_7fff).collect();
            let words: Vec<u64> = (0..5).map(|_| rng.u64(..)).collect();
            let transposed = rng.bool();
            let expected: Vec<u32> = (0..4 * count)
                .filter(|bit| words[bit / 64] >> (bit % 64) & 1 == 1)
                .map(|bit| parents[bit / 4] << 1 | QUADRANTS[usize::from(transposed)][bit % 4])
                .collect();
            for (name, simd) in Simd::available() {
                let mut children = vec![0; expected.len() + SLACK];
                let written = simd.expand(|at| words[at / 16], transposed, &parents, count, &mut children);
                assert_eq!(children[..written], expected, "{name}");
            }
        }
    }
}
