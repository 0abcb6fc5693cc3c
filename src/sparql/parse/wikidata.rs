//! What queries written for Wikidata's service have beyond the standard: the label service, which
//! becomes a BIND for each label, and hints to its optimiser, which are dropped.

use oxrdf::{Literal, NamedNode, Variable};
use spargebra::{
    algebra::{Expression, Function, GraphPattern, PropertyPathExpression},
    term::{NamedNodePattern, TermPattern, TriplePattern},
};

use super::patterns::{Statement, Verb, extended, is_in_scope};
use crate::error::{Error, Result};

const HINTS: &str = "http://www.bigdata.com/queryHints#";
const SERVICE: &str = "http://wikiba.se/ontology#label";
const LANGUAGE: &str = "http://wikiba.se/ontology#language";
/// The prefix of the internal functions that give labels. No valid IRI starts with it, so a query cannot call them.
const FUNCTION: &str = " ";

#[derive(Clone, Copy, PartialEq)]
pub(in crate::sparql) enum LabelKind {
    Label,
    Aliases,
    Description,
}

impl LabelKind {
    /// `AltLabel` must be tried before `Label`, which is a suffix of it.
    const ALL: [Self; 3] = [Self::Aliases, Self::Label, Self::Description];

    pub fn predicate(self) -> &'static str {
        match self {
            Self::Label => "http://www.w3.org/2000/01/rdf-schema#label",
            Self::Aliases => "http://www.w3.org/2004/02/skos/core#altLabel",
            Self::Description => "http://schema.org/description",
        }
    }

    fn suffix(self) -> &'static str {
        match self {
            Self::Label => "Label",
            Self::Aliases => "AltLabel",
            Self::Description => "Description",
        }
    }

    /// The kind that a function gives. Its arguments are a node and a list of languages.
    pub fn of_function(name: &NamedNode) -> Option<Self> {
        let suffix = name.as_str().strip_prefix(FUNCTION)?;
        Self::ALL.into_iter().find(|kind| kind.suffix() == suffix)
    }

    fn call(self, node: Expression, languages: &str) -> Expression {
        let name = NamedNode::new_unchecked([FUNCTION, self.suffix()].concat());
        Expression::FunctionCall(Function::Custom(name), vec![node, Literal::from(languages).into()])
    }
}

pub(super) fn is_hint(statement: &Statement) -> bool {
    matches!((&statement.subject, &statement.verb),
        (TermPattern::NamedNode(scope), Verb::Path(PropertyPathExpression::NamedNode(hint)))
            if scope.as_str().starts_with(HINTS) && hint.as_str().starts_with(HINTS))
}

pub(super) fn is_label_service(name: &NamedNodePattern) -> bool {
    matches!(name, NamedNodePattern::NamedNode(iri) if iri.as_str() == SERVICE)
}

/// Binds `variable` to a label, unless the pattern already binds it.
pub(super) fn with_label(pattern: GraphPattern, variable: Variable, label: Expression) -> GraphPattern {
    if is_in_scope(&pattern, &variable) { pattern } else { extended(pattern, variable, label) }
}

/// The label service of one SELECT.
#[derive(Default)]
pub(super) struct LabelService {
    /// With commas between them. None if the service is not called.
    languages: Option<String>,
    /// The variables with names like `?itemLabel`.
    implied: Vec<(Variable, LabelKind)>,
}

impl LabelService {
    pub fn notice(&mut self, variable: Option<&Variable>) {
        let Some(variable) = variable else { return };
        let kind = LabelKind::ALL.into_iter().find(|kind| variable.as_str().ends_with(kind.suffix()));
        self.implied.extend(kind.map(|kind| (variable.clone(), kind)));
    }

    /// Reads the inside of the service, and gives the labels that it asks for by name.
    pub fn read_service(&mut self, inside: GraphPattern) -> Result<Vec<(Variable, Expression)>> {
        let refusal = || {
            Error::Unsupported(
                "SERVICE wikibase:label takes wikibase:language, and patterns like `?item rdfs:label ?name` \
                 with rdfs:label, skos:altLabel or schema:description"
                    .into(),
            )
        };
        let GraphPattern::Bgp { patterns } = inside else { return Err(refusal()) };
        let mut languages = Vec::new();
        let mut wanted = Vec::new();
        for TriplePattern { subject, predicate, object } in patterns {
            let NamedNodePattern::NamedNode(predicate) = predicate else { return Err(refusal()) };
            let kind = LabelKind::ALL.into_iter().find(|kind| kind.predicate() == predicate.as_str());
            match (subject, kind, object) {
                (_, None, TermPattern::Literal(list)) if predicate.as_str() == LANGUAGE => {
                    languages.push(list.value().replace("[AUTO_LANGUAGE]", "en").to_ascii_lowercase());
                }
                (TermPattern::Variable(node), Some(kind), TermPattern::Variable(label)) => {
                    wanted.push((label, kind, node.into()));
                }
                (TermPattern::NamedNode(node), Some(kind), TermPattern::Variable(label)) => {
                    wanted.push((label, kind, node.into()));
                }
                _ => return Err(refusal()),
            }
        }
        let languages = self.languages.insert(languages.join(","));
        Ok(wanted.into_iter().map(|(label, kind, node)| (label, kind.call(node, languages))).collect())
    }

    /// Binds `?itemLabel` and the like for each `?item` of the pattern, unless they are `computed`.
    pub fn add_implied(&mut self, mut pattern: GraphPattern, computed: &[&Variable]) -> GraphPattern {
        let Some(languages) = &self.languages else { return pattern };
        for (label, kind) in self.implied.drain(..) {
            let name = label.as_str();
            let node = Variable::new_unchecked(&name[..name.len() - kind.suffix().len()]);
            if is_in_scope(&pattern, &node) && !computed.contains(&&label) {
                pattern = with_label(pattern, label, kind.call(node.into(), languages));
            }
        }
        pattern
    }
}
