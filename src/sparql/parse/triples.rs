//! Triple patterns, with their lists, collections and property paths.

use oxrdf::{NamedNode, vocab::rdf};
use spargebra::{
    algebra::{GraphPattern, PropertyPathExpression as Path},
    term::{TermPattern, TriplePattern},
};

use super::{
    parser::Parser,
    patterns::{Statement, Verb},
};
use crate::error::Result;

impl Parser<'_> {
    /// The triples between the braces of CONSTRUCT.
    pub(super) fn template(&mut self) -> Result<Vec<TriplePattern>> {
        let mut triples = Vec::new();
        self.scanner.open("{")?;
        while self.scanner.peek() != Some(b'}') {
            let place = self.scanner.place();
            for statement in self.statements()? {
                let GraphPattern::Bgp { patterns } = statement.into() else {
                    return Err(self.scanner.error_at(place, "a template cannot have a property path"));
                };
                triples.extend(patterns);
            }
            if !self.scanner.symbol(".") {
                break;
            }
        }
        self.scanner.close("}")?;
        Ok(triples)
    }

    /// Parses a subject with its predicates and objects.
    pub(super) fn statements(&mut self) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        let subject = self.node(&mut statements)?;
        if statements.is_empty() || self.is_verb() {
            self.properties(&subject, &mut statements)?;
        }
        Ok(statements)
    }

    fn is_verb(&self) -> bool {
        matches!(self.scanner.peek(), Some(b'?' | b'$' | b'<' | b'^' | b'!' | b'('))
            || self.scanner.next_prefix().is_some()
            || self.scanner.word() == "a"
    }

    fn properties(&mut self, subject: &TermPattern, statements: &mut Vec<Statement>) -> Result<()> {
        let subject_bytes = match subject {
            TermPattern::NamedNode(iri) => iri.as_str().len(),
            other => other.to_string().len(),
        };
        loop {
            let tokens_before = self.scanner.tokens;
            let bytes_before = self.scanner.expanded;
            let verb = match self.optional_variable()? {
                Some(variable) => {
                    self.scanner.expanded += variable.as_str().len();
                    Verb::Variable(variable)
                }
                None => Verb::Path(self.path()?),
            };
            let verb_tokens = self.scanner.tokens - tokens_before;
            let verb_bytes = self.scanner.expanded - bytes_before;
            loop {
                self.scanner.expanded += subject_bytes + verb_bytes;
                let object = self.node(statements)?;
                statements.push(Statement { subject: subject.clone(), verb: verb.clone(), object });
                if !self.scanner.symbol(",") {
                    break;
                }
                self.scanner.tokens += verb_tokens - 1;
            }
            let mut goes_on = false;
            while self.scanner.symbol(";") {
                goes_on = true;
            }
            if !goes_on || !self.is_verb() {
                return Ok(());
            }
        }
    }

    /// A subject or an object. The statements inside its brackets are added to the list.
    fn node(&mut self, statements: &mut Vec<Statement>) -> Result<TermPattern> {
        if let Some(variable) = self.optional_variable()? {
            return Ok(variable.into());
        }
        if let Some(node) = self.optional_blank_node()? {
            return Ok(node.into());
        }
        if let Some(iri) = self.optional_iri()? {
            return Ok(iri.into());
        }
        if let Some(literal) = self.optional_literal()? {
            return Ok(literal.into());
        }
        match self.scanner.peek() {
            Some(b'[') => {
                let node = self.anonymous_node().into();
                self.scanner.open("[")?;
                if self.scanner.peek() != Some(b']') {
                    self.properties(&node, statements)?;
                }
                self.scanner.close("]")?;
                Ok(node)
            }
            Some(b'(') => self.collection(statements),
            _ => Err(self.no_name("a variable or a term")),
        }
    }

    fn collection(&mut self, statements: &mut Vec<Statement>) -> Result<TermPattern> {
        let mut members = Vec::new();
        self.scanner.open("(")?;
        while self.scanner.peek() != Some(b')') {
            members.push(self.node(statements)?);
        }
        self.scanner.close(")")?;
        let mut rest = TermPattern::from(NamedNode::from(rdf::NIL));
        for member in members.into_iter().rev() {
            let cell = TermPattern::from(self.anonymous_node());
            for (predicate, object) in [(rdf::FIRST, member), (rdf::REST, rest)] {
                let verb = Verb::Path(Path::NamedNode(predicate.into()));
                statements.push(Statement { subject: cell.clone(), verb, object });
            }
            rest = cell;
        }
        Ok(rest)
    }

    fn path(&mut self) -> Result<Path> {
        let mut path = self.sequence()?;
        while self.scanner.symbol("|") {
            path = Path::Alternative(Box::new(path), Box::new(self.sequence()?));
        }
        Ok(path)
    }

    fn sequence(&mut self) -> Result<Path> {
        let mut path = self.path_element()?;
        while self.scanner.symbol("/") {
            path = Path::Sequence(Box::new(path), Box::new(self.path_element()?));
        }
        Ok(path)
    }

    fn path_element(&mut self) -> Result<Path> {
        self.scanner.check_limits()?;
        let is_inverse = self.scanner.symbol("^");
        let mut path = if self.scanner.symbol("!") {
            self.negated_set()?
        } else if self.scanner.peek() == Some(b'(') {
            self.scanner.open("(")?;
            let inner = self.path()?;
            self.scanner.close(")")?;
            inner
        } else {
            Path::NamedNode(self.predicate()?)
        };
        // The longest token wins, so `?x` and `+1` are objects.
        if self.scanner.symbol("*") {
            path = Path::ZeroOrMore(Box::new(path));
        } else if self.scanner.next_number().is_none() && self.scanner.symbol("+") {
            path = Path::OneOrMore(Box::new(path));
        } else if !self.scanner.is_variable() && self.scanner.symbol("?") {
            path = Path::ZeroOrOne(Box::new(path));
        }
        Ok(if is_inverse { Path::Reverse(Box::new(path)) } else { path })
    }

    fn predicate(&mut self) -> Result<NamedNode> {
        if self.scanner.peek() == Some(b'a') && self.scanner.keyword("a") {
            return Ok(rdf::TYPE.into());
        }
        self.optional_iri()?.ok_or_else(|| self.no_name("a predicate"))
    }

    fn negated_set(&mut self) -> Result<Path> {
        let mut forwards = Vec::new();
        let mut backwards = Vec::new();
        let is_list = self.scanner.symbol("(");
        while !(is_list && self.scanner.symbol(")")) {
            if forwards.len() + backwards.len() > 0 {
                self.scanner.expect("|")?;
            }
            self.scanner.check_limits()?;
            if self.scanner.symbol("^") { &mut backwards } else { &mut forwards }.push(self.predicate()?);
            if !is_list {
                break;
            }
        }
        if backwards.is_empty() {
            return Ok(Path::NegatedPropertySet(forwards));
        }
        let backwards = Path::Reverse(Box::new(Path::NegatedPropertySet(backwards)));
        if forwards.is_empty() {
            return Ok(backwards);
        }
        Ok(Path::Alternative(Box::new(Path::NegatedPropertySet(forwards)), Box::new(backwards)))
    }
}
