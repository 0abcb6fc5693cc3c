//! IRIs, literals, variables and blank nodes.

use oxiri::Iri;
use oxrdf::{BlankNode, Literal, NamedNode, Variable};
use spargebra::term::NamedNodePattern;

use super::parser::Parser;
use crate::{
    error::{Error, Result},
    index::Role,
    sparql::{names::NAMESPACE, warning::Doubt},
};

const NO_IRI: &str = "this is no valid IRI; give it a scheme or declare a BASE, and write a space as %20";

impl Parser<'_> {
    pub(super) fn bracketed_iri(&mut self) -> Result<String> {
        let place = self.scanner.place();
        let written = self.scanner.iri()?;
        let iri = match &self.base {
            Some(base) => base.resolve(&written),
            None => Iri::parse(written),
        };
        let iri = iri.map_err(|_| self.scanner.error_at(place, NO_IRI))?.into_inner();
        self.scanner.expanded += iri.len();
        self.scanner.check_limits()?;
        Ok(iri)
    }

    pub(super) fn optional_iri(&mut self) -> Result<Option<NamedNode>> {
        if self.scanner.peek() == Some(b'<') {
            return Ok(Some(NamedNode::new_unchecked(self.bracketed_iri()?)));
        }
        let place = self.scanner.place();
        let Some((prefix, local)) = self.scanner.prefixed_name() else { return Ok(None) };
        let iri = self.expand(prefix, &local)?.ok_or_else(|| {
            let cause = "this prefix is not declared; add a PREFIX line, or write the name as <prefix:name>";
            self.scanner.error_at(place, cause)
        })?;
        let iri = NamedNode::new(iri).map_err(|_| self.scanner.error_at(place, NO_IRI))?;
        self.scanner.expanded += iri.as_str().len();
        self.scanner.check_limits()?;
        Ok(Some(iri))
    }

    /// The query's prefixes come first, then those of the graph's files, and then the well-known ones.
    fn expand(&self, prefix: &str, local: &str) -> Result<Option<String>> {
        let declared = self.prefixes.get(prefix).map(String::as_str);
        let own = (prefix.is_empty() && self.graph.has_plain_names()).then_some(NAMESPACE);
        if let Some(namespace) = declared.or_else(|| self.graph.prefix(prefix)).or(own) {
            return Ok(Some([namespace, local].concat()));
        }
        let readings = self.graph.expansions(&[prefix, ":", local].concat());
        for reading in &readings {
            for role in [Role::Label, Role::Node] {
                if self.graph.find_iri(role, &reading.iri)?.is_some() {
                    return Ok(Some(reading.iri.clone()));
                }
            }
        }
        Ok(readings.into_iter().find(|reading| !reading.is_guess).map(|reading| reading.iri))
    }

    pub(super) fn iri(&mut self) -> Result<NamedNode> {
        self.optional_iri()?.ok_or_else(|| self.no_name("an IRI"))
    }

    /// The error for an unexpected token in a place where a name is allowed.
    pub(super) fn no_name(&self, what: &str) -> Error {
        match self.scanner.word() {
            "" => self.scanner.expected(what),
            _ => self.scanner.expected(&format!("{what}; write a name as <name> or prefix:name")),
        }
    }

    pub(super) fn optional_variable(&mut self) -> Result<Option<Variable>> {
        self.scanner.check_limits()?;
        let variable = self.scanner.variable().map(Variable::new_unchecked);
        self.level.labels.notice(variable.as_ref());
        Ok(variable)
    }

    pub(super) fn variable(&mut self) -> Result<Variable> {
        self.optional_variable()?.ok_or_else(|| self.scanner.expected("a variable"))
    }

    pub(super) fn variable_or_iri(&mut self) -> Result<NamedNodePattern> {
        Ok(match self.optional_variable()? {
            Some(variable) => variable.into(),
            None => self.iri()?.into(),
        })
    }

    pub(super) fn optional_literal(&mut self) -> Result<Option<Literal>> {
        if let Some((spelling, datatype)) = self.scanner.number() {
            return Ok(Some(Literal::new_typed_literal(spelling, datatype)));
        }
        for (keyword, value) in [("true", true), ("false", false)] {
            if self.scanner.keyword(keyword) {
                return Ok(Some(value.into()));
            }
        }
        if !matches!(self.scanner.peek(), Some(b'"' | b'\'')) {
            return Ok(None);
        }
        let text = self.scanner.string()?;
        let place = self.scanner.place();
        Ok(Some(match self.scanner.language_tag() {
            Some(tag) => Literal::new_language_tagged_literal(text, tag)
                .map_err(|_| self.scanner.error_at(place, "this is no valid language tag"))?,
            None if self.scanner.symbol("^^") => Literal::new_typed_literal(text, self.iri()?),
            None => text.into(),
        }))
    }

    pub(super) fn optional_blank_node(&mut self) -> Result<Option<BlankNode>> {
        let place = self.scanner.place();
        let Some(label) = self.scanner.blank_node_label() else { return Ok(None) };
        let first = *self.blank_nodes.entry(label).or_insert(self.position);
        if first.group != self.position.group {
            let cause = format!("the blank node _:{label} is used in another group too; make it a variable");
            return Err(self.scanner.error_at(place, cause));
        }
        if first.basic_pattern != self.position.basic_pattern {
            self.doubts.push(Doubt::SharedBlankNode(label.to_owned()));
        }
        Ok(Some(BlankNode::new_unchecked(label)))
    }

    /// A blank node with a label that no query can write.
    pub(super) fn anonymous_node(&mut self) -> BlankNode {
        BlankNode::new_unchecked(format!("#{}", self.next_number()))
    }
}
