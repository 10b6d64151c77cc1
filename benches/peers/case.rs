//! What a comparison consists of, and what comes of it.

use std::ops::ControlFlow;

use proxlm::{Progress, Solution, Status};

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
    /// Our side again, with no observer to stop it, where `ours` has one.
    pub plain: Option<Job>,
    /// For tables of throughput: the unknowns, and the bytes that one run must move.
    pub size: (usize, usize),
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
            plain: None,
            size: (0, 0),
            factor: None,
        }
    }

    /// A case in which both sides stop at a known objective. Ours is also timed to convergence.
    pub fn with_goal<C: Fn(&[f64]) -> Result<Accuracy> + 'static>(
        label: impl Into<String>,
        prepare: impl Fn(&Folder) -> Result<C> + 'static,
        ours: impl Fn(&Folder, End) -> Result<Run> + Copy + 'static,
    ) -> Self {
        let plain: Job = Box::new(move |folder| ours(folder, End::Converged));
        let to_goal = move |folder: &Folder| ours(folder, End::AtGoal);
        Self { plain: Some(plain), ..Self::new(label, prepare, to_goal) }
    }

    pub fn against(self, peer: Peer) -> Self {
        Self { peer: Some(peer), ..self }
    }
}

/// Where a solve of ours ends.
#[derive(Clone, Copy)]
pub enum End {
    /// An observer that knows the answer stops it, as the peer is stopped.
    AtGoal,
    /// By its own test, as a user's solve does.
    Converged,
}

impl End {
    /// Runs `solve` with the observer that ends it here, where `goal` is the objective to reach.
    pub fn solve(
        self,
        goal: f64,
        solve: impl FnOnce(&dyn Fn(&Progress) -> ControlFlow<()>) -> proxlm::Result<Solution>,
    ) -> proxlm::Result<Solution> {
        match self {
            Self::AtGoal => solve(&|progress| match progress.objective <= goal {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }),
            Self::Converged => converged(solve(&|_| ControlFlow::Continue(()))?),
        }
    }
}

/// Makes any other status an error, so that a solve that gave up cannot win a race.
pub fn converged(solution: Solution) -> proxlm::Result<Solution> {
    match solution.status {
        Status::Converged => Ok(solution),
        _ => Err(proxlm::Error::evaluation(solution.to_string())),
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
    pub plain: Option<Side>,
    pub peer: Option<Side>,
}
