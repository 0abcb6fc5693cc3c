//! Making batches of the pairs that the engine gives, a row of a matrix at a time.
//!
//! A *line* is one node with the nodes that it is paired with. Side 0 is the subject, and side 1 the object.

use super::{
    flow::{Flow, Pace, Scope, Sink, send},
    matcher::Needed,
    table::Table,
};
use crate::{
    control::{Control, Meter, Stoppable},
    sparql::{
        algebra::{Link, Repeats, Step, Var},
        terms::Id,
    },
};

/// What the consumer needs of a step's solutions: which columns, and whether repeats matter.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub columns: Needed<'a>,
    pub repeats: Repeats,
}

impl Wanted<'static> {
    pub const ALL: Self = Self { columns: &|_| true, repeats: Repeats::Listed };
}

#[derive(Default)]
struct Column {
    /// None if it is not needed.
    var: Option<Var>,
    ids: Vec<Id>,
}

impl Column {
    #[inline]
    fn repeat(&mut self, id: Id, times: usize) {
        if self.var.is_some() {
            self.ids.resize(self.ids.len() + times, id);
        }
    }
}

pub(super) struct Lines<'a> {
    /// The subjects and the objects.
    ends: [Column; 2],
    labels: Column,
    /// The term of the label of the pairs that come next.
    pub label: Id,
    repeats: Repeats,
    /// For the first rows of the batch. The others have the weight 1.
    weights: Vec<u64>,
    len: usize,
    full_at: usize,
    pace: Pace<'a>,
    meter: Meter<'a>,
    sink: Sink<'a>,
}

impl<'a> Lines<'a> {
    pub fn new(
        step: &Step,
        wanted: Wanted<'_>,
        scope: Scope<'_>,
        control: &'a Control,
        sink: Sink<'a>,
    ) -> Stoppable<Self> {
        let column =
            |var: Option<Var>| Column { var: var.filter(|&var| (wanted.columns)(var)), ids: Vec::new() };
        let [subject, object] = step.ends;
        let mut pace = Pace::new(3, scope, control);
        Ok(Self {
            ends: [column(subject.var()), column(object.var().filter(|_| object != subject))],
            labels: column(if let Link::Label(var) = step.link { Some(var) } else { None }),
            label: 0,
            repeats: wanted.repeats,
            weights: Vec::new(),
            len: 0,
            full_at: pace.next_rows()?,
            pace,
            meter: control.meter(),
            sink,
        })
    }

    pub fn needs_end(&self, side: usize) -> bool {
        self.ends[side].var.is_some()
    }

    /// Tells whether neither the nodes at one end nor their number are needed.
    pub fn ignores_end(&self, side: usize) -> bool {
        self.repeats == Repeats::Ignored && !self.needs_end(side)
    }

    pub fn label_var(&self) -> Option<Var> {
        self.labels.var
    }

    /// Tells whether the number of pairs is all that is needed of them.
    pub fn needs_only_count(&self) -> bool {
        self.repeats != Repeats::Listed && !self.needs_end(0) && !self.needs_end(1)
    }

    pub fn needs_only_existence(&self) -> bool {
        self.needs_only_count() && self.repeats == Repeats::Ignored
    }

    /// Adds the pairs that have `node` on one side, and each of `others` on the other.
    #[inline]
    pub fn line(&mut self, side: usize, node: Id, mut others: &[Id]) -> Flow {
        if self.repeats != Repeats::Listed && !self.needs_end(1 - side) {
            return self.counted(side, node, others.len() as u64);
        }
        while !others.is_empty() {
            let (taken, rest) = others.split_at(others.len().min(self.full_at - self.len));
            if self.needs_end(1 - side) {
                self.ends[1 - side].ids.extend_from_slice(taken);
            }
            self.add_rows(side, node, taken.len())?;
            others = rest;
        }
        Ok(())
    }

    /// Adds one row for some pairs whose other ends are not needed.
    #[inline]
    pub fn counted(&mut self, side: usize, node: Id, pairs: u64) -> Flow {
        if pairs == 0 {
            return Ok(());
        }
        if self.repeats == Repeats::Counted {
            self.weights.resize(self.len, 1);
            self.weights.push(pairs);
        }
        self.add_rows(side, node, 1)
    }

    /// Notes work that gave no pair.
    pub fn pass(&mut self, work: usize) -> Flow {
        Ok(self.meter.tick(work)?)
    }

    #[inline]
    fn add_rows(&mut self, side: usize, node: Id, rows: usize) -> Flow {
        self.ends[side].repeat(node, rows);
        self.labels.repeat(self.label, rows);
        self.len += rows;
        if self.len < self.full_at { Ok(()) } else { self.next_batch() }
    }

    #[cold]
    fn next_batch(&mut self) -> Flow {
        self.finish()?;
        self.full_at = self.pace.next_rows()?;
        for column in self.ends.iter_mut().chain([&mut self.labels]).filter(|column| column.var.is_some()) {
            column.ids.reserve_exact(self.full_at);
        }
        Ok(())
    }

    /// Sends the rows so far.
    pub fn finish(&mut self) -> Flow {
        let mut batch = Table::with_rows(std::mem::take(&mut self.len), self.meter.control);
        for column in self.ends.iter_mut().chain([&mut self.labels]) {
            if let Some(var) = column.var {
                batch = batch.with(var, std::mem::take(&mut column.ids))?;
            }
        }
        if !self.weights.is_empty() {
            self.weights.resize(batch.len(), 1);
            batch.multiply(std::mem::take(&mut self.weights))?;
        }
        send(batch, self.sink)
    }
}
