//! The constants of the file format, and the counts that open it.

use crate::error::{Error, Result};

/// As in PNG, the first byte is not text and the line ends show a transfer in text mode.
pub(crate) const MAGIC: [u8; 8] = *b"\x89K2P\r\n\x1a\n";
pub(super) const VERSION: u32 = 3;
pub(super) const HEADER_BYTES: usize = 24;
pub(super) const SECTION_ENTRY_BYTES: usize = 24;
/// The flag of a section that a reader must understand.
pub(super) const REQUIRED: u32 = 1;
/// Each chunk of this size has a checksum. It is a page, so a check reads nothing extra.
pub(super) const CHUNK_BYTES: usize = 4096;
/// The most nodes, labels or named graphs. One id is left over to mean "none".
pub(crate) const MAX_NAMES: u32 = u32::MAX - 1;

/// Where a writer puts its bytes.
pub(crate) trait Sink {
    fn put(&mut self, bytes: &[u8]) -> Result<()>;
}

impl Sink for Vec<u8> {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.extend_from_slice(bytes);
        Ok(())
    }
}

/// The sections of a file. The number of each is its id there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Section {
    Counts,
    Prefixes,
    Matrices,
    LabelBuckets,
    LabelText,
    GraphBuckets,
    GraphText,
    Version1NodeBuckets,
    Version1NodeText,
    Version1Ranks,
    Marks,
    Shortcuts,
    Trees,
    NameKinds,
    Codebooks,
    NameBuckets,
    NameCodes,
    RankBlocks,
    Ranks,
    TreeCounts,
    NodeLabelBlocks,
    NodeLabels,
    Lists,
    Properties,
    ValueBlocks,
    Values,
    TextKinds,
    TextCodebooks,
    TextBuckets,
    Texts,
    Readings,
    InlineBlocks,
    Inlines,
    Languages,
    QuadBlocks,
    Quads,
}

impl Section {
    pub const COUNT: usize = Self::Quads as usize + 1;
    pub const ALL: [Self; Self::COUNT] = {
        use Section::*;
        [
            Counts,
            Prefixes,
            Matrices,
            LabelBuckets,
            LabelText,
            GraphBuckets,
            GraphText,
            Version1NodeBuckets,
            Version1NodeText,
            Version1Ranks,
            Marks,
            Shortcuts,
            Trees,
            NameKinds,
            Codebooks,
            NameBuckets,
            NameCodes,
            RankBlocks,
            Ranks,
            TreeCounts,
            NodeLabelBlocks,
            NodeLabels,
            Lists,
            Properties,
            ValueBlocks,
            Values,
            TextKinds,
            TextCodebooks,
            TextBuckets,
            Texts,
            Readings,
            InlineBlocks,
            Inlines,
            Languages,
            QuadBlocks,
            Quads,
        ]
    };

    pub(super) fn is_in(self, version: u32) -> bool {
        match version {
            1 => self <= Self::Trees,
            2 if self > Self::NodeLabels => false,
            _ => !(Self::Version1NodeBuckets..=Self::Version1Ranks).contains(&self),
        }
    }

    /// The sections of a new file, in its order. What opening reads comes first, to lie on one page.
    /// Empty ones are left out.
    pub fn written(length_of: impl Fn(Self) -> u64) -> impl Iterator<Item = Self> {
        let first = [Self::Counts, Self::NameKinds];
        let others = Self::ALL.into_iter().filter(move |section| !first.contains(section));
        first.into_iter().chain(others).filter(move |&section| length_of(section) > 0)
    }

    /// Tells whether the section is part of a dictionary, of the order of its names, or of their inline values.
    pub(super) fn holds_names(self) -> bool {
        (Self::LabelBuckets..=Self::Shortcuts).contains(&self)
            || (Self::NameKinds..=Self::Ranks).contains(&self)
            || (Self::InlineBlocks..=Self::Languages).contains(&self)
    }

    pub(super) fn holds_properties(self) -> bool {
        (Self::Properties..=Self::Texts).contains(&self)
    }

    /// What the section holds, for error messages.
    pub(super) fn subject(self) -> &'static str {
        use Section::*;
        match self {
            Counts => "the header",
            Prefixes => "the prefixes",
            Matrices => "the table of matrices",
            LabelBuckets | LabelText => "the label names",
            GraphBuckets | GraphText => "the graph names",
            Version1NodeBuckets | Version1NodeText | NameKinds | Codebooks | NameBuckets | NameCodes => {
                "the node names"
            }
            Version1Ranks | Marks | Shortcuts | RankBlocks | Ranks => "the node order",
            Trees | TreeCounts | Lists => "a matrix",
            NodeLabelBlocks | NodeLabels => "the labels of the nodes",
            Readings => "the notes on its tables",
            InlineBlocks | Inlines | Languages => "the values of the literals",
            QuadBlocks | Quads => "the graphs of the edges",
            Properties => "the list of properties",
            ValueBlocks | Values => "the values of a property",
            TextKinds | TextCodebooks | TextBuckets | Texts => "the texts of the properties",
        }
    }
}

/// The two sections of a list of byte strings.
#[derive(Clone, Copy)]
pub(crate) struct BlockSections {
    pub starts: Section,
    pub bytes: Section,
}

impl BlockSections {
    pub const LABELS: Self = Self { starts: Section::LabelBuckets, bytes: Section::LabelText };
    pub const GRAPHS: Self = Self { starts: Section::GraphBuckets, bytes: Section::GraphText };
    pub const RANKS: Self = Self { starts: Section::RankBlocks, bytes: Section::Ranks };
    pub const NODE_LABELS: Self = Self { starts: Section::NodeLabelBlocks, bytes: Section::NodeLabels };
    pub const VALUES: Self = Self { starts: Section::ValueBlocks, bytes: Section::Values };
    pub const INLINES: Self = Self { starts: Section::InlineBlocks, bytes: Section::Inlines };
    pub const QUADS: Self = Self { starts: Section::QuadBlocks, bytes: Section::Quads };
}

/// The sections of a dictionary that is coded with tokens.
#[derive(Clone, Copy)]
pub(crate) struct TokenSections {
    pub kinds: Section,
    pub codebooks: Section,
    pub buckets: BlockSections,
}

impl TokenSections {
    pub const NODES: Self = Self {
        kinds: Section::NameKinds,
        codebooks: Section::Codebooks,
        buckets: BlockSections { starts: Section::NameBuckets, bytes: Section::NameCodes },
    };
    pub const TEXTS: Self = Self {
        kinds: Section::TextKinds,
        codebooks: Section::TextCodebooks,
        buckets: BlockSections { starts: Section::TextBuckets, bytes: Section::Texts },
    };
}

/// What a name stands for. Each role has its own dictionary and its own ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Node,
    Label,
    Graph,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Node, Self::Label, Self::Graph];

    #[cold]
    pub fn no_such(self, id: u32, count: u32) -> Error {
        Error::Invalid(format!("there is no {} with id {id}: the graph has {count}", self.noun()))
    }

    pub fn noun(self) -> &'static str {
        ["node", "label", "named graph"][self as usize]
    }
}

/// All that must be known to open a file without reading more of it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    /// Edges in the union of all graphs.
    pub edges: u64,
    /// Edges in the default graph.
    pub default_edges: u64,
    /// By [`Role`], then by [`NameKind`](super::NameKind).
    pub names: [[u32; 4]; 3],
}

impl Counts {
    pub const BYTES: usize = 64;

    pub fn write(&self, sink: &mut impl Sink) -> Result<()> {
        sink.put(bytemuck::bytes_of(&[self.edges, self.default_edges]))?;
        sink.put(bytemuck::bytes_of(&self.names))
    }

    pub(super) fn read(bytes: &[u8]) -> Self {
        Self { edges: field(bytes, 0), default_edges: field(bytes, 8), names: field(bytes, 16) }
    }
}

/// The value at a fixed place in a record whose length is already checked.
#[inline(always)]
pub(super) fn field<T: bytemuck::Pod>(record: &[u8], at: usize) -> T {
    bytemuck::pod_read_unaligned(&record[at..at + size_of::<T>()])
}
