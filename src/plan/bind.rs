//! From the names of a query to the nodes and matrices of a graph.

use oxrdf::{
    Literal, NamedNode,
    vocab::{rdf, xsd},
};
use smallvec::SmallVec;

use super::term::{Operand, Term};
use crate::{
    error::{Error, Result},
    index::{Graph, NameKind, Role},
    matrix::Matrix,
    syntax::{MAX_STEPS, Name, Path, parse_name},
};

/// A name that a query uses and its graph does not have. That is no error: it matches no edge.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownName {
    /// The name as it would print.
    pub name: String,
    /// Whether it is used as a label, rather than as a node.
    pub is_label: bool,
}

impl Graph {
    /// The id of the node that a name means at an end of a query: `<Central Park>`, `gene:7157`,
    /// `"chat"@fr`, or a name with one of the graph's prefixes. Spaces need no brackets here.
    pub fn resolve_node(&self, name: &str) -> Result<Option<u32>> {
        let written = parse_name(name).unwrap_or_else(|| Name::Exact(name.to_owned()));
        resolve(self, Role::Node, &written).map(Result::ok)
    }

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

/// Finds a node or label; if there is none, gives the name as it would print.
pub(super) fn resolve(graph: &Graph, role: Role, name: &Name) -> Result<Result<u32, String>> {
    if let Name::Exact(text) | Name::Bare(text) = name
        && graph.has_plain_names()
        && let Some(id) = graph.find(role, NameKind::Plain, text)?
    {
        return Ok(Ok(id));
    }
    let (kind, text) = match name {
        Name::Exact(text) | Name::Bare(text) if !graph.has_rdf_terms() => return Ok(Err(text.clone())),
        // People who quote a name of an edge list mean that name.
        Name::Literal { value, language: None, datatype: None } if !graph.has_rdf_terms() => {
            (NameKind::Plain, value.clone())
        }
        name => as_rdf_term(graph, role, name),
    };
    let (before, after) = kind.affixes();
    Ok(graph.find(role, kind, &text)?.ok_or_else(|| format!("{before}{text}{after}")))
}

fn as_rdf_term(graph: &Graph, role: Role, name: &Name) -> (NameKind, String) {
    let typed = |value: &str, datatype: NamedNode| {
        (NameKind::Literal, Literal::new_typed_literal(value, datatype).to_string())
    };
    match name {
        Name::Exact(iri) => (NameKind::Iri, iri.clone()),
        Name::Bare(word) if word == "a" && role == Role::Label => {
            (NameKind::Iri, rdf::TYPE.as_str().to_owned())
        }
        Name::Bare(word) => match word.split_once(':') {
            Some(("_", label)) => (NameKind::Blank, label.to_owned()),
            Some((prefix, local)) => match graph.prefix(prefix) {
                Some(iri) => (NameKind::Iri, format!("{iri}{}", local.replace('\\', ""))),
                None => (NameKind::Iri, word.clone()),
            },
            None if word == "true" || word == "false" => typed(word, xsd::BOOLEAN.into()),
            None if word.parse::<f64>().is_err() || !word.ends_with(|c: char| c.is_ascii_digit()) => {
                (NameKind::Plain, word.clone())
            }
            None if word.contains(['e', 'E']) => typed(word, xsd::DOUBLE.into()),
            None => typed(word, if word.contains('.') { xsd::DECIMAL } else { xsd::INTEGER }.into()),
        },
        Name::Literal { value, language: Some(language), .. } => {
            (NameKind::Literal, Literal::new_language_tagged_literal_unchecked(value, language).to_string())
        }
        Name::Literal { value, datatype: Some(datatype), .. } => {
            typed(value, NamedNode::new_unchecked(as_rdf_term(graph, Role::Node, datatype).1))
        }
        Name::Literal { value, .. } => typed(value, xsd::STRING.into()),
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
