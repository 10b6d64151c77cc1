//! What `fit` computes and says.

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::{Folder, number, numbers};

/// The line through these is 1.1 + 1.1t, with a sum of squares of 2.7 out of 8.75.
pub const POINTS: &str = "t,y,s\n0,1,2\n1,3,2\n2,2,2\n3,5,2\n";

fn line(flags: &str) -> Value {
    Folder::new(POINTS).fit("y ~ a + b*t", &format!("--json {flags}")).json()
}

#[track_caller]
pub fn close(value: &Value, expected: f64) {
    assert_relative_eq!(number(value), expected, max_relative = 1e-5);
}

#[test]
fn a_line_has_the_textbook_errors_and_intervals() {
    let result = line("");
    let b = &result["parameters"]["b"];
    close(&b["value"], 1.1);
    close(&result["parameters"]["a"]["stderr"], 0.972111);
    close(&b["stderr"], 0.519615);
    // Student's t with 2 degrees of freedom.
    close(&b["interval"][1], 1.1 + 4.302653 * 0.519615);
    close(&line("--confidence 0.9")["parameters"]["b"]["interval"][1], 1.1 + 2.919986 * 0.519615);
    close(&result["correlations"][0][1], -6.0 / 56_f64.sqrt());
    for (field, value) in [("f", 1.35), ("h", 0.0), ("objective", 1.35), ("r_squared", 0.691429)] {
        close(&result[field], value);
    }
    assert_eq!(
        (&result["status"], &result["degrees_of_freedom"]),
        (&json!("converged"), &json!(2))
    );
    assert!(
        ["residuals", "jv", "jtv", "prox"].iter().all(|count| result["counts"][count].is_u64())
    );
    assert!(result["seconds"].is_f64() && result["iterations"].is_u64());

    let text = Folder::new(POINTS).fit("y ~ a + b*t", "").stdout;
    for words in
        ["0.5196", "-1.136 to 3.336", "fit term 1.350000", "R² 0.691429", "Converged", "Jv"]
    {
        assert!(text.contains(words), "no {words:?} in {text}");
    }
}

#[test]
fn sigma_is_the_known_noise_unless_it_is_relative() {
    let result = line("--sigma s");
    close(&result["parameters"]["b"]["stderr"], 2.0 / 5_f64.sqrt());
    close(&result["sum_of_squares"], 2.7 / 4.0);
    close(&line("--sigma s --relative-sigma")["parameters"]["b"]["stderr"], 0.519615);
    Folder::new("y,s\n0,1\n5,2\n").fit("y ~ c", "--sigma s --json").finds(&[1.0]);
    Folder::new("y,s\n0,1\n5,0\n").fit("y ~ c", "--sigma s").refuses("line 3: --sigma must be");
    Folder::new(POINTS).fit("y ~ c", "--sigma S").refuses("did you mean 's'?");
}

#[test]
fn a_parameter_without_an_error_says_why() {
    let fixed = &line("--bound a=1:1")["parameters"];
    close(&fixed["b"]["value"], 8.0 / 7.0);
    close(&fixed["b"]["stderr"], 0.254216);
    assert_eq!(
        fixed["a"],
        json!({"value": 1.0, "stderr": null, "interval": null, "flag": "fixed"})
    );
    let bounded = &line("--bound b=:0.5 --bound a=0:")["parameters"];
    assert_eq!((&bounded["b"]["value"], &bounded["b"]["flag"]), (&json!(0.5), &json!("on_bound")));
    let redundant = Folder::new(POINTS).fit("y ~ (a + b)*t + c", "--json").json();
    assert_eq!(redundant["parameters"]["a"]["flag"], "not_identifiable");
}

#[test]
fn a_penalty_shrinks_and_a_refit_undoes_that() {
    // With a free, b = (Sty − λ)/Stt = (5.5 − λ)/5.
    let result = line("--penalty l1:0.5 --unpenalized a --refit");
    close(&result["x"][1], 1.0);
    close(&result["h"], 0.5);
    assert!(result["parameters"]["b"]["stderr"].is_null());
    close(&result["refit"]["parameters"]["b"]["stderr"], 0.519615);
    assert_eq!(numbers(&line("--penalty l1:100")["x"]), [0.0, 0.0]);
}

#[test]
fn each_loss_resists_an_outlier() {
    let folder = Folder::new("y\n0\n0\n0\n100\n");
    folder.fit("y ~ c", "--loss huber:1 --json").finds(&[1.0 / 3.0]);
    // The roots of Σψ(c − y), by bisection.
    folder.fit("y ~ c", "--loss soft-l1 --json").finds(&[0.353_533_36]);
    folder.fit("y ~ c", "--loss cauchy:1 --json").finds(&[0.003_333_15]);
}

#[test]
fn nonlinear_models_and_responses() {
    let powers = Folder::new("t,y\n0,0\n1,2\n4,16\n");
    powers.fit("y ~ a*t^b", "--json").finds(&[2.0, 1.5]);
    Folder::new("t,y\n0,0\n1,2\n4,4\n").fit("y ~ sqrt(a*t)", "--json").finds(&[4.0]);
    Folder::new("t,y\n-2,9\n0,1\n3,4\n").fit("y ~ (t - c)^2", "--start c=2 --json").finds(&[1.0]);
    let growth = Folder::new("t,y,n\n0,6,2\n1,18,3\n2,12,1\n");
    growth.fit("log(y/n) ~ log(a) + t*log(b)", "--json").finds(&[3.0, 2.0]);
    growth.fit("-y/n ~ -a*b**t", "--json").finds(&[3.0, 2.0]);
    for solver in ["r2", "tr", "lm-r2", "lmtr-r2", "lm", "lmtr"] {
        let x = numbers(&line(&format!("--solver {solver} --tolerance 1e-6"))["x"]);
        assert_relative_eq!(x[..], [1.1, 1.1][..], epsilon = 1e-3);
    }
}

#[test]
fn a_start_that_is_not_finite_names_its_row() {
    let folder = Folder::new("# run 1\nt,y\n3,1\n,1\n2,0\n0.5,1\n");
    let model = "y ~ a*log(t - b)";
    folder.fit(model, "--start a=1,b=1").refuses("line 6: at the start a=1.0, b=1.0");
    folder.fit(model, "--no-search").refuses("NaN in data row 4, where y = 1.0, t = 0.5");
    folder.fit("y ~ a*log(t - 1)", "").refuses("the model is NaN in data row 4");
    folder.fit("log(y) ~ a*t", "").refuses("line 5: the response log(y) is -inf");
    folder.fit("y ~ sqrt(t - b)", "--start b=0.5").refuses("slope in 'b'");
}

#[test]
fn a_fit_that_is_cut_short_exits_with_1_and_advice() {
    for (flags, advice) in [
        ("--max-iterations 1", "Raise --max-iterations"),
        ("--max-products 1", "Raise --max-products"),
        ("--time-limit 1e-9", "Raise --time-limit"),
    ] {
        let run = Folder::new(POINTS).fit("y ~ a*exp(b*t)", &format!("--start b=5 {flags}"));
        assert!(run.code == Some(1) && run.stdout.contains(advice), "{run:?}");
    }
}

#[test]
fn bad_flags_are_refused_by_name() {
    let folder = Folder::new(POINTS);
    for (flags, words) in [
        ("--start c=1", "'c' is not a parameter"),
        ("--start t=1", "'t' is not a parameter"),
        ("--start a=1,a=2", "twice"),
        ("--start a=1,5", "decimal point"),
        ("--start a=nan", "finite"),
        ("--bound a=2:1", "above the upper"),
        ("--bound a=2", "LOW:HIGH"),
        ("--penalty l1", "needs its strength"),
        ("--penalty l1:-1", "negative"),
        ("--penalty l3:1", "the penalties are"),
        ("--penalty l2:1", "ridge"),
        ("--penalty l1:1:2", "l1:λ"),
        ("--penalty group:1", "--group"),
        ("--loss huber:0", "positive"),
        ("--confidence 95", "between 0 and 1"),
        ("--plot fit.png", "SVG"),
    ] {
        folder.fit("y ~ a + b*t", flags).refuses(words);
    }
    folder.fit("y ~ a + b*T", "").refuses("y ~ a + b*T\n            ^");
}
