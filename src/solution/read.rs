//! Reading a solution back, from the JSON of any release of the library or the command.

use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// A number that JSON may have written as `null`, since it has no NaN or ∞. That is read as NaN.
struct Number(f64);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            Ok(Self(Option::deserialize(input)?.unwrap_or(f64::NAN)))
        } else {
            f64::deserialize(input).map(Self)
        }
    }
}

pub(super) fn number<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    Ok(Number::deserialize(input)?.0)
}

pub(super) fn numbers<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<f64>, D::Error> {
    Vec::deserialize(input).map(values)
}

/// The library writes a list for each term. The command writes one list, which is read as one term.
pub(super) fn multipliers<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Vec<f64>>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "the multipliers must be lists of numbers")]
    enum Form {
        Terms(Vec<Vec<Number>>),
        Joined(Vec<Number>),
    }
    let is_text = input.is_human_readable();
    Ok(
        match if is_text {
            Form::deserialize(input)?
        } else {
            Form::Terms(Vec::deserialize(input)?)
        } {
            Form::Terms(terms) => terms.into_iter().map(values).collect(),
            Form::Joined(rows) => vec![values(rows)],
        },
    )
}

/// The library writes a `Duration`, and the command a number of seconds.
pub(super) fn duration<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "the time taken must be a duration or a number of seconds")]
    enum Form {
        Exact(Duration),
        Seconds(f64),
    }
    if !input.is_human_readable() {
        return Duration::deserialize(input);
    }
    match Form::deserialize(input)? {
        Form::Exact(duration) => Ok(duration),
        Form::Seconds(seconds) => Duration::try_from_secs_f64(seconds).map_err(Error::custom),
    }
}

fn values(numbers: Vec<Number>) -> Vec<f64> {
    numbers.into_iter().map(|number| number.0).collect()
}
