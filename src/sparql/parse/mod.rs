//! From the text of a query to the standard's algebra, by recursive descent.
//!
//! The algebra's types are `spargebra`'s. Its parser is not used: it refuses some valid queries,
//! cannot say which variable breaks a rule, and takes exponential time on some nestings.

mod expression;
mod group;
mod parser;
mod patterns;
mod scanner;
mod select;
mod terms;
mod triples;
mod wikidata;

use hashbrown::HashMap;
use oxiri::Iri;
use oxrdf::NamedNode;
use parser::{Level, Parser, Position};
use scanner::Scanner;
use select::Projection;
use spargebra::{
    algebra::{Expression, GraphPattern, QueryDataset},
    term::TriplePattern,
};
pub(super) use wikidata::LabelKind;

use super::{names::NAMESPACE, stack::with_stack, warning::Doubt};
use crate::{
    error::{Error, Result},
    index::Graph,
};

/// The longest query, in bytes.
const MAX_LENGTH: usize = 4 << 20;

/// Stack to compile, run and drop a query, with room to spare in an unoptimised build.
const BASE_STACK: usize = 256 << 10;
const STACK_PER_LEVEL: usize = 128 << 10;
const STACK_PER_TOKEN: usize = 8 << 10;
/// The parser reads chains of operators in a loop, and recurses on them only to drop them, so it needs less stack.
const PARSER_STACK_PER_LEVEL: usize = 32 << 10;
const PARSER_STACK_PER_TOKEN: usize = 512;

const UPDATE_KEYWORDS: [&str; 10] =
    ["INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"];

pub(super) struct Parsed {
    pub form: ParsedForm,
    /// It has a projection, whatever the form.
    pub pattern: GraphPattern,
    pub dataset: Option<QueryDataset>,
    pub base: Option<Iri<String>>,
    pub doubts: Vec<Doubt>,
    /// The bytes of stack that are enough for anything that recurses on this query.
    pub stack: usize,
}

pub(super) enum ParsedForm {
    Select,
    Ask,
    Construct(Vec<TriplePattern>),
    Describe,
}

pub(crate) fn refuse_update() -> Error {
    Error::Unsupported(
        "SPARQL Update is not supported, as an index is read-only; change the source files and index them again"
            .into(),
    )
}

/// Parses a query, with the graph's prefixes and the well-known ones declared.
pub(super) fn parse(graph: &Graph, text: &str) -> Result<Parsed> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let scanner = Scanner::new(text);
    if text.len() > MAX_LENGTH {
        let cause = format!("a query may have at most {} MiB; split it up", MAX_LENGTH >> 20);
        return Err(scanner.error_at(0, cause));
    }
    let brackets = text.bytes().filter(|byte| matches!(byte, b'(' | b'[' | b'{')).count();
    let stack = BASE_STACK
        + brackets.min(scanner::MAX_NESTING) * PARSER_STACK_PER_LEVEL
        + text.len().min(scanner::MAX_TOKENS) * PARSER_STACK_PER_TOKEN;
    let mut parser = Parser {
        scanner,
        graph,
        base: graph.has_plain_names().then(|| Iri::parse_unchecked(NAMESPACE.to_owned())),
        prefixes: HashMap::new(),
        level: Level::default(),
        blank_nodes: HashMap::new(),
        position: Position::default(),
        doubts: Vec::new(),
        numbered: 0,
    };
    with_stack(stack, move || parser.query())
}

impl Parser<'_> {
    fn query(&mut self) -> Result<Parsed> {
        self.prologue()?;
        let mut dataset = None;
        let (form, pattern) = if self.scanner.keyword("SELECT") {
            let projection = self.projection()?;
            self.dataset(&mut dataset)?;
            let pattern = self.where_clause()?;
            (ParsedForm::Select, self.modified(pattern, projection)?)
        } else if self.scanner.keyword("ASK") {
            self.dataset(&mut dataset)?;
            let pattern = self.where_clause()?;
            (ParsedForm::Ask, self.modified(pattern, Projection::in_scope())?)
        } else if self.scanner.keyword("CONSTRUCT") {
            self.construct(&mut dataset)?
        } else if self.scanner.keyword("DESCRIBE") {
            (ParsedForm::Describe, self.describe(&mut dataset)?)
        } else if UPDATE_KEYWORDS.iter().any(|keyword| self.scanner.keyword(keyword)) {
            return Err(refuse_update());
        } else {
            return Err(self.scanner.expected("SELECT, ASK, CONSTRUCT or DESCRIBE"));
        };
        if self.scanner.peek().is_some() {
            return Err(self.scanner.expected("the end of the query"));
        }
        let stack =
            BASE_STACK + self.scanner.deepest * STACK_PER_LEVEL + self.scanner.tokens * STACK_PER_TOKEN;
        Ok(Parsed {
            form,
            pattern,
            dataset,
            base: self.base.take(),
            doubts: std::mem::take(&mut self.doubts),
            stack,
        })
    }

    fn prologue(&mut self) -> Result<()> {
        loop {
            if self.scanner.keyword("BASE") {
                self.base = Some(Iri::parse_unchecked(self.bracketed_iri()?));
            } else if self.scanner.keyword("PREFIX") {
                let name =
                    self.scanner.prefix().ok_or_else(|| self.scanner.expected("a prefix and a colon"))?;
                let iri = self.bracketed_iri()?;
                self.prefixes.insert(name, iri);
            } else {
                return Ok(());
            }
        }
    }

    fn dataset(&mut self, dataset: &mut Option<QueryDataset>) -> Result<()> {
        while self.scanner.keyword("FROM") {
            let is_named = self.scanner.keyword("NAMED");
            let iri: NamedNode = self.iri()?;
            let dataset = dataset.get_or_insert(QueryDataset { default: Vec::new(), named: None });
            if is_named { dataset.named.get_or_insert_default() } else { &mut dataset.default }.push(iri);
        }
        Ok(())
    }

    fn construct(&mut self, dataset: &mut Option<QueryDataset>) -> Result<(ParsedForm, GraphPattern)> {
        let (template, pattern) = if self.scanner.peek() == Some(b'{') {
            let template = self.template()?;
            self.blank_nodes.clear();
            self.dataset(dataset)?;
            (template, self.where_clause()?)
        } else {
            self.dataset(dataset)?;
            self.scanner.expect_keyword("WHERE")?;
            let template = self.template()?;
            (template.clone(), GraphPattern::Bgp { patterns: template })
        };
        Ok((ParsedForm::Construct(template), self.modified(pattern, Projection::in_scope())?))
    }

    fn describe(&mut self, dataset: &mut Option<QueryDataset>) -> Result<GraphPattern> {
        let mut projection = Projection::in_scope();
        if !self.scanner.symbol("*") {
            loop {
                let place = self.scanner.place();
                if let Some(variable) = self.optional_variable()? {
                    projection.add_once(variable, None, place);
                } else if let Some(iri) = self.optional_iri()? {
                    projection.add_once(self.hidden_variable(), Some(Expression::NamedNode(iri)), place);
                } else if projection.is_star() {
                    return Err(self.scanner.expected("a variable, an IRI or `*`"));
                } else {
                    break;
                }
            }
        }
        self.dataset(dataset)?;
        let has_pattern = self.scanner.peek() == Some(b'{') || self.scanner.is_keyword("WHERE");
        let pattern = if has_pattern { self.where_clause()? } else { GraphPattern::default() };
        self.modified(pattern, projection)
    }
}
