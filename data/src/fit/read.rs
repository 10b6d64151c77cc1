//! From a table to the rows that a formula is fitted to.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::data::{Data, Parameters};
use super::{Fit, Result};
use crate::formula::bind::{Binding, Bound, Family, Symbol, Variable, variables_in};
use crate::formula::frame::{Column, Frame, pick};
use crate::formula::model::Program;
use crate::formula::parse::{parse, parse_expression};
use crate::formula::syntax::{Expression, Formula, Term, nearest, tidy};
use crate::input::error::{list, quote};
use crate::input::{Choice, Heading, Kind, table};
use crate::{InputError, Labels, Reader, Table};

/// The expressions of a fit, bound to the header of a table.
struct Plan {
    variables: Vec<Variable>,
    names: Vec<String>,
    families: Vec<Family>,
    sides: [Bound; 2],
    sigma: Option<Bound>,
    filter: Option<Bound>,
}

impl Plan {
    fn new(
        fit: &Fit,
        (formula, filter): &(Formula, Option<Expression>),
        mut binding: Binding<'_>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let given = fit.starts.iter().map(|(name, _)| name);
        let given = given.chain(fit.bounds.iter().map(|(name, _)| name));
        let sides = binding.formula(formula, &given.map(String::as_str).collect::<Vec<_>>())?;
        notes.append(&mut binding.warnings);
        let sigma = fit.sigma.as_ref().map(|text| bind_sigma(text, &mut binding));
        let sigma = sigma.transpose().map_err(|cause| format!("--sigma: {cause}"))?;
        let filter = filter.as_ref().map(|filter| binding.data(filter));
        let filter = filter.transpose().map_err(|cause| format!("--where: {cause}"))?;
        let names = binding.variable_names();
        let Binding { variables, families, .. } = binding;
        Ok(Self { variables, names, families, sides, sigma, filter })
    }

    fn choice(&self) -> Choice {
        let (mut numbers, mut labels) = (Vec::new(), Vec::new());
        for variable in &self.variables {
            match *variable {
                Variable::Number(j) => numbers.push(j),
                Variable::Label(j) => labels.push(j),
                Variable::Row => {}
            }
        }
        Choice::new(numbers, labels)
    }

    /// The variables in all rows of a table, with NaN where one is missing.
    fn frame(&self, table: &Table) -> Result<Frame> {
        let column = |variable: &Variable| -> Result<(Column, Vec<String>)> {
            Ok(match *variable {
                Variable::Number(j) => (Arc::clone(table.column_at(j)?), Vec::new()),
                Variable::Label(j) => encode(table.labels_at(j)?, table.rows()),
                Variable::Row => {
                    (Arc::new((1..=table.rows()).map(|i| i as f64).collect()), Vec::new())
                }
            })
        };
        let (columns, levels) = self.variables.iter().map(column).collect::<Result<_>>()?;
        Ok(Frame { rows: table.rows(), columns, levels: Arc::new(levels) })
    }

    /// Notes the texts that match no row, and the groups that may be one written in two ways.
    fn check_labels(&self, frame: &Frame, notes: &mut Vec<String>) {
        let expressions = self.sides.iter().chain(&self.sigma).chain(&self.filter);
        for symbol in expressions.flatten().filter_map(Term::name) {
            if let Symbol::Text(k, text) = symbol
                && !frame.levels[*k].contains(text)
            {
                let labels = list(frame.levels[*k].iter().map(|level| quote(level)));
                let (column, text) = (quote(&self.names[*k]), quote(text));
                notes.push(format!("no row has {text} in {column}, whose labels are {labels}"));
            }
        }
        let groups_by = |k: &usize| self.families.iter().any(|family| family.by == Some(*k));
        for k in (0..self.variables.len()).filter(groups_by) {
            let mut seen = HashMap::new();
            let gist =
                |text: &str| text.parse().map_or(text.to_lowercase(), |x: f64| x.to_string());
            let twins = |level| Some([seen.insert(gist(String::as_str(level)), level)?, level]);
            if let Some(twins) = frame.levels[k].iter().find_map(twins) {
                let ([first, second], column) = (twins.map(|x| quote(x)), quote(&self.names[k]));
                notes.push(format!("{first} and {second} in {column} are taken as two groups"));
            }
        }
    }
}

impl Data {
    /// Reads the columns that the fit uses. `notes` gets what the user should know, also if it fails.
    pub fn read(fit: &Fit, reader: &Reader, path: &Path, notes: &mut Vec<String>) -> Result<Self> {
        let parsed = parse_all(fit)?;
        let (Formula { response, model, .. }, filter) = &parsed;
        let names = [response, model].into_iter().chain(filter).flat_map(Expression::names);
        let expected: Vec<_> =
            names.map(|name| &**name.subscript.as_ref().unwrap_or(&name.text)).collect();
        let choose = |heading: &Heading<'_>, notes: &mut Vec<String>| -> Result<_> {
            let holds_text = |j: usize| heading.kinds[j] == Kind::Text;
            let plan = Plan::new(fit, &parsed, Binding::new(heading.names, &holds_text), notes)?;
            Ok((plan.choice(), plan))
        };
        let (table, plan) = reader.read_chosen(reader.open(path)?, &expected, notes, choose)?;
        Self::new(parsed.0, plan, &table, notes)
    }

    /// Takes the columns that the fit uses from a table.
    pub fn of_table(fit: &Fit, table: &Table) -> Result<Self> {
        let (parsed, holds_text) = (parse_all(fit)?, |j| table.column_at(j).is_err());
        let mut notes = table.notes().iter().map(ToString::to_string).collect();
        let plan = Plan::new(fit, &parsed, Binding::new(table.names(), &holds_text), &mut notes)?;
        Self::new(parsed.0, plan, table, &mut notes)
    }

    fn new(formula: Formula, plan: Plan, table: &Table, notes: &mut Vec<String>) -> Result<Self> {
        let mut frame = plan.frame(table)?;
        table.refuse_empty(&plan.choice().numbers)?;
        plan.check_labels(&frame, notes);
        let (excluded, dropped) = left_out(&plan, &frame, table, notes)?;
        let mut left_out = [&excluded[..], &dropped].concat();
        left_out.sort_unstable();
        let lines = if left_out.is_empty() {
            table.lines().to_vec()
        } else {
            let kept = (0..frame.rows).filter(|i| left_out.binary_search(i).is_err());
            let kept: Vec<_> = kept.collect();
            frame = frame.pick(&kept);
            Arc::unwrap_or_clone(pick(table.lines(), &kept))
        };
        let Plan { names, families, sides: [left, model], sigma, .. } = plan;
        let mut data = Self {
            parameters: Parameters::new(families, &frame),
            response: Program::column(&left, &frame)?,
            weights: None,
            dropped: dropped.iter().map(|&i| table.lines()[i]).collect(),
            file: table.file().to_owned(),
            notes: notes.clone(),
            formula,
            names,
            frame,
            left,
            model,
            sigma,
            lines,
            left_out,
        };
        data.check_response()?;
        data.weights = data.sigma.as_ref().map(|sigma| data.invert(sigma)).transpose()?;
        Ok(data)
    }
}

fn parse_all(fit: &Fit) -> Result<(Formula, Option<Expression>)> {
    let filter = fit.filter.as_deref().map(parse_expression).transpose();
    Ok((parse(&fit.formula)?, filter.map_err(|cause| format!("--where: {cause}"))?))
}

/// Binds σ: the name of a column, which needs no quotes, or else an expression.
fn bind_sigma(text: &str, binding: &mut Binding<'_>) -> Result<Bound, String> {
    if let Some(j) = binding.names.exact(text.trim())? {
        return Ok(vec![Term::Name(Symbol::Variable(binding.variable(Variable::Number(j))))]);
    }
    let is_like_column = nearest(text, binding.names.all().iter().map(String::as_str)).is_some();
    match parse_expression(text) {
        Ok(expression) => binding.data(&expression).map_err(|error| error.to_string()),
        Err(_) if is_like_column => Err(binding.names.unknown(text)),
        Err(error) => Err(error.to_string()),
    }
}

/// The place of each row's label among the levels, and the levels.
fn encode(labels: &Labels, rows: usize) -> (Column, Vec<String>) {
    let (mut places, mut levels) = (HashMap::new(), Vec::new());
    let mut place = |label: &String| {
        *places.entry(tidy(label)).or_insert_with(|| {
            levels.push(tidy(label));
            (levels.len() - 1) as f64
        })
    };
    let codes: Vec<f64> = labels.levels().iter().map(&mut place).collect();
    let column = (0..rows).map(|i| labels.level(i).map_or(f64::NAN, |level| codes[level]));
    (Arc::new(column.collect()), levels)
}

/// The rows that the filter excludes, and the others that lack a value.
fn left_out(
    plan: &Plan,
    frame: &Frame,
    table: &Table,
    notes: &mut Vec<String>,
) -> Result<(Vec<usize>, Vec<usize>)> {
    let used = |expressions: &mut dyn Iterator<Item = &Bound>| -> Vec<usize> {
        expressions.flat_map(|expression| variables_in(expression, &plan.families)).collect()
    };
    let lacks =
        |variables: &[usize], i: usize| variables.iter().any(|&k| frame.columns[k][i].is_nan());
    let (fitted, tested) =
        (used(&mut plan.sides.iter().chain(&plan.sigma)), used(&mut plan.filter.iter()));
    let verdicts = plan.filter.as_ref().map(|filter| Program::column(filter, frame)).transpose()?;
    let (mut excluded, mut is_whole) = (Vec::new(), vec![true; frame.rows]);
    for (i, is_whole) in is_whole.iter_mut().enumerate() {
        match verdicts.as_ref().map_or(1.0, |verdicts| verdicts[i]) {
            0.0 => excluded.push(i),
            1.0 => *is_whole = !lacks(&fitted, i),
            verdict if verdict.is_nan() && lacks(&tested, i) => *is_whole = false,
            verdict => {
                let cause =
                    format!("--where must be true or false, as 'x > 0' is, but is {verdict}");
                return Err(InputError::at(table.file(), table.lines()[i], cause).into());
            }
        }
    }
    table::dropped_rows(table.file(), table.lines(), &is_whole, notes)?;
    let dropped: Vec<_> = (0..frame.rows).filter(|&i| !is_whole[i]).collect();
    if excluded.len() + dropped.len() == frame.rows {
        return Err(InputError::new(table.file(), "--where leaves no row to fit").into());
    }
    Ok((excluded, dropped))
}
