//! Working out where the header is and what each column means, or why that cannot be known.

use std::collections::BTreeSet;

use super::{
    header::{MOST_TITLE_ROWS, Roles, has_header_words, word},
    rows::Row,
    sample::{NO_DELIMITER, Refusal, Sample},
};
use crate::ingest::{Column, options::ReadOptions, read::origin::excerpt};

const HEADER_OR_NOT: &str = "give --header if it is one, or --no-header if it is an edge";

/// Which cells a row may have beside those of its edge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extra {
    None,
    /// Those under a header of this many columns.
    Within(usize),
    Any,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Layout {
    pub subject: usize,
    pub label: Option<usize>,
    pub object: usize,
    pub extra: Extra,
}

impl Layout {
    fn of(columns: &[usize], extra: Extra) -> Option<Self> {
        match *columns {
            [subject, object] => Some(Self { subject, label: None, object, extra }),
            [subject, label, object] => Some(Self { subject, label: Some(label), object, extra }),
            _ => None,
        }
    }

    pub fn uses(&self, column: usize) -> bool {
        column == self.subject || column == self.object || Some(column) == self.label
    }
}

pub(super) struct Analysis<'s, 'a> {
    sample: &'s Sample<'a>,
    options: &'s ReadOptions,
    pub warnings: Vec<(u64, String)>,
}

impl<'s, 'a> Analysis<'s, 'a> {
    pub fn new(sample: &'s Sample<'a>, options: &'s ReadOptions) -> Self {
        Self { sample, options, warnings: Vec::new() }
    }

    /// The layout, and the header if there is one.
    pub fn run(&mut self) -> Result<(Layout, Option<&'s Row<'a>>), Refusal> {
        let width = self.sample.usual_width().0;
        let Some(first) = self.sample.plain_rows().find(|row| row.filled().count() == width) else {
            let row = self.sample.plain_rows().next();
            let fault = row.and_then(|row| row.fault).unwrap_or(NO_DELIMITER);
            return Err((row.map_or(1, |row| row.line), fault.into()));
        };
        let header = match (self.options.header, self.find_header()?) {
            (Some(false), _) => None,
            (Some(true), None) => Some(first),
            (None, None) => self.check_first_row(first).map(|()| None)?,
            (_, found) => found,
        };
        let layout = match (&self.options.columns, header) {
            (Some(columns), _) => given_layout(columns, header, first.line)?,
            (None, Some(header)) => header_layout(header)?,
            (None, None) => self.bare_layout(first)?,
        };
        if let Some(header) = header {
            self.warn_of_unused(header, &layout);
            if let Some(row) = self.below(header).next().filter(|row| self.heads_numbers(row)) {
                self.warnings.push((
                    row.line,
                    format!(
                        "{} is read as an edge; if it is part of the header, remove it",
                        excerpt(row.text)
                    ),
                ));
            }
        }
        Ok((layout, header))
    }

    fn below<'r>(&self, row: &Row<'r>) -> impl Iterator<Item = &'s Row<'a>> + Clone + use<'s, 'a, 'r> {
        let (line, text) = (row.line, row.text);
        self.sample.plain_rows().filter(move |other| other.line > line && other.text != text)
    }

    fn above(&self, row: &Row<'_>) -> impl Iterator<Item = &'s Row<'a>> {
        self.sample.plain_rows().take_while(move |other| other.line < row.line)
    }

    /// Tells whether a name of the row is used below it, as those of a header are not.
    fn recurs(&self, row: &Row<'_>) -> bool {
        self.below(row).any(|other| other.filled().any(|column| row.cells.contains(&other.cells[column])))
    }

    /// Tells whether the row has words over two columns of numbers.
    fn heads_numbers(&self, row: &Row<'_>) -> bool {
        let heads = |&column: &usize| {
            !is_number(row.cell(column)) && self.below(row).all(|other| is_number(other.cell(column)))
        };
        self.below(row).next().is_some() && row.filled().filter(heads).count() > 1
    }

    fn find_header(&mut self) -> Result<Option<&'s Row<'a>>, Refusal> {
        let is_told = self.options.header.is_some();
        let top = || self.sample.plain_rows().take(MOST_TITLE_ROWS);
        // A header may be written as the last comment before the edges.
        let comment = self.sample.rows.iter().take_while(|row| row.is_hashed).last();
        let comment =
            comment.filter(|row| top().next().is_some_and(|next| next.cells.len() == row.cells.len()));
        let names: Vec<_> =
            self.options.columns.iter().flatten().filter(|c| matches!(c, Column::Name(_))).collect();
        if !names.is_empty() {
            return Ok(top()
                .chain(comment)
                .find(|row| names.iter().all(|name| position(name, Some(row)).is_some())));
        }
        for row in top().chain(comment).filter(|_| self.options.header != Some(false)) {
            let Some(roles) = Roles::of(row) else { continue };
            let follows_edges = self.above(row).any(|other| other.filled().count() == row.filled().count());
            let is_alone = self.below(row).next().is_none();
            if roles.is_weak && (follows_edges || !is_told && (is_alone || self.recurs(row))) {
                continue;
            }
            let text = excerpt(row.text);
            if follows_edges && !is_told {
                let cause = format!("{text} looks like a header, but the rows above it look like edges");
                return Err((
                    row.line,
                    format!("{cause}; give --header if they are a title, or --no-header"),
                ));
            }
            if roles.is_terse && !is_told {
                self.warnings
                    .push((row.line, format!("{text} is read as a header; --no-header makes it an edge")));
            }
            return Ok(Some(row));
        }
        Ok(None)
    }

    /// Objects to a first row that may be a header in words that are not known.
    fn check_first_row(&mut self, first: &Row<'_>) -> Result<(), Refusal> {
        let (rest, text) = (self.below(first), excerpt(first.text));
        let count = rest.clone().count();
        if count == 0
            || self.recurs(first)
            || self.options.columns.iter().flatten().any(|c| matches!(c, Column::Name(_)))
        {
            return Ok(());
        }
        if has_header_words(first) || self.heads_numbers(first) {
            return Err((first.line, format!("{text} may be a header; {HEADER_OR_NOT}")));
        }
        let distinct = |column| rest.clone().map(|row| row.cell(column)).collect::<BTreeSet<_>>().len();
        if count >= 4
            && first.filled().count() > 2
            && first.filled().any(|column| 2 * distinct(column) <= count)
        {
            let doubt = "is read as an edge, though the rows after it share no name with it";
            self.warnings.push((first.line, format!("{text} {doubt}; give --header if it is a header")));
        }
        Ok(())
    }

    fn bare_layout(&mut self, first: &Row<'_>) -> Result<Layout, Refusal> {
        let columns: Vec<_> = first.filled().collect();
        if let [a, b, c] = columns[..] {
            let rows = || self.sample.plain_rows();
            let is_whole = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
            if rows().all(|row| is_whole(row.cell(a)) && is_whole(row.cell(b)) && is_number(row.cell(c)))
                && !rows().all(|row| is_whole(row.cell(c)))
            {
                let [a, b, c] = [a + 1, b + 1, c + 1];
                let advice =
                    format!("give --columns {a},{b} if so, or --columns {a},{b},{c} if it is the object");
                return Err((first.line, format!("column {c} looks like weights; {advice}")));
            }
            let share = |left: usize, right: usize| {
                rows().any(|row| {
                    !row.cell(left).is_empty() && rows().any(|other| other.cell(right) == row.cell(left))
                })
            };
            // Subjects recur as objects, and labels as neither.
            if let Some([subject, label, object]) =
                [[a, c, b], [b, a, c]].into_iter().find(|&[subject, label, object]| {
                    rows().nth(3).is_some()
                        && share(subject, object)
                        && !share(label, subject)
                        && !share(label, object)
                })
            {
                let [subject, label, object] = [subject + 1, label + 1, object + 1];
                let advice =
                    format!("if column {label} has the labels, give --columns {subject},{label},{object}");
                self.warnings.push((
                    first.line,
                    format!("the middle column is read as labels, but has names of nodes; {advice}"),
                ));
            }
        }
        Layout::of(&columns, Extra::None).ok_or_else(|| (first.line, which_columns(first, "and no header")))
    }

    fn warn_of_unused(&mut self, header: &Row<'_>, layout: &Layout) {
        let titles: Vec<_> = self.above(header).map(|row| (row.line, excerpt(row.text))).collect();
        self.warnings
            .extend(titles.into_iter().map(|(line, text)| (line, format!("{text} is left out as a title"))));
        let unused: Vec<_> =
            header.filled().filter(|&at| !layout.uses(at)).map(|at| excerpt(header.cell(at))).collect();
        if !unused.is_empty() && self.options.columns.is_none() {
            let warning = format!("columns left out: {}; --columns picks others", unused.join(", "));
            self.warnings.push((header.line, warning));
        }
    }
}

fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit) && str::from_utf8(cell).is_ok_and(|text| text.parse::<f64>().is_ok())
}

fn which_columns(row: &Row<'_>, lack: &str) -> String {
    format!(
        "{} has {} columns {lack} to say which are subject, label and object; pick them, as in --columns 1,2,3 \
         (or --columns 1,2 for one label)",
        excerpt(row.text),
        row.filled().count()
    )
}

fn position(column: &Column, header: Option<&Row<'_>>) -> Option<usize> {
    match column {
        Column::Number(number) => number.checked_sub(1),
        Column::Name(name) => {
            let cells = || header.into_iter().flat_map(|header| &header.cells);
            let wanted = word(name.as_bytes());
            let exact = cells().position(|cell| **cell == *name.as_bytes());
            exact.or_else(|| cells().position(|cell| !wanted.is_empty() && word(cell) == wanted))
        }
    }
}

fn given_layout(columns: &[Column], header: Option<&Row<'_>>, line: u64) -> Result<Layout, Refusal> {
    let extra = header.map_or(Extra::Any, |header| Extra::Within(header.cells.len()));
    let found: Option<Vec<_>> = columns.iter().map(|column| position(column, header)).collect();
    found.and_then(|found| Layout::of(&found, extra)).ok_or_else(|| {
        (line, "no header has all the names in --columns; check them, or give the columns' numbers".into())
    })
}

fn header_layout(header: &Row<'_>) -> Result<Layout, Refusal> {
    let extra = Extra::Within(header.cells.len());
    let layout = match Roles::of(header) {
        Some(Roles { is_unclear: true, .. }) => None,
        Some(Roles { subject, label, object, .. }) => Some(Layout { subject, label, object, extra }),
        None => Layout::of(&header.filled().collect::<Vec<_>>(), extra),
    };
    let refusal = || which_columns(header, "and not the names") + ", with --no-header if it is an edge";
    layout.ok_or_else(|| (header.line, refusal()))
}
