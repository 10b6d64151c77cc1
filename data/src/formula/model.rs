//! A formula and its data as a residual, model − response, for the library's autodiff.
//!
//! Whatever depends on the data alone is computed once. What remains runs on a stack machine whose
//! values are blocks of rows, so that choosing an instruction costs next to nothing per row.

use std::f64::consts::FRAC_2_SQRT_PI;
use std::ops::Range;
use std::sync::Arc;

use proxlm::autodiff::{Model, Scalar};

use super::bind::{Binding, Symbol};
use super::syntax::{Binary, Expression, Term, Unary};
use crate::input::matrix::MAX_ENTRIES;

/// The rows in a block. A few blocks of dual numbers fit the first-level cache.
const BLOCK: usize = 128;

/// A column of data, shared by the places that use it.
pub type Column = Arc<Vec<f64>>;

/// A value that no parameter affects.
#[derive(Clone, Debug)]
enum Known {
    Constant(f64),
    Column(Column),
}

impl Known {
    /// Its values in some rows. One value stands for all rows, here and on the stack.
    fn values(&self, rows: Range<usize>) -> &[f64] {
        match self {
            Self::Constant(value) => std::slice::from_ref(value),
            Self::Column(column) => &column[rows],
        }
    }
}

/// A step of the stack machine. The stack holds only values that depend on parameters.
#[derive(Clone, Debug)]
enum Instruction {
    /// Push a parameter.
    Parameter(usize),
    /// top ← f(top).
    Apply(Unary),
    /// top ← top ∘ known.
    Right(Binary, Known),
    /// top ← known ∘ top.
    Left(Binary, Known),
    /// Pop, then top ← top ∘ popped.
    Combine(Binary),
}

/// An expression, ready to be evaluated on every row.
#[derive(Clone, Debug)]
pub struct Program {
    instructions: Vec<Instruction>,
    /// The value of an expression that has no parameter, and so no instruction.
    known: Option<Known>,
}

impl Program {
    /// Compiles an expression for the data in `columns`, which are those of the binding.
    pub fn new(
        expression: &Expression,
        binding: &Binding,
        columns: &[Column],
    ) -> Result<Self, String> {
        let mut instructions = Vec::new();
        // `None` stands for a value that the instructions so far leave on the machine's stack.
        let mut stack: Vec<Option<Known>> = Vec::new();
        let mut stored = 0;
        for term in &expression.terms {
            let mut pop = || stack.pop().flatten();
            let mut emit = |instruction| {
                if let Instruction::Left(_, Known::Column(column))
                | Instruction::Right(_, Known::Column(column)) = &instruction
                    && Arc::strong_count(column) == 1
                {
                    stored += column.len();
                }
                instructions.push(instruction);
                None
            };
            let value = match *term {
                Term::Number(value) => Some(Known::Constant(value)),
                Term::Name(ref name) => match binding.symbol(name) {
                    Symbol::Constant(value) => Some(Known::Constant(value)),
                    Symbol::Column(j) => Some(Known::Column(Arc::clone(&columns[j]))),
                    Symbol::Parameter(j) => emit(Instruction::Parameter(j)),
                },
                Term::Unary(function) => match pop() {
                    Some(known) => Some(fold(known, |values| apply(function, values))),
                    None => emit(Instruction::Apply(function)),
                },
                Term::Binary(operator) => match (pop(), pop()) {
                    (Some(right), Some(left)) => {
                        let all = 0..columns[0].len();
                        Some(fold(left, |values| known_right(operator, values, right.values(all))))
                    }
                    (Some(right), None) => emit(Instruction::Right(operator, right)),
                    (None, Some(left)) => emit(Instruction::Left(operator, left)),
                    (None, None) => emit(Instruction::Combine(operator)),
                },
            };
            stack.push(value);
            if stored > MAX_ENTRIES {
                return Err(format!(
                    "the terms that the formula makes of the data pass the limit of {MAX_ENTRIES} \
                     values"
                ));
            }
        }
        Ok(Self { instructions, known: stack.pop().flatten() })
    }

    /// The value of the expression in each of the data's `rows`.
    pub fn values(&self, x: &[f64], rows: usize) -> Vec<f64> {
        let mut values = vec![0.0; rows];
        self.eval(x, &mut values);
        values
    }

    /// Makes the program compute its value minus `response`.
    pub fn minus(mut self, response: &Column) -> Self {
        let response = Known::Column(Arc::clone(response));
        self.instructions.push(Instruction::Right(Binary::Subtract, response));
        self
    }
}

impl Model for Program {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        // The blocks above `depth` are spare, and keep their allocations.
        let mut stack = vec![Vec::new()];
        for (block, out) in r.chunks_mut(BLOCK).enumerate() {
            let rows = block * BLOCK..block * BLOCK + out.len();
            let mut depth = 0;
            if let Some(known) = &self.known {
                stack[0] = known.values(rows.clone()).iter().map(|&v| T::from(v)).collect();
            }
            for instruction in &self.instructions {
                match instruction {
                    Instruction::Parameter(j) => {
                        depth += 1;
                        stack.resize_with(stack.len().max(depth), Vec::new);
                        stack[depth - 1].clear();
                        stack[depth - 1].push(x[*j]);
                    }
                    Instruction::Apply(function) => apply(*function, &mut stack[depth - 1]),
                    Instruction::Right(operator, known) => {
                        known_right(*operator, &mut stack[depth - 1], known.values(rows.clone()));
                    }
                    Instruction::Left(operator, known) => {
                        known_left(*operator, &mut stack[depth - 1], known.values(rows.clone()));
                    }
                    Instruction::Combine(operator) => {
                        depth -= 1;
                        let (below, above) = stack.split_at_mut(depth);
                        combine(*operator, &mut below[depth - 1], &above[0]);
                    }
                }
            }
            match stack[0][..] {
                [value] => out.fill(value),
                ref values => out.copy_from_slice(values),
            }
        }
    }
}

/// Computes with a known value now, by the kernels that the machine uses.
fn fold(known: Known, kernel: impl FnOnce(&mut Vec<f64>)) -> Known {
    let mut values = match known {
        Known::Constant(value) => vec![value],
        Known::Column(column) => Arc::unwrap_or_clone(column),
    };
    kernel(&mut values);
    match values[..] {
        [value] => Known::Constant(value),
        _ => Known::Column(Arc::new(values)),
    }
}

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
fn combine<T: Scalar>(operator: Binary, a: &mut Vec<T>, b: &[T]) {
    match operator {
        Binary::Add => zip(a, b, |a, b| a + b),
        Binary::Subtract => zip(a, b, |a, b| a - b),
        Binary::Multiply => zip(a, b, |a, b| a * b),
        Binary::Divide => zip(a, b, |a, b| a / b),
        _ => zip(a, b, |a, b| function_of_two(operator, a, b)),
    }
}

/// a ← a ∘ b, for a known b.
fn known_right<T: Scalar>(operator: Binary, a: &mut Vec<T>, b: &[f64]) {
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
fn known_left<T: Scalar>(operator: Binary, a: &mut Vec<T>, b: &[f64]) {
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
        // `min` and `max` would hide a NaN, and with it a model that has no value.
        _ if a.re().is_nan() || b.re().is_nan() => a + b,
        Binary::Min => Scalar::min(a, b),
        _ => Scalar::max(a, b),
    }
}

/// a ← f(a).
fn apply<T: Scalar>(function: Unary, a: &mut [T]) {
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
        Unary::Erf => map(a, |a| error_function(a, libm::erf(a.re()), 1.0)),
        Unary::Erfc => map(a, |a| error_function(a, libm::erfc(a.re()), -1.0)),
    }
}

/// The number with this `value` and the slope ±2/√π·exp(−a²), as the tangent at a.
fn error_function<T: Scalar>(a: T, value: f64, sign: f64) -> T {
    let slope = sign * FRAC_2_SQRT_PI * f64::exp(-a.re() * a.re());
    if slope == 0.0 { T::from(value) } else { (a - a.re()) * slope + value }
}
