//! Numbers to and from text, and rounding (XPath 1.0, sections 4.2 and 4.4).

use std::io::Write;

use super::strings::trim;

/// Up to this many digits make an integer that a double holds exactly.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// `number()` of a string: the nearest double to `-?(\d+\.?\d*|\.\d+)` between whitespace, and otherwise NaN.
#[inline]
pub(crate) fn parse(text: &[u8]) -> f64 {
    let (is_negative, text) = match trim(text) {
        [b'-', rest @ ..] => (true, rest),
        text => (false, text),
    };
    let mut digits = 0u64;
    let mut point = None;
    for (index, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits.wrapping_mul(10).wrapping_add(u64::from(byte - b'0')),
            b'.' if point.is_none() => point = Some(index),
            _ => return f64::NAN,
        }
    }
    let magnitude = match (text.len() - usize::from(point.is_some()), point) {
        (0, _) => return f64::NAN,
        (..=EXACT_DIGITS, None) => digits as i64 as f64,
        // Both operands are exact, so the one rounding is that of the division.
        (count @ ..=EXACT_DIGITS, Some(point)) => digits as i64 as f64 / POWERS_OF_TEN[count - point],
        _ => parse_long(text),
    };
    if is_negative { -magnitude } else { magnitude }
}

#[cold]
fn parse_long(decimal: &[u8]) -> f64 {
    str::from_utf8(decimal).ok().and_then(|decimal| decimal.parse().ok()).unwrap_or(f64::NAN)
}

/// Appends `string()` of a number: the fewest digits that tell it from every other double, and no exponent.
pub(crate) fn format(value: f64, out: &mut Vec<u8>) {
    let written = if value.is_infinite() {
        out.write_all(if value > 0.0 { b"Infinity" } else { b"-Infinity" })
    } else if value.abs() < POWERS_OF_TEN[EXACT_DIGITS] && value as i64 as f64 == value {
        // Quicker, and it drops the sign of zero.
        write!(out, "{}", value as i64)
    } else {
        write!(out, "{value}")
    };
    written.expect("a vector takes every write");
}

/// `round()`: halves go towards positive infinity, and a negative number that rounds to zero keeps its sign.
pub(crate) fn round(value: f64) -> f64 {
    // `(value + 0.5).floor()` would round twice.
    let floor = value.floor();
    (if value - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(value)
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    fn text(value: f64) -> String {
        let mut out = Vec::new();
        format(value, &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn only_plain_decimals_are_numbers() {
        for (input, value) in [("7", 7.0f64), (" \t-.25\r\n", -0.25), ("3.", 3.0), ("007.50", 7.5), ("-0", -0.0)] {
            assert_eq!(parse(input.as_bytes()).to_bits(), value.to_bits(), "{input:?}");
        }
        for input in ["", " ", ".", "-", "-.", "+2", "2e2", "1.2.3", "- 1", "1 1", "Infinity", "0x1", "\u{c}1", "٣"] {
            assert!(parse(input.as_bytes()).is_nan(), "{input:?}");
        }
        assert_eq!(parse("9".repeat(400).as_bytes()), f64::INFINITY);
    }

    #[test]
    fn decimals_of_any_length_give_the_nearest_double() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..50_000 {
            let mut decimal: String = (0..random.random_range(1..24)).map(|_| random.random_range('0'..='9')).collect();
            decimal.insert(random.random_range(0..=decimal.len()), '.');
            assert_eq!(parse(decimal.as_bytes()), decimal.parse::<f64>().unwrap(), "{decimal}");
        }
    }

    #[test]
    fn numbers_print_without_an_exponent() {
        let cases = [
            (-0.0, "0"),
            (-12.0, "-12"),
            (1e21, "1000000000000000000000"),
            (1.5e-7, "0.00000015"),
            (0.1 * 3.0, "0.30000000000000004"),
            (f64::NAN, "NaN"),
            (f64::INFINITY, "Infinity"),
            (f64::NEG_INFINITY, "-Infinity"),
        ];
        for (value, expected) in cases {
            assert_eq!(text(value), expected);
        }
    }

    #[test]
    fn every_finite_number_reads_back() {
        let mut random = StdRng::seed_from_u64(2);
        for value in (0..5_000).map(|_| f64::from_bits(random.random())).filter(|value| value.is_finite()) {
            assert_eq!(parse(text(value).as_bytes()), value);
        }
    }

    #[test]
    fn halves_round_up() {
        let odd = 2f64.powi(52) + 1.0;
        let cases = [(2.5, 3.0), (-2.5, -2.0), (-0.5, -0.0), (0.5f64.next_down(), 0.0), (odd, odd), (-2.6, -3.0)];
        for (value, expected) in cases {
            assert_eq!(round(value).to_bits(), expected.to_bits(), "{value}");
        }
        assert_eq!(round(f64::NEG_INFINITY), f64::NEG_INFINITY);
        assert!(round(f64::NAN).is_nan());
    }
}
