//! The optional methods agree with the value and the prox.

use proxlm_operators::regularizer::*;

use crate::random::{INF, Random, assert_close};

fn piece_at(h: &dyn Regularizer, x: &[f64]) -> SmoothPiece {
    let mut piece = SmoothPiece::default();
    piece.reset(x.len());
    assert!(h.smooth_piece(x, &mut piece));
    piece
}

#[test]
fn smooth_pieces_match_finite_differences() {
    const DELTA: f64 = 1e-6;
    let (mut random, n) = (Random::new(8), 6);
    for _ in 0..400 {
        let x: Vec<_> =
            random.vector(n).iter().map(|&x| if x.abs() < 0.5 { 0.0 } else { x }).collect();
        for h in random.structured(n) {
            let piece = piece_at(&h, &x);
            assert!((0..n).all(|i| piece.lower[i] <= x[i] && x[i] <= piece.upper[i]));
            let free: Vec<_> = (0..n).filter(|&i| piece.lower[i] < piece.upper[i]).collect();
            for &j in &free {
                let [mut behind, mut ahead] = [x.clone(), x.clone()];
                (behind[j], ahead[j]) = (x[j] - DELTA, x[j] + DELTA);
                let slope = (h.value(&ahead) - h.value(&behind)) / (2.0 * DELTA);
                assert_close(&[piece.gradient[j]], &[slope], 1e-6);

                let (behind, ahead) = (piece_at(&h, &behind), piece_at(&h, &ahead));
                for &i in &free {
                    let entry =
                        |w: &[(usize, f64)], i| w.iter().find(|e| e.0 == i).map_or(0.0, |e| e.1);
                    let coupled: f64 = piece.couplings().map(|w| entry(w, i) * entry(w, j)).sum();
                    let hessian = f64::from(i == j) * piece.curvature[i] - coupled;
                    let difference = (ahead.gradient[i] - behind.gradient[i]) / (2.0 * DELTA);
                    assert_close(&[hessian], &[difference], 1e-6);
                }
            }
        }
    }
}

#[test]
fn pieces_end_at_the_kinks() {
    let ends = |h: &dyn Regularizer, x: &[f64]| {
        let piece = piece_at(h, x);
        piece.lower.into_iter().zip(piece.upper).collect::<Vec<_>>()
    };
    let (held, free, negative, positive) = ((0.0, 0.0), (-INF, INF), (-INF, 0.0), (0.0, INF));
    let x = [0.0, 0.0, -1.0, 3.0];
    let weights = [0.0, 1.0, 1.0, 1.0];
    assert_eq!(ends(&L1::new(1.0).weights(weights), &x), [free, held, negative, positive]);
    assert_eq!(ends(&L1::new(0.0), &x), [free; 4]);
    assert_eq!(ends(&Ridge::new(1.0), &x), [free; 4]);
    assert_eq!(ends(&CappedL1::new(1.0, 2.0), &x), [held, held, (-2.0, 0.0), (2.0, INF)]);
    assert_eq!(ends(&GroupLasso::new(1.0, [0..2, 2..3]), &x), [held, held, negative, free]);
    assert_eq!(ends(&GroupLasso::new(1.0, [[1, 2]]), &x), [free; 4]);
    assert_eq!(ends(&MaxNonzeros::new(2).weights(weights), &x), [free, held, free, free]);
}

#[test]
fn restrictions_match_the_whole_with_the_rest_at_zero() {
    let (mut random, n) = (Random::new(9), 8);
    for _ in 0..500 {
        let mut all = random.structured(n);
        all.push(Box::new(random.max_nonzeros(n)));
        for h in all {
            let (kept, dropped): (Vec<_>, Vec<_>) = (0..n).partition(|_| random.below(2) == 0);
            let mut whole = random.case(&h, n);
            for i in dropped {
                (whole.q[i], whole.lower[i], whole.upper[i]) = (0.0, 0.0, 0.0);
            }
            let (restricted, part) = (h.restrict(&kept).unwrap(), whole.select(&kept));
            assert_eq!(
                restricted.validate(kept.len(), part.bounds()),
                h.validate(n, whole.bounds())
            );

            let (v, v_part) = (whole.prox(&h), part.prox(&restricted));
            assert_close(&v_part, &kept.iter().map(|&i| v[i]).collect::<Vec<_>>(), 1e-12);
            approx::assert_relative_eq!(
                restricted.value(&part.q),
                h.value(&whole.q),
                max_relative = 1e-14
            );
        }
    }
}

#[test]
fn steps_are_tied_only_where_coordinates_are_coupled() {
    let tied = |h: &dyn Regularizer| {
        let mut steps = [4.0, 3.0, 2.0, 1.0];
        h.tie_steps(&mut steps);
        steps
    };
    assert_eq!(tied(&LHalf::new(1.0)), [4.0, 3.0, 2.0, 1.0]);
    assert_eq!(
        tied(&GroupLasso::new(1.0, [[0, 2], [1, 3]]).weights([1.0, 0.0])),
        [2.0, 3.0, 2.0, 1.0]
    );
    assert_eq!(tied(&L2Norm::new(1.0).weights([1.0, 2.0, 1.0, 0.0])), [2.0, 2.0, 2.0, 1.0]);
    assert_eq!(tied(&Parts::new().with(0..2, TotalVariation::new(1.0))), [3.0, 3.0, 2.0, 1.0]);
}

/// One of each regularizer that has a strength, for four parameters.
fn with_strength(lambda: f64) -> Vec<(Box<dyn Regularizer>, bool)> {
    let groups = GroupLasso::new(lambda, [0..2, 2..4]);
    vec![
        (Box::new(L1::new(lambda)), true),
        (Box::new(Ridge::new(lambda)), true),
        (Box::new(ElasticNet::new(lambda, lambda)), true),
        (Box::new(L2Norm::new(lambda)), true),
        (Box::new(groups.clone()), true),
        (Box::new(SparseGroupLasso::new(L1::new(lambda), groups)), true),
        (Box::new(TotalVariation::new(lambda)), true),
        (Box::new(NuclearNorm::new(lambda, 2, 2)), true),
        (Box::new(LHalf::new(lambda)), false),
        (Box::new(L0::new(lambda)), false),
        (Box::new(Mcp::new(lambda, 3.0)), false),
        (Box::new(Scad::new(lambda, 3.7)), false),
        (Box::new(CappedL1::new(lambda, 1.0)), false),
        (Box::new(Rank::new(lambda, 2, 2)), false),
        (Box::new(Parts::new().with(0..1, L1::new(lambda)).with(1..4, L0::new(lambda))), false),
    ]
}

#[test]
fn convexity_and_zero_strength_are_reported() {
    let (q, mut v) = ([1.0, -2.0, 0.0, 1e-3], [0.0; 4]);
    for (h, convex) in with_strength(0.5) {
        assert_eq!((h.is_convex(), h.is_zero()), (convex, false));
    }
    for (h, _) in with_strength(0.0) {
        assert!(h.is_convex() && h.is_zero() && h.value(&q) == 0.0);
        h.prox(&q, 1.0, Bounds::NONE, &mut v);
        assert_close(&v, &q, 1e-15);
    }
}

#[test]
fn bad_strengths_are_named() {
    for (h, _) in [-1.0, f64::NAN, INF].into_iter().flat_map(with_strength) {
        assert!(h.validate(4, Bounds::NONE).unwrap_err().to_string().contains("lambda"));
    }
}

#[test]
fn nan_is_never_hidden() {
    let (q, mut v) = ([1.0, f64::NAN, 0.0, 5.0], [0.0; 4]);
    let mut all = with_strength(10.0);
    all.push((Box::new(MaxNonzeros::new(0)), false));
    for (h, _) in all {
        assert!(h.value(&q).is_nan());
        for bounds in [Bounds::NONE, Bounds::new(&[0.0; 4], &[1.0; 4])] {
            h.prox(&q, 1.0, bounds, &mut v);
            assert!(v[1].is_nan());
        }
    }
}
