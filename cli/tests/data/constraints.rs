//! `--constraint` and `--sum-to`.

use crate::{Folder, number};

/// Without constraints the coefficients are 1 and 3.
const TWO_COLUMNS: &str = "u,v,y\n1,0,1\n0,1,3\n0,0,1\n";

#[test]
fn an_equation_holds_and_the_errors_respect_it() {
    let folder = Folder::new(TWO_COLUMNS);
    let result = folder.fit("y ~ a*u + b*v", "--constraint a+b=1 --json").finds(&[-0.5, 1.5]);
    // The squares sum to 5.5 on two degrees of freedom, and a has the column (1, −1, 0).
    assert!((number(&result["parameters"]["a"]["stderr"]) - f64::sqrt(5.5 / 4.0)).abs() < 1e-8);
    assert!(
        (number(&result["multipliers"][0]) - 1.5).abs() < 1e-8
            && number(&result["violation"]) < 1e-9
    );

    folder.fit("y ~ a*u + b*v", "--constraint a>=b --constraint b<=pi^2 --json").finds(&[2.0, 2.0]);
    folder.fit("y ~ a*u + b*v", "--constraint a<=b --start a=5,b=0 --json").finds(&[1.0, 3.0]);
}

#[test]
fn an_inequality_orders_two_like_terms() {
    let row = |i: i32| {
        format!(
            "{i},{}\n",
            2.0 * f64::exp(-0.9 * f64::from(i)) + 5.0 * f64::exp(-0.1 * f64::from(i))
        )
    };
    let folder = Folder::new("t,y\n".to_owned() + &String::from_iter((0..30).map(row)));
    let model = "y ~ a*exp(-k1*t) + b*exp(-k2*t)";
    folder.fit(model, "--constraint k1>=k2 --json").finds(&[2.0, 0.9, 5.0, 0.1]);
    folder.fit(model, "--constraint k1<=k2 --json").finds(&[5.0, 0.1, 2.0, 0.9]);
}

#[test]
fn bad_and_impossible_constraints_are_named() {
    let fit = |flags: &str| Folder::new(TWO_COLUMNS).fit("y ~ a*u + b*v", flags);
    fit("--constraint a+b").refuses("needs one of");
    fit("--constraint 0<=a<=1").refuses("needs one of");
    fit("--constraint a+u=1").refuses("'u' is not a parameter");
    fit("--constraint 1=2").refuses("names no parameter");
    fit("--constraint a+=1").refuses("--constraint 'a+=1'");
    let run = fit("--constraint b>=0 --constraint a^2=-1");
    assert_eq!(run.warns("'a^2=-1' is off by 1.000e0").code, Some(1));
}

#[test]
fn coefficients_sum_to_a_total() {
    let folder = Folder::new(TWO_COLUMNS);
    folder.regress("--sum-to 1 --json").finds(&[-0.5, 1.5]);
    folder.regress("--sum-to -2 --json").finds(&[-2.0, 0.0]);
    folder.regress("--sum-to 1 --nonnegative --json").finds(&[0.0, 1.0]);
    folder.regress("--sum-to 1 --penalty l1 --lambdas 2,0.25 --json").finds(&[-0.25, 1.25]);
    folder.regress("--sum-to 1 --penalty l1 --path").refuses("--lambdas");
    let result = folder.regress("--sum-to 1 --intercept --json").json();
    assert!((number(&result["x"][0]) + number(&result["x"][1]) - 1.0).abs() < 1e-9);
}
