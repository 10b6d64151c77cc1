//! Curve fits from poor starts.

use approx::assert_relative_eq;
use proxlm::prelude::*;

use crate::INF;

/// A cooling curve, sampled until it is flat.
fn cooling(rate: f64) -> impl Residual {
    residual!(30, move |p, r| for (i, r) in r.iter_mut().enumerate() {
        let t = 2.0 * i as f64;
        *r = p[0] + p[1] * (-t / p[2]).exp() - (21.0 + 68.0 * (-rate * t).exp());
    })
}

#[test]
fn a_long_step_across_a_pole_is_not_the_end() {
    for tau in [5.0, 8.0, 12.0, 20.0, 30.0] {
        let solution = Problem::new(cooling(1.0 / tau)).solve(&[1.0; 3]).unwrap();
        assert_relative_eq!(solution.x[..], [21.0, 68.0, tau][..], max_relative = 1e-9);
    }
}

#[test]
fn like_terms_that_start_alike_part_ways() {
    let decays = residual!(60, |p: &[T], r| for (i, r) in r.iter_mut().enumerate() {
        let t = 0.2 * i as f64;
        let model: T = p.chunks(2).map(|term| term[0] * (-term[1] * t).exp()).sum();
        *r = model - 3.0 * (-1.5 * t).exp() - (-0.2 * t).exp();
    });
    for method in [Method::Lm, Method::Lmtr] {
        let problem = Problem::new(&decays).options(Options::default().method(method));
        let mut x = problem.solve(&[1.0; 4]).unwrap().x;
        x.sort_by(f64::total_cmp);
        assert_relative_eq!(x[..], [0.2, 1.0, 1.5, 3.0][..], max_relative = 1e-9);
    }
}

#[test]
fn a_start_on_a_plateau_is_left() {
    // At the start, exp(−bt) is below 10⁻⁴⁰ in the first case and exactly zero in the second.
    for first in [100.0, 1000.0] {
        let uptake = residual!(20, |p, r| for (i, r) in r.iter_mut().enumerate() {
            let t = first * (i + 1) as f64;
            *r = p[0] * (1.0 - (-p[1] * t).exp()) - 40.0 * (1.0 - (-0.3 * t / first).exp());
        });
        let solution = Problem::new(uptake).solve(&[1.0; 2]).unwrap();
        assert_relative_eq!(solution.x[..], [40.0, 0.3 / first][..], max_relative = 1e-9);
        assert_eq!((solution.status, solution.warnings), (Status::Converged, vec![]));
    }
}

#[test]
fn an_amplitude_that_starts_far_too_small_sends_nothing_through_a_pole() {
    let doses = [0.02, 0.06, 0.11, 0.22, 0.56, 1.1];
    for truth in [[200.0, 0.06], [120.0, 0.15], [3000.0, 0.5]] {
        let saturation = residual!(doses.len(), |p, r| for (r, t) in r.iter_mut().zip(doses) {
            *r = p[0] * t / (p[1] + t) - truth[0] * t / (truth[1] + t);
        });
        let solution = Problem::new(&saturation).solve(&[1.0; 2]).unwrap();
        assert_relative_eq!(solution.x[..], truth[..], max_relative = 1e-9);
        let slight = Problem::new(&saturation).regularizer(L1::new(1e-6));
        assert_relative_eq!(slight.solve(&[1.0; 2]).unwrap().x[..], truth[..], max_relative = 1e-5);
    }
    for tau in [0.5, 3.0, 9.0] {
        let decay = residual!(40, |p, r| for (i, r) in r.iter_mut().enumerate() {
            let t = 0.25 * i as f64;
            *r = p[0] * (-t / p[1]).exp() + p[2] - (2e4 * (-t / tau).exp() - 50.0);
        });
        let solution = Problem::new(decay).solve(&[1.0; 3]).unwrap();
        assert_relative_eq!(solution.x[..], [2e4, tau, -50.0][..], max_relative = 1e-8);
    }
}

#[test]
fn further_descents_keep_to_the_product_limit() {
    // A plateau, twins, and data that no two decays fit, so that several descents are wanted.
    let decays = residual!(30, |p, r| for (i, r) in r.iter_mut().enumerate() {
        let t = 100.0 * (i + 1) as f64;
        *r = p[0] * (-p[1] * t).exp() + p[2] * (-p[3] * t).exp() - t * (-2e-3 * t).exp();
    });
    for limit in (1..600).step_by(7) {
        let problem = Problem::new(&decays).options(Options::default().max_products(limit));
        let solution = problem.solve(&[1.0; 4]).unwrap();
        assert!(solution.counts.products() < limit + 3 * 4, "limit {limit}: {solution}");
    }
}

#[test]
fn running_off_to_infinity_is_not_convergence() {
    // With τ < 0 the curve bends the wrong way, and does best as it tends to a straight line.
    let problem = Problem::new(cooling(0.1)).bounds([-INF; 3], [INF, INF, -1.0]);
    assert_eq!(problem.solve(&[100.0, -40.0, -100.0]).unwrap().status, Status::Stalled);
}

#[test]
fn a_start_that_is_off_by_seventy_orders_of_magnitude() {
    let growth = residual!(30, |p, r| for (i, r) in r.iter_mut().enumerate() {
        let t = 6.0 * i as f64;
        *r = p[0] * (p[1] * t).exp() - 3.0 * (0.02 * t).exp();
    });
    let solution = Problem::new(growth).solve(&[1.0, 1.0]).unwrap();
    assert_relative_eq!(solution.x[..], [3.0, 0.02][..], max_relative = 1e-9);
}

/// The orders are those that the first release gave.
#[test]
fn fits_from_ones_keep_their_order_of_terms() {
    // NIST's Lanczos function, rounded to its two coarser precisions.
    for digits in [4, 5] {
        let value =
            |t: f64| 0.0951 * (-t).exp() + 0.8607 * (-3.0 * t).exp() + 1.5576 * (-5.0 * t).exp();
        let rounded = |y: f64| (y * 10_f64.powi(digits)).round() / 10_f64.powi(digits);
        let decays = residual!(24, |p: &[T], r| for (i, r) in r.iter_mut().enumerate() {
            let t = 0.05 * i as f64;
            let model: T = p.chunks(2).map(|term| term[0] * (-term[1] * t).exp()).sum();
            *r = model - rounded(value(t));
        });
        let x = Problem::new(decays).solve(&[1.0; 6]).unwrap().x;
        assert_relative_eq!([x[1], x[3], x[5]][..], [3.0, 5.0, 1.0][..], max_relative = 0.1);
    }
}
