//! What `regress` reads and computes.

use approx::assert_relative_eq;
use serde_json::json;

use crate::{Folder, gzip, number, numbers};

/// A = I and b = (3, −4, 0.5, 0), so the solution is the prox of b.
const IDENTITY: &str = "a,b,c,d,y\n1,0,0,0,3\n0,1,0,0,-4\n0,0,1,0,0.5\n0,0,0,1,0\n";
/// y = 1.1 + 1.1t, with Stt = 5 and Sty = 5.5.
const LINE: &str = "t,y\n0,1\n1,3\n2,2\n3,5\n";

#[test]
fn each_penalty_gives_its_prox() {
    let folder = Folder::new(IDENTITY);
    let shrunk = 1.0 - 1.0 / 25.25_f64.sqrt();
    let paired = 1.0 - 1.0 / 13_f64.sqrt();
    for (flags, x) in [
        ("none", [3.0, -4.0, 0.5, 0.0]),
        ("l1:1", [2.0, -3.0, 0.0, 0.0]),
        ("lasso:1 --nonnegative", [2.0, 0.0, 0.0, 0.0]),
        ("l1:1 --unpenalized b:c", [2.0, -4.0, 0.5, 0.0]),
        ("l0:1", [3.0, -4.0, 0.0, 0.0]),
        ("ridge:1", [1.5, -2.0, 0.25, 0.0]),
        ("elastic-net:1:3", [0.5, -0.75, 0.0, 0.0]),
        ("l2-norm:1", [3.0 * shrunk, -4.0 * shrunk, 0.5 * shrunk, 0.0]),
        ("group:1 --group-size 2", [2.4, -3.2, 0.0, 0.0]),
        ("group:0.25 --group a,b", [2.85, -3.8, 0.25, 0.0]),
        ("sparse-group:1:1 --group a:b", [2.0 * paired, -3.0 * paired, 0.0, 0.0]),
        ("mcp:1:3.5", [2.8, -4.0, 0.0, 0.0]),
        ("scad:1:3.5", [8.0 / 3.0, -4.0, 0.0, 0.0]),
        ("capped-l1:1:3", [2.0, -4.0, 0.0, 0.0]),
        ("tv:1", [2.0, -2.0, -0.25, -0.25]),
        ("max-nonzeros:1", [0.0, -4.0, 0.0, 0.0]),
    ] {
        folder.regress(&format!("--json --penalty {flags}")).finds(&x);
    }
    Folder::new("a,y\n1,2\n").regress("--json --penalty lhalf:1").finds(&[1.605378]);
    // As a 2 × 2 matrix, b is diag(3, 0.5).
    let diagonal = Folder::new(IDENTITY).with("b", "3\n0\n0\n0.5\n");
    let flags = "--json --rhs b --ignore y --penalty";
    diagonal.regress(&format!("{flags} nuclear:1:2")).finds(&[2.0, 0.0, 0.0, 0.0]);
    diagonal.regress(&format!("{flags} rank:1:2")).finds(&[3.0, 0.0, 0.0, 0.0]);
    folder.regress("--penalty nuclear:1:3").refuses("do not fill 3 rows");
    folder
        .regress("--penalty group:1 --group a,b --group b,c")
        .refuses("'b' is already in a group");
    folder.regress("--penalty group:1 --group a,z").refuses("'z' is none of");
}

#[test]
fn the_intercept_is_neither_penalised_nor_bounded() {
    let result = Folder::new(LINE).regress("--json --intercept --penalty l1:0.5").finds(&[1.0]);
    assert_relative_eq!(number(&result["intercept"]), 1.25, epsilon = 1e-6);
    assert_relative_eq!(number(&result["h"]), 0.5, epsilon = 1e-6);
    assert_eq!((&result["names"], &result["lambda"]), (&json!(["t"]), &json!(0.5)));
    let sparse = Folder::new("-9\n-7 1:1\n-8 1:2\n-5 1:3\n");
    let result = sparse.regress("--json --intercept --nonnegative").finds(&[1.1]);
    assert_relative_eq!(number(&result["intercept"]), -8.9, epsilon = 1e-6);
}

#[test]
fn columns_far_from_zero_move_only_the_intercept() {
    // `LINE` with 10⁹ added to t, and a constant column.
    let far = "t,k,y\n1e9,0.1,1\n1000000001,0.1,3\n1000000002,0.1,2\n1000000003,0.1,5\n";
    let folder = Folder::new(far);
    for penalty in ["l1:0.5", "group:0.5 --group t,k", "l1 --lambdas 1,0.5"] {
        let flags = format!("--json --intercept --coefficients x.csv --penalty {penalty}");
        let intercept = number(&folder.regress(&flags).finds(&[1.0, 0.0])["intercept"]);
        assert_relative_eq!(intercept, 1.25 - 1e9, max_relative = 1e-9);
        let written = folder.read("x.csv");
        assert_eq!(written.rsplit(',').next().unwrap().trim().parse(), Ok(intercept));
    }
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let folder = Folder::new("id,p,q,note,r\n7,2,1,a,0\n8,4,2,b,1\n9,6,3,c,1\n");
    folder.regress("--json --target p --ignore id").warns("'note'").finds(&[2.0, 0.0]);
    folder.regress("--json --target 3 --features p").finds(&[0.5]);
    folder.regress("--json").warns("'r' is taken as the target");
    folder.regress("--target P").refuses("did you mean 'p'?");
    Folder::new("p,y\n(1),1\n(2),2\n3,3\n").regress("").refuses("'(1)' is not a number");
    folder.regress("--target note").refuses("line 2: in column 4");
}

#[test]
fn libsvm_files_of_each_kind() {
    for (text, first) in [
        ("3 1:1\n4 2:2\n0\n", "1"),
        ("# made by hand\r\n+3 qid:1 1:1 # 2:9\r\n\r\n4 qid:1\t2:2e0 1:0 \r\n", "1"),
        ("3 0:1\n4 1:2", "0"),
    ] {
        for bytes in [text.into(), gzip(text)] {
            assert_eq!(Folder::new(bytes).regress("--json").finds(&[3.0, 2.0])["names"][0], first);
        }
    }
    Folder::new("3 1:1\n").regress("--json --zero-based").finds(&[0.0, 3.0]);
    Folder::new("3 1:1\n5 1:nan\nNA 1:1\n").regress("--json").warns("lines 2, 3").finds(&[3.0]);
    for (line, words) in [
        ("4 2:1 2:1", "line 3: index 2 occurs twice"),
        ("4 2:x", "line 3: at index 2, 'x' is not a number"),
        ("4 -2:1", "line 3: '-2:1' is not index:value"),
        ("4 2:", "line 3: '2:' is not index:value"),
        ("1,2 2:1", "line 3: the label '1,2'"),
    ] {
        Folder::new(format!("3 1:1\n3 1:1\n{line}\n")).regress("").refuses(words);
    }
}

fn market(body: &str) -> Folder {
    Folder::new(format!("%%MatrixMarket matrix {body}")).with("b", "3\n4\n")
}

#[test]
fn matrix_market_files_of_each_kind() {
    for (body, x) in [
        ("coordinate real general\n% c\n\n2 2 3\n1 1 0.5\n2 2 2\n1 1 .5\n", [3.0, 2.0]),
        ("Coordinate Integer General\r\n2 2 3\r\n1 1 1\r\n1 2 1\r\n2 2 2\r\n", [1.0, 2.0]),
        ("coordinate pattern general\n2 2 2\n1 2\n2 1\n", [4.0, 3.0]),
        ("coordinate real symmetric\n2 2 2\n1 1 1\n2 1 2\n", [2.0, 0.5]),
        ("coordinate real skew-symmetric\n2 2 1\n2 1 2\n", [2.0, -1.5]),
        ("array real general\n2 2\n1\n0\n1\n2\n", [1.0, 2.0]),
        ("array integer symmetric\n2 2\n1\n2\n0\n", [2.0, 0.5]),
    ] {
        market(body).regress("--json --rhs b").finds(&x);
    }
    for (body, words) in [
        ("coordinate complex general\n2 2 0\n", "'complex'"),
        ("coordinate real general\n2 2 2\n1 1 1\n", "ends after 1 of its 2 entries"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "line 4: there are more than"),
        ("coordinate real general\n2 2 1\n0 1 1\n", "line 3: row '0'"),
        ("coordinate real general\n2 2 1\n1 3 1\n", "line 3: column '3'"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "entries in both"),
        ("coordinate real general\n3 2 1\n1 1 1\n", "it has 2 values, but data has 3 rows"),
        ("array real general\n2 2\n1 2\n3 4\n", "one value a line"),
    ] {
        market(body).regress("--rhs b").refuses(words);
    }
    market("array real general\n2 1\n1\n1\n").regress("").refuses("--rhs");
}

#[test]
fn right_hand_sides_of_each_kind() {
    let identity = || market("coordinate pattern general\n2 2 2\n1 1\n2 2\n");
    for b in [
        "0\n4.5\n",
        "b\n0\n4,5\n",
        "0 4.5\n",
        ",b\n0,0\n1,4.5\n",
        "%%MatrixMarket matrix array real general\n2 1\n0\n4.5\n",
        "%%MatrixMarket matrix coordinate real general\n2 1 1\n2 1 4.5\n",
    ] {
        identity().with("b", gzip(b)).regress("--json --rhs b").finds(&[0.0, 4.5]);
    }
    let commas = identity().with("b", "0,0\n4,5\n");
    commas.regress("--rhs b").refuses("--decimal");
    commas.regress("--json --rhs b --decimal comma").finds(&[0.0, 4.5]);
    // Rows stay paired when each file has a gap.
    let gaps = Folder::new("t\n1\nNA\n3\n4\n").with("b", "2\n9\nNA\n8\n");
    gaps.regress("--json --rhs b").warns("data rows 2, 3").finds(&[2.0]);
}

#[test]
fn a_path_falls_from_the_first_zero_to_the_given_strength() {
    let folder = Folder::new(IDENTITY);
    let result = folder.regress("--json --path --penalty l1:1 --path-length 3");
    let path = &result.finds(&[2.0, -3.0, 0.0, 0.0])["path"];
    for (k, (lambda, support)) in [(4.0, json!([])), (2.0, json!([0, 1]))].into_iter().enumerate() {
        assert_relative_eq!(number(&path[k]["lambda"]), lambda, epsilon = 1e-9);
        assert_eq!(path[k]["support"], support);
    }
    assert_relative_eq!(numbers(&path[1]["values"])[..], [1.0, -2.0][..], epsilon = 1e-6);
    let result = folder.regress("--json --path").finds(&[2.996, -3.996, 0.496, 0.0]);
    assert_eq!(result["path"].as_array().unwrap().len(), 50);
    folder.regress("--json --penalty ridge --lambdas 3,1").finds(&[1.5, -2.0, 0.25, 0.0]);
    folder.regress("--json --penalty ridge:1 --path").finds(&[1.5, -2.0, 0.25, 0.0]);
    folder.regress("--json --penalty elastic-net --lambdas 3").finds(&[0.0, -0.25, 0.0, 0.0]);
    folder.regress("--penalty tv --path").refuses("--lambdas");
    folder.regress("--penalty max-nonzeros:1 --path").refuses("no λ");
}

#[test]
fn cross_validation_finds_the_columns_that_made_the_sample() {
    let folder = Folder::new(include_str!("../../../samples/sensors.csv"));
    let result = folder.regress("--json --intercept --cv 5").json();
    let errors = numbers(&result["cv"]["errors"]);
    let best = (0..errors.len()).min_by(|&k, &l| errors[k].total_cmp(&errors[l])).unwrap();
    assert_eq!(result["lambda"], result["path"][best]["lambda"]);
    assert_eq!(result["objective"], result["path"][best]["objective"]);
    let rounded: Vec<_> = numbers(&result["x"]).into_iter().map(f64::round).collect();
    assert_eq!(rounded, [0.0, 3.0, 0.0, 0.0, -2.0, 0.0, 0.0, 1.0, 0.0, 0.0]);
    let simpler = folder.regress("--json --intercept --cv 5 --one-standard-error").json();
    assert!(number(&simpler["lambda"]) > number(&result["lambda"]));
    assert!(folder.regress("--cv 5").stdout.contains("Converged after 50 values of λ"));
    folder.regress("--cv 41").refuses("--cv");
    assert_eq!(folder.regress("--penalty l1:1 --max-iterations 0").code, Some(1));
}
