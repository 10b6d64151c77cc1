//! Small files of each kind that instruments and spreadsheets write.

mod blocks;
mod interface;
mod random;
mod times;
mod workbooks;

use std::io::Cursor;

use super::{InputError, Reader, Table};

/// A reader of the columns t and y.
fn of_t_and_y() -> Reader {
    Reader::new().numbers(["t", "y"])
}

fn read(reader: &Reader, file: impl AsRef<[u8]>) -> Result<Table, InputError> {
    reader.read_from("file", Cursor::new(file.as_ref().to_vec()))
}

/// Asserts that t is 0, 1, 2 and y is 1.5, 3.5, 2.5, and that the notes have these words.
#[track_caller]
fn finds(reader: &Reader, file: impl AsRef<[u8]>, words: &str) -> Table {
    let shown = String::from_utf8_lossy(file.as_ref());
    let table = read(reader, &file).unwrap_or_else(|error| panic!("{error} in {shown:.400}"));
    assert_eq!(table.column("t").unwrap(), [0.0, 1.0, 2.0], "{shown:.400}");
    assert_eq!(table.column("y").unwrap(), [1.5, 3.5, 2.5], "{shown:.400}");
    assert!(notes(&table).contains(words), "no {words:?} in {:?} for {shown:.400}", notes(&table));
    table
}

/// Asserts that the file is refused, with these words.
#[track_caller]
fn refuses(reader: &Reader, file: impl AsRef<[u8]>, words: &str) -> InputError {
    let shown = String::from_utf8_lossy(file.as_ref());
    let error = read(reader, &file).map(|table| notes(&table)).expect_err(&shown);
    assert!(error.to_string().contains(words), "no {words:?} in {error} for {shown:.400}");
    error
}

fn notes(table: &Table) -> String {
    table.notes().iter().map(|note| format!("{note}\n")).collect()
}
