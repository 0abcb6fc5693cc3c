//! The tasks of a large step. They share one bitmap of the nodes reached, and each lists those that
//! it was the first to mark.
//!
//! On a self-loop, a task may also *chase*: it reads the rows of the nodes that it has just found, without waiting for
//! the other tasks.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use parking_lot::Mutex;

use super::{
    bulk::{BandSlice, Bulk, Purpose},
    marking::{are_clustered, keep_new},
    thresholds::PER_DECODED_ROW,
};
use crate::{
    control::{Control, Stoppable},
    error::Result,
    eval::state::{options::Settings, row_table::RowTable},
    index::{Loaded, RowCursor},
    matrix::{ColumnsOnly, k2::Lister, rows::Buffer, simd::accelerated},
};

/// Decoded rows are gathered, and their columns marked, in batches that stay in the first-level cache.
/// Neither loop then has a branch that depends on the graph.
pub(super) const BATCH_ROWS: usize = 512;
pub(super) const BATCH_COLUMNS: usize = 2048;

/// The part of a step that is large enough to hand to tasks.
pub(super) enum StepWork {
    List(Bulk),
    Read { store: RowStore, rows: Vec<u32> },
}

impl StepWork {
    /// Tells whether it only fills a table, and finds no nodes.
    pub fn only_decodes(&self) -> bool {
        matches!(self, Self::List(Bulk { purpose: Purpose::Fill { .. }, .. }))
    }

    /// The name of its tasks in a trace.
    pub fn kind(&self) -> &'static str {
        match self {
            _ if self.only_decodes() => "decode",
            Self::List(_) => "scan",
            Self::Read { .. } => "step",
        }
    }

    /// The fewest rows that are worth a task.
    pub fn least_rows(&self, grain: u64) -> usize {
        if let Self::Read { store, .. } = self { (grain / store.row_cost()).max(1) as usize } else { 1 }
    }

    /// Cuts it into the portions of each task.
    pub fn tasks(&self, settings: &Settings) -> Result<Vec<Vec<Portion>>> {
        let wanted = 1 << (2 * settings.spawn_depth);
        let portions: Vec<_> = match self {
            Self::List(bulk) => bulk.parts(wanted, settings.grain)?.into_iter().map(Portion::Band).collect(),
            Self::Read { rows, .. } => {
                let per_task = (rows.len() / (2 * wanted as usize)).max(self.least_rows(settings.grain));
                let part = |start: usize| Portion::Rows { start, end: rows.len().min(start + per_task) };
                (0..rows.len()).step_by(per_task).map(part).collect()
            }
        };
        // Many small bands are one task.
        Ok(portions.chunks(portions.len().div_ceil(16 * wanted as usize).max(1)).map(<[_]>::to_vec).collect())
    }
}

/// Rows that many threads can read at once.
pub(super) enum RowStore {
    Table(Arc<RowTable>),
    Lists { matrices: Vec<Loaded>, row_cost: u64, may_chase: bool },
}

impl RowStore {
    pub fn row_cost(&self) -> u64 {
        if let Self::Lists { row_cost, .. } = self { *row_cost } else { PER_DECODED_ROW }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Portion {
    Band(BandSlice),
    Rows { start: usize, end: usize },
}

pub(super) struct SharedStep {
    pub work: StepWork,
    /// How many of the nodes that it finds a task may chase, or 0. Chasing spares a deep search a barrier at most of
    /// its levels.
    pub chase: usize,
    /// Empty if the work only fills a table.
    pub marks: Vec<AtomicU64>,
    /// The results of the tasks that have finished.
    pub found: Mutex<Vec<Discovered>>,
}

/// What one task has found.
pub(super) struct Discovered {
    pub nodes: Buffer,
    /// How many of the first `nodes` have been chased, and so need no further step.
    pub chased: usize,
    /// The rows that were not decoded.
    pub missing: Buffer,
}

impl Discovered {
    fn new(control: &Control) -> Self {
        Self { nodes: Buffer::new(control), chased: 0, missing: Buffer::new(control) }
    }
}

impl SharedStep {
    pub fn run(&self, parts: &[Portion], control: &Control) -> Result<Discovered> {
        let mut found = Discovered::new(control);
        let mut lister = Lister::new(control);
        for &part in parts {
            match (&self.work, part) {
                (StepWork::List(bulk), Portion::Band(rows)) => {
                    bulk.run(rows, &mut lister, control, |columns| self.mark_all(columns, &mut found.nodes))?
                }
                (StepWork::Read { rows, .. }, Portion::Rows { start, end }) => {
                    self.read(&rows[start..end], &mut found, control)?
                }
                _ => {}
            }
        }
        Ok(found)
    }

    /// Continues the search from nodes that another task has found.
    pub fn go_on(&self, rows: &[u32], control: &Control) -> Result<Discovered> {
        let mut found = Discovered::new(control);
        self.read(rows, &mut found, control)?;
        Ok(found)
    }

    /// Reads `rows`, and then the rows of up to `chase` of the nodes found.
    fn read(&self, rows: &[u32], found: &mut Discovered, control: &Control) -> Result<()> {
        match &self.work {
            StepWork::Read { store: RowStore::Table(table), .. } => Ok(accelerated(
                #[inline(always)]
                || self.read_table(table, rows, found, control),
            )?),
            StepWork::Read { store: RowStore::Lists { matrices, .. }, .. } => {
                self.read_lists(matrices, rows, found, control)
            }
            StepWork::List(_) => Ok(()),
        }
    }

    fn read_lists(
        &self,
        matrices: &[Loaded],
        rows: &[u32],
        found: &mut Discovered,
        control: &Control,
    ) -> Result<()> {
        let (mut cursor, mut meter) = (RowCursor::default(), control.meter());
        let mut read = |rows: &[u32], nodes: &mut Buffer| {
            let mut sink = ColumnsOnly(|columns: &[u32]| self.mark_all(columns, nodes));
            matrices.iter().try_for_each(|matrix| cursor.read(matrix, rows, &mut sink, &mut meter).map(drop))
        };
        read(rows, &mut found.nodes)?;
        while found.chased < found.nodes.len().min(self.chase) {
            let waiting = found.nodes.as_slice()[found.chased..found.nodes.len().min(self.chase)].to_vec();
            found.chased += waiting.len();
            read(&waiting, &mut found.nodes)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn read_table(
        &self,
        table: &RowTable,
        mut rows: &[u32],
        found: &mut Discovered,
        control: &Control,
    ) -> Stoppable {
        let mut meter = control.meter();
        let mut columns = [0; BATCH_COLUMNS];
        loop {
            let is_chasing = rows.is_empty();
            let waiting = if is_chasing {
                &found.nodes.as_slice()[found.chased..found.nodes.len().min(self.chase)]
            } else {
                rows
            };
            if waiting.is_empty() {
                return Ok(());
            }
            let gathered =
                table.gather(&waiting[..waiting.len().min(BATCH_ROWS)], &mut columns, &mut found.missing)?;
            if is_chasing {
                found.chased += gathered.rows
            } else {
                rows = &rows[gathered.rows..]
            }
            self.mark(&columns[..gathered.columns], &mut found.nodes)?;
            for columns in gathered.long_row.chunks(BATCH_COLUMNS) {
                self.mark(columns, &mut found.nodes)?;
                meter.tick(columns.len())?;
            }
            meter.tick(gathered.rows + gathered.columns)?;
        }
    }

    fn mark_all(&self, columns: &[u32], found: &mut Buffer) -> Stoppable {
        accelerated(
            #[inline(always)]
            || self.mark(columns, found),
        )
    }

    /// An atomic write costs several plain ones. So neighbours in one word are marked together, and
    /// scattered nodes that are marked already are dropped first.
    #[inline(always)]
    fn mark(&self, columns: &[u32], found: &mut Buffer) -> Stoppable {
        let (_, room) = found.split(columns.len())?;
        let mut unmarked = 0;
        if are_clustered(columns) {
            room.copy_from_slice(columns);
            unmarked = columns.len();
        } else {
            for &node in columns {
                room[unmarked] = node;
                unmarked += (!self.marks[node as usize / 64].load(Relaxed) >> (node % 64) & 1) as usize;
            }
        }
        let added = keep_new(&mut room[..unmarked], |word, bits| match self.marks[word].load(Relaxed) {
            marked if marked & bits == bits => marked,
            _ => self.marks[word].fetch_or(bits, Relaxed),
        });
        found.set_len(found.len() + added);
        Ok(())
    }
}
