//! Walking back over all shortest paths, so that each path of the graph is met once.
//!
//! An ambiguous expression such as `p*/p*/q?` matches one path in several ways. So the walk does
//! not follow single visits. It keeps the set of all those, at one node, from which the edges
//! walked so far lead to the answer, and branches only where the edges differ. Every visit was
//! reached from the source, so no branch is a dead end.

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::{
    search::Search,
    table::{DirectedLabel, Neighbour},
    visits::{VisitId, Walked},
};
use crate::control::{Charge, Control, Meter, Stoppable};

/// Visits at one node and of one level, ascending.
pub(super) type Group = SmallVec<[VisitId; 4]>;

/// A link that follows an edge. Sorting puts the links of the same edge together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Incoming {
    node: u32,
    via: DirectedLabel,
    from: VisitId,
}

/// Scratch space for stepping back.
pub(super) struct Branches {
    pending: Vec<VisitId>,
    /// The visits that jumps have led back to. Jumps may go in a circle.
    jumped_to: HashSet<VisitId>,
    entries: Vec<Incoming>,
    charge: Charge,
}

impl Branches {
    pub fn new(control: &Control) -> Self {
        Self {
            pending: Vec::new(),
            jumped_to: HashSet::new(),
            entries: Vec::new(),
            charge: control.empty_charge(),
        }
    }

    /// Each edge that leads to `group`, with the group that it comes from; none at the source.
    pub fn before(
        &mut self,
        search: &Search,
        group: &[VisitId],
        meter: &mut Meter<'_>,
    ) -> Stoppable<impl Iterator<Item = (Walked, Group)> + use<'_>> {
        self.entries.clear();
        self.jumped_to.clear();
        self.pending.clear();
        self.pending.extend(group);
        while let Some(id) = self.pending.pop() {
            for link in search.links(id) {
                meter.tick(16)?;
                if link.via != DirectedLabel::NONE {
                    self.charge.reserve(&mut self.entries, 1)?;
                    let node = search.visits.get(link.from).node;
                    self.entries.push(Incoming { node, via: link.via, from: link.from });
                } else if self.jumped_to.insert(link.from) {
                    self.pending.push(link.from);
                }
            }
        }
        self.entries.sort_unstable();
        self.entries.dedup();
        let to = search.visits.get(group[0]).node;
        Ok(self.entries.chunk_by(|a, b| (a.node, a.via) == (b.node, b.via)).map(move |same| {
            (
                Walked { from: same[0].node, to: Neighbour { node: to, via: same[0].via } },
                same.iter().map(|entry| entry.from).collect(),
            )
        }))
    }
}
