//! How literals are spelled, and how SQL is laid out.

use super::Dialect;

/// Doubles below this tell all whole numbers apart.
pub(super) const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

const LINE: usize = 100;

/// A query in parentheses: on one line if it is short, and else indented. No literal or name holds a line break.
pub(super) fn nested(query: &str) -> String {
    if query.len() <= LINE {
        return format!("({})", query.lines().map(str::trim_start).collect::<Vec<_>>().join(" "));
    }
    format!("(\n  {}\n)", query.replace('\n', "\n  "))
}

/// Conditions that must all hold.
pub(super) fn all(conditions: &[String]) -> String {
    let is_short = conditions.iter().map(String::len).sum::<usize>() <= LINE;
    conditions.join(if is_short { " AND " } else { "\nAND " })
}

impl Dialect {
    pub(super) fn either<T>(self, sqlite: T, postgres: T) -> T {
        match self {
            Dialect::Sqlite => sqlite,
            Dialect::Postgres => postgres,
        }
    }

    /// A string literal on one line, which means the same under any setting of `standard_conforming_strings`.
    pub(super) fn string(self, text: &str) -> String {
        let is_escaped = |c: char| c.is_control() || (c == '\\' && self == Dialect::Postgres);
        let quoted = text.replace('\'', "''");
        if !text.contains(is_escaped) {
            return format!("'{quoted}'");
        }
        if self == Dialect::Postgres {
            let escape = |c| if is_escaped(c) { format!("\\u{:04x}", c as u32) } else { c.to_string() };
            return format!("E'{}'", quoted.chars().map(escape).collect::<String>());
        }
        let mut controls: Vec<char> = text.chars().filter(|c| c.is_control()).collect();
        controls.sort_unstable();
        controls.dedup();
        // One call for each distinct character: a `||` for each occurrence would pass the limit on depth.
        let mut sql = format!("'{}'", quoted.replace('%', "%25;"));
        for control in controls {
            let mark = format!("%{:02x};", control as u32);
            sql = format!("replace({}, '{mark}', char({}))", sql.replace(control, &mark), control as u32);
        }
        if text.contains('%') { format!("replace({sql}, '%25;', '%')") } else { sql }
    }

    pub(super) fn real_type(self) -> &'static str {
        self.either("REAL", "float8")
    }

    /// A double, with NULL for NaN.
    pub(super) fn real(self, value: f64) -> String {
        match self {
            _ if value.is_nan() => format!("CAST(NULL AS {})", self.real_type()),
            _ if value < 0.0 => format!("(-{})", self.real(-value)),
            _ if value.is_infinite() => self.either("9e999", "'Infinity'::float8").to_owned(),
            Dialect::Postgres => format!("{}::float8", value.abs()),
            Dialect::Sqlite => sqlite_real(value.abs()),
        }
    }
}

/// SQLite may read a decimal fraction as a neighbour of the nearest double, so this gives it only whole numbers.
fn sqlite_real(value: f64) -> String {
    let decimal = value.to_string();
    let (whole, fraction) = decimal.split_once('.').unwrap_or((&decimal, ""));
    if whole.len() + fraction.len() <= 15 {
        let digits = format!("{whole}{fraction}");
        return match fraction.len() {
            0 => format!("{whole}.0"),
            places => format!("({} / 1{}.0)", digits.trim_start_matches('0'), "0".repeat(places)),
        };
    }
    let (biased, fraction) = ((value.to_bits() >> 52) as i32, value.to_bits() & ((1 << 52) - 1));
    let (mantissa, exponent) = (fraction | u64::from(biased > 0) << 52, biased.max(1) - 1075);
    let mut sql = format!("CAST({mantissa} AS REAL)");
    let mut left = exponent.unsigned_abs();
    while left > 0 {
        let shift = left.min(62);
        sql += &format!(" {} {}", if exponent < 0 { '/' } else { '*' }, 1u64 << shift);
        left -= shift;
    }
    format!("({sql})")
}
