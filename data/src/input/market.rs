//! The Matrix Market exchange format: a banner, comments, the size, then the entries.

use super::error::{Cause, InputError, Result, quote};
use super::matrix::{self, Entries, Matrix};
use super::number;
use super::source::Source;

/// Whether the first line that is not blank is a Matrix Market banner.
pub fn is_market(preview: &[String]) -> bool {
    let first = preview.iter().find_map(|line| line.split_whitespace().next());
    first.is_some_and(is_banner)
}

fn is_banner(word: &str) -> bool {
    word.starts_with('%') && word.trim_start_matches('%').eq_ignore_ascii_case("MatrixMarket")
}

/// What the banner declares.
#[derive(Clone, Copy)]
struct Banner {
    is_sparse: bool,
    /// Whether entries have no value, and stand for 1.
    is_pattern: bool,
    /// If one triangle is stored, the factor that gives the other: 1, or −1 if skew-symmetric.
    mirror: Option<f64>,
}

impl Banner {
    fn parse(line: &str) -> std::result::Result<Self, String> {
        let line = line.to_lowercase();
        let words: Vec<_> = line.split_whitespace().take(6).collect();
        let (format, field, symmetry) = match words[..] {
            [mark, "matrix", format, field, symmetry] if is_banner(mark) => {
                (format, field, symmetry)
            }
            _ => {
                let example = "%%MatrixMarket matrix coordinate real general";
                return Err(format!("expected a banner such as '{example}'"));
            }
        };
        let unknown = |word, known| Err(format!("the banner says {}, not {known}", quote(word)));
        let is_sparse = match format {
            "coordinate" => true,
            "array" => false,
            _ => return unknown(format, "coordinate or array"),
        };
        let is_pattern = match field {
            "real" | "double" | "integer" | "unsigned-integer" => false,
            "pattern" if is_sparse => true,
            _ => return unknown(field, "real, integer or (with coordinate) pattern"),
        };
        let mirror = match symmetry {
            "general" => None,
            "symmetric" | "hermitian" => Some(1.0),
            "skew-symmetric" => Some(-1.0),
            _ => return unknown(symmetry, "general, symmetric or skew-symmetric"),
        };
        Ok(Self { is_sparse, is_pattern, mirror })
    }

    /// The shape and the number of stored entries, from the line that gives the size.
    fn size(self, line: &str) -> std::result::Result<((usize, usize), usize), Cause> {
        let words = line.split_whitespace().take(4);
        let numbers: Option<Vec<usize>> = words.map(|word| word.parse().ok()).collect();
        let (shape, entries) = match (numbers.as_deref(), self.is_sparse) {
            (Some(&[rows, columns, entries]), true) => ((rows, columns), entries),
            (Some(&[rows, columns]), false) => ((rows, columns), rows.saturating_mul(columns)),
            (_, is_sparse) => {
                let size = if is_sparse { "rows, columns and entries" } else { "rows and columns" };
                return Err(format!("expected the numbers of {size}, found {}", quote(line)).into());
            }
        };
        matrix::check_size(shape, entries)?;
        let (rows, columns) = shape;
        match self.mirror {
            Some(_) if rows != columns => {
                Err(format!("a symmetric matrix must be square, not {rows} × {columns}").into())
            }
            Some(1.0) if !self.is_sparse => Ok((shape, rows * (rows + 1) / 2)),
            Some(_) if !self.is_sparse => Ok((shape, rows * (rows - 1) / 2)),
            _ => Ok((shape, entries)),
        }
    }

    /// One entry of a coordinate file.
    fn entry(
        self,
        line: &str,
        (rows, columns): (usize, usize),
    ) -> std::result::Result<(u32, u32, f64), Cause> {
        let mut words = line.split_whitespace();
        let (row, column, value) = match [(); 4].map(|()| words.next()) {
            [Some(i), Some(j), None, _] if self.is_pattern => (i, j, 1.0),
            [Some(i), Some(j), Some(x), None] if !self.is_pattern => (i, j, number::plain(x)?),
            _ => {
                let entry = if self.is_pattern { "row column" } else { "row column value" };
                return Err(format!("expected '{entry}', found {}", quote(line)).into());
            }
        };
        let index = |side: &str, word: &str, count: usize| match word.parse::<u32>() {
            Ok(index) if (1..=count).contains(&(index as usize)) => Ok(index - 1),
            _ => Err(format!("{side} {} is not a whole number from 1 to {count}", quote(word))),
        };
        Ok((index("row", row, rows)?, index("column", column, columns)?, value))
    }
}

/// Reads a file. Memory grows with the entries that are there, never with those it declares.
pub fn read(mut source: Source) -> Result<Matrix> {
    let mut line = String::new();
    while source.read_line(&mut line)? && line.trim().is_empty() {}
    let banner = Banner::parse(&line).map_err(|cause| source.error(cause))?;
    if !next_content(&mut source, &mut line)? {
        return Err(source.error("the file ends before the size of the matrix"));
    }
    let (shape, declared) = banner.size(&line).map_err(|cause| source.error(cause))?;
    let (mut sparse, mut dense) = (Vec::new(), Vec::new());
    while next_content(&mut source, &mut line)? {
        if banner.is_sparse {
            sparse.push(banner.entry(&line, shape).map_err(|cause| source.error(cause))?);
        } else {
            // Rows written side by side would be read as columns, so only a vector may do that.
            if shape.0.min(shape.1) > 1 && line.split_whitespace().nth(1).is_some() {
                return Err(source.error("an array has one value a line, column after column"));
            }
            for word in line.split_whitespace() {
                dense.push(number::plain(word).map_err(|cause| source.error(cause))?);
            }
        }
        if sparse.len() + dense.len() > declared {
            return Err(
                source.error(format!("there are more than the {declared} entries declared"))
            );
        }
    }
    let found = sparse.len() + dense.len();
    if found < declared {
        return Err(source.error(format!("the file ends after {found} of its {declared} entries")));
    }
    let entries = match (banner.is_sparse, banner.mirror) {
        (true, None) => Entries::Sparse(sparse),
        (false, None) => Entries::Dense(dense),
        (true, Some(sign)) => Entries::Sparse(
            mirror_entries(sparse, sign).map_err(|cause| InputError::new(source.name(), cause))?,
        ),
        (false, Some(sign)) => Entries::Dense(mirror_triangle(dense, shape.0, sign)),
    };
    Ok(Matrix { shape, entries })
}

/// Reads up to the next line that is neither blank nor a comment.
fn next_content(source: &mut Source, line: &mut String) -> Result<bool> {
    while source.read_line(line)? {
        if line.trim_start().starts_with(|c| c != '%') {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Adds the triangle that a coordinate file leaves out.
fn mirror_entries(
    mut entries: Vec<(u32, u32, f64)>,
    sign: f64,
) -> std::result::Result<Vec<(u32, u32, f64)>, &'static str> {
    if entries.iter().any(|(i, j, _)| i < j) && entries.iter().any(|(i, j, _)| i > j) {
        return Err("a symmetric file stores one triangle, but this has entries in both; if it \
                    stores the whole matrix, its banner must say general");
    }
    if sign < 0.0 && entries.iter().any(|&(i, j, value)| i == j && value != 0.0) {
        return Err("a skew-symmetric matrix has a zero diagonal, but this has entries on it");
    }
    let off_diagonal = entries.iter().filter(|(i, j, _)| i != j);
    let mirrored: Vec<_> = off_diagonal.map(|&(i, j, value)| (j, i, sign * value)).collect();
    entries.extend(mirrored);
    Ok(entries)
}

/// The n × n matrix with a given lower triangle, which lacks its diagonal if `sign` is −1.
fn mirror_triangle(triangle: Vec<f64>, n: usize, sign: f64) -> Vec<f64> {
    let mut values = vec![0.0; n * n];
    let places = (0..n).flat_map(|j| (j + usize::from(sign < 0.0)..n).map(move |i| (i, j)));
    for ((i, j), value) in places.zip(triangle) {
        values[j + n * i] = sign * value;
        values[i + n * j] = value;
    }
    values
}
