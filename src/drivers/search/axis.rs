//! The scales of a predictor.

/// How far from a whole number of steps a value may lie and still be on a grid. It allows for
/// values that were rounded when they were written down.
const GRID_TOLERANCE: f64 = 0.02;

/// Values this much sparser than a grid are not taken to be on it.
const SPARSEST_GRID: f64 = 1000.0;

/// The distinct values of a predictor, of which there are at least two.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    /// In increasing order.
    pub values: Vec<f64>,
    /// The step of the even grid that the values lie on, perhaps with gaps, if there is one.
    pub grid_step: Option<f64>,
}

impl Axis {
    pub fn new(values: &[f64]) -> Option<Self> {
        let mut values = values.to_vec();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let span = values.last()? - values.first()?;
        span.is_normal().then(|| Self { grid_step: grid_step(&values), values })
    }

    pub fn low(&self) -> f64 {
        self.values[0]
    }

    pub fn high(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    pub fn span(&self) -> f64 {
        self.high() - self.low()
    }

    /// The mean distance between neighbours.
    pub fn spacing(&self) -> f64 {
        self.span() / (self.values.len() - 1) as f64
    }

    /// The largest absolute value.
    pub fn magnitude(&self) -> f64 {
        self.low().abs().max(self.high().abs())
    }

    /// The value that this `share` of the values lie below.
    pub fn quantile(&self, share: f64) -> f64 {
        let place = share * (self.values.len() - 1) as f64;
        let i = (place as usize).min(self.values.len() - 2);
        self.values[i] + (place - i as f64) * (self.values[i + 1] - self.values[i])
    }

    /// Whether `value` lies among the values, or within their span of them.
    pub fn is_near(&self, value: f64) -> bool {
        (self.low() - self.span()..=self.high() + self.span()).contains(&value)
    }
}

fn grid_step(values: &[f64]) -> Option<f64> {
    let gaps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    let least = gaps().fold(f64::INFINITY, f64::min);
    // Rounding makes the least gap a poor measure of the step, but it does count the steps.
    let steps: f64 = gaps().map(|gap| (gap / least).round()).sum();
    let step = (values[values.len() - 1] - values[0]) / steps;
    let is_on_grid = |value: &f64| {
        let place = (value - values[0]) / step;
        (place - place.round()).abs() <= GRID_TOLERANCE
    };
    (steps <= SPARSEST_GRID * values.len() as f64 && values.iter().all(is_on_grid)).then_some(step)
}
