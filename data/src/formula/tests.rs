//! The parser and the stack machine, against a tree that is evaluated directly.

use std::sync::Arc;

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxlm::autodiff::Autodiff;
use proxlm::residual::Residual;

use super::bind::Binding;
use super::frame::{Frame, Source};
use super::functions::FUNCTIONS;
use super::model::Program;
use super::parse::parse;

/// Compiles the model of `t ~ model` for the column t. Its first parameters are a and b.
fn compile(model: &str, t: &[f64]) -> Program {
    let (formula, columns) = (parse(&format!("t ~ 0*a*b + ({model})")).unwrap(), ["t".to_owned()]);
    let mut binding = Binding::new(&columns, &|_| false);
    let [_, model] = binding.formula(&formula, &["a", "b"]).unwrap();
    let frame = Frame { rows: t.len(), columns: vec![Arc::new(t.to_vec())], ..Frame::default() };
    let sources: Vec<_> = (0..binding.families.len()).map(Source::Shared).collect();
    Program::new(&model, &frame, &sources).unwrap()
}

fn fault(text: &str, declared: &[&str]) -> String {
    let columns = ["t", "y", "Dose Rate", "twice", "twice", "time (s)", "state", "I [A]"];
    let columns = columns.map(str::to_owned);
    let mut binding = Binding::new(&columns, &|j| j == 6);
    let bound = parse(text).and_then(|formula| binding.formula(&formula, declared));
    bound.map_or_else(|error| error.to_string(), |_| binding.warnings.concat())
}

#[test]
fn precedence_is_the_usual_one() {
    for (model, value) in [
        ("-t^2", -9.0),
        ("-a**2", -4.0),
        ("2^3^2", 512.0),
        ("a^t^a", 512.0),
        ("a^-1", 0.5),
        ("2^-a^2", 0.0625),
        ("2*-t", -6.0),
        ("24/a/t", 4.0),
        ("1-a-t", -4.0),
        ("1+a*t^a", 19.0),
        ("(-t)^a", 9.0),
        ("(-a)^t", -8.0),
        ("(-a)^5", -32.0),
        ("1.e1 + .5 + 25E-2 − 2×a", 6.75),
        ("cos(pi) + log(exp(a))", 1.0),
        ("max(a, `t`) - min(\"t\", b) + sign(0)", 2.0),
        ("a + 1 >= t", 1.0),
        ("(t < 3) + 2*(t <= 3) + 4*(t > a) + 8*(a == 2) + 16*(a != 2)", 14.0),
        ("1 or 1 and 0", 1.0),
        ("not a < t or not not 0", 0.0),
        ("not(b) and 0 || t ≥ 3 && a ≠ 1", 1.0),
        ("if(t > a, 5, 7) + if(0, t, a) + if(b, if(a > t, 1, 10), 100)", 17.0),
        ("if(t > 0, t, 0)*a", 6.0),
        ("mod(-7, t) + 10*mod(7, -t) + 100*mod(-6, t)", -18.0),
    ] {
        assert_relative_eq!(compile(model, &[3.0]).values(&[2.0, 1.0], 1)[0], value);
    }
}

#[test]
fn every_function_has_its_value_and_slope() {
    // From Python and SciPy, at 0.5 (acosh and round at 1.75), with 2 and 0.25 as more arguments.
    let values = "exp 1.6487212707 expm1 0.6487212707 log -0.6931471806 ln -0.6931471806 \
        log1p 0.4054651081 log2 -1 log10 -0.3010299957 sqrt 0.7071067812 cbrt 0.793700526 abs 0.5 \
        sign 1 sin 0.4794255386 cos 0.8775825619 tan 0.5463024898 asin 0.5235987756 \
        acos 1.0471975512 atan 0.463647609 sinh 0.5210953055 cosh 1.1276259652 tanh 0.4621171573 \
        asinh 0.4812118251 acosh 1.1588103604 atanh 0.5493061443 erf 0.5204998778 \
        erfc 0.4795001222 pow 0.25 atan2 0.2449786631 min 0.5 max 2 floor 0 ceil 1 round 2 \
        sinc 0.9588510772 gamma 1.7724538509 lgamma 0.5723649429 besselj0 0.9384698072 \
        besselj1 0.2422684577 mod 0.5 if 2 voigt 0.17598738044";
    let values: Vec<_> = values.split_whitespace().collect();
    for (name, function) in FUNCTIONS {
        let short = name.replace("arc", "a");
        let expected: f64 =
            values.chunks(2).find(|pair| pair[0] == short).unwrap()[1].parse().unwrap();
        let second = ["", ", b", ", b, 0.25"][function.arity() - 1];
        let program = compile(&format!("{name}(a{second})"), &[0.0]);
        let a = if short == "acosh" || short == "round" { 1.75 } else { 0.5 };
        let at = |a| program.values(&[a, 2.0], 1)[0];
        assert_relative_eq!(at(a), expected, epsilon = 1e-10);
        let mut jacobian = [0.0; 2];
        Autodiff::new(1, program.clone()).jacobian_columns(&[a, 2.0], &mut jacobian).unwrap();
        assert_relative_eq!(jacobian[0], (at(a + 1e-6) - at(a - 1e-6)) / 2e-6, epsilon = 1e-8);
    }
}

#[test]
fn a_nan_is_hidden_only_where_it_does_not_matter() {
    let value = |model| compile(model, &[1.0]).values(&[1.0, 1.0], 1)[0];
    for model in
        ["max(log(-a), t)", "log(-a) < t", "if(log(-a), 1, 2)", "not log(-t)", "t and log(-a)"]
    {
        assert!(value(model).is_nan(), "{model}");
    }
    assert_eq!([value("t < 0 and log(-t) < 1"), value("log(-a) or t")], [0.0, 1.0]);

    // Neither does the slope of the branch that is not taken, by columns or on the tape.
    let model = Autodiff::new(2, compile("if(t > a, sqrt(t - a), b*t)", &[1.0, 6.0]));
    let (mut columns, mut gradient) = ([0.0; 4], [0.0; 2]);
    model.jacobian_columns(&[2.0, 3.0], &mut columns).unwrap();
    assert_eq!(columns, [0.0, -0.25, 1.0, 0.0]);
    for jacobian in [model.linearize(&[2.0, 3.0]), model.linearize_matrix_free(&[2.0, 3.0])] {
        jacobian.unwrap().apply_transpose(&[1.0, 1.0], &mut gradient);
        assert_eq!(gradient, [-0.25, 1.0]);
    }
}

#[test]
fn the_names_of_functions_and_operators_stay_free() {
    let model = "gamma*gamma(t) + mod - not - and*or + if + row + (not and or)";
    let x = [0.0, 0.0, 2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0];
    assert_relative_eq!(compile(model, &[3.0]).values(&x, 1)[0], 4.0 + 3.0 - 5.0 - 77.0 + 31.0);
}

#[test]
fn a_function_is_suggested_only_if_it_is_close() {
    let advice = |name: &str| fault(&format!("y ~ a*{name}(t)"), &[]);
    for name in ["gaussian", "gauss", "lorentz", "sigmoid", "logistic", "step", "hill", "mean", "f"]
    {
        assert!(!advice(name).contains("did you mean"), "{}", advice(name));
    }
    for (name, meant) in
        [("sqr", "sqrt"), ("Exp", "exp"), ("voight", "voigt"), ("bessel", "besselj0")]
    {
        assert!(advice(name).contains(&format!("did you mean '{meant}'")), "{}", advice(name));
    }
}

#[test]
fn a_fault_is_marked_and_explained() {
    assert!(fault("y ~ a*exq(t)", &[]).ends_with("'exp'?\n  y ~ a*exq(t)\n        ^^^"));
    for (text, words) in [
        ("a*t", "a response and a model"),
        ("y ~ a*(t", "character 7: this bracket is never closed"),
        ("y ~ a*t)", "character 8: expected an operator or the end, found ')'"),
        ("y ~ 2t", "write * to multiply"),
        ("y ~ a(t+1)", "write 'a*(…)'"),
        ("y ~ a*t²", "write a power with ^"),
        ("y ~ a*", "it ends where"),
        ("y ~ a*`t", "quote is never closed"),
        ("y ~ atan2(a*t)", "takes 2 arguments, not 1"),
        ("y ~ a*1e999", "too large"),
        ("Y ~ a*t", "did you mean 'y'?"),
        ("y/a ~ a*t", "no column 'a'"),
        ("1 ~ a*t", "response uses no column"),
        ("y ~ 2*t", "no parameter"),
        ("y ~ a*T", "differs from the column 't'"),
        ("y ~ a*t*dose_rate", "differs from the column \"Dose Rate\""),
        ("y ~ a*t*PI", "differs from the constant pi"),
        ("y ~ a*'Dose Rat'", "did you mean \"Dose Rate\"?"),
        ("y ~ a*twice", "columns 4 and 5 are both called"),
        ("y ~ a*exp(-x*b)", "character 12: the model uses no column"),
        ("y ~ a*t*time", "did you mean the column \"time (s)\"?"),
        ("y ~ a*e^(b*t)", "Euler"),
        ("y ~ a*(0 < t < 1)", "cannot be chained"),
        ("y ~ if(t = 1, a, b)", "write == to compare"),
        ("y ~ if(t, a)", "takes 3 arguments, not 2"),
        ("y ~ a*row(t)", "write row()"),
        ("y ~ a[stat]*t", "did you mean 'state'?"),
        ("y ~ a[state*t", "bracket is never closed"),
        ("y ~ a[state]*t + a", "the same subscript"),
        ("y ~ t[state]*a", "'t' is a column"),
        ("y ~ a*exp[-t]", "brackets are round"),
        ("y ~ a*I[A]", "write the column as \"I [A]\""),
        ("y ~ a*(state == treated)", "put a text in quotes"),
        ("y ~ a*t*(stat == 'treated')", "did you mean 'state'?"),
    ] {
        assert!(fault(text, &[]).contains(words), "{text}: {}", fault(text, &[]));
    }
    assert_eq!(fault("y ~ a*exp(-t/T) + e*t^2", &["T"]), "");
}

#[test]
fn limits_lie_above_what_is_needed_and_hold() {
    let nested = |open: &str, depth| format!("y ~ {}a*t{}", open.repeat(depth), ")".repeat(depth));
    assert_eq!(fault(&nested("(", 200), &[]), "");
    for text in [nested("(", 20_000), nested("exp(", 201), format!("y ~ {}a", "-2^".repeat(9_999))]
    {
        assert!(fault(&text, &[]).contains("limit of 200 levels"));
    }
    assert!(fault(&format!("y ~ {}a", "not ".repeat(9_999)), &[]).contains("limit of 200 levels"));
    let sum = |terms| vec!["a*t"; terms].join("+");
    assert_eq!(compile(&sum(12_000), &[2.0]).values(&[0.5, 0.0], 1), [12_000.0]);
    assert!(fault(&format!("y ~ {}", sum(13_000)), &[]).contains("limit of 50000 bytes"));
    let many: String = (0..1001).map(|j| format!("+p{j}")).collect();
    assert!(fault(&format!("y ~ t{many}"), &[]).contains("limit of 1000 parameters"));
}

/// An expression written with the fewest brackets, its precedence, and its value in each row.
#[derive(Clone, Debug)]
struct Tree(String, u8, Vec<f64>);

/// More rows than a block has.
fn times() -> Vec<f64> {
    (0..150).map(|i| 0.5 + f64::from(i) / 100.0).collect()
}

const PARAMETERS: [f64; 2] = [0.75, 1.25];

fn trees() -> impl Strategy<Value = Tree> {
    let constant = |text: &str, value| Just(Tree(text.to_owned(), 4, vec![value; times().len()]));
    let leaf = prop_oneof![
        constant("a", PARAMETERS[0]),
        constant("b", PARAMETERS[1]),
        constant("1.5", 1.5),
        Just(Tree("t".to_owned(), 4, times())),
    ];
    leaf.prop_recursive(5, 24, 2, |tree| {
        (0..8_usize, tree.clone(), tree).prop_map(|(kind, left, right)| {
            let within = |tree: &Tree, least| {
                if tree.1 < least { format!("({})", tree.0) } else { tree.0.clone() }
            };
            let (text, precedence, f): (_, _, fn(f64, f64) -> f64) = match kind {
                0 => (format!("{} + {}", within(&left, 0), within(&right, 1)), 0, |a, b| a + b),
                1 => (format!("{}-{}", within(&left, 0), within(&right, 1)), 0, |a, b| a - b),
                2 => (format!("{}*{}", within(&left, 1), within(&right, 2)), 1, |a, b| a * b),
                3 => (format!("{}/{}", within(&left, 1), within(&right, 2)), 1, |a, b| a / b),
                4 => (format!("-{}", within(&left, 2)), 2, |a, _| -a),
                5 => (format!("{}^{}", within(&left, 4), within(&right, 2)), 3, f64::powf),
                6 => (format!("atan({})", left.0), 4, |a, _| a.atan()),
                _ => (format!("atan2({}, {})", left.0, right.0), 4, f64::atan2),
            };
            Tree(text, precedence, left.2.iter().zip(&right.2).map(|(&a, &b)| f(a, b)).collect())
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        cases: 500,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_formula_has_the_value_of_its_tree(Tree(text, _, expected) in trees()) {
        let found = compile(&text, &times()).values(&PARAMETERS, expected.len());
        for (found, expected) in found.into_iter().zip(expected) {
            let is_close =
                approx::relative_eq!(found, expected, max_relative = 1e-9, epsilon = 1e-12);
            prop_assert!(is_close || found.is_nan() && expected.is_nan(), "{found} ≠ {expected}");
        }
    }

    #[test]
    fn any_text_is_a_formula_or_a_marked_fault(
        text in "(y ?~)?([-+*/^(),.`\"'~ atye0-9²π<=\\[\\]]|exp|if|not|and|row|state|\\PC){0,20}",
    ) {
        let message = fault(&text, &[]);
        prop_assert!(!message.starts_with("in the formula") || message.ends_with('^'));
    }
}
