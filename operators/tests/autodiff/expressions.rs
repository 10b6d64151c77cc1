//! Random programs, which reach every way of recording and folding a tape.

use proptest::collection::vec;
use proptest::prelude::*;
use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
use proxlm_operators::linear::Operator;
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual;

use crate::support::{assert_consistent, assert_jacobian, scattered, seeded};

/// An operation, and how far back its two operands are. Values stay of the order of 1.
type Step = (u8, usize, usize);

struct Program {
    steps: Vec<Step>,
    /// How far back each residual is.
    outputs: Vec<usize>,
}

impl Model for Program {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        let back =
            |values: &[T], distance: usize| values[values.len() - 1 - distance % values.len()];
        let mut values = x.to_vec();
        for &(operation, i, j) in &self.steps {
            let (a, b) = (back(&values, i), back(&values, j));
            match operation {
                0 | 1 => values.push(a + b),
                2 => values.push(a - b),
                3 => values.push(-a),
                4 => values.push(a.sin() * b.cos()),
                5 => values.push(a / (2.0 + b * b)),
                6 => values.push(0.5 * a + b.tanh()),
                7 => values.push((1.0 + a * a).ln() - 0.3 * b),
                8 => values.push(T::from(0.7)),
                9 => values.push(a.atan().hypot(2.0 + b.sin())),
                10 => values.push(values.iter().sum::<T>() / values.len() as f64),
                11 => values.push(x.iter().rev().map(|&x| (x * a.sin()).cos()).sum::<T>() * 0.05),
                _ => {
                    let inputs = if operation == 12 { x } else { &values[i % values.len()..] };
                    let (m, n) = (1 + j % 4, inputs.len());
                    let a = DMatrix::from_vec(m, n, scattered(m * n, 0.5)) / n as f64;
                    values.extend(Operator::new(a).mul(inputs));
                }
            }
        }
        r.iter_mut().zip(&self.outputs).for_each(|(r, &distance)| *r = back(&values, distance));
    }
}

fn distance() -> impl Strategy<Value = usize> {
    prop_oneof![0..2usize, 0..8usize, 0..200usize]
}

fn check(x: &[f64], steps: Vec<Step>, outputs: Vec<usize>) {
    assert_consistent(&Autodiff::new(outputs.len(), Program { steps, outputs }), x);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn short_programs(
        x in vec(-1.0..1.0, 1..11),
        steps in vec((0..14u8, distance(), distance()), 0..25),
        outputs in vec(distance(), 0..8),
    ) {
        check(&x, steps, outputs);
    }

    #[test]
    fn programs_with_much_sharing(
        x in vec(-1.0..1.0, 1..60),
        steps in vec((0..12u8, distance(), distance()), 20..80),
        outputs in vec(distance(), 20..120),
    ) {
        check(&x, steps, outputs);
    }

    #[test]
    fn programs_with_sharing_and_operators(
        x in vec(-1.0..1.0, 1..50),
        steps in vec((0..14u8, distance(), distance()), 20..60),
        outputs in vec(distance(), 20..120),
    ) {
        check(&x, steps, outputs);
    }
}

#[test]
fn running_sums() {
    let n = 300;
    let f = residual!(n, |x: &[T], r| {
        let mut sum = T::from(0.0);
        for i in 0..n {
            sum += x[i];
            r[i] = sum;
        }
    });
    let lower: Vec<f64> = (0..n * n).map(|k| f64::from(k % n <= k / n)).collect();
    assert_jacobian(&f, &scattered(n, 0.0), &lower, 0.0);
}

#[test]
fn time_steps_of_a_diffusion() {
    for steps in [1, 4, 60] {
        let f = residual!(70, |x, r| {
            r.copy_from_slice(x);
            for _ in 0..steps {
                let u = r.to_vec();
                (1..69).for_each(|i| r[i] = 0.3 * (u[i - 1] + u[i + 1]) + 0.4 * u[i].sin());
            }
        });
        assert_consistent(&f, &scattered(70, 0.0));
    }
}

#[test]
fn nothing_to_differentiate() {
    assert_consistent(&residual!(2, |_, r| r.fill(1.0.into())), &[]);
    assert_consistent(&residual!(0, |_, _| {}), &[1.0]);
}
