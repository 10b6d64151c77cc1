//! `--constraint`: equations and inequalities among the parameters.

use std::sync::Arc;

use proxlm::autodiff::{Autodiff, Model, Scalar};
use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm::{Problem, Solution, Status, Terms, Warning};
use proxlm_data::formula::bind::{Binding, Symbol};
use proxlm_data::formula::model::Program;
use proxlm_data::formula::parse::parse;
use proxlm_data::formula::syntax::{Binary, Term};
use proxlm_data::input::error::{list, quote};

use super::task::Task;

/// The ways to write a relation, longest first, with the ends that each puts on left minus right.
const RELATIONS: [(&str, f64, f64); 8] = [
    ("==", 0.0, 0.0),
    (">=", 0.0, f64::INFINITY),
    ("<=", f64::NEG_INFINITY, 0.0),
    ("≥", 0.0, f64::INFINITY),
    ("≤", f64::NEG_INFINITY, 0.0),
    (">", 0.0, f64::INFINITY),
    ("<", f64::NEG_INFINITY, 0.0),
    ("=", 0.0, 0.0),
];

/// The constraints of a fit. As a model, each gives its left side minus its right.
#[derive(Clone, Debug)]
pub struct Constraints(Vec<Constraint>);

#[derive(Clone, Debug)]
struct Constraint {
    text: String,
    difference: Program,
    ends: (f64, f64),
    /// The parameters that it names.
    parameters: Vec<usize>,
}

impl Constraints {
    /// Reads constraints on the parameters with these `names`.
    pub fn new(texts: &[String], names: &[String]) -> Result<Self, String> {
        let read = |text: &String| {
            Constraint::new(text, names)
                .map_err(|cause| format!("--constraint {}: {cause}", quote(text)))
        };
        texts.iter().map(read).collect::<Result<_, _>>().map(Self)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds them to a problem.
    pub fn apply<R: Residual, H: Regularizer>(
        &self,
        problem: Problem<R, H>,
    ) -> Problem<R, H, Terms<'static>> {
        let (lower, upper): (Vec<_>, Vec<_>) = self.0.iter().map(|one| one.ends).unzip();
        problem.constrain(Autodiff::new(self.0.len(), self.clone()), lower, upper)
    }

    /// Starts for the constrained fit, from what a search without constraints has `found`.
    ///
    /// An inequality between two parameters mostly says which of two like terms is which. If the
    /// search has them the wrong way round, one start exchanges them and refits the rest.
    pub fn starts(&self, task: Task<'_>, found: Solution) -> Vec<Vec<f64>> {
        let (mut x, mut lower, mut upper) =
            (found.x.clone(), task.setting.lower.clone(), task.setting.upper.clone());
        for Constraint { difference, ends, parameters, .. } in
            self.0.iter().cycle().take(self.0.len().pow(2))
        {
            if let &[i, j] = &parameters[..]
                && ends.0 < ends.1
                && !(ends.0..=ends.1).contains(&difference.values(&x, 1)[0])
            {
                x.swap(i, j);
                [i, j].into_iter().for_each(|k| (lower[k], upper[k]) = (x[k], x[k]));
            }
        }
        let holding = task
            .problem()
            .bounds(lower, upper)
            .options(task.solving.options().search_in_doubt(false));
        let exchanged =
            (x != found.x).then(|| holding.solve(&x).ok()).flatten().map(|refit| refit.x);
        let others = found.other_minima.into_iter().map(|minimum| minimum.x);
        std::iter::once(found.x).chain(exchanged).chain(others).collect()
    }

    /// Says which constraint `solution` violates most, if it ended for that reason.
    pub fn violation(&self, solution: &Solution) -> Option<String> {
        let row = solution.warnings.iter().find_map(|warning| match warning {
            Warning::Violated { row, .. } => Some(*row),
            _ => None,
        })?;
        Some(format!(
            "the constraint {} is off by {:.3e}",
            quote(&self.0[row].text),
            solution.violation
        ))
    }
}

/// The better of two ends: one that converged, and then the lower. It bears the work of both.
pub fn better(first: Solution, second: Solution) -> Solution {
    let rank = |end: &Solution| (end.status != Status::Converged, end.objective);
    let (mut best, other) =
        if rank(&second) < rank(&first) { (second, first) } else { (first, second) };
    best.iterations += other.iterations;
    best.counts += other.counts;
    best.elapsed += other.elapsed;
    best
}

impl Constraint {
    fn new(text: &str, names: &[String]) -> Result<Self, String> {
        let split = |&(sign, lower, upper): &(&str, f64, f64)| {
            Some((text.split_once(sign)?, (lower, upper)))
        };
        let usage = "it needs one of =, <= and >=, as in 'a+b=1' or 'k1>=k2'";
        let ((left, right), ends) = RELATIONS.iter().find_map(split).ok_or(usage)?;
        if [left, right].concat().contains(['<', '>', '=', '≤', '≥', '!', '~']) {
            return Err(usage.to_owned());
        }
        let sides = parse(&format!("{left}={right}")).map_err(|error| error.to_string())?;
        let mut difference = sides.response;
        difference.terms.extend(sides.model.terms);
        difference.terms.push(Term::Binary(Binary::Subtract));

        let (binding, mut parameters) = (Binding::of_parameters(names), Vec::new());
        for name in difference.names() {
            match binding.get(name) {
                Some(Symbol::Parameter(j)) if !parameters.contains(&j) => parameters.push(j),
                Some(_) => {}
                None => {
                    let (name, names) = (quote(&name.text), list(names));
                    return Err(format!("{name} is not a parameter; the parameters are {names}"));
                }
            }
        }
        if parameters.is_empty() {
            return Err("it names no parameter".to_owned());
        }
        // A program takes its number of rows from a column.
        let difference = Program::new(&difference, &binding, &[Arc::new(vec![0.0])])?;
        Ok(Self { text: text.to_owned(), difference, ends, parameters })
    }
}

impl Model for Constraints {
    fn eval<T: Scalar>(&self, x: &[T], c: &mut [T]) {
        self.0.iter().zip(c.chunks_mut(1)).for_each(|(one, c)| one.difference.eval(x, c));
    }
}
