//! Sorted names, front-coded in buckets. The place of a name in that order is its rank.

use std::ops::Range;

use super::{
    file::IndexFile,
    front_coding::{self, SLACK},
    layout::{MAX_NAMES, Role, Section, Sink},
    name::{Name, NameKind},
    packed::Packed,
};
use crate::error::{Error, Result};

/// Larger buckets store fewer names whole, and take longer to decode.
const BUCKET: u32 = 16;

pub(super) struct Dictionary {
    /// The first rank of each kind, then the number of names.
    starts: [u32; 5],
    offsets: Packed,
    text: Section,
}

impl Dictionary {
    pub fn open(file: &IndexFile, role: Role, counts: [u32; 4]) -> Result<Self> {
        let mut starts = [0u32; 5];
        for (kind, count) in counts.into_iter().enumerate() {
            starts[kind + 1] = starts[kind].saturating_add(count);
        }
        let (buckets, text) = role.sections();
        // Every entry takes a byte, so a count that passes is no larger than the file.
        if starts[4] > MAX_NAMES || u64::from(starts[4]) > file.len(text) {
            return Err(file.malformed(text));
        }
        let offsets = Packed::new(buckets, file.len(text));
        offsets.expect(file, u64::from(starts[4].div_ceil(BUCKET)) + 1)?;
        Ok(Self { starts, offsets, text })
    }

    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.starts[4]
    }

    pub fn ranks_of(&self, kind: NameKind) -> Range<u32> {
        self.starts[kind as usize]..self.starts[kind as usize + 1]
    }

    #[inline(always)]
    pub fn kind_of(&self, rank: u32) -> NameKind {
        NameKind::ALL[self.starts[1..4].iter().filter(|&&start| start <= rank).count()]
    }

    #[inline(always)]
    fn bucket<'a>(&self, file: &'a IndexFile, bucket: u32) -> Result<&'a [u8]> {
        let start = self.offsets.get(file, bucket.into())?;
        let end = self.offsets.get(file, u64::from(bucket) + 1)?;
        file.read(self.text, start, end.saturating_sub(start) + SLACK as u64)
    }

    #[inline(always)]
    pub fn append_text(&self, file: &IndexFile, rank: u32, out: &mut Vec<u8>) -> Result<()> {
        let (mut entries, start) = (self.bucket(file, rank / BUCKET)?, out.len());
        for _ in 0..=rank % BUCKET {
            front_coding::decode(&mut entries, out, start).ok_or_else(|| file.malformed(self.text))?;
        }
        Ok(())
    }

    pub fn name(&self, file: &IndexFile, rank: u32) -> Result<Name> {
        let mut text = Vec::with_capacity(64);
        self.append_text(file, rank, &mut text)?;
        let text = String::from_utf8(text).map_err(|_| file.malformed(self.text))?;
        Ok(Name { kind: self.kind_of(rank), text })
    }

    pub fn find(&self, file: &IndexFile, kind: NameKind, text: &str) -> Result<Option<u32>> {
        let ranks = self.ranks_of(kind);
        if ranks.is_empty() {
            return Ok(None);
        }
        let mut found = Vec::with_capacity(text.len() + 4 * SLACK);
        Ok(self.seek(file, ranks, text.as_bytes(), &mut found)?.filter(|_| found == text.as_bytes()))
    }

    /// The first of some ranks of one kind whose text is not before `text`. That text is left in `found`.
    pub fn seek(
        &self,
        file: &IndexFile,
        ranks: Range<u32>,
        text: &[u8],
        found: &mut Vec<u8>,
    ) -> Result<Option<u32>> {
        let malformed = || file.malformed(self.text);
        // The first name of `low` may be of another kind, and is never compared.
        let (mut low, mut high) = (ranks.start / BUCKET, ranks.end.div_ceil(BUCKET));
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            if front_coding::first(self.bucket(file, middle)?).ok_or_else(malformed)? <= text {
                low = middle;
            } else {
                high = middle;
            }
        }
        let mut entries: &[u8] = &[];
        for rank in low * BUCKET..ranks.end {
            if rank % BUCKET == 0 {
                entries = self.bucket(file, rank / BUCKET)?;
                found.clear();
            }
            front_coding::decode(&mut entries, found, 0).ok_or_else(malformed)?;
            if rank >= ranks.start && found[..] >= *text {
                return Ok(Some(rank));
            }
        }
        Ok(None)
    }

    /// Checks that the names are text, and in strictly ascending order.
    pub fn verify(&self, file: &IndexFile) -> Result<()> {
        let mut previous = None;
        for rank in 0..self.len() {
            let name = Some(self.name(file, rank)?);
            if name <= previous {
                return Err(file.malformed(self.text));
            }
            previous = name;
        }
        Ok(())
    }
}

/// Takes distinct names in ascending order.
pub(crate) struct DictionaryWriter<S> {
    role: Role,
    text: S,
    /// Where each bucket starts, as words, to be packed once the last is known.
    offsets: S,
    written: u64,
    counts: [u32; 4],
    previous: Vec<u8>,
    entry: Vec<u8>,
}

impl<S: Sink> DictionaryWriter<S> {
    pub fn new(role: Role, text: S, offsets: S) -> Self {
        Self { role, text, offsets, written: 0, counts: [0; 4], previous: Vec::new(), entry: Vec::new() }
    }

    /// Adds a name, and returns its rank.
    pub fn push(&mut self, kind: NameKind, text: &[u8]) -> Result<u32> {
        let rank: u32 = self.counts.iter().sum();
        if rank == MAX_NAMES {
            let noun = self.role.noun();
            return Err(Error::Limit(format!("an index holds at most {MAX_NAMES} {noun}s; split the input")));
        }
        if rank.is_multiple_of(BUCKET) {
            self.offsets.put(&self.written.to_le_bytes())?;
            self.previous.clear();
        }
        self.entry.clear();
        front_coding::encode(&self.previous, text, &mut self.entry);
        self.text.put(&self.entry)?;
        self.written += self.entry.len() as u64;
        self.counts[kind as usize] += 1;
        text.clone_into(&mut self.previous);
        Ok(rank)
    }

    /// The number of names of each kind, the text, and the offsets.
    pub fn finish(mut self) -> Result<([u32; 4], S, S)> {
        self.offsets.put(&self.written.to_le_bytes())?;
        self.text.put(&[0; SLACK])?;
        Ok((self.counts, self.text, self.offsets))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_past_the_limit_is_refused() {
        let mut writer = DictionaryWriter::new(Role::Node, Vec::new(), Vec::new());
        writer.counts[0] = MAX_NAMES - 1;
        assert_eq!(writer.push(NameKind::Plain, b"a").unwrap(), MAX_NAMES - 1);
        assert!(matches!(writer.push(NameKind::Plain, b"b"), Err(Error::Limit(_))));
    }
}
