//! Every regularizer inside a solve.

use proxlm::Result;
use proxlm::linear::{Diagonal, Scaled};
use proxlm::prelude::*;

use crate::reference::{Regression, solvers};

const N: usize = 10;

/// Each regularizer, and whether it has a prox in a box.
fn all(lambda: f64) -> Vec<(Box<dyn Regularizer>, bool)> {
    let groups = GroupLasso::new(lambda, [0..3, 3..6, 6..9]);
    let parts = Parts::new().with(0..5, TotalVariation::new(lambda)).with([8, 6], L1::new(lambda));
    vec![
        (Box::new(Ridge::new(lambda)), true),
        (Box::new(L2Norm::new(lambda).weights([1.0, 2.0].repeat(N / 2))), true),
        (Box::new(SparseGroupLasso::new(L1::new(lambda), groups)), true),
        (Box::new(TotalVariation::new(lambda)), true),
        (Box::new(parts), true),
        (Box::new(L0::new(lambda)), true),
        (Box::new(Mcp::new(lambda, 0.6)), true),
        (Box::new(Scad::new(lambda, 3.7)), true),
        (Box::new(CappedL1::new(lambda, 1.0)), true),
        (Box::new(MaxNonzeros::new(3)), true),
        (Box::new(NuclearNorm::new(lambda, 2, 5)), false),
        (Box::new(Rank::new(5.0 * lambda, 2, 5)), false),
    ]
}

/// Calls `check` with each regularizer, solver and box that go together.
fn for_each_pairing(
    lambda: f64,
    check: impl Fn(&dyn Regularizer, Options, Bounds<'_>) -> Result<()>,
) -> Result<()> {
    let free = Bounds::new(&[f64::NEG_INFINITY; N], &[f64::INFINITY; N]);
    for (h, takes_box) in all(lambda) {
        for options in solvers().take(if takes_box { 4 } else { 2 }) {
            check(&h, options.clone(), free)?;
            if takes_box {
                check(&h, options, Bounds::new(&[-1.0; N], &[1.5; N]))?;
            }
        }
    }
    Ok(())
}

fn solve(
    problem: Problem<impl Residual>,
    h: &dyn Regularizer,
    options: Options,
    bounds: Bounds<'_>,
) -> Result<Solution> {
    let (lower, upper) = bounds.ends().unwrap();
    let solution = problem.regularizer(h).options(options).bounds(lower, upper).solve(&[0.0; N])?;
    assert_eq!(solution.status, Status::Converged, "{solution:#}");
    Ok(solution)
}

/// The minimiser of ½‖2(x − y)‖² + h(x) is the prox of y with step ¼.
#[test]
fn denoising_gives_the_prox() -> Result<()> {
    let y = [2.5, 2.1, -0.1, 0.2, -3.0, -0.3, 1.2, 0.05, 1.9, -0.6];
    for_each_pairing(1.0, |h, options, bounds| {
        let residual = Linear::new(Scaled::new(2.0, Diagonal::identity(N)), y.map(|y| 2.0 * y));
        let (x, mut prox) = (solve(Problem::new(residual), h, options, bounds)?.x, [0.0; N]);
        h.prox(&y, 0.25, bounds, &mut prox);
        assert!(x.iter().zip(prox).all(|(x, v)| (x - v).abs() < 1e-6), "{x:?} is not {prox:?}");
        Ok(())
    })
}

#[test]
fn a_regression_ends_at_a_fixed_point_of_the_prox_gradient_step() -> Result<()> {
    let data = Regression::new("tall");
    let step = data.a.norm_squared().recip();
    for_each_pairing(3.0, |h, options, bounds| {
        let x = solve(data.problem(), h, options, bounds)?.x;
        let (mut r, mut q, mut v) = (vec![0.0; data.b.len()], [0.0; N], [0.0; N]);
        Linear::new(&data.a, &data.b).evaluate(&x, &mut r)?;
        data.a.apply_transpose(&r, &mut q);
        q.iter_mut().zip(&x).for_each(|(q, x)| *q = x - step * *q);
        h.prox(&q, step, bounds, &mut v);
        assert!(x.iter().zip(v).all(|(x, v)| (x - v).abs() < 1e-6), "{x:?} moves to {v:?}");
        Ok(())
    })
}
