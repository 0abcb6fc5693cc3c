//! Canonical Huffman codes: symbols are numbered by the length of their codes, which count upwards.

pub(super) const MAX_LENGTH: usize = 24;

/// How many codes there are of each length from 1 up.
pub(super) type LengthCounts = [u32; MAX_LENGTH];

/// The leading bits that index the table of lengths.
const INDEXED_BITS: u32 = 11;

/// The code lengths for frequencies that descend and are not zero.
pub(super) fn length_counts(frequencies: &[u64]) -> LengthCounts {
    debug_assert!(frequencies.is_sorted_by(|a, b| a >= b) && !frequencies.contains(&0));
    let mut floor = 1;
    loop {
        let depths = depths(frequencies.iter().rev().map(|&frequency| frequency.max(floor)).collect());
        if depths.iter().all(|&depth| depth <= MAX_LENGTH) {
            let mut counts = [0; MAX_LENGTH];
            depths.iter().for_each(|&depth| counts[depth.max(1) - 1] += 1);
            return counts;
        }
        // Counting the rarest as more frequent flattens the tree, and costs next to nothing.
        floor *= 4;
    }
}

/// The depth of each leaf of a Huffman tree, from ascending weights. Inner nodes are made in
/// ascending order too, so two queues stand in for a heap.
fn depths(mut weights: Vec<u64>) -> Vec<usize> {
    let leaves = weights.len();
    let mut parents = vec![0; (2 * leaves).saturating_sub(1)];
    let mut next_leaf = 0;
    let mut next_inner = leaves;
    for parent in leaves..parents.len() {
        let mut weight = 0;
        for _ in 0..2 {
            let is_leaf =
                next_leaf < leaves && (next_inner == parent || weights[next_leaf] <= weights[next_inner]);
            let next = if is_leaf { &mut next_leaf } else { &mut next_inner };
            weight += weights[*next];
            parents[*next] = parent;
            *next += 1;
        }
        weights.push(weight);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len().saturating_sub(1)).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}

#[derive(Clone, Copy, Default)]
pub(super) struct Code {
    pub bits: u32,
    pub length: u32,
}

/// The code of each symbol in turn.
pub(super) fn codes(counts: &LengthCounts) -> Vec<Code> {
    let mut codes = Vec::new();
    let mut first = 0;
    for (length, &count) in (1..).zip(counts) {
        codes.extend((first..first + count).map(|bits| Code { bits, length }));
        first = (first + count) * 2;
    }
    codes
}

/// Finds the symbol at the top of a word.
pub(super) struct CodeTable {
    /// The shortest code that starts with each run of leading bits; 0 where longer ones do too.
    lengths: [u8; 1 << INDEXED_BITS],
    /// By length: the first window, of 32 bits, whose code is longer.
    limits: [u64; 32],
    /// By length: what turns a code into its symbol.
    offsets: [u32; 32],
}

impl CodeTable {
    /// Gives `None` if there is no room for so many codes.
    pub fn new(counts: &LengthCounts) -> Option<Self> {
        let mut table = Self { lengths: [0; _], limits: [u64::MAX; _], offsets: [0; _] };
        let mut first_code = 0u64;
        let mut first_symbol = 0u32;
        for (length, &count) in (1..).zip(counts) {
            let end = Some(first_code + u64::from(count)).filter(|&end| end <= 1 << length)?;
            let windows = first_code << (32 - length)..end << (32 - length);
            let cell = 1 << (32 - INDEXED_BITS);
            let whole_cells = windows.start.div_ceil(cell) as usize..(windows.end / cell) as usize;
            table.lengths.get_mut(whole_cells).unwrap_or_default().fill(length as u8);
            table.limits[length] = windows.end;
            table.offsets[length] = first_symbol.wrapping_sub(first_code as u32);
            first_code = 2 * end;
            first_symbol += count;
        }
        // A window that is no code gets a symbol past the last.
        table.offsets[MAX_LENGTH + 1] = 1 << 31;
        Some(table)
    }

    /// The symbol that a window starts with, and the length of its code.
    #[inline(always)]
    pub fn decode(&self, window: u64) -> (usize, usize) {
        let mut length = usize::from(self.lengths[(window >> (64 - INDEXED_BITS)) as usize]);
        if length == 0 {
            length = 1;
            while window >> 32 >= self.limits[length % 32] {
                length += 1;
            }
        }
        let code = (window >> (64 - length)) as u32;
        (code.wrapping_add(self.offsets[length % 32]) as usize, length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_decode_to_their_symbols_however_skewed() {
        let halving: Vec<u64> = (0..60).rev().map(|power| 1 << power).collect();
        let zipf: Vec<u64> = (1..30_000).map(|place| 1_000_000 / place).collect();
        for frequencies in [vec![7], vec![3, 3], vec![5; 300], halving, zipf] {
            let counts = length_counts(&frequencies);
            let table = CodeTable::new(&counts).unwrap();
            let codes = codes(&counts);
            assert_eq!(codes.len(), frequencies.len());
            for (symbol, code) in codes.iter().enumerate() {
                for rest in [0, u64::MAX >> code.length] {
                    let window = u64::from(code.bits) << (64 - code.length) | rest;
                    assert_eq!(table.decode(window), (symbol, code.length as usize));
                }
            }
        }
    }
}
