//! Every storage of nalgebra and sprs gives the products and hints of the matrix that it holds.

use proptest::prelude::*;
use proxlm_operators::linear::{LinearOperator, Operator, Scaled};
use proxlm_operators::nalgebra::{DMatrix, DMatrixView, DVector, Dyn, Matrix2x3};
use proxlm_operators::sprs::CsMatI;

use crate::reference::{Hints, Random, assert_is, seeded, to_sparse};

/// Checks a sprs matrix both in place and repacked.
fn assert_sparse_is(sparse: impl LinearOperator, a: &DMatrix<f64>) {
    assert_is(&sparse, a, Hints::All);
    assert_is(&Scaled::new(1.0, &sparse), a, Hints::All);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn dense_matrices(m in 0..70usize, n in 0..40usize, seed: u64) {
        let a = Random::new(seed).dense(m, n, 0.9);
        assert_is(&a, &a, Hints::All);
        assert_is(&Operator::new(a.clone()), &a, Hints::All);
    }

    #[test]
    fn dense_views(m in 1..30usize, n in 1..20usize, steps in (0..3usize, 0..3usize), seed: u64) {
        let whole = Random::new(seed).dense(3 * m + 2, 3 * n + 1, 1.0);
        let block = whole.view((2, 1), (m, n));
        assert_is(&block, &block.into_owned(), Hints::All);
        let strided = whole.view_with_steps((2, 1), (m, n), steps);
        let entry = |i, j| whole[(2 + i * (steps.0 + 1), 1 + j * (steps.1 + 1))];
        assert_is(&strided, &DMatrix::from_fn(m, n, entry), Hints::All);
        let data = &whole.as_slice()[..m * n];
        let by_rows = DMatrixView::<f64, Dyn, Dyn>::from_slice_with_strides(data, m, n, n, 1);
        assert_is(&by_rows, &DMatrix::from_row_slice(m, n, data), Hints::All);
    }

    #[test]
    fn sparse_matrices(m in 0..60usize, n in 0..60usize, density in 0.0..1.0, seed: u64) {
        let a = Random::new(seed).dense(m, n, density * density);
        let csr = to_sparse(&a);
        assert_sparse_is(&csr, &a);
        assert_sparse_is(csr.to_csc(), &a);
        assert_sparse_is(csr.transpose_view(), &a.transpose());
        let narrow: CsMatI<f64, u16, i64> = csr.to_other_types();
        assert_sparse_is(&narrow, &a);
        assert_is(&Operator::new(narrow), &a, Hints::All);
    }

    #[test]
    fn sparse_views_with_offsets(start in 0..10usize, len in 0..10usize, seed: u64) {
        let a = Random::new(seed).dense(20, 20, 0.4);
        let (csr, csc) = (to_sparse(&a), to_sparse(&a).to_csc());
        assert_sparse_is(csr.slice_outer(start..start + len), &a.rows(start, len).into_owned());
        assert_sparse_is(csc.slice_outer(start..start + len), &a.columns(start, len).into_owned());
    }
}

#[test]
fn fixed_sizes_and_vectors() {
    let entries = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
    let a = DMatrix::from_row_slice(2, 3, &entries);
    assert_is(&Matrix2x3::from_row_slice(&entries), &a, Hints::All);
    assert_is(&a.row(1), &DMatrix::from_row_slice(1, 3, &entries[3..]), Hints::All);
    let column = DMatrix::from_row_slice(6, 1, &entries);
    assert_is(&DVector::from_row_slice(&entries), &column, Hints::All);
}

#[test]
#[should_panic(expected = "this product maps 3 entries to 2, not 2 to 2")]
fn a_vector_of_the_wrong_length_is_never_misread() {
    Operator::new(to_sparse(&DMatrix::repeat(2, 3, 1.0))).apply(&[1.0; 2], &mut [0.0; 2]);
}
