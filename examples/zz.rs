#![allow(missing_docs, clippy::all)]
use proxlm::prelude::*;
use proxlm_problems::{bundle::*, images::*, large::*, paper::*, pose::*, scalable::*, sparse::*};
fn cpu() -> f64 {
    std::fs::read_to_string("/proc/thread-self/schedstat")
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .parse::<f64>()
        .unwrap()
        * 1e-9
}
struct Opaque<R>(R);
impl<R: Residual> Residual for Opaque<R> {
    fn rows(&self) -> usize {
        self.0.rows()
    }
    fn is_linear(&self) -> bool {
        self.0.is_linear()
    }
    fn evaluate(&self, x: &[f64], o: &mut [f64]) -> proxlm::Result<()> {
        self.0.evaluate(x, o)
    }
    fn linearize(&self, x: &[f64]) -> proxlm::Result<Box<dyn LinearOperator + '_>> {
        let j = std::rc::Rc::new(self.0.linearize(x)?);
        let k = j.clone();
        Ok(Box::new(Closures::new(
            j.shape(),
            move |v, o| j.apply(v, o),
            move |u, o| k.apply_transpose(u, o),
        )))
    }
}
fn want(name: &str) -> bool {
    std::env::args().skip(1).any(|a| name.starts_with(&a))
}
fn go<R: Residual, H: Regularizer>(
    name: &str,
    p: Problem<R, H>,
    x0: &[f64],
    truth: Option<&[f64]>,
    o: Options,
) {
    let lim = std::env::var("LIM").map_or(20, |v| v.parse().unwrap());
    let o = match std::env::var("MODE").as_deref() {
        Ok("mf") => o.subsolver(SubsolverKind::MatrixFree),
        Ok("po") => o.products_only(true),
        Ok("tr") => o.method(Method::Lmtr),
        _ => o,
    };
    let v = std::env::var("V").is_ok();
    let goal = std::env::var("GOAL")
        .is_ok()
        .then(|| match name {
            "bundle" => 13400.0,
            "intel" => 22.502347905 * 1.000001,
            "M3500" => 68.956475468 * 1.000001,
            "INTELraw" => 107.91511747 * 1.000001,
            "broyden" => 0.5e-16,
            _ => -1.0,
        })
        .unwrap_or(-1.0);
    let t = std::time::Instant::now();
    let s = p
        .options(o.time_limit(std::time::Duration::from_secs(lim)))
        .solve_observed(x0, |p| {
            if v {
                let c = p.counts;
                println!(
                    "  {:3} {:.4}s {:.14e} st {:.1e} F{} jv{} fac{} ow{}",
                    p.iteration,
                    t.elapsed().as_secs_f64(),
                    p.objective,
                    p.stationarity,
                    c.residuals,
                    c.jv,
                    c.factorizations,
                    c.other_work
                );
            }
            if p.objective <= goal { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .unwrap();
    let e = truth.map_or(f64::NAN, |t| {
        (s.x.iter().zip(t).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
            / t.iter().map(|t| t * t).sum::<f64>())
        .sqrt()
    });
    let c = s.counts;
    println!(
        "{name:22} {:10?} {:7.4}s err {e:.0e} obj {:.10e} it{} F{} jv{} jtv{} prox{} fac{} ow{}",
        s.status,
        t.elapsed().as_secs_f64(),
        s.objective,
        s.iterations,
        c.residuals,
        c.jv,
        c.jtv,
        c.prox,
        c.factorizations,
        c.other_work
    );
}
fn main() {
    let d = Options::default;
    let lin: Vec<(&str, Box<dyn Fn() -> LinearSystem>, f64)> = vec![
        ("l-beam", Box::new(|| LinearSystem::beam(300)), 0.0),
        ("x-beam3000", Box::new(|| LinearSystem::beam(3000)), 0.0),
        ("l-heavy", Box::new(|| LinearSystem::heavy_rows(400, 201, 1)), 0.0),
        ("l-smoother", Box::new(|| LinearSystem::stiff_smoother(2000, 1)), 0.0),
        ("l-dense205", Box::new(|| LinearSystem::conditioned(600, 205, 1e8, 1)), 0.0),
        ("l-dense21000", Box::new(|| LinearSystem::conditioned(21000, 100, 1e8, 1)), 0.0),
        ("l-lasso", Box::new(|| LinearSystem::lasso(150, 400, 1e-8, 1)), 1e-8),
        ("l-lasso-tall", Box::new(|| LinearSystem::lasso(400, 250, 1e-8, 1)), 1e-8),
    ];
    for (name, make, l) in lin {
        if want(name) {
            let s = make();
            go(
                name,
                Problem::new(Linear::new(&s.matrix, &s.rhs)).regularizer(L1::new(l)),
                &s.start(),
                Some(&s.solution),
                d(),
            );
            go(
                "  loop",
                Problem::new(s.residual()).regularizer(L1::new(l)),
                &s.start(),
                Some(&s.solution),
                d(),
            );
            go(
                "  closures",
                Problem::new(Opaque(Linear::new(&s.matrix, &s.rhs))).regularizer(L1::new(l)),
                &s.start(),
                Some(&s.solution),
                d(),
            );
        }
    }
    for (name, n) in [("n-bratu3000", 3000), ("n-bratu1e4", 10000), ("x-bratu1e5", 100000)] {
        if want(name) {
            let b = Bratu::new(n);
            go(name, Problem::new(b.residual()), &b.start(), Some(&b.solution()), d());
            if n <= 10000 {
                go(
                    "  closures",
                    Problem::new(Opaque(b.residual())),
                    &b.start(),
                    Some(&b.solution()),
                    d(),
                );
            }
        }
    }
    for (name, n) in [("n-sten100", 100), ("x-sten500", 500)] {
        if want(name) {
            let b = Stencil::new(n);
            go(name, Problem::new(b.residual()), &b.start(), None, d());
        }
    }
    for (name, side) in [("o-obstacle1", 0), ("o-obstacle2", 100)] {
        if want(name) {
            if side == 0 {
                let b = Bratu::new(3000);
                go(
                    name,
                    Problem::new(b.residual()).bounds(vec![-1.0; 3000], vec![0.1; 3000]),
                    &b.start(),
                    None,
                    d(),
                );
            } else {
                let b = Stencil::new(side);
                let n = side * side;
                let top = Problem::new(b.residual())
                    .solve(&b.start())
                    .unwrap()
                    .x
                    .iter()
                    .fold(0.0f64, |a, &b| a.max(b));
                go(
                    name,
                    Problem::new(b.residual()).bounds(vec![-1.0; n], vec![0.6 * top; n]),
                    &b.start(),
                    None,
                    d(),
                );
            }
        }
    }
    if want("n-global") {
        let g = GlobalFit::new(700, 1);
        go("n-global", Problem::new(g.residual()), &g.start(), Some(&g.solution()), d());
    }
    for name in ["intel", "M3500", "INTELraw", "MIT"] {
        if want(&format!("p-{name}")) {
            let g = PoseGraph::reference(name).unwrap();
            go(name, Problem::new(g.residual()), &g.start(), None, d());
            if name == "intel" {
                let x: Vec<f64> =
                    g.start().iter().enumerate().map(|(j, x)| x + [5e5, 5e6, 0.0][j % 3]).collect();
                go("  moved", Problem::new(g.residual()), &x, None, d());
            }
        }
    }
    if want("group") {
        for seed in 0..3 {
            let s = GroupSignal::new(seed);
            go("group paper", s.problem(Solver::Lm), &s.start(), None, s.options(Solver::Lm));
            go("group", s.problem(Solver::Lm), &s.start(), None, d());
        }
    }
    if want("gen") {
        let mut line = String::new();
        let mut total = 0;
        for seed in 0..12 {
            let g = PoseGraph::generate(if seed < 6 { 1000 } else { 3000 }, seed);
            let s = Problem::new(g.residual()).solve(&g.start()).unwrap();
            total += s.counts.factorizations;
            line += &format!(" {:.1}", s.f);
        }
        println!("gen{:30} fac {total}{line}", "");
    }
    if want("bundle") {
        let b = BundleAdjustment::reference().unwrap();
        go("bundle", Problem::new(b.residual()), &b.start(), None, d());
    }
    if want("nuclear") {
        let c = Completion::new(200, 5, 1);
        go(
            "nuclear",
            Problem::new(c.residual()).regularizer(c.regularizer()),
            &c.start(),
            None,
            d(),
        );
    }
    if want("e-broyden") {
        let b = Broyden::new(1_000_000);
        go("broyden", Problem::new(b.residual()), &b.start(), None, d());
    }
    if want("e-recovery") {
        let b = SparseRecovery::new(250_000, 1_000_000, 0);
        go(
            "recovery",
            Problem::new(b.residual()).regularizer(b.regularizer()),
            &b.start(),
            None,
            d(),
        );
    }
    if want("e-svm") {
        let s = Svm::new(&Digits::reference().unwrap().train);
        go(
            "svm paper",
            Problem::new(s.residual()).regularizer(s.regularizer()),
            &s.start(),
            None,
            d().paper_tolerance(1e-4, 1e-4),
        );
        go("svm", Problem::new(s.residual()).regularizer(s.regularizer()), &s.start(), None, d());
    }
    for set in SparseSet::ALL {
        if want(&format!("s-{}", set.name)) {
            let (a, b) = set.reference().unwrap();
            let z = vec![0.0; a.cols()];
            let a = a.to_csc();
            for l in set.lasso.iter() {
                go(
                    &format!("{} {}", set.name, l.lambda),
                    Problem::new(Linear::new(&a, &b)).regularizer(L1::new(l.lambda)),
                    &z,
                    None,
                    d(),
                );
            }
            if set.free.is_some() {
                go("  free", Problem::new(Linear::new(&a, &b)), &z, None, d());
                go(
                    "  nnls",
                    Problem::new(Linear::new(&a, &b)).bounds(&z, vec![f64::INFINITY; z.len()]),
                    &z,
                    None,
                    d(),
                );
            }
        }
    }
}
