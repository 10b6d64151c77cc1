//! diffsol's BDF with all sensitivities, on hand-written derivatives: `diffsol-peer SYSTEM FOLDER`.
//!
//! It reads and writes the arrays of `../../measure.rs`, and times its work by the same rules.

use std::error::Error;
use std::fs;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::Instant;

use diffsol::{DenseMatrix, NalgebraLU, NalgebraMat, OdeBuilder, SensitivitiesOdeSolverMethod};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// f(y, p, t), and a product (y, p, t, v) with its derivative for y or for p.
type Rhs = fn(&[f64], &[f64], f64, &mut [f64]);
type Product = fn(&[f64], &[f64], f64, &[f64], &mut [f64]);

fn robertson(y: &[f64], p: &[f64], _: f64, dy: &mut [f64]) {
    (dy[0], dy[2]) = (p[2] * y[1] * y[2] - p[0] * y[0], p[1] * y[1] * y[1]);
    dy[1] = -dy[0] - dy[2];
}

fn robertson_states(y: &[f64], p: &[f64], _: f64, v: &[f64], out: &mut [f64]) {
    out[0] = p[2] * (v[1] * y[2] + y[1] * v[2]) - p[0] * v[0];
    out[2] = 2.0 * p[1] * y[1] * v[1];
    out[1] = -out[0] - out[2];
}

/// HIRES is linear in y but for its source and the product y₆y₈.
fn hires_terms(y: &[f64], product: f64, source: f64, p: &[f64], dy: &mut [f64]) {
    dy[0] = -p[0] * y[0] + p[1] * y[1] + p[5] * y[2] + source;
    dy[1] = p[0] * y[0] - (p[1] + p[2]) * y[1];
    dy[2] = -(p[5] + p[0]) * y[2] + p[1] * y[3] + p[4] * y[4];
    dy[3] = p[2] * y[1] + p[0] * y[2] - (p[3] + p[1]) * y[3];
    dy[4] = -(p[4] + p[0]) * y[4] + p[1] * (y[5] + y[6]);
    dy[5] = -p[6] * product + p[3] * y[3] + p[0] * y[4] - p[1] * y[5] + p[7] * y[6];
    dy[6] = p[6] * product - (p[1] + p[7] + p[8]) * y[6];
    dy[7] = -dy[6];
}

fn hires(y: &[f64], p: &[f64], _: f64, dy: &mut [f64]) {
    hires_terms(y, y[5] * y[7], p[9], p, dy);
}

fn hires_states(y: &[f64], p: &[f64], _: f64, v: &[f64], out: &mut [f64]) {
    hires_terms(v, v[5] * y[7] + y[5] * v[7], 0.0, p, out);
}

/// Boehm's system is linear in y but for its three rates of binding.
fn boehm_terms(y: &[f64], e: f64, [aa, ab, bb]: [f64; 3], p: &[f64], dy: &mut [f64]) {
    const C: f64 = 1.4 / 0.45;
    dy[0] = -e * (2.0 * aa + ab) + (2.0 * p[2] * y[5] + p[1] * y[6]) / C;
    dy[1] = -e * (2.0 * bb + ab) + (2.0 * p[2] * y[7] + p[1] * y[6]) / C;
    dy[2] = e * ab - p[3] * y[2];
    dy[3] = e * aa - p[4] * y[3];
    dy[4] = e * bb - p[4] * y[4];
    dy[5] = C * p[4] * y[3] - p[2] * y[5];
    dy[6] = C * p[3] * y[2] - p[1] * y[6];
    dy[7] = C * p[4] * y[4] - p[2] * y[7];
}

fn pairs(y: &[f64]) -> [f64; 3] {
    [y[0] * y[0], y[0] * y[1], y[1] * y[1]]
}

fn boehm(y: &[f64], p: &[f64], t: f64, dy: &mut [f64]) {
    boehm_terms(y, 1.25e-7 * p[5] * (-p[0] * t).exp(), pairs(y), p, dy);
}

fn boehm_states(y: &[f64], p: &[f64], t: f64, v: &[f64], out: &mut [f64]) {
    let pairs = [2.0 * y[0] * v[0], y[0] * v[1] + v[0] * y[1], 2.0 * y[1] * v[1]];
    boehm_terms(v, 1.25e-7 * p[5] * (-p[0] * t).exp(), pairs, p, out);
}

fn boehm_parameters(y: &[f64], p: &[f64], t: f64, v: &[f64], out: &mut [f64]) {
    boehm_terms(y, 1.25e-7 * (v[5] - p[5] * t * v[0]) * (-p[0] * t).exp(), pairs(y), v, out);
}

struct Problem {
    functions: (Rhs, Product, Product),
    initial: Vec<f64>,
    parameters: Vec<f64>,
    times: Vec<f64>,
}

impl Problem {
    /// The states at all times, and then their derivatives for each parameter.
    fn solve(&self, tolerance: f64, controls_derivatives: bool) -> Result<Vec<f64>> {
        let (n, (rhs, states, parameters)) = (self.initial.len(), self.functions);
        let mut builder = OdeBuilder::<NalgebraMat<f64>>::new()
            .p(self.parameters.clone())
            .rtol(tolerance)
            .atol(vec![0.01 * tolerance; n])
            .turn_off_sensitivities_error_control();
        if controls_derivatives {
            builder = builder.sens_rtol(tolerance).sens_atol(vec![0.01 * tolerance; n]);
            builder = builder.param_scales(self.parameters.clone());
        }
        let mut problem = builder
            .rhs_sens_implicit(rhs, states, parameters)
            .init_sens(|_, _, y| y.copy_from_slice(&self.initial), |_, _, _, s| s.fill(0.0), n)
            .build()?;
        problem.ode_options.max_number_timesteps = usize::MAX;
        let mut solver = problem.bdf_sens::<NalgebraLU<f64>>()?;
        let (states, derivatives, _) = solver.solve_dense_sensitivities(&self.times)?;
        let mut answer = Vec::new();
        for matrix in std::iter::once(&states).chain(&derivatives) {
            answer.extend((0..n * self.times.len()).map(|k| matrix.get_index(k % n, k / n)));
        }
        Ok(answer)
    }
}

fn read(folder: &Path, name: &str) -> Result<Vec<f64>> {
    let bytes = fs::read(folder.join(name))?;
    Ok(bytes.as_chunks().0.iter().map(|&chunk| f64::from_ne_bytes(chunk)).collect())
}

fn write(folder: &Path, name: &str, values: &[f64]) -> Result<()> {
    let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_ne_bytes()).collect();
    Ok(fs::write(folder.join(name), bytes)?)
}

/// The median time of `work` over half a second.
fn timed(work: impl Fn() -> Result<Vec<f64>>) -> Result<f64> {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || start.elapsed().as_secs_f64() < 0.5 {
        let before = Instant::now();
        black_box(work()?);
        times.push(before.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}

fn peak_memory() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let (system, folder) = arguments.next().zip(arguments.next()).ok_or("give SYSTEM FOLDER")?;
    let folder = PathBuf::from(folder);
    // The first two are linear in their parameters.
    let functions: (Rhs, Product, Product) = match system.as_str() {
        "robertson" => (robertson, robertson_states, |y, _, t, v, out| robertson(y, v, t, out)),
        "hires" => (hires, hires_states, |y, _, t, v, out| hires(y, v, t, out)),
        "boehm" => (boehm, boehm_states, boehm_parameters),
        _ => return Err(format!("no system is called {system:?}").into()),
    };
    let read = |name| read(&folder, name);
    let (initial, parameters, times) = (read("initial")?, read("parameters")?, read("times")?);
    let problem = Problem { functions, initial, parameters, times };
    let (reference, allowed) = (read("reference")?, read("allowed")?);
    let is_accurate =
        |answer: &[f64]| (0..answer.len()).all(|k| (answer[k] - reference[k]).abs() <= allowed[k]);

    // The loosest tolerance that is accurate enough, with or without control of the derivatives.
    let mut runs = Vec::new();
    for controls_derivatives in [false, true] {
        for tolerance in read("tolerances")? {
            let solve = || problem.solve(tolerance, controls_derivatives);
            if let Some(answer) = solve().ok().filter(|answer| is_accurate(answer)) {
                runs.push((timed(solve)?, answer));
                break;
            }
        }
    }
    let fastest = runs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    let (seconds, answer) = fastest.ok_or("no tolerance was accurate enough")?;
    write(&folder, "answer", &answer)?;
    write(&folder, "report", &[seconds, peak_memory().unwrap_or(f64::NAN), f64::NAN])
}
