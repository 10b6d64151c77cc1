//! What a search learns about F before it draws in earnest.

use proxlm_operators::Result;

use super::explore::Explorer;

/// The random points at which the structure of F is probed, and the most draws to find them.
const PROBES: usize = 12;
const MOST_DRAWS: usize = 400;

/// Probes may take one part in this many of the budget.
const PROBE_SHARE: usize = 8;

/// The factor by which a parameter is changed to probe the structure around a good point.
const NUDGE: f64 = 1.01;

/// The rounding error of F, relative to the size of the data in it.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

impl Explorer<'_, '_> {
    /// Random points at which F is finite. It also notes the sizes of F there, which are mostly
    /// those of the response.
    pub fn finite_points(&mut self) -> Result<Vec<Vec<f64>>> {
        let (mut points, mut sizes) = (Vec::new(), Vec::new());
        let mut value = vec![0.0; self.runner.objective.residual.rows()];
        for _ in 0..MOST_DRAWS {
            if points.len() == PROBES || self.is_over() {
                break;
            }
            let x = self.random_point();
            if self.runner.run(|fit| fit.evaluate(&x, &mut value))? {
                sizes.push(self.sizes(&value));
                points.push(x);
            }
        }
        sizes.sort_by(|a, b| a[1].total_cmp(&b[1]));
        self.set_response(sizes.get(sizes.len() / 4).copied());
        Ok(points)
    }

    /// Finds the structure of F from probes at these `points`.
    pub fn survey(&mut self, points: &[Vec<f64>]) -> Result<()> {
        let affordable = self.remaining() / PROBE_SHARE / (self.scales.priors.len() + 1);
        for x in points.iter().take(affordable.max(1)) {
            let other = self.random_point();
            if self.runner.interruption().is_none() {
                self.runner.run(|fit| self.structure.probe(fit, x, &other))?;
            }
        }
        self.runner.run(|fit| self.structure.find_constant(fit, points))?;
        if let Some(constant) = &self.structure.constant {
            let rows = self.runner.objective.meter.rows;
            self.pool.floor = 0.5 * ROUNDING.powi(2) * rows.dot(constant, constant);
            self.set_response(Some(self.sizes(constant)));
        }
        Ok(())
    }

    /// Probes around a good point `x`, where terms are alive that random points mostly kill.
    pub fn learn_from(&mut self, x: &[f64]) -> Result<()> {
        if self.is_over() {
            return Ok(());
        }
        let bounds = self.runner.objective.bounds;
        let nudged: Vec<_> = (0..x.len()).map(|j| bounds.clamp(j, NUDGE * x[j])).collect();
        self.runner.run(|fit| {
            self.structure.probe(fit, x, &nudged)?;
            self.structure.find_roles(fit, x, &self.scales.axes)
        })
    }

    /// A point with every parameter drawn, linear or not.
    pub fn random_point(&mut self) -> Vec<f64> {
        let mut x = self.first_point();
        (0..x.len()).for_each(|j| x[j] = self.scales.draw(j, &x, None, &mut self.random));
        x
    }

    /// The range and the largest size of a `value` of F, without its weights. Split rows give the
    /// mean over the processes.
    fn sizes(&self, value: &[f64]) -> [f64; 2] {
        let weight = |i: usize| self.runner.data.weights.map_or(1.0, |weights| weights[i]);
        let entries = (0..value.len()).filter(|&i| weight(i) > 0.0).map(|i| value[i] / weight(i));
        let ends = entries.map(|r| (r, r)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or_default();
        [high - low, high.max(-low)].map(|size| self.runner.objective.meter.rows.mean(size))
    }

    fn set_response(&mut self, sizes: Option<[f64; 2]>) {
        self.scales.response =
            sizes.into_iter().flatten().filter(|size| size.is_normal()).collect();
    }
}
