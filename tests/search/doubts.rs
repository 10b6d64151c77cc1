//! Warnings about poor fits, and their absence from good ones.

use proxlm::prelude::*;
use proxlm::{Evidence, Warning};
use proxlm_problems::curves::{Curve, Shape};

use crate::{bell, grid, noisy, peak, sine};

/// The doubts about one descent from `start`, with all the evidence.
fn doubts(residual: impl Residual, start: &[f64], t: &[f64], y: &[f64]) -> Vec<Warning> {
    let problem = Problem::new(residual).options(Options::default().search_in_doubt(false));
    let solution = problem.solve(start).unwrap();
    let uncertainty = problem.uncertainty(&solution.x, Noise::Estimated).unwrap();
    let evidence = Evidence::new().abscissae(t).observed(y).uncertainty(&uncertainty);
    problem.doubts(&solution, &evidence).unwrap()
}

#[test]
fn a_peak_that_is_nowhere_near_the_data() {
    let t = grid(0.0, 1.0, 100);
    let y = noisy(&t, 0.01, 0, |t| bell(t, 70.0, 5.0));
    let found = doubts(peak(&t, &y), &[1.0, -500.0, 1.0], &t, &y);
    assert_eq!(found[..2], [Warning::WorseThanMean, Warning::StructuredResiduals]);
    assert!(matches!(found[2], Warning::PoorlyDetermined { index: 0, .. }), "{found:?}");
}

#[test]
fn a_missing_tone_of_any_frequency_is_structure() {
    let t = grid(0.0, 1.0, 100);
    for other in [0.1, 0.8, 1.57, 2.1, 3.0] {
        let y = noisy(&t, 0.03, 0, |t| (0.5 * t).sin() + 0.2 * (other * t).sin());
        assert_eq!(doubts(sine(&t, &y), &[1.0, 0.5, 0.0], &t, &y), [Warning::StructuredResiduals]);
    }
}

#[test]
fn a_huge_error_is_a_doubt_but_a_value_near_zero_is_not() {
    let t = grid(1.0, 1.0, 30);
    let y = noisy(&t, 0.1, 0, |_| 5.0);
    let mean = y.iter().sum::<f64>() / 30.0;
    let faded = residual!(30, |p, r| for i in 0..30 {
        r[i] = p[0] + (-p[1] * 60.0 * t[i]).exp() - y[i];
    });
    let problem = Problem::new(faded).options(Options::default().max_iterations(0));
    let solution = problem.solve(&[mean, 1.0]).unwrap();
    let uncertainty = problem.uncertainty(&solution.x, Noise::Estimated).unwrap();
    let found = problem.doubts(&solution, &Evidence::new().uncertainty(&uncertainty)).unwrap();
    assert!(matches!(found[..], [Warning::PoorlyDetermined { index: 1, .. }]), "{found:?}");

    let level = residual!(30, |p, r| (0..30).for_each(|i| r[i] = p[0] - (y[i] - mean + 1e-9)));
    assert_eq!(doubts(level, &[1.0], &t, &y), []);
}

#[test]
fn a_search_reports_a_rival_minimum() {
    let t = grid(0.0, 1.0, 100);
    let y = noisy(&t, 0.0, 0, |t| bell(t, 30.0, 3.0) + 0.999 * bell(t, 70.0, 3.0));
    let solution = Problem::new(peak(&t, &y)).search(&Search::new(3).abscissae(&t)).unwrap();
    let Some(&Warning::RivalMinimum { index, .. }) = solution.warnings.last() else {
        panic!("{solution}")
    };
    assert!((solution.other_minima[index].x[1] - 70.0).abs() < 1e-6);
}

#[test]
fn exact_data_and_noise_of_uneven_size_raise_no_doubt() {
    let t = grid(0.0, 1.0, 200);
    for seed in 0..100 {
        let noise = noisy(&t, if seed == 0 { 0.0 } else { 0.05 }, seed, |_| 1.0);
        let y: Vec<_> =
            t.iter().zip(noise).map(|(&t, noise)| noise * 100.0 * f64::exp(-t / 9.0)).collect();
        let weights: Vec<_> = t.iter().map(|t| f64::exp(t / 9.0)).collect();
        let decay = residual!(200, |p, r| for i in 0..200 {
            r[i] = (p[0] * (-t[i] / p[1]).exp() - y[i])
                * weights[i]
                * (1.0 + 9.0 * bell(t[i], 100.0, 20.0));
        });
        let problem = Problem::new(decay);
        let solution = problem.solve(&[100.0, 9.1]).unwrap();
        assert_eq!(
            problem.doubts(&solution, &Evidence::new().abscissae(&t)).unwrap(),
            [],
            "{seed}"
        );
    }
}

/// `--nocapture` shows the rate.
#[test]
fn good_fits_to_noisy_data_are_seldom_doubted() {
    // Overlapping peaks and sums of decays are often undetermined in truth.
    let is_determined =
        |curve: &Curve| !matches!(curve.shape, Shape::Peaks(2..) | Shape::Decays(2..));
    let curves: Vec<_> = Curve::family(200).filter(is_determined).collect();
    let found = curves.iter().map(|c| (c.shape, doubts(c.residual(), &c.truth, &c.t, &c.y)));
    let alarms: Vec<_> = found.filter(|(_, doubts)| !doubts.is_empty()).collect();
    println!("{} of {} doubted: {alarms:?}", alarms.len(), curves.len());
    assert!(100 * alarms.len() <= curves.len(), "{alarms:?}");
}

#[test]
fn evidence_of_the_wrong_length_is_an_error() {
    let t = grid(0.0, 1.0, 10);
    let problem = Problem::new(peak(&t, &t));
    let solution = problem.solve(&[9.0, 9.0, 5.0]).unwrap();
    assert!(problem.doubts(&solution, &Evidence::new().abscissae(&t[1..])).is_err());
    assert!(problem.doubts(&solution, &Evidence::new().observed(&t[1..])).is_err());
}
