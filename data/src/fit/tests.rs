//! The typed interface. The command's tests cover the rest.

use approx::assert_relative_eq;
use proxlm::Status;

use super::{Fit, FitError, Fitted, Points};
use crate::{Reader, Table};

fn table() -> Table {
    let file = "t,y,run\n0,1,1\n1,3,1\n2,2,1\n3,5,1\n0,2,2\n1,4,2\n2,3,2\n3,6,2\n";
    Reader::new().read_from("runs", file.as_bytes()).unwrap()
}

#[test]
fn a_table_in_memory_is_fitted_and_questioned() -> Result<(), FitError> {
    let fit = Fit::new("y ~ a[run] + b*t").sigma("2").confidence(0.9).to_table(&table())?;
    assert_eq!(fit.solution().status, Status::Converged);
    assert_relative_eq!(fit.parameter("a[2]")?.value, 2.1, epsilon = 1e-9);
    assert_relative_eq!(fit.statistics().reduced_chi_squared.unwrap(), 0.27, epsilon = 1e-9);
    let gap = &fit.derive("gap", "a[2] - a[1]")?[0];
    assert_relative_eq!(gap.standard_error.unwrap(), 2_f64.sqrt(), epsilon = 1e-9);
    let middle = &fit.predict(&Points::new().with("t", [1.5]).with("run", [1]))?[0];
    assert_relative_eq!(middle.confidence.unwrap().1, 2.75 + 1.644853627, epsilon = 1e-8);
    let upper = fit.profile("b")?.upper.value().unwrap();
    assert_relative_eq!(upper, 1.1 + 1.644853627 * 0.4_f64.sqrt(), epsilon = 1e-7);
    assert!(fit.parameter("a").unwrap_err().to_string().contains("name one, as 'a[1]'"));
    assert!(fit.predict(&Points::new()).is_err());
    assert!(fit.predict(&Points::new().with("t", [0.0; 0])).is_err());
    Ok(())
}

#[test]
fn bad_settings_are_errors() {
    let line = || Fit::new("y ~ a + b*t");
    for fit in [
        line().start("a", f64::NAN),
        line().bound("a", 1.0, 0.0),
        line().bound("a", f64::NAN, 0.0),
        line().bound("a", f64::INFINITY, f64::INFINITY),
        line().confidence(95.0),
        line().filter(""),
    ] {
        assert!(matches!(fit.to_table(&table()), Err(FitError::Request(_))));
    }
    assert!(matches!(line().to_file("no such file"), Err(FitError::Input(_))));
}

#[test]
fn fits_can_be_shared_between_threads() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<(Fit, Fitted, FitError)>();
}
