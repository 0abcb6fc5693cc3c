//! ORDER BY. Each distinct term is read once and given a *place*, its dense rank in the order. The rows are then sorted
//! by those integers.

use super::{
    decode::Decoded,
    flow::{Flow, Pace, Scope, Sink},
    leaders::{Leaders, ordered_iris},
    session::Session,
    sort::{by_small_keys, sort},
    table::Table,
};
use crate::{
    control::Charge,
    error::Result,
    sparql::{
        algebra::{Select, Var},
        terms::Id,
        value::{SortKey, defined},
    },
};

/// Under a LIMIT, the rows that cannot be among the first are dropped once there are this many.
const SPARE_ROWS: usize = 1 << 18;
const KEYS_PER_TASK: usize = 1 << 13;

/// The place of each row's term in an order. Terms that tie have the same place.
struct Places {
    of_rows: Vec<u32>,
    /// All are below this.
    end: usize,
}

/// The column of a key, under a number that no variable has.
fn key_var(position: usize) -> Var {
    Var::MAX - position as Var
}

impl Session<'_> {
    /// Gives the projected solutions in order: all, or at least the first `enough`.
    pub(super) fn ordered(
        &self,
        select: &Select,
        seeds: &Table,
        scope: Scope<'_>,
        enough: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        let control = &self.control;
        let vars: Vec<Var> =
            select.vars.iter().copied().chain((0..select.order.len()).map(key_var)).collect();
        let mut all = Table::empty(vars.clone(), control);
        let mut leaders =
            enough.and_then(|places| Leaders::new(self.graph(), places, select.order[0].is_descending));
        self.eval(&select.inner, seeds, scope.unhurried(), None, &mut |mut batch| {
            for (position, key) in select.order.iter().enumerate() {
                let ids = self.column(&key.value, &batch, scope.unhurried())?.into_owned();
                let marks =
                    leaders.as_mut().filter(|_| position == 0).map(|leaders| leaders.admit(self, &ids));
                batch = batch.with(key_var(position), ids)?;
                marks.transpose()?.inspect(|marks| batch.retain(marks));
            }
            all.append(&batch)?;
            let spare = if control.is_tight() { 0 } else { SPARE_ROWS };
            if enough.is_some_and(|enough| all.len() / 2 > enough.max(spare / 2)) {
                all = all.gather(&self.sorted_rows(&all, select, enough)?, &vars, control)?;
            }
            Ok(())
        })?;
        let order = self.sorted_rows(&all, select, enough)?;
        let _charge = control.charge(size_of_val(&order[..]))?;
        Pace::new(select.vars.len(), scope, control).send_rows(&all, &order, &select.vars, sink)
    }

    /// Sorts by one key after another. Rows that an earlier key puts past `enough` are dropped, so
    /// their later keys are never read.
    fn sorted_rows(&self, all: &Table, select: &Select, enough: Option<usize>) -> Result<Vec<u32>> {
        let control = &self.control;
        let enough = enough.unwrap_or(usize::MAX);
        let _charge = control.charge(all.len() * 7 * size_of::<u32>())?;
        let mut rows: Vec<u32> = (0..all.len() as u32).collect();
        // For each row, the index of the first row that ties with it on the keys so far.
        let mut ties = vec![0; all.len()];
        for (position, key) in select.order.iter().enumerate() {
            let column = all.column(key_var(position));
            let ids: Vec<Id> = rows.iter().map(|&row| column[row as usize]).collect();
            let wanted = if position == 0 { enough } else { usize::MAX };
            let places = self.places(&ids, key.is_descending, wanted)?;
            let mut order = by_small_keys(&places.of_rows, places.end, control)?;
            if position > 0 {
                let earlier: Vec<u32> = order.iter().map(|&index| ties[index as usize]).collect();
                order = by_small_keys(&earlier, rows.len(), control)?
                    .into_iter()
                    .map(|at| order[at as usize])
                    .collect();
            }
            let both = |&index: &u32| (ties[index as usize], places.of_rows[index as usize]);
            let mut new_ties = Vec::with_capacity(rows.len());
            for tied in order.chunk_by(|a, b| both(a) == both(b)) {
                if new_ties.len() >= enough {
                    break;
                }
                new_ties.resize(new_ties.len() + tied.len(), new_ties.len() as u32);
            }
            rows = order[..new_ties.len()].iter().map(|&index| rows[index as usize]).collect();
            ties = new_ties;
        }
        rows.truncate(enough);
        Ok(rows)
    }

    /// Gives each row's term its place. Terms that come after the first `wanted` may all get the same one.
    fn places(&self, ids: &[Id], is_descending: bool, wanted: usize) -> Result<Places> {
        let (numbers, of_terms) = if let Some(keys) = self.order_keys(ids)? {
            let of_terms = self.places_of_keys(&keys.values, is_descending, wanted)?;
            (keys.of_rows, of_terms)
        } else {
            let numbering = self.numbering(ids)?;
            let count = numbering.len();
            let iris = ordered_iris(self.graph());
            let is_iri = |rank| if iris.contains(&rank) { Ok(()) } else { Err(()) };
            let is_in_order = numbering.has_only_nodes()
                && numbering.ranks.parts(count).iter().all(|part| part.try_for_each(is_iri).is_ok());
            if is_in_order {
                (numbering.of_rows, (1..=count as u32).collect())
            } else {
                let decoded = self.decode_numbered(numbering)?;
                let (keys, _charge) = self.sort_keys(&decoded)?;
                let of_terms = self.places_of_keys(&keys, is_descending, wanted)?;
                drop(keys);
                (decoded.of_rows, of_terms)
            }
        };
        let count = of_terms.len();
        // An unbound key has the place 0.
        let place = |number: u32| of_terms.get(number as usize).copied().unwrap_or(0);
        let directed = |number| if is_descending { count as u32 - place(number) } else { place(number) };
        Ok(Places { of_rows: numbers.into_iter().map(directed).collect(), end: count + 1 })
    }

    /// Ascending places, from 1 to at most the number of keys.
    fn places_of_keys<K: Ord + Sync>(
        &self,
        keys: &[K],
        is_descending: bool,
        wanted: usize,
    ) -> Result<Vec<u32>> {
        let key = |term: u32| &keys[term as usize];
        let mut order: Vec<u32> = (0..keys.len() as u32).collect();
        let mut places = vec![if is_descending { 1 } else { keys.len() as u32 }; keys.len()];
        let mut place = 0;
        if wanted < keys.len() / 2 && keys.len() <= 4 * SPARE_ROWS {
            let last = if is_descending { keys.len() - 1 - wanted } else { wanted };
            let bound = key(*order.select_nth_unstable_by_key(last, |&term| key(term)).1);
            order.retain(|&term| if is_descending { key(term) >= bound } else { key(term) <= bound });
            place = if is_descending { (keys.len() - order.len()) as u32 } else { 0 };
        }
        sort(&mut order, keys, &self.crew, &self.control)?;
        let mut meter = self.control.meter();
        for tied in order.chunk_by(|&a, &b| key(a) == key(b)) {
            meter.tick(4)?;
            place += 1;
            tied.iter().for_each(|&term| places[term as usize] = place);
        }
        Ok(places)
    }

    /// The key of each term, by its number.
    pub(super) fn sort_keys<'d>(&self, decoded: &'d Decoded) -> Result<(Vec<SortKey<'d>>, Charge)> {
        let charge = self.control.charge(2 * decoded.terms.len() * size_of::<SortKey<'_>>())?;
        let parts = self.parts(decoded.terms.len(), KEYS_PER_TASK);
        let read = |part: usize| {
            let mut keys = Vec::with_capacity(parts[part].len());
            for number in parts[part].clone() {
                keys.push(
                    defined(SortKey::new(decoded.terms.get(number).value()))?.unwrap_or(SortKey::Unbound),
                );
            }
            Ok(keys)
        };
        let mut keys = Vec::with_capacity(decoded.terms.len());
        self.crew
            .map(&self.control, "keys", parts.len(), read)?
            .into_iter()
            .for_each(|part| keys.extend(part));
        Ok((keys, charge))
    }
}
