//! How a state and its derivatives lie in one vector, and the arithmetic on such vectors.

/// Vectors are padded with zeros to a multiple of this, so that they combine in whole registers.
const CHUNK: usize = 4;

/// A vector is a sequence of *blocks*, one for each evaluation of f on dual numbers. A block holds
/// every component's value, followed by its derivatives for up to `lanes` inputs. Each such input
/// is a *column*. The values are the same in every block.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub states: usize,
    pub lanes: usize,
    pub columns: usize,
}

impl Layout {
    /// The entries of one component in one block.
    pub fn stride(self) -> usize {
        1 + self.lanes
    }

    pub fn block_length(self) -> usize {
        self.states * self.stride()
    }

    pub fn blocks(self) -> usize {
        self.columns.div_ceil(self.lanes.max(1)).max(1)
    }

    pub fn length(self) -> usize {
        (self.blocks() * self.block_length()).next_multiple_of(CHUNK)
    }

    /// So many vectors of zeros, end to end.
    pub fn zeros(self, count: usize) -> Vec<f64> {
        vec![0.0; count * self.length()]
    }

    /// Where the derivative of a component in a column lies.
    pub fn derivative(self, component: usize, column: usize) -> usize {
        let (block, lane) = (column / self.lanes, column % self.lanes);
        block * self.block_length() + component * self.stride() + 1 + lane
    }

    /// The values of a vector.
    pub fn values(self, vector: &[f64]) -> impl Iterator<Item = f64> {
        vector[..self.block_length()].iter().step_by(self.stride()).copied()
    }

    /// Adds to the value of a component, in every block.
    pub fn add_value(self, vector: &mut [f64], component: usize, amount: f64) {
        for block in 0..self.blocks() {
            vector[block * self.block_length() + component * self.stride()] += amount;
        }
    }
}

/// out ← base + scale·Σ weightsₖ·vectorsₖ, where the vectors lie end to end and no base is zero.
#[inline]
pub(super) fn combine(
    out: &mut [f64],
    base: Option<&[f64]>,
    scale: f64,
    weights: &[f64],
    vectors: &[f64],
) {
    let (out, vectors) = (out.as_chunks_mut::<CHUNK>().0, vectors.as_chunks::<CHUNK>().0);
    let (length, base) = (out.len(), base.map(|base| base.as_chunks::<CHUNK>().0));
    for (i, out) in out.iter_mut().enumerate() {
        let (mut a, mut b, mut c, mut d) = (0.0, 0.0, 0.0, 0.0);
        for (k, weight) in weights.iter().enumerate() {
            let v = &vectors[k * length + i];
            (a, b) = (a + weight * v[0], b + weight * v[1]);
            (c, d) = (c + weight * v[2], d + weight * v[3]);
        }
        let v = base.map_or([0.0; CHUNK], |base| base[i]);
        *out = [v[0] + scale * a, v[1] + scale * b, v[2] + scale * c, v[3] + scale * d];
    }
}

/// Applies a matrix to N vectors that lie end to end: outᵢ ← `finish`(outᵢ, Σ matrixᵢₖ·vectorsₖ), entry
/// by entry. Unlike N calls of [`combine`], it reads each vector once.
#[inline(always)]
pub(super) fn transform<const N: usize>(
    out: &mut [f64],
    matrix: &[[f64; N]; N],
    vectors: &[f64],
    finish: impl Fn(f64, f64) -> f64,
) {
    let (out, vectors) = (out.as_chunks_mut::<CHUNK>().0, vectors.as_chunks::<CHUNK>().0);
    let length = out.len() / N;
    for i in 0..length {
        let terms: [[f64; CHUNK]; N] = std::array::from_fn(|k| vectors[k * length + i]);
        for (row, weights) in matrix.iter().enumerate() {
            let (mut a, mut b, mut c, mut d) = (0.0, 0.0, 0.0, 0.0);
            for (weight, v) in weights.iter().zip(&terms) {
                (a, b) = (a + weight * v[0], b + weight * v[1]);
                (c, d) = (c + weight * v[2], d + weight * v[3]);
            }
            let v = &mut out[row * length + i];
            *v = [finish(v[0], a), finish(v[1], b), finish(v[2], c), finish(v[3], d)];
        }
    }
}

/// The largest |vᵢ|·weightsᵢ, or infinity if there is a NaN.
#[inline]
pub(super) fn weighted_norm(vector: &[f64], weights: &[f64]) -> f64 {
    let (mut largest, mut sums) = ([0.0; CHUNK], [0.0; CHUNK]);
    for (v, w) in vector.as_chunks::<CHUNK>().0.iter().zip(weights.as_chunks::<CHUNK>().0) {
        for k in 0..CHUNK {
            let size = v[k].abs() * w[k];
            largest[k] = if size > largest[k] { size } else { largest[k] };
            sums[k] += size;
        }
    }
    if sums.iter().any(|sum| sum.is_nan()) {
        f64::INFINITY
    } else {
        largest.into_iter().fold(0.0, f64::max)
    }
}

pub(super) fn is_finite(vector: &[f64]) -> bool {
    vector.iter().fold(true, |finite, entry| finite & entry.is_finite())
}
