//! All work on the Jacobian is reported, and `--products-only` does none but products.

use crate::{Folder, number};

/// y = 1 + 2t, with errors that sum to zero and are orthogonal to t.
const LINE: &str = "t,y\n0,1.1\n1,2.9\n2,4.9\n3,7.1\n";

#[test]
fn products_only_gives_the_same_fit_with_no_other_work() {
    let folder = Folder::new(LINE);
    let fit = |flags: &str| folder.fit("y ~ a + b*t", flags);
    let [default, only] = ["--json", "--json --products-only"].map(|f| fit(f).finds(&[1.0, 2.0]));
    assert!(number(&default["counts"]["other_work"]) > 0.0);
    assert!(["other_work", "hints", "factorizations"].iter().all(|key| only["counts"][key] == 0));
    // The variance of the slope is (0.04/2)/5.
    assert!((number(&only["parameters"]["b"]["stderr"]) - 0.004f64.sqrt()).abs() < 1e-8);

    let work = format!("other work on J worth {} product", default["counts"]["other_work"]);
    assert!(fit("").stdout.contains(&work));
    assert!(fit("--products-only").stdout.contains("no other work on J"));
}

#[test]
fn products_only_holds_along_a_path_and_in_every_fold() {
    let folder = Folder::new(LINE);
    for flags in ["", "--penalty l1:0.1", "--path", "--cv 2"] {
        let run = |more: &str| folder.regress(&format!("--target y --json {flags} {more}")).json();
        let (default, only) = (run(""), run("--products-only"));
        assert!((number(&default["objective"]) - number(&only["objective"])).abs() < 1e-8);
        assert!(
            only["counts"]["other_work"] == 0 && only["counts"]["hints"] == 0,
            "{flags}: {only}"
        );
    }
}
