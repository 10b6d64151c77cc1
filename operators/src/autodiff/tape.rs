//! Reverse mode: the taped number, and the tape that it writes.
//!
//! A taped number is a value with a *link*: its differential is a weight times that of one
//! *source*. A function of one number only changes the weight, so it never touches the tape.
//! Combining two different sources appends links to the tape, and each of these *entries* is a
//! source in turn, standing for the sum of its *run* up to itself:
//!
//! ```text
//! dₖ = weightₖ · d(sourceₖ) + dₖ₋₁,   without the last term if entry k opens a run.
//! ```
//!
//! So a sum of j terms takes j entries, and is already a sparse row. The other sources are the
//! *variables*: the parameters, then the outputs of operator nodes.

use std::cell::RefCell;
use std::mem::{self, ManuallyDrop};
use std::slice;
use std::sync::atomic::{AtomicU32, Ordering};

use super::fault;
use super::link::{ENTRY, Link, OPENS, Origin};
use super::number::{Carrier, Number};
use super::zero::times;
use crate::linear::Operator;
use crate::vector::{fetch_ahead, pages};
use crate::{Error, Result};

/// The recording of a constant, which has no source.
const CONSTANT: u32 = 0;
/// The recording of a number that was computed away from its own.
const STRAY: u32 = 1;
/// The recording of the tape on a thread that is not recording.
const IDLE: u32 = 2;

/// How many entries ahead recording asks for memory: enough to hide the wait for it.
const PREFETCH_DISTANCE: usize = 128;

/// The entries that a tape grows by at a time: few, so that they are still in cache when recorded.
const LEAST_GROWTH: usize = 64;
const MOST_GROWTH: usize = 4096;

const STRAY_LINK: (f64, Origin) = (0.0, Origin::new(STRAY, 0));

/// The carrier of reverse mode.
#[derive(Clone, Copy, Debug)]
pub struct Taped {
    value: f64,
    weight: f64,
    origin: Origin,
}

impl Taped {
    /// The link, or `None` for a constant.
    #[inline(always)]
    pub(super) fn link(&self) -> Option<Link> {
        (!self.is_constant()).then_some(Link { weight: self.weight, source: self.origin.source() })
    }
}

impl Carrier for Taped {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { value, weight: 0.0, origin: Origin::new(CONSTANT, 0) }
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.origin == Origin::new(CONSTANT, 0)
    }

    #[inline(always)]
    fn unary(value: f64, a: Self, slope: f64) -> Self {
        Self { value, weight: times(slope, a.weight), origin: a.origin }
    }

    #[inline(always)]
    fn binary(value: f64, a: Self, slope_a: f64, b: Self, slope_b: f64) -> Self {
        let (weight, origin) =
            combine(times(slope_a, a.weight), a.origin, times(slope_b, b.weight), b.origin);
        Self { value, weight, origin }
    }
}

/// The sum of two links, as one.
#[inline(always)]
fn combine(weight_a: f64, a: Origin, weight_b: f64, b: Origin) -> (f64, Origin) {
    if a == b || b.recording() == CONSTANT {
        (weight_a + weight_b, a)
    } else if a.recording() == CONSTANT {
        (weight_b, b)
    } else {
        // Unlike `with`, this is inlined, so that the arguments stay in registers.
        TAPE.try_with(move |tape| append(tape, weight_a, a, weight_b, b)).unwrap_or(STRAY_LINK)
    }
}

/// Records the sum of two links. If one of them is ± the latest entry, its run goes on.
#[inline(never)]
fn append(tape: &Shared, weight_a: f64, a: Origin, weight_b: f64, b: Origin) -> (f64, Origin) {
    let mut guard = tape.borrow_mut();
    let Tape { entries, length, recording, .. } = &mut **guard;
    // On an empty tape this is the origin of no number, since `check` allows fewer variables.
    let latest = Origin::new(*recording, ENTRY - 1).later(*length);
    let Some([first, second]) = entries.get_mut(*length..).and_then(<[Link]>::first_chunk_mut)
    else {
        drop(guard);
        return grow_and_append(tape, weight_a, a, weight_b, b);
    };
    let goes_on = |run: Origin, weight: f64| run == latest && weight.abs() == 1.0;
    // The usual case comes first, where being the latest entry shows that `a` is of this recording.
    let (weight, added) = if goes_on(a, weight_a) && b.recording() == *recording {
        *first = Link { weight: weight_a * weight_b, source: b.source() };
        (weight_a, 1)
    } else if a.recording() != *recording || b.recording() != *recording {
        return STRAY_LINK;
    } else if goes_on(b, weight_b) {
        *first = Link { weight: weight_b * weight_a, source: a.source() };
        (weight_b, 1)
    } else {
        *first = Link { weight: weight_a, source: a.source() | OPENS };
        *second = Link { weight: weight_b, source: b.source() };
        (1.0, 2)
    };
    fetch_ahead(slice::from_ref(first), PREFETCH_DISTANCE);
    *length += added;
    (weight, latest.later(added))
}

#[cold]
#[inline(never)]
fn grow_and_append(
    tape: &Shared,
    weight_a: f64,
    a: Origin,
    weight_b: f64,
    b: Origin,
) -> (f64, Origin) {
    let grown = tape.borrow_mut().grow();
    if grown { append(tape, weight_a, a, weight_b, b) } else { STRAY_LINK }
}

/// An operator applied to taped numbers. Its outputs are consecutive variables.
#[derive(Debug)]
pub(super) struct Node {
    pub operator: Operator,
    pub inputs: Inputs,
    pub first_output: usize,
    /// The number of entries recorded before it.
    pub position: usize,
}

/// What an operator node is applied to.
#[derive(Debug)]
pub(super) enum Inputs {
    /// The consecutive variables from this one on.
    Variables(usize),
    /// Anything else; `None` is a constant.
    Links(Vec<Option<Link>>),
}

/// The derivatives of one evaluation.
#[derive(Debug)]
pub(super) struct Tape {
    /// The first `length` are recorded, and the rest are room to record in.
    entries: Vec<Link>,
    length: usize,
    pub nodes: Vec<Node>,
    pub variables: usize,
    recording: u32,
    /// The most entries that there may be, less what the nodes have taken.
    room: usize,
    overflowed: bool,
}

/// A recording always takes its tape back, so the thread has nothing to drop. That spares each
/// access the test for a destroyed value.
type Shared = RefCell<ManuallyDrop<Tape>>;

thread_local! {
    static TAPE: Shared = const { RefCell::new(ManuallyDrop::new(Tape::idle())) };
}

impl Tape {
    const fn idle() -> Self {
        Self {
            entries: Vec::new(),
            length: 0,
            nodes: Vec::new(),
            variables: 0,
            recording: IDLE,
            room: 0,
            overflowed: false,
        }
    }

    /// An empty tape of at most `limit` bytes, which writes over the memory of `entries`.
    pub fn new(mut entries: Vec<Link>, limit: usize) -> Self {
        static RECORDINGS: AtomicU32 = AtomicU32::new(0);
        let count = RECORDINGS.fetch_add(1, Ordering::Relaxed);
        let recording = IDLE + 1 + count % (u32::MAX - IDLE);
        let room = (limit / size_of::<Link>()).min(ENTRY as usize / 2);
        entries.truncate(room);
        Self { entries, recording, room, ..Self::idle() }
    }

    pub fn entries(&self) -> &[Link] {
        &self.entries[..self.length]
    }

    /// Gives back the memory of the entries, which leaves none.
    pub fn take_memory(&mut self) -> Vec<Link> {
        self.length = 0;
        mem::take(&mut self.entries)
    }

    /// A new variable.
    #[inline]
    pub fn variable(&mut self, value: f64) -> Number<Taped> {
        let origin = Origin::new(self.recording, self.variables as u32);
        self.variables += 1;
        Number(Taped { value, weight: 1.0, origin })
    }

    /// Runs `body` with this tape as the thread's own.
    pub fn record<T>(&mut self, body: impl FnOnce() -> T) -> T {
        struct Lent<'a>(&'a mut Tape);
        impl Lent<'_> {
            fn swap(&mut self) {
                TAPE.with_borrow_mut(|current| mem::swap(&mut **current, self.0));
            }
        }
        impl Drop for Lent<'_> {
            fn drop(&mut self) {
                self.swap();
            }
        }
        let mut lent = Lent(self);
        lent.swap();
        body()
    }

    /// Checks that the tape is whole, and that all `outputs` were written and recorded on it.
    pub fn check(&self, outputs: &[Number<Taped>], limit: usize) -> Result<()> {
        if self.overflowed || self.variables >= ENTRY as usize {
            return Err(Error::faulty_residual(format!(
                "the tape outgrew its limit of {limit} bytes; apply matrices with \
                 `Operator::mul`, which records one operator node, or raise `tape_limit`"
            )));
        }
        if outputs.iter().all(|output| self.owns(output) && !output.0.value.is_nan()) {
            return Ok(());
        }
        fault::check_written(fault::RESIDUAL, outputs)?;
        match outputs.iter().position(|output| !self.owns(output)) {
            Some(row) => Err(Error::faulty_residual(format!(
                "residual {row} uses a taped number outside its recording: one kept from another \
                 evaluation, passed into a nested one, or computed on another thread"
            ))),
            None => Ok(()),
        }
    }

    fn owns(&self, number: &Number<Taped>) -> bool {
        number.0.is_constant() || number.0.origin.recording() == self.recording
    }

    fn has_room(&mut self, entries: usize) -> bool {
        self.overflowed |= self.length + entries > self.room;
        !self.overflowed
    }

    /// Makes room for more entries, if the limit allows. Pages are touched only as they are needed.
    fn grow(&mut self) -> bool {
        let length = (self.length + self.length.clamp(LEAST_GROWTH, MOST_GROWTH)).min(self.room);
        let more = length.saturating_sub(self.entries.len());
        pages::reserve(&mut self.entries, more);
        self.entries.resize(length, Link::default());
        self.has_room(2)
    }
}

/// Makes the constants `out` the outputs of one node: a function of `x` with this Jacobian.
pub(super) fn propagate(jacobian: &Operator, x: &[Number<Taped>], out: &mut [Number<Taped>]) {
    let Some(first) = x.iter().find_map(|x| x.0.link()) else { return };
    let consecutive = x.iter().zip(first.source..).all(|(x, source)| {
        source < ENTRY && x.0.link().is_some_and(|link| link.source == source && link.weight == 1.0)
    });
    let (inputs, size) = if consecutive {
        (Inputs::Variables(first.source as usize), out.len())
    } else {
        (Inputs::Links(x.iter().map(|x| x.0.link()).collect()), out.len() + 2 * x.len())
    };
    TAPE.with_borrow_mut(|tape| {
        if !x.iter().all(|x| tape.owns(x)) || !tape.has_room(size) {
            return out.iter_mut().for_each(|out| out.0.origin = Origin::new(STRAY, 0));
        }
        tape.room -= size;
        let room = tape.room;
        tape.entries.truncate(room);
        let (first_output, position) = (tape.variables, tape.length);
        tape.nodes.push(Node { operator: jacobian.clone(), inputs, first_output, position });
        out.iter_mut().for_each(|out| *out = tape.variable(out.0.value));
    });
}
