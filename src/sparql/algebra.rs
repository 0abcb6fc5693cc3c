//! The operators that a query is compiled to.
//!
//! A *solution* binds variables to terms, and is one row of a table. Patterns give multisets of solutions, so a row may
//! have a *weight*: the number of solutions that it stands for. To *seed* an operator is to give it values for some of
//! its variables beforehand, so that it computes only the solutions that agree with them.

use oxiri::Iri;

use super::{
    parse::LabelKind,
    terms::{Id, Terms},
    value::Scalar,
    warning::Doubt,
};
use crate::{index::Property, sort::CompactSort, syntax::Path};

/// A variable or a blank node of the query. One that a sub-select hides has a number of its own.
pub(super) type Var = u32;

/// A path over label ids, where `None` is a label that the graph lacks.
pub(super) type LabelPath = Path<Option<u32>>;

/// A whole query.
pub(super) struct Program {
    pub root: Node,
    pub form: Form,
    /// The constants.
    pub terms: Terms,
    pub base: Option<Iri<String>>,
    /// By their numbers.
    pub variables: Vec<VariableInfo>,
    pub doubts: Vec<Doubt>,
    /// Whether any pattern stands outside GRAPH.
    pub reads_default_graph: bool,
}

#[derive(Default)]
pub(super) struct VariableInfo {
    /// None for a blank node, and for a variable that the query does not write.
    pub name: Option<String>,
    /// How many places in the query bind it, a CONSTRUCT template included. With more than one, values are compared by
    /// id, so a computed term that is in the graph must get the graph's id.
    pub binders: usize,
}

impl Program {
    pub fn is_shared(&self, var: Var) -> bool {
        matches!(self.form, Form::Describe) || self.variables[var as usize].binders > 1
    }
}

/// How much the consumer of a pattern needs to know about duplicate solutions, from the most to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Repeats {
    /// Each duplicate is needed as a row of its own.
    Listed,
    /// Their number is enough, so a row may have a weight.
    Counted,
    Ignored,
}

impl Repeats {
    /// A volatile expression has another value for each repeat.
    pub fn under<'a>(self, expressions: impl IntoIterator<Item = &'a Expr>) -> Self {
        if expressions.into_iter().any(Expr::is_volatile) { Self::Listed } else { self }
    }
}

pub(super) enum Form {
    /// The names of the columns.
    Select(Vec<String>),
    Ask,
    /// The template, and those of its variables that are blank nodes.
    Construct(Vec<[Slot; 3]>, Vec<Var>),
    Describe,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    Var(Var),
    Term(Id),
}

impl Slot {
    pub fn var(self) -> Option<Var> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }
}

/// A triple pattern, or a path that gives each pair of ends once.
pub(super) struct Step {
    pub ends: [Slot; 2],
    pub link: Link,
}

/// A triple pattern whose predicate is a property of nodes, and whose objects are that property's values.
pub(super) struct PropertyStep {
    pub ends: [Slot; 2],
    pub property: Property,
}

impl PropertyStep {
    pub fn vars(&self) -> Vec<Var> {
        self.ends.into_iter().filter_map(Slot::var).collect()
    }
}

/// A triple pattern that matches in any named graph, and binds a variable to that graph's name.
pub(super) struct QuadStep {
    pub step: Step,
    pub graph: Var,
}

impl QuadStep {
    pub fn vars(&self) -> Vec<Var> {
        self.step.vars().chain([self.graph]).collect()
    }
}

pub(super) enum Link {
    Path(LabelPath),
    /// A variable that is neither of the ends.
    Label(Var),
}

/// A label, and whether it is followed backwards, if that is all that a path is.
pub(super) fn lone_label(path: &LabelPath) -> Option<(u32, bool)> {
    match path {
        Path::Label(label) => label.map(|label| (label, false)),
        Path::Inverse(path) => lone_label(path).map(|(label, is_inverse)| (label, !is_inverse)),
        _ => None,
    }
}

/// Tells whether a path can match with no step.
pub(super) fn is_nullable(path: &LabelPath) -> bool {
    match path {
        Path::Empty | Path::Node(_) => true,
        Path::Label(_) | Path::Negated(_) => false,
        Path::Inverse(path) | Path::Tested(path, _) => is_nullable(path),
        Path::Sequence(paths) => paths.iter().all(is_nullable),
        Path::Alternative(paths) => paths.iter().any(is_nullable),
        Path::Repeat(path, least, _) => *least == 0 || is_nullable(path),
    }
}

pub(super) fn has_closure(path: &LabelPath) -> bool {
    match path {
        Path::Repeat(path, _, most) => most.is_none() || has_closure(path),
        Path::Inverse(path) | Path::Tested(path, _) => has_closure(path),
        Path::Sequence(paths) | Path::Alternative(paths) => paths.iter().any(has_closure),
        Path::Empty | Path::Label(_) | Path::Negated(_) | Path::Node(_) => false,
    }
}

impl Step {
    /// The variables, with repeats.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        let label = if let Link::Label(var) = self.link { Some(var) } else { None };
        self.ends.into_iter().filter_map(Slot::var).chain(label)
    }
}

/// An operator, with what is known of its variables. Each list is sorted.
pub(super) struct Node {
    pub op: Op,
    /// Every occurrence of a variable in it.
    pub mentions: Vec<Var>,
    /// The variables that it may bind.
    pub scope: Vec<Var>,
    /// The variables that it always binds, and for which seeding has no effect other than to select among its
    /// solutions.
    pub seedable: Vec<Var>,
}

pub(super) enum Op {
    Step(Step),
    Property(PropertyStep),
    Quad(QuadStep),
    Values(Values),
    Join(Join),
    Union(Vec<Node>),
    Optional(Box<[Node; 2]>, Vec<Expr>),
    Minus(Box<[Node; 2]>),
    Extend(Box<Node>, Var, Expr),
    Graph(Slot, Box<Node>),
    Group(Box<Group>),
    Select(Box<Select>),
}

pub(super) struct Values {
    pub vars: Vec<Var>,
    pub rows: Vec<Vec<Id>>,
}

/// Operands in any order, and filters on the result.
pub(super) struct Join {
    pub items: Vec<Node>,
    pub filters: Vec<Expr>,
    pub repeats: Repeats,
}

pub(super) struct Group {
    pub inner: Node,
    pub keys: Vec<Var>,
    pub aggregates: Vec<Aggregate>,
}

pub(super) struct Aggregate {
    pub result: Var,
    pub function: Fold,
    pub distinct: bool,
    /// One expression; for `COUNT(*)` none, and for `COUNT(DISTINCT *)` each variable.
    pub arguments: Vec<Expr>,
}

#[derive(PartialEq)]
pub(super) enum Fold {
    CountRows,
    Count,
    Sum,
    Average,
    Min,
    Max,
    Sample,
    Concat(String),
}

pub(super) struct Select {
    pub inner: Node,
    pub order: Vec<OrderKey>,
    pub vars: Vec<Var>,
    pub distinct: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

pub(super) struct OrderKey {
    pub value: Expr,
    pub is_descending: bool,
}

impl Select {
    pub fn is_sliced(&self) -> bool {
        self.offset > 0 || self.limit.is_some()
    }
}

pub(super) enum Expr {
    Slot(Slot),
    /// The flag is false for a negated `BOUND`, and for `NOT EXISTS`.
    Bound(Var, bool),
    Exists(Box<Node>, bool),
    Now,
    Call(Call),
    Label(Box<LabelRequest>),
}

/// What Wikidata's label service is asked for.
pub(super) struct LabelRequest {
    pub kind: LabelKind,
    pub node: Slot,
    /// The best first.
    pub languages: Vec<String>,
}

/// An expression that is computed on values, from inputs that are computed on ids.
pub(super) struct Call {
    pub body: Scalar,
    pub inputs: Vec<Expr>,
    /// Whether only its effective Boolean value is wanted.
    pub is_condition: bool,
    /// Whether it may give different values for the same inputs.
    pub volatile: bool,
    /// Whether it is tried on the inline values of its inputs before any text is read.
    pub is_inline: bool,
    pub shortcut: Option<Shortcut>,
}

impl Call {
    /// A call with no inputs that gives a new value each time.
    pub fn volatile(body: Scalar) -> Self {
        Self {
            body,
            inputs: Vec::new(),
            is_condition: false,
            volatile: true,
            is_inline: false,
            shortcut: None,
        }
    }
}

/// A way to evaluate a call without reading the text of most terms.
pub(super) enum Shortcut {
    /// The call only compares its two inputs. If `by_id` is set, or unless both are literals, the ids decide: the
    /// result is `if_equal` where they are equal, and the opposite elsewhere.
    Equality { if_equal: bool, by_id: bool },
    /// It holds only where its one input starts with some text.
    Prefix(Prefix),
    /// It depends only on the kind and the language of its one input.
    Language,
}

pub(super) struct Prefix {
    pub text: String,
    /// Whether the input goes through STR, so that IRIs can match.
    pub of_any_term: bool,
    /// Whether the prefix is the whole condition, so that a match needs no further check.
    pub is_all: bool,
}

impl Expr {
    pub fn mentions(&self) -> Vec<Var> {
        match self {
            Self::Slot(Slot::Var(var)) | Self::Bound(var, _) => vec![*var],
            Self::Slot(Slot::Term(_)) | Self::Now => Vec::new(),
            Self::Exists(node, _) => node.mentions.clone(),
            Self::Label(request) => request.node.var().into_iter().collect(),
            Self::Call(call) => call.inputs.iter().flat_map(Self::mentions).collect(),
        }
    }

    pub fn is_volatile(&self) -> bool {
        matches!(self, Self::Call(call) if call.volatile)
    }
}

impl Node {
    pub fn new(op: Op) -> Self {
        let all = |nodes: &[Self], list: fn(&Self) -> &Vec<Var>| -> Vec<Var> {
            nodes.iter().flat_map(list).copied().collect()
        };
        let (mut scope, mut seedable) = match &op {
            Op::Step(step) => (step.vars().collect(), step.vars().collect()),
            Op::Property(step) => (step.vars(), step.vars()),
            Op::Quad(step) => (step.vars(), step.vars()),
            Op::Values(Values { vars, rows }) => {
                let is_full =
                    |&(at, _): &(usize, &Var)| rows.iter().all(|row| row[at] != super::terms::UNBOUND);
                (vars.clone(), vars.iter().enumerate().filter(is_full).map(|(_, &var)| var).collect())
            }
            Op::Join(join) => (all(&join.items, |node| &node.scope), all(&join.items, |node| &node.seedable)),
            Op::Union(nodes) => {
                let mut everywhere = nodes.first().map(|node| node.seedable.clone()).unwrap_or_default();
                everywhere.retain(|&var| nodes.iter().all(|node| node.can_seed(var)));
                (all(nodes, |node| &node.scope), everywhere)
            }
            Op::Optional(sides, _) => (all(&sides[..], |node| &node.scope), sides[0].seedable.clone()),
            Op::Minus(sides) => (sides[0].scope.clone(), sides[0].seedable.clone()),
            Op::Extend(inner, var, _) => ([&inner.scope[..], &[*var]].concat(), inner.seedable.clone()),
            Op::Graph(name, inner) => {
                let with_name = |vars: &[Var]| vars.iter().copied().chain(name.var()).collect();
                (with_name(&inner.scope), with_name(&inner.seedable))
            }
            Op::Group(group) => {
                let results = group.aggregates.iter().map(|aggregate| aggregate.result);
                (group.keys.iter().copied().chain(results).collect(), group.inner.seedable_of(&group.keys))
            }
            Op::Select(select) if select.is_sliced() => (select.vars.clone(), Vec::new()),
            Op::Select(select) => (select.vars.clone(), select.inner.seedable_of(&select.vars)),
        };
        for vars in [&mut scope, &mut seedable] {
            vars.sort_unstable();
            vars.dedup();
        }
        let mut op = op;
        let mut mentions = match &op {
            Op::Step(step) => step.vars().collect(),
            Op::Property(step) => step.vars(),
            Op::Quad(step) => step.vars(),
            Op::Values(_) | Op::Group(_) | Op::Select(_) => scope.clone(),
            Op::Extend(_, var, _) | Op::Graph(Slot::Var(var), _) => vec![*var],
            _ => Vec::new(),
        };
        let (nodes, expressions) = op.parts();
        mentions.extend(nodes.iter().flat_map(|node| &node.mentions));
        mentions.extend(expressions.iter().flat_map(|expression| expression.mentions()));
        mentions.compact_sort();
        Self { op, mentions, scope, seedable }
    }

    pub fn can_seed(&self, var: Var) -> bool {
        self.seedable.binary_search(&var).is_ok()
    }

    pub fn may_bind(&self, var: Var) -> bool {
        self.scope.binary_search(&var).is_ok()
    }

    /// How often a variable occurs in it.
    pub fn uses(&self, var: Var) -> usize {
        occurrences(&self.mentions, var)
    }

    fn seedable_of(&self, vars: &[Var]) -> Vec<Var> {
        vars.iter().copied().filter(|&var| self.can_seed(var)).collect()
    }

    /// The step whose solutions are, one for one, those of this operator.
    pub fn lone_step(&self) -> Option<&Step> {
        match &self.op {
            Op::Step(step) => Some(step),
            Op::Join(Join { items, filters, .. }) if items.len() == 1 && filters.is_empty() => {
                items[0].lone_step()
            }
            Op::Select(select) if !select.distinct && !select.is_sliced() => select.inner.lone_step(),
            _ => None,
        }
    }
}

pub(super) fn occurrences(sorted: &[Var], var: Var) -> usize {
    sorted.partition_point(|&other| other <= var) - sorted.partition_point(|&other| other < var)
}

impl Op {
    /// The operators and expressions directly under this one.
    pub fn parts(&mut self) -> (&mut [Node], Vec<&mut Expr>) {
        use std::slice::from_mut as one;
        match self {
            Self::Step(_) | Self::Property(_) | Self::Quad(_) | Self::Values(_) => (&mut [], Vec::new()),
            Self::Join(join) => (&mut join.items, join.filters.iter_mut().collect()),
            Self::Union(nodes) => (nodes, Vec::new()),
            Self::Optional(sides, filters) => (&mut sides[..], filters.iter_mut().collect()),
            Self::Minus(sides) => (&mut sides[..], Vec::new()),
            Self::Extend(inner, _, expression) => (one(inner), vec![expression]),
            Self::Graph(_, inner) => (one(inner), Vec::new()),
            Self::Group(group) => {
                let arguments = group.aggregates.iter_mut().flat_map(|aggregate| &mut aggregate.arguments);
                (one(&mut group.inner), arguments.collect())
            }
            Self::Select(select) => {
                (one(&mut select.inner), select.order.iter_mut().map(|key| &mut key.value).collect())
            }
        }
    }
}
