//! What format version 1 has in place of today's node names and ranks. It has nothing in place of
//! the counts of the trees or the labels of the nodes, so there every tree that is asked for is read whole.

use super::{
    dictionary::Dictionary,
    file::IndexFile,
    layout::{BlockSections, Section},
    packed::Packed,
    permutation::Ranks,
};
use crate::error::Result;

pub(super) fn node_names(file: &IndexFile, counts: [u32; 4]) -> Result<Dictionary> {
    let sections = BlockSections { starts: Section::Version1NodeBuckets, bytes: Section::Version1NodeText };
    Dictionary::front_coded(file, sections, counts)
}

pub(super) fn ranks(file: &IndexFile, nodes: u32) -> Result<Ranks> {
    let ranks = Packed::new(Section::Version1Ranks, nodes.into());
    ranks.expect(file, nodes.into())?;
    Ok(Ranks::packed(ranks, nodes))
}
