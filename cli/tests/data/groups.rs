//! Parameters by group.

use serde_json::{Value, json};

use crate::fit::close;
use crate::{Folder, number, numbers};

/// Two groups whose means are 2 and 6 at t = 1, with slopes 1 and 2. The last row is of a third.
const LINES: &str =
    "t,y,lot\n0,1,old\n1,2,old\n2,3,old\n0,4,new lot\n1,6,new lot\n2,8,new lot\n0,9,z\n";

fn lines(flags: &str) -> crate::Run {
    Folder::new(LINES).fit("y ~ a[lot] + b*t", &format!("--where row()<7 --json {flags}"))
}

fn value(result: &Value, name: &str) -> f64 {
    number(&result["parameters"][name]["value"])
}

#[test]
fn groups_have_their_own_values_and_share_the_rest() {
    // The squares sum to 1 on 3 degrees of freedom, and Σ(t − 1)² is 4.
    let flags = "--derive gap=a[\"old\"]-a[old]+b --derive middle=a+b --predict t=1,3 --profile";
    let result = lines(flags).finds(&[0.5, 4.5, 1.5]);
    close(&result["parameters"]["b"]["stderr"], f64::sqrt(1.0 / 12.0));
    close(&result["derived"]["gap"]["stderr"], f64::sqrt(1.0 / 12.0));
    close(&result["derived"]["middle[new lot]"]["value"], 6.0);
    close(&result["derived"]["middle[old]"]["stderr"], 1.0 / 3.0);
    let own = &result["parameters"]["a[new lot]"];
    close(&own["profile_interval"][1], number(&own["interval"][1]));

    let predictions = result["predictions"].as_array().unwrap();
    assert_eq!(predictions.len(), 4);
    assert_eq!(predictions[2]["at"], json!({"t": 1.0, "lot": "new lot"}));
    close(&predictions[2]["stderr"], 1.0 / 3.0);
    close(&lines("--predict t=2 --predict lot=old").json()["predictions"][0]["value"], 3.5);
}

#[test]
fn flags_name_all_groups_or_one() {
    lines("--fix a=1").finds(&[1.0, 1.0, 2.4]);
    lines("--bound a=:3 --fix a[old]=0 --start a=2,b=1").finds(&[0.0, 3.0, 2.1]);
    lines("--constraint a[old]=0 --constraint a[lot]<=3").finds(&[0.0, 3.0, 2.1]);
    let weighted = lines("--sigma if(lot==\"old\",1,2)").finds(&[0.8, 4.8, 1.2]);
    close(&weighted["parameters"]["b"]["stderr"], f64::sqrt(0.4));

    lines("--start a[olf]=1").refuses("did you mean 'a[old]'?");
    lines("--start a[z]=1").refuses("'a[z]' is not a parameter");
    lines("--start a[old]=1,a[old]=2").refuses("given twice");
    lines("--predict t=1 --predict lot=x").refuses("has no label 'x'");
    lines("--predict t=1 --predict lot=z").refuses("no row of the group 'z' was fitted");
    assert_eq!(lines("--constraint a^2=-1").warns("is off by").code, Some(1));
    let twins = Folder::new("y,g\n1,1\n2,1.0\n3,1\n").fit("y ~ a[g]", "--json");
    twins.warns("'1' and '1.0' in 'g' are taken as two groups").finds(&[2.0, 2.0]);
}

/// A number from 0 to 1 that looks random.
fn scatter(k: usize, salt: usize) -> f64 {
    (((7 * k + 13 * salt + 1) as f64).sin() * 43_758.545).rem_euclid(1.0)
}

/// A table of `curve`(group, x) for x = 0, 1, 2 and so on, with uniform noise of this width.
fn table(groups: usize, rows: usize, noise: f64, curve: impl Fn(usize, f64) -> f64) -> Folder {
    let row = |i: usize| {
        let (g, x) = (i % groups, (i / groups) as f64);
        format!("{g},{},{x},{}\n", g % 3, curve(g, x) + noise * (scatter(i, 0) - 0.5))
    };
    Folder::new("g,h,x,y\n".to_owned() + &String::from_iter((0..groups * rows).map(row)))
}

#[test]
fn peaks_at_different_places_need_no_start() {
    let (height, place) = (|g| 1.0 + 20.0 * scatter(g, 1).powi(2), |g| 5.0 + 70.0 * scatter(g, 2));
    for groups in [3, 150] {
        let bell = |g, x: f64| 3.0 + height(g) * f64::exp(-((x - place(g)) / 1.5).powi(2));
        let model = "y ~ c + a[g]*exp(-((x - m[g])/w)^2)";
        let result = table(groups, 80, 0.1, bell).fit(model, "--json").json();
        assert!((0..groups).all(|g| (value(&result, &format!("m[{g}]")) - place(g)).abs() < 0.15));
        assert!((value(&result, "w") - 1.5).abs() < 0.02 && result["doubts"] == json!([]));
    }
}

#[test]
fn a_pattern_within_groups_is_doubted_unless_the_fit_makes_it() {
    let doubts = |folder: Folder| folder.fit("y ~ a[g] + b*x", "--json").json()["doubts"].clone();
    assert_eq!(doubts(table(300, 2, 1.0, |g, x| g as f64 + x)), json!([]));
    let ripples = table(20, 40, 0.1, |g, x| x + (0.5 * x + 6.3 * scatter(g, 1)).sin());
    assert_eq!(doubts(ripples)[0]["kind"], "structured_residuals");
}

#[test]
fn a_constraint_sorts_like_terms_in_every_group() {
    let (fast, slow) = (|g| 0.8 + scatter(g, 1), |g| 0.05 + 0.1 * scatter(g, 2));
    let folder = table(4, 25, 0.0, |g, x| 3.0 * f64::exp(-fast(g) * x) + f64::exp(-slow(g) * x));
    let fit = |order: &str| {
        folder.fit(
            "y ~ a[g]*exp(-k[g]*x) + b[g]*exp(-l[g]*x)",
            &format!("--constraint {order} --json"),
        )
    };
    let [quick, lasting] =
        [(3.0, (0..4).map(fast).collect::<Vec<_>>()), (1.0, (0..4).map(slow).collect())]
            .map(|(amplitude, rates)| [vec![amplitude; 4], rates].concat());
    fit("k>=l").finds(&[&quick[..], &lasting].concat());
    fit("k<=l").finds(&[&lasting[..], &quick].concat());
}

#[test]
fn two_columns_can_group_one_fit() {
    let (amplitude, frequency) = (|g| 1.0 + scatter(g, 1), |g: usize| [0.3, 1.1, 2.0][g % 3]);
    let wave = |g, x: f64| amplitude(g) * (frequency(g) * x + 0.5).sin();
    let result = table(12, 40, 0.0, wave).fit("y ~ a[g]*sin(w[h]*x + phi)", "--json");
    let expected = (0..12).map(amplitude).chain((0..3).map(frequency)).chain([0.5]);
    result.finds(&Vec::from_iter(expected));
}

#[test]
fn thousands_of_groups_get_all_their_errors() {
    let (groups, rate) = (1500, |g| 0.05 + scatter(g, 2));
    let decay = |g, x: f64| 2.0 + (5.0 + 50.0 * scatter(g, 1)) * f64::exp(-rate(g) * x);
    let flags = "--derive half=log(2)/k --constraint k[0]=k[1]+c/1000 --predict x=0 --json";
    let same = |g: usize, x| decay(g.max(1), x);
    let result = table(groups, 10, 0.05, same).fit("y ~ c + a[g]*exp(-k[g]*x)", flags).json();
    assert_eq!(result["degrees_of_freedom"], 10 * groups - 2 * groups);
    assert!(result["correlations"].is_null() && numbers(&result["x"]).len() == 2 * groups + 1);
    for g in 2..groups {
        let (k, half) =
            (&result["parameters"][format!("k[{g}]")], &result["derived"][format!("half[{g}]")]);
        let share = |estimate: &Value| number(&estimate["stderr"]) / number(&estimate["value"]);
        assert!((number(&k["value"]) - rate(g)).abs() < 5.0 * number(&k["stderr"]), "{g}: {k}");
        assert!((share(k) / share(half) - 1.0).abs() < 1e-6);
    }
    assert_eq!(result["predictions"].as_array().unwrap().len(), groups);
}
