//! The flags that say what is known of the parameters.

use proxlm_data::{Fit, Searching};

use crate::flags::values::finite;

/// What the flags say about the parameters.
#[derive(Debug, clap::Args)]
pub struct Parameters {
    /// Starting values, such as a=1,b=0.1. The others are searched for
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = value)]
    start: Vec<(String, f64)>,
    /// Bounds, such as b=0:10. Either side may be empty
    #[arg(long, value_name = "NAME=LOW:HIGH", value_delimiter = ',', value_parser = bound)]
    bound: Vec<(String, (f64, f64))>,
    /// Values to hold parameters at: b=2 is --bound b=2:2
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = value)]
    fix: Vec<(String, f64)>,
    /// An equation or inequality among the parameters, such as 'a+b=1' or 'k1>=k2'. Repeatable
    #[arg(long, value_name = "RELATION", allow_hyphen_values = true)]
    constraint: Vec<String>,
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

impl Parameters {
    /// Tells a fit all this. A search needs leave to form J.
    pub fn describe(&self, fit: Fit, may_form: bool) -> Fit {
        let searching = match self.search {
            _ if self.no_search || !may_form => Searching::Never,
            true => Searching::All,
            false => Searching::WithoutStart,
        };
        let fit = self.start.iter().fold(fit, |fit, (name, x)| fit.start(name, *x));
        let fit = self.bound.iter().fold(fit, |fit, (name, (a, b))| fit.bound(name, *a, *b));
        let fit = self.fix.iter().fold(fit, |fit, (name, x)| fit.bound(name, *x, *x));
        self.constraint.iter().fold(fit, Fit::constraint).search(searching).seed(self.seed)
    }
}

fn value(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected NAME=VALUE, with a decimal point")?;
    Ok((name.trim().to_owned(), finite(value)?))
}

fn bound(text: &str) -> Result<(String, (f64, f64)), String> {
    let parts = text.rsplit_once('=').and_then(|(name, ends)| Some((name, ends.split_once(':')?)));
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
