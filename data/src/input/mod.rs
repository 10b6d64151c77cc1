//! Reading data files.
//!
//! `bytes` unpacks and decodes a file, and a [`source::Source`] gives its lines; `workbook` and
//! `transpose` make such lines too. `layout` works out from the first of them how they are cut and
//! where the header is, and `rows` streams the wanted columns into a [`Table`]. Where that fails,
//! `blocks` looks for the table in the whole file. [`Reader`] holds the settings, and `steps` runs
//! all this in order.

mod advice;
mod attempt;
mod blocks;
mod bytes;
mod cells;
mod choice;
mod column;
mod dialect;
pub mod error;
mod grid;
mod gzip;
pub(crate) mod header;
mod labels;
mod layout;
pub mod libsvm;
pub mod market;
pub mod matrix;
mod note;
mod number;
mod reader;
mod remarks;
mod rows;
mod sample;
pub mod source;
mod steps;
pub mod table;
mod time;
mod transpose;
mod units;
mod workbook;

#[cfg(test)]
mod tests;

pub use choice::Choice;
pub use error::{InputError, InputErrorKind};
pub use labels::Labels;
pub use note::{Note, NoteKind};
pub use number::DecimalMark;
pub use reader::Reader;
pub use sample::Kind;
pub use steps::Heading;
pub use table::Table;
pub use time::{DateOrder, TimeFormat};
