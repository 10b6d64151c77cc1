//! Every primitive, at ordinary points and at its edges.

use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, LN_2};

use proptest::prelude::*;
use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
use proxlm_operators::linear::Operator;
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual;

use crate::support::{assert_consistent, assert_jacobian, jacobians, seeded, value};

/// One named function of x and y, which notes the bits of each value that it computes.
struct Primitive(&'static str, RefCell<Vec<u64>>);

macro_rules! primitives {
    (|$x:ident, $y:ident| $($name:literal => $body:expr,)*) => {
        const NAMES: &[&str] = &[$($name),*];

        impl Model for Primitive {
            fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
                let ($x, $y) = (x[0], x[1]);
                r[0] = match self.0 {
                    $($name => $body,)*
                    name => panic!("no primitive is called {name}"),
                };
                self.1.borrow_mut().push(r[0].re().to_bits());
            }
        }
    };
}

// Each is smooth for x in (0, 1) and y in (1, 2), but for the jumps of the remainders.
primitives! { |x, y|
    "add" => x + y, "sub" => x - y, "mul" => x * y, "div" => x / y,
    "rem" => (x + 4.0) % (y * 0.1 + 3.0),
    "constant right" => (((x + 2.0) * 3.0 - 1.0) / 7.0) % 2.0,
    "constant left" => 5.0 % (3.0 + 1.0 / (2.0 * (4.0 - x))),
    "assign" => { let mut z = x; z += y; z *= y; z -= x; z /= y; z += 1.0; z *= 3.0; z %= 99.0; z },
    "neg" => -x, "recip" => x.recip(), "inv" => x.inv(), "scale" => x.scale(&3.0),
    "sqrt" => x.sqrt(), "cbrt" => x.cbrt(), "powd" => x.powd(y), "powd 2" => x.powd(T::from(2.0)),
    "powi 0" => x.powi(0), "powi 1" => x.powi(1), "powi 2" => x.powi(2), "powi -3" => x.powi(-3),
    "powf 0" => x.powf(0.0), "powf 1" => x.powf(1.0), "powf 1.5" => x.powf(1.5),
    "powf 2" => x.powf(2.0),
    "exp" => x.exp(), "exp2" => x.exp2(), "exp_m1" => x.exp_m1(), "exp_m1 far" => (-y).exp_m1(),
    "ln" => x.ln(), "log" => x.log(7.0), "log2" => x.log2(), "log10" => x.log10(),
    "ln_1p" => x.ln_1p(),
    "sin" => x.sin(), "cos" => x.cos(), "tan" => x.tan(),
    "sin_cos" => x.sin_cos().0 * y.sin_cos().1,
    "asin" => x.asin(), "acos" => x.acos(), "atan" => x.atan(), "atan2" => x.atan2(y),
    "sinh" => x.sinh(), "cosh" => x.cosh(), "tanh" => x.tanh(),
    "tanh far" => (4.0 * y).tanh() * 100.0,
    "asinh" => x.asinh(), "acosh" => y.acosh(), "atanh" => x.atanh(),
    "sph_j0" => x.sph_j0() + y.sph_j0(), "sph_j1" => x.sph_j1() + y.sph_j1(),
    "sph_j2" => x.sph_j2() + y.sph_j2(),
    "mul_add" => x.mul_add(y, x * x), "hypot" => x.hypot(y),
    "abs" => x.abs(), "abs negative" => (-x).abs(), "abs_sub" => y.abs_sub(&x),
    "signum" => x.signum(),
    "max" => x.max(y), "min" => x.min(y), "clamp" => x.clamp(0.0, y) * y.clamp(-1.0, x),
    "sum" => [x, y, x].into_iter().sum(), "product" => [x, y, x].iter().product(),
}

fn primitive(name: &'static str) -> Autodiff<Primitive> {
    Autodiff::new(1, Primitive(name, RefCell::default()))
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn slopes_match_differences_and_values_match_to_the_bit(x in 0.1..0.9, y in 1.1..1.9) {
        for name in NAMES {
            let f = primitive(name);
            jacobians(&f, &[x, y]);
            let plain = value(&f, &[x, y])[0].to_bits();
            prop_assert!(f.model().1.borrow().iter().all(|&bits| bits == plain), "{name}");
            assert_consistent(&f, &[x, y]);
        }
    }
}

#[test]
fn edge_values() {
    let infinity = f64::INFINITY;
    let cases: &[(&str, [f64; 2], f64, [f64; 2])] = &[
        ("powf 1.5", [0.0, 0.0], 0.0, [0.0, 0.0]),
        ("powf 1", [0.0, 0.0], 0.0, [1.0, 0.0]),
        ("powf 0", [0.0, 0.0], 1.0, [0.0, 0.0]),
        ("powf 2", [-3.0, 0.0], 9.0, [-6.0, 0.0]),
        ("powf 2", [1e-200, 0.0], 0.0, [2e-200, 0.0]),
        ("powf 2", [1e200, 0.0], infinity, [2e200, 0.0]),
        ("powi 0", [0.0, 0.0], 1.0, [0.0, 0.0]),
        ("powi 1", [0.0, 0.0], 0.0, [1.0, 0.0]),
        ("powd", [0.0, 1.5], 0.0, [0.0, 0.0]),
        ("powd", [0.0, 1.0], 0.0, [1.0, 0.0]),
        ("powd", [0.0, 0.5], 0.0, [infinity, 0.0]),
        ("powd", [2.0, 0.0], 1.0, [0.0, LN_2]),
        ("powd 2", [-2.0, 0.0], 4.0, [-4.0, 0.0]),
        ("powd 2", [0.0, 0.0], 0.0, [0.0, 0.0]),
        ("tanh", [400.0, 0.0], 1.0, [0.0, 0.0]),
        ("tanh", [-800.0, 0.0], -1.0, [0.0, 0.0]),
        ("tanh", [1000.0, 0.0], 1.0, [0.0, 0.0]),
        ("tanh", [30.0, 0.0], 1.0, [f64::cosh(30.0).powi(-2), 0.0]),
        ("exp_m1", [-50.0, 0.0], -1.0, [f64::exp(-50.0), 0.0]),
        ("asinh", [1e200, 0.0], f64::asinh(1e200), [1e-200, 0.0]),
        ("sqrt", [0.0, 0.0], 0.0, [infinity, 0.0]),
        ("sqrt", [-0.0, 0.0], 0.0, [infinity, 0.0]),
        ("cbrt", [0.0, 0.0], 0.0, [infinity, 0.0]),
        ("cbrt", [-8.0, 0.0], -2.0, [1.0 / 12.0, 0.0]),
        ("atan2", [2.0, 0.0], FRAC_PI_2, [0.0, -0.5]),
        ("atan2", [-1e200, 0.0], -FRAC_PI_2, [0.0, 1e-200]),
        ("atan2", [0.0, 0.0], 0.0, [0.0, 0.0]),
        ("hypot", [0.0, 0.0], 0.0, [0.0, 0.0]),
        ("sph_j0", [0.0, 1e-9], 2.0, [0.0, -1e-9 / 3.0]),
        ("sph_j1", [0.0, 0.0], 0.0, [1.0 / 3.0, 1.0 / 3.0]),
        ("sph_j2", [0.0, 0.0], 0.0, [0.0, 0.0]),
        // Kinks: every route takes the same side.
        ("abs", [0.0, 0.0], 0.0, [1.0, 0.0]),
        ("abs", [-0.0, 0.0], 0.0, [1.0, 0.0]),
        ("max", [1.0, 1.0], 1.0, [1.0, 0.0]),
        ("min", [1.0, 1.0], 1.0, [1.0, 0.0]),
        ("max", [-0.0, 0.0], 0.0, [1.0, 0.0]),
        ("min", [0.0, -0.0], 0.0, [1.0, 0.0]),
        ("max", [f64::NAN, 2.0], 2.0, [0.0, 1.0]),
    ];
    for (name, x, expected, slopes) in cases {
        assert_eq!(value(&primitive(name), x), [*expected], "{name} at {x:?}");
        assert_jacobian(&primitive(name), x, slopes, 1e-14);
    }
}

#[test]
fn zero_times_an_infinite_slope_is_zero() {
    let t = [0.0, 1.0, 4.0];
    let root = residual!(3, |a, r| (0..3).for_each(|i| r[i] = (a[0] * t[i]).sqrt()));
    assert_jacobian(&root, &[1.0], &[0.0, 0.5, 1.0], 0.0);

    let power =
        residual!(3, |p: &[T], r| (0..3).for_each(|i| r[i] = p[0] * T::from(t[i]).powd(p[1])));
    assert_jacobian(&power, &[3.0, 0.5], &[0.0, 0.0, 1.0, 0.0, 2.0, 6.0 * f64::ln(4.0)], 1e-15);

    let others = residual!(6, |x: &[T], r| {
        let zero = T::from(0.0);
        r[0] = x[1] + zero.sqrt() + zero.cbrt();
        r[1] = x[0] * x[0].sqrt();
        r[2] = (x[0] + x[1] - 1.0).sqrt() * 0.0 + x[0];
        r[3] = 1.0 / (1.0 + (800.0 * x[1] + x[0]).exp());
        r[4] = (x[0] * x[0] + (x[1] - 1.0).powi(2)).sqrt();
        r[5] = x[0].sqrt() + x[1];
    });
    let expected = [0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, f64::INFINITY, 1.0];
    assert_jacobian(&others, &[0.0, 1.0], &expected, 0.0);
}

#[test]
fn the_zeros_of_an_operator_cancel_infinite_slopes() {
    let t = Operator::new(DMatrix::from_column_slice(3, 1, &[0.0, 1.0, 4.0]));
    let root = residual!(3, |a, r| t.mul(a).iter().zip(r).for_each(|(at, r)| *r = at.sqrt()));
    assert_jacobian(&root, &[1.0], &[0.0, 0.5, 1.0], 0.0);
    let of_root = residual!(3, |a, r| t.mul_into(&[a[0].sqrt()], r));
    assert_jacobian(&of_root, &[0.0], &[0.0, f64::INFINITY, f64::INFINITY], 0.0);
}

#[test]
fn unused_values_are_harmless() {
    let f = residual!(1, |x, r| {
        let _ = (1.0 / x[0] + x[1].ln()) * (x[0] - 1.0).sqrt();
        r[0] = x[0] - 1.0;
    });
    assert_jacobian(&f, &[0.0, 0.0], &[1.0, 0.0], 0.0);
}

#[test]
fn an_undefined_slope_stays_in_its_own_entry() {
    for (route, jacobian) in jacobians(&primitive("powd"), &[-2.0, 2.0]) {
        assert!(jacobian[0] == -4.0 && jacobian[1].is_nan(), "{route}: {jacobian}");
    }
}

#[test]
fn each_point_takes_its_own_branch() {
    let f = residual!(1, |x, r| r[0] = if x[0] < 0.0 { x[0] } else { 3.0 * x[0] } - 6.0);
    assert_jacobian(&f, &[-1.0], &[1.0], 0.0);
    assert_jacobian(&f, &[2.0], &[3.0], 0.0);
}
