//! The tests on nodes of one plan.

use std::{
    ops::Range,
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{
    column::ColumnTest,
    formula::{Formula, first_bits},
    names::NameTest,
    reach::Reach,
};
use crate::{
    control::Meter,
    error::Result,
    index::{Graph, ones},
    once::get_or_make,
    plan::term::Nodes,
};

/// Testing one node by itself costs about as much as testing this many in a row.
const NODES_PER_SINGLE_TEST: u64 = 16;

pub(super) enum Atom {
    Column(ColumnTest),
    Among(Nodes),
    Name(NameTest),
    Reach(Reach),
}

struct NodeTest {
    /// As it is written.
    text: String,
    formula: Formula<Atom>,
    /// Whether it reads only codes and ids, so that testing all nodes takes a nanosecond or two for each.
    is_quick: bool,
    /// How many nodes were tested one by one, and then a bit for each node of the graph.
    tested: AtomicU64,
    all: OnceLock<Box<[u64]>>,
}

/// A test is known by its number. A path in one refers to earlier ones only.
pub(crate) struct NodeTests {
    graph: Graph,
    tests: Vec<NodeTest>,
}

impl NodeTests {
    pub fn new(graph: &Graph) -> Self {
        Self { graph: graph.clone(), tests: Vec::new() }
    }

    pub(super) fn add(&mut self, text: String, formula: Formula<Atom>) -> u32 {
        let is_quick = formula.all_atoms(&|atom| match atom {
            Atom::Column(column) => column.is_quick(),
            Atom::Among(_) => true,
            Atom::Name(_) | Atom::Reach(_) => false,
        });
        self.tests.push(NodeTest {
            text,
            formula,
            is_quick,
            tested: AtomicU64::new(0),
            all: OnceLock::new(),
        });
        self.tests.len() as u32 - 1
    }

    /// Adds the test that keeps some nodes off a path.
    pub fn add_avoiding(&mut self, avoided: Nodes) -> u32 {
        let text = format!("none of {} avoided nodes", avoided.len());
        self.add(text, Formula::Not(Box::new(Formula::Atom(Atom::Among(avoided)))))
    }

    pub fn text(&self, test: u32) -> &str {
        &self.tests[test as usize].text
    }

    /// Tests one node. It fails as [`retain`](Self::retain) does.
    pub fn passes(&self, test: u32, node: u32, meter: &mut Meter<'_>) -> Result<bool> {
        let test = &self.tests[test as usize];
        match self.all_if_due(test, 1, meter)? {
            Some(all) => Ok(has(all, node)),
            None => self.passing(test, &[node], meter).map(|bits| bits == 1),
        }
    }

    /// A bit for each node, if making those is now cheaper than testing `more` nodes one by one.
    #[inline]
    fn all_if_due<'a>(
        &self,
        test: &'a NodeTest,
        more: usize,
        meter: &mut Meter<'_>,
    ) -> Result<Option<&'a [u64]>> {
        let side = self.graph.node_count();
        let tested = || test.tested.fetch_add(more as u64, Relaxed) + more as u64;
        if test.all.get().is_none() && (!test.is_quick || tested() * NODES_PER_SINGLE_TEST <= side.into()) {
            return Ok(None);
        }
        Ok(Some(get_or_make(&test.all, || self.words(test, 0..side, meter).map(Vec::into_boxed_slice))?))
    }

    /// Keeps those of some nodes that pass, in their order. It fails if the index is damaged, or if the run is stopped.
    pub fn retain(&self, test: u32, nodes: &mut Vec<u32>, meter: &mut Meter<'_>) -> Result<()> {
        let test = &self.tests[test as usize];
        let mut kept = 0;
        if let Some(all) = self.all_if_due(test, nodes.len(), meter)? {
            meter.tick(nodes.len())?;
            for at in 0..nodes.len() {
                let node = nodes[at];
                nodes[kept] = node;
                kept += usize::from(has(all, node));
            }
        } else {
            for start in (0..nodes.len()).step_by(64) {
                for place in ones(self.passing(test, &nodes[start..nodes.len().min(start + 64)], meter)?) {
                    nodes[kept] = nodes[start + place as usize];
                    kept += 1;
                }
            }
        }
        nodes.truncate(kept);
        Ok(())
    }

    /// The nodes that pass in a range that starts at a multiple of 64, ascending. It fails as [`retain`](Self::retain) does.
    pub fn passing_in(&self, test: u32, nodes: Range<u32>, meter: &mut Meter<'_>) -> Result<Vec<u32>> {
        let words = self.words(&self.tests[test as usize], nodes.clone(), meter)?;
        Ok(nodes
            .step_by(64)
            .zip(words)
            .flat_map(|(first, word)| ones(word).map(move |place| first + place))
            .collect())
    }

    /// A bit for each node of a range that starts at a multiple of 64.
    fn words(&self, test: &NodeTest, nodes: Range<u32>, meter: &mut Meter<'_>) -> Result<Vec<u64>> {
        let word = |first: u32| {
            let count = (nodes.end - first).min(64);
            meter.tick(64)?;
            test.formula.holds(first_bits(count.into()), &mut |atom, wanted| match atom {
                Atom::Column(column) => {
                    column.passing(&mut column.cursor(), first.into()..u64::from(first + count), meter)
                }
                Atom::Among(listed) => {
                    let listed = listed[listed.partition_point(|&node| node < first)..]
                        .iter()
                        .map(|node| node - first);
                    Ok(listed.take_while(|&place| place < 64).fold(0, |word, place| word | 1 << place))
                }
                _ => self.atom_holds(atom, wanted, &|place| first + place, meter),
            })
        };
        nodes.clone().step_by(64).map(word).collect()
    }

    /// A bit for each of at most 64 nodes.
    fn passing(&self, test: &NodeTest, nodes: &[u32], meter: &mut Meter<'_>) -> Result<u64> {
        meter.tick(16 * nodes.len())?;
        test.formula.holds(first_bits(nodes.len() as u64), &mut |atom, wanted| {
            self.atom_holds(atom, wanted, &|place| nodes[place as usize], meter)
        })
    }

    fn atom_holds(
        &self,
        atom: &Atom,
        wanted: u64,
        node_at: &dyn Fn(u32) -> u32,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let each = |passes: &mut dyn FnMut(u32) -> Result<bool>| {
            ones(wanted).try_fold(0, |found, place| Ok(found | u64::from(passes(node_at(place))?) << place))
        };
        match atom {
            Atom::Column(column) => {
                let mut cursor = column.cursor();
                each(&mut |node| {
                    Ok(column.passing(&mut cursor, node.into()..u64::from(node) + 1, meter)? == 1)
                })
            }
            Atom::Among(listed) => each(&mut |node| Ok(listed.binary_search(&node).is_ok())),
            Atom::Name(name) => each(&mut |node| name.passes(&self.graph, node, meter)),
            Atom::Reach(reach) => {
                reach.settle(
                    ones(wanted).map(node_at),
                    &|test, nodes, meter| self.retain(test, nodes, meter),
                    meter,
                )?;
                each(&mut |node| Ok(reach.passes(node)))
            }
        }
    }
}

#[inline(always)]
fn has(bits: &[u64], node: u32) -> bool {
    bits.get(node as usize / 64).is_some_and(|word| word >> (node % 64) & 1 == 1)
}
