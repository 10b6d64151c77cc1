//! Sums over the rows of F, which may live in several processes.
//!
//! Everything a solver learns about F beyond its own rows passes through [`Rows`], and comes out
//! the same in every process. All other state is replicated, so all take the same decisions.

mod replicas;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use proxlm_operators::residual::Reducer;
use proxlm_operators::{Error, Result, vector};

pub(crate) use replicas::check_replicas;

/// The rows of F: all here, or split and joined by a [`Reducer`].
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a>(Option<&'a dyn Reducer>);

impl<'a> Rows<'a> {
    /// Rows that are all in this process.
    pub const LOCAL: Self = Self(None);

    /// The rows of a residual with this reducer.
    pub fn new(reducer: Option<&'a dyn Reducer>) -> Self {
        Self(reducer)
    }

    /// Whether other processes hold rows too.
    pub fn are_split(self) -> bool {
        self.0.is_some()
    }

    /// This process's position among them.
    pub fn part(self) -> usize {
        self.0.map_or(0, Reducer::part)
    }

    /// Turns sums over the local rows into sums over all rows.
    pub fn sum(self, partial: &mut [f64]) {
        if let Some(reducer) = self.0 {
            reducer.sum(partial);
        }
    }

    /// [`sum`](Self::sum) for one number.
    pub fn total(self, mut partial: f64) -> f64 {
        self.sum(std::slice::from_mut(&mut partial));
        partial
    }

    /// The mean of each process's `value`.
    pub fn mean(self, value: f64) -> f64 {
        let mut sums = [value, 1.0];
        self.sum(&mut sums);
        sums[0] / sums[1]
    }

    /// The inner product of two vectors of length m.
    pub fn dot(self, u: &[f64], w: &[f64]) -> f64 {
        self.total(vector::dot(u, w))
    }

    /// Whether `flag` is set in any process.
    pub fn any(self, flag: bool) -> bool {
        self.total(f64::from(flag)) > 0.0
    }

    /// Whether `flag` is set in every process.
    pub fn all(self, flag: bool) -> bool {
        !self.any(!flag)
    }

    /// Every process's `values`, which have one length, in the order of the processes.
    pub fn gather(self, values: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.total(1.0) as usize * values.len()];
        all[self.part() * values.len()..][..values.len()].copy_from_slice(values);
        self.sum(&mut all);
        all
    }

    /// Gives every process the `values` of the first.
    pub fn follow_first(self, values: &mut [f64]) {
        if self.part() > 0 {
            values.fill(0.0);
        }
        self.sum(values);
    }

    /// Replaces `values` by those of all processes, joined two at a time by `absorb(own, other)`.
    pub fn merge(self, values: &mut [f64], mut absorb: impl FnMut(&mut [f64], &[f64])) {
        if self.0.is_some_and(|reducer| !reducer.merge(values, &mut absorb)) {
            let all = self.gather(values);
            let (first, others) = all.split_at(values.len());
            values.copy_from_slice(first);
            others.chunks(values.len()).for_each(|other| absorb(values, other));
        }
    }

    /// Whether every process has the same `replica`, judged by a hash.
    ///
    /// P numbers are equal exactly if P·Σa² = (Σa)². That takes one short sum for any P, and with
    /// 16-bit pieces of the hash it is free of rounding up to two million processes.
    pub fn are_equal(self, replica: impl Hash) -> bool {
        if !self.are_split() {
            return true;
        }
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(replica);
        let pieces = [0, 16, 32, 48].map(|shift| f64::from((hash >> shift) as u16));
        let mut moments = pieces.map(|a| [1.0, a, a * a]);
        self.sum(moments.as_flattened_mut());
        moments
            .iter()
            .all(|&[count, sum, squares]| count as u128 * squares as u128 == (sum as u128).pow(2))
    }

    /// Checks that every process was given the same argument, as they would otherwise deadlock.
    pub fn check_replica(self, name: &'static str, argument: impl Hash) -> Result<()> {
        match self.are_equal(argument) {
            true => Ok(()),
            false => Err(Error::invalid(name, "it must be the same on every rank")),
        }
    }

    /// Makes one process's failure every process's failure. The gravest kind wins, so that all
    /// either reject the step or end the solve, and its message reaches the others.
    pub fn agree<T>(self, local: Result<T>) -> Result<T> {
        if !self.any(local.is_err()) || !self.are_split() {
            return local;
        }
        let gravity = match &local {
            Ok(_) => 0.0,
            Err(error) if rejects_point(error) => 1.0,
            Err(_) => 2.0,
        };
        let gravities = self.gather(&[gravity]);
        let gravest = gravities.iter().copied().fold(0.0, f64::max);
        let source = gravities.iter().position(|&other| other == gravest).unwrap_or(0);
        let own = local.as_ref().err().filter(|_| source == self.part());
        let message = self.broadcast(&match own {
            Some(Error::Evaluation { reason, .. }) => reason.clone(),
            own => own.map(Error::to_string).unwrap_or_default(),
        });
        if gravity == gravest {
            return local;
        }
        let reason = format!("on rank {source}, {message}");
        Err(if gravest == 1.0 {
            Error::evaluation(reason)
        } else {
            Error::invalid("input", reason)
        })
    }

    /// The one `text` that is not empty.
    fn broadcast(self, text: &str) -> String {
        let mut bytes: Vec<f64> = text.bytes().map(f64::from).collect();
        bytes.resize(self.total(text.len() as f64) as usize, 0.0);
        self.sum(&mut bytes);
        String::from_utf8_lossy(&bytes.iter().map(|&byte| byte as u8).collect::<Vec<_>>()).into()
    }
}

/// Whether an error speaks against one point only, so that a solve can step elsewhere.
pub(crate) fn rejects_point(error: &Error) -> bool {
    matches!(
        error,
        Error::Evaluation { .. }
            | Error::NonFiniteResidual { .. }
            | Error::NonFiniteJacobian { .. }
    )
}
