//! Tables as text. The first rows settle the delimiter, the header and the columns, and every row must fit those.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use memchr::memchr;

use super::{
    contents::{is_local_measure, is_number},
    conventions::{GAF_COLUMNS, GPAD_1_COLUMNS, GPAD_2_COLUMNS},
    edges::{Names, Output, ROLES, RowReader},
    layout::{self, Analysis, Extra, RoleColumns, Titles},
    nodes::{self, Verdict},
    rows::{BINARY, Dialect, Quotes, Row, Rows},
    sample::{self, Sample},
    schema::Schema,
};
use crate::{
    error::Result,
    index::Owner,
    ingest::{
        options::Format,
        properties::Given,
        read::{
            chunks::{Chunk, Chunker, SAMPLE_BYTES, split_line},
            origin::{NOT_UTF8, Origin, Place, Remarks, Suspicion, excerpt},
            work::{self, Pieces},
        },
    },
};

/// The sample grows until it has this many rows, or is this large.
const ENOUGH_ROWS: usize = 25;
const ENOUGH_BYTES: usize = 1 << 20;
const EDGE_IN_COMMENT: &str = "this comment has the cells of an edge; --no-comments reads such lines, and --comments skips them quietly";
const LONE_HEADER: &str = "it has only a header, which is not applied to other files; if its rows are in those, \
    join them first, as in `cat header.csv part-*.csv > joined.csv`";
const NOT_TEXT: &str = "properties that are not UTF-8, as here, are left out; --encoding names a code page";

/// How the rows of one table are read.
pub(in crate::ingest) struct Table {
    dialect: Dialect,
    schema: Schema,
    titles: Titles,
    /// Whether lines that start with `!` are comments, as in GAF.
    has_bang_comments: bool,
    /// As it is written, to know it again where files were joined.
    header: Option<Vec<u8>>,
    suspect: Option<Suspect>,
}

/// A first row that may be a header.
struct Suspect {
    line: u64,
    names: Vec<Vec<u8>>,
    /// Set once another row has one of the names.
    recurs: Arc<AtomicBool>,
}

impl Suspect {
    fn new(row: &Row<'_>, origin: &Origin, remarks: &mut Remarks) -> Self {
        let doubt =
            "is read as an edge, though no other row shares a name with it; give --header if it is a header";
        let warning = origin.error(Some(row.line), format_args!("{} {doubt}", excerpt(row.text))).to_string();
        let recurs = Arc::default();
        remarks.suspicions.push(Suspicion { warning, is_refuted: Arc::clone(&recurs) });
        Self { line: row.line, names: row.filled().map(|column| row.cell(column).to_vec()).collect(), recurs }
    }

    fn see(&self, names: [&[u8]; 3], line: u64) {
        if !self.recurs.load(Relaxed)
            && line != self.line
            && self.names.iter().any(|own| names.contains(&&own[..]))
        {
            self.recurs.store(true, Relaxed);
        }
    }
}

impl Table {
    /// Reads up to the first edge. Gives none if there are no rows.
    pub fn detect(
        chunker: &mut Chunker,
        format: Option<Format>,
        origin: &Origin,
        remarks: &mut Remarks,
    ) -> Result<Option<Self>> {
        let options = &*origin.options;
        if format == Some(Format::Gaf) {
            return Self::of_annotations(chunker.look(SAMPLE_BYTES, origin)?.0, origin).map(Some);
        }
        let given =
            options.delimiter.map(|delimiter| delimiter as u8).or(declared_delimiter(chunker, origin)?);
        let given = given.or((options.format == Some(Format::Tsv)).then_some(b'\t'));
        let (first_line, mut size) = (chunker.line, SAMPLE_BYTES);
        loop {
            let (text, is_all) = chunker.look_at_lines(size, origin)?;
            let split = |delimiter| Sample::new(text, first_line, is_all, delimiter, options);
            let first = split(given.unwrap_or(b'\t'));
            let rows = first.plain_rows().count();
            if !is_all && rows < if size < ENOUGH_BYTES { ENOUGH_ROWS } else { 1 } {
                size *= 2;
                continue;
            }
            if rows == 0 {
                return Ok(None);
            }
            let refuse = |(line, cause): (u64, String)| {
                origin.error(Some(line), if memchr(0, text).is_some() { BINARY } else { &cause })
            };
            let sample = match given {
                Some(_) => Ok(first),
                None => sample::choose(split, format, options),
            };
            // A table of nodes may have a single column, which no delimiter splits.
            let lines = split(b'\t');
            let is_split = |sample: &&Sample<'_>| sample.plain_rows().take(2).any(|row| row.cells.len() > 1);
            let for_nodes = sample.as_ref().ok().filter(is_split).unwrap_or(&lines);
            match for_nodes
                .top_row(&|row| origin.holds_nodes && nodes::id_column(row).is_some())
                .map(|top| (top, nodes::judge(top, origin)))
            {
                Some((header, Verdict::Nodes)) => {
                    let (table, header_end) =
                        (Self::of_nodes(for_nodes, header, origin, remarks)?, header.end);
                    if is_all && for_nodes.plain_rows().all(|row| row.end <= header_end) {
                        table.check_lone_header(origin, remarks)?;
                    }
                    table.doubt_measures(for_nodes, header_end, origin, remarks);
                    chunker.take(header_end);
                    return Ok(Some(table));
                }
                Some((_, Verdict::Unclear)) => {
                    origin.warn(None, nodes::UNCLEAR, remarks);
                    return Ok(None);
                }
                _ => {}
            }
            let sample = sample.map_err(refuse)?;
            let has_words = |row: &Row<'_>| row.text.iter().any(u8::is_ascii_alphabetic);
            let has_spaces = given.is_none() && sample.dialect.delimiter == b' ' && !sample.has_attributes();
            if has_spaces && format.is_some() && sample.plain_rows().any(has_words) {
                let doubt =
                    "despite the file's name, its rows are split at spaces; --delimiter says otherwise";
                origin.warn(None, doubt, remarks);
            }
            let mut analysis = Analysis::new(&sample, origin);
            let (layout, header) = analysis.run().map_err(refuse)?;
            analysis.warnings.iter().for_each(|(line, warning)| origin.warn(Some(*line), warning, remarks));
            let header_end = header.map_or(0, |header| header.end);
            let titles = analysis.titles(header);
            let table = Self {
                dialect: sample.dialect,
                schema: Schema::new(Owner::Edge, layout, &titles.all, options),
                titles,
                has_bang_comments: false,
                header: header.map(|header| header.text.to_vec()),
                suspect: analysis.suspect.map(|row| Suspect::new(row, origin, remarks)),
            };
            table.doubt_measures(&sample, header_end, origin, remarks);
            let has_edges = !is_all || sample.plain_rows().any(|row| row.end > header_end);
            if !has_edges {
                table.check_lone_header(origin, remarks)?;
            }
            chunker.take(header_end);
            return Ok(has_edges.then_some(table));
        }
    }

    fn of_nodes(
        sample: &Sample<'_>,
        header: &Row<'_>,
        origin: &Origin,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let titles = Titles::of_text(Some(header), 0, origin);
        let (layout, warning) = nodes::layout(&titles.as_row(header.text), origin)
            .map_err(|cause| origin.error(Some(header.line), cause))?;
        warning.into_iter().for_each(|warning| origin.warn(Some(header.line), warning, remarks));
        for title in sample.plain_rows().take_while(|row| row.line < header.line) {
            origin.warn(
                Some(title.line),
                format_args!("{} is left out as a title", excerpt(title.text)),
                remarks,
            );
        }
        let layout = RoleColumns { extra: Extra::Within(header.cells.len()), ..layout };
        Ok(Self {
            dialect: sample.dialect,
            schema: Schema::new(Owner::Node, layout, &titles.all, &origin.options),
            titles,
            has_bang_comments: false,
            header: Some(header.text.to_vec()),
            suspect: None,
        })
    }

    /// A GAF or GPAD file, whose first line says which columns it has.
    fn of_annotations(start: &[u8], origin: &Origin) -> Result<Self> {
        let (names, [subject, label, object]): (&[&str], _) = match split_line(start).0 {
            line if !line.starts_with(b"!gpa") => (&GAF_COLUMNS, [1, 3, 4]),
            line if line.iter().find(|byte| byte.is_ascii_digit()) == Some(&b'1') => {
                (&GPAD_1_COLUMNS, [1, 2, 3])
            }
            _ => (&GPAD_2_COLUMNS, [0, 2, 3]),
        };
        let titles = Titles::new(names.iter().copied(), names.len(), origin);
        let layout = match &origin.options.columns {
            None => RoleColumns { subject, label: Some(label), object, extra: Extra::Any },
            Some(columns) => layout::given_layout(columns, &titles.as_row(&names.join(",")), Extra::Any)
                .map_err(|cause| origin.error(None, cause))?,
        };
        Ok(Self {
            dialect: Dialect {
                delimiter: b'\t',
                quotes: Quotes::Literal,
                has_comments: false,
                has_percent_comments: false,
            },
            schema: Schema::new(Owner::Edge, layout, &titles.all, &origin.options),
            titles,
            has_bang_comments: true,
            header: None,
            suspect: None,
        })
    }

    /// Neo4j's import tool lets a header stand in a file of its own. The files with its rows would be read by
    /// the places of their columns, so this fails if that would misread them.
    fn check_lone_header(&self, origin: &Origin, remarks: &mut Remarks) -> Result<()> {
        let layout = self.schema.layout;
        let is_read_alike = self.schema.owner == Owner::Edge
            && (origin.options.columns.is_some()
                || matches!(layout.roles(), [Some(0), Some(1), Some(2)] | [Some(0), None, Some(1)])
                    && self.schema.others.is_empty());
        if is_read_alike || origin.place == Place::Alone {
            return Ok(());
        }
        // Under another name it is more likely a table that happens to be empty.
        if origin.name.rsplit(['/', '\\']).next().is_some_and(|name| name.to_lowercase().contains("header")) {
            return Err(origin.error(None, LONE_HEADER));
        }
        origin.warn(None, LONE_HEADER, remarks);
        Ok(())
    }

    /// Warns of properties that look like numbers or dates, and would be compared as text.
    fn doubt_measures(&self, sample: &Sample<'_>, header_end: usize, origin: &Origin, remarks: &mut Remarks) {
        for (column, meaning) in self.schema.columns.iter().enumerate() {
            let Some(name) =
                meaning.property.as_ref().filter(|&name| !origin.options.types.contains_key(name))
            else {
                continue;
            };
            let mut rows =
                sample.plain_rows().filter(|row| row.end > header_end && !row.cell(column).is_empty());
            if meaning.separator.is_none()
                && rows.clone().all(|row| is_number(row.cell(column)) || is_local_measure(row.cell(column)))
                && let Some(row) = rows.find(|row| is_local_measure(row.cell(column)))
            {
                let doubt = format!(
                    "{} is read as text; write numbers as 1234.5 and dates as 2024-01-31, or give --types {name}=text",
                    excerpt(row.cell(column))
                );
                origin.warn(Some(row.line), doubt, remarks);
            }
        }
    }

    /// Tells whether its rows are subject, label and object with tabs between, and nothing else.
    pub fn is_plain(&self) -> bool {
        self.schema.layout == RoleColumns { subject: 0, label: Some(1), object: 2, extra: Extra::None }
            && self.dialect.delimiter == b'\t'
            && !self.dialect.has_percent_comments
    }

    /// Reads what [`detect`](Self::detect) has left.
    pub fn read_all(self, chunker: Chunker) -> Pieces {
        let table = Arc::new(self);
        let cutter = Arc::clone(&table);
        work::chunks(
            chunker,
            move |lines| cutter.whole_rows(lines),
            move |chunk, origin, collector, remarks| {
                table.read(&chunk, &mut Output { origin, collector, remarks })
            },
        )
    }

    /// How much of some lines is whole rows: all, unless a quoted cell goes on past them.
    fn whole_rows(&self, lines: &[u8]) -> usize {
        if self.dialect.quotes == Quotes::Literal || memchr(b'"', lines).is_none() {
            return lines.len();
        }
        let (mut rows, mut row) = (Rows::new(lines, 1, false, self.dialect), Row::default());
        while rows.next_into(&mut row) {}
        rows.at
    }

    fn read(&self, chunk: &Chunk, out: &mut Output<'_, '_, '_>) -> Result<()> {
        let (origin, schema) = (out.origin, &self.schema);
        let (mut rows, mut row) =
            (Rows::new(&chunk.text, chunk.first_line, true, self.dialect), Row::default());
        let is_text = str::from_utf8(&chunk.text).is_ok();
        let mut reader = RowReader::new(schema, origin);
        reader.expect(&chunk.text, schema, origin);
        let has_gaps =
            origin.options.split.flatten().is_some() || origin.options.nulls.contains(&String::new());
        let may_be_empty = [has_gaps, has_gaps || schema.may_imply_labels(), has_gaps];
        while rows.next_into(&mut row) {
            if self.header.as_deref()
                == Some(row.text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(row.text))
            {
                origin.warn_once(row.line, "the header is repeated here, and left out", out.remarks);
                continue;
            }
            if self.has_bang_comments && row.text.starts_with(b"!") {
                continue;
            }
            match self.names(&row, is_text, if row.is_comment { [false; 3] } else { may_be_empty }) {
                Ok(cells) if !row.is_comment => {
                    self.suspect.iter().for_each(|suspect| suspect.see(cells, row.line));
                    if !is_text
                        && schema.others.iter().any(|&at| str::from_utf8(self.cell(&row, at)).is_err())
                    {
                        origin.warn_once(row.line, NOT_TEXT, out.remarks);
                    }
                    let other = |&column: &usize| {
                        Some((column, Given::Untyped(str::from_utf8(self.cell(&row, column)).ok()?)))
                    };
                    let names = Names { cells, line: row.line, are_lists: false, is_undirected: false };
                    reader.add(schema, names, &mut schema.others.iter().filter_map(other), out)?;
                }
                Err(cause) if !row.is_comment => origin.malformed(row.line, cause, out.remarks)?,
                Ok(_) if origin.options.comments.is_none() && self.fills_columns(&row) => {
                    self.doubt_comment(&row, origin, out.remarks)?;
                }
                _ => {}
            }
        }
        reader.finish(schema, false, out);
        Ok(())
    }

    /// Any comment has the one cell that a node needs, so in a table of nodes it must have them all.
    fn fills_columns(&self, row: &Row<'_>) -> bool {
        self.schema.owner == Owner::Edge || row.cells.len() == self.titles.stored
    }

    /// A cell of the row, or the value of a folder's key.
    #[inline(always)]
    fn cell<'r>(&'r self, row: &'r Row<'_>, column: usize) -> &'r [u8] {
        let constant = column.checked_sub(self.titles.stored).and_then(|key| self.titles.constants.get(key));
        constant.map_or(row.cell(column), String::as_bytes)
    }

    /// Deals with a line that starts like a comment and has the cells of an edge.
    fn doubt_comment(&self, row: &Row<'_>, origin: &Origin, remarks: &mut Remarks) -> Result<()> {
        match row.text.trim_ascii_start() {
            // Any sentence has cells between its spaces.
            [_, b' ' | b'\t' | b'#' | b'%', ..] if self.dialect.delimiter == b' ' => {}
            [b'%', b' ' | b'%', ..] => origin.warn_once(row.line, EDGE_IN_COMMENT, remarks),
            _ if row.cell(0).starts_with(b"# ") => origin.warn_once(row.line, EDGE_IN_COMMENT, remarks),
            _ => {
                let advice = "give --comments if such lines are comments, or --no-comments if they are edges";
                return Err(origin
                    .error(Some(row.line), format_args!("{} may be an edge; {advice}", excerpt(row.text))));
            }
        }
        Ok(())
    }

    /// The subject, the label and the object of a row. `is_text` says that it is known to be UTF-8.
    #[inline(always)]
    fn names<'r>(
        &'r self,
        row: &'r Row<'_>,
        is_text: bool,
        may_be_empty: [bool; 3],
    ) -> Result<[&'r [u8]; 3], String> {
        let layout = &self.schema.layout;
        let &RoleColumns { subject, label, object, extra } = layout;
        if let Some(fault) = row.fault {
            return Err(fault.into());
        }
        let is_surplus = |column: usize| match extra {
            Extra::None => column >= self.titles.stored || !layout.uses(column),
            Extra::Within(width) => column >= width,
            Extra::Any => false,
        };
        let has_spare_cells = match extra {
            Extra::None => row.cells.len() > 2 + usize::from(label.is_some_and(|at| at < self.titles.stored)),
            Extra::Within(width) => row.cells.len() > width,
            Extra::Any => false,
        };
        if has_spare_cells && let Some(column) = row.filled().find(|&column| is_surplus(column)) {
            let (number, cell) = (column + 1, excerpt(row.cell(column)));
            return Err(format!(
                "column {number} has {cell}, where other rows have nothing; put quotes around a name that has \
                 the delimiter in it, or pick the columns with --columns"
            ));
        }
        let name = |column: usize, role: usize| match self.cell(row, column) {
            [] if !may_be_empty[role] => {
                let role = if self.schema.owner == Owner::Node { "id" } else { ROLES[role] };
                Err(format!("{} has no {role} in column {}", excerpt(row.text), column + 1))
            }
            cell if is_text || str::from_utf8(cell).is_ok() => Ok(cell),
            _ => Err(NOT_UTF8.to_owned()),
        };
        let label = label.map_or(Ok(&[][..]), |label| name(label, 1));
        Ok([name(subject, 0)?, label?, name(object, 2)?])
    }
}

/// Takes the `sep=;` line with which a file tells a spreadsheet its delimiter.
fn declared_delimiter(chunker: &mut Chunker, origin: &Origin) -> Result<Option<u8>> {
    let text = chunker.look(SAMPLE_BYTES, origin)?.0;
    let (line, rest) = split_line(text);
    let &[b's', b'e', b'p', b'=', delimiter @ (b'\t' | b',' | b';' | b'|' | b' ')] = line else {
        return Ok(None);
    };
    let len = text.len() - rest.len();
    chunker.take(len);
    Ok(Some(delimiter))
}
