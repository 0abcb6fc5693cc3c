//! `FILTER(?a = ?b)` as a join.
//!
//! Once `?a` is bound, the terms that `?b` can be are known too. Seeding the pattern that binds `?b` with them turns a
//! cross product into a lookup. The filter still runs afterwards.

use hashbrown::HashMap;

use super::{
    flow::{Flow, Scope},
    session::Session,
    table::Table,
};
use crate::{
    index::Inline,
    sparql::{
        algebra::{Expr, Node, Shortcut, Slot, Var},
        terms::{Id, UNBOUND},
        value::{Inlined, Miss, order_key},
    },
};

/// An equality filter on two variables, of which a batch has exactly one.
#[derive(Clone, Copy)]
pub(super) struct Equality {
    pub known: Var,
    pub unknown: Var,
    /// Whether equal values are one term.
    by_id: bool,
}

impl Equality {
    pub fn of(filter: &Expr, rows: &Table) -> Option<Self> {
        let Expr::Call(call) = filter else { return None };
        let Some(Shortcut::Equality { if_equal: true, by_id }) = call.shortcut else { return None };
        let [Expr::Slot(Slot::Var(left)), Expr::Slot(Slot::Var(right))] = call.inputs[..] else {
            return None;
        };
        match (rows.has(left), rows.has(right)) {
            (true, false) => Some(Self { known: left, unknown: right, by_id }),
            (false, true) => Some(Self { known: right, unknown: left, by_id }),
            _ => None,
        }
    }
}

/// Tells whether a term equals no other. An unbound variable equals nothing at all.
pub(super) fn equals_only_itself(value: Inlined) -> bool {
    matches!(value, Ok(Inline::Iri | Inline::Blank | Inline::Text { .. }) | Err(Miss::Undefined))
}

impl Session<'_> {
    /// Extends each row with every term that may equal its known value, as a column for the unknown variable, which
    /// `binder` always binds. Gives none if those terms cannot be found, or if that needs a scan and `binder` already
    /// shares a variable with the rows.
    pub(super) fn with_equals(
        &self,
        rows: &Table,
        equality: Equality,
        binder: &Node,
        scope: Scope<'_>,
    ) -> Flow<Option<Table>> {
        let Equality { known, unknown, by_id } = equality;
        let mut ids = rows.column(known).into_owned();
        self.make_canonical(&mut ids)?;
        let values = (!by_id).then(|| self.inlines(&ids)).transpose()?;
        let mut by_key = HashMap::<u128, Vec<Id>>::new();
        let mut charge = self.control.empty_charge();
        // A number or a date may have several lexical forms, so the terms that `binder` can give are indexed by value.
        if let Some(values) =
            values.as_ref().filter(|values| !values.values.iter().copied().all(equals_only_itself))
        {
            let is_joined_anyway = rows.vars.iter().any(|&var| binder.can_seed(var));
            if is_joined_anyway || !values.values.iter().copied().all(is_comparable) {
                return Ok(None);
            }
            let Some(terms) = self.terms_at(binder, unknown, scope)? else { return Ok(None) };
            charge.add(96 * terms.len())?;
            for (value, id) in self.inlines(&terms)?.rows().zip(terms) {
                if !is_comparable(value) {
                    return Ok(None);
                }
                order_key(value).into_iter().for_each(|key| by_key.entry(key).or_default().push(id));
            }
        }
        let (mut from, mut equals) = (Vec::new(), Vec::new());
        for (row, id) in ids.iter().enumerate().filter(|&(_, &id)| id != UNBOUND) {
            let key = values.as_ref().and_then(|values| order_key(values.get(row)));
            let partners =
                key.map_or(std::slice::from_ref(id), |key| by_key.get(&key).map_or(&[], Vec::as_slice));
            charge.reserve(&mut from, partners.len())?;
            from.resize(from.len() + partners.len(), row as u32);
            equals.extend_from_slice(partners);
        }
        Ok(Some(rows.gather(&from, &rows.vars, &self.control)?.with(unknown, equals)?))
    }
}

/// Tells whether every term that equals this one can be found by id or by order key. That fails for a float, which
/// equals all numbers that round to it, though they have other keys.
fn is_comparable(value: Inlined) -> bool {
    equals_only_itself(value) || (order_key(value).is_some() && !matches!(value, Ok(Inline::Float(_))))
}
