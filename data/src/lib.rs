//! Tables, formulas and the statistics of a fit, as typed functions that print nothing.
//!
//! ```
//! use proxlm_data::Fit;
//!
//! # std::env::set_current_dir("..").unwrap();
//! let cooling = Fit::new("temperature ~ room + drop*exp(-rate*minutes)");
//! let fit = cooling.to_file("samples/cooling.csv")?;
//! let rate = fit.parameter("rate")?;
//! println!("{}: {} ± {:?}", fit.solution().status, rate.value, rate.standard_error);
//! # assert!((rate.value - 1.0 / 12.0).abs() < 3.0 * rate.standard_error.unwrap());
//! # Ok::<(), proxlm_data::FitError>(())
//! ```
//!
//! [`Fit`] says what to fit and how, and [`Fitted`] is the result. [`Reader`] has the settings for
//! reading a [`Table`].

#[doc(hidden)]
#[allow(missing_debug_implementations)]
pub mod fit;
#[doc(hidden)]
#[allow(missing_debug_implementations)]
pub mod formula;
#[doc(hidden)]
#[allow(missing_debug_implementations)]
pub mod input;

#[doc(inline)]
pub use fit::{Estimate, Fit, FitError, Fitted, Points, Prediction, Searching, Statistics};
#[doc(inline)]
pub use input::{
    DateOrder, DecimalMark, InputError, InputErrorKind, Labels, Note, NoteKind, Reader, Table,
    TimeFormat,
};

/// Runs the snippets of the manual's page on formulas as tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/formulas.md")]
struct Formulas;
