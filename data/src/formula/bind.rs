//! Deciding what each name in a formula stands for.

use std::f64::consts::PI;

use super::functions::{Binary, Function};
pub use super::names::Names;
use super::names::typed;
use super::slips;
use super::syntax::{Expression, Formula, FormulaError, Name, Term};

/// The most parameters in a formula. One with a value for each group counts once.
const MAX_PARAMETERS: usize = 1_000;

/// What a name stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Symbol {
    /// An entry of [`Binding::variables`].
    Variable(usize),
    /// A text that such a variable is compared with.
    Text(usize, String),
    /// An entry of [`Binding::families`].
    Parameter(usize),
}

/// An expression whose names are bound.
pub type Bound = Vec<Term<Symbol>>;

/// What has a value in each row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variable {
    /// The column at this position in the table, as numbers.
    Number(usize),
    /// The column at this position, as text.
    Label(usize),
    /// The number of the row.
    Row,
}

/// A parameter of a formula, which may have a value for each group.
#[derive(Clone, Debug, PartialEq)]
pub struct Family {
    /// Its name, without a subscript.
    pub name: String,
    /// The variable whose labels are the groups.
    pub by: Option<usize>,
}

/// The meanings of the names in a formula and its companions, for one table.
pub struct Binding<'a> {
    /// The variables in use, in order of appearance.
    pub variables: Vec<Variable>,
    /// The parameters, in order of appearance.
    pub families: Vec<Family>,
    /// Names that became parameters but may be slips.
    pub warnings: Vec<String>,
    /// The table's columns.
    pub names: Names<'a>,
    holds_text: &'a dyn Fn(usize) -> bool,
}

impl<'a> Binding<'a> {
    /// Nothing bound yet, for a table with these `columns`, some of which hold text.
    pub fn new(columns: &'a [String], holds_text: &'a dyn Fn(usize) -> bool) -> Self {
        let (variables, families, warnings) = Default::default();
        Self { variables, families, warnings, names: Names::new(columns), holds_text }
    }

    /// Binds the response and the model. Names in the model that are not columns become parameters,
    /// but one that looks like a slip only if the user has `declared` it.
    pub fn formula(
        &mut self,
        Formula { response, model, .. }: &Formula,
        declared: &[&str],
    ) -> Result<[Bound; 2], FormulaError> {
        let left = self.data(response)?;
        if self.variables.is_empty() {
            return Err(response.error(&response.span, "the response uses no column"));
        }
        let right = self.bind(model, Some(declared))?;
        if self.families.is_empty() {
            let cause = "the model has no parameter to fit: every name in it is a column";
            return Err(model.error(&model.span, cause));
        }
        let shared = self.families.iter().filter(|family| family.by.is_none());
        let suspects = shared.map(|family| &*family.name).filter(|name| !declared.contains(name));
        let columns = self.names.all();
        let is_used = |j| {
            [Variable::Number(j), Variable::Label(j)].iter().any(|v| self.variables.contains(v))
        };
        let unused = (0..columns.len()).filter(|&j| !is_used(j)).map(|j| &*columns[j]);
        // Without a column the model is a constant, which needs one parameter.
        let lacks_column =
            variables_in(&right, &self.families).is_empty() && self.families.len() > 1;
        let suspects: Vec<_> = suspects.collect();
        self.warnings = slips::check(model, &suspects, unused, columns, lacks_column)?;
        Ok([left, right])
    }

    /// Binds an expression of the columns alone.
    pub fn data(&mut self, expression: &Expression) -> Result<Bound, FormulaError> {
        self.bind(expression, None)
    }

    /// The place of a variable among those in use, to which it is added if it is new.
    pub fn variable(&mut self, variable: Variable) -> usize {
        self.variables.iter().position(|&other| other == variable).unwrap_or_else(|| {
            self.variables.push(variable);
            self.variables.len() - 1
        })
    }

    /// The name of each variable.
    pub fn variable_names(&self) -> Vec<String> {
        let name = |variable: &Variable| match *variable {
            Variable::Number(j) | Variable::Label(j) => self.names.all()[j].clone(),
            Variable::Row => Name::ROW.to_owned(),
        };
        self.variables.iter().map(name).collect()
    }

    /// `declared` is `None` where no parameter may stand.
    fn bind(
        &mut self,
        expression: &Expression,
        declared: Option<&[&str]>,
    ) -> Result<Bound, FormulaError> {
        expression.resolve(|place, name| {
            let partner = compared_with(&expression.terms, place);
            if let Some(partner) = partner {
                if let Some(column) = self.labels_for(name, partner)? {
                    let variable = self.variable(Variable::Label(column));
                    return Ok(Term::Name(Symbol::Text(variable, name.text.clone())));
                } else if let Some(column) = self.labels_for(partner, name)? {
                    let variable = self.variable(Variable::Label(column));
                    return Ok(Term::Name(Symbol::Variable(variable)));
                } else if self.column(name)?.is_none()
                    && self.column(partner)?.is_some_and(self.holds_text)
                {
                    return Err(format!("put a text in quotes: \"{}\"", name.text));
                } else if name.is_quoted
                    && self.column(partner)?.is_none()
                    && self.column(name)?.is_none()
                {
                    return Err(self.names.unknown(&partner.text));
                }
            }
            self.meaning(name, declared)
        })
    }

    /// The column that `text` is a label of, if it is a text and `other` names that column. A quoted
    /// name of a column is a text only beside a column of text.
    fn labels_for(&self, text: &Name, other: &Name) -> Result<Option<usize>, String> {
        let (own, column) = (self.column(text)?, self.column(other)?);
        let is_second = !other.is_quoted || other.span.start < text.span.start;
        let is_text = |&j: &usize| own.is_none() || (self.holds_text)(j) && is_second;
        Ok(column.filter(|j| text.is_quoted && is_text(j)))
    }

    fn column(&self, name: &Name) -> Result<Option<usize>, String> {
        if name.subscript.is_some() { Ok(None) } else { self.names.exact(&name.text) }
    }

    fn meaning(&mut self, name: &Name, declared: Option<&[&str]>) -> Result<Term<Symbol>, String> {
        let text = name.text.as_str();
        let is_declared = declared.is_some_and(|declared| declared.contains(&text));
        let variable = match self.column(name)? {
            _ if text == Name::ROW && !name.is_quoted && name.subscript.is_none() => Variable::Row,
            Some(column) => Variable::Number(column),
            None if name.is_pi() && !is_declared => return Ok(Term::Number(PI)),
            None if name.is_quoted || declared.is_none() => {
                let subscript = name.subscript.iter().map(|subscript| format!("[{subscript}]"));
                return Err(self.names.unknown(&(text.to_owned() + &String::from_iter(subscript))));
            }
            None => return Ok(Term::Name(Symbol::Parameter(self.family(name, is_declared)?))),
        };
        Ok(Term::Name(Symbol::Variable(self.variable(variable))))
    }

    /// The place of a parameter, which is added if it is new.
    fn family(&mut self, name: &Name, is_declared: bool) -> Result<usize, String> {
        let text = name.text.as_str();
        let by = name.subscript.as_ref().map(|by| self.grouping(text, by)).transpose()?;
        match self.families.iter().position(|family| family.name == text) {
            Some(k) if self.families[k].by == by => return Ok(k),
            Some(_) => return Err(format!("'{text}' needs the same subscript wherever it stands")),
            None if self.families.len() == MAX_PARAMETERS => {
                return Err(format!(
                    "there are more than the limit of {MAX_PARAMETERS} parameters"
                ));
            }
            None => {}
        }
        if let Some(twin) = self.names.twin(text).filter(|_| !is_declared && by.is_none()) {
            return Err(format!(
                "'{text}' differs from {twin} only in case or spacing; write that, or make \
                 '{text}' a parameter with --start {text}=1"
            ));
        }
        self.families.push(Family { name: text.to_owned(), by });
        Ok(self.families.len() - 1)
    }

    /// The variable that `name[subscript]` is grouped by.
    fn grouping(&mut self, name: &str, subscript: &str) -> Result<usize, String> {
        let whole = self.names.exact(&format!("{name} [{subscript}]"))?;
        let whole = whole.or(self.names.exact(&format!("{name}[{subscript}]"))?);
        match (whole, self.names.exact(subscript)?) {
            (Some(j), _) => Err(format!("write the column as {}", typed(&self.names.all()[j]))),
            _ if self.names.exact(name)?.is_some() => {
                Err(format!("'{name}' is a column, and only a parameter can have a subscript"))
            }
            (_, Some(column)) => Ok(self.variable(Variable::Label(column))),
            _ if Function::named(name).is_some() => Err(format!(
                "a function's brackets are round, and {}",
                self.names.unknown(subscript)
            )),
            _ => Err(self.names.unknown(subscript)),
        }
    }
}

/// The variables that an expression depends on, in order, with those that group its parameters.
pub fn variables_in(expression: &Bound, families: &[Family]) -> Vec<usize> {
    let variable = |term: &Term<Symbol>| match *term.name()? {
        Symbol::Variable(k) | Symbol::Text(k, _) => Some(k),
        Symbol::Parameter(family) => families[family].by,
    };
    let mut variables: Vec<_> = expression.iter().filter_map(variable).collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// The name that the one at `place` is tested for equality with, if that is all of both sides.
fn compared_with(terms: &[Term<Name>], place: usize) -> Option<&Name> {
    let is_test = |at: usize| {
        matches!(
            terms.get(at),
            Some(Term::Apply(Function::Binary(Binary::Equal | Binary::Unequal)))
        )
    };
    let after = terms.get(place + 1).and_then(Term::name).filter(|_| is_test(place + 2));
    after.or_else(|| terms[place.checked_sub(1)?].name().filter(|_| is_test(place + 1)))
}
