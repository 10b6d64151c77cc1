//! Running one experiment, and setting its results beside the paper's.

use proxlm::{Counts, Solution};
use proxlm_problems::paper::{Experiment, Solver};
use serde_json::{Value, json};

use crate::Failure;
use crate::output::plot::Figure;
use crate::output::{self, Table, Watch, fixed, seconds, significant};

/// An experiment, with what the paper shows of it.
pub(super) trait Study {
    /// The name on the command line and in JSON.
    const NAME: &str;
    /// The name in headings.
    const TITLE: &str;
    /// The file for [`figure`](Self::figure).
    const FIGURE_FILE: &str;
    /// The decimals that tell the solvers' f, h and f + h apart.
    const DECIMALS: usize;
    /// The headings of the table's columns about the quality of x.
    const COLUMNS: &[&str];

    fn experiment(&self) -> &impl Experiment;

    /// The text above the table.
    fn describe(&self, seed: u64) -> String;

    /// The cells under [`COLUMNS`](Self::COLUMNS).
    fn cells(&self, x: &[f64]) -> Vec<String>;

    /// Adds the same to a JSON result.
    fn annotate(&self, x: &[f64], result: &mut Value);

    /// The paper's table, or nothing if it is about other data.
    fn published(&self) -> &[Published];

    /// The paper's figure of the solutions.
    fn figure(&self, runs: &[Run]) -> Result<Figure, Failure>;
}

/// A row of one of the paper's tables: the solver; f, h and f + h; the cells under
/// [`Study::COLUMNS`]; and its #f, #∇f and #prox.
pub(super) struct Published(pub Solver, pub [f64; 3], pub &'static [&'static str], pub [usize; 3]);

/// The paper's row for a solver.
pub(super) fn quotation(study: &impl Study, solver: Solver) -> Option<&Published> {
    study.published().iter().find(|row| row.0 == solver)
}

/// One solver's work on one experiment.
pub(super) struct Run {
    pub solver: Solver,
    pub products_only: bool,
    pub solution: Solution,
    /// The work done and f + h, at the start and after each iteration.
    pub history: Vec<(Counts, f64)>,
}

impl Run {
    /// Solves, and says so on standard error.
    pub fn new<S: Study>(
        study: &S,
        solver: Solver,
        products_only: bool,
        watch: &mut Watch,
    ) -> Result<Self, Failure> {
        let label = format!("{} {}", S::NAME, name(solver, products_only));
        watch.restart(&label);
        let (experiment, mut history) = (study.experiment(), Vec::new());
        let options = experiment.options(solver).products_only(products_only);
        let outcome = experiment.problem(solver).options(options).solve_observed(
            &experiment.start(),
            |progress| {
                history.push((progress.counts, progress.objective));
                watch.observe(progress)
            },
        );
        let solution = outcome.map_err(|error| format!("{label}: {error}"))?;

        let (objective, time) = (significant(solution.objective, 5), seconds(solution.elapsed));
        watch.note(format_args!("{label}: {} at f + h = {objective} in {time}", solution.status));
        for warning in &solution.warnings {
            watch.note(format_args!("{label}: warning: {warning}"));
        }
        Ok(Self { solver, products_only, solution, history })
    }

    /// The name in tables and figures.
    pub fn name(&self) -> String {
        name(self.solver, self.products_only)
    }

    pub fn json<S: Study>(&self, study: &S, seed: u64) -> Value {
        let mut result = output::json::result(&self.solution);
        result["problem"] = json!(S::NAME);
        result["solver"] = json!(self.solver.name());
        result["products_only"] = json!(self.products_only);
        result["seed"] = json!(seed);
        study.annotate(&self.solution.x, &mut result);
        result
    }
}

/// A solver's name, with a star if it works from products only.
fn name(solver: Solver, products_only: bool) -> String {
    format!("{solver}{}", if products_only { "*" } else { "" })
}

/// A row for each run, with the paper's row under it.
pub(super) fn table<S: Study>(study: &S, runs: &[Run]) -> Table {
    let (first, last) = (
        ["solver", "f", "h", "f+h"],
        ["#F", "#Jv", "#Jᵀv", "#prox", "other", "#fact", "ms", "status"],
    );
    let mut table = Table::new([&first, S::COLUMNS, &last].concat());
    for run @ Run { solver, solution, .. } in runs {
        let Solution { f, h, objective, counts, .. } = *solution;
        let mut row = vec![run.name()];
        row.extend([f, h, objective].map(|term| fixed(term, S::DECIMALS)));
        row.extend(study.cells(&solution.x));
        row.extend([counts.residuals, counts.jv, counts.jtv, counts.prox].map(|n| n.to_string()));
        row.extend([counts.other_work, counts.factorizations].map(|n| n.to_string()));
        row.extend([fixed(1e3 * solution.elapsed.as_secs_f64(), 1), solution.status.to_string()]);
        table.row(row);

        if let Some(Published(_, terms, cells, [residuals, jtv, prox])) = quotation(study, *solver)
        {
            let mut row = vec![" (paper)".to_owned()];
            // Padding keeps the paper's two decimals under our first two.
            row.extend(terms.map(|term| fixed(term, 2) + &" ".repeat(S::DECIMALS - 2)));
            row.extend(cells.iter().map(ToString::to_string));
            row.extend([residuals.to_string(), String::new(), jtv.to_string(), prox.to_string()]);
            table.row(row);
        }
    }
    table
}
