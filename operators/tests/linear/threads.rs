//! Matrices large enough for threads: right, and the same to the last bit on any number of them.

use proxlm_operators::linear::{LinearOperator, Operator};
use proxlm_operators::sprs::CsMat;
use proxlm_operators::vector::{axpy, dot, for_chunks, sum_chunks};
use rayon::ThreadPoolBuilder;

use crate::reference::{Random, assert_close, written};

/// The result of `compute`, which must not depend on the number of threads.
fn on_any_threads(compute: impl Fn() -> Vec<f64> + Sync) -> Vec<f64> {
    let on =
        |threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&compute);
    let serial = on(1);
    for (pool, result) in [("2", on(2)), ("3", on(3)), ("7", on(7)), ("the global", compute())] {
        let same = result.iter().zip(&serial).all(|(a, b)| a.to_bits() == b.to_bits());
        assert!(same, "{pool} threads change the result");
    }
    serial
}

/// Both products and both Gram diagonals, end to end.
fn results(a: &dyn LinearOperator) -> Vec<f64> {
    let ((m, n), mut random) = (a.shape(), Random::new(5));
    let (v, u) = (random.vector(n), random.vector(m));
    [
        written(m, |out| a.apply(&v, out)),
        written(n, |out| a.apply_transpose(&u, out)),
        written(n, |out| assert!(a.gram_diagonal(None, out))),
        written(n, |out| assert!(a.gram_diagonal(Some(&u), out))),
    ]
    .concat()
}

/// Compares the tuned kernels with sprs's own products, in both orientations.
fn check_sparse(a: CsMat<f64>) {
    for a in [a.clone(), a.transpose_into()] {
        assert_close(&on_any_threads(|| results(&Operator::new(a.clone()))), &results(&a));
    }
}

#[test]
fn banded() {
    let (n, side) = (90_000, 300);
    check_sparse(Random::new(1).sparse((n, n), |_, i| {
        let neighbours = [i.wrapping_sub(side), i.wrapping_sub(1), i, i + 1, i + side];
        neighbours.into_iter().filter(|&j| j < n).collect()
    }));
}

/// Each length has a kernel of its own, up to nine. A longer row now and then breaks the pattern.
#[test]
fn rows_that_repeat_one_pattern() {
    for (length, m) in (1..=10).flat_map(|length| [(length, 7), (length, 70_000)]) {
        check_sparse(Random::new(3).sparse((m, m + 500), |_, i| {
            let extra = usize::from(i % 9001 == 9000);
            (0..length + extra).map(|k| i + 3 * k * k).collect()
        }));
    }
}

#[test]
fn a_band_that_runs_backwards_and_has_gaps() {
    let n = 150_000;
    let columns =
        |i: usize| if i / 5000 % 3 == 1 { vec![] } else { vec![n - i, n + 1 - i, n + 2 - i] };
    check_sparse(Random::new(2).sparse((n, n + 9000), |_, i| columns(i)));
}

#[test]
fn tall_with_uneven_rows() {
    check_sparse(Random::new(3).sparse((9000, 700), |random, i| {
        let len = if !(100..8800).contains(&i) { 0 } else { random.below(130) };
        (0..len).map(|_| random.below(700)).collect()
    }));
}

#[test]
fn scattered_with_one_full_row() {
    let n = 70_000;
    check_sparse(Random::new(4).sparse((50_000, n), |random, i| match i {
        20_000 => (0..n).collect(),
        _ => (0..6).map(|_| random.below(n)).collect(),
    }));
}

#[test]
fn wide_enough_to_be_turned_and_prefetched() {
    let n = 1 << 19;
    check_sparse(
        Random::new(5).sparse((40_000, n), |random, _| (0..54).map(|_| random.below(n)).collect()),
    );
}

#[test]
fn dense() {
    for (m, n) in [(1501, 803), (200_003, 7), (7, 170_001)] {
        let a = Random::new(6).dense(m, n, 1.0);
        // With a step between rows, the same entries take the plain loops.
        let spread = a.select_rows(&(0..2 * m).map(|i| i / 2).collect::<Vec<_>>());
        let plain = spread.view_with_steps((0, 0), (m, n), (1, 0));
        assert_close(&on_any_threads(|| results(&a)), &results(&plain));
    }
}

#[test]
fn long_vectors() {
    let (x, y) = (Random::new(7).vector(1_000_003), Random::new(8).vector(1_000_003));
    let found = on_any_threads(|| {
        let mut z = y.clone();
        axpy(0.3, &x, &mut z);
        z.push(dot(&x, &y));
        z
    });
    let mut expected: Vec<_> = x.iter().zip(&y).map(|(x, y)| 0.3 * x + y).collect();
    expected.push(x.iter().zip(&y).map(|(x, y)| x * y).sum());
    assert_close(&found, &expected);
}

#[test]
fn one_operator_serves_many_threads_at_once() {
    use rayon::prelude::*;
    let a = Random::new(9)
        .sparse((6000, 200), |random, _| (0..60).map(|_| random.below(200)).collect());
    let (expected, operator) = (results(&a), Operator::new(a));
    (0..16).into_par_iter().for_each(|_| {
        assert_eq!(operator.select_columns(&[3, 5]).unwrap().shape(), (6000, 2));
        assert_close(&results(&operator), &expected);
    });
}

#[test]
fn kernels_may_nest_and_come_from_several_threads() {
    let ones = vec![1.0; 200_000];
    let nested = || sum_chunks(ones.len(), |range| range.len() as f64 * dot(&ones, &ones));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| (0..5).for_each(|_| assert_eq!(nested(), 4e10)));
        }
    });
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller_and_spoils_nothing() {
    let len = 1 << 20;
    for faulty in (0..len).step_by(len / 8) {
        let error = std::panic::catch_unwind(|| {
            for_chunks(&mut vec![0.0; len], |offset, _| {
                if offset == faulty {
                    std::panic::resume_unwind(Box::new(offset));
                }
            });
        });
        assert_eq!(error.unwrap_err().downcast_ref(), Some(&faulty));
        assert_eq!(sum_chunks(len, |range| range.len() as f64), len as f64);
    }
}
