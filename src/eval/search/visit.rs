//! Reading rows of a tree: from decoded stripes where they exist or would pay, and by one descent
//! for the rest.

use std::sync::Arc;

use hashbrown::HashMap;

use super::ledger::{self, Ledger};
use crate::{
    control::{Control, Meter, Step},
    eval::state::cache::{Cache, Key, Shelf},
    matrix::{
        k2::{Band, Decoder, Descent, K2Tree, RowSink, View},
        rows::{Rows, STRIPE_HEIGHT, Stripe},
        simd::accelerated,
    },
};

/// A stripe that an earlier query read too is likely to be read many more times, so its descents
/// count this many times over.
const EXPECTED_REUSE: u64 = 256;

/// A stripe that the cache did not have. It is decoded once descents have cost what that would.
enum Slot {
    Decoded(Option<Arc<Stripe>>),
    /// What descents have cost, and what decoding would once that is known.
    Encoded {
        spent: u64,
        price: Option<u64>,
    },
}

/// What is known of a matrix, read one way.
#[derive(Default)]
pub(super) struct Way {
    /// The mean length of a row.
    pub fan_out: u64,
    /// Once the cache has been asked: all rows, if it has them.
    pub whole: Option<Option<Arc<Rows>>>,
    /// The cache's shelves that have been looked at, in order.
    shelves: Vec<(u32, Option<Arc<Shelf>>)>,
    slots: HashMap<u32, Slot>,
    pub ledger: Ledger,
}

impl Way {
    pub fn new(fan_out: u64, whole: Option<Arc<Rows>>) -> Self {
        Self { fan_out, whole: whole.map(Some), ..Self::default() }
    }
}

/// Cuts ascending rows where they pass from one stripe to another, and numbers the stripes.
#[inline(always)]
pub(super) fn by_stripe(rows: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    rows.chunk_by(|a, b| a >> STRIPE_HEIGHT == b >> STRIPE_HEIGHT)
        .map(|rows| (rows[0] >> STRIPE_HEIGHT, rows))
}

/// One read of a tree that is not decoded whole.
pub(super) struct Visit<'a> {
    pub way: &'a mut Way,
    pub tree: &'a K2Tree,
    pub transposed: bool,
    pub cache: Option<&'a Cache>,
    /// The rows of the frontier that are not decoded.
    pub encoded: &'a mut Vec<u32>,
}

impl Visit<'_> {
    #[inline(always)]
    fn shelf(&mut self, stripe: u32) -> Option<&Arc<Shelf>> {
        let (cache, shelves, number) = (self.cache?, &mut self.way.shelves, Shelf::number_of(stripe));
        let at = shelves.binary_search_by_key(&number, |(number, _)| *number).unwrap_or_else(|at| {
            shelves.insert(at, (number, cache.shelf(Key::shelf(self.tree.id(), self.transposed, number))));
            at
        });
        shelves[at].1.as_ref()
    }

    /// Sends the rows that are decoded, and lists the others. Returns what those will likely cost.
    #[inline(always)]
    pub fn send_decoded(&mut self, frontier: &[u32], out: &mut Output<'_, '_, impl RowSink>) -> Step<u64> {
        self.encoded.clear();
        let mut outlook = 0;
        for (at, rows) in by_stripe(frontier) {
            if let Some(stripe) = self.shelf(at).and_then(|shelf| shelf.stripe(at)) {
                out.send(stripe.as_ref(), rows)?;
            } else if let Some(Slot::Decoded(stripe)) = self.way.slots.get(&at) {
                out.send(stripe.as_ref(), rows)?;
            } else {
                let ledger = &self.way.ledger;
                outlook += ledger.descent(rows, self.way.fan_out).min(2 * ledger.least_price());
                self.encoded.extend_from_slice(rows);
            }
        }
        Ok(outlook)
    }

    /// Counts a cost against a stripe.
    fn spend(&mut self, at: u32, cost: u64) -> (&mut Slot, &mut Ledger) {
        let before = self.shelf(at).map_or(0, |shelf| shelf.spend(at, cost));
        if self.way.slots.capacity() == 0 {
            self.way.slots.reserve(14);
        }
        let unseen = Slot::Encoded { spent: before.saturating_mul(EXPECTED_REUSE), price: None };
        let slot = self.way.slots.entry(at).or_insert(unseen);
        if let Slot::Encoded { spent, .. } = slot {
            *spent = spent.saturating_add(cost);
        }
        (slot, &mut self.way.ledger)
    }

    /// Decodes the stripes that one more descent would make worth it, and takes their rows off the list.
    pub fn decode_due(&mut self, view: &View<'_>, out: &mut Output<'_, '_, impl RowSink>) -> Step {
        let (mut encoded, mut next, mut kept) = (std::mem::take(self.encoded), 0, 0);

        let control = out.meter.control;
        loop {
            let Some((at, rows)) = by_stripe(&encoded[next..]).next() else { break };
            let (len, (slot, ledger)) =
                (rows.len(), self.spend(at, self.way.ledger.descent(rows, self.way.fan_out)));
            if let Some(stripe) = slot.decode_if_due(view, rows[0], ledger, control)? {
                accelerated(
                    #[inline(always)]
                    || out.send(stripe.as_ref(), rows),
                )?;

                if let (Some(cache), Some(shelf)) = (self.cache, self.shelf(at)) {
                    cache.keep_stripe(shelf, at, stripe);
                }
            } else {
                encoded.copy_within(next..next + len, kept);
                kept += len;
            }
            next += len;
        }
        encoded.truncate(kept);
        *self.encoded = encoded;
        Ok(())
    }

    pub fn descend(
        &mut self,
        view: &View<'_>,
        descent: &mut Descent,
        out: &mut Output<'_, '_, impl RowSink>,
    ) -> Step {
        if self.encoded.is_empty() {
            return Ok(());
        }
        let (encoded, control) = (std::mem::take(self.encoded), out.meter.control);
        let (size, rate) =
            (by_stripe(&encoded).map(|(_, rows)| ledger::size(rows)).sum(), self.way.ledger.rate());
        let mut counted = Counted(&mut *out.sink, 0);
        let visits = descent.read(view, &encoded, &mut counted, out.meter)?;
        let expected = self.way.fan_out.saturating_mul(encoded.len() as u64);
        let cost = self.way.ledger.note_descent(size, visits, (counted.1, expected));
        // A hub costs far more than was reckoned with.
        if let surplus @ 1.. = (cost / size).saturating_sub(2 * rate) {
            by_stripe(&encoded).for_each(|(at, rows)| _ = self.spend(at, surplus * ledger::size(rows)));
        }
        if control.is_tight() {
            self.way.slots.clear();
        }
        *self.encoded = encoded;
        Ok(())
    }
}

impl Slot {
    /// The stripe of `row`, if its price has been spent.
    #[inline]
    fn decode_if_due(
        &mut self,
        view: &View<'_>,
        row: u32,
        ledger: &mut Ledger,
        control: &Control,
    ) -> Step<Option<Option<Arc<Stripe>>>> {
        let Self::Encoded { spent, price } = self else { return Ok(None) };
        if *spent < price.unwrap_or_else(|| ledger.least_price()) || control.is_tight() {
            return Ok(None);
        }
        let band = Band::around(view, row, STRIPE_HEIGHT);
        let price = *price.get_or_insert_with(|| ledger.price(view, &band));
        if !band.is_empty() && *spent < price {
            return Ok(None);
        }
        ledger.note_scatter(&band);
        let stripe = if band.is_empty() { None } else { Decoder::new(control).decode(view, band)?.pop() };
        *self = Self::Decoded(stripe.clone());
        Ok(Some(stripe))
    }
}

/// Where the rows of one read go.
pub(super) struct Output<'a, 'm, S> {
    pub sink: &'a mut S,
    pub meter: &'a mut Meter<'m>,
    /// The address of the shared row that was sent last.
    pub last_shared: usize,
}

impl<S: RowSink> Output<'_, '_, S> {
    #[inline(always)]
    pub fn send(&mut self, stripe: Option<&Arc<Stripe>>, rows: &[u32]) -> Step {
        let (Some(stripe), mut work) = (stripe, rows.len()) else { return Ok(()) };
        for row in rows {
            let (columns, row) = (stripe.row(*row), std::slice::from_ref(row));
            if !columns.own.is_empty() {
                self.sink.cells(row, columns.own)?;
                work += columns.own.len();
            }
            if let Some(shared) = columns.shared.filter(|shared| shared.address() != self.last_shared) {
                self.last_shared = shared.address();
                self.sink.cells(row, shared.columns())?;
                self.meter.tick(shared.columns().len())?;
            }
        }
        self.meter.tick(work)
    }
}

/// Counts the cells on their way to a sink.
struct Counted<'a, S>(&'a mut S, u64);

impl<S: RowSink> RowSink for Counted<'_, S> {
    #[inline(always)]
    fn cells(&mut self, rows: &[u32], columns: &[u32]) -> Step {
        self.1 += columns.len() as u64;
        self.0.cells(rows, columns)
    }
}
