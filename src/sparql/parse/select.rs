//! Projections, groups and solution modifiers, translated as in section 18.2.4 of the standard.

use std::mem;

use hashbrown::HashSet;
use oxrdf::{Variable, vocab::xsd};
use spargebra::algebra::{Expression, GraphPattern, OrderExpression};

use super::{
    parser::{Parser, Use},
    patterns::{both, extended, filtered, is_in_scope, join},
};
use crate::{error::Result, sort::CompactSort};

struct Column {
    name: Use,
    value: Option<Expression>,
    inputs: Vec<Use>,
}

#[derive(Default)]
pub(super) struct Projection {
    is_distinct: bool,
    /// Empty for all variables in scope.
    columns: Vec<Column>,
    /// Where `SELECT *` has its star.
    star: Option<usize>,
}

impl Projection {
    pub fn in_scope() -> Self {
        Self::default()
    }

    pub fn is_star(&self) -> bool {
        self.columns.is_empty()
    }

    pub fn add_once(&mut self, variable: Variable, value: Option<Expression>, place: usize) {
        if self.columns.iter().all(|column| column.name.variable != variable) {
            self.columns.push(Column { name: Use { variable, place }, value, inputs: Vec::new() });
        }
    }
}

/// The words that end a list of conditions or keys.
const CLAUSES: [&str; 5] = ["HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES"];

impl Parser<'_> {
    pub(super) fn projection(&mut self) -> Result<Projection> {
        let is_distinct = self.scanner.keyword("DISTINCT");
        if !is_distinct {
            self.scanner.keyword("REDUCED");
        }
        let place = self.scanner.place();
        if self.scanner.symbol("*") {
            return Ok(Projection { is_distinct, columns: Vec::new(), star: Some(place) });
        }
        let mut columns = Vec::new();
        while self.scanner.is_variable() || self.scanner.peek() == Some(b'(') {
            columns.push(self.column()?);
        }
        if columns.is_empty() {
            return Err(self.scanner.expected("a variable, `(expression AS ?name)` or `*`"));
        }
        Ok(Projection { is_distinct, columns, star: None })
    }

    fn column(&mut self) -> Result<Column> {
        if self.scanner.is_variable() {
            return Ok(Column { name: self.used_variable()?, value: None, inputs: Vec::new() });
        }
        self.scanner.open("(")?;
        self.level.uses = Some(Vec::new());
        let value = Some(self.expression()?);
        let inputs = self.level.uses.take().unwrap_or_default();
        self.scanner.expect_keyword("AS")?;
        let name = self.used_variable()?;
        self.scanner.close(")")?;
        Ok(Column { name, value, inputs })
    }

    fn used_variable(&mut self) -> Result<Use> {
        let place = self.scanner.place();
        Ok(Use { variable: self.variable()?, place })
    }

    /// Reads all that follows the WHERE clause, and applies it and the projection to the pattern.
    pub(super) fn modified(&mut self, pattern: GraphPattern, projection: Projection) -> Result<GraphPattern> {
        let keys = self.clause("GROUP", Self::group_key)?;
        self.level.uses = Some(Vec::new());
        let having = self.clause("HAVING", Self::constraint)?.into_iter().fold(None, both);
        let order = self.clause("ORDER", Self::order_key)?;
        self.level.uses = None;
        let (start, length) = self.slice()?;

        let computed = projection.columns.iter().chain(&keys).filter(|column| column.value.is_some());
        let computed: Vec<_> = computed.map(|column| &column.name.variable).collect();
        let mut pattern = self.level.labels.add_implied(pattern, &computed);
        let is_grouped = !keys.is_empty() || !self.level.aggregates.is_empty();
        if is_grouped {
            pattern = self.grouped(pattern, keys)?;
        }
        pattern = filtered(pattern, having);
        if self.scanner.keyword("VALUES") {
            pattern = join(pattern, self.values()?);
        }
        if let Some(star) = projection.star.filter(|_| is_grouped) {
            return Err(self.scanner.error_at(star, "a query with groups cannot select `*`; list its keys"));
        }
        let (mut pattern, variables) = self.with_columns(pattern, projection.columns, is_grouped)?;
        if !order.is_empty() {
            pattern = GraphPattern::OrderBy { inner: Box::new(pattern), expression: order };
        }
        pattern = GraphPattern::Project { inner: Box::new(pattern), variables };
        if projection.is_distinct {
            pattern = GraphPattern::Distinct { inner: Box::new(pattern) };
        }
        Ok(GraphPattern::Slice { inner: Box::new(pattern), start, length })
    }

    /// The items of a clause, or none if it is not there.
    fn clause<T>(&mut self, keyword: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if !self.scanner.keyword(keyword) {
            return Ok(Vec::new());
        }
        if keyword != "HAVING" {
            self.scanner.expect_keyword("BY")?;
        }
        let mut items = vec![item(self)?];
        while !matches!(self.scanner.peek(), None | Some(b'}'))
            && !CLAUSES.iter().any(|clause| self.scanner.is_keyword(clause))
        {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn group_key(&mut self) -> Result<Column> {
        let place = self.scanner.place();
        let mut name = None;
        let value = if self.scanner.is_variable() {
            self.variable()?.into()
        } else if self.scanner.peek() == Some(b'(') {
            self.scanner.open("(")?;
            let value = self.expression()?;
            if self.scanner.keyword("AS") {
                name = Some(self.used_variable()?);
            }
            self.scanner.close(")")?;
            value
        } else {
            self.constraint()?
        };
        let (name, value) = match (name, value) {
            (None, Expression::Variable(variable)) => (Use { variable, place }, None),
            (Some(name), Expression::Variable(variable)) if name.variable == variable => (name, None),
            (Some(name), value) => (name, Some(value)),
            (None, value) => (Use { variable: self.hidden_variable(), place }, Some(value)),
        };
        Ok(Column { name, value, inputs: Vec::new() })
    }

    fn order_key(&mut self) -> Result<OrderExpression> {
        Ok(if self.scanner.keyword("DESC") {
            OrderExpression::Desc(self.bracketed()?)
        } else if self.scanner.keyword("ASC") {
            OrderExpression::Asc(self.bracketed()?)
        } else if self.scanner.is_variable() {
            OrderExpression::Asc(self.variable()?.into())
        } else {
            OrderExpression::Asc(self.constraint()?)
        })
    }

    /// The offset and the limit, in either order.
    fn slice(&mut self) -> Result<(usize, Option<usize>)> {
        let mut limit = self.count_after("LIMIT")?;
        let offset = self.count_after("OFFSET")?;
        if limit.is_none() {
            limit = self.count_after("LIMIT")?;
        }
        Ok((offset.unwrap_or(0), limit))
    }

    fn count_after(&mut self, keyword: &str) -> Result<Option<usize>> {
        if !self.scanner.keyword(keyword) {
            return Ok(None);
        }
        let is_count = self.scanner.peek().is_some_and(|first| first.is_ascii_digit())
            && self.scanner.next_number().is_some_and(|(_, datatype)| datatype == xsd::INTEGER);
        if !is_count {
            return Err(self.scanner.expected("a whole number"));
        }
        // A number that overflows is larger than any result, so it saturates.
        Ok(self.scanner.number().map(|(digits, _)| digits.parse().unwrap_or(usize::MAX)))
    }

    fn grouped(&mut self, mut pattern: GraphPattern, keys: Vec<Column>) -> Result<GraphPattern> {
        let mut variables = Vec::new();
        for Column { name, value, .. } in keys {
            if let Some(value) = value {
                if is_in_scope(&pattern, &name.variable) {
                    return Err(self.bound_already(&name.variable, name.place));
                }
                pattern = extended(pattern, name.variable.clone(), value);
            }
            variables.push(name.variable);
        }
        let aggregates = mem::take(&mut self.level.aggregates);
        Ok(GraphPattern::Group { inner: Box::new(pattern), variables, aggregates })
    }

    /// Computes the columns, and gives their variables.
    fn with_columns(
        &self,
        mut pattern: GraphPattern,
        columns: Vec<Column>,
        is_grouped: bool,
    ) -> Result<(GraphPattern, Vec<Variable>)> {
        let mut visible = HashSet::new();
        pattern.on_in_scope_variable(|variable| _ = visible.insert(variable.clone()));
        if columns.is_empty() {
            let mut variables: Vec<_> = visible.into_iter().collect();
            variables.compact_sort();
            return Ok((pattern, variables));
        }
        let mut variables = Vec::new();
        for Column { name, value, inputs } in columns {
            let needed = if value.is_some() { &inputs[..] } else { std::slice::from_ref(&name) };
            if let Some(Use { variable, place }) =
                needed.iter().find(|input| is_grouped && !visible.contains(&input.variable))
            {
                let cause = format!(
                    "{variable} has no single value in a group; add it to GROUP BY, or use SAMPLE({variable})"
                );
                return Err(self.scanner.error_at(*place, cause));
            }
            if variables.contains(&name.variable) {
                return Err(self
                    .scanner
                    .error_at(name.place, format!("{} is selected twice", name.variable)));
            }
            if let Some(value) = value {
                if !visible.insert(name.variable.clone()) {
                    return Err(self.bound_already(&name.variable, name.place));
                }
                pattern = extended(pattern, name.variable.clone(), value);
            }
            variables.push(name.variable);
        }
        Ok((pattern, variables))
    }
}
