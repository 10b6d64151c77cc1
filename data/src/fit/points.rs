//! New points at which to evaluate a fit.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use super::data::Data;
use super::{Prepared, Result};
use crate::formula::bind::variables_in;
use crate::formula::frame::Frame;
use crate::formula::syntax::{Name, nearest, tidy};
use crate::input::error::{list, quote};
use crate::input::matrix::MAX_DIMENSION;
use crate::input::{Choice, Heading, Kind};
use crate::{InputError, Reader};

/// The points for [`Fitted::predict`](super::Fitted::predict), as values of the model's columns.
///
/// The columns have one value for each point, or a single value for all. If a column of labels is
/// left out, every point is taken in each of its groups.
///
/// ```
/// use proxlm_data::Points;
///
/// let points = Points::new().with("conc", [0.1, 0.5]).with("state", ["treated"]);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Points {
    columns: Vec<(String, Vec<String>)>,
}

impl Points {
    /// No columns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a column's values, which are numbers or labels.
    pub fn with(mut self, column: &str, values: impl IntoIterator<Item: Display>) -> Self {
        let values = values.into_iter().map(|value| tidy(&value.to_string())).collect();
        self.columns.push((tidy(column), values));
        self
    }

    /// The variables of `data` at these points, with NaN for those that are not given.
    pub(super) fn frame(&self, data: &Data) -> Result<Frame> {
        Ok(self.build(data).map_err(|cause| format!("--predict: {cause}"))?)
    }

    fn build(&self, data: &Data) -> Result<Frame, String> {
        let rows = self.columns.iter().map(|(_, values)| values.len()).max().unwrap_or(1);
        let mut columns = vec![None; data.names.len()];
        for (name, values) in &self.columns {
            if values.len() != rows && values.len() != 1 || values.is_empty() {
                let (name, count, rows) = (quote(name), values.len(), rows.max(1));
                return Err(format!("{name} has {count} values, where 1 or {rows} are needed"));
            }
            let name = if name == "row" && !data.names.contains(name) { Name::ROW } else { name };
            let variables: Vec<_> = usable(data).filter(|&k| data.names[k] == name).collect();
            if variables.is_empty() {
                return Err(unused(name, data));
            }
            for k in variables {
                let values = encode(values, k, data)?.into_iter().cycle().take(rows).collect();
                if columns[k].replace(Arc::new(values)).is_some() {
                    return Err(format!("{} is given twice", quote(name)));
                }
            }
        }
        let absent: Vec<_> = data.inputs().into_iter().filter(|&k| columns[k].is_none()).collect();
        let column = |given: Option<_>| given.unwrap_or_else(|| Arc::new(vec![f64::NAN; rows]));
        let columns = columns.into_iter().map(column).collect();
        in_each_group(Frame { rows, columns, ..data.frame.clone() }, &absent, data)
    }
}

/// The variables that a prediction can use: those of the model, and those of σ.
fn usable(data: &Data) -> impl Iterator<Item = usize> {
    let mut variables = data.inputs();
    variables.extend(data.sigma.iter().flat_map(|sigma| variables_in(sigma, &[])));
    (0..data.names.len()).filter(move |k| variables.contains(k))
}

fn unused(name: &str, data: &Data) -> String {
    let names: Vec<_> = usable(data).map(|k| data.names[k].as_str()).collect();
    let like = nearest(name, names.iter().copied());
    let like = like.map_or(String::new(), |like| format!(" (did you mean {}?)", quote(like)));
    let names = list(names.into_iter().map(quote));
    format!("the model uses no column {}{like}; its columns are {names}", quote(name))
}

/// The `values` of variable k as a frame holds them. A label may be another spelling of a number.
fn encode(values: &[String], k: usize, data: &Data) -> Result<Vec<f64>, String> {
    let (name, levels) = (quote(&data.names[k]), &data.frame.levels[k]);
    let number = |text: &str| text.parse().ok().filter(|x: &f64| x.is_finite());
    let places: HashMap<_, _> = levels.iter().zip(0_u32..).collect();
    let value = |text: &String| {
        if levels.is_empty() {
            return number(text).ok_or_else(|| format!("{} is no value of {name}", quote(text)));
        }
        let is_equal = |level: &String| {
            number(&level.replace(',', ".")).is_some_and(|x| number(text) == Some(x))
        };
        let equal = || levels.iter().position(is_equal).map(|place| place as f64);
        places.get(text).map(|&place| f64::from(place)).or_else(equal).ok_or_else(|| {
            let labels = list(levels.iter().map(|level| quote(level)));
            format!("{name} has no label {}; its labels are {labels}", quote(text))
        })
    };
    values.iter().map(value).collect()
}

/// Repeats the points for each combination of the `absent` labels that the data have. An absent
/// number is taken from the data if each group has only one, as a subject has one dose.
fn in_each_group(points: Frame, absent: &[usize], data: &Data) -> Result<Frame, String> {
    if absent.is_empty() {
        return Ok(points);
    }
    let labels: Vec<_> = data.inputs().into_iter().filter(|&k| data.frame.is_label(k)).collect();
    let groups = data.frame.groups(&labels);
    let varies = |&&k: &&usize| {
        let column = &data.frame.columns[k];
        groups.iter().any(|rows| rows.iter().any(|&i| column[i] != column[rows[0]]))
    };
    if let Some(&k) = absent.iter().find(varies) {
        return Err(format!("the model needs values of {} too", quote(&data.names[k])));
    }
    let given: Vec<_> = labels.into_iter().filter(|k| !absent.contains(k)).collect();
    let key = |frame: &Frame, i: usize| {
        Vec::from_iter(given.iter().map(|&k| frame.columns[k][i] as usize))
    };
    let mut points_by_key = HashMap::<_, Vec<_>>::new();
    (0..points.rows).for_each(|i| points_by_key.entry(key(&points, i)).or_default().push(i));
    // Each new row is a point, and a row of the data that has the absent values.
    let (mut pairs, mut is_placed) = (Vec::new(), vec![false; points.rows]);
    for row in groups.iter().map(|rows| rows[0]) {
        for &point in points_by_key.get(&key(&data.frame, row)).into_iter().flatten() {
            is_placed[point] = true;
            pairs.push((point, row));
        }
        if pairs.len() > MAX_DIMENSION / data.names.len() {
            return Err("there are too many points to take in every group".to_owned());
        }
    }
    if let Some(point) = is_placed.iter().position(|is_placed| !is_placed) {
        return Err(format!("no row that was fitted has the labels of point {}", point + 1));
    }
    let (own, rows): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    let (mut frame, donors) = (points.pick(&own), data.frame.pick(&rows));
    absent.iter().for_each(|&k| frame.columns[k] = Arc::clone(&donors.columns[k]));
    Ok(frame)
}

impl Prepared {
    /// Reads points from a table. Its columns that the fit does not use are passed over.
    pub fn read_points(
        &self,
        reader: &Reader,
        path: &Path,
        notes: &mut Vec<String>,
    ) -> Result<Points> {
        let data = &self.task.data;
        let expected: Vec<_> = usable(data).map(|k| data.names[k].as_str()).collect();
        let is_number =
            |name: &str| usable(data).any(|k| data.names[k] == name && !data.frame.is_label(k));
        let file = path.display().to_string();
        let choose = |heading: &Heading<'_>, _: &mut Vec<String>| {
            let used = (0..heading.names.len()).filter(|&j| expected.contains(&&*heading.names[j]));
            let (numbers, labels): (Vec<_>, Vec<_>) =
                used.partition(|&j| is_number(&heading.names[j]));
            if numbers.is_empty() && labels.is_empty() {
                let names = list(expected.iter().map(|name| quote(name)));
                return Err(InputError::new(&file, format!("it has none of the columns {names}")));
            }
            // Times would count from the first row of this table, and not from that of the data.
            if let Some(&j) = numbers.iter().find(|&&j| heading.kinds[j] != Kind::Number) {
                let name = quote(&heading.names[j]);
                let cause = format!("{name} must hold plain numbers, with any times in seconds");
                return Err(InputError::new(&file, cause));
            }
            Ok((Choice::new(numbers.clone(), labels.clone()), (numbers, labels)))
        };
        let (table, (numbers, labels)) =
            reader.read_chosen(reader.open(path)?, &expected, notes, choose)?;
        let mut points = Points::new();
        for &j in numbers.iter().chain(&labels) {
            let (name, cells) = (&table.names()[j], table.labels_at(j)?);
            let cell = |i: usize| {
                let cause = || format!("a point needs a value of {}", quote(name));
                cells.get(i).ok_or_else(|| InputError::at(&file, table.lines()[i], cause()))
            };
            points = points.with(name, (0..table.rows()).map(cell).collect::<Result<Vec<_>, _>>()?);
        }
        Ok(points)
    }
}
