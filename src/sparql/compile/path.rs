//! Triple patterns and property paths as steps.

use oxrdf::NamedNode;
use spargebra::{
    algebra::{Expression, PropertyPathExpression as Source},
    term::{NamedNodePattern, TriplePattern},
};

use super::{Compiler, expression::input_variable, pattern::join};
use crate::{
    error::Result,
    index::Role,
    sparql::{
        algebra::{Call, Expr, LabelPath, Link, Node, Op, Slot, Step},
        names,
    },
    syntax::Path,
};

impl Compiler<'_> {
    pub(super) fn triple_pattern(&mut self, triple: TriplePattern, as_set: bool) -> Result<Node> {
        let ends = [self.slot(triple.subject)?, self.slot(triple.object)?];
        let label = match triple.predicate {
            NamedNodePattern::NamedNode(iri) => return self.path(ends, Source::NamedNode(iri), as_set),
            NamedNodePattern::Variable(variable) => self.var(variable),
        };
        let step = |label| Node::new(Op::Step(Step { ends, link: Link::Label(label) }));
        if !ends.contains(&Slot::Var(label)) {
            return Ok(step(label));
        }
        let copy = self.fresh();
        let [left, right] = [0, 1].map(|input| Box::new(Expression::Variable(input_variable(input))));
        let inputs = [label, copy].map(|var| Expr::Slot(Slot::Var(var))).into();
        let same =
            Call { body: Expression::SameTerm(left, right), inputs, volatile: false, if_equal: Some(true) };
        Ok(join(vec![step(copy)], vec![Expr::Call(same)], as_set))
    }

    /// Outside closures, `/` is a join and `|` a union, and both can repeat a solution. Where
    /// repeats do not matter, the whole path is one step.
    pub(super) fn path(&mut self, ends: [Slot; 2], path: Source, as_set: bool) -> Result<Node> {
        Ok(match path {
            Source::Reverse(path) => self.path([ends[1], ends[0]], *path, as_set)?,
            Source::Sequence(..) if !as_set => {
                let parts = chain(path);
                let mut stops: Vec<_> =
                    parts.iter().map(|_| Slot::Var(self.fresh())).chain([ends[1]]).collect();
                stops[0] = ends[0];
                let steps = parts
                    .into_iter()
                    .zip(stops.windows(2))
                    .map(|(part, ends)| self.path([ends[0], ends[1]], part, false));
                let steps = steps.collect::<Result<_>>()?;
                self.counted(join(steps, Vec::new(), false))?
            }
            Source::Alternative(..) if !as_set => {
                let branches = chain(path).into_iter().map(|branch| self.path(ends, branch, false));
                Node::new(Op::Union(branches.collect::<Result<_>>()?))
            }
            path => Node::new(Op::Step(Step { ends, link: Link::Path(self.labels(path)?) })),
        })
    }

    fn labels(&self, path: Source) -> Result<LabelPath> {
        let label = |iri: NamedNode| names::id_of(self.graph, Role::Label, &iri.into());
        let all = |path| chain(path).into_iter().map(|part| self.labels(part)).collect::<Result<_>>();
        let inner = |path: Box<Source>| self.labels(*path).map(Box::new);
        Ok(match path {
            Source::NamedNode(iri) => Path::Label(label(iri)?),
            Source::NegatedPropertySet(iris) => {
                Path::Negated(iris.into_iter().map(label).collect::<Result<_>>()?)
            }
            Source::Reverse(path) => Path::Inverse(inner(path)?),
            Source::Sequence(..) => Path::Sequence(all(path)?),
            Source::Alternative(..) => Path::Alternative(all(path)?),
            Source::ZeroOrMore(path) => Path::Repeat(inner(path)?, 0, None),
            Source::OneOrMore(path) => Path::Repeat(inner(path)?, 1, None),
            Source::ZeroOrOne(path) => Path::Repeat(inner(path)?, 0, Some(1)),
        })
    }
}

/// The operands of a run of `/` or of `|`, which the parser nests to the left.
fn chain(mut path: Source) -> Vec<Source> {
    let (is_sequence, mut parts) = (matches!(path, Source::Sequence(..)), Vec::new());
    loop {
        match (path, is_sequence) {
            (Source::Sequence(rest, last), true) | (Source::Alternative(rest, last), false) => {
                parts.push(*last);
                path = *rest;
            }
            (first, _) => return parts.into_iter().chain([first]).rev().collect(),
        }
    }
}
