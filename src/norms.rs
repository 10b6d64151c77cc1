//! The column norms of J, by whatever means it allows.

use proxlm_operators::linear::LinearOperator;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::rows::Rows;

/// The most products that [`column_norms`] takes.
pub(crate) const MOST_NORM_PRODUCTS: usize = 64;

/// Where column norms came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    /// J knew them.
    Hint,
    /// One product for each column gave them exactly.
    Columns,
    /// Random products gave them within a small factor.
    Probes,
}

/// Overwrites `norms` with the squared column norms. If J does not know them, they are exact for up
/// to twice as many columns as `probes`, and else the mean of (Jᵀu)ⱼ² over that many random u,
/// which the `seed` decides.
pub(crate) fn squared_column_norms(
    jacobian: &dyn LinearOperator,
    rows: Rows<'_>,
    (probes, seed): (usize, usize),
    norms: &mut [f64],
) -> Source {
    if jacobian.gram_diagonal(None, norms) {
        return Source::Hint;
    }
    let (m, n) = jacobian.shape();
    let (mut u, mut v) = (vec![0.0; m], vec![0.0; n]);
    if n <= 2 * probes {
        for (j, norm) in norms.iter_mut().enumerate() {
            v[j] = 1.0;
            jacobian.apply(&v, &mut u);
            (v[j], *norm) = (0.0, rows.dot(&u, &u));
        }
        return Source::Columns;
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64((seed as u64) << 32 | rows.part() as u64);
    norms.fill(0.0);
    for _ in 0..probes {
        // The entries of u have variance ⅓.
        u.fill_with(|| random.random_range(-1.0..1.0));
        jacobian.apply_transpose(&u, &mut v);
        norms.iter_mut().zip(&v).for_each(|(norm, v)| *norm += 3.0 * v * v / probes as f64);
    }
    Source::Probes
}

/// The column norms, for a single use that can afford more probes than each step of a solve.
pub(crate) fn column_norms(jacobian: &dyn LinearOperator, rows: Rows<'_>) -> Vec<f64> {
    let mut norms = vec![0.0; jacobian.shape().1];
    squared_column_norms(jacobian, rows, (MOST_NORM_PRODUCTS / 2, 0), &mut norms);
    norms.into_iter().map(f64::sqrt).collect()
}
