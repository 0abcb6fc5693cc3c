//! From the labels of a path to the matrices of a graph.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{
    conditions::{RowTest, TestedLabel, Tests},
    doubt::Doubt,
    labels::Labels,
    names::resolve,
    term::{Operand, Term},
};
use crate::{
    control::Control,
    error::{Error, Result},
    index::{Graph, Role},
    matrix::Matrix,
    syntax::{Condition, MAX_STEPS, Name, Path},
};

impl Graph {
    /// The matrix of a label's edges, with node ids as its rows and columns. A label that is stored as a tree
    /// shares the index's memory, and one that is stored as lists is encoded as a tree for each call.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for an id out of range, [`Error::MemoryLimit`] if the tree does not fit, and
    /// [`Error::Index`] if the index is damaged.
    pub fn label_matrix(&self, label: u32) -> Result<Matrix> {
        let side = self.node_count();
        self.label_name(label)?;
        let Some(edges) = self.edges(label)? else { return Matrix::from_cells(side, side, []) };
        let control = Control::with_default_memory_limit();
        edges.load(&control)?.to_matrix(side, &control)
    }
}

/// What the operands of a term stand for.
pub(super) enum Bound {
    /// For a single search: only the labels are named, and the search loads their edges when it needs them.
    Steps(Vec<Labels>),
    Matrices(Vec<Operand>),
}

/// Translates a path into a term, and collects what it reads.
pub(super) struct Binder<'a> {
    pub graph: &'a Graph,
    bound: Bound,
    tests: Option<Tests>,
    /// The test on the edges of the part that is being translated.
    edge_test: Option<Arc<RowTest>>,
    pub doubts: Vec<Doubt>,
    /// The operand number of each set of labels met so far, sorted by labels.
    known: SmallVec<[(Labels, u32); 4]>,
    /// How many labels the negated sets have been expanded to so far.
    expanded: u64,
}

type LabelIds<'f, L> = dyn FnMut(&L) -> Result<Option<u32>> + 'f;

impl<'a> Binder<'a> {
    pub fn new(graph: &'a Graph, bound: Bound) -> Self {
        Self {
            graph,
            bound,
            tests: None,
            edge_test: None,
            doubts: Vec::new(),
            known: SmallVec::new(),
            expanded: 0,
        }
    }

    pub fn finish(self) -> (Bound, Option<Arc<Tests>>) {
        (self.bound, self.tests.map(Arc::new))
    }

    pub fn tests(&mut self) -> &mut Tests {
        self.tests.get_or_insert_with(|| Tests::new(self.graph))
    }

    /// Translates a path in a test, which has operands of its own.
    pub fn apart(&mut self, path: &Path<Name>) -> Result<(Term, Vec<Operand>)> {
        let graph = self.graph;
        let mut inner = Self::new(graph, Bound::Matrices(Vec::new()));
        (inner.tests, inner.expanded) = (self.tests.take(), self.expanded);
        let term = inner.term(path, &mut |name| {
            Ok(resolve(graph, Role::Label, name)?.map_err(|name| self.doubts.push(Doubt::Label(name))).ok())
        })?;
        (self.tests, self.expanded) = (inner.tests, inner.expanded);
        self.doubts.extend(inner.doubts);
        match inner.bound {
            Bound::Matrices(operands) => Ok((term, operands)),
            Bound::Steps(_) => Err(Error::Internal("a path in a test was bound as steps")),
        }
    }

    /// Tells whether one operand can stand for several labels, which it cannot under a test.
    fn has_steps(&self) -> bool {
        matches!(self.bound, Bound::Steps(_)) && self.edge_test.is_none()
    }

    pub fn term<L>(&mut self, path: &Path<L>, id_of: &mut LabelIds<'_, L>) -> Result<Term> {
        Ok(match path {
            Path::Empty => Term::Identity,
            Path::Sequence(paths) => Term::Product(self.terms(paths, id_of)?),
            Path::Alternative(paths) if self.has_steps() && paths.len() > Labels::MOST_SEPARATE as usize => {
                self.wide_sum(paths, id_of)?
            }
            Path::Alternative(paths) => Term::Sum(self.terms(paths, id_of)?),
            Path::Label(label) => match id_of(label)? {
                Some(label) => self.label(label, true)?,
                None => Term::Nothing,
            },
            Path::Node(condition) => Term::Test(self.node_test(condition)?),
            Path::Tested(path, condition) => self.tested(path, condition, id_of)?,
            Path::Inverse(path) => self.term(path, id_of)?.transposed_if(true),
            Path::Negated(excluded) => self.negated(Labels::AllBut(known_ids(excluded, id_of)?))?,
            Path::Repeat(path, least, most) => repeat(self.term(path, id_of)?, *least, *most),
        })
    }

    fn tested<L>(
        &mut self,
        path: &Path<L>,
        condition: &Arc<Condition>,
        id_of: &mut LabelIds<'_, L>,
    ) -> Result<Term> {
        let both = self.edge_test.as_ref().map(|outer| Arc::new(outer.condition.and(condition)));
        let test = self.row_test(both.unwrap_or_else(|| Arc::clone(condition)))?;
        let outer = self.edge_test.replace(Arc::new(test));
        let term = self.term(path, id_of);
        self.edge_test = outer;
        term
    }

    fn terms<L>(&mut self, paths: &[Path<L>], id_of: &mut LabelIds<'_, L>) -> Result<Vec<Term>> {
        paths.iter().map(|path| self.term(path, id_of)).collect()
    }

    /// Gathers the single labels of an alternative into one step for each direction.
    fn wide_sum<L>(&mut self, paths: &[Path<L>], id_of: &mut LabelIds<'_, L>) -> Result<Term> {
        let mut forwards = Vec::new();
        let mut backwards = Vec::new();
        let mut terms = Vec::new();
        for path in paths {
            match path {
                Path::Label(label) => forwards.push(label),
                Path::Inverse(inner) if let Path::Label(label) = &**inner => backwards.push(label),
                other => terms.push(self.term(other, id_of)?),
            }
        }
        for (labels, transposed) in [(forwards, false), (backwards, true)] {
            terms.push(self.operand(Labels::Among(known_ids(labels, id_of)?))?.transposed_if(transposed));
        }
        Ok(Term::Sum(terms))
    }

    fn negated(&mut self, allowed: Labels) -> Result<Term> {
        if self.has_steps() {
            return self.operand(allowed);
        }
        let mut labels = self.graph.labels_present()?;
        labels.retain(|&label| allowed.contains(label));
        self.expanded += labels.len() as u64;
        if self.expanded > MAX_STEPS {
            return Err(Error::Limit(format!(
                "the negated sets of a path may come to at most {MAX_STEPS} labels"
            )));
        }
        Ok(Term::Sum(labels.into_iter().map(|label| self.label(label, false)).collect::<Result<_>>()?))
    }

    /// One label, under the test on edges if there is one. `is_named` tells whether the query names it.
    fn label(&mut self, label: u32, is_named: bool) -> Result<Term> {
        let Some(test) = self.edge_test.clone() else { return self.operand(Labels::One(label)) };
        if self.graph.edge_rows(label)?.all().is_none() {
            if test.passes_without_values() {
                return self.operand(Labels::One(label));
            }
            self.doubts
                .extend((is_named && test.reads_columns()).then_some(Doubt::LabelWithoutValues(label)));
            return Ok(Term::Nothing);
        }
        let Some(tested) = TestedLabel::new(self.graph, label, &test)? else { return Ok(Term::Nothing) };
        let mask = tested.mask;
        if self.tests().label(mask).is_none() {
            self.tests().labels.push(tested);
        }
        self.operand(Labels::Tested { label, mask })
    }

    fn operand(&mut self, labels: Labels) -> Result<Term> {
        let position = match self.known.binary_search_by(|(known, _)| known.cmp(&labels)) {
            Ok(position) => return Ok(Term::Operand(self.known[position].1, false)),
            Err(position) => position,
        };
        let graph = self.graph;
        match (&mut self.bound, &labels) {
            (_, labels) if labels.count(graph.label_count()) == 0 => return Ok(Term::Nothing),
            (Bound::Steps(steps), _) => steps.push(labels.clone()),
            (Bound::Matrices(operands), &Labels::One(label)) => {
                let Some(edges) = graph.edges(label)? else { return Ok(Term::Nothing) };
                operands.push(Operand { edges, label: Some(labels.clone()) });
            }
            (Bound::Matrices(operands), &Labels::Tested { mask, .. }) => {
                let Some(tested) = self.tests.as_ref().and_then(|tests| tests.label(mask)) else {
                    return Ok(Term::Nothing);
                };
                operands.push(Operand { edges: tested.edges.clone(), label: Some(labels.clone()) });
            }
            (Bound::Matrices(_), _) => return self.negated(labels),
        }
        let operand = self.known.len() as u32;
        self.known.insert(position, (labels, operand));
        Ok(Term::Operand(operand, false))
    }
}

/// Looks up labels, and gives the ids of those that the graph has, ascending and distinct.
fn known_ids<'l, L: 'l>(
    labels: impl IntoIterator<Item = &'l L>,
    id_of: &mut LabelIds<'_, L>,
) -> Result<Arc<[u32]>> {
    let mut ids =
        labels.into_iter().filter_map(|label| id_of(label).transpose()).collect::<Result<Vec<_>>>()?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids.into())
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
