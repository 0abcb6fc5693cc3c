//! Finding the children of scattered nodes in one half of their rows: the inner loop of descents.
//!
//! The caller loads each node's words, as hardware gathers are slower than that on many processors.

use std::hint::select_unpredictable;

use super::Simd;

/// The nodes whose words are loaded at once.
pub(crate) const GROUP: usize = 64;

/// For each of some nodes: the half of a rank block that it is in, and the ones up to that block's middle.
pub(crate) struct Parents {
    pub pairs: [[u64; 2]; GROUP],
    pub middles: [u64; GROUP],
}

impl Default for Parents {
    fn default() -> Self {
        Self { pairs: [[0; 2]; GROUP], middles: [0; GROUP] }
    }
}

/// For each node of a block, the bits of its half that lie between it and the block's middle.
static TO_MIDDLE: [[u64; 2]; 64] = {
    let (mut masks, mut node) = ([[0; 2]; 64], 0);
    while node < 64 {
        let before = (1u128 << (node % 32 * 4)) - 1;
        let mask = if node < 32 { !before } else { before };
        masks[node] = [mask as u64, (mask >> 64) as u64];
        node += 1;
    }
    masks
};

/// A node's signature and first child, from its entries in [`Parents`].
#[inline(always)]
pub(crate) fn open(node: u64, pair: [u64; 2], middle: u64) -> (u32, u64) {
    let [low, high] = TO_MIDDLE[node as usize % 64];
    let ones = u64::from((pair[0] & low).count_ones() + (pair[1] & high).count_ones());
    let signed = select_unpredictable(node & 32 == 0, ones.wrapping_neg(), ones);
    let word = select_unpredictable(node & 16 == 0, pair[0], pair[1]);
    ((word >> (node % 16 * 4)) as u32 & 15, (middle + 1).wrapping_add(signed))
}

/// The quadrants on the left and on the right of the upper (0) or lower (1) half.
const fn quadrants(half: u32, transposed: bool) -> [u32; 2] {
    if transposed { [half, 2 + half] } else { [2 * half, 2 * half + 1] }
}

/// The children that a node has in one half.
#[derive(Clone, Copy)]
struct Half {
    count: u8,
    /// Where they are among all its children.
    places: [u8; 2],
    /// Whether the first is on the left (0) or on the right (1).
    first_side: u8,
}

/// By whether the tree is read transposed, the half, and the signature.
static HALVES: [[[Half; 16]; 2]; 2] = {
    let (mut table, mut entry) = ([[[Half { count: 0, places: [0; 2], first_side: 0 }; 16]; 2]; 2], 0);
    while entry < 64 {
        let (transposed, half, signature) = (entry / 32, entry / 16 % 2, entry % 16);
        let (children, mut side) = (&mut table[transposed][half][signature], 0);
        while side < 2 {
            let quadrant = quadrants(half as u32, transposed == 1)[side];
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

/// A list of children for each of some halves: their nodes, and the leading bits of their columns.
/// Each list needs [`SLACK`](super::SLACK) after it.
pub(crate) struct Children<'a, const N: usize> {
    pub nodes: &'a mut [u64],
    pub prefixes: &'a mut [u32],
    pub ends: [usize; N],
    pub halves: [u32; N],
    pub transposed: bool,
}

impl<const N: usize> Children<'_, N> {
    /// A branch on whether a child exists would be mispredicted. So each is written, and the cursor moves only
    /// if it exists.
    #[inline(always)]
    pub fn push(&mut self, (signature, first): (u32, u64), prefix: u32) {
        for (end, half) in self.ends.iter_mut().zip(self.halves) {
            let half = &HALVES[usize::from(self.transposed)][half as usize % 2][signature as usize % 16];
            self.nodes[*end..][..2].copy_from_slice(&half.places.map(|place| first + u64::from(place)));
            self.prefixes[*end..][..2]
                .copy_from_slice(&[2 * prefix + u32::from(half.first_side), 2 * prefix + 1]);
            *end += usize::from(half.count);
        }
    }
}

impl Simd {
    /// Tells whether [`split`](Self::split) is faster than pushing one node after another.
    #[inline(always)]
    pub fn splits_groups(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if self.0 >= super::Level::Avx512 {
            return true;
        }
        false
    }

    /// Adds the children of at most a [`GROUP`] of nodes.
    #[inline(always)]
    pub fn split<const N: usize>(
        self,
        parents: &Parents,
        nodes: &[u64],
        prefixes: &[u32],
        children: &mut Children<'_, N>,
    ) {
        #[cfg(target_arch = "x86_64")]
        if self.splits_groups() {
            // SAFETY: `available` makes this level only after detecting the function's features.
            return unsafe { x86::split_avx512(parents, nodes, prefixes, children) };
        }
        for (at, (&node, &prefix)) in nodes.iter().zip(prefixes).enumerate() {
            children.push(open(node, parents.pairs[at], parents.middles[at]), prefix);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Children, Parents, quadrants};

    /// Eight nodes a step.
    #[target_feature(enable = "avx512f,avx512bw,avx2,popcnt,bmi1,bmi2")]
    pub fn split_avx512<const N: usize>(
        parents: &Parents,
        nodes: &[u64],
        prefixes: &[u32],
        children: &mut Children<'_, N>,
    ) {
        let all = |value: i64| _mm512_set1_epi64(value);
        let ones_in_nibble =
            _mm512_broadcast_i32x4(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
        let ones_in_low_nibbles =
            |bytes| _mm512_shuffle_epi8(ones_in_nibble, _mm512_and_si512(bytes, _mm512_set1_epi8(15)));
        let ones_in_bytes = |bytes| {
            _mm512_add_epi8(ones_in_low_nibbles(bytes), ones_in_low_nibbles(_mm512_srli_epi64(bytes, 4)))
        };
        let (evens, interleaved) =
            (_mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11));
        let twice_each = _mm512_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7);
        let loaded = parents.pairs.as_chunks::<8>().0.iter().zip(parents.middles.as_chunks::<8>().0);
        for ((nodes, prefixes), (pairs, middles)) in nodes.chunks(8).zip(prefixes.chunks(8)).zip(loaded) {
            let live = ((1u16 << nodes.len().min(prefixes.len())) - 1) as u8;
            // SAFETY: only the lanes that both slices have are read.
            let (nodes, prefixes) = unsafe {
                (
                    _mm512_maskz_loadu_epi64(live, nodes.as_ptr().cast()),
                    _mm512_maskz_loadu_epi32(live.into(), prefixes.as_ptr().cast()),
                )
            };
            // SAFETY: `pairs` is two vectors long, and `middles` one.
            let [first_pairs, last_pairs, middles] =
                [pairs.as_ptr().cast(), pairs[4..].as_ptr().cast(), middles.as_ptr().cast()]
                    .map(|vector| unsafe { _mm512_loadu_si512(vector) });
            let low = _mm512_permutex2var_epi64(first_pairs, evens, last_pairs);
            let high = _mm512_permutex2var_epi64(first_pairs, _mm512_add_epi64(evens, all(1)), last_pairs);

            // A shift by 64 or more, or by less than 0, gives zero.
            let bit = _mm512_slli_epi64(_mm512_and_si512(nodes, all(31)), 2);
            let signatures = _mm512_or_si512(
                _mm512_srlv_epi64(low, bit),
                _mm512_srlv_epi64(high, _mm512_sub_epi64(bit, all(64))),
            );
            let backwards = _mm512_testn_epi64_mask(nodes, all(32));
            let to_middle = |word, before| {
                let ones_before = _mm512_and_si512(word, before);
                ones_in_bytes(_mm512_mask_xor_epi64(ones_before, backwards, ones_before, word))
            };
            let ones = _mm512_add_epi8(
                to_middle(low, _mm512_xor_si512(_mm512_sllv_epi64(all(-1), bit), all(-1))),
                to_middle(high, _mm512_srlv_epi64(all(-1), _mm512_sub_epi64(all(128), bit))),
            );
            let (ones, middles) = (_mm512_sad_epu8(ones, all(0)), _mm512_add_epi64(middles, all(1)));
            let first = _mm512_mask_sub_epi64(_mm512_add_epi64(middles, ones), backwards, middles, ones);
            let prefixes = _mm512_or_si512(
                _mm512_slli_epi32(_mm512_permutexvar_epi32(twice_each, prefixes), 1),
                all(1 << 32),
            );

            for (end, half) in children.ends.iter_mut().zip(children.halves) {
                let [left, right] = quadrants(half, children.transposed);
                let child = |quadrant: u32| {
                    let before = _mm512_and_si512(signatures, all((1 << quadrant) - 1));
                    _mm512_add_epi64(first, _mm512_shuffle_epi8(ones_in_nibble, before))
                };
                let exist = |quadrant: u32| {
                    u32::from(_mm512_mask_test_epi64_mask(live, signatures, all(1 << quadrant)))
                };
                let exist = (_pdep_u32(exist(left), 0x5555) | _pdep_u32(exist(right), 0xaaaa)) as u16;
                let (left, right) = (child(left), child(right));
                let early = _mm512_permutex2var_epi64(left, interleaved, right);
                let late = _mm512_permutex2var_epi64(left, _mm512_add_epi64(interleaved, all(4)), right);
                let (nodes_out, prefixes_out) =
                    (&mut children.nodes[*end..*end + 16], &mut children.prefixes[*end..*end + 16]);
                // SAFETY: both slices are 16 lanes, and the second store starts at most 8 into its own.
                unsafe {
                    let (nodes_out, early_count) =
                        (nodes_out.as_mut_ptr(), (exist as u8).count_ones() as usize);
                    _mm512_storeu_si512(
                        nodes_out.cast(),
                        _mm512_mask_compress_epi64(early, exist as u8, early),
                    );
                    _mm512_storeu_si512(
                        nodes_out.add(early_count).cast(),
                        _mm512_mask_compress_epi64(late, (exist >> 8) as u8, late),
                    );
                    _mm512_storeu_si512(
                        prefixes_out.as_mut_ptr().cast(),
                        _mm512_mask_compress_epi32(prefixes, exist, prefixes),
                    );
                }
                *end += exist.count_ones() as usize;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_splits_like_the_definition() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in (0..=GROUP).cycle().take(400) {
            let (mut parents, transposed) = (Parents::default(), rng.bool());
            parents.pairs.fill_with(|| [rng.u64(..), rng.u64(..)]);
            parents.middles.fill_with(|| rng.u64(128..1 << 40));
            let (nodes, prefixes): (Vec<_>, Vec<_>) =
                (0..count).map(|_| (rng.u64(..1 << 40), rng.u32(..1 << 31))).unzip();
            let mut expected = [Vec::new(), Vec::new()];
            for (at, quadrant) in (0..count).flat_map(|at| (0..4).map(move |quadrant| (at, quadrant))) {
                let pair = u128::from(parents.pairs[at][1]) << 64 | u128::from(parents.pairs[at][0]);
                let bit = nodes[at] % 32 * 4 + quadrant;
                let ones =
                    |bits: std::ops::Range<u64>| bits.filter(|bit| pair >> bit & 1 == 1).count() as u64;
                let rank =
                    parents.middles[at] + ones(0..bit) - if nodes[at] % 64 < 32 { ones(0..128) } else { 0 };
                let (half, side) =
                    if transposed { (quadrant % 2, quadrant / 2) } else { (quadrant / 2, quadrant % 2) };
                if pair >> bit & 1 == 1 {
                    expected[half as usize].push((rank + 1, 2 * prefixes[at] + side as u32));
                }
            }
            for (name, simd) in Simd::available() {
                let (mut child_nodes, mut child_prefixes, starts) = (vec![0; 400], vec![0; 400], [0, 200]);
                let mut children = Children {
                    nodes: &mut child_nodes,
                    prefixes: &mut child_prefixes,
                    ends: starts,
                    halves: [0, 1],
                    transposed,
                };
                simd.split(&parents, &nodes, &prefixes, &mut children);
                let ends = children.ends;
                let found = [0, 1].map(|half| {
                    Vec::from_iter((starts[half]..ends[half]).map(|at| (child_nodes[at], child_prefixes[at])))
                });
                assert_eq!(found, expected, "{name}");
            }
        }
    }
}
