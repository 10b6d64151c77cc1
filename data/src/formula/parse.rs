//! The grammar of formulas.
//!
//! ```text
//! formula = sum ("~" | "=") sum
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | power
//! power   = operand [("^" | "**") signed]
//! operand = number | name | quoted | function "(" sum {"," sum} ")" | "(" sum ")"
//! ```
//!
//! So −x^2 is −(x^2), a^b^c is a^(b^c), and x^−2 needs no brackets. One token decides each
//! choice, so the first fault found is the one to report.

use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, opt, repeat};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::stream::{LocatingSlice, Location};
use winnow::token::{one_of, take_till, take_while};

use super::syntax::{
    Binary, Expression, FUNCTIONS, Formula, FormulaError, Name, Span, Term, Unary, nearest,
};

/// The most bytes in a formula.
const MAX_LENGTH: usize = 50_000;
/// The most levels of brackets, signs and powers within one another.
const MAX_DEPTH: usize = 200;

type Input<'a> = LocatingSlice<&'a str>;
type Parsed<T = ()> = Result<T, FormulaError>;

/// Parses `response ~ model`.
pub fn parse(text: &str) -> Parsed<Formula> {
    let mut parser = Grammar { text, input: Input::new(text), terms: Vec::new(), depth: 0 };
    if text.len() > MAX_LENGTH {
        let cause = format!("it is longer than the limit of {MAX_LENGTH} bytes");
        return Err(parser.error(&(0..0), cause));
    }
    if !text.contains(['~', '=']) {
        let cause = "it needs a response and a model, as in 'y ~ a*exp(-b*t)'";
        return Err(parser.error(&(0..0), cause));
    }
    let response = parser.side()?;
    if parser.take(one_of(['~', '='])).is_none() {
        return Err(parser.unexpected("an operator or '~'"));
    }
    let model = parser.side()?;
    if parser.position() < text.len() {
        return Err(parser.unexpected("an operator or the end"));
    }
    Ok(Formula { text: text.to_owned(), response, model })
}

/// Whether a name can stand in a formula without quotes.
pub fn is_plain_name(text: &str) -> bool {
    name.parse(Input::new(text)).is_ok()
}

fn number<'a>(input: &mut Input<'a>) -> Result<&'a str, EmptyError> {
    let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (mantissa, opt(exponent)).take().parse_next(input)
}

/// A letter, then letters, digits and underscores, with single dots inside as R has them.
fn name<'a>(input: &mut Input<'a>) -> Result<&'a str, EmptyError> {
    // x² must not pass for a name.
    let is_inner = |c: char| c == '_' || c.is_alphanumeric() && !"⁰¹²³⁴⁵⁶⁷⁸⁹".contains(c);
    let first = one_of(|c: char| c == '_' || c.is_alphabetic());
    let parts = repeat::<_, _, (), _, _>(0.., (opt('.'), take_while(1.., is_inner)));
    (first, parts).take().parse_next(input)
}

/// A parser that descends the grammar, and writes the terms out in postfix order.
struct Grammar<'a> {
    text: &'a str,
    input: Input<'a>,
    terms: Vec<Term>,
    depth: usize,
}

impl<'a> Grammar<'a> {
    fn side(&mut self) -> Parsed<Expression> {
        let start = self.position();
        self.sum()?;
        let end = self.text[..self.position()].trim_end().len();
        Ok(Expression { terms: std::mem::take(&mut self.terms), span: start..end })
    }

    fn sum(&mut self) -> Parsed {
        let operator = || alt(('+'.value(Binary::Add), one_of(['-', '−']).value(Binary::Subtract)));
        self.product()?;
        while let Some((operator, _)) = self.take(operator()) {
            self.product()?;
            self.terms.push(Term::Binary(operator));
        }
        Ok(())
    }

    fn product(&mut self) -> Parsed {
        let operator =
            || alt((one_of(['*', '×', '·']).value(Binary::Multiply), '/'.value(Binary::Divide)));
        self.signed()?;
        while let Some((operator, _)) = self.take(operator()) {
            self.signed()?;
            self.terms.push(Term::Binary(operator));
        }
        Ok(())
    }

    /// Every recursion of the grammar passes through here, so this is where depth is limited.
    fn signed(&mut self) -> Parsed {
        if self.depth > MAX_DEPTH {
            let at = self.position();
            let cause = format!("it is nested deeper than the limit of {MAX_DEPTH} levels");
            return Err(self.error(&(at..at), cause));
        }
        self.depth += 1;
        if let Some((sign, _)) = self.take(one_of(['+', '-', '−'])) {
            self.signed()?;
            self.terms.extend((sign != '+').then_some(Term::Unary(Unary::Negate)));
        } else {
            self.operand()?;
            if self.take(alt(("^", "**"))).is_some() {
                self.signed()?;
                self.terms.push(Term::Binary(Binary::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Parsed {
        let term = if let Some((_, open)) = self.take('(') {
            self.sum()?;
            return self.close(&open);
        } else if let Some((digits, span)) = self.take(number) {
            let value = digits.parse().ok().filter(|value: &f64| value.is_finite());
            Term::Number(value.ok_or_else(|| self.error(&span, "the number is too large"))?)
        } else if let Some((mark, open)) = self.take(one_of(['`', '"', '\''])) {
            let Some(((text, _), close)) = self.take((take_till(0.., mark), mark)) else {
                return Err(self.error(&open, "this quote is never closed"));
            };
            let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
            Term::Name(Name { text, is_quoted: true, span: open.start..close.end })
        } else if let Some((text, span)) = self.take(name) {
            match self.take('(') {
                Some((_, open)) => self.call(text, &span, &open)?,
                None => Term::Name(Name { text: text.to_owned(), is_quoted: false, span }),
            }
        } else {
            return Err(self.unexpected("a number, a name or '('"));
        };
        self.terms.push(term);
        Ok(())
    }

    /// Parses the arguments of a function, and returns the term that applies it.
    fn call(&mut self, name: &str, span: &Span, open: &Span) -> Parsed<Term> {
        let Some((_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let names = FUNCTIONS.map(|(known, _)| known);
            let advice = match nearest(name, names) {
                Some(known) => format!("did you mean '{known}'?"),
                None => format!(
                    "to multiply, write '{name}*(…)'; put a column's name in quotes if it has \
                     brackets; the functions are {}",
                    names.join(", ")
                ),
            };
            return Err(self.error(span, format!("there is no function '{name}'; {advice}")));
        };
        let mut found = 0;
        while found == 0 || self.take(',').is_some() {
            self.sum()?;
            found += 1;
        }
        self.close(open)?;
        match (function, found) {
            (Term::Unary(_), 1) | (Term::Binary(_), 2) => Ok(function.clone()),
            _ => {
                let needed =
                    if let Term::Unary(_) = function { "1 argument" } else { "2 arguments" };
                Err(self.error(span, format!("'{name}' takes {needed}, not {found}")))
            }
        }
    }

    fn close(&mut self, open: &Span) -> Parsed {
        match self.take(')') {
            Some(_) => Ok(()),
            None if self.input.is_empty() => Err(self.error(open, "this bracket is never closed")),
            None => Err(self.unexpected("an operator or ')'")),
        }
    }

    /// Passes over white space, and returns where the next token starts.
    fn position(&mut self) -> usize {
        let _: Result<_, EmptyError> =
            take_while(0.., char::is_whitespace).parse_next(&mut self.input);
        self.input.current_token_start()
    }

    /// Takes the next token if `token` matches it.
    fn take<T>(&mut self, token: impl Parser<Input<'a>, T, EmptyError>) -> Option<(T, Span)> {
        self.position();
        opt(token.with_span()).parse_next(&mut self.input).ok()?
    }

    /// The error for a token that cannot come next, with advice for the usual slips.
    fn unexpected(&mut self, expected: &str) -> FormulaError {
        let at = self.position();
        let Some(found) = self.input.chars().next() else {
            return self.error(&(at..at), format!("it ends where {expected} should follow"));
        };
        let advice = match found {
            ')' if expected.ends_with("end") => "; this bracket was never opened",
            '[' | ']' | '{' | '}' => "; brackets are round",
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

    fn error(&self, span: &Span, cause: impl std::fmt::Display) -> FormulaError {
        FormulaError::new(self.text, span, cause)
    }
}
