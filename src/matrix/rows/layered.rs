//! Condensing a formula that has no closure, a layer at a time, so that many tasks can share in it.
//!
//! In such a formula a layer is followed only by later ones. Once those have a vertex for each of their rows, the rows of
//! the layer do not depend on each other. A *stage* finds their vertices in bands of stripes, side by side, and then merges
//! the vertices that several bands have made. The last stage does the same for the rows of the result.

use std::{ops::Range, sync::Arc};

use super::{
    Condensed, Formula, Rows, condense::RowVertex, formula::Layers, node_map::NodeMap, ones::ones,
    unions::Unions,
};
use crate::control::{Charge, Control, Stoppable};

/// What the tasks of a stage read.
#[derive(Clone)]
pub(crate) struct LayerStage {
    formula: Formula,
    /// The layers that need a stage of their own and have not had it. This stage is that of the last of them, or with none
    /// that of the result.
    waiting: Layers,
    /// For each layer that has had its stage, one more than the vertex of each row; 0 if no walk from there ends.
    vertices: Vec<Option<Arc<NodeMap>>>,
    /// The vertices of earlier stages are below this.
    first_vertex: u32,
}

/// The rows of some stripes, and the vertices that they need and no earlier stage made.
pub(crate) struct CondensedBand {
    rows: Vec<RowVertex>,
    unions: Unions,
    charge: Charge,
}

/// A formula that is being condensed.
pub(crate) struct Layered {
    stage: LayerStage,
    unions: Unions,
}

/// What a stage leads to.
pub(crate) enum AfterStage {
    Next(Layered),
    Done(Condensed),
}

impl LayerStage {
    /// The layer whose rows this stage is for, unless it is for the result's.
    fn layer(&self) -> Option<usize> {
        self.waiting.checked_ilog2().map(|layer| layer as usize)
    }

    /// The layers in which the walks from its rows start.
    fn first(&self) -> Layers {
        self.layer().map_or(self.formula.first, |layer| 1 << layer)
    }

    /// The matrices whose stripes are to be cut into bands.
    pub fn matrices(&self) -> impl Iterator<Item = &Arc<Rows>> {
        self.formula.matrices(self.first())
    }

    pub fn band(&self, stripes: Range<usize>, control: &Control) -> Stoppable<CondensedBand> {
        let unions = Unions::new(self.first_vertex, control)?;
        let mut band = CondensedBand { rows: Vec::new(), unions, charge: control.empty_charge() };
        let (mut successors, mut columns, mut scratch) = (Vec::new(), Vec::new(), control.empty_charge());
        let (mut meter, first) = (control.meter(), [self.first()]);
        self.formula.for_each_row(first[0], stripes, &mut |row| {
            for number in ones(&first) {
                let layer = &self.formula.layers[number as usize];
                for nodes in layer.rows.row(row).parts() {
                    if self.formula.last >> number & 1 == 1 {
                        scratch.reserve(&mut columns, nodes.len())?;
                        columns.extend_from_slice(nodes);
                    }
                    for vertices in ones(&[layer.follow]).flat_map(|next| &self.vertices[next as usize]) {
                        scratch.reserve(&mut successors, nodes.len())?;
                        successors.extend(nodes.iter().filter_map(|&node| vertices.get(node).checked_sub(1)));
                    }
                    meter.tick(4 * nodes.len() + 4)?;
                }
            }
            let vertex = band.unions.take_vertex((&mut successors, 0), (&mut columns, 0))?;
            band.charge.reserve(&mut band.rows, 1)?;
            band.rows.extend(vertex.map(|vertex| RowVertex { row, vertex }));
            Ok(())
        })?;
        Ok(band)
    }
}

impl Layered {
    /// Whether a formula can be condensed in this way, and so many threads would gain by it.
    ///
    /// A band reads a shared row again for each row that has it, so a layer's cells must not be more than it weighs. And a
    /// stage takes all rows of its layer, where a depth-first search takes only those that it reaches, which may be few if
    /// the first layers are light.
    pub fn suits(formula: &Formula, threads: usize) -> bool {
        let first_weight: u64 = formula.matrices(formula.first).map(|rows| rows.weight).sum();
        threads > 1
            && formula.layers.iter().enumerate().all(|(number, layer)| {
                layer.follow.trailing_zeros() as usize > number
                    && layer.rows.cells <= layer.rows.weight
                    && layer.rows.weight / threads as u64 <= first_weight
            })
    }

    /// The formula must be one that it [suits](Self::suits).
    pub fn new(formula: Formula, control: &Control) -> Stoppable<Self> {
        let (waiting, vertices) = (formula.followers(), vec![None; formula.layers.len()]);
        let stage = LayerStage { formula, waiting, vertices, first_vertex: 0 };
        Ok(Self { stage, unions: Unions::new(0, control)? })
    }

    pub fn stage(&self) -> LayerStage {
        self.stage.clone()
    }

    /// Ends a stage, given all of its bands in order.
    pub fn merge(mut self, bands: Vec<Arc<CondensedBand>>, control: &Control) -> Stoppable<AfterStage> {
        let Some(layer) = self.stage.layer() else {
            let (mut rows, mut charge) = (Vec::new(), control.empty_charge());
            charge.reserve(&mut rows, bands.iter().map(|band| band.rows.len()).sum())?;
            for band in bands {
                rows.extend(self.adopt(&band, control)?);
            }
            let condensed = Condensed::of_unions(&self.stage.formula, self.unions, rows, charge, control)?;
            return Ok(AfterStage::Done(condensed));
        };
        let mut vertices = NodeMap::for_rows(&self.stage.formula.layers[layer].rows, control);
        for band in bands {
            self.adopt(&band, control)?
                .try_for_each(|RowVertex { row, vertex }| vertices.set(row, vertex + 1))?;
        }
        self.stage.vertices[layer] = Some(Arc::new(vertices));
        self.stage.waiting ^= 1 << layer;
        self.stage.first_vertex = self.unions.end();
        Ok(AfterStage::Next(self))
    }

    /// Adds the vertices of a band that are new, and gives its rows with the numbers that their vertices have here.
    fn adopt<'a>(
        &mut self,
        CondensedBand { rows, unions, .. }: &'a CondensedBand,
        control: &Control,
    ) -> Stoppable<impl Iterator<Item = RowVertex> + use<'a>> {
        let (mut adopted, mut meter) = (Vec::with_capacity(unions.successors.len()), control.meter());
        for index in 0..unions.successors.len() as u32 {
            let (successors, columns) = (unions.successors.get(index), unions.columns.get(index));
            debug_assert!(successors.iter().all(|&successor| successor < unions.first));
            adopted.extend(self.unions.vertex(successors, columns)?);
            meter.tick(successors.len() + columns.len() + 8)?;
        }
        Ok(rows.iter().map(move |&RowVertex { row, vertex }| RowVertex {
            row,
            vertex: vertex.checked_sub(unions.first).map_or(vertex, |index| adopted[index as usize]),
        }))
    }
}
