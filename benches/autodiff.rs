//! Automatic derivatives beside hand-written ones: `cargo bench --bench autodiff`.
//!
//! The SVM runs on MNIST if `PROXLM_DATA` is set, and on generated images otherwise. After
//! criterion's figures for each pair comes the ratio of their times.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, criterion_group, criterion_main};
use proxlm::linear::{LinearOperator, Operator};
use proxlm::residual::Residual;
use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, Svm};
use proxlm_problems::scalable::{CurveFit, Stencil};

const TURNS: usize = 31;

/// Benchmarks two routines, and prints the median ratio of their times. For that they take turns,
/// so that a change in the machine's speed falls on both.
fn compare(
    criterion: &mut Criterion,
    (name, mut automatic): (&str, impl FnMut()),
    (yardstick, mut reference): (&str, impl FnMut()),
) {
    let mut chosen = false;
    criterion.bench_function(name, |bencher| {
        chosen = true;
        bencher.iter(&mut automatic);
    });
    criterion.bench_function(yardstick, |bencher| bencher.iter(&mut reference));
    if chosen {
        let calls = (1e-3 / seconds(1, &mut automatic)).ceil() as usize;
        let turn = |_| seconds(calls, &mut automatic) / seconds(calls, &mut reference);
        let mut ratios: Vec<f64> = (0..TURNS).map(turn).collect();
        ratios.sort_by(f64::total_cmp);
        println!("{name} takes {:.2} × {yardstick}\n", ratios[TURNS / 2]);
    }
}

fn seconds(calls: usize, work: &mut impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..calls).for_each(|_| work());
    start.elapsed().as_secs_f64().max(1e-9)
}

fn assert_agree(automatic: &[f64], reference: &[f64]) {
    let size = reference.iter().fold(0.0, |size, entry| entry.abs().max(size));
    assert!(automatic.iter().zip(reference).all(|(a, b)| (a - b).abs() <= 1e-10 * size));
}

/// Times both products of `automatic` against the hand-written Jv and Jᵀv, which must agree.
fn compare_products(
    criterion: &mut Criterion,
    problem: &str,
    automatic: &dyn LinearOperator,
    mut jv: impl FnMut(&[f64], &mut [f64]),
    mut jtv: impl FnMut(&[f64], &mut [f64]),
) {
    let (m, n) = automatic.shape();
    let mut pair = |product,
                    (rows, columns),
                    ours: &dyn Fn(&[f64], &mut [f64]),
                    theirs: &mut dyn FnMut(&[f64], &mut [f64])| {
        let v: Vec<f64> = (0..columns).map(|j| (j as f64).cos()).collect();
        let (mut found, mut expected) = (vec![0.0; rows], vec![0.0; rows]);
        ours(&v, &mut found);
        theirs(&v, &mut expected);
        assert_agree(&found, &expected);
        compare(
            criterion,
            (&format!("{problem}/{product}/automatic"), || ours(black_box(&v), &mut found)),
            (&format!("{problem}/{product}/by hand"), || theirs(black_box(&v), &mut expected)),
        );
    };
    pair("Jv", (m, n), &|v, out| automatic.apply(v, out), &mut jv);
    pair("Jtv", (n, m), &|u, out| automatic.apply_transpose(u, out), &mut jtv);
}

/// F = 1 − tanh(Ax), so J = DA with D = tanh²(Ax) − 1.
fn svm(criterion: &mut Criterion) {
    let digits = match std::env::var_os("PROXLM_DATA") {
        Some(_) => Digits::reference().expect("PROXLM_DATA holds mnist/"),
        None => Digits::generate(13_007, 1, 0),
    };
    let svm = Svm::new(&digits.train);
    let (a, x, residual) = (&svm.matrix, svm.start(), svm.residual());
    let slopes: Vec<f64> = a.mul(&x).iter().map(|margin| margin.tanh().powi(2) - 1.0).collect();
    let mut scaled = slopes.clone();
    let jv = |v: &[f64], out: &mut [f64]| {
        a.apply(v, out);
        out.iter_mut().zip(&slopes).for_each(|(out, slope)| *out *= slope);
    };
    let jtv = |u: &[f64], out: &mut [f64]| {
        scaled.iter_mut().zip(u.iter().zip(&slopes)).for_each(|(s, (u, slope))| *s = u * slope);
        a.apply_transpose(&scaled, out);
    };
    compare_products(criterion, "svm", &residual.linearize(&x).unwrap(), jv, jtv);
    linearizing(criterion, "svm", &residual, &x);
}

/// A million unknowns in a scalar loop, against the same Jacobian as a sparse matrix.
fn stencil(criterion: &mut Criterion) {
    let stencil = Stencil::new(1000);
    let (x, residual) = (stencil.start(), stencil.residual());
    let matrix = Operator::new(stencil.jacobian(&x));
    compare_products(
        criterion,
        "stencil",
        &residual.linearize(&x).unwrap(),
        |v, out| matrix.apply(v, out),
        |u, out| matrix.apply_transpose(u, out),
    );
    linearizing(criterion, "stencil", &residual, &x);
}

fn linearizing(criterion: &mut Criterion, problem: &str, residual: &impl Residual, x: &[f64]) {
    let mut f = vec![0.0; residual.rows()];
    compare(
        criterion,
        (&format!("{problem}/linearize"), || drop(residual.linearize(black_box(x)).unwrap())),
        (&format!("{problem}/F"), || residual.evaluate(black_box(x), &mut f).unwrap()),
    );
}

/// All five columns of y = p₀·exp(−p₁t) + p₂·exp(−z²), z = (t − p₃)/p₄.
fn curve_fit(criterion: &mut Criterion) {
    for m in [14, 100_000] {
        let fit = CurveFit::new(m, 0);
        let (p, residual) = (fit.start(), fit.residual());
        let by_hand = |p: &[f64], columns: &mut [f64]| {
            for (i, t) in fit.t.iter().enumerate() {
                let z = (t - p[3]) / p[4];
                let (decay, peak) = ((-p[1] * t).exp(), (-z * z).exp());
                let shift = 2.0 * p[2] * peak * z / p[4];
                let row = [decay, -p[0] * t * decay, peak, shift, shift * z];
                (0..5).for_each(|j| columns[j * m + i] = row[j]);
            }
        };
        let automatic =
            |p: &[f64], columns: &mut [f64]| residual.jacobian_columns(p, columns).unwrap();
        let (mut found, mut expected) = (vec![0.0; 5 * m], vec![0.0; 5 * m]);
        automatic(&p, &mut found);
        by_hand(&p, &mut expected);
        assert_agree(&found, &expected);
        compare(
            criterion,
            (&format!("curve/{m} rows/automatic"), || automatic(black_box(&p), &mut found)),
            (&format!("curve/{m} rows/by hand"), || by_hand(black_box(&p), &mut expected)),
        );
    }
}

fn brief() -> Criterion {
    let criterion = Criterion::default().sample_size(20).nresamples(2000);
    criterion.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1))
}

criterion_group!(name = benches; config = brief(); targets = svm, stencil, curve_fit);
criterion_main!(benches);
