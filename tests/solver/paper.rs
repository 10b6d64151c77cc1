//! The paper's experiments: its own results with its methods, and a tenth of its products with ours.

use approx::assert_abs_diff_eq;
use proxlm::prelude::*;
use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, FitzHughNagumo, GroupSignal, Solver, Svm};

const PAPER: [Solver; 4] = [Solver::R2, Solver::Tr, Solver::LmR2, Solver::LmtrR2];

fn solve(experiment: &impl Experiment, solver: Solver) -> Solution {
    let solution = experiment.problem(solver).solve(&experiment.start()).unwrap();
    assert_eq!(solution.status, Status::Converged, "{solver}");
    solution
}

/// Checks that `lm` ends no more than `margin` above `lm-r2`, and returns its mean Jᵀv and Jv.
fn mean_products(experiments: &[impl Experiment], margin: f64) -> (f64, f64) {
    let mut counts = Counts::default();
    for experiment in experiments {
        let (ours, papers) = (solve(experiment, Solver::Lm), solve(experiment, Solver::LmR2));
        assert!(ours.objective <= papers.objective + margin, "{ours}\n{papers}");
        counts += ours.counts;
    }
    (counts.jtv as f64 / experiments.len() as f64, counts.jv as f64 / experiments.len() as f64)
}

#[test]
fn the_methods_agree_on_group_lasso() {
    let signal = GroupSignal::new(0);
    let objectives = Solver::ALL.map(|solver| solve(&signal, solver).objective);
    for objective in objectives {
        assert!((0.25..0.29).contains(&objective));
        objectives.iter().for_each(|&other| assert_abs_diff_eq!(objective, other, epsilon = 1e-3));
    }
}

#[test]
fn the_methods_find_the_sparse_neuron() {
    let neuron = FitzHughNagumo::new(0);
    for solution in Solver::ALL.map(|solver| solve(&neuron, solver)) {
        assert!(
            solution.objective <= 12.5 && [0, 3, 4].iter().all(|&j| solution.x[j].abs() <= 0.01),
            "{solution}"
        );
    }
}

#[test]
fn lm_needs_few_products_on_group_lasso() {
    let (jtv, jv) = mean_products(&Vec::from_iter((0..10).map(GroupSignal::new)), 1e-5);
    assert!(jtv <= 110.0 && jv <= 130.0, "{jtv} Jᵀv, {jv} Jv");
}

#[test]
fn lm_needs_few_products_on_the_neuron() {
    let (jtv, jv) = mean_products(&Vec::from_iter((0..5).map(FitzHughNagumo::new)), 1e-3);
    assert!(jtv <= 100.0 && jv <= 250.0, "{jtv} Jᵀv, {jv} Jv");
}

fn mnist() -> (Svm, Svm) {
    let digits = Digits::reference().unwrap();
    (Svm::new(&digits.train), Svm::new(&digits.test))
}

#[test]
#[ignore = "needs the reference data"]
fn r2_gives_the_papers_row_on_mnist() {
    let (train, test) = mnist();
    let Solution { x, f, h, counts, .. } = solve(&train, Solver::R2);
    let row = [f, h, train.accuracy(&x), test.accuracy(&x)];
    assert_abs_diff_eq!(row[..], [57.11, 66.28, 99.80, 99.35][..], epsilon = 0.005);
    assert_abs_diff_eq!(counts.residuals as f64 / 1359.0, 1.0, epsilon = 0.02);
    assert_abs_diff_eq!(counts.jtv as f64 / 1085.0, 1.0, epsilon = 0.02);
}

#[test]
#[ignore = "needs the reference data"]
fn the_papers_other_methods_classify_mnist() {
    let (train, test) = mnist();
    for &solver in &PAPER[1..] {
        let solution = solve(&train, solver);
        assert!(solution.objective <= 126.0 && test.accuracy(&solution.x) >= 99.0, "{solution}");
        assert!(solver == Solver::Tr || solution.counts.residuals <= 40, "{solution}");
    }
}

#[test]
#[ignore = "needs the reference data"]
fn lm_needs_a_tenth_of_the_papers_products_on_mnist() {
    let (train, test) = mnist();
    let solution = solve(&train, Solver::Lm);
    assert!(solution.counts.jtv <= 200 && solution.counts.jv <= 450, "{solution}");
    assert!(solution.objective <= 117.69 && test.accuracy(&solution.x) >= 99.0, "{solution}");

    let from_products = train.options(Solver::Lm).products_only(true);
    let solution = train.problem(Solver::Lm).options(from_products).solve(&train.start()).unwrap();
    assert!(solution.counts.jtv <= 350 && solution.objective <= 117.69, "{solution}");

    let by_default = train.problem(Solver::Lm).options(Options::default());
    let solution = by_default.solve(&train.start()).unwrap();
    assert!(solution.status == Status::Converged && solution.counts.jtv <= 600, "{solution}");
}
