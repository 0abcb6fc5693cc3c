//! Sorted names, front-coded in buckets. The place of a name in that order is its rank.

use std::ops::Range;

use super::{
    file::{IndexFile, SectionBytes},
    front_coding::{self, Comparer, SLACK, ShortKey},
    layout::{MAX_NAMES, Role, Section, Sink},
    name::{Name, NameKind},
    packed::{Packed, Values},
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
    fn buckets<'a>(&self, file: &'a IndexFile) -> Buckets<'a> {
        Buckets { offsets: self.offsets.of(file), text: file.section(self.text) }
    }

    #[inline(always)]
    pub fn append_text(&self, file: &IndexFile, rank: u32, out: &mut Vec<u8>) -> Result<()> {
        let entries = self.buckets(file).get(rank / BUCKET)?;
        front_coding::decode(entries, rank % BUCKET + 1, out).ok_or_else(|| file.malformed(self.text))
    }

    pub fn name(&self, file: &IndexFile, rank: u32) -> Result<Name> {
        let mut text = Vec::with_capacity(64);
        self.append_text(file, rank, &mut text)?;
        let text = String::from_utf8(text).map_err(|_| file.malformed(self.text))?;
        Ok(Name { kind: self.kind_of(rank), text })
    }

    pub fn find(&self, file: &IndexFile, kind: NameKind, text: &str) -> Result<Option<u32>> {
        let found = self.seek(file, self.ranks_of(kind), text.as_bytes())?;
        Ok(found.and_then(|(rank, is_equal)| is_equal.then_some(rank)))
    }

    /// The first of some ranks of one kind whose text is not before `text`, and whether it is `text`.
    pub fn seek(&self, file: &IndexFile, ranks: Range<u32>, text: &[u8]) -> Result<Option<(u32, bool)>> {
        if ranks.is_empty() {
            return Ok(None);
        }
        let (buckets, malformed) = (self.buckets(file), || file.malformed(self.text));
        // The first name of `low` may be of another kind, and does not steer the search.
        let (mut low, mut high) = (ranks.start / BUCKET, ranks.end.div_ceil(BUCKET));
        let key = ShortKey::new(text);
        while high - low > 1 {
            let middle = low.midpoint(high);
            let order = match key.compare(buckets.head(middle)?) {
                Some(order) => order,
                None => Comparer::new(buckets.get(middle)?, text).next().ok_or_else(malformed)?,
            };
            (low, high) = if order.is_le() { (middle, high) } else { (low, middle) };
        }
        let mut names = Comparer::new(&[], text);
        for rank in low * BUCKET..ranks.end {
            if rank % BUCKET == 0 {
                names = Comparer::new(buckets.get(rank / BUCKET)?, text);
            }
            let order = names.next().ok_or_else(malformed)?;
            if rank >= ranks.start && order.is_ge() {
                return Ok(Some((rank, order.is_eq())));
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

#[derive(Clone, Copy)]
struct Buckets<'a> {
    offsets: Values<'a>,
    text: SectionBytes<'a>,
}

impl<'a> Buckets<'a> {
    /// The first bytes of a bucket.
    #[inline(always)]
    fn head(self, bucket: u32) -> Result<&'a [u8]> {
        self.text.read(self.offsets.get(bucket)?, SLACK as u64)
    }

    /// The entries of a bucket, with the slack after them.
    #[inline(always)]
    fn get(self, bucket: u32) -> Result<&'a [u8]> {
        let (start, end) = (self.offsets.get(bucket)?, self.offsets.get(bucket + 1)?);
        self.text.read(start, end.saturating_sub(start) + SLACK as u64)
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
