//! Deciding what each name in a formula stands for.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::parse::is_plain_name;
use super::syntax::{Binary, Formula, FormulaError, Name, Term, nearest};
use crate::input::error::{list, quote};
use crate::input::header::fold;

/// The most parameters in a formula.
const MAX_PARAMETERS: usize = 1_000;

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symbol {
    /// An entry of [`Binding::columns`].
    Column(usize),
    /// An entry of [`Binding::parameters`].
    Parameter(usize),
    /// A number.
    Constant(f64),
}

/// The meanings of a formula's names for one table.
#[derive(Debug, Default)]
pub struct Binding {
    /// The positions in the table of the columns in use, in order of appearance.
    pub columns: Vec<usize>,
    /// The parameters, in order of appearance.
    pub parameters: Vec<String>,
    /// Names that became parameters but may be slips.
    pub warnings: Vec<String>,
    symbols: HashMap<String, Symbol>,
}

impl Binding {
    /// Binds names to the `columns` of a table, and makes parameters of the rest. A name that
    /// looks like a slip becomes one only if the user has `declared` it.
    pub fn new(
        formula: &Formula,
        columns: &[String],
        declared: &[&str],
    ) -> Result<Self, FormulaError> {
        let names = Names::new(columns);
        let error = |name: &Name, cause| FormulaError::new(&formula.text, &name.span, cause);
        let mut binding = Self::default();
        for name in formula.response.names() {
            binding.add(name, &names, None).map_err(|cause| error(name, cause))?;
        }
        if binding.columns.is_empty() {
            let cause = "the response uses no column";
            return Err(FormulaError::new(&formula.text, &formula.response.span, cause));
        }
        for name in formula.model.names() {
            binding.add(name, &names, Some(declared)).map_err(|cause| error(name, cause))?;
        }
        if binding.parameters.is_empty() {
            let cause = "the model has no parameter to fit: every name in it is a column";
            return Err(FormulaError::new(&formula.text, &formula.model.span, cause));
        }
        binding.check_slips(formula, columns, declared)?;
        Ok(binding)
    }

    /// The binding for an expression in these parameters and π alone.
    pub fn of_parameters(names: &[String]) -> Self {
        let constants = ["pi", "π"].map(|name| (name.to_owned(), Symbol::Constant(PI)));
        let parameters = names.iter().cloned().zip((0..).map(Symbol::Parameter));
        let symbols = constants.into_iter().chain(parameters).collect();
        Self { parameters: names.to_vec(), symbols, ..Self::default() }
    }

    /// What a name stands for, if it is bound.
    pub fn get(&self, name: &Name) -> Option<Symbol> {
        self.symbols.get(&name.text).copied()
    }

    /// What a name of the formula stands for.
    pub fn symbol(&self, name: &Name) -> Symbol {
        self.symbols[&name.text]
    }

    /// Binds one name. `declared` is `None` where no parameter may stand.
    fn add(&mut self, name: &Name, names: &Names, declared: Option<&[&str]>) -> Result<(), String> {
        let text = name.text.as_str();
        let is_declared = declared.is_some_and(|declared| declared.contains(&text));
        let symbol = match (self.symbols.get(text), names.exact(text)?) {
            (_, None) if name.is_quoted => return Err(names.unknown(text)),
            (Some(_), _) => return Ok(()),
            (None, Some(column)) => {
                self.columns.push(column);
                Symbol::Column(self.columns.len() - 1)
            }
            _ if !is_declared && matches!(text, "pi" | "π") => Symbol::Constant(PI),
            _ if declared.is_none() => return Err(names.unknown(text)),
            _ if self.parameters.len() == MAX_PARAMETERS => {
                return Err(format!(
                    "there are more than the limit of {MAX_PARAMETERS} parameters"
                ));
            }
            _ => {
                if let Some(twin) = names.twin(text).filter(|_| !is_declared) {
                    return Err(format!(
                        "'{text}' differs from {twin} only in case or spacing; write that, or \
                         make '{text}' a parameter with --start {text}=1"
                    ));
                }
                self.parameters.push(text.to_owned());
                Symbol::Parameter(self.parameters.len() - 1)
            }
        };
        self.symbols.insert(text.to_owned(), symbol);
        Ok(())
    }

    /// Looks among the undeclared parameters for misspelt columns, and for Euler's number.
    fn check_slips(
        &mut self,
        formula: &Formula,
        columns: &[String],
        declared: &[&str],
    ) -> Result<(), FormulaError> {
        let unused = (0..columns.len()).filter(|j| !self.columns.contains(j));
        let unused: Vec<_> = unused.take(10_000).map(|j| columns[j].as_str()).collect();
        let like = |name: &str| {
            let with_unit = |column: &&str| column.split([' ', '(', '[', '_']).next() == Some(name);
            let misspelt = || nearest(name, unused.iter().copied()).filter(|_| name.len() > 2);
            unused.iter().copied().find(with_unit).or_else(misspelt)
        };
        let suspects = self.parameters.iter().filter(|name| !declared.contains(&name.as_str()));
        let suspects: Vec<_> = suspects.map(|name| (name, like(name))).collect();
        // Without a column the model is a constant, which needs one parameter.
        let is_constant =
            !formula.model.names().any(|n| matches!(self.symbol(n), Symbol::Column(_)));
        let likeliest = suspects.iter().max_by_key(|(name, like)| (like.is_some(), *name == "x"));
        if let Some(&(text, like)) = likeliest.filter(|_| is_constant && self.parameters.len() > 1)
        {
            let name = formula.model.names().find(|name| name.text == *text);
            let span = name.map_or(&formula.model.span, |name| &name.span);
            let cause = format!("the model uses no column; {}", advice(like, columns));
            return Err(FormulaError::new(&formula.text, span, cause));
        }
        for (name, like) in suspects {
            let doubt = match like {
                Some(column) => format!("did you mean the column {}?", typed(column)),
                None if name == "e" && is_base(formula, name) => {
                    "for a power of Euler's number write exp(…).".to_owned()
                }
                None => continue,
            };
            self.warnings.push(format!(
                "'{name}' is taken as a parameter; {doubt} Giving it a --start ends this warning"
            ));
        }
        Ok(())
    }
}

/// Whether a name is raised to a power somewhere in the model.
fn is_base(formula: &Formula, name: &str) -> bool {
    // For each value on the stack of the postfix program, whether it is that name.
    let mut stack = Vec::new();
    formula.model.terms.iter().any(|term| {
        let operands = match term {
            Term::Binary(_) => 2,
            Term::Unary(_) => 1,
            _ => 0,
        };
        let left = stack.drain(stack.len() - operands..).next();
        stack.push(matches!(term, Term::Name(other) if other.text == name));
        *term == Term::Binary(Binary::Power) && left == Some(true)
    })
}

/// The names of a table's columns, for looking up.
pub struct Names<'a> {
    columns: &'a [String],
    by_folded_name: HashMap<String, Vec<usize>>,
}

impl<'a> Names<'a> {
    /// Indexes the names.
    pub fn new(columns: &'a [String]) -> Self {
        let mut by_folded_name = HashMap::<_, Vec<_>>::new();
        for (j, name) in columns.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            by_folded_name.entry(fold(name)).or_default().push(j);
        }
        Self { columns, by_folded_name }
    }

    /// The position of a column that a flag names.
    pub fn find(&self, name: &str) -> Result<usize, String> {
        self.exact(name.trim())?.ok_or_else(|| self.unknown(name))
    }

    fn alike(&self, name: &str) -> impl Iterator<Item = usize> {
        self.by_folded_name.get(&fold(name)).into_iter().flatten().copied()
    }

    fn exact(&self, name: &str) -> Result<Option<usize>, String> {
        let mut found = self.alike(name).filter(|&j| self.columns[j] == name);
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(format!(
                "columns {} and {} are both called {}; rename them with --columns",
                first + 1,
                second + 1,
                quote(name)
            )),
            (only, _) => Ok(only),
        }
    }

    /// The column or constant that differs from a name only in case or spacing.
    fn twin(&self, name: &str) -> Option<String> {
        let column =
            self.alike(name).next().map(|j| format!("the column {}", typed(&self.columns[j])));
        column.or_else(|| name.eq_ignore_ascii_case("pi").then(|| "the constant pi".to_owned()))
    }

    fn unknown(&self, name: &str) -> String {
        let alike = self.alike(name).next().map(|j| self.columns[j].as_str());
        let like = alike.or_else(|| nearest(name, self.columns.iter().map(String::as_str)));
        format!("there is no column {}; {}", quote(name), advice(like, self.columns))
    }
}

fn advice(like: Option<&str>, columns: &[String]) -> String {
    let named = columns.iter().filter(|name| !name.is_empty());
    let all = list(named.map(|name| typed(name)));
    match like {
        Some(column) => format!("did you mean {}? The columns are {all}", typed(column)),
        None => format!("the columns are {all} (--header and --columns change that)"),
    }
}

/// A column's name, for a message, with the quotes that it needs in a formula.
fn typed(name: &str) -> String {
    let quoted = quote(name);
    if is_plain_name(name) { quoted } else { format!("\"{}\"", &quoted[1..quoted.len() - 1]) }
}
