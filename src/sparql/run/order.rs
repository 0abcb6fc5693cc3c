//! ORDER BY. Each distinct term is read and ranked once, and the rows are sorted by ranks.

use std::cmp::Ordering;

use oxrdf::Term;
use spareval::ExpressionTerm;

use super::{Flow, Scope, Session, Sink, Table, keys::Keys, table::Output};
use crate::{
    control::{Control, Step},
    sparql::{
        algebra::{Select, Var},
        terms::length,
    },
};

/// Runs of this many items are sorted without a look at the clock.
const RUN: usize = 1 << 14;
/// Under a LIMIT, the rows that cannot be among the first are dropped once there are this many.
const SPARE_ROWS: usize = 1 << 18;
/// The unit of an `xsd:decimal`.
const ONE: i128 = 10i128.pow(18);

/// SPARQL's order of terms, completed to a total one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SortKey {
    Unbound,
    Blank(String),
    Iri(String),
    /// The nearest double, in bits that sort as it does, and then the exact value.
    Number(i64, i128),
    Boolean(bool),
    Instant(i128),
    /// Any other literal: its text, then its language or datatype.
    Text(String, String),
}

impl SortKey {
    pub fn new(term: Option<Term>) -> Self {
        let literal = match term {
            None => return Self::Unbound,
            Some(Term::BlankNode(node)) => return Self::Blank(node.into_string()),
            Some(Term::NamedNode(iri)) => return Self::Iri(iri.into_string()),
            Some(Term::Literal(literal)) => literal,
        };
        let number = |nearest: f64, exact: Option<i128>| {
            // Adding zero makes −0 equal to 0.
            let bits = (nearest + 0.0).to_bits() as i64;
            Self::Number(bits ^ ((bits >> 63) & i64::MAX), exact.unwrap_or((nearest * ONE as f64) as i128))
        };
        let parsed = || literal.value().parse().unwrap_or(f64::NAN);
        // The bytes of a point in time start with its seconds since a fixed one.
        let instant =
            |bytes: [u8; 18]| Self::Instant(i128::from_be_bytes(std::array::from_fn(|at| bytes[at])));
        match ExpressionTerm::from(Term::from(literal.clone())) {
            ExpressionTerm::IntegerLiteral(value) => {
                number(parsed(), Some(i128::from(i64::from(value)) * ONE))
            }
            ExpressionTerm::DecimalLiteral(value) => {
                number(parsed(), Some(i128::from_be_bytes(value.to_be_bytes())))
            }
            ExpressionTerm::FloatLiteral(value) => number(f32::from(value).into(), None),
            ExpressionTerm::DoubleLiteral(value) => number(value.into(), None),
            ExpressionTerm::BooleanLiteral(value) => Self::Boolean(value.into()),
            ExpressionTerm::DateTimeLiteral(value) => instant(value.to_be_bytes()),
            ExpressionTerm::DateLiteral(value) => instant(value.to_be_bytes()),
            _ => {
                let (text, datatype, language) = literal.destruct();
                Self::Text(text, language.or(datatype.map(|iri| iri.into_string())).unwrap_or_default())
            }
        }
    }
}

/// A stable merge sort that can be stopped.
fn sort(items: &mut Vec<usize>, control: &Control, compare: impl Fn(usize, usize) -> Ordering) -> Step {
    let _charge = control.charge(2 * size_of_val(&items[..]))?;
    for run in items.chunks_mut(RUN) {
        control.check()?;
        run.sort_by(|&a, &b| compare(a, b));
    }
    let (mut width, mut merged, mut meter) = (RUN, Vec::new(), control.meter());
    while width < items.len() {
        merged.reserve_exact(items.len());
        for pair in items.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
                meter.tick(2)?;
                let side = if compare(a, b).is_le() { &mut left } else { &mut right };
                merged.extend(side.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(items, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(())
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
        let (control, width) = (&self.control, select.vars.len());
        // The keys are further columns, under numbers that no variable has.
        let keys = (0..select.order.len() as Var).map(|key| Var::MAX - key);
        let mut all = Table::new(select.vars.iter().copied().chain(keys).collect(), control);
        let inner_scope = Scope { hurried: false, ..scope };
        self.eval(&select.inner, seeds, inner_scope, None, &mut |batch| {
            let keys = select.order.iter().map(|(key, _)| self.column(key, &batch, inner_scope));
            let keys = keys.collect::<Flow<Vec<_>>>()?;
            for (index, row) in batch.project(&select.vars, control)?.rows().enumerate() {
                all.push(row.iter().copied().chain(keys.iter().map(|key| key[index])))?;
            }
            if enough.is_some_and(|enough| all.len() / 2 > enough.max(SPARE_ROWS / 2)) {
                all = all.pick(self.sorted_rows(&all, select, enough)?, &all.vars, control)?;
            }
            Ok(())
        })?;
        let order = self.sorted_rows(&all, select, enough)?;
        let _charge = control.charge(size_of_val(&order[..]))?;
        let mut output = Output::new(select.vars.clone(), scope, control, sink);
        order.into_iter().try_for_each(|index| output.push(all.row(index)[..width].iter().copied()))?;
        output.finish()
    }

    /// Sorts by one key after another. Rows that an earlier key puts past `enough` are dropped, so
    /// their later keys are never read.
    fn sorted_rows(&self, all: &Table, select: &Select, enough: Option<usize>) -> Flow<Vec<usize>> {
        let _charge = self.control.charge(all.len() * 3 * size_of::<usize>())?;
        let mut rows: Vec<usize> = (0..all.len()).collect();
        // For each row, its rank by the keys so far and by the next.
        let mut ranks = vec![(0, 0); all.len()];
        for (position, &(_, descending)) in (select.vars.len()..).zip(&select.order) {
            let (terms, rank_of_term) = self.rank_terms(rows.iter().map(|&row| all.row(row)[position]))?;
            for (&row, term) in rows.iter().zip(terms) {
                ranks[row].1 = if descending { !rank_of_term[term] } else { rank_of_term[term] };
            }
            sort(&mut rows, &self.control, |a, b| ranks[a].cmp(&ranks[b]))?;
            let (mut previous, mut first_tied, mut kept) = (None, 0, rows.len());
            for (place, &row) in rows.iter().enumerate() {
                if previous.replace(ranks[row]) != Some(ranks[row]) {
                    first_tied = place;
                }
                if enough.is_some_and(|enough| first_tied >= enough) {
                    kept = place;
                    break;
                }
                ranks[row].0 = first_tied;
            }
            rows.truncate(kept);
        }
        rows.truncate(enough.unwrap_or(usize::MAX));
        Ok(rows)
    }

    /// Numbers the distinct terms. Gives the number for each id, and the rank for each number.
    fn rank_terms(&self, ids: impl Iterator<Item = u32>) -> Flow<(Vec<usize>, Vec<usize>)> {
        let (control, mut charge) = (&self.control, self.control.empty_charge());
        let (mut distinct, mut meter) = (Keys::new(vec![0], control), control.meter());
        let (mut numbers, mut keys) = (Vec::new(), Vec::new());
        for id in ids {
            let (number, is_new) = distinct.insert(&[id])?;
            meter.tick(if is_new { 64 } else { 4 })?;
            charge.reserve(&mut numbers, 1)?;
            numbers.push(number);
            if is_new {
                let term = self.term(id)?;
                charge.add(term.as_ref().map_or(0, length) + 2 * size_of::<usize>())?;
                charge.reserve(&mut keys, 1)?;
                keys.push(SortKey::new(term));
            }
        }
        let (mut order, mut ranks): (Vec<usize>, _) = ((0..keys.len()).collect(), vec![0; keys.len()]);
        sort(&mut order, control, |a, b| keys[a].cmp(&keys[b]))?;
        for pair in order.windows(2) {
            meter.tick(4)?;
            ranks[pair[1]] = ranks[pair[0]] + usize::from(keys[pair[0]] != keys[pair[1]]);
        }
        Ok((numbers, ranks))
    }
}
