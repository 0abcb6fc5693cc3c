//! Group graph patterns, translated as in section 18.2.2 of the standard.

use std::mem;

use oxrdf::Variable;
use spargebra::{
    algebra::{Expression, GraphPattern},
    term::GroundTerm,
};

use super::{
    parser::{Parser, Position},
    patterns::{both, extended, filtered, is_in_scope, join},
    wikidata,
};
use crate::error::{Error, Result};

/// A group whose filters are not applied yet, as OPTIONAL takes them for its own.
#[derive(Default)]
struct Group {
    pattern: GraphPattern,
    filter: Option<Expression>,
}

impl Parser<'_> {
    pub(super) fn where_clause(&mut self) -> Result<GraphPattern> {
        self.scanner.keyword("WHERE");
        self.group_pattern()
    }

    pub(super) fn group_pattern(&mut self) -> Result<GraphPattern> {
        self.group().map(|group| filtered(group.pattern, group.filter))
    }

    fn group(&mut self) -> Result<Group> {
        self.scanner.open("{")?;
        let number = self.next_number();
        let outer = mem::replace(&mut self.position, Position { group: number, basic_pattern: 0 });
        let outer_uses = self.level.uses.take();
        let group = match self.scanner.keyword("SELECT") {
            true => Group { pattern: self.sub_select()?, filter: None },
            false => self.elements()?,
        };
        self.position = outer;
        self.level.uses = outer_uses;
        self.scanner.close("}")?;
        Ok(group)
    }

    fn sub_select(&mut self) -> Result<GraphPattern> {
        let outer = mem::take(&mut self.level);
        let projection = self.projection()?;
        let pattern = self.where_clause()?;
        let pattern = self.modified(pattern, projection)?;
        self.level = outer;
        Ok(pattern)
    }

    fn elements(&mut self) -> Result<Group> {
        let mut group = Group::default();
        let mut labels = Vec::new();
        let mut lacks_full_stop = false;
        while self.scanner.peek() != Some(b'}') {
            let is_filter = self.scanner.is_keyword("FILTER");
            if self.element(&mut group, &mut labels)? {
                // Any element but a filter ends a basic graph pattern.
                self.position.basic_pattern += usize::from(!is_filter);
                self.scanner.symbol(".");
                lacks_full_stop = false;
            } else if lacks_full_stop {
                return Err(self.scanner.expected("`.` or `}`"));
            } else if self.scanner.peek().is_none() {
                break;
            } else {
                for statement in self.statements()?.into_iter().filter(|each| !wikidata::is_hint(each)) {
                    group.pattern = join(mem::take(&mut group.pattern), statement.into());
                }
                lacks_full_stop = !self.scanner.symbol(".");
            }
        }
        for (variable, label) in labels {
            group.pattern = wikidata::with_label(group.pattern, variable, label);
        }
        Ok(group)
    }

    /// Adds anything but triples to a group, and tells whether there was such a thing.
    fn element(&mut self, group: &mut Group, labels: &mut Vec<(Variable, Expression)>) -> Result<bool> {
        let so_far = mem::take(&mut group.pattern);
        group.pattern = if self.scanner.peek() == Some(b'{') {
            let mut union = self.group_pattern()?;
            while self.scanner.keyword("UNION") {
                union = GraphPattern::Union { left: Box::new(union), right: Box::new(self.group_pattern()?) };
            }
            join(so_far, union)
        } else if self.scanner.keyword("OPTIONAL") {
            let Group { pattern, filter } = self.group()?;
            GraphPattern::LeftJoin { left: Box::new(so_far), right: Box::new(pattern), expression: filter }
        } else if self.scanner.keyword("MINUS") {
            GraphPattern::Minus { left: Box::new(so_far), right: Box::new(self.group_pattern()?) }
        } else if self.scanner.keyword("GRAPH") {
            let name = self.variable_or_iri()?;
            join(so_far, GraphPattern::Graph { name, inner: Box::new(self.group_pattern()?) })
        } else if self.scanner.keyword("SERVICE") {
            let silent = self.scanner.keyword("SILENT");
            let name = self.variable_or_iri()?;
            let inner = self.group_pattern()?;
            if wikidata::is_label_service(&name) {
                labels.extend(self.level.labels.read_service(inner)?);
                so_far
            } else {
                join(so_far, GraphPattern::Service { name, inner: Box::new(inner), silent })
            }
        } else if self.scanner.keyword("FILTER") {
            group.filter = both(group.filter.take(), self.constraint()?);
            so_far
        } else if self.scanner.keyword("BIND") {
            self.bind(so_far)?
        } else if self.scanner.keyword("VALUES") {
            join(so_far, self.values()?)
        } else {
            group.pattern = so_far;
            return Ok(false);
        };
        Ok(true)
    }

    fn bind(&mut self, pattern: GraphPattern) -> Result<GraphPattern> {
        self.scanner.open("(")?;
        let expression = self.expression()?;
        self.scanner.expect_keyword("AS")?;
        let place = self.scanner.place();
        let variable = self.variable()?;
        self.scanner.close(")")?;
        if is_in_scope(&pattern, &variable) {
            return Err(self.bound_already(&variable, place));
        }
        Ok(extended(pattern, variable, expression))
    }

    pub(super) fn bound_already(&self, variable: &Variable, place: usize) -> Error {
        self.scanner.error_at(place, format!("{variable} is bound already; give this value another name"))
    }

    pub(super) fn values(&mut self) -> Result<GraphPattern> {
        let mut variables = Vec::new();
        let has_brackets = self.scanner.symbol("(");
        while if has_brackets { !self.scanner.symbol(")") } else { variables.is_empty() } {
            let place = self.scanner.place();
            let variable = self.variable()?;
            if variables.contains(&variable) {
                return Err(self.scanner.error_at(place, format!("{variable} is in this list twice")));
            }
            variables.push(variable);
        }
        self.scanner.expect("{")?;
        self.scanner.in_data = true;
        let mut bindings = Vec::new();
        while !self.scanner.symbol("}") {
            bindings.push(if has_brackets { self.row(variables.len())? } else { vec![self.datum()?] });
        }
        self.scanner.in_data = false;
        Ok(GraphPattern::Values { variables, bindings })
    }

    fn row(&mut self, width: usize) -> Result<Vec<Option<GroundTerm>>> {
        let place = self.scanner.place();
        let mut row = Vec::new();
        self.scanner.expect("(")?;
        while !self.scanner.symbol(")") {
            row.push(self.datum()?);
        }
        if row.len() != width {
            let cause =
                format!("this row has {} values for {width} variables; fill it up with UNDEF", row.len());
            return Err(self.scanner.error_at(place, cause));
        }
        Ok(row)
    }

    fn datum(&mut self) -> Result<Option<GroundTerm>> {
        if let Some(iri) = self.optional_iri()? {
            Ok(Some(iri.into()))
        } else if let Some(literal) = self.optional_literal()? {
            Ok(Some(literal.into()))
        } else if self.scanner.keyword("UNDEF") {
            Ok(None)
        } else {
            Err(self.no_name("an IRI, a literal or UNDEF"))
        }
    }
}
