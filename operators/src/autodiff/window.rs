//! The adjoints of a reverse sweep that expands one row.
//!
//! A row depends on few of the tape's entries, and most of them were recorded just before it. An
//! adjoint for every entry would cost memory in proportion to the tape on every thread, and a walk
//! over all the entries for every row. A window that slides back along the tape avoids both.

use std::mem::take;

/// How many entries a window covers. That is the body of most loops, and lets one integer say
/// which of them have adjoints.
const WIDTH: usize = u128::BITS as usize;

/// `1 << d` for each distance d. Shifting 128 bits by a variable amount is slower than looking it up.
static BIT: [u128; WIDTH] = {
    let (mut bits, mut d) = ([0; WIDTH], 0);
    while d < WIDTH {
        bits[d] = 1 << d;
        d += 1;
    }
    bits
};

/// The memory of a [`Window`]. Entry k has the place k mod [`WIDTH`], which is zero while unused.
pub(super) struct Ring([f64; WIDTH]);

impl Default for Ring {
    fn default() -> Self {
        Self([0.0; WIDTH])
    }
}

/// The position of a reverse sweep, and the adjoints gathered so far for the entries just before it.
pub(super) struct Window<'a> {
    position: usize,
    /// The entries that have an adjoint, even one of zero, as a set of distances: bit d stands for
    /// entry `position` − d. So sliding back is a shift, and the lowest bit is the nearest entry.
    pending: u128,
    ring: &'a mut Ring,
}

impl<'a> Window<'a> {
    /// A window at this entry, with no adjoints. To leave the ring as zeros, it must be used until
    /// [`next_pending`](Self::next_pending) finds none.
    #[inline(always)]
    pub fn new(position: usize, ring: &'a mut Ring) -> Self {
        Self { position, pending: 0, ring }
    }

    /// The entry that the sweep is at.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position
    }

    /// Whether the earlier entry k is close enough to be in the window.
    #[inline(always)]
    pub fn covers(&self, k: usize) -> bool {
        self.position - k < WIDTH
    }

    /// Adds to the adjoint of entry k, which the window must cover.
    #[inline(always)]
    pub fn add(&mut self, k: usize, term: f64) {
        self.ring.0[k % WIDTH] += term;
        self.pending |= BIT[(self.position - k) % WIDTH];
    }

    /// Slides back by one entry. Returns `carried` plus the adjoint that was gathered for it.
    #[inline(always)]
    pub fn step_back(&mut self, carried: f64) -> f64 {
        self.slide(1);
        if self.pending & 1 == 0 { carried } else { carried + self.take_current() }
    }

    /// Slides back to the nearest entry that has an adjoint, and returns that.
    #[inline(always)]
    pub fn next_pending(&mut self) -> Option<f64> {
        if self.pending == 0 {
            return None;
        }
        self.slide(self.pending.trailing_zeros());
        Some(self.take_current())
    }

    #[inline(always)]
    fn slide(&mut self, distance: u32) {
        self.position -= distance as usize;
        self.pending >>= distance;
    }

    /// Removes the adjoint of the current entry, which frees its place in the ring.
    #[inline(always)]
    fn take_current(&mut self) -> f64 {
        self.pending &= !1;
        take(&mut self.ring.0[self.position % WIDTH])
    }
}
