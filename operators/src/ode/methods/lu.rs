//! The LU factors of σ − J for a complex σ, by Gaussian elimination with row pivoting.
//!
//! Most systems have under ten states, where a library's blocked kernels cost more to call than the
//! arithmetic does. Large ones are sparse or banded, and skipping their zeros gains the most.

use std::ops::Range;

use crate::ode::field::Entry;
use crate::ode::layout::Layout;

/// A complex number, as its real and imaginary parts.
type Complex = (f64, f64);

#[inline(always)]
fn times((a, b): Complex, (c, d): Complex) -> Complex {
    (a * c - b * d, a * d + b * c)
}

fn reciprocal((a, b): Complex) -> Complex {
    let size = a.abs() + b.abs();
    let (a, b) = (a / size, b / size);
    let scale = 1.0 / (size * (a * a + b * b));
    (a * scale, -b * scale)
}

/// One row of the factors.
#[derive(Clone, Default)]
struct Row {
    /// The row that was exchanged with this one when it was reached.
    pivot_row: usize,
    inverse_pivot: Complex,
    /// Where the entries of L and those of U lie, without their diagonals.
    lower: Range<usize>,
    upper: Range<usize>,
}

pub(super) struct ShiftedLu {
    /// The parts of the matrix during the elimination, by rows.
    real: Vec<f64>,
    imaginary: Vec<f64>,
    /// For each row, the column after its last nonzero.
    ends: Vec<usize>,
    rows: Vec<Row>,
    /// The nonzeros of the factors, with their columns.
    entries: Vec<(usize, Complex)>,
    /// The complex multiplications of the last elimination.
    work: usize,
}

impl ShiftedLu {
    pub fn new(n: usize) -> Self {
        let (real, imaginary) = (vec![0.0; n * n], vec![0.0; n * n]);
        let rows = vec![Row::default(); n];
        Self { real, imaginary, ends: vec![0; n], rows, entries: Vec::new(), work: 0 }
    }

    /// The real multiplications of a factorisation, with its passes over the zeros, and of a solve.
    pub fn multiplications(&self) -> (usize, usize) {
        (4 * (self.work + self.real.len()), 4 * (self.entries.len() + self.rows.len()))
    }

    /// Factorises `shift` − J. If that is singular, solves give NaN.
    pub fn factorize(&mut self, shift: Complex, jacobian: &[Entry]) {
        let n = self.rows.len();
        self.real.fill(0.0);
        self.imaginary.fill(0.0);
        for i in 0..n {
            (self.real[i * n + i], self.imaginary[i * n + i]) = shift;
            self.ends[i] = i + 1;
        }
        for &(i, j, entry) in jacobian {
            self.real[i * n + j] -= entry;
            self.ends[i] = self.ends[i].max(j + 1);
        }
        self.entries.clear();
        self.work = 0;
        for k in 0..n {
            self.pivot(k);
            self.rows[k].inverse_pivot = reciprocal(self.entry(k, k));
            (k + 1..n).for_each(|i| self.eliminate(i, k));
            (self.rows[k].lower, self.rows[k].upper) =
                (self.keep(k, 0..k), self.keep(k, k + 1..self.ends[k]));
        }
    }

    #[inline(always)]
    fn entry(&self, i: usize, j: usize) -> Complex {
        let index = i * self.rows.len() + j;
        (self.real[index], self.imaginary[index])
    }

    /// Brings the largest entry of column k to the diagonal.
    fn pivot(&mut self, k: usize) {
        let (n, mut best, mut largest) = (self.rows.len(), k, 0.0);
        for i in k..n {
            let (real, imaginary) = self.entry(i, k);
            if real.abs() + imaginary.abs() > largest {
                (best, largest) = (i, real.abs() + imaginary.abs());
            }
        }
        self.rows[k].pivot_row = best;
        if best != k {
            self.ends.swap(k, best);
            for part in [&mut self.real, &mut self.imaginary] {
                let (above, below) = part.split_at_mut(best * n);
                above[k * n..][..n].swap_with_slice(&mut below[..n]);
            }
        }
    }

    /// Subtracts a multiple of row k from row i, and leaves the multiplier in column k.
    #[inline(always)]
    fn eliminate(&mut self, i: usize, k: usize) {
        let (n, end) = (self.rows.len(), self.ends[k].max(k + 1));
        if self.entry(i, k) == (0.0, 0.0) {
            return;
        }
        let multiplier = times(self.entry(i, k), self.rows[k].inverse_pivot);
        (self.real[i * n + k], self.imaginary[i * n + k]) = multiplier;
        let [(pivot_real, real), (pivot_imaginary, imaginary)] =
            [&mut self.real, &mut self.imaginary].map(|part| {
                let (above, below) = part.split_at_mut(i * n);
                (&above[k * n..][k + 1..end], &mut below[k + 1..end])
            });
        let pivot_row = pivot_real.iter().zip(pivot_imaginary);
        for ((real, imaginary), (&a, &b)) in real.iter_mut().zip(imaginary).zip(pivot_row) {
            let product = times(multiplier, (a, b));
            (*real, *imaginary) = (*real - product.0, *imaginary - product.1);
        }
        self.ends[i] = self.ends[i].max(end);
        self.work += end - k;
    }

    /// Stores the nonzeros of a finished row in these columns, and returns where they lie.
    #[inline(always)]
    fn keep(&mut self, i: usize, columns: Range<usize>) -> Range<usize> {
        let first = self.entries.len();
        for j in columns {
            if self.entry(i, j) != (0.0, 0.0) {
                self.entries.push((j, self.entry(i, j)));
            }
        }
        first..self.entries.len()
    }

    /// Solves in place, for the values and every lane of a pair of vectors: the real part and the
    /// imaginary part.
    pub fn solve(&self, layout: Layout, pair: &mut [f64]) {
        let (real, imaginary) = pair.split_at_mut(pair.len() / 2);
        let length = layout.block_length();
        let blocks = real.chunks_exact_mut(length).zip(imaginary.chunks_exact_mut(length));
        for (real, imaginary) in blocks.take(layout.blocks()) {
            match layout.stride() {
                1 => self.solve_block::<1>(real, imaginary),
                2 => self.solve_block::<2>(real, imaginary),
                4 => self.solve_block::<4>(real, imaginary),
                6 => self.solve_block::<6>(real, imaginary),
                9 => self.solve_block::<9>(real, imaginary),
                stride => unreachable!("no dual number has {stride} entries"),
            }
        }
    }

    fn solve_block<const STRIDE: usize>(&self, real: &mut [f64], imaginary: &mut [f64]) {
        let real = real.as_chunks_mut::<STRIDE>().0;
        let imaginary = &mut imaginary.as_chunks_mut::<STRIDE>().0[..real.len()];
        for (i, row) in self.rows.iter().enumerate().filter(|(i, row)| row.pivot_row != *i) {
            real.swap(i, row.pivot_row);
            imaginary.swap(i, row.pivot_row);
        }
        for (i, row) in self.rows.iter().enumerate() {
            (real[i], imaginary[i]) = self.remainder(i, &row.lower, real, imaginary);
        }
        for (i, row) in self.rows.iter().enumerate().rev() {
            let (a, b) = self.remainder(i, &row.upper, real, imaginary);
            for lane in 0..STRIDE {
                (real[i][lane], imaginary[i][lane]) = times(row.inverse_pivot, (a[lane], b[lane]));
            }
        }
    }

    /// Component i of a vector, less the product of these entries with it.
    #[inline(always)]
    fn remainder<const STRIDE: usize>(
        &self,
        i: usize,
        entries: &Range<usize>,
        real: &[[f64; STRIDE]],
        imaginary: &[[f64; STRIDE]],
    ) -> ([f64; STRIDE], [f64; STRIDE]) {
        let (mut a, mut b) = (real[i], imaginary[i]);
        for &(j, entry) in &self.entries[entries.clone()] {
            for lane in 0..STRIDE {
                let product = times(entry, (real[j][lane], imaginary[j][lane]));
                (a[lane], b[lane]) = (a[lane] - product.0, b[lane] - product.1);
            }
        }
        (a, b)
    }
}
