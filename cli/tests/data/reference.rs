//! Certified and known answers, through the commands. These read the folder in `PROXLM_DATA`.

use assert_cmd::cargo_bin_cmd;
use proxlm_problems::nist::Dataset;
use proxlm_problems::reference_path;
use proxlm_problems::sparse::SparseSet;
use serde_json::Value;

use crate::{Run, number};

/// The result of a run, or a note of how it failed.
fn converged(run: &Run) -> Result<Value, String> {
    match run.code {
        Some(0) => Ok(run.json()),
        _ => Err(format!("exit {:?}: {:.200}{}", run.code, run.stdout, run.stderr)),
    }
}

fn compare(what: &str, found: &Value, expected: f64, tolerance: f64) -> Result<(), String> {
    let is_close = !found.is_null() && (number(found) / expected - 1.0).abs() <= tolerance;
    if is_close { Ok(()) } else { Err(format!("{what} is {found}, not {expected}")) }
}

#[test]
#[ignore = "reads PROXLM_DATA"]
fn all_nist_runs_match_to_six_digits_and_their_errors_to_four() {
    let models = std::fs::read_to_string(reference_path("nist/models.tsv").unwrap()).unwrap();
    let (mut runs, mut misses) = (0, Vec::new());
    for (name, model) in models.lines().filter_map(|line| line.split_once('\t')) {
        let set = Dataset::reference(name).unwrap();
        // NIST's own file, with its sixty lines of description.
        let file = reference_path(&format!("nist/{name}.dat")).unwrap();
        for start in &set.starts {
            let start: Vec<_> = start.iter().zip(1..).map(|(x, j)| format!("b{j}={x}")).collect();
            let mut command = cargo_bin_cmd!("proxlm");
            command.arg("fit").arg(&file).args(["--model", model, "--start", &start.join(",")]);
            let outcome = converged(&Run::new(&mut command, "--json")).and_then(|result| {
                (0..start.len()).try_for_each(|j| {
                    let found = &result["parameters"][format!("b{}", j + 1)];
                    compare("a value", &found["value"], set.certified[j], 1e-6)?;
                    // The residuals of Lanczos1 are rounding errors.
                    let tolerance = if name == "Lanczos1" { 0.1 } else { 1e-4 };
                    compare("an error", &found["stderr"], set.deviations[j], tolerance)
                })
            });
            misses.extend(outcome.err().map(|miss| format!("{name} from {start:?}: {miss}")));
            runs += 1;
        }
    }
    assert_eq!(runs, 54);
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
#[ignore = "reads PROXLM_DATA"]
fn every_known_sparse_answer_is_found() {
    let mut misses = Vec::new();
    for set in SparseSet::ALL {
        let path = |ending: &str| reference_path(&format!("sparse/{}{ending}.gz", set.name));
        let files = match path(".mtx") {
            Ok(matrix) => vec![matrix, "--rhs".into(), path("_rhs1.mtx").unwrap()],
            Err(_) => vec![path(".libsvm").or_else(|_| path("")).unwrap()],
        };
        let lasso =
            set.lasso.map(|known| (format!("--penalty l1:{}", known.lambda), known.objective));
        let free = set.free.map(|objective| (String::new(), objective));
        let nonnegative = set.nonnegative.map(|objective| ("--nonnegative".to_owned(), objective));
        for (flags, objective) in lasso.into_iter().chain(free).chain(nonnegative) {
            let run =
                Run::new(cargo_bin_cmd!("proxlm").args(["regress", "--json"]).args(&files), &flags);
            let outcome = converged(&run)
                .and_then(|result| compare("the objective", &result["objective"], objective, 1e-6));
            misses.extend(outcome.err().map(|miss| format!("{} {flags}: {miss}", set.name)));
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
#[ignore = "reads PROXLM_DATA"]
fn every_instrument_export_gives_its_known_line() {
    let index = std::fs::read_to_string(reference_path("instruments/index.tsv").unwrap()).unwrap();
    let mut misses = Vec::new();
    for line in index.lines().skip(1) {
        let [name, model, flags, rows, a, b, _] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("the index has the line {line:?}");
        };
        let file = reference_path(&format!("instruments/{name}")).unwrap();
        let mut command = cargo_bin_cmd!("proxlm");
        command.arg("fit").arg(file).args(["--model", model, "--json"]);
        let outcome = converged(&Run::new(&mut command, flags)).and_then(|result| {
            compare("the number of rows", &result["observations"], rows.parse().unwrap(), 0.0)?;
            compare("a", &result["x"][0], a.parse().unwrap(), 1e-7)?;
            compare("b", &result["x"][1], b.parse().unwrap(), 1e-7)
        });
        misses.extend(outcome.err().map(|miss| format!("{name}: {miss}")));
    }
    assert_eq!(index.lines().count(), 1 + 13);
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
#[ignore = "reads PROXLM_DATA"]
fn a_cooling_curve_is_fitted_against_the_clock() {
    let mut command = cargo_bin_cmd!("proxlm");
    command.arg("fit").arg(reference_path("curves/clock.csv").unwrap());
    let result = Run::new(command.args(["--model", "temp ~ c+a*exp(-clock/tau)"]), "--json").json();
    for (name, known) in [("c", 20.9352227), ("a", 60.2816894), ("tau", 900.413324)] {
        compare(name, &result["parameters"][name]["value"], known, 1e-7).unwrap();
    }
}
