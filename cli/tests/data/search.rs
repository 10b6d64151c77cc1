//! `proxlm fit` with no start, and its doubts.

use serde_json::Value;

use crate::{Folder, number, numbers};

/// A table of `curve` at x = 0, 1, 2 and so on.
fn table(rows: usize, curve: impl Fn(f64) -> f64) -> Folder {
    let rows: String = (0..rows).map(|x| format!("{x},{:e}\n", curve(x as f64))).collect();
    Folder::new(format!("x,y\n{rows}"))
}

fn bell(x: f64, centre: f64, width: f64) -> f64 {
    f64::exp(-((x - centre) / width).powi(2))
}

fn doubts(result: &Value) -> Vec<&str> {
    result["doubts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|doubt| doubt["kind"].as_str().unwrap())
        .collect()
}

const PEAK: &str = "y ~ a*exp(-((x - m)/w)^2)";

#[test]
fn only_parameters_with_no_start_are_searched_for() {
    let folder = table(200, |x| 5.0 * bell(x, 150.0, 4.0) + 4.5 * bell(x, 60.0, 3.0));
    let (tall, low) = ([5.0, 150.0, 4.0], [4.5, 60.0, 3.0]);
    let result = folder.fit(PEAK, "--json").finds(&tall);
    assert_eq!(doubts(&result), ["structured_residuals"]);
    let others = result["other_minima"].as_array().unwrap();
    assert!(
        others.iter().any(|other| (number(&other["parameters"]["m"]["value"]) - 60.0).abs() < 1e-6)
    );

    folder.fit(PEAK, "--json --seed 5").finds(&tall);
    folder.fit(PEAK, "--json --start m=59,w=2").finds(&low);
    folder.fit(PEAK, "--json --start a=1,m=59,w=2").finds(&low);
    folder.fit(PEAK, "--json --start a=1,m=59,w=2 --search").finds(&tall);
    folder.fit(PEAK, "--search --no-search").refuses("cannot be used with");
}

#[test]
fn a_poor_fit_says_so_and_what_to_try() {
    let folder = table(200, |x| 5.0 * bell(x, 150.0, 4.0));
    assert_eq!(doubts(&folder.fit(PEAK, "--json").json()), [""; 0]);
    let flags = "--no-search --start m=-500";
    let result = folder.fit(PEAK, &format!("{flags} --json")).json();
    assert_eq!(doubts(&result), ["worse_than_mean", "structured_residuals", "poorly_determined"]);
    let text = folder.fit(PEAK, flags).stdout;
    assert!(text.contains("do not determine a, m") && text.contains("try --search"), "{text}");

    let twins =
        table(200, |x| bell(x, 150.0, 4.0) + 0.999 * bell(x, 60.0, 4.0)).fit(PEAK, "").stdout;
    assert!(twins.contains("about as well") && twins.contains("minimum 2"), "{twins}");
}

#[test]
fn a_formula_that_is_undefined_at_ones_is_fitted() {
    let folder = table(24, |x| 7.0 * (f64::exp(-0.1 * x) - f64::exp(-1.3 * x)) / 1.2);
    let model = "y ~ d*(exp(-fast*x) - exp(-slow*x))/(slow - fast)";
    let mut x = numbers(&folder.fit(model, "--json").json()["x"]);
    x.sort_by(f64::total_cmp);
    approx::assert_relative_eq!(x[..], [0.1, 1.3, 7.0][..], max_relative = 1e-8);
    folder.fit(model, "--no-search").refuses("at the start");
}

#[test]
fn a_large_table_is_searched_on_samples_that_miss_nothing() {
    for frequency in [1e-3, 0.11, 2.9] {
        let folder = table(40_000, |x| 2.0 * (frequency * x + 0.5).sin());
        folder.fit("y ~ a*sin(w*x + phi)", "--json").finds(&[2.0, frequency, 0.5]);
    }
    table(40_000, |x| 3.0 * bell(x, 31_234.5, 2.0))
        .fit(PEAK, "--json")
        .finds(&[3.0, 31_234.5, 2.0]);
}

#[test]
#[ignore = "reads PROXLM_DATA"]
fn real_curves_reach_their_best_known_fits() {
    let read = |name: &str| {
        let path = proxlm_problems::reference_path(&format!("curves/{name}")).unwrap();
        std::fs::read_to_string(path).unwrap()
    };
    let (index, mut misses) = (read("index.tsv"), Vec::new());
    for line in index.lines().skip(1) {
        let cells: Vec<_> = line.split('\t').collect();
        let run = Folder::new(read(cells[0])).fit(cells[1], "--json");
        let result: Value = serde_json::from_str(&run.stdout).unwrap();
        let ratio = number(&result["sum_of_squares"]) / cells[2].parse::<f64>().unwrap();
        misses.extend((ratio > 1.0 + 1e-6 || run.code != Some(0)).then_some((cells[0], ratio)));
    }
    assert!(index.lines().count() == 53 && misses.len() <= 1, "{misses:?}");
}
