//! The names of parameters, in reports and errors.

use proxlm::prelude::*;

/// Its minimum is at rate = 4 and level = 2, and it does not use a third parameter.
fn problem() -> Problem<impl Residual> {
    let residual = residual!(3, |p, r| {
        r[0] = p[0].sqrt() - 2.0;
        r[1] = p[1] - 1.0;
        r[2] = p[1] - 3.0;
    });
    Problem::new(residual).names(["rate", "level", "a_spare_parameter"])
}

#[track_caller]
fn assert_says(text: impl ToString, words: &str) {
    assert!(text.to_string().contains(words), "{}", text.to_string());
}

#[test]
fn reports_use_the_names() {
    let solution = problem().solve(&[1.0; 3]).unwrap();
    assert_says(&solution, "rate = 4, level = 2, a_spare_parameter = 1");
    assert_says(&solution, "parameter `a_spare_parameter` does not affect");
    assert_eq!(solution.parameter("level"), Some(solution.x[1]));
    assert_eq!(solution.parameter("Level"), None);
    let errors = problem().uncertainty(&solution.x, Noise::Estimated).unwrap();
    assert_says(errors, "\n            level      2.000000e0  1.000e0\n");
}

#[test]
fn every_kind_of_solve_keeps_the_names() {
    let start = [1.0; 3];
    let sum = residual!(1, |p, r| r[0] = p[0] + p[1]);
    let path = problem().path(L1::new).lambdas([0.1]).solve(&start).unwrap();
    for solution in [
        problem().regularizer(L1::new(0.1)).solve(&start).unwrap(),
        problem().constrain(sum, [0.0], [5.0]).solve(&start).unwrap(),
        problem().search(&Search::new(3)).unwrap(),
        problem().on_support(&start).unwrap().solve(&start).unwrap(),
        path.solutions[0].clone(),
    ] {
        assert_eq!(solution.names, ["rate", "level", "a_spare_parameter"]);
    }
}

#[test]
fn errors_use_the_names() {
    let at_the_edge = [0.0, 1.0, 1.0];
    assert_says(problem().solve(&at_the_edge).unwrap_err(), "to parameter `rate` is not finite");
    let errors = problem().uncertainty(&at_the_edge, Noise::Estimated);
    assert_says(errors.unwrap_err(), "to parameter `rate` is not finite");
    assert_says(problem().solve(&[1.0, f64::NAN, 1.0]).unwrap_err(), "1 (`level`) of start is NaN");
    let crossed = problem().bounds([0.0, 2.0, 0.0], [1.0; 3]).solve(&[1.0; 3]);
    assert_says(crossed.unwrap_err(), "no value of parameter `level` is at least 2");
    let search = problem().search(&Search::new(3).start(1, f64::NAN));
    assert_says(search.unwrap_err(), "that of parameter `level` is NaN");
}

#[test]
fn bad_names_are_errors() {
    let error = |names: &[&str]| problem().names(names).solve(&[1.0; 3]).unwrap_err();
    assert_says(error(&["a", "b"]), "the list of names has length 2, but 3 is needed");
    assert_says(error(&["a", "b", "a"]), "`a` is given twice");
    assert_says(error(&["a", "", "c"]), "entry 1 is empty");
}
