//! Solve times for the paper's three problems, with each solver's product counts beside them.
//!
//! `cargo bench --bench paper` runs them all, and `-- svm/lm` chooses some. The SVM uses MNIST if
//! `PROXLM_DATA` is set, and generated images otherwise.

use std::sync::Once;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use proxlm::{Solution, Status};
use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, FitzHughNagumo, GroupSignal, Solver, Svm};

fn solves(criterion: &mut Criterion, name: &str, experiment: &impl Experiment) {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    for solver in Solver::ALL {
        let (problem, start) = (experiment.problem(solver), experiment.start());
        let solve = || problem.solve(&start).expect("the problem is well posed");
        // Inside the benchmark, so that one that is filtered out costs no solve.
        let report = Once::new();
        group.bench_function(solver.name(), |bencher| {
            report.call_once(|| {
                let Solution { status, objective, counts, .. } = solve();
                assert_eq!(status, Status::Converged, "{name}/{solver}");
                println!("\n{:24}work:   {counts}, to f + h = {objective:.5}", "");
            });
            bencher.iter(solve);
        });
    }
    group.finish();
}

fn experiments(criterion: &mut Criterion) {
    solves(criterion, "group-lasso", &GroupSignal::new(0));
    let (name, digits) = match std::env::var_os("PROXLM_DATA") {
        Some(_) => ("svm", Digits::reference().expect("PROXLM_DATA holds MNIST")),
        None => ("generated-svm", Digits::generate(4000, 0, 0)),
    };
    solves(criterion, name, &Svm::new(&digits.train));
    solves(criterion, "fitzhugh-nagumo", &FitzHughNagumo::new(0));
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    targets = experiments
}
criterion_main!(benches);
