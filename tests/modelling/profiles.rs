//! Profile intervals, against closed forms and a published example.

use proxlm::Result;
use proxlm::TermList;
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use proxlm::uncertainty::Endpoint::{self, Bound, Open, Threshold, Unknown};
use proxlm::uncertainty::Profile;
use proxlm_problems::large::GlobalFit;

use crate::derived::oxygen_demand;
use crate::reference::{INF, assert_close};

/// The normal quantile for 95%.
const Z: f64 = 1.959963984540054;
const KNOWN: Noise = Noise::Known(1.0);

fn profile(
    problem: &Problem<impl Residual, Zero, impl TermList>,
    start: &[f64],
    noise: Noise,
    parameter: usize,
) -> Profile {
    let uncertainty = problem.uncertainty(&problem.solve(start).unwrap().x, noise).unwrap();
    problem.profile(&uncertainty, parameter, 0.95).unwrap()
}

#[track_caller]
fn assert_ends(profile: &Profile, expected: [Endpoint; 2], tolerance: f64) {
    for (found, expected) in [profile.lower, profile.upper].into_iter().zip(expected) {
        let gap = found.value().unwrap_or(0.0) - expected.value().unwrap_or(0.0);
        let is_same_kind = std::mem::discriminant(&found) == std::mem::discriminant(&expected);
        assert!(is_same_kind && gap.abs() <= tolerance, "{found:?} is not {expected:?}");
    }
}

#[test]
fn a_nonlinear_interval_is_lopsided_and_cheap() {
    let rate = profile(&oxygen_demand(), &[20.0, 0.5], Noise::Estimated, 1);
    assert_ends(&rate, [Threshold(0.1313977), Threshold(1.80817)], 2e-6);
    assert!(rate.counts.residuals < 200, "{}", rate.counts);
}

#[test]
fn a_linear_interval_is_the_symmetric_one() -> Result<()> {
    let a = DMatrix::from_fn(8, 3, |i, j| (i as f64).powi(j as i32));
    let y = [1.0, 3.0, 2.0, 5.0, 4.0, 4.5, 9.0, 6.0];
    let weights = [1.0, 2.0, 0.5, 1.0, 0.0, 3.0, 1.0, 1.0];
    let problem = Problem::new(Linear::new(a, y)).weights(weights);
    // A loss that is quadratic over the whole interval changes nothing.
    for problem in [problem.clone(), problem.loss(Huber::new(100.0))] {
        for noise in [Noise::Estimated, Noise::Known(0.3)] {
            let uncertainty = problem.uncertainty(&problem.solve(&[0.0; 3])?.x, noise)?;
            for (j, interval) in uncertainty.confidence_intervals(0.9)?.into_iter().enumerate() {
                let ends = <[f64; 2]>::from(interval.unwrap()).map(Threshold);
                assert_ends(&problem.profile(&uncertainty, j, 0.9)?, ends, 1e-7);
            }
        }
    }
    Ok(())
}

#[test]
fn a_sparse_problem_is_profiled_without_forming_its_jacobian() -> Result<()> {
    let curves = GlobalFit::new(30, 1);
    let problem = Problem::new(curves.residual());
    let uncertainty = problem.uncertainty(&problem.solve(&curves.start())?.x, Noise::Estimated)?;
    let rate = problem.profile(&uncertainty, 91, 0.95)?;
    // With 900 rows the model is nearly linear over the interval.
    let ends = <[f64; 2]>::from(uncertainty.confidence_intervals(0.95)?[91].unwrap());
    assert_ends(&rate, ends.map(Threshold), 0.05 * uncertainty.standard_error(91).unwrap());
    assert!(rate.counts.jv < 92 * rate.counts.linearizations / 2, "{:?}", rate.counts);
    Ok(())
}

#[test]
fn a_robust_interval_is_the_symmetric_one_while_no_row_changes_sides() -> Result<()> {
    let y = [0.1, -0.2, 0.3, 0.0, -0.1, 0.2, -0.3, 0.1, 0.0, 50.0].repeat(10);
    let mean = Problem::new(Linear::new(DMatrix::repeat(100, 1, 1.0), y)).loss(Huber::new(1.0));
    let uncertainty = mean.uncertainty(&mean.solve(&[0.0])?.x, Noise::Estimated)?;
    let ends = <[f64; 2]>::from(uncertainty.confidence_intervals(0.95)?[0].unwrap());
    assert_ends(&mean.profile(&uncertainty, 0, 0.95)?, ends.map(Threshold), 1e-7);
    Ok(())
}

#[test]
fn a_profile_that_levels_off_is_open_and_does_not_pass_a_pole() {
    // |1/p − 0.1| ≤ Z holds above 1/(0.1 + Z), and again on the far side of the pole.
    let reciprocal = Problem::new(residual!(1, |p, r| r[0] = 1.0 / p[0] - 0.1));
    assert_ends(&profile(&reciprocal, &[8.0], KNOWN, 0), [Threshold(1.0 / (0.1 + Z)), Open], 1e-7);
    let sum = Problem::new(residual!(1, |p, r| r[0] = p[0] + p[1] - 3.0));
    assert_ends(&profile(&sum, &[1.0, 1.0], KNOWN, 0), [Open, Open], 0.0);
}

#[test]
fn bounds_constraints_and_the_domain_end_a_profile() {
    let pair = || {
        Problem::new(residual!(2, |p, r| {
            r[0] = p[0] - 1.0;
            r[1] = p[1] + 1.0;
        }))
    };
    let boxed = pair().bounds([0.0, 0.0], [INF, INF]);
    assert_ends(&profile(&boxed, &[1.0; 2], KNOWN, 0), [Bound(0.0), Threshold(1.0 + Z)], 1e-7);
    // From its bound, (p + 1)² − 1 = Z².
    let upper = Threshold(Z.hypot(1.0) - 1.0);
    assert_ends(&profile(&boxed, &[1.0; 2], KNOWN, 1), [Bound(0.0), upper], 1e-7);
    let fixed = pair().bounds([2.0, -INF], [2.0, INF]);
    assert_ends(&profile(&fixed, &[2.0; 2], KNOWN, 0), [Bound(2.0); 2], 0.0);

    let opposite = pair().constrain(residual!(1, |p, c| c[0] = p[0] + p[1]), [0.0], [0.0]);
    let ends = [-Z, Z].map(|z| Threshold(1.0 + z / 2_f64.sqrt()));
    assert_ends(&profile(&opposite, &[0.0; 2], KNOWN, 0), ends, 1e-6);
    let capped = pair().constrain(residual!(1, |p, c| c[0] = p[0].powi(3)), [-INF], [8.0]);
    assert_ends(&profile(&capped, &[0.5; 2], KNOWN, 0), [Threshold(1.0 - Z), Bound(2.0)], 1e-6);

    let root = Problem::new(residual!(1, |p, r| r[0] = (p[0] - 3.0).sqrt() - 1.0));
    let ends = [Bound(3.0), Threshold(3.0 + (1.0 + Z).powi(2))];
    assert_ends(&profile(&root, &[5.0], KNOWN, 0), ends, 1e-6);
}

#[test]
fn a_lower_minimum_is_reported_in_place_of_an_interval() {
    let wells = Problem::new(residual!(2, |p, r| {
        r[0] = p[0] * p[0] - 1.0;
        r[1] = 0.3 * (p[0] + 1.0);
    }));
    let wells = wells.options(Options::default().search_in_doubt(false));
    let found = profile(&wells, &[1.0], KNOWN, 0);
    assert_ends(&found, [Unknown; 2], 0.0);
    assert_close(&found.lower_minimum.unwrap().x, &[-1.0], 1e-8);
}

#[test]
fn what_cannot_be_followed_is_unknown_and_bad_arguments_are_errors() -> Result<()> {
    let problem = oxygen_demand();
    let uncertainty = problem.uncertainty(&problem.solve(&[20.0, 0.5])?.x, Noise::Estimated)?;
    assert!(problem.profile(&uncertainty, 2, 0.95).is_err());
    assert!(problem.profile(&uncertainty, 0, 1.0).is_err());
    assert!(oxygen_demand().regularizer(L1::new(1.0)).profile(&uncertainty, 0, 0.95).is_err());
    let limited = problem.options(Options::default().max_iterations(0));
    assert_ends(&limited.profile(&uncertainty, 1, 0.95)?, [Unknown; 2], 0.0);

    let exact = Problem::new(Linear::new(DMatrix::repeat(2, 1, 1.0), [3.0; 2]));
    assert_ends(&profile(&exact, &[3.0], Noise::Estimated, 0), [Threshold(3.0); 2], 0.0);
    let single = Problem::new(Linear::new(DMatrix::repeat(1, 1, 1.0), [3.0]));
    assert_ends(&profile(&single, &[3.0], Noise::Estimated, 0), [Unknown; 2], 0.0);
    Ok(())
}
