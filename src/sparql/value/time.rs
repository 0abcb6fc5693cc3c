//! XSD's dates, times and durations. Where a time zone is missing, it is taken to be UTC.

use std::{cmp::Ordering, fmt};

use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time,
    TimezoneOffset, YearMonthDuration,
};

use super::{
    fault::{Computed, Fault},
    number::Arithmetic,
};

/// A point in time, or a period of the calendar by its start.
#[derive(Clone, Copy)]
pub(in crate::sparql) enum Moment {
    DateTime(DateTime),
    Date(Date),
    Time(Time),
    YearMonth(GYearMonth),
    Year(GYear),
    MonthDay(GMonthDay),
    Month(GMonth),
    Day(GDay),
}

/// Evaluates the same code for whichever type a moment has.
macro_rules! of_any {
    ($moment:expr, $value:ident => $code:expr) => {
        match $moment {
            Moment::DateTime($value) => $code,
            Moment::Date($value) => $code,
            Moment::Time($value) => $code,
            Moment::YearMonth($value) => $code,
            Moment::Year($value) => $code,
            Moment::MonthDay($value) => $code,
            Moment::Month($value) => $code,
            Moment::Day($value) => $code,
        }
    };
}

#[derive(Clone, Copy)]
pub(in crate::sparql) enum Span {
    Any(Duration),
    Months(YearMonthDuration),
    Seconds(DayTimeDuration),
}

fn in_range<T>(result: Option<T>) -> Computed<T> {
    result.ok_or_else(|| Fault::limit("a date or a duration is out of range: it may span 5 × 10¹² years"))
}

impl Moment {
    pub const TYPES: [&str; 9] =
        ["dateTime", "dateTimeStamp", "date", "time", "gYearMonth", "gYear", "gMonthDay", "gMonth", "gDay"];

    pub fn parse(spelling: &str, type_name: &str) -> Option<Self> {
        match type_name {
            "dateTime" => spelling.parse().ok().map(Self::DateTime),
            "dateTimeStamp" => Self::parse(spelling, "dateTime").filter(|moment| moment.zone().is_some()),
            "date" => spelling.parse().ok().map(Self::Date),
            "time" => spelling.parse().ok().map(Self::Time),
            "gYearMonth" => spelling.parse().ok().map(Self::YearMonth),
            "gYear" => spelling.parse().ok().map(Self::Year),
            "gMonthDay" => spelling.parse().ok().map(Self::MonthDay),
            "gMonth" => spelling.parse().ok().map(Self::Month),
            "gDay" => spelling.parse().ok().map(Self::Day),
            _ => None,
        }
    }

    pub fn type_name(self) -> &'static str {
        match self {
            Self::DateTime(_) => "dateTime",
            Self::Date(_) => "date",
            Self::Time(_) => "time",
            Self::YearMonth(_) => "gYearMonth",
            Self::Year(_) => "gYear",
            Self::MonthDay(_) => "gMonthDay",
            Self::Month(_) => "gMonth",
            Self::Day(_) => "gDay",
        }
    }

    /// Its place on the time line.
    pub fn instant(self) -> i128 {
        // The bytes start with the seconds since a fixed moment.
        let bytes = of_any!(self, value => value.to_be_bytes());
        i128::from_be_bytes(std::array::from_fn(|at| bytes[at]))
    }

    pub fn zone(self) -> Option<TimezoneOffset> {
        of_any!(self, value => value.timezone_offset())
    }

    pub fn year(self) -> Option<i64> {
        match self {
            Self::DateTime(value) => Some(value.year()),
            Self::Date(value) => Some(value.year()),
            Self::YearMonth(value) => Some(value.year()),
            Self::Year(value) => Some(value.year()),
            _ => None,
        }
    }

    pub fn month(self) -> Option<u8> {
        match self {
            Self::DateTime(value) => Some(value.month()),
            Self::Date(value) => Some(value.month()),
            Self::YearMonth(value) => Some(value.month()),
            Self::MonthDay(value) => Some(value.month()),
            Self::Month(value) => Some(value.month()),
            _ => None,
        }
    }

    pub fn day(self) -> Option<u8> {
        match self {
            Self::DateTime(value) => Some(value.day()),
            Self::Date(value) => Some(value.day()),
            Self::MonthDay(value) => Some(value.day()),
            Self::Day(value) => Some(value.day()),
            _ => None,
        }
    }

    pub fn time_of_day(self) -> Option<Time> {
        match self {
            Self::DateTime(value) => Some(value.into()),
            Self::Time(value) => Some(value),
            _ => None,
        }
    }

    /// The same in another type, if it has the parts that this needs.
    pub fn convert(self, type_name: &str) -> Option<Self> {
        let year = || self.year().map(|year| format!("{}{:04}", if year < 0 { "-" } else { "" }, year.abs()));
        let date = || Some(format!("{}-{:02}-{:02}", year()?, self.month()?, self.day()?));
        let parts = match (self, type_name) {
            (Self::DateTime(_), "dateTime" | "dateTimeStamp") => {
                return Self::parse(&self.to_string(), type_name);
            }
            (_, "time") => return self.time_of_day().map(Self::Time),
            (_, "dateTime" | "dateTimeStamp") => date()? + "T00:00:00",
            (_, "date") => date()?,
            (_, "gYearMonth") => format!("{}-{:02}", year()?, self.month()?),
            (_, "gYear") => year()?,
            (_, "gMonthDay") => format!("--{:02}-{:02}", self.month()?, self.day()?),
            (_, "gMonth") => format!("--{:02}", self.month()?),
            (_, "gDay") => format!("---{:02}", self.day()?),
            _ => return None,
        };
        Self::parse(&(parts + &self.zone().map(|zone| zone.to_string()).unwrap_or_default()), type_name)
    }

    pub fn adjusted(self, offset: Span) -> Computed<Self> {
        let zone = Some(TimezoneOffset::try_from(offset.general()).map_err(|_| Fault::Undefined)?);
        in_range(match self {
            Self::DateTime(value) => value.adjust(zone).map(Self::DateTime),
            Self::Date(value) => value.adjust(zone).map(Self::Date),
            Self::Time(value) => value.adjust(zone).map(Self::Time),
            Self::YearMonth(value) => value.adjust(zone).map(Self::YearMonth),
            Self::Year(value) => value.adjust(zone).map(Self::Year),
            Self::MonthDay(value) => value.adjust(zone).map(Self::MonthDay),
            Self::Month(value) => value.adjust(zone).map(Self::Month),
            Self::Day(value) => value.adjust(zone).map(Self::Day),
        })
    }

    pub fn shifted(self, operator: Arithmetic, span: Span) -> Computed<Self> {
        let by = match operator {
            Arithmetic::Add => span.general(),
            Arithmetic::Subtract => in_range(span.general().checked_neg())?,
            Arithmetic::Multiply | Arithmetic::Divide => return Err(Fault::Undefined),
        };
        in_range(match (self, span) {
            (Self::DateTime(value), _) => value.checked_add_duration(by).map(Self::DateTime),
            (Self::Date(value), _) => value.checked_add_duration(by).map(Self::Date),
            (Self::Time(value), Span::Any(_) | Span::Seconds(_)) => {
                value.checked_add_duration(by).map(Self::Time)
            }
            _ => return Err(Fault::Undefined),
        })
    }

    pub fn since(self, earlier: Self) -> Computed<Span> {
        let is_subtractable = matches!(self, Self::DateTime(_) | Self::Date(_) | Self::Time(_));
        if !is_subtractable || self.type_name() != earlier.type_name() {
            return Err(Fault::Undefined);
        }
        let seconds = in_range(self.instant().checked_sub(earlier.instant()))?;
        Ok(Span::Seconds(DayTimeDuration::from_be_bytes(seconds.to_be_bytes())))
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        of_any!(self, value => value.fmt(f))
    }
}

impl Span {
    pub const TYPES: [&str; 3] = ["duration", "yearMonthDuration", "dayTimeDuration"];

    pub fn parse(spelling: &str, type_name: &str) -> Option<Self> {
        match type_name {
            "duration" => spelling.parse().ok().map(Self::Any),
            "yearMonthDuration" => spelling.parse().ok().map(Self::Months),
            "dayTimeDuration" => spelling.parse().ok().map(Self::Seconds),
            _ => None,
        }
    }

    pub fn type_name(self) -> &'static str {
        match self {
            Self::Any(_) => "duration",
            Self::Months(_) => "yearMonthDuration",
            Self::Seconds(_) => "dayTimeDuration",
        }
    }

    fn general(self) -> Duration {
        match self {
            Self::Any(value) => value,
            Self::Months(value) => value.into(),
            Self::Seconds(value) => value.into(),
        }
    }

    /// Its months, and its seconds in the unit of [`Moment::instant`]. Both have the same sign.
    fn parts(self) -> (i64, i128) {
        let bytes = self.general().to_be_bytes();
        let months = i64::from_be_bytes(std::array::from_fn(|at| bytes[at]));
        (months, i128::from_be_bytes(std::array::from_fn(|at| bytes[8 + at])))
    }

    /// The part of it that another type can hold.
    pub fn convert(self, type_name: &str) -> Option<Self> {
        let (months, seconds) = self.parts();
        match type_name {
            "duration" => Some(Self::Any(self.general())),
            "yearMonthDuration" => Some(Self::Months(YearMonthDuration::new(months))),
            "dayTimeDuration" => Some(Self::Seconds(DayTimeDuration::from_be_bytes(seconds.to_be_bytes()))),
            _ => None,
        }
    }

    pub fn equals(self, other: Self) -> bool {
        self.parts() == other.parts()
    }

    /// None where the order depends on the months that they start in.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        let (months, seconds) = self.parts();
        let (other_months, other_seconds) = other.parts();
        match (months.cmp(&other_months), seconds.cmp(&other_seconds)) {
            (Ordering::Equal, order) | (order, Ordering::Equal) => Some(order),
            _ => self.general().partial_cmp(&other.general()).filter(|order| order.is_ne()),
        }
    }

    /// Its length when measured from one of XSD's reference dates. That gives a total order which agrees with
    /// [`compare`](Self::compare).
    pub fn length(self) -> i128 {
        let (months, seconds) = self.parts();
        if months == 0 {
            return seconds;
        }
        let measured = || {
            let start = Moment::parse("1903-03-01T00:00:00Z", "dateTime")?;
            start.shifted(Arithmetic::Add, self).ok()?.instant().checked_sub(start.instant())
        };
        measured().unwrap_or(if months < 0 { i128::MIN } else { i128::MAX })
    }

    pub fn negated(self) -> Computed<Self> {
        in_range(self.general().checked_neg().and_then(|value| Self::Any(value).convert(self.type_name())))
    }

    pub fn apply(self, operator: Arithmetic, other: Self) -> Computed<Self> {
        let other = match operator {
            Arithmetic::Add => other,
            Arithmetic::Subtract => other.negated()?,
            Arithmetic::Multiply | Arithmetic::Divide => return Err(Fault::Undefined),
        };
        match (self, other) {
            (Self::Months(left), Self::Months(right)) => in_range(left.checked_add(right)).map(Self::Months),
            (Self::Seconds(left), Self::Seconds(right)) => {
                in_range(left.checked_add(right)).map(Self::Seconds)
            }
            // No duration has months and seconds of opposite signs.
            _ => self.general().checked_add(other.general()).map(Self::Any).ok_or(Fault::Undefined),
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any(value) => value.fmt(f),
            Self::Months(value) => value.fmt(f),
            Self::Seconds(value) => value.fmt(f),
        }
    }
}
