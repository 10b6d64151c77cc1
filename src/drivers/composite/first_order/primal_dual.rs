//! Chambolle and Pock's iteration, over-relaxed, with step lengths that need no tuning.
//!
//! F enters by its gradient at an *anchor*, with the curvature ‖J‖², and the anchor is renewed only
//! when the steps have used that model up. The ratio of the primal to the dual step follows that of
//! the moves of x and y.

use std::ops::Range;

use proxlm_operators::linear::LinearOperator;
use proxlm_operators::regularizer::{Bounds, Regularizer};
use proxlm_operators::vector::{axpy, dot, norm, scale, sum_terms, update};
use proxlm_operators::{Error, Result};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::count::Penalty;
use crate::drivers::composite::functions::{Composite, Values, stack};

/// No primal step is longer than this over ‖J‖², where the model of F limits the move anyway.
const LONGEST_STEP: f64 = 4.0;

/// Each step is lengthened by this factor. Any below 2 converges, and near 2 it halves the steps.
const RELAXATION: f64 = 1.9;

/// This many power iterations leave a squared norm too low by less than this factor.
const POWER_ITERATIONS: usize = 12;
const NORM_MARGIN: f64 = 1.1;

pub(super) struct Method<'a> {
    composite: &'a Composite<'a>,
    terms: Vec<Dual<'a>>,
    /// ‖J‖² at the start.
    curvature: f64,
    /// The primal step length τ.
    step: f64,
}

/// A term g(Cx + `offset`), with its multipliers y.
struct Dual<'a> {
    g: Penalty<'a, &'a dyn Regularizer>,
    rows: Range<usize>,
    jacobian: Box<dyn LinearOperator + 'a>,
    offset: Vec<f64>,
    /// 1/στ, for its step length σ.
    stiffness: f64,
    y: Vec<f64>,
    /// y, carried on by its last move.
    ahead: Vec<f64>,
    /// The result of the last prox. After a round, y is a subgradient of g there.
    z: Vec<f64>,
}

impl<'a> Method<'a> {
    /// `None` unless the problem has an F, and its terms are finite convex penalties on
    /// linear functions.
    pub fn new(composite: &'a Composite<'a>, start: &Values) -> Result<Option<Self>> {
        let (x, count) = (&start.x, composite.penalties().count());
        let is_suitable = |(g, rows): (&dyn Regularizer, Range<usize>)| {
            g.is_convex() && g.value(&start.c()[rows]).is_finite()
        };
        let applies = (count > 0 && count == composite.terms.len())
            && composite.are_terms_linear()
            && composite.fit.regularizer.is_convex()
            && composite.penalties().all(is_suitable);
        let fit = if applies { composite.fit_jacobian(x)? } else { None };
        let Some(curvature) = fit.as_deref().and_then(squared_norm) else { return Ok(None) };

        let mut terms = Vec::new();
        for (term, (g, rows)) in composite.terms.iter().zip(composite.penalties()) {
            let jacobian = stack(&[(term.function, composite.meter())], x)?.expect("it has rows");
            let Some(square) = squared_norm(&jacobian) else { return Ok(None) };
            let [mut offset, y, ahead, z] = std::array::from_fn(|_| vec![0.0; rows.len()]);
            jacobian.apply(x, &mut offset);
            update(&mut offset, [&start.c()[rows.clone()]], |image, [c]| c - image);
            let (g, stiffness) = (Penalty::new(g, 1.0, composite.meter()), count as f64 * square);
            terms.push(Dual { g, rows, jacobian, offset, stiffness, y, ahead, z });
        }
        let step = LONGEST_STEP / curvature;
        Ok(Some(Self { composite, terms, curvature, step }))
    }

    /// Takes `count` steps with F linearised at `start`, and then balances the step lengths.
    pub fn round(&mut self, start: &Values, count: usize) -> Result<Values> {
        let Self { composite, curvature, step, .. } = *self;
        let (h, bounds) = (composite.fit.regularizer, composite.fit.bounds);
        let fit = composite.fit_jacobian(&start.x)?.expect("F has rows");
        let first_multipliers = self.multipliers();
        let (mut x, mut image) = (start.x.clone(), start.fit().to_vec());
        let [mut next, mut pull, mut force, mut scratch] =
            std::array::from_fn(|_| vec![0.0; x.len()]);
        let steps_per_anchor = (step * curvature).recip().ceil() as usize;
        let shortened = step / (1.0 + step * curvature);

        for k in 0..count {
            if k % steps_per_anchor == 0 {
                // The model's gradient at v is `curvature`·v − `pull`.
                if k > 0 {
                    update(&mut scratch, [&x, &start.x], |_, [x, start]| x - start);
                    fit.apply(&scratch, &mut image);
                    axpy(1.0, start.fit(), &mut image);
                }
                fit.apply_transpose(&image, &mut pull);
                update(&mut pull, [&x], move |gradient, [x]| curvature * x - gradient);
            }
            // A plain last step leaves x and y within their domains.
            let is_last = k + 1 == count || composite.meter().exhausted().is_some();
            let relaxation = if is_last { 1.0 } else { RELAXATION };
            for (k, term) in self.terms.iter_mut().enumerate() {
                term.ascend(&x, step, relaxation);
                term.jacobian
                    .apply_transpose(&term.ahead, if k == 0 { &mut force } else { &mut scratch });
                if k > 0 {
                    axpy(1.0, &scratch, &mut force);
                }
            }
            update(&mut next, [&x, &pull, &force], move |_, [x, pull, force]| {
                x + shortened * (pull - curvature * x - force)
            });
            if !h.is_zero() || bounds.ends().is_some() {
                std::mem::swap(&mut next, &mut scratch);
                h.prox(&scratch, shortened, bounds, &mut next);
            }
            update(&mut x, [&next], move |x, [next]| next + (relaxation - 1.0) * (next - x));
            if is_last {
                break;
            }
        }

        let dual_move = |term: &Dual<'_>| {
            term.stiffness * squared_distance(&term.y, &first_multipliers[term.rows.clone()])
        };
        let ratio = squared_distance(&x, &start.x) / self.terms.iter().map(dual_move).sum::<f64>();
        if ratio > 0.0 {
            self.step = (step * ratio.sqrt()).sqrt().min(LONGEST_STEP / curvature);
        }
        if !x.iter().all(|x| x.is_finite()) {
            return Err(Error::evaluation("the steps have diverged"));
        }
        composite.evaluate(x)
    }

    pub fn multipliers(&self) -> Vec<f64> {
        Vec::from_iter(self.terms.iter().map(|term| &term.y[..])).concat()
    }

    /// The lower bound on the penalties that the multipliers give: Σ g(z) + yᵀ(c − z).
    pub fn support(&self, values: &Values) -> f64 {
        let bound = |Dual { g, rows, y, z, .. }: &Dual<'_>| {
            g.value(z) + sum_terms([y, &values.c()[rows.clone()], z], |[y, c, z]| y * (c - z))
        };
        self.terms.iter().map(bound).sum()
    }
}

impl Dual<'_> {
    /// The dual step at `x`, by Moreau's identity, that goes with this primal `step`.
    fn ascend(&mut self, x: &[f64], step: f64, relaxation: f64) {
        let length = step * self.stiffness;
        let sigma = length.recip();
        self.jacobian.apply(x, &mut self.ahead);
        update(&mut self.ahead, [&self.offset, &self.y], move |c, [offset, y]| {
            c + offset + length * y
        });
        self.g.prox(&self.ahead, length, Bounds::NONE, &mut self.z);
        update(&mut self.ahead, [&self.z, &self.y], move |q, [z, y]| 2.0 * sigma * (q - z) - y);
        update(&mut self.y, [&self.ahead], move |y, [ahead]| y + 0.5 * relaxation * (ahead - y));
    }
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    sum_terms([a, b], |[a, b]| (a - b) * (a - b))
}

/// A little more than ‖A‖², unless that is zero or not finite.
fn squared_norm(operator: &dyn LinearOperator) -> Option<f64> {
    let ((m, n), mut random) = (operator.shape(), Xoshiro256PlusPlus::seed_from_u64(0));
    let mut v = Vec::from_iter((0..n).map(|_| random.random_range(-1.0..1.0)));
    let mut image = vec![0.0; m];
    for _ in 0..POWER_ITERATIONS {
        scale(norm(&v).recip(), &mut v);
        operator.apply(&v, &mut image);
        operator.apply_transpose(&image, &mut v);
    }
    Some(NORM_MARGIN * dot(&v, &v) / dot(&image, &image)).filter(|square| square.is_normal())
}
