//! J as a stack of elements: small dense matrices, each made of consecutive rows on the same columns.

use proxlm_operators::linear::Entries;

use super::cost::DENSE_SPEED;
use super::lists::Lists;
use super::tall;

/// An element stores at most this many numbers for each entry of its rows.
const MOST_PADDING: usize = 2;

/// A row with fewer entries is never left out: its block of JᵀJ costs little.
const SHORTEST_DENSE_ROW: usize = 100;

/// The rows of J, grouped, and a copy of their values.
#[derive(Debug, Default)]
pub(super) struct Elements {
    /// The columns of each element. After [`renumber`](Self::renumber) they are positions in the
    /// order of elimination, and increase.
    pub columns: Lists,
    /// The first row of each element, and then the number of rows.
    first_rows: Vec<u32>,
    /// An element with this many columns is left out of the sparse factor.
    dense_length: usize,
    /// Whether the one element is a [tall](tall) J. Its values are then not copied, and `values` has
    /// room for its triangle only.
    pub is_tall: bool,
    /// Where each element begins in `values`, and then their length.
    offsets: Vec<usize>,
    /// Each element, row by row.
    values: Vec<f64>,
    /// The pattern last seen, and the place in `values` of each of its entries.
    starts: Vec<u32>,
    indices: Vec<u32>,
    slots: Vec<u32>,
}

impl Elements {
    /// Groups the rows. A row joins the element before it if the columns of one contain those of the
    /// other, which adds nothing to the pattern of JᵀJ.
    pub fn group(entries: &Entries<'_>) -> Self {
        let mut this = Self { dense_length: dense_length(entries), ..Self::default() };
        let mut last_element = vec![u32::MAX; entries.columns];
        let (mut height, mut stored, mut previous) = (0, 0, &[][..]);
        for i in 0..entries.rows() {
            let (row, width) = (entries.row(i).0, this.columns.open_list().len());
            let mut element = this.columns.len() as u32;
            let new = match row == previous {
                true => 0,
                false => row.iter().filter(|&&j| last_element[j as usize] != element).count(),
            };
            let joins = height > 0
                && (new == 0 || width + new == row.len())
                && (width + new) * (height + 1) <= MOST_PADDING * (stored + row.len())
                && (width >= this.dense_length) == (row.len() >= this.dense_length);
            if !joins {
                if height > 0 {
                    this.columns.end_list();
                    element += 1;
                }
                this.first_rows.push(i as u32);
                (height, stored) = (0, 0);
            }
            if !joins || new > 0 {
                for &j in row {
                    if std::mem::replace(&mut last_element[j as usize], element) != element {
                        this.columns.items.push(j);
                    }
                }
            }
            (height, stored, previous) = (height + 1, stored + row.len(), row);
        }
        if height > 0 {
            this.columns.end_list();
        }
        this.first_rows.push(entries.rows() as u32);
        this.with_offsets()
    }

    /// All of J as one element.
    pub fn whole(entries: &Entries<'_>) -> Self {
        let first_rows = vec![0, entries.rows() as u32];
        let mut this = Self { first_rows, dense_length: usize::MAX, ..Self::default() };
        this.columns.items.extend(0..entries.columns as u32);
        this.columns.end_list();
        this.is_tall = tall::is_tall(entries);
        this.with_offsets()
    }

    fn with_offsets(mut self) -> Self {
        self.offsets.push(0);
        for e in 0..self.len() {
            let width = self.columns[e].len();
            let height = if self.is_tall { width } else { self.height(e) };
            self.offsets.push(self.offsets[e] + height * width);
        }
        self
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// The number of rows of element e.
    pub fn height(&self, e: usize) -> usize {
        (self.first_rows[e + 1] - self.first_rows[e]) as usize
    }

    /// How many numbers the elements hold.
    pub fn size(&self) -> usize {
        self.offsets[self.len()]
    }

    /// The elements that the sparse factor is made from.
    pub fn sparse(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(|&e| (1..self.dense_length).contains(&self.columns[e].len()))
    }

    /// The elements that are left out of it.
    pub fn dense(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&e| self.columns[e].len() >= self.dense_length)
    }

    /// Their rows, each as a vector of length n.
    pub fn dense_rows(&self, n: usize) -> impl Iterator<Item = Vec<f64>> {
        self.dense().flat_map(move |e| {
            self.values(e).chunks(self.columns[e].len()).map(move |values| {
                let mut row = vec![0.0; n];
                self.columns[e].iter().zip(values).for_each(|(&j, &value)| row[j as usize] = value);
                row
            })
        })
    }

    /// Element e, row by row.
    #[inline]
    pub fn values(&self, e: usize) -> &[f64] {
        &self.values[self.offsets[e]..self.offsets[e + 1]]
    }

    /// Element e, row by row, to be replaced by another with the same Gram matrix.
    pub fn values_mut(&mut self, e: usize) -> &mut [f64] {
        &mut self.values[self.offsets[e]..self.offsets[e + 1]]
    }

    /// Replaces each column by its position in the order of elimination.
    pub fn renumber(&mut self, positions: &[u32]) {
        self.columns.items.iter_mut().for_each(|j| *j = positions[*j as usize]);
        for e in 0..self.len() {
            let range = self.columns.range(e);
            self.columns.items[range].sort_unstable();
        }
    }

    /// Whether `entries` has the pattern last seen.
    pub fn has_pattern(&self, entries: &Entries<'_>) -> bool {
        self.starts == *entries.starts && self.indices == *entries.indices
    }

    /// Takes on the pattern of `entries`, if every row lies within its element. Says if it did.
    pub fn set_pattern(&mut self, entries: &Entries<'_>, order: &[u32]) -> bool {
        if entries.columns != order.len() || entries.rows() != self.first_rows[self.len()] as usize
        {
            return false;
        }
        if self.is_tall {
            return true;
        }
        let mut slots = Vec::with_capacity(entries.indices.len());
        // For each column, the last element that held it and its place there.
        let mut places = vec![(u32::MAX, 0); order.len()];
        for e in 0..self.len() {
            let columns = &self.columns[e];
            for (&position, place) in columns.iter().zip(0..) {
                places[order[position as usize] as usize] = (e as u32, place);
            }
            let mut is_within = true;
            for (k, i) in (self.first_rows[e]..self.first_rows[e + 1]).enumerate() {
                let offset = (self.offsets[e] + k * columns.len()) as u32;
                slots.extend(entries.row(i as usize).0.iter().map(|&j| {
                    let (element, place) = places[j as usize];
                    is_within &= element == e as u32;
                    offset.wrapping_add(place)
                }));
            }
            if !is_within {
                return false;
            }
        }
        self.slots = slots;
        entries.starts[..].clone_into(&mut self.starts);
        entries.indices[..].clone_into(&mut self.indices);
        true
    }

    /// Whether `entries` has the pattern last seen and the values last loaded.
    pub fn has_values(&self, entries: &Entries<'_>) -> bool {
        let mut pairs = self.slots.iter().zip(&*entries.values);
        !self.is_tall
            && pairs.all(|(&slot, value)| self.values.get(slot as usize) == Some(value))
            && self.has_pattern(entries)
    }

    /// Copies the values of `entries`, which has the pattern last seen.
    pub fn load(&mut self, entries: &Entries<'_>) {
        if self.values.len() != self.size() {
            self.values = vec![0.0; self.size()];
        } else if self.slots.len() < self.size() {
            self.values.fill(0.0);
        }
        for (&slot, &value) in self.slots.iter().zip(&*entries.values) {
            self.values[slot as usize] = value;
        }
    }

    /// Adds the squared norm of each column of the elements `chosen` to `out`.
    pub fn add_squared_norms(&self, chosen: impl Iterator<Item = usize>, out: &mut [f64]) {
        for e in chosen {
            let columns = &self.columns[e];
            for row in self.values(e).chunks(columns.len()) {
                columns.iter().zip(row).for_each(|(&j, value)| out[j as usize] += value * value);
            }
        }
    }
}

/// The length from which rows are better left out of the sparse factor, or `usize::MAX`.
///
/// A row of length p puts a dense block in JᵀJ, at p²/2 entries and p³/6 multiply-adds. Leaving out
/// k rows costs 2kn entries and about k²n multiply-adds. It gains only if the rest are much shorter.
pub(super) fn dense_length(entries: &Entries<'_>) -> usize {
    let lengths = entries.starts.windows(2).map(|pair| (pair[1] - pair[0]) as usize);
    let mut long: Vec<usize> = lengths.filter(|&p| 2 * p >= SHORTEST_DENSE_ROW).collect();
    long.sort_unstable_by(|a, b| b.cmp(a));
    let gains = |&k: &usize| {
        let (length, next) = (long[k - 1], long.get(k).copied().unwrap_or(0));
        let (p, k, n) = (length as f64, k as f64, entries.columns as f64);
        length >= SHORTEST_DENSE_ROW.max(2 * next)
            && 2.0 * k * n <= p * p / 2.0
            && k * k * n <= p.powi(3) / 6.0 / DENSE_SPEED
    };
    (1..=long.len()).rev().find(gains).map_or(usize::MAX, |k| long[k - 1])
}
