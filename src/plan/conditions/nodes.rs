//! The tests on nodes of one plan.
//!
//! A node is tested when a search first meets it, and the verdict is remembered. The graph keeps the verdicts
//! of a test that is written in a query, so later queries with that test only look them up.

use std::{
    ops::Range,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{
    column::ColumnTest,
    names::NameTest,
    path_test::PathTest,
    proposition::{Proposition, first_bits},
};
use crate::{
    control::Meter,
    error::Result,
    index::{Graph, Mask, Verdicts, ones},
    plan::term::Nodes,
    syntax::Condition,
};

/// A test whose verdicts the graph does not keep gets its own table of them once the number of nodes tested exceeds the
/// node count divided by this.
const NODES_PER_SINGLE_TEST: u64 = 256;

pub(super) enum Atom {
    Column(ColumnTest),
    Among(Nodes),
    Name(NameTest),
    PathTest(PathTest),
}

struct NodeTest {
    /// As it is written.
    text: String,
    proposition: Proposition<Atom>,
    /// Whether it reads only codes and ids, so that testing all nodes takes a nanosecond or two for each.
    is_quick: bool,
    /// The verdicts that the graph keeps.
    mask: Option<Arc<Mask>>,
    /// Without a `mask`: how many nodes have been tested, and the plan's own verdicts once that is enough.
    tested: AtomicU64,
    own_verdicts: OnceLock<Verdicts>,
}

/// Tests are identified by their index. A test that contains a path refers only to tests with lower indices.
pub(crate) struct NodeTests {
    graph: Graph,
    tests: Vec<NodeTest>,
    /// The test that keeps avoided nodes off the path.
    pub avoiding: Option<u32>,
}

impl NodeTests {
    pub fn new(graph: &Graph) -> Self {
        Self { graph: graph.clone(), tests: Vec::new(), avoiding: None }
    }

    pub(super) fn add(&mut self, text: String, proposition: Proposition<Atom>) -> u32 {
        let is_quick = proposition.all_atoms(&|atom| match atom {
            Atom::Column(column) => column.is_quick(),
            Atom::Among(_) => true,
            Atom::Name(_) | Atom::PathTest(_) => false,
        });
        self.tests.push(NodeTest {
            text,
            proposition,
            is_quick,
            mask: None,
            tested: AtomicU64::new(0),
            own_verdicts: OnceLock::new(),
        });
        self.tests.len() as u32 - 1
    }

    /// Adds a test that is written in the query.
    pub(super) fn add_written(&mut self, condition: &Arc<Condition>, proposition: Proposition<Atom>) -> u32 {
        let test = self.add(condition.text.clone(), proposition);
        self.tests[test as usize].mask = Some(self.graph.node_mask(condition));
        test
    }

    /// Adds the test that keeps some nodes off a path.
    pub fn add_avoiding(&mut self, avoided: Nodes) -> u32 {
        let text = format!("none of {} avoided nodes", avoided.len());
        let test = self.add(text, Proposition::Not(Box::new(Proposition::Atom(Atom::Among(avoided)))));
        *self.avoiding.insert(test)
    }

    pub fn text(&self, test: u32) -> &str {
        &self.tests[test as usize].text
    }

    /// Tests one node. It fails as [`retain`](Self::retain) does.
    pub fn passes(&self, test: u32, node: u32, meter: &mut Meter<'_>) -> Result<bool> {
        let test = &self.tests[test as usize];
        match self.verdicts(test, 1) {
            Some(verdicts) => self.look_up(test, verdicts, node, meter),
            None => self.passing(test, &[node], meter).map(|bits| bits == 1),
        }
    }

    /// The table of verdicts for a test that is about to run on `more` nodes. None while too few nodes have been tested
    /// to justify allocating one.
    #[inline]
    fn verdicts<'a>(&self, test: &'a NodeTest, more: usize) -> Option<&'a Verdicts> {
        test.mask.as_ref().map(|mask| &mask.verdicts).or(test.own_verdicts.get()).or_else(|| {
            let side = u64::from(self.graph.node_count());
            let tested = test.tested.fetch_add(more as u64, Relaxed) + more as u64;
            (tested * NODES_PER_SINGLE_TEST > side)
                .then(|| test.own_verdicts.get_or_init(|| Verdicts::new(side)))
        })
    }

    #[inline(always)]
    fn look_up(
        &self,
        test: &NodeTest,
        verdicts: &Verdicts,
        node: u32,
        meter: &mut Meter<'_>,
    ) -> Result<bool> {
        verdicts.get(node.into()).map_or_else(|| self.decide(test, verdicts, node, meter), Ok)
    }

    /// Tests a node that has no verdict. A quick test is made on its whole group, which costs little more.
    #[inline(never)]
    fn decide(&self, test: &NodeTest, verdicts: &Verdicts, node: u32, meter: &mut Meter<'_>) -> Result<bool> {
        const GROUP: u32 = Verdicts::GROUP as u32;
        if !test.is_quick {
            let has_passed = self.passing(test, &[node], meter)? == 1;
            verdicts.set(node.into(), has_passed);
            return Ok(has_passed);
        }
        let first = node / GROUP * GROUP;
        let passed =
            self.word(test, first, self.graph.node_count().saturating_sub(first).min(GROUP), meter)?;
        verdicts.set_group((node / GROUP).into(), passed as u32);
        Ok(passed >> (node % GROUP) & 1 == 1)
    }

    /// Keeps the nodes that pass, in order. It fails if the index is damaged, or if the run is stopped.
    pub fn retain(&self, test: u32, nodes: &mut Vec<u32>, meter: &mut Meter<'_>) -> Result<()> {
        let test = &self.tests[test as usize];
        let mut kept = 0;
        if let Some(verdicts) = self.verdicts(test, nodes.len()) {
            meter.tick(nodes.len())?;
            if !test.is_quick {
                // A path in a test is searched from many nodes at once.
                let unknown =
                    Vec::from_iter(nodes.iter().copied().filter(|&node| verdicts.get(node.into()).is_none()));
                for part in unknown.chunks(64) {
                    let passed = self.passing(test, part, meter)?;
                    (0..)
                        .zip(part)
                        .for_each(|(place, &node)| verdicts.set(node.into(), passed >> place & 1 == 1));
                }
            }
            for at in 0..nodes.len() {
                let node = nodes[at];
                nodes[kept] = node;
                kept += usize::from(self.look_up(test, verdicts, node, meter)?);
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

    /// Lists the passing nodes of a range, ascending. The range must start at a multiple of 64. It fails as
    /// [`retain`](Self::retain) does.
    pub fn passing_in(&self, test: u32, nodes: Range<u32>, meter: &mut Meter<'_>) -> Result<Vec<u32>> {
        let mut passing = Vec::new();
        for first in nodes.clone().step_by(64) {
            let word = self.word(&self.tests[test as usize], first, (nodes.end - first).min(64), meter)?;
            passing.extend(ones(word).map(|place| first + place));
        }
        Ok(passing)
    }

    /// A bit for each of at most 64 consecutive nodes, which lie in one block of a column.
    fn word(&self, test: &NodeTest, first: u32, count: u32, meter: &mut Meter<'_>) -> Result<u64> {
        meter.tick(64)?;
        test.proposition.holds(first_bits(count.into()), &mut |atom, wanted| match atom {
            Atom::Column(column) => {
                column.passing(&mut column.cursor(), first.into()..u64::from(first + count), meter)
            }
            Atom::Among(listed) => {
                let listed =
                    listed[listed.partition_point(|&node| node < first)..].iter().map(|node| node - first);
                Ok(listed.take_while(|&place| place < count).fold(0, |word, place| word | 1 << place))
            }
            _ => self.atom_holds(atom, wanted, &|place| first + place, meter),
        })
    }

    /// A bit for each of at most 64 nodes.
    fn passing(&self, test: &NodeTest, nodes: &[u32], meter: &mut Meter<'_>) -> Result<u64> {
        meter.tick(16 * nodes.len())?;
        test.proposition.holds(first_bits(nodes.len() as u64), &mut |atom, wanted| {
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
            Atom::PathTest(reach) => {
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
