//! Which labels each node has, so that a step over any label reads only trees that have its row.
//!
//! A block is 64 nodes in one direction. It lists its labels, each with the nodes that have it.

use super::{
    bits::{BitReader, BitWriter, ones},
    blocks::{BlockWriter, Blocks, SLACK, WrittenBlocks},
    file::IndexFile,
    layout::{BlockSections, Section, Sink},
};
use crate::error::Result;

/// With no more labels than this, trying them all costs too little to be worth the space.
pub(crate) const FEW_LABELS: u32 = 32;

/// More nodes than this are shorter as a bitmap than as a list.
const MOST_LISTED: u64 = 10;

/// The number of a block: those of the subjects come first, then those of the objects.
pub(crate) fn block_number(nodes: u32, first_node: u32, incoming: bool) -> u32 {
    u32::from(incoming) * nodes.div_ceil(64) + first_node / 64
}

pub(super) struct NodeLabels {
    blocks: Blocks,
    nodes: u32,
    labels: u32,
}

impl NodeLabels {
    /// Gives `None` if the file does not have them.
    pub fn open(file: &IndexFile, nodes: u32, labels: u32) -> Result<Option<Self>> {
        if file.len(Section::NodeLabels) == 0 {
            return Ok(None);
        }
        let blocks = Blocks::open(file, BlockSections::NODE_LABELS, 2 * u64::from(nodes.div_ceil(64)))?;
        Ok(Some(Self { blocks, nodes, labels }))
    }

    /// Visits the labels of the block that `node` is in, ascending, each with a bit for each node that has it.
    #[inline(always)]
    pub fn read(
        &self,
        file: &IndexFile,
        node: u32,
        incoming: bool,
        mut visit: impl FnMut(u32, u64),
    ) -> Result<()> {
        let blocks = self.blocks.of(file);
        let bytes = blocks.get(block_number(self.nodes, node, incoming))?;
        let end = 8 * (bytes.len() - SLACK);
        let mut bits = BitReader::new(bytes);
        let mut next_label = 0;
        // An entry is longer than the padding of the last byte.
        while bits.position + 8 <= end {
            let label = next_label + bits.take_gamma() - 1;
            let members = match bits.take_gamma() {
                count @ ..=MOST_LISTED => (0..count).fold(0, |members, _| members | 1 << bits.take(6)),
                64 => u64::MAX,
                _ => bits.take(32) | bits.take(32) << 32,
            };
            if label >= self.labels.into() {
                return Err(blocks.malformed());
            }
            visit(label as u32, members);
            next_label = label + 1;
        }
        Ok(())
    }
}

/// Takes the labels of each block, ascending by block and then by label.
pub(crate) struct NodeLabelsWriter<S> {
    blocks: BlockWriter<S>,
    /// The block that `entries` are of.
    block: u32,
    entries: Vec<(u32, u64)>,
    bytes: Vec<u8>,
}

impl<S: Sink> NodeLabelsWriter<S> {
    pub fn new(blocks: BlockWriter<S>) -> Self {
        Self { blocks, block: 0, entries: Vec::new(), bytes: Vec::new() }
    }

    pub fn push(&mut self, block: u32, label: u32, members: u64) -> Result<()> {
        self.write_up_to(block)?;
        self.entries.push((label, members));
        Ok(())
    }

    fn write_up_to(&mut self, end: u32) -> Result<()> {
        while self.block < end {
            self.bytes.clear();
            let mut bits = BitWriter::new(&mut self.bytes);
            let mut next_label = 0;
            for (label, members) in self.entries.drain(..) {
                bits.put_gamma(label - next_label + 1);
                bits.put_gamma(members.count_ones());
                match members.count_ones().into() {
                    ..=MOST_LISTED => ones(members).for_each(|place| bits.put(place.into(), 6)),
                    64 => {}
                    _ => [members as u32, (members >> 32) as u32]
                        .into_iter()
                        .for_each(|half| bits.put(half.into(), 32)),
                }
                next_label = label + 1;
            }
            bits.finish();
            self.blocks.push(&self.bytes)?;
            self.block += 1;
        }
        Ok(())
    }

    pub fn finish(mut self, nodes: u32) -> Result<WrittenBlocks<S>> {
        self.write_up_to(2 * nodes.div_ceil(64))?;
        self.blocks.finish()
    }
}
