//! The one error type of the library.

use std::fmt::Display;

/// The result of anything that can be given bad input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input, with its cause. A solve that ran but did not converge is a status, not an error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument has a value that it may not have.
    #[error("invalid {name}: {reason}")]
    #[non_exhaustive]
    InvalidArgument {
        /// The argument.
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// A vector has the wrong number of entries.
    #[error("{name} has length {found}, but {expected} is needed")]
    #[non_exhaustive]
    Length {
        /// The vector.
        name: &'static str,
        /// The length that the problem calls for.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// An entry of an argument is NaN or infinite.
    #[error("entry {index}{} of {name} is {value}", parameter.as_ref().map_or(String::new(), |p| format!(" (`{p}`)")))]
    #[non_exhaustive]
    NotFinite {
        /// The vector.
        name: &'static str,
        /// The first such entry.
        index: usize,
        /// Its value.
        value: f64,
        /// Its name, if it is a parameter that has one.
        parameter: Option<String>,
    },
    /// An entry of F is NaN or infinite at the start.
    #[error("residual {row} is {value} at the start")]
    #[non_exhaustive]
    NonFiniteResidual {
        /// The first such entry.
        row: usize,
        /// Its value.
        value: f64,
    },
    /// An entry of J is NaN or infinite at the start.
    #[error(
        "the derivative of {} with respect to parameter {} is not finite at the start",
        row.map_or("the residual".to_owned(), |row| format!("residual {row}")),
        parameter.as_ref().map_or(column.to_string(), |name| format!("`{name}`"))
    )]
    #[non_exhaustive]
    NonFiniteJacobian {
        /// The row of the entry, if the products reveal it.
        row: Option<usize>,
        /// The column of the entry.
        column: usize,
        /// The name of that parameter, if it has one.
        parameter: Option<String>,
    },
    /// F has no value at this point. During a solve this rejects the step and is not passed on.
    #[error("the residual could not be evaluated: {reason}")]
    #[non_exhaustive]
    Evaluation {
        /// Why, for instance a failed integration.
        reason: String,
    },
    /// The residual itself is at fault, whatever the point: it leaves an entry unwritten, misuses
    /// a taped number, has a wrong product or outgrows the tape. This ends a solve.
    #[error("faulty residual: {reason}")]
    #[non_exhaustive]
    FaultyResidual {
        /// The fault, and how to mend it.
        reason: String,
    },
    /// Features that each work alone have no exact treatment together.
    #[error("not supported: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// The pairing, and what to use in its place.
        reason: String,
    },
}

impl Error {
    /// An [`Error::InvalidArgument`].
    pub fn invalid(name: &'static str, reason: impl Display) -> Self {
        let reason = reason.to_string();
        Self::InvalidArgument { name, reason }
    }

    /// An [`Error::Evaluation`], for a residual that has no value at the point it was given.
    pub fn evaluation(reason: impl Display) -> Self {
        let reason = reason.to_string();
        Self::Evaluation { reason }
    }

    /// An [`Error::FaultyResidual`].
    pub fn faulty_residual(reason: impl Display) -> Self {
        let reason = reason.to_string();
        Self::FaultyResidual { reason }
    }

    /// An [`Error::Unsupported`].
    pub fn unsupported(reason: impl Display) -> Self {
        let reason = reason.to_string();
        Self::Unsupported { reason }
    }

    #[doc(hidden)]
    pub fn non_finite_residual(row: usize, value: f64) -> Self {
        Self::NonFiniteResidual { row, value }
    }

    #[doc(hidden)]
    pub fn non_finite_jacobian(row: Option<usize>, column: usize) -> Self {
        Self::NonFiniteJacobian { row, column, parameter: None }
    }

    /// The same error, with the `names` of the parameters in place of their numbers.
    #[doc(hidden)]
    #[must_use]
    pub fn with_names(mut self, names: &[String]) -> Self {
        match &mut self {
            Self::NotFinite { name: "start" | "x", index: j, parameter, .. }
            | Self::NonFiniteJacobian { column: j, parameter, .. } => {
                *parameter = names.get(*j).cloned();
            }
            Self::InvalidArgument { reason, .. } => *reason = name_parameters(reason, names),
            _ => {}
        }
        self
    }

    /// Checks that the vector called `name` has the expected length.
    ///
    /// # Errors
    /// [`Error::Length`] if it has not.
    pub fn check_length(name: &'static str, expected: usize, found: usize) -> Result<()> {
        if expected == found {
            return Ok(());
        }
        Err(Self::Length { name, expected, found })
    }

    /// Checks that every entry of the vector called `name` is finite.
    ///
    /// # Errors
    /// [`Error::NotFinite`] for the first entry that is not.
    pub fn check_finite(name: &'static str, values: &[f64]) -> Result<()> {
        match values.iter().position(|value| !value.is_finite()) {
            Some(index) => {
                Err(Self::NotFinite { name, index, value: values[index], parameter: None })
            }
            None => Ok(()),
        }
    }
}

/// Replaces the number in each "parameter 3" of a `reason`, which is how all messages refer to one.
fn name_parameters(reason: &str, names: &[String]) -> String {
    const WORD: &str = "parameter ";
    let mut parts = reason.split(WORD);
    let opening = parts.next().unwrap_or_default().to_owned();
    parts.fold(opening, |text, part| {
        let rest = part.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = part[..part.len() - rest.len()].parse::<usize>();
        match number.ok().and_then(|j| names.get(j)) {
            Some(name) => format!("{text}{WORD}`{name}`{rest}"),
            None => text + WORD + part,
        }
    })
}
