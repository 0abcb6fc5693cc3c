//! The syntax tree of a query.

use std::str::FromStr;

use crate::error::{Error, Result};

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
}

impl Query {
    /// Parses a query. A fault gives [`Error::Syntax`], with its line and column.
    pub fn parse(text: &str) -> Result<Self> {
        super::parser::parse(text)
    }

    /// The distinct variables, in order, without their `?`.
    pub fn variables(&self) -> Vec<&str> {
        let mut names: Vec<_> = [&self.subject, &self.object].into_iter().filter_map(End::variable).collect();
        names.dedup();
        names
    }
}

impl FromStr for Query {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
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
    /// An edge-list name, or else a name with one of the graph's prefixes, `a`, a blank node, a
    /// number or a Boolean.
    Bare(String),
    Literal {
        value: String,
        language: Option<String>,
        datatype: Option<Box<Name>>,
    },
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
            Self::Label(_) | Self::Negated(_) => false,
            Self::Inverse(path) => path.matches_outside(end, start),
            Self::Alternative(paths) => paths.iter().any(|path| path.matches_outside(start, end)),
            Self::Sequence(paths) => matches!(&paths[..], [first, second] if pair(first, second)),
            Self::Repeat(path, 1, None) => path.matches_outside(start, end && !start),
            Self::Repeat(path, 1, Some(_)) => path.matches_outside(start, end),
            Self::Repeat(path, 2, _) => pair(path, path),
            Self::Repeat(..) => false,
        }
    }

    /// The number of steps once repetitions are written out.
    pub fn steps(&self) -> u64 {
        match self {
            Self::Empty | Self::Label(_) | Self::Negated(_) => 1,
            Self::Inverse(path) => path.steps(),
            Self::Sequence(paths) | Self::Alternative(paths) => {
                paths.iter().map(Self::steps).fold(0, u64::saturating_add)
            }
            Self::Repeat(path, least, most) => {
                path.steps().saturating_mul(most.unwrap_or(*least).max(1).into())
            }
        }
    }
}
