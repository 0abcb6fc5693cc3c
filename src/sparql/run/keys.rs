//! A set of rows that numbers them as they come.

use std::{
    borrow::Cow,
    hash::{BuildHasher, Hasher},
};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::table::{TOO_MANY_ROWS, Table, sum};
use crate::{
    control::{Charge, Control, Stoppable},
    sparql::{algebra::Var, terms::Id},
};

/// The number of a key that is not in the set.
pub(super) const ABSENT: u32 = u32::MAX;

/// What a slot of the hash table takes, with the old table that is beside it while it grows.
const BYTES_PER_SLOT: usize = 20;
/// Keys of one id are looked up in an array if it needs at most this many slots for each row seen: clearing that many
/// costs about as much as hashing the row.
const SLOTS_PER_ROW: usize = 64;

/// The hash table starts with room for up to this many ids, as growing it from nothing would cost more than filling it.
const FIRST_SLOTS: usize = 1 << 12;

/// A key's number, and its first two ids, which settle most comparisons without a look at the columns.
#[derive(Clone, Copy)]
struct Entry {
    start: [Id; 2],
    number: u32,
}

pub(super) struct Keys {
    pub vars: Vec<Var>,
    columns: Vec<Vec<Id>>,
    len: usize,
    /// For keys of one id: entry `id + 1` holds the key's number plus one, so 0 means absent and `UNBOUND` wraps to
    /// entry 0. Ids beyond the array are hashed.
    direct: Vec<u32>,
    hashed: HashTable<Entry>,
    hasher: RandomState,
    rows_seen: usize,
    columns_charge: Charge,
    direct_charge: Charge,
    hashed_charge: Charge,
}

#[inline(always)]
fn start_of(columns: &[impl AsRef<[Id]>], row: usize) -> [Id; 2] {
    [0, 1].map(|position| columns.get(position).map_or(0, |column| column.as_ref()[row]))
}

#[inline(always)]
fn hash(hasher: &RandomState, start: [Id; 2], columns: &[impl AsRef<[Id]>], row: usize) -> u64 {
    let mut hasher = hasher.build_hasher();
    hasher.write_u64(u64::from(start[0]) << 32 | u64::from(start[1]));
    columns.iter().skip(2).for_each(|column| hasher.write_u32(column.as_ref()[row]));
    hasher.finish()
}

#[inline(always)]
fn slot_of(id: Id) -> usize {
    id.wrapping_add(1) as usize
}

impl Keys {
    pub fn new(vars: Vec<Var>, control: &Control) -> Self {
        Self {
            columns: vec![Vec::new(); vars.len()],
            vars,
            len: 0,
            direct: Vec::new(),
            hashed: HashTable::new(),
            hasher: RandomState::default(),
            rows_seen: 0,
            columns_charge: control.empty_charge(),
            direct_charge: control.empty_charge(),
            hashed_charge: control.empty_charge(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The keys, by number.
    pub fn into_table(self, control: &Control) -> Stoppable<Table> {
        drop(self.columns_charge);
        let mut columns = self.vars.into_iter().zip(self.columns);
        columns.try_fold(Table::with_rows(self.len, control), |table, (var, ids)| table.with(var, ids))
    }

    pub fn to_table(&self, control: &Control) -> Stoppable<Table> {
        let mut columns = self.vars.iter().zip(&self.columns);
        columns
            .try_fold(Table::with_rows(self.len, control), |table, (&var, ids)| table.with(var, ids.clone()))
    }

    fn columns_of<'t>(&self, table: &'t Table) -> Vec<Cow<'t, [Id]>> {
        self.vars.iter().map(|&var| table.column(var)).collect()
    }

    /// Inserts the key of each row of a table, and gives their numbers.
    pub fn insert_all(&mut self, table: &Table, control: &Control) -> Stoppable<Vec<u32>> {
        let columns = self.columns_of(table);
        let columns: Vec<&[Id]> = columns.iter().map(|column| &column[..]).collect();
        self.insert_columns(&columns, table.len(), control)
    }

    pub fn insert_columns(
        &mut self,
        columns: &[&[Id]],
        rows: usize,
        control: &Control,
    ) -> Stoppable<Vec<u32>> {
        control.check()?;
        if self.len + rows >= ABSENT as usize {
            return Err(TOO_MANY_ROWS);
        }
        let mut numbers = Vec::with_capacity(rows);
        match columns {
            [] => {
                self.len = self.len.max(rows.min(1));
                numbers.resize(rows, 0);
            }
            [ids] => {
                self.cover_directly(ids, control)?;
                if self.direct.is_empty() && self.len == 0 {
                    self.hashed = HashTable::with_capacity(rows.min(FIRST_SLOTS));
                    self.hashed_charge.cover(self.hashed.capacity() * BYTES_PER_SLOT)?;
                }
                for (row, &id) in ids.iter().enumerate() {
                    numbers.push(match self.direct.get_mut(slot_of(id)) {
                        Some(slot @ 0) => {
                            self.columns_charge.reserve(&mut self.columns[0], 1)?;
                            self.columns[0].push(id);
                            self.len += 1;
                            *slot = self.len as u32;
                            *slot - 1
                        }
                        Some(slot) => *slot - 1,
                        None => self.insert_hashed(columns, row)?,
                    });
                }
            }
            _ => {
                let mut meter = control.meter();
                for row in 0..rows {
                    meter.tick(columns.len())?;
                    numbers.push(self.insert_hashed(columns, row)?);
                }
            }
        }
        Ok(numbers)
    }

    /// Inserts the keys of a table, and marks each row whose key was new.
    pub fn mark_new(&mut self, table: &Table, control: &Control) -> Stoppable<Vec<bool>> {
        let mut next = self.len as u32;
        let is_new = |number: u32| {
            let is_new = number == next;
            next += u32::from(is_new);
            is_new
        };
        Ok(self.insert_all(table, control)?.into_iter().map(is_new).collect())
    }

    /// Makes the array long enough for some ids, if that pays.
    fn cover_directly(&mut self, ids: &[Id], control: &Control) -> Stoppable {
        self.rows_seen += ids.len();
        let needed = ids.iter().map(|&id| id.wrapping_add(1)).max().map_or(0, |last| last as usize + 1);
        let slots = needed.max(2 * self.direct.len());
        let bytes = slots * size_of::<u32>();
        if needed <= self.direct.len()
            || needed / SLOTS_PER_ROW > self.rows_seen
            || !control.has_ample_room(bytes as u64)
        {
            return Ok(());
        }
        self.direct_charge.cover(bytes)?;
        self.direct.resize(slots, 0);
        let direct = &mut self.direct;
        self.hashed.retain(|entry| {
            direct.get_mut(slot_of(entry.start[0])).map(|slot| *slot = entry.number + 1).is_none()
        });
        Ok(())
    }

    #[inline(always)]
    fn find_hashed(&self, columns: &[impl AsRef<[Id]>], row: usize) -> Result<u32, u64> {
        let start = start_of(columns, row);
        let code = hash(&self.hasher, start, columns, row);
        let is_same = |entry: &Entry| {
            let mut rest = self.columns.iter().zip(columns).skip(2);
            entry.start == start && rest.all(|(own, other)| own[entry.number as usize] == other.as_ref()[row])
        };
        self.hashed.find(code, is_same).map(|entry| entry.number).ok_or(code)
    }

    #[inline(always)]
    fn insert_hashed(&mut self, columns: &[&[Id]], row: usize) -> Stoppable<u32> {
        let code = match self.find_hashed(columns, row) {
            Ok(number) => return Ok(number),
            Err(code) => code,
        };
        if self.hashed.len() == self.hashed.capacity() {
            self.hashed_charge.cover(2 * self.hashed.capacity() * BYTES_PER_SLOT)?;
        }
        for (own, column) in self.columns.iter_mut().zip(columns) {
            self.columns_charge.reserve(own, 1)?;
            own.push(column[row]);
        }
        let entry = Entry { start: start_of(columns, row), number: self.len as u32 };
        self.len += 1;
        let rehash = |entry: &Entry| hash(&self.hasher, entry.start, &self.columns, entry.number as usize);
        self.hashed.insert_unique(code, entry, rehash);
        Ok(entry.number)
    }

    /// The number of the key of each row of a table, or [`ABSENT`].
    pub fn find_all(&self, table: &Table) -> Vec<u32> {
        let columns = self.columns_of(table);
        let columns: Vec<&[Id]> = columns.iter().map(|column| &column[..]).collect();
        let hashed = |row: usize| self.find_hashed(&columns, row).unwrap_or(ABSENT);
        match columns[..] {
            [] => vec![if self.len == 0 { ABSENT } else { 0 }; table.len()],
            [ids] => {
                let find = |(row, &id): (usize, &Id)| match self.direct.get(slot_of(id)) {
                    Some(slot) => slot.wrapping_sub(1),
                    None => hashed(row),
                };
                ids.iter().enumerate().map(find).collect()
            }
            _ => (0..table.len()).map(hashed).collect(),
        }
    }
}

impl Table {
    /// The distinct rows of some columns, without weights.
    pub(super) fn distinct(&self, vars: &[Var], control: &Control) -> Stoppable<Self> {
        let mut keys = Keys::new(vars.to_vec(), control);
        keys.insert_all(self, control)?;
        keys.into_table(control)
    }

    /// Makes one row of those that are the same, with the sum of their weights.
    pub(super) fn merged(self, control: &Control) -> Stoppable<Self> {
        let mut keys = Keys::new(self.vars.clone(), control);
        let numbers = keys.insert_all(&self, control)?;
        if keys.len() == self.len() {
            return Ok(self);
        }
        let mut totals = vec![0; keys.len()];
        add_weights(&mut totals, &numbers, self.weights())?;
        let mut merged = keys.into_table(control)?;
        merged.multiply(totals)?;
        Ok(merged)
    }
}

/// Adds the weight of each row to the total of its number.
pub(super) fn add_weights(totals: &mut [u64], numbers: &[u32], weights: Option<&[u64]>) -> Stoppable {
    for (row, &number) in numbers.iter().enumerate() {
        let total = &mut totals[number as usize];
        *total = sum(*total, weights.map_or(1, |weights| weights[row]))?;
    }
    Ok(())
}
