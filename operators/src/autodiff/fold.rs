//! Folds the intermediate entries of a tape away, once for each linearisation.
//!
//! Each result is *expanded*, by a reverse sweep of the entries beneath it, into a sparse row over
//! the variables. That gives the Jacobian itself, unless it is much larger than the tape, as when
//! every row uses the sum of x. Then the entries that several others share are expanded first.
//! Those with short rows are substituted, and the rest stay as variables of their own.

use std::iter::once;

use super::number::{Number, times};
use super::rows::Rows;
use super::tape::{ENTRY, Inputs, Link, OPENS, Tape, Taped};
use crate::linear::Operator;

/// The longest row of a shared entry that is substituted into its users.
const SHORT_ROW: usize = 32;
/// How far back a sorted list is searched for the place of a link.
const WINDOW: usize = 32;

/// A tape without its intermediate entries.
pub(super) struct Folded {
    /// In the order of evaluation.
    pub stages: Vec<Stage<Operator>>,
    /// The residuals, in terms of the variables.
    pub outputs: Rows,
    pub variables: usize,
}

/// The definition of consecutive variables, from `first` on, in terms of those before.
pub(super) enum Stage<A> {
    /// Shared entries. A row may use the rows above it.
    Shared { first: usize, rows: Rows },
    /// The outputs of an operator node.
    Node { first: usize, operator: A, inputs: NodeInputs },
}

pub(super) enum NodeInputs {
    /// The consecutive variables from this one on.
    Variables(usize),
    Rows(Rows),
}

/// Folds `tape`, writing the rows of its `outputs` over the memory of `rows`.
pub(super) fn fold(tape: &Tape, outputs: &[Number<Taped>], mut rows: Rows) -> Folded {
    // A result is linked to the tape at no cost, so each has one entry to its name.
    let results = outputs.len() + node_links(tape).count();
    let size = tape.entries.len() + results;
    let budget = Budget { work: 8 * size, size: 2 * size, substituted: 4 * size };

    let mut folded = Folder::new(tape, &[], 0, budget).run(outputs, &mut rows);
    if folded.is_none() {
        let uses = count_uses(tape, outputs);
        let budget = Budget { work: SHORT_ROW * size, ..budget };
        folded = Folder::new(tape, &uses, SHORT_ROW, budget)
            .run(outputs, &mut rows)
            .or_else(|| Folder::new(tape, &uses, 1, UNLIMITED).run(outputs, &mut rows));
    }
    let (stages, variables) = folded.expect("substituting single links cannot enlarge a tape");
    Folded { stages, outputs: rows, variables }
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
    fn count(uses: &mut [u8], source: u32) {
        if let Some(entry) = source.checked_sub(ENTRY) {
            uses[entry as usize] = uses[entry as usize].saturating_add(1);
        }
    }
    let mut uses = vec![0; tape.entries.len()];
    let results = outputs.iter().filter_map(|output| output.0.link()).chain(node_links(tape));
    results.for_each(|link| count(&mut uses, link.source));
    for (k, entry) in tape.entries.iter().enumerate().rev() {
        if uses[k] > 0 {
            count(&mut uses, entry.source & !OPENS);
            if entry.source & OPENS == 0 {
                count(&mut uses, ENTRY + k as u32 - 1);
            }
        }
    }
    uses
}

/// What an attempt at folding may spend before it is abandoned.
#[derive(Clone, Copy)]
struct Budget {
    /// Links visited.
    work: usize,
    /// Entries of the folded tape.
    size: usize,
    /// Entries in the rows of substituted entries.
    substituted: usize,
}

const UNLIMITED: Budget = Budget { work: usize::MAX, size: usize::MAX, substituted: usize::MAX };

/// One attempt at folding. Its methods return `None` when the budget is spent.
struct Folder<'a> {
    tape: &'a Tape,
    /// From [`count_uses`], or empty to take no notice of sharing.
    uses: &'a [u8],
    short_row: usize,
    budget: Budget,
    /// What stands for each shared entry: its short row, or its variable.
    substitutes: Rows,
    /// For each entry that has been passed, its row among the substitutes.
    substitute_of: Vec<Option<u32>>,
    /// The entries that a sweep has yet to visit, in increasing order.
    pending: Vec<Link>,
    /// The row that a sweep is building. Sweeps tend to meet variables in decreasing order, so
    /// these sources are complemented.
    terms: Vec<Link>,
    stages: Vec<Stage<Operator>>,
    variables: usize,
}

impl<'a> Folder<'a> {
    fn new(tape: &'a Tape, uses: &'a [u8], short_row: usize, budget: Budget) -> Self {
        Self {
            tape,
            uses,
            short_row,
            budget,
            substitutes: Rows::default(),
            substitute_of: Vec::with_capacity(uses.len()),
            pending: Vec::new(),
            terms: Vec::new(),
            stages: Vec::new(),
            variables: tape.variables,
        }
    }

    fn run(
        mut self,
        outputs: &[Number<Taped>],
        rows: &mut Rows,
    ) -> Option<(Vec<Stage<Operator>>, usize)> {
        for node in &self.tape.nodes {
            self.expand_shared(node.position)?;
            let inputs = match &node.inputs {
                Inputs::Variables(first) => NodeInputs::Variables(*first),
                Inputs::Links(links) => {
                    let mut rows = Rows::default();
                    self.expand_all(links.iter().copied(), &mut rows)?;
                    NodeInputs::Rows(rows)
                }
            };
            let operator = node.operator.clone();
            self.stages.push(Stage::Node { first: node.first_output, operator, inputs });
        }
        self.expand_shared(self.tape.entries.len())?;
        rows.clear();
        self.expand_all(outputs.iter().map(|output| output.0.link()), rows)?;
        Some((self.stages, self.variables))
    }

    /// Gives a substitute to each shared entry before `end`.
    fn expand_shared(&mut self, end: usize) -> Option<()> {
        let (first, mut rows) = (self.variables, Rows::default());
        for k in self.substitute_of.len()..end.min(self.uses.len()) {
            if self.uses[k] < 2 {
                self.substitute_of.push(None);
                continue;
            }
            self.expand(Link { weight: 1.0, source: ENTRY + k as u32 })?;
            self.substitute_of.push(Some(self.substitutes.count() as u32));
            if self.terms.len() <= self.short_row {
                spend(&mut self.budget.substituted, self.terms.len())?;
                self.substitutes.push(as_row(&self.terms));
            } else {
                spend(&mut self.budget.size, self.terms.len())?;
                rows.push(as_row(&self.terms));
                self.substitutes.push(once(Link { weight: 1.0, source: self.variables as u32 }));
                self.variables += 1;
            }
        }
        if rows.count() > 0 {
            self.stages.push(Stage::Shared { first, rows });
        }
        Some(())
    }

    fn expand_all(
        &mut self,
        links: impl Iterator<Item = Option<Link>>,
        rows: &mut Rows,
    ) -> Option<()> {
        for link in links {
            match link {
                Some(link) => self.expand(link)?,
                None => self.terms.clear(),
            }
            spend(&mut self.budget.size, self.terms.len())?;
            rows.push(as_row(&self.terms));
        }
        Some(())
    }

    /// Sweeps back from `link` to the variables, and leaves its row in `terms`.
    ///
    /// The chain rule is linear, so any order of visits gives the right row. Visiting the latest
    /// entry first only saves visiting one twice.
    #[inline(always)]
    fn expand(&mut self, link: Link) -> Option<()> {
        let Self { tape, substitutes, substitute_of, pending, terms, budget, .. } = self;
        terms.clear();
        let mut sorted = true;
        let mut visit = |pending: &mut Vec<Link>, weight: f64, source: u32| {
            if source < ENTRY {
                sorted &= insert(terms, Link { weight, source: !source });
            } else {
                insert(pending, Link { weight, source });
            }
        };
        visit(pending, link.weight, link.source);
        while let Some(Link { weight: mut adjoint, source }) = pending.pop() {
            let last = (source - ENTRY) as usize;
            let mut k = last;
            loop {
                if let Some(&Some(row)) = substitute_of.get(k) {
                    let row = substitutes.row(row as usize).rev();
                    spend(&mut budget.work, row.len())?;
                    row.for_each(|term| visit(pending, times(adjoint, term.weight), term.source));
                    break;
                }
                let entry = tape.entries[k];
                visit(pending, times(adjoint, entry.weight), entry.source & !OPENS);
                if entry.source & OPENS != 0 {
                    break;
                }
                k -= 1;
                if let Some(link) = pending.pop_if(|link| link.source == ENTRY + k as u32) {
                    adjoint += link.weight;
                }
            }
            spend(&mut budget.work, last - k + 1)?;
        }
        if !sorted {
            sort_and_merge(terms);
        }
        Some(())
    }
}

#[inline(always)]
fn spend(budget: &mut usize, amount: usize) -> Option<()> {
    *budget = budget.checked_sub(amount)?;
    Some(())
}

/// The terms of a sweep as a row, in increasing order of their variables.
#[inline(always)]
fn as_row(terms: &[Link]) -> impl Iterator<Item = Link> + Clone {
    terms.iter().rev().map(|term| Link { source: !term.source, ..*term })
}

/// Adds `link` to a list in increasing order of source, merging it with an equal one. If its place
/// is not near the end, it is appended and the result is `false`.
#[inline(always)]
fn insert(list: &mut Vec<Link>, link: Link) -> bool {
    let mut place = list.len();
    while place > 0 && { list[place - 1].source } > { link.source } {
        if list.len() - place == WINDOW {
            list.push(link);
            return false;
        }
        place -= 1;
    }
    if place > 0 && { list[place - 1].source } == { link.source } {
        list[place - 1].weight += link.weight;
    } else if place == list.len() {
        list.push(link);
    } else {
        list.insert(place, link);
    }
    true
}

fn sort_and_merge(list: &mut Vec<Link>) {
    list.sort_by_key(|link| link.source);
    list.dedup_by(|next, kept| {
        let equal = next.source == kept.source;
        if equal {
            kept.weight += next.weight;
        }
        equal
    });
}
