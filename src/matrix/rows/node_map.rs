//! A number for each node, in pages that are allocated as they are reached, so that scratch space
//! follows the block and not the graph.

use super::{STRIPE_HEIGHT, STRIPE_ROWS};
use crate::control::{Charge, Control, Step};

/// A node that was given no number has 0.
pub(super) struct NodeMap {
    pages: Vec<Option<Box<[u32; STRIPE_ROWS]>>>,
    charge: Charge,
}

impl NodeMap {
    /// Makes a map for the nodes of so many stripes.
    pub fn new(stripes: usize, control: &Control) -> Self {
        Self { pages: vec![None; stripes], charge: control.empty_charge() }
    }

    #[inline(always)]
    pub fn get(&self, node: u32) -> u32 {
        match self.pages.get((node >> STRIPE_HEIGHT) as usize) {
            Some(Some(page)) => page[node as usize % STRIPE_ROWS],
            _ => 0,
        }
    }

    #[inline(always)]
    pub fn set(&mut self, node: u32, number: u32) -> Step {
        let page = match &mut self.pages[(node >> STRIPE_HEIGHT) as usize] {
            Some(page) => page,
            missing => {
                self.charge.add(4 * STRIPE_ROWS)?;
                missing.insert(Box::new([0; STRIPE_ROWS]))
            }
        };
        page[node as usize % STRIPE_ROWS] = number;
        Ok(())
    }
}
