//! The leaf closure: each component reaches what its successors reach.
//!
//! For each of its stripes, a leaf searches from the wanted rows until their components are complete (`components`),
//! which gives each component its row (`reach`). It then copies those rows into the stripe of the result.
//!
//! Invariant: when a stripe is written, each wanted row that has successors is in a complete component.

use std::{ops::Range, sync::Arc};

use super::{
    Allowance, Closed, Closure, Row, Stripe, Stripes, Window,
    batch::Batch,
    components::Components,
    ones::ones,
    reach::{Reach, are_same},
    unite::Uniter,
};
use crate::{
    control::{Control, Stoppable},
    matrix::simd::accelerated,
};

/// A leaf that holds more cells than this starts afresh at its next stripe, so that its working set
/// stays in the cache. It finds what it needs again among the closed rows.
const KEPT_CELLS: usize = 1 << 17;

/// How the phase A′ ended.
pub(crate) enum FirstPhase {
    Closed {
        cells: u64,
    },
    /// It outgrew its allowance.
    Deep,
    /// It stopped in a large component, which has these nodes among others.
    Giant {
        seed: Vec<u32>,
    },
}

/// One task's work on a closure. Each method gives up if the task outgrows its allowance.
pub(crate) struct ClosureLeaf<'a> {
    closure: Closure<'a>,
    /// None if this is the only task.
    closed: Option<&'a Closed>,
    reach: Reach<'a>,
    components: Components<'a>,
    control: &'a Control,
}

impl<'a> ClosureLeaf<'a> {
    pub fn new(
        closure: Closure<'a>,
        closed: Option<&'a Closed>,
        allowance: Allowance,
        control: &'a Control,
    ) -> Stoppable<Self> {
        let reach = Reach::new(closure, closed, allowance, control)?;
        let components = Components::new(reach.graph, control);
        Ok(Self { closure, closed, reach, components, control })
    }

    /// Closes some nodes and all that they reach, for other tasks to read, unless it finds more than `seed_len`
    /// nodes of one component.
    pub fn close(mut self, nodes: &[u32], seed_len: usize) -> Stoppable<FirstPhase> {
        self.components.seed_len = seed_len;
        for &node in nodes {
            let successors = self.reach.graph.successors(node);
            if !successors.is_empty() && !self.components.search(node, successors, &mut self.reach)? {
                let seed = self.components.seed;
                return Ok(if seed.is_empty() { FirstPhase::Deep } else { FirstPhase::Giant { seed } });
            }
        }
        self.share_strays()?;
        Ok(FirstPhase::Closed { cells: self.reach.written + self.reach.merger.shared_cells })
    }

    /// Computes some stripes.
    pub fn compute(mut self, stripes: Range<usize>) -> Stoppable<Option<Stripes>> {
        let Closure { step, only, .. } = self.closure;
        let mut out = Uniter::new(self.control);
        for index in stripes {
            let passed_on = self.closure.passed_on().and_then(|rows| rows.stripe(index));
            let wanted = only.unwrap_or(step.rows).stripe(index);
            let Some((wanted, stripe)) =
                wanted.zip(step.rows.stripe(index).and(self.reach.graph.rows.stripe(index)))
            else {
                passed_on.map_or(Ok(()), |stripe| out.writer.reuse(stripe))?;
                continue;
            };
            self.reach.home = Some(index);
            if !self.search(stripe, wanted)? {
                return Ok(None);
            }
            self.write(wanted, passed_on, &mut out)?;
            let made = out.writer.last().filter(|made| made.index() == index);
            self.reach.written += made.map_or(0, |made| made.own.len() as u64);
            if !self.reach.is_within_allowance() {
                return Ok(None);
            }
            if let Some(closed) = self.closed.filter(|_| !self.control.is_tight()) {
                if only.is_none() {
                    closed.keep_stripe(stripe.first_row, made.cloned());
                }
                self.share_strays()?;
                if self.reach.arena.len() > KEPT_CELLS {
                    self.reach.clear();
                    self.components = Components::new(self.reach.graph, self.control);
                }
            }
            self.reach.strays.clear();
        }
        out.writer.take().map(Some)
    }

    #[inline(never)]
    fn search(&mut self, stripe: &'a Stripe, wanted: &Stripe) -> Stoppable<bool> {
        accelerated(
            #[inline(always)]
            || {
                // Siblings are numbered side by side, so most rows reach what the one before does.
                let mut previous: &[u32] = &[];
                let mut component = 0;
                let mut edges_of_siblings = 0;
                for (row, Row { own: successors, .. }) in stripe.iter() {
                    if self.closure.only.is_some() && !wanted.rank(row).1 {
                        continue;
                    }
                    if are_same(successors, previous) {
                        self.components.states.settle(row, component)?;
                        edges_of_siblings += successors.len();
                    } else if self.components.search(row, successors, &mut self.reach)? {
                        previous = successors;
                        component = self.components.states.component(row).unwrap_or_default() as u32;
                    } else {
                        return Ok(false);
                    }
                }
                self.reach.allow_for(edges_of_siblings);
                Ok(true)
            },
        )
    }

    #[inline(never)]
    fn write(
        &mut self,
        wanted: &Arc<Stripe>,
        passed_on: Option<&Arc<Stripe>>,
        out: &mut Uniter<'_>,
    ) -> Stoppable {
        let Reach { found, arena, merger, .. } = &mut self.reach;
        let adds_diagonal = self.closure.diagonal.is_some();
        let mut batch = Batch::new(self.control);
        batch.is_disjoint = adds_diagonal || passed_on.is_none();
        accelerated(
            #[inline(always)]
            || {
                let present = batch.start([wanted].into_iter().chain(passed_on), &Window::ALL.rows);
                let states = &self.components.states;
                let found = found.as_slice();
                let arena = arena.as_slice();
                batch.fill(
                    wanted.occupied() + 2 * passed_on.map_or(0, |stripe| stripe.occupied()) + 1,
                    true,
                    #[inline(always)]
                    |parts| {
                        for row in ones(&present) {
                            let node = wanted.first_row + row;
                            debug_assert!(
                                states.component(node).is_some()
                                    || !wanted.rank(row).1
                                    || self.closure.step.rows.row(node).is_empty()
                            );
                            if let Some(component) = states.component(node) {
                                found[component].add_to(parts, row, arena);
                                if adds_diagonal && found[component].contains(node, arena) {
                                    continue;
                                }
                            }
                            if let Some(passed_on) = passed_on {
                                parts.add_from(row, passed_on, row);
                            }
                        }
                    },
                )
            },
        )?;
        out.push(wanted.first_row, &batch, merger)
    }

    #[inline(never)]
    fn share_strays(&self) -> Stoppable {
        let Reach { found, arena, strays, home, .. } = &self.reach;
        let row_of = |component: u32| found[component as usize].row(arena.as_slice());
        self.closed.map_or(Ok(()), |closed| closed.keep_rows(*home, strays, row_of, self.control))
    }
}
