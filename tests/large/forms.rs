//! The three ways in which a user can give one problem.

use std::rc::Rc;

use proxlm::Result;
use proxlm::nalgebra::DMatrix;
use proxlm::prelude::*;
use proxlm::sprs::{CsMat, TriMat};

/// What the solver can learn of J.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// A stored matrix.
    Matrix,
    /// Scalar code, differentiated automatically.
    Loop,
    /// Two products and no hints.
    Closures,
}

impl Form {
    pub const ALL: [Self; 3] = [Self::Matrix, Self::Loop, Self::Closures];
    /// The forms from which the solver can take the entries of J.
    pub const WITH_ENTRIES: [Self; 2] = [Self::Matrix, Self::Loop];

    /// A matrix as an operator, stored densely if most of it is filled. `Loop` is as `Matrix`.
    pub fn operator(self, matrix: &CsMat<f64>) -> Operator {
        let stored = if matrix.density() > 0.5 {
            let mut dense = DMatrix::zeros(matrix.rows(), matrix.cols());
            matrix.iter().for_each(|(&value, position)| dense[position] = value);
            Operator::new(dense)
        } else {
            Operator::new(matrix.clone())
        };
        if self != Self::Closures {
            return stored;
        }
        let same = stored.clone();
        Operator::new(Closures::new(
            matrix.shape(),
            move |v, out| stored.apply(v, out),
            move |u, out| same.apply_transpose(u, out),
        ))
    }

    /// A residual that is written as a loop, with its Jacobian handed over in this form.
    pub fn residual<'a>(self, residual: impl Residual + 'a) -> Box<dyn Residual + 'a> {
        match self {
            Self::Loop => Box::new(residual),
            _ => Box::new(Converted { residual, form: self }),
        }
    }
}

struct Converted<R> {
    residual: R,
    form: Form,
}

impl<R: Residual> Residual for Converted<R> {
    fn rows(&self) -> usize {
        self.residual.rows()
    }

    fn evaluate(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.residual.evaluate(x, out)
    }

    fn linearize(&self, x: &[f64]) -> Result<Box<dyn LinearOperator + '_>> {
        let jacobian: Rc<dyn LinearOperator> = self.residual.linearize(x)?.into();
        if self.form == Form::Matrix {
            return Ok(Box::new(Operator::new(entries(&*jacobian))));
        }
        let same = jacobian.clone();
        Ok(Box::new(Closures::new(
            jacobian.shape(),
            move |v, out| jacobian.apply(v, out),
            move |u, out| same.apply_transpose(u, out),
        )))
    }
}

/// The nonzeros of an operator, from one product for each column.
pub fn entries(operator: &dyn LinearOperator) -> CsMat<f64> {
    let (m, n) = operator.shape();
    let (mut matrix, mut unit, mut column) = (TriMat::new((m, n)), vec![0.0; n], vec![0.0; m]);
    for j in 0..n {
        unit[j] = 1.0;
        operator.apply(&unit, &mut column);
        unit[j] = 0.0;
        for (i, &value) in column.iter().enumerate().filter(|&(_, &value)| value != 0.0) {
            matrix.add_triplet(i, j, value);
        }
    }
    matrix.to_csr()
}
