//! What a linearisation can tell a solver beyond its products.

use std::collections::BTreeSet;

use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
use proxlm_operators::linear::{LinearOperator, Operator};
use proxlm_operators::nalgebra::{DMatrix, DVector};
use proxlm_operators::residual::Residual;

use crate::support::{
    assert_close, assert_consistent, dense, differences, matrix, scattered, stored,
};

const M: usize = 12;
const N: usize = 6;

#[derive(Clone, Copy, Debug)]
enum Form {
    Stencil,
    SharedIntermediates,
    Linear,
    Saturated,
    ScaledColumns,
    Intercept,
    ExtraRows,
    TwoOperators,
    PlusDiagonal,
    TwoLayers,
}

impl Model for Form {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        let times = |rows, x: &[T]| {
            let entries = scattered(rows * x.len(), 1.0);
            Operator::new(DMatrix::from_vec(rows, x.len(), entries)).mul(x)
        };
        let tanh = |v: Vec<T>| v.iter().map(T::tanh).collect::<Vec<_>>();
        let rows: Vec<T> = match self {
            Self::Stencil => {
                (0..M).map(|i| x[(i + 1) % N] - x[i % N].exp() + x[(i + 1) % N]).collect()
            }
            Self::SharedIntermediates => {
                let shared = (0..40).fold(x[0], |s, _| (s * x[1]).cos() + x[2]);
                (0..M).map(|i| shared * x[i % N]).collect()
            }
            Self::Linear => times(M, x).iter().map(|&ax| ax - 1.0).collect(),
            Self::Saturated => tanh(times(M, x)),
            Self::ScaledColumns => tanh(times(M, &tanh(x.to_vec()))),
            Self::Intercept => tanh(times(M, &x[1..]).iter().map(|&ax| ax + x[0]).collect()),
            Self::ExtraRows => [tanh(times(M - N, x)), tanh(x.to_vec())].concat(),
            Self::TwoOperators => tanh([times(5, x), times(M - 5, &x[2..5])].concat()),
            Self::PlusDiagonal => {
                times(M, x).iter().zip(x.iter().cycle()).map(|(&a, x)| a * x).collect()
            }
            Self::TwoLayers => times(M, &tanh(times(4, x))),
        };
        r.copy_from_slice(&rows);
    }
}

/// Checks each hint that is given, and returns which are: the diagonal, the blocks, the columns.
fn check(jacobian: &dyn LinearOperator, expected: &DMatrix<f64>) -> [bool; 3] {
    let (n, scale) = (expected.ncols(), scattered(M, 2.0));
    let scaled = DMatrix::from_diagonal(&DVector::from_column_slice(&scale)) * expected;
    assert_close("entries", &stored(jacobian), expected, 1e-8);
    let mut known = [false; 3];
    for (scale, scaled) in [(None, expected), (Some(&scale[..]), &scaled)] {
        let gram = scaled.transpose() * scaled;
        let (mut diagonal, mut block) = (DMatrix::zeros(n, 1), DMatrix::zeros(n, n));
        known[0] = jacobian.gram_diagonal(scale, diagonal.as_mut_slice());
        known[1] = jacobian.gram_blocks(scale, std::slice::from_ref(&(0..n)), block.as_mut_slice());
        if known[0] {
            assert_close("diagonal", &diagonal, &DMatrix::from_fn(n, 1, |j, _| gram[(j, j)]), 1e-8);
        }
        if known[1] {
            assert_close("block", &block, &gram, 1e-8);
        }
    }
    let choices: &[&[usize]] = if n == N { &[&[0], &[0, 2, 5], &[1, 2, 3, 4], &[]] } else { &[] };
    for &columns in choices {
        let Some(part) = jacobian.select_columns(columns) else { continue };
        let expected = expected.select_columns(columns);
        assert_close("columns", &dense(&part), &expected, 1e-8);
        let transpose = matrix((columns.len(), M), |u, out| part.apply_transpose(u, out));
        assert_close("their transpose", &transpose, &expected.transpose(), 1e-8);
        check(&part, &expected);
        known[2] = true;
    }
    known
}

#[test]
fn hints_are_right_and_given_where_the_structure_allows() {
    let x = scattered(N, 0.3);
    for (form, expected) in [
        (Form::Stencil, [true, true, true]),
        (Form::SharedIntermediates, [true, true, true]),
        (Form::Linear, [true, true, true]),
        (Form::Saturated, [true, true, true]),
        (Form::ScaledColumns, [true, false, true]),
        (Form::Intercept, [true, false, true]),
        (Form::ExtraRows, [true, false, true]),
        (Form::TwoOperators, [true, false, true]),
        (Form::PlusDiagonal, [false, false, true]),
        (Form::TwoLayers, [false, false, false]),
    ] {
        let f = Autodiff::new(M, form);
        assert_consistent(&f, &x);
        let known = check(&f.linearize(&x).unwrap(), &differences(&f, &x, 1e-4));
        assert_eq!(known, expected, "{form:?}");
    }
}

#[test]
fn the_pattern_is_the_same_where_slopes_vanish() {
    for form in [Form::Stencil, Form::SharedIntermediates, Form::Saturated, Form::PlusDiagonal] {
        let f = Autodiff::new(M, form);
        let pattern = |x: &[f64]| {
            let jacobian = f.linearize(x).unwrap();
            let entries = jacobian.stored_entries(usize::MAX).unwrap();
            let row = |i| entries.row(i).0.iter().copied().collect::<BTreeSet<_>>();
            (0..M).map(row).collect::<Vec<_>>()
        };
        assert_eq!(pattern(&[0.0; N]), pattern(&scattered(N, 0.3)), "{form:?}");
    }
}

#[test]
fn costs_are_those_of_the_structure() {
    let costs = |form| {
        let f = Autodiff::new(M, form);
        let jacobian = f.linearize(&scattered(N, 0.3)).unwrap();
        (jacobian.product_cost().unwrap(), jacobian.forming_cost())
    };
    // Rows that share nothing are folded by one visit to each link.
    assert_eq!(costs(Form::Stencil), (2 * M, 1));
    // J is the matrix, or a diagonal times it, and is not formed.
    assert_eq!(costs(Form::Linear), (M * N, 0));
    assert_eq!(costs(Form::Saturated), (M * N + M, 0));
    assert_eq!(costs(Form::TwoLayers), (4 * N + 4 + M * 4 + M, 1));
    assert!(costs(Form::SharedIntermediates).1 > 1);
}
