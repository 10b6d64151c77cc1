//! Parsers for the values of flags.

use std::path::PathBuf;
use std::time::Duration;

use proxlm_data::input::error::quote;

/// Parses a finite number.
pub fn finite(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("{} is not a finite number", quote(text)))
}

/// Parses a finite number that is at least 0.
pub fn nonnegative(text: &str) -> Result<f64, String> {
    let value = finite(text)?;
    if value < 0.0 { Err(format!("{} is negative", quote(text))) } else { Ok(value) }
}

/// Parses a number strictly between 0 and 1.
pub fn fraction(text: &str) -> Result<f64, String> {
    let value = finite(text)?;
    if 0.0 < value && value < 1.0 { Ok(value) } else { Err("it must lie between 0 and 1".into()) }
}

/// Parses a time in seconds.
pub fn seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(nonnegative(text)?).map_err(|error| error.to_string())
}

/// Parses the path of a plot, which must not promise another format.
pub fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ["png", "pdf", "jpg", "jpeg", "eps", "gif"].iter().any(|other| extension == *other) {
        return Err("plots are written as SVG, so end the name with .svg");
    }
    Ok(path)
}
