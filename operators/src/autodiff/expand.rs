//! The reverse sweep that expands a result into a sparse row over the variables.

use std::ops::Range;

use super::link::{Link, Source};
use super::rows::Rows;
use super::window::{Ring, Window};
use super::zero::times;
use crate::vector::fetch_ahead;

/// How many entries later than the one that it visits a sweep asks the processor to fetch. Each
/// sweep runs backwards while the rows move forwards, which hardware does not foresee.
const PREFETCH_DISTANCE: usize = 512;

/// The rows that stand for some of the entries, so that a sweep need not go beneath them.
#[derive(Default)]
pub(super) struct Substitutes {
    pub rows: Rows,
    /// For each entry up to some point, its row if it has one.
    pub row_of: Vec<Option<u32>>,
}

/// What a sweep reads.
#[derive(Clone, Copy)]
pub(super) struct Graph<'a> {
    pub entries: &'a [Link],
    pub substitutes: &'a Substitutes,
    pub variables: usize,
}

/// The links that sweeps visit, and the entries of the rows that they make.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub work: usize,
    pub size: usize,
}

impl Cost {
    /// What is left of this allowance, unless it is exceeded.
    pub fn less(self, spent: Self) -> Option<Self> {
        Some(Self {
            work: self.work.checked_sub(spent.work)?,
            size: self.size.checked_sub(spent.size)?,
        })
    }
}

/// One thread's working memory, which holds the rows of its latest batch. Neighbours in a slice
/// must not share a cache line.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Expander {
    pub cost: Cost,
    ends: Vec<u32>,
    /// These two are longer than the `cost.size` entries in use.
    indices: Vec<u32>,
    values: Vec<f64>,
    /// Where each variable was last put among the `indices`. A place is checked before it is
    /// believed, so this is never cleared.
    places: Vec<u32>,
    ring: Ring,
    /// Entries that were too far back for the window, each with its adjoint. They are swept later.
    deferred: Vec<(usize, f64)>,
}

impl Expander {
    /// Expands each link (`None` for a constant) into a row that has each variable at most once.
    /// Stops early if the cost passes the `allowance`.
    pub fn expand(
        &mut self,
        graph: Graph,
        links: impl Iterator<Item = Option<Link>>,
        allowance: Cost,
    ) {
        self.ends.clear();
        self.deferred.clear();
        lengthen(&mut self.places, 0, graph.variables);
        // A local copy stays in registers through the rows that need no sweep.
        let mut cost = Cost::default();
        for link in links {
            lengthen(&mut self.indices, cost.size, cost.size + graph.variables);
            lengthen(&mut self.values, cost.size, cost.size + graph.variables);
            let (Self { places, indices, values, .. }, start) = (&mut *self, cost.size);
            let mut row = Row::new(places, indices, values, start..start);
            let rest = link.and_then(|link| graph.copy_run(link, &mut row, &mut cost.work));
            cost.size = row.end;
            if let Some(rest) = rest {
                self.cost = cost;
                if graph.substitutes.row_of.is_empty() {
                    self.sweep::<false>(&graph, start, rest, allowance);
                } else {
                    self.sweep::<true>(&graph, start, rest, allowance);
                }
                cost = self.cost;
            }
            if allowance.less(cost).is_none() {
                break;
            }
            self.ends.push(cost.size as u32);
        }
        self.cost = cost;
    }

    /// Appends the rows of the latest batch.
    pub fn append_to(&self, rows: &mut Rows) {
        let size = self.cost.size;
        rows.append(&self.ends, &self.indices[..size], &self.values[..size]);
    }

    /// Completes the row that begins at `start`, from this entry and its adjoint.
    #[inline(never)]
    fn sweep<const SUBSTITUTE: bool>(
        &mut self,
        graph: &Graph,
        start: usize,
        first: (usize, f64),
        allowance: Cost,
    ) {
        let Self { cost, indices, values, places, ring, deferred, .. } = self;
        let mut row = Row::new(places, indices, values, start..cost.size);
        let (mut next, mut work) = (Some(first), cost.work);
        // The chain rule is linear, so an entry that is swept twice still gives the right row.
        while let Some((k, adjoint)) = next.filter(|_| work <= allowance.work) {
            work +=
                graph.sweep_window::<SUBSTITUTE>(Window::new(k, ring), adjoint, &mut row, deferred);
            next = deferred.pop();
        }
        *cost = Cost { size: row.end, work };
    }
}

impl Graph<'_> {
    /// Starts a row with the variables that end the run of `link`, which are often all of it.
    /// Returns the entry at which a sweep must go on, with its adjoint.
    #[inline(always)]
    fn copy_run(self, link: Link, row: &mut Row, visits: &mut usize) -> Option<(usize, f64)> {
        let adjoint = link.weight;
        let last = match link.target() {
            Source::Entry(k) if self.substitutes.row_of.is_empty() => k,
            Source::Entry(k) => return Some((k, adjoint)),
            Source::Variable(variable) => {
                row.add(variable, adjoint);
                return None;
            }
        };
        fetch_ahead(self.entries, last + PREFETCH_DISTANCE);
        for (k, entry) in self.entries[..=last].iter().enumerate().rev() {
            let Source::Variable(variable) = entry.target() else { return Some((k, adjoint)) };
            row.add(variable, times(adjoint, entry.weight));
            *visits += 1;
            if entry.opens_run() {
                break;
            }
        }
        None
    }

    /// Sweeps back from the window's entry, which has this adjoint, and adds what reaches the
    /// variables to `row`. Returns the number of links visited.
    #[inline(always)]
    fn sweep_window<const SUBSTITUTE: bool>(
        self,
        mut window: Window,
        mut adjoint: f64,
        row: &mut Row,
        deferred: &mut Vec<(usize, f64)>,
    ) -> usize {
        let Self { entries, substitutes, .. } = self;
        let mut visits = 0;
        loop {
            let k = window.position();
            visits += 1;
            if SUBSTITUTE && let Some(&Some(substitute)) = substitutes.row_of.get(k) {
                for term in substitutes.rows.row(substitute as usize) {
                    row.add(term.source, times(adjoint, term.weight));
                    visits += 1;
                }
            } else {
                fetch_ahead(entries, k + PREFETCH_DISTANCE);
                let entry = entries[k];
                let term = times(adjoint, entry.weight);
                match entry.target() {
                    Source::Variable(variable) => row.add(variable, term),
                    Source::Entry(j) if window.covers(j) => window.add(j, term),
                    Source::Entry(j) => deferred.push((j, term)),
                }
                // Within a run, an entry includes the one before it with a weight of 1.
                if !entry.opens_run() {
                    adjoint = window.step_back(adjoint);
                    continue;
                }
            }
            match window.next_pending() {
                Some(gathered) => adjoint = gathered,
                None => return visits,
            }
        }
    }
}

/// Makes `buffer` at least so long, keeping its first `used` entries. The rest are fresh zeros,
/// which take no memory until they are written.
#[inline(always)]
fn lengthen<T: Copy + Default>(buffer: &mut Vec<T>, used: usize, length: usize) {
    #[cold]
    fn replace<T: Copy + Default>(buffer: &mut Vec<T>, used: usize, length: usize) {
        let mut longer = vec![T::default(); 2 * length];
        longer[..used].copy_from_slice(&buffer[..used]);
        *buffer = longer;
    }
    if buffer.len() < length {
        replace(buffer, used, length);
    }
}

/// An unfinished row: the entries `start..end`, with room after them for every variable.
struct Row<'a> {
    places: &'a mut [u32],
    indices: &'a mut [u32],
    values: &'a mut [f64],
    start: usize,
    end: usize,
}

impl<'a> Row<'a> {
    #[inline(always)]
    fn new(
        places: &'a mut [u32],
        indices: &'a mut [u32],
        values: &'a mut [f64],
        Range { start, end }: Range<usize>,
    ) -> Self {
        Self { places, values: &mut values[..indices.len()], indices, start, end }
    }

    #[inline(always)]
    fn add(&mut self, variable: u32, weight: f64) {
        let place = self.places[variable as usize] as usize;
        if (self.start..self.end).contains(&place) && self.indices[place] == variable {
            self.values[place] += weight;
        } else {
            self.places[variable as usize] = self.end as u32;
            (self.indices[self.end], self.values[self.end]) = (variable, weight);
            self.end += 1;
        }
    }
}
