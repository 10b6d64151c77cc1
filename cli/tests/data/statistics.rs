//! What `fit` says beyond the parameters, and which rows and weights it uses.

use serde_json::{Value, json};

use crate::fit::{POINTS, close};
use crate::{Folder, number};

/// Marske's biochemical oxygen demand, as Bates and Watts give it.
const DEMAND: &str = "Time,demand\n1,8.3\n2,10.3\n3,19\n4,16\n5,15.6\n7,19.8\n";
const UPTAKE: &str = "demand ~ A*(1-exp(-k*Time))";

/// The normal quantile for 95%.
const Z: f64 = 1.959964;

#[track_caller]
fn spans(interval: &Value, middle: f64, half_width: f64) {
    close(&interval[0], middle - half_width);
    close(&interval[1], middle + half_width);
}

#[test]
fn derived_quantities_bands_and_profiles() {
    let folder = Folder::new(DEMAND).with("new", "# later\nnote;Time\na;6\nb;8,5\n");
    let flags = "--derive half=log(2)/k --predict Time=6,8 --profile";
    let result = folder.fit(UPTAKE, &format!("{flags} --json")).json();
    close(&result["derived"]["half"]["value"], 1.3051373);
    close(&result["derived"]["half"]["stderr"], 0.4990667);
    spans(&result["derived"]["half"]["interval"], 1.3051373, 2.776445 * 0.4990667);
    let point = &result["predictions"][0];
    close(&point["value"], 18.351715);
    spans(&point["confidence"], 18.351715, 4.580108);
    spans(&point["prediction"], 18.351715, 8.429997);
    close(&result["parameters"]["k"]["profile_interval"][0], 0.1313977);
    close(&result["parameters"]["k"]["profile_interval"][1], 1.80817);

    let from_table = folder.fit(UPTAKE, "--predict new --json").json();
    assert_eq!(&from_table["predictions"][0], point);
    assert_eq!(from_table["predictions"][1]["at"], json!({"Time": 8.5}));
    let text = folder.fit(UPTAKE, flags).stdout;
    for words in ["0.1314 to 1.808", "1.305137", "13.77 to 22.93", "9.922 to 26.78", "AIC, BIC"] {
        assert!(text.contains(words), "no {words:?} in {text}");
    }
}

#[test]
fn a_profile_says_how_it_ends() {
    let folder = Folder::new(DEMAND);
    let k = |flags: &str| {
        let result = folder.fit(UPTAKE, &format!("--profile=k --json {flags}")).json();
        assert!(result["parameters"]["A"].get("profile_interval").is_none());
        result["parameters"]["k"].clone()
    };
    // A constant leaves 107.2, which is within the 163.8 that the F test allows at 99%.
    let wide = k("--confidence 0.99");
    assert_eq!(
        (&wide["profile_interval"][1], &wide["profile_ends"][1]),
        (&json!(null), &json!("open"))
    );
    for flags in ["--bound k=:1", "--constraint k<=1"] {
        assert_eq!(k(flags)["profile_ends"], json!(["threshold", "bound"]));
        close(&k(flags)["profile_interval"][1], 1.0);
    }
    assert_eq!(k("--fix k=0.5")["profile_interval"], json!([0.5, 0.5]));
    assert_eq!(k("--penalty ridge:1e-3")["profile_ends"], json!(["unknown", "unknown"]));

    let wells = Folder::new("u,y\n0,1\n1,-0.3\n");
    let run =
        wells.fit("y ~ if(u, 0.3*p, p^2)", "--start p=1 --no-search --sigma 1 --profile --json");
    close(&run.warns("Fit again with --start").json()["lower_minimum"]["x"][0], -1.0);
}

#[test]
fn sigma_is_a_column_a_number_or_an_expression() {
    let folder = Folder::new("t,y,2*t\n0,1,2\n1,3,2\n2,2,2\n3,5,2\n");
    for sigma in ["2", "2*t", "sqrt(4+0*t)"] {
        let flags = format!("--sigma {sigma} --predict t=1.5 --json");
        let result = folder.fit("y ~ a + b*t", &flags).json();
        close(&result["parameters"]["b"]["stderr"], 2.0 / 5_f64.sqrt());
        close(&result["reduced_chi_squared"], 2.7 / 4.0 / 2.0);
        spans(&result["predictions"][0]["prediction"], 2.75, Z * 5_f64.sqrt());
    }
    // With σ² = y the mean is the harmonic one, its variance is 1/Σ(1/y), and a new y adds itself.
    let counts = Folder::new("y,s\n2,1\n6,2\n");
    let result =
        counts.fit("y ~ c + 0*row()", "--sigma sqrt(y) --predict row=3 --json").finds(&[3.0]);
    spans(&result["predictions"][0]["prediction"], 3.0, Z * 4.5_f64.sqrt());
    let predict = |more: &str| {
        let result =
            counts.fit("y ~ c + 0*row()", &format!("--sigma s --predict row=3 {more} --json"));
        result.json()["predictions"][0]["prediction"].clone()
    };
    assert!(predict("").is_null());
    spans(&predict("--predict s=3"), 2.8, Z * 9.8_f64.sqrt());
    counts.fit("y ~ c", "--sigma sqrt(y-3)").refuses("line 2: --sigma must be positive");
    counts.fit("y ~ c", "--sigma c*y").refuses("there is no column 'c'");
}

#[test]
fn the_information_criteria_follow_their_stated_convention() {
    let fit =
        |flags: &str| Folder::new(POINTS).fit("y ~ a + b*t", &format!("--json {flags}")).json();
    let (estimated, deviance) = (fit(""), 4.0 * f64::ln(2.7 / 4.0));
    close(&estimated["aic"], deviance + 4.0);
    close(&estimated["bic"], deviance + 2.0 * f64::ln(4.0));
    assert!(estimated["reduced_chi_squared"].is_null());
    assert!(estimated["information_criteria"].as_str().unwrap().starts_with("m·ln("));
    close(&fit("--sigma s")["aic"], 2.7 / 4.0 + 4.0);
    close(&fit("--sigma s --fix a=1.1")["aic"], 2.7 / 4.0 + 2.0);
    assert!(fit("--loss huber:1")["aic"].is_null());
}

#[test]
fn where_chooses_rows_and_counts_them() {
    let folder = Folder::new("x,y,state\n1,2,on\n2,NA,off\n3,6,on\n4,0,off\n5,,on\n6,1,\n");
    let run = folder.fit("y ~ b*x", "--where state==\"on\" --json");
    let result = run.finds(&[2.0]);
    let counts =
        ["observations", "excluded_rows", "dropped_lines"].map(|field| result[field].clone());
    assert_eq!(counts, [json!(2), json!(2), json!([6, 7])]);
    let text = folder.fit("y ~ b*x", "--where row()!=4 --where x<6").stdout;
    assert!(text.contains("2 (2 left out by --where, 2 dropped)"), "{text}");
    folder.fit("y ~ if(state != 'off', b*x, c)", "--json").finds(&[2.0, 0.0]);

    let refused = |condition: &str| folder.fit("y ~ b*x", &format!("--where {condition}"));
    refused("state==\"On\"").warns("no row has 'On'").refuses("leaves no row");
    refused("state==on").refuses("put a text in quotes");
    refused("x=1").refuses("write == to compare");
    refused("x").refuses("line 3: --where must be true or false");
    refused("log(x-2)>0").refuses("line 2: --where must be true or false");
    refused("b>0").refuses("there is no column 'b'");
    folder.fit("log(y) ~ b*x", "--where x>2").refuses("in data row 4");
}

#[test]
fn times_are_seconds_since_the_first_row_of_the_data() {
    let folder = Folder::new("clock,y\n12:00:00,9\n12:01:00,1\n12:02:00,2\n12:03:00,3\n");
    let folder = folder.with("new", "clock\n12:04:00\n12:05:00\n");
    let result = folder.fit("y ~ b*clock", "--where clock>0 --predict clock=240 --json").json();
    close(&result["predictions"][0]["value"], 4.0);
    folder.fit("y ~ b*clock", "--predict new").refuses("with any times in seconds");
}

#[test]
fn a_threshold_and_a_step_are_found_with_no_start() {
    let rows = |curve: fn(f64) -> f64| {
        let rows = (0..60).map(|i| format!("{},{}\n", 100 + i, curve(f64::from(100 + i))));
        Folder::new("x,y\n".to_owned() + &String::from_iter(rows))
    };
    let kink = rows(|x| if x < 137.3 { 2.0 } else { 2.0 + 0.5 * (x - 137.3) });
    kink.fit("y ~ if(x < c, a, a + b*(x - c))", "--json").finds(&[137.3, 2.0, 0.5]);
    let step =
        rows(|x| if x < 121.5 { 1.0 } else { 4.0 }).fit("y ~ a + b*(x > c)", "--json").json();
    assert!((121.0..122.0).contains(&number(&step["x"][2])), "{step}");
    assert_eq!(step["parameters"]["c"]["flag"], "not_identifiable");
}

#[test]
fn bad_questions_are_refused_by_name() {
    let folder = Folder::new(DEMAND).with("other", "t,u\n1,2\n").with("gap", "Time,u\n1,2\n,3\n");
    for (flags, words) in [
        ("--derive log(2)/k", "NAME=EXPRESSION"),
        ("--derive h=1/kk", "did you mean 'k'?"),
        ("--derive h=k*Time", "'Time' is not a parameter"),
        ("--derive h=k --derive h=A", "given twice"),
        ("--predict time=1", "did you mean 'Time'?"),
        ("--predict Time=1,x", "'x' is no value of 'Time'"),
        ("--predict Time=", "'' is no value"),
        ("--predict other", "none of the columns 'Time'"),
        ("--predict gap", "line 3: a point needs a value"),
        ("--predict gap --residuals gap", "input"),
        ("--profile=z", "'z' is not a parameter"),
    ] {
        folder.fit(UPTAKE, flags).refuses(words);
    }
    Folder::new(POINTS).fit("y ~ a*t + b*s", "--predict s=1").refuses("needs values of 't'");
    let uneven = "--predict t=1,2,3 --predict s=1,2";
    Folder::new(POINTS).fit("y ~ a*t + b*s", uneven).refuses("'s' has 2 values");
}

#[test]
fn the_plot_has_bands_bars_colours_and_logarithmic_axes() {
    let plot = |data: &str, model: &str, flags: &str| {
        let folder = Folder::new(data);
        folder.fit(model, &format!("{flags} --plot fit.svg --json")).json();
        folder.read("fit.svg")
    };
    let plain = plot(DEMAND, UPTAKE, "");
    assert!(plain.contains("95% for the curve") && plain.contains("95% for a new point"));
    let strokes = |svg: &str| svg.matches("<polyline fill=\"none\" opacity=\"0.6\"").count();
    assert_eq!([strokes(&plain), strokes(&plot(DEMAND, UPTAKE, "--sigma 2"))], [0, 6]);

    let doses = "x,y\n0,10\n1e-9,9.9\n1e-8,9\n1e-7,5.1\n1e-6,0.9\n1e-5,0.1\n";
    assert!(plot(doses, "y ~ top/(1 + x/half)", "").contains("x (0 is drawn at 1e-10)"));

    let powers = "x,y,g\n1,1,p\n10,101,p\n100,9990,p\n1,2,q\n10,199,q\n100,20010,q\n";
    let groups = plot(powers, "y ~ a[g]*x^b", "");
    assert!(["g = p", "g = q", "#0072B2", "#D55E00"].iter().all(|words| groups.contains(words)));
    assert!(
        ["\n1000\n", "\n10000\n"].iter().all(|tick| groups.contains(tick))
            && !groups.contains("\n5000\n")
    );
}

#[test]
#[ignore = "reads PROXLM_DATA"]
fn real_tables_have_their_known_fits() {
    for (file, model, flags, expected) in [
        (
            "groups_puromycin",
            "rate ~ Vm[state]*conc/(K+conc)",
            "",
            &[208.63007, 166.604097, 0.0579718324][..],
        ),
        ("voigt", "y ~ A*voigt(x-c,s,g)", "", &[33.8549257, 9.19655687, 0.910740812, 0.476835966]),
        ("voigt", "y ~ a+b*x", "--where (x<5)or(x>14)", &[0.149356412, -0.00526965579]),
        ("counts", "counts ~ a*exp(-t/tau)", "--sigma sqrt(counts)", &[579.161157, 232.700145]),
    ] {
        let path = proxlm_problems::reference_path(&format!("curves/{file}.csv")).unwrap();
        let result =
            Folder::new(std::fs::read(path).unwrap()).fit(model, &format!("{flags} --json")).json();
        expected.iter().enumerate().for_each(|(j, &x)| close(&result["x"][j], x));
    }
}
