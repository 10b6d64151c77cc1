//! Numbers as people read them.

use std::time::Duration;

/// `value` to that many significant digits, with an exponent if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let decimals = digits.max(1) - 1;
    let scientific = format!("{value:.decimals$e}");
    // The exponent after rounding: 9.99 to two digits is 1.0e1. NaN and ∞ have none.
    let exponent = scientific.split_once('e').and_then(|(_, exponent)| exponent.parse().ok());
    match exponent {
        Some(exponent) if (-4..=decimals as i32).contains(&exponent) => {
            fixed(value, (decimals as i32 - exponent) as usize)
        }
        _ => scientific,
    }
}

/// `value` to that many decimals, with no sign on a zero.
pub fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    match text.strip_prefix('-') {
        Some(digits) if digits.bytes().all(|digit| b"0.".contains(&digit)) => digits.to_owned(),
        _ => text,
    }
}

/// A duration with its unit, such as `1.52 s` or `31.0 ms`.
pub fn seconds(duration: Duration) -> String {
    match duration.as_secs_f64() {
        time if time >= 99.95 => format!("{time:.0} s"),
        time if time >= 0.9995 => format!("{} s", significant(time, 3)),
        time => format!("{} ms", significant(1e3 * time, 3)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn significant_digits_survive_rounding_and_extremes() {
        for (value, digits, text) in [
            (1234.5678, 6, "1234.57"),
            (9.996, 3, "10.0"),
            (999.6, 3, "1.00e3"),
            (-0.000_123_44, 4, "-0.0001234"),
            (1.5e-5, 2, "1.5e-5"),
            (-0.0, 6, "0"),
            (f64::MAX, 2, "1.8e308"),
            (f64::NEG_INFINITY, 3, "-inf"),
            (f64::NAN, 3, "NaN"),
        ] {
            assert_eq!(significant(value, digits), text);
        }
    }

    #[test]
    fn a_rounded_zero_has_no_sign() {
        assert_eq!([fixed(-0.004, 2), fixed(-0.006, 2)], ["0.00", "-0.01"]);
    }

    #[test]
    fn durations_take_a_fitting_unit() {
        let texts = [0.000_42, 0.031, 0.9999, 1234.0].map(|s| seconds(Duration::from_secs_f64(s)));
        assert_eq!(texts, ["0.420 ms", "31.0 ms", "1.00 s", "1234 s"]);
    }
}
