//! The tasks of a large step. They share one bitmap of the nodes reached, and each lists those that
//! it was the first to mark.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use parking_lot::Mutex;

use super::{
    bulk::{BandSlice, Bulk},
    marking::{are_clustered, keep_new},
    walk::{BATCH_COLUMNS, BATCH_ROWS},
};
use crate::{
    control::{Control, Step},
    eval::state::row_table::RowTable,
    matrix::{k2::Lister, rows::Buffer, simd::accelerated},
};

pub(super) enum Errand {
    List(Bulk),
    Read { table: Arc<RowTable>, rows: Vec<u32>, chase: usize },
}

#[derive(Clone, Copy)]
pub(super) enum Portion {
    Band(BandSlice),
    Rows { start: usize, end: usize },
}

pub(super) struct Wide {
    pub errand: Errand,
    /// Empty if the errand only fills a table.
    pub marks: Vec<AtomicU64>,
    /// What the tasks that have ended have found.
    pub found: Mutex<Vec<Harvest>>,
}

/// What one task has found.
pub(super) struct Harvest {
    pub nodes: Buffer,
    /// How many of those it has gone on from itself, round a loop.
    pub chased: usize,
    /// The rows that were not decoded.
    pub missing: Buffer,
}

impl Harvest {
    fn new(control: &Control) -> Self {
        Self { nodes: Buffer::new(control), chased: 0, missing: Buffer::new(control) }
    }
}

impl Wide {
    /// Tells whether the nodes that it finds are to go round the same loop.
    pub fn chases(&self) -> bool {
        matches!(self.errand, Errand::Read { chase: 1.., .. })
    }

    /// Goes on from some nodes that another task has found.
    pub fn go_on(&self, rows: &[u32], control: &Control) -> Step<Harvest> {
        let mut found = Harvest::new(control);
        if let Errand::Read { table, chase, .. } = &self.errand {
            accelerated(
                #[inline(always)]
                || self.read(table, rows, *chase, &mut found, control),
            )?;
        }
        Ok(found)
    }

    pub fn run(&self, parts: &[Portion], control: &Control) -> Step<Harvest> {
        let mut found = Harvest::new(control);
        let mut lister = Lister::new(control);
        for &part in parts {
            match (&self.errand, part) {
                (Errand::List(bulk), Portion::Band(rows)) => {
                    bulk.run(rows, &mut lister, control, |columns| {
                        accelerated(
                            #[inline(always)]
                            || self.mark(columns, &mut found.nodes),
                        )
                    })?
                }
                (Errand::Read { table, rows, chase }, Portion::Rows { start, end }) => accelerated(
                    #[inline(always)]
                    || self.read(table, &rows[start..end], *chase, &mut found, control),
                )?,
                _ => {}
            }
        }
        Ok(found)
    }

    /// Reads some rows, and then up to `chase` of those that it finds, which spares most levels of
    /// a deep search a meeting of all threads.
    #[inline(always)]
    fn read(
        &self,
        table: &RowTable,
        mut rows: &[u32],
        chase: usize,
        found: &mut Harvest,
        control: &Control,
    ) -> Step {
        let mut meter = control.meter();
        let mut columns = [0; BATCH_COLUMNS];
        loop {
            let is_chasing = rows.is_empty();
            let waiting = if is_chasing {
                &found.nodes.as_slice()[found.chased..found.nodes.len().min(chase)]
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

    /// An atomic write costs several plain ones. So neighbours in one word are marked together, and
    /// scattered nodes that are marked already are dropped first.
    #[inline(always)]
    fn mark(&self, columns: &[u32], found: &mut Buffer) -> Step {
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
