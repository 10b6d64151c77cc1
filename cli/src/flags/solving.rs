//! The flags that choose the loss, the solver and the limits.

use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use proxlm::loss::{Cauchy, Huber, SoftL1};
use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm::{Options, Problem};
use proxlm_data::Fit;
use proxlm_problems::paper::Solver;

use super::values::{finite, nonnegative, seconds};

/// How to solve, and when to stop.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Solving")]
pub struct Solving {
    /// A robust loss in place of squares: huber, soft-l1 or cauchy. SCALE, 1 by default, is the
    /// size of residual from which a row counts as an outlier
    #[arg(long, value_name = "NAME:SCALE", value_parser = loss)]
    loss: Option<(Loss, f64)>,
    /// The method
    #[arg(long, value_name = "NAME", value_parser = solver_name(), default_value = "lm")]
    solver: Solver,
    /// Use only the products Jv and Jᵀv: never form or factorise the Jacobian
    #[arg(long)]
    products_only: bool,
    /// The relative tolerance of the stopping test
    #[arg(long, value_name = "NUMBER", value_parser = nonnegative)]
    tolerance: Option<f64>,
    /// Stop a solve after this many steps
    #[arg(long, value_name = "COUNT")]
    max_iterations: Option<usize>,
    /// Stop a solve after this many products with the Jacobian
    #[arg(long, value_name = "COUNT")]
    max_products: Option<usize>,
    /// Stop a solve after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
enum Loss {
    Huber,
    SoftL1,
    Cauchy,
}

impl Solving {
    /// Whether the fit term is not a sum of squares.
    pub fn is_robust(&self) -> bool {
        self.loss.is_some()
    }

    /// Whether J may be formed, as a search needs.
    pub fn may_form_jacobian(&self) -> bool {
        !self.products_only
    }

    /// The method, the tolerance and the limits.
    pub fn options(&self) -> Options {
        let mut options = self.solver.options().products_only(self.products_only);
        if let Some(tolerance) = self.tolerance {
            options = options.tolerance(tolerance);
        }
        if let Some(count) = self.max_iterations {
            options = options.max_iterations(count);
        }
        if let Some(count) = self.max_products {
            options = options.max_products(count);
        }
        if let Some(time) = self.time_limit {
            options = options.time_limit(time);
        }
        options
    }

    /// Gives the fit of a formula the loss and the options.
    pub fn describe(&self, fit: Fit) -> Fit {
        let fit = fit.options(self.options());
        match self.loss {
            None => fit,
            Some((Loss::Huber, scale)) => fit.loss(Huber::new(scale)),
            Some((Loss::SoftL1, scale)) => fit.loss(SoftL1::new(scale)),
            Some((Loss::Cauchy, scale)) => fit.loss(Cauchy::new(scale)),
        }
    }

    /// Gives a problem the loss and the options.
    pub fn configure<R: Residual, H: Regularizer>(&self, problem: Problem<R, H>) -> Problem<R, H> {
        let problem = problem.options(self.options());
        match self.loss {
            None => problem,
            Some((Loss::Huber, scale)) => problem.loss(Huber::new(scale)),
            Some((Loss::SoftL1, scale)) => problem.loss(SoftL1::new(scale)),
            Some((Loss::Cauchy, scale)) => problem.loss(Cauchy::new(scale)),
        }
    }
}

fn loss(text: &str) -> Result<(Loss, f64), &'static str> {
    let (name, scale) = text.split_once(':').unwrap_or((text, "1"));
    let loss = match name.to_lowercase().replace(['-', '_'], "").as_str() {
        "huber" => Loss::Huber,
        "softl1" => Loss::SoftL1,
        "cauchy" => Loss::Cauchy,
        _ => return Err("the losses are huber, soft-l1 and cauchy"),
    };
    let scale = finite(scale).ok().filter(|&scale| scale > 0.0);
    Ok((loss, scale.ok_or("the scale must be a positive number")?))
}

/// Parses a solver's name.
pub fn solver_name() -> impl TypedValueParser<Value = Solver> {
    let names = Solver::ALL.map(|solver| PossibleValue::new(solver.name()).help(about(solver)));
    PossibleValuesParser::new(names).try_map(|name| {
        Solver::ALL.into_iter().find(|solver| solver.name() == name).ok_or("not a solver")
    })
}

fn about(solver: Solver) -> &'static str {
    match solver {
        Solver::R2 => "the paper's proximal-gradient method",
        Solver::Tr => "the paper's quasi-Newton trust-region method",
        Solver::LmR2 => "the paper's LM, with its R2 subsolver",
        Solver::LmtrR2 => "the paper's LMTR, with its R2 subsolver",
        Solver::Lm => "Levenberg-Marquardt, with the default subsolver",
        Solver::Lmtr => "the same in a trust region",
        _ => "",
    }
}
