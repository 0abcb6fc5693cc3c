//! The rows, or the columns, that a matrix has.

use crate::error::Result;

/// A set of nodes: in a list while they are few, so that a small matrix costs little in a
/// large graph, and then in a bit for each node.
pub(super) struct Distinct {
    words: usize,
    list: Vec<u32>,
    bits: Vec<u64>,
}

impl Distinct {
    pub fn new(nodes: u32) -> Self {
        Self { words: nodes.div_ceil(64) as usize, list: Vec::new(), bits: Vec::new() }
    }

    #[inline(always)]
    pub fn insert(&mut self, node: u32) {
        match self.bits.get_mut(node as usize / 64) {
            Some(word) => *word |= 1 << (node % 64),
            None => self.insert_in_list(node),
        }
    }

    fn insert_in_list(&mut self, node: u32) {
        self.list.push(node);
        if self.list.len() > self.words / 16 {
            self.bits = vec![0; self.words];
            std::mem::take(&mut self.list).into_iter().for_each(|node| self.insert(node));
        }
    }

    /// Ends the insertions.
    pub fn sorted(mut self) -> Self {
        self.list.sort_unstable();
        self
    }

    /// Of a [`sorted`](Self::sorted) set, a bit for each member among the 64 nodes from a multiple of 64.
    pub fn word_at(&self, first: u32) -> u64 {
        let listed = self.list[self.list.partition_point(|&node| node < first)..].iter();
        let in_bits = self.bits.get(first as usize / 64).copied().unwrap_or(0);
        listed.take_while(|&&node| node - first < 64).fold(in_bits, |word, node| word | 1 << (node % 64))
    }

    /// Visits each run of 64 nodes of a [`sorted`](Self::sorted) set that has members: its first node, and
    /// a bit for each member. Returns the number of members.
    pub fn for_each_word(&self, mut visit: impl FnMut(u32, u64) -> Result<()>) -> Result<u32> {
        let word =
            |nodes: &[u32]| (nodes[0] / 64, nodes.iter().fold(0, |word, node| word | 1 << (node % 64)));
        let listed = self.list.chunk_by(|a, b| a / 64 == b / 64).map(word);
        let mut count = 0;
        for (number, word) in
            listed.chain((0..).zip(self.bits.iter().copied())).filter(|&(_, word)| word != 0)
        {
            count += word.count_ones();
            visit(64 * number, word)?;
        }
        Ok(count)
    }
}
