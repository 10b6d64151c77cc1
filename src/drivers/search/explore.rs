//! The rounds of a search: screen many candidates, descend from a few, redraw parts of the best.

use proxlm_operators::Result;

use super::draws::{Random, Scales};
use super::pool::Pool;
use super::projection::{Candidate, Projection};
use super::proposals::{BATCH, Proposal, Proposer};
use super::race::varied;
use super::runner::Runner;
use super::structure::Structure;

/// The batches of fresh candidates in the first round, for each nonlinear parameter, and those for
/// each parameter of a term that is redrawn.
const FRESH_BATCHES: usize = 8;
const REDRAW_BATCHES: usize = 4;

/// Rounds double in size this many times.
const DOUBLINGS: usize = 3;

/// Each round scans a band of frequencies this many times as high as the last.
const BAND_GROWTH: f64 = 4.0;

/// The descents from fresh candidates, besides two for each nonlinear parameter, and from redrawn.
const FRESH_STARTS: usize = 4;
const REDRAWN_STARTS: usize = 4;

/// The share of the cost that a change must gain to count as progress.
const PROGRESS: f64 = 1e-4;

/// What a round did for the best end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outcome {
    /// It found a lower one.
    Gained,
    /// It reached the same one from other starts.
    Confirmed,
    /// Neither.
    Idle,
}

/// The state of a search.
pub(super) struct Explorer<'a, 'o> {
    pub runner: Runner<'a, 'o>,
    pub scales: Scales,
    pub structure: Structure,
    pub pool: Pool,
    pub random: Random,
    /// The counts of evaluations and of steps at which the budget is spent.
    pub last_evaluation: usize,
    pub last_step: usize,
}

impl<'a, 'o> Explorer<'a, 'o> {
    /// A search that knows nothing of F yet, and has no limit of its own.
    pub fn new(runner: Runner<'a, 'o>, scales: Scales, seed: u64) -> Self {
        let structure = runner.run(|fit| Structure::new(fit, scales.priors.len()));
        let (pool, random) = (Pool::default(), Random::new(seed));
        let (last_evaluation, last_step) = (usize::MAX, usize::MAX);
        Self { runner, scales, structure, pool, random, last_evaluation, last_step }
    }

    /// The evaluations left in the budget.
    pub fn remaining(&self) -> usize {
        self.last_evaluation.saturating_sub(self.runner.evaluations())
    }

    pub fn is_over(&self) -> bool {
        self.runner.interruption().is_some()
            || self.remaining() == 0
            || self.runner.objective.meter.iterations() >= self.last_step
    }

    /// The starts, with 1 for a parameter that has none.
    pub fn first_point(&self) -> Vec<f64> {
        self.scales.priors.iter().map(|prior| prior.first()).collect()
    }

    /// Whether F looks like a curve less its data, and not like a system of equations.
    pub fn is_curve(&self) -> bool {
        !self.scales.axes.is_empty() || !self.structure.linear.is_empty()
    }

    pub fn proposer(&self) -> Proposer<'_> {
        Proposer { scales: &self.scales, structure: &self.structure }
    }

    /// `x` with the best linear parameters, unless F is not finite there.
    pub fn project(&self, x: Vec<f64>) -> Result<Option<Candidate>> {
        self.runner.run(|fit| Projection::new(fit, &self.structure).candidate(x))
    }

    /// Descends from each of these `points` at which F is finite.
    pub fn descend_from(&mut self, points: Vec<Vec<f64>>) -> Result<Option<Candidate>> {
        let starts = points.into_iter().filter_map(|x| self.project(x).transpose());
        self.race(starts.collect::<Result<_>>()?, usize::MAX)
    }

    /// Starts afresh, improves the best end for as long as that gains, and then tries once more to
    /// improve the best of all.
    pub fn round(&mut self, round: usize) -> Result<Outcome> {
        let before = self.pool.best().cloned();
        let size = 1 << round.min(DOUBLINGS);
        let own = self.start_afresh(size, self.amplitude_sign(round))?;
        if let Some(best) = self.pool.best().cloned().filter(|_| round > 0) {
            let band = [round - 1, round].map(|power| BAND_GROWTH.powi(power as i32));
            self.refine(best, size, band)?;
        }
        Ok(match (self.pool.best(), before, own) {
            (Some(_), None, _) => Outcome::Gained,
            (Some(best), Some(before), _) if self.is_progress(best, &before) => Outcome::Gained,
            (Some(best), _, Some(own)) if self.pool.are_same(best, &own, true) => {
                Outcome::Confirmed
            }
            _ => Outcome::Idle,
        })
    }

    /// The sign that like terms are held to in this round, if any.
    ///
    /// Terms of opposite signs can cancel to mimic almost any shape, which makes for many false
    /// minima. So every other round holds them to the sign that they share in the best end, or else
    /// to each sign in turn.
    fn amplitude_sign(&self, round: usize) -> Option<f64> {
        let amplitudes = &self.structure.amplitudes;
        let in_turn = if round.is_multiple_of(4) { 1.0 } else { -1.0 };
        let is_shared = |sign: &f64| {
            self.pool.best().is_some_and(|best| amplitudes.iter().all(|&j| sign * best.x[j] > 0.0))
        };
        (round.is_multiple_of(2) && !amplitudes.is_empty())
            .then(|| [1.0, -1.0].into_iter().find(is_shared).unwrap_or(in_turn))
    }

    /// The refined end of a race from fresh candidates. Like terms keep to any `sign` that is given,
    /// until the last descent.
    fn start_afresh(&mut self, size: usize, sign: Option<f64>) -> Result<Option<Candidate>> {
        let (mut centre, mut drawn) = (self.first_point(), self.structure.nonlinear.clone());
        if sign.is_some()
            && let Some(background) = self.fit_background()?
        {
            centre = background.x;
            drawn.retain(|j| !self.structure.background.contains(j));
        }
        self.structure.amplitude_sign = sign;
        let q = drawn.len();
        let starts =
            self.screen(vec![Proposal::Fresh(drawn); size * FRESH_BATCHES * q], &centre)?;
        self.pool.calibrate(&starts);
        let mut end = self.race(varied(starts, FRESH_STARTS + 2 * q), usize::MAX)?;
        if let Some(first) = end {
            self.learn_from(&first.x)?;
            end = Some(self.refine(first, size, [0.0, 1.0])?);
        }
        self.structure.amplitude_sign = None;
        if sign.is_some() { self.race(end.into_iter().collect(), 1) } else { Ok(end) }
    }

    /// The best fit of the background with the like terms left out, if there is a background.
    /// Otherwise one of them would often take its part, as a wide peak can take a baseline's.
    fn fit_background(&mut self) -> Result<Option<Candidate>> {
        let background = self.structure.background.clone();
        let batches = FRESH_BATCHES * background.len();
        self.structure.amplitude_sign = Some(0.0);
        let starts =
            self.screen(vec![Proposal::Fresh(background); batches], &self.first_point())?;
        self.race(starts, FRESH_STARTS)
    }

    fn is_progress(&self, new: &Candidate, old: &Candidate) -> bool {
        new.cost < (1.0 - PROGRESS) * old.cost - self.pool.floor
    }

    /// Redraws each term and scans each frequency in turn, until a whole turn gains nothing.
    fn refine(&mut self, mut best: Candidate, size: usize, band: [f64; 2]) -> Result<Candidate> {
        let moves = self.moves(size, band);
        let mut failures = 0;
        for proposals in moves.iter().cycle() {
            if failures == moves.len() || best.cost <= self.pool.floor || self.is_over() {
                break;
            }
            let mut starts = self.screen(proposals.clone(), &best.x)?;
            starts.retain(|start| start.x != best.x);
            failures += 1;
            if let Some(end) = self.race(starts, REDRAWN_STARTS)?.filter(|end| end.cost < best.cost)
            {
                failures = if self.is_progress(&end, &best) { 0 } else { failures };
                best = end;
            }
        }
        Ok(best)
    }

    /// The batches of each way to change a part of a point.
    fn moves(&self, size: usize, band: [f64; 2]) -> Vec<Vec<Proposal>> {
        let is_drawn = |j: usize| !self.scales.priors[j].is_point();
        let oscillators = self.structure.oscillators.iter().filter(|it| is_drawn(it.parameter));
        let scans = oscillators.flat_map(|&oscillator| {
            let scan =
                move |axis| Proposal::scan(oscillator, axis, band).take(self.remaining() / BATCH);
            self.scales.axes.iter().map(move |axis| scan(axis).collect::<Vec<_>>())
        });
        let terms = self.structure.terms.iter().filter(|term| term.iter().any(|&j| is_drawn(j)));
        let redraws = terms
            .map(|term| vec![Proposal::Redraw(term.clone()); size * REDRAW_BATCHES * term.len()]);
        let count = self.structure.terms.len();
        let pairs =
            vec![Proposal::RedrawTwo; size * REDRAW_BATCHES * count * usize::from(count > 1)];
        scans.chain(redraws).chain([pairs]).filter(|batches| !batches.is_empty()).collect()
    }
}
