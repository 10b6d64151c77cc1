//! What operators tell a factorisation. `reference::assert_is` checks the values of the entries.

use std::borrow::Cow;

use proxlm_operators::linear::{
    Closures, Counted, Diagonal, LinearOperator, Operator, Product, Scaled, Stacked, Transposed,
};
use proxlm_operators::nalgebra::DMatrix;
use proxlm_operators::residual;
use proxlm_operators::residual::Residual;
use proxlm_operators::sprs::CsMatI;

use crate::reference::{Random, assert_close, to_dense, to_sparse, written};

fn entries_of(operator: &dyn LinearOperator) -> DMatrix<f64> {
    to_dense(&operator.stored_entries(usize::MAX).unwrap())
}

#[test]
fn products_and_transposes_have_entries() {
    let mut random = Random::new(5);
    let (a, b) = (random.dense(30, 20, 0.1), random.dense(20, 25, 0.1));
    let product = Product::new(to_sparse(&a), to_sparse(&b).to_csc()).unwrap();
    assert_close(entries_of(&product).as_slice(), (&a * &b).as_slice());
    assert_close(
        entries_of(&Transposed::new(&product)).as_slice(),
        (&a * &b).transpose().as_slice(),
    );
    assert_eq!(entries_of(&Transposed::new(&a)), a.transpose());
}

#[test]
fn a_product_that_fills_in_is_refused() {
    let outer = Product::new(DMatrix::repeat(50, 1, 1.0), DMatrix::repeat(1, 50, 1.0)).unwrap();
    assert_eq!(outer.product_cost(), Some(100));
    assert!(outer.stored_entries(2499).is_none());
    assert_eq!(outer.stored_entries(2500).unwrap().values.len(), 2500);
}

#[test]
fn weights_borrow_the_pattern_and_a_zero_weight_keeps_it() {
    let a = Operator::new(to_sparse(&DMatrix::from_row_slice(2, 2, &[f64::NAN, 2.0, 0.0, 3.0])));
    assert!(matches!(a.stored_entries(3).unwrap().values, Cow::Borrowed(_)));
    let weighted = Product::new(Diagonal::new([0.0, 2.0]), &a).unwrap();
    let entries = weighted.stored_entries(3).unwrap();
    assert!(matches!(entries.indices, Cow::Borrowed([0, 1, 1])));
    assert_eq!(*entries.values, [0.0, 0.0, 6.0]);
}

#[test]
fn closures_have_neither_entries_nor_a_cost() {
    let copy = |v: &[f64], out: &mut [f64]| out.copy_from_slice(v);
    let stack =
        Stacked::vertical(Diagonal::identity(2), Closures::new((2, 2), copy, copy)).unwrap();
    assert!(stack.stored_entries(usize::MAX).is_none() && stack.product_cost().is_none());
}

#[test]
fn wrappers_pass_on_the_pattern_and_the_forming_cost() {
    // The first two columns have the same pattern, and the third has another.
    let f = residual!(2, |x, r| r.copy_from_slice(&[x[0] * x[1], x[2].exp()]));
    let j = f.linearize(&[1.0, 2.0, 3.0]).unwrap();
    let counted = Counted::new(&j);
    let wrappers: [&dyn LinearOperator; 5] = [
        &counted,
        &Scaled::new(2.0, &j),
        &Product::new(Diagonal::identity(2), &j).unwrap(),
        &Product::new(&j, Diagonal::identity(3)).unwrap(),
        &Stacked::vertical(&j, to_sparse(&DMatrix::repeat(1, 3, 1.0))).unwrap(),
    ];
    for wrapper in wrappers {
        let breaks = written(3, |out| assert!(wrapper.pattern_breaks(out)));
        assert!(breaks[1] == 0.0 && breaks[2] > 0.0);
        assert_eq!(wrapper.forming_cost(), 1);
    }
    assert_eq!(Transposed::new(&j).forming_cost(), 1);
    assert!(counted.stored_entries(2).is_none() && counted.stored_entries(3).is_some());
    assert_eq!((counted.product_cost(), counted.hints()), (Some(3), 2));
}

#[test]
fn lines_may_outnumber_what_the_index_type_holds() {
    // Row i has a 1 in column i mod 2.
    let m = 70_000;
    let indices = (0..m).map(|i| (i % 2) as u16).collect();
    let starts = (0..=m as u32).collect();
    let tall = CsMatI::<f64, u16, u32>::new((m, 2), starts, indices, vec![1.0; m]);
    let a = DMatrix::from_fn(m, 2, |i, j| f64::from(i % 2 == j));
    let half = (m / 2) as f64;
    for tall in [&tall as &dyn LinearOperator, &Operator::new(tall.clone())] {
        assert_eq!(written(m, |out| tall.apply(&[1.0, 0.0], out)), a.column(0).as_slice());
        assert_eq!(written(2, |out| tall.apply_transpose(&vec![1.0; m], out)), [half; 2]);
        assert_eq!(written(2, |out| assert!(tall.gram_diagonal(None, out))), [half; 2]);
        let blocks = written(2, |out| assert!(tall.gram_blocks(None, &[0..1, 1..2], out)));
        assert_eq!(blocks, [half; 2]);
        assert_eq!(entries_of(&tall.select_columns(&[1]).unwrap()), a.columns(1, 1));
        assert_eq!(entries_of(tall), a);
    }
    let wide = tall.transpose_view();
    for wide in [&wide as &dyn LinearOperator, &Transposed::new(&tall)] {
        assert_eq!(written(2, |out| wide.apply(&vec![1.0; m], out)), [half; 2]);
        assert_eq!(written(m, |out| wide.apply_transpose(&[1.0; 2], out)), vec![1.0; m]);
        assert_eq!(written(m, |out| assert!(wide.gram_diagonal(None, out))), vec![1.0; m]);
        let blocks: Vec<_> = (0..m).map(|j| j..j + 1).collect();
        assert_eq!(written(m, |out| assert!(wide.gram_blocks(None, &blocks, out))), vec![1.0; m]);
        assert_eq!(entries_of(&wide.select_columns(&[m - 1]).unwrap()).as_slice(), [0.0, 1.0]);
        assert_eq!(entries_of(wide), a.transpose());
    }
}
