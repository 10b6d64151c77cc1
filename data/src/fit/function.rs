//! Functions of the parameters alone, as constraints and derived quantities are.

use std::f64::consts::PI;

use super::data::Data;
use crate::formula::bind::Symbol;
use crate::formula::frame::Source;
use crate::formula::model::Program;
use crate::formula::syntax::{Expression, Term};

/// A function of the parameters. It has one row, or one for each group if it names a parameter of
/// every group: by the name of its family, or as the formula does.
#[derive(Clone, Debug)]
pub struct Function {
    pub program: Program,
    /// For each row, the labels of its group in square brackets, or nothing.
    pub subscripts: Vec<String>,
    /// The entries of x that it names.
    sources: Vec<Source>,
}

impl Function {
    /// Binds an expression to the parameters of `data`.
    pub fn new(expression: &Expression, data: &Data) -> Result<Self, String> {
        let parameters = &data.parameters;
        let (mut sources, mut groupings) = (Vec::new(), Vec::new());
        let bound = expression.resolve(|_, name| {
            let family = parameters.families.iter().position(|family| family.name == name.text);
            let by = family.and_then(|k| Some((k, parameters.families[k].by?)));
            let subscript = name.subscript.as_ref();
            sources.push(match (by, subscript) {
                (Some((k, by)), _) if subscript.is_none_or(|text| *text == data.names[by]) => {
                    groupings.push(by);
                    parameters.sources[k].clone()
                }
                _ if family.is_none() && name.is_pi() => return Ok(Term::Number(PI)),
                (_, Some(label)) => {
                    Source::Shared(parameters.find(&format!("{}[{label}]", name.text))?.start)
                }
                (_, None) => Source::Shared(parameters.find(&name.text)?.start),
            });
            Ok(Term::Name(Symbol::Parameter(sources.len() - 1)))
        });
        let bound = bound.map_err(|error| error.to_string())?;
        if sources.is_empty() {
            return Err("it names no parameter".to_owned());
        }
        groupings.sort_unstable();
        groupings.dedup();
        let (rows, subscripts) = if groupings.is_empty() {
            (vec![0], vec![String::new()])
        } else {
            let subscript = |rows: &Vec<usize>| {
                let labels: Vec<_> =
                    groupings.iter().map(|&k| data.frame.cell(k, rows[0])).collect();
                (rows[0], format!("[{}]", labels.join(",")))
            };
            data.frame.groups(&groupings).iter().map(subscript).unzip()
        };
        let sources: Vec<_> = sources.iter().map(|source| source.pick(&rows)).collect();
        let program = Program::new(&bound, &data.frame.pick(&rows), &sources)?;
        Ok(Self { program, subscripts, sources })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.subscripts.len()
    }

    /// The entries of x that a row names, in order and without repeats.
    pub fn entries(&self, row: usize) -> Vec<usize> {
        let mut entries: Vec<_> = self.sources.iter().filter_map(|s| s.entry(row)).collect();
        entries.sort_unstable();
        entries.dedup();
        entries
    }
}
