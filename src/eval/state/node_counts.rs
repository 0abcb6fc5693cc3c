//! How many of a run's pairs each node is in, counted as its tasks drop their parts.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;

use crate::{
    control::{Charge, Control, Stoppable},
    matrix::rows::{Runs, SharedRow, Stripe},
};

/// A count for each node. A task borrows one, so there are as many as tasks run at once.
struct Sheet {
    counts: Vec<u32>,
    _charge: Charge,
}

pub(in crate::eval) struct NodeCounts {
    /// Whether the nodes that are counted are the rows of the run's result, and not its columns.
    pub is_by_row: bool,
    /// One more than the nodes, for a constant that is not in the graph.
    len: usize,
    sheets: Mutex<Vec<Sheet>>,
}

impl NodeCounts {
    pub fn new(is_by_row: bool, nodes: u32) -> Self {
        Self { is_by_row, len: nodes as usize + 1, sheets: Mutex::default() }
    }

    /// Calls `add` with an array of counts that no other task is using.
    pub fn add(&self, control: &Control, add: impl FnOnce(&mut [u32]) -> Stoppable) -> Stoppable {
        let spare = self.sheets.lock().pop();
        let mut sheet = match spare {
            Some(sheet) => sheet,
            None => Sheet { _charge: control.charge(4 * self.len)?, counts: vec![0; self.len] },
        };
        add(&mut sheet.counts)?;
        self.sheets.lock().push(sheet);
        Ok(())
    }

    pub fn add_stripes(&self, stripes: &[Arc<Stripe>], control: &Control) -> Stoppable {
        let rows = || stripes.iter().flat_map(|stripe| stripe.iter());
        self.add(control, |counts| {
            if self.is_by_row {
                rows().for_each(|(row, columns)| counts[row as usize] += columns.len() as u32);
                return Ok(());
            }
            let mut meter = control.meter();
            // The columns of a shared row are counted once for all the rows that share it.
            let mut sharing: HashMap<*const SharedRow, (&[u32], u32)> = HashMap::new();
            for stripe in stripes {
                stripe.own_columns().iter().for_each(|&column| counts[column as usize] += 1);
                meter.tick(stripe.own_columns().len())?;
                for shared in
                    stripe.iter().take_while(|_| stripe.shares_rows()).filter_map(|(_, row)| row.shared)
                {
                    sharing.entry(Arc::as_ptr(shared)).or_insert((shared.columns(), 0)).1 += 1;
                }
            }
            sharing.into_values().try_for_each(|(columns, rows)| {
                columns.iter().for_each(|&column| counts[column as usize] += rows);
                meter.tick(columns.len())
            })
        })
    }

    pub fn add_runs(&self, runs: &Runs, control: &Control) -> Stoppable {
        self.add(control, |counts| runs.add_counts(self.is_by_row, counts, control))
    }

    /// Starts again. No task may be adding.
    pub fn clear(&self) {
        self.sheets.lock().clear();
    }

    pub fn total(&self) -> u64 {
        self.sheets.lock().iter().flat_map(|sheet| &sheet.counts).map(|&count| u64::from(count)).sum()
    }

    /// Adds the counts of another run.
    pub fn absorb(&self, other: &Self, control: &Control) -> Stoppable {
        control.check()?;
        for sheet in other.sheets.lock().drain(..) {
            let mut sheets = self.sheets.lock();
            match sheets.first_mut() {
                Some(sum) => sum.counts.iter_mut().zip(&sheet.counts).for_each(|(sum, count)| *sum += count),
                None => sheets.push(sheet),
            }
        }
        Ok(())
    }

    /// Each node that is in a pair, ascending, with its count. All counts must have been added by
    /// [`absorb`](Self::absorb), which sums them into one sheet.
    pub fn into_list(self) -> Vec<(u32, u32)> {
        let counts = self.sheets.into_inner().pop().map(|sheet| sheet.counts).unwrap_or_default();
        (0..=u32::MAX).zip(counts).filter(|&(_, count)| count > 0).collect()
    }
}

/// Counts the pairs of `node` with each of `others`: under `node` if `is_for_node`, and otherwise under each of
/// `others`.
pub(in crate::eval) fn count_line(counts: &mut [u32], is_for_node: bool, node: u32, others: &[u32]) {
    if is_for_node {
        counts[node as usize] += others.len() as u32;
    } else {
        others.iter().for_each(|&other| counts[other as usize] += 1);
    }
}
