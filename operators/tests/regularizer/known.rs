//! Values and proxes worked out by hand.

use proxlm_operators::regularizer::*;

use crate::random::{INF, assert_close};

fn prox<const N: usize>(
    h: impl Regularizer,
    q: [f64; N],
    step: f64,
    (lower, upper): (f64, f64),
) -> [f64; N] {
    let mut v = [f64::NAN; N];
    h.prox(&q, step, Bounds::new(&[lower; N], &[upper; N]), &mut v);
    v
}

const FREE: (f64, f64) = (-INF, INF);

#[test]
fn values_follow_the_formulas() {
    let x = [1.0, -4.0, 0.0, 9.0];
    let values = [
        (L1::new(2.0).value(&x), 28.0),
        (L1::new(1.0).weights([2.0; 19]).value(&[-1.0; 19]), 38.0),
        (Ridge::new(2.0).value(&x), 98.0),
        (ElasticNet::new(2.0, 1.0).value(&x), 77.0),
        (LHalf::new(2.0).value(&x), 12.0),
        (L0::new(2.0).weights([1.0, 0.0, 1.0, 3.0]).value(&x), 8.0),
        (Mcp::new(2.0, 4.0).value(&x), (2.0 - 0.125) + (8.0 - 2.0) + 8.0),
        (Scad::new(2.0, 3.0).value(&x), 2.0 + (48.0 - 16.0 - 4.0) / 4.0 + 8.0),
        (CappedL1::new(2.0, 3.0).value(&x), 14.0),
        (L2Norm::new(2.0).weights([3.0, 1.0, 1.0, 0.0]).value(&x), 10.0),
        (TotalVariation::new(2.0).value(&x), 36.0),
        (MaxNonzeros::new(3).value(&x), 0.0),
    ];
    values.iter().for_each(|&(found, expected)| assert_close(&[found], &[expected], 1e-15));
    assert_eq!(MaxNonzeros::new(2).value(&x), INF);
}

#[test]
fn l0_value_and_prox_agree() {
    assert_eq!(prox(L0::new(0.5), [0.8, 1.2], 1.0, FREE), [0.0, 1.2]);
    assert_eq!(L0::new(0.5).value(&[1e-3]), 0.5);
}

#[test]
fn a_prox_in_a_box_is_not_the_clamped_prox() {
    assert_eq!(prox(L0::new(2.0), [3.0], 1.0, (0.0, 0.5)), [0.0]);
    assert_close(&prox(L2Norm::new(1.0), [3.0, -4.0], 1.0, (0.0, INF)), &[2.0, 0.0], 1e-15);
    // The free prox is 0, yet in the box the local minimiser 1 of ½(v − 1.45)² + 0.9√v beats 0.9.
    assert_eq!(prox(LHalf::new(0.99), [1.45], 1.0, FREE), [0.0]);
    assert_close(&prox(LHalf::new(0.9), [1.45], 1.0, (0.9, 2.0)), &[1.0], 1e-15);
}

#[test]
fn l_half_leaves_zero() {
    assert_close(&prox(LHalf::new(1.0), [2.0], 1.0, FREE), &[1.605378], 1e-6);
}

#[test]
fn weights_and_a_zero_group() {
    let h = SparseGroupLasso::new(
        L1::new(1.0).weights([1.0, 2.0, 1.0, 1.0]),
        GroupLasso::new(1.0, [0..2, 2..4]),
    );
    assert_close(&prox(h, [4.0, 6.0, 0.0, 0.0], 1.0, FREE), &[2.4, 3.2, 0.0, 0.0], 1e-15);
    assert_eq!(prox(L1::new(1.0).weights([0.0, 1.0]), [3.0, 3.0], 1.0, FREE), [3.0, 2.0]);
    let h = MaxNonzeros::new(1).weights([0.0, 1.0, 1.0]);
    assert_eq!(prox(h, [0.1, 2.0, -2.0], 1.0, FREE), [0.1, 2.0, 0.0]);
}

#[test]
fn extreme_steps_give_exact_answers() {
    let all: [&dyn Regularizer; 8] = [
        &L1::new(1.0),
        &LHalf::new(1.0),
        &L0::new(1.0),
        &Mcp::new(1.0, 3.0),
        &Scad::new(1.0, 3.7),
        &CappedL1::new(1.0, 2.0),
        &L2Norm::new(1.0),
        &GroupLasso::new(1.0, [[0, 1]]),
    ];
    for h in all {
        assert_eq!(prox(h, [1e8, -0.3], 1e-30, FREE), [1e8, -0.3]);
        assert_eq!(prox(h, [1e8, -0.3], 1e-30, (-0.1, 0.7)), [0.7, -0.1]);
        assert_eq!(prox(h, [1e8, -0.3], 1e30, FREE), [0.0, 0.0]);
        assert_eq!(prox(h, [1e8, -0.3], 1e30, (-0.1, 0.7)), [0.0, 0.0]);
        assert_eq!(prox(h, [0.05, -0.3], 1e30, (0.1, 0.7)), [0.1, 0.1]);
    }
    assert_eq!(prox(TotalVariation::new(1.0), [1.0, 5.0, 3.0], 1e30, FREE), [3.0; 3]);
    assert_eq!(prox(TotalVariation::new(1.0), [1.0, 5.0, 3.0], 1e-30, FREE), [1.0, 5.0, 3.0]);
}

/// At q = 10⁸ the objective is 5·10¹⁵, where doubles are 1 apart. Moving from 0 to 10⁻¹⁰ gains 0.01.
#[test]
fn candidates_are_compared_without_cancellation() {
    for (step, expected) in [(0.0099, 1e-10), (0.0101, 0.0)] {
        assert_eq!(prox(L0::new(1.0), [1e8], step, (-1e-10, 1e-10)), [expected]);
        assert_eq!(prox(LHalf::new(1e5), [1e8], step, (-1e-10, 1e-10)), [expected]);
        assert_eq!(prox(CappedL1::new(1e12, 1e-12), [1e8], step, (-1e-10, 1e-10)), [expected]);
    }
    // In a box of width 2·10⁻⁶ around 10⁸, the slope 10⁴/(2√10⁸) = ½ stands against the pull of q.
    let around = (1e8 - 1e-6, 1e8 + 1e-6);
    assert_eq!(
        prox(LHalf::new(1e4), [1e8 + 0.501, 1e8 + 0.499], 1.0, around),
        [around.1, around.0]
    );
}

#[test]
fn degrees_of_freedom_follow_the_structure() {
    let x = [1.0, 1.0, 0.0, 2.0, 2.0, 0.0];
    assert_eq!(L1::new(1.0).degrees_of_freedom(&x), 4);
    assert_eq!(TotalVariation::new(1.0).degrees_of_freedom(&x), 2);
    assert_eq!(Rank::new(1.0, 3, 2).degrees_of_freedom(&x), 3 + 2 - 1);
    assert_eq!(Parts::new().with(0..3, TotalVariation::new(1.0)).degrees_of_freedom(&x), 3);
}

#[test]
fn consecutive_pairs_shrink_at_any_scale() {
    let h = GroupLasso::new(2.0, (0..3000).map(|k| 2 * k..2 * k + 2));
    for unit in [1.0, 2f64.powi(-600), 2f64.powi(600)] {
        let in_unit = |values: [f64; 6]| values.map(|value| unit * value).repeat(1000);
        let (q, mut out) = (in_unit([-6.0, 8.0, 0.0, 0.0, 3.0, -4.0]), vec![f64::NAN; 6000]);
        h.prox(&q, 2.5 * unit, Bounds::NONE, &mut out);
        assert_eq!(out, in_unit([-3.0, 4.0, 0.0, 0.0, 0.0, 0.0]));
        assert_eq!(h.value(&q), 30_000.0 * unit);
    }
}
