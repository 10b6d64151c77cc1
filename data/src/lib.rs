//! Tables, formulas and the statistics of a fit, as typed functions that print nothing.

#[doc(hidden)]
#[allow(missing_debug_implementations)]
pub mod formula;
#[doc(hidden)]
#[allow(missing_debug_implementations)]
pub mod input;

#[doc(inline)]
pub use input::{DecimalMark, InputError, InputErrorKind, Labels, Note, NoteKind, Reader, Table};
