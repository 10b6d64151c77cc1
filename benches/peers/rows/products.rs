//! Single products: of matrices, of an automatic Jacobian, and at growing sizes.

use proxlm::linear::{LinearOperator, Operator};
use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::residual::Residual;
use proxlm::sprs::{CsMat, TriMat};
use proxlm_operators::vector::dot;
use proxlm_problems::images::Digits;
use proxlm_problems::scalable::Stencil;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::solves::broyden_case;
use crate::Result;
use crate::case::{Accuracy, Case, Peer};
use crate::measure::{Folder, Run, timed};

/// The shape of the paper's SVM matrix.
const DENSE: (usize, usize) = (13_007, 784);

/// Seeded numbers between −1 and 1.
fn random_vector(len: usize, seed: u64) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..len).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// Which of the two products.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Transposed,
}
use Direction::{Forward, Transposed};

impl Direction {
    fn pick<T>(self, forward: T, transposed: T) -> T {
        if self == Forward { forward } else { transposed }
    }

    fn vector(self, (m, n): (usize, usize)) -> Vec<f64> {
        random_vector(self.pick(n, m), 1)
    }

    fn time(self, a: &dyn LinearOperator) -> Result<Run> {
        let ((m, n), v) = (a.shape(), self.vector(a.shape()));
        Run::of_product(self.pick(m, n), |out| match self {
            Forward => a.apply(&v, out),
            Transposed => a.apply_transpose(&v, out),
        })
    }

    /// The product, one entry of the matrix at a time.
    fn expected(self, a: &CsMat<f64>) -> Vec<f64> {
        let (v, mut out) = (self.vector(a.shape()), vec![0.0; self.pick(a.rows(), a.cols())]);
        a.iter().for_each(|(a, (i, j))| out[self.pick(i, j)] += a * v[self.pick(j, i)]);
        out
    }
}

fn close_to(expected: Vec<f64>) -> impl Fn(&[f64]) -> Result<Accuracy> {
    move |found| Ok(Accuracy::of_vector(found, &expected, 1e-12))
}

fn dense_case(direction: Direction) -> Case {
    let matrix = || DMatrix::from_vec(DENSE.0, DENSE.1, random_vector(DENSE.0 * DENSE.1, 0));
    let prepare = move |folder: &Folder| {
        let (a, v) = (matrix(), DVector::from_vec(direction.vector(DENSE)));
        folder.write("shape", &[DENSE.0 as f64, DENSE.1 as f64])?;
        folder.write("values", a.as_slice())?;
        folder.write(direction.pick("v", "u"), v.as_slice())?;
        Ok(close_to(if direction == Forward { a * v } else { a.tr_mul(&v) }.data.into()))
    };
    let label = format!("Dense 13,007 × 784, {}", direction.pick("Av", "Aᵀu"));
    Case::new(label, prepare, move |_| direction.time(&Operator::new(matrix())))
}

fn mnist() -> Result<CsMat<f64>> {
    let mut entries = TriMat::new(DENSE);
    for (i, (_, pixels)) in Digits::reference()?.train.iter().take(DENSE.0).enumerate() {
        for (j, &pixel) in pixels.iter().enumerate().filter(|&(_, &pixel)| pixel != 0) {
            entries.add_triplet(i, j, f64::from(pixel) / 255.0);
        }
    }
    Ok(entries.to_csr())
}

fn scattered() -> CsMat<f64> {
    let (m, n, mut rng) = (250_000, 1_000_000, Xoshiro256PlusPlus::seed_from_u64(0));
    let mut entries = TriMat::new((m, n));
    for entry in 0..8 * n {
        entries.add_triplet(rng.random_range(0..m), entry / 8, rng.random_range(-1.0..1.0));
    }
    entries.to_csr()
}

fn stencil_matrix(side: usize) -> CsMat<f64> {
    Stencil::new(side).jacobian(&Stencil::new(side).start())
}

pub fn matrices() -> Vec<Case> {
    type Source = fn() -> Result<CsMat<f64>>;
    let sparse: [(&str, Source); 3] = [
        ("MNIST", mnist),
        ("stencil of 10⁶", || Ok(stencil_matrix(1000))),
        ("random 250,000 × 10⁶", || Ok(scattered())),
    ];
    let dense = |direction| dense_case(direction).against(Peer::Python("dense"));
    let mut cases = vec![dense(Forward), dense(Transposed)];
    for ((name, matrix), direction) in
        sparse.into_iter().flat_map(|s| [(s, Forward), (s, Transposed)])
    {
        let prepare = move |folder: &Folder| {
            let a = matrix()?;
            folder.write_sparse(&a)?;
            folder.write(direction.pick("v", "u"), &direction.vector(a.shape()))?;
            Ok(close_to(direction.expected(&a)))
        };
        let label = format!("CSR {name}, {}", direction.pick("Av", "Aᵀu"));
        let case = Case::new(label, prepare, move |folder| {
            direction.time(&Operator::new(folder.read_csr()?))
        });
        cases.push(case.against(Peer::Python("sparse")));
    }
    cases
}

/// A product with the stencil's Jacobian, from autodiff or from the stored matrix.
fn stencil_case(label: String, side: usize, direction: Direction, automatic: bool) -> Case {
    let prepare = move |_: &Folder| Ok(close_to(direction.expected(&stencil_matrix(side))));
    Case::new(label, prepare, move |_| {
        let problem = Stencil::new(side);
        match automatic {
            true => direction.time(&problem.residual().linearize(&problem.start())?),
            false => direction.time(&Operator::new(stencil_matrix(side))),
        }
    })
}

pub fn stencil() -> Vec<Case> {
    const SIDE: usize = 1000;
    let product = |direction: Direction| {
        let case = |automatic| {
            stencil_case(direction.pick("Jv", "Jᵀv").into(), SIDE, direction, automatic)
        };
        case(true).against(Peer::Rust(case(false).ours))
    };
    // Both sides answer with Jv, which is not timed.
    let work = |linearize: bool| {
        move |_: &Folder| {
            let (residual, x) = (Stencil::new(SIDE).residual(), Stencil::new(SIDE).start());
            let mut out = vec![0.0; x.len()];
            let (seconds, ()) = timed(|| match linearize {
                true => Ok(residual.linearize(&x).map(drop)?),
                false => Ok(residual.evaluate(&x, &mut out)?),
            })?;
            let run = Run::new(seconds, 0, Vec::new());
            residual.linearize(&x)?.apply(&Forward.vector((x.len(), x.len())), &mut out);
            Ok(Run { answer: out, ..run })
        }
    };
    let case = stencil_case("Linearising, against one F".into(), SIDE, Forward, true);
    let linearising = Case { ours: Box::new(work(true)), ..case }.against(Peer::rust(work(false)));
    vec![product(Forward), product(Transposed), linearising]
}

pub fn scaling() -> Vec<Case> {
    // The yardstick: all threads read two vectors that are far larger than any cache.
    const LEN: usize = 1 << 26;
    let read = |_: &Folder| {
        let (x, y) = (vec![1.0; LEN], vec![2.0; LEN]);
        Run::of_product(1, |out| out[0] = dot(&x, &y))
    };
    let bandwidth = Case::new("Reading 1 GiB", |_| Ok(close_to(vec![2.0 * LEN as f64])), read);
    let mut cases = vec![Case { size: (0, 16 * LEN), ..bandwidth }];
    for direction in [Forward, Transposed] {
        cases.push(Case { size: (0, 8 * DENSE.0 * DENSE.1), ..dense_case(direction) });
    }

    let sizes = [("10⁵", 316), ("10⁶", 1000), ("10⁷", 3162)];
    for (automatic, direction) in
        [false, true].into_iter().flat_map(|a| [(a, Forward), (a, Transposed)])
    {
        for (name, side) in sizes {
            let kind = if automatic { "Autodiff" } else { "CSR" };
            let label = format!("{kind} stencil of {name}, {}", direction.pick("Jv", "Jᵀv"));
            // A row has five entries of 12 bytes, a start of 4, and an entry of each vector.
            let size = (side * side, if automatic { 0 } else { 80 * side * side });
            cases.push(Case { size, ..stencil_case(label, side, direction, automatic) });
        }
    }
    for (name, n) in [("10⁵", 100_000), ("10⁶", 1_000_000), ("10⁷", 10_000_000)] {
        cases.push(Case {
            size: (n, 0),
            plain: None,
            ..broyden_case(&format!("Solving Broyden of {name}"), n)
        });
    }
    cases
}
