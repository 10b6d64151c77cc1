//! The reverse sweep that expands a result into a sparse row over the variables.

use std::mem::take;

use super::rows::Rows;
use super::tape::{ENTRY, Link, OPENS};
use super::zero::times;

/// The adjoints of this many entries behind the current one are gathered before they are visited.
const WINDOW: usize = u128::BITS as usize;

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
    /// The adjoint so far of entry k is at k mod [`WINDOW`].
    near: [f64; WINDOW],
    /// Entries that were too far back for the window, with their adjoints.
    far: Vec<(f64, usize)>,
}

impl Default for Expander {
    fn default() -> Self {
        Self {
            cost: Cost::default(),
            ends: Vec::new(),
            indices: Vec::new(),
            values: Vec::new(),
            places: Vec::new(),
            near: [0.0; WINDOW],
            far: Vec::new(),
        }
    }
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
        self.cost = Cost::default();
        self.ends.clear();
        lengthen(&mut self.places, 0, graph.variables);
        for link in links {
            let start = self.cost.size;
            lengthen(&mut self.indices, start, start + graph.variables);
            lengthen(&mut self.values, start, start + graph.variables);
            let mut next = link.and_then(|link| self.take_run(graph, link));
            // The chain rule is linear, so an entry that is swept twice still gives the right row.
            while let Some((adjoint, k)) = next.filter(|_| self.cost.work <= allowance.work) {
                if graph.substitutes.row_of.is_empty() {
                    self.sweep::<false>(graph, start, adjoint, k);
                } else {
                    self.sweep::<true>(graph, start, adjoint, k);
                }
                next = self.far.pop();
            }
            if allowance.less(self.cost).is_none() {
                return self.far.clear();
            }
            self.ends.push(self.cost.size as u32);
        }
    }

    /// Appends the rows of the latest batch.
    pub fn append_to(&self, rows: &mut Rows) {
        let size = self.cost.size;
        rows.append(&self.ends, &self.indices[..size], &self.values[..size]);
    }

    /// Starts a row with the variables that end the run of `link`, which are often all of it.
    /// Returns the entry at which a sweep must go on, with its adjoint.
    #[inline(always)]
    fn take_run(&mut self, graph: Graph, link: Link) -> Option<(f64, usize)> {
        let (mut row, adjoint) = (self.row(self.cost.size), link.weight);
        let Some(last) = link.source.checked_sub(ENTRY).map(|k| k as usize) else {
            row.add(link.source, adjoint);
            self.cost.size = row.end;
            return None;
        };
        let mut rest = Some((adjoint, last));
        if graph.substitutes.row_of.is_empty() {
            let mut visits = 0;
            for (k, &Link { weight, source }) in graph.entries[..=last].iter().enumerate().rev() {
                if source & ENTRY != 0 {
                    rest = Some((adjoint, k));
                    break;
                }
                row.add(source & !OPENS, times(adjoint, weight));
                visits += 1;
                if source & OPENS != 0 {
                    rest = None;
                    break;
                }
            }
            self.cost = Cost { size: row.end, work: self.cost.work + visits };
        }
        rest
    }

    /// Sweeps back from entry k, into the row that begins at `start`.
    #[inline(never)]
    fn sweep<const SUBSTITUTE: bool>(
        &mut self,
        graph: Graph,
        start: usize,
        mut adjoint: f64,
        mut k: usize,
    ) {
        let Self { cost, indices, values, places, near, far, .. } = self;
        let mut row = Row::new(places, indices, values, start, cost.size);
        // Bit d is set if entry k − d has an adjoint in the window.
        let (mut waiting, mut visits) = (0u128, 0);
        loop {
            visits += 1;
            let substitute =
                if SUBSTITUTE { graph.substitutes.row_of.get(k).copied() } else { None };
            let run_goes_on = if let Some(Some(substitute)) = substitute {
                for term in graph.substitutes.rows.row(substitute as usize) {
                    row.add(term.source, times(adjoint, term.weight));
                    visits += 1;
                }
                false
            } else {
                let Link { weight, source } = graph.entries[k];
                let weight = times(adjoint, weight);
                match (source & !OPENS).checked_sub(ENTRY).map(|j| j as usize) {
                    None => row.add(source & !OPENS, weight),
                    Some(j) if k - j < WINDOW => {
                        near[j % WINDOW] += weight;
                        waiting |= 1 << (k - j);
                    }
                    Some(j) => far.push((weight, j)),
                }
                source & OPENS == 0
            };
            if run_goes_on {
                (k, waiting) = (k - 1, waiting >> 1);
                if waiting & 1 == 0 {
                    continue;
                }
            } else if waiting != 0 {
                let gap = waiting.trailing_zeros();
                (k, waiting, adjoint) = (k - gap as usize, waiting >> gap, 0.0);
            } else {
                break;
            }
            adjoint += take(&mut near[k % WINDOW]);
            waiting &= !1;
        }
        *cost = Cost { size: row.end, work: cost.work + visits };
    }

    #[inline(always)]
    fn row(&mut self, start: usize) -> Row<'_> {
        Row::new(&mut self.places, &mut self.indices, &mut self.values, start, start)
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
        start: usize,
        end: usize,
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
