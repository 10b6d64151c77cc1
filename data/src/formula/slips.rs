//! Names that became parameters, but were probably meant as something else.

use super::functions::{Binary, Function};
use super::names::{advice, typed};
use super::syntax::{Expression, FormulaError, Term, nearest};

/// The most columns that a name is compared with.
const MOST_COMPARED: usize = 10_000;

/// Looks among the `suspects` for misspellings of the `unused` columns, and for Euler's number.
/// Returns the warnings. If the `model` lacks the column that it needs, that is an error.
pub fn check<'a>(
    model: &Expression,
    suspects: &[&str],
    unused: impl Iterator<Item = &'a str>,
    columns: &[String],
    lacks_column: bool,
) -> Result<Vec<String>, FormulaError> {
    let unused: Vec<_> = unused.take(MOST_COMPARED).collect();
    let like = |name: &str| {
        let with_unit = |column: &&str| column.split([' ', '(', '[', '_']).next() == Some(name);
        let misspelt = || nearest(name, unused.iter().copied()).filter(|_| name.len() > 2);
        unused.iter().copied().find(with_unit).or_else(misspelt)
    };
    let suspects: Vec<_> = suspects.iter().map(|&name| (name, like(name))).collect();
    let likeliest = suspects.iter().max_by_key(|(name, like)| (like.is_some(), *name == "x"));
    if let Some(&(text, like)) = likeliest.filter(|_| lacks_column) {
        let span = model.names().find(|name| name.text == text).map_or(&model.span, |n| &n.span);
        let cause = format!("the model uses no column; {}", advice(like, columns));
        return Err(model.error(span, cause));
    }
    let warning = |(name, like): (&str, Option<&str>)| {
        let doubt = match like {
            Some(column) => format!("did you mean the column {}?", typed(column)),
            None if name == "e" && is_base(model, name) => {
                "for a power of Euler's number write exp(…).".to_owned()
            }
            None => return None,
        };
        Some(format!(
            "'{name}' is taken as a parameter; {doubt} Giving it a --start ends this warning"
        ))
    };
    Ok(suspects.into_iter().filter_map(warning).collect())
}

/// Whether a name is raised to a power somewhere in the model.
fn is_base(model: &Expression, name: &str) -> bool {
    // For each value on the stack of the postfix program, whether it is that name.
    let mut stack = Vec::new();
    model.terms.iter().any(|term| {
        let operands = if let Term::Apply(function) = term { function.arity() } else { 0 };
        let left = stack.drain(stack.len() - operands..).next();
        stack.push(term.name().is_some_and(|other| other.text == name));
        *term == Term::Apply(Function::Binary(Binary::Power)) && left == Some(true)
    })
}
