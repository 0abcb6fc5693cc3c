//! Multiplying a frontier by a matrix: from decoded stripes where they exist or would pay, and by
//! one descent of the tree for the rest.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::{
    control::{Control, Meter, Step},
    error::Result,
    eval::{
        baseline,
        cache::{Cache, Key},
        evaluator::Shared,
    },
    matrix::{
        Backend, Storage,
        k2::{Band, Decoder, Descent, RowSink, View},
        rows::{Rows, STRIPE_HEIGHT, Stripe},
        simd::accelerated,
    },
    plan::{Move, Operand, Planned},
};

// Costs, in rough nanoseconds. A stripe is decoded once descents have cost what that would.
const DESCENT_PER_STRIPE: u64 = 600;
const DESCENT_PER_ROW: u64 = 100;
const DESCENT_PER_CELL: u64 = 25;
const DECODE_PER_STRIPE: u64 = 2500;
const DECODE_PER_CELL: u64 = 6;

/// A stripe that an earlier query read too is likely to be read many more times, so its descents
/// count this many times over.
const EXPECTED_REUSE: u64 = 256;

enum Slot {
    Decoded(Option<Arc<Stripe>>),
    /// What descents have cost, and the least that decoding is known to.
    Encoded {
        spent: u64,
        price: u64,
    },
}

struct Source {
    operand: Operand,
    /// For each direction, the mean length of a row.
    fan_out: [u64; 2],
    /// For each direction, once the cache has been asked: all rows, if it has them.
    whole: [Option<Option<Arc<Rows>>>; 2],
}

pub(super) struct Reader<'a> {
    cache: &'a Cache,
    sources: Vec<Source>,
    slots: HashMap<Key, Slot>,
    descent: Descent,
    /// The rows of a frontier that are left for the descent.
    encoded: Vec<u32>,
    /// The height of the plan's matrices.
    pub height: u32,
}

impl<'a> Reader<'a> {
    /// Makes a reader of a plan's operands and then `inputs`.
    pub fn new(
        shared: &'a Shared,
        plan: &Planned,
        backend: Backend,
        inputs: Vec<Operand>,
        control: &Control,
    ) -> Result<Self> {
        let stored = |operand: &Operand| {
            Ok(Operand { matrix: baseline::stored(shared, backend, operand, control)?, ..*operand })
        };
        let operands = plan.operands.iter().map(stored).chain(inputs.into_iter().map(Ok));
        let sources = operands
            .map(|operand| {
                operand.map(|operand| Source { fan_out: operand.fan_out(), operand, whole: [None, None] })
            })
            .collect::<Result<_>>()?;
        Ok(Self {
            cache: &shared.cache,
            sources,
            slots: HashMap::new(),
            descent: Descent::default(),
            encoded: Vec::new(),
            height: plan.height,
        })
    }

    /// About how many nodes a move leads to from one.
    pub fn fan_out(&self, by: &Move) -> u64 {
        if let &Move::Read(index, transposed) = by {
            self.sources[index as usize].fan_out[usize::from(transposed)]
        } else {
            0
        }
    }

    /// Sends the rows of `frontier`, which ascend, to `sink`. Columns that several rows share may
    /// be sent for only one of them.
    pub fn read(
        &mut self,
        (index, transposed): (u32, bool),
        frontier: &[u32],
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Step {
        let Source { operand, fan_out, whole } = &mut self.sources[index as usize];
        let (tree, view) = match &operand.matrix.storage {
            Storage::Csr(csr) => {
                let lines = if transposed { &csr.columns } else { &csr.rows };
                return frontier.iter().try_for_each(|&row| {
                    meter.tick(8 + lines.row(row).len())?;
                    sink.cells(&[row], lines.row(row))
                });
            }
            Storage::Tree(tree, flipped) => match tree.root() {
                Some(root) => (tree.id(), root.transposed_if(transposed ^ flipped)),
                None => return Ok(()),
            },
        };
        let cache = Some(self.cache).filter(|cache| operand.label.is_some() && cache.admits(0));
        let whole = whole[usize::from(transposed)]
            .get_or_insert_with(|| cache?.whole(Key::whole(tree, view.transposed)));
        let frontier = &frontier[..frontier.partition_point(|&row| u64::from(row) < 1 << view.height)];
        let (per_row, mut last_shared) =
            (DESCENT_PER_ROW + DESCENT_PER_CELL * fan_out[usize::from(transposed)], 0);
        let key_of = |rows: &[u32]| Key::stripe(tree, view.transposed, rows[0] >> STRIPE_HEIGHT);
        self.encoded.clear();
        if self.slots.capacity() == 0 && whole.is_none() {
            self.slots.reserve(24);
        }
        for rows in by_stripe(frontier) {
            let stripe = match whole {
                Some(whole) => whole.stripe((rows[0] >> STRIPE_HEIGHT) as usize),
                None => {
                    let (key, cost) = (key_of(rows), DESCENT_PER_STRIPE + per_row * rows.len() as u64);
                    let slot = self.slots.entry(key).or_insert_with(|| {
                        match cache.map_or(Err(0), |cache| cache.visit(key, cost)) {
                            Ok(stripe) => Slot::Decoded(stripe),
                            Err(before) => Slot::Encoded {
                                spent: before.saturating_mul(EXPECTED_REUSE),
                                price: DECODE_PER_STRIPE,
                            },
                        }
                    });
                    if slot.decode_if_due(&view, rows[0], cost, meter.control)?
                        && let (Some(cache), Slot::Decoded(stripe)) = (cache, &slot)
                    {
                        cache.keep_stripe(key, stripe);
                    }
                    let Slot::Decoded(stripe) = slot else {
                        self.encoded.extend_from_slice(rows);
                        continue;
                    };
                    stripe.as_ref()
                }
            };
            stripe.map_or(Ok(()), |stripe| send(stripe, rows, &mut last_shared, sink, meter))?;
        }
        if self.encoded.is_empty() {
            return Ok(());
        }
        let mut counted = Counted(sink, 0);
        self.descent.read(&view, &self.encoded, &mut counted, meter)?;
        // A hub costs far more than the mean row that was reckoned with.
        let surplus = (DESCENT_PER_CELL * counted.1).saturating_sub(per_row * self.encoded.len() as u64);
        if let Some(cache) = cache.filter(|_| surplus > DECODE_PER_STRIPE) {
            by_stripe(&self.encoded).for_each(|rows| {
                _ = cache.visit(key_of(rows), surplus * rows.len() as u64 / self.encoded.len() as u64)
            });
        }
        if meter.control.is_tight() {
            self.slots.clear();
        }
        Ok(())
    }
}

/// Cuts ascending rows where they pass from one stripe to another.
fn by_stripe(rows: &[u32]) -> impl Iterator<Item = &[u32]> {
    rows.chunk_by(|a, b| a >> STRIPE_HEIGHT == b >> STRIPE_HEIGHT)
}

impl Slot {
    /// Adds the cost of a descent, and tells whether that has made it decode the stripe of `row`.
    #[inline]
    fn decode_if_due(&mut self, view: &View<'_>, row: u32, cost: u64, control: &Control) -> Step<bool> {
        let Self::Encoded { spent, price } = self else { return Ok(false) };
        *spent = spent.saturating_add(cost);
        if spent < price || control.is_tight() {
            return Ok(false);
        }
        let band = Band::around(view, row, STRIPE_HEIGHT);
        *price = DECODE_PER_STRIPE + DECODE_PER_CELL * band.weight(view);
        if !band.is_empty() && spent < price {
            return Ok(false);
        }
        *self = Self::Decoded(if band.is_empty() {
            None
        } else {
            Decoder::new(control).decode(view, band)?.pop()
        });
        Ok(true)
    }
}

fn send(
    stripe: &Stripe,
    rows: &[u32],
    last_shared: &mut usize,
    sink: &mut impl RowSink,
    meter: &mut Meter<'_>,
) -> Step {
    accelerated(
        #[inline(always)]
        || {
            let mut work = rows.len();
            for row in rows {
                let (columns, row) = (stripe.row(*row), std::slice::from_ref(row));
                if !columns.own.is_empty() {
                    sink.cells(row, columns.own)?;
                    work += columns.own.len();
                }
                if let Some(shared) = columns.shared.filter(|shared| shared.address() != *last_shared) {
                    *last_shared = shared.address();
                    sink.cells(row, shared.columns())?;
                    meter.tick(shared.columns().len())?;
                }
            }
            meter.tick(work)
        },
    )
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
