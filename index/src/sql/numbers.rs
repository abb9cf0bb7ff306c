//! IEEE 754 arithmetic in SQL, which has other ideas of NaN, of division by zero and of the sign of zero.

use super::Dialect;
use super::select::Select;
use super::text::{EXACT_INTEGERS, nested};
use super::translator::{Result, Translator, not, truth};
use crate::xpath::ast::{Arithmetic, Function};

/// A condition on the sign of zero is dropped when it grows past this, and a division that needs it is refused.
const MAX_SIGN_BYTES: usize = 16 << 10;

/// A number, with NULL for NaN.
#[derive(Clone)]
pub(super) struct Number {
    pub sql: String,
    pub constant: Option<f64>,
    /// If it is an integer in SQL, a bound on its magnitude. Else it is a double there.
    pub whole_up_to: Option<f64>,
    /// Given that it is zero, whether it is -0, which SQLite cannot tell from the value.
    minus_zero: Option<String>,
}

impl Number {
    /// A `bigint` that counts nodes or characters.
    pub fn count(sql: String) -> Number {
        Number { whole_up_to: Some(f64::from(u32::MAX)), ..Number::real(sql, Some(truth(false))) }
    }

    fn real(sql: String, minus_zero: Option<String>) -> Number {
        Number {
            sql,
            constant: None,
            whole_up_to: None,
            minus_zero: minus_zero.filter(|sql| sql.len() < MAX_SIGN_BYTES),
        }
    }

    fn has_minus_sign(&self) -> Option<String> {
        let Number { sql, minus_zero, .. } = self;
        Some(match self.constant {
            Some(value) => truth(value.is_sign_negative()),
            None => format!("(({sql} < 0 OR {sql} = 0 AND {}) IS TRUE)", minus_zero.as_ref()?),
        })
    }

    fn is_finite_and_not_zero(&self) -> bool {
        self.constant.is_some_and(f64::is_normal)
    }
}

impl Translator<'_> {
    pub fn constant(&self, value: f64) -> Number {
        let is_whole = value.fract() == 0.0 && value.abs() < EXACT_INTEGERS;
        let sql = match value as i64 {
            whole @ 0.. if is_whole => whole.to_string(),
            whole if is_whole => format!("({whole})"),
            _ => self.dialect.real(value),
        };
        let minus_zero = Some(truth(value.is_sign_negative()));
        Number { sql, constant: Some(value), whole_up_to: is_whole.then_some(value.abs()), minus_zero }
    }

    /// The loader has converted each node's string value.
    pub fn first_number(&mut self, set: &Select) -> Number {
        let minus_zero = set.first(&format!("({} LIKE '%-%')", self.string_value(&set.node)));
        Number::real(set.first(&format!("{}.number", set.node)), Some(minus_zero))
    }

    fn as_real(&self, number: &Number) -> String {
        match (number.constant, number.whole_up_to) {
            (Some(value), _) => self.dialect.real(value),
            (None, Some(_)) => format!("CAST({} AS {})", number.sql, self.dialect.real_type()),
            (None, None) => number.sql.clone(),
        }
    }

    /// SQLite makes NULL of NaN by itself.
    fn without_nan(&self, sql: &str) -> String {
        self.dialect.either(format!("({sql})"), format!("nullif({sql}, 'NaN')"))
    }

    /// A formula that uses its operands several times, with each long one written once.
    pub fn with<const N: usize>(&mut self, operands: [&str; N], formula: impl Fn([&str; N]) -> String) -> String {
        if operands.iter().all(|operand| operand.len() <= 40) {
            return formula(operands);
        }
        let row = self.alias("v");
        let names: [String; N] = std::array::from_fn(|index| format!("{row}.x{index}"));
        let columns: Vec<_> = operands.iter().enumerate().map(|(index, sql)| format!("{sql} AS x{index}")).collect();
        let values = nested(&format!("SELECT {}{}", columns.join(", "), self.dialect.either("", " OFFSET 0")));
        nested(&format!("SELECT {}\nFROM {values} {row}", formula(names.each_ref().map(String::as_str))))
    }

    pub fn negate(&self, number: &Number) -> Number {
        match number.constant {
            Some(value) => self.constant(-value),
            None => Number {
                whole_up_to: number.whole_up_to,
                ..Number::real(format!("(-{})", number.sql), number.minus_zero.as_deref().map(not))
            },
        }
    }

    pub fn arithmetic(&mut self, a: &Number, operator: Arithmetic, b: &Number, at: usize) -> Result<Number> {
        let (symbol, apply): (_, fn(f64, f64) -> f64) = match operator {
            Arithmetic::Add => ('+', |a, b| a + b),
            Arithmetic::Subtract => ('-', |a, b| a - b),
            Arithmetic::Multiply => ('*', |a, b| a * b),
            Arithmetic::Divide => ('/', |a, b| a / b),
            Arithmetic::Modulo => ('%', |a, b| a % b),
        };
        if let Some((a, b)) = a.constant.zip(b.constant) {
            return Ok(self.constant(apply(a, b)));
        }
        let zeros = a.minus_zero.as_ref().zip(b.minus_zero.as_ref());
        let minus_zero = match operator {
            Arithmetic::Add | Arithmetic::Subtract if a.minus_zero == Some(truth(false)) => Some(truth(false)),
            Arithmetic::Add => zeros.map(|(left, right)| format!("({} = 0 AND {left} AND {right})", a.sql)),
            Arithmetic::Subtract => zeros.map(|(left, right)| format!("({} = 0 AND {left} AND {})", a.sql, not(right))),
            Arithmetic::Modulo => a.has_minus_sign(),
            _ => a.has_minus_sign().zip(b.has_minus_sign()).map(|(left, right)| format!("({left} <> {right})")),
        };
        let bound = a.whole_up_to.zip(b.whole_up_to).and_then(|(a, b)| match operator {
            Arithmetic::Add | Arithmetic::Subtract => Some(a + b),
            Arithmetic::Multiply => Some(a * b),
            Arithmetic::Modulo => Some(b),
            Arithmetic::Divide => None,
        });
        let whole_up_to = bound.filter(|&bound| bound < EXACT_INTEGERS);
        let divisor = if b.is_finite_and_not_zero() { b.sql.clone() } else { format!("nullif({}, 0)", b.sql) };
        let sql = match operator {
            Arithmetic::Modulo if whole_up_to.is_some() => format!("({} % {divisor})", a.sql),
            Arithmetic::Modulo if b.whole_up_to.is_some() => self.remainder(&a.sql, &divisor),
            Arithmetic::Modulo => return Err(self.refuse(at, "`mod` by what may not be a whole number")),
            _ if whole_up_to.is_some() => format!("({} {symbol} {})", a.sql, b.sql),
            Arithmetic::Divide if !b.is_finite_and_not_zero() => self.quotient(a, b, at)?,
            _ if a.is_finite_and_not_zero() || b.is_finite_and_not_zero() => {
                format!("({} {symbol} {})", self.as_real(a), self.as_real(b))
            }
            _ => self.without_nan(&format!("{} {symbol} {}", self.as_real(a), self.as_real(b))),
        };
        Ok(Number { whole_up_to, ..Number::real(sql, minus_zero) })
    }

    fn quotient(&mut self, a: &Number, b: &Number, at: usize) -> Result<String> {
        let infinity = self.dialect.real(f64::INFINITY);
        let by_zero = match b.minus_zero.as_deref() {
            None => return Err(self.refuse(at, "`div` by so long an expression")),
            Some("FALSE") => infinity,
            Some(is_minus) => format!("CASE WHEN {is_minus} THEN -{infinity} ELSE {infinity} END"),
        };
        let quotient = self.with([&self.as_real(a), &self.as_real(b)], |[a, b]| {
            format!("CASE WHEN {b} = 0 THEN {a} * {by_zero} ELSE {a} / nullif({b}, 0) END")
        });
        Ok(self.without_nan(&quotient))
    }

    /// The whole part's remainder plus the fraction, which is exact. What no integer of SQL holds is halved until
    /// one does, and its remainder doubled as often.
    fn remainder(&mut self, real: &str, whole: &str) -> String {
        let (dialect, infinity, large) = (self.dialect, self.dialect.real(f64::INFINITY), 1u64 << 62);
        let (halved, doubled) = (self.alias("halved"), self.alias("doubled"));
        self.with([real, whole], |[a, b]| {
            let whole = dialect.either(format!("CAST({a} AS bigint)"), format!("trunc({a})"));
            let by_halves = nested(&format!(
                "WITH RECURSIVE {halved}(x, times) AS (SELECT {a}, 0 UNION ALL \
                 SELECT x / 2, times + 1 FROM {halved} WHERE abs(x) >= {large}),\n\
                 {doubled}(x, times) AS (SELECT CAST(x AS bigint) % {b}, times FROM {halved} WHERE abs(x) < {large} \
                 UNION ALL SELECT x * 2 % {b}, times - 1 FROM {doubled} WHERE times > 0)\n\
                 SELECT CAST(x AS {}) FROM {doubled} WHERE times = 0",
                dialect.real_type()
            ));
            format!(
                "CASE WHEN abs({a}) < {large} THEN CAST({whole} AS bigint) % {b} + ({a} - {whole})\n\
                 WHEN abs({a}) < {infinity} THEN {by_halves} END"
            )
        })
    }

    /// `floor`, `ceiling` or `round`. SQLite's own are optional, and SQL's `round` treats halves differently.
    pub fn rounded(&mut self, function: Function, number: Number) -> Number {
        if number.whole_up_to.is_some() {
            return number;
        }
        let dialect = self.dialect;
        let sql = self.with([&number.sql], |[x]| {
            let whole = dialect.either(format!("CAST({x} AS INTEGER)"), format!("trunc({x})"));
            let change = match function {
                Function::Floor => format!("WHEN {x} < {whole} THEN -1"),
                Function::Ceiling => format!("WHEN {x} > {whole} THEN 1"),
                _ => format!("WHEN {x} - {whole} >= 0.5 THEN 1 WHEN {x} - {whole} < -0.5 THEN -1"),
            };
            format!("CASE WHEN abs({x}) < {EXACT_INTEGERS} THEN {whole} + CASE {change} ELSE 0 END + 0.0 ELSE {x} END")
        });
        Number::real(sql, number.has_minus_sign())
    }

    pub fn absolute(&self, number: &Number) -> Number {
        let sql = format!("abs({})", self.as_real(number));
        Number::real(sql, Some(truth(false)))
    }

    /// Adds in document order, rounding each time. SQLite's `sum` compensates for rounding, and so differs.
    pub fn sum(&mut self, set: &Select) -> Number {
        let (node, terms, sums) = (&set.node, self.alias("terms"), self.alias("sums"));
        let query = match self.dialect {
            Dialect::Postgres => format!(
                "SELECT CASE WHEN count(*) = count(number) THEN nullif(coalesce(sum(number ORDER BY pre), 0), 'NaN') \
                 END\nFROM {} {terms}",
                nested(&set.query(&format!("{node}.pre, {node}.number")))
            ),
            Dialect::Sqlite => format!(
                "WITH RECURSIVE {terms}(i, term) AS MATERIALIZED {},\n{sums}(i, total) AS (SELECT 0, 0.0 UNION ALL \
                 SELECT {terms}.i, total + term FROM {sums} CROSS JOIN {terms} WHERE {terms}.i = {sums}.i + 1)\n\
                 SELECT total FROM {sums} ORDER BY i DESC LIMIT 1",
                nested(&set.query(&format!("row_number() OVER (ORDER BY {node}.pre), {node}.number")))
            ),
        };
        Number::real(nested(&query), Some(truth(false)))
    }
}
