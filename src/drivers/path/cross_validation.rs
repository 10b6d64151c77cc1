//! K-fold cross-validation over the residuals.

use std::ops::ControlFlow;

use proxlm_operators::regularizer::Regularizer;
use proxlm_operators::residual::Residual;
use proxlm_operators::{Error, Result};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::series::Series;
use super::walk::Walk;
use super::watch::{Observer, Watch};
use super::{CrossValidation, Path, PathProgress, PathSolution};
use crate::TermList;
use crate::count::{Meter, Penalty};
use crate::rows::{Rows, rejects_point};
use crate::solution::Status;

impl<R: Residual, G: Fn(f64) -> H, H: Regularizer, T: TermList> Path<'_, R, G, T> {
    /// Solves the path on all the data, and again with each of `folds` parts of the residuals left
    /// out, to see how well each λ predicts them.
    ///
    /// The `seed` decides the parts. Every run of `folds` consecutive residuals gives one to each
    /// part, so all parts span the data. Residuals of zero weight belong to none. As the fit term is
    /// a sum, h and any penalties are multiplied by the share of the residuals that a fit sees, which
    /// keeps the meaning of λ.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), and fewer than two folds or more folds than residuals.
    pub fn cross_validate(
        &self,
        start: &[f64],
        folds: usize,
        seed: u64,
    ) -> Result<CrossValidation> {
        self.cross_validate_observed(start, folds, seed, |_| ControlFlow::Continue(()))
    }

    /// Like [`cross_validate`](Self::cross_validate), but shows `observer` every iteration. If it
    /// returns [`ControlFlow::Break`], the result covers what was finished.
    ///
    /// # Errors
    /// As for [`cross_validate`](Self::cross_validate).
    pub fn cross_validate_observed(
        &self,
        start: &[f64],
        folds: usize,
        seed: u64,
        mut observer: impl FnMut(&PathProgress<'_>) -> ControlFlow<()>,
    ) -> Result<CrossValidation> {
        self.series().cross_validate(start, folds, seed, &mut observer)
    }
}

impl Series<'_> {
    fn cross_validate(
        &self,
        start: &[f64],
        folds: usize,
        seed: u64,
        observer: Observer<'_>,
    ) -> Result<CrossValidation> {
        self.problem.validate("start", start)?;
        self.problem.rows().check_replica("folds and seed", (folds, seed))?;
        let m = self.count_observations();
        if !(2..=m).contains(&folds) {
            let reason =
                format!("there must be at least 2 and no more than the {m} rows, not {folds}");
            return Err(Error::invalid("folds", reason));
        }
        let mut watch = self.watch(folds + 1, observer);
        let mut path = self.solve_whole(start, &mut watch)?;

        let mut scores = Vec::new();
        for (fold, left_out) in self.deal(folds, seed).iter().enumerate() {
            if path.status != Status::Stopped {
                watch.fold = Some(fold);
                scores.extend(self.score(start, left_out, &mut path, &mut watch)?);
            }
        }
        let summarised = if scores.len() < 2 { 0 } else { path.lambdas.len() };
        let (errors, standard_errors) = (0..summarised).map(|k| summarise(&scores, k)).unzip();
        Ok(CrossValidation { path, errors, standard_errors, folds: scores.len() })
    }

    /// The local rows of each fold. They do not depend on how the rows are split over processes.
    fn deal(&self, folds: usize, seed: u64) -> Vec<Vec<usize>> {
        let rows = self.problem.rows();
        let counts = rows.gather(&[self.problem.observations().count() as f64]);
        let first = counts[..rows.part()].iter().sum::<f64>() as usize;
        let (mut dealt, mut order) = (vec![Vec::new(); folds], Vec::new());
        for (i, position) in self.problem.observations().zip(first..) {
            if position == first || position % folds == 0 {
                let run = (position / folds) as u64;
                order.clear();
                order.extend(0..folds);
                order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ run));
            }
            dealt[order[position % folds]].push(i);
        }
        dealt
    }

    /// Solves the path without the rows `left_out` and scores it on them, unless it is stopped.
    fn score(
        &self,
        start: &[f64],
        left_out: &[usize],
        path: &mut PathSolution,
        watch: &mut Watch<'_>,
    ) -> Result<Option<Score>> {
        let meter = self.problem.meter();
        let residual = self.problem.reweighted(&meter);
        let mut weights =
            self.problem.weights.as_deref().map_or_else(|| vec![1.0; residual.rows()], Vec::from);
        left_out.iter().for_each(|&i| weights[i] = 0.0);
        let size = meter.rows.total(left_out.len() as f64);
        let share = 1.0 - size / path.observations as f64;
        // Each solve counts its own proxes.
        let uncounted = Meter::new(Rows::LOCAL);

        let (mut walk, mut values) = (Walk::new(start), vec![0.0; residual.rows()]);
        let mut means = Vec::new();
        for lambda in path.lambdas.clone() {
            let h = Penalty::new((self.family)(lambda), share, &uncounted);
            let mut member = self.problem.under(&h).weights(&weights);
            member.terms.weight = share;
            let solution = watch.advance(&mut walk, &member, |_| {}, lambda, path)?;
            if path.status == Status::Stopped {
                break;
            }
            let squares = match meter.evaluate(&residual, &solution.x, &mut values) {
                Ok(()) => meter.rows.total(left_out.iter().map(|&i| values[i] * values[i]).sum()),
                Err(error) if rejects_point(&error) => f64::INFINITY,
                Err(error) => return Err(error),
            };
            means.push(squares / size);
        }
        path.counts += meter.counts();
        Ok((path.status != Status::Stopped).then_some(Score { size, means }))
    }
}

/// The number of rows in a fold, and their mean squared residual for each λ.
struct Score {
    size: f64,
    means: Vec<f64>,
}

/// The mean over all rows for the k-th λ, and its standard error.
fn summarise(scores: &[Score], k: usize) -> (f64, f64) {
    let rows: f64 = scores.iter().map(|score| score.size).sum();
    let average = |of: &dyn Fn(f64) -> f64| {
        scores.iter().map(|score| score.size * of(score.means[k])).sum::<f64>() / rows
    };
    let mean = average(&|error| error);
    if !mean.is_finite() {
        return (f64::INFINITY, f64::INFINITY);
    }
    (mean, (average(&|error| (error - mean).powi(2)) / (scores.len() - 1) as f64).sqrt())
}
