//! The edges that lie on any matching walk.
//!
//! One search finds every place that the near end reaches, and another finds which of those reach the far end. An edge
//! is on a walk if it leads from a visit of the first search to a visit of the second, in order of time and within
//! `max_length`. So the work depends on the size of the graph, and not on the number of walks.

use hashbrown::HashSet;

use super::{
    best_first::{Pricing, Rules},
    edges::Edges,
    ends::SearchEnds,
    search::{Order, Search, Within},
    table::{Edge, Measure, Neighbour},
    visits::{Unguided, Visit},
};
use crate::{control::Charge, error::Result};

/// The rows that are loaded together.
const ROWS_AT_ONCE: usize = 1 << 14;

/// What an edge takes in the set that keeps it from being listed twice, with the room that the set keeps free.
const HASHED_BYTES: usize = 32;

/// The edges of a plan's walks of up to `max_length` edges, each once, and no more than its limit.
pub(in crate::eval) fn subgraph(mut edges: Edges<'_>, max_length: u64) -> Result<Vec<Edge>> {
    let ends = SearchEnds::of(edges.plan)?;
    let product = ends.product(&mut edges)?;
    let pricing = if max_length == u64::MAX { Pricing::Free } else { Pricing::One };
    let rules = Rules { pricing, heeds_time: edges.values.has_time() };
    let mut far = Search::new(product.reversed(&mut edges), Order::for_rules(rules), 1, max_length, &edges)?;
    let mut near = Search::new(product, Order::for_rules(rules), 1, max_length, &edges)?;
    let mut found = Found { list: Vec::new(), set: HashSet::new(), charge: edges.control.empty_charge() };

    // A walk from one origin to another is no round trip, so those are searched from one at a time.
    for origins in ends.near.chunks(if ends.is_round_trip { 1 } else { ends.near.len().max(1) }) {
        near.clear();
        near.start_from(origins, &Unguided)?;
        near.finish(&mut edges, &Unguided)?;
        let is_stop = |visit: &&Visit| {
            visit.state == near.product.automaton.accept
                && if ends.is_round_trip { visit.node == origins[0] } else { ends.may_stop(0, visit.node) }
        };
        let stops: Vec<_> = near.visits.list.iter().filter(is_stop).map(|visit| visit.node).collect();
        far.clear();
        far.start_from(&stops, &Within(&near))?;
        far.finish(&mut edges, &Within(&near))?;
        found.add_between(&near, &far, rules, &mut edges)?;
    }
    found
        .list
        .truncate(edges.plan.limit.map_or(usize::MAX, |limit| usize::try_from(limit).unwrap_or(usize::MAX)));
    Ok(found.list)
}

struct Found {
    list: Vec<Edge>,
    set: HashSet<Edge>,
    charge: Charge,
}

impl Found {
    fn add_between(
        &mut self,
        near: &Search,
        far: &Search,
        rules: Rules,
        edges: &mut Edges<'_>,
    ) -> Result<()> {
        let is_on_walk = |&(id, visit): &(u32, &Visit)| {
            near.visits.latest(0, visit.state, visit.node) == Some(id)
                && far.meeting(visit.state, visit.node).next().is_some()
        };
        let _scratch = edges.control.charge(near.visits.list.len() * size_of::<(u32, u32)>())?;
        let mut places: Vec<_> = (0..)
            .zip(&near.visits.list)
            .filter(is_on_walk)
            .map(|(_, visit)| (visit.state, visit.node))
            .collect();
        places.sort_by_key(|&(state, _)| state);
        for batch in places.chunk_by(|a, b| a.0 == b.0).flat_map(|same| same.chunks(ROWS_AT_ONCE)) {
            let state = batch[0].0;
            for transition in near.product.transitions(state) {
                edges.load(transition.edges, batch.iter().map(|&(_, node)| node))?;
                let rows = edges.rows(transition.edges);
                let mut meter = edges.control.meter();
                for &(_, node) in batch {
                    let joins = |&(to, measure): &(Neighbour, Measure)| {
                        let is_in_time = |search: &Search, id| {
                            rules.after(search.progress(id), measure, &search.product).is_some()
                        };
                        let shortest = |search: &Search, rivals: &mut dyn Iterator<Item = u32>| {
                            let in_time = rivals.filter(|&id| is_in_time(search, id));
                            in_time.map(|id| u64::from(search.visits.get(id).length)).min()
                        };
                        let after = shortest(far, &mut far.meeting(transition.to, to.node));
                        let before = || shortest(near, &mut near.rivals(0, state, node));
                        after.is_some_and(|after| {
                            before().is_some_and(|before| before + after < near.bounds.max_length)
                        })
                    };
                    let row = rows.of(node);
                    for edge in row.iter().filter(joins).map(|(to, _)| to.edge_from(node)) {
                        if self.set.insert(edge) {
                            self.charge.add(HASHED_BYTES)?;
                            self.charge.reserve(&mut self.list, 1)?;
                            self.list.push(edge);
                        }
                    }
                    meter.tick(8 + 8 * row.neighbours.len())?;
                }
            }
            edges.control.check()?;
        }
        Ok(())
    }
}
