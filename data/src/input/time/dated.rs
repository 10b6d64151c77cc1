//! A column of dates, whose cells together must tell the order of day, month and year.

use super::column::{Fault, Reading, TimeColumn};
use super::{DAY, DateOrder};
use crate::input::advice::Advice;
use crate::input::error::Cause;

impl TimeColumn {
    /// Reads dates in the one order that suits them all, or else in one that gives `by_clock`.
    pub(super) fn read_dates(&self, by_clock: Option<&[f64]>) -> Result<Reading, Fault> {
        use DateOrder::{DayFirst, MonthFirst, YearFirst};
        let Some(open) = self.times.iter().find_map(|time| time.date.filter(|d| d.is_open()))
        else {
            let seconds = self.in_order(YearFirst).map_err(|line| no_such_date(line, None))?;
            return Ok(Reading { seconds, what: "dates".to_owned(), advice: None });
        };
        let orders = self.order.map_or(vec![DayFirst, MonthFirst, YearFirst], |order| vec![order]);
        let (mut readings, mut furthest) = (Vec::new(), 0);
        for order in orders {
            match self.in_order(order) {
                Ok(seconds) => readings.push((order, seconds)),
                Err(line) => furthest = furthest.max(line),
            }
        }
        // A short year seldom comes first. That is a rival only where it brings the dates closer.
        let span = |seconds: &[f64]| seconds.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let shortest = readings.iter().map(|(_, x)| span(x)).fold(f64::INFINITY, f64::min);
        let has_day_first = readings.first().is_some_and(|(order, _)| *order == DayFirst);
        readings.retain(|(order, seconds)| match order {
            DayFirst => true,
            MonthFirst => !(open.is_dotted && has_day_first),
            YearFirst => span(seconds) <= shortest,
        });
        let is_moot = readings.windows(2).all(|pair| pair[0].1 == pair[1].1);
        let chosen = readings.iter().position(|(_, x)| is_moot || Some(&x[..]) == by_clock);
        match chosen {
            Some(k) if readings.len() > 1 => Ok(Reading {
                seconds: readings.swap_remove(k).1,
                what: "dates".to_owned(),
                advice: None,
            }),
            Some(k) => {
                let (order, seconds) = readings.swap_remove(k);
                Ok(Reading { seconds, what: format!("dates with {}", field(order)), advice: None })
            }
            None if readings.is_empty() => Err(no_such_date(furthest, Some(Advice::Dates))),
            None => {
                let fields: Vec<_> = readings.iter().map(|(order, _)| field(*order)).collect();
                let doubt = format!("the dates may have {}", fields.join(" or "));
                Err((self.lines[0], Cause::ambiguous(doubt, Advice::Dates)))
            }
        }
    }

    /// The seconds under one order of the dates' fields, or the first line that it does not suit.
    fn in_order(&self, order: DateOrder) -> Result<Vec<f64>, usize> {
        let days = |i: usize| self.times[i].date.and_then(|d| d.days(order)).ok_or(self.lines[i]);
        let (first_day, first) = (days(0)?, self.times[0].seconds);
        let since = |i| Ok((days(i)? - first_day) as f64 * DAY + (self.times[i].seconds - first));
        (0..self.times.len()).map(since).collect()
    }
}

fn field(order: DateOrder) -> &'static str {
    match order {
        DateOrder::DayFirst => "the day first",
        DateOrder::MonthFirst => "the month first",
        DateOrder::YearFirst => "the year first",
    }
}

fn no_such_date(line: usize, advice: Option<Advice>) -> Fault {
    let cause = Cause::invalid("the calendar has no such date");
    (line, advice.into_iter().fold(cause, Cause::advise))
}
