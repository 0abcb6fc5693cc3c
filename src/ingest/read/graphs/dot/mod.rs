//! Graphviz's DOT, by the grammar at <https://graphviz.org/doc/info/lang.html>.
//!
//! A node or an edge gets the defaults that are in force where it first occurs. Later statements may
//! change a node's attributes, and in a strict graph an edge's, so those are added when the graph ends.

mod tokens;

use std::{borrow::Cow, collections::BTreeSet, fmt::Display};

use foldhash::HashMap;

use self::tokens::{Token, Tokens};
use super::attributes::{Attribute, Content, Edge, Rows};
use crate::error::{Error, Result};

const MOST_DEPTH: usize = 100;
const MOST_ATTRIBUTES: usize = 1000;
/// What an entry of a table or a list takes beside its text, at the worst moment of growing.
const ENTRY_BYTES: usize = 128;
const INVISIBLE: &str =
    "an invisible edge, as here, often serves only the layout, but is read like any other";

type Text<'t> = Cow<'t, str>;

/// Keys with their values, each key once.
#[derive(Clone, Default)]
struct Attributes<'t>(Vec<(Text<'t>, Text<'t>)>);

impl<'t> Attributes<'t> {
    fn set_all(&mut self, others: &Self) {
        for (key, value) in &others.0 {
            self.0.retain(|(own, _)| own != key);
            self.0.push((key.clone(), value.clone()));
        }
    }

    fn bytes(&self) -> usize {
        self.0.iter().map(|(key, value)| ENTRY_BYTES + key.len() + value.len()).sum()
    }

    /// `\N` stands for a node's own name, and is the default label.
    fn list(&self) -> Vec<Attribute<'_>> {
        let given = self.0.iter().filter(|(key, value)| (&**key, &**value) != ("label", "\\N"));
        given.map(|(key, value)| Attribute { key, value: Content::Written(value, None) }).collect()
    }
}

/// A graph or a subgraph.
#[derive(Clone, Default)]
struct Scope<'t> {
    node_defaults: Attributes<'t>,
    edge_defaults: Attributes<'t>,
    /// The numbers of the nodes that occur in it.
    members: BTreeSet<usize>,
}

struct Node<'t> {
    name: Text<'t>,
    attributes: Attributes<'t>,
    line: u64,
}

struct StrictEdge<'t> {
    ends: [usize; 2],
    attributes: Attributes<'t>,
    line: u64,
}

#[derive(Default)]
struct Graph<'t> {
    is_directed: bool,
    is_strict: bool,
    nodes: Vec<Node<'t>>,
    numbers: HashMap<Text<'t>, usize>,
    strict_edges: Vec<StrictEdge<'t>>,
    strict_numbers: HashMap<[usize; 2], usize>,
    /// A subgraph that is named again within the same parent goes on where it ended.
    subgraphs: HashMap<Vec<Text<'t>>, Scope<'t>>,
}

struct Parser<'t, 'r, 'a, 's, 'p> {
    tokens: Tokens<'t>,
    next: Token<'t>,
    rows: &'r mut Rows<'a, 's, 'p>,
    graph: Graph<'t>,
    /// The names of the open subgraphs. One without a name has its place in the file for one.
    path: Vec<Text<'t>>,
    unnamed: usize,
}

pub(super) fn read(text: &str, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    let tokens = Tokens::new(text);
    let mut parser =
        Parser { tokens, next: Token::End, rows, graph: Graph::default(), path: Vec::new(), unnamed: 0 };
    parser.advance()?;
    while parser.next != Token::End {
        parser.graph()?;
    }
    Ok(())
}

impl<'t> Parser<'t, '_, '_, '_, '_> {
    fn error(&self, cause: impl Display) -> Error {
        self.rows.out.origin.error(Some(self.tokens.line), format_args!("not valid DOT: {cause}"))
    }

    fn expected(&self, what: &str) -> Error {
        let found = match &self.next {
            Token::Id(text) => format!("{:?}", text.chars().take(40).collect::<String>()),
            Token::Keyword(word) => format!("`{word}`"),
            Token::Arrow { is_directed } => if *is_directed { "`->`" } else { "`--`" }.into(),
            Token::Sign(sign) => format!("`{sign}`"),
            Token::End => "the end of the file".into(),
        };
        self.error(format_args!("expected {what}, but found {found}"))
    }

    fn advance(&mut self) -> Result<Token<'t>> {
        let following = self.tokens.next().map_err(|cause| self.error(cause))?;
        Ok(std::mem::replace(&mut self.next, following))
    }

    fn accept(&mut self, token: Token<'_>) -> Result<bool> {
        let is_next = self.next == token;
        if is_next { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, sign: char) -> Result<()> {
        if self.accept(Token::Sign(sign))? { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    fn optional_id(&mut self) -> Result<Option<Text<'t>>> {
        let Token::Id(text) = &mut self.next else { return Ok(None) };
        let text = std::mem::take(text);
        self.advance().map(|_| Some(text))
    }

    fn id(&mut self) -> Result<Text<'t>> {
        self.optional_id()?.ok_or_else(|| self.expected("a name or a value"))
    }

    fn graph(&mut self) -> Result<()> {
        let is_strict = self.accept(Token::Keyword("strict"))?;
        let is_directed = self.accept(Token::Keyword("digraph"))?;
        if !is_directed && !self.accept(Token::Keyword("graph"))? {
            return Err(self.expected("`digraph` or `graph`"));
        }
        self.graph = Graph { is_directed, is_strict, ..Graph::default() };
        self.optional_id()?;
        self.statements(&mut Scope::default())?;
        for edge in std::mem::take(&mut self.graph.strict_edges) {
            self.add_edge(edge.ends, &edge.attributes, edge.line)?;
        }
        self.graph
            .nodes
            .iter()
            .try_for_each(|node| self.rows.add_node(&node.name, &node.attributes.list(), node.line))
    }

    /// A list of statements in braces.
    fn statements(&mut self, scope: &mut Scope<'t>) -> Result<()> {
        self.expect('{')?;
        while !self.accept(Token::Sign('}'))? {
            match self.next {
                Token::Keyword(kind @ ("graph" | "node" | "edge")) => {
                    self.advance()?;
                    let attributes = self.attributes()?;
                    match kind {
                        "node" => scope.node_defaults.set_all(&attributes),
                        "edge" => scope.edge_defaults.set_all(&attributes),
                        _ => {}
                    }
                    if scope.node_defaults.0.len() + scope.edge_defaults.0.len() > MOST_ATTRIBUTES {
                        return Err(self.error("there are more than 1,000 defaults"));
                    }
                }
                Token::Sign(';') => drop(self.advance()?),
                _ => self.chain(scope)?,
            }
        }
        Ok(())
    }

    /// Any number of lists in square brackets.
    fn attributes(&mut self) -> Result<Attributes<'t>> {
        let mut all = Attributes::default();
        while self.accept(Token::Sign('['))? {
            while !self.accept(Token::Sign(']'))? {
                let key = self.id()?;
                self.expect('=')?;
                all.set_all(&Attributes(vec![(key, self.id()?)]));
                _ = self.accept(Token::Sign(','))? || self.accept(Token::Sign(';'))?;
                if all.0.len() > MOST_ATTRIBUTES {
                    return Err(self.error("there are more than 1,000 attributes in a list"));
                }
            }
        }
        Ok(all)
    }

    /// A node, a subgraph, a chain of edges between such, or an attribute of the graph.
    fn chain(&mut self, scope: &mut Scope<'t>) -> Result<()> {
        let line = self.tokens.line;
        let first = self.optional_id()?;
        if first.is_some() && self.accept(Token::Sign('='))? {
            return self.id().map(drop);
        }
        let starts_with_nodes = first.is_some();
        let mut groups = vec![self.group(first, scope, line)?];
        while let Token::Arrow { is_directed } = self.next {
            if is_directed != self.graph.is_directed {
                return Err(self.error("a digraph has `->`, and a graph has `--`"));
            }
            self.advance()?;
            let first = self.optional_id()?;
            groups.push(self.group(first, scope, line)?);
        }
        let own = self.attributes()?;
        if let [nodes] = &groups[..] {
            for &node in nodes.iter().filter(|_| starts_with_nodes) {
                self.rows.hold(own.bytes())?;
                self.graph.nodes[node].attributes.set_all(&own);
            }
            return Ok(());
        }
        let mut attributes = scope.edge_defaults.clone();
        attributes.set_all(&own);
        for pair in groups.windows(2) {
            for ends in pair[0].iter().flat_map(|&source| pair[1].iter().map(move |&target| [source, target]))
            {
                match self.graph.is_strict {
                    true => self.merge_edge(ends, &attributes, &own, line)?,
                    false => self.add_edge(ends, &attributes, line)?,
                }
            }
        }
        Ok(())
    }

    /// The nodes at one end of an edge: those of a subgraph, or `first` and any after commas.
    fn group(&mut self, first: Option<Text<'t>>, scope: &mut Scope<'t>, line: u64) -> Result<Vec<usize>> {
        let Some(mut name) = first else { return self.subgraph(scope) };
        let mut nodes = Vec::new();
        loop {
            nodes.push(self.node(name, scope, line)?);
            // A port and a point of the compass say only where the edge is drawn.
            while self.accept(Token::Sign(':'))? {
                self.id()?;
            }
            if !self.accept(Token::Sign(','))? {
                return Ok(nodes);
            }
            name = self.id()?;
        }
    }

    fn node(&mut self, name: Text<'t>, scope: &mut Scope<'t>, line: u64) -> Result<usize> {
        let next = self.graph.nodes.len();
        let number = *self.graph.numbers.entry(name.clone()).or_insert(next);
        if number == next {
            self.rows.hold(2 * (ENTRY_BYTES + name.len()) + scope.node_defaults.bytes())?;
            self.graph.nodes.push(Node { name, attributes: scope.node_defaults.clone(), line });
        }
        if !self.path.is_empty() {
            scope.members.insert(number);
        }
        Ok(number)
    }

    fn subgraph(&mut self, outer: &mut Scope<'t>) -> Result<Vec<usize>> {
        let has_keyword = self.accept(Token::Keyword("subgraph"))?;
        if !has_keyword && self.next != Token::Sign('{') {
            return Err(self.expected("a node or a subgraph"));
        }
        if self.path.len() >= MOST_DEPTH {
            return Err(self.error("subgraphs are nested more than 100 deep"));
        }
        let name = self.optional_id()?;
        self.unnamed += 1;
        self.path.push(name.clone().unwrap_or_else(|| format!("\0{}", self.unnamed).into()));
        let (node_defaults, edge_defaults) = (outer.node_defaults.clone(), outer.edge_defaults.clone());
        let fresh = Scope { node_defaults, edge_defaults, members: BTreeSet::new() };
        let mut scope = self.graph.subgraphs.remove(&self.path).unwrap_or(fresh);
        let known = scope.members.len();
        self.statements(&mut scope)?;
        let members: Vec<_> = scope.members.iter().copied().collect();
        if name.is_some() {
            let path_bytes: usize = self.path.iter().map(|name| ENTRY_BYTES + name.len()).sum();
            let default_bytes = scope.node_defaults.bytes() + scope.edge_defaults.bytes();
            self.rows.hold(path_bytes + default_bytes + 16 * (members.len() - known))?;
            self.graph.subgraphs.insert(self.path.clone(), scope);
        }
        self.path.pop();
        if !self.path.is_empty() {
            outer.members.extend(&members);
        }
        Ok(members)
    }

    /// A strict graph has one edge between two nodes. Naming it again sets only its `own` attributes.
    fn merge_edge(
        &mut self,
        ends: [usize; 2],
        all: &Attributes<'t>,
        own: &Attributes<'t>,
        line: u64,
    ) -> Result<()> {
        self.rows.hold(ENTRY_BYTES + all.bytes())?;
        let Graph { is_directed, strict_edges, strict_numbers, .. } = &mut self.graph;
        let key = if *is_directed { ends } else { [ends[0].min(ends[1]), ends[0].max(ends[1])] };
        let number = *strict_numbers.entry(key).or_insert(strict_edges.len());
        match strict_edges.get_mut(number) {
            Some(edge) => edge.attributes.set_all(own),
            None => strict_edges.push(StrictEdge { ends, attributes: all.clone(), line }),
        }
        Ok(())
    }

    fn add_edge(&mut self, ends: [usize; 2], attributes: &Attributes<'t>, line: u64) -> Result<()> {
        if attributes.0.iter().any(|(key, value)| key == "style" && value.contains("invis")) {
            self.rows.out.origin.warn_once(line, INVISIBLE, self.rows.out.remarks);
        }
        let [source, target] = ends.map(|node| &*self.graph.nodes[node].name);
        let edge = Edge { source, target, label: None, is_undirected: !self.graph.is_directed, line };
        self.rows.add_edge(edge, &attributes.list())
    }
}
