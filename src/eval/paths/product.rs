//! An automaton in the form that searches for paths walk.

use std::ops::Range;

use std::sync::Arc;

use super::edges::{EdgeSetId, Edges, Read};
use crate::{
    control::Control,
    error::Result,
    plan::{Automaton, Move, Tests},
    sort::CompactSort,
};

/// A move along an edge.
#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub edges: EdgeSetId,
    pub to: u32,
    /// Whether no move leaves `to`, so that the edge ends its path.
    pub is_last: bool,
}

pub(super) struct Product {
    pub automaton: Automaton,
    /// Whether it walks from the object, and so back in time.
    pub is_backward: bool,
    transitions: Vec<Transition>,
    /// The automaton's edges that stay on a node.
    jumps: Vec<usize>,
    /// Where each state's transitions and jumps start, followed by where the last state's end.
    starts: Vec<Starts>,
    /// The plan's tests, and the limits of the run, as a path in a test may be a long search.
    tests: Option<(Arc<Tests>, Control)>,
}

#[derive(Clone, Copy)]
struct Starts {
    transitions: usize,
    jumps: usize,
}

impl Product {
    pub fn new(automaton: Automaton, is_backward: bool, edges: &mut Edges<'_>) -> Self {
        let (mut transitions, mut jumps) = (Vec::new(), Vec::new());
        let mut starts = Vec::with_capacity(automaton.states as usize + 1);
        let mut reads = smallvec::SmallVec::<[(u32, Read); 8]>::new();
        let mut at = 0;
        for state in 0..automaton.states {
            starts.push(Starts { transitions: transitions.len(), jumps: jumps.len() });
            reads.clear();
            for edge in automaton.leaving(state) {
                match edge.by {
                    Move::Read(operand, inverse) => reads.push((edge.to, Read { operand, inverse })),
                    _ => jumps.push(at),
                }
                at += 1;
            }
            reads.compact_sort_by_key(|&(to, _)| to);
            for same in reads.chunk_by(|a, b| a.0 == b.0) {
                let to = same[0].0;
                let edges = edges.edge_set(same.iter().map(|&(_, read)| read).collect());
                transitions.push(Transition { edges, to, is_last: automaton.leaving(to).is_empty() });
            }
        }
        starts.push(Starts { transitions: transitions.len(), jumps: jumps.len() });
        let tests = edges.plan.tests.clone().map(|tests| (tests, edges.control.fork()));
        Self { automaton, is_backward, transitions, jumps, starts, tests }
    }

    /// The product that walks from the other end. State `s` becomes `automaton.mirror(s)`.
    pub fn reversed(&self, edges: &mut Edges<'_>) -> Self {
        Self::new(self.automaton.reversed(), !self.is_backward, edges)
    }

    #[inline]
    pub fn has_jumps(&self) -> bool {
        !self.jumps.is_empty()
    }

    /// Tells whether it matches walks of any length.
    pub fn has_loop(&self) -> bool {
        self.automaton.edges.iter().any(|edge| edge.to <= edge.from)
    }

    #[inline(always)]
    pub fn transitions(&self, state: u32) -> &[Transition] {
        &self.transitions[self.span(state, |starts| starts.transitions)]
    }

    #[inline(always)]
    fn span(&self, state: u32, start: impl Fn(&Starts) -> usize) -> Range<usize> {
        start(&self.starts[state as usize])..start(&self.starts[state as usize + 1])
    }

    /// Calls `visit` with each state that one jump leads to on a node.
    #[inline(always)]
    pub fn for_each_jump(
        &self,
        state: u32,
        node: u32,
        mut visit: impl FnMut(u32) -> Result<()>,
    ) -> Result<()> {
        for &at in &self.jumps[self.span(state, |starts| starts.jumps)] {
            let edge = &self.automaton.edges[at];
            let passes = match &edge.by {
                Move::Filter(allowed) => allowed.binary_search(&node).is_ok(),
                &Move::Test(test) if let Some((tests, control)) = &self.tests => {
                    tests.nodes.passes(test, node, &mut control.meter())?
                }
                _ => true,
            };
            if passes {
                visit(edge.to)?;
            }
        }
        Ok(())
    }

    /// A time as this direction orders it: each edge must have a larger one than the edge before.
    #[inline(always)]
    pub fn clock(&self, time: i64) -> i64 {
        if self.is_backward { !time } else { time }
    }
}
