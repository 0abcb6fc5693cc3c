//! Properties that are shown beside the nodes and edges of a result.

use crate::{
    control::Control,
    error::{Error, Result},
    eval::{Edge, Witness},
    index::{Owner, Property, Role, Value, ValueType},
    plan::{Plan, Planned},
    syntax::Query,
    words::Wording,
};

/// A property to show beside nodes or edges, for a [`Report`](crate::Report) or for a program's own table.
/// For nodes, a label serves too: its objects are the values, as the literals of RDF are.
///
/// ```
/// use k2path::{Graph, Query, ShownProperty, Value, Wording};
///
/// let graph = Graph::from_edges([("Q146", "is_a", "Q729"), ("Q146", "name", "cat")])?;
/// let query = Query::parse("?kind is_a+ Q729")?;
/// let shown = ShownProperty::named(&Wording::new(&graph), &query, &["name"])?;
/// let cat = graph.node_id("Q146")?.expect("a node");
/// assert_eq!(shown[0].of_nodes(&[cat])?, [[Value::Text("cat".into())]]);
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ShownProperty {
    name: String,
    owner: Owner,
    wording: Wording,
    column: Option<Property>,
    label: Option<u32>,
}

/// Values for each of some nodes or edges.
type Lists = Vec<Vec<Value<'static>>>;

impl ShownProperty {
    /// What some names mean beside a query, in their order. A name that both nodes and edges have gives two.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`], with the nearest name, for one that neither has, and [`Error::Index`] if the index is
    /// damaged.
    pub fn named(wording: &Wording, query: &Query, names: &[impl AsRef<str>]) -> Result<Vec<Self>> {
        let graph = &wording.graph;
        let mut shown = Vec::new();
        for name in names.iter().map(AsRef::as_ref) {
            let before = shown.len();
            for (owner, label) in [(Owner::Node, query.resolve_label(graph, name)?), (Owner::Edge, None)] {
                let column = graph.property(owner, name)?;
                if column.is_some() || label.is_some() {
                    shown.push(Self {
                        name: name.to_owned(),
                        owner,
                        wording: wording.clone(),
                        column,
                        label,
                    });
                }
            }
            if shown.len() == before {
                return Err(Error::Invalid(graph.describe_unknown_property(None, name)?));
            }
        }
        Ok(shown)
    }

    /// Checks that some properties can be shown beside answers, which have nodes and no edges.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] if only edges have one of the names.
    #[doc(hidden)]
    pub fn require_nodes(shown: &[Self]) -> Result<()> {
        let is_of_nodes =
            |name: &str| shown.iter().any(|other| other.owner == Owner::Node && other.name == name);
        match shown.iter().find(|property| !is_of_nodes(&property.name)) {
            Some(Self { name, .. }) => Err(Error::Invalid(format!(
                "`{name}` is a property of edges, so it can be shown on paths, and not on answers"
            ))),
            None => Ok(()),
        }
    }

    /// The name that it was asked for by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is shown beside nodes or beside edges.
    pub fn owner(&self) -> Owner {
        self.owner
    }

    /// The narrowest type that has all its values. For a label, it reads the objects up to the first text.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn value_type(&self) -> Result<ValueType> {
        let graph = &self.wording.graph;
        let mut widest = self.column.as_ref().map(Property::value_type);
        if let Some(edges) = self.label.map(|label| graph.edges(label)).transpose()?.flatten() {
            for cell in edges.load(&Control::with_default_memory_limit())?.cells() {
                let own = self.wording.as_value(&graph.name(Role::Node, cell?.1)?)?.value_type();
                if *widest.insert(widest.map_or(own, |widest| widest.widened(own))) == ValueType::Text {
                    break;
                }
            }
        }
        Ok(widest.unwrap_or(ValueType::Text))
    }

    /// Tells whether its times are in UTC. Those of RDF are taken to be.
    #[doc(hidden)]
    pub fn is_utc(&self) -> bool {
        self.column.as_ref().is_none_or(Property::is_utc)
    }

    /// Tells whether a node, or a step of one of a plan's paths, may have more than one value.
    #[doc(hidden)]
    pub fn may_have_several(&self, plan: &Plan) -> bool {
        let in_column = self.column.as_ref().is_some_and(|column| {
            column.has_several()
                || (self.owner == Owner::Edge && column.has_parallel_rows() && !picks_one_row(&plan.0))
        });
        let stats = self.label.map(|label| self.wording.graph.stats(label));
        in_column || stats.is_some_and(|stats| self.column.is_some() || stats.cells > stats.rows.into())
    }

    /// The values of each of some nodes. An id that is no node's has none.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn of_nodes(&self, nodes: &[u32]) -> Result<Lists> {
        let mut lists = match self.label {
            Some(label) => self.wording.objects(label, nodes, &Control::with_default_memory_limit())?,
            None => vec![Vec::new(); nodes.len()],
        };
        if let Some(column) = self.column.as_ref().filter(|_| self.owner == Owner::Node) {
            for (list, &node) in lists.iter_mut().zip(nodes) {
                list.extend(column.values(node.into())?);
            }
        }
        Ok(lists)
    }

    /// The values of each step of one of a plan's paths, from those rows of its edge that pass the plan's tests,
    /// in the same order for every property. With a weight only the cheapest row counts, and with an increasing
    /// time only the earliest that can follow.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn of_steps(&self, plan: &Plan, path: &Witness) -> Result<Lists> {
        let mut latest = None;
        let mut from = path.start;
        let mut lists = Vec::new();
        for step in &path.steps {
            let (subject, object) = if step.inverse { (step.to, from) } else { (from, step.to) };
            let mut rows = self.passing_rows(&plan.0, Edge { subject, label: step.label, object })?;
            keep_best_row(&plan.0, &mut rows, &mut latest)?;
            lists.push(self.of_rows(&rows)?);
            from = step.to;
        }
        Ok(lists)
    }

    /// The values of an edge, from the rows that pass a plan's tests.
    ///
    /// # Errors
    ///
    /// [`Error::Index`] if the index is damaged.
    pub fn of_edge(&self, plan: &Plan, edge: Edge) -> Result<Vec<Value<'static>>> {
        self.of_rows(&self.passing_rows(&plan.0, edge)?)
    }

    fn of_rows(&self, rows: &[u64]) -> Result<Vec<Value<'static>>> {
        let Some(column) = self.column.as_ref().filter(|_| self.owner == Owner::Edge) else {
            return Ok(Vec::new());
        };
        Ok(rows.iter().map(|&row| column.values(row)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// The rows of an edge that some step of the plan with its label accepts.
    fn passing_rows(&self, plan: &Planned, edge: Edge) -> Result<Vec<u64>> {
        let graph = &self.wording.graph;
        let control = Control::default();
        let mut all = graph.edge_rows(edge.label)?;
        if all.all().is_none() {
            return Ok(Vec::new());
        }
        let Some(number) = graph.lists(edge.label, &control)?.number(edge.subject, edge.object)? else {
            return Ok(Vec::new());
        };
        let mut rows = Vec::new();
        for row in all.of(number)? {
            for step in plan.steps_with(edge.label) {
                if plan
                    .tested(step)
                    .map_or(Ok(true), |tested| tested.test.reader().passes(row, &mut control.meter()))?
                {
                    rows.push(row);
                    break;
                }
            }
        }
        Ok(rows)
    }
}

/// With both a weight and a time, the row that a path used depends on its later steps.
fn picks_one_row(plan: &Planned) -> bool {
    plan.measures.weight.is_some() != plan.measures.time.is_some()
}

/// Keeps the row with the least weight, or with the least time after the `latest`, which that time then becomes.
fn keep_best_row(plan: &Planned, rows: &mut Vec<u64>, latest: &mut Option<i64>) -> Result<()> {
    let measures = &plan.measures;
    let Some(measure) = measures.weight.as_ref().or(measures.time.as_ref()).filter(|_| picks_one_row(plan))
    else {
        return Ok(());
    };
    let mut cursor = measure.cursor();
    let mut candidates = Vec::new();
    for &row in rows.iter() {
        candidates.extend(cursor.codes(row)?.find(|&code| Some(code) > *latest).map(|code| (code, row)));
    }
    let best = candidates.into_iter().min();
    *latest = best.map(|(code, _)| code).filter(|_| measures.time.is_some());
    *rows = Vec::from_iter(best.map(|(_, row)| row));
    Ok(())
}
