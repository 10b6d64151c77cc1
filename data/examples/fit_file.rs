//! Fits a formula to a file: `cargo run --example fit_file`.

use proxlm_data::{Fit, FitError};

fn main() -> Result<(), FitError> {
    let cooling = Fit::new("temperature ~ room + drop*exp(-rate*minutes)");
    let fit = cooling.to_file("samples/cooling.csv")?;
    for estimate in [fit.parameters(), fit.derive("half_time", "log(2)/rate")?].concat() {
        println!("{} = {:.4} ± {:.4?}", estimate.name, estimate.value, estimate.standard_error);
    }
    Ok(())
}
