//! One comparison on one property, as a set of codes.
//!
//! A column stores each value as an integer *code*, in the order of the values, so a comparison becomes ranges of
//! codes.

use std::{cmp::Ordering, ops::Range};

use super::constants::value_for;
use crate::{
    control::Meter,
    error::{Error, Result},
    index::{Cursor, Graph, Property, ValueType, Verdicts},
    sort::CompactSort,
    syntax::{Comparison, Name, Pattern},
};

enum Codes {
    /// Ascending, disjoint and non-empty. They are `i128` so that a range can end after the greatest `i64` code.
    Ranges(Vec<Range<i128>>),
    /// A pattern. Each text is matched when first met, and the result is cached under its code minus the least code.
    Like { pattern: Pattern, verdicts: Verdicts },
}

pub(super) struct ColumnTest {
    property: Property,
    codes: Codes,
}

impl ColumnTest {
    /// With no comparison, it tests that there is a value. It fails if the types cannot be compared.
    pub fn new(graph: &Graph, property: Property, comparison: Option<&Comparison>) -> Result<Self> {
        let all = i128::from(*property.codes().start())..i128::from(*property.codes().end()) + 1;
        let equal_to = |constant: &Name| property.codes_equal_to(&value_for(graph, &property, constant)?);
        let mut ranges = match comparison {
            None => vec![all],
            Some(Comparison::Beyond { constant, side, or_equal }) => {
                let equal = equal_to(constant)?;
                let border = if (*side == Ordering::Less) == *or_equal { equal.end } else { equal.start };
                vec![if *side == Ordering::Less { all.start..border } else { border..all.end }]
            }
            Some(Comparison::Among { constants, is_negated }) => {
                let mut ranges = constants.iter().map(equal_to).collect::<Result<Vec<_>>>()?;
                ranges.compact_sort_by_key(|range| (range.start, range.end));
                if *is_negated { gaps(&ranges, all) } else { ranges }
            }
            Some(Comparison::Like(_)) if property.value_type() != ValueType::Text => {
                let (name, value_type) = (property.name(), property.value_type());
                return Err(Error::Invalid(format!(
                    "`{name}` is of type {value_type}, and only text can match a pattern"
                )));
            }
            Some(Comparison::Like(pattern)) => {
                let verdicts = Verdicts::new((all.end - all.start).max(0) as u64);
                return Ok(Self { property, codes: Codes::Like { pattern: pattern.clone(), verdicts } });
            }
        };
        ranges.retain(|range| !range.is_empty());
        ranges.dedup();
        Ok(Self { property, codes: Codes::Ranges(ranges) })
    }

    pub fn cursor(&self) -> Cursor<'_> {
        self.property.cursor()
    }

    /// Tells whether it never reads a text.
    pub fn is_quick(&self) -> bool {
        matches!(self.codes, Codes::Ranges(_))
    }

    /// A bit for each of at most 64 rows of one block, which is set if some value of the row passes.
    #[inline]
    pub fn passing(&self, cursor: &mut Cursor<'_>, rows: Range<u64>, meter: &mut Meter<'_>) -> Result<u64> {
        let ranges = match &self.codes {
            Codes::Ranges(ranges) => ranges,
            Codes::Like { pattern, verdicts } => {
                let mut outcome = Ok(());
                let found = cursor.matching(rows, |code| {
                    outcome.is_ok()
                        && self.is_like(code, pattern, verdicts, meter).map_err(|error| outcome = Err(error))
                            == Ok(true)
                });
                return outcome.and(found);
            }
        };
        let bounds = cursor.bounds(rows.start)?;
        let (least, greatest) = (i128::from(*bounds.start()), i128::from(*bounds.end()));
        let ranges = &ranges[ranges.partition_point(|range| range.end <= least)..];
        match &ranges[..ranges.partition_point(|range| range.start <= greatest)] {
            [] => Ok(0),
            [only] => {
                let (first, span) = (only.start as i64, (only.end - 1 - only.start) as u64);
                cursor.matching(rows, |code| code.wrapping_sub(first) as u64 <= span)
            }
            several => cursor.matching(rows, |code| {
                let next = several.get(several.partition_point(|range| range.end <= code.into()));
                next.is_some_and(|range| range.start <= code.into())
            }),
        }
    }

    /// Matches a whole group of texts at a time, as reading one of them decodes its neighbours anyway.
    fn is_like(
        &self,
        code: i64,
        pattern: &Pattern,
        verdicts: &Verdicts,
        meter: &mut Meter<'_>,
    ) -> Result<bool> {
        let codes = self.property.codes();
        let number = code.wrapping_sub(*codes.start()) as u64;
        if let Some(verdict) = verdicts.get(number) {
            return Ok(verdict);
        }
        let mut texts = self.property.texts();
        if !codes.contains(&code) {
            // The index is damaged, which reading the text reports.
            return texts.get(code).map(|_| false);
        }
        let (group, place) = (number / Verdicts::GROUP, number % Verdicts::GROUP);
        let mut passed = 0;
        for (bit, code) in (0..Verdicts::GROUP).zip(code - place as i64..=*codes.end()) {
            let text = texts.get(code)?;
            meter.tick(16 + text.len().saturating_mul(pattern.cost_per_byte()) / 8)?;
            passed |= u32::from(pattern.matches(text)) << bit;
        }
        verdicts.set_group(group, passed);
        Ok(passed >> place & 1 == 1)
    }
}

/// The parts of `all` between ranges that ascend.
fn gaps(ranges: &[Range<i128>], all: Range<i128>) -> Vec<Range<i128>> {
    let starts = [all.start].into_iter().chain(ranges.iter().map(|range| range.end));
    let ends = ranges.iter().map(|range| range.start).chain([all.end]);
    starts.zip(ends).map(|(start, end)| start..end).collect()
}
