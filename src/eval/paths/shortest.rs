//! Breadth-first search that remembers how it reached each node in each state.

use hashbrown::{HashMap, hash_map::Entry};

use crate::{
    control::{Charge, Control, Meter, Step},
    eval::search::Reader,
    matrix::k2::RowSink,
    plan::{Automaton, Move},
};

/// The first arrival at a node in a state.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub state: u32,
    pub node: u32,
    /// The arrival that this one came from; its own index for the first.
    pub from: usize,
    /// The matrix that was read on the way, and whether transposed; none for a jump.
    pub by: Option<(u32, bool)>,
}

struct Arrivals {
    list: Vec<Arrival>,
    index: HashMap<(u32, u32), usize>,
    charge: Charge,
}

impl Arrivals {
    fn add(&mut self, arrival: Arrival) -> Step {
        if self.list.len() == self.list.capacity() {
            // The table grows in step with the list, and takes about twice its entries' size.
            self.charge.add(2 * 17 * self.list.len())?;
            self.charge.reserve(&mut self.list, 1)?;
        }
        if let Entry::Vacant(entry) = self.index.entry((arrival.state, arrival.node)) {
            entry.insert(self.list.len());
            self.list.push(arrival);
        }
        Ok(())
    }
}

/// Turns the cells of one edge's read into arrivals.
struct Arriving<'a> {
    arrivals: &'a mut Arrivals,
    states: (u32, u32),
    by: (u32, bool),
    control: &'a Control,
}

impl RowSink for Arriving<'_> {
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        let (from, state, by) =
            (self.arrivals.index[&(self.states.0, rows[0])], self.states.1, Some(self.by));
        for columns in columns.chunks(1 << 12) {
            columns.iter().try_for_each(|&node| self.arrivals.add(Arrival { state, node, from, by }))?;
            if columns.len() == 1 << 12 {
                self.control.check()?;
            }
        }
        Ok(())
    }
}

pub(super) struct Shortest {
    pub automaton: Automaton,
    arrivals: Arrivals,
    /// The first arrival of the last level.
    level: usize,
    /// The length of the paths to the last level.
    pub length: u64,
    /// The last level by state and node, and the nodes of one state.
    sorted: Vec<(u32, u32)>,
    frontier: Vec<u32>,
}

impl Shortest {
    pub fn new(automaton: Automaton, source: u32, meter: &mut Meter<'_>) -> Step<Self> {
        let mut arrivals = Arrivals {
            list: Vec::new(),
            index: HashMap::with_capacity(48),
            charge: meter.control.empty_charge(),
        };
        arrivals.add(Arrival { state: automaton.start, node: source, from: 0, by: None })?;
        let mut search =
            Self { automaton, arrivals, level: 0, length: 0, sorted: Vec::new(), frontier: Vec::new() };
        search.follow_jumps(meter).map(|()| search)
    }

    /// The indexes of the last level's arrivals.
    pub fn level(&self) -> std::ops::Range<usize> {
        self.level..self.arrivals.list.len()
    }

    pub fn arrival(&self, index: usize) -> Arrival {
        self.arrivals.list[index]
    }

    pub fn find(&self, state: u32, node: u32) -> Option<usize> {
        self.arrivals.index.get(&(state, node)).copied()
    }

    /// The arrivals by an edge of the graph from `index` back to the source, each with the node it left.
    pub fn trail(&self, index: usize) -> impl Iterator<Item = (u32, (u32, bool), u32)> {
        let before = |&index: &usize| Some(self.arrival(index).from).filter(|&from| from != index);
        let arrivals = std::iter::successors(Some(index), before).map(|index| self.arrival(index));
        arrivals.filter_map(|arrival| Some((self.arrival(arrival.from).node, arrival.by?, arrival.node)))
    }

    /// About how many arrivals the next level would have.
    pub fn outlook(&self, reader: &Reader) -> u64 {
        let Some(last) = self.arrivals.list[self.level..].last() else { return 0 };
        let edges = self
            .automaton
            .leaving(self.arrival(self.level).state)
            .iter()
            .chain(self.automaton.leaving(last.state));
        let per_node = edges.map(|edge| reader.fan_out(&edge.by)).max().unwrap_or(0);
        per_node.saturating_mul(self.level().len() as u64).saturating_add(self.level as u64)
    }

    /// Adds the level that is one edge further.
    pub fn advance(&mut self, reader: &mut Reader, meter: &mut Meter<'_>) -> Step {
        self.sorted.clear();
        self.arrivals.charge.reserve(&mut self.sorted, self.arrivals.list.len() - self.level)?;
        self.sorted
            .extend(self.arrivals.list[self.level..].iter().map(|arrival| (arrival.state, arrival.node)));
        self.sorted.sort_unstable();
        (self.level, self.length) = (self.arrivals.list.len(), self.length + 1);
        for group in self.sorted.chunk_by(|a, b| a.0 == b.0) {
            self.frontier.clear();
            self.frontier.extend(group.iter().map(|&(_, node)| node));
            for edge in self.automaton.leaving(group[0].0) {
                let Move::Read(matrix, transposed) = edge.by else { continue };
                let (arrivals, control) = (&mut self.arrivals, meter.control);
                let mut sink =
                    Arriving { arrivals, states: (edge.from, edge.to), by: (matrix, transposed), control };
                reader.read((matrix, transposed), &self.frontier, &mut sink, meter)?;
            }
        }
        self.follow_jumps(meter)
    }

    fn follow_jumps(&mut self, meter: &mut Meter<'_>) -> Step {
        let mut from = self.level;
        while let Some(&Arrival { state, node, .. }) = self.arrivals.list.get(from) {
            for edge in self.automaton.leaving(state) {
                let passes = match &edge.by {
                    Move::Jump => true,
                    Move::Filter(allowed) => allowed.binary_search(&node).is_ok(),
                    Move::Read(..) => false,
                };
                if passes {
                    self.arrivals.add(Arrival { state: edge.to, node, from, by: None })?;
                }
                meter.tick(8)?;
            }
            from += 1;
        }
        Ok(())
    }
}
