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
    pub table: fn(&[Outcome]) -> String,
}

const fn row(name: &'static str, title: &'static str, cases: fn() -> Vec<Case>) -> Row {
    Row { name, title, cases, table: table::comparison }
}

impl Row {
    const fn shown(self, table: fn(&[Outcome]) -> String) -> Self {
        Self { table, ..self }
    }
}

pub const ROWS: &[Row] = &[
    row("nist", "NIST, against SciPy (runs with 6 correct digits)", fits::nist),
    row("fits", "Curve fits, against levenberg-marquardt (relative error)", fits::small)
        .shown(table::with_mean),
    row("search", "Fits with no start (curves that reach their best fit)", search::curves),
    row("stiff", "Stiff ODEs with sensitivities, against diffsol (relative error)", odes::stiff),
    row("calibrations", "Calibrations of ODEs (relative excess)", odes::calibrations)
        .shown(table::alone),
    row("broyden", "Broyden's tridiagonal system, against SciPy (‖F‖)", solves::broyden),
    row("poses", "Pose graphs, against Ceres (relative excess)", geometry::poses)
        .shown(table::with_mean),
    row("bundle", "Bundle adjustment, against Ceres (cost)", geometry::bundle),
    row("direct", "Ill-conditioned, against SciPy with `splu` (relative error)", large::direct),
    row("hard", "Ill-conditioned problems, to convergence (relative error)", large::hard)
        .shown(table::alone),
    row("growth", "Growth, beside that of the factor (relative error)", large::growth)
        .shown(table::growth),
    row("lasso", "Lasso, against skglm (relative excess)", solves::lasso).shown(table::with_mean),
    row("svm", "The paper's SVM: `lm` against `lm-r2` (f + h)", solves::svm),
    row("recovery", "Sparse recovery: `lm` against `r2` (relative excess)", solves::recovery),
    row("completion", "Matrix completion, against NumPy (stationarity)", large::completion),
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
    row("products", "Products, against NumPy and SciPy (relative error)", products::matrices),
    row("stencil", "Autodiff on a stencil, against our CSR (relative error)", products::stencil),
    row("scaling", "Scaling and memory bandwidth (relative error, or ‖F‖)", products::scaling)
        .shown(table::throughput),
];

pub fn find(name: &str) -> Result<&'static Row> {
    ROWS.iter().find(|row| row.name == name).ok_or_else(|| {
        let names: Vec<_> = ROWS.iter().map(|row| row.name).collect();
        format!("no row is called {name:?}; the rows are {}", names.join(", ")).into()
    })
}
