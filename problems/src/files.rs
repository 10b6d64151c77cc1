//! Finding and opening data files.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use flate2::bufread::MultiGzDecoder;

/// The most bytes that one file may hold once decompressed: 1 GiB, twenty times all of MNIST.
pub(crate) const MAX_BYTES: u64 = 1 << 30;

/// A data file that is missing or malformed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {reason}", path.display())]
#[non_exhaustive]
pub struct DataError {
    /// The file or folder.
    pub path: PathBuf,
    /// What is wrong with it.
    pub reason: String,
}

impl DataError {
    pub(crate) fn new(path: impl Into<PathBuf>, reason: impl Display) -> Self {
        Self { path: path.into(), reason: reason.to_string() }
    }
}

/// The path of `name` in the folder of reference data, which the environment variable
/// `PROXLM_DATA` names. A relative folder is taken from the root of the workspace, so that it
/// means the same to every crate's tests.
///
/// # Errors
/// If the variable is not set, or the folder holds nothing of that name.
pub fn reference_path(name: &str) -> Result<PathBuf, DataError> {
    let folder = std::env::var_os("PROXLM_DATA").filter(|folder| !folder.is_empty());
    let folder = folder
        .ok_or_else(|| DataError::new(name, "set PROXLM_DATA to the folder of reference data"))?;
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("").join(folder).join(name);
    if path.exists() { Ok(path) } else { Err(DataError::new(path, "not found; check PROXLM_DATA")) }
}

/// Opens a file, decompressing it if its first bytes say that it is gzipped. The name is no
/// guide: browsers unpack a download and keep its `.gz`.
pub(crate) fn open(path: &Path) -> Result<Box<dyn BufRead>, DataError> {
    let fail = |error| DataError::new(path, error);
    let mut file = BufReader::new(File::open(path).map_err(fail)?);
    if file.fill_buf().map_err(fail)?.starts_with(&[0x1f, 0x8b]) {
        return Ok(Box::new(BufReader::new(MultiGzDecoder::new(file))));
    }
    Ok(Box::new(file))
}

/// Reads a text file, gzipped or not, and gives `parse`'s complaint the file's name.
pub(crate) fn parse_file<T>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Result<T, DataError> {
    let mut text = String::new();
    match open(path)?.take(MAX_BYTES + 1).read_to_string(&mut text) {
        Ok(bytes) if bytes as u64 > MAX_BYTES => Err(format!("longer than {MAX_BYTES} bytes")),
        Ok(_) => parse(&text),
        Err(error) => Err(error.to_string()),
    }
    .map_err(|reason| DataError::new(path, reason))
}

/// Parses one number.
pub(crate) fn number<T: FromStr>(word: &str) -> Result<T, String> {
    word.parse().map_err(|_| format!("expected a number, found {word:?}"))
}

/// Parses numbers separated by white space.
pub(crate) fn numbers<T: FromStr>(text: &str) -> Result<Vec<T>, String> {
    text.split_whitespace().map(number).collect()
}
