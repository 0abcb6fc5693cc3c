//! Dates and times in ISO 8601, on the proleptic Gregorian calendar.

use std::fmt;

pub(super) const DAY_SECONDS: i64 = 86_400;
/// The calendar repeats after 400 years, which are this many days.
const ERA_DAYS: i64 = 146_097;
/// From 0000-03-01 to 1970-01-01. Years that start in March have their leap day last.
const EPOCH_DAYS: i64 = 719_468;

/// What the text of a date or a time says.
pub(super) struct Moment {
    /// Since 1970, in UTC if there is a zone and a time of day.
    pub seconds: i64,
    pub nanos: u32,
    pub has_time_of_day: bool,
    pub has_zone: bool,
}

/// Reads `2025-06-01`, which `T` or a space may join to `12:30`, `12:30:05` or `12:30:05.25`. A zone may follow.
pub(super) fn parse(text: &str) -> Option<Moment> {
    let mut rest = text.as_bytes();
    let sign = if eat(&mut rest, b'-') { -1 } else { 1 };
    let year_digits = rest.iter().position(|&byte| byte == b'-').filter(|len| (4..=11).contains(len))?;
    let year = sign * number(&mut rest, year_digits)?;
    let month = after(&mut rest, b'-').filter(|month| (1..=12).contains(month))?;
    let day = after(&mut rest, b'-').filter(|day| (1..=days_in(year, month)).contains(day))?;
    let mut seconds = days_of(year, month, day) * DAY_SECONDS;
    let mut nanos = 0;
    let has_time_of_day = eat(&mut rest, b'T') || eat(&mut rest, b' ');
    if has_time_of_day {
        let hour = number(&mut rest, 2)?;
        let minute = after(&mut rest, b':').filter(|&minute| minute < 60)?;
        let second = if rest.starts_with(b":") { after(&mut rest, b':').filter(|&s| s < 60)? } else { 0 };
        if eat(&mut rest, b'.') {
            let len = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let missing_digits = 9u32.checked_sub(len as u32).filter(|_| len > 0)?;
            nanos = number(&mut rest, len)? as u32 * 10u32.pow(missing_digits);
        }
        seconds += Some(hour * 3600 + minute * 60 + second).filter(|&since| since <= DAY_SECONDS)?;
    }
    let has_zone = !rest.is_empty();
    let offset = zone_offset(rest)?;
    seconds -= if has_time_of_day { offset } else { 0 };
    Some(Moment { seconds, nanos, has_time_of_day, has_zone })
}

/// The seconds by which a zone is ahead of UTC.
fn zone_offset(mut rest: &[u8]) -> Option<i64> {
    if matches!(rest, b"" | b"Z" | b" UTC") {
        return Some(0);
    }
    eat(&mut rest, b' ');
    let sign = if eat(&mut rest, b'-') { -1 } else { eat(&mut rest, b'+').then_some(1)? };
    let hours = number(&mut rest, 2)?;
    let minutes = if eat(&mut rest, b':') || !rest.is_empty() { number(&mut rest, 2)? } else { 0 };
    (rest.is_empty() && hours < 24 && minutes < 60).then_some(sign * (hours * 3600 + minutes * 60))
}

fn eat(rest: &mut &[u8], sign: u8) -> bool {
    rest.strip_prefix(&[sign]).map(|after| *rest = after).is_some()
}

fn number(rest: &mut &[u8], digits: usize) -> Option<i64> {
    let digit = |all: i64, byte: &u8| byte.is_ascii_digit().then(|| all * 10 + i64::from(byte - b'0'));
    rest.split_off(..digits)?.iter().try_fold(0, digit)
}

/// Takes a sign and two digits.
fn after(rest: &mut &[u8], sign: u8) -> Option<i64> {
    if eat(rest, sign) { number(rest, 2) } else { None }
}

fn days_in(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// The days of the whole years of an era before this one.
fn days_before(year_of_era: i64) -> i64 {
    year_of_era * 365 + year_of_era / 4 - year_of_era / 100
}

/// Days since 1970-01-01.
fn days_of(year: i64, month: i64, day: i64) -> i64 {
    let year = year - i64::from(month <= 2);
    let day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    year.div_euclid(400) * ERA_DAYS + days_before(year.rem_euclid(400)) + day_of_year - EPOCH_DAYS
}

/// The year, the month and the day, from the days since 1970-01-01.
#[inline]
pub(super) fn date_of(days: i64) -> [i64; 3] {
    let day_of_era = (days + EPOCH_DAYS).rem_euclid(ERA_DAYS);
    let year_of_era = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
    let day_of_year = day_of_era - days_before(year_of_era);
    let months_since_march = (5 * day_of_year + 2) / 153;
    let day = day_of_year - (153 * months_since_march + 2) / 5 + 1;
    let month = (months_since_march + 2) % 12 + 1;
    let year = (days + EPOCH_DAYS).div_euclid(ERA_DAYS) * 400 + year_of_era + i64::from(month <= 2);
    [year, month, day]
}

pub(super) fn format_date(days: i64, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let [year, month, day] = date_of(days);
    write!(f, "{}{:04}-{month:02}-{day:02}", if year < 0 { "-" } else { "" }, year.abs())
}

pub(super) fn format_time(seconds: i64, nanos: u32, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    format_date(seconds.div_euclid(DAY_SECONDS), f)?;
    let of_day = seconds.rem_euclid(DAY_SECONDS);
    write!(f, "T{:02}:{:02}:{:02}", of_day / 3600, of_day / 60 % 60, of_day % 60)?;
    if nanos > 0 { f.write_str(format!(".{nanos:09}").trim_end_matches('0')) } else { Ok(()) }
}
