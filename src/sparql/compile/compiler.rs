//! What is kept while a query is compiled: its variables, its constants and its size.

use hashbrown::HashMap;
use oxrdf::{BlankNode, NamedNode, Term, Variable};
use spargebra::term::{TermPattern, TriplePattern};

use crate::{
    error::{Error, Result},
    index::{Graph, NameKind, Role},
    sparql::{
        algebra::{Node, Op, Slot, Var, VariableInfo},
        names,
        terms::{Id, Terms},
        warning::Doubt,
    },
};

/// Each operator lists the variables under it, and each step of a join the operands after it, so
/// memory can grow with the square of a query's length.
const MAX_SIZE: usize = 1 << 22;
const MAX_DOUBTS: usize = 32;

pub(super) struct Compiler<'a> {
    pub graph: &'a Graph,
    pub terms: Terms,
    /// The variables of the innermost SELECT.
    pub variables: HashMap<Variable, Var>,
    pub blank_nodes: HashMap<BlankNode, Var>,
    pub infos: Vec<VariableInfo>,
    pub doubts: Vec<Doubt>,
    /// Whether the index knows the named graphs of each edge.
    pub has_quads: bool,
    pub is_in_graph: bool,
    pub reads_default_graph: bool,
    /// Inside consecutive BINDs, it is `Some`. It then holds the variable that identifies each solution, once BNODE has
    /// needed one.
    pub solution: Option<Option<Var>>,
    /// How many entries the operators compiled so far keep in their lists, now or when they run.
    size: usize,
}

impl<'a> Compiler<'a> {
    pub fn new(graph: &'a Graph) -> Result<Self> {
        Ok(Self {
            graph,
            terms: Terms::new(graph)?,
            variables: HashMap::new(),
            blank_nodes: HashMap::new(),
            infos: Vec::new(),
            doubts: Vec::new(),
            has_quads: graph.quad_reader()?.is_some(),
            is_in_graph: false,
            reads_default_graph: false,
            solution: None,
            size: 0,
        })
    }

    pub fn counted(&mut self, node: Node) -> Result<Node> {
        let operands = if let Op::Join(join) = &node.op { join.items.len() } else { 0 };
        self.size += node.mentions.len() + operands * operands / 2;
        if self.size > MAX_SIZE {
            let cause =
                "the query has too many patterns and variables in one group; split it up, or use VALUES";
            return Err(Error::Limit(cause.into()));
        }
        Ok(node)
    }

    pub fn doubt(&mut self, doubt: Doubt) {
        if self.doubts.len() < MAX_DOUBTS && !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }

    pub fn fresh(&mut self) -> Var {
        self.infos.push(VariableInfo::default());
        self.infos.len() as Var - 1
    }

    pub fn var(&mut self, variable: Variable) -> Var {
        if let Some(&var) = self.variables.get(&variable) {
            return var;
        }
        let var = self.fresh();
        self.infos[var as usize].name = Some(variable.to_string()).filter(|name| !name.contains('#'));
        self.variables.insert(variable, var);
        var
    }

    /// A variable, at a place that gives it values.
    pub fn bound_var(&mut self, variable: Variable) -> Var {
        let var = self.var(variable);
        self.infos[var as usize].binders += 1;
        var
    }

    /// Notes that a join may give either variable the values of the other.
    pub fn may_bind_by_equality(&mut self, vars: [Var; 2]) {
        vars.into_iter().for_each(|var| self.infos[var as usize].binders += 2);
    }

    /// The id of a constant. All constants that are compared with a graph's terms are resolved here, so an
    /// IRI that stands for an edge list's name, such as an OBO id, is that name wherever it is written.
    pub fn constant(&mut self, term: impl Into<Term>) -> Result<Id> {
        let term = term.into();
        if let Term::NamedNode(iri) = &term
            && self.graph.has_plain_names()
            && names::resolve(self.graph, Role::Node, iri.as_str())?.is_none()
            && let Some(label) = names::resolve(self.graph, Role::Label, iri.as_str())?
        {
            let id = self.terms.of_role(Role::Label, label)?;
            return self.terms.canonical(id);
        }
        self.node_or_itself(term)
    }

    fn node_or_itself(&mut self, term: Term) -> Result<Id> {
        if let Term::NamedNode(iri) = &term {
            let node = names::resolve(self.graph, Role::Node, iri.as_str())?;
            return node.map_or_else(|| self.terms.of_value(&term.into()), Ok);
        }
        let id = self.terms.of_value(&term.into())?;
        self.terms.canonical(id)
    }

    /// The IRI of the [`constant`](Self::constant) that an IRI stands for.
    pub fn resolved(&mut self, iri: NamedNode) -> Result<NamedNode> {
        if !self.graph.has_plain_names() {
            return Ok(iri);
        }
        let id = self.constant(iri.clone())?;
        Ok(self.terms.name(id)?.map_or(iri, |name| NamedNode::new_unchecked(name.text)))
    }

    pub fn slot(&mut self, term: impl Into<TermPattern>) -> Result<Slot> {
        match term.into() {
            TermPattern::NamedNode(iri) => self.constant(iri).map(Slot::Term),
            TermPattern::Literal(literal) => self.constant(literal).map(Slot::Term),
            TermPattern::Variable(variable) => Ok(Slot::Var(self.bound_var(variable))),
            TermPattern::BlankNode(node) => {
                let unused = self.fresh();
                Ok(Slot::Var(*self.blank_nodes.entry(node).or_insert(unused)))
            }
        }
    }

    /// The subject and the object of a pattern. If it names a property, a literal need not be a node.
    pub fn ends(
        &mut self,
        subject: TermPattern,
        object: TermPattern,
        names_property: bool,
    ) -> Result<[Slot; 2]> {
        self.reads_default_graph |= !self.is_in_graph;
        let ends = [self.slot(subject)?, self.slot(object)?];
        for end in ends {
            let Slot::Term(id) = end else { continue };
            let Some(unknown) = self.terms.own(id) else { continue };
            let doubt = match unknown.value() {
                value if !value.is_literal() => Doubt::UnknownNode(names::printed(self.graph, unknown.text)),
                _ if names_property => continue,
                value => match value.into_lexical() {
                    Ok(text) if self.graph.find(Role::Node, NameKind::Plain, &text)?.is_some() => {
                        Doubt::LiteralForName(text.into_owned())
                    }
                    _ => Doubt::UnknownNode(unknown.printed()),
                },
            };
            self.doubt(doubt);
        }
        Ok(ends)
    }

    /// A triple of a template. Its predicates are only written out, so they keep the spelling of the query.
    pub fn template_triple(&mut self, triple: TriplePattern) -> Result<[Slot; 3]> {
        let mut slot = |term: TermPattern| match term {
            TermPattern::NamedNode(iri) => self.node_or_itself(iri.into()).map(Slot::Term),
            term => self.slot(term),
        };
        Ok([slot(triple.subject)?, slot(triple.predicate.into())?, slot(triple.object)?])
    }
}
