//! The names of the parameters, and their use in reports and errors.

use std::collections::HashSet;

use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};

use crate::{Problem, Solution, TermList};

impl<R: Residual, H: Regularizer, T: TermList> Problem<R, H, T> {
    /// Names the parameters, in the order of x. Reports, warnings and errors then use the names.
    ///
    /// ```
    /// use proxlm::prelude::*;
    ///
    /// let line = residual!(2, |p, r| {
    ///     r[0] = p[0] - 1.0;
    ///     r[1] = p[0] + p[1] - 3.0;
    /// });
    /// let solution = Problem::new(line).names(["offset", "slope"]).solve(&[0.0, 0.0])?;
    /// assert!((solution.parameter("slope").unwrap() - 2.0).abs() < 1e-9);
    /// # Ok::<(), proxlm::Error>(())
    /// ```
    pub fn names(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { names: names.into_iter().map(|name| name.as_ref().to_owned()).collect(), ..self }
    }

    /// Gives the names to a solution of this problem.
    pub(crate) fn named(&self, solution: Solution) -> Solution {
        Solution { names: self.names.to_vec(), ..solution }
    }

    /// Puts the names into an error about this problem.
    pub(crate) fn with_names<U>(&self, outcome: Result<U>) -> Result<U> {
        outcome.map_err(|error| error.with_names(&self.names))
    }
}

/// Checks that there are no `names`, or a different one for each of n parameters.
pub(crate) fn validate(names: &[String], n: usize) -> Result<()> {
    if !names.is_empty() {
        Error::check_length("the list of names", n, names.len())?;
    }
    let mut seen = HashSet::new();
    match names.iter().position(|name| name.is_empty() || !seen.insert(name)) {
        Some(j) if names[j].is_empty() => {
            Err(Error::invalid("names", format!("entry {j} is empty")))
        }
        Some(j) => Err(Error::invalid("names", format!("`{}` is given twice", names[j]))),
        None => Ok(()),
    }
}
