//! The prefixes of the paths that are being listed, as a tree, and the nodes or edges that each has used.
//!
//! An ambiguous expression matches one path in several ways, and an edge with several property rows may have several
//! times. So a prefix is a sequence of edges, with all the *positions* (state, cost and time) that walking them can end
//! in. Each path of the graph is then one prefix, however it matches.

use std::{fmt, ops::Range, str::FromStr};

use hashbrown::HashSet;

use super::{
    best_first::Rules,
    edges::Edges,
    places::{VACANT, next_number},
    product::Product,
    table::{DirectedLabel, Edge, Neighbour},
    visits::{Progress, Walked},
};
use crate::{
    control::{Charge, Control, Stoppable},
    error::{Error, Result},
};

/// What a path may repeat, as in GQL. It parses from, and displays as, its name in lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PathMode {
    /// No node twice.
    #[default]
    Acyclic,
    /// No node twice, except that the last may be the first.
    Simple,
    /// No edge twice, in either direction.
    Trail,
    /// Anything.
    Walk,
}

impl fmt::Display for PathMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Acyclic => "acyclic",
            Self::Simple => "simple",
            Self::Trail => "trail",
            Self::Walk => "walk",
        })
    }
}

impl FromStr for PathMode {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let mut modes = [Self::Acyclic, Self::Simple, Self::Trail, Self::Walk].into_iter();
        modes.find(|mode| mode.to_string().eq_ignore_ascii_case(name)).ok_or_else(|| {
            Error::Invalid(format!("there is no mode {name:?}; use acyclic, simple, trail or walk"))
        })
    }
}

/// A prefix has a larger number than its parent.
pub(super) type PrefixId = u32;

#[derive(Clone)]
pub(super) struct Prefix {
    parent: PrefixId,
    /// Its last node, and the edge to that.
    pub last: Neighbour,
    pub length: u32,
    pub origin: u32,
    positions: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Position {
    pub state: u32,
    pub progress: Progress,
}

pub(super) struct Prefixes {
    list: Vec<Prefix>,
    positions: Vec<Position>,
    /// Scratch: the edges that leave a prefix, and the states that jumps have led to.
    moves: Vec<(Neighbour, Position)>,
    jumped_to: HashSet<(u32, i64)>,
    charge: Charge,
}

impl Prefixes {
    pub fn new(control: &Control) -> Self {
        Self {
            list: Vec::new(),
            positions: Vec::new(),
            moves: Vec::new(),
            jumped_to: HashSet::new(),
            charge: control.empty_charge(),
        }
    }

    pub fn get(&self, id: PrefixId) -> &Prefix {
        &self.list[id as usize]
    }

    pub fn positions(&self, id: PrefixId) -> &[Position] {
        &self.positions[self.get(id).positions.clone()]
    }

    /// Forgets the prefixes after this one.
    pub fn truncate_after(&mut self, id: PrefixId) {
        self.positions.truncate(self.get(id).positions.end);
        self.list.truncate(id as usize + 1);
    }

    /// The edges of a prefix, from its end back to its start.
    pub fn backtrace(&self, id: PrefixId) -> impl Iterator<Item = Walked> {
        let parent = |prefix: &Prefix| self.list.get(prefix.parent as usize);
        std::iter::successors(Some(self.get(id)), move |prefix| parent(prefix))
            .filter_map(move |prefix| Some(Walked { from: parent(prefix)?.last.node, to: prefix.last }))
    }

    /// Adds the prefix of no edges.
    pub fn add_origin(&mut self, origin: u32, node: u32, product: &Product) -> Result<PrefixId> {
        let last = Neighbour { node, via: DirectedLabel::NONE };
        self.moves.clear();
        self.moves.push((last, Position { state: product.automaton.start, progress: Progress::START }));
        self.add(Prefix { parent: VACANT, last, length: 0, origin, positions: 0..0 }, 0..1, product)
    }

    /// Adds a child for each edge that leads on from a prefix and is wanted. The child by `latest` is added last.
    pub fn add_children(
        &mut self,
        id: PrefixId,
        latest: Option<Neighbour>,
        (product, rules): (&Product, Rules),
        edges: &mut Edges<'_>,
        is_wanted: impl Fn(Neighbour, u32) -> bool,
    ) -> Result<Range<PrefixId>> {
        let Prefix { last: Neighbour { node, .. }, length, origin, ref positions, .. } =
            self.list[id as usize];
        self.moves.clear();
        for position in &self.positions[positions.clone()] {
            for transition in product.transitions(position.state) {
                edges.load(transition.edges, std::iter::once(node))?;
                let row = edges.rows(transition.edges).of(node);
                self.charge.reserve(&mut self.moves, row.neighbours.len())?;
                for (neighbour, measure) in row.iter().filter(|&(to, _)| is_wanted(to, transition.to)) {
                    edges.values.check(node, neighbour, measure)?;
                    let progress = rules.after(position.progress, measure, product);
                    self.moves.extend(
                        progress.map(|progress| (neighbour, Position { state: transition.to, progress })),
                    );
                }
            }
        }
        self.moves.sort_unstable_by_key(|&(neighbour, Position { progress, .. })| {
            (Some(neighbour) == latest, neighbour, progress.cost.to_bits(), progress.time)
        });
        let first = next_number(&self.list)?;
        let mut start = 0;
        while let Some(&(last, _)) = self.moves.get(start) {
            let end = start + self.moves[start..].iter().take_while(|&&(other, _)| other == last).count();
            self.add(
                Prefix { parent: id, last, length: length + 1, origin, positions: 0..0 },
                start..end,
                product,
            )?;
            start = end;
        }
        Ok(first..self.list.len() as PrefixId)
    }

    /// Gives a prefix the positions of some moves, which are in order of cost, and of the jumps from those.
    fn add(&mut self, mut prefix: Prefix, moves: Range<usize>, product: &Product) -> Result<PrefixId> {
        let first = self.positions.len();
        let is_alone = moves.len() == 1 && !product.has_jumps();
        self.jumped_to.clear();
        for &(_, position) in &self.moves[moves] {
            let mut at = self.positions.len();
            let mut add = |positions: &mut Vec<Position>, state: u32| -> Stoppable {
                if is_alone || self.jumped_to.insert((state, position.progress.time)) {
                    self.charge.reserve(positions, 1)?;
                    positions.push(Position { state, ..position });
                }
                Ok(())
            };
            add(&mut self.positions, position.state)?;
            while let Some(&Position { state, .. }) = self.positions.get(at) {
                product.for_each_jump(state, prefix.last.node, |to| Ok(add(&mut self.positions, to)?))?;
                at += 1;
            }
        }
        prefix.positions = first..self.positions.len();
        let id = next_number(&self.list)?;
        self.charge.reserve(&mut self.list, 1)?;
        self.list.push(prefix);
        Ok(id)
    }
}

/// The nodes or edges of one prefix that the path mode forbids using again.
pub(super) struct Used {
    mode: PathMode,
    /// The prefix and its ancestors, from the origin on, each with what it has added to `set`.
    chain: Vec<(PrefixId, Edge)>,
    set: HashSet<Edge>,
    origin_node: u32,
}

impl Used {
    pub fn new(mode: PathMode) -> Self {
        Self { mode, chain: Vec::new(), set: HashSet::new(), origin_node: 0 }
    }

    /// The key in `set` for a step: its edge for a trail, and otherwise its node, encoded as an edge.
    #[inline]
    fn key(&self, from: u32, to: Neighbour) -> Edge {
        match self.mode {
            PathMode::Trail if to.via != DirectedLabel::NONE => to.edge_from(from),
            _ => Edge { subject: to.node, label: u32::MAX, object: to.node },
        }
    }

    /// Drops the prefixes after this one, whose numbers may be given out again.
    pub fn truncate_after(&mut self, id: PrefixId) {
        while let Some((_, key)) = self.chain.pop_if(|(last, _)| *last > id) {
            self.set.remove(&key);
        }
    }

    /// Switches to another prefix, in time proportional to the steps that the two do not share.
    pub fn move_to(&mut self, prefixes: &Prefixes, id: PrefixId) {
        if self.mode == PathMode::Walk {
            return;
        }
        let (mut added, mut shared) = (smallvec::SmallVec::<[PrefixId; 8]>::new(), id);
        while shared != VACANT
            && self.chain.get(prefixes.get(shared).length as usize).is_none_or(|&(known, _)| known != shared)
        {
            added.push(shared);
            shared = prefixes.get(shared).parent;
        }
        let kept = prefixes.get(id).length as usize + 1 - added.len();
        self.chain.drain(kept..).for_each(|(_, key)| _ = self.set.remove(&key));
        for &id in added.iter().rev() {
            let Prefix { parent, last, .. } = *prefixes.get(id);
            if parent == VACANT {
                self.origin_node = last.node;
            }
            let key =
                self.key(if parent == VACANT { last.node } else { prefixes.get(parent).last.node }, last);
            // A simple path may come back to its origin, which therefore stays out of the set.
            if !(self.mode == PathMode::Simple && last.node == self.origin_node) {
                self.set.insert(key);
            }
            self.chain.push((id, key));
        }
    }

    /// Tells whether a path that starts with the current prefix may take an edge.
    #[inline]
    pub fn allows(&self, from: u32, to: Neighbour) -> bool {
        match self.mode {
            PathMode::Walk => true,
            PathMode::Simple if from == self.origin_node && self.chain.len() > 1 => false,
            _ => !self.set.contains(&self.key(from, to)),
        }
    }
}
