//! From the names in a test to the properties, labels and nodes of a graph.

use std::sync::Arc;

use super::{
    column::ColumnTest,
    constants::{unlike, value_of},
    names::{NameTest, order},
    nodes::Atom,
    path_test::PathTest,
    proposition::Proposition,
    rows::RowTest,
};
use crate::{
    control::Control,
    error::{Error, Result},
    index::{Owner, Property, Role, Value, ValueType},
    plan::{
        automaton::Automaton,
        bind::Binder,
        doubt::Doubt,
        names::{resolve, without_underscores},
        rewrite::simplify,
        term::Term,
    },
    syntax::{Comparison, Condition, Name, Path, Test},
};

/// The check that a label's objects can be compared with a constant gives up after this many comparisons.
const MOST_COMPARED: usize = 1 << 18;

type AtomBinder<'f, A> = dyn FnMut(&Path<Name>, Option<&Comparison>) -> Result<Proposition<A>> + 'f;

/// Binds the atoms of a test, each of which is a path and perhaps a comparison.
fn proposition<A>(test: &Test, atom: &mut AtomBinder<'_, A>) -> Result<Proposition<A>> {
    Ok(match test {
        Test::Has(path) => atom(path, None)?,
        Test::Compare(path, comparison) => atom(path, Some(comparison))?,
        Test::Not(part) => Proposition::Not(Box::new(proposition(part, atom)?)),
        Test::All(parts) => {
            Proposition::All(parts.iter().map(|part| proposition(part, atom)).collect::<Result<_>>()?)
        }
        Test::Any(parts) => {
            Proposition::Any(parts.iter().map(|part| proposition(part, atom)).collect::<Result<_>>()?)
        }
    })
}

impl Binder<'_> {
    /// Binds a test on edges. It fails if the test compares unlike types.
    pub fn row_test(&mut self, condition: Arc<Condition>) -> Result<RowTest> {
        let graph = self.graph;
        let mut columns = Vec::new();
        let proposition = proposition(&condition.test, &mut |path, comparison| {
            let Path::Label(name) = path else { return Err(Error::Internal("a test on edges has a path")) };
            let Some(property) = graph.property(Owner::Edge, name.text())? else {
                self.doubts.push(Doubt::Property { owner: Owner::Edge, name: name.text().to_owned() });
                return Ok(Proposition::Any(Vec::new()));
            };
            columns.push(self.column_test(property, comparison)?);
            Ok(Proposition::Atom(columns.len() - 1))
        })?;
        Ok(RowTest { condition, proposition, columns })
    }

    fn column_test(&mut self, property: Property, comparison: Option<&Comparison>) -> Result<ColumnTest> {
        if comparison.is_none() && property.value_type() == ValueType::Boolean {
            self.doubts.push(Doubt::BareBoolean(property.name().to_owned()));
        }
        ColumnTest::new(self.graph, property, comparison)
    }

    /// Binds a test on nodes, and gives its number. It fails if the test compares unlike types.
    pub fn node_test(&mut self, condition: &Arc<Condition>) -> Result<u32> {
        let proposition =
            proposition(&condition.test, &mut |path, comparison| self.node_atom(path, comparison))?;
        Ok(self.tests().nodes.add_written(condition, proposition))
    }

    /// The test that a path leads from a node to something that passes a comparison.
    fn node_atom(&mut self, path: &Path<Name>, comparison: Option<&Comparison>) -> Result<Proposition<Atom>> {
        let graph = self.graph;
        let path = &*without_underscores(graph, path)?;
        match path {
            Path::Empty => comparison
                .map_or(Ok(Proposition::All(Vec::new())), |comparison| self.own_value(comparison, None)),
            // If a property and a label share the name, the node passes by either.
            Path::Label(name) => {
                let mut ways = Vec::new();
                if let Some(property) = graph.property(Owner::Node, name.text())? {
                    ways.push(Proposition::Atom(Atom::Column(self.column_test(property, comparison)?)));
                }
                match resolve(graph, Role::Label, name)? {
                    Ok(label) => {
                        let alone = ways.is_empty().then_some(label);
                        let end =
                            comparison.map(|comparison| self.own_value(comparison, alone)).transpose()?;
                        ways.push(self.leading_to(path, end)?);
                    }
                    Err(name) if ways.is_empty() => {
                        self.doubts.push(Doubt::Property { owner: Owner::Node, name })
                    }
                    Err(_) => {}
                }
                Ok(Proposition::Any(ways))
            }
            // The last step may be a property, as in `owner/country = "KY"`.
            Path::Sequence(steps) if let [before @ .., last] = &steps[..] => {
                let end = self.node_atom(last, comparison)?;
                self.leading_to(&Path::Sequence(before.to_vec()), Some(end))
            }
            Path::Alternative(paths) => paths
                .iter()
                .map(|path| self.node_atom(path, comparison))
                .collect::<Result<_>>()
                .map(Proposition::Any),
            _ => {
                let end = comparison.map(|comparison| self.own_value(comparison, None)).transpose()?;
                self.leading_to(path, end)
            }
        }
    }

    fn leading_to(&mut self, path: &Path<Name>, end: Option<Proposition<Atom>>) -> Result<Proposition<Atom>> {
        let (term, operands) = self.apart(path)?;
        let end = end.map(|end| Term::Test(self.tests().nodes.add(String::new(), end)));
        // A query's path is regular, so no input is ever asked for.
        let automaton = Automaton::new(&[simplify(term), end.unwrap_or(Term::Identity)], &mut |_| 0);
        let operands = operands.into_iter().map(|operand| operand.edges).collect();
        Ok(Proposition::Atom(Atom::PathTest(PathTest::new(automaton, operands, self.graph.node_count()))))
    }

    /// Binds a comparison on the node's own name or value. `of` is the label that leads to the node, if that is known.
    fn own_value(&mut self, comparison: &Comparison, of: Option<u32>) -> Result<Proposition<Atom>> {
        let graph = self.graph;
        let (constants, is_negated) = match comparison {
            Comparison::Among { constants, is_negated } => (constants, *is_negated),
            Comparison::Like(_) => {
                return Ok(Proposition::Atom(Atom::Name(NameTest::new(graph, comparison, &[]))));
            }
            Comparison::Beyond { constant, .. } => {
                let test = NameTest::new(graph, comparison, &[constant]);
                self.check_comparable(of, test.values())?;
                return Ok(Proposition::Atom(Atom::Name(test)));
            }
        };
        let (mut nodes, mut by_value) = (Vec::new(), Vec::new());
        for constant in constants {
            // These are compared by value, not by id: a number has many lexical forms, and RDF text many languages.
            let is_value = match constant {
                Name::Literal { language, datatype, .. } => {
                    language.is_none() && (datatype.is_some() || graph.has_rdf_terms())
                }
                Name::Bare(_) => !matches!(value_of(graph, constant), Value::Text(_)),
                Name::Exact(_) => false,
            };
            match resolve(graph, Role::Node, constant)? {
                _ if is_value => by_value.push(constant),
                Ok(node) => nodes.push(node),
                Err(_) if matches!(constant, Name::Literal { .. }) => {}
                Err(name) => self.doubts.push(Doubt::Node(name)),
            }
        }
        nodes.sort_unstable();
        nodes.dedup();
        self.doubts.extend(nodes.iter().copied().map(Doubt::PerhapsObsolete));
        let mut ways = vec![Proposition::Atom(Atom::Among(nodes.into()))];
        if !by_value.is_empty() {
            let test = NameTest::new(graph, comparison, &by_value);
            self.check_comparable(of.filter(|_| !graph.has_plain_names()), test.values())?;
            ways.push(Proposition::Atom(Atom::Name(test)));
        }
        Ok(if is_negated {
            Proposition::Not(Box::new(Proposition::Any(ways)))
        } else {
            Proposition::Any(ways)
        })
    }

    /// Fails if one of the constants can be compared with no object of the label. Objects may differ in type, so it
    /// scans them, but the first one usually decides.
    fn check_comparable(&self, label: Option<u32>, constants: &[Value<'_>]) -> Result<()> {
        let graph = self.graph;
        let Some(label) = label else { return Ok(()) };
        let Some(edges) = graph.edges(label)? else { return Ok(()) };
        let mut unmatched = constants.to_vec();
        let mut value_type = None;
        for (count, cell) in edges.load(&Control::with_default_memory_limit())?.cells().enumerate() {
            let object = graph.name(Role::Node, cell?.1)?;
            unmatched.retain(|constant| order(&object, constant).is_none());
            if unmatched.is_empty() || count * constants.len() >= MOST_COMPARED {
                return Ok(());
            }
            value_type = Value::of_name(object).map(|value| value.value_type());
        }
        let name = graph.label_name(label)?;
        unmatched.first().map_or(Ok(()), |constant| Err(unlike(&name, value_type, constant)))
    }
}
