//! Counting shortest paths without listing them.

use std::fmt;

use hashbrown::HashMap;
use num_bigint::BigUint;
use smallvec::smallvec;

use super::{
    branches::{Branches, Group},
    nearest_first::NearestFirst,
    visits::VisitId,
};
use crate::{
    control::{Charge, Control, Stoppable},
    error::Result,
    sort::CompactSort,
};

/// An exact number of paths, however large. It displays in decimal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PathCount(BigUint);

impl PathCount {
    /// The number, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        u64::try_from(&self.0).ok()
    }

    /// The number in base 256, least significant byte first.
    pub fn to_le_bytes(&self) -> Vec<u8> {
        self.0.to_bytes_le()
    }

    #[cfg(feature = "server")]
    pub(crate) fn plus(self, more: u64) -> Self {
        Self(self.0 + more)
    }
}

impl From<u64> for PathCount {
    fn from(count: u64) -> Self {
        Self(count.into())
    }
}

impl fmt::Display for PathCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A group that the count starts from, `length` edges away from the search's source.
pub(super) struct Start {
    pub length: u64,
    pub group: Group,
}

/// For each group of one level, the number of paths from it to an answer.
struct Counts {
    counts: HashMap<Group, BigUint>,
    charge: Charge,
}

impl Counts {
    fn new(control: &Control) -> Self {
        Self { counts: HashMap::new(), charge: control.empty_charge() }
    }

    fn add(&mut self, group: Group, paths: &BigUint) -> Stoppable {
        match self.counts.get_mut(&group) {
            Some(count) => *count += paths,
            None => {
                // The table keeps up to half of its entries free.
                let entry = 2 * size_of::<(Group, BigUint)>();
                self.charge.add(entry + group.len() * size_of::<VisitId>() + bytes_of(paths))?;
                self.counts.insert(group, paths.clone());
            }
        }
        Ok(())
    }
}

fn bytes_of(number: &BigUint) -> usize {
    number.bits().div_ceil(8) as usize
}

/// Counts the shortest paths to `starts` and to the answers not yet reached. It works from the farthest level back to
/// the source, and holds the counts of two levels at a time.
pub(super) fn count_paths(answers: &mut NearestFirst<'_>, mut starts: Vec<Start>) -> Result<PathCount> {
    let mut charge = answers.edges.control.empty_charge();
    let mut total = BigUint::ZERO;
    while let Some(reached) = answers.next()? {
        match reached.near {
            Some(id) => {
                charge.reserve(&mut starts, 1)?;
                starts.push(Start { length: reached.length, group: smallvec![id] });
            }
            None => total += 1u8,
        }
    }
    let Some(search) = &answers.near else {
        return Ok(PathCount(total));
    };
    starts.compact_sort_by_key(|start| start.length);
    let one = BigUint::from(1u8);
    let mut meter = answers.edges.control.meter();
    let mut branches = Branches::new(&answers.edges.control);
    let mut level = Counts::new(&answers.edges.control);
    for length in (0..=starts.last().map_or(0, |farthest| farthest.length)).rev() {
        while let Some(start) = starts.pop_if(|start| start.length == length) {
            level.add(start.group, &one)?;
        }
        if length == 0 {
            break;
        }
        let mut nearer = Counts::new(&answers.edges.control);
        for (group, paths) in &level.counts {
            for (_, before) in branches.before(search, group, &mut meter)? {
                meter.tick(bytes_of(paths) / 8)?;
                nearer.add(before, paths)?;
            }
        }
        level = nearer;
    }
    Ok(PathCount(total + level.counts.values().sum::<BigUint>()))
}
