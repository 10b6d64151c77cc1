//! The times at which an integration stops, and what it does there.

use super::problem::Problem;

/// What happens at a stop. At one time, they happen in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Event {
    /// A sample on the way backwards, which sees the doses at its time before they are taken back.
    EarlySample(usize),
    Dose(usize),
    /// f may jump here.
    Switch,
    Sample(usize),
}

/// The events from the start to the last sample in one direction, with their times multiplied by
/// it. Those at the start itself belong to the way forwards.
pub(super) fn events(problem: &Problem, direction: f64) -> Vec<(f64, Event)> {
    let (start, is_forwards) = (direction * problem.start, direction > 0.0);
    let is_ahead = |time: f64| time > start || (time == start && is_forwards);
    // Adding zero takes the sign from −0, which would sort apart from 0.
    let ours = |time: f64| direction * time + 0.0;
    let sample = if is_forwards { Event::Sample } else { Event::EarlySample };
    let samples = problem.times.iter().enumerate().map(|(i, &time)| (ours(time), sample(i)));
    let mut events: Vec<_> = samples.filter(|event| is_ahead(event.0)).collect();
    let last = events.iter().fold(f64::NEG_INFINITY, |last, event| event.0.max(last));

    let doses = (0..problem.dosed.len()).flat_map(|dose| {
        let time = ours(problem.inputs[problem.dose_inputs(dose).0]);
        [(time, Event::Dose(dose)), (time, Event::Switch)]
    });
    let switches = problem.settings.switch_times.iter().map(|&time| (ours(time), Event::Switch));
    events.extend(doses.chain(switches).filter(|event| is_ahead(event.0) && event.0 <= last));
    events.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    events.dedup();
    events
}
