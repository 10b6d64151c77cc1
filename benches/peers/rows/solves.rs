//! Large solves.

use proxlm::prelude::*;
use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, Solver, Svm};
use proxlm_problems::scalable::{Broyden, SparseRecovery};
use proxlm_problems::sparse::SparseSet;

use crate::Result;
use crate::case::{Accuracy, Case, End, Peer};
use crate::measure::{Folder, Run};

/// How far above its minimum an objective may end, relatively.
pub const EXCESS: f64 = 1e-6;

/// ½‖F(x)‖².
pub fn cost(residual: &impl Residual, x: &[f64]) -> Result<f64> {
    let mut r = vec![0.0; residual.rows()];
    residual.evaluate(x, &mut r)?;
    Ok(0.5 * r.iter().map(|r| r * r).sum::<f64>())
}

pub fn svm() -> Vec<Case> {
    let load = || -> Result<Svm> { Ok(Svm::new(&Digits::reference()?.train)) };
    let prepare = move |_: &Folder| {
        let svm = load()?;
        // The problem has many local minima; the paper's methods all end below this.
        Ok(move |x: &[f64]| {
            Ok(Accuracy::at_most(cost(&svm.residual(), x)? + svm.regularizer().value(x), 126.0))
        })
    };
    let solve = move |solver: Solver| {
        move |_: &Folder| {
            let svm = load()?;
            Run::of_solve(|| svm.problem(solver).solve(&svm.start()))
        }
    };
    let case = Case::new("MNIST, to the paper's test", prepare, solve(Solver::Lm));
    vec![case.against(Peer::rust(solve(Solver::LmR2)))]
}

pub fn broyden_case(label: &str, n: usize) -> Case {
    const NORM: f64 = 1e-8;
    let broyden = Broyden::new(n);
    let prepare = move |folder: &Folder| {
        folder.write("settings", &[n as f64, NORM])?;
        Ok(move |x: &[f64]| {
            Ok(Accuracy::at_most((2.0 * cost(&broyden.residual(), x)?).sqrt(), NORM))
        })
    };
    Case::with_goal(label, prepare, move |_, end| {
        Run::of_solve(|| {
            let (problem, start) = (Problem::new(broyden.residual()), broyden.start());
            end.solve(0.5 * NORM * NORM, |observer| problem.solve_observed(&start, observer))
        })
    })
}

pub fn broyden() -> Vec<Case> {
    vec![broyden_case("n = 10⁶, to ‖F‖ ≤ 1e-8", 1_000_000).against(Peer::Python("broyden"))]
}

pub fn lasso() -> Vec<Case> {
    let case = |set: SparseSet, lambda: f64, minimum: f64| {
        // Both sides start from a matrix stored by columns, which is what skglm works on.
        let load = move || -> Result<_> { Ok(set.reference().map(|(a, b)| (a.to_csc(), b))?) };
        let goal = minimum * (1.0 + EXCESS);
        let prepare = move |folder: &Folder| {
            let (a, b) = load()?;
            folder.write_sparse(&a)?;
            folder.write("b", &b)?;
            folder.write("settings", &[lambda, goal])?;
            let residual = Linear::new(a, b);
            Ok(move |x: &[f64]| {
                let objective = cost(&residual, x)? + L1::new(lambda).value(x);
                Ok(Accuracy::at_most(objective / minimum - 1.0, EXCESS))
            })
        };
        let ours = move |_: &Folder, end: End| {
            let (a, b) = load()?;
            Run::of_solve(|| {
                let problem = Problem::new(Linear::new(&a, &b)).regularizer(L1::new(lambda));
                end.solve(goal, |observer| problem.solve_observed(&vec![0.0; a.cols()], observer))
            })
        };
        let label = format!("{}, λ = {lambda}", set.name);
        Case::with_goal(label, prepare, ours).against(Peer::Python("lasso"))
    };
    let both = |set: SparseSet| set.lasso.map(|known| case(set, known.lambda, known.objective));
    [SparseSet::RCV1_SMALL, SparseSet::A9A].into_iter().flat_map(both).collect()
}

pub fn recovery() -> Vec<Case> {
    let generate = || SparseRecovery::new(250_000, 1_000_000, 0);
    let prepare = move |folder: &Folder| {
        // The minimum is where a default solve converges. `r2` must confirm it by getting there.
        let recovery = generate();
        let problem = Problem::new(recovery.residual()).regularizer(recovery.regularizer());
        let minimum = problem.solve(&recovery.start())?.objective;
        drop(problem);
        folder.write("goal", &[minimum * (1.0 + EXCESS)])?;
        Ok(move |x: &[f64]| {
            let objective = cost(&recovery.residual(), x)? + recovery.regularizer().value(x);
            Ok(Accuracy::at_most(objective / minimum - 1.0, EXCESS))
        })
    };
    let solve = move |solver: Solver, folder: &Folder, end: End| {
        let (recovery, goal) = (generate(), folder.read("goal")?[0]);
        Run::of_solve(|| {
            let problem = Problem::new(recovery.residual()).regularizer(recovery.regularizer());
            let (problem, start) = (problem.options(solver.options()), recovery.start());
            end.solve(goal, |observer| problem.solve_observed(&start, observer))
        })
    };
    let case = Case::with_goal("250,000 × 10⁶, to 1e-6", prepare, move |folder, end| {
        solve(Solver::Lm, folder, end)
    });
    vec![case.against(Peer::rust(move |folder| solve(Solver::R2, folder, End::AtGoal)))]
}
