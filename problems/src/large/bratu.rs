//! Bratu's equation in one dimension.

use proxlm::residual;
use proxlm::residual::Residual;

/// −u″ = exp u on the unit interval with u = 0 at its ends, by central differences:
/// Fᵢ = 2uᵢ − uᵢ₋₁ − uᵢ₊₁ − δ²·exp uᵢ, on a grid of spacing δ. cond(J) is about n²/2.
#[derive(Clone, Copy, Debug)]
pub struct Bratu {
    n: usize,
    /// δ².
    source: f64,
}

impl Bratu {
    /// The problem on `n` interior points.
    pub fn new(n: usize) -> Self {
        Self { n, source: ((n + 1) as f64).powi(-2) }
    }

    /// F, as a scalar loop.
    pub fn residual(&self) -> impl Residual + use<> {
        let Self { n, source } = *self;
        residual!(n, move |u, r| {
            for i in 0..n {
                let mut row = 2.0 * u[i];
                if i > 0 {
                    row -= u[i - 1];
                }
                if i + 1 < n {
                    row -= u[i + 1];
                }
                r[i] = row - source * u[i].exp();
            }
        })
    }

    /// Zero.
    pub fn start(&self) -> Vec<f64> {
        vec![0.0; self.n]
    }

    /// The lower of the two roots of F, by solving −u″ = exp(the last u) again and again.
    pub fn solution(&self) -> Vec<f64> {
        /// Each sweep divides the error by about 9.
        const SWEEPS: usize = 20;
        let mut u = self.start();
        for _ in 0..SWEEPS {
            // Sum twice from the left end with slope 0, then add the line that mends the right end.
            let (mut slope, mut height) = (0.0, 0.0);
            for u in &mut u {
                slope -= self.source * u.exp();
                *u = height;
                height += slope;
            }
            for (i, u) in u.iter_mut().enumerate() {
                *u -= height * (i + 1) as f64 / (self.n + 1) as f64;
            }
        }
        u
    }
}
