//! Writing an answer's names fast enough to keep up with a pipe.

use std::io::Write;

use super::answer::Answer;
use crate::{
    error::{Error, Result},
    eval::values::value::{Piece, Value},
    matrix::{block::Form, k2::Cells},
    plan::Plan,
};

const CHUNK_BYTES: usize = 1 << 16;

/// Names up to this long are copied as this many bytes, which needs no call.
const SHORT_NAME: usize = 32;

/// The most names, and the most bytes of them, that are kept decoded.
const KEPT_NAMES: u64 = 1 << 18;
const KEPT_BYTES: usize = 8 << 20;

impl Answer {
    /// Writes one answer a line, with a tab-separated column for each distinct variable and no
    /// header; for two constants, `true` or `false`. It writes in large chunks as it goes.
    pub fn write_tsv(&self, mut out: impl Write) -> Result<()> {
        write_tsv(self, &mut out)
    }
}

fn write_tsv(answer: &Answer, out: &mut dyn Write) -> Result<()> {
    let (plan, ends) = (&answer.plan, &answer.plan.0.ends);
    let mut printer = Printer {
        names: Names {
            plan,
            slots: vec![(u32::MAX, 0, 0); answer.count().min(KEPT_NAMES).next_power_of_two() as usize],
            text: Vec::new(),
        },
        chunk: Vec::new(),
        out,
    };
    let whole_pieces = match (&answer.value, plan.0.limit) {
        (Value::Block(block), None) => Some(Piece::all_of(block)),
        (Value::Pieces(pieces), None) => Some(pieces.clone()),
        _ => None,
    };
    match (ends.constant, whole_pieces) {
        ([true, true], _) => {
            printer.chunk.extend_from_slice(if answer.is_empty() { b"false\n" } else { b"true\n" })
        }
        ([false, false], Some(pieces)) if !ends.same => {
            pieces.iter().try_for_each(|piece| printer.piece(piece, answer.is_transposed()))?;
        }
        ([false, false], _) if !ends.same => answer.ids().try_for_each(|pair| printer.pair(pair))?,
        ([subject_is_constant, _], _) => answer.ids().try_for_each(|(subject, object)| {
            // Each node comes once, so there is no point in keeping its name.
            plan.append_cell(if subject_is_constant { object } else { subject }, &mut printer.chunk)?;
            printer.chunk.push(b'\n');
            printer.flush_if_full()
        })?,
    }
    printer.flush()?;
    printer.out.flush().map_err(output_error)
}

fn output_error(error: std::io::Error) -> Error {
    Error::io("cannot write the output", error)
}

/// The names decoded lately, in a table with one slot for each value of an id's low bits.
struct Names<'a> {
    plan: &'a Plan,
    /// An id, and the start and length of its name in `text`.
    slots: Vec<(u32, u32, u32)>,
    /// Ends with [`SHORT_NAME`] spare bytes.
    text: Vec<u8>,
}

impl Names<'_> {
    #[inline(always)]
    fn append(&mut self, id: u32, end: u8, out: &mut Vec<u8>) -> Result<()> {
        let slot = id as usize & (self.slots.len() - 1);
        if self.slots[slot].0 != id {
            self.decode(id, slot)?;
        }
        let (start, len, written) = (self.slots[slot].1 as usize, self.slots[slot].2 as usize, out.len());
        if len < SHORT_NAME {
            out.extend_from_slice(&self.text[start..start + SHORT_NAME]);
            out.truncate(written + len + 1);
        } else {
            out.extend_from_slice(&self.text[start..=start + len]);
        }
        out[written + len] = end;
        Ok(())
    }

    fn decode(&mut self, id: u32, slot: usize) -> Result<()> {
        if self.text.len() > KEPT_BYTES {
            self.text.clear();
            self.slots.fill((u32::MAX, 0, 0));
        }
        let start = self.text.len().saturating_sub(SHORT_NAME);
        self.text.truncate(start);
        self.plan.append_cell(id, &mut self.text)?;
        self.slots[slot] = (id, start as u32, (self.text.len() - start) as u32);
        self.text.extend_from_slice(&[0; SHORT_NAME]);
        Ok(())
    }
}

struct Printer<'a> {
    names: Names<'a>,
    chunk: Vec<u8>,
    out: &'a mut dyn Write,
}

impl Printer<'_> {
    fn piece(&mut self, piece: &Piece, transposed: bool) -> Result<()> {
        let (top, left) = if let Piece::Block(corner, _) = piece { *corner } else { (0, 0) };
        let mut cell = |row: u32, column: u32| {
            self.pair(if transposed { (left + column, top + row) } else { (top + row, left + column) })
        };
        let rows = match piece {
            Piece::List(list) => return list.cells.iter().try_for_each(|&(row, column)| cell(row, column)),
            Piece::Block(_, block) => match block.form() {
                Form::Rows(rows) => rows,
                _ => return Cells::all(block.view()).try_for_each(|(row, column)| cell(row, column)),
            },
        };
        for (row, columns) in rows.iter() {
            for part in columns.parts() {
                part.iter().try_for_each(|&column| cell(row, column))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn pair(&mut self, (subject, object): (u32, u32)) -> Result<()> {
        self.names.append(subject, b'\t', &mut self.chunk)?;
        self.names.append(object, b'\n', &mut self.chunk)?;
        self.flush_if_full()
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.chunk.len() >= CHUNK_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.out.write_all(&self.chunk).map_err(output_error)?;
        self.chunk.clear();
        Ok(())
    }
}
