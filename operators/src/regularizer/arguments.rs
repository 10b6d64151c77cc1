//! What regularizers are built from (strengths, weights, sets of coordinates) and their checks.

use crate::{Error, Result};

/// Checks that the argument called `name` is finite and at least zero.
pub(super) fn check_nonnegative(name: &'static str, value: f64) -> Result<()> {
    if value.is_finite() && value >= 0.0 {
        return Ok(());
    }
    Err(Error::invalid(name, format!("must be finite and at least 0, but is {value}")))
}

/// Checks that the argument called `name` is finite and greater than `least`.
pub(super) fn check_above(name: &'static str, value: f64, least: f64) -> Result<()> {
    if value.is_finite() && value > least {
        return Ok(());
    }
    Err(Error::invalid(name, format!("must be finite and greater than {least}, but is {value}")))
}

/// Checks that the sets of coordinates called `name` lie below `n` and share no coordinate.
pub(super) fn check_disjoint<'a>(
    name: &'static str,
    sets: impl Iterator<Item = &'a [usize]>,
    n: usize,
) -> Result<()> {
    const NOBODY: usize = usize::MAX;
    let mut owners = vec![NOBODY; n];
    for (set, members) in sets.enumerate() {
        for &i in members {
            let fault = match owners.get_mut(i).map(|owner| std::mem::replace(owner, set)) {
                Some(NOBODY) => continue,
                Some(owner) if owner == set => format!("number {set} holds index {i} twice"),
                Some(owner) => format!("numbers {owner} and {set} overlap at index {i}"),
                None => format!("number {set} holds index {i}, but there are {n} parameters"),
            };
            return Err(Error::invalid(name, fault));
        }
    }
    Ok(())
}

/// Finds where a coordinate stands in an increasing list, if it is there.
pub(super) fn positions(coordinates: &[usize]) -> impl Fn(usize) -> Option<usize> {
    let mut table = vec![usize::MAX; coordinates.last().map_or(0, |last| last + 1)];
    for (position, &i) in coordinates.iter().enumerate() {
        table[i] = position;
    }
    move |i| table.get(i).copied().filter(|&position| position != usize::MAX)
}

/// One weight for each term of a regularizer. They are all 1 unless given.
#[derive(Clone, Debug, Default)]
pub(super) struct Weights(Option<Vec<f64>>);

impl Weights {
    pub const UNIT: &Self = &Self(None);

    pub fn new(weights: impl AsRef<[f64]>) -> Self {
        Self(Some(weights.as_ref().to_vec()))
    }

    pub fn given(&self) -> Option<&[f64]> {
        self.0.as_deref()
    }

    #[inline]
    pub fn get(&self, i: usize) -> f64 {
        self.0.as_ref().map_or(1.0, |weights| weights[i])
    }

    pub fn all_zero(&self) -> bool {
        self.given().is_some_and(|weights| weights.iter().all(|&weight| weight == 0.0))
    }

    pub fn select(&self, terms: &[usize]) -> Self {
        Self(self.given().map(|weights| terms.iter().map(|&i| weights[i]).collect()))
    }

    pub fn validate(&self, terms: usize) -> Result<()> {
        const NAME: &str = "regularizer weights";
        let Some(weights) = self.given() else { return Ok(()) };
        Error::check_length(NAME, terms, weights.len())?;
        Error::check_finite(NAME, weights)?;
        match weights.iter().position(|&weight| weight < 0.0) {
            Some(i) => Err(Error::invalid(NAME, format!("entry {i} is negative: {}", weights[i]))),
            None => Ok(()),
        }
    }
}
