//! MINPACK's least-squares tests: 53 runs of 18 functions from Moré, Garbow and Hillstrom,
//! "Testing Unconstrained Optimization Software", ACM TOMS 7 (1981).

mod functions;
mod tables;

use std::fmt;

use proxlm::residual::Residual;

pub use functions::Function;

/// Each function with its n and m, and the ‖F‖ at which MINPACK's `lmder1` stops from 1, 10 and
/// 100 times the standard start. The norms are from the reference output in devernay/cminpack.
const CASES: [(Function, usize, usize, &[f64]); 28] = [
    (Function::LinearFullRank, 5, 10, &[2.2360680]),
    (Function::LinearFullRank, 5, 50, &[6.7082039]),
    (Function::LinearRankOne, 5, 10, &[1.4638501]),
    (Function::LinearRankOne, 5, 50, &[3.4826302]),
    (Function::LinearRankOneWithZeros, 5, 10, &[1.9097274]),
    (Function::LinearRankOneWithZeros, 5, 50, &[3.6917294]),
    (Function::Rosenbrock, 2, 2, &[0.0, 0.0, 0.0]),
    (Function::HelicalValley, 3, 3, &[9.9365231e-17, 1.0446727e-19, 3.4526556e-29]),
    (Function::PowellSingular, 4, 4, &[3.3916607e-167, 3.6588477e-37, 9.3192613e-35]),
    (Function::FreudensteinRoth, 2, 2, &[6.9988752, 6.9988752, 6.9988752]),
    (Function::Bard, 3, 15, &[9.0635960e-2, 4.1747687, 4.1747687]),
    (Function::KowalikOsborne, 4, 11, &[1.7535838e-2, 3.2052193e-2, 1.7535838e-2]),
    (Function::Meyer, 3, 16, &[9.3779451, 7.9509584e2]),
    (Function::Watson, 6, 31, &[4.7829594e-2, 4.7829594e-2, 4.7829594e-2]),
    (Function::Watson, 9, 31, &[1.1831146e-3, 1.1831146e-3, 1.1831146e-3]),
    (Function::Watson, 12, 31, &[2.1731040e-5, 2.1731040e-5, 2.1731040e-5]),
    (Function::Box3d, 3, 10, &[2.8529818e-16]),
    (Function::JennrichSampson, 2, 10, &[1.1151779e1]),
    (Function::BrownDennis, 4, 20, &[2.9295429e2, 2.9295427e2, 2.9295431e2]),
    (Function::Chebyquad, 1, 8, &[1.8862380, 1.8842482, 1.8842482]),
    (Function::Chebyquad, 8, 8, &[5.9303236e-2]),
    (Function::Chebyquad, 9, 9, &[1.2137434e-16]),
    (Function::Chebyquad, 10, 10, &[8.0647100e-2]),
    (Function::BrownAlmostLinear, 10, 10, &[8.6625859e-15, 5.0009355e-15, 5.3290705e-15]),
    (Function::BrownAlmostLinear, 30, 30, &[1.4827859e-13]),
    (Function::BrownAlmostLinear, 40, 40, &[2.0245354e-13]),
    (Function::Osborne1, 5, 33, &[7.3924926e-3]),
    (Function::Osborne2, 11, 65, &[2.0034404e-1]),
];

/// One function at one size, from one start.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The function.
    pub function: Function,
    /// The number of parameters, n.
    pub parameters: usize,
    /// The number of residuals, m.
    pub rows: usize,
    /// The multiple of the standard start: 1, 10 or 100.
    pub factor: f64,
    /// The ‖F‖ at which MINPACK stops. It is not always a minimum.
    pub final_norm: f64,
}

impl Run {
    /// The 53 runs, in the order of MINPACK's test driver.
    pub fn all() -> Vec<Self> {
        let mut runs = Vec::new();
        for (function, parameters, rows, norms) in CASES {
            for (&final_norm, factor) in norms.iter().zip([1.0, 10.0, 100.0]) {
                runs.push(Self { function, parameters, rows, factor, final_norm });
            }
        }
        runs
    }

    /// F.
    pub fn residual(&self) -> impl Residual + use<> {
        self.function.residual(self.rows)
    }

    /// The starting point.
    pub fn start(&self) -> Vec<f64> {
        // Watson's standard start is zero, which no factor would move.
        if self.function == Function::Watson && self.factor != 1.0 {
            return vec![self.factor; self.parameters];
        }
        self.function.start(self.parameters).iter().map(|x| self.factor * x).collect()
    }

    /// Whether `norm` is at or below MINPACK's, to 10⁻⁶ relative. Below 10⁻¹⁰ counts as zero.
    pub fn is_matched_by(&self, norm: f64) -> bool {
        norm < 1e-10 || norm <= self.final_norm * (1.0 + 1e-6)
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { function, parameters, rows, factor, .. } = self;
        f.pad(&format!("{function:?} (n = {parameters}, m = {rows}, start × {factor})"))
    }
}
