//! The definitions of SPARQL 1.1, section 18, evaluated bottom-up with nested loops.

use std::collections::{BTreeMap, BTreeSet};

use oxrdf::Literal;
use spargebra::{
    Query, SparqlParser,
    algebra::{
        AggregateExpression, Expression, GraphPattern, OrderExpression, PropertyPathExpression as Path,
    },
    term::TermPattern,
};

use crate::{Row, generate::Quad};

/// From `?name` or `_:name` to a term.
type Solution = BTreeMap<String, String>;
type Pairs = Vec<(String, String)>;

/// None if the query is malformed, as one that binds a variable twice is.
pub fn answer(quads: &[Quad], text: &str) -> Option<Vec<Row>> {
    let oracle = Oracle { quads, graph: "", fixed: Solution::new() };
    match SparqlParser::new().parse_query(text).ok()? {
        Query::Ask { pattern, .. } => {
            Some(oracle.eval(&pattern).iter().take(1).map(|_| Row::new()).collect())
        }
        Query::Select { pattern, .. } => {
            let mut names = Vec::new();
            pattern.on_in_scope_variable(|variable| names.push(variable.to_string()));
            let row = |solution: Solution| names.iter().map(|name| solution.get(name).cloned()).collect();
            Some(oracle.eval(&pattern).into_iter().map(row).collect())
        }
        _ => None,
    }
}

#[derive(Clone)]
struct Oracle<'a> {
    quads: &'a [Quad],
    graph: &'a str,
    /// What an enclosing EXISTS substitutes. Every solution has it too.
    fixed: Solution,
}

fn merge(left: &Solution, right: &Solution) -> Option<Solution> {
    let is_compatible = right.iter().all(|(name, term)| left.get(name).is_none_or(|other| other == term));
    is_compatible.then(|| left.clone().into_iter().chain(right.clone()).collect())
}

fn join(left: &[Solution], right: &[Solution]) -> Vec<Solution> {
    left.iter().flat_map(|left| right.iter().filter_map(|right| merge(left, right))).collect()
}

fn distinct<T: Ord + Clone>(mut items: Vec<T>) -> Vec<T> {
    let mut seen = BTreeSet::new();
    items.retain(|item| seen.insert(item.clone()));
    items
}

fn is_variable(term: &str) -> bool {
    term.starts_with(['?', '_'])
}

fn scope(pattern: &GraphPattern) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    pattern.on_in_scope_variable(|variable| names.extend([variable.to_string()]));
    names
}

fn only(solution: &Solution, names: &BTreeSet<String>) -> Solution {
    solution.clone().into_iter().filter(|(name, _)| names.contains(name)).collect()
}

impl Oracle<'_> {
    fn triples(&self) -> impl Iterator<Item = &Quad> {
        self.quads.iter().filter(|quad| quad[3] == self.graph)
    }

    /// The solution that makes each pattern its term.
    fn unify<'t>(&self, pairs: impl IntoIterator<Item = (String, &'t String)>) -> Option<Solution> {
        pairs.into_iter().try_fold(self.fixed.clone(), |solution, (pattern, term)| {
            match is_variable(&pattern) {
                true => merge(&solution, &Solution::from([(pattern, term.clone())])),
                false => (pattern == *term).then_some(solution),
            }
        })
    }

    fn constant(&self, end: &TermPattern) -> Option<String> {
        let end = end.to_string();
        if is_variable(&end) { self.fixed.get(&end).cloned() } else { Some(end) }
    }

    fn path(&self, start: Option<&String>, path: &Path, end: Option<&String>) -> Pairs {
        let edges = |test: &dyn Fn(&String) -> bool| {
            distinct(
                self.triples()
                    .filter(|quad| test(&quad[1]))
                    .map(|quad| (quad[0].clone(), quad[2].clone()))
                    .collect(),
            )
        };
        let starts = || match start.or(end) {
            Some(term) => vec![term.clone()],
            None => distinct(self.triples().flat_map(|quad| [quad[0].clone(), quad[2].clone()]).collect()),
        };
        let mut pairs: Pairs = match path {
            Path::NamedNode(iri) => edges(&|label| *label == iri.to_string()),
            Path::NegatedPropertySet(iris) => {
                edges(&|label| iris.iter().all(|iri| *label != iri.to_string()))
            }
            Path::Reverse(path) => self.path(end, path, start).into_iter().map(|(a, b)| (b, a)).collect(),
            Path::Alternative(a, b) => [self.path(start, a, end), self.path(start, b, end)].concat(),
            Path::Sequence(a, b) => {
                let (first, second) = (self.path(start, a, None), self.path(None, b, end));
                let both = first.iter().flat_map(|a| second.iter().map(move |b| (a, b)));
                both.filter(|(a, b)| a.1 == b.0).map(|(a, b)| (a.0.clone(), b.1.clone())).collect()
            }
            Path::ZeroOrOne(step) => distinct(
                starts()
                    .into_iter()
                    .map(|term| (term.clone(), term))
                    .chain(self.path(start, step, end))
                    .collect(),
            ),
            Path::ZeroOrMore(step) | Path::OneOrMore(step) => {
                let backwards = start.is_none() && end.is_some();
                let step = if backwards { Path::Reverse(step.clone()) } else { (**step).clone() };
                let next = |term: &String| self.path(Some(term), &step, None).into_iter().map(|pair| pair.1);
                let mut pairs = Pairs::new();
                for origin in starts() {
                    let mut pending = if matches!(path, Path::ZeroOrMore(_)) {
                        vec![origin.clone()]
                    } else {
                        next(&origin).collect()
                    };
                    let mut reached = BTreeSet::new();
                    while let Some(term) = pending.pop() {
                        if reached.insert(term.clone()) {
                            pending.extend(next(&term));
                        }
                    }
                    let pair = |term| if backwards { (term, origin.clone()) } else { (origin.clone(), term) };
                    pairs.extend(reached.into_iter().map(pair));
                }
                pairs
            }
        };
        pairs.retain(|(a, b)| start.is_none_or(|start| start == a) && end.is_none_or(|end| end == b));
        pairs
    }

    fn eval(&self, pattern: &GraphPattern) -> Vec<Solution> {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().fold(vec![self.fixed.clone()], |rows, triple| {
                    let parts =
                        [triple.subject.to_string(), triple.predicate.to_string(), triple.object.to_string()];
                    let matches =
                        self.triples().filter_map(|quad| self.unify(parts.clone().into_iter().zip(quad)));
                    join(&rows, &matches.collect::<Vec<_>>())
                })
            }
            GraphPattern::Path { subject, path, object } => {
                let pairs = self.path(self.constant(subject).as_ref(), path, self.constant(object).as_ref());
                pairs
                    .iter()
                    .filter_map(|(a, b)| self.unify([(subject.to_string(), a), (object.to_string(), b)]))
                    .collect()
            }
            GraphPattern::Join { left, right } => join(&self.eval(left), &self.eval(right)),
            GraphPattern::Union { left, right } => [self.eval(left), self.eval(right)].concat(),
            GraphPattern::LeftJoin { left, right, expression } => {
                let right = self.eval(right);
                let extend = |row: Solution| {
                    let mut joined = join(std::slice::from_ref(&row), &right);
                    joined.retain(|row| {
                        expression.iter().all(|condition| self.test(condition, row) == Some(true))
                    });
                    if joined.is_empty() { vec![row] } else { joined }
                };
                self.eval(left).into_iter().flat_map(extend).collect()
            }
            GraphPattern::Minus { left, right } => {
                let (shared, right) = (&scope(left) & &scope(right), self.eval(right));
                let removes = |row: &Solution, other: &Solution| {
                    merge(row, other).is_some()
                        && only(row, &shared).keys().any(|name| other.contains_key(name))
                };
                self.eval(left)
                    .into_iter()
                    .filter(|row| !right.iter().any(|other| removes(row, other)))
                    .collect()
            }
            GraphPattern::Filter { expr, inner } => {
                self.eval(inner).into_iter().filter(|row| self.test(expr, row) == Some(true)).collect()
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let binding =
                    |row: &Solution| value(expression, row).map(|term| (variable.to_string(), term));
                self.eval(inner)
                    .iter()
                    .filter_map(|row| merge(row, &binding(row).into_iter().collect()))
                    .collect()
            }
            GraphPattern::Values { variables, bindings } => {
                let solution = |row: &Vec<Option<_>>| {
                    let cells = variables.iter().zip(row);
                    cells
                        .filter_map(|(name, term)| {
                            Some((name.to_string(), ToString::to_string(term.as_ref()?)))
                        })
                        .collect()
                };
                bindings.iter().filter_map(|row| merge(&self.fixed, &solution(row))).collect()
            }
            GraphPattern::Graph { name, inner } => {
                let graphs = distinct(
                    self.quads.iter().map(|quad| &quad[3]).filter(|graph| !graph.is_empty()).collect(),
                );
                let rows = |graph| {
                    let named: Vec<_> = self.unify([(name.to_string(), graph)]).into_iter().collect();
                    join(&Oracle { graph, ..self.clone() }.eval(inner), &named)
                };
                graphs.into_iter().flat_map(rows).collect()
            }
            modifier => self.modify(modifier),
        }
    }

    fn modify(&self, pattern: &GraphPattern) -> Vec<Solution> {
        match pattern {
            GraphPattern::Project { inner, variables } => {
                let names = variables.iter().map(ToString::to_string).collect();
                let rows = Oracle { fixed: only(&self.fixed, &names), ..self.clone() }.eval(inner);
                rows.iter().filter_map(|row| merge(&self.fixed, &only(row, &names))).collect()
            }
            GraphPattern::Distinct { inner } => distinct(self.eval(inner)),
            GraphPattern::Slice { inner, start, length } => {
                self.eval(inner).into_iter().skip(*start).take(length.unwrap_or(usize::MAX)).collect()
            }
            GraphPattern::OrderBy { inner, expression } => {
                let mut rows = self.eval(inner);
                let key = |key, row: &Solution| value(key, row).map(|term| (term.starts_with('"'), term));
                for order in expression.iter().rev() {
                    rows.sort_by(|a, b| match order {
                        OrderExpression::Asc(by) => key(by, a).cmp(&key(by, b)),
                        OrderExpression::Desc(by) => key(by, b).cmp(&key(by, a)),
                    });
                }
                rows
            }
            GraphPattern::Group { inner, variables, aggregates } => {
                let keys: BTreeSet<_> = variables.iter().map(ToString::to_string).collect();
                let mut groups = BTreeMap::from_iter(keys.is_empty().then(|| (Solution::new(), Vec::new())));
                self.eval(inner)
                    .into_iter()
                    .for_each(|row| groups.entry(only(&row, &keys)).or_default().push(row));
                let count = |(mut key, rows): (Solution, Vec<Solution>)| {
                    for (result, aggregate) in aggregates {
                        let (values, is_distinct): (Vec<_>, _) = match aggregate {
                            AggregateExpression::CountSolutions { distinct } => (
                                rows.iter().map(|row| format!("{:?}", only(row, &scope(inner)))).collect(),
                                distinct,
                            ),
                            AggregateExpression::FunctionCall { expr, distinct, .. } => {
                                (rows.iter().filter_map(|row| value(expr, row)).collect(), distinct)
                            }
                        };
                        let count = if *is_distinct { distinct(values) } else { values }.len();
                        key.insert(result.to_string(), Literal::from(count as u64).to_string());
                    }
                    key
                };
                groups.into_iter().map(count).collect()
            }
            other => panic!("the generator does not make {other}"),
        }
    }

    /// None is an error.
    fn test(&self, condition: &Expression, row: &Solution) -> Option<bool> {
        let either = |a: Option<bool>, b: Option<bool>, decisive: bool| {
            if a == Some(decisive) || b == Some(decisive) { Some(decisive) } else { a.and(b) }
        };
        match condition {
            Expression::Equal(a, b) => Some(value(a, row)? == value(b, row)?),
            Expression::In(a, list) => {
                value(a, row).map(|a| list.iter().any(|b| value(b, row).as_ref() == Some(&a)))
            }
            Expression::Bound(variable) => Some(row.contains_key(&variable.to_string())),
            Expression::FunctionCall(_, arguments) => Some(value(&arguments[0], row)?.starts_with('<')),
            Expression::Not(inner) => self.test(inner, row).map(|value| !value),
            Expression::And(a, b) => either(self.test(a, row), self.test(b, row), false),
            Expression::Or(a, b) => either(self.test(a, row), self.test(b, row), true),
            Expression::Exists(pattern) => {
                Some(!Oracle { fixed: row.clone(), ..self.clone() }.eval(pattern).is_empty())
            }
            other => panic!("the generator does not make {other}"),
        }
    }
}

fn value(expression: &Expression, row: &Solution) -> Option<String> {
    let text = expression.to_string();
    if is_variable(&text) { row.get(&text).cloned() } else { Some(text) }
}
