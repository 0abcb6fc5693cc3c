//! Sets of nodes.

pub(super) struct BitSet(Vec<u64>);

impl BitSet {
    pub fn new(len: u32) -> Self {
        Self(vec![0; len.div_ceil(64) as usize])
    }

    #[inline(always)]
    pub fn contains(&self, node: u32) -> bool {
        self.0[node as usize / 64] >> (node % 64) & 1 == 1
    }

    /// Tells whether the node is new.
    #[inline(always)]
    pub fn insert(&mut self, node: u32) -> bool {
        let is_new = !self.contains(node);
        self.0[node as usize / 64] |= 1 << (node % 64);
        is_new
    }

    #[inline(always)]
    pub fn remove(&mut self, node: u32) {
        self.0[node as usize / 64] &= !(1 << (node % 64));
    }
}

/// A set whose members are counted off from 0, so that arrays over it need no room for others.
pub(super) struct Members {
    set: BitSet,
    before_word: Vec<u32>,
    pub len: u32,
}

impl Members {
    pub fn new(set: BitSet) -> Self {
        let mut len = 0;
        let count = |word: &u64| {
            len += word.count_ones();
            len - word.count_ones()
        };
        Self { before_word: set.0.iter().map(count).collect(), set, len }
    }

    #[inline(always)]
    pub fn index_of(&self, node: u32) -> u32 {
        let word = node as usize / 64;
        self.before_word[word] + (self.set.0[word] & ((1 << (node % 64)) - 1)).count_ones()
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.set.0.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| index as u32 * 64 + rest.trailing_zeros())
        })
    }
}
