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
use std::sync::atomic::{AtomicU32, Ordering};

use super::number::{Carrier, Number, times};
use crate::linear::Operator;
use crate::{Error, Result};

/// Set in a source that is an entry and not a variable.
pub(super) const ENTRY: u32 = 1 << 30;
/// Set in the source of an entry that opens a run.
pub(super) const OPENS: u32 = 1 << 31;

/// The recording of a constant, which has no source.
const CONSTANT: u32 = 0;
/// The recording of a number that was computed away from its own.
const STRAY: u32 = 1;
/// The recording of the tape on a thread that is not recording.
const IDLE: u32 = 2;

/// A weight times the differential of a source.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(super) struct Link {
    pub weight: f64,
    pub source: u32,
}

/// A source in the low half, and the recording that it belongs to in the high half.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Origin(u64);

impl Origin {
    #[inline(always)]
    fn new(recording: u32, source: u32) -> Self {
        Self(u64::from(recording) << 32 | u64::from(source))
    }

    #[inline(always)]
    fn recording(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    fn source(self) -> u32 {
        self.0 as u32
    }
}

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
fn combine(weight_a: f64, a: Origin, weight_b: f64, b: Origin) -> (f64, Origin) {
    if a == b || b.recording() == CONSTANT {
        return (weight_a + weight_b, a);
    }
    if a.recording() == CONSTANT {
        return (weight_b, b);
    }
    TAPE.with_borrow_mut(|tape| {
        if a.recording() != tape.recording || b.recording() != tape.recording || !tape.has_room(2) {
            return (0.0, Origin::new(STRAY, 0));
        }
        let a = Link { weight: weight_a, source: a.source() };
        let b = Link { weight: weight_b, source: b.source() };
        let sum = tape.append(a, b);
        (sum.weight, Origin::new(tape.recording, sum.source))
    })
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
    pub entries: Vec<Link>,
    pub nodes: Vec<Node>,
    pub variables: usize,
    recording: u32,
    /// The most entries that there may be, less what the nodes have taken.
    room: usize,
    overflowed: bool,
}

thread_local! {
    /// A recording always takes its tape back, so the thread has nothing to drop. That spares
    /// each access the test for a destroyed value.
    static TAPE: RefCell<ManuallyDrop<Tape>> =
        const { RefCell::new(ManuallyDrop::new(Tape::idle())) };
}

impl Tape {
    const fn idle() -> Self {
        Self {
            entries: Vec::new(),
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
        entries.clear();
        Self { entries, recording, room, ..Self::idle() }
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

    /// Checks that the tape is whole, and that all `outputs` were recorded on it.
    pub fn check(&self, outputs: &[Number<Taped>], limit: usize) -> Result<()> {
        if self.overflowed || self.variables > ENTRY as usize {
            return Err(Error::faulty_residual(format!(
                "the tape outgrew its limit of {limit} bytes; apply matrices with \
                 `Operator::mul`, which records one operator node, or raise `tape_limit`"
            )));
        }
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

    #[inline(always)]
    fn has_room(&mut self, entries: usize) -> bool {
        let fits = self.entries.len() + entries <= self.room;
        if !fits {
            self.overflowed = true;
        }
        fits
    }

    /// Records a + b. If one of them is ± the latest entry, its run goes on.
    #[inline(always)]
    fn append(&mut self, a: Link, b: Link) -> Link {
        let next = ENTRY | self.entries.len() as u32;
        for (run, term) in [(a, b), (b, a)] {
            if run.source + 1 == next && run.source >= ENTRY && run.weight.abs() == 1.0 {
                self.entries.push(Link { weight: run.weight * term.weight, ..term });
                return Link { source: next, ..run };
            }
        }
        self.entries.extend([Link { source: a.source | OPENS, ..a }, b]);
        Link { weight: 1.0, source: next + 1 }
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
        let (first_output, position) = (tape.variables, tape.entries.len());
        tape.nodes.push(Node { operator: jacobian.clone(), inputs, first_output, position });
        out.iter_mut().for_each(|out| *out = tape.variable(out.0.value));
    });
}
