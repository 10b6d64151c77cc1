//! h as the solvers see it.

use std::cell::RefCell;

use proxlm_operators::atom::AtomVisitor;
use proxlm_operators::regularizer::{Bounds, Regularizer, SmoothPiece};

use super::Meter;

/// The regularizer times a weight, with every prox counted. Continuation sets the weight.
pub(crate) struct Penalty<'a, H> {
    pub unweighted: H,
    pub weight: f64,
    meter: &'a Meter<'a>,
    steps: RefCell<Vec<f64>>,
    piece: RefCell<SmoothPiece>,
}

impl<'a, H> Penalty<'a, H> {
    pub fn new(unweighted: H, weight: f64, meter: &'a Meter<'a>) -> Self {
        Self { unweighted, weight, meter, steps: RefCell::default(), piece: RefCell::default() }
    }
}

impl<H: Regularizer> Regularizer for Penalty<'_, H> {
    fn value(&self, x: &[f64]) -> f64 {
        self.weight * self.unweighted.value(x)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.meter.add(|counts| counts.prox += 1);
        self.unweighted.prox(q, self.weight * step, bounds, out);
    }

    fn is_convex(&self) -> bool {
        self.unweighted.is_convex()
    }

    fn is_zero(&self) -> bool {
        self.unweighted.is_zero()
    }

    fn tie_steps(&self, steps: &mut [f64]) {
        self.unweighted.tie_steps(steps);
    }

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.meter.add(|counts| counts.prox += 1);
        if self.weight == 1.0 {
            return self.unweighted.prox_with_steps(q, steps, bounds, out);
        }
        let mut weighted = self.steps.borrow_mut();
        weighted.clear();
        weighted.extend(steps.iter().map(|step| self.weight * step));
        self.unweighted.prox_with_steps(q, &weighted, bounds, out);
    }

    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        if self.weight == 1.0 {
            return self.unweighted.smooth_piece(x, piece);
        }
        let mut whole = self.piece.borrow_mut();
        whole.reset(x.len());
        let known = self.unweighted.smooth_piece(x, &mut whole);
        for j in 0..x.len() {
            (piece.lower[j], piece.upper[j]) = (whole.lower[j], whole.upper[j]);
            piece.gradient[j] = self.weight * whole.gradient[j];
            piece.curvature[j] = self.weight * whole.curvature[j];
        }
        for w in whole.couplings() {
            piece.couple(w.iter().map(|&(j, value)| (j, self.weight.sqrt() * value)));
        }
        known
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        let restricted = self.unweighted.restrict(coordinates)?;
        Some(Box::new(Penalty::new(restricted, self.weight, self.meter)))
    }

    fn visit_atoms(&self, n: usize, visit: AtomVisitor<'_>) -> bool {
        self.unweighted
            .visit_atoms(n, &mut |atom, entries| visit(atom.scaled(self.weight), entries))
    }
}
