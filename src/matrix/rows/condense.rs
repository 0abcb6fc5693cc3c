//! A closure's graph with each strongly connected component as one vertex.

use hashbrown::HashMap;

use super::{
    Buffer, Closure, Rows, STRIPE_ROWS,
    components::{Components, States, Visitor, fits},
    digraph::Digraph,
    node_map::NodeMap,
};
use crate::control::{Charge, Control, Meter, Step};

/// Lists of numbers, one after another.
pub(super) struct Lists {
    pub items: Buffer,
    /// Where each list starts, and then where the last ends.
    bounds: Buffer,
}

impl Lists {
    pub fn new(control: &Control) -> Step<Self> {
        let mut bounds = Buffer::new(control);
        bounds.extend(&[0])?;
        Ok(Self { items: Buffer::new(control), bounds })
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Makes a list of the items added since the last.
    #[inline(always)]
    pub fn end(&mut self) -> Step {
        self.bounds.extend(&[self.items.len() as u32])
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> &[u32] {
        let bounds = &self.bounds.as_slice()[index as usize..][..2];
        &self.items.as_slice()[bounds[0] as usize..bounds[1] as usize]
    }

    pub fn get_mut(&mut self, index: u32) -> &mut [u32] {
        let bounds = &self.bounds.as_slice()[index as usize..][..2];
        &mut self.items.as_mut_slice()[bounds[0] as usize..bounds[1] as usize]
    }
}

/// An acyclic graph, in which each vertex comes after its successors.
///
/// A vertex stands for a component, for a node without successors, or for a row of the factor
/// before the closure. Those last have no members, and come from `first_start` on.
pub(super) struct Condensed {
    /// A component with a cycle is its own successor.
    pub successors: Lists,
    pub members: Lists,
    pub first_start: u32,
    /// The rows of the result, ascending, each with its vertex.
    pub rows: Vec<(u32, u32)>,
    pub charge: Charge,
}

struct Condenser<'a> {
    graph: Digraph<'a>,
    out: Condensed,
    /// One more than the vertex of each node without successors.
    sinks: NodeMap,
    scratch: Vec<u32>,
}

impl<'a> Condenser<'a> {
    /// Completes all that a node of any operand reaches, and gives its vertex.
    fn visit(&mut self, node: u32, components: &mut Components<'a>) -> Step<u32> {
        // Junctions take the ids past those of the step, which another operand may use for nodes.
        let successors = if self.graph.is_junction(node) { &[] } else { self.graph.successors(node) };
        if successors.is_empty() {
            return self.sink(node);
        }
        components.search(node, successors, self)?;
        Ok(components.states.component(node).unwrap_or_default() as u32)
    }

    /// The vertex of a node without successors.
    fn sink(&mut self, node: u32) -> Step<u32> {
        if self.sinks.get(node) == 0 {
            self.out.successors.end()?;
            self.out.members.items.extend(&[node])?;
            self.out.members.end()?;
            self.sinks.set(node, fits(self.out.members.len())?)?;
        }
        Ok(self.sinks.get(node) - 1)
    }

    /// Adds the vertices of some nodes, whose searches are over, to `scratch`.
    fn gather(&mut self, nodes: &[u32], components: &mut Components<'a>) -> Step {
        self.out.charge.reserve(&mut self.scratch, nodes.len())?;
        for &node in nodes {
            let vertex = self.visit(node, components)?;
            self.scratch.push(vertex);
        }
        Ok(())
    }

    fn add_row(&mut self, row: u32, vertex: u32) -> Step {
        self.out.charge.reserve(&mut self.out.rows, 1)?;
        self.out.rows.push((row, vertex));
        Ok(())
    }

    fn add_rows(&mut self, closure: Closure<'_>, components: &mut Components<'a>, control: &Control) -> Step {
        let mut meter = control.meter();
        let wanted = closure.only.unwrap_or(closure.step.rows);
        for (row, _) in wanted.iter().chain(closure.passed_on().into_iter().flat_map(Rows::iter)) {
            let vertex = self.visit(row, components)?;
            self.add_row(row, vertex)?;
            meter.tick(8)?;
        }
        self.out.rows.sort();
        self.out.rows.dedup();
        Ok(())
    }

    fn add_start(&mut self, start: &Rows, components: &mut Components<'a>, control: &Control) -> Step {
        let mut meter = control.meter();
        let shared =
            start.stripes().flat_map(|stripe| stripe.distinct_shared()).map(|shared| shared.columns());
        for nodes in start.stripes().map(|stripe| &stripe.own[..]).chain(shared) {
            nodes.iter().try_for_each(|&node| self.visit(node, components).map(drop))?;
            meter.tick(4 * nodes.len())?;
        }
        self.out.first_start = self.out.members.len() as u32;
        let mut of_shared = HashMap::new();
        for (row, nodes) in start.iter() {
            if let Some(shared) = nodes.shared {
                if !of_shared.contains_key(&shared.address()) {
                    self.gather(shared.columns(), components)?;
                    of_shared.insert(shared.address(), self.add(&[])?);
                }
                self.scratch.push(of_shared[&shared.address()]);
            }
            self.gather(nodes.own, components)?;
            let vertex = self.add(&[])?;
            self.add_row(row, vertex)?;
            meter.tick(8 * nodes.own.len() + 8)?;
        }
        Ok(())
    }

    /// Adds a vertex whose successors are in `scratch`.
    fn add(&mut self, members: &[u32]) -> Step<u32> {
        self.scratch.sort_unstable();
        self.scratch.dedup();
        self.out.successors.items.extend(&self.scratch)?;
        self.out.successors.end()?;
        self.scratch.clear();
        for &member in members.iter().filter(|&&member| !self.graph.is_junction(member)) {
            self.out.members.items.extend(&[member])?;
        }
        self.out.members.end()?;
        fits(self.out.members.len() - 1)
    }
}

impl<'a> Visitor<'a> for Condenser<'a> {
    fn complete(
        &mut self,
        members: &[u32],
        _: &'a [u32],
        states: &States,
        meter: &mut Meter<'_>,
    ) -> Step<Option<u32>> {
        let mut has_cycle = false;
        for &member in members {
            let successors = self.graph.successors(member);
            self.out.charge.reserve(&mut self.scratch, successors.len() + 1)?;
            for &node in successors {
                match states.component(node) {
                    Some(vertex) => self.scratch.push(vertex as u32),
                    None if self.graph.successors(node).is_empty() => {
                        let vertex = self.sink(node)?;
                        self.scratch.push(vertex);
                    }
                    None => has_cycle = true,
                }
            }
            meter.tick(8 * successors.len())?;
        }
        self.scratch.extend(has_cycle.then_some(self.out.members.len() as u32));
        self.add(members).map(Some)
    }
}

impl Condensed {
    /// Condenses what the wanted rows of a closure reach, or else the rows of `start` before it.
    pub fn new(closure: Closure<'_>, start: Option<&Rows>, control: &Control) -> Step<Self> {
        let graph = Digraph::of(closure.step.rows, control)?;
        let matrices = [Some(closure.step.rows), closure.passed_on(), start].into_iter().flatten();
        let stripes = matrices
            .map(|rows| rows.extent().end.max((rows.columns.end as usize).div_ceil(STRIPE_ROWS)))
            .max();
        let out = Self {
            successors: Lists::new(control)?,
            members: Lists::new(control)?,
            first_start: u32::MAX,
            rows: Vec::new(),
            charge: control.empty_charge(),
        };
        let sinks = NodeMap::new(stripes.unwrap_or(0), control);
        let mut condenser = Condenser { graph, out, sinks, scratch: Vec::new() };
        let mut components = Components::new(graph, control);
        match start {
            Some(start) => condenser.add_start(start, &mut components, control)?,
            None => condenser.add_rows(closure, &mut components, control)?,
        }
        Ok(condenser.out)
    }
}
