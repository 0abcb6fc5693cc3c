//! Renumbering the columns of a deep closure, so that each row is a few runs.
//!
//! A depth-first walk gives columns their positions as it leaves each vertex, so all that it found
//! below one is a single run. It takes the longest paths first: a chain then has one run a row, and
//! a history one more for each branch that is open. These runs are the full blocks that the closure
//! would have as a k²-tree in this order.

use std::cmp::Reverse;

use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Buffer, Closure, Factor, Rows, STRIPE_ROWS,
    condense::{Condensed, Lists},
    node_map::NodeMap,
};
use crate::control::{Charge, Control, Meter, Step};

const UNSEEN: u32 = u32::MAX;

/// A range of positions: its start, and its end.
pub(super) type Span = [u32; 2];

/// Sorts spans, and joins those that touch.
pub(super) fn coalesce(spans: &mut Vec<Span>) {
    spans.sort_unstable_by_key(|&[start, _]| start);
    spans.dedup_by(|[start, end], [_, earlier_end]| {
        let touches = start <= earlier_end;
        if touches {
            *earlier_end = (*end).max(*earlier_end);
        }
        touches
    });
}

/// A [`Condensed`] graph, with its vertices and its columns in the order of the walk.
pub(crate) struct Numbered {
    pub(super) successors: Lists,
    /// The spans of what a path gains by getting to each vertex.
    gains: Lists,
    pub(super) first_start: u32,
    /// Whether a vertex's row has its own gains.
    pub(super) is_reflexive: bool,
    /// The column at each position.
    pub(super) columns: Buffer,
    /// For each vertex, how many positions there are up to its own.
    pub(super) positions_by: Buffer,
    /// The rows of the result, ascending, each with its vertex.
    pub(super) rows: Vec<(u32, u32)>,
    /// How many of those each vertex has.
    pub(super) row_counts: Vec<u32>,
    _charge: Charge,
}

/// Gives positions to columns.
struct Positions<'a> {
    then: Option<Factor<'a>>,
    /// One more than each column's.
    of_column: NodeMap,
    of_shared: HashMap<usize, Vec<Span>>,
    columns: Buffer,
    meter: Meter<'a>,
}

impl Positions<'_> {
    fn append(&mut self, columns: &[u32], spans: &mut Vec<Span>) -> Step {
        for &column in columns {
            if self.of_column.get(column) == 0 {
                self.columns.extend(&[column])?;
                self.of_column.set(column, self.columns.len() as u32)?;
            }
            let end = self.of_column.get(column);
            match spans.last_mut() {
                Some([_, last_end]) if *last_end == end - 1 => *last_end = end,
                _ => spans.push([end - 1, end]),
            }
        }
        self.meter.tick(4 * columns.len() + 4)
    }

    /// Sets `spans` to the gains of a vertex with these members.
    fn gains(&mut self, members: &[u32], spans: &mut Vec<Span>) -> Step {
        spans.clear();
        if self.then.is_none_or(|then| then.identity) {
            self.append(members, spans)?;
        }
        for row in
            self.then.into_iter().flat_map(|then| members.iter().map(move |&member| then.rows.row(member)))
        {
            self.append(row.own, spans)?;
            let Some(shared) = row.shared else { continue };
            if let Entry::Occupied(known) = self.of_shared.entry(shared.address()) {
                spans.extend_from_slice(known.get());
                continue;
            }
            let mut of_shared = Vec::new();
            self.append(shared.columns(), &mut of_shared)?;
            coalesce(&mut of_shared);
            spans.extend_from_slice(&of_shared);
            self.of_shared.insert(shared.address(), of_shared);
        }
        coalesce(spans);
        Ok(())
    }
}

/// The vertices in the order that the walk leaves them. It sorts each one's successors.
fn walk(graph: &mut Condensed, meter: &mut Meter<'_>) -> Step<Vec<u32>> {
    let vertices = graph.members.len() as u32;
    let walked = vertices.min(graph.first_start);
    let mut depths = vec![0u32; walked as usize];
    let mut is_root = vec![true; walked as usize];
    for vertex in 0..walked {
        let successors = graph.successors.get_mut(vertex);
        successors.sort_unstable_by_key(|&next| Reverse(depths[next as usize]));
        depths[vertex as usize] = successors.first().map_or(0, |&deepest| depths[deepest as usize] + 1);
        successors.iter().filter(|&&next| next != vertex).for_each(|&next| is_root[next as usize] = false);
        meter.tick(4 * successors.len() + 1)?;
    }
    let mut roots: Vec<u32> = (0..walked).filter(|&vertex| is_root[vertex as usize]).collect();
    roots.sort_by_key(|&root| Reverse(depths[root as usize]));
    // From here on, how many of its successors each vertex has tried.
    let mut tried = depths;
    tried.fill(UNSEEN);
    let mut order = Vec::with_capacity(vertices as usize);
    let mut path = Vec::new();
    for root in roots {
        tried[root as usize] = 0;
        path.push(root);
        while let Some(&vertex) = path.last() {
            meter.tick(4)?;
            let Some(&next) = graph.successors.get(vertex).get(tried[vertex as usize] as usize) else {
                order.extend(path.pop());
                continue;
            };
            tried[vertex as usize] += 1;
            if tried[next as usize] == UNSEEN {
                tried[next as usize] = 0;
                path.push(next);
            }
        }
    }
    order.extend(walked..vertices);
    Ok(order)
}

impl Numbered {
    /// Prepares a closure, or the product of `start` and that.
    pub fn new(closure: Closure<'_>, start: Option<&Rows>, control: &Control) -> Step<Self> {
        let mut graph = Condensed::new(closure, start, control)?;
        let vertices = graph.members.len();
        let _scratch = control.charge(16 * vertices)?;
        let order = walk(&mut graph, &mut control.meter())?;
        let width = closure.columns().end.max(start.map_or(0, |start| start.columns.end));
        let mut positions = Positions {
            then: closure.then,
            of_column: NodeMap::new((width as usize).div_ceil(STRIPE_ROWS), control),
            of_shared: HashMap::new(),
            columns: Buffer::new(control),
            meter: control.meter(),
        };
        let mut successors = Lists::new(control)?;
        let mut gains = Lists::new(control)?;
        let mut positions_by = Buffer::new(control);
        let mut renumbered = vec![0; vertices];
        let mut spans = Vec::new();
        for (number, &vertex) in (0..).zip(&order) {
            renumbered[vertex as usize] = number;
            for &next in graph.successors.get(vertex) {
                successors.items.extend(&[renumbered[next as usize]])?;
            }
            successors.end()?;
            positions.gains(graph.members.get(vertex), &mut spans)?;
            gains.items.extend(spans.as_flattened())?;
            gains.end()?;
            positions_by.extend(&[positions.columns.len() as u32])?;
        }
        let Condensed { mut rows, mut charge, first_start, .. } = graph;
        charge.add(4 * vertices)?;
        let mut row_counts = vec![0; vertices];
        for (_, vertex) in &mut rows {
            *vertex = renumbered[*vertex as usize];
            row_counts[*vertex as usize] += 1;
        }
        Ok(Self {
            successors,
            gains,
            first_start,
            is_reflexive: closure.step.identity || closure.diagonal.is_some(),
            columns: positions.columns,
            positions_by,
            rows,
            row_counts,
            _charge: charge,
        })
    }

    /// How many columns have a position.
    pub fn width(&self) -> u32 {
        self.columns.len() as u32
    }

    /// Its vertices and edges together.
    pub fn size(&self) -> u64 {
        (self.successors.len() + self.successors.items.len()) as u64
    }

    #[inline(always)]
    pub(super) fn gains(&self, vertex: u32) -> &[Span] {
        self.gains.get(vertex).as_chunks().0
    }
}
