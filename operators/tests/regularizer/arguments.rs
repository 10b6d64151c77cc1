//! Bad arguments are errors that name the argument.

use proxlm_operators::Error;
use proxlm_operators::regularizer::*;

use crate::random::INF;

#[test]
fn errors_name_the_argument() {
    let l1 = L1::new(1.0);
    let faults: [(&dyn Regularizer, &str); 16] = [
        (&l1.clone().weights([1.0; 3]), "weights has length 3, but 4"),
        (&l1.clone().weights([1.0, -1.0, 1.0, 1.0]), "weights: entry 1 is negative"),
        (&L2Norm::new(1.0).weights([1.0, 1.0, f64::NAN, 1.0]), "entry 2 of regularizer weights"),
        (&TotalVariation::new(1.0).weights([1.0; 4]), "weights has length 4, but 3"),
        (&ElasticNet::new(1.0, -1.0), "l2"),
        (&Mcp::new(1.0, 0.0), "gamma"),
        (&Scad::new(1.0, 1.0), "gamma"),
        (&CappedL1::new(1.0, f64::NAN), "cap"),
        (&GroupLasso::new(1.0, [0..2, 1..4]), "groups: numbers 0 and 1 overlap at index 1"),
        (&GroupLasso::new(1.0, [[2, 2]]), "groups: number 0 holds index 2 twice"),
        (&GroupLasso::new(1.0, [0..2, 2..5]), "groups: number 1 holds index 4"),
        (&GroupLasso::new(1.0, [0..2, 2..4]).weights([1.0; 4]), "weights has length 4, but 2"),
        (&MaxNonzeros::new(1).weights([1.0, 0.5, 0.0, 1.0]), "weights: entry 1 is 0.5"),
        (&NuclearNorm::new(1.0, 2, 3), "2 × 3"),
        (&Parts::new().with(0..3, Zero).with([3, 2], Zero), "parts: numbers 0 and 1 overlap"),
        (&Parts::new().with([usize::MAX], Zero), "parts: number 0 holds index"),
    ];
    for (h, expected) in faults {
        let message = h.validate(4, Bounds::NONE).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn singular_values_refuse_a_box() {
    let bounds = Bounds::new(&[-INF, -INF, -INF, -INF, 0.0], &[INF; 5]);
    for refused in [
        NuclearNorm::new(1.0, 1, 5).validate(5, bounds),
        Rank::new(1.0, 5, 1).validate(5, bounds),
        Parts::new().with(1..5, NuclearNorm::new(1.0, 2, 2)).validate(5, bounds),
    ] {
        assert!(matches!(refused, Err(Error::Unsupported { .. })));
    }
    assert_eq!(Parts::new().with(0..4, NuclearNorm::new(1.0, 2, 2)).validate(5, bounds), Ok(()));
}
