//! Pose graphs under default options. No pose is fixed, so maps are compared as seen from the first.

use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;
use proxlm_problems::pose::PoseGraph;

use crate::forms::Form;
use crate::{ACCURACY, Failures, relative_error};

/// Solves with a limit on products that ends a slow solve as a failure.
fn solve(residual: impl Residual, start: &[f64]) -> Solution {
    Problem::new(residual).options(Options::default().max_products(30_000)).solve(start).unwrap()
}

/// The same map in coordinates like those of a national grid, in metres.
fn moved(x: &[f64]) -> Vec<f64> {
    x.iter().zip([5e5, 5e6, 0.0].iter().cycle()).map(|(x, offset)| x + offset).collect()
}

fn shape_error(found: &[f64], expected: &[f64]) -> f64 {
    // A heading near ±π may be given with either sign.
    let unwrapped = |x: &[f64]| -> Vec<f64> {
        let poses = PoseGraph::anchored(x);
        poses.chunks(3).flat_map(|p| [p[0], p[1], p[2].cos(), p[2].sin()]).collect()
    };
    relative_error(&unwrapped(found), &unwrapped(expected))
}

/// The minimiser with the first pose fixed, by Gauss-Newton steps that all use the first J's
/// Cholesky factor. The start is near, so they converge quickly.
fn gauss_newton(graph: &PoseGraph) -> Vec<f64> {
    let (residual, mut x) = (graph.residual(), graph.start());
    let (m, n) = (residual.rows(), x.len());
    let mut jacobian = DMatrix::zeros(m, n);
    residual.jacobian_columns(&x, jacobian.as_mut_slice()).unwrap();
    let free = jacobian.columns(3, n - 3);
    let factor = (free.transpose() * free).cholesky().unwrap();
    let (mut values, mut gradient) = (vec![0.0; m], vec![0.0; n]);
    for _ in 0..200 {
        residual.evaluate(&x, &mut values).unwrap();
        residual.linearize(&x).unwrap().apply_transpose(&values, &mut gradient);
        let step = factor.solve(&DVector::from_column_slice(&gradient[3..]));
        x[3..].iter_mut().zip(&step).for_each(|(x, step)| *x -= step);
        if step.amax() < 1e-12 {
            return x;
        }
    }
    panic!("the reference solve did not converge");
}

#[test]
fn generated_graphs_in_place_and_far_from_the_origin() {
    let mut failures = Failures::default();
    for poses in [10, 66, 67, 150] {
        let graph = PoseGraph::generate(poses, 1);
        let expected = gauss_newton(&graph);
        for (place, start) in [("in place", graph.start()), ("moved", moved(&graph.start()))] {
            for form in Form::ALL {
                let solution = solve(form.residual(graph.residual()), &start);
                let label = format!("{poses} poses {place}, {form:?}");
                failures.require(&label, &solution, shape_error(&solution.x, &expected), ACCURACY);
            }
        }
    }
    failures.assert_none();
}

#[test]
#[ignore = "needs the reference data"]
fn real_graphs_reach_the_known_minima() {
    let mut failures = Failures::default();
    for (name, minimum) in PoseGraph::MINIMA {
        let graph = PoseGraph::reference(name).unwrap();
        let solution = solve(graph.residual(), &graph.start());
        let excess = solution.f / minimum - 1.0;
        // MIT has several minima, and a lower one is as good.
        let error = if name == "MIT" { excess } else { excess.abs() };
        failures.require(name, &solution, error, 1e-9);
    }
    failures.assert_none();
}

#[test]
#[ignore = "needs the reference data"]
fn moving_intel_does_not_change_its_map() {
    let (mut failures, graph) = (Failures::default(), PoseGraph::reference("intel").unwrap());
    let [here, there] = [graph.start(), moved(&graph.start())].map(|x| solve(graph.residual(), &x));
    failures.require("intel", &here, (here.f / PoseGraph::MINIMA[0].1 - 1.0).abs(), 1e-9);
    failures.require("intel moved", &there, shape_error(&there.x, &here.x), ACCURACY);
    failures.assert_none();
}
