//! Problems with known answers, under default options. `--nocapture` shows the figures.

use approx::assert_relative_eq;
use proxlm::prelude::*;
use proxlm_problems::bundle::BundleAdjustment;
use proxlm_problems::scalable::Broyden;
use proxlm_problems::{minpack, nist, sparse};

use crate::INF;

#[test]
#[ignore = "needs the reference data"]
fn nist_to_certified_digits() {
    let mut digits = Vec::new();
    for set in nist::Dataset::all().unwrap() {
        for start in &set.starts {
            let solution = Problem::new(set.residual()).solve(start).unwrap();
            digits.push(set.correct_digits(&solution.x));
            assert_eq!(solution.status, Status::Converged, "{}", set.name);
        }
    }
    let (least, mean) =
        (digits.iter().copied().fold(INF, f64::min), digits.iter().sum::<f64>() / 54.0);
    println!("NIST: at least {least:.1} digits, and {mean:.2} on average");
    assert!(digits.len() == 54 && least >= 6.0 && mean >= 9.5, "{digits:.1?}");
}

#[test]
fn minpack_norms_are_matched() {
    let is_matched = |run: &minpack::Run| {
        let solution = Problem::new(run.residual()).solve(&run.start()).unwrap();
        run.is_matched_by((2.0 * solution.f).sqrt())
    };
    let matched = minpack::Run::all().iter().filter(|run| is_matched(run)).count();
    println!("MINPACK: {matched} of 53");
    assert!(matched >= 51);
}

#[test]
#[ignore = "needs the reference data"]
fn sparse_sets_from_products_alone() {
    for set in sparse::SparseSet::ALL {
        let (a, b) = set.reference().unwrap();
        let (zero, infinity) = (vec![0.0; a.cols()], vec![INF; a.cols()]);
        let residual = Linear::new(a, b);
        let problem = || {
            Problem::new(&residual).options(Options::default().subsolver(SubsolverKind::MatrixFree))
        };
        let lassos = set.lasso.iter().map(|lasso| {
            (problem().regularizer(L1::new(lasso.lambda)).solve(&zero), lasso.objective)
        });
        let free = set.free.map(|objective| (problem().solve(&zero), objective));
        let nonnegative = set
            .nonnegative
            .map(|objective| (problem().bounds(&zero, &infinity).solve(&zero), objective));
        for (solution, objective) in lassos.chain(free).chain(nonnegative) {
            let solution = solution.unwrap();
            println!(
                "{}: off by {:.0e} after {}",
                set.name,
                solution.objective / objective - 1.0,
                solution.counts
            );
            assert_eq!(solution.status, Status::Converged, "{}", set.name);
            assert_relative_eq!(solution.objective, objective, max_relative = 1e-6);
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn bundle_adjustment() {
    let bundle = BundleAdjustment::reference().unwrap();
    let solution = Problem::new(bundle.residual()).solve(&bundle.start()).unwrap();
    println!("bundle adjustment: {solution}");
    assert!(solution.status == Status::Converged && solution.f < 13_400.0);
}

#[test]
fn a_large_system_is_solved_without_forming_its_jacobian() {
    let broyden = Broyden::new(20_000);
    let solution = Problem::new(broyden.residual()).solve(&broyden.start()).unwrap();
    assert!(solution.status == Status::Converged && (2.0 * solution.f).sqrt() <= 1e-8);
    assert!(solution.counts.products() < 196, "{solution}");
}
