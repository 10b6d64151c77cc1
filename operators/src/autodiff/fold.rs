//! Folds the intermediate entries of a tape away, once for each linearisation.
//!
//! Each result is *expanded*, by a reverse sweep of the entries beneath it, into a sparse row over
//! the variables. That gives the Jacobian itself, unless it is much larger than the tape, as when
//! every row uses the sum of x. Then the entries that several others share are expanded first.
//! Those with short rows are substituted, and the rest stay as variables of their own.

use std::iter::once;

use super::expand::{Cost, Expander, Graph, Substitutes};
use super::link::{ENTRY, Link, Source};
use super::number::Number;
use super::rows::Rows;
use super::stage::{NodeInputs, Stage};
use super::tape::{Inputs, Tape, Taped};
use crate::linear::Operator;
use crate::vector::{share_in_order, threads_for};

/// The longest row of a shared entry that is substituted into its users.
const SHORT_ROW: usize = 32;
/// The work, in sweeps of the whole tape, allowed for expanding each result on its own. More than
/// that means that many results share the same entries.
const PLAIN_SWEEPS: usize = 8;
/// The entries that a folded tape may have for each link that was recorded. That is about the memory
/// of a tape with a node for each operation.
const ENTRIES_PER_LINK: usize = 2;
/// The same for the rows that are substituted. They are freed after folding, so they may take more.
const SUBSTITUTED_PER_LINK: usize = 4;
/// The links in a thread's batch of rows, roughly. Its result stays in cache until it is copied.
const BATCH: usize = 1 << 16;
/// Each thread needs four bytes for each variable, and the results are copied one at a time.
const MOST_THREADS: usize = 8;

/// A tape without its intermediate entries.
pub(super) struct Folded {
    /// In the order of evaluation.
    pub stages: Vec<Stage<Operator>>,
    /// The residuals, in terms of the variables.
    pub outputs: Rows,
    pub variables: usize,
    /// The links that folding visited, in units of one reverse sweep of the tape, rounded up.
    pub cost: usize,
}

/// Folds `tape`, writing the rows of its `outputs` over the memory of `rows`.
///
/// The result does not depend on the number of threads: a row is made by one of them, and an
/// attempt is abandoned by its total cost.
pub(super) fn fold(
    tape: &Tape,
    outputs: &[Number<Taped>],
    mut rows: Rows,
    expanders: &mut Vec<Expander>,
) -> Folded {
    // Each result is one more link.
    let results = outputs.len() + node_links(tape).count();
    let links = tape.entries().len() + results;
    let batch = (BATCH / links.div_ceil(results.max(1)).max(1)).max(1);
    expanders.resize_with(threads_for(links).min(MOST_THREADS), Expander::default);
    let mut work = results;
    let mut attempt = |uses: &[u8], budget: Budget| {
        let (substitutes, stages, variables) = (Substitutes::default(), Vec::new(), tape.variables);
        let mut folder =
            Folder { tape, uses, budget, expanders, batch, substitutes, stages, variables };
        let finished = folder.run(outputs, &mut rows).is_some();
        // Just where an attempt is abandoned depends on the threads, so it is charged in full.
        work += budget.cost.work - if finished { folder.budget.cost.work } else { 0 };
        finished.then_some((folder.stages, folder.variables))
    };
    let budget = |sweeps| Budget {
        cost: Cost { work: sweeps * links, size: ENTRIES_PER_LINK * links },
        short_row: SHORT_ROW,
        substituted: SUBSTITUTED_PER_LINK * links,
    };
    let folded = attempt(&[], budget(PLAIN_SWEEPS)).or_else(|| {
        let uses = count_uses(tape, outputs);
        // Each use of a substitute visits its row, so that is how much longer this may take.
        attempt(&uses, budget(SHORT_ROW)).or_else(|| attempt(&uses, CAUTIOUS))
    });
    let (stages, variables) = folded.expect("the last attempt has no limits");
    Folded { stages, outputs: rows, variables, cost: work.div_ceil(links.max(1)) }
}

fn node_links(tape: &Tape) -> impl Iterator<Item = Link> {
    let links = tape.nodes.iter().flat_map(|node| match &node.inputs {
        Inputs::Variables(_) => &[][..],
        Inputs::Links(links) => links,
    });
    links.flatten().copied()
}

/// How often each entry is used on the way to a result.
fn count_uses(tape: &Tape, outputs: &[Number<Taped>]) -> Vec<u8> {
    fn count(uses: &mut [u8], source: Source) {
        if let Source::Entry(k) = source {
            uses[k] = uses[k].saturating_add(1);
        }
    }
    let mut uses = vec![0; tape.entries().len()];
    let results = outputs.iter().filter_map(|output| output.0.link()).chain(node_links(tape));
    results.for_each(|link| count(&mut uses, link.target()));
    for (k, entry) in tape.entries().iter().enumerate().rev() {
        if uses[k] > 0 {
            count(&mut uses, entry.target());
            if !entry.opens_run() {
                count(&mut uses, Source::Entry(k - 1));
            }
        }
    }
    uses
}

/// What an attempt at folding may spend before it is abandoned.
#[derive(Clone, Copy)]
struct Budget {
    cost: Cost,
    /// The longest row that is substituted.
    short_row: usize,
    /// Entries in all such rows.
    substituted: usize,
}

/// Substituting single links cannot enlarge a tape, and visits each entry once.
const CAUTIOUS: Budget = Budget {
    cost: Cost { work: usize::MAX, size: usize::MAX },
    short_row: 1,
    substituted: usize::MAX,
};

/// One attempt at folding. Its methods return `None` when the budget is spent.
struct Folder<'a> {
    tape: &'a Tape,
    /// From [`count_uses`], or empty to take no notice of sharing.
    uses: &'a [u8],
    budget: Budget,
    /// One for each thread.
    expanders: &'a mut [Expander],
    /// The rows that a thread takes at a time.
    batch: usize,
    substitutes: Substitutes,
    stages: Vec<Stage<Operator>>,
    variables: usize,
}

impl Folder<'_> {
    fn run(&mut self, outputs: &[Number<Taped>], rows: &mut Rows) -> Option<()> {
        self.substitutes.row_of.reserve(self.uses.len());
        for node in &self.tape.nodes {
            self.expand_shared(node.position)?;
            let inputs = match &node.inputs {
                Inputs::Variables(first) => NodeInputs::Variables(*first),
                Inputs::Links(links) => {
                    let mut rows = Rows::default();
                    self.expand_all(links, |link| *link, &mut rows)?;
                    NodeInputs::Rows(rows)
                }
            };
            let operator = node.operator.clone();
            self.stages.push(Stage::Node { first: node.first_output, operator, inputs });
        }
        self.expand_shared(self.uses.len())?;
        rows.clear();
        self.expand_all(outputs, |output| output.0.link(), rows)
    }

    /// Gives a substitute to each shared entry before `end`: its short row, or a new variable.
    fn expand_shared(&mut self, end: usize) -> Option<()> {
        let Self { tape, uses, budget, expanders, substitutes, variables, .. } = self;
        let (first, mut kept, expander) = (*variables, Rows::default(), &mut expanders[0]);
        for k in substitutes.row_of.len()..end.min(uses.len()) {
            if uses[k] < 2 {
                substitutes.row_of.push(None);
                continue;
            }
            let graph = Graph { entries: tape.entries(), substitutes, variables: *variables };
            let link = Link { weight: 1.0, source: ENTRY + k as u32 };
            expander.expand(graph, once(Some(link)), budget.cost);
            let left = budget.cost.less(expander.cost)?;
            substitutes.row_of.push(Some(substitutes.rows.count() as u32));
            if expander.cost.size <= budget.short_row {
                budget.cost.work = left.work;
                budget.substituted = budget.substituted.checked_sub(expander.cost.size)?;
                expander.append_to(&mut substitutes.rows);
            } else {
                budget.cost = left;
                expander.append_to(&mut kept);
                substitutes.rows.push(*variables as u32, 1.0);
                *variables += 1;
            }
        }
        if kept.count() > 0 {
            self.stages.push(Stage::Shared { first, rows: kept });
        }
        Some(())
    }

    /// Appends the row of each result.
    fn expand_all<R: Sync>(
        &mut self,
        results: &[R],
        link: impl Fn(&R) -> Option<Link> + Sync,
        rows: &mut Rows,
    ) -> Option<()> {
        let (entries, variables) = (self.tape.entries(), self.variables);
        let graph = Graph { entries, substitutes: &self.substitutes, variables };
        let (batch, allowance) = (self.batch, self.budget.cost);
        let batches = results.len().div_ceil(batch);
        let mut left = Some(allowance);
        // Each thread appends its own batches, as reading another core's cache costs more than the
        // expansion does.
        let threads = self.expanders.len().min(batches);
        share_in_order(
            &mut self.expanders[..threads],
            batches,
            |expander, k| {
                let results = results[k * batch..].iter().take(batch);
                expander.expand(graph, results.map(&link), allowance);
            },
            |expander| {
                left = left.and_then(|left| left.less(expander.cost));
                left.inspect(|_| expander.append_to(rows)).is_some()
            },
        );
        self.budget.cost = left?;
        Some(())
    }
}
