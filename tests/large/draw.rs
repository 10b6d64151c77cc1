//! Random convex problems whose solution is chosen first.
//!
//! Row i of F is φ(tᵢ), where t = Ax − b. φ is the identity, or t + ¼w·tanh(t/w) for a width w. The
//! second derivative of ½φ² lies between 0.8 and 1.6, so the objective is convex either way. Its
//! smooth part has the gradient Aᵀy, where y = φ(t)φ′(t). We draw A, x and y, give each parameter
//! the bound or the ℓ₁ weight that balances its entry of Aᵀy, and then solve for b.

use proxlm::nalgebra::{DMatrix, DVector};
use proxlm::prelude::*;
use proxlm::sprs::CsMat;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::forms::{Form, entries};
use crate::rounding::Conditioning;

/// The decades that the condition number and the row scales may span together.
const DECADES: i32 = 10;
/// A dependent column is one column plus this multiple of another.
pub const MIXTURE: f64 = 0.3;

/// How the singular values are spread between 1 and the least.
#[derive(Clone, Copy, Debug)]
enum Spectrum {
    Geometric,
    /// All are near 1 but for this many.
    FewTiny(usize),
    ThreeClusters,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Start {
    Zero,
    /// The solution with an error of 10⁻³ in every parameter.
    Warm,
    /// The solution with an error only along the last right singular vector.
    WeakestDirection,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Limits {
    None,
    ActiveAtZero,
    ActiveElsewhere,
}

/// What a seed decides about a problem. Spans are in decades.
#[derive(Clone, Copy, Debug)]
pub struct Properties {
    pub rows: usize,
    /// The independent columns, which come first.
    pub rank: usize,
    dependent: usize,
    banded: bool,
    spectrum: Spectrum,
    condition: i32,
    row_span: i32,
    column_span: i32,
    /// What is added to each parameter that is not zero, over its natural size.
    offset: f64,
    bounds: Limits,
    pub l1: bool,
    /// The size of an entry of y, before rows are scaled.
    residual: f64,
    start: Start,
    nonlinear: bool,
    form: Form,
}

/// A problem, and its solution.
pub struct Drawn {
    pub properties: Properties,
    pub matrix: DMatrix<f64>,
    pub sparse: CsMat<f64>,
    pub rhs: Vec<f64>,
    /// The w of each row.
    widths: Vec<f64>,
    /// The two columns that each dependent one is made of.
    pub sources: Vec<[usize; 2]>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub weights: Vec<f64>,
    pub start: Vec<f64>,
    pub solution: DVector<f64>,
    /// The natural size of each parameter.
    pub units: Vec<f64>,
    /// y at the solution.
    pub dual: DVector<f64>,
    /// The part of Aᵀy that no bound or weight balances. It would be zero but for rounding.
    pub imbalance: DVector<f64>,
    pub conditioning: Conditioning,
}

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    /// A number between ½ and 2, of either sign.
    fn entry(&mut self) -> f64 {
        self.0.random_range(0.5..2.0) * self.pick(&[-1.0, 1.0])
    }

    fn properties(&mut self) -> Properties {
        let (least, most) = match self.0.random_range(0..10) {
            0..5 => (4, 32),
            5..9 => (33, 70),
            _ => (201, 230),
        };
        let rank = self.0.random_range(least..=most);
        let (condition, tiny) = (self.pick(&[1, 3, 5, 6, 7, 8, 9, DECADES]), self.pick(&[1, 3]));
        Properties {
            rows: rank + self.pick(&[0, 3, rank / 2, rank]),
            rank,
            dependent: self.pick(&[0, 0, 0, 3]),
            banded: self.pick(&[false, true]),
            spectrum: self.pick(&[
                Spectrum::Geometric,
                Spectrum::FewTiny(tiny),
                Spectrum::ThreeClusters,
            ]),
            condition,
            row_span: self.pick(&[0, 0, 3, 8]).min(DECADES - condition),
            column_span: self.pick(&[0, 4, 16]),
            offset: self.pick(&[0.0, 0.0, 0.0, 1e3, 1e6]),
            bounds: self.pick(&[
                Limits::None,
                Limits::None,
                Limits::ActiveAtZero,
                Limits::ActiveElsewhere,
            ]),
            l1: self.pick(&[false, false, true]),
            residual: self.pick(&[0.0, 0.0, 1e-8, 1e-4, 1.0]),
            start: self.pick(&[Start::Zero, Start::Zero, Start::Warm, Start::WeakestDirection]),
            nonlinear: self.pick(&[false, false, true]),
            form: self.pick(&Form::ALL),
        }
    }

    /// A matrix with the singular values asked for: a diagonal one, with its rows and its columns
    /// rotated in pairs. A few rounds on neighbours leave a band; many on any pairs fill it.
    fn matrix(&mut self, p: &Properties) -> DMatrix<f64> {
        let depth = |k: usize| match p.spectrum {
            Spectrum::Geometric => k as f64 / (p.rank - 1) as f64,
            Spectrum::FewTiny(count) => f64::from(k < count),
            Spectrum::ThreeClusters => (k % 3) as f64 / 2.0,
        };
        let mut depths: Vec<f64> = (0..p.rank).map(depth).collect();
        depths.shuffle(&mut self.0);
        let mut matrix = DMatrix::zeros(p.rows, p.rank);
        for (j, depth) in depths.into_iter().enumerate() {
            let value = 10f64.powf(-depth * f64::from(p.condition));
            matrix[(j * p.rows / p.rank, j)] = value * self.0.random_range(1.0..1.5);
        }
        for _side in 0..2 {
            let mut order: Vec<usize> = (0..matrix.ncols()).collect();
            for round in 0..if p.banded { 4 } else { 14 } {
                if !p.banded {
                    order.shuffle(&mut self.0);
                }
                for pair in order[round % 2..].chunks_exact(2) {
                    let (sin, cos) = self.entry().atan().sin_cos();
                    for i in 0..matrix.nrows() {
                        let (a, b) = (matrix[(i, pair[0])], matrix[(i, pair[1])]);
                        matrix[(i, pair[0])] = cos * a + sin * b;
                        matrix[(i, pair[1])] = cos * b - sin * a;
                    }
                }
            }
            matrix = matrix.transpose();
        }
        matrix
    }

    /// Scales between 1 and 10^`span`: spread evenly in the logarithm, or with a tenth at the top.
    fn scales(&mut self, count: usize, span: i32) -> Vec<f64> {
        let is_even = self.pick(&[false, true]);
        let height = |share: f64| if is_even { share } else { f64::from(share < 0.1) };
        (0..count).map(|_| 10f64.powf(f64::from(span) * height(self.0.random()))).collect()
    }
}

impl Drawn {
    pub fn new(seed: u64) -> Self {
        let mut random = Random(Xoshiro256PlusPlus::seed_from_u64(seed));
        let p = random.properties();
        let (m, n) = (p.rows, p.rank + p.dependent);

        // A third of the parameters rest on a bound, if there are bounds. The first two never do.
        let is_held: Vec<bool> = (0..n)
            .map(|j| {
                p.bounds != Limits::None && (2..p.rank).contains(&j) && random.0.random_bool(0.3)
            })
            .collect();
        let free: Vec<usize> = (0..p.rank).filter(|&j| !is_held[j]).collect();
        let mut matrix = random.matrix(&p).resize_horizontally(n, 0.0);
        let mut dual = DVector::from_fn(m, |_, _| p.residual * random.entry());
        if !p.l1 {
            // Nothing balances the gradient of a free parameter, so y is made orthogonal to its column.
            let q = matrix.select_columns(&free).qr().q();
            for _pass in 0..2 {
                dual -= &q * q.tr_mul(&dual);
            }
        }

        let (row_scales, mut units) =
            (random.scales(m, p.row_span), random.scales(n, p.column_span));
        let middle = 10f64.powi(p.column_span / 2);
        units.iter_mut().for_each(|unit| *unit /= middle);
        for i in 0..m {
            dual[i] /= row_scales[i];
            (0..n).for_each(|j| matrix[(i, j)] *= row_scales[i] / units[j]);
        }
        // A dependent column mixes two free ones of comparable weight.
        let sources: Vec<_> =
            (0..p.dependent).map(|_| [(); 2].map(|()| random.pick(&free))).collect();
        for (j, &[a, b]) in (p.rank..).zip(&sources) {
            let mixed = matrix.column(a) + matrix.column(b) * (MIXTURE * units[b] / units[a]);
            matrix.set_column(j, &mixed);
            units[j] = units[a];
        }

        let mut drawn = Self {
            properties: p,
            sparse: entries(&matrix),
            rhs: Vec::new(),
            widths: row_scales,
            sources,
            lower: vec![f64::NEG_INFINITY; n],
            upper: vec![f64::INFINITY; n],
            weights: vec![0.0; n],
            start: Vec::new(),
            solution: DVector::zeros(n),
            units,
            imbalance: matrix.tr_mul(&dual),
            dual,
            conditioning: Conditioning::new(matrix.columns(0, p.rank).into()),
            matrix,
        };
        (0..n).for_each(|j| drawn.place(j, is_held[j], &mut random));
        drawn.rhs = drawn.right_side();
        drawn.start = drawn.draw_start(&mut random);
        drawn
    }

    /// Chooses xⱼ, and the bounds and the weight that make it optimal.
    fn place(&mut self, j: usize, is_held: bool, random: &mut Random) {
        let (p, slope, unit) = (self.properties, self.imbalance[j], self.units[j]);
        let size = (p.offset + random.entry().abs()) * unit;
        let downhill = if slope == 0.0 { random.entry().signum() } else { -slope.signum() };
        if is_held {
            // The bound stops x from going downhill, and takes what a weight leaves of the slope.
            let x =
                if p.bounds == Limits::ActiveAtZero { 0.0 } else { size * random.entry().signum() };
            *(if downhill > 0.0 { &mut self.upper[j] } else { &mut self.lower[j] }) = x;
            self.solution[j] = x;
            self.weights[j] = 0.5 * slope.abs();
        } else if j >= p.rank || (p.l1 && j > 0 && random.0.random_bool(0.5)) {
            self.weights[j] = slope.abs() * random.0.random_range(1.1..3.0);
        } else {
            let x = size * downhill;
            self.solution[j] = x;
            self.weights[j] = slope.abs();
            if p.bounds != Limits::None {
                // Bounds that are not active at the solution, but may be on the way there.
                self.lower[j] = (x - unit).min(0.0);
                self.upper[j] = (x + unit).max(0.0);
            }
        }
        if is_held || p.l1 {
            self.imbalance[j] = 0.0;
        }
    }

    /// The b for which φ(t)φ′(t) = y at the solution.
    fn right_side(&self) -> Vec<f64> {
        let misfit = |y: f64, width: f64| {
            // The slope of φφ′ is within 0.4 of 1.2, so each step divides the error by 3.
            let slope = |t: f64| 1.0 + 0.25 / (t / width).cosh().powi(2);
            (0..40).fold(y, |t, _| t - (bend(t, width) * slope(t) - y) / 1.2)
        };
        let (product, is_bent) = (&self.matrix * &self.solution, self.properties.nonlinear);
        let rows = product.iter().zip(&self.dual).zip(&self.widths);
        rows.map(|((ax, &y), &width)| ax - if is_bent { misfit(y, width) } else { y }).collect()
    }

    fn draw_start(&self, random: &mut Random) -> Vec<f64> {
        let weakest = self.conditioning.weakest_direction.iter().chain(std::iter::repeat(&0.0));
        let relative: Vec<f64> = weakest.zip(&self.units).map(|(v, unit)| v / unit).collect();
        let largest = relative.iter().fold(0.0, |largest, v| v.abs().max(largest));
        let entry = |j: usize| match self.properties.start {
            Start::Zero => 0.0,
            Start::Warm => self.solution[j] + 1e-3 * random.entry() * self.units[j],
            Start::WeakestDirection => {
                self.solution[j] + 0.3 * relative[j] / largest * self.units[j]
            }
        };
        let start = (0..self.units.len()).map(entry).enumerate();
        start.map(|(j, x)| x.clamp(self.lower[j], self.upper[j])).collect()
    }

    pub fn residual(&self) -> Box<dyn Residual + '_> {
        let Properties { form, nonlinear, rows, .. } = self.properties;
        let operator = form.operator(&self.sparse);
        if form != Form::Loop && !nonlinear {
            return Box::new(Linear::new(operator, &self.rhs));
        }
        Box::new(residual!(rows, move |x: &[T], r| {
            if form == Form::Loop {
                for (r, row) in r.iter_mut().zip(self.sparse.outer_iterator()) {
                    *r = row.iter().map(|(j, &a)| a * x[j]).sum::<T>();
                }
            } else {
                operator.mul_into(x, r);
            }
            for ((r, &b), &width) in r.iter_mut().zip(&self.rhs).zip(&self.widths) {
                *r = if nonlinear { bend(*r - b, width) } else { *r - b };
            }
        }))
    }
}

/// φ of a nonlinear problem.
fn bend<T: Scalar>(t: T, width: f64) -> T {
    t + (t / width).tanh() * (0.25 * width)
}
