//! Multiplying a frontier by a matrix: from decoded stripes where they exist or would pay, and by
//! one descent of the tree for the rest.

use std::sync::Arc;

use hashbrown::HashMap;

use super::ledger::{self, Ledger};
use crate::{
    control::{Control, Meter, Step},
    error::Result,
    eval::{
        baseline,
        cache::{Cache, Key, Shelf},
        evaluator::Shared,
    },
    matrix::{
        Backend, Storage,
        block::Block,
        k2::{Band, Decoder, Descent, K2Tree, RowSink, View},
        rows::{Rows, STRIPE_HEIGHT, Stripe},
        simd::accelerated,
    },
    plan::{Move, Operand, Planned},
};

/// A stripe that an earlier query read too is likely to be read many more times, so its descents
/// count this many times over.
const EXPECTED_REUSE: u64 = 256;

/// A step is seldom a search's last, so its cost counts this many times towards decoding a whole tree.
const EXPECTED_STEPS: u64 = 2;

/// Waking workers, or waiting for the last, takes this many nanoseconds for each cell of the grain.
const SHARE_PER_GRAIN: u64 = 16;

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
struct Way {
    /// The mean length of a row.
    fan_out: u64,
    /// Once the cache has been asked: all rows, if it has them.
    whole: Option<Option<Arc<Rows>>>,
    /// The cache's shelves that have been looked at, in order.
    shelves: Vec<(u32, Option<Arc<Shelf>>)>,
    slots: HashMap<u32, Slot>,
    ledger: Ledger,
}

/// A matrix that a search would rather have decoded whole before it goes on.
pub(super) struct Wish {
    pub block: Block,
    pub is_label: bool,
    pub read: (u32, bool),
}

pub(super) struct Reader {
    shared: Arc<Shared>,
    sources: Vec<(Operand, [Way; 2])>,
    descent: Descent,
    /// The rows of a frontier that are not decoded.
    encoded: Vec<u32>,
    /// The height of the plan's matrices.
    pub height: u32,
    /// Whether a read may stop short and leave a wish.
    pub may_wish: bool,
    pub wish: Option<Wish>,
}

impl Reader {
    /// Makes a reader of a plan's operands and then `inputs`.
    pub fn new(
        shared: &Arc<Shared>,
        plan: &Planned,
        backend: Backend,
        inputs: Vec<Operand>,
        control: &Control,
    ) -> Result<Self> {
        let with_ways = |operand: Operand| {
            let ways = operand.fan_out().map(|fan_out| Way { fan_out, ..Way::default() });
            (operand, ways)
        };
        let mut sources = Vec::with_capacity(plan.operands.len() + inputs.len());
        for operand in &plan.operands {
            let matrix = baseline::stored(shared, backend, operand, control)?;
            sources.push(with_ways(Operand { matrix, ..*operand }));
        }
        sources.extend(inputs.into_iter().map(with_ways));
        Ok(Self {
            shared: Arc::clone(shared),
            sources,
            descent: Descent::default(),
            encoded: Vec::new(),
            height: plan.height,
            may_wish: false,
            wish: None,
        })
    }

    /// About how many nodes a move leads to from one.
    pub fn fan_out(&self, by: &Move) -> u64 {
        match *by {
            Move::Read(index, transposed) => self.sources[index as usize].1[usize::from(transposed)].fan_out,
            _ => 0,
        }
    }

    /// Takes the rows that a wish asked for.
    pub fn grant(&mut self, (index, transposed): (u32, bool), rows: Arc<Rows>) {
        let way = &mut self.sources[index as usize].1[usize::from(transposed)];
        *way = Way { fan_out: way.fan_out, whole: Some(Some(rows)), ..Way::default() };
    }

    /// Sends the rows of `frontier`, which ascend, to `sink`. Columns that several rows share may
    /// be sent for only one of them.
    pub fn read(
        &mut self,
        read @ (index, transposed): (u32, bool),
        frontier: &[u32],
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Step {
        let (operand, ways) = &mut self.sources[index as usize];
        let way = &mut ways[usize::from(transposed)];
        let (tree, transposed) = match &operand.matrix.storage {
            Storage::Tree(tree, flipped) => (tree, transposed ^ flipped),
            Storage::Csr(csr) => {
                let lines = if transposed { &csr.columns } else { &csr.rows };
                return frontier.iter().try_for_each(|&row| {
                    meter.tick(8 + lines.row(row).len())?;
                    sink.cells(&[row], lines.row(row))
                });
            }
        };
        let is_label = operand.label.is_some();
        let cache = Some(&self.shared.cache).filter(|cache| is_label && cache.admits(0));
        let mut out = Output { sink, meter, last_shared: 0 };
        if let Some(whole) = way.whole.get_or_insert_with(|| cache?.whole(Key::whole(tree.id(), transposed))) {
            return accelerated(
                #[inline(always)]
                || {
                    for (at, rows) in by_stripe(frontier) {
                        out.send(whole.stripe(at as usize), rows)?;
                    }
                    Ok(())
                },
            );
        }
        let frontier = &frontier[..frontier.partition_point(|&row| u64::from(row) < 1 << tree.height())];
        let mut visit = Visit { way, tree, transposed, cache, encoded: &mut self.encoded };
        let outlook = accelerated(
            #[inline(always)]
            || visit.send_decoded(frontier, &mut out),
        )?;
        let Some(view) = tree.root().filter(|_| !visit.encoded.is_empty()) else { return Ok(()) };
        let (settings, control) = (&self.shared.settings, out.meter.control);
        let share = settings.grain.saturating_mul(SHARE_PER_GRAIN);
        // Where it is not yet known what descents cost, the share of the rows still tells.
        let lines = u64::from(operand.occupied[0].max(operand.occupied[1]).max(1));
        let outlook = outlook.max((tree.decoding_work() / lines).saturating_mul(visit.encoded.len() as u64));
        if self.may_wish
            && outlook.saturating_mul(EXPECTED_STEPS).saturating_add(visit.way.ledger.wasted) >= ledger::price_of_tree(tree, settings.threads as u64, share)
            && control.has_ample_room(tree.cells().saturating_mul(8))
        {
            self.wish = Some(Wish { block: Block::from_tree(Arc::clone(tree), transposed), is_label, read });
            return Ok(());
        }
        let view = view.transposed_if(transposed);
        visit.decode_due(&view, &mut out)?;
        visit.descend(&view, &mut self.descent, &mut out)
    }
}

/// Cuts ascending rows where they pass from one stripe to another, and numbers the stripes.
#[inline(always)]
fn by_stripe(rows: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    rows.chunk_by(|a, b| a >> STRIPE_HEIGHT == b >> STRIPE_HEIGHT).map(|rows| (rows[0] >> STRIPE_HEIGHT, rows))
}

/// One read of a tree that is not decoded whole.
struct Visit<'a> {
    way: &'a mut Way,
    tree: &'a K2Tree,
    transposed: bool,
    cache: Option<&'a Cache>,
    encoded: &'a mut Vec<u32>,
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
    fn send_decoded(&mut self, frontier: &[u32], out: &mut Output<'_, '_, impl RowSink>) -> Step<u64> {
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
    fn spend(&mut self, at: u32, cost: u64) -> &mut Slot {
        let before = self.shelf(at).map_or(0, |shelf| shelf.spend(at, cost));
        if self.way.slots.capacity() == 0 {
            self.way.slots.reserve(14);
        }
        let unseen = Slot::Encoded { spent: before.saturating_mul(EXPECTED_REUSE), price: None };
        let slot = self.way.slots.entry(at).or_insert(unseen);
        if let Slot::Encoded { spent, .. } = slot {
            *spent = spent.saturating_add(cost);
        }
        slot
    }

    /// Decodes the stripes that one more descent would make worth it, and takes their rows off the list.
    fn decode_due(&mut self, view: &View<'_>, out: &mut Output<'_, '_, impl RowSink>) -> Step {
        let (mut encoded, mut next, mut kept) = (std::mem::take(self.encoded), 0, 0);
        let least_price = self.way.ledger.least_price();
        let control = out.meter.control;
        loop {
            let Some((at, rows)) = by_stripe(&encoded[next..]).next() else { break };
            let (len, slot) = (rows.len(), self.spend(at, self.way.ledger.descent(rows, self.way.fan_out)));
            if let Some((stripe, subtrees)) = slot.decode_if_due(view, rows[0], least_price, control)? {
                accelerated(
                    #[inline(always)]
                    || out.send(stripe.as_ref(), rows),
                )?;
                self.way.ledger.note_decoding(subtrees);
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

    fn descend(&mut self, view: &View<'_>, descent: &mut Descent, out: &mut Output<'_, '_, impl RowSink>) -> Step {
        if self.encoded.is_empty() {
            return Ok(());
        }
        let (encoded, control) = (std::mem::take(self.encoded), out.meter.control);
        let (size, rate) = (by_stripe(&encoded).map(|(_, rows)| ledger::size(rows)).sum(), self.way.ledger.rate());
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
    /// The stripe of `row` and how many subtrees it lay in, if its price has been spent.
    #[inline]
    fn decode_if_due(
        &mut self,
        view: &View<'_>,
        row: u32,
        least_price: u64,
        control: &Control,
    ) -> Step<Option<(Option<Arc<Stripe>>, usize)>> {
        let Self::Encoded { spent, price } = self else { return Ok(None) };
        if *spent < price.unwrap_or(least_price) || control.is_tight() {
            return Ok(None);
        }
        let band = Band::around(view, row, STRIPE_HEIGHT);
        let price = *price.get_or_insert_with(|| ledger::price_of_stripe(view, &band));
        let subtrees = band.subtrees();
        let stripe = match band.is_empty() {
            true => None,
            false if *spent < price => return Ok(None),
            false => Decoder::new(control).decode(view, band)?.pop(),
        };
        *self = Self::Decoded(stripe.clone());
        Ok(Some((stripe, subtrees)))
    }
}

/// Where the rows of one read go.
struct Output<'a, 'm, S> {
    sink: &'a mut S,
    meter: &'a mut Meter<'m>,
    /// The address of the shared row that was sent last.
    last_shared: usize,
}

impl<S: RowSink> Output<'_, '_, S> {
    #[inline(always)]
    fn send(&mut self, stripe: Option<&Arc<Stripe>>, rows: &[u32]) -> Step {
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
