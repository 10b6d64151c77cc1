//! The ways to write a residual. Compiling without a warning is half of each test.

use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
use proxlm_operators::linear::Operator;
use proxlm_operators::nalgebra::{DMatrix, Vector3};
use proxlm_operators::num_dual::DualNum;
use proxlm_operators::residual::Residual;
use proxlm_operators::{ode, residual};

use crate::support::{assert_jacobian, value};

#[test]
fn a_body_borrows_its_data() {
    let (t, y): (Vec<f64>, Vec<f64>) = [(1.0, 0.5), (2.0, 0.25)].into_iter().unzip();
    let decay = residual!(t.len(), |p, r| {
        for i in 0..t.len() {
            r[i] = p[0] * (1.0 - (-p[1] * t[i]).exp()) - y[i];
        }
    });
    let (a, b) = (f64::exp(-0.5), f64::exp(-1.0));
    assert_eq!(value(&decay, &[3.0, 0.5]), [3.0 * (1.0 - a) - y[0], 3.0 * (1.0 - b) - y[1]]);
    assert_jacobian(&decay, &[3.0, 0.5], &[1.0 - a, 3.0 * a, 1.0 - b, 6.0 * b], 1e-15);
}

#[test]
fn a_body_can_own_its_data_and_name_its_number() {
    fn weighted(weights: Vec<f64>) -> Autodiff<impl Model + Clone + Send + Sync> {
        residual!(weights.len(), move |x: &[Real], r: &mut [Real]| {
            r.fill(Real::from(0.0));
            let total: Real = x.iter().sum();
            for ((r, x), w) in r.iter_mut().zip(x).zip(&weights) {
                *r += w * x.powi(2) + x * w + total;
            }
        })
    }
    assert_jacobian(&weighted(vec![2.0, 3.0]).clone(), &[1.0, 2.0], &[7.0, 1.0, 1.0, 16.0], 0.0);
}

#[test]
fn a_body_compares_returns_early_and_ignores_arguments() {
    let pieces = residual!(1, |x, r| {
        if 0.0 < x[0] && x[0] <= x[1] {
            r[0] = x[0].powf(x[1]).max(1.0);
            return;
        }
        r[0] = (2.0 * x[0]).abs().min(x[1]);
    });
    assert_jacobian(&pieces, &[2.0, 3.0], &[12.0, 8.0 * f64::ln(2.0)], 1e-15);
    assert_jacobian(&pieces, &[-1.0, 3.0], &[-2.0, 0.0], 0.0);
    assert_jacobian(&residual!(1, |_, r| r[0] = 1.0.into()), &[1.0], &[0.0], 0.0);
}

#[test]
fn a_generic_model_takes_floats_on_either_side() {
    struct Mixed(Vec<f64>);
    impl Model for Mixed {
        fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
            // Arithmetic between plain floats still infers its types.
            let (a, b) = (self.0[0] * 2.0 - self.0[1], (self.0[1] / 2.0).sqrt() + 1.0);
            let sum: f64 = self.0.iter().map(|w| w * 0.5 + a * w).sum();
            assert!(a < b && a.partial_cmp(&sum).is_some() && sum == 5.0);
            r[0] = (2.0 * x[0] - 1.0) * (1.0 - x[1]).exp() + a * x[1];
            r[1] = if 0.0 < x[0] { b / x[0] } else { x[0].max(0.0).min(x[1]) };
            r[2] = x.iter().zip(&self.0).map(|(&x, w)| x * w).sum::<T>() + x.iter().sum::<T>();
        }
    }
    let expected = [2.0, -2.0 * 2.0 + 1.0, -0.5, 0.0, 2.0, 3.0];
    let mixed = Autodiff::new(3, Mixed(vec![1.0, 2.0, 7.0]));
    assert_jacobian(&mixed, &[2.0, 1.0], &expected, 0.0);
}

#[test]
fn functions_of_dual_numbers_and_nalgebra_vectors_work_unchanged() {
    fn energy<D: DualNum<Primitive = f64>>(x: D) -> D {
        x.powi(3) * 2.0 + D::one() - x
    }
    let f = residual!(2, |x, r| {
        let v = Vector3::new(x[0], x[1], 1.0.into());
        r[0] = energy(x[0]);
        r[1] = v.dot(&v);
    });
    assert_jacobian(&f, &[2.0, 3.0], &[23.0, 0.0, 4.0, 6.0], 0.0);
}

#[test]
fn operators_and_odes_are_used_inside_a_body() {
    let a = Operator::new(DMatrix::from_row_slice(1, 2, &[1.0, 2.0]));
    let growth = ode!(|_t, y, p, dy| dy[0] = p[0] * y[0]);
    let f = residual!(1, |x, r| r[0] = growth.solve(0.0, &x[..1], &a.mul(x), &[1.0])[0][0]);
    // x₀·exp(x₀ + 2x₁)
    let e = f64::exp(2.0);
    assert_jacobian(&f, &[1.0, 0.5], &[2.0 * e, 2.0 * e], 1e-9);
    assert_eq!(f.rows(), 1);
}

#[test]
fn rounding_has_no_slope_and_yields_to_a_trait_of_the_users() {
    trait Steps: Scalar {
        fn floor(self) -> Self {
            Self::from(self.re().floor() + 100.0)
        }
    }
    impl<T: Scalar> Steps for T {}
    fn own<T: Steps>(x: T) -> T {
        x.floor()
    }
    fn generic<T: Scalar>(x: T) -> T {
        x.ceil() + 10.0 * x.round()
    }
    let f = residual!(3, |x, r| {
        (r[0], r[1], r[2]) = (x[0] * x[0].floor() + x[0].trunc(), generic(x[0]), own(x[0]));
    });
    assert_eq!(value(&f, &[-2.5]), [5.5, -32.0, 97.0]);
    assert_jacobian(&f, &[-2.5], &[-3.0, 0.0, 0.0], 0.0);
}
