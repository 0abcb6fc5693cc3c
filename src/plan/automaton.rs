//! The automaton that a search walks. A state stands for one vector of the matrix expression:
//! the nodes reached so far at that point of the path.

use smallvec::{SmallVec, smallvec};

use super::term::{Nodes, Term};
use crate::sort::CompactSort;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Move {
    /// Stay on the same nodes.
    Jump,
    /// Stay on the nodes that are among these.
    Filter(Nodes),
    /// Stay on the nodes that pass one of the plan's tests.
    Test(u32),
    /// Multiply by a matrix, transposed or not. The plan's operands are numbered first, and then
    /// the inputs of the search.
    Read(u32, bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub from: u32,
    pub to: u32,
    pub by: Move,
}

/// States are numbered so that only the edges which close a loop go backwards.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Automaton {
    /// Sorted by the state they leave.
    pub edges: Vec<Edge>,
    pub states: u32,
    pub start: u32,
    pub accept: u32,
}

/// Edges that have no target yet.
type Exits = SmallVec<[(u32, Move); 2]>;

impl Automaton {
    /// Builds the automaton of a product. A set operation or `Loops` cannot be walked, so it is read as a precomputed
    /// matrix, whose number `input` gives.
    pub fn new(factors: &[Term], input: &mut dyn FnMut(&Term) -> u32) -> Self {
        let mut automaton = Self { edges: Vec::with_capacity(8), states: 1, start: 0, accept: 0 };
        let exits = factors.iter().fold(jump_from(0), |exits, factor| automaton.add(factor, exits, input));
        automaton.accept = automaton.join(exits);
        automaton.edges.compact_sort_by_key(|edge| edge.from);
        automaton
    }

    /// The automaton that walks from the other end. State `s` becomes [`mirror(s)`](Self::mirror).
    pub fn reversed(&self) -> Self {
        let reverse = |edge: &Edge| {
            let by = if let Move::Read(matrix, transposed) = edge.by {
                Move::Read(matrix, !transposed)
            } else {
                edge.by.clone()
            };
            Edge { from: self.mirror(edge.to), to: self.mirror(edge.from), by }
        };
        let mut edges: Vec<_> = self.edges.iter().map(reverse).collect();
        edges.compact_sort_by_key(|edge| edge.from);
        Self { edges, states: self.states, start: self.mirror(self.accept), accept: self.mirror(self.start) }
    }

    pub fn mirror(&self, state: u32) -> u32 {
        self.states - 1 - state
    }

    pub fn leaving(&self, state: u32) -> &[Edge] {
        let from_state = &self.edges[self.edges.partition_point(|edge| edge.from < state)..];
        &from_state[..from_state.partition_point(|edge| edge.from == state)]
    }

    fn connect(&mut self, exits: Exits, to: u32) {
        self.edges.extend(exits.into_iter().map(|(from, by)| Edge { from, to, by }));
    }

    fn new_state(&mut self, exits: Exits) -> u32 {
        self.connect(exits, self.states);
        self.states += 1;
        self.states - 1
    }

    /// Gives a state where the exits meet. It may be an existing state, so the caller must add no edge into it.
    fn join(&mut self, exits: Exits) -> u32 {
        if let [(state, Move::Jump)] = exits[..] { state } else { self.new_state(exits) }
    }

    fn add(&mut self, term: &Term, entries: Exits, input: &mut dyn FnMut(&Term) -> u32) -> Exits {
        match term {
            Term::Nothing => Exits::new(),
            Term::Identity => entries,
            &Term::Operand(operand, transposed) => {
                smallvec![(self.join(entries), Move::Read(operand, transposed))]
            }
            Term::Diagonal(nodes) => smallvec![(self.join(entries), Move::Filter(nodes.clone()))],
            &Term::Test(test) => smallvec![(self.join(entries), Move::Test(test))],
            Term::Set(..) | Term::Loops(_) => smallvec![(self.join(entries), Move::Read(input(term), false))],
            Term::Sum(terms) => {
                let fork = self.join(entries);
                terms.iter().flat_map(|term| self.add(term, jump_from(fork), input)).collect()
            }
            Term::Product(terms) => terms.iter().fold(entries, |exits, term| self.add(term, exits, input)),
            Term::Star(step) => self.add_loop(step, entries, input),
            Term::Plus(step) if step.is_one_tested_step() => {
                let after_one = self.add(step, entries, input);
                self.add_loop(step, after_one, input)
            }
            Term::Plus(step) => {
                let head = self.new_state(entries);
                let exits = self.add(step, jump_from(head), input);
                let tail = self.join(exits);
                self.connect(jump_from(tail), head);
                jump_from(tail)
            }
            Term::Power(base, exponent) => match &**base {
                // `{,m}`: leave after any step, instead of carrying every node through all the rest.
                Term::Sum(terms) if terms.first() == Some(&Term::Identity) => {
                    let (step, mut exits, mut entries) =
                        (Term::Sum(terms[1..].to_vec()), Exits::new(), entries);
                    for _ in 0..*exponent {
                        let state = self.join(entries);
                        exits.push((state, Move::Jump));
                        entries = self.add(&step, jump_from(state), input);
                    }
                    exits.extend(entries);
                    exits
                }
                step => (0..*exponent).fold(entries, |exits, _| self.add(step, exits, input)),
            },
        }
    }

    fn add_loop(&mut self, step: &Term, entries: Exits, input: &mut dyn FnMut(&Term) -> u32) -> Exits {
        let hub = self.new_state(entries);
        let exits = self.add(step, jump_from(hub), input);
        self.connect(exits, hub);
        jump_from(hub)
    }
}

fn jump_from(state: u32) -> Exits {
    smallvec![(state, Move::Jump)]
}

/// About how many edges the automaton of a term has.
pub(super) fn size_of(term: &Term) -> u64 {
    match term {
        Term::Sum(terms) | Term::Product(terms) => terms.iter().map(size_of).fold(0, u64::saturating_add),
        Term::Plus(term) | Term::Star(term) | Term::Loops(term) => size_of(term),
        Term::Power(term, exponent) => size_of(term).saturating_mul((*exponent).into()),
        // The tests that keep avoided nodes off a path must not take it past a limit.
        Term::Identity | Term::Test(_) => 0,
        _ => 1,
    }
}
