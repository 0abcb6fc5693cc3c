//! The labels that one step of a path reads.

use std::sync::Arc;

/// Some labels of a graph. Lists ascend.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Labels {
    One(u32),
    /// The edges of a label that pass a test, which the plan knows by the id of its mask.
    Tested {
        label: u32,
        mask: u64,
    },
    Among(Arc<[u32]>),
    AllBut(Arc<[u32]>),
}

impl Labels {
    /// With more labels than this, a search asks the index which labels each node has, and does not try them all.
    pub const MOST_SEPARATE: u32 = 8;

    #[inline]
    pub fn contains(&self, label: u32) -> bool {
        match self {
            Self::One(only) | Self::Tested { label: only, .. } => *only == label,
            Self::Among(labels) => labels.binary_search(&label).is_ok(),
            Self::AllBut(labels) => labels.binary_search(&label).is_err(),
        }
    }

    /// How many labels the set has, in a graph of `all` labels.
    pub fn count(&self, all: u32) -> u32 {
        match self {
            Self::One(_) | Self::Tested { .. } => 1,
            Self::Among(labels) => labels.len() as u32,
            Self::AllBut(labels) => all - labels.len() as u32,
        }
    }

    pub fn list(&self, all: u32) -> Vec<u32> {
        match self {
            Self::One(label) | Self::Tested { label, .. } => vec![*label],
            Self::Among(labels) => labels.to_vec(),
            Self::AllBut(_) => (0..all).filter(|&label| self.contains(label)).collect(),
        }
    }
}
