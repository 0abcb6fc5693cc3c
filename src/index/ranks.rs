//! Nodes in the order of their names: by kind, and then bytewise by stored text.
//!
//! Ranks compare and group names with no text at all, and a walk over ascending ranks decodes each
//! bucket once. So work on many names starts by turning ids into ranks.

use std::ops::Range;

use super::{
    bits::ones,
    dictionary::NameCursor,
    graph::Graph,
    int_set::{IntSet, Part},
    layout::Role,
    name::NameKind,
    permutation::RankReader,
};
use crate::{control::Control, error::Result, matrix::simd::accelerated, sched::Crew};

/// The ids that one task turns into ranks: about a hundred microseconds.
const IDS_PER_TASK: usize = 1 << 15;

/// Each thread that marks ranks has a bitmap of its own, and these are joined on one thread.
const MOST_BITMAPS: usize = 8;

/// Finding the id of a rank costs about as much as reading this many ranks in order.
const RANKS_PER_LOOKUP: usize = 400;

/// With fewer wanted ids in a block, they are read one by one.
const WORTH_A_BLOCK: u32 = 4;

impl Graph {
    pub(crate) fn rank_reader(&self) -> RankReader<'_> {
        self.store.permutation.ranks.reader(&self.store.file)
    }

    /// Reads names by rank. The id of a label or a named graph is its rank.
    pub(crate) fn name_cursor(&self, role: Role) -> NameCursor<'_> {
        NameCursor::new(self.store.dictionary(role), &self.store.file)
    }

    pub(crate) fn ranks_of_kind(&self, role: Role, kind: NameKind) -> Range<u32> {
        self.store.dictionary(role).ranks_of(kind)
    }

    /// The first rank of a kind whose text is not before `text`, or the end of that kind's ranks.
    pub(crate) fn rank_from(&self, role: Role, kind: NameKind, text: &[u8]) -> Result<u32> {
        let dictionary = self.store.dictionary(role);
        Ok(dictionary.seek(&self.store.file, dictionary.ranks_of(kind), text)?.rank)
    }

    pub(crate) fn ranks_with_prefix(&self, role: Role, kind: NameKind, prefix: &[u8]) -> Result<Range<u32>> {
        // No text has the byte 255, so this sorts after all with the prefix.
        let after = [prefix, &[255]].concat();
        Ok(self.rank_from(role, kind, prefix)?..self.rank_from(role, kind, &after)?)
    }

    /// Takes up to a microsecond; [`ids_of_ranks`](Self::ids_of_ranks) is for many.
    pub(crate) fn id_of_rank(&self, rank: u32) -> Result<u32> {
        if rank >= self.node_count() {
            return Err(Role::Node.no_such(rank, self.node_count()));
        }
        self.store.permutation.id_of(&self.store.file, rank)
    }

    /// The ids, ascending, of the nodes that have some ranks.
    #[cfg_attr(not(feature = "sparql"), allow(dead_code))]
    pub(crate) fn ids_of_ranks(&self, ranks: &IntSet, crew: &Crew, control: &Control) -> Result<Vec<u32>> {
        let nodes = self.node_count() as usize;
        let _scratch = control.charge(8 * ranks.len())?;
        if ranks.len().saturating_mul(RANKS_PER_LOOKUP) < nodes {
            let parts = ranks.parts(IDS_PER_TASK / RANKS_PER_LOOKUP);
            let look_up = |part: usize| {
                let mut ids = Vec::new();
                parts[part].try_for_each(|rank| self.id_of_rank(rank).map(|id| ids.push(id))).map(|()| ids)
            };
            let mut ids = crew.map(control, "ids", parts.len(), look_up)?.concat();
            ids.sort_unstable();
            return Ok(ids);
        }
        let scan = |part: usize| {
            let mut reader = self.rank_reader();
            let mut ids = Vec::new();
            for id in part * IDS_PER_TASK..nodes.min((part + 1) * IDS_PER_TASK) {
                ids.extend(ranks.place(reader.rank(id as u32)?).map(|_| id as u32));
            }
            Ok(ids)
        };
        Ok(crew.map(control, "ids", nodes.div_ceil(IDS_PER_TASK), scan)?.concat())
    }

    /// The rank of each of some nodes, in the order of their ids.
    pub(crate) fn ranks_by_id(&self, ids: &IntSet, crew: &Crew, control: &Control) -> Result<Vec<u32>> {
        let _scratch = control.charge(8 * ids.len())?;
        let parts = ids.parts(IDS_PER_TASK);
        let list = |part: usize| {
            let mut ranks = Vec::with_capacity(parts[part].len());
            self.for_each_rank(&parts[part], |rank| ranks.push(rank)).map(|()| ranks)
        };
        Ok(crew.map(control, "ranks", parts.len(), list)?.concat())
    }

    /// The set of the ranks of some nodes.
    pub(crate) fn rank_set(&self, ids: &IntSet, crew: &Crew, control: &Control) -> Result<IntSet> {
        let nodes = self.node_count();
        if !IntSet::is_dense(ids.len(), nodes) {
            return Ok(IntSet::new(&self.ranks_by_id(ids, crew, control)?, nodes, control)?);
        }
        let words = nodes.div_ceil(64) as usize;
        let parts = ids.parts(IDS_PER_TASK);
        let wanted = crew.threads().min(MOST_BITMAPS).min(parts.len()).max(1);
        let bitmaps = if control.has_ample_room((8 * words * wanted) as u64) { wanted } else { 1 };
        let _scratch = control.charge(8 * words * bitmaps)?;
        let mark = |first: usize| {
            let mut bitmap = vec![0u64; words];
            for part in parts.iter().skip(first).step_by(bitmaps) {
                control.check()?;
                self.for_each_rank(part, |rank| bitmap[rank as usize / 64] |= 1 << (rank % 64))?;
            }
            Ok(bitmap)
        };
        let joined = crew.map(control, "ranks", bitmaps, mark)?.into_iter().reduce(|mut all, more| {
            all.iter_mut().zip(more).for_each(|(all, more)| *all |= more);
            all
        });
        Ok(IntSet::from_bitmap(joined.unwrap_or_default(), control)?)
    }

    #[inline(always)]
    fn for_each_rank(&self, ids: &Part<'_>, mut visit: impl FnMut(u32)) -> Result<()> {
        let stored = self.store.permutation.ranks.of(&self.store.file);
        let mut reader = self.rank_reader();
        accelerated(
            #[inline(always)]
            || {
                for (block, wanted) in ids.words() {
                    if wanted.count_ones() < WORTH_A_BLOCK {
                        for place in ones(wanted) {
                            visit(stored.get(64 * block + place)?);
                        }
                        continue;
                    }
                    let ranks = reader.block(block)?;
                    for place in ones(wanted) {
                        visit(ranks[place as usize % 64]);
                    }
                }
                Ok(())
            },
        )
    }

    /// How many names make a task that decodes them: about 64 KiB of text.
    pub(crate) fn names_per_task(&self) -> usize {
        ((64 << 10) / self.mean_name_bytes()).max(64)
    }

    /// The bytes to reserve for so many node names. The mean is the file's own word, so this is capped.
    pub(crate) fn room_for_names(&self, names: usize) -> usize {
        names.saturating_mul(self.mean_name_bytes()).min(4 << 20)
    }

    /// About how long a node's printed name is, with a separator.
    pub(crate) fn mean_name_bytes(&self) -> usize {
        let dictionary = self.store.dictionary(Role::Node);
        let stored =
            NameKind::ALL.into_iter().map(|kind| Some(dictionary.text_summary(kind)?.total_bytes as f64));
        // Front coding about halves a dictionary.
        let total =
            stored.sum::<Option<f64>>().unwrap_or_else(|| 2.0 * self.store.file.len(dictionary.text) as f64);
        ((total / f64::from(dictionary.len().max(1))) as usize).min(1 << 28) + 3
    }

    /// Tells whether the file shows that every byte of every node name of a kind passes a test.
    #[cfg_attr(not(feature = "sparql"), allow(dead_code))]
    pub(crate) fn all_name_bytes(&self, kind: NameKind, test: impl Fn(u8) -> bool) -> bool {
        let dictionary = self.store.dictionary(Role::Node);
        dictionary.ranks_of(kind).is_empty()
            || dictionary.text_summary(kind).is_some_and(|names| names.bytes.iter().all(test))
    }

    /// False if the file shows that no literal has a datatype.
    #[cfg_attr(not(feature = "sparql"), allow(dead_code))]
    pub(crate) fn may_have_typed_literals(&self) -> bool {
        let dictionary = self.store.dictionary(Role::Node);
        !dictionary.ranks_of(NameKind::Literal).is_empty()
            && dictionary
                .text_summary(NameKind::Literal)
                .is_none_or(|literals| literals.last_bytes.contains(b'>'))
    }
}
