//! The 27 nonlinear regressions of NIST's Statistical Reference Datasets.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use proxlm::residual;
use proxlm::residual::Residual;

use crate::files::{number, numbers, parse_file};
use crate::{DataError, reference_path};

/// The form of a model, named after the first set that uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    Bennett,
    BoxBod,
    Chwirut,
    DanWood,
    Enso,
    Eckerle,
    Gauss,
    Hahn,
    Kirby,
    Lanczos,
    Mgh09,
    Mgh10,
    Mgh17,
    Misra1b,
    Misra1c,
    Misra1d,
    Nelson,
    Rat42,
    Rat43,
    Roszman,
}

/// Each set's name, model and number of parameters.
const SETS: [(&str, Form, usize); 27] = [
    ("Bennett5", Form::Bennett, 3),
    ("BoxBOD", Form::BoxBod, 2),
    ("Chwirut1", Form::Chwirut, 3),
    ("Chwirut2", Form::Chwirut, 3),
    ("DanWood", Form::DanWood, 2),
    ("ENSO", Form::Enso, 9),
    ("Eckerle4", Form::Eckerle, 3),
    ("Gauss1", Form::Gauss, 8),
    ("Gauss2", Form::Gauss, 8),
    ("Gauss3", Form::Gauss, 8),
    ("Hahn1", Form::Hahn, 7),
    ("Kirby2", Form::Kirby, 5),
    ("Lanczos1", Form::Lanczos, 6),
    ("Lanczos2", Form::Lanczos, 6),
    ("Lanczos3", Form::Lanczos, 6),
    ("MGH09", Form::Mgh09, 4),
    ("MGH10", Form::Mgh10, 3),
    ("MGH17", Form::Mgh17, 5),
    ("Misra1a", Form::BoxBod, 2),
    ("Misra1b", Form::Misra1b, 2),
    ("Misra1c", Form::Misra1c, 2),
    ("Misra1d", Form::Misra1d, 2),
    ("Nelson", Form::Nelson, 3),
    ("Rat42", Form::Rat42, 3),
    ("Rat43", Form::Rat43, 4),
    ("Roszman1", Form::Roszman, 4),
    ("Thurber", Form::Hahn, 7),
];

/// The lines above the data, in every file.
const HEADER_LINES: usize = 60;

/// The significant digits to which NIST certifies a value.
const CERTIFIED_DIGITS: f64 = 11.0;

/// One of NIST's sets: data, a model, two starts and the certified answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dataset {
    /// NIST's name for it.
    pub name: &'static str,
    /// The columns of predictors: two for Nelson, otherwise one.
    pub predictors: Vec<Vec<f64>>,
    /// What the model predicts: log y for Nelson, otherwise y.
    pub response: Vec<f64>,
    /// A start far from the answer, and a nearer one.
    pub starts: [Vec<f64>; 2],
    /// The certified parameters.
    pub certified: Vec<f64>,
    /// Their certified standard deviations.
    pub deviations: Vec<f64>,
    /// The certified ‖F‖².
    pub sum_of_squares: f64,
    form: Form,
}

impl Dataset {
    /// Reads one of NIST's `.dat` files.
    ///
    /// # Errors
    /// If the file is missing or malformed, or is not one of the 27.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, DataError> {
        parse_file(path.as_ref(), Self::parse)
    }

    /// Reads the set of this name, such as `"Misra1a"`, from the reference data.
    ///
    /// # Errors
    /// As for [`reference_path`] and [`read`](Self::read).
    pub fn reference(name: &str) -> Result<Self, DataError> {
        Self::read(reference_path(&format!("nist/{name}.dat"))?)
    }

    /// Reads all 27 sets from the reference data.
    ///
    /// # Errors
    /// As for [`reference`](Self::reference).
    pub fn all() -> Result<Vec<Self>, DataError> {
        SETS.iter().map(|(name, ..)| Self::reference(name)).collect()
    }

    /// The correct digits of the worst parameter: −log₁₀ of its relative error, from 0 to 11.
    pub fn correct_digits(&self, parameters: &[f64]) -> f64 {
        let digits = |(value, exact): (&f64, &f64)| -((value - exact) / exact).abs().log10();
        // `max` turns the NaN of a NaN parameter into no digits.
        let each = parameters.iter().zip(&self.certified).map(|pair| digits(pair).max(0.0));
        each.fold(CERTIFIED_DIGITS, f64::min)
    }

    /// The model minus the response.
    pub fn residual(&self) -> impl Residual {
        residual!(self.response.len(), move |b, r| {
            // The choice of model stays outside the loop over the rows.
            macro_rules! fit {
                (|$x:ident| $model:expr) => {
                    fit!(|$x, _i| $model)
                };
                (|$x:ident, $i:ident| $model:expr) => {
                    for ($i, (&$x, &y)) in self.predictors[0].iter().zip(&self.response).enumerate() {
                        r[$i] = $model - y;
                    }
                };
            }
            match self.form {
                Form::Bennett => fit!(|x| b[0] * (-(b[1] + x).ln() / b[2]).exp()),
                Form::BoxBod => fit!(|x| b[0] * (1.0 - (-b[1] * x).exp())),
                Form::Chwirut => fit!(|x| (-b[0] * x).exp() / (b[1] + b[2] * x)),
                Form::DanWood => fit!(|x| b[0] * (b[1] * x.ln()).exp()),
                Form::Enso => fit!(|x| {
                    let (year, first, second) = (TAU * x / 12.0, TAU * x / b[3], TAU * x / b[6]);
                    b[0] + (b[1] * year.cos() + b[2] * year.sin())
                        + (b[4] * first.cos() + b[5] * first.sin())
                        + (b[7] * second.cos() + b[8] * second.sin())
                }),
                Form::Eckerle => fit!(|x| b[0] / b[1] * (((x - b[2]) / b[1]).powi(2) * -0.5).exp()),
                Form::Gauss => fit!(|x| b[0] * (-b[1] * x).exp()
                    + b[2] * (-((x - b[3]) / b[4]).powi(2)).exp()
                    + b[5] * (-((x - b[6]) / b[7]).powi(2)).exp()),
                Form::Hahn => fit!(|x| (b[0] + x * (b[1] + x * (b[2] + x * b[3])))
                    / (1.0 + x * (b[4] + x * (b[5] + x * b[6])))),
                Form::Kirby => {
                    fit!(|x| (b[0] + x * (b[1] + x * b[2])) / (1.0 + x * (b[3] + x * b[4])))
                }
                Form::Lanczos => fit!(|x| b[0] * (-b[1] * x).exp()
                    + b[2] * (-b[3] * x).exp()
                    + b[4] * (-b[5] * x).exp()),
                Form::Mgh09 => fit!(|x| b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3])),
                Form::Mgh10 => fit!(|x| b[0] * (b[1] / (x + b[2])).exp()),
                Form::Mgh17 => fit!(|x| b[0] + b[1] * (-b[3] * x).exp() + b[2] * (-b[4] * x).exp()),
                Form::Misra1b => fit!(|x| b[0] * (1.0 - (b[1] * x / 2.0 + 1.0).powi(-2))),
                Form::Misra1c => fit!(|x| b[0] * (1.0 - (b[1] * x * 2.0 + 1.0).sqrt().recip())),
                Form::Misra1d => fit!(|x| b[0] * b[1] * x / (1.0 + b[1] * x)),
                Form::Nelson => {
                    fit!(|x, i| b[0] - b[1] * x * (-b[2] * self.predictors[1][i]).exp())
                }
                Form::Rat42 => fit!(|x| b[0] / (1.0 + (b[1] - b[2] * x).exp())),
                Form::Rat43 => fit!(|x| b[0] * (-(b[1] - b[2] * x).exp().ln_1p() / b[3]).exp()),
                Form::Roszman => fit!(|x| b[0] - b[1] * x - (b[2] / (x - b[3])).atan() / PI),
            }
        })
    }

    fn parse(text: &str) -> Result<Self, String> {
        let header = || text.lines().take(HEADER_LINES);
        let after = |label: &str| {
            let rest = header().find_map(|line| line.trim_start().strip_prefix(label));
            rest.ok_or_else(|| format!("no line begins with {label:?}"))
        };
        let title = after("Dataset Name:")?.split_whitespace().next().unwrap_or_default();
        let known = SETS.iter().find(|(name, ..)| *name == title);
        let &(name, form, n) = known.ok_or_else(|| format!("no model is known for {title:?}"))?;

        let parameters: Vec<_> =
            (1..=n).map(|j| after(&format!("b{j} ="))).collect::<Result<_, _>>()?;
        let [far, near, certified, deviations] =
            <[_; 4]>::try_from(columns(parameters, 4)?).expect("four columns were asked for");

        let width = if form == Form::Nelson { 3 } else { 2 };
        let rows = text.lines().skip(HEADER_LINES).filter(|line| !line.trim().is_empty());
        let mut predictors = columns(rows, width)?;
        let mut response = predictors.remove(0);
        let declared: usize = number(after("Number of Observations:")?.trim())?;
        if response.len() != declared {
            return Err(format!("declares {declared} observations, but has {}", response.len()));
        }
        if form == Form::Nelson {
            response.iter_mut().for_each(|y| *y = y.ln());
        }

        let sum_of_squares = number(after("Residual Sum of Squares:")?.trim())?;
        let starts = [far, near];
        Ok(Self { name, predictors, response, starts, certified, deviations, sum_of_squares, form })
    }
}

/// The columns of a table with `width` numbers on each line.
fn columns<'a>(
    lines: impl IntoIterator<Item = &'a str>,
    width: usize,
) -> Result<Vec<Vec<f64>>, String> {
    let mut columns = vec![Vec::new(); width];
    for line in lines {
        let row: Vec<f64> = numbers(line)?;
        if row.len() != width {
            return Err(format!("expected {width} numbers, found {:?}", line.trim()));
        }
        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
    }
    Ok(columns)
}
