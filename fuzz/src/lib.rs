//! The command's parsers, compiled from its sources without the solver, for the fuzz targets.

#[path = "../../cli/src/formula"]
pub mod formula {
    pub mod bind;
    pub mod parse;
    pub mod syntax;
}

#[path = "../../cli/src/input"]
pub mod input {
    pub mod cells;
    pub mod error;
    pub mod header;
    pub mod layout;
    pub mod libsvm;
    pub mod market;
    pub mod matrix;
    pub mod number;
    pub mod sample;
    pub mod source;
    pub mod table;
}

use input::matrix::{Entries, Matrix};
use input::source::Source;

/// The bytes as a file, if they are text in some encoding, gzipped or not.
pub fn source(bytes: &[u8]) -> Option<Source> {
    Source::new("file", std::io::Cursor::new(bytes.to_vec()), None).ok()
}

/// Asserts what the solver relies on: every entry lies within the shape, and none is infinite.
pub fn check(Matrix { shape: (rows, columns), entries }: &Matrix) {
    match entries {
        Entries::Dense(values) => {
            assert_eq!(values.len(), rows * columns);
            assert!(!values.iter().any(|value| value.is_infinite()));
        }
        Entries::Sparse(entries) => {
            for &(i, j, value) in entries {
                assert!((i as usize) < *rows && (j as usize) < *columns && !value.is_infinite());
            }
        }
    }
}
