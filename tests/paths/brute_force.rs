//! Every short walk of a small graph, kept if its labels match. It has no automaton and no search order.

use std::collections::BTreeSet;

use fastrand::Rng;
use k2path::{Graph, GraphBuilder, PathMode, Witness};

use crate::{naive::Hop, oracle::Path};

/// A row of a table of edges. Several may have the same ends and label.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub edge: (u32, u8, u32),
    /// In tenths.
    pub weight: u32,
    pub time: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Route {
    pub start: u32,
    pub hops: Vec<Hop>,
}

impl Route {
    pub fn nodes(&self) -> Vec<u32> {
        [self.start].into_iter().chain(self.hops.iter().map(|hop| hop.to)).collect()
    }

    pub fn ends(&self) -> (u32, u32) {
        (self.start, self.hops.last().map_or(self.start, |hop| hop.to))
    }

    pub fn edges(&self) -> Vec<(u32, u8, u32)> {
        let edge = |(from, hop): (u32, &Hop)| {
            if hop.inverse { (hop.to, hop.label, from) } else { (from, hop.label, hop.to) }
        };
        self.nodes().into_iter().zip(&self.hops).map(edge).collect()
    }

    pub fn obeys(&self, mode: PathMode) -> bool {
        fn are_distinct<T: Ord>(items: &[T]) -> bool {
            BTreeSet::from_iter(items).len() == items.len()
        }
        let nodes = self.nodes();
        match mode {
            PathMode::Acyclic => are_distinct(&nodes),
            PathMode::Simple => are_distinct(&nodes[1..]) && are_distinct(&nodes[..self.hops.len()]),
            PathMode::Trail => are_distinct(&self.edges()),
            _ => true,
        }
    }

    pub fn matches(&self, path: &Path) -> bool {
        follow(&self.hops, [0].into(), path, false).contains(&self.hops.len())
    }
}

/// The places in a word that matching a path can end at, from some places.
fn follow(word: &[Hop], from: BTreeSet<usize>, path: &Path, backwards: bool) -> BTreeSet<usize> {
    let step = |allows: &dyn Fn(&Hop) -> bool| {
        from.iter().filter(|&&at| word.get(at).is_some_and(allows)).map(|at| at + 1).collect()
    };
    match path {
        _ if from.is_empty() => from,
        Path::Empty => from,
        Path::Label(label) => step(&|hop| hop.label == *label && hop.inverse == backwards),
        Path::Negated(members) => {
            step(&|hop| Path::negation_allows(members, hop.label, hop.inverse != backwards))
        }
        Path::Inverse(path) => follow(word, from, path, !backwards),
        Path::Sequence(a, b) => {
            let (first, second) = if backwards { (b, a) } else { (a, b) };
            follow(word, follow(word, from, first, backwards), second, backwards)
        }
        Path::Alternative(a, b) => {
            &follow(word, from.clone(), a, backwards) | &follow(word, from, b, backwards)
        }
        Path::Repeat(path, least, most) => {
            let mut all = (0..*least).fold(from, |places, _| follow(word, places, path, backwards));
            let mut last = all.clone();
            for _ in *least..most.unwrap_or(u32::MAX) {
                last = &follow(word, last, path, backwards) - &all;
                if last.is_empty() {
                    break;
                }
                all.extend(&last);
            }
            all
        }
    }
}

/// A graph whose node `n` is named `n{n}`, with the engine's copy of it.
pub struct Small {
    pub rows: Vec<Row>,
    pub graph: Graph,
    /// By the engine's ids.
    pub nodes: Vec<u32>,
    labels: Vec<u8>,
}

impl Small {
    pub fn random(rng: &mut Rng) -> Self {
        let size = rng.u32(2..7);
        let mut rows: Vec<Row> = Vec::new();
        for _ in 0..size + rng.u32(2..6) {
            let edge = (rng.u32(..size), rng.u8(..3).min(rng.u8(..3)), rng.u32(..size));
            for _ in 0..1 + rng.u8(..4) / 3 * 2 {
                rows.push(Row { edge, weight: rng.u32(..4) * rng.u32(..6), time: rng.u32(..8) });
            }
        }
        let line = |Row { edge: (subject, label, object), weight, time }: &Row| {
            format!("n{subject},p{label},n{object},{}.{},2025-01-0{}\n", weight / 10, weight % 10, time + 1)
        };
        let text = format!("source,label,target,km,day\n{}", rows.iter().map(line).collect::<String>());
        let graph =
            GraphBuilder::new().threads(1).reader("edges.csv", std::io::Cursor::new(text)).build().unwrap();
        let nodes =
            (0..graph.node_count()).map(|id| graph.node_name(id).unwrap()[1..].parse().unwrap()).collect();
        let labels =
            (0..graph.label_count()).map(|id| graph.label_name(id).unwrap()[1..].parse().unwrap()).collect();
        Self { rows, graph, nodes, labels }
    }

    pub fn id(&self, node: u32) -> u32 {
        self.nodes.iter().position(|&other| other == node).unwrap() as u32
    }

    pub fn edge(&self, edge: &k2path::Edge) -> (u32, u8, u32) {
        (
            self.nodes[edge.subject as usize],
            self.labels[edge.label as usize],
            self.nodes[edge.object as usize],
        )
    }

    pub fn route(&self, witness: &Witness) -> Route {
        let hop = |step: &k2path::WitnessStep| Hop {
            label: self.labels[step.label as usize],
            inverse: step.inverse,
            to: self.nodes[step.to as usize],
        };
        Route { start: self.nodes[witness.start as usize], hops: witness.steps.iter().map(hop).collect() }
    }

    /// Every walk of up to so many edges, each either way, that is wanted, as are all its beginnings.
    pub fn walks(&self, longest: usize, is_wanted: impl Fn(&Route) -> bool) -> Vec<Route> {
        let mut walks: Vec<_> =
            self.nodes.iter().map(|&start| Route { start, hops: Vec::new() }).filter(&is_wanted).collect();
        let edges: BTreeSet<_> = self.rows.iter().map(|row| row.edge).collect();
        let mut done = 0;
        while let Some(walk) = walks.get(done).filter(|walk| walk.hops.len() < longest).cloned() {
            for &(subject, label, object) in &edges {
                for (from, inverse, to) in [(subject, false, object), (object, true, subject)] {
                    if from == walk.ends().1 {
                        let hops = [&walk.hops[..], &[Hop { label, inverse, to }]].concat();
                        walks.extend(Some(Route { start: walk.start, hops }).filter(&is_wanted));
                    }
                }
            }
            done += 1;
        }
        walks
    }

    /// The least weight of a route over every choice of its rows; none if no choice is in time.
    pub fn weight(&self, route: &Route, is_timed: bool) -> Option<u32> {
        let mut choices = vec![(None, 0)];
        for edge in route.edges() {
            let after = |row: &Row| {
                let in_time = choices.iter().filter(|(time, _)| !is_timed || *time < Some(row.time));
                in_time.map(|(_, weight)| (Some(row.time), weight + row.weight)).min()
            };
            choices = self.rows.iter().filter(|row| row.edge == edge).filter_map(after).collect();
        }
        choices.into_iter().map(|(_, weight)| weight).min()
    }
}
