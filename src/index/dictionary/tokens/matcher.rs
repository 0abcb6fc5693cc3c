//! A growing set of tokens, and the longest of them that some edits start with.

use super::edit::{FIRST_STEP, STEPS, is_step};

pub(super) const LONGEST: usize = 16;

/// Every byte is a token, and then every pair of a step and a cut, so any edit can be cut into tokens.
pub(super) const BASIC_TOKENS: usize = 256 + 256 * STEPS as usize;
pub(super) const MOST_TOKENS: usize = 1 << 16;

pub(super) type TokenId = u16;

/// The lengths by which tokens are filtered. A token is noted under the longest that it reaches.
const PREFIXES: [usize; 4] = [2, 4, 6, 9];

#[derive(Clone, Copy)]
pub(super) struct Learned {
    pub bytes: [u8; LONGEST],
    pub len: u8,
    /// The two tokens that were joined to make it.
    pub halves: [TokenId; 2],
}

pub(super) struct Matcher {
    pub learned: Vec<Learned>,
    /// Open addressing: 16 bits of a token's hash, and its id; 0 where there is none.
    slots: Vec<u32>,
    /// By the hash of a prefix: bit `n − 1` tells that a token of `n` bytes may start with it.
    lengths: Vec<u16>,
    capacity: usize,
}

#[inline(always)]
fn prefix(window: u128, len: usize) -> u128 {
    static MASKS: [u128; LONGEST + 1] = {
        let mut masks = [0; LONGEST + 1];
        let mut len = 1;
        while len <= LONGEST {
            masks[len] = u128::MAX >> (128 - 8 * len);
            len += 1;
        }
        masks
    };
    window & MASKS[len]
}

#[inline(always)]
fn hash(key: u128, len: usize) -> u64 {
    let low = key as u64 ^ 0x243f_6a88_85a3_08d3;
    let high = (key >> 64) as u64 ^ 0x9e37_79b9_7f4a_7c15u64.wrapping_mul(len as u64 + 1);
    let product = u128::from(low) * u128::from(high);
    product as u64 ^ (product >> 64) as u64
}

impl Matcher {
    /// A matcher that may learn up to `capacity` tokens.
    pub fn new(capacity: usize) -> Self {
        let capacity = capacity.min(MOST_TOKENS - BASIC_TOKENS);
        let size = (2 * capacity).next_power_of_two();
        Self { learned: Vec::new(), slots: vec![0; size], lengths: vec![0; size], capacity }
    }

    pub fn tokens(&self) -> usize {
        BASIC_TOKENS + self.learned.len()
    }

    pub fn is_full(&self) -> bool {
        self.learned.len() == self.capacity
    }

    /// Adds a token that it does not have, while it is not full.
    pub fn learn(&mut self, bytes: &[u8], halves: [TokenId; 2]) -> TokenId {
        let id = self.tokens() as TokenId;
        let len = bytes.len();
        let mut token = Learned { bytes: [0; LONGEST], len: len as u8, halves };
        token.bytes[..len].copy_from_slice(bytes);
        self.learned.push(token);
        let key = u128::from_le_bytes(token.bytes);
        let mask = self.slots.len() - 1;
        let filter = PREFIXES.into_iter().rfind(|&prefix| prefix <= len).unwrap_or(len);
        self.lengths[hash(prefix(key, filter), filter) as usize & mask] |= 1 << (len - 1);
        let hash = hash(key, len);
        let mut slot = hash as usize & mask;
        while self.slots[slot] != 0 {
            slot = (slot + 1) & mask;
        }
        self.slots[slot] = ((hash >> 48) as u32) << 16 | u32::from(id);
        id
    }

    /// The longest token that a window starts with, and its length.
    #[inline(always)]
    pub fn longest(&self, window: &[u8; LONGEST]) -> (TokenId, usize) {
        let bits = u128::from_le_bytes(*window);
        let mask = self.slots.len() - 1;
        let mut candidates = 0;
        for (place, len) in PREFIXES.into_iter().enumerate() {
            let next = PREFIXES.get(place + 1).map_or(LONGEST + 1, |&next| next);
            let own_lengths = (1u32 << (next - 1)) - (1 << (len - 1));
            candidates |= u32::from(self.lengths[hash(prefix(bits, len), len) as usize & mask]) & own_lengths;
        }
        while candidates != 0 {
            let len = candidates.ilog2() as usize + 1;
            candidates ^= 1 << (len - 1);
            if let Some(id) = self.find(prefix(bits, len), len) {
                return (id, len);
            }
        }
        match *window {
            [step, cut, ..] if is_step(step) => {
                (256 * (1 + u16::from(step - FIRST_STEP)) + u16::from(cut), 2)
            }
            [byte, ..] => (byte.into(), 1),
        }
    }

    #[inline(always)]
    pub fn find(&self, key: u128, len: usize) -> Option<TokenId> {
        let hash = hash(key, len);
        let mask = self.slots.len() - 1;
        let mut slot = hash as usize & mask;
        while let entry @ 1.. = self.slots[slot] {
            if u64::from(entry >> 16) == hash >> 48 {
                let token = &self.learned[usize::from(entry as TokenId) - BASIC_TOKENS];
                if u128::from_le_bytes(token.bytes) == key && usize::from(token.len) == len {
                    return Some(entry as TokenId);
                }
            }
            slot = (slot + 1) & mask;
        }
        None
    }

    /// The bytes of a token.
    pub fn bytes_of(&self, id: TokenId) -> Vec<u8> {
        match (usize::from(id).checked_sub(BASIC_TOKENS), id.to_be_bytes()) {
            (Some(place), _) => self.learned[place].bytes[..self.learned[place].len.into()].to_vec(),
            (None, [0, byte]) => vec![byte],
            (None, [step, cut]) => vec![FIRST_STEP + (step - 1), cut],
        }
    }
}
