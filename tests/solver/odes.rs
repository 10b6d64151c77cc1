//! Fits of models that hold an ODE.

use approx::assert_relative_eq;
use proxlm::prelude::*;
use proxlm_problems::calibration::Calibration;

#[test]
#[ignore = "needs the reference data"]
fn calibrations_reach_their_best_values() {
    for name in Calibration::NAMES {
        let set = Calibration::reference(name).unwrap();
        let problem = Problem::new(set.residual()).bounds(&set.lower, &set.upper);
        let solution = problem.solve(&set.start()).unwrap();
        println!("{name}: {} after {}", solution.objective, solution.counts);
        assert_eq!(solution.status, Status::Converged, "{name}");
        assert_relative_eq!(solution.objective, set.best, max_relative = 1e-7);
    }
}

#[test]
fn the_duration_of_an_infusion_is_fitted() {
    let (times, data) = ([1.0, 3.0, 4.0, 6.0, 8.0, 12.0], [44.0, 54.0, 43.0, 22.0, 13.0, 3.0]);
    let infusion = ode!(|t, y, p, dy| {
        dy[0] = if t < p[1] { 100.0 / p[1] } else { 0.0.into() } - p[0] * y[0];
    });
    let misfit = residual!(times.len(), |p, r| {
        let y = infusion.solve_from(0.0, &[0.0], p, &times);
        (0..times.len()).for_each(|i| r[i] = y[i][0] - data[i]);
    });
    let solution = Problem::new(misfit).solve(&[0.3, 2.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    // SciPy's fit of the closed form.
    assert_relative_eq!(solution.x[..], [0.298564016, 1.958985475][..], max_relative = 1e-7);
}

#[test]
fn a_lag_leaves_its_bound() {
    let times = [0.25, 1.0, 2.0, 4.0];
    let lagged = ode!(|t, y, p, dy| dy[0] = if t < p[1] { 0.0.into() } else { -p[0] * y[0] });
    let misfit = residual!(times.len(), |p, r| {
        let y = lagged.solve_from(0.0, &[1.0], p, &times);
        (0..times.len())
            .for_each(|i| r[i] = y[i][0] - (-0.5 * f64::max(times[i] - 0.7, 0.0)).exp());
    });
    let solution = Problem::new(misfit).bounds([0.0; 2], [9.0; 2]).solve(&[1.0, 0.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_relative_eq!(solution.x[..], [0.5, 0.7][..], max_relative = 1e-7);
}
