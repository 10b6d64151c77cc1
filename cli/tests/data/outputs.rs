//! Plots, files, pipes and Ctrl-C.

use std::process::{Command, Stdio};

use crate::{Folder, Run};

const AWKWARD: &str = "\"=1+<b>&\"\"\",y\n0,1\n1,3\n2,2\n3,5\n";

fn process(folder: &Folder, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_proxlm"));
    command
        .current_dir(folder.path())
        .args(arguments.split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

#[test]
fn names_stay_text() {
    let folder = Folder::new(AWKWARD);
    folder.fit("y ~ a*`=1+<b>&\"`", "--json --plot fit.svg").json();
    let result = folder.regress("--json --path --plot path.svg --coefficients x.csv").json();
    assert_eq!(result["names"][0], "=1+<b>&\"");
    for plot in ["fit.svg", "path.svg"].map(|name| folder.read(name)) {
        assert!(plot.contains("=1+&lt;b&gt;&amp;") && !plot.contains("<b>"));
    }
    assert!(folder.read("x.csv").starts_with("name,coefficient\n\"'=1+<b>&\"\"\",1.5"));
}

#[test]
fn every_kind_of_plot_has_labelled_axes() {
    let folder = Folder::new("t,u,y\n0,1,1\n1,0,3\n2,5,2\n3,1,5\n");
    let has = |run: Run, labels: [&str; 2]| {
        let plot = folder.read("plot.svg");
        let is_drawn = |label| plot.lines().any(|line| line == label);
        assert!(run.code == Some(0) && labels.into_iter().all(is_drawn), "{labels:?}: {run:?}");
    };
    has(folder.fit("log(y) ~ a + b*t", "--plot plot.svg"), ["t", "log(y)"]);
    has(folder.fit("y ~ a*u + b*t", "--plot plot.svg"), ["fitted y", "data − fit"]);
    has(folder.fit("y ~ a", "--plot plot.svg"), ["line", "y"]);
    has(folder.regress("--plot plot.svg"), ["coefficient", "fitted value"]);
    has(folder.regress("--cv 2 --plot plot.svg"), ["λ", "mean error on left-out rows"]);
}

#[test]
fn residuals_are_written_with_their_lines() {
    let folder = Folder::new("t,y\n1,3\n\n2,3\n");
    folder.fit("y ~ b*t", "--json --bound b=2:2 --residuals r.csv").json();
    assert_eq!(
        folder.read("r.csv"),
        "line,observed,fitted,residual\n2,3.0,2.0,1.0\n4,3.0,4.0,-1.0\n"
    );
}

#[test]
fn no_output_replaces_an_input_and_a_failure_leaves_nothing() {
    let folder = Folder::new(AWKWARD).with("b", "1\n2\n3\n4\n").with("old.svg", "old");
    folder.fit("y ~ a", "--plot ./data").refuses("is an input");
    folder.fit("y ~ a", "--residuals data").refuses("is an input");
    folder.regress("--rhs b --coefficients b").refuses("is an input");
    folder.regress("--plot x --coefficients x").refuses("two outputs");
    folder.fit("y ~ a", "--plot nowhere/fit.svg").refuses("nowhere");
    folder.fit("z ~ a", "--plot old.svg").refuses("no column");
    assert_eq!([folder.read("data"), folder.read("old.svg")], [AWKWARD, "old"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::new(AWKWARD);
    for arguments in ["fit data --model y~a", "regress data --json"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = process(&folder, arguments);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(0));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_the_best_point_so_far() {
    let rows: String = (0..2000).map(|i| format!("{},{}\n", f64::from(i) / 2e3, i / 300)).collect();
    let folder = Folder::new(format!("t,y\n{rows}"));
    // Each would take hours: gradient steps on a polynomial, and twenty million solves.
    let terms: String = (1..10).map(|k| format!("+c{k}*t^{k}")).collect();
    let fit = format!("fit data --model y~c0{terms} --solver r2 --max-iterations 999999999");
    let regress = "regress data --cv 2000 --path-length 10000";
    for (command, unknowns) in [(&fit[..], 10), (regress, 1)] {
        let child = process(&folder, &format!("{command} --json")).spawn().unwrap();
        let catches_interrupt = || {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
            let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
            u64::from_str_radix(mask.trim(), 16).unwrap() & 2 != 0 || status.contains("zombie")
        };
        while !catches_interrupt() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        let output = child.wait_with_output().unwrap();
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), result["status"].as_str()), (Some(1), Some("stopped")));
        assert_eq!(crate::numbers(&result["x"]).len(), unknowns);
    }
}

#[test]
fn help_has_examples() {
    for command in ["fit", "regress"] {
        let run = Run::new(&mut assert_cmd::cargo_bin_cmd!("proxlm"), &format!("{command} --help"));
        assert!(run.stdout.contains(&format!("Examples:\n  proxlm {command} ")));
    }
}
