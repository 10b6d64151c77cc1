//! The time of an integration.

/// A time, counted from the last stop so that it is not rounded to the precision of a distant
/// origin, and the times at which f may be evaluated until the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    origin: f64,
    elapsed: f64,
    /// The next stop.
    end: f64,
    /// The times just after the last known jump of f, and just before any jump at the next stop.
    pub earliest: f64,
    latest: f64,
}

impl Clock {
    pub fn new(start: f64) -> Self {
        Self { origin: start, elapsed: 0.0, end: start, earliest: start, latest: start }
    }

    /// Sets the next stop, and the last time before it at which f may be evaluated.
    pub fn aim_at(&mut self, end: f64, latest: f64) {
        (self.end, self.latest) = (end, latest);
    }

    /// The time at which to evaluate f, this long from now.
    #[inline]
    pub fn at(&self, offset: f64) -> f64 {
        let time = self.origin + (self.elapsed + offset);
        if offset >= self.remaining() { self.latest } else { time.min(self.latest) }
            .max(self.earliest)
    }

    pub fn now(&self) -> f64 {
        self.origin + self.elapsed
    }

    /// The time until the next stop.
    #[inline]
    pub fn remaining(&self) -> f64 {
        (self.end - self.origin) - self.elapsed
    }

    /// Whether a step is long enough to move the clock.
    pub fn resolves(&self, step: f64) -> bool {
        step > f64::EPSILON * self.elapsed && step > f64::MIN_POSITIVE
    }

    pub fn advance(&mut self, step: f64) {
        if step >= self.remaining() {
            (self.origin, self.elapsed) = (self.end, 0.0);
        } else {
            self.elapsed += step;
        }
    }

    /// Counts from now on, since a fast transient may follow.
    pub fn restart(&mut self) {
        (self.origin, self.elapsed) = (self.now().min(self.end), 0.0);
    }
}

/// A time, with the state and its slope there.
pub(super) struct Point {
    pub clock: Clock,
    pub state: Vec<f64>,
    pub slope: Vec<f64>,
}
