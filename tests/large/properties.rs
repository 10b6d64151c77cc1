//! On random problems with a known solution, no way of solving reports `Converged` at a wrong point,
//! and the default way converges.
//!
//! `PROXLM_SEEDS=500` tries that many seeds, and `PROXLM_SEEDS=1@137` tries one from seed 137.

use proxlm::prelude::*;
use proxlm::subsolver::{Subproblem, Subsolver};
use rayon::prelude::*;

use crate::Failures;
use crate::draw::Drawn;

const SEEDS: u64 = 100;
/// Further seeds that have shown a fault: a held coordinate was left with a wrong multiplier, and x
/// ran far along a null space.
const HARD_SEEDS: [u64; 2] = [407, 2771];
/// The products that default options may take before they count as not converging.
const DEFAULT_PRODUCTS: usize = 100_000;
/// The other ways need not converge. Each may take this many products, or this many multiply-adds
/// in products if that comes first.
const OTHER_PRODUCTS: usize = 3000;
const OTHER_WORK: usize = 30_000_000;
/// The most entries of a problem that is solved at length from products.
const SMALL: usize = 1500;

fn seeds() -> Vec<u64> {
    let Ok(text) = std::env::var("PROXLM_SEEDS") else {
        return (0..SEEDS).chain(HARD_SEEDS).collect();
    };
    let (count, first) = text.split_once('@').unwrap_or((&text, "0"));
    let [count, first]: [u64; 2] =
        [count, first].map(|word| word.parse().expect("PROXLM_SEEDS is COUNT or COUNT@FIRST"));
    (first..first + count).collect()
}

/// A weak subsolver: it lengthens the prox step to the minimum of the smooth part along it.
#[derive(Clone)]
struct LineSearch;

impl Subsolver for LineSearch {
    fn improve(&mut self, subproblem: &Subproblem<'_>, point: &mut [f64]) {
        let (x, g) = (subproblem.center(), subproblem.gradient());
        let s: Vec<f64> = point.iter().zip(x).map(|(v, x)| v - x).collect();
        let mut js = vec![0.0; subproblem.residual().len()];
        subproblem.jacobian().apply(&s, &mut js);
        let damping: f64 = (0..s.len()).map(|j| subproblem.damping(j) * s[j] * s[j]).sum();
        let slope: f64 = g.iter().zip(&s).map(|(g, s)| g * s).sum();
        let length = -slope / (subproblem.dot_rows(&js, &js) + damping);
        (0..s.len()).for_each(|j| point[j] = x[j] + length * s[j]);
    }
}

/// Every way of solving but the default, all with the default tolerance.
fn other_ways(drawn: &Drawn) -> Vec<(&'static str, Options)> {
    let (n, limit) = (drawn.start.len(), OTHER_PRODUCTS.min(OTHER_WORK / drawn.sparse.nnz()));
    let default = || Options::default().max_products(limit);
    let blocks = BlockJacobi::new((0..n).step_by(4).map(|first| (n - first).min(4)));
    let paper = |method| Options::paper(method).tolerance(1e-10).max_products(limit);
    vec![
        ("Dense", default().subsolver(SubsolverKind::Dense).max_products(limit.max(10 * n))),
        ("MatrixFree", default().subsolver(SubsolverKind::MatrixFree)),
        ("products_only", default().products_only(true)),
        ("lmtr", default().method(Method::Lmtr)),
        ("lmtr products_only", default().method(Method::Lmtr).products_only(true)),
        ("BlockJacobi", default().preconditioner(blocks)),
        ("custom subsolver", default().custom_subsolver(LineSearch)),
        ("paper r2", paper(Method::R2)),
        ("paper tr", paper(Method::Tr)),
        ("paper lm", paper(Method::Lm)),
        ("paper lmtr", paper(Method::Lmtr)),
    ]
}

fn solve(drawn: &Drawn, options: Options) -> proxlm::Result<Solution> {
    let mut problem = Problem::new(drawn.residual()).options(options);
    if drawn.lower.iter().chain(&drawn.upper).any(|end| end.is_finite()) {
        problem = problem.bounds(&drawn.lower, &drawn.upper);
    }
    match drawn.properties.l1 {
        true => problem.regularizer(L1::new(1.0).weights(&drawn.weights)).solve(&drawn.start),
        false => problem.solve(&drawn.start),
    }
}

/// What is wrong with a solve, if anything.
fn fault(drawn: &Drawn, solution: &Solution, must_converge: bool) -> Option<String> {
    let [x, ax] = drawn.errors(&solution.x);
    let kind = match solution.status {
        Status::Converged if x.found <= x.allowed && ax.found <= ax.allowed => return None,
        Status::Converged => "wrong",
        _ if must_converge => "unfinished",
        _ => return None,
    };
    let Solution { status, iterations, counts, .. } = solution;
    Some(format!(
        "{kind}: {status}, x off by {:.1e} of {:.1e} allowed, Ax by {:.1e} of {:.1e}, \
         {iterations} iterations, {counts}",
        x.found, x.allowed, ax.found, ax.allowed
    ))
}

/// Solves each drawn problem in each of the ways given for it.
fn check(ways: impl Fn(&Drawn) -> Vec<(&'static str, Options)> + Sync, must_converge: bool) {
    let of_seed = |seed: u64| {
        let drawn = Drawn::new(seed);
        let of_way = |(name, options)| {
            let outcome = solve(&drawn, options);
            let is_converged = outcome.as_ref().is_ok_and(|s| s.status == Status::Converged);
            let fault = match outcome {
                Ok(solution) => fault(&drawn, &solution, must_converge),
                Err(error) => Some(format!("error: {error}")),
            };
            let line = |fault| format!("seed {seed}, {name}: {fault}; {:?}", drawn.properties);
            (is_converged, fault.map(line))
        };
        Vec::from_iter(ways(&drawn).into_iter().map(of_way))
    };
    let outcomes: Vec<_> = seeds().into_par_iter().flat_map_iter(of_seed).collect();
    let converged = outcomes.iter().filter(|(is_converged, _)| *is_converged).count();
    println!("{converged} of {} solves converged", outcomes.len());
    Failures(outcomes.into_iter().filter_map(|(_, fault)| fault).collect()).assert_none();
}

#[test]
fn default_options_converge_to_the_solution() {
    check(|_| vec![("default", Options::default().max_products(DEFAULT_PRODUCTS))], true);
}

/// Given enough products, iterations alone do converge on most of the smaller problems.
#[test]
fn long_solves_from_products_do_not_converge_to_a_wrong_point() {
    let ways = |drawn: &Drawn| {
        let options = Options::default().products_only(true).max_products(DEFAULT_PRODUCTS);
        Vec::from_iter((drawn.sparse.nnz() <= SMALL).then_some(("products_only", options)))
    };
    check(ways, false);
}

#[test]
fn no_other_way_converges_to_a_wrong_point() {
    check(other_ways, false);
}

/// The bound would catch nothing if it allowed the error of the start.
#[test]
fn most_starts_are_outside_the_bound() {
    let is_outside = |seed: &u64| {
        let drawn = Drawn::new(*seed);
        drawn.errors(&drawn.start).iter().any(|error| error.found > error.allowed)
    };
    let outside = (0..40).filter(is_outside).count();
    println!("{outside} of 40 starts are outside");
    assert!(outside >= 30);
}
