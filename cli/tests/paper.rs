//! `proxlm paper`, run as a user runs it.

use std::fs;
use std::process::{Command, Stdio};

use approx::assert_relative_eq;
use assert_cmd::assert::{Assert, OutputAssertExt};
use proxlm_problems::images::Digits;
use proxlm_problems::reference_path;
use serde_json::Value;
use tempfile::TempDir;

const SOLVERS: [&str; 6] = ["r2", "tr", "lm-r2", "lmtr-r2", "lm", "lmtr"];

fn paper(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_proxlm"));
    command.arg("paper").args(arguments.split_whitespace());
    command
}

/// Standard output and standard error.
fn streams(outcome: Assert) -> [String; 2] {
    let output = outcome.get_output();
    [&output.stdout, &output.stderr].map(|bytes| String::from_utf8(bytes.clone()).unwrap())
}

fn parse_runs(stdout: &[u8]) -> Vec<Value> {
    serde_json::from_slice::<Value>(stdout).unwrap()["runs"].as_array().unwrap().clone()
}

fn runs(command: &mut Command) -> Vec<Value> {
    parse_runs(&command.arg("--json").assert().success().get_output().stdout)
}

fn number(run: &Value, key: &str) -> f64 {
    run[key].as_f64().unwrap_or_else(|| panic!("{key} is not a number"))
}

/// A folder like MNIST's, with a few generated images.
fn small_mnist() -> TempDir {
    let (folder, digits) = (tempfile::tempdir().unwrap(), Digits::generate(600, 100, 1));
    for (prefix, images) in [("train", digits.train), ("t10k", digits.test)] {
        let count = images.iter().len() as u32;
        let mut pixels = [0x803, count, 28, 28].map(u32::to_be_bytes).concat();
        let mut labels = [0x801, count].map(u32::to_be_bytes).concat();
        for (digit, image) in images.iter() {
            pixels.extend(image);
            labels.push(digit);
        }
        fs::write(folder.path().join(format!("{prefix}-images-idx3-ubyte")), pixels).unwrap();
        fs::write(folder.path().join(format!("{prefix}-labels-idx1-ubyte")), labels).unwrap();
    }
    folder
}

#[test]
fn json_holds_a_consistent_result_for_each_solver() {
    let runs = runs(&mut paper("group-lasso"));
    assert_eq!(runs.iter().map(|run| &run["solver"]).collect::<Vec<_>>(), SOLVERS);
    for run in &runs {
        assert!(run["problem"] == "group-lasso" && run["status"] == "converged");
        let x: Vec<f64> = serde_json::from_value(run["x"].clone()).unwrap();
        let norms = x.chunks(32).map(|group| group.iter().map(|x| x * x).sum::<f64>().sqrt());
        assert_relative_eq!(number(run, "h"), 0.01 * norms.sum::<f64>(), epsilon = 1e-12);
        assert_relative_eq!(number(run, "objective"), number(run, "f") + number(run, "h"));
        assert_relative_eq!(
            number(run, "objective"),
            number(&runs[0], "objective"),
            epsilon = 1e-3
        );
        assert!(number(run, "seconds") > 0.0 && number(run, "iterations") > 0.0);
        assert!(["residuals", "jv", "jtv", "prox"].iter().all(|key| run["counts"][key].is_u64()));
    }
}

#[test]
fn lm_is_run_both_ways_unless_a_flag_chooses() {
    let json = |arguments| {
        let [text, _] = streams(paper(arguments).arg("--json").assert().success());
        serde_json::from_str::<Value>(&text).unwrap()
    };
    let both = json("group-lasso");
    let (default, extra) = (&both["runs"][4], &both["extra_runs"][0]);
    assert!(default["solver"] == "lm" && extra["solver"] == "lm");
    assert!(default["products_only"] == false && extra["products_only"] == true);
    assert!(number(&default["counts"], "other_work") > 0.0);
    assert_relative_eq!(number(default, "objective"), number(extra, "objective"), epsilon = 1e-3);

    let chosen = json("group-lasso --products-only");
    assert_eq!(chosen["extra_runs"].as_array().unwrap().len(), 0);
    assert_eq!(chosen["runs"][4]["counts"], extra["counts"]);
    for run in chosen["runs"].as_array().unwrap() {
        assert!(
            ["other_work", "hints", "factorizations"].iter().all(|key| run["counts"][key] == 0)
        );
    }

    // The table shows the same work.
    let [table, _] = streams(paper("group-lasso").assert().success());
    let row = |name| {
        let mut rows = table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
        rows.find(|row| row.first() == Some(&name)).unwrap()
    };
    for (heading, key) in [("#Jv", "jv"), ("other", "other_work"), ("#fact", "factorizations")] {
        let column = row("solver").iter().position(|&cell| cell == heading).unwrap();
        assert_eq!(row("lm")[column], default["counts"][key].to_string());
        assert_eq!(row("lm*")[column], extra["counts"][key].to_string());
    }
}

#[test]
fn the_seed_decides_the_answer_and_repeats_run_once() {
    let x = |seed| {
        let runs = runs(paper("group-lasso group-lasso --solver lm,lm --seed").arg(seed));
        assert_eq!(runs.len(), 1);
        runs[0]["x"].clone()
    };
    assert_eq!(x("5"), x("5"));
    assert_ne!(x("5"), x("6"));
}

#[test]
fn the_papers_row_is_labelled_and_follows_ours() {
    let [table, progress] =
        streams(paper("group-lasso --solver lmtr-r2 --solver lm").assert().success());
    let rows = table.lines().skip_while(|line| !line.starts_with("solver")).skip(1);
    let rows: Vec<Vec<&str>> = rows.map(|row| row.split_whitespace().collect()).collect();
    assert_eq!((rows[0][0], rows[2][0], rows[3].len()), ("lmtr-r2", "lm", 0));
    assert_eq!(rows[1], ["(paper)", "0.00", "0.26", "0.27", "0.46", "5", "327", "130"]);
    assert!(table.contains("Aravkin") && progress.contains("group-lasso lm: converged"));
}

#[test]
fn without_mnist_the_svm_says_so_and_quotes_nothing() {
    let [table, _] = streams(paper("svm --solver tr").assert().success());
    assert!(table.contains("generated") && table.contains("t10k-labels-idx1-ubyte"), "{table}");
    assert!(!table.contains("(paper)") && !table.contains("122.17"), "{table}");
}

#[test]
fn plots_are_the_four_figures() {
    let (mnist, out) = (small_mnist(), tempfile::tempdir().unwrap());
    let folder = out.path().join("new/figures");
    let runs = runs(paper("--solver lm --mnist").arg(mnist.path()).arg("--plots").arg(&folder));
    assert!(number(&runs[1], "train_accuracy") > 90.0 && number(&runs[1], "test_accuracy") > 90.0);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);
    for (name, shape) in [
        ("signal", "<polyline"),
        ("pixels", "<rect"),
        ("trajectories", "<circle"),
        ("descent", "<circle"),
    ] {
        let svg = fs::read_to_string(folder.join(name).with_extension("svg")).unwrap();
        assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"), "{name}");
        assert!(svg.matches(shape).count() >= 6 && svg.contains("lm"), "{name}");
    }
}

#[test]
fn bad_input_is_reported_before_any_solve() {
    let mnist = small_mnist();
    let labels = mnist.path().join("t10k-labels-idx1-ubyte");
    fs::write(&labels, &fs::read(&labels).unwrap()[..50]).unwrap();
    for (arguments, path, cause) in [
        ("--mnist", mnist.path(), "t10k-labels-idx1-ubyte: truncated"),
        ("--mnist", &labels, "not a folder"),
        ("group-lasso --plots", &labels, "cannot make the folder"),
        ("--solver newton --plots", mnist.path(), "lmtr-r2"),
        ("lasso --plots", mnist.path(), "group-lasso"),
    ] {
        let [results, errors] = streams(paper(arguments).arg(path).assert().code(2));
        assert!(results.is_empty() && errors.contains(cause), "{arguments}: {errors}");
        assert!(!errors.contains("converged"), "{arguments}: {errors}");
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = paper("group-lasso --solver lm");
    assert!(command.stderr(writer.try_clone().unwrap()).stdout(writer).status().unwrap().success());
}

#[test]
#[cfg(unix)]
fn ctrl_c_prints_the_best_point_so_far() {
    use std::io::{BufRead, BufReader};

    // The signal follows the first solve, with seconds of the SVM's solves still to come.
    let mut command = paper("svm --solver lm,r2,lm-r2,lmtr-r2 --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
    progress.find(|line| line.as_ref().unwrap().starts_with("svm lm:")).unwrap().unwrap();
    Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).assert().success();

    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let runs = parse_runs(&output.stdout);
    assert!(runs[0]["status"] == "converged" && runs[runs.len() - 1]["solver"] != "lmtr-r2");
    assert!(runs[1..].iter().all(|run| run["status"] == "stopped" && run["objective"].is_f64()));
}

#[test]
#[ignore = "needs PROXLM_DATA"]
fn r2_on_mnist_prints_the_papers_row() {
    let mut command = paper("svm --solver r2 --mnist");
    let [table, _] = streams(command.arg(reference_path("mnist").unwrap()).assert().success());
    for label in ["r2", " (paper)"] {
        let row = table.lines().find(|line| line.starts_with(label)).unwrap();
        let cells: Vec<_> = row.split_whitespace().skip(1).take(5).collect();
        assert_eq!(cells, ["57.11", "66.28", "123.39", "99.80", "99.35"], "{label}");
    }
}
