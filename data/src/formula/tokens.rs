//! The tokens of formulas, and a place among them.

use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, delimited, opt, repeat};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::stream::{LocatingSlice, Location};
use winnow::token::{one_of, take_till, take_while};

use super::functions::Binary;
use super::syntax::{FormulaError, Span};

pub type Input<'a> = LocatingSlice<&'a str>;

/// The marks that may enclose a name or a text.
pub const QUOTES: [char; 3] = ['`', '"', '\''];

/// Whether a name can stand in a formula without quotes.
pub fn is_plain_name(text: &str) -> bool {
    name.parse(Input::new(text)).is_ok()
}

pub fn number<'a>(input: &mut Input<'a>) -> Result<&'a str, EmptyError> {
    let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (mantissa, opt(exponent)).take().parse_next(input)
}

/// A letter, then letters, digits and underscores, with single dots inside as R has them.
pub fn name<'a>(input: &mut Input<'a>) -> Result<&'a str, EmptyError> {
    // x² must not pass for a name.
    let is_inner = |c: char| c == '_' || c.is_alphanumeric() && !"⁰¹²³⁴⁵⁶⁷⁸⁹".contains(c);
    let first = one_of(|c: char| c == '_' || c.is_alphabetic());
    let parts = repeat::<_, _, (), _, _>(0.., (opt('.'), take_while(1.., is_inner)));
    (first, parts).take().parse_next(input)
}

/// What stands in square brackets, without any quotes around it.
pub fn subscript<'a>(input: &mut Input<'a>) -> Result<&'a str, EmptyError> {
    let quoted = |mark: char| delimited(mark, take_till(0.., mark), (mark, ']'));
    let plain = (take_till(0.., ']'), ']').map(|(text, _)| text);
    let [a, b, c] = QUOTES.map(quoted);
    ('[', alt((a, b, c, plain))).map(|(_, text)| text).parse_next(input)
}

pub fn comparison(input: &mut Input<'_>) -> Result<Binary, EmptyError> {
    alt((
        alt(("<=", "≤")).value(Binary::AtMost),
        alt((">=", "≥")).value(Binary::AtLeast),
        alt(("!=", "≠")).value(Binary::Unequal),
        "==".value(Binary::Equal),
        '<'.value(Binary::Less),
        '>'.value(Binary::Greater),
    ))
    .parse_next(input)
}

/// An operator that stands between two operands, other than a power. No name can stand there, so
/// `and` and `or` remain free as names.
pub fn infix(input: &mut Input<'_>) -> Result<Binary, EmptyError> {
    let word = |word: &'static str| name.verify(move |found: &str| found == word);
    alt((
        '+'.value(Binary::Add),
        one_of(['-', '−']).value(Binary::Subtract),
        one_of(['*', '×', '·']).value(Binary::Multiply),
        '/'.value(Binary::Divide),
        comparison,
        alt((word("and"), "&&", "&")).value(Binary::And),
        alt((word("or"), "||", "|")).value(Binary::Or),
    ))
    .parse_next(input)
}

/// The word `not` before an operand. Before an operator or at the end, it is a name.
pub fn negation(input: &mut Input<'_>) -> Result<(), EmptyError> {
    name.verify(|found: &str| found == "not").parse_next(input)?;
    let mut rest = Input::new(input.trim_start());
    let starts_operand = |c: char| c.is_alphanumeric() || "_.(".contains(c) || QUOTES.contains(&c);
    let is_operator = rest.starts_with(starts_operand) && infix(&mut rest).is_err();
    if is_operator { Ok(()) } else { Err(EmptyError) }
}

/// A place in the text of a formula.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub text: &'a str,
    input: Input<'a>,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, input: Input::new(text) }
    }

    /// Whether only white space is left.
    pub fn is_at_end(&mut self) -> bool {
        self.position() == self.text.len()
    }

    /// Passes over white space, and returns where the next token starts.
    pub fn position(&mut self) -> usize {
        let _: Result<_, EmptyError> =
            take_while(0.., char::is_whitespace).parse_next(&mut self.input);
        self.input.current_token_start()
    }

    /// Takes the next token if `token` matches it.
    pub fn take<T>(&mut self, token: impl Parser<Input<'a>, T, EmptyError>) -> Option<(T, Span)> {
        self.position();
        opt(token.with_span()).parse_next(&mut self.input).ok()?
    }

    /// The error for a token that cannot come next, with advice for the usual slips.
    pub fn unexpected(&mut self, expected: &str) -> FormulaError {
        let at = self.position();
        let Some(found) = self.input.chars().next() else {
            return self.error(&(at..at), format!("it ends where {expected} should follow"));
        };
        let advice = match found {
            ')' if expected.ends_with("end") => "; this bracket was never opened",
            '[' | ']' | '{' | '}' => "; brackets are round",
            '=' => "; write == to compare",
            ',' => "; numbers in a formula have a decimal point",
            '²' | '³' => "; write a power with ^",
            _ if found == '(' || found.is_alphanumeric() => {
                "; write * to multiply, and put a column's name in quotes if it has spaces"
            }
            _ => "",
        };
        let cause = format!("expected {expected}, found {found:?}{advice}");
        self.error(&(at..at + found.len_utf8()), cause)
    }

    pub fn error(&self, span: &Span, cause: impl std::fmt::Display) -> FormulaError {
        FormulaError::new(self.text, span, cause)
    }
}
