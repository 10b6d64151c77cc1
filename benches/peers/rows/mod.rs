//! The comparisons.

mod composite;
mod fits;
mod geometry;
mod large;
mod odes;
mod products;
mod search;
mod solves;

use crate::case::{Case, Outcome};
use crate::{Result, table};

/// Cases of one kind, which share a peer and a table.
pub struct Row {
    pub name: &'static str,
    /// The work, the peer, and what the accuracy column holds.
    pub title: &'static str,
    pub cases: fn() -> Vec<Case>,
    /// The target for the geometric mean of the cases that have none of their own.
    pub mean_target: Option<f64>,
    pub table: fn(&Row, &[Outcome]) -> String,
}

const fn row(name: &'static str, title: &'static str, cases: fn() -> Vec<Case>) -> Row {
    Row { name, title, cases, mean_target: None, table: table::comparison }
}

pub const ROWS: &[Row] = &[
    row("products", "Products, against NumPy and SciPy (relative error)", products::matrices),
    row("stencil", "Autodiff on a stencil, against our CSR (relative error)", products::stencil),
    row("svm", "The paper's SVM: `lm` against `lm-r2` (f + h)", solves::svm),
    row("nist", "NIST, against SciPy (runs with 6 correct digits)", fits::nist),
    Row {
        mean_target: Some(1.25),
        ..row("fits", "Curve fits, against levenberg-marquardt (relative error)", fits::small)
    },
    row("search", "Fits with no start (curves that reach their best fit)", search::curves),
    row("stiff", "Stiff ODEs with sensitivities, against diffsol (relative error)", odes::stiff),
    Row {
        table: table::alone,
        ..row("calibrations", "Calibrations of ODEs (relative excess)", odes::calibrations)
    },
    row("broyden", "Broyden tridiagonal, against SciPy (‖F‖)", solves::broyden),
    Row {
        mean_target: Some(1.0),
        ..row("lasso", "Lasso, against skglm (relative excess of the objective)", solves::lasso)
    },
    row("bundle", "Bundle adjustment, against Ceres with CGNR (cost)", geometry::cgnr),
    row("schur", "Bundle adjustment, against Ceres's fastest Schur solver (cost)", geometry::schur),
    Row {
        mean_target: Some(1.0),
        ..row("poses", "Pose graphs, against Ceres (relative excess of the cost)", geometry::poses)
    },
    row("direct", "Ill-conditioned, against SciPy with `splu` (relative error)", large::direct),
    row("completion", "Matrix completion, against NumPy (stationarity)", large::completion),
    Row {
        table: table::alone,
        ..row("hard", "Ill-conditioned problems, to convergence (relative error)", large::hard)
    },
    Row {
        table: table::growth,
        ..row("growth", "Growth, beside that of the factor (relative error)", large::growth)
    },
    row("trend", "ℓ₁ trend filter, against Clarabel (relative excess)", composite::trend),
    row(
        "variation",
        "Total variation, against Chambolle-Pock (relative excess)",
        composite::variation,
    ),
    row(
        "saturation",
        "Nonlinear deblurring, against linear (relative excess)",
        composite::saturation,
    ),
    row("unmixing", "Unmixing, against Clarabel (relative excess)", composite::unmixing),
    row("quantile", "Quantile regression, against HiGHS (relative excess)", composite::quantile),
    row("recovery", "Sparse recovery: `lm` against `r2` (relative excess)", solves::recovery),
    Row {
        table: table::throughput,
        ..row("scaling", "Scaling and memory bandwidth (relative error, or ‖F‖)", products::scaling)
    },
];

pub fn find(name: &str) -> Result<&'static Row> {
    ROWS.iter().find(|row| row.name == name).ok_or_else(|| {
        let names: Vec<_> = ROWS.iter().map(|row| row.name).collect();
        format!("no row is called {name:?}; the rows are {}", names.join(", ")).into()
    })
}
