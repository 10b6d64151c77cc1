//! Random data, saved in random ways, must be read back exactly.

use std::io::{Cursor, Write};

use flate2::{Compression, write::GzEncoder};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::input::matrix::{Entries, Matrix};
use crate::input::number::{DecimalMark, Notation};
use crate::input::source::Source;
use crate::input::{InputErrorKind, Reader, libsvm, market};

/// How lines become bytes: the line end, the encoding, and whether they are gzipped.
type Saving = (&'static str, &'static str, bool);

fn savings() -> impl Strategy<Value = Saving> {
    let encodings = &["utf-8", "bom", "utf-16le", "utf-16be", "windows-1252"];
    (select(&["\n", "\r\n", "\r"]), select(encodings), any::<bool>())
}

fn save(lines: &[String], (end, encoding, gzipped): Saving) -> Cursor<Vec<u8>> {
    let text = lines.join(end);
    let marked = format!("\u{feff}{text}");
    let mut bytes = match encoding {
        "bom" => marked.into_bytes(),
        "utf-16le" => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "utf-16be" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        "windows-1252" => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        _ => text.into_bytes(),
    };
    if gzipped {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(&bytes).unwrap();
        bytes = encoder.finish().unwrap();
    }
    Cursor::new(bytes)
}

/// Rows of equal length. Sixteenths have 0 to 4 decimals, so some look like grouped thousands.
fn grids() -> impl Strategy<Value = Vec<Vec<f64>>> {
    let value = || prop_oneof![Just(0.0), (-50_000..50_000).prop_map(|n| f64::from(n) / 16.0)];
    (2..5_usize).prop_flat_map(move |width| vec(vec(value(), width), 2..8))
}

fn dense_rows(Matrix { shape: (m, n), entries }: Matrix) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; n]; m];
    match entries {
        Entries::Dense(values) => (0..m * n).for_each(|k| rows[k % m][k / m] = values[k]),
        Entries::Sparse(values) => {
            values.into_iter().for_each(|(i, j, x)| rows[i as usize][j as usize] += x);
        }
    }
    rows
}

#[test]
fn a_number_is_read_only_where_its_notation_is_clear() {
    for (mark, cell, value) in [
        (None, "−1.5e−3", Some(-0.0015)),
        (None, "1.5D+02", Some(150.0)),
        (None, "1,234.5", Some(1234.5)),
        (None, "1.234,5", Some(1234.5)),
        (None, "1\u{a0}234,5", Some(1234.5)),
        (None, "0,125", Some(0.125)),
        (None, "1.234", Some(1.234)),
        (None, "1,234", None),
        (Some(DecimalMark::Point), "1,234", Some(1234.0)),
        (Some(DecimalMark::Comma), "1,234", Some(1.234)),
        (Some(DecimalMark::Comma), "1.5", None),
        (None, "12,34.5", None),
        (None, "1.2.3", None),
        (None, "1D0", Some(1.0)),
        (None, "-3d-2", Some(-0.03)),
        (None, "3d", None),
        (None, "D3", None),
        (None, "1e999", None),
        (None, "inf", None),
        (None, "5%", None),
        (None, "+-1", None),
    ] {
        assert_eq!(Notation::new(mark).read(cell).ok(), value, "{cell}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        cases: 1000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_table_is_read_back_or_its_decimal_mark_is_asked_for(
        grid in grids(),
        saving in savings(),
        delimiter in select(&[",", ", ", ";", "\t", " ", "    ", "|"]),
        title in select(&["", "Run 7", "Résumé, part 2; final", "# made on 2020-01-02", "% a b"]),
        remark in select(&["", "ok", "\"a, b; c\"", "\"two\nlines \"\"q\"\"\""]),
        [has_header, has_commas, is_quoted, has_gaps] in any::<[bool; 4]>(),
    ) {
        let width = grid[0].len();
        let has_commas = has_commas && (is_quoted || !delimiter.contains(','));
        let join = |cells: Vec<String>, remark: &str| {
            let quote = |cell| if is_quoted { format!("\"{cell}\"") } else { cell };
            let remark = (!remark.is_empty()).then(|| remark.to_owned());
            let cells = remark.into_iter().chain(cells.into_iter().map(quote));
            cells.collect::<Vec<_>>().join(delimiter)
        };
        let names: Vec<_> = (0..width).map(|j| format!("µ{j}")).collect();
        let mut lines = Vec::new();
        if has_header {
            let first = if remark.is_empty() { "" } else { "remark" };
            lines.extend([title.to_owned(), join(names.clone(), first)]);
        }
        for row in &grid {
            let mark = if has_commas { "," } else { "." };
            let cells = row.iter().map(|x| x.to_string().replace('.', mark));
            lines.push(join(cells.collect(), remark));
            lines.extend(has_gaps.then(String::new));
        }
        let table = Reader::new().read_from("file", save(&lines, saving)).unwrap();
        let skip = usize::from(!remark.is_empty());
        prop_assert_eq!(table.names().len(), skip + width, "{:?}", lines);
        prop_assert!(!has_header || table.names()[skip..] == names, "{lines:?}");
        let columns = table.names()[skip..].iter().map(|name| table.column(name));
        match columns.collect::<Result<Vec<_>, _>>() {
            Ok(columns) => {
                let entries = Entries::Dense(columns.concat());
                let shape = (table.rows(), width);
                prop_assert_eq!(dense_rows(Matrix { shape, entries }), grid, "{:?}", lines);
            }
            Err(error) => {
                // Only if every fraction has three digits: an odd number of eighths.
                let is_no_clue = |x: &f64| x.fract() == 0.0 || (8.0 * x.abs()) % 2.0 == 1.0;
                prop_assert!(grid.concat().iter().all(is_no_clue), "{error}");
                prop_assert!(has_commas && error.kind() == InputErrorKind::Ambiguous, "{error}");
            }
        }
    }

    #[test]
    fn a_libsvm_file_is_read_back(
        mut grid in grids(),
        saving in savings(),
        first in 0..2_usize,
        [has_query, is_reversed] in any::<[bool; 2]>(),
    ) {
        grid[0].fill(1.0);
        let mut lines = vec!["# é".to_owned()];
        for (i, row) in grid.iter().enumerate() {
            let nonzeros = row.iter().enumerate().filter(|(_, x)| **x != 0.0);
            let mut words: Vec<_> = nonzeros.map(|(j, x)| format!("{}:{x:e}", j + first)).collect();
            if is_reversed {
                words.reverse();
            }
            let query = if has_query { "qid:3" } else { "" };
            lines.push(format!("+{i} {query}\t{} # 9:9", words.join(" ")));
        }
        let mut source = Source::new("file", save(&lines, saving), None).unwrap();
        prop_assert!(libsvm::is_libsvm(source.preview().unwrap()));
        let file = libsvm::read(source, false).unwrap();
        prop_assert_eq!(file.first_index, first);
        prop_assert!(file.labels.iter().copied().eq((0..grid.len()).map(|i| i as f64)));
        prop_assert_eq!(dense_rows(file.matrix), grid);
    }

    #[test]
    fn a_matrix_market_file_is_read_back(
        mut grid in grids(),
        saving in savings(),
        symmetry in select(&["general", "symmetric", "skew-symmetric"]),
        format in select(&["array real", "coordinate real", "coordinate pattern"]),
    ) {
        let (mut m, mut n) = (grid.len(), grid[0].len());
        let sign = if symmetry == "symmetric" { 1.0 } else { -1.0 };
        if format.ends_with("pattern") {
            grid.iter_mut().flatten().for_each(|x| *x = f64::from(*x > 0.0));
        }
        if symmetry != "general" {
            (m, n) = (m.min(n), m.min(n));
            let entry = |i: usize, j: usize| match i.cmp(&j) {
                std::cmp::Ordering::Greater => grid[i][j],
                std::cmp::Ordering::Less => sign * grid[j][i],
                std::cmp::Ordering::Equal => (1.0 + sign) / 2.0 * grid[i][i],
            };
            grid = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
        }
        let is_stored = |&(i, j): &_| symmetry == "general" || i > j || i == j && sign > 0.0;
        let places = (0..n).flat_map(|j| (0..m).map(move |i| (i, j))).filter(is_stored);
        let entries: Vec<_> = places.filter_map(|(i, j)| match (format, grid[i][j]) {
            ("array real", x) => Some(x.to_string()),
            (_, 0.0) => None,
            ("coordinate real", x) => Some(format!("{} {} {x}", i + 1, j + 1)),
            _ => Some(format!("{} {}", i + 1, j + 1)),
        }).collect();
        let count = if format == "array real" { String::new() } else { entries.len().to_string() };
        let banner = format!("%%MatrixMarket matrix {format} {symmetry}");
        let head = vec![banner, "% é".to_owned(), String::new(), format!(" {m} {n} {count}")];
        let file = save(&[head, entries].concat(), saving);
        let mut source = Source::new("file", file, None).unwrap();
        prop_assert!(market::is_market(source.preview().unwrap()));
        prop_assert_eq!(dense_rows(market::read(source).unwrap()), grid);
    }

    #[test]
    fn any_text_gives_even_columns_or_an_error(lines in vec("[-0-9,;\t \"#.eaé]{0,12}", 0..8)) {
        match Reader::new().read_from("file", save(&lines, ("\n", "utf-8", false))) {
            Ok(table) => {
                let mut columns = (0..table.names().len()).flat_map(|j| table.column_at(j));
                prop_assert!(columns.all(|column| column.len() == table.rows()));
            }
            Err(error) => prop_assert!(error.to_string().starts_with("file")),
        }
    }
}
