//! nalgebra and num-complex inside a residual, against derivatives worked by hand.

use std::f64::consts::{FRAC_PI_2, PI};

use proxlm_operators::autodiff::{Autodiff, Model, Scalar, as_real, as_real_mut};
use proxlm_operators::nalgebra::{
    Complex, DMatrix, DVector, Matrix2, Rotation3, UnitQuaternion, Vector3,
};
use proxlm_operators::{residual, special};

use crate::support::{assert_close, assert_faulty, assert_jacobian, jacobians, value};

/// Asserts that every route gives `expected`, listed by rows, to a `tolerance` in norm.
#[track_caller]
fn assert_near<M: Model>(f: &Autodiff<M>, x: &[f64], expected: &[f64], tolerance: f64) {
    let expected = DMatrix::from_row_slice(expected.len() / x.len(), x.len(), expected);
    for (route, found) in jacobians(f, x) {
        assert_close(route, &found, &expected, tolerance);
    }
}

#[test]
fn norms_and_factorisations() {
    let f = residual!(5, |x: &[T], r| {
        r[0] = (x[0] * Vector3::new(3.0, 4.0, 12.0).cast::<T>()).norm();
        let a = DMatrix::from_row_slice(2, 2, &[x[0], x[1], x[1], x[0]]);
        let y = a.clone().lu().solve(&DVector::from_element(2, 1.0.into())).unwrap();
        r[1] = y[0];
        r[2] = a.cholesky().unwrap().determinant();
        let eigenvalues = Matrix2::new(x[0], x[1], x[1], x[0]).symmetric_eigenvalues();
        (r[3], r[4]) = (eigenvalues.max(), eigenvalues.min());
    });
    // 13a, 1/(a + b), a² − b² and a ± b.
    let expected = [13.0, 0.0, -0.0625, -0.0625, 6.0, -2.0, 1.0, 1.0, 1.0, -1.0];
    assert_near(&f, &[3.0, 1.0], &expected, 1e-14);
}

/// The point (1, 2, 3), turned by the rotation vector x − `offset` in both of nalgebra's forms.
struct Turned {
    offset: f64,
}

impl Model for Turned {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        let (x, r) = (as_real(x), as_real_mut(r));
        let vector = Vector3::from_fn(|k, _| x[k] - self.offset);
        let point = Vector3::new(1.0, 2.0, 3.0).cast();
        r[..3].copy_from_slice((Rotation3::new(vector) * point).as_slice());
        r[3..].copy_from_slice((UnitQuaternion::new(vector) * point).as_slice());
    }
}

#[test]
fn a_quarter_turn() {
    let (f, x) = (Autodiff::new(6, Turned { offset: 0.0 }), [0.0, 0.0, FRAC_PI_2]);
    let turned = DMatrix::from_vec(6, 1, value(&f, &x));
    assert_close("value", &turned, &DMatrix::from_vec(6, 1, [-2.0, 1.0, 3.0].repeat(2)), 1e-15);
    // −[Rp]× times the left Jacobian of SO(3), whose upper block is 2/π·[1 −1; 1 1].
    let c = 2.0 / PI;
    let rows = [3.0 * c, 3.0 * c, -1.0, -3.0 * c, 3.0 * c, -2.0, 3.0 * c, c, 0.0];
    assert_near(&f, &x, &rows.repeat(2), 1e-14);
}

#[test]
fn the_zero_rotation_keeps_its_derivative() {
    // The derivative of v × p.
    let rows = [0.0, 3.0, -2.0, -3.0, 0.0, 1.0, 2.0, -1.0, 0.0].repeat(2);
    for offset in [0.0, 0.7] {
        let f = Autodiff::new(6, Turned { offset });
        assert_eq!(value(&f, &[offset; 3]), [1.0, 2.0, 3.0].repeat(2));
        assert_near(&f, &[offset; 3], &rows, 1e-7);
    }
    let about_z =
        residual!(1, |x, r| r[0] = Rotation3::from_axis_angle(&Vector3::z_axis(), x[0])[(1, 0)]);
    assert_near(&about_z, &[0.0], &[1.0], 1e-7);
    let logarithm = residual!(3, |x, r| {
        let rotation = UnitQuaternion::from_euler_angles(x[0], x[1], x[2]);
        r.copy_from_slice(rotation.scaled_axis().as_slice());
    });
    assert_near(&logarithm, &[0.0; 3], DMatrix::identity(3, 3).as_slice(), 1e-7);
}

#[test]
fn a_zero_that_no_parameter_moves_leaves_the_derivative_exact() {
    let f = residual!(2, |x: &[T], r| {
        r[0] = x[0] * x[0] + Vector3::<T>::zeros().norm();
        r[1] = (Complex::<T>::i() * x[0]).sqrt().im;
    });
    assert_jacobian(&f, &[2.0], &[4.0, 0.25], 1e-15);
}

#[test]
fn complex_functions_obey_the_cauchy_riemann_equations() {
    let f = residual!(12, |x: &[T], r| {
        let (z, w) = (Complex::new(x[0], x[1]), Complex::new(T::from(0.3), T::from(-2.0)));
        let values = [z.exp(), z.ln(), z.sqrt(), z.powf(0.8.into()), z.powc(w), T::from(2.0) / z];
        r.copy_from_slice(values.map(|value| [value.re, value.im]).as_flattened());
    });
    // On either axis num-complex takes a shortcut to the root.
    for (re, im, tolerance) in
        [(1.5, -0.7, 1e-14), (-1.5, 0.7, 1e-14), (4.0, 0.0, 1e-7), (0.0, 2.0, 1e-7)]
    {
        let (z, w) = (Complex::<f64>::new(re, im), Complex::new(0.3, -2.0));
        let slopes = [
            z.exp(),
            z.inv(),
            0.5 / z.sqrt(),
            0.8 * z.powf(-0.2),
            w * z.powc(w - 1.0),
            -2.0 / (z * z),
        ];
        let rows = slopes.map(|slope| [slope.re, -slope.im, slope.im, slope.re]);
        assert_near(&f, &[re, im], rows.as_flattened(), tolerance);
    }
}

#[test]
fn a_complex_power_has_a_slope_at_the_exponent_zero() {
    let f = residual!(1, |x: &[T], r| r[0] = Complex::<T>::i().powf(x[0]).im);
    assert_near(&f, &[0.0], &[FRAC_PI_2], 1e-7);
}

#[test]
fn a_cast_that_would_drop_a_derivative_is_a_fault() {
    let f = residual!(1, |x, r| r[0] = num_traits::cast(x[0]).unwrap());
    assert_faulty(&f, &[1.0], "would drop the derivative");
}

#[test]
fn real_numbers_are_scalars_too() {
    fn both<T: Scalar>(x: &[T]) -> f64 {
        use proxlm_operators::num_dual::DualStruct;
        special::gamma(Vector3::from_column_slice(as_real(x)).norm()).re()
    }
    assert_eq!(both(&[0.0, 3.0, 4.0]), 24.0);
}

/// Code that names no trait compiles, and means the same, with all of them in scope.
#[allow(unused_imports)]
mod every_trait_in_scope {
    use num_traits::float::FloatCore;
    use num_traits::real::Real;
    use num_traits::{Float, FloatConst, Signed};
    use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
    use proxlm_operators::nalgebra::*;
    use proxlm_operators::num_dual::{DualNum, DualStruct};
    use proxlm_operators::{ode, residual};

    use crate::support::{assert_consistent, value};

    macro_rules! everything {
        ($x:expr, $y:expr) => {{
            let (x, y) = ($x, $y);
            let roots = x.sqrt() + x.cbrt() + x.recip() + x.powi(2) + x.powf(1.5) + x.powd(y);
            let logs = x.exp() + x.exp2() + x.exp_m1() + x.ln() + x.ln_1p() + x.log(7.0) + x.log2();
            let angles = x.sin() + x.cos() + x.tan() + x.asin() + x.acos() + x.atan() + x.atan2(y);
            let areas = x.sinh() + x.cosh() + x.tanh() + x.asinh() + y.acosh() + x.atanh();
            let kinks =
                x.abs() + x.signum() + x.max(0.0) + x.min(y) + x.clamp(0.0, y) + x.hypot(2.0);
            let steps = y.floor() + y.ceil() + y.round() + y.trunc();
            let others = x.sin_cos().0 + x.mul_add(y, x) + x.log10() + x.atan2(1.0.into());
            let borrowed = [x].iter().map(|x| x.exp() * x.abs()).fold(2.0 * y, |a, b| a + b);
            roots + logs + angles + areas + kinks + steps + others + borrowed
        }};
    }

    struct Generic;

    impl Model for Generic {
        fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
            r[0] = everything!(x[0], x[1]);
        }
    }

    #[test]
    fn no_method_is_ambiguous() {
        let (x, generic) = ([0.3, 1.6], Autodiff::new(1, Generic));
        let closure = residual!(1, |x, r| r[0] = everything!(x[0], x[1]));
        let _ = ode!(|_t, y, p, dy| dy[0] = y[0].exp().max(p[0]).abs());
        let mut plain = [0.0];
        Generic.eval(&x, &mut plain);
        assert_eq!([value(&closure, &x), value(&generic, &x)], [plain; 2]);
        assert_consistent(&closure, &x);
    }

    #[test]
    fn the_other_methods_of_f64_agree_with_it() {
        macro_rules! others {
            ($x:expr, $y:expr) => {
                [$x.fract(), $x.rem_euclid($y), $x.copysign($y), $x.to_degrees(), $x.to_radians()]
            };
        }
        let f = residual!(5, |x, r| r.copy_from_slice(&others!(x[0], x[1])));
        for x in [[-7.3_f64, 2.0], [7.3, -2.0], [-7.3, -2.0]] {
            assert_eq!(value(&f, &x), others!(x[0], x[1]));
            assert_consistent(&f, &x);
        }
    }
}
