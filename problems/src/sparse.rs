//! Five sparse linear systems in the reference data, with answers from other solvers.
//!
//! `illc1033`, `illc1850` and `well1850` are Saunders's least-squares matrices from the
//! Harwell-Boeing collection; `a9a` is UCI's Adult as distributed with LIBSVM; `rcv1_small` is
//! 1,000 documents of Lewis, Yang, Rose and Li's RCV1.

use proxlm::sprs::{CsMat, TriMat, io};

use crate::files::{number, numbers, parse_file};
use crate::{DataError, reference_path};

/// The least ½‖Ax − b‖² + λ‖x‖₁, from skglm 0.5, confirmed to 10⁻⁸ by its duality gap.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lasso {
    /// λ.
    pub lambda: f64,
    /// The minimum.
    pub objective: f64,
}

/// A system Ax ≈ b, and what is known of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseSet {
    /// The name by which it is known.
    pub name: &'static str,
    /// The lasso at a larger λ and at a tenth of it.
    pub lasso: [Lasso; 2],
    /// The least ½‖Ax − b‖², from LAPACK.
    pub free: Option<f64>,
    /// The least ½‖Ax − b‖² over x ≥ 0, from SciPy's `nnls`.
    pub nonnegative: Option<f64>,
    /// The LIBSVM file. Without one, A and b are Matrix Market files named after the set.
    libsvm: Option<&'static str>,
}

const fn lasso(lambda: f64, objective: f64) -> Lasso {
    Lasso { lambda, objective }
}

impl SparseSet {
    /// 1,000 × 47,117.
    pub const RCV1_SMALL: Self = Self::libsvm(
        "rcv1_small",
        "rcv1_small.libsvm.gz",
        [lasso(0.96, 320.6198736), lasso(0.096, 81.62495531)],
    );
    /// 32,561 × 123, with dependent columns.
    pub const A9A: Self =
        Self::libsvm("a9a", "a9a.gz", [lasso(1800.0, 11228.06696), lasso(180.0, 8117.609423)]);
    /// 1,033 × 320, ill-conditioned.
    pub const ILLC1033: Self = Self::matrix_market(
        "illc1033",
        [lasso(330.0, 10316634.07), lasso(33.0, 2069131.5)],
        (0.2828707297, 1881016.678),
    );
    /// 1,850 × 712, ill-conditioned.
    pub const ILLC1850: Self = Self::matrix_market(
        "illc1850",
        [lasso(330.0, 11045764.57), lasso(33.0, 2304118.488)],
        (0.8168200938, 2120021.724),
    );
    /// 1,850 × 712, well-conditioned.
    pub const WELL1850: Self = Self::matrix_market(
        "well1850",
        [lasso(270.0, 7985036.389), lasso(27.0, 2032344.906)],
        (0.8168200944, 1358246.839),
    );
    /// The five sets.
    pub const ALL: [Self; 5] =
        [Self::RCV1_SMALL, Self::A9A, Self::ILLC1033, Self::ILLC1850, Self::WELL1850];

    const fn libsvm(name: &'static str, file: &'static str, lasso: [Lasso; 2]) -> Self {
        Self { name, lasso, free: None, nonnegative: None, libsvm: Some(file) }
    }

    const fn matrix_market(name: &'static str, lasso: [Lasso; 2], minima: (f64, f64)) -> Self {
        Self { name, lasso, free: Some(minima.0), nonnegative: Some(minima.1), libsvm: None }
    }

    /// Reads A, stored by rows, and b from the reference data.
    ///
    /// # Errors
    /// If a file is missing or malformed.
    pub fn reference(&self) -> Result<(CsMat<f64>, Vec<f64>), DataError> {
        let path = |file: &str| reference_path(&format!("sparse/{file}"));
        if let Some(file) = self.libsvm {
            return parse_file(&path(file)?, parse_libsvm);
        }
        let matrix = parse_file(&path(&format!("{}.mtx.gz", self.name))?, |text| {
            io::read_matrix_market_from_bufread::<f64, usize, _>(&mut text.as_bytes())
                .map_err(|error| error.to_string())
        })?;
        let rhs = parse_file(&path(&format!("{}_rhs1.mtx.gz", self.name))?, |text| {
            // An array file, which sprs does not read: comments, the shape, then the entries.
            let entries = text.lines().filter(|line| !line.starts_with('%')).skip(1);
            let rhs = entries.map(numbers).collect::<Result<Vec<_>, _>>()?.concat();
            if rhs.len() == matrix.rows() {
                return Ok(rhs);
            }
            Err(format!("has {} entries for {} rows", rhs.len(), matrix.rows()))
        })?;
        Ok((matrix.to_csr(), rhs))
    }
}

/// Lines of the form `label column:value …`, with columns counted from 1.
fn parse_libsvm(text: &str) -> Result<(CsMat<f64>, Vec<f64>), String> {
    let (mut labels, mut rows, mut columns, mut values) = (vec![], vec![], vec![], vec![]);
    for (row, line) in text.lines().enumerate() {
        let mut words = line.split_whitespace();
        labels.push(number(words.next().unwrap_or_default())?);
        for word in words {
            let malformed = || format!("line {}: expected column:value, found {word:?}", row + 1);
            let (column, value) = word.split_once(':').ok_or_else(malformed)?;
            rows.push(row);
            columns.push(number::<usize>(column)?.checked_sub(1).ok_or_else(malformed)?);
            values.push(number(value)?);
        }
    }
    let shape = (labels.len(), columns.iter().max().map_or(0, |last| last + 1));
    Ok((TriMat::from_triplets(shape, rows, columns, values).to_csr(), labels))
}
