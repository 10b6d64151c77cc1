//! Special functions and lifted ones, against values from mpmath.

use proxlm_operators::autodiff::{Autodiff, Model, Scalar, lift, lift_many};
use proxlm_operators::residual;
use proxlm_operators::special::*;

use crate::support::{assert_jacobian, jacobians, value};

struct Special(&'static str);

impl Model for Special {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        macro_rules! by_name {
            ($($function:ident)*) => {
                match self.0 {
                    $(stringify!($function) => $function(x[0]),)*
                    "bessel_j5" => bessel_jn(5, x[0]),
                    "bessel_j_minus_1" => bessel_jn(-1, x[0]),
                    "sph_j0" => x[0].sph_j0(),
                    "sph_j1" => T::sph_j1(&x[0]),
                    "sph_j2" => x.iter().map(|x| x.sph_j2()).sum(),
                    "voigt" => voigt(x[0], x[1], x[2]),
                    name => panic!("no function is called {name}"),
                }
            };
        }
        r[0] = by_name!(
            erf erfc erfcx gamma ln_gamma digamma sinc bessel_j0 bessel_j1 bessel_y0 bessel_y1
            bessel_i0 bessel_i1 bessel_k0 bessel_k1
            bessel_i0_scaled bessel_i1_scaled bessel_k0_scaled bessel_k1_scaled
        );
    }
}

/// Each function with a point, and the value and slopes there.
fn references() -> impl Iterator<Item = (Autodiff<Special>, Vec<f64>, Vec<f64>)> {
    include_str!("special.txt").lines().skip(1).map(|line| {
        let (name, numbers) = line.split_once(' ').unwrap();
        let mut x: Vec<f64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
        let expected = x.split_off(x.len() / 2);
        (Autodiff::new(1, Special(name)), x, expected)
    })
}

#[test]
fn values_and_slopes_match_mpmath() {
    let close = |a: f64, b: f64, tolerance: f64| (a - b).abs() <= tolerance * b.abs();
    let mut wrong = Vec::new();
    for (f, x, expected) in references() {
        let name = f.model().0;
        let found = value(&f, &x)[0];
        if !close(found, expected[0], 1e-13) {
            wrong.push(format!("{name}{x:?} = {found:e}, not {:e}", expected[0]));
        }
        // The slopes of the Voigt profile cancel by up to four digits.
        let tolerance = if name == "voigt" { 1e-10 } else { 1e-12 };
        for (route, slopes) in jacobians(&f, &x) {
            if !slopes.iter().zip(&expected[1..]).all(|(&a, &b)| close(a, b, tolerance)) {
                let slopes = slopes.as_slice();
                wrong.push(format!("{name}′{x:?} = {slopes:?} by {route}, not {expected:?}"));
                break;
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn nan_is_passed_on_and_no_argument_panics() {
    let extremes = [f64::INFINITY, f64::MAX, 1e300, 1.0, 5e-324, 0.0];
    for (f, x, _) in references() {
        for j in 0..x.len() {
            let with = |entry| [&x[..j], &[entry], &x[j + 1..]].concat();
            assert!(value(&f, &with(f64::NAN))[0].is_nan(), "{}", f.model().0);
            for entry in extremes.into_iter().flat_map(|x| [x, -x]).chain([f64::NAN]) {
                jacobians(&f, &with(entry));
            }
        }
    }
}

#[test]
fn limits_and_poles() {
    let infinity = f64::INFINITY;
    assert_eq!([erf(infinity), erfc(infinity), erfcx(infinity), sinc(infinity)], [1., 0., 0., 0.]);
    assert_eq!([gamma(0.0), gamma(172.0), ln_gamma(-1.0), bessel_k0(0.0)], [infinity; 4]);
    assert!(
        [gamma(-1.0), digamma(-1.0), bessel_y0(-1.0), bessel_k1(-1.0)].map(f64::is_nan)
            == [true; 4]
    );
    assert_eq!([voigt(0.0, 0.0, 0.0), voigt(infinity, 1.0, 1.0)], [infinity, 0.0]);
    assert_eq!([voigt(1e200, 1.0, 0.0), voigt(1.0, 1e-200, 0.0)], [0.0, 0.0]);
    assert_eq!(voigt(0.3, -1.0, -2.0), voigt(0.3, 1.0, 2.0));
}

#[test]
fn a_lifted_function_follows_the_chain_rule() {
    let f = residual!(3, |x: &[T], r| {
        r[0] = lift(x[0] * x[1], |u| u * u * u, |u| 3.0 * u * u);
        r[1] = x[0] * lift(T::from(4.0), f64::sqrt, |_| unreachable!("a constant needs no slope"));
        // The slope in a constant argument is not used, even if it is undefined.
        let arguments = [x[0], x[0] + x[1], 5.0.into()];
        r[2] = lift_many(arguments, |[a, b, c]| a * b + c, |[a, b, _]| [b, a, f64::NAN]);
    });
    assert_eq!(value(&f, &[2.0, 3.0]), [216.0, 4.0, 15.0]);
    assert_jacobian(&f, &[2.0, 3.0], &[324.0, 216.0, 2.0, 0.0, 7.0, 2.0], 0.0);
}
