//! The numbers of an ODE's right-hand side, which tell the integrator of every branch they take.
//!
//! Each comparison, `floor` or the like is a step function of one number. The thread's [`Trace`]
//! records them in order, and can hold each at an earlier level. The right-hand side then goes on
//! smoothly past a switch, while the trace shows that it has been passed.

use std::cell::RefCell;
use std::mem;

use num_dual::Dual64;

use super::forward::{Forward, Lanes, MOST_LANES};
use super::number::{Carrier, Number, Piece};
use super::scalar::{Arguments, Call, Mode};

/// A forward carrier whose branches are traced.
#[derive(Clone, Copy, Debug)]
pub struct Watched<C>(C);

/// One use of a step function.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    /// The argument, which for a comparison is the difference of its sides.
    pub argument: f64,
    /// The derivatives of the argument.
    pub lanes: [f64; MOST_LANES],
    /// The piece in which the argument lies, whichever was held.
    pub piece: Piece,
}

impl Reading {
    /// Whether the argument is exactly on a boundary of its piece.
    pub fn is_tied(&self) -> bool {
        self.argument == self.piece.lower || self.argument == self.piece.upper
    }
}

/// The branches of one evaluation.
#[derive(Debug, Default)]
pub(crate) struct Trace {
    /// The pieces that the first step functions are held in. Later ones follow their arguments.
    pub held: Vec<Piece>,
    pub readings: Vec<Reading>,
}

thread_local! {
    static TRACE: RefCell<Option<Trace>> = const { RefCell::new(None) };
}

impl Trace {
    /// Runs `body` with an empty trace as the thread's own.
    pub fn scope<T>(body: impl FnOnce() -> T) -> T {
        struct Outer(Option<Trace>);
        impl Drop for Outer {
            fn drop(&mut self) {
                TRACE.set(mem::take(&mut self.0));
            }
        }
        let _outer = Outer(TRACE.replace(Some(Self::default())));
        body()
    }

    /// The positions of the readings that lie outside the piece that they were held in.
    pub fn departures(&self) -> impl Iterator<Item = usize> {
        let differ = |a: f64, b: f64| a != b && !(a.is_nan() && b.is_nan());
        let pairs = self.readings.iter().zip(&self.held).enumerate();
        pairs.filter_map(move |(k, (read, held))| differ(read.piece.level, held.level).then_some(k))
    }

    /// Lends the trace of the enclosing [`scope`](Self::scope).
    #[inline]
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        TRACE.with_borrow_mut(|trace| work(trace.get_or_insert_default()))
    }
}

/// Records a reading, and returns the level that applies.
fn record(reading: Reading) -> f64 {
    TRACE.with_borrow_mut(|trace| {
        let Some(Trace { held, readings }) = trace else { return reading.piece.level };
        readings.push(reading);
        held.get(readings.len() - 1).unwrap_or(&reading.piece).level
    })
}

impl<C: Forward> Carrier for Watched<C> {
    const IS_WATCHED: bool = true;

    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self(C::constant(value))
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        self.0.value()
    }

    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.0.is_constant()
    }

    #[inline(always)]
    fn unary(value: f64, a: Self, slope: f64) -> Self {
        Self(C::unary(value, a.0, slope))
    }

    #[inline(always)]
    fn binary(value: f64, a: Self, slope_a: f64, b: Self, slope_b: f64) -> Self {
        Self(C::binary(value, a.0, slope_a, b.0, slope_b))
    }

    #[inline]
    fn level(self, piece: Piece) -> f64 {
        let mut lanes = [0.0; MOST_LANES];
        lanes[..C::WIDTH].copy_from_slice(self.lanes());
        record(Reading { argument: self.value(), lanes, piece })
    }
}

impl<C: Forward> Forward for Watched<C> {
    const WIDTH: usize = C::WIDTH;

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        self.0.lanes()
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        self.0.lanes_mut()
    }
}

/// The arguments of a right-hand side in any watched number type.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum WatchedCall<'a> {
    Plain(Arguments<'a, Number<Watched<Lanes<0>>>>),
    Dual(Arguments<'a, Number<Watched<Dual64>>>),
    Lanes3(Arguments<'a, Number<Watched<Lanes<3>>>>),
    Lanes5(Arguments<'a, Number<Watched<Lanes<5>>>>),
    Lanes8(Arguments<'a, Number<Watched<Lanes<8>>>>),
}

impl WatchedCall<'_> {
    /// Runs the body of a `residual!`, which is not compiled for watched numbers, on their twins.
    pub(super) fn unwatched(self, body: &dyn Fn(Call<'_>)) {
        fn run<C: Forward, T: Mode>(
            (_, x, out): Arguments<'_, Number<Watched<C>>>,
            (lower, raise): (impl Fn(C) -> T, impl Fn(T) -> C),
            body: &dyn Fn(Call<'_>),
        ) {
            let twins = |x: &[Number<Watched<C>>]| x.iter().map(|x| lower(x.0.0)).collect();
            let (x, mut twin): (Vec<T>, Vec<T>) = (twins(x), twins(out));
            body(T::tag((&[], &x, &mut twin)));
            out.iter_mut().zip(twin).for_each(|(out, twin)| out.0.0 = raise(twin));
        }
        match self {
            Self::Plain(arguments) => {
                run(arguments, (|x: Lanes<0>| x.value(), Lanes::constant), body)
            }
            Self::Dual(arguments) => run(arguments, (Number, |x: Number<_>| x.0), body),
            Self::Lanes3(arguments) => run(arguments, (Number, |x: Number<_>| x.0), body),
            Self::Lanes5(arguments) => run(arguments, (Number, |x: Number<_>| x.0), body),
            Self::Lanes8(arguments) => run(arguments, (Number, |x: Number<_>| x.0), body),
        }
    }
}
