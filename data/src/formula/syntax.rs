//! What a formula is made of.

use std::fmt;
use std::ops::Range;

use super::functions::Function;

/// A stretch of the formula's text, in bytes.
pub type Span = Range<usize>;

/// `response ~ model`.
#[derive(Debug)]
pub struct Formula {
    /// As it was typed.
    pub text: String,
    /// The left side.
    pub response: Expression,
    /// The right side.
    pub model: Expression,
}

/// One side of a formula, or an expression on its own.
#[derive(Debug)]
pub struct Expression {
    /// Its terms in postfix order, so that no later stage needs recursion.
    pub terms: Vec<Term<Name>>,
    /// The text that it is a part of.
    pub source: String,
    /// Where it stands there.
    pub span: Span,
}

impl Expression {
    /// As it was typed.
    pub fn text(&self) -> &str {
        &self.source[self.span.clone()]
    }

    /// Its names, from left to right, with repeats.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.terms.iter().filter_map(Term::name)
    }

    /// A fault at `span` of its source.
    pub fn error(&self, span: &Span, cause: impl fmt::Display) -> FormulaError {
        FormulaError::new(&self.source, span, cause)
    }

    /// Its terms, with each name replaced by its `meaning`. That is told the name's place among them.
    pub fn resolve<N>(
        &self,
        mut meaning: impl FnMut(usize, &Name) -> Result<Term<N>, String>,
    ) -> Result<Vec<Term<N>>, FormulaError> {
        let resolve = |(place, term): (usize, &Term<Name>)| match *term {
            Term::Number(value) => Ok(Term::Number(value)),
            Term::Apply(function) => Ok(Term::Apply(function)),
            Term::Name(ref name) => meaning(place, name).map_err(|e| self.error(&name.span, e)),
        };
        self.terms.iter().enumerate().map(resolve).collect()
    }
}

/// An operand, or an operation on the values before it.
#[derive(Clone, Debug, PartialEq)]
pub enum Term<N> {
    /// A number.
    Number(f64),
    /// A name as it was written, or what it stands for.
    Name(N),
    /// An operator or a function.
    Apply(Function),
}

impl<N> Term<N> {
    /// The name, if this is one.
    pub fn name(&self) -> Option<&N> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }
}

/// A name, and how it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    /// The name, without quotes.
    pub text: String,
    /// Whether it was in quotes, which only a column or a text may be.
    pub is_quoted: bool,
    /// What stands in square brackets after it, without quotes.
    pub subscript: Option<String>,
    /// Where it stands.
    pub span: Span,
}

impl Name {
    /// The text of the name that stands for the number of the row.
    pub const ROW: &str = "row()";

    /// Whether it is π, unless a column or a parameter has that name.
    pub fn is_pi(&self) -> bool {
        !self.is_quoted && self.subscript.is_none() && matches!(&*self.text, "pi" | "π")
    }
}

/// A fault in a formula. It prints with the formula and a mark under the place.
#[derive(Debug)]
pub struct FormulaError(String);

impl FormulaError {
    /// A fault at `span` of the formula `text`.
    pub fn new(text: &str, span: &Span, cause: impl fmt::Display) -> Self {
        const CONTEXT: usize = 60;
        let characters: Vec<_> =
            text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
        let [start, end] = [span.start, span.end].map(|byte| text[..byte].chars().count());
        let end = end.min(start + CONTEXT);
        let (from, to) = (start.saturating_sub(CONTEXT), characters.len().min(end + CONTEXT));
        let before = if from > 0 { "…" } else { " " };
        let after = if to < characters.len() { "…" } else { "" };
        let shown: String = characters[from..to].iter().collect();
        let mark = " ".repeat(start - from) + &"^".repeat((end - start).max(1));
        let place = start + 1;
        Self(format!(
            "in the formula at character {place}: {cause}\n {before}{shown}{after}\n  {mark}"
        ))
    }
}

impl fmt::Display for FormulaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for FormulaError {}

/// The candidate that `name` is most likely a slip for, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    nearest_within(2, name, candidates)
}

/// The same, where a slip needs at most one edit for every so many `letters`.
pub fn nearest_within<'a>(
    letters: usize,
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    // Names longer than any that is typed are compared by their beginnings.
    let short = |text: &str| text.chars().take(64).collect::<String>().to_lowercase();
    let name = short(name);
    let distance = |candidate: &'a str| {
        let other = short(candidate);
        let edits = strsim::osa_distance(&name, &other);
        let length = name.chars().count().max(other.chars().count());
        let is_abbreviation = name.len() > 2 && other.starts_with(&name);
        (letters * edits <= length || is_abbreviation).then_some((edits, candidate))
    };
    candidates.into_iter().filter_map(distance).min_by_key(|&(edits, _)| edits).map(|best| best.1)
}

/// `text` with single spaces between its words, as names and labels are compared.
pub fn tidy(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
