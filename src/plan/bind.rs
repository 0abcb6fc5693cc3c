//! From the labels of a path to the matrices of a graph.

use smallvec::SmallVec;

use super::term::{Operand, Term};
use crate::{
    error::{Error, Result},
    index::Graph,
    matrix::Matrix,
    syntax::{MAX_STEPS, Path},
};

impl Graph {
    /// The matrix of a label's edges, with node ids as its rows and columns. It shares the index's
    /// memory. An id out of range is [`Error::Invalid`].
    pub fn label_matrix(&self, label: u32) -> Result<Matrix> {
        let side = self.node_count();
        self.label_name(label)?;
        self.matrix(label)?.map_or_else(
            || Matrix::from_cells(side, side, []),
            |tree| Ok(Matrix::from_tree((side, side), tree)),
        )
    }
}

/// Translates a path into a term, and collects the matrices that it reads.
pub(super) struct Binder<'a> {
    graph: &'a Graph,
    pub operands: Vec<Operand>,
    /// The operand of each label met so far, sorted by label.
    by_label: SmallVec<[(u32, u32); 8]>,
    /// The labels that negated sets have come to so far.
    expanded: u64,
}

impl<'a> Binder<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, operands: Vec::new(), by_label: SmallVec::new(), expanded: 0 }
    }

    pub fn term<L>(
        &mut self,
        path: &Path<L>,
        id_of: &mut dyn FnMut(&L) -> Result<Option<u32>>,
    ) -> Result<Term> {
        let mut all =
            |paths: &[Path<L>]| paths.iter().map(|path| self.term(path, id_of)).collect::<Result<Vec<_>>>();
        Ok(match path {
            Path::Empty => Term::Identity,
            Path::Sequence(paths) => Term::Product(all(paths)?),
            Path::Alternative(paths) => Term::Sum(all(paths)?),
            Path::Label(label) => id_of(label)?.map_or(Ok(Term::Nothing), |label| self.label(label))?,
            Path::Inverse(path) => self.term(path, id_of)?.transposed_if(true),
            Path::Negated(excluded) => {
                let mut excluded = excluded.iter().map(id_of).collect::<Result<Vec<_>>>()?;
                excluded.sort_unstable();
                let mut labels = self.graph.labels_present()?;
                labels.retain(|&label| excluded.binary_search(&Some(label)).is_err());
                self.expanded += labels.len() as u64;
                if self.expanded > MAX_STEPS {
                    return Err(Error::Limit(format!(
                        "the negated sets of a path may come to at most {MAX_STEPS} labels"
                    )));
                }
                Term::Sum(labels.into_iter().map(|label| self.label(label)).collect::<Result<_>>()?)
            }
            Path::Repeat(path, least, most) => repeat(self.term(path, id_of)?, *least, *most),
        })
    }

    fn label(&mut self, label: u32) -> Result<Term> {
        let position = match self.by_label.binary_search_by_key(&label, |&(label, _)| label) {
            Ok(position) => return Ok(Term::Operand(self.by_label[position].1, false)),
            Err(position) => position,
        };
        let Some(tree) = self.graph.matrix(label)?.filter(|tree| tree.cells() > 0) else {
            return Ok(Term::Nothing);
        };
        let (side, stats, operand) =
            (self.graph.node_count(), self.graph.stats(label), self.operands.len() as u32);
        let matrix = Matrix::from_tree((side, side), tree);
        self.operands.push(Operand { matrix, label: Some(label), occupied: [stats.rows, stats.columns] });
        self.by_label.insert(position, (label, operand));
        Ok(Term::Operand(operand, false))
    }
}

fn repeat(step: Term, least: u32, most: Option<u32>) -> Term {
    let power =
        |term: Term, exponent| if exponent == 1 { term } else { Term::Power(Box::new(term), exponent) };
    let optional = |term| Term::Sum(vec![Term::Identity, term]);
    match (least, most) {
        (0, None) => Term::Star(Box::new(step)),
        (1, None) => Term::Plus(Box::new(step)),
        (_, None) => Term::Product(vec![power(step.clone(), least - 1), Term::Plus(Box::new(step))]),
        (0, Some(most)) => power(optional(step), most),
        (_, Some(most)) if most == least => power(step, least),
        (_, Some(most)) => {
            Term::Product(vec![power(step.clone(), least), power(optional(step), most - least)])
        }
    }
}
