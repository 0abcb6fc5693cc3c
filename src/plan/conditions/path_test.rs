//! Whether a path leads anywhere from a node: the non-empty rows of its matrix, asked for a few at a time.
//!
//! A *place* is a node of the product graph: a graph node paired with a state of the path's automaton. A call of
//! `settle` explores every place that its nodes lead to and that has no verdict yet, and then propagates acceptance
//! backwards along the links that it followed. Every explored place gets a verdict, so all calls together read each
//! edge once for each state.

use std::sync::OnceLock;

use hashbrown::HashMap;

use crate::{
    control::{Charge, Meter, Stoppable},
    error::Result,
    index::{Edges, RowCursor, Verdicts},
    matrix::EachCell,
    plan::automaton::{Automaton, Move},
};

/// The bytes that an explored place takes, in the hash table and in the lists beside it.
const PLACE_BYTES: usize = 48;

/// Keeps the nodes that pass the test with the given number.
pub(super) type Retain<'a> = &'a dyn Fn(u32, &mut Vec<u32>, &mut Meter<'_>) -> Result<()>;

pub(super) struct PathTest {
    automaton: Automaton,
    operands: Vec<Edges>,
    nodes: u32,
    /// For each state, whether a node there leads to the accepting one.
    verdicts: Vec<OnceLock<Verdicts>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    state: u32,
    node: u32,
}

/// The places that one call of `settle` explores, numbered as they are met.
struct Exploration<'a> {
    reach: &'a PathTest,
    numbers: HashMap<Place, u32>,
    /// By state: the nodes whose moves have not been taken yet.
    waiting: Vec<Vec<u32>>,
    /// The numbers of a place and of one that leads to it.
    links: Vec<[u32; 2]>,
    /// The numbers of places that are known to succeed.
    successes: Vec<u32>,
    charge: Charge,
}

impl PathTest {
    pub fn new(automaton: Automaton, operands: Vec<Edges>, nodes: u32) -> Self {
        Self {
            verdicts: (0..automaton.states).map(|_| OnceLock::new()).collect(),
            automaton,
            operands,
            nodes,
        }
    }

    fn verdict(&self, Place { state, node }: Place) -> Option<bool> {
        if state == self.automaton.accept {
            return Some(true);
        }
        self.verdicts[state as usize].get()?.get(node.into())
    }

    /// Tells whether the path leads anywhere from a node that has been [`settle`](Self::settle)d.
    pub fn passes(&self, node: u32) -> bool {
        self.verdict(Place { state: self.automaton.start, node }) == Some(true)
    }

    pub fn settle(
        &self,
        nodes: impl Iterator<Item = u32>,
        retain: Retain<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let places = nodes.map(|node| Place { state: self.automaton.start, node });
        let mut unknown = places.filter(|&place| self.verdict(place).is_none()).peekable();
        if unknown.peek().is_none() {
            return Ok(());
        }
        let mut exploration = Exploration {
            reach: self,
            numbers: HashMap::new(),
            waiting: vec![Vec::new(); self.verdicts.len()],
            links: Vec::new(),
            successes: Vec::new(),
            charge: meter.control.empty_charge(),
        };
        unknown.try_for_each(|place| exploration.number(place).map(drop))?;
        exploration.explore(retain, meter)?;
        exploration.conclude();
        Ok(())
    }
}

impl Exploration<'_> {
    fn number(&mut self, place: Place) -> Stoppable<u32> {
        let next = self.numbers.len() as u32;
        let number = *self.numbers.entry(place).or_insert(next);
        if number == next {
            self.charge.add(PLACE_BYTES)?;
            self.waiting[place.state as usize].push(place.node);
        }
        Ok(number)
    }

    fn link(&mut self, from: Place, to: Place) -> Stoppable {
        let verdict = self.reach.verdict(to);
        if verdict == Some(false) {
            return Ok(());
        }
        let from = self.number(from)?;
        if verdict.is_none() {
            let to = self.number(to)?;
            self.charge.reserve(&mut self.links, 1)?;
            self.links.push([to, from]);
        } else if self.successes.last() != Some(&from) {
            self.charge.reserve(&mut self.successes, 1)?;
            self.successes.push(from);
        }
        Ok(())
    }

    fn explore(&mut self, retain: Retain<'_>, meter: &mut Meter<'_>) -> Result<()> {
        let reach = self.reach;
        let mut cursor = RowCursor::default();
        while let Some(state) = self.waiting.iter().position(|nodes| !nodes.is_empty()) {
            let mut nodes = std::mem::take(&mut self.waiting[state]);
            nodes.sort_unstable();
            for edge in reach.automaton.leaving(state as u32) {
                meter.tick(self.waiting.len() + 16 * nodes.len())?;
                let mut link = |from, to| {
                    self.link(Place { state: edge.from, node: from }, Place { state: edge.to, node: to })
                };
                let mut staying = Vec::new();
                match &edge.by {
                    &Move::Read(operand, transposed) => {
                        let mut edges = reach.operands[operand as usize].clone().transposed_if(transposed);
                        edges.read(&nodes, &mut cursor, &mut EachCell(&mut link), meter)?;
                    }
                    Move::Jump => staying.clone_from(&nodes),
                    Move::Filter(allowed) => {
                        staying.extend(nodes.iter().filter(|node| allowed.binary_search(node).is_ok()))
                    }
                    &Move::Test(test) => {
                        staying.clone_from(&nodes);
                        retain(test, &mut staying, meter)?;
                    }
                }
                staying.into_iter().try_for_each(|node| link(node, node))?;
            }
        }
        Ok(())
    }

    fn conclude(mut self) {
        self.links.sort_unstable();
        let mut succeeds = vec![false; self.numbers.len()];
        while let Some(place) = self.successes.pop() {
            if !std::mem::replace(&mut succeeds[place as usize], true) {
                let links = &self.links[self.links.partition_point(|&[to, _]| to < place)..];
                self.successes
                    .extend(links.iter().take_while(|&&[to, _]| to == place).map(|&[_, from]| from));
            }
        }
        for (Place { state, node }, number) in self.numbers {
            let verdicts =
                self.reach.verdicts[state as usize].get_or_init(|| Verdicts::new(self.reach.nodes.into()));
            verdicts.set(node.into(), succeeds[number as usize]);
        }
    }
}
