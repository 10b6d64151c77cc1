//! Runs of lines that repeat one pattern, moved along by one index each time.
//!
//! Stencils, differences and banded matrices are mostly such runs. Their short lines make the general
//! loops slow, and here the products need neither the starts nor the indices.

use crate::vector::fetch_ahead;

/// The longest line that has a kernel of its own: a nine-point stencil.
const LONGEST: usize = 9;

/// How many values ahead a kernel asks for memory.
const PREFETCH_DISTANCE: usize = 256;

/// Calls a function whose generic argument is the length of a line, from 1 to [`LONGEST`].
macro_rules! with_length {
    ($length:expr, $band:ident.$kernel:ident $arguments:tt) => {
        with_length!($length, $band.$kernel $arguments, 1 2 3 4 5 6 7 8 9)
    };
    ($length:expr, $band:ident.$kernel:ident $arguments:tt, $($K:literal)*) => {
        match $length {
            $($K => $band.$kernel::<$K> $arguments,)*
            _ => unreachable!("longer lines make no band"),
        }
    };
}

/// Line i of a band has an entry at `first[k] + i` for each k.
#[derive(Clone, Copy)]
pub(super) struct Band<'a> {
    pub first: &'a [u32],
    /// Line after line.
    pub values: &'a [f64],
}

/// Whether the lines with these starts, and these indices between them, are a band.
pub(super) fn is_band(starts: &[u32], indices: &[u32]) -> bool {
    let length = (starts[1] - starts[0]) as usize;
    // Folds have no early exit, and so use SIMD.
    let all_differ_by = |step: u32, values: &[u32], lag: usize| {
        values
            .iter()
            .zip(&values[lag..])
            .fold(true, |all, (a, b)| all & (b.wrapping_sub(*a) == step))
    };
    (1..=LONGEST).contains(&length)
        && indices.len() == length * (starts.len() - 1)
        && indices.get(length).is_some_and(|&second| second.wrapping_sub(indices[0]) == 1)
        && all_differ_by(length as u32, starts, 1)
        && all_differ_by(1, indices, length)
}

impl Band<'_> {
    /// outᵢ = Σⱼ term(Lᵢⱼ, xⱼ).
    #[inline(always)]
    pub fn gather(self, x: &[f64], out: &mut [f64], term: impl Fn(f64, f64) -> f64) {
        with_length!(self.first.len(), self.gather_lines(x, out, term));
    }

    #[inline(always)]
    fn gather_lines<const K: usize>(
        self,
        x: &[f64],
        out: &mut [f64],
        term: impl Fn(f64, f64) -> f64,
    ) {
        let count = out.len();
        let values = &self.values.as_chunks::<K>().0[..count];
        let x: [&[f64]; K] = std::array::from_fn(|k| &x[self.first[k] as usize..][..count]);
        for i in 0..count {
            fetch_ahead(&values[i], PREFETCH_DISTANCE);
            out[i] = (0..K).fold(0.0, |sum, k| sum + term(values[i][k], x[k][i]));
        }
    }

    /// Adds term(Lᵢⱼ, xᵢ) to outⱼ where xᵢ ≠ 0. `out` begins at index `offset`, and terms that fall
    /// outside it are left out.
    #[inline(always)]
    pub fn scatter(self, x: &[f64], out: (usize, &mut [f64]), term: impl Fn(f64, f64) -> f64) {
        with_length!(self.first.len(), self.scatter_lines(x, out, term));
    }

    #[inline(always)]
    fn scatter_lines<const K: usize>(
        self,
        x: &[f64],
        (offset, out): (usize, &mut [f64]),
        term: impl Fn(f64, f64) -> f64,
    ) {
        let values = self.values.as_chunks::<K>().0;
        let first: [usize; K] =
            std::array::from_fn(|k| (self.first[k] as usize).wrapping_sub(offset));
        for (i, (line, &x)) in values.iter().zip(x).enumerate() {
            fetch_ahead(line, PREFETCH_DISTANCE);
            if x != 0.0 {
                for k in 0..K {
                    if let Some(out) = out.get_mut(first[k].wrapping_add(i)) {
                        *out += term(line[k], x);
                    }
                }
            }
        }
    }
}
