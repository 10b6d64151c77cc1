//! Each operator and function, on a block of rows.

use proxlm::autodiff::Scalar;
use proxlm::special;

use super::functions::{Binary, Ternary, Unary};

/// aᵢ ← f(aᵢ, bᵢ), where a side with one value has it in every row.
#[inline]
fn zip<T: Copy, U: Copy>(a: &mut Vec<T>, b: &[U], f: impl Fn(T, U) -> T) {
    match (&mut a[..], b) {
        (a, &[b]) => a.iter_mut().for_each(|a| *a = f(*a, b)),
        (&mut [single], b) => {
            a.clear();
            a.extend(b.iter().map(|&b| f(single, b)));
        }
        (a, b) => a.iter_mut().zip(b).for_each(|(a, &b)| *a = f(*a, b)),
    }
}

/// a ← a ∘ b.
pub fn combine<T: Scalar>(operator: Binary, a: &mut Vec<T>, b: &[T]) {
    match operator {
        Binary::Add => zip(a, b, |a, b| a + b),
        Binary::Subtract => zip(a, b, |a, b| a - b),
        Binary::Multiply => zip(a, b, |a, b| a * b),
        Binary::Divide => zip(a, b, |a, b| a / b),
        _ => zip(a, b, |a, b| function_of_two(operator, a, b)),
    }
}

/// a ← a ∘ b, for a known b.
pub fn known_right<T: Scalar>(operator: Binary, a: &mut Vec<T>, b: &[f64]) {
    match (operator, b) {
        (Binary::Add, _) => zip(a, b, |a, b| a + b),
        (Binary::Subtract, _) => zip(a, b, |a, b| a - b),
        (Binary::Multiply, _) => zip(a, b, |a, b| a * b),
        (Binary::Divide, _) => zip(a, b, |a, b| a / b),
        (Binary::Power, [2.0]) => zip(a, b, |a, _| a * a),
        // Repeated multiplication is faster than `powf`, but its error grows with the power.
        (Binary::Power, &[n]) if n.fract() == 0.0 && n.abs() <= 4.0 => {
            zip(a, b, |a, n| a.powi(n as i32));
        }
        (Binary::Power, _) => zip(a, b, |a, b| a.powf(b)),
        _ => zip(a, b, |a, b| function_of_two(operator, a, T::from(b))),
    }
}

/// a ← b ∘ a, for a known b.
pub fn known_left<T: Scalar>(operator: Binary, a: &mut Vec<T>, b: &[f64]) {
    match operator {
        Binary::Add | Binary::Multiply => known_right(operator, a, b),
        Binary::Subtract => zip(a, b, |a, b| b - a),
        Binary::Divide => zip(a, b, |a, b| b / a),
        _ => zip(a, b, |a, b| function_of_two(operator, T::from(b), a)),
    }
}

/// The operators that are not arithmetic.
fn function_of_two<T: Scalar>(operator: Binary, a: T, b: T) -> T {
    match operator {
        Binary::Power => a.powd(b),
        Binary::Atan2 => a.atan2(b),
        // One side can settle these, so that 'x > 0 and log(x) < 1' has a value for every x.
        Binary::And if a.re() == 0.0 || b.re() == 0.0 => truth(false),
        Binary::Or if a.re().abs() > 0.0 || b.re().abs() > 0.0 => truth(true),
        // The rest would hide a NaN, and with it a model that has no value.
        _ if a.re().is_nan() || b.re().is_nan() => a + b,
        Binary::Min => Scalar::min(a, b),
        Binary::Max => Scalar::max(a, b),
        Binary::Modulo => {
            let remainder = a % b;
            let is_opposed = remainder.re() != 0.0 && (remainder.re() < 0.0) != (b.re() < 0.0);
            if is_opposed { remainder + b } else { remainder }
        }
        Binary::Less => truth(a.re() < b.re()),
        Binary::AtMost => truth(a.re() <= b.re()),
        Binary::Greater => truth(a.re() > b.re()),
        Binary::AtLeast => truth(a.re() >= b.re()),
        Binary::Equal => truth(a.re() == b.re()),
        Binary::Unequal => truth(a.re() != b.re()),
        _ => truth(operator == Binary::And),
    }
}

/// f(a, b, c). The branch that `if` does not take may be anything, even NaN.
pub fn function_of_three<T: Scalar>(function: Ternary, [a, b, c]: [T; 3]) -> T {
    match function {
        Ternary::Voigt => special::voigt(a, b, c),
        Ternary::If if a.re().is_nan() => a,
        Ternary::If if a.re() != 0.0 => b,
        Ternary::If => c,
    }
}

fn truth<T: Scalar>(holds: bool) -> T {
    T::from(f64::from(holds))
}

/// a ← f(a).
pub fn apply<T: Scalar>(function: Unary, a: &mut [T]) {
    #[inline]
    fn map<T: Copy>(a: &mut [T], f: impl Fn(T) -> T) {
        a.iter_mut().for_each(|a| *a = f(*a));
    }
    match function {
        Unary::Negate => map(a, |a| -a),
        Unary::Exp => map(a, |a| a.exp()),
        Unary::Expm1 => map(a, |a| a.exp_m1()),
        Unary::Log => map(a, |a| a.ln()),
        Unary::Log1p => map(a, |a| a.ln_1p()),
        Unary::Log2 => map(a, |a| a.log2()),
        Unary::Log10 => map(a, |a| a.log10()),
        Unary::Sqrt => map(a, |a| a.sqrt()),
        Unary::Cbrt => map(a, |a| a.cbrt()),
        Unary::Abs => map(a, |a| a.abs()),
        Unary::Sign => map(a, |a| T::from(if a.re() == 0.0 { 0.0 } else { a.re().signum() })),
        Unary::Sin => map(a, |a| a.sin()),
        Unary::Cos => map(a, |a| a.cos()),
        Unary::Tan => map(a, |a| a.tan()),
        Unary::Asin => map(a, |a| a.asin()),
        Unary::Acos => map(a, |a| a.acos()),
        Unary::Atan => map(a, |a| a.atan()),
        Unary::Sinh => map(a, |a| a.sinh()),
        Unary::Cosh => map(a, |a| a.cosh()),
        Unary::Tanh => map(a, |a| a.tanh()),
        Unary::Asinh => map(a, |a| a.asinh()),
        Unary::Acosh => map(a, |a| a.acosh()),
        Unary::Atanh => map(a, |a| a.atanh()),
        Unary::Erf => map(a, special::erf),
        Unary::Erfc => map(a, special::erfc),
        Unary::Not => map(a, |a| if a.re().is_nan() { a } else { truth(a.re() == 0.0) }),
        Unary::Floor => map(a, |a| Scalar::floor(&a)),
        Unary::Ceil => map(a, |a| Scalar::ceil(&a)),
        Unary::Round => map(a, |a| Scalar::round(&a)),
        Unary::Sinc => map(a, special::sinc),
        Unary::Gamma => map(a, special::gamma),
        Unary::LogGamma => map(a, special::ln_gamma),
        Unary::BesselJ0 => map(a, special::bessel_j0),
        Unary::BesselJ1 => map(a, special::bessel_j1),
    }
}
