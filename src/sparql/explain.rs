//! A query's operators as text, in the order in which they are joined.

use std::{fmt::Write, time::Instant};

use super::{
    algebra::{Aggregate, Expr, Fold, Form, Join, LabelPath, Link, Node, Op, Select, Slot, Step, Var},
    names,
    query::{Compiled, Sparql},
    run::{Profile, Record, Session, estimated_solutions, rows_read},
    stack::with_stack,
};
use crate::{
    error::Result,
    eval::{Evaluator, RunOptions},
    index::Role,
    syntax::Path,
};

/// A query that reads this many rows takes about a millisecond.
const SMALL_ROWS: f64 = 4096.0;

impl Sparql {
    /// Tells whether the statistics expect a run to read few rows, and [`warnings`](Self::warnings) has no name to
    /// search for. Such a query is likely to finish before another thread could start it.
    #[doc(hidden)]
    pub fn is_likely_small(&self) -> bool {
        let Compiled { program, default_graph, stack, .. } = &*self.0;
        program.doubts.is_empty()
            && with_stack(*stack, || rows_read(&program.root, default_graph)) <= SMALL_ROWS
    }
}

impl Evaluator {
    /// Describes a SPARQL query's operators, a line for each. The operands of a join are in the order that the
    /// statistics suggest, each with its estimated rows per input row. A run may choose another order, because it
    /// measures paths from constants by trying them.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn explain_sparql(&self, query: &Sparql) -> Result<String> {
        describe(&query.0, None)
    }

    /// Runs a SPARQL query without writing its result, and describes it as
    /// [`explain_sparql`](Self::explain_sparql) does, with the order, methods, rows and times of that run.
    ///
    /// # Errors
    ///
    /// As [`run_with`](Self::run_with).
    pub fn analyze_sparql(&self, query: &Sparql, options: &RunOptions) -> Result<String> {
        let mut session = Session::new(self, query, options);
        session.profile = Some(Profile::default());
        let start = Instant::now();
        let mut rows = 0;
        session.run(&mut |batch| {
            rows += batch.len();
            Ok(())
        })?;
        let milliseconds = start.elapsed().as_secs_f64() * 1e3;
        Ok(describe(&query.0, session.profile.as_ref())?
            + &format!("{} in {milliseconds:.2} ms\n", counted(rows as u64)))
    }
}

fn counted(rows: u64) -> String {
    if rows == 1 { "1 row".into() } else { format!("{rows} rows") }
}

fn describe(query: &Compiled, profile: Option<&Profile>) -> Result<String> {
    let mut writer = Describer { query, profile, text: String::new(), depth: 0 };
    let form = match query.program.form {
        Form::Select(_) => None,
        Form::Ask => Some("ask"),
        Form::Construct(..) => Some("construct"),
        Form::Describe => Some("describe"),
    };
    if let Some(form) = form {
        writer.line(form, None, None);
        writer.depth += 1;
    }
    with_stack(query.stack, || writer.node(&query.program.root, &[], ""))?;
    Ok(writer.text)
}

struct Describer<'a> {
    query: &'a Compiled,
    profile: Option<&'a Profile>,
    text: String,
    depth: usize,
}

impl Describer<'_> {
    fn line(&mut self, title: &str, estimate: Option<f64>, record: Option<Record>) {
        let mut notes = Vec::new();
        notes.extend(estimate.map(|rows| format!("estimate {rows:.*}", usize::from(rows < 10.0) * 2)));
        if let Some(Record { method, rows, time, .. }) = record {
            notes.extend((!method.is_empty()).then(|| method.to_owned()));
            notes.extend(
                (rows > 0 || !time.is_zero())
                    .then(|| format!("{}, {:.2} ms", counted(rows), time.as_secs_f64() * 1e3)),
            );
        }
        let notes = if notes.is_empty() { String::new() } else { format!("  [{}]", notes.join("; ")) };
        let title: String =
            title.chars().map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }).collect();
        // Writing to a string cannot fail.
        let _ = writeln!(self.text, "{:indent$}{title}{notes}", "", indent = 2 * self.depth.min(64));
    }

    fn record<T>(&self, part: &T) -> Option<Record> {
        self.profile?.of(part)
    }

    /// Describes an operator, given the variables that are already `bound`.
    fn node(&mut self, node: &Node, bound: &[Var], number: &str) -> Result<()> {
        let estimate = (!number.is_empty()).then(|| self.estimate(node, bound));
        self.line(&format!("{number}{}", self.title(node)?), estimate, self.record(node));
        self.depth += 1;
        match &node.op {
            Op::Step(_) | Op::Property(_) | Op::Quad(_) | Op::Values(_) => {}
            Op::Join(join) => self.join(join, bound)?,
            Op::Union(branches) => branches.iter().try_for_each(|branch| self.node(branch, bound, ""))?,
            Op::Optional(sides, _) | Op::Minus(sides) => {
                let with_left = [bound, &sides[0].scope].concat();
                self.node(&sides[0], bound, "")?;
                self.node(&sides[1], &with_left, "")?;
                if let Op::Optional(_, filters) = &node.op {
                    filters.iter().try_for_each(|filter| self.filter(filter, &with_left))?;
                }
            }
            Op::Extend(inner, _, value) => {
                self.node(inner, bound, "")?;
                self.patterns_in(value, &[bound, &inner.scope].concat())?;
            }
            Op::Graph(_, inner) => self.node(inner, bound, "")?,
            Op::Group(group) => self.node(&group.inner, bound, "")?,
            Op::Select(select) => self.node(&select.inner, bound, "")?,
        }
        self.depth -= 1;
        Ok(())
    }

    fn estimate(&self, node: &Node, bound: &[Var]) -> f64 {
        estimated_solutions(node, &|var| bound.contains(&var), &self.query.default_graph)
    }

    fn join(&mut self, join: &Join, bound: &[Var]) -> Result<()> {
        let mut bound = bound.to_vec();
        let mut items: Vec<&Node> = join.items.iter().collect();
        let mut filters: Vec<&Expr> = join.filters.iter().collect();
        for number in 1.. {
            let is_ready = |filter: &mut &Expr| {
                let is_final =
                    |var: &Var| bound.contains(var) || !items.iter().any(|item| item.may_bind(*var));
                items.is_empty() || (!filter.is_volatile() && filter.mentions().iter().all(is_final))
            };
            for filter in filters.extract_if(.., is_ready).collect::<Vec<_>>() {
                self.filter(filter, &bound)?;
            }
            let place = |item: &Node| self.record(item).map_or(usize::MAX, |record| record.place);
            let costs = items.iter().map(|item| (place(item), self.estimate(item, &bound)));
            let cheapest = costs.enumerate().min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let Some((position, _)) = cheapest else { break };
            let item = items.remove(position);
            self.node(item, &bound, &format!("{number}. "))?;
            bound.extend(item.scope.iter().filter(|var| !bound.contains(var)).collect::<Vec<_>>());
        }
        Ok(())
    }

    fn filter(&mut self, filter: &Expr, bound: &[Var]) -> Result<()> {
        self.line(&format!("filter {}", self.expression(filter)?), None, self.record(filter));
        self.depth += 1;
        self.patterns_in(filter, bound)?;
        self.depth -= 1;
        Ok(())
    }

    fn patterns_in(&mut self, expression: &Expr, bound: &[Var]) -> Result<()> {
        match expression {
            Expr::Exists(node, _) => self.node(node, bound, ""),
            Expr::Call(call) => call.inputs.iter().try_for_each(|input| self.patterns_in(input, bound)),
            _ => Ok(()),
        }
    }

    fn title(&self, node: &Node) -> Result<String> {
        Ok(match &node.op {
            Op::Step(step) => self.step(step)?,
            Op::Quad(quad) => format!("{} in graph {}", self.step(&quad.step)?, self.var(quad.graph)),
            Op::Property(step) => format!(
                "{} property {} {}",
                self.slot(step.ends[0])?,
                step.property.name(),
                self.slot(step.ends[1])?
            ),
            Op::Values(values) => format!("values{}", self.vars(&values.vars)),
            Op::Join(_) => "join".into(),
            Op::Union(_) => "union".into(),
            Op::Optional(..) => "optional".into(),
            Op::Minus(_) => "minus".into(),
            Op::Extend(_, var, value) => format!("bind {} to {}", self.var(*var), self.expression(value)?),
            Op::Graph(name, _) => format!("graph {}", self.slot(*name)?),
            Op::Group(group) => {
                let by = if group.keys.is_empty() {
                    String::new()
                } else {
                    format!(" by{}", self.vars(&group.keys))
                };
                let aggregates = group.aggregates.iter().map(|aggregate| self.aggregate(aggregate));
                format!("group{by}{}", aggregates.collect::<Result<String>>()?)
            }
            Op::Select(select) => self.select(select)?,
        })
    }

    fn step(&self, Step { ends, link }: &Step) -> Result<String> {
        let link = match link {
            Link::Path(path) => self.path(path, false)?,
            Link::Label(var) => self.var(*var),
        };
        Ok(format!("{} {link} {}", self.slot(ends[0])?, self.slot(ends[1])?))
    }

    fn select(&self, select: &Select) -> Result<String> {
        let mut title =
            format!("select{}{}", if select.distinct { " distinct" } else { "" }, self.vars(&select.vars));
        for (position, key) in select.order.iter().enumerate() {
            let direction = if key.is_descending { " descending" } else { "" };
            title += &format!(
                ", {} by {}{direction}",
                if position == 0 { "order" } else { "then" },
                self.expression(&key.value)?
            );
        }
        title.extend((select.offset > 0).then(|| format!(", offset {}", select.offset)));
        title.extend(select.limit.map(|limit| format!(", limit {limit}")));
        Ok(title)
    }

    fn aggregate(&self, aggregate: &Aggregate) -> Result<String> {
        let name = match aggregate.function {
            Fold::CountRows | Fold::Count => "COUNT",
            Fold::Sum => "SUM",
            Fold::Average => "AVG",
            Fold::Min => "MIN",
            Fold::Max => "MAX",
            Fold::Sample => "SAMPLE",
            Fold::Concat(_) => "GROUP_CONCAT",
        };
        let argument = aggregate.arguments.first().filter(|_| aggregate.function != Fold::CountRows);
        let argument = argument.map_or(Ok("*".into()), |argument| self.expression(argument))?;
        let distinct = if aggregate.distinct { "DISTINCT " } else { "" };
        Ok(format!(", {} = {name}({distinct}{argument})", self.var(aggregate.result)))
    }

    fn expression(&self, expression: &Expr) -> Result<String> {
        let not = |is_positive: bool| if is_positive { "" } else { "not " };
        Ok(match expression {
            Expr::Slot(slot) => self.slot(*slot)?,
            Expr::Bound(var, wanted) => format!("{}bound {}", not(*wanted), self.var(*var)),
            Expr::Exists(_, wanted) => format!("{}exists", not(*wanted)),
            Expr::Now => "now".into(),
            Expr::Label(request) => format!("a label of {}", self.slot(request.node)?),
            Expr::Call(call) => {
                let inputs = call.inputs.iter().map(|input| self.expression(input));
                format!("f({})", inputs.collect::<Result<Vec<_>>>()?.join(", "))
            }
        })
    }

    fn path(&self, path: &LabelPath, is_operand: bool) -> Result<String> {
        let label = |label: &Option<u32>| match label {
            Some(label) => {
                names::stored(&self.query.default_graph, Role::Label, *label).map(|name| name.to_string())
            }
            None => Ok("(no such label)".into()),
        };
        let list = |paths: &[LabelPath], operator: &str| -> Result<String> {
            let parts = paths.iter().map(|path| self.path(path, true)).collect::<Result<Vec<_>>>()?;
            Ok(if is_operand { format!("({})", parts.join(operator)) } else { parts.join(operator) })
        };
        Ok(match path {
            Path::Empty | Path::Node(_) => "()".into(),
            Path::Tested(path, _) => self.path(path, is_operand)?,
            Path::Label(id) => label(id)?,
            Path::Negated(ids) => {
                format!("!({})", ids.iter().map(label).collect::<Result<Vec<_>>>()?.join("|"))
            }
            Path::Inverse(path) => format!("^{}", self.path(path, true)?),
            Path::Sequence(paths) => list(paths, "/")?,
            Path::Alternative(paths) => list(paths, "|")?,
            Path::Repeat(path, 0, None) => self.path(path, true)? + "*",
            Path::Repeat(path, _, None) => self.path(path, true)? + "+",
            Path::Repeat(path, ..) => self.path(path, true)? + "?",
        })
    }

    fn slot(&self, slot: Slot) -> Result<String> {
        Ok(match slot {
            Slot::Var(var) => self.var(var),
            Slot::Term(id) => {
                let name = self.query.program.terms.name(id)?;
                name.map(|name| name.to_string()).unwrap_or_default()
            }
        })
    }

    fn var(&self, var: Var) -> String {
        self.query.program.variables[var as usize].name.clone().unwrap_or_else(|| format!("_:{var}"))
    }

    /// Formats variables, each preceded by a space.
    fn vars(&self, vars: &[Var]) -> String {
        vars.iter().map(|&var| format!(" {}", self.var(var))).collect()
    }
}
