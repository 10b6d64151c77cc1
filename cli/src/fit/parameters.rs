//! The starts and bounds of the parameters, and which of them are searched for.

use proxlm::Search;
use proxlm_data::formula::syntax::nearest;
use proxlm_data::input::error::{list, quote};

use crate::flags::values::finite;

/// What the flags say about the parameters.
#[derive(Debug, clap::Args)]
pub struct Parameters {
    /// Starting values, such as a=1,b=0.1. The others are searched for
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = start)]
    start: Vec<(String, f64)>,
    /// Bounds, such as b=0:10. Either side may be empty, and b=2:2 fixes b
    #[arg(long, value_name = "NAME=LOW:HIGH", value_delimiter = ',', value_parser = bound)]
    bound: Vec<(String, (f64, f64))>,
    /// Search for the parameters that have a --start too
    #[arg(long, conflicts_with_all = ["no_search", "products_only"])]
    search: bool,
    /// Never search: descend once, from 1 where there is no --start
    #[arg(long)]
    no_search: bool,
    /// Seed the search
    #[arg(long, value_name = "NUMBER", default_value = "0")]
    seed: u64,
}

/// The most parameters that the library searches for.
const MOST_SEARCHED: usize = 200;

/// What is known of each parameter.
pub struct Setting {
    /// The starts, with the value nearest to 1 where none is given.
    pub start: Vec<f64>,
    /// The lower bounds.
    pub lower: Vec<f64>,
    /// The upper bounds.
    pub upper: Vec<f64>,
    /// The search to make, if any.
    pub search: Option<Search>,
    /// Whether a fit from the starts may go on to a search if its end is in doubt.
    pub may_search: bool,
}

impl Parameters {
    /// The names that the flags declare to be parameters.
    pub fn declared(&self) -> Vec<&str> {
        let starts = self.start.iter().map(|(name, _)| name.as_str());
        starts.chain(self.bound.iter().map(|(name, _)| name.as_str())).collect()
    }

    /// The start and bounds of the parameters with these names. A search needs leave to form J.
    pub fn resolve(&self, names: &[String], may_form: bool) -> Result<Setting, String> {
        let bounds = arrange("--bound", &self.bound, names)?.into_iter();
        let (lower, upper): (Vec<_>, Vec<_>) =
            bounds.map(|ends| ends.unwrap_or((f64::NEG_INFINITY, f64::INFINITY))).unzip();
        let given = arrange("--start", &self.start, names)?;
        let start = |j: usize| given[j].unwrap_or(1_f64.clamp(lower[j], upper[j]));
        let start = (0..names.len()).map(start).collect();
        let is_open = |j: usize| lower[j] < upper[j] && (self.search || given[j].is_none());
        let searches = !self.no_search
            && may_form
            && names.len() <= MOST_SEARCHED
            && (0..names.len()).any(is_open);
        let search = searches.then(|| self.search_from(&given));
        Ok(Setting { start, lower, upper, search, may_search: !self.no_search })
    }

    /// A search that draws the parameters with no `given` start, or all under `--search`.
    fn search_from(&self, given: &[Option<f64>]) -> Search {
        let search = Search::new(given.len()).seed(self.seed).prefer_local(true);
        given.iter().enumerate().fold(search, |search, (j, start)| match *start {
            Some(x) if self.search => search.start(j, x),
            Some(x) => search.start(j, x).range(j, x..=x),
            None => search,
        })
    }
}

/// Puts the values that a flag gives in the order of the parameters.
fn arrange<T: Copy>(
    flag: &str,
    given: &[(String, T)],
    names: &[String],
) -> Result<Vec<Option<T>>, String> {
    let mut values = vec![None; names.len()];
    for (name, value) in given {
        let Some(j) = names.iter().position(|other| other == name) else {
            let like = nearest(name, names.iter().map(String::as_str));
            let like = like.map_or(String::new(), |like| format!(" (did you mean '{like}'?)"));
            let (name, names) = (quote(name), list(names));
            return Err(format!(
                "{flag}: {name} is not a parameter{like}; the names in the model that are not \
                 columns are {names}"
            ));
        };
        if values[j].replace(*value).is_some() {
            return Err(format!("{flag}: '{name}' is given twice"));
        }
    }
    Ok(values)
}

fn start(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, with a decimal point")?;
    Ok((name.trim().to_owned(), finite(value)?))
}

fn bound(text: &str) -> Result<(String, (f64, f64)), String> {
    let parts = text.split_once('=').and_then(|(name, ends)| Some((name, ends.split_once(':')?)));
    let (name, (low, high)) =
        parts.ok_or("expected NAME=LOW:HIGH, where either end may be empty")?;
    let end = |text: &str, open: f64| {
        if text.trim().is_empty() || text.trim().parse() == Ok(open) {
            Ok(open)
        } else {
            finite(text)
        }
    };
    let (low, high) = (end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?);
    if low > high {
        return Err("the lower bound is above the upper".to_owned());
    }
    Ok((name.trim().to_owned(), (low, high)))
}
