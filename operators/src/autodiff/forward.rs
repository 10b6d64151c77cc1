//! Forward mode: a value with its derivatives along one direction or several.

use std::{array, slice};

use num_dual::Dual64;

use super::number::{Carrier, Number};
use super::zero::{self, times};
use crate::linear::LinearOperator;

/// The width of the widest carrier.
pub(crate) const MOST_LANES: usize = 8;

/// A carrier of derivatives along [`WIDTH`](Self::WIDTH) directions, one in each lane.
pub trait Forward: Carrier {
    /// The number of lanes.
    const WIDTH: usize;

    /// The derivatives.
    fn lanes(&self) -> &[f64];

    /// The derivatives, to seed.
    fn lanes_mut(&mut self) -> &mut [f64];
}

impl Carrier for Dual64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::from_re(value)
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        self.re
    }

    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.eps == 0.0
    }

    #[inline(always)]
    fn unary(value: f64, a: Self, slope: f64) -> Self {
        Self::new(value, times(slope, a.eps))
    }

    #[inline(always)]
    fn binary(value: f64, a: Self, slope_a: f64, b: Self, slope_b: f64) -> Self {
        Self::new(value, times(slope_a, a.eps) + times(slope_b, b.eps))
    }
}

impl Forward for Dual64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        slice::from_ref(&self.eps)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        slice::from_mut(&mut self.eps)
    }
}

/// A dual number with N lanes. Unlike num-dual's `DualSVec`, it has no tag to store and test.
///
/// Nor does it test for zero times infinity, which would cost more than its arithmetic. A lane that
/// comes out NaN must be computed again on [`Dual64`].
#[derive(Clone, Copy, Debug)]
pub struct Lanes<const N: usize> {
    lanes: [f64; N],
    value: f64,
}

impl<const N: usize> Carrier for Lanes<N> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { lanes: [0.0; N], value }
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.lanes == [0.0; N]
    }

    #[inline(always)]
    fn unary(value: f64, a: Self, slope: f64) -> Self {
        Self { lanes: array::from_fn(|k| slope * a.lanes[k]), value }
    }

    #[inline(always)]
    fn binary(value: f64, a: Self, slope_a: f64, b: Self, slope_b: f64) -> Self {
        Self { lanes: array::from_fn(|k| slope_a * a.lanes[k] + slope_b * b.lanes[k]), value }
    }
}

impl<const N: usize> Forward for Lanes<N> {
    const WIDTH: usize = N;

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        &self.lanes
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        &mut self.lanes
    }
}

/// Gives the constants `out` the derivatives of a function of `x` with this Jacobian.
pub(super) fn propagate<C: Forward>(
    jacobian: &dyn LinearOperator,
    x: &[Number<C>],
    out: &mut [Number<C>],
) {
    let (mut direction, mut product) = (vec![0.0; x.len()], vec![0.0; out.len()]);
    for lane in 0..C::WIDTH {
        direction.iter_mut().zip(x).for_each(|(v, x)| *v = x.0.lanes()[lane]);
        if direction.iter().any(|&v| v != 0.0) {
            zero::product(|v, out| jacobian.apply(v, out), &direction, &mut product);
            out.iter_mut().zip(&product).for_each(|(out, &p)| out.0.lanes_mut()[lane] = p);
        }
    }
}

/// Copies the first lanes of `rows` to the columns of `out`. Returns `false` if a value or a lane
/// may be NaN.
#[inline]
pub(super) fn copy_lanes<C: Forward>(rows: &[Number<C>], out: &mut [f64]) -> bool {
    let mut columns = out.chunks_mut(rows.len().max(1));
    let columns: [_; MOST_LANES] = array::from_fn(|_| columns.next().unwrap_or_default());
    let (mut sums, mut values) = ([0.0; MOST_LANES], 0.0);
    for (i, row) in rows.iter().enumerate() {
        values += row.0.value();
        for (lane, &derivative) in row.0.lanes().iter().enumerate() {
            sums[lane] += derivative;
            if let Some(out) = columns[lane].get_mut(i) {
                *out = derivative;
            }
        }
    }
    !sums[..C::WIDTH].iter().fold(values, |all, sum| all + sum).is_nan()
}

/// Evaluates `$body` with `$C` naming the narrowest carrier that covers `$n` directions in the
/// fewest passes.
macro_rules! with_carrier_for {
    ($n:expr, $C:ident => $body:expr) => {{
        use $crate::autodiff::forward::{Lanes, MOST_LANES};
        let n: usize = $n;
        match n.div_ceil(n.div_ceil(MOST_LANES).max(1)) {
            0..=1 => with_carrier_for!(@ $C = ::num_dual::Dual64, $body),
            2..=3 => with_carrier_for!(@ $C = Lanes<3>, $body),
            4..=5 => with_carrier_for!(@ $C = Lanes<5>, $body),
            _ => with_carrier_for!(@ $C = Lanes<MOST_LANES>, $body),
        }
    }};
    (@ $C:ident = $carrier:ty, $body:expr) => {{
        type $C = $carrier;
        $body
    }};
}
pub(crate) use with_carrier_for;
