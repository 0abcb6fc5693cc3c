//! Reading names by rank. Going forwards opens each bucket once.

use std::ops::Range;

use super::{
    front_coded::BUCKET,
    front_coding,
    names::{Coding, Dictionary},
    text::Text,
    tokens::{Codes, KindReader},
};
use crate::{
    error::{Error, Result},
    index::{
        file::IndexFile,
        name::{Name, NameKind, quote_controls},
    },
};

/// Gives the name of any rank, and is fastest for ascending ones: a few nanoseconds for each token
/// of the names passed over, against half a bucket for a jump.
pub(crate) struct NameCursor<'a> {
    dictionary: &'a Dictionary,
    file: &'a IndexFile,
    /// The ranks of the open bucket that are not decoded yet.
    ahead: Range<u32>,
    entries: Entries<'a>,
    text: Text,
    /// Whether a name of the open bucket may have a control character.
    has_controls: bool,
}

enum Entries<'a> {
    Front(&'a [u8]),
    Tokens(KindReader<'a>, Codes<'a>),
}

impl<'a> NameCursor<'a> {
    pub(in crate::index) fn new(dictionary: &'a Dictionary, file: &'a IndexFile) -> Self {
        Self {
            dictionary,
            file,
            ahead: 0..0,
            entries: Entries::Front(&[]),
            text: Text::default(),
            has_controls: true,
        }
    }

    #[inline(always)]
    pub fn kind(&self, rank: u32) -> NameKind {
        self.dictionary.kind_of(rank)
    }

    /// The text of a name, which lacks the brackets or `_:` of its printed form.
    pub fn str(&mut self, rank: u32) -> Result<&str> {
        self.move_to(rank)?;
        str::from_utf8(self.text.as_slice()).map_err(|_| self.malformed())
    }

    pub fn name(&mut self, rank: u32) -> Result<Name> {
        Ok(Name { kind: self.kind(rank), text: self.str(rank)?.to_owned() })
    }

    #[inline(always)]
    pub fn append_printed(&mut self, rank: u32, out: &mut Vec<u8>) -> Result<()> {
        self.move_to(rank)?;
        match self.kind(rank) {
            NameKind::Plain | NameKind::Literal => self.text.append_to(out),
            kind => {
                let (before, after) = kind.affixes();
                before.bytes().for_each(|byte| out.push(byte));
                self.text.append_to(out);
                after.bytes().for_each(|byte| out.push(byte));
            }
        }
        Ok(())
    }

    /// Appends a name as [`Graph::append_node_cell`](crate::Graph::append_node_cell) does.
    #[inline(always)]
    pub fn append_cell(&mut self, rank: u32, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.append_printed(rank, out)?;
        if self.has_controls {
            quote_controls(out, start);
        }
        Ok(())
    }

    #[inline(always)]
    fn move_to(&mut self, rank: u32) -> Result<()> {
        if rank >= self.ahead.end || rank + 1 < self.ahead.start {
            self.open_bucket(rank)?;
        }
        let count = rank + 1 - self.ahead.start;
        self.ahead.start = rank + 1;
        let decoded = match &mut self.entries {
            Entries::Front(entries) => {
                (0..count).try_for_each(|_| front_coding::decode(entries, &mut self.text))
            }
            Entries::Tokens(reader, codes) => reader.decoder.advance(codes, count, &mut self.text),
        };
        if decoded.is_none() {
            self.ahead = 0..0;
            return Err(self.malformed());
        }
        Ok(())
    }

    fn open_bucket(&mut self, rank: u32) -> Result<()> {
        let last_kind = self.kind(self.ahead.end.saturating_sub(1));
        let was_open = std::mem::take(&mut self.ahead).end > 0;
        if rank >= self.dictionary.len() {
            return Err(Error::Invalid(format!("there is no name of rank {rank}")));
        }
        self.text.len = 0;
        match &self.dictionary.coding {
            Coding::Front(buckets) => {
                self.entries = Entries::Front(buckets.of(self.file).get(rank / BUCKET)?);
                let first = rank - rank % BUCKET;
                self.ahead = first..first.saturating_add(BUCKET).min(self.dictionary.len());
            }
            Coding::Tokens(coded) => {
                let kind = self.kind(rank);
                if !was_open || kind != last_kind {
                    self.entries = Entries::Tokens(coded.reader(self.file, kind)?, Codes::default());
                    self.has_controls = coded.text_summary(kind).bytes.has_controls();
                }
                if let Entries::Tokens(reader, codes) = &mut self.entries {
                    let first = self.dictionary.ranks_of(kind).start;
                    let bucket = reader.bucket_of(rank - first);
                    *codes = reader.open(bucket)?;
                    let names = reader.names_of(bucket);
                    self.ahead = first + names.start..first + names.end;
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn malformed(&self) -> Error {
        self.file.malformed(self.dictionary.text)
    }
}
