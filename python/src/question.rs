//! A query with its keywords.

use std::{
    path::PathBuf,
    sync::{Arc, OnceLock},
    time::Duration,
};

use k2path::{
    CancelToken, CountBy, NameColumns, Owner, Plan, PlanBuilder, Query, Report, Result, RunOptions,
    ShownProperty,
};
use pyo3::prelude::*;

use crate::{
    calls,
    columns::{Columns, Values},
    engine::set,
    errors,
    graph::{Graph, seconds},
    names::{Namer, Style},
    output::traced,
    table::Table,
    values::Typed,
};

/// A query is likely to be small if it has a constant, or starts from so few nodes, or its graph has
/// so few edges. Those are the ones whose planning takes no time.
const FEW_NODES: usize = 64;
const FEW_EDGES: u64 = 20_000;

/// Finding and naming this many distances takes about a millisecond.
const FEW_DISTANCES: usize = 1 << 12;

pub struct Asked {
    pub graph: Graph,
    pub query: Query,
    pub sources: Option<Vec<u32>>,
    pub targets: Option<Vec<u32>>,
    pub avoided: Option<Vec<u32>>,
    pub limit: Option<u64>,
    pub weight: Option<String>,
    increasing: Option<String>,
    pub timeout: Option<Duration>,
    pub style: Style,
    shown: Vec<ShownProperty>,
    /// Those with their types, which may take a pass over a label to find.
    typed: OnceLock<Vec<Typed>>,
    /// Whether nodes are given as the integers that their names are.
    integers: bool,
    trace: Option<PathBuf>,
    plan: OnceLock<Plan>,
}

impl Asked {
    pub fn builder(&self) -> PlanBuilder<'_> {
        let mut builder = Plan::builder(&self.graph.graph, &self.query);
        builder = set(builder, self.weight.as_deref(), PlanBuilder::weight);
        builder = set(builder, self.increasing.as_deref(), PlanBuilder::increasing);
        set(builder, self.avoided.clone(), PlanBuilder::avoid)
    }

    /// Every use of the graph starts here, so this is where a changed file is noticed.
    pub fn plan(&self) -> Result<&Plan> {
        self.graph.graph.check_unchanged()?;
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        self.plan_with_limit(self.limit).map(|plan| self.plan.get_or_init(|| plan))
    }

    pub fn plan_with_limit(&self, limit: Option<u64>) -> Result<Plan> {
        let mut builder = set(self.builder(), limit, PlanBuilder::limit);
        builder = set(builder, self.sources.clone(), PlanBuilder::sources);
        builder = set(builder, self.targets.clone(), PlanBuilder::targets);
        builder.build()
    }

    fn has_constant(&self) -> bool {
        self.query.subject_variable().is_none() || self.query.object_variable().is_none()
    }

    fn is_likely_small(&self) -> bool {
        let is_few = |nodes: &Option<Vec<u32>>| nodes.as_ref().is_some_and(|nodes| nodes.len() <= FEW_NODES);
        let has_small_end = self.has_constant() || is_few(&self.sources) || is_few(&self.targets);
        // A search by weights often outlasts the trial on the main thread, and would then be done twice.
        self.graph.graph.edge_count() <= FEW_EDGES || (has_small_end && self.weight.is_none())
    }

    /// Runs the query in some way, under its timeout and into its trace.
    pub fn run<T: Send + 'static>(
        self: &Arc<Self>,
        py: Python<'_>,
        work: impl Fn(&Self, &Plan, &RunOptions) -> Result<T> + Send + Sync + 'static,
    ) -> PyResult<T> {
        if self.trace.is_some() || !self.is_likely_small() {
            return self.long(py, move |this, plan, token| {
                traced(this.trace.as_deref(), || work(this, plan, &this.options(token)))
            });
        }
        let this = Arc::clone(self);
        calls::brief(py, self.timeout, move |options| work(&this, this.plan()?, options))
    }

    pub fn long<T: Send + 'static>(
        self: &Arc<Self>,
        py: Python<'_>,
        work: impl FnOnce(&Self, &Plan, &CancelToken) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let this = Arc::clone(self);
        calls::long(py, move |token| work(&this, this.plan()?, token))
    }

    pub fn options(&self, token: &CancelToken) -> RunOptions {
        calls::options(token, self.timeout)
    }

    pub fn with_report<T>(&self, work: impl FnOnce(Report<'_>) -> Result<T>) -> Result<T> {
        let wording = self.style.wording(&self.graph.graph, Some(&self.query));
        work(Report::new(&self.query, self.plan()?, &wording).show(&self.shown))
    }

    /// Tells whether a row is just the printed names of its nodes.
    pub fn has_names_only(&self) -> bool {
        self.style.is_plain() && self.shown.is_empty() && !self.integers
    }

    /// The shown properties of nodes, or of edges.
    pub fn typed(&self, owner: Owner) -> Result<impl Iterator<Item = &Typed>> {
        let all = match self.typed.get() {
            Some(all) => all,
            None => {
                let typed = self.shown.iter().map(|property| Typed::new(property.clone(), self.plan()?));
                let typed = typed.collect::<Result<_>>()?;
                self.typed.get_or_init(|| typed)
            }
        };
        Ok(all.iter().filter(move |typed| typed.property.owner() == owner))
    }

    /// Turns columns of the plan's ids into codes, and gives what names those.
    pub fn name_ids(&self, ids: Vec<Vec<u32>>, token: &CancelToken) -> Result<(Namer, Vec<Vec<u32>>)> {
        let Graph { graph, engine, .. } = &self.graph;
        let absent_constant = Vec::from_iter(self.plan()?.name(graph.node_count()).ok());
        self.namer(engine.name_ids(graph, ids, &absent_constant, &self.options(token))?, token)
    }

    fn namer(&self, mut named: NameColumns, token: &CancelToken) -> Result<(Namer, Vec<Vec<u32>>)> {
        let integers = self.integers.then(|| Namer::integers_of(&named)).transpose()?;
        let mut namer = self.graph.namer(&mut named, &self.style, Some(&self.query), token)?;
        integers.into_iter().for_each(|integers| namer.use_integers(integers));
        self.typed(Owner::Node)?.try_for_each(|typed| namer.show(typed, &named.nodes, token))?;
        Ok((namer, named.columns))
    }

    fn table(&self, rows: usize, (namer, columns): (Namer, Vec<Vec<u32>>)) -> Columns {
        let mut table = Columns::with_rows(rows);
        for (title, codes) in self.query.variables().into_iter().zip(columns) {
            namer.push(&mut table, title, codes, false);
        }
        table
    }

    pub fn table_of_answer(&self, answer: &k2path::Answer, token: &CancelToken) -> Result<Columns> {
        let named = self.graph.engine.name_columns(answer, &self.options(token))?;
        Ok(self.table(answer.count() as usize, self.namer(named, token)?))
    }

    /// The ends of a pair that are distinct variables.
    pub fn shown(&self, (subject, object): (u32, u32)) -> impl Iterator<Item = u32> + use<> {
        let first = self.query.subject_variable();
        let second = self.query.object_variable().filter(|&variable| Some(variable) != first);
        first.map(|_| subject).into_iter().chain(second.map(|_| object))
    }

    /// None if there are more than `most`.
    fn table_of_distances(
        &self,
        max_length: u64,
        nearest: bool,
        most: usize,
        options: &RunOptions,
        token: &CancelToken,
    ) -> Result<Option<Columns>> {
        let distances = self.graph.engine.distances(self.plan()?, options)?.max_length(max_length);
        // Whether each variable is the object.
        let shown: Vec<_> = self.shown((0, 1)).map(|end| end == 1).collect();
        let mut columns = vec![Vec::new(); shown.len()];
        let (mut lengths, mut costs) = (Vec::new(), Vec::new());
        for (count, distance) in if nearest { distances.nearest() } else { distances }.enumerate() {
            let distance = distance?;
            if count == most {
                return Ok(None);
            }
            for (column, &is_object) in columns.iter_mut().zip(&shown) {
                column.push(if is_object { distance.object } else { distance.subject });
            }
            match distance.cost() {
                Some(cost) => costs.push(cost),
                None => lengths.push(distance.length as i64),
            }
        }
        let mut table = self.table(lengths.len() + costs.len(), self.name_ids(columns, token)?);
        table.push(
            "distance",
            if self.weight.is_some() { Values::Floats(costs) } else { Values::Integers(lengths) },
        );
        Ok(Some(table))
    }

    /// A table of one column of the plan's ids.
    fn table_of_nodes(&self, title: &str, nodes: Vec<u32>, token: &CancelToken) -> Result<Columns> {
        let mut table = Columns::with_rows(nodes.len());
        let (namer, mut codes) = self.name_ids(vec![nodes], token)?;
        namer.push(&mut table, title, codes.remove(0), false);
        Ok(table)
    }

    pub fn table_of_pairs(&self, pairs: &[(u32, u32)], token: &CancelToken) -> Result<Columns> {
        let mut columns = vec![Vec::with_capacity(pairs.len()); self.query.variables().len()];
        for &pair in pairs {
            columns.iter_mut().zip(self.shown(pair)).for_each(|(column, id)| column.push(id));
        }
        Ok(self.table(pairs.len(), self.name_ids(columns, token)?))
    }
}

#[pyclass(frozen, module = "k2path._native")]
pub struct Question(pub Arc<Asked>);

#[pymethods]
impl Question {
    #[new]
    #[pyo3(signature = (
        graph, text, sources=None, targets=None, avoided=None, limit=None, timeout=None,
        labels=false, short=false, lang=None, trace=None, increasing=None, weight=None, is_path=false,
        show=None, integers=false,
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        graph: &Graph,
        text: &str,
        sources: Option<Vec<u32>>,
        targets: Option<Vec<u32>>,
        avoided: Option<Vec<u32>>,
        limit: Option<u64>,
        timeout: Option<f64>,
        labels: bool,
        short: bool,
        lang: Option<String>,
        trace: Option<PathBuf>,
        increasing: Option<String>,
        weight: Option<String>,
        is_path: bool,
        show: Option<Vec<String>>,
        integers: bool,
    ) -> PyResult<Self> {
        let query =
            calls::tiny(py, || Ok(if is_path { Query::parse_path(text) } else { Query::parse(text) }))?;
        let query = query.map_err(|error| errors::in_query(py, error, text))?;
        let style = Style { labels, short, lang };
        let shown = match show {
            Some(names) => calls::tiny(py, || {
                ShownProperty::named(&style.wording(&graph.graph, Some(&query)), &query, &names)
            })?,
            None => Vec::new(),
        };
        Ok(Self(Arc::new(Asked {
            graph: graph.clone(),
            query,
            sources,
            targets,
            avoided,
            limit,
            weight,
            increasing,
            timeout: seconds(py, timeout)?,
            style,
            shown,
            typed: OnceLock::new(),
            integers,
            trace,
            plan: OnceLock::new(),
        })))
    }

    /// The names that the graph lacks, each with whether it is a label. They are known after a run.
    fn unknown_names(&self) -> Vec<(&str, bool)> {
        let unknown = self.0.plan.get().map(Plan::unknown_names).unwrap_or_default();
        unknown.iter().map(|unknown| (unknown.name.as_str(), unknown.is_label)).collect()
    }

    /// What else is probably a mistake. It is known after a run.
    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.0.plan.get().map_or(Ok(Vec::new()), |plan| calls::tiny(py, || plan.warnings()))
    }

    /// Fails if a shown property is only of edges.
    fn require_shown_of_nodes(&self, py: Python<'_>) -> PyResult<()> {
        calls::tiny(py, || ShownProperty::require_nodes(&self.0.shown))
    }

    /// What may have gone wrong, if there were so many answers.
    fn advice(&self, py: Python<'_>, answers: u64) -> PyResult<Vec<String>> {
        self.0.long(py, move |asked, _, _| asked.with_report(|report| report.advice(answers)))
    }

    fn count(&self, py: Python<'_>) -> PyResult<u64> {
        self.0.run(py, |asked, plan, options| asked.graph.engine.count(plan, options))
    }

    fn explain(&self, py: Python<'_>, analyze: bool, dot: bool) -> PyResult<String> {
        self.0.run(py, move |asked, plan, options| {
            let engine = &asked.graph.engine;
            let explanation = if analyze { engine.analyze(plan, options)? } else { engine.explain(plan)? };
            Ok(if dot { explanation.to_dot() } else { explanation.to_string() })
        })
    }

    fn distances(&self, py: Python<'_>, max_length: u64, nearest: bool) -> PyResult<Table> {
        // Handing the work over would take longer than a small search, so that is tried here first.
        if self.0.is_likely_small() && self.0.style.is_plain() {
            let asked = Arc::clone(&self.0);
            let few = calls::brief(py, self.0.timeout, move |options| {
                asked.table_of_distances(max_length, nearest, FEW_DISTANCES, options, &CancelToken::new())
            })?;
            if let Some(table) = few {
                return Ok(table.into());
            }
        }
        self.0.long(py, move |asked, _, token| {
            let table =
                asked.table_of_distances(max_length, nearest, usize::MAX, &asked.options(token), token)?;
            Ok(table.unwrap_or_default().into())
        })
    }

    fn count_by(&self, py: Python<'_>, variable: String, limit: usize) -> PyResult<Table> {
        self.0.long(py, move |asked, plan, token| {
            let end = CountBy::variable(&asked.query, &variable)?;
            let mut counts = asked.graph.engine.count_by(plan, end, &asked.options(token))?;
            counts.truncate(limit);
            let title = variable.trim_start_matches(['?', '$']);
            let mut table =
                asked.table_of_nodes(title, counts.iter().map(|found| found.node).collect(), token)?;
            table.push("count", Values::Integers(counts.iter().map(|found| found.count as i64).collect()));
            Ok(table.into())
        })
    }

    /// A row for each node on a cycle, with the number of its group.
    fn cycles(&self, py: Python<'_>) -> PyResult<Table> {
        self.0.long(py, |asked, _, token| {
            let Graph { graph, engine, .. } = &asked.graph;
            let groups = engine.cycles(graph, &asked.query, &asked.options(token))?;
            let mut table = asked.table_of_nodes("node", groups.concat(), token)?;
            let numbers =
                (1..).zip(&groups).flat_map(|(number, group)| std::iter::repeat_n(number, group.len()));
            table.push("group", Values::Integers(numbers.collect()));
            Ok(table.into())
        })
    }

    fn common(&self, py: Python<'_>, nodes: Vec<u32>, lowest: bool) -> PyResult<Table> {
        self.0.long(py, move |asked, _, token| {
            let (Graph { graph, engine, .. }, options) = (&asked.graph, asked.options(token));
            let common = match lowest {
                true => engine.lowest_common(graph, &asked.query, &nodes, &options)?,
                false => engine.common(graph, &asked.query, &nodes, &options)?,
            };
            asked.table_of_nodes("node", common, token).map(Table::from)
        })
    }
}
