//! Walking an automaton from one node, or from two towards each other.

use std::{cell::OnceCell, collections::BinaryHeap};

use super::{Reader, node_set::NodeSet};
use crate::{
    control::{Charge, Control, Meter, Step},
    eval::values::value::Line,
    matrix::rows::{Buffer, sort_distinct},
    plan::{Automaton, Move},
};

/// What a step costs besides its rows and cells, in cells.
const STEP_COST: u64 = 16;

struct State {
    reached: NodeSet,
    /// How many of the nodes reached have been moved on from.
    expanded: usize,
}

/// One search in one direction.
struct Walk<'a> {
    automaton: &'a Automaton,
    states: Vec<State>,
    /// The states that have a frontier, by priority.
    waiting: BinaryHeap<u32>,
    /// Whether to rush for the accepting state, rather than finish each loop so that the step
    /// after it gets all its rows at once.
    eager: bool,
    work: u64,
}

impl<'a> Walk<'a> {
    fn new(automaton: &'a Automaton, source: u32, eager: bool, height: u32, control: &Control) -> Step<Self> {
        let states = (0..automaton.states)
            .map(|_| State { reached: NodeSet::new(height, control), expanded: 0 })
            .collect();
        let mut walk = Self { automaton, states, waiting: BinaryHeap::new(), eager, work: 0 };
        walk.states[automaton.start as usize].reached.insert_all(&[source])?;
        walk.waiting.push(walk.priority(automaton.start));
        Ok(walk)
    }

    /// Maps a state to its priority, and back.
    fn priority(&self, state: u32) -> u32 {
        if self.eager { state } else { !state }
    }

    fn accepted(&mut self) -> &mut NodeSet {
        &mut self.states[self.automaton.accept as usize].reached
    }

    /// The work so far, and about what the next step would add; `None` if there is no next step.
    fn outlook(&self, reader: &Reader) -> Option<u64> {
        let from = self.priority(*self.waiting.peek()?);
        let State { reached, expanded } = &self.states[from as usize];
        let per_node: u64 = self.automaton.leaving(from).iter().map(|edge| reader.fan_out(&edge.by)).sum();
        Some(self.work.saturating_add(per_node.saturating_mul((reached.nodes().len() - expanded) as u64)))
    }

    /// Moves the next frontier along every edge of its state. Stops early, returning true, if
    /// `found` says so of the nodes newly reached in some state.
    fn step(&mut self, tools: &mut Tools<'_>, found: impl Fn(u32, &[u32]) -> bool) -> Step<bool> {
        let Some(from) = self.waiting.pop().map(|priority| self.priority(priority)) else { return Ok(false) };
        let (edges, State { reached, expanded }) =
            (self.automaton.leaving(from), &mut self.states[from as usize]);
        let first_fresh = std::mem::replace(expanded, reached.nodes().len());
        let fresh = &reached.nodes()[first_fresh..];
        if edges.is_empty() {
            return Ok(false);
        }
        tools.frontier.set_len(0);
        tools.frontier.extend(fresh)?;
        if fresh.len() > 1 && edges.iter().any(|edge| matches!(edge.by, Move::Read(..))) {
            sort_distinct(tools.frontier.as_mut_slice(), tools.meter.control)?;
        }
        let frontier = tools.frontier.as_slice();
        for edge in edges {
            let priority = self.priority(edge.to);
            let State { reached, expanded } = &mut self.states[edge.to as usize];
            let before = reached.nodes().len();
            match &edge.by {
                Move::Jump => reached.insert_all(frontier)?,
                Move::Filter(allowed) => {
                    frontier
                        .iter()
                        .filter(|node| allowed.binary_search(node).is_ok())
                        .try_for_each(|&node| reached.insert_all(&[node]))?;
                }
                &Move::Read(matrix, transposed) => {
                    tools.reader.read((matrix, transposed), frontier, reached, &mut tools.meter)?
                }
            }
            let added = &reached.nodes()[before..];
            self.work += STEP_COST + (frontier.len() + added.len()) as u64;
            tools.meter.tick(STEP_COST as usize + frontier.len())?;
            if !added.is_empty() && before == *expanded {
                self.waiting.push(priority);
            }
            if found(edge.to, added) {
                return Ok(true);
            }
            if tools.reader.wish.is_some() {
                // The step is made again later. What it has reached already does no harm.
                self.states[from as usize].expanded = first_fresh;
                self.waiting.push(self.priority(from));
                break;
            }
        }
        Ok(false)
    }
}

/// A search for all that one node reaches, which stops when its reader has a wish.
pub(super) struct Pausable {
    pub reader: Reader,
    states: Vec<State>,
    waiting: BinaryHeap<u32>,
    _charge: Charge,
}

impl Pausable {
    pub fn new(mut reader: Reader, automaton: &Automaton, source: u32, control: &Control) -> Step<Self> {
        let _charge = control.charge(size_of::<State>() * automaton.states as usize)?;
        let Walk { states, waiting, .. } = Walk::new(automaton, source, false, reader.height, control)?;
        reader.may_wish = true;
        Ok(Self { reader, states, waiting, _charge })
    }

    /// Goes on to the end, or to the next wish.
    pub fn advance(self, automaton: &Automaton, control: &Control) -> Step<Self> {
        let Self { reader, states, waiting, _charge } = self;
        let mut walk = Walk { automaton, states, waiting, eager: false, work: 0 };
        let mut tools = Tools { reader, frontier: Buffer::scratch(control), meter: control.meter() };
        while !walk.waiting.is_empty() && tools.reader.wish.is_none() {
            walk.step(&mut tools, |_, _| false)?;
        }
        Ok(Self { reader: tools.reader, states: walk.states, waiting: walk.waiting, _charge })
    }

    pub fn take_line(&mut self, automaton: &Automaton, source: u32) -> Line {
        let (nodes, _charge) = self.states[automaton.accept as usize].reached.take_nodes();
        Line { source, nodes, _charge }
    }
}

/// What all walks of a searcher use in turn.
struct Tools<'a> {
    reader: Reader,
    frontier: Buffer,
    meter: Meter<'a>,
}

/// Runs searches one after another. Stripes decoded for one serve the next.
pub(super) struct Searcher<'a> {
    tools: Tools<'a>,
    automaton: &'a Automaton,
    reversed: OnceCell<Automaton>,
    height: u32,
    /// The work of all searches so far, in cells.
    pub work: u64,
}

impl<'a> Searcher<'a> {
    pub fn new(reader: Reader, automaton: &'a Automaton, control: &'a Control) -> Self {
        let height = reader.height;
        let tools = Tools { reader, frontier: Buffer::scratch(control), meter: control.meter() };
        Self { tools, automaton, reversed: OnceCell::new(), height, work: 0 }
    }

    /// The nodes that `source` reaches: only `target` if one is given, and not many more than `limit`.
    pub fn line(&mut self, source: u32, target: Option<u32>, limit: Option<u64>) -> Step<Line> {
        let control = self.tools.meter.control;
        let _states = control.charge(2 * size_of::<State>() * self.automaton.states as usize)?;
        self.tools.meter.tick(8 * self.automaton.states as usize)?;
        let mut walk =
            Walk::new(self.automaton, source, limit.is_some() && target.is_none(), self.height, control)?;
        let (nodes, charge) = match target {
            Some(target) => (
                self.meets(&mut walk, target)?.then_some(target).into_iter().collect(),
                control.empty_charge(),
            ),
            None => {
                while !walk.waiting.is_empty()
                    && limit.is_none_or(|limit| (walk.accepted().nodes().len() as u64) < limit)
                {
                    walk.step(&mut self.tools, |_, _| false)?;
                }
                walk.accepted().take_nodes()
            }
        };
        self.work += walk.work + u64::from(self.automaton.states);
        Ok(Line { source, nodes, _charge: charge })
    }

    /// Advances whichever end is cheaper, until the two meet or one has nowhere to go.
    fn meets(&mut self, forward: &mut Walk<'_>, target: u32) -> Step<bool> {
        let reversed = self.reversed.get_or_init(|| self.automaton.reversed());
        let mut backward = Walk::new(reversed, target, false, self.height, self.tools.meter.control)?;
        let has_any = |other: &Walk<'_>, state: u32, nodes: &[u32]| {
            let reached = &other.states[reversed.mirror(state) as usize].reached;
            !reached.nodes().is_empty() && nodes.iter().any(|&node| reached.contains(node))
        };
        let mut met = has_any(forward, reversed.start, &[target]);
        while !met
            && let (Some(ahead), Some(behind)) =
                (forward.outlook(&self.tools.reader), backward.outlook(&self.tools.reader))
        {
            met = match ahead <= behind {
                true => forward.step(&mut self.tools, |state, nodes| has_any(&backward, state, nodes))?,
                false => backward.step(&mut self.tools, |state, nodes| has_any(forward, state, nodes))?,
            };
        }
        self.work += backward.work;
        Ok(met)
    }
}
