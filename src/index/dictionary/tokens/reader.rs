//! The buckets of each kind of name, and the search among them.

use std::{cmp::Ordering, ops::Range, sync::OnceLock};

use smallvec::SmallVec;

use super::{
    codebook::Codebook,
    decoder::{Codes, Decoder},
    header::{KindHeader, TextSummary},
};
use crate::{
    error::Result,
    index::{
        blocks::{BlockReader, Blocks},
        dictionary::{
            front_coding::shared_prefix,
            place::Place,
            text::{STEP, Text},
        },
        file::IndexFile,
        layout::{Section, TokenSections},
        name::NameKind,
    },
    matrix::simd::accelerated,
    once::{Slots, get_or_make},
};

/// The first names of the buckets that every search meets in its first steps are kept decoded, up
/// to this many of them and this long.
const KEPT_HEADS: u64 = 1 << 12;
const KEPT_HEAD_BYTES: usize = 96;

const MOST_BUCKET_BITS: u32 = 16;

pub(in crate::index::dictionary) struct TokenCoded {
    kinds: Vec<Kind>,
    codebooks: Section,
    buckets: Blocks,
}

struct Kind {
    header: KindHeader,
    names: u32,
    first_bucket: u32,
    /// Where its codebook lies in its section.
    codebook_start: u64,
    codebook: OnceLock<Box<Codebook>>,
    /// By the place in the tree of a binary search, whose root is 1.
    heads: OnceLock<Slots<Head>>,
}

/// A bucket's first name, once it is decoded; none if it is too long to keep.
type Head = OnceLock<Option<Box<[u8]>>>;

impl TokenCoded {
    pub fn open(file: &IndexFile, sections: TokenSections, counts: [u32; 4]) -> Result<Self> {
        let headers = file.section(sections.kinds).read(0, 4 * KindHeader::BYTES as u64)?;
        let mut kinds = Vec::with_capacity(4);
        let mut first_bucket = 0;
        let mut codebook_start = 0;
        for (header, names) in headers.chunks_exact(KindHeader::BYTES).map(KindHeader::read).zip(counts) {
            if header.bucket_bits > MOST_BUCKET_BITS {
                return Err(file.malformed(sections.kinds));
            }
            kinds.push(Kind {
                header,
                names,
                first_bucket,
                codebook_start,
                codebook: OnceLock::new(),
                heads: OnceLock::new(),
            });
            first_bucket += names.div_ceil(1 << header.bucket_bits);
            codebook_start += u64::from(header.codebook_bytes);
        }
        let buckets = Blocks::open(file, sections.buckets, first_bucket.into())?;
        Ok(Self { kinds, codebooks: sections.codebooks, buckets })
    }

    pub fn text_summary(&self, kind: NameKind) -> &TextSummary {
        &self.kinds[kind as usize].header.text_summary
    }

    #[inline]
    pub fn reader<'a>(&'a self, file: &'a IndexFile, kind: NameKind) -> Result<KindReader<'a>> {
        let kind = &self.kinds[kind as usize];
        let section = file.section(self.codebooks);
        let len = kind.header.codebook_bytes.into();
        let book = get_or_make(&kind.codebook, || {
            Codebook::read(section.read(kind.codebook_start, len)?)
                .map(Box::new)
                .ok_or_else(|| section.malformed())
        })?;
        let decoder = Decoder::new(book, section.read_again(kind.codebook_start, len));
        Ok(KindReader { decoder, kind, buckets: self.buckets.of(file) })
    }
}

/// Reads the names of one kind. Its numbers of names and of buckets count from the first of that kind.
pub(in crate::index::dictionary) struct KindReader<'a> {
    pub decoder: Decoder<'a>,
    kind: &'a Kind,
    buckets: BlockReader<'a>,
}

impl<'a> KindReader<'a> {
    #[inline(always)]
    pub fn bucket_of(&self, name: u32) -> u32 {
        name >> self.kind.header.bucket_bits
    }

    #[inline(always)]
    pub fn names_of(&self, bucket: u32) -> Range<u32> {
        let first = bucket << self.kind.header.bucket_bits;
        first..first.saturating_add(1 << self.kind.header.bucket_bits).min(self.kind.names)
    }

    #[inline(always)]
    pub fn open(&self, bucket: u32) -> Result<Codes<'a>> {
        self.buckets.get(self.kind.first_bucket + bucket).map(Codes::new)
    }

    /// Where `text` stands among the names from `from` on, of which there is at least one.
    pub fn seek(&self, from: u32, text: &[u8]) -> Result<Place> {
        accelerated(
            #[inline(always)]
            || {
                let bucket = self.last_bucket_up_to(from, text)?;
                let names = self.names_of(bucket);
                let mut codes = self.open(bucket)?;
                let mut name = Text::default();
                let mut shared = 0;
                let mut order = Ordering::Less;
                for rank in names.clone() {
                    let kept =
                        self.decoder.next(&mut codes, &mut name).ok_or_else(|| self.buckets.malformed())?;
                    // If this name keeps the byte at which the last one differed from the text, it compares the
                    // same way.
                    if kept <= shared {
                        shared = kept + shared_prefix(&name.as_slice()[kept..], &text[kept..]);
                        order = name.as_slice().get(shared).cmp(&text.get(shared));
                    }
                    if order.is_ge() && rank >= from {
                        return Ok(Place { rank, is_equal: order.is_eq() });
                    }
                }
                Ok(Place { rank: names.end, is_equal: false })
            },
        )
    }

    #[cold]
    fn short_head(&self, bucket: u32) -> Result<Option<Box<[u8]>>> {
        let mut name = Text::default();
        self.decoder.next(&mut self.open(bucket)?, &mut name).ok_or_else(|| self.buckets.malformed())?;
        Ok((name.len <= KEPT_HEAD_BYTES).then(|| name.as_slice().into()))
    }

    /// The last bucket that does not start after `text`, or else the bucket of `from`.
    #[inline(always)]
    fn last_bucket_up_to(&self, from: u32, text: &[u8]) -> Result<u32> {
        let mut padded = SmallVec::<[u8; 128]>::from_slice(text);
        padded.extend_from_slice(&[0; STEP]);
        let mut low = self.bucket_of(from);
        let mut high = self.bucket_of(self.kind.names - 1) + 1;
        let heads = self.kind.heads.get_or_init(|| Slots::new(KEPT_HEADS));
        let mut place = if low == 0 { 1 } else { KEPT_HEADS };
        while high - low > 1 && place < KEPT_HEADS {
            let middle = low.midpoint(high);
            let Some(head) = get_or_make(heads.get(place), || self.short_head(middle))? else { break };
            let shared = shared_prefix(head, text);
            let is_before = head.get(shared) <= text.get(shared);
            if is_before {
                low = middle
            } else {
                high = middle
            }
            place = 2 * place + u64::from(is_before);
        }
        while high - low > 1 {
            let middle = low.midpoint(high);
            let order = self.decoder.compare_first(self.open(middle)?, &padded, text.len());
            if order.ok_or_else(|| self.buckets.malformed())?.is_le() { low = middle } else { high = middle }
        }
        Ok(low)
    }
}
