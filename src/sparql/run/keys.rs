//! A set of rows that numbers them as they come.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::Table;
use crate::{
    control::{Charge, Control, Step, Stop},
    sparql::{
        algebra::Var,
        terms::{Id, UNBOUND},
    },
};

/// What a slot of the hash table takes, with the old table that is beside it while it grows.
const BYTES_PER_SLOT: usize = 9;

pub(super) struct Keys {
    rows: Table,
    numbers: HashTable<u32>,
    hasher: RandomState,
    charge: Charge,
}

#[inline]
fn hash(hasher: &RandomState, key: &[Id]) -> u64 {
    let mut hasher = hasher.build_hasher();
    key.iter().for_each(|&id| hasher.write_u32(id));
    hasher.finish()
}

/// Keys are a few ids long, which a loop compares faster than a call does.
#[inline]
fn same(left: &[Id], right: &[Id]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

impl Keys {
    pub fn new(vars: Vec<Var>, control: &Control) -> Self {
        let (numbers, hasher) = Default::default();
        Self { rows: Table::new(vars, control), numbers, hasher, charge: control.empty_charge() }
    }

    /// The keys, by number.
    pub fn table(&self) -> &Table {
        &self.rows
    }

    pub fn into_table(self) -> Table {
        self.rows
    }

    /// The number of a key, and whether it is new.
    #[inline]
    pub fn insert(&mut self, key: &[Id]) -> Step<(usize, bool)> {
        let code = hash(&self.hasher, key);
        if let Some(number) = self.find_by(code, key) {
            return Ok((number, false));
        }
        let Self { rows, numbers, hasher, charge } = self;
        if numbers.len() == numbers.capacity() {
            charge.cover(2 * numbers.capacity() * BYTES_PER_SLOT)?;
        }
        let number = u32::try_from(rows.len()).map_err(|_| Stop::Memory(rows.len() as u64 * 8))?;
        rows.push(key.iter().copied())?;
        numbers.insert_unique(code, number, |&other| hash(hasher, rows.row(other as usize)));
        Ok((number as usize, true))
    }

    #[inline]
    fn find_by(&self, code: u64, key: &[Id]) -> Option<usize> {
        self.numbers
            .find(code, |&number| same(self.rows.row(number as usize), key))
            .map(|&number| number as usize)
    }

    /// Inserts the key of each row of a table, and gives `each` its number.
    #[inline]
    pub fn insert_all(
        &mut self,
        table: &Table,
        control: &Control,
        mut each: impl FnMut(usize) -> Step,
    ) -> Step {
        let (mut cursor, mut number, mut meter) = (Cursor::new(&self.rows.vars, table), 0, control.meter());
        for row in table.rows() {
            meter.tick(4)?;
            if cursor.moves_to(row) {
                number = self.insert(&cursor.key)?.0;
            }
            each(number)?;
        }
        Ok(())
    }

    /// The number of the key of each row of a table.
    #[inline]
    pub fn find_all<'a>(&'a self, table: &'a Table) -> impl Iterator<Item = Option<usize>> + use<'a> {
        let (mut cursor, mut number) = (Cursor::new(&self.rows.vars, table), None);
        table.rows().map(move |row| {
            if cursor.moves_to(row) {
                number = self.find_by(hash(&self.hasher, &cursor.key), &cursor.key);
            }
            number
        })
    }
}

/// Reads keys from rows. Rows come grouped by a path's source, so a key is often the last one.
struct Cursor {
    positions: Vec<Option<usize>>,
    key: Vec<Id>,
    started: bool,
}

impl Cursor {
    fn new(vars: &[Var], table: &Table) -> Self {
        let positions = vars.iter().map(|&var| table.position(var)).collect();
        Self { positions, key: vec![UNBOUND; vars.len()], started: false }
    }

    /// Reads a row's key, and tells whether it differs from the last.
    #[inline]
    fn moves_to(&mut self, row: &[Id]) -> bool {
        let mut moved = !std::mem::replace(&mut self.started, true);
        for (id, position) in self.key.iter_mut().zip(&self.positions) {
            let next = position.map_or(UNBOUND, |at| row[at]);
            moved |= std::mem::replace(id, next) != next;
        }
        moved
    }
}
