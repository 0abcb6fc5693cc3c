//! The union of rows: the inner loop of sums, products and closures.
//!
//! A row has *own* columns and at most one *shared* part. Own columns are united by marking each as it is first seen.
//! Shared parts are united once for each set of them that occurs, which is known by their addresses.
//!
//! Invariants: nothing is marked between rows, and no own column of a result is in its shared part.

use std::{ops::Range, sync::Arc};

use hashbrown::HashMap;

use super::{Buffer, SharedRow, bitmap::Bitmap, hull, marks::Marks};
use crate::control::{Charge, Control, Meter, Stoppable};

struct KnownUnion {
    union: Option<Arc<SharedRow>>,
    /// Kept so that their addresses stay unique.
    _operands: Vec<Arc<SharedRow>>,
}

pub(crate) struct Merger<'a> {
    control: &'a Control,
    pub(super) marks: Marks,
    /// No union is longer than this.
    pub(super) width: usize,
    /// Unions of shared rows, by their addresses.
    unions: HashMap<Vec<usize>, KnownUnion>,
    /// The columns of all the shared rows that this has made.
    pub(super) shared_cells: u64,
    charge: Charge,
}

impl<'a> Merger<'a> {
    /// Makes a merger of rows whose columns all lie in a range.
    pub fn new(columns: Range<u32>, control: &'a Control) -> Self {
        let (width, unions) = (columns.len(), HashMap::new());
        Self {
            control,
            marks: Marks::new(columns),
            width,
            unions,
            shared_cells: 0,
            charge: control.empty_charge(),
        }
    }

    /// Gets ready for a union of so many columns, repeats included, and returns the room it needs.
    #[inline(always)]
    pub(super) fn room_for(&mut self, columns: usize) -> Stoppable<usize> {
        self.marks.prepare(self.control).map(|()| columns.min(self.width + 1))
    }

    /// Writes the union of `parts`, each of distinct columns, to `room`, and returns its length.
    #[inline(always)]
    pub(super) fn unite(
        &mut self,
        parts: &[&[u32]],
        room: &mut [u32],
        meter: &mut Meter<'_>,
    ) -> Stoppable<usize> {
        let mut len = 0;
        for parts in parts.chunks(256) {
            let mut work = 0;
            for part in parts {
                len += self.marks.sift(part, &mut room[len..]);
                work += part.len() + 1;
            }
            meter.tick(work)?;
        }
        self.marks.clear(&room[..len]);
        Ok(len)
    }

    /// Replaces what `out` holds with the union of `parts`.
    pub fn unite_into(&mut self, parts: &[&[u32]], out: &mut Buffer, meter: &mut Meter<'_>) -> Stoppable {
        out.set_len(0);
        if let [only] = parts {
            return out.extend(only);
        }
        let room = self.room_for(parts.iter().map(|part| part.len()).sum())?;
        let len = self.unite(parts, out.slots(room)?, meter)?;
        out.set_len(len);
        Ok(())
    }

    /// Unites the shared parts of a row, and moves to the front of `own` the columns that are not
    /// among them. Returns the union, and how many own columns are left.
    pub(super) fn share<'s>(
        &mut self,
        mut shared: impl Iterator<Item = &'s Arc<SharedRow>> + Clone,
        own: &mut [u32],
    ) -> Stoppable<(Option<Arc<SharedRow>>, usize)> {
        let (all, first) = (shared.clone(), shared.next());
        let union = match first {
            Some(first) if shared.any(|other| !Arc::ptr_eq(first, other)) => {
                self.unite_shared(all.collect())?
            }
            only => only.cloned(),
        };
        let Some(union) = union else { return Ok((None, own.len())) };
        let mut kept = 0;
        for at in 0..own.len() {
            own[kept] = own[at];
            kept += usize::from(!union.contains(own[at]));
        }
        Ok((Some(union), kept))
    }

    fn unite_shared(&mut self, mut shared: Vec<&Arc<SharedRow>>) -> Stoppable<Option<Arc<SharedRow>>> {
        shared.sort_unstable_by_key(|row| (std::cmp::Reverse(row.len()), row.address()));
        shared.dedup_by_key(|row| row.address());
        let key: Vec<usize> = shared.iter().map(|row| row.address()).collect();
        if let Some(known) = self.unions.get(&key) {
            return Ok(known.union.clone());
        }
        let union = self.merge_shared(&shared)?;
        self.control.check()?;
        let len = union.as_ref().map_or(0, |union| union.len());
        let union = match shared.first().filter(|longest| longest.len() == len) {
            Some(&longest) => Some(Arc::clone(longest)),
            None => {
                self.shared_cells += len as u64;
                union
            }
        };
        self.charge.add(64 + 16 * shared.len())?;
        self.unions.insert(
            key,
            KnownUnion { union: union.clone(), _operands: shared.into_iter().cloned().collect() },
        );
        Ok(union)
    }

    fn merge_shared(&mut self, shared: &[&Arc<SharedRow>]) -> Stoppable<Option<Arc<SharedRow>>> {
        let bounds = shared.iter().fold(0..0, |all, row| hull(&all, row.bounds()));
        let mut meter = self.control.meter();
        if Bitmap::suits(shared.iter().map(|part| part.len() as u64).sum(), &bounds) {
            let mut bitmap = Bitmap::new(&bounds, self.control)?;
            for part in shared {
                part.add_to(&mut bitmap);
                meter.tick(part.len())?;
            }
            return SharedRow::from_bitmap(&bitmap, self.control);
        }
        let parts: Vec<_> = shared.iter().map(|row| row.columns()).collect();
        let mut all = Buffer::new(self.control);
        self.unite_into(&parts, &mut all, &mut meter)?;
        SharedRow::from_parts(&[all.as_slice()], self.control)
    }

    /// Makes one shared row of some distinct columns and some shared rows.
    pub(super) fn share_all<'s>(
        &mut self,
        shared: impl Iterator<Item = &'s Arc<SharedRow>> + Clone,
        own: &mut [u32],
    ) -> Stoppable<Option<Arc<SharedRow>>> {
        match self.share(shared, own)? {
            (union, 0) => Ok(union),
            (union, kept) => {
                self.new_shared(&[&own[..kept], union.as_ref().map_or(&[], |union| union.columns())])
            }
        }
    }

    fn new_shared(&mut self, parts: &[&[u32]]) -> Stoppable<Option<Arc<SharedRow>>> {
        self.shared_cells += parts.iter().map(|part| part.len() as u64).sum::<u64>();
        SharedRow::from_parts(parts, self.control)
    }
}
