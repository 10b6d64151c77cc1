//! Finds a wrong Jv or Jᵀv, and the entry of J that it gets wrong.

mod differences;
mod stairs;

use std::ops::Range;

use super::interface::Residual;
use crate::linear::{LinearOperator, random_direction};
use crate::vector::dot;
use crate::{Error, Result};
use differences::{Differences, Verdict};

/// Up to this many parameters, every column is compared with finite differences on its own.
const FEW: usize = 32;

/// Checks a residual's products at `x`: Jv against finite differences of F, and Jᵀv against Jv.
///
/// No test depends on the units of x or F. Finite differences count only where they settle over
/// several step lengths and from both sides, so rounding, a kink or the edge of F's domain raises no
/// alarm. Choose a point with no zeros or symmetries: a term that vanishes there cannot be checked.
/// A derivative that misses the jump at a switch of an ODE is found, though the computed F is then a
/// fine staircase that bears it out on each stair.
///
/// The cost is about 40 evaluations of F for each of up to 32 parameters, and about 80 for more.
///
/// # Errors
/// [`Error::FaultyResidual`] names the wrong product and, where it can, an entry of J with the value
/// that it should have. Other errors say that F or J has no finite value at `x`.
pub fn check_products(residual: &(impl Residual + ?Sized), x: &[f64]) -> Result<()> {
    Error::check_length("x", residual.parameters().unwrap_or(x.len()), x.len())?;
    Error::check_finite("x", x)?;
    let mut value = vec![0.0; residual.rows()];
    residual.evaluate(x, &mut value)?;
    Error::check_finite("F(x)", &value)?;
    let jacobian = residual.linearize(x)?;
    if jacobian.shape() != (value.len(), x.len()) {
        let ((p, q), m, n) = (jacobian.shape(), value.len(), x.len());
        return Err(Error::faulty_residual(format!("J is {p} × {q}, but should be {m} × {n}")));
    }
    let checker = Checker {
        differences: Differences { residual: &residual, x, value: &value },
        jacobian: &*jacobian,
        sizes: x.iter().map(|x| if x.abs() > 1e-100 { x.abs() } else { 1.0 }).collect(),
    };
    checker.check_adjoint()?;
    checker.check_slopes()?;
    checker.check_linearity()
}

struct Checker<'a> {
    differences: Differences<'a>,
    jacobian: &'a dyn LinearOperator,
    /// The size of each parameter, which stands in for its unit.
    sizes: Vec<f64>,
}

impl Checker<'_> {
    /// Jv. The result starts as NaN, which shows an entry that is left unwritten or added to.
    fn apply(&self, v: &[f64]) -> Result<Vec<f64>> {
        let mut out = vec![f64::NAN; self.jacobian.shape().0];
        self.jacobian.apply(v, &mut out);
        finite("Jv", out)
    }

    fn apply_transpose(&self, u: &[f64]) -> Result<Vec<f64>> {
        let mut out = vec![f64::NAN; self.jacobian.shape().1];
        self.jacobian.apply_transpose(u, &mut out);
        finite("Jᵀv", out)
    }

    /// A random change of x that is about as large as x in every entry.
    fn direction(&self, seed: u64) -> Vec<f64> {
        let v = random_direction(self.sizes.len(), seed);
        v.iter().zip(&self.sizes).map(|(v, size)| v * size).collect()
    }

    /// Tests ⟨u, Jv⟩ = ⟨Jᵀu, v⟩: in the user's units, then with rows and columns of even weight.
    fn check_adjoint(&self) -> Result<()> {
        let (m, n) = self.jacobian.shape();
        let (first, second) = (self.apply(&self.direction(1))?, self.apply(&self.direction(2))?);
        let row_size =
            |i: usize| first[i].abs() + second[i].abs() + self.differences.value[i].abs();
        let largest = (0..m).map(row_size).fold(0.0, f64::max);
        let mut u = random_direction(m, 3);
        self.check_adjoint_on(&u, &random_direction(n, 4), largest)?;
        for (i, u) in u.iter_mut().enumerate().filter(|&(i, _)| row_size(i) > 1e-100 * largest) {
            *u *= largest / row_size(i);
        }
        self.check_adjoint_on(&u, &self.direction(5), largest)
    }

    fn check_adjoint_on(&self, u: &[f64], v: &[f64], largest_row: f64) -> Result<()> {
        // The gap is a sum over the entries of J, so bisection finds one that adds to it.
        let (m, n) = self.jacobian.shape();
        if m == 0 || n == 0 {
            return Ok(());
        }
        let jtu = self.apply_transpose(u)?;
        let j = bisect(n, |columns| {
            let v = only(v, columns);
            Ok(dot(u, &self.apply(&v)?) - dot(&jtu, &v))
        })?;
        let mut column = self.column(j)?;
        let i = bisect(m, |rows| {
            let u = only(u, rows);
            Ok(dot(&u, &column) - self.apply_transpose(&u)?[j])
        })?;
        let (forward, reverse) = (column[i], self.apply_transpose(&unit(m, i))?[j]);
        let gap = (forward - reverse).abs();
        if gap <= 1e-6 * forward.abs().max(reverse.abs()) {
            return Ok(());
        }
        self.check_column("Jv", j, &column)?;
        column[i] = reverse;
        self.check_column("Jᵀv", j, &column)?;
        // Without a witness, a gap at the level of the largest row's rounding errors is no fault.
        if gap * self.sizes[j] <= 1e-10 * largest_row {
            return Ok(());
        }
        Err(Error::faulty_residual(format!(
            "Jv and Jᵀv disagree on the derivative of residual {i} with respect to parameter {j}: \
             Jv gives {forward:.6e}, and Jᵀv gives {reverse:.6e}"
        )))
    }

    fn column(&self, j: usize) -> Result<Vec<f64>> {
        self.apply(&unit(self.sizes.len(), j))
    }

    /// Compares what `product` makes of column j with finite differences.
    fn check_column(&self, product: &str, j: usize, column: &[f64]) -> Result<()> {
        // A parameter that happens to be near zero says nothing of its unit, so try longer steps.
        let direction = unit(self.sizes.len(), j);
        for length in [1.0, 1e6, 1e12].map(|factor| factor * self.sizes[j]) {
            match self.differences.judge(&direction, length, column)? {
                Verdict::Blind => {}
                Verdict::Consistent => break,
                Verdict::Wrong { row, slope } => {
                    return Err(Error::faulty_residual(format!(
                        "{product} is wrong: it gives {:.6e} as the derivative of residual {row} \
                         with respect to parameter {j}, where finite differences give {slope:.6e}",
                        column[row]
                    )));
                }
            }
        }
        Ok(())
    }

    /// Compares Jv with finite differences.
    fn check_slopes(&self) -> Result<()> {
        let n = self.sizes.len();
        if n <= FEW {
            return (0..n).try_for_each(|j| self.check_column("Jv", j, &self.column(j)?));
        }
        for v in [self.direction(6), self.direction(7)] {
            let jv = self.apply(&v)?;
            let Verdict::Wrong { row, slope } = self.differences.judge(&v, 1.0, &jv)? else {
                continue;
            };
            let j = bisect(n, |columns| {
                let v = only(&v, columns);
                Ok(self.apply(&v)?[row] - self.differences.central(&v, 1e-6, row)?)
            })?;
            self.check_column("Jv", j, &self.column(j)?)?;
            return Err(Error::faulty_residual(format!(
                "Jv is wrong in residual {row}: along a random direction it gives {:.6e}, where \
                 finite differences give {slope:.6e}",
                jv[row]
            )));
        }
        Ok(())
    }

    /// Tests that each product is additive, which unit vectors cannot show.
    fn check_linearity(&self) -> Result<()> {
        let m = self.jacobian.shape().0;
        additive("Jv", self.direction(8), self.direction(9), |v| self.apply(v))?;
        let (first, second) = (random_direction(m, 10), random_direction(m, 11));
        additive("Jᵀv", first, second, |u| self.apply_transpose(u))
    }
}

fn additive(
    name: &str,
    v: Vec<f64>,
    w: Vec<f64>,
    product: impl Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<()> {
    let difference: Vec<_> = v.iter().zip(&w).map(|(v, w)| v - w).collect();
    let (of_v, of_w, of_difference) = (product(&v)?, product(&w)?, product(&difference)?);
    let size = of_v.iter().chain(&of_w).fold(0.0, |size, entry| entry.abs().max(size));
    match (0..of_v.len()).find(|&i| (of_v[i] - of_w[i] - of_difference[i]).abs() > 1e-4 * size) {
        Some(i) => Err(Error::faulty_residual(format!("entry {i} of {name} is not linear in v"))),
        None => Ok(()),
    }
}

fn finite(name: &str, product: Vec<f64>) -> Result<Vec<f64>> {
    match product.iter().position(|entry| !entry.is_finite()) {
        Some(i) => Err(Error::faulty_residual(format!(
            "entry {i} of {name} is {}: J is not finite here, or the entry was not overwritten",
            product[i]
        ))),
        None => Ok(product),
    }
}

/// The index in 0..len that is left by always keeping the half with the larger gap.
fn bisect(len: usize, gap: impl Fn(Range<usize>) -> Result<f64>) -> Result<usize> {
    let (mut start, mut end) = (0, len);
    while end - start > 1 {
        let middle = start.midpoint(end);
        if gap(start..middle)?.abs() >= gap(middle..end)?.abs() {
            end = middle;
        } else {
            start = middle;
        }
    }
    Ok(start)
}

/// x, with zeros outside the range.
fn only(x: &[f64], range: Range<usize>) -> Vec<f64> {
    let mut part = vec![0.0; x.len()];
    part[range.clone()].copy_from_slice(&x[range]);
    part
}

fn unit(len: usize, index: usize) -> Vec<f64> {
    (0..len).map(|i| f64::from(i == index)).collect()
}
