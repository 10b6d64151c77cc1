//! The terms, h and the bounds as atoms of one vector z = L·(c(x), x).

use proxlm_operators::atom::Atom;
use proxlm_operators::linear::{LinearOperator, Operator};
use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::sprs::TriMat;

use super::smoothed::{Shape, Smoothed};
use crate::drivers::composite::functions::{Composite, Outer};

/// The atoms and L. The slopes of elastic hinges and the curvatures of equations are left at 1.
pub(super) struct Lowered {
    pub atoms: Vec<Smoothed>,
    pub map: Operator,
    /// For each row of z that is a multiple of one parameter, that parameter and the factor.
    pub parameters: Vec<Option<(usize, f64)>>,
    /// The bounds, cut down to the domain of h.
    pub ends: Vec<(f64, f64)>,
}

impl Lowered {
    /// `None` if h or some g is not a sum of atoms.
    pub fn new(composite: &Composite<'_>, n: usize) -> Option<Self> {
        let p = composite.rows();
        let mut builder = Builder {
            first_parameter: p,
            ends: (0..n).map(|j| composite.fit.bounds.interval(j)).collect(),
            ..Builder::default()
        };
        for term in &composite.terms {
            match term.outer {
                Outer::Penalty(g) => {
                    builder.add_regularizer(g, term.rows.start, term.rows.len())?
                }
                Outer::Interval(ends) => term.rows.clone().enumerate().for_each(|(k, i)| {
                    builder.add_constraint(ends.interval(k), &[(i, 1.0)]);
                }),
            }
        }
        builder.add_regularizer(composite.fit.regularizer, p, n)?;
        for j in 0..n {
            builder.add_bounds(j);
        }
        let Builder { atoms, triplets: (rows, columns, values), parameters, ends, .. } = builder;
        let map = TriMat::from_triplets((parameters.len(), p + n), rows, columns, values);
        let map = Operator::new(map.to_csr::<usize>());
        (!atoms.is_empty()).then_some(Self { atoms, map, parameters, ends })
    }

    /// z for these values of `c` and `x`.
    pub fn image(&self, c: &[f64], x: &[f64]) -> Vec<f64> {
        let mut z = vec![0.0; self.parameters.len()];
        self.map.apply(&[c, x].concat(), &mut z);
        z
    }
}

#[derive(Default)]
struct Builder {
    /// The column of L for the first parameter.
    first_parameter: usize,
    atoms: Vec<Smoothed>,
    triplets: (Vec<usize>, Vec<usize>, Vec<f64>),
    parameters: Vec<Option<(usize, f64)>>,
    ends: Vec<(f64, f64)>,
}

impl Builder {
    /// Adds the atoms of a regularizer on `count` columns from the `first`.
    fn add_regularizer(&mut self, g: &dyn Regularizer, first: usize, count: usize) -> Option<()> {
        let mut entries = Vec::new();
        let is_known = g.visit_atoms(count, &mut |atom, coordinates| {
            entries.clear();
            entries.extend(coordinates.iter().map(|&(i, factor)| (first + i, factor)));
            self.add_atom(atom, &entries);
        });
        is_known.then_some(())
    }

    /// Adds an atom, unless it is zero.
    fn add_atom(&mut self, atom: Atom, entries: &[(usize, f64)]) {
        match atom {
            Atom::Hinge(left, right) if left < right => {
                self.add_scalar(0.0, hinge((left, right), false), entries);
            }
            Atom::Square(curvature) if curvature > 0.0 => {
                let shape = Shape::Quadratic { curvature, slope: 0.0, is_equation: false };
                self.add_scalar(0.0, shape, entries);
            }
            Atom::Norm(strength) if entries.len() == 1 => {
                self.add_atom(Atom::absolute(strength), entries);
            }
            Atom::Norm(strength) if strength > 0.0 && !entries.is_empty() => {
                let first = self.parameters.len();
                entries.chunks(1).for_each(|entry| self.add_row(entry));
                let (rows, shape) = (first..self.parameters.len(), Shape::Norm { strength });
                self.atoms.push(Smoothed { rows, at: 0.0, mu: 0.0, shape });
            }
            Atom::Interval(lower, upper) => match self.parameter(entries) {
                Some((j, 1.0)) => {
                    self.ends[j] = (self.ends[j].0.max(lower), self.ends[j].1.min(upper));
                }
                _ => self.add_constraint((lower, upper), entries),
            },
            _ => {}
        }
    }

    fn add_constraint(&mut self, (lower, upper): (f64, f64), entries: &[(usize, f64)]) {
        if lower == upper {
            let shape = Shape::Quadratic { curvature: 1.0, slope: 0.0, is_equation: true };
            return self.add_scalar(lower, shape, entries);
        }
        for (end, slopes) in [(lower, (-1.0, 0.0)), (upper, (0.0, 1.0))] {
            if end.is_finite() {
                self.add_scalar(end, hinge(slopes, true), entries);
            }
        }
    }

    fn add_bounds(&mut self, j: usize) {
        let (lower, upper) = self.ends[j];
        for (end, side) in [(lower, 1.0), (upper, -1.0)] {
            if end.is_finite() && has_interior((lower, upper)) {
                let entries = [(self.first_parameter + j, 1.0)];
                self.add_scalar(end, Shape::Barrier { side, dual: 0.0 }, &entries);
            }
        }
    }

    fn add_scalar(&mut self, at: f64, shape: Shape, entries: &[(usize, f64)]) {
        let row = self.parameters.len();
        self.add_row(entries);
        self.atoms.push(Smoothed { rows: row..row + 1, at, mu: 0.0, shape });
    }

    fn add_row(&mut self, entries: &[(usize, f64)]) {
        let row = self.parameters.len();
        self.triplets.extend(entries.iter().map(|&(column, value)| (row, column, value)));
        self.parameters.push(self.parameter(entries));
    }

    fn parameter(&self, entries: &[(usize, f64)]) -> Option<(usize, f64)> {
        let &[(column, factor)] = entries else { return None };
        Some((column.checked_sub(self.first_parameter)?, factor))
    }
}

fn hinge(slopes: (f64, f64), is_elastic: bool) -> Shape {
    Shape::Hinge { slopes, gaps: (0.0, 0.0), is_elastic }
}

/// An interval narrower than this share of its ends holds too few numbers for a barrier.
const NARROWEST: f64 = 1e-13;

/// Whether a parameter with these bounds can move.
pub(super) fn has_interior((lower, upper): (f64, f64)) -> bool {
    upper - lower > NARROWEST * lower.abs().min(upper.abs()).min(f64::MAX)
}
