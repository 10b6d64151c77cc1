//! Why a fit could not be made.

use std::fmt;

use crate::InputError;
use crate::formula::syntax::FormulaError;

/// Why a fit could not be made, or a question about it not be answered. A fit that ran is no
/// error, converged or not.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FitError {
    /// The file cannot be read, or one of its rows cannot be used.
    Input(InputError),
    /// A formula, a name or a setting is wrong. The text says which, and marks the place.
    Request(String),
    /// The solver refused the problem.
    Solver(proxlm::Error),
}

impl fmt::Display for FitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(error) => error.fmt(f),
            Self::Request(text) => f.write_str(text),
            Self::Solver(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for FitError {}

impl From<InputError> for FitError {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<proxlm::Error> for FitError {
    fn from(error: proxlm::Error) -> Self {
        Self::Solver(error)
    }
}

#[doc(hidden)]
impl From<String> for FitError {
    fn from(text: String) -> Self {
        Self::Request(text)
    }
}

#[doc(hidden)]
impl From<FormulaError> for FitError {
    fn from(error: FormulaError) -> Self {
        Self::Request(error.to_string())
    }
}
