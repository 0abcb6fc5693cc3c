//! Expressions and aggregates.

use std::ops::RangeInclusive;

use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

use super::parser::{Parser, Use};
use crate::error::Result;

type Binary = fn(Box<Expression>, Box<Expression>) -> Expression;

const ANY: RangeInclusive<usize> = 0..=usize::MAX;

/// A function of the standard, by its name in capitals, and how many arguments it takes.
fn function(name: &str) -> Option<(Function, RangeInclusive<usize>)> {
    use Function::*;
    Some(match name {
        "RAND" => (Rand, 0..=0),
        "NOW" => (Now, 0..=0),
        "UUID" => (Uuid, 0..=0),
        "STRUUID" => (StrUuid, 0..=0),
        "BNODE" => (BNode, 0..=1),
        "STR" => (Str, 1..=1),
        "LANG" => (Lang, 1..=1),
        "DATATYPE" => (Datatype, 1..=1),
        "IRI" | "URI" => (Iri, 1..=1),
        "ABS" => (Abs, 1..=1),
        "CEIL" => (Ceil, 1..=1),
        "FLOOR" => (Floor, 1..=1),
        "ROUND" => (Round, 1..=1),
        "STRLEN" => (StrLen, 1..=1),
        "UCASE" => (UCase, 1..=1),
        "LCASE" => (LCase, 1..=1),
        "ENCODE_FOR_URI" => (EncodeForUri, 1..=1),
        "YEAR" => (Year, 1..=1),
        "MONTH" => (Month, 1..=1),
        "DAY" => (Day, 1..=1),
        "HOURS" => (Hours, 1..=1),
        "MINUTES" => (Minutes, 1..=1),
        "SECONDS" => (Seconds, 1..=1),
        "TIMEZONE" => (Timezone, 1..=1),
        "TZ" => (Tz, 1..=1),
        "MD5" => (Md5, 1..=1),
        "SHA1" => (Sha1, 1..=1),
        "SHA256" => (Sha256, 1..=1),
        "SHA384" => (Sha384, 1..=1),
        "SHA512" => (Sha512, 1..=1),
        "ISIRI" | "ISURI" => (IsIri, 1..=1),
        "ISBLANK" => (IsBlank, 1..=1),
        "ISLITERAL" => (IsLiteral, 1..=1),
        "ISNUMERIC" => (IsNumeric, 1..=1),
        "LANGMATCHES" => (LangMatches, 2..=2),
        "CONTAINS" => (Contains, 2..=2),
        "STRSTARTS" => (StrStarts, 2..=2),
        "STRENDS" => (StrEnds, 2..=2),
        "STRBEFORE" => (StrBefore, 2..=2),
        "STRAFTER" => (StrAfter, 2..=2),
        "STRLANG" => (StrLang, 2..=2),
        "STRDT" => (StrDt, 2..=2),
        "ADJUST" => (Adjust, 2..=2),
        "SUBSTR" => (SubStr, 2..=3),
        "REGEX" => (Regex, 2..=3),
        "REPLACE" => (Replace, 3..=4),
        "CONCAT" => (Concat, ANY),
        _ => return None,
    })
}

fn aggregate_function(name: &str) -> Option<AggregateFunction> {
    Some(match name {
        "COUNT" => AggregateFunction::Count,
        "SUM" => AggregateFunction::Sum,
        "AVG" => AggregateFunction::Avg,
        "MIN" => AggregateFunction::Min,
        "MAX" => AggregateFunction::Max,
        "SAMPLE" => AggregateFunction::Sample,
        "GROUP_CONCAT" => AggregateFunction::GroupConcat { separator: None },
        _ => return None,
    })
}

fn not(expression: Expression) -> Expression {
    Expression::Not(Box::new(expression))
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.chain(&[("||", Expression::Or)], |parser| {
            parser.chain(&[("&&", Expression::And)], Self::comparison)
        })
    }

    /// Operands with any of some operators between them, which associate to the left.
    fn chain(
        &mut self,
        operators: &[(&str, Binary)],
        operand: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let mut left = operand(self)?;
        while let Some((_, combine)) = operators.iter().find(|(symbol, _)| self.scanner.symbol(symbol)) {
            left = combine(Box::new(left), Box::new(operand(self)?));
        }
        Ok(left)
    }

    fn comparison(&mut self) -> Result<Expression> {
        const OPERATORS: [(&str, Binary); 6] = [
            ("=", Expression::Equal),
            ("!=", |left, right| not(Expression::Equal(left, right))),
            ("<=", Expression::LessOrEqual),
            (">=", Expression::GreaterOrEqual),
            ("<", Expression::Less),
            (">", Expression::Greater),
        ];
        let left = self.sum()?;
        if let Some((_, compare)) = OPERATORS.iter().find(|(symbol, _)| self.scanner.symbol(symbol)) {
            return Ok(compare(Box::new(left), Box::new(self.sum()?)));
        }
        if self.scanner.keyword("NOT") {
            self.scanner.expect_keyword("IN")?;
            return Ok(not(Expression::In(Box::new(left), self.arguments()?)));
        }
        Ok(if self.scanner.keyword("IN") { Expression::In(Box::new(left), self.arguments()?) } else { left })
    }

    fn sum(&mut self) -> Result<Expression> {
        self.chain(&[("+", Expression::Add), ("-", Expression::Subtract)], |parser| {
            parser.chain(&[("*", Expression::Multiply), ("/", Expression::Divide)], Self::unary)
        })
    }

    fn unary(&mut self) -> Result<Expression> {
        let mut negations = 0;
        while self.scanner.symbol("!") {
            negations += 1;
        }
        // A sign that touches a number is part of its spelling.
        let operand = if self.scanner.next_number().is_some() {
            self.primary()?
        } else if self.scanner.symbol("-") {
            Expression::UnaryMinus(Box::new(self.primary()?))
        } else if self.scanner.symbol("+") {
            Expression::UnaryPlus(Box::new(self.primary()?))
        } else {
            self.primary()?
        };
        Ok((0..negations).fold(operand, |operand, _| not(operand)))
    }

    fn primary(&mut self) -> Result<Expression> {
        let place = self.scanner.place();
        if let Some(variable) = self.optional_variable()? {
            if let Some(uses) = &mut self.level.uses {
                uses.push(Use { variable: variable.clone(), place });
            }
            return Ok(variable.into());
        }
        if let Some(literal) = self.optional_literal()? {
            return Ok(literal.into());
        }
        match self.optional_iri()? {
            Some(iri) if self.scanner.peek() == Some(b'(') => {
                Ok(Expression::FunctionCall(Function::Custom(iri), self.arguments()?))
            }
            Some(iri) => Ok(iri.into()),
            None if self.scanner.peek() == Some(b'(') => self.bracketed(),
            None => self.built_in(),
        }
    }

    pub(super) fn bracketed(&mut self) -> Result<Expression> {
        self.scanner.open("(")?;
        let expression = self.expression()?;
        self.scanner.close(")")?;
        Ok(expression)
    }

    /// An expression in brackets, or a call.
    pub(super) fn constraint(&mut self) -> Result<Expression> {
        match self.optional_iri()? {
            Some(iri) => Ok(Expression::FunctionCall(Function::Custom(iri), self.arguments()?)),
            None if self.scanner.word().is_empty() => self.bracketed(),
            None => self.built_in(),
        }
    }

    fn arguments(&mut self) -> Result<Vec<Expression>> {
        let mut arguments = Vec::new();
        self.scanner.open("(")?;
        while if arguments.is_empty() { self.scanner.peek() != Some(b')') } else { self.scanner.symbol(",") }
        {
            arguments.push(self.expression()?);
        }
        self.scanner.close(")")?;
        Ok(arguments)
    }

    /// Takes the name of a function, and arguments of the right number.
    fn call(&mut self, name: &str, arity: RangeInclusive<usize>) -> Result<Vec<Expression>> {
        let place = self.scanner.place();
        self.scanner.expect_keyword(name)?;
        let arguments = self.arguments()?;
        if arity.contains(&arguments.len()) {
            return Ok(arguments);
        }
        let wanted = match (*arity.start(), *arity.end()) {
            (1, 1) => "1 argument".to_owned(),
            (least, most) if least == most => format!("{least} arguments"),
            (least, most) => format!("{least} or {most} arguments"),
        };
        Err(self.scanner.error_at(place, format!("{name} takes {wanted}, not {}", arguments.len())))
    }

    fn operands<const N: usize>(&mut self, name: &str) -> Result<[Box<Expression>; N]> {
        let mut arguments = self.call(name, N..=N)?;
        Ok(std::array::from_fn(|_| Box::new(arguments.remove(0))))
    }

    fn built_in(&mut self) -> Result<Expression> {
        let name = self.scanner.word().to_ascii_uppercase();
        if let Some((function, arity)) = function(&name) {
            return Ok(Expression::FunctionCall(function, self.call(&name, arity)?));
        }
        if let Some(function) = aggregate_function(&name) {
            return self.aggregate(&name, function);
        }
        Ok(match name.as_str() {
            "COALESCE" => Expression::Coalesce(self.call(&name, ANY)?),
            "IF" => {
                self.operands(&name).map(|[test, then, otherwise]| Expression::If(test, then, otherwise))?
            }
            "SAMETERM" => self.operands(&name).map(|[left, right]| Expression::SameTerm(left, right))?,
            "BOUND" => {
                self.scanner.expect_keyword(&name)?;
                self.scanner.open("(")?;
                let variable = self.variable()?;
                self.scanner.close(")")?;
                Expression::Bound(variable)
            }
            "NOT" | "EXISTS" => {
                let is_negated = self.scanner.keyword("NOT");
                self.scanner.expect_keyword("EXISTS")?;
                let exists = Expression::Exists(Box::new(self.group_pattern()?));
                if is_negated { not(exists) } else { exists }
            }
            _ => return Err(self.no_name("an expression")),
        })
    }

    /// Notes an aggregate for its SELECT, and gives the variable that will hold its value.
    fn aggregate(&mut self, keyword: &str, mut name: AggregateFunction) -> Result<Expression> {
        let Some(uses) = self.level.uses.take() else {
            let cause =
                format!("{keyword} may stand only in SELECT, HAVING and ORDER BY, and in no other aggregate");
            return Err(self.scanner.error_at(self.scanner.place(), cause));
        };
        self.scanner.expect_keyword(keyword)?;
        self.scanner.open("(")?;
        let distinct = self.scanner.keyword("DISTINCT");
        let aggregate = if name == AggregateFunction::Count && self.scanner.symbol("*") {
            AggregateExpression::CountSolutions { distinct }
        } else {
            let expr = self.expression()?;
            if let AggregateFunction::GroupConcat { separator } = &mut name
                && self.scanner.symbol(";")
            {
                self.scanner.expect_keyword("SEPARATOR")?;
                self.scanner.expect("=")?;
                *separator = Some(self.scanner.string()?);
            }
            AggregateExpression::FunctionCall { name, expr, distinct }
        };
        self.scanner.close(")")?;
        self.level.uses = Some(uses);
        if let Some((variable, _)) = self.level.aggregates.iter().find(|(_, other)| *other == aggregate) {
            return Ok(variable.clone().into());
        }
        let variable = self.hidden_variable();
        self.level.aggregates.push((variable.clone(), aggregate));
        Ok(variable.into())
    }
}
