//! `proxlm fit` and `proxlm regress`, run as a user runs them.

mod constraints;
mod fit;
mod groups;
mod limits;
mod outputs;
mod reference;
mod regress;
mod saved;
mod search;
mod statistics;
mod work;

use std::io::Write;
use std::path::Path;

use assert_cmd::{Command, cargo_bin_cmd};
use flate2::{Compression, write::GzEncoder};
use serde_json::Value;
use tempfile::TempDir;

/// A folder of files, in which the command runs.
struct Folder(TempDir);

impl Folder {
    /// A folder with one file, called `data`.
    fn new(data: impl AsRef<[u8]>) -> Self {
        Self(TempDir::new().unwrap()).with("data", data)
    }

    fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path().join(name), contents).unwrap();
        self
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    /// Fits a model to `data`. The flags are separated by spaces.
    fn fit(&self, model: &str, flags: &str) -> Run {
        Run::new(self.command().args(["fit", "data", "--model", model]), flags)
    }

    fn regress(&self, flags: &str) -> Run {
        Run::new(self.command().args(["regress", "data"]), flags)
    }

    fn command(&self) -> Command {
        let mut command = cargo_bin_cmd!("proxlm");
        command.current_dir(self.path());
        command
    }
}

/// How a run ended, and what it printed.
#[derive(Debug)]
struct Run {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Run {
    fn new(command: &mut Command, flags: &str) -> Self {
        let output = command.args(flags.split_whitespace()).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|x| String::from_utf8(x).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }

    /// The JSON of a run that must have converged.
    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.code, Some(0), "{self:?}");
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Asserts that the run converged to `expected`, and returns its JSON.
    #[track_caller]
    fn finds(&self, expected: &[f64]) -> Value {
        let result = self.json();
        let x = numbers(&result["x"]);
        let is_close = x.iter().zip(expected).all(|(x, expected)| (x - expected).abs() < 1e-6);
        assert!(x.len() == expected.len() && is_close, "not {expected:?}: {self:?}");
        result
    }

    #[track_caller]
    fn warns(&self, words: &str) -> &Self {
        assert!(self.stderr.contains(words), "no {words:?} in {self:?}");
        self
    }

    /// Asserts that the input was refused, with these words and no result.
    #[track_caller]
    fn refuses(&self, words: &str) {
        assert!(self.code == Some(2) && self.stdout.is_empty(), "{self:?}");
        self.warns(words);
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

fn numbers(array: &Value) -> Vec<f64> {
    array.as_array().unwrap().iter().map(number).collect()
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
