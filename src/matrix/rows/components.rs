//! Strongly connected components, found on demand and without recursion (Tarjan's algorithm).

use super::{Rows, STRIPE_HEIGHT, STRIPE_ROWS, digraph::Digraph, sort_distinct};
use crate::{
    control::{Charge, Control, Meter, Step, Stop},
    matrix::simd::accelerated,
};

/// Set in the state of a node whose component is complete; the other bits number the component.
const DONE: u32 = 1 << 31;

/// The state of each node: 0 before its visit, then its place on the stack counted from 1, then
/// [`DONE`]. Pages are allocated as they are reached, so scratch follows the block, not the graph.
pub(super) struct States<'a> {
    pub pages: Vec<Page>,
    /// The pages of a search that has ended, from which this one goes on.
    earlier: &'a [Page],
    pub charge: Charge,
}

pub(super) type Page = Option<Box<[u32; STRIPE_ROWS]>>;

impl States<'_> {
    #[inline(always)]
    fn get(&self, node: u32) -> u32 {
        let index = (node >> STRIPE_HEIGHT) as usize;
        let page =
            self.pages.get(index).and_then(Option::as_ref).or_else(|| self.earlier.get(index)?.as_ref());
        page.map_or(0, |page| page[node as usize % STRIPE_ROWS])
    }

    #[inline(always)]
    fn set(&mut self, node: u32, state: u32) -> Step {
        let page = match &mut self.pages[(node >> STRIPE_HEIGHT) as usize] {
            Some(page) => page,
            missing => {
                self.charge.add(4 * STRIPE_ROWS)?;
                let earlier = self.earlier.get((node >> STRIPE_HEIGHT) as usize).cloned().flatten();
                missing.insert(earlier.unwrap_or_else(|| Box::new([0; STRIPE_ROWS])))
            }
        };
        page[node as usize % STRIPE_ROWS] = state;
        Ok(())
    }

    /// The number given to a node's component, once that is complete. Nodes without successors
    /// are never visited and have none.
    #[inline(always)]
    pub fn component(&self, node: u32) -> Option<usize> {
        let state = self.get(node);
        (state >= DONE).then_some((state & !DONE) as usize)
    }
}

struct Frame<'a> {
    successors: &'a [u32],
    place: u32,
    /// The lowest place on the stack that this node is known to reach.
    low: u32,
}

/// What a search tells, and asks, as it goes.
pub(super) trait Visitor<'a> {
    /// A node is about to be visited. Returning false abandons the search for good.
    fn enter(&mut self, _node: u32, _successors: usize) -> bool {
        true
    }

    /// A component is complete, as are all that it reaches. Returns the number to give it.
    /// `first` has the successors of its first member.
    fn complete(
        &mut self,
        members: &[u32],
        first: &'a [u32],
        states: &States<'_>,
        meter: &mut Meter<'_>,
    ) -> Step<u32>;
}

pub(super) struct Components<'a> {
    graph: Digraph<'a>,
    pub states: States<'a>,
    stack: Vec<u32>,
    frames: Vec<Frame<'a>>,
    meter: Meter<'a>,
}

impl<'a> Components<'a> {
    pub fn new(graph: Digraph<'a>, earlier: &'a [Page], control: &'a Control) -> Self {
        let states =
            States { pages: vec![None; graph.rows.extent().end], earlier, charge: control.empty_charge() };
        Self { graph, states, stack: Vec::new(), frames: Vec::new(), meter: control.meter() }
    }

    /// Completes all components that `root` reaches. Returns false if the visitor gave up.
    #[inline(always)]
    pub fn search(&mut self, root: u32, successors: &'a [u32], visitor: &mut impl Visitor<'a>) -> Step<bool> {
        if self.states.get(root) != 0 {
            return Ok(true);
        }
        // Where nodes are numbered after their successors, this is the only case.
        let is_settled = |&node: &u32| self.states.get(node) != 0 || self.graph.successors(node).is_empty();
        if successors.iter().all(is_settled) {
            let number = visitor.complete(&[root], successors, &self.states, &mut self.meter)?;
            return self.states.set(root, DONE | number).map(|()| true);
        }
        self.search_deeply(root, successors, visitor)
    }

    #[inline(never)]
    fn search_deeply(
        &mut self,
        root: u32,
        successors: &'a [u32],
        visitor: &mut impl Visitor<'a>,
    ) -> Step<bool> {
        accelerated(
            #[inline(always)]
            || self.tarjan(root, successors, visitor),
        )
    }

    #[inline(always)]
    fn tarjan(&mut self, root: u32, successors: &'a [u32], visitor: &mut impl Visitor<'a>) -> Step<bool> {
        let mut next = Some((root, successors));
        loop {
            if let Some((node, successors)) = next.take() {
                if !visitor.enter(node, successors.len()) {
                    return Ok(false);
                }
                self.open(node, successors)?;
            }
            let Some(frame) = self.frames.last_mut() else { return Ok(true) };
            while let Some(&successor) = frame.successors.split_off_first() {
                match self.states.get(successor) {
                    0 => {
                        next = Some((successor, self.graph.successors(successor)))
                            .filter(|(_, row)| !row.is_empty())
                    }
                    state => frame.low = frame.low.min(state),
                }
                if next.is_some() {
                    break;
                }
            }
            if next.is_none() {
                let (place, low) = (frame.place, frame.low);
                self.frames.pop();
                self.close(place, low, visitor)?;
            }
        }
    }

    #[inline(always)]
    fn open(&mut self, node: u32, successors: &'a [u32]) -> Step {
        self.meter.tick(4 * successors.len())?;
        self.states.charge.reserve(&mut self.frames, 1)?;
        self.states.charge.reserve(&mut self.stack, 1)?;
        self.stack.push(node);
        let place = fits(self.stack.len())?;
        self.frames.push(Frame { successors, place, low: place });
        self.states.set(node, place)
    }

    #[inline(always)]
    fn close(&mut self, place: u32, low: u32, visitor: &mut impl Visitor<'a>) -> Step {
        if let Some(parent) = self.frames.last_mut().filter(|_| low < place) {
            parent.low = parent.low.min(low);
            return Ok(());
        }
        let members = &self.stack[place as usize - 1..];
        let number =
            visitor.complete(members, self.graph.successors(members[0]), &self.states, &mut self.meter)?;
        for &member in members {
            self.states.set(member, DONE | number)?;
        }
        self.stack.truncate(place as usize - 1);
        Ok(())
    }
}

/// Checks that a count leaves the [`DONE`] bit free. Reaching it takes over 8 GiB.
#[inline(always)]
pub(super) fn fits(count: usize) -> Step<u32> {
    if count < DONE as usize { Ok(count as u32) } else { Err(Stop::Memory(4 * u64::from(DONE))) }
}

/// Calls a function with each component's members, and the first one's successors.
struct EachComponent<F>(F);

impl<F: FnMut(&[u32], &[u32])> Visitor<'_> for EachComponent<F> {
    #[inline(always)]
    fn complete(&mut self, members: &[u32], first: &[u32], _: &States<'_>, _: &mut Meter<'_>) -> Step<u32> {
        self.0(members, first);
        Ok(0)
    }
}

/// Calls `found` with each component that has a cycle, junctions left out.
fn for_each_cyclic(
    rows: &Rows,
    control: &Control,
    mut found: impl FnMut(&mut dyn Iterator<Item = u32>),
) -> Step {
    let graph = Digraph::of(rows, control)?;
    let mut visitor = EachComponent(|members: &[u32], first: &[u32]| {
        if members.len() > 1 || first.contains(&members[0]) {
            found(&mut members.iter().copied().filter(|&node| !graph.is_junction(node)));
        }
    });
    let (mut components, mut meter) = (Components::new(graph, &[], control), control.meter());
    accelerated(
        #[inline(always)]
        || {
            for (node, successors) in graph.rows.iter() {
                components.search(node, successors.own, &mut visitor)?;
                meter.tick(4 * successors.len())?;
            }
            Ok(())
        },
    )
}

/// The nodes that lie on a cycle, ascending: the diagonal of the closure.
pub(crate) fn on_cycles(rows: &Rows, control: &Control) -> Step<Vec<u32>> {
    let mut nodes = Vec::new();
    for_each_cyclic(rows, control, |members| nodes.extend(members))?;
    sort_distinct(&mut nodes, control).map(|()| nodes)
}

pub(crate) fn largest_component(rows: &Rows, control: &Control) -> Step<usize> {
    let mut largest = 0;
    for_each_cyclic(rows, control, |members| largest = largest.max(members.count()))?;
    Ok(largest)
}
