//! The derivatives of a root, by the implicit function theorem.

use nalgebra::{DMatrix, DVector};
use num_dual::Dual64;

use super::fault::{self, UNWRITTEN};
use super::lift::lift_many;
use super::number::Number;
use super::scalar::{Real, Scalar};

/// The number that an equation is differentiated with.
type Dual = Real<Number<Dual64>>;

/// The `root` y of `equation(y, parameters)` = 0, with its derivative −(∂f/∂p)/(∂f/∂y).
///
/// Find the root on plain values, by any method. It is taken on trust, and the derivative is as
/// accurate as it is. The equation is given numbers of a type of its own, so it does not compile if
/// it uses a parameter that is not among `parameters`.
///
/// ```
/// # use proxlm_operators::{autodiff::implicit_root, residual};
/// // Kepler's equation: y − e sin y = m.
/// let anomaly = residual!(1, |p, r| {
///     let (m, e) = (p[0].re(), p[1].re());
///     let root = (0..100).fold(m, |y, _| m + e * y.sin());
///     r[0] = implicit_root(root, [p[0], p[1]], |y, [m, e]| y - e * y.sin() - m);
/// });
/// ```
pub fn implicit_root<T: Scalar, const N: usize>(
    root: f64,
    parameters: [T; N],
    equation: impl Fn(Dual, [Dual; N]) -> Dual,
) -> T {
    let gradient = |p: [f64; N]| {
        // The slope in parameter k, or in the root for k = N.
        let slope = |k: usize| {
            equation(seeded(root, k == N), std::array::from_fn(|j| seeded(p[j], j == k))).0.eps
        };
        let in_root = slope(N);
        std::array::from_fn(|k| -slope(k) / in_root)
    };
    lift_many(parameters, |_| root, gradient)
}

/// As [`implicit_root`], for a system. `equations(y, parameters, out)` assigns one entry of `out`
/// for each entry of the root. Where ∂f/∂y is singular, the derivatives are not finite.
///
/// It takes one call for each entry of `root` and of `parameters`, and a dense factorisation.
pub fn implicit_roots<T: Scalar>(
    root: &[f64],
    parameters: &[T],
    equations: impl Fn(&[Dual], &[Dual], &mut [Dual]),
) -> Vec<T> {
    let mut out: Vec<T> = root.iter().map(|&y| y.into()).collect();
    if root.is_empty() || parameters.iter().all(T::is_constant) {
        return out;
    }
    let point: Vec<f64> = root.iter().copied().chain(parameters.iter().map(T::re)).collect();
    let varied: Vec<usize> =
        (0..parameters.len()).filter(|&j| !T::is_constant(&parameters[j])).collect();
    let columns = sensitivities(&point, root.len(), &varied, &equations);
    for (column, &j) in columns.iter().zip(&varied) {
        for (y, &slope) in out.iter_mut().zip(column) {
            *y = T::add_differential(*y, slope, parameters[j]);
        }
    }
    out
}

/// ∂y/∂pⱼ for the `varied` parameters. `point` holds the n entries of y, and then p.
fn sensitivities(
    point: &[f64],
    n: usize,
    varied: &[usize],
    equations: &impl Fn(&[Dual], &[Dual], &mut [Dual]),
) -> Vec<DVector<f64>> {
    let column = |k: usize| {
        let duals: Vec<Dual> = (0..point.len()).map(|j| seeded(point[j], j == k)).collect();
        let mut out = vec![UNWRITTEN.into(); n];
        equations(&duals[..n], &duals[n..], &mut out);
        if let Err(error) = fault::check_written("the equations of a root", &out) {
            fault::report(error);
        }
        DVector::from_iterator(n, out.iter().map(|f| f.0.eps))
    };
    let factors = DMatrix::from_columns(&Vec::from_iter((0..n).map(column))).lu();
    let undefined = || DVector::repeat(n, f64::NAN);
    varied.iter().map(|j| factors.solve(&-column(n + j)).unwrap_or_else(undefined)).collect()
}

fn seeded(value: f64, varies: bool) -> Dual {
    Number(Dual64::new(value, f64::from(varies)))
}
