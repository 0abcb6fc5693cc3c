//! A formula as an acyclic graph of [unions](super::unions), by one depth-first search.
//!
//! A *site* is a node in a layer, and stands for the columns that walks from there end in. The sites
//! of a strongly connected component have the same columns, so each component is one vertex. A shared
//! row is a site of its own, a *junction*, so the graph is no larger than the matrices are in memory.

use hashbrown::HashMap;

use super::{
    Formula, Row,
    components::{DONE, fits},
    formula::{FormulaPair, Layers},
    node_map::NodeMap,
    ones::ones,
    unions::{Lists, Unions},
};
use crate::control::{Charge, Control, Meter, Stoppable};

/// The state of a site from which no walk ends.
const DEAD_END: u32 = u32::MAX;

/// A row of the result, and the vertex that has its columns.
#[derive(Clone, Copy)]
pub(super) struct RowVertex {
    pub row: u32,
    pub vertex: u32,
}

/// Each vertex comes after its successors, and has at least one column, of its own or by them. Some may be of no use to
/// any row.
pub(crate) struct Condensed {
    pub(super) successors: Lists,
    pub(super) columns: Lists,
    /// The rows that have cells, ascending; in a condensed pair, each twice.
    pub(super) rows: Vec<RowVertex>,
    /// No column is this large.
    pub(super) column_end: u32,
    pub(super) charge: Charge,
}

#[derive(Clone, Copy)]
struct Site {
    /// For a junction, the number of layers, and then `node` is the junction's number.
    layer: u32,
    node: u32,
}

/// A site whose successors are being searched, with the lengths of the stacks when it was opened.
struct Frame {
    place: u32,
    /// The lowest place on the stack that it is known to reach.
    low: u32,
    pending: u32,
    successors: u32,
    columns: u32,
}

/// Tarjan's algorithm over sites, without recursion.
struct Condenser<'a> {
    formula: &'a Formula,
    /// The layers that follow any.
    followers: Layers,
    /// For each layer and for the junctions. A site has 0 before its visit, then its place on the
    /// stack counted from 1, then [`DONE`] with its vertex, or [`DEAD_END`].
    states: Vec<NodeMap>,
    /// The layer and the columns of each junction, and its number by that layer and its address.
    junctions: Vec<(usize, &'a [u32])>,
    junction_numbers: HashMap<(usize, usize), u32>,
    stack: Vec<Site>,
    frames: Vec<Frame>,
    /// The successors that the open sites have yet to try.
    pending: Vec<Site>,
    /// What the components on the stack unite so far.
    successors: Vec<u32>,
    columns: Vec<u32>,
    unions: Unions,
    rows: Vec<RowVertex>,
    rows_charge: Charge,
    meter: Meter<'a>,
    charge: Charge,
}

impl<'a> Condenser<'a> {
    /// Notes where the cells of a row in a layer lead.
    fn follow_row(&mut self, layer: usize, row: Row<'a>) -> Stoppable {
        if let Some(shared) = row.shared {
            let number = fits(self.junctions.len())?;
            let node = *self.junction_numbers.entry((layer, shared.address())).or_insert(number);
            if node == number {
                self.charge.add(64)?;
                self.junctions.push((layer, shared.columns()));
            }
            self.charge.reserve(&mut self.pending, 1)?;
            self.pending.push(Site { layer: self.formula.layers.len() as u32, node });
        }
        self.follow(layer, row.own)
    }

    /// Notes what comes after a step in a layer to each of some nodes.
    fn follow(&mut self, layer: usize, nodes: &[u32]) -> Stoppable {
        if self.formula.last >> layer & 1 == 1 {
            self.charge.reserve(&mut self.columns, nodes.len())?;
            self.columns.extend_from_slice(nodes);
        }
        for next in ones(&[self.formula.layers[layer].follow]) {
            let (rows, states) = (&self.formula.layers[next as usize].rows, &self.states[next as usize]);
            self.charge.reserve(&mut self.pending, nodes.len())?;
            self.charge.reserve(&mut self.successors, nodes.len())?;
            for &node in nodes {
                match states.get(node) {
                    DEAD_END => {}
                    state @ DONE.. => self.successors.push(state & !DONE),
                    0 if rows.row(node).is_empty() => {}
                    _ => self.pending.push(Site { layer: next, node }),
                }
            }
            self.meter.tick(4 * nodes.len())?;
        }
        self.meter.tick(nodes.len() + 8)
    }

    /// Completes the pending sites and all that they reach, and leaves their vertices in `successors`.
    fn search(&mut self) -> Stoppable {
        loop {
            let floor = self.frames.last().map_or(0, |frame| frame.pending as usize);
            if self.pending.len() > floor
                && let Some(site) = self.pending.pop()
            {
                match (self.states[site.layer as usize].get(site.node), self.frames.last_mut()) {
                    (0, _) => self.open(site)?,
                    (state @ DONE.., _) => self.add_successor(state)?,
                    (place, frame) => frame.into_iter().for_each(|frame| frame.low = frame.low.min(place)),
                }
            } else if let Some(frame) = self.frames.pop() {
                self.close(&frame)?;
            } else {
                return Ok(());
            }
        }
    }

    fn add_successor(&mut self, state: u32) -> Stoppable {
        self.charge.reserve(&mut self.successors, 1)?;
        self.successors.extend((state != DEAD_END).then_some(state & !DONE));
        Ok(())
    }

    fn open(&mut self, site: Site) -> Stoppable {
        self.charge.reserve(&mut self.frames, 1)?;
        self.charge.reserve(&mut self.stack, 1)?;
        self.stack.push(site);
        let place = fits(self.stack.len())?;
        self.frames.push(Frame {
            place,
            low: place,
            pending: fits(self.pending.len())?,
            successors: fits(self.successors.len())?,
            columns: fits(self.columns.len())?,
        });
        self.states[site.layer as usize].set(site.node, place)?;
        match self.formula.layers.get(site.layer as usize) {
            Some(layer) => self.follow_row(site.layer as usize, layer.rows.row(site.node)),
            None => {
                let (layer, nodes) = self.junctions[site.node as usize];
                self.follow(layer, nodes)
            }
        }
    }

    fn close(&mut self, frame: &Frame) -> Stoppable {
        if let Some(parent) = self.frames.last_mut().filter(|_| frame.low < frame.place) {
            parent.low = parent.low.min(frame.low);
            return Ok(());
        }
        let vertex = self.take_vertex(frame.successors as usize, frame.columns as usize)?;
        let state = vertex.map_or(DEAD_END, |vertex| DONE | vertex);
        for member in self.stack.drain(frame.place as usize - 1..) {
            self.states[member.layer as usize].set(member.node, state)?;
        }
        self.add_successor(state)
    }

    /// Takes the successors and the columns from some places on. Gives their union, unless there are none.
    fn take_vertex(&mut self, first_successor: usize, first_column: usize) -> Stoppable<Option<u32>> {
        self.unions.take_vertex((&mut self.successors, first_successor), (&mut self.columns, first_column))
    }

    /// The vertex of the walks from a node that start in some layers, unless there are none.
    fn vertex_of(&mut self, row: u32, first: Layers) -> Stoppable<Option<u32>> {
        for layer in ones(&[first]) {
            match self.formula.layers[layer as usize].rows.row(row) {
                cells if cells.is_empty() => {}
                // No walk comes to this site, so it needs no state and no vertex of its own.
                cells if self.followers >> layer & 1 == 0 => self.follow_row(layer as usize, cells)?,
                _ => {
                    self.charge.reserve(&mut self.pending, 1)?;
                    self.pending.push(Site { layer, node: row });
                }
            }
        }
        self.search()?;
        self.take_vertex(0, 0)
    }

    fn add_rows<const N: usize>(&mut self, row: u32, vertices: [u32; N]) -> Stoppable {
        self.rows_charge.reserve(&mut self.rows, N)?;
        self.rows.extend(vertices.map(|vertex| RowVertex { row, vertex }));
        Ok(())
    }
}

impl Condensed {
    /// Condenses what the rows of a formula reach.
    pub fn new(formula: &Formula, control: &Control) -> Stoppable<Self> {
        Self::with_rows(formula, formula.first, control, |condenser, row| {
            condenser
                .vertex_of(row, formula.first)?
                .map_or(Ok(()), |vertex| condenser.add_rows(row, [vertex]))
        })
    }

    /// Condenses the rows that both of a pair have, so that they can be compared.
    pub fn of_pair(pair: &FormulaPair, control: &Control) -> Stoppable<Self> {
        let FormulaPair { both, left_first } = pair;
        let right_first = both.first & !left_first;
        let mut condensed = Self::with_rows(both, *left_first, control, |condenser, row| {
            let Some(left) = condenser.vertex_of(row, *left_first)? else { return Ok(()) };
            if right_first == 0 {
                condenser.columns.push(row);
            }
            condenser
                .vertex_of(row, right_first)?
                .map_or(Ok(()), |right| condenser.add_rows(row, [left, right]))
        })?;
        // In the identity, each row is a column too.
        condensed.column_end = condensed.column_end.max(condensed.rows.last().map_or(0, |last| last.row + 1));
        Ok(condensed)
    }

    /// Calls `add_row` with each row that some layers have.
    fn with_rows(
        formula: &Formula,
        first: Layers,
        control: &Control,
        add_row: impl Fn(&mut Condenser<'_>, u32) -> Stoppable,
    ) -> Stoppable<Self> {
        let layers = &formula.layers;
        let mut states: Vec<_> = layers.iter().map(|layer| NodeMap::for_rows(&layer.rows, control)).collect();
        states.push(NodeMap::new(0, control));
        let mut condenser = Condenser {
            formula,
            followers: formula.followers(),
            states,
            junctions: Vec::new(),
            junction_numbers: HashMap::new(),
            stack: Vec::new(),
            frames: Vec::new(),
            pending: Vec::new(),
            successors: Vec::new(),
            columns: Vec::new(),
            unions: Unions::new(0, control)?,
            rows: Vec::new(),
            rows_charge: control.empty_charge(),
            meter: control.meter(),
            charge: control.empty_charge(),
        };
        let least_rows = formula.matrices(first).map(|rows| rows.occupied as usize).max().unwrap_or(0);
        condenser.rows_charge.reserve(&mut condenser.rows, least_rows)?;
        let stripes = 0..formula.matrices(first).map(|rows| rows.extent().end).max().unwrap_or(0);
        formula.for_each_row(first, stripes, &mut |row| add_row(&mut condenser, row))?;
        Self::of_unions(formula, condenser.unions, condenser.rows, condenser.rows_charge, control)
    }

    /// `charge` is that of the rows.
    pub(super) fn of_unions(
        formula: &Formula,
        Unions { mut successors, mut columns, .. }: Unions,
        rows: Vec<RowVertex>,
        charge: Charge,
        control: &Control,
    ) -> Stoppable<Self> {
        successors.shrink(control)?;
        columns.shrink(control)?;
        let column_end = formula.layers.iter().map(|layer| layer.rows.columns.end).max().unwrap_or(0);
        Ok(Self { successors, columns, rows, column_end, charge })
    }
}
