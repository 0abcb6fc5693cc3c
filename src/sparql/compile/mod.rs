//! From the text of a query to its operators.

mod expression;
mod parse;
mod path;
mod pattern;
mod screen;
mod simplify;

pub(super) use expression::{input_position, input_variable, operands};
use hashbrown::HashMap;
use oxrdf::{BlankNode, Term, Variable};
pub(super) use parse::parse;
#[cfg(feature = "server")]
pub(crate) use parse::refuse_update;
pub(super) use screen::screen;
use spargebra::{
    Query,
    term::{TermPattern, TriplePattern},
};

use super::{
    algebra::{Form, Node, Op, Program, Slot, Var},
    terms::Terms,
};
use crate::{
    error::{Error, Result},
    index::Graph,
};

struct Compiler<'a> {
    graph: &'a Graph,
    terms: Terms,
    /// The variables of the innermost SELECT.
    variables: HashMap<Variable, Var>,
    blank_nodes: HashMap<BlankNode, Var>,
    var_count: Var,
    /// The entries that the operators so far keep in their lists, or will when they run.
    size: usize,
}

/// Each operator lists the variables under it, and each step of a join the operands after it, so
/// memory can grow with the square of a query's length.
const MAX_SIZE: usize = 1 << 22;

pub(super) fn compile(graph: &Graph, query: Query) -> Result<Program> {
    let (variables, blank_nodes, var_count, size) = Default::default();
    let mut compiler = Compiler { graph, terms: Terms::new(graph)?, variables, blank_nodes, var_count, size };
    let (form, mut select, base_iri) = match query {
        Query::Select { pattern, base_iri, .. } => {
            let (select, names) = compiler.select(pattern, false)?;
            let names = names.into_iter().map(Variable::into_string).collect();
            (Form::Select(names), select, base_iri)
        }
        Query::Ask { pattern, base_iri, .. } => (Form::Ask, compiler.select(pattern, true)?.0, base_iri),
        Query::Describe { pattern, base_iri, .. } => {
            (Form::Describe, compiler.select(pattern, true)?.0, base_iri)
        }
        Query::Construct { template, pattern, base_iri, .. } => {
            let template =
                template.into_iter().map(|triple| compiler.triple(triple)).collect::<Result<_>>()?;
            let fresh: Vec<Var> = std::mem::take(&mut compiler.blank_nodes).into_values().collect();
            let select = compiler.select(pattern, fresh.is_empty())?.0;
            (Form::Construct(template, fresh), select, base_iri)
        }
    };
    // What the result does not need is then free to be dropped, or fused into a path.
    match &form {
        Form::Ask => select.vars.clear(),
        Form::Construct(template, _) => {
            select.vars.retain(|&var| template.as_flattened().contains(&Slot::Var(var)))
        }
        Form::Select(..) | Form::Describe => {}
    }
    let mut root = Node::new(Op::Select(select));
    simplify::simplify(&mut root);
    let wrapper = Query::Select { dataset: None, pattern: Default::default(), base_iri };
    Ok(Program { root, form, terms: compiler.terms, wrapper })
}

impl Compiler<'_> {
    fn counted(&mut self, node: Node) -> Result<Node> {
        let operands = if let Op::Join(join) = &node.op { join.items.len() } else { 0 };
        self.size += node.mentions.len() + operands * operands / 2;
        if self.size > MAX_SIZE {
            let cause =
                "the query has too many patterns and variables in one group; split it up, or use VALUES";
            return Err(Error::Limit(cause.into()));
        }
        Ok(node)
    }

    fn fresh(&mut self) -> Var {
        self.var_count += 1;
        self.var_count - 1
    }

    fn var(&mut self, variable: Variable) -> Var {
        let unused = self.fresh();
        *self.variables.entry(variable).or_insert(unused)
    }

    fn constant(&mut self, term: impl Into<Term>) -> Result<Slot> {
        self.terms.id(term.into()).map(Slot::Term)
    }

    fn slot(&mut self, term: impl Into<TermPattern>) -> Result<Slot> {
        match term.into() {
            TermPattern::NamedNode(iri) => self.constant(iri),
            TermPattern::Literal(literal) => self.constant(literal),
            TermPattern::Variable(variable) => Ok(Slot::Var(self.var(variable))),
            TermPattern::BlankNode(node) => {
                let unused = self.fresh();
                Ok(Slot::Var(*self.blank_nodes.entry(node).or_insert(unused)))
            }
        }
    }

    fn triple(&mut self, TriplePattern { subject, predicate, object }: TriplePattern) -> Result<[Slot; 3]> {
        Ok([self.slot(subject)?, self.slot(predicate)?, self.slot(object)?])
    }
}
