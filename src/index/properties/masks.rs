//! What is known of the tests that were last made on labels or on nodes, so that a repeated test is not done again.

use std::sync::{Arc, OnceLock, atomic::AtomicU64};

use parking_lot::Mutex;

use super::verdicts::Verdicts;
use crate::{index::lists::Lists, matrix::new_matrix_id, syntax::Condition};

const MOST_MASKS: usize = 64;
/// The kept labels have at most this many times the edges of the index.
const MOST_COPIES: u64 = 4;

/// One label of one view under one test, or its nodes.
pub(crate) struct Mask {
    /// No other mask or matrix of this process has had it.
    pub id: u64,
    /// By the number of the edge, or the id of the node.
    pub verdicts: Verdicts,
    /// The edges that pass, once copying them has become cheaper than testing them row by row.
    pub passing: OnceLock<Arc<Lists>>,
    /// What that testing has cost so far, and how many searches have done it.
    pub spent: AtomicU64,
    pub requests: AtomicU64,
}

#[derive(PartialEq)]
pub(in crate::index) struct MaskKey {
    /// None for a test on nodes.
    pub label: Option<u32>,
    /// The graphs of the view; none for the union.
    pub scopes: Option<Arc<[u32]>>,
    pub condition: Arc<Condition>,
}

struct Kept {
    key: MaskKey,
    edges: u64,
    mask: Arc<Mask>,
}

/// The last used comes last.
#[derive(Default)]
pub(in crate::index) struct Masks(Mutex<Vec<Kept>>);

impl Masks {
    /// The mask for `count` edges or nodes, in an index that has `all_edges`.
    pub fn get(&self, key: MaskKey, count: u64, all_edges: u64) -> Arc<Mask> {
        let edges = if key.label.is_some() { count } else { 0 };
        let mut kept = self.0.lock();
        let mask = match kept.iter().rposition(|other| other.key == key) {
            Some(place) => kept.remove(place).mask,
            None => Arc::new(Mask {
                id: new_matrix_id(),
                verdicts: Verdicts::new(count),
                passing: OnceLock::new(),
                spent: AtomicU64::new(0),
                requests: AtomicU64::new(0),
            }),
        };
        kept.push(Kept { key, edges, mask: Arc::clone(&mask) });
        while kept.len() > MOST_MASKS
            || kept.iter().fold(0, |sum, kept| kept.edges.saturating_add(sum)) / MOST_COPIES > all_edges
        {
            kept.remove(0);
        }
        mask
    }
}
