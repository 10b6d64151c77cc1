//! The linear and the hand-written residual.

use proxlm_operators::Error;
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual::{HandWritten, Linear, Residual};

use crate::reference::{Hints, assert_is, to_sparse, written};

fn matrix() -> DMatrix<f64> {
    DMatrix::from_row_slice(3, 2, &[1.0, 2.0, 0.0, 3.0, 4.0, 0.0])
}

#[test]
fn a_linear_residual_is_ax_minus_b() {
    let (a, sparse, b) = (matrix(), to_sparse(&matrix()), vec![1.0, 2.0, 3.0]);
    let residuals: [&dyn Residual; 3] = [
        &Linear::new(&a, &b),
        &Linear::new(sparse.view(), &b[..]),
        &Linear::new(sparse.clone(), &b),
    ];
    for residual in residuals {
        assert_eq!((residual.rows(), residual.parameters()), (3, Some(2)));
        assert!(residual.is_linear());
        assert_eq!(written(3, |r| residual.evaluate(&[1.0, -1.0], r).unwrap()), [-2.0, -5.0, 1.0]);
        assert_is(&residual.linearize(&[0.0; 2]).unwrap(), &a, Hints::All);
    }
}

#[test]
fn bad_input_to_a_linear_residual_is_named() {
    let message = |b: &[f64], x: &[f64]| {
        let residual = Linear::new(matrix(), b);
        let error = residual.evaluate(x, &mut [0.0; 3]).unwrap_err();
        assert_eq!(residual.linearize(x).err().unwrap().to_string(), error.to_string());
        error.to_string()
    };
    assert_eq!(message(&[1.0; 2], &[0.0; 2]), "the right-hand side has length 2, but 3 is needed");
    assert_eq!(message(&[1.0, f64::NAN, 0.0], &[0.0; 2]), "entry 1 of the right-hand side is NaN");
    assert_eq!(message(&[1.0; 3], &[0.0; 3]), "x has length 3, but 2 is needed");
}

#[test]
fn a_hand_written_residual_has_no_current_point_and_may_fail() {
    let logarithm = HandWritten::new(
        1,
        |x, r| {
            r[0] = x[0].ln();
            if x[0] > 0.0 { Ok(()) } else { Err(Error::evaluation("x must be positive")) }
        },
        |x, v, out| out[0] += v[0] / x[0],
        |x, u, out| out[0] += u[0] / x[0],
    );
    let (at_two, at_four) =
        (logarithm.linearize(&[2.0]).unwrap(), logarithm.linearize(&[4.0]).unwrap());
    assert!(matches!(logarithm.evaluate(&[-1.0], &mut [0.0]), Err(Error::Evaluation { .. })));
    assert_is(&at_two, &DMatrix::repeat(1, 1, 0.5), Hints::None);
    assert_is(&at_four, &DMatrix::repeat(1, 1, 0.25), Hints::None);
}
