//! What a formula is made of.

use std::fmt;
use std::ops::Range;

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

/// One side of a formula.
#[derive(Debug)]
pub struct Expression {
    /// Its terms in postfix order, so that no later stage needs recursion.
    pub terms: Vec<Term>,
    /// Where it stands.
    pub span: Span,
}

impl Expression {
    /// Its names, from left to right, with repeats.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.terms.iter().filter_map(|term| match term {
            Term::Name(name) => Some(name),
            _ => None,
        })
    }
}

/// An operand, or an operation on the values before it.
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    /// A number.
    Number(f64),
    /// A column, a parameter or pi.
    Name(Name),
    /// A function of one value.
    Unary(Unary),
    /// A function of two values.
    Binary(Binary),
}

/// A name, and how it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    /// The name, without quotes.
    pub text: String,
    /// Whether it was in quotes, which only a column may be.
    pub is_quoted: bool,
    /// Where it stands.
    pub span: Span,
}

/// The functions of one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Negate,
    Exp,
    Expm1,
    Log,
    Log1p,
    Log2,
    Log10,
    Sqrt,
    Cbrt,
    Abs,
    Sign,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
}

/// The operators, and the functions of two values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
}

/// The functions, by each of their names.
pub const FUNCTIONS: [(&str, Term); 36] = [
    ("exp", Term::Unary(Unary::Exp)),
    ("expm1", Term::Unary(Unary::Expm1)),
    ("log", Term::Unary(Unary::Log)),
    ("ln", Term::Unary(Unary::Log)),
    ("log1p", Term::Unary(Unary::Log1p)),
    ("log2", Term::Unary(Unary::Log2)),
    ("log10", Term::Unary(Unary::Log10)),
    ("sqrt", Term::Unary(Unary::Sqrt)),
    ("cbrt", Term::Unary(Unary::Cbrt)),
    ("abs", Term::Unary(Unary::Abs)),
    ("sign", Term::Unary(Unary::Sign)),
    ("sin", Term::Unary(Unary::Sin)),
    ("cos", Term::Unary(Unary::Cos)),
    ("tan", Term::Unary(Unary::Tan)),
    ("asin", Term::Unary(Unary::Asin)),
    ("acos", Term::Unary(Unary::Acos)),
    ("atan", Term::Unary(Unary::Atan)),
    ("arcsin", Term::Unary(Unary::Asin)),
    ("arccos", Term::Unary(Unary::Acos)),
    ("arctan", Term::Unary(Unary::Atan)),
    ("sinh", Term::Unary(Unary::Sinh)),
    ("cosh", Term::Unary(Unary::Cosh)),
    ("tanh", Term::Unary(Unary::Tanh)),
    ("asinh", Term::Unary(Unary::Asinh)),
    ("acosh", Term::Unary(Unary::Acosh)),
    ("atanh", Term::Unary(Unary::Atanh)),
    ("arcsinh", Term::Unary(Unary::Asinh)),
    ("arccosh", Term::Unary(Unary::Acosh)),
    ("arctanh", Term::Unary(Unary::Atanh)),
    ("erf", Term::Unary(Unary::Erf)),
    ("erfc", Term::Unary(Unary::Erfc)),
    ("pow", Term::Binary(Binary::Power)),
    ("atan2", Term::Binary(Binary::Atan2)),
    ("arctan2", Term::Binary(Binary::Atan2)),
    ("min", Term::Binary(Binary::Min)),
    ("max", Term::Binary(Binary::Max)),
];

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
    // Names longer than any that is typed are compared by their beginnings.
    let short = |text: &str| text.chars().take(64).collect::<String>().to_lowercase();
    let name = short(name);
    let distance = |candidate: &'a str| {
        let other = short(candidate);
        let edits = strsim::osa_distance(&name, &other);
        let length = name.chars().count().max(other.chars().count());
        let is_abbreviation = name.len() > 2 && other.starts_with(&name);
        (2 * edits <= length || is_abbreviation).then_some((edits, candidate))
    };
    candidates.into_iter().filter_map(distance).min_by_key(|&(edits, _)| edits).map(|best| best.1)
}
