//! Numbering a hierarchy depth-first.
//!
//! Visiting a node numbers, side by side, those of its children that have no other parent left to
//! wait for. So a tree's descendants of any node are one range of ids, and the matrix of an acyclic
//! label is triangular. On a cycle, the child that was passed over last is taken all the same.
//!
//! The *members* are the nodes of the hierarchy that have no id yet, and a member's *place* is its position in the
//! new order. If the links are too many to hold, only each member's nearest parent is kept.

use super::{
    bitset::{BitSet, Members},
    links::Links,
    numbering::Numbering,
};
use crate::{error::Result, ingest::spill::Scratch};

/// Up to this many links, or two for each node, a hierarchy is held whole.
const ALWAYS_WHOLE: u64 = 1 << 20;
const MEMBER_BYTES: u64 = 16;
const NONE: u32 = u32::MAX;

/// Numbers the nodes of the links whose ends both have no number yet.
pub(super) fn number(links: &Links<'_>, numbering: &mut Numbering, scratch: &Scratch) -> Result<()> {
    let (nodes, numbered) = (links.edges.nodes, &numbering.numbered);
    let is_open = |child, parent| !numbered.contains(child) && !numbered.contains(parent);
    let (mut set, mut count) = (BitSet::new(nodes), 0u64);
    links.for_each(|child, parent| {
        if is_open(child, parent) {
            set.insert(child);
            set.insert(parent);
            count += 1;
        }
    })?;
    let members = Members::new(set);
    let len = u64::from(members.len);
    let is_whole = count <= (2 * len).clamp(ALWAYS_WHOLE, u32::MAX.into());
    scratch.require(Numbering::bytes(nodes) + MEMBER_BYTES * len + 4 * if is_whole { count } else { len })?;
    let for_each = |visit: &mut dyn FnMut(u32, u32)| {
        links.for_each(|child, parent| {
            if is_open(child, parent) {
                visit(members.index_of(child), members.index_of(parent));
            }
        })
    };
    let up = nearest_parents(members.len, &for_each)?;
    let mut walk = if is_whole {
        Walk::new(members.len, &for_each)?
    } else {
        Walk::new(members.len, &|visit| {
            (0..)
                .zip(&up)
                .filter(|(_, parent)| **parent != NONE)
                .for_each(|(child, &parent)| visit(child, parent));
            Ok(())
        })?
    };
    walk.run(up, scratch)?;
    debug_assert_eq!(walk.next, members.len, "each member is placed once");
    for (node, place) in members.nodes().zip(walk.waiting) {
        numbering.assign(node, numbering.next + place);
    }
    numbering.next += members.len;
    Ok(())
}

/// Passes each child and parent, as indices of members, to a visitor.
type ForEachLink<'a> = dyn Fn(&mut dyn FnMut(u32, u32)) -> Result<()> + 'a;

/// Each child's parent with the fewest children. In a transitive label, that is the direct one.
fn nearest_parents(len: u32, for_each: &ForEachLink<'_>) -> Result<Vec<u32>> {
    let (mut up, mut children) = (vec![NONE; len as usize], vec![0u32; len as usize]);
    for_each(&mut |_, parent| children[parent as usize] = children[parent as usize].saturating_add(1))?;
    for_each(&mut |child, parent| {
        let best = &mut up[child as usize];
        if *best == NONE || children[parent as usize] < children[*best as usize] {
            *best = parent;
        }
    })?;
    Ok(up)
}

struct Walk {
    /// Where each member's children start, then their number.
    starts: Vec<u32>,
    children: Vec<u32>,
    /// The parents that a member waits for; once it is placed, its place.
    waiting: Vec<u32>,
    placed: BitSet,
    next: u32,
    to_visit: Vec<u32>,
    /// Children of visited members that still wait, each listed once.
    passed_over: Vec<u32>,
    is_passed_over: BitSet,
}

impl Walk {
    fn new(len: u32, for_each: &ForEachLink<'_>) -> Result<Self> {
        let (mut starts, mut waiting) = (vec![0u32; len as usize + 2], vec![0u32; len as usize]);
        for_each(&mut |child, parent| {
            starts[parent as usize + 2] += 1;
            waiting[child as usize] += 1;
        })?;
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut children = vec![0; starts.pop().unwrap_or_default() as usize];
        for_each(&mut |child, parent| {
            let end = &mut starts[parent as usize + 1];
            children[*end as usize] = child;
            *end += 1;
        })?;
        let (placed, is_passed_over) = (BitSet::new(len), BitSet::new(len));
        let (to_visit, passed_over) = (Vec::new(), Vec::new());
        Ok(Self { starts, children, waiting, placed, next: 0, to_visit, passed_over, is_passed_over })
    }

    fn run(&mut self, mut up: Vec<u32>, scratch: &Scratch) -> Result<()> {
        let members = 0..self.waiting.len() as u32;
        for root in members.clone().filter(|&member| up[member as usize] == NONE) {
            self.descend(root, scratch)?;
        }
        for member in members {
            while let Some(child) = self.passed_over.pop() {
                self.descend(child, scratch)?;
            }
            // A member that no root has reached is on a cycle or below one. Climbing erases each link that it
            // takes, so it stops once it has gone round, and the walk starts there.
            let mut top = member;
            while !self.placed.contains(top) && up[top as usize] != NONE {
                top = std::mem::replace(&mut up[top as usize], NONE);
            }
            self.descend(top, scratch)?;
        }
        while let Some(child) = self.passed_over.pop() {
            self.descend(child, scratch)?;
        }
        Ok(())
    }

    fn descend(&mut self, from: u32, scratch: &Scratch) -> Result<()> {
        if !self.placed.contains(from) {
            self.place(from);
        }
        while let Some(parent) = self.to_visit.pop() {
            scratch.check()?;
            let first_placed = self.to_visit.len();
            for at in self.starts[parent as usize]..self.starts[parent as usize + 1] {
                let child = self.children[at as usize];
                if self.placed.contains(child) {
                    continue;
                }
                self.waiting[child as usize] -= 1;
                if self.waiting[child as usize] == 0 {
                    self.place(child);
                } else if self.is_passed_over.insert(child) {
                    self.passed_over.push(child);
                }
            }
            self.to_visit[first_placed..].reverse();
        }
        Ok(())
    }

    fn place(&mut self, member: u32) {
        self.placed.insert(member);
        self.waiting[member as usize] = self.next;
        self.next += 1;
        if self.starts[member as usize] < self.starts[member as usize + 1] {
            self.to_visit.push(member);
        }
    }
}
