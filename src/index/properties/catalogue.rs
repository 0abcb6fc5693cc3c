//! The list of an index's properties, and of where each label's rows are.

use std::ops::{Range, RangeInclusive};

use super::{
    coding::Coding,
    column::{BLOCK_ROWS, Cursor},
    value::{Owner, ValueType},
};
use crate::{
    error::Result,
    index::{
        blocks::Blocks,
        dictionary::Dictionary,
        file::IndexFile,
        layout::{BlockSections, Section, Sink, TokenSections},
    },
};

/// A property's number is written in four hexadecimal digits before each of its texts.
pub(crate) const MAX_PROPERTIES: usize = 1 << 16;
pub(super) const TEXT_PREFIX_BYTES: usize = 4;

/// The start of the keys of a property's texts. All properties share one sorted dictionary, in
/// which this keeps each one's texts together.
pub(crate) fn text_key(property: usize) -> String {
    format!("{property:04x}")
}

/// One property.
#[derive(Clone, Debug)]
pub(crate) struct ColumnEntry {
    pub owner: Owner,
    /// Empty for the column that marks the nodes that were listed with no value.
    pub name: String,
    pub coding: Coding,
    /// The number of values.
    pub count: u64,
    /// Whether some row has more than one.
    pub has_several: bool,
    /// From the least code to the greatest.
    pub codes: RangeInclusive<i64>,
    pub blocks: Range<u32>,
}

/// The rows of one label's edges, which start with a block.
#[derive(Clone, Debug)]
pub(crate) struct LabelRows {
    pub label: u32,
    pub rows: Range<u64>,
    /// A column with, for each edge and for the end, the rows before it less the edges before it.
    /// It has no blocks if each edge has one row.
    pub surplus_blocks: Range<u32>,
}

/// What a build knows of the columns once they are written.
#[derive(Default)]
pub(crate) struct CatalogueWriter {
    /// By owner, and then by name.
    pub columns: Vec<ColumnEntry>,
    /// By label, for those that have a row with a value.
    pub labels: Vec<LabelRows>,
    pub blocks: u32,
    pub texts: u32,
}

impl CatalogueWriter {
    pub fn write(&self, out: &mut impl Sink) -> Result<()> {
        let counts = [self.columns.len() as u32, self.labels.len() as u32, self.blocks, self.texts];
        out.put(bytemuck::bytes_of(&counts))?;
        for ColumnEntry { owner, name, coding, count, has_several, codes, blocks } in &self.columns {
            out.put(&coding.to_bytes())?;
            let flags = *owner as u32 | u32::from(*has_several) << 1;
            out.put(bytemuck::bytes_of(&[flags, blocks.start, blocks.end, name.len() as u32]))?;
            out.put(bytemuck::bytes_of(&[*count as i64, *codes.start(), *codes.end()]))?;
            out.put(name.as_bytes())?;
        }
        for LabelRows { label, rows, surplus_blocks } in &self.labels {
            out.put(bytemuck::bytes_of(&[*label, surplus_blocks.start, surplus_blocks.end]))?;
            out.put(bytemuck::bytes_of(&[rows.start, rows.end]))?;
        }
        Ok(())
    }

    fn read(mut bytes: &[u8]) -> Option<Self> {
        fn take<T: bytemuck::Pod>(bytes: &mut &[u8]) -> Option<T> {
            bytes.split_off(..size_of::<T>()).map(bytemuck::pod_read_unaligned)
        }
        let [columns, labels, blocks, texts]: [u32; 4] = take(&mut bytes)?;
        let checked = |start: u32, end: u32| (start <= end && end <= blocks).then_some(start..end);
        let mut read = Self { blocks, texts, ..Self::default() };
        for _ in 0..columns {
            let coding = Coding::from_bytes(take(&mut bytes)?)?;
            let [flags, start, end, name_len]: [u32; 4] = take(&mut bytes)?;
            let [count, least, greatest]: [i64; 3] = take(&mut bytes)?;
            let is_rank = |code: i64| (0..texts.into()).contains(&code);
            if coding.value_type == ValueType::Text && !(is_rank(least) && is_rank(greatest)) {
                return None;
            }
            read.columns.push(ColumnEntry {
                owner: if flags & 1 == 0 { Owner::Node } else { Owner::Edge },
                has_several: flags & 2 != 0,
                name: str::from_utf8(bytes.split_off(..name_len as usize)?).ok()?.to_owned(),
                coding,
                count: count as u64,
                codes: least..=greatest,
                blocks: checked(start, end)?,
            });
        }
        for _ in 0..labels {
            let [label, start, end]: [u32; 3] = take(&mut bytes)?;
            let [first_row, end_row]: [u64; 2] = take(&mut bytes)?;
            if first_row % BLOCK_ROWS != 0 || first_row > end_row || end_row > u64::from(blocks) * BLOCK_ROWS
            {
                return None;
            }
            read.labels.push(LabelRows {
                label,
                rows: first_row..end_row,
                surplus_blocks: checked(start, end)?,
            });
        }
        let is_sorted = read.columns.is_sorted_by(|a, b| (a.owner, &a.name) < (b.owner, &b.name))
            && read.labels.is_sorted_by(|a, b| a.label < b.label);
        (is_sorted && bytes.is_empty()).then_some(read)
    }
}

/// The properties of an open index.
pub(in crate::index) struct Catalogue {
    pub columns: Vec<ColumnEntry>,
    pub labels: Vec<LabelRows>,
    blocks: Blocks,
    pub texts: Dictionary,
}

impl Catalogue {
    /// None if the index has no properties.
    pub fn open(file: &IndexFile) -> Result<Option<Self>> {
        let section = file.section(Section::Properties);
        let bytes = match file.len(Section::Properties) {
            0 => return Ok(None),
            len => section.read(0, len)?,
        };
        let read = CatalogueWriter::read(bytes).ok_or_else(|| section.malformed())?;
        Ok(Some(Self {
            blocks: Blocks::open(file, BlockSections::VALUES, read.blocks.into())?,
            texts: Dictionary::token_coded(file, TokenSections::TEXTS, [read.texts, 0, 0, 0])?,
            columns: read.columns,
            labels: read.labels,
        }))
    }

    #[inline]
    pub fn cursor<'a>(&self, file: &'a IndexFile, blocks: Range<u32>) -> Cursor<'a> {
        Cursor::new(self.blocks.of(file), blocks)
    }
}
