//! The names of one role, in whichever coding the file has them.

use std::ops::Range;

use super::{
    front_coded::{self, BUCKET},
    place::Place,
    tokens::{TextSummary, TokenCoded},
};
use crate::{
    error::Result,
    index::{
        blocks::Blocks,
        file::IndexFile,
        layout::{BlockSections, MAX_NAMES, Section, TokenSections},
        name::NameKind,
    },
};

pub(in crate::index) struct Dictionary {
    /// The first rank of each kind, then the number of names.
    starts: [u32; 5],
    pub(super) coding: Coding,
    pub text: Section,
}

pub(super) enum Coding {
    Front(Blocks),
    Tokens(Box<TokenCoded>),
}

impl Dictionary {
    pub fn front_coded(file: &IndexFile, sections: BlockSections, counts: [u32; 4]) -> Result<Self> {
        let starts = starts(file, counts)?;
        let buckets = Blocks::open(file, sections, starts[4].div_ceil(BUCKET).into())?;
        Ok(Self { starts, coding: Coding::Front(buckets), text: sections.bytes })
    }

    pub fn token_coded(file: &IndexFile, sections: TokenSections, counts: [u32; 4]) -> Result<Self> {
        let starts = starts(file, counts)?;
        let coding = Coding::Tokens(Box::new(TokenCoded::open(file, sections, counts)?));
        Ok(Self { starts, coding, text: sections.buckets.bytes })
    }

    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.starts[4]
    }

    #[inline(always)]
    pub fn ranks_of(&self, kind: NameKind) -> Range<u32> {
        self.starts[kind as usize]..self.starts[kind as usize + 1]
    }

    #[inline(always)]
    pub fn kind_of(&self, rank: u32) -> NameKind {
        NameKind::ALL[self.starts[1..4].iter().filter(|&&start| start <= rank).count()]
    }

    /// What the names of a kind look like, if the file says.
    pub fn text_summary(&self, kind: NameKind) -> Option<&TextSummary> {
        match &self.coding {
            Coding::Front(_) => None,
            Coding::Tokens(coded) => Some(coded.text_summary(kind)),
        }
    }

    pub fn find(&self, file: &IndexFile, kind: NameKind, text: &str) -> Result<Option<u32>> {
        let place = self.seek(file, self.ranks_of(kind), text.as_bytes())?;
        Ok(place.is_equal.then_some(place.rank))
    }

    /// Where `text` stands among the last ranks of one kind.
    pub fn seek(&self, file: &IndexFile, ranks: Range<u32>, text: &[u8]) -> Result<Place> {
        if ranks.is_empty() {
            return Ok(Place { rank: ranks.end, is_equal: false });
        }
        match &self.coding {
            Coding::Front(buckets) => front_coded::seek(buckets.of(file), ranks, text),
            Coding::Tokens(coded) => {
                let kind = self.kind_of(ranks.start);
                let first = self.ranks_of(kind).start;
                let place = coded.reader(file, kind)?.seek(ranks.start - first, text)?;
                Ok(Place { rank: first + place.rank, ..place })
            }
        }
    }
}

fn starts(file: &IndexFile, counts: [u32; 4]) -> Result<[u32; 5]> {
    let mut starts = [0u32; 5];
    for (kind, count) in counts.into_iter().enumerate() {
        starts[kind + 1] = starts[kind].saturating_add(count);
    }
    // Each name takes at least a bit of the file. This check keeps a damaged count from causing a huge
    // allocation.
    let is_possible = starts[4] <= MAX_NAMES && starts[4] as usize / 8 <= file.bytes().len();
    if is_possible { Ok(starts) } else { Err(file.malformed(Section::Counts)) }
}
