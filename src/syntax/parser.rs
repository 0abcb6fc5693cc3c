//! The grammar of a query, by recursive descent.

use std::str::FromStr;

use super::{
    hints::hint,
    limits::{MAX_LENGTH, MAX_NESTING, MAX_REPETITION, MAX_STEPS},
    names::{in_label, in_test_word, in_variable},
    scanner::Scanner,
    tree::{Declared, End, Name, Path, Query},
};
use crate::error::{Error, Result};

impl Query {
    /// Parses a query.
    ///
    /// # Errors
    ///
    /// [`Error::Syntax`], with the line and the column.
    pub fn parse(text: &str) -> Result<Self> {
        parse_by(text, Parser::query)
    }

    /// Parses a path alone, such as `is_a|part_of`, as the query `?x path ?y`.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse).
    pub fn parse_path(text: &str) -> Result<Self> {
        parse_by(text, Parser::path_alone)
    }
}

fn parse_by<'a>(text: &'a str, rule: fn(&mut Parser<'a>) -> Result<Query>) -> Result<Query> {
    let mut parser = Parser::new(text);
    if text.len() > MAX_LENGTH {
        let cause = format!("a query may be at most {MAX_LENGTH} bytes long");
        return Err(parser.scanner.error_at(MAX_LENGTH, cause));
    }
    rule(&mut parser).map_err(|error| match error {
        Error::Syntax { line, column, cause } => {
            Error::Syntax { line, column, cause: hint(text).unwrap_or(cause) }
        }
        error => error,
    })
}

impl FromStr for Query {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

/// Parses text that is one constant and nothing else.
pub(crate) fn parse_name(text: &str) -> Option<Name> {
    let mut parser = Parser::new(text);
    match parser.end("a name") {
        Ok(End::Constant(name)) if parser.scanner.rest().is_empty() => Some(name),
        _ => None,
    }
}

pub(super) struct Parser<'a> {
    pub scanner: Scanner<'a>,
    prefixes: Declared,
    nesting: usize,
    pub is_in_test: bool,
    /// A path in brackets that a test has read, and that the next step starts with.
    pub read_ahead: Option<Path<Name>>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        Self {
            scanner: Scanner::new(text),
            prefixes: Declared::default(),
            nesting: 0,
            is_in_test: false,
            read_ahead: None,
        }
    }

    fn query(&mut self) -> Result<Query> {
        while self.prefix_line()? {}
        let subject = self.end("a subject: a variable or a name")?;
        self.scanner.peek();
        let path_at = self.scanner.at;
        let path = self.alternative()?;
        let object = self.end("an object: a variable or a name")?;
        self.scanner.eat('.');
        if self.scanner.peek().is_some() {
            return Err(self
                .scanner
                .expected("the end of the query (write a name that has spaces as <a name>)"));
        }
        self.finish(subject, path, path_at, object)
    }

    fn path_alone(&mut self) -> Result<Query> {
        while self.prefix_line()? {}
        let path = self.alternative()?;
        if self.scanner.peek().is_some() {
            return Err(self.scanner.expected("the end of the path, which has no subject or object here"));
        }
        self.finish(End::Variable("x".into()), path, 0, End::Variable("y".into()))
    }

    fn finish(&mut self, subject: End, path: Path<Name>, path_at: usize, object: End) -> Result<Query> {
        if path.steps() > MAX_STEPS {
            let cause =
                format!("a path may have at most {MAX_STEPS} steps once its repetitions are written out");
            return Err(self.scanner.error_at(path_at, cause));
        }
        Ok(Query { subject, path, object, prefixes: std::mem::take(&mut self.prefixes) })
    }

    fn prefix_line(&mut self) -> Result<bool> {
        self.scanner.peek();
        let start = self.scanner.at;
        if self.scanner.rest().starts_with(['p', 'P'])
            && self.scanner.take_while(|c| !c.is_whitespace()).eq_ignore_ascii_case("prefix")
        {
            self.scanner.peek();
            let prefix = self.scanner.take_while(|c| in_label(c) && c != ':');
            // Without a colon here, the word was a node that happens to be called "prefix".
            if self.scanner.eat_adjacent(":") && !self.scanner.rest().starts_with(in_label) {
                if self.scanner.peek() != Some('<') {
                    return Err(self.scanner.expected("the prefix's IRI in <…>"));
                }
                self.prefixes.0.push((prefix.to_owned(), self.scanner.bracketed()?));
                return Ok(true);
            }
        }
        self.scanner.at = start;
        Ok(false)
    }

    fn end(&mut self, what: &str) -> Result<End> {
        let name = match self.scanner.peek() {
            Some('?' | '$') if self.at_variable() => {
                self.scanner.at += 1;
                return Ok(End::Variable(self.scanner.take_while(in_variable).to_owned()));
            }
            Some('<') => Name::Exact(self.scanner.bracketed()?),
            Some(quote @ ('"' | '\'')) => self.literal(quote)?,
            // An end has no operators, so `g++` needs no brackets there.
            Some(first) if in_label(first) => self.bare(|c| !c.is_whitespace()),
            _ => return Err(self.scanner.expected(what)),
        };
        Ok(End::Constant(name))
    }

    fn at_variable(&self) -> bool {
        self.scanner.rest().strip_prefix(['?', '$']).is_some_and(|rest| rest.starts_with(in_variable))
    }

    pub fn literal(&mut self, quote: char) -> Result<Name> {
        let (value, mut language, mut datatype) = (self.scanner.quoted(quote)?, None, None);
        if self.scanner.eat_adjacent("@") {
            let tag = self.scanner.take_while(|c| c.is_ascii_alphanumeric() || c == '-');
            if tag.is_empty() {
                return Err(self.scanner.expected("a language tag"));
            }
            language = Some(tag.to_ascii_lowercase());
        } else if self.scanner.eat_adjacent("^^") {
            if self.scanner.peek() == Some('"') {
                return Err(self.scanner.expected("a datatype"));
            }
            datatype = Some(Box::new(self.label("a datatype")?));
        }
        Ok(Name::Literal { value, language, datatype })
    }

    pub fn bare(&mut self, belongs: impl Fn(char) -> bool) -> Name {
        let word = self.scanner.take_while(belongs);
        self.prefixes.expand(word).map_or_else(|| Name::Bare(word.to_owned()), Name::Exact)
    }

    fn label(&mut self, what: &str) -> Result<Name> {
        match self.scanner.peek() {
            Some('<') => self.scanner.bracketed().map(Name::Exact),
            Some('"') => self.literal('"'),
            Some(first) if in_label(first) && !self.at_variable() => {
                let start = self.scanner.at;
                let name = if self.is_in_test { self.bare(in_test_word) } else { self.bare(in_label) };
                if self.scanner.rest().starts_with("//") {
                    return Err(self
                        .scanner
                        .error_at(start, "an IRI in a path needs brackets, as in <http://…>"));
                }
                Ok(name)
            }
            Some('/') => {
                Err(self.scanner.expected(&format!("{what} (write a label that has `/` as <a/label>)")))
            }
            _ => Err(self.scanner.expected(what)),
        }
    }

    pub fn alternative(&mut self) -> Result<Path<Name>> {
        self.list('|', Self::sequence, Path::Alternative)
    }

    fn sequence(&mut self) -> Result<Path<Name>> {
        self.list('/', Self::step, Path::Sequence)
    }

    fn list(
        &mut self,
        separator: char,
        part: fn(&mut Self) -> Result<Path<Name>>,
        whole: fn(Vec<Path<Name>>) -> Path<Name>,
    ) -> Result<Path<Name>> {
        let first = part(self)?;
        if self.scanner.peek() != Some(separator) {
            return Ok(first);
        }
        let mut parts = Vec::with_capacity(4);
        parts.push(first);
        while self.scanner.eat(separator) {
            parts.push(part(self)?);
        }
        Ok(whole(parts))
    }

    fn step(&mut self) -> Result<Path<Name>> {
        let inverse = self.read_ahead.is_none() && self.scanner.eat('^');
        let mut path = self.read_ahead.take().map_or_else(|| self.primary(), Ok)?;
        if self.at_test() {
            if matches!(path, Path::Node(_) | Path::Empty) {
                return Err(self.scanner.error_at(self.scanner.at, "put `/` between two steps"));
            }
            path = Path::Tested(Box::new(path), self.edge_condition()?);
        }
        self.refuse_test("join the tests of an edge with AND, or put `/` before a test on a node")?;
        if let Some((least, most)) = self.modifier()? {
            self.refuse_test(
                "a test on edges goes before the modifier, as in p{…}+, and one on a node after `/`",
            )?;
            path = Path::Repeat(Box::new(path), least, most);
            let at = self.scanner.at;
            if self.modifier()?.is_some() {
                return Err(self
                    .scanner
                    .error_at(at, "a step takes one modifier; add parentheses, as in (p+)?"));
            }
        }
        Ok(if inverse { Path::Inverse(Box::new(path)) } else { path })
    }

    fn refuse_test(&mut self, cause: &str) -> Result<()> {
        if self.at_test() { Err(self.scanner.error_at(self.scanner.at, cause)) } else { Ok(()) }
    }

    /// Reads what a bracket holds, whose opening is read already.
    pub fn nested<T>(&mut self, rule: fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == MAX_NESTING {
            let cause = format!("groups may nest at most {MAX_NESTING} deep");
            return Err(self.scanner.error_at(self.scanner.at - 1, cause));
        }
        self.nesting += 1;
        let inner = rule(self)?;
        self.nesting -= 1;
        Ok(inner)
    }

    fn primary(&mut self) -> Result<Path<Name>> {
        if self.at_test() {
            return self.condition().map(Path::Node);
        }
        if self.scanner.eat('!') {
            return self.negated_set();
        }
        if !self.scanner.eat('(') {
            return self.label("a label, `(`, `^` or `!`").map(Path::Label);
        }
        let path = self.nested(|parser| match parser.scanner.peek() {
            Some(')') => Ok(Path::Empty),
            _ => parser.alternative(),
        })?;
        if self.scanner.eat(')') { Ok(path) } else { Err(self.scanner.expected("`)`, `/` or `|`")) }
    }

    fn negated_set(&mut self) -> Result<Path<Name>> {
        let (grouped, mut forward, mut backward) = (self.scanner.eat('('), Vec::new(), Vec::new());
        let mut more = !(grouped && self.scanner.eat(')'));
        while more {
            let members = if self.scanner.eat('^') { &mut backward } else { &mut forward };
            members.push(self.label("a label to exclude")?);
            more = grouped && self.scanner.eat('|');
            if grouped && !more && !self.scanner.eat(')') {
                return Err(self
                    .scanner
                    .expected("`|` or `)`, as a negated set holds only labels and their inverses"));
            }
        }
        let inverted = |labels| Path::Inverse(Box::new(Path::Negated(labels)));
        Ok(match (forward.is_empty(), backward.is_empty()) {
            (_, true) => Path::Negated(forward),
            (true, false) => inverted(backward),
            (false, false) => Path::Alternative(vec![Path::Negated(forward), inverted(backward)]),
        })
    }

    fn modifier(&mut self) -> Result<Option<(u32, Option<u32>)>> {
        let bounds = match self.scanner.peek() {
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some('?') if !self.at_variable() => (0, Some(1)),
            Some('{') => return self.repetition().map(Some),
            _ => return Ok(None),
        };
        self.scanner.at += 1;
        Ok(Some(bounds))
    }

    fn repetition(&mut self) -> Result<(u32, Option<u32>)> {
        let open = self.scanner.at;
        self.scanner.at += 1;
        let least = self.count()?;
        let most = if self.scanner.eat(',') { self.count()? } else { least };
        if least.is_none() && most.is_none() {
            return Err(self.scanner.expected("a count, as in {2}, {2,}, {,5} or {2,5}"));
        }
        if !self.scanner.eat('}') {
            return Err(self.scanner.expected("`}`"));
        }
        if most.is_some() && least > most {
            return Err(self.scanner.error_at(open, "the first count is larger than the second"));
        }
        Ok((least.unwrap_or(0), most))
    }

    fn count(&mut self) -> Result<Option<u32>> {
        self.scanner.peek();
        let (at, digits) = (self.scanner.at, self.scanner.take_while(|c| c.is_ascii_digit()));
        match digits.parse() {
            _ if digits.is_empty() => Ok(None),
            Ok(count @ ..=MAX_REPETITION) => Ok(Some(count)),
            _ => Err(self.scanner.error_at(at, format!("a count may be at most {MAX_REPETITION}"))),
        }
    }
}
