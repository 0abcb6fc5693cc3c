//! Reading the inline values of nodes.

use super::{
    column::{BLOCK_ROWS, Cursor},
    inline::{Inline, MOST_LANGUAGES},
};
use crate::{
    error::Result,
    index::{
        blocks::Blocks,
        graph::Graph,
        layout::{BlockSections, Role, Section},
        name::NameKind,
        permutation::RankReader,
    },
};

/// The nodes that are read together.
const AT_ONCE: usize = 64;

/// Gives the inline value of any node, and is fastest when ids that are close come together.
pub(crate) struct InlineReader<'a> {
    graph: &'a Graph,
    /// The tags and the codes; none if the index has no such columns.
    columns: Option<[Cursor<'a>; 2]>,
    ranks: RankReader<'a>,
}

impl Graph {
    /// In an index of an earlier format, every literal is opaque. It fails if the index is damaged.
    pub(crate) fn inline_reader(&self) -> Result<InlineReader<'_>> {
        let file = &self.store.file;
        let mut columns = None;
        if file.len(Section::Inlines) > 0 {
            let count = self.node_count().div_ceil(BLOCK_ROWS as u32);
            let blocks = Blocks::open(file, BlockSections::INLINES, 2 * u64::from(count))?.of(file);
            columns = Some([Cursor::new(blocks, 0..count), Cursor::new(blocks, count..2 * count)]);
        }
        Ok(InlineReader { graph: self, columns, ranks: self.rank_reader() })
    }

    /// Tells whether no node is a blank node or a literal.
    pub(crate) fn has_only_iris(&self) -> bool {
        self.ranks_of_kind(Role::Node, NameKind::Blank).start == self.node_count()
    }

    /// Checks that each node has the inline value that its name gives.
    pub(in crate::index) fn verify_inlines(&self) -> Result<()> {
        let file = &self.store.file;
        let mut reader = self.inline_reader()?;
        if reader.columns.is_none() {
            return Ok(());
        }
        let languages = match file.len(Section::Languages) {
            0 => &[],
            len => file.section(Section::Languages).read(0, len)?,
        };
        let languages = languages.split(|&byte| byte == b'\n').take(MOST_LANGUAGES);
        let numbers: std::collections::HashMap<&[u8], u16> = languages.zip(1..).collect();
        let mut names = self.name_cursor(Role::Node);
        for id in 0..self.node_count() {
            let rank = reader.ranks.rank(id)?;
            let kind = names.kind(rank);
            let text = if kind == NameKind::Literal { names.str(rank)? } else { "" };
            let expected = Inline::of_name(kind, text, |language| numbers.get(language.as_bytes()).copied());
            if reader.get(id)? != expected {
                return Err(file.malformed(Section::Inlines));
            }
        }
        Ok(())
    }
}

impl InlineReader<'_> {
    /// The inline value of a node. It fails if the index is damaged.
    pub fn get(&mut self, id: u32) -> Result<Inline> {
        let mut value = Inline::Iri;
        self.for_each(&[id], |found| value = found).map(|()| value)
    }

    /// Visits the inline values of some nodes, in the order given. It fails if the index is damaged.
    #[inline(always)]
    pub fn for_each(&mut self, ids: &[u32], mut visit: impl FnMut(Inline)) -> Result<()> {
        let Some([tags, codes]) = &mut self.columns else {
            return ids.iter().try_for_each(|&id| self.by_rank(id).map(&mut visit));
        };
        // The tag of an IRI is negative here.
        let mut found = [[0; 2]; AT_ONCE];
        let in_one_block = |a: &u32, b: &u32| a / BLOCK_ROWS as u32 == b / BLOCK_ROWS as u32;
        for ids in ids.chunk_by(in_one_block).flat_map(|ids| ids.chunks(AT_ONCE)) {
            let found = &mut found[..ids.len()];
            found.fill([-1, 0]);
            tags.for_each_single(ids, |at, tag| found[at][0] = tag)?;
            codes.for_each_single(ids, |at, code| found[at][1] = code)?;
            for &mut [tag, code] in found {
                match if tag < 0 { Some(Inline::Iri) } else { Inline::decode(tag, code) } {
                    Some(value) => visit(value),
                    None => return Err(self.graph.store.file.malformed(Section::Inlines)),
                }
            }
        }
        Ok(())
    }

    fn by_rank(&mut self, id: u32) -> Result<Inline> {
        if self.graph.has_only_iris() {
            return Ok(Inline::Iri);
        }
        Ok(match self.graph.store.dictionary(Role::Node).kind_of(self.ranks.rank(id)?) {
            NameKind::Plain | NameKind::Iri => Inline::Iri,
            NameKind::Blank => Inline::Blank,
            NameKind::Literal => Inline::Opaque,
        })
    }
}
