//! Building one label: a tree for the union and for each graph that has it and is not listed, and lists for the union.

use super::{
    distinct::Distinct,
    edges::Edges,
    forms::{Candidate, Layout, Prefixes, saving},
    quads::GraphSizes,
    spill::{Scratch, Sorter, Spool},
    workers::Workers,
};
use crate::{
    error::Result,
    index::{
        Entry, FEW_LABELS, LabelStats, ListWriter, MOST_LISTED_CELLS, Sink, StoredForm, block_number,
        write_lists,
    },
    matrix::k2::{PackedCell, TreeBuilder, height_for, pack, z_order},
};

/// Cells between checks of cancellation and memory.
const CHECK_EVERY: u64 = 1 << 14;

pub(super) struct Job<'a> {
    pub edges: &'a Edges<'a>,
    pub ids: &'a [u32],
    pub graphs: Option<&'a GraphSizes>,
    pub layout: Layout,
    pub scratch: &'a Scratch,
    pub workers: &'a Workers,
    pub room: u64,
}

/// The matrices of one label, with their places counted from the first. The last entry is the union's.
pub(super) struct Built<'s> {
    pub entries: Vec<Entry>,
    pub trees: Spool<'s>,
    pub lists: Spool<'s>,
    /// None if there are no lists.
    pub candidate: Option<Candidate>,
    /// Keys of a block of nodes, the label and those of the nodes that have it.
    pub node_labels: Spool<'s>,
}

/// What is learned of a matrix while its tree is built.
struct Survey<'s> {
    /// In z-order, if lists are wanted and there is room.
    cells: Option<Vec<PackedCell>>,
    saving: f64,
    chained: f64,
    node_labels: Spool<'s>,
}

impl<'a> Job<'a> {
    pub fn label(&'a self, label: u32) -> Result<Built<'a>> {
        let spool = || Spool::new(self.scratch);
        let mut built = Built {
            entries: Vec::new(),
            trees: spool(),
            lists: spool(),
            candidate: None,
            node_labels: spool(),
        };
        let Survey { cells, saving, chained, node_labels } = self.trees(label, &mut built)?;
        built.node_labels = node_labels;
        if self.wants_lists(label) {
            match cells {
                Some(cells) => write_lists(cells, &mut built.lists)?,
                None => self.sort_into_lists(label, &mut built.lists)?,
            }
            let tree_bytes = built.entries.last().map_or(0, |union| 8 * union.words());
            built.candidate =
                Some(Candidate { label, tree_bytes, list_bytes: built.lists.len(), saving, chained });
        }
        Ok(built)
    }

    fn wants_lists(&self, label: u32) -> bool {
        self.layout != Layout::Small && self.edges.count(label) <= MOST_LISTED_CELLS
    }

    fn sorter<T: bytemuck::Pod + Ord + Send>(&self, label: u32) -> Sorter<'a, T> {
        Sorter::new(self.scratch, self.workers, self.edges.count(label), self.room / 4)
    }

    /// Builds the label's trees, and gives the survey of the union's.
    fn trees(&'a self, label: u32, built: &mut Built<'a>) -> Result<Survey<'a>> {
        let labels = label..label + 1;
        let cell =
            |[subject, object]: [u32; 2]| z_order(self.ids[subject as usize], self.ids[object as usize]);
        if let Some(mut scopes) = self.edges.scopes(labels.clone()) {
            let mut sorter = self.sorter(label);
            let mut has_listed = false;
            self.edges.pairs(labels.clone()).for_each(|pair| {
                let scope: u32 = scopes.next()?.unwrap_or_default();
                if self.graphs.is_some_and(|graphs| graphs.is_listed(scope)) {
                    has_listed = true;
                    return Ok(());
                }
                sorter.push(u128::from(scope) << 64 | u128::from(cell(pair)))
            })?;
            let mut open: Option<Tree<'_>> = None;
            sorter.drain(|key: u128| {
                let scope = (key >> 64) as u32;
                if let Some(done) = open.take_if(|tree| tree.scope != scope) {
                    done.finish(built)?;
                }
                open.get_or_insert_with(|| Tree::new(self, label, scope)).push(key as u64)
            })?;
            let last = open.map(|tree| tree.finish(built)).transpose()?;
            if let (&[only], Some(survey), false) = (&built.entries[..], last, has_listed) {
                built.entries.push(Entry { scope: Entry::UNION, ..only });
                return Ok(survey);
            }
        }
        let mut sorter = self.sorter(label);
        self.edges.pairs(labels).for_each(|pair| sorter.push(cell(pair)))?;
        let mut union = Tree::new(self, label, Entry::UNION);
        sorter.drain(|z| union.push(z))?;
        union.finish(built)
    }

    /// Writes the lists of a label that does not fit in memory.
    fn sort_into_lists(&self, label: u32, out: &mut dyn Sink) -> Result<()> {
        for (row, column) in [(0, 1), (1, 0)] {
            let mut sorter = self.sorter(label);
            let cell = |pair: [u32; 2]| pack(self.ids[pair[row] as usize], self.ids[pair[column] as usize]);
            self.edges.pairs(label..label + 1).for_each(|pair| sorter.push(cell(pair)))?;
            let mut writer = ListWriter::new(out);
            sorter.drain(|cell| writer.push(cell))?;
            writer.finish()?;
        }
        Ok(())
    }
}

/// A tree being built, with its statistics.
struct Tree<'a> {
    job: &'a Job<'a>,
    label: u32,
    scope: u32,
    builder: TreeBuilder,
    count: u64,
    last: u64,
    /// About how many signatures the builder holds.
    signatures: u64,
    nodes: Prefixes,
    rows: Distinct,
    columns: Distinct,
    cells: Option<Vec<PackedCell>>,
}

impl<'a> Tree<'a> {
    fn new(job: &'a Job<'a>, label: u32, scope: u32) -> Self {
        let side = job.edges.nodes;
        // Sorting the cells by row takes them twice.
        let has_room = 2 * size_of::<PackedCell>() as u64 * job.edges.count(label) <= job.room / 4;
        Self {
            job,
            label,
            scope,
            builder: TreeBuilder::new(height_for(side)),
            count: 0,
            last: 0,
            signatures: 0,
            nodes: Prefixes::new(),
            rows: Distinct::new(side),
            columns: Distinct::new(side),
            cells: (job.wants_lists(label) && has_room).then(Vec::new),
        }
    }

    #[inline(always)]
    fn push(&mut self, z: u64) -> Result<()> {
        self.builder.push(z);
        let (row, column) = (even_bits(z >> 1), even_bits(z));
        self.rows.insert(row);
        self.columns.insert(column);
        if let Some(cells) = &mut self.cells {
            cells.push(pack(row, column));
        }
        let new_signatures = (self.last ^ z | 1).ilog2() / 2;
        self.signatures += u64::from(new_signatures);
        if self.count > 0 {
            self.nodes.split_at(new_signatures);
        }
        (self.count, self.last) = (self.count + 1, z);
        if self.count.is_multiple_of(CHECK_EVERY) {
            self.job.scratch.check()?;
            // The builder has each half-byte signature twice when it joins its levels.
            self.job.scratch.require(size_of_val(self.job.ids) as u64 + self.signatures)?;
        }
        Ok(())
    }

    fn finish(self, built: &mut Built<'a>) -> Result<Survey<'a>> {
        let Self { job, label, scope, .. } = self;
        let mut node_labels = Spool::new(job.scratch);
        let (mut saved, mut on_chains) = (0.0, 0);
        let mut survey = |nodes: &Distinct, others: &Distinct, incoming: bool| {
            let (mut bands, mut last) = (Prefixes::new(), None);
            let count = nodes.for_each_word(|first, members| {
                let mut rest = members;
                while rest != 0 {
                    let node = first + rest.trailing_zeros();
                    last.replace(node)
                        .into_iter()
                        .for_each(|last: u32| bands.split_at((last ^ node).ilog2()));
                    rest &= rest - 1;
                }
                on_chains += if incoming { (members & others.word_at(first)).count_ones() } else { 0 };
                let block = block_number(job.edges.nodes, first, incoming);
                let key = u128::from(block) << 96 | u128::from(label) << 64 | u128::from(members);
                if job.edges.labels().end > FEW_LABELS { node_labels.push(key) } else { Ok(()) }
            });
            saved += saving(&self.nodes, &bands, height_for(job.edges.nodes));
            count
        };
        let (rows, columns) = (self.rows.sorted(), self.columns.sorted());
        let stats = LabelStats {
            cells: self.count,
            rows: survey(&rows, &columns, false)?,
            columns: survey(&columns, &rows, true)?,
        };
        let (tree, first_word) = (self.builder.finish(), built.trees.len() / 8);
        built.entries.push(Entry {
            scope,
            label,
            form: StoredForm::Tree,
            first_word,
            length: tree.nodes(),
            stats,
        });
        built.trees.put(bytemuck::cast_slice(tree.words()))?;
        let chained = f64::from(on_chains) / f64::from(stats.rows.min(stats.columns));
        Ok(Survey { cells: self.cells, saving: saved, chained, node_labels })
    }
}

#[inline(always)]
fn even_bits(z: u64) -> u32 {
    let steps = [
        (1, 0x3333_3333_3333_3333),
        (2, 0x0f0f_0f0f_0f0f_0f0f),
        (4, 0x00ff_00ff_00ff_00ff),
        (8, 0xffff_0000_ffff),
    ];
    let bits = steps
        .into_iter()
        .fold(z & 0x5555_5555_5555_5555, |bits, (shift, mask)| (bits | bits >> shift) & mask);
    (bits | bits >> 16) as u32
}
