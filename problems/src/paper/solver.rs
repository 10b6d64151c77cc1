//! The six solvers that the experiments compare.

use std::fmt;

use proxlm::{Method, Options, SubsolverKind};

/// A method with its subsolver: the paper's four, and proxlm's two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Solver {
    /// The paper's R2.
    R2,
    /// The paper's TR.
    Tr,
    /// The paper's LM, with the R2 subsolver.
    LmR2,
    /// The paper's LMTR, with the R2 subsolver.
    LmtrR2,
    /// LM with the default subsolver.
    Lm,
    /// LMTR with the default subsolver.
    Lmtr,
}

impl Solver {
    /// All six, the paper's first.
    pub const ALL: [Self; 6] = [Self::R2, Self::Tr, Self::LmR2, Self::LmtrR2, Self::Lm, Self::Lmtr];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::R2 => "r2",
            Self::Tr => "tr",
            Self::LmR2 => "lm-r2",
            Self::LmtrR2 => "lmtr-r2",
            Self::Lm => "lm",
            Self::Lmtr => "lmtr",
        }
    }

    /// The default options, with this method and subsolver.
    pub fn options(self) -> Options {
        let (method, subsolver) = match self {
            Self::R2 => (Method::R2, SubsolverKind::R2),
            Self::Tr => (Method::Tr, SubsolverKind::R2),
            Self::LmR2 => (Method::Lm, SubsolverKind::R2),
            Self::LmtrR2 => (Method::Lmtr, SubsolverKind::R2),
            Self::Lm => (Method::Lm, SubsolverKind::Automatic),
            Self::Lmtr => (Method::Lmtr, SubsolverKind::Automatic),
        };
        Options::default().method(method).subsolver(subsolver)
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
