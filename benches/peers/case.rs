//! What a comparison consists of, and what comes of it.

use crate::Result;
use crate::factor::FactorSize;
use crate::measure::{Folder, Run};

/// One side's work, in its own process, with the arrays that the case prepared.
pub type Job = Box<dyn Fn(&Folder) -> Result<Run>>;

/// Judges an answer, whichever side it comes from.
pub type Check = Box<dyn Fn(&[f64]) -> Result<Accuracy>>;

/// Writes the arrays that the sides need, and returns the judge of their answers.
pub type Prepare = Box<dyn Fn(&Folder) -> Result<Check>>;

/// One line of a table.
pub struct Case {
    pub label: String,
    pub prepare: Prepare,
    pub ours: Job,
    pub peer: Option<Peer>,
    /// The ratio of our time to the peer's that we aim to stay under.
    pub target: Option<f64>,
    /// For tables of throughput: the unknowns, and the bytes that one run must move.
    pub size: (usize, usize),
    /// For cases with no peer: the seconds that we aim to stay under.
    pub time_target: Option<f64>,
    /// For tables of growth: finds the size of the problem's Cholesky factor.
    pub factor: Option<Box<dyn Fn() -> Result<FactorSize>>>,
}

/// The other side.
pub enum Peer {
    /// Code in this program.
    Rust(Job),
    /// A function of `external/peers.py`.
    Python(&'static str),
    /// A work of `external/ceres.cc`.
    Ceres(&'static str),
    /// A system of `external/diffsol/main.rs`.
    Diffsol(&'static str),
}

impl Case {
    pub fn new<C: Fn(&[f64]) -> Result<Accuracy> + 'static>(
        label: impl Into<String>,
        prepare: impl Fn(&Folder) -> Result<C> + 'static,
        ours: impl Fn(&Folder) -> Result<Run> + 'static,
    ) -> Self {
        Self {
            label: label.into(),
            prepare: Box::new(move |folder| Ok(Box::new(prepare(folder)?))),
            ours: Box::new(ours),
            peer: None,
            target: None,
            size: (0, 0),
            time_target: None,
            factor: None,
        }
    }

    pub fn against(self, peer: Peer, target: impl Into<Option<f64>>) -> Self {
        Self { peer: Some(peer), target: target.into(), ..self }
    }
}

impl Peer {
    pub fn rust(job: impl Fn(&Folder) -> Result<Run> + 'static) -> Self {
        Self::Rust(Box::new(job))
    }
}

/// How good an answer is.
pub struct Accuracy {
    pub met: bool,
    pub text: String,
}

impl Accuracy {
    /// A figure that must not pass a limit.
    pub fn at_most(value: f64, limit: f64) -> Self {
        let text = if value >= 1.0 { format!("{value:.2}") } else { format!("{value:.0e}") };
        Self { met: value <= limit, text }
    }

    /// The largest error of a vector, relative to its largest entry.
    pub fn of_vector(found: &[f64], expected: &[f64], limit: f64) -> Self {
        let largest = |a: f64, b: f64| std::cmp::max_by(a, b.abs(), f64::total_cmp); // Keeps NaN.
        let error = found.iter().zip(expected).map(|(a, b)| a - b).fold(0.0, largest);
        let error = if found.len() == expected.len() { error } else { f64::INFINITY };
        Self::at_most(error / expected.iter().copied().fold(0.0, largest), limit)
    }
}

pub struct Side {
    pub run: Run,
    pub accuracy: Accuracy,
}

pub struct Outcome {
    pub case: Case,
    pub ours: Side,
    pub peer: Option<Side>,
}

impl Outcome {
    /// Our time over the peer's.
    pub fn ratio(&self) -> Option<f64> {
        self.peer.as_ref().map(|peer| self.ours.run.seconds / peer.run.seconds)
    }
}
