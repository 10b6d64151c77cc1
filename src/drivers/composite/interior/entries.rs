//! The entries of [J; W^½B], whose Gram matrix is that of the Newton system.

use std::ops::Range;

use proxlm_operators::linear::Entries;

use super::system::Curvature;

/// A norm on more rows than this keeps only the diagonal of its curvature, as the rest would join
/// all its parameters. What is left out has rank two, and so costs two iterations.
pub(super) const LARGEST_BLOCK: usize = 32;

/// The rows of `fit`, if given, and then those of W^½B for the entries `atoms` of B. The pattern
/// does not depend on W. `None` if they are too many for 32-bit indices.
pub(super) fn weighted_rows(
    fit: Option<&Entries<'_>>,
    atoms: &Entries<'_>,
    curvature: &Curvature,
) -> Option<Entries<'static>> {
    let mut rows = Rows { starts: vec![0], places: vec![0; atoms.columns], ..Rows::default() };
    if let Some(fit) = fit {
        rows.append_scaled(fit, 0..fit.rows(), |_| 1.0);
    }
    let (scale, mut next) = (|i: usize| curvature.diagonal[i].sqrt(), 0);
    for (block, beta) in curvature.couplings.iter().filter(|(rows, _)| rows.len() <= LARGEST_BLOCK)
    {
        rows.append_scaled(atoms, next..block.start, scale);
        rows.set_root(curvature, block.clone(), *beta);
        rows.append_block(atoms, block.clone());
        next = block.end;
    }
    rows.append_scaled(atoms, next..atoms.rows(), scale);
    u32::try_from(rows.values.len()).ok()?;
    let (starts, indices, values) = (rows.starts.into(), rows.indices.into(), rows.values.into());
    Some(Entries { columns: atoms.columns, starts, indices, values })
}

#[derive(Default)]
struct Rows {
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// The columns of the present block, and for each column of B its place among them.
    columns: Vec<u32>,
    places: Vec<usize>,
    /// An upper triangular R with RᵀR = W on the present block, row by row.
    root: Vec<f64>,
}

impl Rows {
    fn append_scaled(
        &mut self,
        from: &Entries<'_>,
        rows: Range<usize>,
        scale: impl Fn(usize) -> f64,
    ) {
        for i in rows {
            let ((indices, values), scale) = (from.row(i), scale(i));
            self.indices.extend_from_slice(indices);
            self.values.extend(values.iter().map(|value| scale * value));
            self.starts.push(self.values.len() as u32);
        }
    }

    /// Cholesky's method, with each pivot kept above its rounding error.
    fn set_root(&mut self, curvature: &Curvature, block: Range<usize>, beta: f64) {
        let (k, diagonal) = (block.len(), curvature.diagonal[block.start]);
        let (q, z, root) = (&curvature.duals[block.clone()], &curvature.z[block], &mut self.root);
        root.resize(k * k, 0.0);
        for i in 0..k {
            for j in i..k {
                let above: f64 = (0..i).map(|l| root[l * k + i] * root[l * k + j]).sum();
                let entry = -beta * (q[i] * z[j] + z[i] * q[j]) - above;
                root[i * k + j] = match i == j {
                    true => (diagonal + entry).max(f64::EPSILON * diagonal).sqrt(),
                    false => entry / root[i * k + i],
                };
            }
        }
    }

    /// Appends `root` times these rows, each on the columns of all.
    fn append_block(&mut self, from: &Entries<'_>, block: Range<usize>) {
        self.columns.clear();
        for &j in block.clone().flat_map(|i| from.row(i).0) {
            if self.columns.get(self.places[j as usize]) != Some(&j) {
                self.places[j as usize] = self.columns.len();
                self.columns.push(j);
            }
        }
        let k = block.len();
        for i in 0..k {
            let first = self.values.len();
            self.indices.extend_from_slice(&self.columns);
            self.values.resize(self.indices.len(), 0.0);
            for l in i..k {
                let ((indices, values), factor) = (from.row(block.start + l), self.root[i * k + l]);
                for (&j, value) in indices.iter().zip(values) {
                    self.values[first + self.places[j as usize]] += factor * value;
                }
            }
            self.starts.push(self.values.len() as u32);
        }
    }
}
