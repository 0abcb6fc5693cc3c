//! Shortest paths by the meaning of each operator, on sets of whole walks. It has no automaton.

use std::collections::{BTreeMap, BTreeSet};

use crate::oracle::Path;

/// Past this many walks to one node, a case is given up.
const MOST_WALKS: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hop {
    pub label: u8,
    pub inverse: bool,
    pub to: u32,
}

pub type Walk = Vec<Hop>;

/// For each node, the shortest walks to it.
pub type Walks = BTreeMap<u32, BTreeSet<Walk>>;

pub struct Naive {
    hops: BTreeMap<u32, BTreeSet<Hop>>,
}

impl Naive {
    pub fn new(edges: impl IntoIterator<Item = (u32, u8, u32)>) -> Self {
        let mut hops = BTreeMap::<_, BTreeSet<_>>::new();
        for (subject, label, object) in edges {
            hops.entry(subject).or_default().insert(Hop { label, inverse: false, to: object });
            hops.entry(object).or_default().insert(Hop { label, inverse: true, to: subject });
        }
        Self { hops }
    }

    /// None if there are too many.
    pub fn shortest(&self, source: u32, path: &Path) -> Option<Walks> {
        self.follow(&[(source, [Walk::new()].into())].into(), path, false)
    }

    fn follow(&self, from: &Walks, path: &Path, backwards: bool) -> Option<Walks> {
        match path {
            Path::Empty => Some(from.clone()),
            Path::Label(wanted) => self.step(from, |hop| hop.label == *wanted && hop.inverse == backwards),
            Path::Negated(members) => {
                self.step(from, |hop| Path::negation_allows(members, hop.label, hop.inverse != backwards))
            }
            Path::Inverse(path) => self.follow(from, path, !backwards),
            Path::Sequence(a, b) => {
                let (first, second) = if backwards { (b, a) } else { (a, b) };
                self.follow(&self.follow(from, first, backwards)?, second, backwards)
            }
            Path::Alternative(a, b) => {
                union(self.follow(from, a, backwards)?, self.follow(from, b, backwards)?)
            }
            Path::Repeat(path, least, most) => {
                let mut walks =
                    (0..*least).try_fold(from.clone(), |walks, _| self.follow(&walks, path, backwards))?;
                for _ in *least..most.unwrap_or(u32::MAX) {
                    let more = union(walks.clone(), self.follow(&walks, path, backwards)?)?;
                    if std::mem::replace(&mut walks, more) == walks {
                        break;
                    }
                }
                Some(walks)
            }
        }
    }

    fn step(&self, from: &Walks, allows: impl Fn(&Hop) -> bool) -> Option<Walks> {
        let mut reached = Walks::new();
        for (node, walks) in from {
            for hop in self.hops.get(node).into_iter().flatten().filter(|hop| allows(hop)) {
                let longer = walks.iter().map(|walk| [&walk[..], &[*hop]].concat()).collect();
                reached = union(reached, [(hop.to, longer)].into())?;
            }
        }
        Some(reached)
    }
}

fn union(mut all: Walks, more: Walks) -> Option<Walks> {
    for (node, walks) in more {
        let known = all.entry(node).or_default();
        known.extend(walks);
        let shortest = known.iter().map(Vec::len).min();
        known.retain(|walk| Some(walk.len()) == shortest);
        if known.len() > MOST_WALKS {
            return None;
        }
    }
    Some(all)
}
