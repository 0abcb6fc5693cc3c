//! A number for each node that has been reached, in scratch space that follows those and not the graph.

use hashbrown::HashMap;

use super::{Rows, STRIPE_HEIGHT, STRIPE_ROWS};
use crate::control::{Charge, Control, Stoppable};

/// So many pages stay in the cache, and are quicker than a hash table however empty they are.
const CACHED_PAGES: u64 = 512;

/// A node that was given no number has 0.
pub(super) struct NodeMap {
    /// One for each stripe, allocated when it is reached; none if the rows are scattered.
    pages: Vec<Option<Box<[u32; STRIPE_ROWS]>>>,
    scattered: HashMap<u32, u32>,
    charge: Charge,
}

impl NodeMap {
    /// Makes a map for the nodes of so many stripes.
    pub fn new(stripes: usize, control: &Control) -> Self {
        Self { pages: vec![None; stripes], scattered: HashMap::new(), charge: control.empty_charge() }
    }

    /// Makes a map for the rows of a matrix.
    pub fn for_rows(rows: &Rows, control: &Control) -> Self {
        let is_hashed = rows.is_scattered() && rows.stripe_count > CACHED_PAGES;
        Self::new(if is_hashed { 0 } else { rows.extent().end }, control)
    }

    #[inline(always)]
    pub fn get(&self, node: u32) -> u32 {
        match self.pages.get((node >> STRIPE_HEIGHT) as usize) {
            Some(Some(page)) => page[node as usize % STRIPE_ROWS],
            None if !self.scattered.is_empty() => self.get_scattered(node),
            _ => 0,
        }
    }

    #[inline(never)]
    fn get_scattered(&self, node: u32) -> u32 {
        self.scattered.get(&node).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn set(&mut self, node: u32, number: u32) -> Stoppable {
        let page = match self.pages.get_mut((node >> STRIPE_HEIGHT) as usize) {
            Some(Some(page)) => page,
            Some(missing) => {
                self.charge.add(4 * STRIPE_ROWS)?;
                missing.insert(Box::new([0; STRIPE_ROWS]))
            }
            None => return self.set_scattered(node, number),
        };
        page[node as usize % STRIPE_ROWS] = number;
        Ok(())
    }

    #[inline(never)]
    fn set_scattered(&mut self, node: u32, number: u32) -> Stoppable {
        self.scattered.insert(node, number);
        self.charge.cover(self.scattered.allocation_size())
    }
}
