//! Writing rows in bulk. Many rows are buffered, each of their distinct terms is decoded and formatted once, and tasks
//! then make the output by copying.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use super::{
    cell::{format_name, format_term},
    chunks::Chunks,
    format::RowSyntax,
    layout::{Layout, RowLayout},
};
use crate::{
    control::{Charge, Control},
    error::{Error, Result},
    index::NameKind,
    index::{IntSet, NameTable},
    matrix::simd::accelerated,
    sparql::{names::plain_name, terms::Stored},
    sparql::{
        run::{Session, Table, with_term},
        terms::{Id, UNBOUND},
    },
};

/// The more ids are buffered, the closer their names lie in the dictionary and the more of them repeat. That stops
/// paying at this many for each node of the graph.
const HELD_PER_NODE: usize = 4;
const HELD_IDS: Range<usize> = 1 << 20..1 << 26;
/// A batch that arrives this long after the last write is written at once, with all buffered rows.
const PATIENCE: Duration = Duration::from_millis(250);
/// What an id and its share of the table of names take, beyond the name.
const BYTES_PER_ID: usize = 40;
/// The text that one task makes, which should stay in its cache.
const TEXT_PER_TASK: usize = 256 << 10;

/// One buffered batch, whose columns lie one after another from `start`. `rows` are those still to be written.
#[derive(Clone)]
struct Segment {
    start: usize,
    height: usize,
    rows: Range<usize>,
}

pub(super) struct RowWriter<'a, 'o> {
    session: &'a Session<'a>,
    syntax: RowSyntax,
    layout: Layout,
    width: usize,
    out: &'a mut Chunks<'o>,
    has_written_row: bool,
    ids: Vec<Id>,
    segments: Vec<Segment>,
    held_since: Instant,
    charge: Charge,
}

/// The formatted terms of some ids.
struct Cells {
    nodes: NameTable,
    others: IntSet,
    /// Where each of the others starts in the text, and then where the last ends.
    bounds: Vec<usize>,
    text: Vec<u8>,
    first_other: Id,
    _charge: Charge,
}

impl Cells {
    fn new(session: &Session<'_>, syntax: RowSyntax, ids: &[Id]) -> Result<Self> {
        let graph = session.graph();
        let control = &session.control;
        let is_plain = session.query.prints_plain_names;
        let format_term = |syntax, term: Stored<'_>, out: &mut Vec<u8>| match term.kind {
            NameKind::Iri if is_plain && let Some(name) = plain_name(graph, term.text)? => {
                format_name(syntax, &name, out)
            }
            _ => format_term(syntax, term, out),
        };
        let nodes = NameTable::new(graph, ids, &session.crew, control, |cursor, rank, out| {
            with_term(graph, cursor, rank, |term| format_term(syntax, term, out))
        })?;
        let terms = session.terms();
        let first_other = graph.node_count();
        let own_ids = first_other..UNBOUND;
        let has_others = ids.iter().fold(false, |found, id| found | own_ids.contains(id));
        let offsets = ids
            .iter()
            .take_while(|_| has_others)
            .filter(|id| own_ids.contains(id))
            .map(|id| id - first_other);
        let others = IntSet::new(&offsets.collect::<Vec<_>>(), terms.len() as u32, control)?;
        let mut charge = control.charge(others.len() * size_of::<usize>())?;
        let mut bounds = vec![0];
        let mut text = Vec::new();
        let mut meter = control.meter();
        for part in others.parts(others.len()) {
            part.try_for_each(|offset| -> Result<()> {
                meter.tick(32)?;
                terms
                    .own(first_other + offset)
                    .map_or(Ok(()), |term| format_term(syntax, term, &mut text))?;
                bounds.push(text.len());
                Ok(charge.cover(text.capacity())?)
            })?;
        }
        Ok(Self { nodes, others, bounds, text, first_other, _charge: charge })
    }

    /// Appends nothing for an unbound id.
    #[inline(always)]
    fn append(&self, id: Id, out: &mut Vec<u8>) {
        if id < self.first_other {
            self.nodes.entry(id).unwrap_or_default().append_to(out);
        } else if let Some(place) = self.others.place(id - self.first_other) {
            out.extend_from_slice(&self.text[self.bounds[place]..self.bounds[place + 1]]);
        }
    }
}

/// What the tasks that make text share.
struct Printer<'a> {
    cells: &'a Cells,
    layout: &'a RowLayout,
    ids: &'a [Id],
    width: usize,
    control: &'a Control,
}

impl Printer<'_> {
    /// Formats rows until `out` is long enough, and leaves the remaining rows in the segment.
    fn print(&self, segment: &mut Segment, out: &mut Vec<u8>) -> Result<()> {
        self.control.check()?;
        let column = |column: usize| &self.ids[segment.start + column * segment.height..][..segment.height];
        let columns: Vec<&[Id]> = (0..self.width).map(column).collect();
        accelerated(
            #[inline(always)]
            || {
                while out.len() < 2 * TEXT_PER_TASK
                    && let Some(row) = segment.rows.next()
                {
                    self.print_row(&columns, row, out);
                }
            },
        );
        Ok(())
    }

    #[inline(always)]
    fn print_row(&self, columns: &[&[Id]], row: usize, out: &mut Vec<u8>) {
        let put = |text: &str, out: &mut Vec<u8>| out.extend_from_slice(text.as_bytes());
        match self.layout {
            RowLayout::Separated { separator, row_end } => {
                for ids in columns {
                    self.cells.append(ids[row], out);
                    out.push(*separator);
                }
                out.truncate(out.len() - columns.len().min(1));
                row_end.bytes().for_each(|byte| out.push(byte));
            }
            RowLayout::Named(named) => {
                put(named.between_rows, out);
                put(named.row_start, out);
                let mut between = "";
                for (ids, start) in
                    columns.iter().zip(&named.cell_starts).filter(|(ids, _)| ids[row] != UNBOUND)
                {
                    put(std::mem::replace(&mut between, named.between_cells), out);
                    put(start, out);
                    self.cells.append(ids[row], out);
                    put(named.cell_end, out);
                }
                put(named.row_end, out);
            }
        }
    }
}

impl<'a, 'o> RowWriter<'a, 'o> {
    pub fn new(
        session: &'a Session<'a>,
        syntax: RowSyntax,
        variables: &[&str],
        out: &'a mut Chunks<'o>,
    ) -> Result<Self> {
        let layout = Layout::new(syntax, variables);
        out.put(layout.start.as_bytes())?;
        Ok(Self {
            session,
            syntax,
            layout,
            width: variables.len(),
            out,
            has_written_row: false,
            ids: Vec::new(),
            segments: Vec::new(),
            held_since: Instant::now(),
            charge: session.control.empty_charge(),
        })
    }

    pub fn add(&mut self, batch: &Table) -> Result<()> {
        let graph = self.session.graph();
        self.segments.push(Segment { start: self.ids.len(), height: batch.len(), rows: 0..batch.len() });
        self.charge.reserve(&mut self.ids, batch.len() * self.width)?;
        batch.columns().iter().for_each(|ids| self.ids.extend_from_slice(ids));
        let held = self.ids.len().max(self.segments.len() * batch.len());
        let nodes = graph.node_count() as usize;
        let bytes = 8 * held + held.min(nodes) * (BYTES_PER_ID + graph.mean_name_bytes());
        let can_wait = held < (HELD_PER_NODE * nodes).clamp(HELD_IDS.start, HELD_IDS.end)
            && self.session.control.has_ample_room(bytes as u64)
            && self.held_since.elapsed() < PATIENCE;
        if can_wait { Ok(()) } else { self.write_held() }
    }

    pub fn finish(mut self) -> Result<()> {
        self.write_held()?;
        self.out.put(self.layout.end.as_bytes())
    }

    fn write_held(&mut self) -> Result<()> {
        let mut ids = std::mem::take(&mut self.ids);
        let segments = std::mem::take(&mut self.segments);
        self.write(&ids, &segments)?;
        ids.clear();
        self.ids = ids;
        self.held_since = Instant::now();
        Ok(())
    }

    fn write(&mut self, ids: &[Id], segments: &[Segment]) -> Result<()> {
        match Cells::new(self.session, self.syntax, ids) {
            Ok(cells) => self.write_with(&cells, ids, segments),
            // Some names are far longer than the mean, so the rows are written in halves.
            Err(Error::MemoryLimit(_)) if ids.len() > self.width => {
                let halves = segments.iter().flat_map(|segment| {
                    [0..segment.height / 2, segment.height / 2..segment.height].map(|rows| (segment, rows))
                });
                for (segment, rows) in halves.filter(|(_, rows)| !rows.is_empty()) {
                    let column =
                        |column: usize| &ids[segment.start + column * segment.height..][rows.clone()];
                    let half: Vec<Id> = (0..self.width).flat_map(column).copied().collect();
                    self.write(&half, &[Segment { start: 0, height: rows.len(), rows: 0..rows.len() }])?;
                }
                Ok(())
            }
            Err(error) => Err(error),
        }
    }

    fn write_with(&mut self, cells: &Cells, ids: &[Id], segments: &[Segment]) -> Result<()> {
        let Session { control, crew, .. } = self.session;
        let printer = Printer { cells, layout: &self.layout.row, ids, width: self.width, control };
        let tasks = if control.has_ample_room((16 * crew.threads() * TEXT_PER_TASK) as u64) {
            4 * crew.threads()
        } else {
            1
        };
        let buffers: Vec<_> = (0..tasks).map(|_| parking_lot::Mutex::new(Vec::new())).collect();
        let mut bytes_per_row = 1 + self.width * (16 + self.session.graph().mean_name_bytes());
        let mut pending: Vec<Segment> = segments.iter().rev().cloned().collect();
        while !pending.is_empty() {
            let parts: Vec<Segment> = (0..tasks)
                .map_while(|_| take_rows(&mut pending, TEXT_PER_TASK / bytes_per_row + 1))
                .collect();
            let left = crew.map(control, "write", parts.len(), |part| {
                let mut segment = parts[part].clone();
                let mut text = buffers[part].lock();
                text.reserve(segment.rows.len().saturating_mul(bytes_per_row).min(2 * TEXT_PER_TASK));
                printer.print(&mut segment, &mut text).map(|()| segment)
            })?;
            bytes_per_row = buffers[0].lock().len() / (parts[0].rows.len() - left[0].rows.len()) + 1;
            for (mut segment, text) in left.into_iter().zip(&buffers) {
                let mut text = text.lock();
                while !text.is_empty() {
                    let is_first = !std::mem::replace(&mut self.has_written_row, true);
                    self.out.put(&text[if is_first { self.layout.between_rows().len() } else { 0 }..])?;
                    text.clear();
                    printer.print(&mut segment, &mut text)?;
                }
            }
        }
        Ok(())
    }
}

/// Takes up to `rows` rows from the last segment of a list.
fn take_rows(pending: &mut Vec<Segment>, rows: usize) -> Option<Segment> {
    let mut segment = pending.pop()?;
    if segment.rows.len() > rows {
        pending.push(Segment { rows: segment.rows.start + rows..segment.rows.end, ..segment });
        segment.rows.end = segment.rows.start + rows;
    }
    Some(segment)
}
