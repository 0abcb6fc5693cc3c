//! Working out where the header is and what each column means, or why that cannot be known.

use std::borrow::Cow;

use super::{
    contents::{
        ColumnSample, ends_with_measures, is_measure, is_number, is_whole, is_word, resembles_header,
    },
    header::{MOST_TITLE_ROWS, Roles, has_header_words, label_column, names_measures, neo4j_type, word},
    rows::Row,
    sample::{Fault, NO_DELIMITER, Sample},
};
use crate::ingest::{
    options::{Column, ReadOptions},
    read::origin::{Origin, excerpt},
};

const NODES: &str = "is the header of a table of nodes; give it with --nodes beside its table of relationships, or pick --columns";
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
pub(super) struct RoleColumns {
    pub subject: usize,
    pub label: Option<usize>,
    pub object: usize,
    pub extra: Extra,
}

impl RoleColumns {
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

    /// The columns of the subject, the label and the object.
    #[inline(always)]
    pub fn roles(&self) -> [Option<usize>; 3] {
        [Some(self.subject), self.label, Some(self.object)]
    }
}

/// The names of all columns of a table: its own, then a data frame's index, then the keys of the folders
/// that it lies in, such as `year=2024`. Only its own get a role by their place.
pub(super) struct Titles {
    pub all: Vec<String>,
    own: usize,
    /// The place of the first folder's key.
    pub stored: usize,
    /// The values of the folders' keys.
    pub constants: Vec<String>,
}

impl Titles {
    /// Of the `stored` names, the first `own` are no index.
    pub fn new<'n>(stored: impl Iterator<Item = &'n str>, own: usize, origin: &Origin) -> Self {
        // This is where pandas keeps the numbers of its rows.
        let title = |name: &str| if name.starts_with("__index_level_") { String::new() } else { name.into() };
        let mut all: Vec<_> = stored.map(title).collect();
        let (stored, mut constants) = (all.len(), Vec::new());
        for partition in &origin.partitions {
            if !all.contains(&partition.key) {
                all.push(partition.key.clone());
                constants.push(partition.value.clone());
            }
        }
        Self { all, own, stored, constants }
    }

    /// The titles of `width` columns of text.
    pub fn of_text(header: Option<&Row<'_>>, width: usize, origin: &Origin) -> Self {
        let title =
            |column| header.map(|header| String::from_utf8_lossy(header.cell(column))).unwrap_or_default();
        let titles: Vec<_> = (0..header.map_or(width, |header| header.cells.len())).map(title).collect();
        Self::new(titles.iter().map(Cow::as_ref), titles.len(), origin)
    }

    /// `text` is how messages quote the row.
    pub fn as_row<'r>(&'r self, text: &'r (impl AsRef<[u8]> + ?Sized)) -> Row<'r> {
        let cells = self.all.iter().map(|title| title.as_bytes().into()).collect();
        Row { text: text.as_ref(), cells, ..Row::default() }
    }

    /// Takes the labels from a folder's key or an index that is named so, if the table has none.
    fn lend_label(&self, layout: RoleColumns, options: &ReadOptions) -> RoleColumns {
        let outer = label_column(&self.all[self.own..]).map(|column| self.own + column);
        let label = layout.label.or(outer.filter(|&column| !layout.uses(column)));
        RoleColumns { label: label.filter(|&column| column < self.own || options.label.is_none()), ..layout }
    }
}

pub(super) struct Analysis<'s, 'a> {
    sample: &'s Sample<'a>,
    origin: &'s Origin,
    options: &'s ReadOptions,
    pub warnings: Vec<(u64, String)>,
    /// A first row that is read as an edge, and is likely a header unless its names occur again.
    pub suspect: Option<&'s Row<'a>>,
}

impl<'s, 'a> Analysis<'s, 'a> {
    pub fn new(sample: &'s Sample<'a>, origin: &'s Origin) -> Self {
        Self { sample, origin, options: &origin.options, warnings: Vec::new(), suspect: None }
    }

    pub fn titles(&self, header: Option<&Row<'_>>) -> Titles {
        let width = self.sample.plain_rows().map(|row| row.cells.len()).max().unwrap_or(0);
        Titles::of_text(header, width, self.origin)
    }

    /// The layout, and the header if there is one.
    pub fn run(&mut self) -> Result<(RoleColumns, Option<&'s Row<'a>>), Fault> {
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
            return Ok((RoleColumns { subject: 0, label: None, object: 1, extra: Extra::Any }, None));
        }
        if self.options.columns.is_none() && self.options.header != Some(false) && heads_nodes(first) {
            return Err((first.line, format!("{} {NODES}", excerpt(first.text))));
        }
        let header = match (self.options.header, self.find_header()?) {
            (Some(false), _) => None,
            (_, None) if self.sample.has_row_names => self.sample.plain_rows().next(),
            (Some(true), None) => Some(first),
            (None, None) => self.check_first_row(first).map(|()| None)?,
            (_, found) => found,
        };
        let titles = self.titles(header);
        let named = titles.as_row(header.map_or(&[][..], |header| header.text));
        let layout = match (&self.options.columns, header) {
            (Some(columns), _) => {
                let extra = header.map_or(Extra::Any, |header| Extra::Within(header.cells.len()));
                given_layout(columns, &named, extra).map_err(|cause| (first.line, cause))?
            }
            (None, Some(header)) => titles.lend_label(self.header_layout(header, &named)?, self.options),
            (None, None) => titles.lend_label(self.bare_layout(first)?, self.options),
        };
        if let Some(header) = header {
            self.warn_of_titles(header);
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

    fn find_header(&mut self) -> Result<Option<&'s Row<'a>>, Fault> {
        let is_told = self.options.header.is_some();
        let top = || self.sample.plain_rows().take(MOST_TITLE_ROWS);
        // A header may be written as the last comment before the edges.
        let comment = self.sample.rows.iter().take_while(|row| row.is_comment).last();
        let comment =
            comment.filter(|row| top().next().is_some_and(|next| next.cells.len() == row.cells.len()));
        let names: Vec<_> =
            self.options.columns.iter().flatten().filter(|c| matches!(c, Column::Name(_))).collect();
        if !names.is_empty() {
            return Ok(top().chain(comment).find(|row| {
                let titles = self.titles(Some(row));
                let is_own = |name: &&Column| position(name, Some(row)).is_some();
                names.iter().any(is_own)
                    && names.iter().all(|name| position(name, Some(&titles.as_row(""))).is_some())
            }));
        }
        for row in top().chain(comment).filter(|_| self.options.header != Some(false)) {
            let Some(roles) = Roles::of(&self.titles(Some(row)).as_row("")) else { continue };
            let follows_edges = self.above(row).any(|other| other.filled().count() == row.filled().count());
            let is_alone = self.below(row).next().is_none();
            // So many cells are no edge, whatever recurs.
            let is_wide = row.filled().count() > 3 && self.options.columns.is_none();
            if roles.is_weak && (follows_edges || !is_told && !is_wide && (is_alone || self.recurs(row))) {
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
    fn check_first_row(&mut self, first: &'s Row<'a>) -> Result<(), Fault> {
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

    /// `named` is the header with the keys of folders after it.
    fn header_layout(&mut self, header: &Row<'_>, named: &Row<'_>) -> Result<RoleColumns, Fault> {
        let rows: Vec<_> = self.below(header).collect();
        let extra = Extra::Within(header.cells.len());
        let refuse = |cause: String| (header.line, cause + ", with --no-header if it is an edge");
        if let Some(roles) = Roles::of(named) {
            let has_words = |column: usize| rows.iter().any(|row| is_word(row.cell(column)));
            let (layout, warning) = by_roles(named, &roles, &has_words, self.options).map_err(refuse)?;
            self.warnings.extend(warning.map(|warning| (header.line, warning)));
            return Ok(RoleColumns { extra, ..layout });
        }
        let layout = by_place(header).map_err(refuse)?;
        if heads_measures(header) && self.measures_advice(header, &rows).is_some() {
            return Err((header.line, which_columns(header, "and not the names", PAIR_FIRST)));
        }
        self.warn_of_other_order(header, &rows);
        Ok(layout)
    }

    fn bare_layout(&mut self, first: &Row<'_>) -> Result<RoleColumns, Fault> {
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
        RoleColumns::of(&columns, Extra::None).ok_or_else(|| {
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

    fn warn_of_titles(&mut self, header: &Row<'_>) {
        let titles: Vec<_> = self.above(header).map(|row| (row.line, excerpt(row.text))).collect();
        self.warnings
            .extend(titles.into_iter().map(|(line, text)| (line, format!("{text} is left out as a title"))));
    }
}

/// The layout of a table that has little but the names of its columns to go by, and any warning.
/// `header` is all its `titles`, and `has_words` tells whether a column that it stores has text.
pub(super) fn of_names(
    header: &Row<'_>,
    titles: &Titles,
    has_words: &dyn Fn(usize) -> bool,
    options: &ReadOptions,
) -> Result<(RoleColumns, Option<String>), String> {
    let width = header.cells.len();
    if let Some(columns) = &options.columns {
        let layout = given_layout(columns, header, Extra::Any)?;
        let is_within = layout.roles().into_iter().flatten().all(|column| column < width);
        return if is_within {
            Ok((layout, None))
        } else {
            Err(format!("it has only {width} columns; check --columns"))
        };
    }
    if heads_nodes(header) {
        return Err(format!("{} {NODES}", excerpt(header.text)));
    }
    if let Some(roles) = Roles::of(header) {
        let has_words = |column: usize| column < titles.stored && has_words(column);
        let (layout, warning) = by_roles(header, &roles, &has_words, options)?;
        return Ok((titles.lend_label(layout, options), warning));
    }
    let own = Row { cells: header.cells[..titles.own].to_vec(), ..header.clone() };
    let index: Vec<_> =
        header.filled().filter(|column| (titles.own..titles.stored).contains(column)).collect();
    let columns: Vec<_> =
        if own.filled().next().is_some() { own.filled().collect() } else { (0..titles.own).collect() };
    let layout = match (&columns[..], &index[..]) {
        ([_], [_] | [_, _]) => return Ok((by_order(&[index, columns].concat(), header)?, None)),
        _ if heads_measures(&own) => return Err(which_columns(header, "and not the names", PAIR_FIRST)),
        _ if own.filled().next().is_some() => by_place(&own)?,
        _ => RoleColumns::of(&columns, Extra::Any)
            .ok_or_else(|| format!("it has {} columns without names; pick two or three", titles.own))?,
    };
    let name = |column: usize| excerpt(header.cell(column));
    let warning = match index.first() {
        Some(&index) => Some(format!(
            "the edges run from {} to {}, and the index {} names no node; --columns picks otherwise",
            name(layout.subject),
            name(layout.object),
            name(index)
        )),
        None => (layout.label.is_some() && own.filled().next().is_some()).then(|| {
            format!(
                "{} are read as subject, label and object; --columns picks otherwise",
                excerpt(header.text)
            )
        }),
    };
    Ok((titles.lend_label(layout, options), warning))
}

/// Tells whether a row heads a file of nodes with their labels, as Neo4j's import tool, its Graph Data Science
/// library or Gremlin's CSV has one.
pub(super) fn heads_nodes(row: &Row<'_>) -> bool {
    let has = |mark: &[u8]| row.cells.iter().any(|cell| neo4j_type(cell) == mark);
    let is_named = |name: &[u8]| row.cells.iter().any(|cell| **cell == *name);
    has(b"ID") && has(b"LABEL")
        || is_named(b"nodeId") && is_named(b"labels")
        || is_named(b"~id") && !is_named(b"~from")
}

/// Tells `user, item, rating` from `city, property, value`.
fn heads_measures(header: &Row<'_>) -> bool {
    let third = header.filled().nth(2).map(|column| header.cell(column));
    third.is_some_and(|cell| names_measures(cell) && word(cell) != "value")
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

pub(super) fn position(column: &Column, header: Option<&Row<'_>>) -> Option<usize> {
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

pub(super) fn given_layout(
    columns: &[Column],
    header: &Row<'_>,
    extra: Extra,
) -> Result<RoleColumns, String> {
    let found: Option<Vec<_>> = columns.iter().map(|column| position(column, Some(header))).collect();
    found.and_then(|found| RoleColumns::of(&found, extra)).ok_or_else(|| {
        let names =
            if header.text.is_empty() { String::new() } else { format!(" against {}", excerpt(header.text)) };
        format!("no header has all the names in --columns; check them{names}, or give the columns' numbers")
    })
}

fn by_place(header: &Row<'_>) -> Result<RoleColumns, String> {
    by_order(&header.filled().collect::<Vec<_>>(), header)
}

fn by_order(columns: &[usize], header: &Row<'_>) -> Result<RoleColumns, String> {
    RoleColumns::of(columns, Extra::Within(header.cells.len())).ok_or_else(|| {
        let has_ids = header.cells.iter().any(|cell| word(cell) == "id");
        let hint = if has_ids { ", or give it with --nodes if it is a table of nodes" } else { "" };
        which_columns(header, "and not the names", &format!("{TRIPLE_FIRST}{hint}"))
    })
}

/// The layout that the words of a header give, with a warning if they allow another.
fn by_roles(
    header: &Row<'_>,
    roles: &Roles,
    has_words: &dyn Fn(usize) -> bool,
    options: &ReadOptions,
) -> Result<(RoleColumns, Option<String>), String> {
    let &Roles { subject, label, object, .. } = roles;
    let advice = |label: usize| {
        let [subject, label, object] = [subject, label, object].map(|column| column + 1);
        format!("--columns {subject},{label},{object} if column {label} has the labels")
    };
    if roles.is_tied {
        let other = label.or(header.filled().find(|&column| column != subject && column != object));
        let example =
            format!("{} (or --columns {},{})", advice(other.unwrap_or(object)), subject + 1, object + 1);
        return Err(which_columns(header, "and not the names", &example));
    }
    let name = |column: usize| excerpt(header.cell(column));
    let is_settled = options.label.is_some() || options.properties.is_some();
    let warning = match (roles.rivals, roles.unknown.iter().find(|&&column| !is_settled && has_words(column)))
    {
        (Some([from, to]), _) => Some(format!(
            "the edges run from {} to {}, and not from {} to {}; --columns picks otherwise",
            name(subject),
            name(object),
            name(from),
            name(to)
        )),
        (None, Some(&unknown)) => Some(format!(
            "{} is read as a property, and all edges get one label; give {}, or --label to name the one",
            name(unknown),
            advice(unknown)
        )),
        (None, None) => None,
    };
    Ok((RoleColumns { subject, label, object, extra: Extra::Within(header.cells.len()) }, warning))
}
