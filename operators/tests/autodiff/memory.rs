//! The size of a tape, what sweeps allocate, and their use of threads.

use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
use proxlm_operators::linear::{LinearOperator, Operator};
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, residual};
use rayon::ThreadPoolBuilder;

use crate::support::scattered;

fn bytes_requested(work: impl FnOnce()) -> usize {
    allocation_counter::measure(work).bytes_total as usize
}

#[derive(Clone, Debug)]
enum Square {
    Stencil,
    SumInEveryRow,
    RunningSum,
    Saturated(Operator),
    TwoLayers(Operator),
}

impl Model for Square {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        let n = x.len();
        match self {
            Self::Stencil => {
                (0..n).for_each(|i| r[i] = x[i.max(1) - 1] - x[i].exp() + x[(i + 1) % n]);
            }
            Self::SumInEveryRow => {
                let sum: T = x.iter().sum();
                (0..n).for_each(|i| r[i] = x[i] * sum);
            }
            Self::RunningSum => {
                r[0] = x[0];
                (1..n).for_each(|i| r[i] = r[i - 1] + x[i].sin());
            }
            Self::Saturated(a) => a.mul(x).iter().zip(r).for_each(|(ax, r)| *r = 1.0 - ax.tanh()),
            Self::TwoLayers(a) => a.mul_into(&a.mul(x).iter().map(T::tanh).collect::<Vec<_>>(), r),
        }
    }
}

fn forms(n: usize) -> [Autodiff<Square>; 5] {
    let a = Operator::new(DMatrix::from_vec(n, n, scattered(n * n, 0.0)));
    let (saturated, layers) = (Square::Saturated(a.clone()), Square::TwoLayers(a));
    [Square::Stencil, Square::SumInEveryRow, Square::RunningSum, saturated, layers]
        .map(|form| Autodiff::new(n, form))
}

#[test]
fn linearising_takes_memory_in_proportion_to_the_size_though_j_is_dense() {
    let bytes = |n| {
        let x = scattered(n, 1.0);
        forms(n).map(|f| bytes_requested(|| drop(f.tape_limit(60 * n).linearize(&x).unwrap())))
    };
    for (small, large) in bytes(256).into_iter().zip(bytes(1024)) {
        // Linear growth is fourfold, give or take the doubling of a `Vec`; J itself takes 8 MiB.
        assert!(large < 8 * small && large < 1024 * 1024, "{small} bytes, then {large}");
    }
}

#[test]
fn warm_sweeps_allocate_nothing() {
    let x = scattered(200, 1.0);
    let (mut jv, mut jtu) = (x.clone(), x.clone());
    for f in forms(200) {
        for jacobian in [f.linearize(&x).unwrap(), f.linearize_matrix_free(&x).unwrap()] {
            let mut sweeps = || {
                jacobian.apply(&x, &mut jv);
                jacobian.apply_transpose(&x, &mut jtu);
            };
            sweeps();
            assert_eq!(bytes_requested(sweeps), 0, "{:?}", f.model());
        }
    }
}

#[test]
fn entries_past_the_limit_are_refused_before_memory_goes_into_them() {
    let n = 2000;
    let f = Autodiff::new(n, Square::SumInEveryRow);
    let jacobian = f.linearize(&scattered(n, 1.0)).unwrap();
    assert!(bytes_requested(|| assert!(jacobian.stored_entries(n * n - 1).is_none())) < 200 * n);
    assert_eq!(jacobian.stored_entries(n * n).unwrap().values.len(), n * n);
}

#[test]
fn warm_evaluations_and_columns_allocate_nothing() {
    for n in [1, 2, 5, 8, 30] {
        let (f, x) = (Autodiff::new(n, Square::Stencil), scattered(n, 1.0));
        let mut out = vec![0.0; n * n];
        let mut calls = || {
            f.evaluate(&x, &mut out[..n]).unwrap();
            f.jacobian_columns(&x, &mut out).unwrap();
        };
        calls();
        assert_eq!(bytes_requested(calls), 0);
    }
}

#[test]
fn a_later_linearisation_reuses_memory_but_never_that_of_a_live_one() {
    let n = 5000;
    let (f, x) = (Autodiff::new(n, Square::Stencil), scattered(n, 1.0));
    let first_column = |jacobian: &dyn LinearOperator| {
        let (mut unit, mut column) = (vec![0.0; n], vec![0.0; n]);
        unit[0] = 1.0;
        jacobian.apply(&unit, &mut column);
        column[0]
    };
    let (first, second) = (f.linearize(&x).unwrap(), f.linearize(&vec![0.0; n]).unwrap());
    assert_eq!((first_column(&first), first_column(&second)), (1.0 - x[0].exp(), 0.0));
    drop((first, second));
    assert!(bytes_requested(|| drop(f.linearize(&x))) < n);
}

#[test]
fn a_tape_past_its_limit_suggests_an_operator_node() {
    let (a, x) = (scattered(100 * 100, 0.0), scattered(100, 1.0));
    let by_loops = residual!(100, |x, r| {
        for (r, row) in r.iter_mut().zip(a.chunks(100)) {
            *r = row.iter().zip(x).map(|(a, x)| a * x).sum();
        }
    });
    // Ten thousand terms take 12 bytes each.
    assert!(by_loops.clone().tape_limit(121_000).linearize(&x).is_ok());
    let error = by_loops.tape_limit(119_000).linearize(&x).err().unwrap();
    assert!(matches!(error, Error::FaultyResidual { .. }));
    assert!(error.to_string().contains("operator node"), "{error}");
}

#[test]
fn sweeps_give_the_same_bits_on_any_number_of_threads() {
    let n = 150_000;
    let x = scattered(n, 1.0);
    for form in [Square::Stencil, Square::SumInEveryRow] {
        let on = |threads| {
            ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let (f, mut out) = (Autodiff::new(n, &form), vec![0.0; 2 * n]);
                let jacobian = f.linearize(&x).unwrap();
                jacobian.apply(&x, &mut out[..n]);
                jacobian.apply_transpose(&x, &mut out[n..]);
                out.into_iter().map(f64::to_bits).collect::<Vec<_>>()
            })
        };
        assert!(on(1) == on(2) && on(1) == on(5), "{form:?}");
    }
}
