//! The pairs of node and automaton state that a search has reached, and how it reached them.

use hashbrown::HashMap;

use crate::control::{Charge, Control, Step, Stop};

/// A state's arrivals are hashed until they are one in this many of the graph's nodes. A table with
/// a place for each node then takes about as much memory, and is several times faster.
const DENSE_SHARE: usize = 8;

/// What an entry of a hash table takes, with the room that the table keeps free.
const HASHED_BYTES: usize = 20;

/// The number of an arrival. They are numbered in the order they come, so a level is a range.
pub(super) type ArrivalId = u32;

/// An edge of the graph, as the search walked it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hop {
    pub label: u32,
    pub inverse: bool,
}

/// A way to an arrival.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub from: ArrivalId,
    /// None for a move of the automaton alone.
    pub hop: Option<Hop>,
}

/// A node in a state, with the first way there. That of the search's source leads to itself.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub state: u32,
    pub node: u32,
    pub link: Link,
}

/// Which of the shortest ways to an arrival are remembered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ways {
    First,
    All,
}

/// The arrivals of one state, by node.
enum Places {
    Hashed(HashMap<u32, ArrivalId>),
    /// One more than the arrival, so that the table starts as zeros.
    Dense(Vec<u32>),
}

/// A way to an arrival besides its first, in a list of them.
struct Further {
    link: Link,
    next: Option<u32>,
}

pub(super) struct Arrivals {
    list: Vec<Arrival>,
    by_state: Vec<Places>,
    node_count: usize,
    ways: Ways,
    /// For each arrival, the head of its list in `further`. Empty for [`Ways::First`].
    heads: Vec<Option<u32>>,
    further: Vec<Further>,
    /// The first arrival of the last level. Only those from here on can still be reached as soon.
    pub level_start: ArrivalId,
    charge: Charge,
}

impl Arrivals {
    pub fn new(states: u32, node_count: u32, ways: Ways, control: &Control) -> Step<Self> {
        let charge = control.charge(states as usize * size_of::<Places>())?;
        Ok(Self {
            list: Vec::new(),
            by_state: (0..states).map(|_| Places::Hashed(HashMap::new())).collect(),
            node_count: node_count as usize,
            ways,
            heads: Vec::new(),
            further: Vec::new(),
            level_start: 0,
            charge,
        })
    }

    pub fn len(&self) -> ArrivalId {
        self.list.len() as ArrivalId
    }

    pub fn get(&self, id: ArrivalId) -> Arrival {
        self.list[id as usize]
    }

    #[inline]
    pub fn find(&self, state: u32, node: u32) -> Option<ArrivalId> {
        match &self.by_state[state as usize] {
            Places::Hashed(places) => places.get(&node).copied(),
            Places::Dense(places) => places[node as usize].checked_sub(1),
        }
    }

    /// The remembered ways to an arrival, each as short as any.
    pub fn links(&self, id: ArrivalId) -> impl Iterator<Item = Link> {
        let entry = |at: Option<u32>| at.map(|at| &self.further[at as usize]);
        let head = entry(self.heads.get(id as usize).copied().flatten());
        let further = std::iter::successors(head, move |further| entry(further.next));
        std::iter::once(self.get(id).link).chain(further.map(|further| further.link))
    }

    #[inline]
    pub fn add(&mut self, arrival: Arrival) -> Step {
        match self.find(arrival.state, arrival.node) {
            None => self.add_new(arrival),
            Some(known) if self.ways == Ways::All && known >= self.level_start => {
                let at = next_number(&self.further)?;
                self.charge.reserve(&mut self.further, 1)?;
                self.further
                    .push(Further { link: arrival.link, next: self.heads[known as usize].replace(at) });
                Ok(())
            }
            Some(_) => Ok(()),
        }
    }

    fn add_new(&mut self, arrival: Arrival) -> Step {
        let id = next_number(&self.list)?;
        self.charge.reserve(&mut self.list, 1)?;
        self.list.push(arrival);
        if self.ways == Ways::All {
            self.charge.reserve(&mut self.heads, 1)?;
            self.heads.push(None);
        }
        let places = &mut self.by_state[arrival.state as usize];
        if let Places::Hashed(hashed) = places
            && hashed.len() == hashed.capacity()
        {
            if hashed.len() < self.node_count / DENSE_SHARE {
                self.charge.add(hashed.len().max(4) * HASHED_BYTES)?;
            } else {
                self.charge.add(self.node_count * size_of::<u32>())?;
                let mut dense = vec![0; self.node_count];
                hashed.iter().for_each(|(&node, &id)| dense[node as usize] = id + 1);
                *places = Places::Dense(dense);
            }
        }
        match places {
            Places::Hashed(places) => _ = places.insert(arrival.node, id),
            Places::Dense(places) => places[arrival.node as usize] = id + 1,
        }
        Ok(())
    }
}

/// The number of the next item of a list.
fn next_number<T>(list: &[T]) -> Step<u32> {
    let number = u32::try_from(list.len()).ok().filter(|&number| number < u32::MAX);
    number.ok_or(Stop::Limit("a search for paths holds at most 4,294,967,295 nodes and edges; ask for less"))
}
