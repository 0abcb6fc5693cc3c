//! An automaton in the form that a search walks. All the reads between two states are one *transition*.
//! Their rows, its *adjacency*, can be decoded together, so that a step over many labels is one lookup.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::{
    automaton::{Automaton, Edge, Move},
    labels::Labels,
    term::Nodes,
};
use crate::{index::Edges, sort::CompactSort};

/// An adjacency is compared with this many earlier ones, to be shared with an equal one.
const COMPARED_ADJACENCIES: usize = 32;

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

pub(crate) enum Action {
    Jump,
    Filter(Nodes),
    /// A test on nodes. If it is the only way into its target state, no node can arrive there twice.
    Test {
        test: u32,
        is_only_entry: bool,
    },
    /// An index into the route's adjacencies.
    Read(usize),
}

pub(crate) struct Transition {
    pub from: usize,
    pub to: usize,
    pub by: Action,
}

pub(crate) struct Route {
    /// Sorted by the state they leave, with each state's self-loop first.
    pub transitions: Vec<Transition>,
    pub adjacencies: Vec<Reads>,
    /// The index of each state's first transition, followed by the number of transitions.
    first_transitions: SmallVec<[u32; 6]>,
    pub start: usize,
    pub accept: usize,
}

impl Route {
    pub fn new(automaton: &Automaton, source_of: impl Fn(u32) -> Source) -> Self {
        let mut route = Self {
            transitions: Vec::with_capacity(automaton.edges.len()),
            adjacencies: Vec::new(),
            first_transitions: SmallVec::new(),
            start: automaton.start as usize,
            accept: automaton.accept as usize,
        };
        let mut edges: SmallVec<[&Edge; 8]> = automaton.edges.iter().collect();
        let is_read = |edge: &Edge| matches!(edge.by, Move::Read(..));
        edges.compact_sort_by_key(|edge| (edge.from, edge.to != edge.from, edge.to, is_read(edge)));
        for group in edges.chunk_by(|a, b| a.from == b.from && a.to == b.to && is_read(a) && is_read(b)) {
            let from = group[0].from as usize;
            let to = group[0].to as usize;
            let by = match &group[0].by {
                Move::Jump | Move::Filter(_) | Move::Test(_) if from == to => continue,
                Move::Jump => Action::Jump,
                Move::Filter(nodes) => Action::Filter(nodes.clone()),
                &Move::Test(test) => Action::Test { test, is_only_entry: false },
                Move::Read(..) => Action::Read(route.adjacency(group, &source_of)),
            };
            route.first_transitions.resize(from + 1, route.transitions.len() as u32);
            route.transitions.push(Transition { from, to, by });
        }
        route.first_transitions.resize(automaton.states as usize + 1, route.transitions.len() as u32);
        if route.transitions.iter().any(|transition| matches!(transition.by, Action::Test { .. })) {
            route.find_only_entries();
        }
        route
    }

    fn find_only_entries(&mut self) {
        let mut entries: SmallVec<[u32; 16]> = smallvec![0; self.states()];
        entries[self.start] = 1;
        self.transitions.iter().for_each(|transition| entries[transition.to] += 1);
        for Transition { to, by, .. } in &mut self.transitions {
            if let Action::Test { is_only_entry, .. } = by {
                *is_only_entry = entries[*to] == 1;
            }
        }
    }

    fn adjacency(&mut self, edges: &[&Edge], source_of: &impl Fn(u32) -> Source) -> usize {
        let is_same = |reads: &Reads| {
            let same = |(read, edge): (&Read, &&Edge)| edge.by == Move::Read(read.operand, read.transposed);
            reads.len() == edges.len() && reads.iter().zip(edges).all(same)
        };
        let first_compared = self.adjacencies.len().saturating_sub(COMPARED_ADJACENCIES);
        if let Some(known) =
            (first_compared..self.adjacencies.len()).find(|&adjacency| is_same(&self.adjacencies[adjacency]))
        {
            return known;
        }
        let read = |edge: &&Edge| match edge.by {
            Move::Read(operand, transposed) => Some(Read::new(operand, source_of(operand), transposed)),
            _ => None,
        };
        self.adjacencies.push(edges.iter().filter_map(read).collect());
        self.adjacencies.len() - 1
    }

    pub fn states(&self) -> usize {
        self.first_transitions.len() - 1
    }

    #[inline(always)]
    pub fn leaving(&self, state: usize) -> Range<usize> {
        self.first_transitions[state] as usize..self.first_transitions[state + 1] as usize
    }

    /// Tells whether a search may read the adjacency of a transition again. For a long route, it assumes so.
    pub fn repeats(&self, transition: usize) -> bool {
        let Transition { from, to, by: Action::Read(adjacency) } = self.transitions[transition] else {
            return false;
        };
        let brings_back = |(index, other): (usize, &Transition)| {
            let closes_loop_around = other.to <= other.from && other.to <= from && to <= other.from;
            closes_loop_around
                || (index > transition && matches!(other.by, Action::Read(same) if same == adjacency))
        };
        self.transitions.len() > COMPARED_ADJACENCIES || self.transitions.iter().enumerate().any(brings_back)
    }
}
