//! Solutions and their errors as JSON.

use std::time::Duration;

use proxlm::Warning;
use proxlm::prelude::*;
use serde_json::{from_str, from_value, json, to_string, to_value};

use crate::reference::{INF, assert_close};

/// As the library's first release serialised a solution. Later ones must go on reading it.
const FIRST_LIBRARY: &str = r#"{"x":[1.5,null],"f":0.25,"h":0.5,"objective":0.75,
    "status":"iteration_limit","stationarity":null,"iterations":7,
    "counts":{"residuals":8,"jv":14,"jtv":3,"prox":2,"linearizations":6,"hints":1},
    "elapsed":{"secs":2,"nanos":500},
    "warnings":["start_moved","zero_jacobian",{"idle_parameter":{"index":1}}]}"#;

/// The same for the command's first release.
const FIRST_COMMAND: &str = r#"{"status":"converged","objective":11.5,"f":11.5,"h":0.0,
    "x":[20.9],"stationarity":2.6e-12,"iterations":17,"seconds":0.25,
    "counts":{"residuals":19,"jv":42,"jtv":0,"prox":0,"linearizations":14,"hints":0},"warnings":[],
    "parameters":{"room":{"value":20.9,"stderr":0.37,"interval":[20.1,21.7],"flag":null}},
    "confidence":0.95,"notes":[]}"#;

#[test]
fn the_json_of_the_first_release_is_read() {
    let old: Solution = from_str(FIRST_LIBRARY).unwrap();
    assert!(old.x[0] == 1.5 && old.x[1].is_nan() && old.stationarity.is_nan());
    assert_eq!((old.f, old.h, old.objective, old.violation), (0.25, 0.5, 0.75, 0.0));
    assert_eq!((old.status, old.iterations), (Status::IterationLimit, 7));
    assert_eq!((old.counts.products(), old.counts.hints, old.counts.other_work), (17, 1, 0));
    assert_eq!(old.elapsed, Duration::new(2, 500));
    assert!(matches!(
        old.warnings[..],
        [Warning::StartMoved, Warning::ZeroJacobian, Warning::IdleParameter { index: 1, .. }]
    ));
    assert!(old.multipliers.is_empty() && old.other_minima.is_empty() && old.names.is_empty());

    let old: Solution = from_str(FIRST_COMMAND).unwrap();
    assert_eq!((old.x, old.elapsed), (vec![20.9], Duration::from_millis(250)));
}

#[test]
fn a_damaged_solution_is_an_error() {
    let error = |from, to| from_str::<Solution>(&FIRST_COMMAND.replace(from, to)).unwrap_err();
    assert!(error(r#""f":11.5,"#, "").to_string().contains("missing field `f`"));
    assert!(error("0.25", "-1").to_string().contains("negative"));
    assert!(error("converged", "done").to_string().contains("unknown variant `done`"));
}

#[test]
fn a_solution_comes_back_as_it_was() {
    let (misfit, limit) =
        (residual!(1, |x, r| r[0] = x[0].exp() - 3.0), residual!(1, |x, r| r[0] = x[0]));
    let problem = Problem::new(misfit).names(["place"]).constrain(limit, [-INF], [0.5]);
    let mut solution = problem.solve(&[0.3]).unwrap();
    solution.other_minima = from_value(json!([{ "x": [-1.0], "objective": 2.5 }])).unwrap();
    let text = to_string(&solution).unwrap();
    let read: Solution = from_str(&text).unwrap();
    assert_eq!((to_string(&read).unwrap(), read), (text, solution));
}

#[test]
fn the_joined_multipliers_of_the_command_are_one_term() {
    let text = FIRST_COMMAND.replace(r#""notes":[]"#, r#""multipliers":[1.5,-2.0]"#);
    assert_eq!(from_str::<Solution>(&text).unwrap().multipliers, [[1.5, -2.0]]);
}

#[test]
fn the_errors_of_a_line_are_serialised() {
    // y = 1 + 2t with residuals (1, −2, 1), so σ² = 6 and (JᵀJ)⁻¹ = [5 −3; −3 3]/6.
    let y = [0.0, 5.0, 4.0];
    let line =
        residual!(3, |p, r| (0..3).for_each(|t| r[t] = p[0] + p[2] * t as f64 - y[t] + p[1]));
    let problem =
        Problem::new(line).names(["a", "held", "b"]).bounds([-INF, 0.0, -INF], [INF, 0.0, INF]);
    let saved = to_value(problem.uncertainty(&[1.0, 0.0, 2.0], Noise::Estimated).unwrap()).unwrap();
    assert_eq!(saved["x"], json!([1.0, 0.0, 2.0]));
    assert_eq!(saved["names"], json!(["a", "held", "b"]));
    assert_eq!(saved["flags"], json!([null, "fixed", null]));
    assert_eq!((&saved["correlated"], &saved["degrees_of_freedom"]), (&json!([0, 2]), &json!(1)));
    let errors = &saved["standard_errors"];
    assert!(errors[1].is_null());
    let numbers = json!([errors[0], errors[2], saved["noise"], saved["correlations"][1][0]]);
    let expected = [5f64.sqrt(), 3f64.sqrt(), 6f64.sqrt(), -(0.6f64.sqrt())];
    assert_close(&from_value::<Vec<f64>>(numbers).unwrap(), &expected, 1e-13);
}
