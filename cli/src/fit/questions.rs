//! What is asked of a fit once it is done: derived quantities, predictions and profiles.

use std::collections::BTreeMap;
use std::path::Path;

use proxlm::Minimum;
use proxlm::uncertainty::{Endpoint, Profile};
use proxlm_data::fit::Prepared;
use proxlm_data::input::error::{list, quote};
use proxlm_data::{Estimate, Fitted, Points, Prediction};

use crate::Failure;
use crate::flags::reading::Reading;
use crate::output::{self, Watch, significant};

/// Above this many parameters, those of groups are profiled only if they are named. Each profile
/// solves the whole fit about ten times.
const MOST_PROFILED: usize = 500;

/// The flags that ask for more than the parameters.
#[derive(Debug, clap::Args)]
pub struct QuestionFlags {
    /// A function of the parameters to report with its error, such as 'half=log(2)/k'. Repeatable
    #[arg(long, value_name = "NAME=EXPRESSION", value_parser = derivation)]
    derive: Vec<(String, String)>,
    /// Points at which to report the curve with its intervals, such as Time=6,8, or a table of
    /// them. Repeat it for each column of the model
    #[arg(long, value_name = "COLUMN=VALUES|FILE")]
    predict: Vec<String>,
    /// Also give intervals from the profile of the sum of squares, for all parameters or for these
    #[arg(long, value_name = "NAMES", num_args = 0.., require_equals = true, value_delimiter = ',')]
    profile: Option<Vec<String>>,
}

/// The questions, checked against a fit.
pub struct Questions<'a> {
    derive: &'a [(String, String)],
    /// Each set of points.
    points: Vec<Points>,
    /// The parameters to profile.
    profiled: Vec<usize>,
}

/// A fit, with the answers.
pub struct Answers {
    /// The fit.
    pub fit: Fitted,
    /// Its parameters.
    pub parameters: Vec<Estimate>,
    /// The quantities of `--derive`.
    pub derived: Vec<Estimate>,
    /// The curve at the points of `--predict`.
    pub predictions: Vec<Prediction>,
    /// The profile of each parameter that was asked for, if it has one.
    pub profiles: BTreeMap<usize, Option<Profile>>,
}

impl QuestionFlags {
    /// The tables of points.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.predict.iter().filter(|text| is_file(text)).map(Path::new)
    }

    /// Checks them before the fit is solved.
    pub fn check(
        &self,
        fit: &Prepared,
        reading: &Reading,
        notes: &mut Vec<String>,
    ) -> Result<Questions<'_>, Failure> {
        for (place, (name, expression)) in self.derive.iter().enumerate() {
            if self.derive[..place].iter().any(|(earlier, _)| earlier == name) {
                return Err(format!("--derive: {} is given twice", quote(name)).into());
            }
            fit.check_derived(expression)?;
        }
        let mut points: Vec<_> = self.listed_points();
        for file in self.files() {
            points.push(fit.read_points(&reading.value_reader(), file, notes)?);
        }
        points.iter().try_for_each(|points| fit.check_points(points))?;
        Ok(Questions { derive: &self.derive, points, profiled: self.profiled(fit, notes)? })
    }

    /// The points that are written out. A column that comes again begins another set.
    fn listed_points(&self) -> Vec<Points> {
        let (mut sets, mut seen) = (Vec::<Points>::new(), Vec::new());
        let listed = self.predict.iter().filter(|text| !is_file(text));
        for (column, values) in listed.filter_map(|text| text.split_once('=')) {
            let unquoted = |text| str::trim(text).trim_matches(['"', '\'', '`']);
            let column = unquoted(column);
            if seen.contains(&column) {
                seen.clear();
            }
            let set = if seen.is_empty() { None } else { sets.pop() };
            sets.push(set.unwrap_or_default().with(column, values.split(',').map(unquoted)));
            seen.push(column);
        }
        sets
    }

    fn profiled(&self, fit: &Prepared, notes: &mut Vec<String>) -> Result<Vec<usize>, Failure> {
        let names = fit.names();
        match self.profile.as_deref() {
            None => Ok(Vec::new()),
            Some([]) => {
                let is_wanted =
                    |&j: &usize| names.len() <= MOST_PROFILED || !names[j].ends_with(']');
                let chosen: Vec<_> = (0..names.len()).filter(is_wanted).collect();
                if chosen.len() < names.len() {
                    notes.push(format!(
                        "with over {MOST_PROFILED} parameters, --profile leaves out those of the \
                         groups unless they are named, as in --profile=NAME[GROUP]"
                    ));
                }
                Ok(chosen)
            }
            Some(chosen) => {
                let entries = chosen.iter().map(|name| fit.entries(name.trim()));
                let entries = entries.collect::<Result<Vec<_>, _>>();
                Ok(entries
                    .map_err(|cause| format!("--profile: {cause}"))?
                    .into_iter()
                    .flatten()
                    .collect())
            }
        }
    }
}

impl Questions<'_> {
    /// Asks them of a fit.
    pub fn ask(&self, fit: Fitted) -> Result<Answers, Failure> {
        let (parameters, mut derived, mut predictions) = (fit.parameters(), Vec::new(), Vec::new());
        for (name, expression) in self.derive {
            derived.extend(fit.derive(name, expression)?);
        }
        for points in &self.points {
            predictions.extend(fit.predict(points)?);
        }
        let mut profiles: BTreeMap<_, _> = self.profiled.iter().map(|&j| (j, None)).collect();
        if !profiles.is_empty() && fit.uncertainty().is_ok() {
            let mut watch = Watch::new("profiling");
            for (&j, profile) in &mut profiles {
                if watch.show(output::printable(&parameters[j].name)).is_break() {
                    break;
                }
                // The intervals of a fit that is not the best would mean nothing.
                if profile.insert(fit.profile(&parameters[j].name)?).lower_minimum.is_some() {
                    profiles
                        .values_mut()
                        .for_each(|other| _ = other.take_if(|p| p.lower_minimum.is_none()));
                    break;
                }
            }
        }
        Ok(Answers { fit, parameters, derived, predictions, profiles })
    }
}

impl Answers {
    /// The better fit that a profile led to, if one did.
    pub fn lower_minimum(&self) -> Option<&Minimum> {
        self.profiles.values().flatten().find_map(|profile| profile.lower_minimum.as_ref())
    }

    /// Says what that fit is, and how to get it.
    pub fn lower_minimum_advice(&self) -> Option<String> {
        let Minimum { x, objective, .. } = self.lower_minimum()?;
        let own = self.parameters.iter().zip(x);
        let start = list(own.map(|(own, x)| format!("{}={}", own.name, significant(*x, 7))));
        Some(format!(
            "A profile led to a better fit, with the objective {}, so there are no profile \
             intervals. Fit again with --start '{}'.",
            significant(*objective, 7),
            output::printable(&start.replace(", ", ","))
        ))
    }
}

/// The two ends of a profile interval, which are unknown if there is none.
pub fn ends(profile: &Option<Profile>) -> [Endpoint; 2] {
    profile.as_ref().map_or([Endpoint::Unknown; 2], |profile| [profile.lower, profile.upper])
}

/// Whether a value of `--predict` names a table.
fn is_file(text: &str) -> bool {
    !text.contains('=') || Path::new(text).is_file()
}

fn derivation(text: &str) -> Result<(String, String), &'static str> {
    let is_name = |name: &str| !name.trim().is_empty() && !name.ends_with(['<', '>', '!']);
    match text.split_once('=') {
        Some((name, expression)) if is_name(name) && !expression.starts_with('=') => {
            Ok((name.trim().to_owned(), expression.trim().to_owned()))
        }
        _ => Err("expected NAME=EXPRESSION, such as 'half=log(2)/k'"),
    }
}
