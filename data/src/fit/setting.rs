//! The starts and bounds of the parameters, and which of them are searched for.

use proxlm::Search;

use super::data::Parameters;
use super::{Fit, Searching};
use crate::input::error::quote;

/// The most parameters that the library searches for at once.
pub const MOST_SEARCHED: usize = 200;

/// What is known of one parameter.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    /// The start that the user gave.
    pub given: Option<f64>,
    pub lower: f64,
    pub upper: f64,
}

impl Setting {
    /// What a fit says about each of the `parameters`.
    pub fn all(fit: &Fit, parameters: &Parameters) -> Result<Vec<Self>, String> {
        if let Some((name, x)) = fit.starts.iter().find(|(_, x)| !x.is_finite()) {
            return Err(format!("--start: {} is {x}", quote(name)));
        }
        let holds_a_number =
            |(a, b): (f64, f64)| a <= b && a < f64::INFINITY && b > f64::NEG_INFINITY;
        if let Some((name, (a, b))) = fit.bounds.iter().find(|(_, ends)| !holds_a_number(*ends)) {
            return Err(format!("--bound: no value of {} lies from {a} to {b}", quote(name)));
        }
        let starts = arrange("--start", &fit.starts, parameters)?;
        let bounds = arrange("--bound", &fit.bounds, parameters)?;
        let setting = |(given, ends): (_, Option<_>)| {
            let (lower, upper) = ends.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
            Self { given, lower, upper }
        };
        Ok(starts.into_iter().zip(bounds).map(setting).collect())
    }

    /// The setting of one parameter that stands in for all of these, of which there is at least one.
    pub fn tied(settings: &[Self]) -> Self {
        let mut given: Vec<_> = settings.iter().filter_map(|setting| setting.given).collect();
        given.sort_by(f64::total_cmp);
        Self {
            given: (given.len() == settings.len()).then(|| given[given.len() / 2]),
            lower: settings.iter().map(|setting| setting.lower).fold(f64::INFINITY, f64::min),
            upper: settings.iter().map(|setting| setting.upper).fold(f64::NEG_INFINITY, f64::max),
        }
    }

    /// The start that was given, or else the value nearest to a `guess`.
    pub fn start_or(&self, guess: f64) -> f64 {
        self.given.unwrap_or(guess.clamp(self.lower, self.upper))
    }

    /// Whether a fit searches for this parameter.
    pub fn is_open(&self, fit: &Fit) -> bool {
        self.lower < self.upper
            && match fit.searching {
                Searching::WithoutStart => self.given.is_none(),
                Searching::All => true,
                Searching::Never => false,
            }
    }
}

/// A search that draws the parameters with no given start, or all if the fit says so.
pub fn search_for(fit: &Fit, settings: &[Setting]) -> Search {
    let search = Search::new(settings.len()).seed(fit.seed);
    settings.iter().enumerate().fold(search, |search, (j, setting)| match setting.given {
        Some(x) if fit.searching == Searching::All => search.start(j, x),
        Some(x) => search.start(j, x).range(j, x..=x),
        None => search,
    })
}

/// Puts the values that a flag gives in the order of the parameters. One for a single group takes
/// precedence over one for all.
fn arrange<T: Copy>(
    flag: &str,
    given: &[(String, T)],
    parameters: &Parameters,
) -> Result<Vec<Option<T>>, String> {
    let count = parameters.names.len();
    let [mut general, mut particular] = [vec![None; count], vec![None; count]];
    for (name, value) in given {
        let entries = parameters.find(name).map_err(|cause| format!("{flag}: {cause}"))?;
        let values = if name.contains('[') { &mut particular } else { &mut general };
        if values[entries].iter_mut().any(|entry| entry.replace(*value).is_some()) {
            return Err(format!("{flag}: {} is given twice", quote(name)));
        }
    }
    Ok(particular
        .into_iter()
        .zip(general)
        .map(|(particular, general)| particular.or(general))
        .collect())
}
