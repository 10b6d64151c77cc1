//! The LIBSVM (SVMlight) format: on each line a label, then `index:value` for each nonzero.

use super::error::{Cause, InputError, Result, quote};
use super::matrix::{self, Entries, MAX_DIMENSION, MAX_ENTRIES, Matrix};
use super::number;
use super::source::Source;

/// The content of a LIBSVM file.
#[derive(Debug)]
pub struct Labelled {
    /// The features.
    pub matrix: Matrix,
    /// The label of each row; NaN if it is missing.
    pub labels: Vec<f64>,
    /// The line of each row.
    pub lines: Vec<usize>,
    /// The index that the file gives its first column: 0 or 1.
    pub first_index: usize,
}

/// The words of a line, up to a comment.
fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split('#').next().unwrap_or("").split_whitespace()
}

/// Whether, in most of the first lines, most words after the first are `index:value`.
pub fn is_libsvm(preview: &[String]) -> bool {
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| {
            (index == "qid" || index.parse::<i128>().is_ok()) && !value.contains([':', ',', ';'])
        })
    };
    let votes = preview.iter().filter_map(|line| {
        let features = || words(line).skip(1);
        features()
            .next()
            .map(|_| 2 * features().filter(|word| is_pair(word)).count() > features().count())
    });
    votes.take(50).map(|vote| if vote { 1 } else { -1 }).sum::<i32>() > 0
}

/// Reads a file. Its indices count from 0 if `zero_based` says so or one is 0, and else from 1.
pub fn read(mut source: Source, zero_based: bool) -> Result<Labelled> {
    let (mut labels, mut lines, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    let mut line = String::new();
    while source.read_line(&mut line)? {
        let mut words = words(&line);
        let Some(label) = words.next() else { continue };
        let label = number::plain(label).map_err(|e| source.error(format!("the label {e}")))?;
        let (row, start) = (labels.len() as u32, entries.len());
        for word in words.filter(|word| !word.starts_with("qid:")) {
            let (column, value) = pair(word).map_err(|cause| source.error(cause))?;
            entries.push((row, column, value));
        }
        let row = &mut entries[start..];
        row.sort_unstable_by_key(|&(_, column, _)| column);
        if let Some(twice) = row.windows(2).find(|pair| pair[0].1 == pair[1].1) {
            return Err(source.error(format!("index {} occurs twice", twice[0].1)));
        }
        labels.push(label);
        lines.push(source.line());
        if labels.len() > MAX_DIMENSION || entries.len() > MAX_ENTRIES {
            let limits = format!("{MAX_DIMENSION} rows or {MAX_ENTRIES} entries");
            return Err(
                source.error(Cause::too_large(format!("the file passes the limit of {limits}")))
            );
        }
    }
    let first_index = u32::from(!zero_based && entries.iter().all(|entry| entry.1 > 0));
    entries.iter_mut().for_each(|entry| entry.1 -= first_index);
    let columns = entries.iter().map(|entry| entry.1 as usize + 1).max().unwrap_or(0);
    let shape = (labels.len(), columns);
    matrix::check_size(shape, entries.len()).map_err(|e| InputError::new(source.name(), e))?;
    let matrix = Matrix { shape, entries: Entries::Sparse(entries) };
    Ok(Labelled { matrix, labels, lines, first_index: first_index as usize })
}

fn pair(word: &str) -> std::result::Result<(u32, f64), String> {
    let is_pair = |(index, value): &(&str, &str)| {
        !index.is_empty() && index.bytes().all(|byte| byte.is_ascii_digit()) && !value.is_empty()
    };
    let Some((index, value)) = word.split_once(':').filter(is_pair) else {
        return Err(format!("{} is not index:value, with a whole index from 0", quote(word)));
    };
    let Some(column) = index.parse().ok().filter(|&j: &u32| j as usize <= MAX_DIMENSION) else {
        return Err(format!("index {} passes the limit of {MAX_DIMENSION} columns", quote(index)));
    };
    Ok((column, number::plain(value).map_err(|cause| format!("at index {column}, {cause}"))?))
}
