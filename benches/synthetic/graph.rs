//! The graph: skewed labels, hubs and deep hierarchies, made an item at a time in constant memory.
//!
//! As in the Wikidata of the paper, there are up to 5,419 labels and about 0.36 nodes for each edge.

use std::{
    io::{self, Write},
    ops::Range,
};

use fastrand::Rng;

use crate::names::{Names, Node};

const LABELS: u64 = 5_419;
const EDGES_PER_ITEM: u64 = 9;
/// Labels with a meaning of their own, by their numbers in Wikidata.
pub const COUNTRY: u64 = 17;
pub const INSTANCE_OF: u64 = 31;
pub const CHILD: u64 = 40;
pub const AUTHOR: u64 = 50;
pub const OCCUPATION: u64 = 106;
pub const LOCATED_IN: u64 = 131;
pub const FOLLOWS: u64 = 155;
pub const PARENT_TAXON: u64 = 171;
pub const SUBCLASS_OF: u64 = 279;
pub const PART_OF: u64 = 361;
const CITES: u64 = 2860;
const MEANINGFUL_LABELS: u64 = 11;
/// The other labels are numbered from here.
const FIRST_OTHER_LABEL: u64 = 3000;

pub struct Shape {
    edges: u64,
    pub seed: u64,
    pub names: Names,
    /// The kinds of item, which divide the items among them.
    pub classes: Range<u64>,
    pub places: Range<u64>,
    pub taxa: Range<u64>,
    pub people: Range<u64>,
    pub works: Range<u64>,
}

impl Shape {
    pub fn new(edges: u64, seed: u64, is_shuffled: bool) -> Self {
        let percent =
            |from: u64, to: u64| edges / EDGES_PER_ITEM * from / 100..edges / EDGES_PER_ITEM * to / 100;
        Self {
            edges,
            seed,
            names: Names::new(edges, seed, is_shuffled),
            classes: percent(0, 3),
            places: percent(3, 15),
            taxa: percent(15, 19),
            people: percent(19, 35),
            works: percent(35, 100),
        }
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (mut rng, items) = (Rng::with_seed(self.seed), self.works.end);
        let (mut edges, mut written, mut values) = (Vec::new(), 0, 0);
        for item in 0..items {
            let class = popular(&mut rng, &self.classes);
            edges.push((INSTANCE_OF, Node::Item(class)));
            self.add_links(item, &mut rng, &mut |label, object| edges.push((label, Node::Item(object))));
            let due = (u128::from(self.edges) * u128::from(item + 1) / u128::from(items)) as u64;
            while written + (edges.len() as u64) < due {
                edges.push(self.other_edge(class, &mut rng, &mut values));
            }
            let subject = self.names.of(Node::Item(item)).to_string();
            for (label, object) in edges.drain(..).take((self.edges - written) as usize) {
                writeln!(out, "{subject}\tP{label}\t{}", self.names.of(object))?;
                written += 1;
            }
        }
        Ok(())
    }

    fn add_links(&self, item: u64, rng: &mut Rng, add: &mut impl FnMut(u64, u64)) {
        let chance = |rng: &mut Rng, percent: u8| rng.u8(..100) < percent;
        let kinds = [&self.classes, &self.places, &self.taxa, &self.people, &self.works];
        let Some(kind) = kinds.into_iter().find(|kind| kind.contains(&item) && kind.start < item) else {
            return;
        };
        let earlier = kind.start..item;
        let recent = item.saturating_sub(50).max(kind.start)..item;
        if *kind == self.classes {
            (0..1 + u8::from(chance(rng, 10))).for_each(|_| add(SUBCLASS_OF, parent(rng, &earlier)));
            // Edits leave a few cycles in the real hierarchy.
            if rng.u32(..2000) == 0 {
                add(SUBCLASS_OF, rng.u64(item..kind.end.min(2 * item)));
            }
        } else if *kind == self.places {
            add(LOCATED_IN, parent(rng, &earlier));
            add(COUNTRY, popular(rng, &(kind.start..item.min(kind.start + 200))));
        } else if *kind == self.taxa {
            add(PARENT_TAXON, parent(rng, &earlier));
        } else if *kind == self.people {
            add(OCCUPATION, popular(rng, &self.classes));
            if chance(rng, 15) {
                add(CHILD, rng.u64(recent));
            }
        } else {
            (0..rng.u8(..3)).for_each(|_| add(AUTHOR, popular(rng, &self.people)));
            if chance(rng, 20) {
                (0..rng.u8(..14)).for_each(|_| add(CITES, parent(rng, &earlier)));
            }
            if chance(rng, 5) {
                add(PART_OF, popular(rng, &earlier));
            }
            if (item / 40).is_multiple_of(25) {
                add(FOLLOWS, item - 1);
            }
        }
    }

    /// An edge of the long tail of labels. Each label has its own sort of object.
    fn other_edge(&self, class: u64, rng: &mut Rng, values: &mut u64) -> (u64, Node) {
        let count = (LABELS - MEANINGFUL_LABELS).min(self.edges / 1000);
        // Some labels are common everywhere, and others among the instances of one class.
        let label = if rng.bool() { popular(rng, &(0..count)) } else { (class * 7 + rng.u64(..6)) % count };
        let object = match label % 5 {
            0 | 3 => {
                *values += 1;
                Node::Value(*values)
            }
            1 => Node::Item(popular(rng, &self.classes)),
            2 => Node::Item(popular(rng, &self.places)),
            _ => Node::Item(popular(rng, &(self.people.start..self.works.end))),
        };
        (FIRST_OTHER_LABEL + label, object)
    }
}

/// A choice by Zipf's law, in which the first few are hubs.
pub fn popular(rng: &mut Rng, among: &Range<u64>) -> u64 {
    let len = among.end - among.start;
    among.start + (((len + 1) as f64).powf(rng.f64()) as u64 - 1).min(len - 1)
}

/// A parent among earlier items: mostly one not much earlier, which makes for depth, or else a hub.
fn parent(rng: &mut Rng, earlier: &Range<u64>) -> u64 {
    let len = earlier.end - earlier.start;
    if rng.u8(..100) < 8 { popular(rng, earlier) } else { earlier.start + rng.u64(len / 4..=len * 3 / 4) }
}
