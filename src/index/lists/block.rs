//! One block of a list: up to 128 rows and 2,048 cells, packed so that any row can be read by itself.
//!
//! A row's first column is its *head*. Each further column is a *gap*: its distance from the column
//! before, less 1. The gaps of all rows form one sequence, in *groups* of 16 that each have their own width.
//!
//! ```text
//! row 5: 40 41 43     rows    5 6 9       as a bitmap, or as offsets from the first
//! row 6: 38           heads   2 0 12      above the least, 38
//! row 9: 50 58        bounds  0 2 2 3     where each row's gaps start, and where the last ends
//!                     groups  0 3         running sums of the groups' widths
//!                     gaps    0 1 7
//! ```
//!
//! A block comes from a file, so nothing in it is trusted: reads past its bytes give zeros, and what
//! is used as an index is checked first.

use std::ops::Range;

use crate::{
    index::layout::field,
    matrix::simd::{LANES, Simd, bits_at, value_at},
};

pub(super) const MOST_ROWS: usize = 128;
pub(super) const MOST_CELLS: usize = 2048;
const GROUP: usize = 2 * LANES;
const HEADER_BYTES: usize = 16;

/// Blocks start at multiples of this many bytes, so that 32 bits can say where.
pub(super) const ALIGNMENT: usize = 8;

/// The widths and counts in a block's header.
#[derive(Clone, Copy, Default)]
struct Shape {
    rows: usize,
    /// 0 if the rows are a bitmap.
    row_width: usize,
    head_width: usize,
    bound_width: usize,
    group_width: usize,
    /// Whether the last row goes on in the next block.
    continues: bool,
}

impl Shape {
    fn to_bits(self) -> u32 {
        let widths =
            self.row_width << 7 | self.head_width << 13 | self.bound_width << 19 | self.group_width << 23;
        (self.rows - 1) as u32 | widths as u32 | u32::from(self.continues) << 27
    }

    #[inline(always)]
    fn from_bits(bits: u32) -> Self {
        let bits = bits as usize;
        Self {
            rows: (bits & 127) + 1,
            row_width: bits >> 7 & 63,
            head_width: bits >> 13 & 63,
            bound_width: bits >> 19 & 15,
            group_width: bits >> 23 & 15,
            continues: bits >> 27 & 1 == 1,
        }
    }
}

fn width_of(most: u32) -> usize {
    (u32::BITS - most.leading_zeros()) as usize
}

/// Appends values of one width, and zeros up to a whole byte.
fn pack(out: &mut Vec<u8>, width: usize, values: impl IntoIterator<Item = u32>) {
    let (mut pending, mut filled) = (0u64, 0);
    for value in values {
        pending |= u64::from(value) << filled;
        filled += width;
        if filled >= 32 {
            out.extend((pending as u32).to_le_bytes());
            pending >>= 32;
            filled -= 32;
        }
    }
    out.extend(&pending.to_le_bytes()[..filled.div_ceil(8)]);
}

/// The cells of a block that is being written.
#[derive(Default)]
pub(super) struct Draft {
    rows: Vec<u32>,
    heads: Vec<u32>,
    bounds: Vec<u32>,
    gaps: Vec<u32>,
    last_column: u32,
}

impl Draft {
    pub fn last_row(&self) -> Option<u32> {
        self.rows.last().copied()
    }

    pub fn cells(&self) -> usize {
        self.rows.len() + self.gaps.len()
    }

    /// Adds the next cell, unless the block is full.
    #[inline(always)]
    pub fn push(&mut self, row: u32, column: u32) -> bool {
        if self.cells() == MOST_CELLS {
            return false;
        }
        if self.last_row() == Some(row) {
            self.gaps.push(column - self.last_column - 1);
        } else if self.rows.len() < MOST_ROWS {
            self.rows.push(row);
            self.heads.push(column);
            self.bounds.push(self.gaps.len() as u32);
        } else {
            return false;
        }
        self.last_column = column;
        true
    }

    /// Replaces `out` by the block, which must have a cell, and starts afresh.
    pub fn encode(&mut self, first_cell: u32, continues: bool, out: &mut Vec<u8>) {
        let first_row = self.rows[0];
        let span = self.rows[self.rows.len() - 1] - first_row;
        let least_head = self.heads.iter().copied().min().unwrap_or(0);
        let widths = self.gaps.chunks(GROUP).map(|gaps| width_of(gaps.iter().fold(0, |all, gap| all | gap)));
        let widths: Vec<usize> = widths.collect();
        let words = span as usize / 64 + 1;
        // A bitmap is quicker to search than offsets are, so it may take a little more room.
        let is_bitmap = span == 0 || 9 * words <= self.rows.len() * (width_of(span) + 2) / 8;
        let shape = Shape {
            rows: self.rows.len(),
            row_width: if is_bitmap { 0 } else { width_of(span) },
            head_width: width_of(self.heads.iter().fold(0, |all, head| all | (head - least_head))),
            bound_width: width_of(self.gaps.len() as u32),
            group_width: width_of(widths.iter().sum::<usize>() as u32),
            continues,
        };
        out.clear();
        out.extend(bytemuck::bytes_of(&[first_row, least_head, first_cell, shape.to_bits()]));
        let offsets = self.rows.iter().map(|row| row - first_row);
        if is_bitmap {
            let mut bitmap = vec![0u64; words];
            offsets.for_each(|offset| bitmap[offset as usize / 64] |= 1 << (offset % 64));
            out.extend(bytemuck::cast_slice(&bitmap));
            pack(out, 8, starts_of(bitmap.iter().map(|word| word.count_ones())).take(words));
        } else {
            pack(out, shape.row_width, offsets);
        }
        pack(out, shape.head_width, self.heads.iter().map(|head| head - least_head));
        pack(out, shape.bound_width, self.bounds.iter().copied().chain([self.gaps.len() as u32]));
        pack(out, shape.group_width, starts_of(widths.iter().map(|&width| width as u32)));
        self.gaps.chunks(GROUP).zip(widths).for_each(|(gaps, width)| pack(out, width, gaps.iter().copied()));
        out.resize(out.len().next_multiple_of(ALIGNMENT), 0);
        [&mut self.rows, &mut self.heads, &mut self.bounds, &mut self.gaps].into_iter().for_each(Vec::clear);
    }
}

/// Zero, and then the running sums of some lengths.
fn starts_of(lengths: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
    let ends = lengths.scan(0, |sum, length| {
        *sum += length;
        Some(*sum)
    });
    [0].into_iter().chain(ends)
}

/// Running sums of a block's gaps: the columns of a row differ as these do. Whole vectors are read and written.
pub(super) type Sums = [u32; MOST_CELLS + 2 * GROUP];

/// A whole block, decoded. Each list has room for a vector past its end.
pub(super) struct Decoded {
    pub rows: [u32; MOST_ROWS + LANES],
    pub starts: [u32; MOST_ROWS + 2 * LANES],
    pub columns: [u32; MOST_CELLS + 2 * GROUP],
}

/// A block that is being read. Its arrays are given by their first bytes.
#[derive(Default)]
pub(super) struct Block<'a> {
    /// From the block's start to the end of its list.
    bytes: &'a [u8],
    pub first_row: u32,
    pub last_row: u32,
    least_head: u32,
    /// The cells of the list before this block.
    pub first_cell: u32,
    shape: Shape,
    gap_count: usize,
    heads: usize,
    bounds: usize,
    groups: usize,
    gaps: usize,
    /// The groups whose sums have been written.
    summed: Range<usize>,
}

impl<'a> Block<'a> {
    /// Reads the header of a block of `len` bytes; none if that makes no sense.
    #[inline(always)]
    pub fn open(bytes: &'a [u8], len: usize, last_row: u32) -> Option<Self> {
        let [first_row, least_head, first_cell, shape]: [u32; 4] = field(bytes.get(..HEADER_BYTES)?, 0);
        let shape = Shape::from_bits(shape);
        let packed = |count: usize, width: usize| (count * width).div_ceil(8);
        let words = last_row.checked_sub(first_row)? as usize / 64 + 1;
        let heads =
            HEADER_BYTES + if shape.row_width == 0 { 9 * words } else { packed(shape.rows, shape.row_width) };
        let bounds = heads + packed(shape.rows, shape.head_width);
        let groups = bounds + packed(shape.rows + 1, shape.bound_width);
        let gap_count =
            value_at(bytes, 8 * bounds + shape.rows * shape.bound_width, shape.bound_width) as usize;
        let gaps = groups + packed(gap_count.div_ceil(GROUP) + 1, shape.group_width);
        let is_sound = gaps <= len
            && shape.rows + gap_count <= MOST_CELLS
            && shape.row_width.max(shape.head_width) <= 32;
        is_sound.then_some(Self {
            bytes,
            first_row,
            last_row,
            least_head,
            first_cell,
            shape,
            gap_count,
            heads,
            bounds,
            groups,
            gaps,
            summed: 0..0,
        })
    }

    pub fn rows(&self) -> usize {
        self.shape.rows
    }

    pub fn cells(&self) -> usize {
        self.shape.rows + self.gap_count
    }

    pub fn continues(&self) -> bool {
        self.shape.continues
    }

    /// The place among the block's rows of a row up to its last, if that has cells.
    #[inline(always)]
    pub fn place_of(&self, row: u32) -> Option<usize> {
        let offset = row.checked_sub(self.first_row)?;
        let width = self.shape.row_width;
        if width == 0 {
            let word = offset as usize / 64;
            let up_to_row = bits_at(self.bytes, 8 * (HEADER_BYTES + 8 * word)) << (63 - offset % 64);
            let counts = HEADER_BYTES + (self.heads - HEADER_BYTES) / 9 * 8;
            let before = *self.bytes.get(counts + word).filter(|_| up_to_row >> 63 == 1)?;
            return Some(usize::from(before) + up_to_row.count_ones() as usize - 1);
        }
        let offset_at = |place: usize| value_at(self.bytes, 8 * HEADER_BYTES + place * width, width);
        let (mut place, mut len) = (0, self.shape.rows);
        while len > 1 {
            let middle = place + len / 2;
            place = std::hint::select_unpredictable(offset_at(middle) <= offset, middle, place);
            len -= len / 2;
        }
        (offset_at(place) == offset).then_some(place)
    }

    /// A value of a packed array of up to 15 bits, and the next one.
    #[inline(always)]
    fn range_at(&self, array: usize, width: usize, index: usize) -> Range<usize> {
        let (bits, mask) = (bits_at(self.bytes, 8 * array + index * width) as usize, (1 << width) - 1);
        bits & mask..bits >> width & mask
    }

    /// The first column of the row at a place.
    #[inline(always)]
    pub fn head(&self, place: usize) -> u32 {
        let width = self.shape.head_width;
        value_at(self.bytes, 8 * self.heads + place * width, width).wrapping_add(self.least_head)
    }

    /// The cells of the block before the row at a place.
    pub fn cells_before(&self, place: usize) -> usize {
        place + self.range_at(self.bounds, self.shape.bound_width, place).start
    }

    /// Writes the sums of some gaps: `sums[i + 1] - sums[i]` is gap `i` plus 1. Groups that the last
    /// call summed are not read again.
    #[inline(always)]
    fn sum(&mut self, simd: Simd, gaps: &Range<usize>, sums: &mut Sums) -> Option<()> {
        let first = gaps.start / GROUP;
        if !(self.summed.start..=self.summed.end).contains(&first) {
            self.summed = first..first;
        }
        while self.summed.end * GROUP < gaps.end {
            let group = self.summed.end;
            let widths = self.range_at(self.groups, self.shape.group_width, group);
            let width = Some(widths.end.wrapping_sub(widths.start)).filter(|&width| width <= 32)?;
            let (before, rest) = sums.get_mut(group * GROUP..)?.split_first_mut()?;
            simd.add_up(
                self.bytes,
                self.gaps + widths.start * GROUP / 8,
                width,
                *before,
                rest.first_chunk_mut()?,
            );
            self.summed.end += 1;
        }
        Some(())
    }

    /// Writes the columns of the row at a place, and up to a vector of rubbish after them. Returns
    /// their number; none if the block is damaged.
    #[inline(always)]
    pub fn read_row(&mut self, simd: Simd, place: usize, sums: &mut Sums, out: &mut [u32]) -> Option<usize> {
        let head = self.head(place);
        let gaps = self.range_at(self.bounds, self.shape.bound_width, place);
        if gaps.start == gaps.end {
            *out.first_mut()? = head;
            return Some(1);
        }
        if gaps.start > gaps.end || gaps.end > self.gap_count {
            return None;
        }
        self.sum(simd, &gaps, sums)?;
        write_row(head, &sums[gaps.start..], gaps.len() + 1, out)?;
        Some(gaps.len() + 1)
    }

    /// Decodes all rows; none if the block is damaged. Rows ascend afterwards, and so do the columns of each.
    #[inline(always)]
    pub fn decode(&mut self, simd: Simd, sums: &mut Sums, out: &mut Decoded) -> Option<()> {
        let Shape { rows, row_width, head_width, bound_width, .. } = self.shape;
        let bytes = self.bytes;
        if row_width == 0 {
            self.list_bitmap(&mut out.rows)?;
        } else {
            unpack_all(simd, bytes, HEADER_BYTES, row_width, self.first_row, rows, &mut out.rows);
        }
        let mut is_sound = out.rows[0] == self.first_row
            && out.rows[rows - 1] == self.last_row
            && descents(&out.rows[..rows]) == 0;
        unpack_all(simd, bytes, self.bounds, bound_width, 0, rows + 1, &mut out.starts);
        out.starts[..=rows].iter_mut().zip(0..).for_each(|(start, place)| *start += place);
        if out.starts[0] != 0 || descents(&out.starts[..=rows]) > 0 {
            return None;
        }
        if self.gap_count == 0 {
            unpack_all(simd, bytes, self.heads, head_width, self.least_head, rows, &mut out.columns);
            return is_sound.then_some(());
        }
        let mut heads = [0; MOST_ROWS];
        unpack_all(simd, bytes, self.heads, head_width, self.least_head, rows, &mut heads);
        self.sum(simd, &(0..self.gap_count), sums)?;
        // A row's columns ascend unless their sums have wrapped around, which shows as one descent too many.
        let mut descents_between_rows = 0;
        let mut last = None;
        // In a hierarchy nearly every row is its head alone, so a branch on that is predicted.
        let has_few_gaps = 4 * self.gap_count < rows;
        for (place, (&head, bounds)) in heads.iter().zip(out.starts[..=rows].windows(2)).enumerate() {
            let (start, end) = (bounds[0] as usize, bounds[1] as usize);
            descents_between_rows += u32::from(last >= Some(head));
            if has_few_gaps && end == start + 1 {
                (out.columns[start], last) = (head, Some(head));
                continue;
            }
            let sums = &sums[start - place..];
            write_row(head, sums, end - start, &mut out.columns[start..])?;
            last = Some(sums[end - start - 1].wrapping_sub(sums[0]).wrapping_add(head));
        }
        is_sound &= descents(&out.columns[..self.cells()]) == descents_between_rows;
        is_sound.then_some(())
    }

    #[inline(always)]
    fn list_bitmap(&self, rows: &mut [u32]) -> Option<()> {
        let mut count = 0;
        for index in 0..(self.heads - HEADER_BYTES) / 9 {
            let mut word = bits_at(self.bytes, 8 * (HEADER_BYTES + 8 * index));
            let first = self.first_row.wrapping_add(64 * index as u32);
            let room = rows.get_mut(count..count + word.count_ones() as usize)?;
            count += room.len();
            if word == u64::MAX {
                room.iter_mut().zip(0..).for_each(|(row, offset)| *row = first.wrapping_add(offset));
                continue;
            }
            for row in room {
                *row = first.wrapping_add(word.trailing_zeros());
                word &= word.wrapping_sub(1);
            }
        }
        (count == self.shape.rows).then_some(())
    }
}

#[inline(always)]
fn unpack_all(
    simd: Simd,
    bytes: &[u8],
    start: usize,
    width: usize,
    base: u32,
    count: usize,
    out: &mut [u32],
) {
    for (index, out) in out.as_chunks_mut().0[..count.div_ceil(LANES)].iter_mut().enumerate() {
        simd.unpack(bytes, start + index * width, width, base, out);
    }
}

/// How many values are not above the one before.
#[inline(always)]
fn descents(values: &[u32]) -> u32 {
    values.iter().zip(&values[1..]).map(|(value, next)| u32::from(value >= next)).sum()
}

/// Writes the `len` columns that start at `head` and go on as `sums` do, a vector at a time.
#[inline(always)]
fn write_row(head: u32, sums: &[u32], len: usize, out: &mut [u32]) -> Option<()> {
    let shift = head.wrapping_sub(*sums.first()?);
    let mut at = 0;
    loop {
        let sums: &[u32; LANES] = sums.get(at..)?.first_chunk()?;
        *out.get_mut(at..)?.first_chunk_mut()? = sums.map(|sum| sum.wrapping_add(shift));
        at += LANES;
        if at >= len {
            return Some(());
        }
    }
}
