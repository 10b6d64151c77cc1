//! The matrix and the right-hand side of a regression, from files of any format.

use std::path::{Path, PathBuf};

use proxlm_data::Reader;
use proxlm_data::formula::bind::Names;
use proxlm_data::input::error::{InputError, list, quote};
use proxlm_data::input::matrix::{Entries, Matrix};
use proxlm_data::input::source::Source;
use proxlm_data::input::{Choice, Heading, Kind, libsvm, market, table};

use crate::Failure;
use crate::flags::penalty::Positions;
use crate::flags::reading::Reading;

/// The names that mark a column as b.
const USUAL_TARGETS: [&str; 4] = ["y", "target", "response", "label"];

/// Where A and b are.
#[derive(Debug, clap::Args)]
pub struct Files {
    /// A table, a workbook, a LIBSVM file or a Matrix Market file, gzipped or not; - for standard input
    data: PathBuf,
    /// A file with b: one column of numbers, or a Matrix Market vector
    #[arg(long, value_name = "FILE", conflicts_with = "target")]
    rhs: Option<PathBuf>,
    /// The column of a table that is b, by name or number. By default, one called y, target,
    /// response or label; otherwise the last column of numbers
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// The columns of a table that are A; FIRST:LAST names a run. By default, all other numbers
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    features: Vec<String>,
    /// Columns of a table to leave out of A
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    ignore: Vec<String>,
    /// The format of DATA, which is otherwise told from its content
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// LIBSVM indices count from 0, even if no index 0 occurs
    #[arg(long)]
    zero_based: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Format {
    #[value(alias = "csv")]
    Table,
    Libsvm,
    #[value(alias = "mtx")]
    MatrixMarket,
}

/// A and b, with no value missing.
#[derive(Debug)]
pub struct Data {
    /// A.
    pub matrix: Matrix,
    /// b.
    pub rhs: Vec<f64>,
    /// The name of each column of A. In a sparse format, that is its index in the file.
    pub names: Vec<String>,
    /// The name of b.
    pub target: String,
}

impl Files {
    /// The files that are read.
    pub fn paths(&self) -> Vec<&Path> {
        std::iter::once(&self.data).chain(&self.rhs).map(PathBuf::as_path).collect()
    }

    /// Reads A and b, and drops the rows in which a value is missing.
    pub fn read(&self, reading: &Reading, warnings: &mut Vec<String>) -> Result<Data, Failure> {
        if self.paths() == [Path::new("-"); 2] {
            return Err("DATA and --rhs cannot both be standard input".into());
        }
        let reader = reading.reader();
        let source = reader.open(&self.data)?;
        let file = source.name().to_owned();
        let (mut data, lines) = self.read_matrix(source, &reader, warnings)?;
        let rows = data.matrix.shape.0;
        if let Some(path) = &self.rhs {
            let reader = reading.value_reader();
            let source = reader.open(path)?;
            data.target = source.name().to_owned();
            data.rhs = read_vector(source, &reader, warnings)?;
            if data.rhs.len() != rows {
                let cause = format!("it has {} values, but {file} has {rows} rows", data.rhs.len());
                return Err(InputError::new(&data.target, cause).into());
            }
        }
        let mut kept: Vec<_> = data.rhs.iter().map(|value| !value.is_nan()).collect();
        data.matrix.mark_missing(&mut kept);
        if kept.contains(&false) {
            table::dropped_rows(&file, &lines, &kept, warnings)?;
            table::retain(&mut data.rhs, &kept);
            data.matrix.retain_rows(&kept);
        }
        Ok(data)
    }

    /// Reads DATA, and gives the line of each row if rows are lines.
    fn read_matrix(
        &self,
        mut source: Source,
        reader: &Reader,
        warnings: &mut Vec<String>,
    ) -> Result<(Data, Vec<usize>), Failure> {
        let format = match (self.format, source.preview()?) {
            (Some(format), _) => format,
            (None, preview) if market::is_market(preview) => Format::MatrixMarket,
            (None, preview) if libsvm::is_libsvm(preview) => Format::Libsvm,
            _ => Format::Table,
        };
        let refuse = |cause| Err(InputError::new(source.name(), cause).into());
        let numbered = |matrix: Matrix, rhs, first: usize| {
            let names = (first..first + matrix.shape.1).map(|j| j.to_string()).collect();
            Data { matrix, rhs, names, target: "the labels".to_owned() }
        };
        match format {
            Format::Table => self.read_table(source, reader, warnings),
            _ if self.target.is_some() || !self.features.is_empty() || !self.ignore.is_empty() => {
                refuse("it is not a table, so --target, --features and --ignore do not apply")
            }
            Format::Libsvm => {
                let file = libsvm::read(source, self.zero_based)?;
                Ok((numbered(file.matrix, file.labels, file.first_index), file.lines))
            }
            Format::MatrixMarket if self.rhs.is_none() => {
                refuse("a Matrix Market file holds only the matrix; give b with --rhs FILE")
            }
            Format::MatrixMarket => {
                Ok((numbered(market::read(source)?, Vec::new(), 1), Vec::new()))
            }
        }
    }

    fn read_table(
        &self,
        source: Source,
        reader: &Reader,
        warnings: &mut Vec<String>,
    ) -> Result<(Data, Vec<usize>), Failure> {
        let named = self.target.iter().chain(&self.features).map(String::as_str);
        let expected = named.chain(self.target.is_none().then_some("y"));
        let file = source.name().to_owned();
        let expected: Vec<_> = expected.collect();
        let choose = |heading: &Heading, warnings: &mut Vec<String>| -> Result<_, Failure> {
            let target = self.rhs.is_none().then(|| self.target(heading, warnings)).transpose()?;
            let mut used = self.features(heading, target, warnings)?;
            if used.is_empty() {
                let cause = "no column of numbers is left to explain the target";
                return Err(InputError::new(&file, cause).into());
            }
            used.extend(target);
            Ok((Choice::new(used.clone(), Vec::new()), (used, target)))
        };
        let (table, (used, target)) = reader.read_chosen(source, &expected, warnings, choose)?;
        let mut names: Vec<_> = used.iter().map(|&j| table.names()[j].clone()).collect();
        let (mut columns, lines) = table.into_columns(&used)?;
        let (target, rhs) = target.and_then(|_| names.pop().zip(columns.pop())).unwrap_or_default();
        let shape = (lines.len(), names.len());
        // Each column is freed as it is copied, so the table is never held twice.
        let mut values = Vec::with_capacity(shape.0 * shape.1);
        columns.into_iter().for_each(|column| values.extend(column));
        let matrix = Matrix { shape, entries: Entries::Dense(values) };
        Ok((Data { matrix, rhs, names, target }, lines))
    }

    fn target(&self, heading: &Heading, warnings: &mut Vec<String>) -> Result<usize, String> {
        let names = heading.names;
        if let Some(name) = &self.target {
            let number = name.parse().ok().filter(|j| (1..=names.len()).contains(j));
            let found = Names::new(names).find(name);
            return found.or_else(|e| number.map(|j| j - 1).ok_or(format!("--target: {e}")));
        }
        let is_usual = |j: &usize| USUAL_TARGETS.contains(&names[*j].to_lowercase().as_str());
        let usual: Vec<_> = (0..names.len()).filter(is_usual).collect();
        let j = match (&usual[..], heading.kinds.iter().rposition(|&kind| kind == Kind::Number)) {
            (&[j], _) | ([], Some(j)) => j,
            _ => return Err("it is not clear which column is the target; give --target".into()),
        };
        warnings.push(format!("{} is taken as the target; --target names one", quote(&names[j])));
        Ok(j)
    }

    fn features(
        &self,
        heading: &Heading,
        target: Option<usize>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<usize>, String> {
        let Heading { names, kinds } = *heading;
        let positions = Positions::new(names);
        let find = |flag: &str, given: &[String]| {
            positions.find(given.iter().map(String::as_str)).map_err(|e| format!("{flag}: {e}"))
        };
        let mut is_open = vec![true; names.len()];
        find("--ignore", &self.ignore)?.into_iter().chain(target).for_each(|j| is_open[j] = false);
        if !self.features.is_empty() {
            let mut features = find("--features", &self.features)?;
            features.retain(|&j| std::mem::take(&mut is_open[j]));
            return Ok(features);
        }
        // A column of numbers with no name is the index that pandas and R write.
        let is_feature = |&j: &usize| {
            kinds[j] == Kind::Number && !names[j].is_empty() && names[j] != "Unnamed: 0"
        };
        let (features, others): (Vec<_>, Vec<_>) =
            (0..names.len()).filter(|&j| is_open[j]).partition(is_feature);
        if !others.is_empty() {
            let name = |&j: &usize| match names[j].as_str() {
                "" => format!("column {}", j + 1),
                name => quote(name),
            };
            warnings.push(format!(
                "left out as text, empty or unnamed: {}; --features chooses the columns",
                list(others.iter().map(name))
            ));
        }
        Ok(features)
    }
}

/// Reads a Matrix Market vector, or a table with one column or one row of numbers.
fn read_vector(
    mut source: Source,
    reader: &Reader,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>, InputError> {
    let file = source.name().to_owned();
    let matrix = if market::is_market(source.preview()?) {
        market::read(source)?
    } else {
        let choose = |&Heading { names, kinds }: &Heading, _: &mut Vec<String>| {
            let mut used: Vec<_> = (0..names.len()).filter(|&j| kinds[j] == Kind::Number).collect();
            if used.len() == 2 && names[used[0]].is_empty() {
                used.remove(0);
            }
            Ok::<_, InputError>((Choice::new(used.clone(), Vec::new()), used))
        };
        let (table, used) = reader.read_chosen(source, &[], warnings, choose)?;
        let (columns, lines) = table.into_columns(&used)?;
        Matrix { shape: (lines.len(), used.len()), entries: Entries::Dense(columns.concat()) }
    };
    let (rows, columns) = matrix.shape;
    let cause =
        format!("--rhs needs one column, but this is {rows} × {columns}; see --decimal too");
    matrix.into_vector().ok_or_else(|| InputError::new(&file, cause))
}
