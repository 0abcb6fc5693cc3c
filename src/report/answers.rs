//! A row for each answer.

use std::io::Write;

use super::{
    format::ReportFormat,
    options::Report,
    table::Table,
    terms::{BATCH, LabelPlace, Terms},
};
use crate::{
    control::Control,
    error::Result,
    eval::{Answer, Cost, Distance},
    index::{NameTable, Owner, Role},
    sched::Crew,
};

/// Names alone are decoded afresh for each batch, so a larger one repeats less of that work.
const BATCH_OF_NAMES: usize = 1 << 17;

impl Report<'_> {
    /// Writes the pieces of an answer, with a column for each distinct variable, and gives the
    /// number of answers. Two constants make the one column `answer`, which is `true` or `false`.
    ///
    /// # Errors
    ///
    /// The first error among the pieces, [`Error::Io`](crate::Error::Io) if writing fails,
    /// [`Error::Invalid`](crate::Error::Invalid) for [`ReportFormat::Dot`](crate::ReportFormat::Dot), and
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn write_answers(
        &self,
        pieces: impl IntoIterator<Item = Result<Answer>>,
        mut out: impl Write,
    ) -> Result<u64> {
        if self.format == ReportFormat::Lines
            && !self.wording.has_labels
            && !self.wording.is_short
            && self.shown.is_empty()
        {
            let write = |piece: Result<Answer>| {
                piece.and_then(|piece| piece.write_tsv(&mut out).map(|()| piece.count()))
            };
            return pieces.into_iter().map(write).sum();
        }
        let mut rows = Rows::new(self, false, &mut out)?;
        for piece in pieces {
            let piece = piece?;
            rows.crew = piece.crew.clone();
            piece.ids().try_for_each(|(subject, object)| {
                rows.push(Distance { subject, object, length: 0, cost: Cost::NONE })
            })?;
        }
        rows.finish()
    }

    /// As [`write_answers`](Self::write_answers), with a last column `distance`: the cost if
    /// the plan has a weight, and otherwise the length.
    ///
    /// # Errors
    ///
    /// As [`write_answers`](Self::write_answers).
    pub fn write_distances(
        &self,
        distances: impl IntoIterator<Item = Result<Distance>>,
        out: impl Write,
    ) -> Result<u64> {
        self.write_rows(distances, true, out)
    }

    /// Writes answers in the order that they are given in.
    pub(crate) fn write_rows(
        &self,
        answers: impl IntoIterator<Item = Result<Distance>>,
        shows_distance: bool,
        mut out: impl Write,
    ) -> Result<u64> {
        let mut rows = Rows::new(self, shows_distance, &mut out)?;
        answers.into_iter().try_for_each(|answer| rows.push(answer?))?;
        rows.finish()
    }
}

struct Rows<'a> {
    report: &'a Report<'a>,
    table: Table<'a>,
    terms: Terms<'a>,
    shows_subject: bool,
    shows_object: bool,
    shows_distance: bool,
    /// Whether every cell of a node is a name from the dictionary, which the crew can decode in bulk.
    has_names_only: bool,
    crew: Crew,
    batch: Vec<Distance>,
    count: u64,
}

impl<'a> Rows<'a> {
    fn new(report: &'a Report<'a>, shows_distance: bool, out: &'a mut dyn Write) -> Result<Self> {
        let query = report.query;
        let mut columns: Vec<_> =
            query.variables().into_iter().flat_map(|name| report.columns_of(name, Owner::Node)).collect();
        if columns.is_empty() {
            columns.push("answer".into());
        }
        columns.extend(shows_distance.then(|| "distance".into()));
        Ok(Self {
            report,
            table: Table::new(report.format, columns, out)?,
            terms: report.terms(LabelPlace::Apart),
            shows_subject: query.subject.variable().is_some(),
            shows_object: query.object.variable().is_some() && query.object != query.subject,
            shows_distance,
            has_names_only: !report.wording.has_labels
                && report.shown.is_empty()
                && report.plan.0.absent_constant.is_none(),
            crew: Crew::default(),
            batch: Vec::new(),
            count: 0,
        })
    }

    #[inline]
    fn push(&mut self, answer: Distance) -> Result<()> {
        self.batch.push(answer);
        self.count += 1;
        let size = if self.has_names_only { BATCH_OF_NAMES } else { BATCH };
        if self.batch.len() == size { self.write_batch() } else { Ok(()) }
    }

    fn is_yes_or_no(&self) -> bool {
        !self.shows_subject && !self.shows_object
    }

    fn write_batch(&mut self) -> Result<()> {
        let subjects = self.batch.iter().filter(|_| self.shows_subject).map(|answer| answer.subject);
        let objects = self.batch.iter().filter(|_| self.shows_object).map(|answer| answer.object);
        let nodes = subjects.chain(objects);
        let names = match self.has_names_only {
            true => Some(self.decode_names(&nodes.collect::<Vec<_>>())?),
            false => self.terms.load_nodes(nodes).map(|()| None)?,
        };
        for answer in &self.batch {
            for (is_shown, node) in [(self.shows_subject, answer.subject), (self.shows_object, answer.object)]
            {
                match &names {
                    _ if !is_shown => {}
                    Some(names) => self.table.name(names, node),
                    None => self.report.put(&mut self.table, self.terms.node(node)),
                }
            }
            if self.is_yes_or_no() {
                self.table.value(true);
            }
            match answer.cost() {
                _ if !self.shows_distance => {}
                Some(cost) => self.table.value(cost),
                None => self.table.value(answer.length),
            }
            self.table.end_row()?;
        }
        self.batch.clear();
        Ok(())
    }

    fn decode_names(&self, nodes: &[u32]) -> Result<NameTable> {
        let Report { wording, format, .. } = *self.report;
        // A batch is small enough to need no limits, and the writer can end the work.
        NameTable::new(&wording.graph, nodes, &self.crew, &Control::default(), |cursor, rank, out| {
            let shown = wording.show(Role::Node, &cursor.name(rank)?)?;
            out.extend_from_slice(format.escape(shown).as_bytes());
            Ok(())
        })
    }

    fn finish(mut self) -> Result<u64> {
        self.write_batch()?;
        if self.is_yes_or_no() && self.count == 0 {
            self.table.value(false);
            if self.shows_distance {
                self.table.text(None);
            }
            self.table.end_row()?;
        }
        self.table.finish().map(|_| self.count)
    }
}
