//! Names that hide the order in which the nodes were made.

use std::fmt;

/// Real items are often created in batches, which get consecutive ids.
const BATCH: u64 = 8;

#[derive(Clone, Copy)]
pub enum Node {
    Item(u64),
    /// Stands for a literal or an outside identifier.
    Value(u64),
}

pub struct Names {
    bits: u32,
    key: u64,
    is_shuffled: bool,
}

impl Names {
    /// Names for items and values numbered below `count`.
    pub fn new(count: u64, seed: u64, is_shuffled: bool) -> Self {
        Self { bits: count.ilog2() + 1, key: fastrand::Rng::with_seed(seed).u64(..), is_shuffled }
    }

    pub fn of(&self, node: Node) -> impl fmt::Display {
        let (letter, index) = match node {
            Node::Item(index) => ("Q", index),
            Node::Value(index) => ("V", index),
        };
        let (letter, number) = match self.is_shuffled {
            true => ("N", self.scatter(2 * index + u64::from(letter == "V"), self.bits + 1)),
            false => (letter, self.scatter(index / BATCH, self.bits - BATCH.ilog2()) * BATCH + index % BATCH),
        };
        fmt::from_fn(move |f| write!(f, "{letter}{number}"))
    }

    /// A bijection on numbers of `bits` bits, as each step is one.
    fn scatter(&self, mut number: u64, bits: u32) -> u64 {
        for round in 0..3 {
            number =
                (number ^ self.key >> (8 * round)).wrapping_mul(0x9e37_79b9_7f4a_7c15) & ((1 << bits) - 1);
            number ^= number >> bits.div_ceil(2);
        }
        number
    }
}
