//! Marking nodes in a bitmap a word at a time, where many that come together are neighbours.

/// Marking by words pays if, on average, this many consecutive nodes share a word: each change of word costs two
/// mispredicted branches.
const LEAST_PER_WORD: usize = 8;

/// Fewer nodes than this are not checked for clustering.
const FEW_NODES: usize = 32;

#[inline(always)]
pub(super) fn are_clustered(nodes: &[u32]) -> bool {
    let changes = || nodes.windows(2).map(|pair| u32::from((pair[0] ^ pair[1]) >= 64)).sum::<u32>();
    nodes.len() >= FEW_NODES && changes() as usize * LEAST_PER_WORD <= nodes.len()
}

/// Marks the nodes of `room`, moves those that are new to its front, and counts them. `set_bits`
/// sets some bits of one word and gives that word as it was.
#[inline(always)]
pub(super) fn keep_new(room: &mut [u32], mut set_bits: impl FnMut(usize, u64) -> u64) -> usize {
    let mut added = 0;
    let mut at = 0;
    while let Some(&first) = room.get(at) {
        let word = first / 64;
        let mut bits = 0u64;
        while let Some(node) = room.get(at).filter(|&node| node / 64 == word) {
            bits |= 1 << (node % 64);
            at += 1;
        }
        let mut own = bits & !set_bits(word as usize, bits);
        while own != 0 {
            room[added] = 64 * word + own.trailing_zeros();
            added += 1;
            own &= own - 1;
        }
    }
    added
}
