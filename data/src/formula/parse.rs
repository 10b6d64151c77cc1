//! The grammar of formulas.
//!
//! ```text
//! formula     = expression ("~" | "=") expression
//! expression  = conjunction {"or" conjunction}
//! conjunction = negation {"and" negation}
//! negation    = "not" negation | sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum         = product {("+" | "-") product}
//! product     = signed {("*" | "/") signed}
//! signed      = ("+" | "-") signed | power
//! power       = operand [("^" | "**") signed]
//! operand     = number | name ["[" text "]"] | quoted | "row" "(" ")"
//!             | function "(" expression {"," expression} ")" | "(" expression ")"
//! ```
//!
//! So −x^2 is −(x^2), a^b^c is a^(b^c), and x^−2 needs no brackets. The parser never goes back, so
//! the first fault found is the one to report.

use winnow::combinator::alt;
use winnow::prelude::*;
use winnow::token::{one_of, take_till};

use super::functions::{Binary, FUNCTIONS, Function, Level, Unary};
use super::syntax::{Expression, Formula, FormulaError, Name, Span, Term, nearest_within, tidy};
use super::tokens::{self, Cursor, QUOTES};

/// The most bytes in a formula.
const MAX_LENGTH: usize = 50_000;
/// The most levels of brackets, signs and powers within one another.
const MAX_DEPTH: usize = 200;

/// An unknown function is taken for a slip if it needs at most one edit in this many letters. With
/// so many short names to choose from, a looser test finds one for any word.
const LETTERS_PER_SLIP: usize = 3;

type Parsed<T = ()> = Result<T, FormulaError>;

/// Parses `response ~ model`.
pub fn parse(text: &str) -> Parsed<Formula> {
    let mut parser = Grammar::new(text)?;
    if !text.contains(['~', '=']) {
        let cause = "it needs a response and a model, as in 'y ~ a*exp(-b*t)'";
        return Err(parser.cursor.error(&(0..0), cause));
    }
    let response = parser.side(None)?;
    if parser.cursor.take(one_of(['~', '='])).is_none() {
        return Err(parser.cursor.unexpected("an operator or '~'"));
    }
    let model = parser.side(None)?;
    parser.end(Formula { text: text.to_owned(), response, model })
}

/// Parses an expression on its own.
pub fn parse_expression(text: &str) -> Parsed<Expression> {
    let mut parser = Grammar::new(text)?;
    let expression = parser.side(None)?;
    parser.end(expression)
}

/// Parses an equation or an inequality, as its left side minus its right and the comparison.
pub fn parse_relation(text: &str) -> Parsed<(Expression, Binary)> {
    const USAGE: &str = "it needs one of =, <= and >=, as in 'a+b=1' or 'k1>=k2'";
    let sign = || alt((tokens::comparison, '='.value(Binary::Equal)));
    let mut parser = Grammar::new(text)?;
    let mut difference = parser.side(Some(Level::Comparison))?;
    let relation = match parser.cursor.take(sign()) {
        Some((relation, _)) if relation != Binary::Unequal => relation,
        _ => return Err(parser.cursor.error(&(0..text.len()), USAGE)),
    };
    difference.terms.extend(parser.side(Some(Level::Comparison))?.terms);
    difference.terms.push(Term::Apply(Function::Binary(Binary::Subtract)));
    match parser.cursor.take(sign()) {
        Some((_, second)) => Err(parser.cursor.error(&second, USAGE)),
        None => parser.end((difference, relation)),
    }
}

/// A parser that descends the grammar, and writes the terms out in postfix order.
struct Grammar<'a> {
    cursor: Cursor<'a>,
    terms: Vec<Term<Name>>,
    depth: usize,
}

impl<'a> Grammar<'a> {
    fn new(text: &'a str) -> Parsed<Self> {
        let cursor = Cursor::new(text);
        if text.len() > MAX_LENGTH {
            let cause = format!("it is longer than the limit of {MAX_LENGTH} bytes");
            return Err(cursor.error(&(0..0), cause));
        }
        Ok(Self { cursor, terms: Vec::new(), depth: 0 })
    }

    /// Returns what was `parsed`, if nothing is left.
    fn end<T>(&mut self, parsed: T) -> Parsed<T> {
        match self.cursor.is_at_end() {
            true => Ok(parsed),
            false => Err(self.cursor.unexpected("an operator or the end")),
        }
    }

    fn side(&mut self, above: Option<Level>) -> Parsed<Expression> {
        let (source, start) = (self.cursor.text, self.cursor.position());
        self.expression(above)?;
        let span = start..source[..self.cursor.position()].trim_end().len();
        Ok(Expression { terms: std::mem::take(&mut self.terms), source: source.to_owned(), span })
    }

    /// Parses operands and the operators between them that bind `above` a level.
    fn expression(&mut self, above: Option<Level>) -> Parsed {
        if above <= Some(Level::And) && self.cursor.take(tokens::negation).is_some() {
            self.nested(|parser| parser.expression(Some(Level::And)))?;
            self.terms.push(Term::Apply(Function::Unary(Unary::Not)));
        } else {
            self.nested(Self::signed)?;
        }
        let mut previous = None;
        let operator = || tokens::infix.verify(|&operator| Some(Level::of(operator)) > above);
        while let Some((operator, span)) = self.cursor.take(operator()) {
            let level = Level::of(operator);
            if level == Level::Comparison && previous == Some(level) {
                let cause = "comparisons cannot be chained; write 'a < x and x < b'";
                return Err(self.cursor.error(&span, cause));
            }
            previous = Some(level);
            self.expression(previous)?;
            self.terms.push(Term::Apply(Function::Binary(operator)));
        }
        Ok(())
    }

    /// Every unbounded recursion of the grammar passes through here, so depth is limited here.
    fn nested(&mut self, rule: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        if self.depth > MAX_DEPTH {
            let at = self.cursor.position();
            let cause = format!("it is nested deeper than the limit of {MAX_DEPTH} levels");
            return Err(self.cursor.error(&(at..at), cause));
        }
        self.depth += 1;
        rule(self)?;
        self.depth -= 1;
        Ok(())
    }

    fn signed(&mut self) -> Parsed {
        if let Some((sign, _)) = self.cursor.take(one_of(['+', '-', '−'])) {
            self.nested(Self::signed)?;
            self.terms.extend((sign != '+').then_some(Term::Apply(Function::Unary(Unary::Negate))));
        } else {
            self.operand()?;
            if self.cursor.take(alt(("^", "**"))).is_some() {
                self.nested(Self::signed)?;
                self.terms.push(Term::Apply(Function::Binary(Binary::Power)));
            }
        }
        Ok(())
    }

    fn operand(&mut self) -> Parsed {
        let cursor = &mut self.cursor;
        let term = if let Some((_, open)) = cursor.take('(') {
            self.expression(None)?;
            return self.close(&open);
        } else if let Some((digits, span)) = cursor.take(tokens::number) {
            let value = digits.parse().ok().filter(|value: &f64| value.is_finite());
            Term::Number(value.ok_or_else(|| cursor.error(&span, "the number is too large"))?)
        } else if let Some((mark, open)) = cursor.take(one_of(QUOTES)) {
            let Some(((text, _), close)) = cursor.take((take_till(0.., mark), mark)) else {
                return Err(cursor.error(&open, "this quote is never closed"));
            };
            let span = open.start..close.end;
            Term::Name(Name { text: tidy(text), is_quoted: true, subscript: None, span })
        } else if let Some((text, span)) = cursor.take(tokens::name) {
            match cursor.take('(') {
                Some((_, open)) => self.call(text, &span, &open)?,
                None => self.name(text, span)?,
            }
        } else {
            return Err(cursor.unexpected("a number, a name or '('"));
        };
        self.terms.push(term);
        Ok(())
    }

    /// Parses the subscript of a name, if it has one.
    fn name(&mut self, text: &str, mut span: Span) -> Parsed<Term<Name>> {
        let subscript = self.cursor.take(tokens::subscript).map(|(subscript, brackets)| {
            span.end = brackets.end;
            tidy(subscript)
        });
        if let (None, Some((_, open))) = (&subscript, self.cursor.clone().take('[')) {
            return Err(self.cursor.error(&open, "this bracket is never closed"));
        }
        Ok(Term::Name(Name { text: text.to_owned(), is_quoted: false, subscript, span }))
    }

    /// Parses the arguments of a function, and returns the term that applies it.
    fn call(&mut self, name: &str, span: &Span, open: &Span) -> Parsed<Term<Name>> {
        if name == "row" {
            let Some((_, close)) = self.cursor.take(')') else {
                return Err(self.cursor.error(span, "'row' takes no argument: write row()"));
            };
            return self.name(Name::ROW, span.start..close.end);
        }
        let function = Function::named(name).ok_or_else(|| self.unknown_function(name, span))?;
        let mut found = 0;
        while found == 0 || self.cursor.take(',').is_some() {
            self.expression(None)?;
            found += 1;
        }
        self.close(open)?;
        let (needed, plural) = (function.arity(), if function.arity() == 1 { "" } else { "s" });
        if found != needed {
            let cause = format!("'{name}' takes {needed} argument{plural}, not {found}");
            return Err(self.cursor.error(span, cause));
        }
        Ok(Term::Apply(function))
    }

    fn unknown_function(&self, name: &str, span: &Span) -> FormulaError {
        let names: Vec<_> = FUNCTIONS.iter().map(|(known, _)| *known).chain(["row"]).collect();
        let advice = match nearest_within(LETTERS_PER_SLIP, name, names.iter().copied()) {
            Some(known) => format!("did you mean '{known}'?"),
            None => format!(
                "to multiply, write '{name}*(…)'; put a column's name in quotes if it has \
                 brackets; the functions are {}",
                names.join(", ")
            ),
        };
        self.cursor.error(span, format!("there is no function '{name}'; {advice}"))
    }

    fn close(&mut self, open: &Span) -> Parsed {
        match self.cursor.take(')') {
            Some(_) => Ok(()),
            None if self.cursor.is_at_end() => {
                Err(self.cursor.error(open, "this bracket is never closed"))
            }
            None => Err(self.cursor.unexpected("an operator or ')'")),
        }
    }
}
