//! Dates and timestamps to and from the ISO 8601 forms that XML Schema, Atom and sitemaps use.

use std::io::Write;

use chrono::{DateTime, Datelike, NaiveDate};

const SECOND: i64 = 1_000_000;
const MINUTE: i64 = 60 * SECOND;
const DAY: i64 = 24 * 60 * MINUTE;

/// `YYYY-MM-DD`, as days since 1970. A zone other than UTC is refused, since a date has no place for it.
pub(super) fn parse_date(text: &str) -> Option<i32> {
    let (day, zone) = text.split_at_checked(10)?;
    days(day).filter(|_| offset(zone) == Some(0))
}

/// `YYYY-MM-DD[Thh:mm[:ss[.s]]][Z|+hh:mm]`, as microseconds since 1970. A time with no zone is taken as UTC.
pub(super) fn parse_timestamp(text: &str) -> Option<i64> {
    let (day, rest) = text.split_at_checked(10)?;
    let (time, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let time = if time.is_empty() { 0 } else { time_of_day(time.strip_prefix(['T', ' '])?)? };
    let instant = i64::from(days(day)?) * DAY + time - offset(zone)?;
    // An offset can lead out of the years that have four digits.
    DateTime::from_timestamp_micros(instant).filter(|utc| (1..=9999).contains(&utc.year())).map(|_| instant)
}

fn days(text: &str) -> Option<i32> {
    let &[a, b, c, d, b'-', e, f, b'-', g, h] = text.as_bytes() else { return None };
    let year = digits(&[a, b, c, d]).filter(|&year| year > 0)?;
    Some(NaiveDate::from_ymd_opt(year as i32, digits(&[e, f])?, digits(&[g, h])?)?.to_epoch_days())
}

/// `24:00:00` is the end of the day.
fn time_of_day(text: &str) -> Option<i64> {
    let &[a, b, b':', c, d, ref rest @ ..] = text.as_bytes() else { return None };
    let seconds = match *rest {
        [] => 0,
        [b':', a, b] => sixtieths(a, b)? * SECOND,
        [b':', a, b, b'.', ref fraction @ ..] => sixtieths(a, b)? * SECOND + microseconds(fraction)?,
        _ => return None,
    };
    Some((i64::from(digits(&[a, b])?) * 60 + sixtieths(c, d)?) * MINUTE + seconds).filter(|&time| time <= DAY)
}

fn microseconds(fraction: &[u8]) -> Option<i64> {
    let (kept, finer) = fraction.split_at(fraction.len().min(6));
    let is_exact = !kept.is_empty() && finer.iter().all(|&digit| digit == b'0');
    digits(kept).filter(|_| is_exact).map(|value| i64::from(value) * 10_i64.pow(6 - kept.len() as u32))
}

fn offset(zone: &str) -> Option<i64> {
    match *zone.as_bytes() {
        [] | [b'Z'] => Some(0),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] | [sign @ (b'+' | b'-'), a, b, c, d] => {
            let minutes = i64::from(digits(&[a, b]).filter(|&hours| hours < 24)?) * 60 + sixtieths(c, d)?;
            Some(if sign == b'-' { -minutes } else { minutes } * MINUTE)
        }
        _ => None,
    }
}

fn sixtieths(tens: u8, ones: u8) -> Option<i64> {
    digits(&[tens, ones]).filter(|&value| value < 60).map(i64::from)
}

fn digits(text: &[u8]) -> Option<u32> {
    text.iter().try_fold(0, |value, &byte| Some(value * 10 + char::from(byte).to_digit(10)?))
}

pub(super) fn write_date(days: i32, out: &mut Vec<u8>) {
    let _ = write!(out, "{}", NaiveDate::from_epoch_days(days).unwrap_or_default());
}

/// In UTC, with a fraction of three or six digits if there is one.
pub(super) fn write_timestamp(instant: i64, out: &mut Vec<u8>) {
    let utc = DateTime::from_timestamp_micros(instant).unwrap_or_default();
    let _ = write!(out, "{}T{}Z", utc.date_naive(), utc.time());
}
