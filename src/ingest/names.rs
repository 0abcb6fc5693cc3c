//! Sorted runs of names, and their merge into the dictionaries.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
};

use super::{
    inlines::InlineStage,
    sections::Sections,
    spill::{Reader, Scratch, Spool},
};
use crate::{
    error::{Error, Result},
    index::{
        BlockSections, BlockWriter, Chunker, FrontCodedWriter, MAX_NAMES, NameKind, Role, Sink, shared_prefix,
    },
    words::OBO,
};

/// The first byte of a name's key, which sorts it by role and then by kind.
#[inline(always)]
pub(super) fn tag(role: Role, kind: NameKind) -> u8 {
    role as u8 * 4 + kind as u8
}

/// The distinct names of one run.
pub(super) struct NameRun<'s> {
    /// Ascending: the bytes shared with the key before, the number of others, and those.
    keys: Spool<'s>,
    /// The local id of each key.
    ids: Spool<'s>,
    pub has_plain_names: bool,
    /// Whether a name may be the IRI of an OBO term.
    pub has_obo_iris: bool,
}

/// A key while it is sorted, seven bytes at a time, so that comparisons need not reach its text.
#[derive(Clone, Copy)]
struct Item {
    digits: u64,
    span: [u32; 2],
    id: u32,
}

impl<'s> NameRun<'s> {
    /// Sorts and stores the keys that lie in `keys` at the span of each local id.
    pub fn write(scratch: &'s Scratch, keys: &[u8], spans: Vec<[u32; 2]>) -> Result<Self> {
        let key = |item: &Item| &keys[item.span[0] as usize..item.span[1] as usize];
        let mut items: Vec<_> =
            spans.into_iter().zip(0..).map(|(span, id)| Item { digits: 0, span, id }).collect();
        let mut unsorted = vec![(0..items.len(), 0)];
        while let Some((range, depth)) = unsorted.pop() {
            let (mut start, group) = (range.start, &mut items[range]);
            group.iter_mut().for_each(|item| item.digits = digits(&key(item)[depth..]));
            group.sort_unstable_by_key(|item| item.digits);
            // Keys are distinct, so those that tie have all seven bytes.
            for tied in group.chunk_by(|a, b| a.digits == b.digits) {
                if tied.len() > 1 {
                    unsorted.push((start..start + tied.len(), depth + 7));
                }
                start += tied.len();
            }
        }
        Self::of_sorted(scratch, items.iter().map(|item| (key(item), item.id)))
    }

    /// Keys may repeat, and then their ids get one rank.
    fn of_sorted<'k>(scratch: &'s Scratch, keys: impl Iterator<Item = (&'k [u8], u32)>) -> Result<Self> {
        let (mut sorted, mut ids, mut previous) = (Spool::new(scratch), Spool::new(scratch), &[][..]);
        let (mut has_plain_names, mut has_obo_iris) = (false, false);
        for (key, id) in keys {
            let shared = shared_prefix(previous, key);
            sorted.push([shared as u32, (key.len() - shared) as u32])?;
            sorted.put(&key[shared..])?;
            ids.push(id)?;
            previous = key;
            if let [kind, text @ ..] = key {
                has_plain_names |= *kind == tag(Role::Node, NameKind::Plain);
                has_obo_iris |= text.strip_prefix(b"<").unwrap_or(text).starts_with(OBO.as_bytes());
            }
        }
        Ok(Self { keys: sorted.sealed()?, ids: ids.sealed()?, has_plain_names, has_obo_iris })
    }

    /// Visits the keys in order, each with its local id.
    pub fn for_each(&self, mut visit: impl FnMut(&[u8], u32) -> Result<()>) -> Result<()> {
        let (mut keys, mut key) = (self.keys.reader(), Vec::new());
        self.ids.reader().for_each(|id: u32| advance(&mut keys, &mut key).and_then(|_| visit(&key, id)))
    }

    /// Replaces the keys for which `other` gives another.
    pub fn rename(
        &mut self,
        scratch: &'s Scratch,
        other: &mut dyn FnMut(&[u8]) -> Option<Vec<u8>>,
    ) -> Result<()> {
        let (mut keys, mut has_changed) = (Vec::new(), false);
        self.for_each(|key, id| {
            keys.push((other(key).inspect(|_| has_changed = true).unwrap_or_else(|| key.to_vec()), id));
            Ok(())
        })?;
        if has_changed {
            keys.sort_unstable();
            *self = Self::of_sorted(scratch, keys.iter().map(|(key, id)| (&key[..], *id)))?;
        }
        Ok(())
    }
}

/// The first seven bytes, then how many of them there are.
#[inline(always)]
fn digits(rest: &[u8]) -> u64 {
    match rest.first_chunk() {
        Some(&eight) => u64::from_be_bytes(eight) & !255 | 7,
        None => rest
            .iter()
            .zip(0..)
            .fold(rest.len() as u64, |all, (&byte, at)| all | u64::from(byte) << (56 - 8 * at)),
    }
}

/// How the local ids of one run become ranks in the dictionaries.
pub(super) struct Translation<'s> {
    ids: Spool<'s>,
    ranks: Spool<'s>,
}

impl Translation<'_> {
    /// The rank of each local id.
    pub fn table(&self) -> Result<Vec<u32>> {
        let (mut table, mut ranks) = (vec![0; self.ids.len() as usize / 4], self.ranks.reader());
        self.ids.reader().for_each(|id: u32| {
            table[id as usize] = ranks.next()?.unwrap_or_default();
            Ok(())
        })?;
        Ok(table)
    }
}

pub(super) struct Merged<'s> {
    /// One for each run.
    pub translations: Vec<Translation<'s>>,
    /// By role, and then by kind.
    pub counts: [[u32; 4]; 3],
    /// The names of the nodes by kind, still to be compressed.
    pub nodes: [Chunker<Spool<'s>>; 4],
    pub inlines: InlineStage<'s>,
}

/// Counts a name, and returns its rank.
fn next_rank(counts: &mut [u32; 4], role: Role, kind: usize) -> Result<u32> {
    let rank: u32 = counts.iter().sum();
    if rank == MAX_NAMES {
        return Err(Error::Limit(format!(
            "an index holds at most {MAX_NAMES} {}s; split the input",
            role.noun()
        )));
    }
    counts[kind] += 1;
    Ok(rank)
}

/// Ranks all names, and writes those of the labels and the graphs.
pub(super) fn merge<'s>(
    runs: Vec<NameRun<'s>>,
    scratch: &'s Scratch,
    sections: &mut Sections<'s>,
) -> Result<Merged<'s>> {
    let spool = || Spool::new(scratch);
    let mut nodes = NameKind::ALL.map(|_| Chunker::new(spool()));
    let mut labels = FrontCodedWriter::new(BlockWriter::new(spool));
    let mut graphs = FrontCodedWriter::new(BlockWriter::new(spool));
    let mut counts = [[0; 4]; 3];
    let mut inlines = InlineStage::new(scratch);
    let translations = merge_runs(runs, scratch, |key| {
        let role = Role::ALL[usize::from(key[0] / 4)];
        let kind = usize::from(key[0] % 4);
        let rank = next_rank(&mut counts[role as usize], role, kind)?;
        match role {
            Role::Node => {
                nodes[kind].push(&key[1..])?;
                inlines.push(rank, NameKind::ALL[kind], &key[1..])?;
            }
            Role::Label => labels.push(&key[1..])?,
            Role::Graph => graphs.push(&key[1..])?,
        }
        Ok(rank)
    })?;
    sections.put_blocks(BlockSections::LABELS, labels.finish()?)?;
    sections.put_blocks(BlockSections::GRAPHS, graphs.finish()?)?;
    Ok(Merged { translations, counts, nodes, inlines })
}

/// Asks `rank_of` for the rank of each distinct key, in ascending order, and gives each run's translation.
pub(super) fn merge_runs<'s>(
    runs: Vec<NameRun<'s>>,
    scratch: &'s Scratch,
    mut rank_of: impl FnMut(&[u8]) -> Result<u32>,
) -> Result<Vec<Translation<'s>>> {
    scratch.require(2 * (runs.len() * scratch.block_bytes) as u64)?;
    let mut ranks: Vec<_> = runs.iter().map(|_| Spool::new(scratch)).collect();
    let mut readers: Vec<_> = runs.iter().map(|run| run.keys.reader()).collect();
    let mut heads = BinaryHeap::new();
    for (run, reader) in readers.iter_mut().enumerate() {
        let mut key = Vec::new();
        if advance(reader, &mut key)? {
            heads.push(Reverse((key, run)));
        }
    }
    let (mut previous, mut rank) = (Vec::new(), 0);
    while let Some(mut head) = heads.peek_mut() {
        let Reverse((key, run)) = &mut *head;
        if *key != previous {
            rank = rank_of(key)?;
            previous.clone_from(key);
        }
        ranks[*run].push(rank)?;
        if !advance(&mut readers[*run], key)? {
            PeekMut::pop(head);
        }
    }
    drop(readers);
    let translation =
        |(run, ranks): (NameRun<'s>, Spool<'s>)| Ok(Translation { ids: run.ids, ranks: ranks.sealed()? });
    runs.into_iter().zip(ranks).map(translation).collect()
}

/// Turns a key into the next of its run, if there is one.
#[inline]
fn advance(reader: &mut Reader<'_>, key: &mut Vec<u8>) -> Result<bool> {
    let Some([shared, rest]) = reader.next::<[u32; 2]>()? else { return Ok(false) };
    key.truncate(shared as usize);
    reader.copy(rest.into(), |bytes| key.put(bytes)).map(|()| true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_past_the_limit_is_refused() {
        let mut counts = [MAX_NAMES - 1, 0, 0, 0];
        assert_eq!(next_rank(&mut counts, Role::Node, 1).unwrap(), MAX_NAMES - 1);
        assert!(matches!(next_rank(&mut counts, Role::Node, 1), Err(Error::Limit(_))));
    }
}
