//! The ways to propose candidates, and the screening of a batch of them.

use std::f64::consts::PI;

use proxlm_operators::Result;

use super::axis::Axis;
use super::draws::{Kind, Random, Scales};
use super::projection::{Candidate, Projection};
use super::roles::Oscillator;
use super::runner::Fit;
use super::structure::Structure;

/// The candidates in a batch. Only the best of each goes on, which keeps the survivors varied.
pub(super) const BATCH: usize = 16;

/// The share of fresh candidates whose parameters are all of one kind, as the rate constants of a
/// reaction are. Independent draws would hardly ever agree so.
const ALIKE: f64 = 0.15;

/// How to make the candidates of one batch from a point.
#[derive(Clone, Debug)]
pub(super) enum Proposal {
    /// Draw all of these parameters.
    Fresh(Vec<usize>),
    /// Draw some of these parameters again, and hold the rest. For a peak this is a matching
    /// pursuit.
    Redraw(Vec<usize>),
    /// Draw two terms again. One may have taken on the other's part, as a wide peak takes on that
    /// of a baseline, and then neither can move alone.
    RedrawTwo,
    /// Step a frequency or a period evenly through a band, from the first frequency: a periodogram.
    Scan { oscillator: Oscillator, first: f64, step: f64 },
}

impl Proposal {
    /// Batches that cover the frequencies between two multiples of Nyquist's, lowest first, both in
    /// radians and in cycles. Values on a grid have only aliases above the grid's own limit.
    ///
    /// The step is half a cycle over the span, which puts four within the main lobe of a peak.
    pub fn scan(oscillator: Oscillator, axis: &Axis, band: [f64; 2]) -> impl Iterator<Item = Self> {
        let limit = axis.grid_step.map_or(f64::INFINITY, |step| axis.span() / step);
        let [low, high] = band.map(|end| (end * axis.span() / axis.spacing()).min(limit));
        let batches = ((high - low) / BATCH as f64).ceil() as usize;
        let span = axis.span();
        (0..batches).flat_map(move |batch| {
            let half_cycles = low + (batch * BATCH) as f64;
            [PI / span, 0.5 / span].map(|unit| Self::Scan {
                oscillator,
                first: unit * half_cycles,
                step: unit,
            })
        })
    }
}

/// Makes candidates.
#[derive(Clone, Copy)]
pub(super) struct Proposer<'a> {
    pub scales: &'a Scales,
    pub structure: &'a Structure,
}

impl Proposer<'_> {
    /// The best of a batch of candidates made from `centre`, if any is finite.
    pub fn screen(
        &self,
        fit: Fit<'_>,
        proposal: &Proposal,
        centre: &[f64],
        seed: u64,
    ) -> Result<Option<Candidate>> {
        let (mut projection, random) =
            (Projection::new(fit, self.structure), &mut Random::new(seed));
        let (mut best, mut x) = (None::<Candidate>, centre.to_vec());
        for index in 0..BATCH {
            x.copy_from_slice(centre);
            match *proposal {
                Proposal::Fresh(ref parameters) => self.draw_all(&mut x, parameters, random),
                Proposal::Redraw(ref term) => self.redraw(&mut x, term, random),
                Proposal::RedrawTwo => (0..2).for_each(|_| {
                    let term = random.pick(&self.structure.terms);
                    self.redraw(&mut x, term, random);
                }),
                Proposal::Scan { oscillator, first, step } => {
                    let (j, place) =
                        (oscillator.parameter, index as f64 + random.uniform(0.0, 1.0));
                    x[j] = oscillator.convert(first + step * place);
                    if !self.scales.priors[j].contains(x[j]) {
                        continue;
                    }
                    self.vary_companions(&mut x, j, random);
                }
            }
            let cost = projection.project(&mut x)?;
            if let Some(cost) = cost.filter(|&cost| best.as_ref().is_none_or(|b| cost < b.cost)) {
                best = Some(Candidate { x: x.clone(), cost });
            }
        }
        Ok(best)
    }

    /// The plainest value of phase `j`.
    pub fn centre(&self, j: usize) -> f64 {
        let prior = &self.scales.priors[j];
        let origin = self.structure.phases[j].map_or(0.0, |phase| phase.origin);
        prior.start.unwrap_or(origin.clamp(prior.low, prior.high))
    }

    /// Draws each of these `parameters` of `x`.
    fn draw_all(&self, x: &mut [f64], parameters: &[usize], random: &mut Random) {
        let kind = random.chance(ALIKE).then(|| random.kind());
        // An intercept is drawn from a slope, which may stand before it or after it.
        let is_reversed = random.chance(0.5);
        for k in 0..parameters.len() {
            let j = parameters[if is_reversed { parameters.len() - 1 - k } else { k }];
            x[j] = self.draw(j, x, kind, random);
        }
    }

    fn draw(&self, j: usize, x: &[f64], kind: Option<Kind>, random: &mut Random) -> f64 {
        if let Some(phase) = self.structure.phases[j] {
            return self.scales.phase(j, self.centre(j), phase.period(x), random);
        }
        let likely = self.structure.oscillator(j).map(|oscillator| match oscillator.is_period {
            true => Kind::Length,
            false => *random.pick(&[Kind::Rate, Kind::Frequency]),
        });
        self.scales.draw(j, x, likely.filter(|_| random.chance(0.5)).or(kind), random)
    }

    /// Gives some parameters of a `term` new values: any, or near their own, or near those of a
    /// like term, which may be fitting two features at once.
    fn redraw(&self, x: &mut [f64], term: &[usize], random: &mut Random) {
        let like = random.pick(&self.structure.terms);
        let model = if like.len() == term.len() { like } else { term };
        let (is_near, certain) = (random.chance(0.6), *random.pick(term));
        let share = (2.0 / term.len() as f64).min(0.75);
        for (&j, &k) in term.iter().zip(model) {
            if j != certain && !random.chance(share) {
                if is_near && self.scales.priors[j].contains(x[k]) {
                    x[j] = x[k];
                }
            } else if is_near && self.structure.phases[j].is_none() {
                x[j] = self.scales.near(j, x[k], random);
            } else {
                x[j] = self.draw(j, x, None, random);
            }
        }
    }

    /// Draws the phase that goes with frequency `j`. An envelope that was fitted at a wrong
    /// frequency means little, so sometimes the rest of the term is drawn too.
    fn vary_companions(&self, x: &mut [f64], j: usize, random: &mut Random) {
        for k in self.structure.companions(j) {
            if self.structure.phases[k].is_some() || random.chance(0.25) {
                x[k] = self.draw(k, x, None, random);
            }
        }
    }
}
