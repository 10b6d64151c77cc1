//! The problems and answers that `reference.py` wrote, and what the tests share.

use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;

pub const INF: f64 = f64::INFINITY;

pub fn reference(section: &str, name: &str) -> Vec<f64> {
    let all: serde_json::Value = serde_json::from_str(include_str!("reference.json")).unwrap();
    serde_json::from_value(all[format!("{section} {name}")].clone()).unwrap()
}

/// a·exp(−bt) + c against the data with outliers.
pub fn curve() -> impl Residual {
    let (t, y) = (reference("curve", "t"), reference("curve", "y"));
    residual!(t.len(), move |p, r| {
        for i in 0..t.len() {
            r[i] = p[0] * (-p[1] * t[i]).exp() + p[2] - y[i];
        }
    })
}

/// A linear regression whose last parameter is an intercept.
pub struct Regression {
    pub a: DMatrix<f64>,
    pub b: Vec<f64>,
    pub zeros: Vec<f64>,
    /// 1 for each coefficient and 0 for the intercept.
    pub penalised: Vec<f64>,
}

impl Regression {
    pub fn new(section: &str) -> Self {
        let (a, b) = (reference(section, "a"), reference(section, "b"));
        let n = a.len() / b.len();
        let a = DMatrix::from_row_slice(b.len(), n, &a).insert_column(n, 1.0);
        Self {
            a,
            b,
            zeros: vec![0.0; n + 1],
            penalised: (0..=n).map(|j| f64::from(j < n)).collect(),
        }
    }

    pub fn problem(&self) -> Problem<impl Residual> {
        Problem::new(Linear::new(&self.a, &self.b))
    }

    pub fn lasso(&self) -> impl Fn(f64) -> L1 {
        |lambda| L1::new(lambda).weights(&self.penalised)
    }
}

/// LM and LMTR, each with the dense and the matrix-free subsolver.
pub fn solvers() -> impl Iterator<Item = Options> {
    [Method::Lm, Method::Lmtr].into_iter().flat_map(|method| {
        [SubsolverKind::Dense, SubsolverKind::MatrixFree]
            .map(|kind| Options::default().method(method).subsolver(kind))
    })
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], relative: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= relative * b.abs());
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
