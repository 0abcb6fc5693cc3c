//! Sizes and costs, from the cells and the occupied rows and columns of each label.
//!
//! Work is in rough nanoseconds on one thread. Only its comparisons matter.

use super::term::{Identities, Operand, Term};
use crate::matrix::rows::STRIPE_ROWS;

/// The work to decode one cell of a tree whose cells lie close together.
const DECODE_PER_CELL: f64 = 6.0;

/// An operator whose rows fill fewer stripes than this cannot be spread over threads.
const FEW_STRIPES: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    pub cells: f64,
    pub rows: f64,
    pub columns: f64,
    /// `ln(columns / rows)`. In a hierarchy, it is above 0 if the edges lead towards the leaves.
    pub widening: f64,
    /// The work of this operator, without that of its inputs.
    pub work: f64,
}

impl Estimate {
    fn new(cells: f64, rows: f64, columns: f64, work: f64) -> Self {
        let (rows, columns) = (rows.clamp(1.0, u32::MAX.into()), columns.clamp(1.0, u32::MAX.into()));
        let cells = cells.clamp(1.0, rows * columns);
        let serial = if rows < FEW_STRIPES * STRIPE_ROWS as f64 { 1.5 } else { 1.0 };
        Self {
            cells,
            rows: rows.min(cells),
            columns: columns.min(cells),
            widening: (columns / rows).ln(),
            work: work * serial,
        }
    }

    pub fn operand(operand: &Operand, transposed: bool) -> Self {
        let size = operand.edges.size().transposed_if(transposed);
        Self::new(
            size.stats.cells as f64,
            size.stats.rows.into(),
            size.stats.columns.into(),
            size.decoding_cost() as f64,
        )
    }

    /// The rows of an operand that `left` needs, read by a descent instead of decoding them all.
    pub fn rows_for(self, left: Self) -> Self {
        let rows = left.columns.min(self.rows);
        let cells = rows * self.fan_out();
        let scatter = self.work / (DECODE_PER_CELL * self.cells);
        Self {
            work: 3.0 * left.cells + scatter * (100.0 * left.columns + 25.0 * cells),
            ..Self::new(cells, rows, self.columns, 0.0)
        }
    }

    pub fn diagonal(nodes: usize) -> Self {
        let nodes = nodes as f64;
        Self::new(nodes, nodes, nodes, 4.0 * nodes)
    }

    pub fn search(sources: usize, cells: f64) -> Self {
        Self { work: 2000.0 * sources as f64 + 20.0 * cells, ..Self::new(cells, sources as f64, cells, 0.0) }
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let [cells, rows, columns, widening] = terms.into_iter().fold([0.0; 4], |sums, term| {
            let terms = [term.cells, term.rows, term.columns, term.cells * term.widening];
            std::array::from_fn(|index| sums[index] + terms[index])
        });
        Self {
            widening: widening / cells.max(1.0),
            ..Self::new(cells, rows, columns, 2.0 * cells + 8.0 * rows)
        }
    }

    /// The nodes on a diagonal, found by one pass over `self`.
    pub fn loops(self) -> Self {
        Self { work: 20.0 * self.cells, ..Self::diagonal(self.rows as usize / 2) }
    }

    fn fan_out(&self) -> f64 {
        self.cells / self.rows
    }

    /// Estimates `self × right`. It assumes containment: of the left's occupied columns and the right's occupied rows,
    /// the smaller set lies within the larger. `identity` tells which factors have the identity added.
    pub fn product(self, right: Self, identity: Identities) -> Self {
        let middle = self.columns.max(right.rows);
        let steps = self.cells * right.cells / middle;
        let rows = self.rows.min(self.cells * right.rows / middle);
        let columns = right.columns.min(right.cells * self.columns / middle);
        // Rows with one cell are copied; longer ones are merged.
        let merging = if self.fan_out() < 1.1 { 0.7 } else { 3.5 };
        let product = Self::new(steps, rows, columns, 0.0);
        let passed_on = [(identity.right, self), (identity.left, right)]
            .into_iter()
            .filter_map(|(is, term)| is.then_some(term));
        let all = Self::sum(passed_on.chain([product]));
        let work = 5.0 * self.cells + 4.0 * self.rows + merging * steps + 2.0 * (all.cells - product.cells);
        // Two factors with one cell in each row have a kernel of their own, which merges nothing.
        let are_functions =
            self.cells == self.rows && right.cells == right.rows && !identity.left && !identity.right;
        Self::new(all.cells, all.rows, all.columns, if are_functions { 5.0 * self.cells } else { work })
    }

    /// Estimates `self⁺`, assuming that the depth is logarithmic, as in a hierarchy.
    pub fn closure(self) -> Self {
        let cells = self.cells * (self.cells.log2() / 2.0).max(1.0);
        // Towards the leaves, the rows near the root reach nearly everything, on one thread.
        let serial = (2.0 * self.widening).exp().clamp(1.0, 6.0);
        let merging = (self.cells / self.rows.max(self.columns)).min(4.0);
        Self::new(cells, self.rows, self.columns, serial * (25.0 * self.rows + 1.5 * merging * cells))
    }

    /// `self⁺ × then` in one pass.
    pub fn closure_then(self, then: Self, identity: Identities) -> Self {
        let (closure, result) = (self.closure(), self.closure().product(then, identity));
        let share = (result.cells / closure.cells).min(8.0);
        Self { work: closure.work * (0.6 + 0.6 * share), ..result }
    }

    /// `self × step⁺`, searched from each row of `self`.
    pub fn spread(self, step: Self, star: bool) -> Self {
        let result = self.product(step.closure(), Identities { left: false, right: star });
        let edges_per_node = step.cells / step.rows.max(step.columns);
        Self { work: 10.0 * self.rows + 8.0 * edges_per_node * result.cells, ..result }
    }
}

/// Estimates how many nodes a term reaches from one node that has a matching path.
pub(super) fn reach(term: &Term, operands: &[Operand]) -> f64 {
    reach_by(term, &|index, transposed| Estimate::operand(&operands[index as usize], transposed).fan_out())
}

/// As [`reach`], where `fan_out` gives the mean row length of an operand, transposed or not.
pub(super) fn reach_by(term: &Term, fan_out: &impl Fn(u32, bool) -> f64) -> f64 {
    /// The depth that a closure is taken to have from one node.
    const DEPTH: f64 = 8.0;
    match term {
        &Term::Operand(index, transposed) => fan_out(index, transposed),
        Term::Sum(terms) => terms.iter().map(|term| reach_by(term, fan_out)).sum(),
        Term::Product(terms) => terms.iter().map(|term| reach_by(term, fan_out)).product(),
        Term::Plus(step) | Term::Star(step) | Term::Power(step, _) => DEPTH * reach_by(step, fan_out),
        _ => 1.0,
    }
}
