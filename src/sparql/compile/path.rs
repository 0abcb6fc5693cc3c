//! Triple patterns and property paths as steps.

use oxrdf::NamedNode;
use spargebra::{
    algebra::PropertyPathExpression as Source,
    term::{NamedNodePattern, TriplePattern},
};

use super::{compiler::Compiler, operators::join};
use crate::{
    error::Result,
    index::{Owner, Property, Role},
    sparql::{
        algebra::{Call, Expr, LabelPath, Link, Node, Op, PropertyStep, Repeats, Shortcut, Slot, Step},
        names,
        value::Scalar,
        warning::Doubt,
    },
    syntax::Path,
};

impl Compiler<'_> {
    pub(super) fn triple_pattern(&mut self, triple: TriplePattern, repeats: Repeats) -> Result<Node> {
        let names_property =
            matches!(&triple.predicate, NamedNodePattern::NamedNode(iri) if self.property(iri)?.is_some());
        let ends = self.ends(triple.subject, triple.object, names_property)?;
        let label = match triple.predicate {
            NamedNodePattern::NamedNode(iri) => return self.path(ends, Source::NamedNode(iri), repeats),
            NamedNodePattern::Variable(variable) => self.bound_var(variable),
        };
        let step = |label| Node::new(Op::Step(Step { ends, link: Link::Label(label) }));
        if !ends.contains(&Slot::Var(label)) {
            return Ok(step(label));
        }
        let copy = self.fresh();
        self.may_bind_by_equality([label, copy]);
        let same = Call {
            body: Scalar::SameTerm(Box::new([0, 1].map(Scalar::Input))),
            inputs: [label, copy].map(|var| Expr::Slot(Slot::Var(var))).into(),
            is_condition: true,
            volatile: false,
            is_inline: false,
            shortcut: Some(Shortcut::Equality { if_equal: true, by_id: true }),
        };
        Ok(join(vec![step(copy)], vec![Expr::Call(same)], repeats))
    }

    /// Compiles a property path. Outside closures, `/` is a join and `|` a union, and both can repeat a solution. Where
    /// repeats do not matter, the whole path is one step, unless it names a property or may become quad patterns.
    pub(super) fn path(&mut self, ends: [Slot; 2], path: Source, repeats: Repeats) -> Result<Node> {
        let may_be_quads = self.is_in_graph && self.has_quads;
        let is_split = repeats != Repeats::Ignored || may_be_quads || self.names_property(&path)?;
        Ok(match path {
            Source::NamedNode(iri) if let Some(property) = self.property(&iri)? => {
                let values = Node::new(Op::Property(PropertyStep { ends, property }));
                match names::resolve(self.graph, Role::Label, iri.as_str())? {
                    None => values,
                    label => Node::new(Op::Union(vec![
                        values,
                        Node::new(Op::Step(Step { ends, link: Link::Path(Path::Label(label)) })),
                    ])),
                }
            }
            Source::Reverse(path) => self.path([ends[1], ends[0]], *path, repeats)?,
            Source::Sequence(..) if is_split => {
                let parts = chain(path);
                let mut stops: Vec<_> =
                    parts.iter().map(|_| Slot::Var(self.fresh())).chain([ends[1]]).collect();
                stops[0] = ends[0];
                let steps = parts
                    .into_iter()
                    .zip(stops.windows(2))
                    .map(|(part, ends)| self.path([ends[0], ends[1]], part, repeats));
                let steps = steps.collect::<Result<_>>()?;
                self.counted(join(steps, Vec::new(), repeats))?
            }
            Source::Alternative(..) if is_split => {
                let branches = chain(path).into_iter().map(|branch| self.path(ends, branch, repeats));
                Node::new(Op::Union(branches.collect::<Result<_>>()?))
            }
            path => Node::new(Op::Step(Step { ends, link: Link::Path(self.labels(path)?) })),
        })
    }

    fn property(&self, iri: &NamedNode) -> Result<Option<Property>> {
        self.graph.property(Owner::Node, &names::text_of(iri.as_str()))
    }

    /// Tells whether a path names a property outside its closures, where a literal can end it.
    pub(super) fn names_property(&self, path: &Source) -> Result<bool> {
        let mut pending = vec![path];
        while let Some(path) = pending.pop() {
            match path {
                Source::NamedNode(iri) if self.property(iri)?.is_some() => return Ok(true),
                Source::Reverse(inner) => pending.push(inner),
                Source::Sequence(left, right) | Source::Alternative(left, right) => {
                    pending.extend([&**left, right])
                }
                _ => {}
            }
        }
        Ok(false)
    }

    fn labels(&mut self, path: Source) -> Result<LabelPath> {
        Ok(match path {
            Source::NamedNode(iri) => Path::Label(self.label(&iri)?),
            Source::NegatedPropertySet(iris) => {
                Path::Negated(iris.iter().map(|iri| self.label(iri)).collect::<Result<_>>()?)
            }
            Source::Reverse(path) => Path::Inverse(Box::new(self.labels(*path)?)),
            Source::Sequence(..) => Path::Sequence(self.operands(path)?),
            Source::Alternative(..) => Path::Alternative(self.operands(path)?),
            Source::ZeroOrMore(path) => Path::Repeat(Box::new(self.labels(*path)?), 0, None),
            Source::OneOrMore(path) => Path::Repeat(Box::new(self.labels(*path)?), 1, None),
            Source::ZeroOrOne(path) => Path::Repeat(Box::new(self.labels(*path)?), 0, Some(1)),
        })
    }

    fn operands(&mut self, path: Source) -> Result<Vec<LabelPath>> {
        chain(path).into_iter().map(|part| self.labels(part)).collect()
    }

    fn label(&mut self, iri: &NamedNode) -> Result<Option<u32>> {
        let label = names::resolve(self.graph, Role::Label, iri.as_str())?;
        if label.is_none() {
            self.doubt(Doubt::UnknownLabel(names::printed(self.graph, iri.as_str())));
        }
        Ok(label)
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
