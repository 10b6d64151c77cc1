//! A column of times without dates: clock times, which may pass midnight, or durations.

use super::cell::{Form, Time};
use super::column::{Fault, Reading, TimeColumn};
use super::{DAY, HOUR, MINUTE, TimeFormat};
use crate::input::advice::Advice;
use crate::input::error::{Cause, lines};

/// A step back of up to this many seconds is a row out of order, or the start of another series.
const LONGEST_STEP_BACK: f64 = 6.0 * HOUR;
/// A step back of more than this is a shorter step forward, over midnight.
const SHORTEST_NIGHT: f64 = 12.0 * HOUR;

impl TimeColumn {
    /// Reads times that have no date. Those past line `needed` are not asked to pass midnight.
    pub(super) fn read_times(&self, needed: usize) -> Result<Reading, Fault> {
        let format = self.format()?;
        let in_minutes = format == Some(TimeFormat::Minutes);
        let unit = |time: &Time| if in_minutes && time.form == Form::Pair { MINUTE } else { 1.0 };
        let mut seconds: Vec<_> = self.times.iter().map(|time| time.seconds / unit(time)).collect();
        let judged = self.lines.partition_point(|&line| line <= needed).min(seconds.len());
        let steps = match format {
            Some(TimeFormat::Hours | TimeFormat::Minutes) => Vec::new(),
            Some(TimeFormat::Clock) => {
                [0].into_iter().chain(seconds.windows(2).map(|x| i8::from(x[1] < x[0]))).collect()
            }
            None => day_steps(&seconds[..judged]).map_err(|i| {
                let doubt = "it is not clear whether the time passes midnight";
                (self.lines[i], Cause::ambiguous(doubt, Advice::Times))
            })?,
        };
        let (first, mut days) = (seconds[0], 0.0);
        for (i, x) in seconds.iter_mut().enumerate() {
            days += steps.get(i).map_or(0.0, |&step| f64::from(step));
            *x = *x - first + days * DAY;
        }

        let mut what = match (format, self.has(Form::Pair)) {
            (Some(TimeFormat::Minutes), true) => "minutes and seconds",
            (_, true) => "hours and minutes",
            (Some(TimeFormat::Hours | TimeFormat::Minutes), false) => "durations",
            (_, false) => "clock times",
        }
        .to_owned();
        let midnights: Vec<_> =
            (0..steps.len()).filter(|&i| steps[i] != 0).map(|i| self.lines[i]).collect();
        if !midnights.is_empty() {
            what += &format!(", and passes midnight on {}", lines(&midnights));
        }
        let step_back = self.step_back(&seconds[..judged]).filter(|_| self.format.is_none());
        let is_guess = self.has(Form::Pair) || format.is_none() && step_back.is_some();
        what.extend(step_back);
        let advice = (is_guess && self.format.is_none()).then_some(Advice::Times);
        Ok(Reading { seconds, what, advice })
    }

    /// What the times stand for, if a setting or the way that they are written tells it.
    fn format(&self) -> Result<Option<TimeFormat>, Fault> {
        let is_long =
            |time: &Time| !(0.0..=DAY).contains(&time.seconds) && time.form != Form::Zoned;
        let long_pair =
            self.times.iter().position(|time| time.form == Form::Pair && time.seconds.abs() > DAY);
        Ok(match (self.format, long_pair) {
            (Some(format), _) => Some(format),
            // A stopwatch goes from 59:59 to 1:00:00, and may leave out a fraction that is zero.
            (None, Some(_)) if self.has(Form::Triple) => Some(TimeFormat::Minutes),
            _ if self.has(Form::Lap) => Some(TimeFormat::Minutes),
            (None, Some(i)) => {
                let doubt = "the durations may be hours and minutes, or minutes and seconds";
                return Err((self.lines[i], Cause::ambiguous(doubt, Advice::Times)));
            }
            _ if self.has(Form::Elapsed) || self.times.iter().any(is_long) => {
                Some(TimeFormat::Hours)
            }
            _ => None,
        })
    }

    fn has(&self, form: Form) -> bool {
        self.times.iter().any(|time| time.form == form)
    }
}

/// For each time, the days that it lies after the one before: −1, 0 or 1. It fails with the
/// position of the first time for which that is unclear.
fn day_steps(times: &[f64]) -> Result<Vec<i8>, usize> {
    let step = |i: usize| if i == 0 { 0.0 } else { times[i] - times[i - 1] };
    let steps = || (0..times.len()).map(step);
    let is_back = |step: f64| (-LONGEST_STEP_BACK..0.0).contains(&step);
    // Such a leap is a step back over midnight, if the rows can go back at all.
    let is_leap = |step: f64| step >= DAY - LONGEST_STEP_BACK;
    let goes_back = steps().any(is_back);
    if goes_back && steps().all(|step| step == 0.0 || is_back(step) || is_leap(step)) {
        return Ok(steps().map(|step| -i8::from(is_leap(step))).collect());
    }
    let longest = steps().fold(0.0, f64::max);
    let days = |i: usize| match step(i) {
        step if is_leap(step) && goes_back => Err(i),
        step if step >= -LONGEST_STEP_BACK => Ok(0),
        step if step >= -SHORTEST_NIGHT => Err(i),
        // Back at the first time after an unusual pause: the next day, or the next series.
        step if times[i] == times[0] && step + DAY > 2.0 * longest => Err(i),
        _ => Ok(1),
    };
    (0..times.len()).map(days).collect()
}
