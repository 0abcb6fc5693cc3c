//! Multiplying a frontier by a matrix, in whichever form that is cheapest to read.

use std::sync::Arc;

use super::{
    ledger,
    visit::{Output, Visit, Way, by_stripe},
};
use crate::{
    control::{Control, Meter, Step},
    error::Result,
    eval::state::{cache::Key, shared::Shared},
    matrix::{
        Backend, Storage,
        block::Block,
        k2::{Descent, RowSink},
        rows::Rows,
        simd::accelerated,
    },
    plan::{Move, Operand, Planned},
};

/// A step is seldom a search's last, so its cost counts this many times towards decoding a whole tree.
const EXPECTED_STEPS: u64 = 2;

/// A matrix that a search would rather have decoded whole before it goes on.
pub(in crate::eval) struct Wish {
    pub block: Block,
    pub is_label: bool,
    pub read: (u32, bool),
}

pub(in crate::eval) struct Reader {
    shared: Arc<Shared>,
    sources: Vec<(Operand, [Way; 2])>,
    descent: Descent,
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
            let ways = operand.fan_out().map(|fan_out| Way::new(fan_out, None));
            (operand, ways)
        };
        let mut sources = Vec::with_capacity(plan.operands.len() + inputs.len());
        for operand in &plan.operands {
            let matrix = shared.stored(backend, operand, control)?;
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
        *way = Way::new(way.fan_out, Some(rows));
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
        if let Some(whole) = way.whole.get_or_insert_with(|| cache?.whole(Key::whole(tree.id(), transposed)))
        {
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
        // Where it is not yet known what descents cost, the share of the rows still tells.
        let lines = u64::from(operand.occupied[0].max(operand.occupied[1]).max(1));
        let outlook = outlook.max((tree.decoding_work() / lines).saturating_mul(visit.encoded.len() as u64));
        if self.may_wish
            && outlook.saturating_mul(EXPECTED_STEPS).saturating_add(visit.way.ledger.wasted)
                >= ledger::price_of_tree(tree, self.shared.settings.grain)
            && out.meter.control.has_ample_room(tree.cells().saturating_mul(8))
        {
            self.wish = Some(Wish { block: Block::from_tree(Arc::clone(tree), transposed), is_label, read });
            return Ok(());
        }
        let view = view.transposed_if(transposed);
        visit.decode_due(&view, &mut out)?;
        visit.descend(&view, &mut self.descent, &mut out)
    }
}
