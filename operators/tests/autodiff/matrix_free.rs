//! The unfolded tape. `support::jacobians` also compares it with the other routes everywhere.

use std::ops::Range;

use proxlm_operators::linear::{Entries, LinearOperator, Operator};
use proxlm_operators::residual;
use proxlm_operators::residual::Residual;

use crate::support::{assert_close, dense, differences, matrix, scattered};

/// Twice the reversal of a vector, which panics if it is asked for anything but a product.
struct ProductsOnly(usize);

impl LinearOperator for ProductsOnly {
    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }
    fn apply(&self, v: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(v.iter().rev()).for_each(|(out, v)| *out = 2.0 * v);
    }
    fn apply_transpose(&self, u: &[f64], out: &mut [f64]) {
        self.apply(u, out);
    }
    fn gram_diagonal(&self, _: Option<&[f64]>, _: &mut [f64]) -> bool {
        panic!("gram_diagonal")
    }
    fn gram_blocks(&self, _: Option<&[f64]>, _: &[Range<usize>], _: &mut [f64]) -> bool {
        panic!("gram_blocks")
    }
    fn select_columns(&self, _: &[usize]) -> Option<Box<dyn LinearOperator + '_>> {
        panic!("select_columns")
    }
    fn pattern_breaks(&self, _: &mut [f64]) -> bool {
        panic!("pattern_breaks")
    }
    fn product_cost(&self) -> Option<usize> {
        panic!("product_cost")
    }
    fn stored_entries(&self, _: usize) -> Option<Entries<'_>> {
        panic!("stored_entries")
    }
}

#[test]
fn operators_are_asked_for_products_alone() {
    let (a, x) = (Operator::new(ProductsOnly(4)), scattered(4, 1.0));
    let f = residual!(4, |x, r| {
        // A sum that begins before a node and goes on after it.
        let begun = x[0] + x[1] * x[2];
        let ax = a.mul(x);
        let sum = begun + ax[0];
        a.mul_into(&[sum.sin(), 1.0.into(), ax[1] * sum, begun], r);
    });
    let (jacobian, expected) = (f.linearize_matrix_free(&x).unwrap(), differences(&f, &x, 1e-4));
    assert_close("forward", &dense(&jacobian), &expected, 1e-9);
    let transpose = matrix((4, 4), |u, out| jacobian.apply_transpose(u, out));
    assert_close("reverse", &transpose, &expected.transpose(), 1e-9);

    assert!(!jacobian.gram_diagonal(None, &mut [0.0; 4]));
    assert!(jacobian.select_columns(&[0]).is_none() && jacobian.stored_entries(16).is_none());
    assert_eq!((jacobian.product_cost(), jacobian.forming_cost()), (None, 0));
}

#[test]
fn a_million_unknowns_with_a_dense_jacobian_take_linear_memory() {
    // Fᵢ = Σⱼ≤ᵢ xⱼ², so at x = ½ the Jacobian is the lower triangle of ones.
    let n = 1_000_000;
    let f = residual!(n, |x, r| {
        r[0] = x[0] * x[0];
        (1..n).for_each(|i| r[i] = r[i - 1] + x[i] * x[i]);
    });
    let (x, ones) = (vec![0.5; n], vec![1.0; n]);
    let (mut jv, mut jtu) = (vec![0.0; n], vec![0.0; n]);
    let mut products = || {
        let jacobian = f.linearize_matrix_free(&x).unwrap();
        jacobian.apply(&ones, &mut jv);
        jacobian.apply_transpose(&ones, &mut jtu);
    };
    // For each unknown: two taped numbers (48 bytes), an entry (12, or 24 as a `Vec` grows),
    // an output's link (12) and two derivatives (16).
    assert!(allocation_counter::measure(&mut products).bytes_max <= 100 * n as u64);
    assert!(allocation_counter::measure(&mut products).bytes_total < 1000);
    assert!((0..n).all(|i| jv[i] == (i + 1) as f64 && jtu[i] == (n - i) as f64));
}

#[test]
fn a_later_linearisation_leaves_a_live_one_alone() {
    let f = residual!(1, |x, r| r[0] = x[0] * x[1]);
    let [first, second] = [[2.0, 3.0], [5.0, 7.0]].map(|x| f.linearize_matrix_free(&x).unwrap());
    assert_eq!(dense(&second).as_slice(), [7.0, 5.0]);
    drop(second);
    assert_eq!(dense(&f.linearize(&[1.0, 4.0]).unwrap()).as_slice(), [4.0, 1.0]);
    assert_eq!(dense(&first).as_slice(), [3.0, 2.0]);
}
