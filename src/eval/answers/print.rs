//! Writing an answer's names fast enough to keep up with a pipe.
//!
//! Names are decoded in the order of the dictionary, and lines are put together, by all workers.

use std::io::Write;

use super::answer::Answer;
use crate::{
    control::Control,
    error::{Error, Result},
    index::{Graph, IntSet, NameTable, Role},
    matrix::simd::accelerated,
};

/// Up to this many answers are printed name by name, which needs no set-up.
const FEW_ANSWERS: u64 = 64;

const CHUNK_BYTES: usize = 1 << 16;

/// The output of one task, and the tasks for each thread between two writes.
const TASK_BYTES: usize = 1 << 18;
const TASKS_PER_THREAD: usize = 8;

/// Pairs are printed in batches, each with a table of its names. The first is small, so that output
/// starts at once; larger ones decode a name that recurs less often.
const FIRST_BATCH: usize = 1 << 15;
const LARGEST_BATCH: usize = 1 << 23;

/// The bytes that an id of a batch may take, besides two copies of its name.
const BYTES_PER_ID: usize = 96;

impl Answer {
    /// Writes one answer a line, with a tab-separated column for each distinct variable and no
    /// header; for two constants, `true` or `false`. It writes in large chunks as it goes, and uses
    /// the evaluator's workers if that still lives.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing fails, and [`Error::Index`] if the index is damaged.
    pub fn write_tsv(&self, mut out: impl Write) -> Result<()> {
        write_tsv(self, &mut out)
    }
}

/// The ends of a pair that are printed.
#[derive(Clone, Copy, PartialEq)]
enum Printed {
    Subject,
    Object,
    Both,
}

fn write_tsv(answer: &Answer, out: &mut dyn Write) -> Result<()> {
    let plan = &*answer.plan.0;
    let shown = match (plan.ends.shows_subject(), plan.ends.shows_object()) {
        (true, true) => Some(Printed::Both),
        (true, false) => Some(Printed::Subject),
        (false, true) => Some(Printed::Object),
        (false, false) => None,
    };
    match (
        shown,
        plan.graph.as_ref().filter(|_| answer.count() > FEW_ANSWERS && plan.absent_constant.is_none()),
    ) {
        (None, _) => write(out, if answer.is_empty() { b"false\n" } else { b"true\n" })?,
        (Some(shown), None) => one_by_one(answer, shown, out)?,
        (Some(shown), Some(graph)) => {
            let mut printer = Printer { answer, graph, control: Control::default(), out };
            if shown == Printed::Both { printer.pairs()? } else { printer.nodes(shown)? }
        }
    }
    out.flush().map_err(output_error)
}

fn output_error(error: std::io::Error) -> Error {
    Error::io("cannot write the output", error)
}

fn write(out: &mut dyn Write, bytes: &[u8]) -> Result<()> {
    out.write_all(bytes).map_err(output_error)
}

fn one_by_one(answer: &Answer, shown: Printed, out: &mut dyn Write) -> Result<()> {
    let mut chunk = Vec::new();
    for (subject, object) in answer.ids() {
        if shown == Printed::Both {
            answer.plan.append_cell(subject, &mut chunk)?;
            chunk.push(b'\t');
        }
        answer.plan.append_cell(if shown == Printed::Subject { subject } else { object }, &mut chunk)?;
        chunk.push(b'\n');
        if chunk.len() >= CHUNK_BYTES {
            write(out, &chunk)?;
            chunk.clear();
        }
    }
    write(out, &chunk)
}

struct Printer<'a> {
    answer: &'a Answer,
    graph: &'a Graph,
    /// It has no limits: batches are sized to fit, and the writer can end the work.
    control: Control,
    out: &'a mut dyn Write,
}

/// Some rows of an answer.
#[derive(Default)]
struct RowGroup {
    /// Each row, followed by its columns.
    ids: Vec<u32>,
    row_starts: Vec<u32>,
}

impl Printer<'_> {
    /// Writes what tasks make, in order, a few tasks' worth at a time.
    fn write_parts(&mut self, parts: usize, make: impl Fn(usize) -> Result<Vec<u8>> + Sync) -> Result<()> {
        let crew = &self.answer.crew;
        let round =
            (TASKS_PER_THREAD * crew.threads()).min(self.answer.printing_bytes / (4 * TASK_BYTES)).max(1);
        for first in (0..parts).step_by(round) {
            let chunks =
                crew.map(&self.control, "print", round.min(parts - first), |part| make(first + part))?;
            chunks.iter().try_for_each(|chunk| write(self.out, chunk))?;
        }
        Ok(())
    }

    /// Prints one end. Each node comes once, so the order of the dictionary is that of the output.
    fn nodes(&mut self, shown: Printed) -> Result<()> {
        let answer = self.answer;
        let nodes = self.graph.node_count();
        let shows_rows = (shown == Printed::Object) == answer.is_transposed();
        let for_each = |visit: &mut dyn FnMut(&[u32]) -> Result<()>| {
            answer.for_each_row(|row, columns| match shows_rows && !columns.is_empty() {
                true => visit(&[row]),
                false => visit(columns),
            })
        };
        if IntSet::is_dense(answer.count() as usize, nodes) {
            let mut words = vec![0u64; nodes.div_ceil(64) as usize];
            for_each(&mut |ids| {
                ids.iter().for_each(|id| words[*id as usize / 64] |= 1 << (id % 64));
                Ok(())
            })?;
            return self.node_set(IntSet::from_bitmap(words, &self.control)?);
        }
        let mut all = Vec::new();
        for_each(&mut |ids| {
            all.extend_from_slice(ids);
            Ok(())
        })?;
        self.node_set(IntSet::new(&all, nodes, &self.control)?)
    }

    fn node_set(&mut self, ids: IntSet) -> Result<()> {
        let graph = self.graph;
        let ranks = graph.rank_set(&ids, &self.answer.crew, &self.control)?;
        drop(ids);
        let parts = ranks.parts(2 * graph.names_per_task());
        self.write_parts(parts.len(), |part| {
            let mut cursor = graph.name_cursor(Role::Node);
            let mut text = Vec::with_capacity(graph.room_for_names(parts[part].len()));
            accelerated(
                #[inline(always)]
                || {
                    parts[part].try_for_each(
                        #[inline(always)]
                        |rank| cursor.append_cell(rank, &mut text).map(|()| text.push(b'\n')),
                    )
                },
            )?;
            Ok(text)
        })
    }

    fn pairs(&mut self) -> Result<()> {
        let name_bytes = self.graph.mean_name_bytes();
        let largest = (self.answer.printing_bytes / (BYTES_PER_ID + 2 * name_bytes)).clamp(64, LARGEST_BATCH);
        let per_task = (TASK_BYTES / (2 * name_bytes)).max(16);
        let mut size = FIRST_BATCH.min(largest);
        let mut batch = RowGroup::default();
        self.answer.for_each_row(|row, columns| -> Result<()> {
            for columns in columns.chunks(per_task) {
                batch.row_starts.push(batch.ids.len() as u32);
                batch.ids.push(row);
                batch.ids.extend_from_slice(columns);
                if batch.ids.len() >= size {
                    self.batch(&mut batch, per_task)?;
                    size = (8 * size).min(largest);
                }
            }
            Ok(())
        })?;
        self.batch(&mut batch, per_task)
    }

    /// Prints a batch, and empties it.
    fn batch(&mut self, batch: &mut RowGroup, per_task: usize) -> Result<()> {
        let RowGroup { ids, row_starts } = batch;
        let names = NameTable::new(
            self.graph,
            ids,
            &self.answer.crew,
            &self.control,
            #[inline(always)]
            |cursor, rank, text| cursor.append_cell(rank, text),
        )?;
        row_starts.push(ids.len() as u32);
        let first_row = |task: usize| {
            row_starts.partition_point(|&start| (start as usize) < (task * per_task).min(ids.len()))
        };
        let is_transposed = self.answer.is_transposed();
        self.write_parts(ids.len().div_ceil(per_task), |task| {
            let mut text = Vec::with_capacity(TASK_BYTES);
            accelerated(
                #[inline(always)]
                || {
                    for bounds in row_starts[first_row(task)..=first_row(task + 1)].windows(2) {
                        let row = names.entry(ids[bounds[0] as usize]).unwrap_or_default();
                        for &column in &ids[bounds[0] as usize + 1..bounds[1] as usize] {
                            let column = names.entry(column).unwrap_or_default();
                            if is_transposed { column } else { row }.append_to(&mut text);
                            text.push(b'\t');
                            if is_transposed { row } else { column }.append_to(&mut text);
                            text.push(b'\n');
                        }
                    }
                },
            );
            Ok(text)
        })?;
        ids.clear();
        row_starts.clear();
        Ok(())
    }
}
