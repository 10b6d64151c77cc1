//! What the fuzz targets share.

use proxlm_data::Reader;
use proxlm_data::input::matrix::{Entries, Matrix};
use proxlm_data::input::source::Source;

/// The bytes as a file, if they are text in some encoding, gzipped or not.
pub fn source(bytes: &[u8]) -> Option<Source> {
    Reader::new().open_stream("file", std::io::Cursor::new(bytes.to_vec())).ok()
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

/// Asserts that a file is an error, or a table of equally long columns with no infinite value.
pub fn check_table(reader: &Reader, file: Vec<u8>) {
    let Ok(table) = reader.read_from("file", std::io::Cursor::new(file)) else { return };
    assert!(table.lines().is_sorted());
    for column in table.names().iter().take(8).flat_map(|name| table.column(name)) {
        assert_eq!(column.len(), table.rows());
        assert!(!column.iter().any(|value| value.is_infinite()));
    }
}
