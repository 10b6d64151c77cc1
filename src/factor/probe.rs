//! The entries of an operator that offers none, from products alone.

use proxlm_operators::linear::{Entries, LinearOperator};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::lists::Lists;

/// A row of the check product may be off by this share of the sum of its terms' sizes. The later
/// ones serve products with errors of their own, as from differences, which fail a check although the
/// pattern holds. After the last, colours are not used.
const CHECK_TOLERANCES: [f64; 3] = [1e-10, 1e-7, 1e-4];

/// The search gives up once the columns so far promise this many times the entries allowed.
const HOPELESS: usize = 2;

/// The columns that are seen before they are taken as a sample of all.
const SAMPLE: usize = 32;

/// Finds entries, and remembers their pattern so that the next ones take few products.
#[derive(Debug, Default)]
pub(crate) struct Prober {
    /// The columns of each row, in increasing order.
    pattern: Lists,
    /// The number of columns.
    columns: usize,
    /// Groups of columns that share no row. Empty if no pattern is known, or if it saves nothing.
    colours: Lists,
    /// The checks that failed although the pattern held.
    false_alarms: usize,
}

impl Prober {
    /// How many products the next call of [`entries`](Self::entries) is expected to take.
    pub fn products_needed(&self, n: usize) -> usize {
        if self.colours.len() > 0 && n == self.columns { self.colours.len() + 1 } else { n }
    }

    /// The entries of `operator`. `None` if they are, or promise to be, more than `limit`, or once
    /// `should_stop` says so.
    ///
    /// The first call takes a product for each column. Later ones take one for each group of columns
    /// that share no row (Curtis, Powell and Reid), and one to check that the pattern still holds.
    pub fn entries(
        &mut self,
        operator: &dyn LinearOperator,
        limit: usize,
        should_stop: &dyn Fn() -> bool,
    ) -> Option<Entries<'static>> {
        let limit = limit.min(u32::MAX as usize);
        if operator.shape() != (self.pattern.len(), self.columns) {
            *self = Self::default();
        }
        let known = self.pattern.items.len();
        let has_colours = self.colours.len() > 0 && known <= limit;
        if has_colours {
            let entries = self.with_values(self.by_colours(operator, should_stop)?);
            if agrees(operator, &entries, CHECK_TOLERANCES[self.false_alarms]) {
                return Some(entries);
            }
        }
        let values = self.by_columns(operator, limit, should_stop)?;
        self.false_alarms += usize::from(has_colours && values.len() == known);
        let is_trusted = self.false_alarms < CHECK_TOLERANCES.len();
        self.colours =
            is_trusted.then(|| colour(&self.pattern, self.columns)).flatten().unwrap_or_default();
        Some(self.with_values(values))
    }

    fn with_values(&self, values: Vec<f64>) -> Entries<'static> {
        Entries {
            columns: self.columns,
            starts: self.pattern.starts().iter().map(|&start| start as u32).collect(),
            indices: self.pattern.items.clone().into(),
            values: values.into(),
        }
    }

    /// The values on the known pattern, if that holds all the nonzeros.
    fn by_colours(
        &self,
        operator: &dyn LinearOperator,
        should_stop: &dyn Fn() -> bool,
    ) -> Option<Vec<f64>> {
        let (m, n) = operator.shape();
        let rows: Vec<u32> =
            (0..m).flat_map(|i| self.pattern.range(i).map(move |_| i as u32)).collect();
        let columns = self.pattern.items.iter().copied();
        let by_column = Lists::from_pairs(n, columns.zip(0..));
        let (mut seed, mut image) = (vec![0.0; n], vec![0.0; m]);
        let mut values = vec![0.0; rows.len()];
        for colour in 0..self.colours.len() {
            if should_stop() {
                return None;
            }
            self.colours[colour].iter().for_each(|&j| seed[j as usize] = 1.0);
            operator.apply(&seed, &mut image);
            for &j in &self.colours[colour] {
                seed[j as usize] = 0.0;
                for &at in &by_column[j as usize] {
                    values[at as usize] = image[rows[at as usize] as usize];
                }
            }
        }
        Some(values)
    }

    /// The values, column by column. The pattern becomes its union with their nonzeros.
    fn by_columns(
        &mut self,
        operator: &dyn LinearOperator,
        limit: usize,
        should_stop: &dyn Fn() -> bool,
    ) -> Option<Vec<f64>> {
        let (m, n) = operator.shape();
        let known = self.pattern.transposed(n);
        let (mut unit, mut image) = (vec![0.0; n], vec![0.0; m]);
        let (mut found, mut found_values) = (Lists::default(), Vec::new());
        let (mut visits, mut longest) = (vec![0; n], 0);
        for (visit, j) in spread_out(n).enumerate() {
            if should_stop() {
                return None;
            }
            unit[j] = 1.0;
            operator.apply(&unit, &mut image);
            unit[j] = 0.0;
            visits[j] = visit;
            push_nonzeros(&image, &mut found.items);
            found.items.extend(known[j].iter().filter(|&&i| image[i as usize] == 0.0));
            found_values.extend(found.open_list().iter().map(|&i| image[i as usize]));
            longest = longest.max(found.open_list().len());
            found.end_list();
            // One dense column says nothing about the others.
            let promised = (found.items.len() - longest).saturating_mul(n) / (visit + 1);
            if found.items.len() > limit || (visit >= SAMPLE && promised / HOPELESS > limit) {
                return None;
            }
        }

        let by_column = |j: usize| found[visits[j]].iter().map(move |&i| (i, j as u32));
        self.pattern = Lists::from_pairs(m, (0..n).flat_map(by_column));
        self.columns = n;
        let (mut next, mut values) = (self.pattern.starts().to_vec(), vec![0.0; found.items.len()]);
        for at in visits.iter().flat_map(|&visit| found.range(visit)) {
            let next = &mut next[found.items[at] as usize];
            values[*next] = found_values[at];
            *next += 1;
        }
        Some(values)
    }
}

/// The numbers below n in bit-reversed order, so that the first few are a fair sample.
fn spread_out(n: usize) -> impl Iterator<Item = usize> {
    let all = n.next_power_of_two().max(2);
    (0..all).map(move |k| k.reverse_bits() >> (usize::BITS - all.ilog2())).filter(move |&j| j < n)
}

/// Appends the indices of the nonzeros of a vector that is mostly zero.
fn push_nonzeros(vector: &[f64], indices: &mut Vec<u32>) {
    const RUN: usize = 32;
    for (run, first) in vector.chunks(RUN).zip((0..).step_by(RUN)) {
        // The shift drops the sign of −0.
        if run.iter().fold(0, |bits, value| bits | value.to_bits()) << 1 != 0 {
            indices
                .extend(run.iter().zip(first..).filter(|pair| *pair.0 != 0.0).map(|pair| pair.1));
        }
    }
}

/// Groups of columns that share no row, by first fit. `None` if they would not halve the products.
fn colour(pattern: &Lists, n: usize) -> Option<Lists> {
    let most = n / 2;
    if (0..pattern.len()).any(|i| pattern[i].len() >= most) {
        return None;
    }
    let rows = pattern.transposed(n);
    // For each colour, the last column that could not take it.
    let (mut colours, mut refused_to) = (Vec::<u32>::with_capacity(n), Vec::new());
    for j in 0..n {
        for &i in &rows[j] {
            for &other in pattern[i as usize].iter().take_while(|&&other| (other as usize) < j) {
                refused_to[colours[other as usize] as usize] = j;
            }
        }
        let first_free = refused_to.iter().position(|&column| column != j);
        colours.push(first_free.unwrap_or(refused_to.len()) as u32);
        refused_to.extend(first_free.is_none().then_some(j));
        if refused_to.len() >= most {
            return None;
        }
    }
    Some(Lists::from_pairs(refused_to.len(), colours.iter().copied().zip(0..)))
}

/// Whether `entries` gives the product of `operator` with a random vector, to within `tolerance`.
fn agrees(operator: &dyn LinearOperator, entries: &Entries<'_>, tolerance: f64) -> bool {
    // Each column is divided by its largest entry, so that its units cannot hide it.
    let mut v = vec![0.0_f64; entries.columns];
    for (&j, value) in entries.indices.iter().zip(&*entries.values) {
        v[j as usize] = v[j as usize].max(value.abs());
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    for v in &mut v {
        *v = random.random_range(1.0..2.0) / if v.is_normal() { *v } else { 1.0 };
    }
    let mut image = vec![0.0; entries.rows()];
    operator.apply(&v, &mut image);
    image.iter().enumerate().all(|(i, expected)| {
        let (columns, values) = entries.row(i);
        let terms = columns.iter().zip(values).map(|(&j, value)| value * v[j as usize]);
        let (sum, size) =
            terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
        (sum - expected).abs() <= tolerance * size
    })
}
