//! Working out where the header is and what each column means, or why that cannot be known.

use super::{
    contents::{ColumnSample, ends_with_measures, is_measure, is_number, is_whole, resembles_header},
    header::{MOST_TITLE_ROWS, Roles, has_header_words, heads_nodes, names_measures, word},
    rows::Row,
    sample::{NO_DELIMITER, Refusal, Sample},
};
use crate::ingest::{
    options::{Column, ReadOptions},
    read::origin::excerpt,
};

const NODES: &str = "is the header of Neo4j's nodes; give its table of relationships, or pick --columns";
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
    /// A first row that is read as an edge, and is likely a header unless its names occur again.
    pub suspect: Option<&'s Row<'a>>,
}

impl<'s, 'a> Analysis<'s, 'a> {
    pub fn new(sample: &'s Sample<'a>, options: &'s ReadOptions) -> Self {
        Self { sample, options, warnings: Vec::new(), suspect: None }
    }

    /// The layout, and the header if there is one.
    pub fn run(&mut self) -> Result<(Layout, Option<&'s Row<'a>>), Refusal> {
        let width = self.sample.usual_width().0;
        let Some(first) = self.sample.plain_rows().find(|row| row.filled().count() == width) else {
            let row = self.sample.plain_rows().next();
            let fault = row.and_then(|row| row.fault).unwrap_or(NO_DELIMITER);
            return Err((row.map_or(1, |row| row.line), fault.into()));
        };
        if self.options.columns.is_none() && self.sample.has_attributes() {
            if let Some(row) = self.sample.plain_rows().find(|row| row.cell(2) != b"{}") {
                self.warnings.push((row.line, "the attributes in braces are left out".into()));
            }
            return Ok((Layout { subject: 0, label: None, object: 1, extra: Extra::Any }, None));
        }
        if self.options.columns.is_none() && self.options.header != Some(false) && heads_nodes(first) {
            return Err((first.line, format!("{} {NODES}", excerpt(first.text))));
        }
        let header = match (self.options.header, self.find_header()?) {
            (Some(false), _) => None,
            (Some(true), None) => Some(first),
            (None, None) => self.check_first_row(first).map(|()| None)?,
            (_, found) => found,
        };
        let layout = match (&self.options.columns, header) {
            (Some(columns), _) => given_layout(columns, header).map_err(|cause| (first.line, cause))?,
            (None, Some(header)) => self.header_layout(header)?,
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
        let comment = self.sample.rows.iter().take_while(|row| row.is_comment).last();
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
    fn check_first_row(&mut self, first: &'s Row<'a>) -> Result<(), Refusal> {
        let rest: Vec<_> = self.below(first).collect();
        let has_names = self.options.columns.iter().flatten().any(|c| matches!(c, Column::Name(_)));
        if rest.is_empty() || has_names || self.recurs(first) {
            return Ok(());
        }
        if has_header_words(first) || self.heads_numbers(first) {
            let columns = match self.measures_advice(first, &rest) {
                Some(advice) if self.options.columns.is_none() => format!("; {advice}"),
                _ => String::new(),
            };
            return Err((
                first.line,
                format!("{} may be a header; {HEADER_OR_NOT}{columns}", excerpt(first.text)),
            ));
        }
        self.suspect = resembles_header(first, &rest).then_some(first);
        Ok(())
    }

    /// What to say of three columns of which the last seems to have no nodes.
    fn measures_advice(&self, first: &Row<'_>, rows: &[&Row<'_>]) -> Option<String> {
        let columns: [usize; 3] = first.filled().collect::<Vec<_>>().try_into().ok()?;
        let [a, b, c] = columns.map(|column| column + 1);
        ends_with_measures(&columns.map(|column| ColumnSample::new(rows, column))).then(|| {
            format!(
                "column {c} looks like weights or times; give --columns {a},{b} if so, --columns {a},{c},{b} if it \
                 has the labels, or --columns {a},{b},{c} if it is the object"
            )
        })
    }

    fn header_layout(&mut self, header: &Row<'_>) -> Result<Layout, Refusal> {
        let layout = header_layout(header)
            .map_err(|cause| (header.line, cause + ", with --no-header if it is an edge"))?;
        if Roles::of(header).is_none() {
            let rows: Vec<_> = self.below(header).collect();
            if heads_measures(header) && self.measures_advice(header, &rows).is_some() {
                return Err((header.line, which_columns(header, "and not the names", PAIR_FIRST)));
            }
            self.warn_of_other_order(header, &rows);
        }
        Ok(layout)
    }

    fn bare_layout(&mut self, first: &Row<'_>) -> Result<Layout, Refusal> {
        let columns: Vec<_> = first.filled().collect();
        let rows: Vec<_> = self.sample.plain_rows().collect();
        if let [a, b, c] = columns[..]
            && rows.iter().all(|row| is_whole(row.cell(a)) && is_whole(row.cell(b)) && is_number(row.cell(c)))
            && !rows.iter().all(|row| is_whole(row.cell(c)))
        {
            let [a, b, c] = [a + 1, b + 1, c + 1];
            let advice =
                format!("give --columns {a},{b} if so, or --columns {a},{b},{c} if it is the object");
            return Err((first.line, format!("column {c} looks like weights; {advice}")));
        }
        self.warn_of_other_order(first, &rows);
        Layout::of(&columns, Extra::None).ok_or_else(|| {
            let has_measures = columns.len() > 2 && ColumnSample::new(&rows, columns[2]).all(is_measure);
            (
                first.line,
                which_columns(first, "and no header", if has_measures { PAIR_FIRST } else { TRIPLE_FIRST }),
            )
        })
    }

    /// Warns if three columns, which are read as subject, label and object, seem to be something else.
    fn warn_of_other_order(&mut self, first: &Row<'_>, rows: &[&Row<'_>]) {
        let [a, b, c] = first.filled().collect::<Vec<_>>()[..] else { return };
        let share =
            |left, right| ColumnSample::new(rows, left).shares_a_name(&ColumnSample::new(rows, right));
        // Subjects recur as objects, and labels as neither.
        let fits = |&[subject, label, object]: &[usize; 3]| {
            rows.len() > 3 && share(subject, object) && !share(label, subject) && !share(label, object)
        };
        let advice = self.measures_advice(first, rows).or_else(|| {
            let [subject, label, object] = [[a, c, b], [b, a, c]].into_iter().find(fits)?.map(|at| at + 1);
            Some(format!("if column {label} has the labels, give --columns {subject},{label},{object}"))
        });
        let doubt = "the middle column is read as labels, but seems to have names of nodes";
        self.warnings.extend(advice.map(|advice| (first.line, format!("{doubt}; {advice}"))));
    }

    fn warn_of_unused(&mut self, header: &Row<'_>, layout: &Layout) {
        let titles: Vec<_> = self.above(header).map(|row| (row.line, excerpt(row.text))).collect();
        self.warnings
            .extend(titles.into_iter().map(|(line, text)| (line, format!("{text} is left out as a title"))));
        if self.options.columns.is_none() {
            self.warnings.extend(unused_columns(header, layout).map(|warning| (header.line, warning)));
        }
    }
}

/// The layout of a table that has nothing but the names of its columns to go by, and any warning.
pub(super) fn of_names(header: &Row<'_>, options: &ReadOptions) -> Result<(Layout, Option<String>), String> {
    let width = header.cells.len();
    if let Some(columns) = &options.columns {
        let layout = given_layout(columns, Some(header))?;
        let is_within = layout.subject.max(layout.object).max(layout.label.unwrap_or(0)) < width;
        return if is_within {
            Ok((layout, None))
        } else {
            Err(format!("it has only {width} columns; check --columns"))
        };
    }
    if header.filled().next().is_none() {
        let layout = Layout::of(&Vec::from_iter(0..width), Extra::None);
        return Ok((
            layout.ok_or_else(|| format!("it has {width} columns without names; pick two or three"))?,
            None,
        ));
    }
    if heads_nodes(header) {
        return Err(format!("{} {NODES}", excerpt(header.text)));
    }
    if Roles::of(header).is_none() && heads_measures(header) {
        return Err(which_columns(header, "and not the names", PAIR_FIRST));
    }
    let layout = header_layout(header)?;
    let is_guess = Roles::of(header).is_none() && layout.label.is_some();
    let guess = || {
        format!("{} are read as subject, label and object; --columns picks otherwise", excerpt(header.text))
    };
    Ok((layout, unused_columns(header, &layout).or(is_guess.then(guess))))
}

/// Tells `user, item, rating` from `city, property, value`.
fn heads_measures(header: &Row<'_>) -> bool {
    let third = header.filled().nth(2).map(|column| header.cell(column));
    third.is_some_and(|cell| names_measures(cell) && word(cell) != "value")
}

fn unused_columns(header: &Row<'_>, layout: &Layout) -> Option<String> {
    let unused: Vec<_> =
        header.filled().filter(|&at| !layout.uses(at)).map(|at| excerpt(header.cell(at))).collect();
    (!unused.is_empty()).then(|| format!("columns left out: {}; --columns picks others", unused.join(", ")))
}

const TRIPLE_FIRST: &str = "--columns 1,2,3 (or --columns 1,2 for one label)";
const PAIR_FIRST: &str = "--columns 1,2 (or --columns 1,3,2 if column 3 has the labels)";

fn which_columns(row: &Row<'_>, lack: &str, example: &str) -> String {
    format!(
        "{} has {} columns {lack} to say which are subject, label and object; pick them, as in {example}",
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

fn given_layout(columns: &[Column], header: Option<&Row<'_>>) -> Result<Layout, String> {
    let extra = header.map_or(Extra::Any, |header| Extra::Within(header.cells.len()));
    let found: Option<Vec<_>> = columns.iter().map(|column| position(column, header)).collect();
    found.and_then(|found| Layout::of(&found, extra)).ok_or_else(|| {
        let names = header.map(|header| format!(" against {}", excerpt(header.text))).unwrap_or_default();
        format!("no header has all the names in --columns; check them{names}, or give the columns' numbers")
    })
}

fn header_layout(header: &Row<'_>) -> Result<Layout, String> {
    let extra = Extra::Within(header.cells.len());
    let columns: Vec<_> = header.filled().collect();
    let refusal = |example: &str| which_columns(header, "and not the names", example);
    match Roles::of(header) {
        Some(Roles { subject, label, object, is_unclear: false, .. }) => {
            Ok(Layout { subject, label, object, extra })
        }
        Some(Roles { subject, label, object, .. }) => {
            let other = label.or(columns.into_iter().find(|&column| column != subject && column != object));
            let [subject, label, object] =
                [subject, other.unwrap_or(object), object].map(|column| column + 1);
            Err(refusal(&format!(
                "--columns {subject},{label},{object} if column {label} has the labels (or --columns {subject},{object})"
            )))
        }
        None => Layout::of(&columns, extra).ok_or_else(|| refusal(TRIPLE_FIRST)),
    }
}
