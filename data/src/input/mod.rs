//! Reading data files.
//!
//! A [`source::Source`] gives the lines of a file. `layout` works out from the first of them how
//! they are cut and where the header is, and `rows` then streams the wanted columns into a
//! [`Table`]. [`Reader`] holds the settings and runs these steps.

mod advice;
mod cells;
mod column;
pub mod error;
pub(crate) mod header;
mod labels;
mod layout;
pub mod libsvm;
pub mod market;
pub mod matrix;
mod note;
mod number;
mod reader;
mod rows;
mod sample;
pub mod source;
pub mod table;

#[cfg(test)]
mod tests;

pub use error::{InputError, InputErrorKind};
pub use labels::Labels;
pub use note::{Note, NoteKind};
pub use number::DecimalMark;
pub use reader::{Heading, Reader};
pub use rows::Choice;
pub use sample::Kind;
pub use table::Table;
