//! The usual mistakes give errors that say what to mend.

use std::any::Any;
use std::cell::RefCell;
use std::{panic, thread};

use proxlm_operators::autodiff::{Autodiff, Model, Scalar};
use proxlm_operators::linear::Operator;
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, residual};

use crate::support::{assert_faulty, assert_jacobian, dense, errors};

fn ones(rows: usize, columns: usize) -> Operator {
    Operator::new(DMatrix::from_element(rows, columns, 1.0))
}

#[test]
fn an_entry_left_unwritten_is_named() {
    assert_faulty(&residual!(3, |x, r| r[..2].fill(x[0])), &[1.0], "entry 2 of the residual");
}

#[test]
fn an_earlier_evaluation_does_not_count_as_writing() {
    let f = residual!(1, |x, r| if x[0] > 0.0 {
        r[0] = x[0];
    });
    assert_jacobian(&f, &[1.0], &[1.0], 0.0);
    assert_faulty(&f, &[-1.0], "entry 0");
}

#[test]
fn adding_to_an_unwritten_entry_says_to_fill_first() {
    assert_faulty(&residual!(1, |x, r| r[0] += x[0]), &[1.0], "fill");
}

#[test]
fn an_ordinary_nan_is_not_a_fault() {
    let mut out = [0.0];
    residual!(1, |x, r| r[0] = x[0].ln()).evaluate(&[-1.0], &mut out).unwrap();
    assert!(out[0].is_nan());
}

#[test]
fn wrong_lengths_are_errors() {
    let f = residual!(1, |x, r| r[0] = x[0] * x[1]);
    assert_faulty(&f, &[1.0], "x has length 1");
    assert_jacobian(&f, &[2.0, 3.0], &[3.0, 2.0], 0.0);
    for error in errors(&f.parameters(2), &[1.0, 2.0, 3.0]) {
        assert!(matches!(error, Error::Length { expected: 2, found: 3, .. }), "{error}");
    }
    assert_faulty(&residual!(1, |x, r| r.copy_from_slice(x)), &[1.0, 2.0], "r has length 1");

    let a = ones(2, 3);
    let product = |rows| residual!(rows, |x, r| a.mul_into(x, r));
    assert_faulty(&product(2), &[1.0], "2 × 3 operator was applied to a vector of length 1");
    assert_faulty(&product(4), &[1.0; 3], "written to 4 entries");
}

#[test]
#[should_panic = "the body's own"]
fn other_panics_pass_through() {
    let _ = residual!(0, |x, _| assert!(x.is_empty(), "the body's own")).linearize(&[1.0]);
}

#[test]
fn a_panic_that_only_sounds_like_indexing_passes_through() {
    for message in [
        "temperature out of range",
        "index out of bounds",
        "the slice length is 3",
        "index out of bounds: the len is 1 but the index is 1, in my table",
    ] {
        let f = residual!(0, |_, _| panic::resume_unwind(Box::new(message)));
        let payload = panic::catch_unwind(|| f.evaluate(&[1.0], &mut [])).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&message));
    }
}

#[test]
fn every_way_to_overrun_the_parameters_says_to_check_the_start() {
    for way in 0..8 {
        let f = residual!(3, |x: &[T], r| match way {
            0 => r[0] = x[5],
            1 => r[0] = x[5..][0],
            2 => r[0] = x[..5][0],
            3 => r[0] = x[2..x.len()][0],
            4 => r[0] = x.split_at(5).0[0],
            5 => r.clone_from_slice(x),
            6 => r[0] = DMatrix::from_column_slice(x.len(), 1, x)[(5, 0)],
            _ => r[0] = <[T; 5]>::try_from(x).expect("five parameters")[0],
        });
        assert_faulty(&f, &[1.0], "check the length of the start");
    }
}

#[test]
fn overrunning_other_data_is_not_blamed_on_the_start() {
    let times = [1.0, 2.0];
    let f = residual!(3, |x, r| (0..r.len()).for_each(|i| r[i] = x[0] * times[i]));
    assert_faulty(&f, &[1.0], "the len is 2 but the index is 2; x has length 1 and r has length 3");
    assert!(errors(&f, &[1.0]).iter().all(|error| !error.to_string().contains("start")));
}

#[test]
#[should_panic = "applied to a vector of length 1"]
fn a_wrong_length_outside_a_residual_panics() {
    let _ = ones(2, 3).mul(&[1.0]);
}

/// How a number from elsewhere gets into a residual.
#[derive(Clone, Copy, Debug)]
enum Use {
    Returned,
    Multiplied,
    ThroughOperator,
}

/// Keeps x₀x₁ from its first evaluation, and uses it in later ones.
struct Keeper(RefCell<Option<Box<dyn Any>>>, Use);

impl Model for Keeper {
    fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
        let mut slot = self.0.borrow_mut();
        let kept = *slot.get_or_insert_with(|| Box::new(x[0] * x[1])).downcast_ref::<T>().unwrap();
        r[0] = match self.1 {
            Use::Returned => kept.exp(),
            Use::Multiplied => kept * x[0] + x[1],
            Use::ThroughOperator => ones(1, 2).mul(&[x[0], kept])[0],
        };
    }
}

#[track_caller]
fn assert_stray(f: &impl Residual) {
    let error = f.linearize(&[2.0, 3.0]).err().expect("an error");
    assert!(matches!(error, Error::FaultyResidual { .. }));
    assert!(error.to_string().contains("outside its recording"), "{error}");
}

#[test]
fn a_kept_number_is_an_error() {
    for how in [Use::Returned, Use::Multiplied, Use::ThroughOperator] {
        let f = Autodiff::new(1, Keeper(RefCell::default(), how));
        assert!(f.linearize(&[2.0, 3.0]).is_ok(), "{how:?}");
        assert_stray(&f);
    }
}

#[test]
fn a_number_from_another_thread_is_an_error() {
    assert_stray(&residual!(1, |x, r| {
        r[0] = thread::scope(|scope| scope.spawn(|| x[0] * x[1]).join().unwrap()) + x[0];
    }));
}

#[test]
fn a_nested_recording_works_but_cannot_use_the_outer_numbers() {
    struct Outer;
    impl Model for Outer {
        fn eval<T: Scalar>(&self, x: &[T], r: &mut [T]) {
            let sum = x[0] + x[1];
            let inner = |kept| Autodiff::new(1, Keeper(RefCell::new(kept), Use::Multiplied));
            if std::any::type_name::<T>().contains("Taped") {
                assert_stray(&inner(Some(Box::new(sum) as Box<dyn Any>)));
            }
            // ∂(x₀²x₁ + x₁)/∂x₁ at (2, 3) is 5.
            r[0] = sum * x[0] * dense(&inner(None).linearize(&[2.0, 3.0]).unwrap())[1];
        }
    }
    assert_jacobian(&Autodiff::new(1, Outer), &[1.0, 2.0], &[20.0, 5.0], 0.0);
}
