//! What the user asks of a fit.

use std::fmt;
use std::ops::ControlFlow::Continue;
use std::path::Path;
use std::sync::Arc;

use proxlm::autodiff::Autodiff;
use proxlm::loss::Loss;
use proxlm::regularizer::Zero;
use proxlm::{Options, Problem};

use super::data::Data;
use super::{Fitted, Prepared, Result};
use crate::formula::model::Program;
use crate::{Reader, Table};

type Plain = Problem<Autodiff<Program>>;

/// A formula to fit, and how.
///
/// Names in the formula that are not columns are parameters, and `name[column]` is a parameter
/// with a value for each label in that column. No start is needed.
///
/// Building a fit never fails: its arguments are checked when it meets a table. Messages call each
/// setting by its flag in `proxlm fit`, such as `--start` for [`start`](Self::start).
///
/// ```
/// use proxlm_data::{Fit, Reader};
///
/// let file = "x,y,lot\n1,2.1,old\n2,3.9,old\n1,2.9,new\n2,6.1,new\n9,0,new\n";
/// let table = Reader::new().read_from("lots", file.as_bytes())?;
/// let fit = Fit::new("y ~ slope[lot]*x").filter("x < 5").sigma("0.1").to_table(&table)?;
/// assert!((fit.parameter("slope[old]")?.value - 1.98).abs() < 1e-9);
/// println!("{:?}", fit.derive("gain", "slope[new]/slope[old]")?[0].interval);
/// # Ok::<(), proxlm_data::FitError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Fit {
    pub(super) formula: String,
    pub(super) starts: Vec<(String, f64)>,
    pub(super) bounds: Vec<(String, (f64, f64))>,
    pub(super) constraints: Vec<String>,
    pub(super) sigma: Option<String>,
    pub(super) is_sigma_relative: bool,
    pub(super) filter: Option<String>,
    pub(super) level: f64,
    pub(super) searching: Searching,
    pub(super) seed: u64,
    pub(super) options: Options,
    /// Gives a problem the loss, if there is one.
    pub(super) loss: Option<Arc<dyn Fn(Plain) -> Plain + Send + Sync>>,
}

/// Which parameters a fit searches for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Searching {
    /// Those that have no start.
    #[default]
    WithoutStart,
    /// All, often near their starts.
    All,
    /// None: the fit descends once, from 1 where there is no start. Choose this with
    /// [`Options::products_only`], since a search forms J.
    Never,
}

impl Fit {
    /// A fit of `response ~ expression` to all rows, by least squares.
    pub fn new(formula: impl Into<String>) -> Self {
        Self {
            formula: formula.into(),
            starts: Vec::new(),
            bounds: Vec::new(),
            constraints: Vec::new(),
            sigma: None,
            is_sigma_relative: false,
            filter: None,
            level: 0.95,
            searching: Searching::default(),
            seed: 0,
            options: Options::default(),
            loss: None,
        }
    }

    /// Starts a parameter at a value. `Vm` names it in every group, and `Vm[treated]` in one,
    /// which takes precedence.
    pub fn start(mut self, name: impl Into<String>, value: f64) -> Self {
        self.starts.push((name.into(), value));
        self
    }

    /// Bounds a parameter, which is named as for [`start`](Self::start). An end may be infinite,
    /// and equal ends fix the parameter.
    pub fn bound(mut self, name: impl Into<String>, lower: f64, upper: f64) -> Self {
        self.bounds.push((name.into(), (lower, upper)));
        self
    }

    /// Adds an equation or inequality among the parameters, such as `a + b = 1` or `k1 >= k2`. One
    /// that names a parameter of every group holds in each.
    pub fn constraint(mut self, relation: impl Into<String>) -> Self {
        self.constraints.push(relation.into());
        self
    }

    /// The known standard deviation of the response: the name of a column, or else any expression
    /// of columns, such as `sqrt(counts)` or `0.1`.
    pub fn sigma(self, expression: impl Into<String>) -> Self {
        Self { sigma: Some(expression.into()), ..self }
    }

    /// Whether to trust only the ratios of [`sigma`](Self::sigma), and estimate the size of the
    /// noise from the residuals.
    pub fn relative_sigma(self, is_relative: bool) -> Self {
        Self { is_sigma_relative: is_relative, ..self }
    }

    /// Fits only the rows that meet a condition, such as `x < 5 or state == "treated"`. It is the
    /// command's `--where`.
    pub fn filter(self, condition: impl Into<String>) -> Self {
        Self { filter: Some(condition.into()), ..self }
    }

    /// The level of all intervals and bands. The default is 0.95.
    pub fn confidence(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// Which parameters to search for.
    pub fn search(self, searching: Searching) -> Self {
        Self { searching, ..self }
    }

    /// Seeds the search. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the method, the stopping test and the limits of each solve.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Replaces the squares by a robust loss.
    pub fn loss(self, loss: impl Loss + Clone + Send + Sync + 'static) -> Self {
        Self { loss: Some(Arc::new(move |problem| problem.loss(loss.clone()))), ..self }
    }

    /// Reads the columns that are needed from a file, and fits them. `-` is standard input.
    ///
    /// # Errors
    /// If the file, the formula or a setting is wrong, or the model has no value at the start.
    pub fn to_file(&self, path: impl AsRef<Path>) -> Result<Fitted> {
        let prepared = self.prepare(&Reader::new(), path.as_ref(), &mut Vec::new())?;
        prepared.solve(Arc::new(Zero), &mut |_| Continue(()))
    }

    /// Fits a table that has been read.
    ///
    /// # Errors
    /// As for [`to_file`](Self::to_file).
    pub fn to_table(&self, table: &Table) -> Result<Fitted> {
        let prepared = Prepared::new(self, Data::of_table(self, table)?)?;
        prepared.solve(Arc::new(Zero), &mut |_| Continue(()))
    }

    /// Reads a file and checks the fit against it. `notes` gets those of reading, also if it fails.
    #[doc(hidden)]
    pub fn prepare(
        &self,
        reader: &Reader,
        path: &Path,
        notes: &mut Vec<String>,
    ) -> Result<Prepared> {
        Prepared::new(self, Data::read(self, reader, path, notes)?)
    }

    /// Whether σ is known in size, and not only in its ratios.
    pub(super) fn knows_noise(&self) -> bool {
        self.sigma.is_some() && !self.is_sigma_relative
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fit").field("formula", &self.formula).finish_non_exhaustive()
    }
}
