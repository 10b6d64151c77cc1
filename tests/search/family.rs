//! One fit of every kind. The `search` row of the peers benchmark measures success rates.

use proxlm::prelude::*;
use proxlm_problems::curves::Curve;
use proxlm_problems::nist::Dataset;

use crate::go_on;

#[test]
fn generated_curves_in_random_units() {
    let mut misses = Vec::new();
    for curve in Curve::family(1) {
        let problem = Problem::new(curve.residual());
        let known = problem.solve(&curve.truth).unwrap().objective;
        let search = Search::new(curve.truth.len()).abscissae(&curve.t);
        let found = problem.search_parallel(&search, go_on).unwrap().objective;
        if found > (1.0 + 1e-4) * known {
            misses.push((curve.shape, found / known));
        }
    }
    assert!(misses.is_empty(), "{misses:?}");
}

#[test]
#[ignore = "needs the reference data"]
fn nist_with_no_start() {
    for set in Dataset::all().unwrap() {
        let search =
            set.predictors.iter().fold(Search::new(set.certified.len()), Search::abscissae);
        let solution = Problem::new(set.residual()).search_parallel(&search, go_on).unwrap();
        // The residuals of Lanczos1 are rounding errors.
        let limit = (1.0 + 1e-6) * set.sum_of_squares + 1e-24;
        assert!(2.0 * solution.f <= limit, "{}: {solution}", set.name);
        assert_eq!(solution.status, Status::Converged, "{}", set.name);
    }
}
