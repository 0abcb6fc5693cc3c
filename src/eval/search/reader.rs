//! Rows with their labels, for the searches that keep paths.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{
    adjacency::{Adjacency, Use, send_decoded},
    scope::Scope,
    walk::fan_out,
};
use crate::{
    control::{Control, Meter},
    error::Result,
    eval::state::shared::Shared,
    matrix::{RowSink, rows::Buffer},
    plan::{Labels, Move, Planned, Read, Source},
};

pub(in crate::eval) struct Reader<'a> {
    shared: Arc<Shared>,
    plan: &'a Planned,
    /// By operand, and whether it is transposed.
    adjacencies: HashMap<(u32, bool), Adjacency>,
    missing: Buffer,
}

impl<'a> Reader<'a> {
    pub fn new(shared: &Arc<Shared>, plan: &'a Planned, control: &Control) -> Self {
        Self { shared: Arc::clone(shared), plan, adjacencies: HashMap::new(), missing: Buffer::new(control) }
    }

    /// About how many nodes a move leads to from one.
    pub fn fan_out(&self, by: &Move) -> u64 {
        match *by {
            Move::Read(operand, transposed) => fan_out(&self.plan.source(operand), transposed, self.plan),
            _ => 0,
        }
    }

    /// Sends the rows of `frontier`, each cell once for each label that has it.
    pub fn read(
        &mut self,
        operand: u32,
        transposed: bool,
        frontier: &[u32],
        sink: &mut impl RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let backend = self.shared.settings.backend;
        let scope = Scope {
            shared: &self.shared,
            plan: self.plan,
            backend,
            control: meter.control,
            log: None,
            may_pause: false,
        };
        let reads = [Read::new(operand, self.plan.source(operand), transposed)];
        let adjacency = self.adjacencies.entry((operand, transposed)).or_default();
        self.missing.set_len(0);
        self.missing.extend(frontier)?;
        let mut used = Use::Labelled;
        if let Source::Labels(Labels::One(label) | Labels::Tested { label, .. }) = reads[0].source {
            used = Use::Again;
            sink.label(label);
            if let Some(table) = adjacency.table(&reads, &scope) {
                send_decoded(table, &mut self.missing, sink, meter)?;
            }
        }
        if self.missing.len() > 0 {
            adjacency.serve(&reads, used, &mut self.missing, &scope, sink, meter)?;
        }
        Ok(())
    }
}
