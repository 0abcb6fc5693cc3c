//! The syntax tree of a query.

use std::{
    cmp::Ordering,
    hash::{Hash, Hasher},
    sync::Arc,
};

use super::pattern::Pattern;

/// A parsed query: `subject path object`, in SPARQL property-path syntax.
///
/// A query is independent of any graph; a [`Plan`](crate::Plan) binds it to one.
///
/// ```
/// use k2path::Query;
///
/// let query = Query::parse("<Central Park> walk/(O|R)+/walk ?place")?;
/// assert_eq!(query.variables(), ["place"]);
///
/// let error = Query::parse("?x (walk ?y").unwrap_err();
/// assert!(error.to_string().contains("column 10"));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Query {
    pub(crate) subject: End,
    pub(crate) path: Path<Name>,
    pub(crate) object: End,
    pub(crate) prefixes: Declared,
}

/// The names and IRIs of a query's `PREFIX` lines, kept for names beside it and for printing. The
/// parser has expanded them, so they do not tell two queries apart.
#[derive(Clone, Debug, Default, Eq)]
pub(crate) struct Declared(pub Vec<(String, String)>);

impl Declared {
    /// The IRI of a name whose prefix is declared.
    pub fn expand(&self, word: &str) -> Option<String> {
        let (prefix, local) = word.split_once(':')?;
        let (_, iri) = self.0.iter().rfind(|(declared, _)| declared == prefix)?;
        Some(format!("{iri}{}", local.replace('\\', "")))
    }
}

impl PartialEq for Declared {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Hash for Declared {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl Query {
    /// The distinct variables, in order, without their `?`.
    pub fn variables(&self) -> Vec<&str> {
        let mut names: Vec<_> = [&self.subject, &self.object].into_iter().filter_map(End::variable).collect();
        names.dedup();
        names
    }

    /// The variable that is the subject; none for a constant.
    pub fn subject_variable(&self) -> Option<&str> {
        self.subject.variable()
    }

    /// The variable that is the object; none for a constant.
    pub fn object_variable(&self) -> Option<&str> {
        self.object.variable()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum End {
    Variable(String),
    Constant(Name),
}

impl End {
    pub fn variable(&self) -> Option<&str> {
        match self {
            Self::Variable(name) => Some(name),
            Self::Constant(_) => None,
        }
    }
}

/// A node or label as the query writes it. Which term it means depends on the graph.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Name {
    /// `<text>`, or a prefixed name whose prefix the query declares: an IRI or an edge-list name.
    Exact(String),
    /// An edge-list name, or else a name with a stored or well-known prefix, `a`, `_`, a blank node, a
    /// number or a Boolean.
    Bare(String),
    Literal {
        value: String,
        language: Option<String>,
        datatype: Option<Box<Name>>,
    },
}

impl Name {
    /// Without brackets or quotes.
    pub fn text(&self) -> &str {
        let (Self::Exact(text) | Self::Bare(text) | Self::Literal { value: text, .. }) = self;
        text
    }
}

/// What stands in braces.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    pub test: Test,
    /// As it is written.
    pub text: String,
}

impl Condition {
    pub fn and(&self, other: &Self) -> Self {
        Self {
            test: Test::All(vec![self.test.clone(), other.test.clone()]),
            text: format!("({}) AND ({})", self.text, other.text),
        }
    }
}

/// A test on a node or on a row of an edge. A property is written as a path of one label.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    /// The path leads somewhere.
    Has(Path<Name>),
    /// The path leads to some value for which the comparison holds.
    Compare(Path<Name>, Comparison),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    /// `IN`, and `=` with one constant.
    Among {
        constants: Vec<Name>,
        is_negated: bool,
    },
    /// `<`, `<=`, `>` or `>=`.
    Beyond {
        constant: Name,
        side: Ordering,
        or_equal: bool,
    },
    Like(Pattern),
}

/// A property path over labels of type `L`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Path<L> {
    /// `()`
    Empty,
    Label(L),
    /// One forward edge with any label but these.
    Negated(Vec<L>),
    Inverse(Box<Self>),
    Sequence(Vec<Self>),
    Alternative(Vec<Self>),
    /// From so many to so many times; `*`, `+` and `?` are cases of it.
    Repeat(Box<Self>, u32, Option<u32>),
    /// The path, along edges that pass a test.
    Tested(Box<Self>, Arc<Condition>),
    /// No edge, on a node that passes a test.
    Node(Arc<Condition>),
}

impl<L> Path<L> {
    /// Tells whether the path joins a term that is not in the graph to itself, given which of its
    /// ends are that constant. In SPARQL a variable, the middle of a sequence included, ranges
    /// over the graph's nodes unless a zero-step match with a constant binds it.
    pub fn matches_outside(&self, start: bool, end: bool) -> bool {
        let pair = |first: &Self, second: &Self| {
            first.matches_outside(start, false) && second.matches_outside(false, end)
        };
        match self {
            _ if !start && !end => false,
            Self::Empty | Self::Repeat(_, 0, _) => true,
            Self::Label(_) | Self::Negated(_) | Self::Node(_) => false,
            Self::Tested(path, _) => path.matches_outside(start, end),
            Self::Inverse(path) => path.matches_outside(end, start),
            Self::Alternative(paths) => paths.iter().any(|path| path.matches_outside(start, end)),
            Self::Sequence(paths) => matches!(&paths[..], [first, second] if pair(first, second)),
            Self::Repeat(path, 1, None) => path.matches_outside(start, end && !start),
            Self::Repeat(path, 1, Some(_)) => path.matches_outside(start, end),
            Self::Repeat(path, 2, _) => pair(path, path),
            Self::Repeat(..) => false,
        }
    }

    /// Tells whether the path names a label for which `is_wanted` holds.
    pub fn names_any(&self, is_wanted: &impl Fn(&L) -> bool) -> bool {
        match self {
            Self::Empty | Self::Node(_) => false,
            Self::Label(label) => is_wanted(label),
            Self::Negated(labels) => labels.iter().any(is_wanted),
            Self::Inverse(path) | Self::Repeat(path, ..) | Self::Tested(path, _) => path.names_any(is_wanted),
            Self::Sequence(paths) | Self::Alternative(paths) => {
                paths.iter().any(|path| path.names_any(is_wanted))
            }
        }
    }

    /// The number of steps once repetitions are written out.
    pub fn steps(&self) -> u64 {
        match self {
            Self::Empty | Self::Label(_) | Self::Negated(_) | Self::Node(_) => 1,
            Self::Inverse(path) | Self::Tested(path, _) => path.steps(),
            Self::Sequence(paths) | Self::Alternative(paths) => {
                paths.iter().map(Self::steps).fold(0, u64::saturating_add)
            }
            Self::Repeat(path, least, most) => {
                path.steps().saturating_mul(most.unwrap_or(*least).max(1).into())
            }
        }
    }
}
