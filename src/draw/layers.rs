//! Giving each box a layer, and each arrow a cell in every layer that it passes.
//!
//! Boxes are in the even layers. So every arrow passes an odd one, where its text has room of its own.

use std::collections::VecDeque;

use petgraph::{algo::kosaraju_scc, graph::DiGraph};

use super::fold::Folded;
use crate::sort::CompactSort;

#[derive(Clone, Default)]
pub(super) struct Cell {
    pub layer: usize,
    /// The cells that it is joined to, in the layer before and in the layer after.
    pub before: Vec<usize>,
    pub after: Vec<usize>,
}

/// The way of an arrow between two different boxes.
pub(super) struct Route {
    pub arrow: usize,
    /// One in each layer from the earlier box to the later, whichever way the arrow points.
    pub cells: Vec<usize>,
}

impl Route {
    /// The cell, in an odd layer, that holds the arrow's text.
    pub fn text_cell(&self) -> usize {
        self.cells[(self.cells.len() / 2 - 1) | 1]
    }
}

pub(super) struct Layers {
    /// The first are those of the boxes, in their order.
    pub cells: Vec<Cell>,
    /// The cells of each layer, from one side to the other.
    pub rows: Vec<Vec<usize>>,
    pub routes: Vec<Route>,
}

impl Layers {
    pub fn of(folded: &Folded) -> Self {
        let order = acyclic_order(folded);
        let mut place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &node)| place[node] = at);
        let ends: Vec<_> = (folded.arrows.iter())
            .map(|arrow| {
                if place[arrow.from] < place[arrow.to] {
                    [arrow.from, arrow.to]
                } else {
                    [arrow.to, arrow.from]
                }
            })
            .collect();
        let mut cells: Vec<_> = ranks(&order, &ends)
            .into_iter()
            .map(|rank| Cell { layer: 2 * rank, ..Cell::default() })
            .collect();

        let mut routes = Vec::new();
        for (arrow, &[first, last]) in ends.iter().enumerate().filter(|(_, [first, last])| first != last) {
            debug_assert!(cells[first].layer < cells[last].layer);
            let mut route = vec![first];
            for layer in cells[first].layer + 1..cells[last].layer {
                route.push(cells.len());
                cells.push(Cell { layer, ..Cell::default() });
            }
            route.push(last);
            for pair in route.windows(2) {
                cells[pair[0]].after.push(pair[1]);
                cells[pair[1]].before.push(pair[0]);
            }
            routes.push(Route { arrow, cells: route });
        }
        Self { rows: depth_first_rows(&cells), cells, routes }
    }
}

/// The boxes in an order in which arrows lead forwards, but for those on cycles. Among the boxes of a cycle it is
/// the order of a breadth-first search from the first box, which keeps a network of two-way roads shallow.
fn acyclic_order(folded: &Folded) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let ids: Vec<_> = folded.boxes.iter().map(|_| graph.add_node(())).collect();
    for arrow in &folded.arrows {
        graph.add_edge(ids[arrow.from], ids[arrow.to], ());
        if arrow.is_two_way {
            graph.add_edge(ids[arrow.to], ids[arrow.from], ());
        }
    }
    let mut found_at = vec![usize::MAX; ids.len()];
    let mut found = 0;
    for &start in &ids {
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            if found_at[node.index()] == usize::MAX {
                found_at[node.index()] = found;
                found += 1;
                queue.extend(graph.neighbors(node));
            }
        }
    }
    // The components come in reverse topological order.
    let mut components = kosaraju_scc(&graph);
    components.iter_mut().for_each(|members| members.compact_sort_by_key(|node| found_at[node.index()]));
    components.into_iter().rev().flatten().map(|node| node.index()).collect()
}

/// Ranks that grow along every arrow, with short arrows.
fn ranks(order: &[usize], ends: &[[usize; 2]]) -> Vec<usize> {
    let (mut earlier, mut later) = (vec![Vec::new(); order.len()], vec![Vec::new(); order.len()]);
    for &[first, last] in ends.iter().filter(|[first, last]| first != last) {
        later[first].push(last);
        earlier[last].push(first);
    }
    let mut ranks = vec![0; order.len()];
    for &node in order {
        ranks[node] = earlier[node].iter().map(|&other| ranks[other] + 1).max().unwrap_or(0);
    }
    // Each box is now as early as it can be. Moving it later shortens its arrows in all, unless more come in.
    for &node in order.iter().rev().filter(|&&node| later[node].len() >= earlier[node].len()) {
        ranks[node] = later[node].iter().map(|&other| ranks[other] - 1).min().unwrap_or(ranks[node]);
    }
    for &node in order.iter().filter(|&&node| later[node].len() < earlier[node].len()) {
        ranks[node] = earlier[node].iter().map(|&other| ranks[other] + 1).max().unwrap_or(0);
    }
    let mut used = ranks.clone();
    used.compact_sort();
    used.dedup();
    ranks.iter().map(|rank| used.partition_point(|other| other < rank)).collect()
}

/// A first order of each layer, in which a tree has no crossing.
fn depth_first_rows(cells: &[Cell]) -> Vec<Vec<usize>> {
    let mut rows = vec![Vec::new(); cells.iter().map(|cell| cell.layer + 1).max().unwrap_or(0)];
    let mut is_seen = vec![false; cells.len()];
    let mut pending: Vec<_> = (0..cells.len()).rev().collect();
    while let Some(cell) = pending.pop() {
        if !std::mem::replace(&mut is_seen[cell], true) {
            rows[cells[cell].layer].push(cell);
            pending.extend(cells[cell].after.iter().chain(&cells[cell].before).rev());
        }
    }
    rows
}
