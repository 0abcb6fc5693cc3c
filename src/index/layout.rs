//! The constants of the file format, and the counts that open it.

use crate::error::Result;

/// As in PNG, the first byte is not text and the line ends show a transfer in text mode.
pub(crate) const MAGIC: [u8; 8] = *b"\x89K2P\r\n\x1a\n";
pub(super) const VERSION: u32 = 1;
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
    NodeBuckets,
    NodeText,
    Ranks,
    Marks,
    Shortcuts,
    Trees,
}

impl Section {
    pub const COUNT: usize = Self::Trees as usize + 1;

    /// What the section holds, for error messages.
    pub(super) fn subject(self) -> &'static str {
        match self {
            Self::Counts => "the header",
            Self::Prefixes => "the prefixes",
            Self::Matrices => "the table of matrices",
            Self::LabelBuckets | Self::LabelText => "the label names",
            Self::GraphBuckets | Self::GraphText => "the graph names",
            Self::NodeBuckets | Self::NodeText => "the node names",
            Self::Ranks | Self::Marks | Self::Shortcuts => "the node order",
            Self::Trees => "a matrix",
        }
    }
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

    /// The sections of the dictionary: where its buckets start, and their text.
    pub fn sections(self) -> (Section, Section) {
        match self {
            Self::Node => (Section::NodeBuckets, Section::NodeText),
            Self::Label => (Section::LabelBuckets, Section::LabelText),
            Self::Graph => (Section::GraphBuckets, Section::GraphText),
        }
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
