//! Renumbering the columns of a condensed formula, so that each row is a few runs.
//!
//! A depth-first walk gives columns their positions as it leaves each vertex, so all that it found
//! below one is a single run. It takes the longest paths first: a chain then has one run a row, and
//! a history one more for each branch that is open. These runs are the full blocks that the matrix
//! would have as a k²-tree in this order.

use std::cmp::Reverse;

use super::{
    Buffer, STRIPE_ROWS,
    condense::{Condensed, RowVertex},
    node_map::NodeMap,
    spans::{Span, coalesce},
    unions::Lists,
};
use crate::control::{Charge, Control, Meter, Stoppable};

const UNSEEN: u32 = u32::MAX;

/// A union of up to this many vertices is made again for each row that it is, which costs a few
/// times what reading the row does. A larger one is kept if several rows need it.
const MOST_UNITED_AGAIN: usize = 4;

/// A [`Condensed`] graph, with its vertices and its columns in the order of the walk.
pub(crate) struct Numbered {
    pub(super) successors: Lists,
    /// The spans of each vertex's own columns.
    own: Lists,
    /// Whether a vertex's positions are worth memory. Those that another vertex reads always are.
    pub(super) is_kept: Vec<bool>,
    /// The column at each position.
    pub(super) columns: Buffer,
    /// For each vertex, how many positions there are up to its own.
    pub(super) positions_by: Buffer,
    /// The rows of the result, ascending.
    pub(super) rows: Vec<RowVertex>,
    /// How many of those each vertex has.
    pub(super) row_counts: Vec<u32>,
    _charge: Charge,
}

/// The vertices of some rows that are not reached from another of them, ascending.
fn roots(successors: &Lists, rows: &[RowVertex]) -> Vec<u32> {
    let (mut is_row, mut is_reached) = (vec![false; successors.len()], vec![false; successors.len()]);
    rows.iter().for_each(|of| is_row[of.vertex as usize] = true);
    for vertex in (0..successors.len()).rev() {
        if is_row[vertex] || is_reached[vertex] {
            successors.get(vertex as u32).iter().for_each(|&next| is_reached[next as usize] = true);
        }
    }
    (0..successors.len() as u32)
        .filter(|&vertex| is_row[vertex as usize] && !is_reached[vertex as usize])
        .collect()
}

/// The vertices that some rows need, in the order that the walk leaves them. It sorts each one's successors.
fn walk(successors: &mut Lists, rows: &[RowVertex], meter: &mut Meter<'_>) -> Stoppable<Vec<u32>> {
    let vertices = successors.len();
    let mut depths = vec![0u32; vertices];
    for vertex in 0..vertices {
        let successors = successors.get_mut(vertex as u32);
        successors.sort_unstable_by_key(|&next| Reverse(depths[next as usize]));
        depths[vertex] = successors.first().map_or(0, |&deepest| depths[deepest as usize] + 1);
        meter.tick(4 * successors.len() + 1)?;
    }
    let mut roots = roots(successors, rows);
    roots.sort_by_key(|&root| Reverse(depths[root as usize]));
    // From here on, how many of its successors each vertex has tried.
    let mut tried = depths;
    tried.fill(UNSEEN);
    let mut order = Vec::with_capacity(vertices);
    let mut path = Vec::new();
    for root in roots {
        tried[root as usize] = 0;
        path.push(root);
        while let Some(&vertex) = path.last() {
            meter.tick(4)?;
            let Some(&next) = successors.get(vertex).get(tried[vertex as usize] as usize) else {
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
    Ok(order)
}

impl Numbered {
    pub fn new(mut graph: Condensed, control: &Control) -> Stoppable<Self> {
        let mut meter = control.meter();
        let _scratch = control.charge(12 * graph.successors.len())?;
        let order = walk(&mut graph.successors, &graph.rows, &mut meter)?;
        let vertices = order.len();
        graph.charge.add(5 * vertices)?;
        let mut numbered = Self {
            successors: Lists::with_room(vertices, graph.successors.items.len(), control)?,
            own: Lists::new(control)?,
            is_kept: vec![false; vertices],
            columns: Buffer::new(control),
            positions_by: Buffer::new(control),
            rows: graph.rows,
            row_counts: vec![0; vertices],
            _charge: graph.charge,
        };
        let mut renumbered = vec![0; graph.successors.len()];
        for (number, &vertex) in (0..).zip(&order) {
            renumbered[vertex as usize] = number;
            for &next in graph.successors.get(vertex) {
                numbered.successors.items.extend(&[renumbered[next as usize]])?;
                numbered.is_kept[renumbered[next as usize] as usize] = true;
            }
            numbered.successors.end()?;
            meter.tick(2 * graph.successors.get(vertex).len() + 2)?;
        }
        drop(graph.successors);
        numbered.own = Lists::with_room(vertices, 2 * graph.columns.items.len(), control)?;
        numbered.positions_by.slots(vertices)?;
        for RowVertex { vertex, .. } in &mut numbered.rows {
            *vertex = renumbered[*vertex as usize];
            numbered.row_counts[*vertex as usize] += 1;
            numbered.is_kept[*vertex as usize] |= numbered.row_counts[*vertex as usize] > 1
                && numbered.successors.get(*vertex).len() > MOST_UNITED_AGAIN;
        }
        // One more than each column's position.
        let mut ends = NodeMap::new((graph.column_end as usize).div_ceil(STRIPE_ROWS), control);
        let mut spans = Vec::new();
        for vertex in order {
            numbered.add_own(graph.columns.get(vertex), &mut ends, &mut spans)?;
            meter.tick(4 * graph.columns.get(vertex).len() + 4)?;
        }
        numbered.own.shrink(control)?;
        Ok(numbered)
    }

    /// Gives the next vertex its own columns, and positions to those that have none yet.
    fn add_own(&mut self, columns: &[u32], ends: &mut NodeMap, spans: &mut Vec<Span>) -> Stoppable {
        spans.clear();
        for &column in columns {
            if ends.get(column) == 0 {
                self.columns.extend(&[column])?;
                ends.set(column, self.columns.len() as u32)?;
            }
            let end = ends.get(column);
            match spans.last_mut() {
                Some([_, last_end]) if *last_end == end - 1 => *last_end = end,
                _ => spans.push([end - 1, end]),
            }
        }
        coalesce(spans);
        self.own.items.extend(spans.as_flattened())?;
        self.own.end()?;
        self.positions_by.extend(&[self.columns.len() as u32])
    }

    /// How many columns have a position.
    pub fn width(&self) -> u32 {
        self.columns.len() as u32
    }

    /// Its vertices, edges and own spans together: the work of one pass over it.
    pub fn size(&self) -> u64 {
        (self.successors.len() + self.successors.items.len() + self.own.items.len() / 2) as u64
    }

    /// The spans of a vertex's own columns, ascending and apart.
    #[inline(always)]
    pub(super) fn own(&self, vertex: u32) -> &[Span] {
        self.own.get(vertex).as_chunks().0
    }
}
