//! An automaton in the form that a search walks. All the reads between two states are one *way*,
//! whose rows can be decoded together, so that a step over many labels is one lookup.

use std::ops::Range;

use smallvec::SmallVec;

use super::{
    automaton::{Automaton, Edge, Move},
    labels::Labels,
    term::Nodes,
};
use crate::index::Edges;

/// A way is compared with this many earlier ones, to be shared with an equal one.
const COMPARED_WAYS: usize = 32;

/// What a step reads. Labels are only named, so a search loads no tree that it does not need.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    Labels(Labels),
    Edges(Edges),
}

#[derive(Clone, Debug)]
pub(crate) struct Read {
    /// Its number in the automaton.
    operand: u32,
    pub source: Source,
    pub transposed: bool,
}

impl Read {
    pub fn new(operand: u32, source: Source, transposed: bool) -> Self {
        Self { operand, source, transposed }
    }
}

pub(crate) type Reads = SmallVec<[Read; 1]>;

pub(crate) enum Passage {
    Jump,
    Filter(Nodes),
    Test(u32),
    /// An index into the route's ways.
    Way(usize),
}

pub(crate) struct Leg {
    pub from: usize,
    pub to: usize,
    pub by: Passage,
}

pub(crate) struct Route {
    /// By the state they leave, each state's loop first.
    pub legs: Vec<Leg>,
    pub ways: Vec<Reads>,
    /// The first leg of each state, and then their number.
    first_legs: SmallVec<[u32; 6]>,
    pub start: usize,
    pub accept: usize,
}

impl Route {
    pub fn new(automaton: &Automaton, source_of: impl Fn(u32) -> Source) -> Self {
        let mut route = Self {
            legs: Vec::with_capacity(automaton.edges.len()),
            ways: Vec::new(),
            first_legs: SmallVec::new(),
            start: automaton.start as usize,
            accept: automaton.accept as usize,
        };
        let mut edges: SmallVec<[&Edge; 8]> = automaton.edges.iter().collect();
        let is_read = |edge: &Edge| matches!(edge.by, Move::Read(..));
        edges.sort_by_key(|edge| (edge.from, edge.to != edge.from, edge.to, is_read(edge)));
        for group in edges.chunk_by(|a, b| a.from == b.from && a.to == b.to && is_read(a) && is_read(b)) {
            let from = group[0].from as usize;
            let to = group[0].to as usize;
            let by = match &group[0].by {
                Move::Jump | Move::Filter(_) | Move::Test(_) if from == to => continue,
                Move::Jump => Passage::Jump,
                Move::Filter(nodes) => Passage::Filter(nodes.clone()),
                &Move::Test(test) => Passage::Test(test),
                Move::Read(..) => Passage::Way(route.way(group, &source_of)),
            };
            route.first_legs.resize(from + 1, route.legs.len() as u32);
            route.legs.push(Leg { from, to, by });
        }
        route.first_legs.resize(automaton.states as usize + 1, route.legs.len() as u32);
        route
    }

    fn way(&mut self, edges: &[&Edge], source_of: &impl Fn(u32) -> Source) -> usize {
        let is_same = |reads: &Reads| {
            let same = |(read, edge): (&Read, &&Edge)| edge.by == Move::Read(read.operand, read.transposed);
            reads.len() == edges.len() && reads.iter().zip(edges).all(same)
        };
        let first_compared = self.ways.len().saturating_sub(COMPARED_WAYS);
        if let Some(known) = (first_compared..self.ways.len()).find(|&way| is_same(&self.ways[way])) {
            return known;
        }
        let read = |edge: &&Edge| match edge.by {
            Move::Read(operand, transposed) => Some(Read::new(operand, source_of(operand), transposed)),
            _ => None,
        };
        self.ways.push(edges.iter().filter_map(read).collect());
        self.ways.len() - 1
    }

    pub fn states(&self) -> usize {
        self.first_legs.len() - 1
    }

    #[inline(always)]
    pub fn leaving(&self, state: usize) -> Range<usize> {
        self.first_legs[state] as usize..self.first_legs[state + 1] as usize
    }

    /// Tells whether a search may take the way of a leg again. Of a long route, that is assumed.
    pub fn repeats(&self, leg: usize) -> bool {
        let Leg { from, to, by: Passage::Way(way) } = self.legs[leg] else { return false };
        let brings_back = |(index, other): (usize, &Leg)| {
            let closes_loop_around = other.to <= other.from && other.to <= from && to <= other.from;
            closes_loop_around || (index > leg && matches!(other.by, Passage::Way(same) if same == way))
        };
        self.legs.len() > COMPARED_WAYS || self.legs.iter().enumerate().any(brings_back)
    }
}
