//! Each prox is at least as good as a search that knows only the value.

use proxlm_operators::regularizer::*;

use crate::random::{Case, Random, Sample};

/// The least objective on a grid that is refined around its best point. Every grid also holds
/// zero and the ends of the box.
fn search(h: &dyn Regularizer, case: &Case, points: usize, rounds: usize) -> f64 {
    let n = case.q.len();
    let (mut best, mut centre, mut radius) = (f64::INFINITY, vec![0.0; n], 5.0);
    let mut v = vec![0.0; n];
    for _ in 0..rounds {
        let axis = |i: usize| -> Vec<f64> {
            let grid =
                (0..=points).map(|k| centre[i] + radius * (2.0 * k as f64 / points as f64 - 1.0));
            grid.chain([0.0, -20.0, 20.0]).map(|v| case.bounds().clamp(i, v)).collect()
        };
        let axes: Vec<_> = (0..n).map(axis).collect();
        for mut code in 0..(points + 4).pow(n as u32) {
            for (v, axis) in v.iter_mut().zip(&axes) {
                (*v, code) = (axis[code % axis.len()], code / axis.len());
            }
            let objective = case.objective(h, &v);
            if objective < best {
                best = objective;
                centre.copy_from_slice(&v);
            }
        }
        radius *= 3.0 / points as f64;
    }
    best
}

#[track_caller]
fn assert_no_worse(h: &dyn Sample, case: &Case, best: f64) {
    let v = case.prox(h);
    let objective = case.objective(h, &v);
    assert!(
        objective <= best + 1e-13 * (1.0 + best),
        "{h:?}, {case:?}: {v:?} has {objective} > {best}"
    );
}

#[test]
fn separable_proxes() {
    let mut random = Random::new(1);
    for _ in 0..1500 {
        for h in random.separable(1) {
            let case = random.case(&h, 1);
            assert_no_worse(&*h, &case, search(&h, &case, 200, 4));
        }
    }
}

#[test]
fn proxes_of_several_coordinates() {
    let mut random = Random::new(2);
    for trial in 0..150 {
        let n = if trial % 10 == 0 { 3 } else { 2 };
        let mut all = random.structured(n);
        all.push(Box::new(random.total_variation(n)));
        for h in all {
            let case = random.case(&h, n);
            h.validate(n, case.bounds()).unwrap();
            assert_no_worse(&*h, &case, search(&h, &case, 8, 12));
        }
    }
}

#[test]
fn max_nonzeros_against_every_support() {
    let mut random = Random::new(3);
    for _ in 0..3000 {
        let n = 1 + random.below(7);
        let h = random.max_nonzeros(n);
        let case = random.case(&h, n);
        let on_support = |support: usize| {
            let entry =
                |i| case.bounds().clamp(i, if support >> i & 1 == 1 { case.q[i] } else { 0.0 });
            case.objective(&h, &(0..n).map(entry).collect::<Vec<_>>())
        };
        let best = (0..1 << n).map(on_support).fold(f64::INFINITY, f64::min);
        assert_eq!(h.validate(n, case.bounds()).is_ok(), best.is_finite());
        assert_no_worse(&h, &case, best);
    }
}
