//! Equations and inequalities among the parameters.

use proxlm::autodiff::{Autodiff, Model, Scalar};
use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm::uncertainty::{Noise, Profile, Uncertainty};
use proxlm::{Problem, Solution, Terms, Warning};

use super::data::Data;
use super::function::Function;
use super::search::Work;
use super::task::Task;
use crate::formula::functions::Binary;
use crate::formula::parse::parse_relation;
use crate::input::error::quote;

/// The constraints of a fit. As a model, each gives its left side minus its right.
#[derive(Clone, Debug)]
pub struct Constraints(Vec<Constraint>);

#[derive(Clone, Debug)]
struct Constraint {
    text: String,
    difference: Function,
    ends: (f64, f64),
}

impl Constraints {
    /// Reads constraints on the parameters of `data`.
    pub fn new(texts: &[String], data: &Data) -> Result<Self, String> {
        let read = |text: &String| {
            Constraint::new(text, data)
                .map_err(|cause| format!("--constraint {}: {cause}", quote(text)))
        };
        texts.iter().map(read).collect::<Result<_, _>>().map(Self)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Solves a problem under them.
    pub fn solve<R: Residual + Clone, H: Regularizer + Clone>(
        &self,
        problem: &Problem<R, H>,
        start: &[f64],
        work: &mut Work<'_>,
    ) -> proxlm::Result<Solution> {
        match self.apply(problem) {
            Some(constrained) => work.solve(&constrained, start),
            None => work.solve(problem, start),
        }
    }

    /// The uncertainty of its solution `x`.
    pub fn uncertainty<R: Residual + Clone, H: Regularizer + Clone>(
        &self,
        problem: &Problem<R, H>,
        x: &[f64],
        noise: Noise,
    ) -> proxlm::Result<Uncertainty> {
        match self.apply(problem) {
            Some(constrained) => constrained.uncertainty(x, noise),
            None => problem.uncertainty(x, noise),
        }
    }

    /// The profile of its parameter `j`.
    pub fn profile<R: Residual + Clone, H: Regularizer + Clone>(
        &self,
        problem: &Problem<R, H>,
        uncertainty: &Uncertainty,
        j: usize,
        level: f64,
    ) -> proxlm::Result<Profile> {
        match self.apply(problem) {
            Some(constrained) => constrained.profile(uncertainty, j, level),
            None => problem.profile(uncertainty, j, level),
        }
    }

    /// A copy of the problem with them, if there are any.
    fn apply<R: Residual + Clone, H: Regularizer + Clone>(
        &self,
        problem: &Problem<R, H>,
    ) -> Option<Problem<R, H, Terms<'static>>> {
        let (lower, upper): (Vec<_>, Vec<_>) = self.rows().map(|(one, _)| one.ends).unzip();
        let function = Autodiff::new(lower.len(), self.clone());
        (!self.is_empty()).then(|| problem.clone().constrain(function, lower, upper))
    }

    fn rows(&self) -> impl Iterator<Item = (&Constraint, usize)> {
        self.0.iter().flat_map(|one| (0..one.difference.rows()).map(move |row| (one, row)))
    }

    /// Starts for the constrained fit, from what a search without constraints has `found`.
    ///
    /// An inequality between two parameters mostly says which of two like terms is which. If the
    /// search has them the wrong way round, one start exchanges them and refits the rest.
    pub fn starts(&self, task: &Task, found: Solution, work: &mut Work<'_>) -> Vec<Vec<f64>> {
        let (mut x, mut holding) = (found.x.clone(), task.clone());
        for Constraint { difference, ends, .. } in self.0.iter().cycle().take(self.0.len().pow(2)) {
            for (row, value) in difference.program.values(&x, difference.rows()).iter().enumerate()
            {
                if let [i, j] = difference.entries(row)[..]
                    && ends.0 < ends.1
                    && !(ends.0..=ends.1).contains(value)
                {
                    x.swap(i, j);
                    for k in [i, j] {
                        (holding.settings[k].lower, holding.settings[k].upper) = (x[k], x[k]);
                    }
                }
            }
        }
        let holding = || holding.problem().options(task.options().search_in_doubt(false));
        let exchanged = (x != found.x).then(|| work.solve(&holding(), &x).ok()).flatten();
        let others = found.other_minima.into_iter().map(|minimum| minimum.x);
        exchanged.map(|refit| refit.x).into_iter().chain([found.x]).chain(others).collect()
    }

    /// Says which constraint `solution` violates most, if it ended for that reason.
    pub fn violation(&self, solution: &Solution) -> Option<String> {
        let (one, row) = solution.warnings.iter().find_map(|warning| match warning {
            Warning::Violated { row, .. } => self.rows().nth(*row),
            _ => None,
        })?;
        let group = Some(&one.difference.subscripts[row]).filter(|group| !group.is_empty());
        let group = group.map_or(String::new(), |group| format!(" for {}", quote(group)));
        let (text, violation) = (quote(&one.text), solution.violation);
        Some(format!("the constraint {text} is off by {violation:.3e}{group}"))
    }
}

impl Constraint {
    fn new(text: &str, data: &Data) -> Result<Self, String> {
        let (difference, relation) = parse_relation(text).map_err(|error| error.to_string())?;
        let ends = match relation {
            Binary::Less | Binary::AtMost => (f64::NEG_INFINITY, 0.0),
            Binary::Greater | Binary::AtLeast => (0.0, f64::INFINITY),
            _ => (0.0, 0.0),
        };
        Ok(Self { text: text.to_owned(), difference: Function::new(&difference, data)?, ends })
    }
}

impl Model for Constraints {
    fn eval<T: Scalar>(&self, x: &[T], mut c: &mut [T]) {
        for Constraint { difference, .. } in &self.0 {
            let (own, rest) = c.split_at_mut(difference.rows());
            difference.program.eval(x, own);
            c = rest;
        }
    }
}
