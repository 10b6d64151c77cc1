//! From `--penalty` and its companions to one of the library's regularizers.

use std::collections::HashMap;
use std::str::FromStr;

use proxlm::regularizer::{
    CappedL1, ElasticNet, GroupLasso, L0, L1, L2Norm, LHalf, MaxNonzeros, Mcp, NuclearNorm, Parts,
    Rank, Regularizer, Ridge, Scad, SparseGroupLasso, TotalVariation, Zero,
};
use proxlm_data::input::error::{list, quote};

use super::values::nonnegative;

/// A regularizer chosen at run time.
pub type AnyRegularizer = Box<dyn Regularizer + Send + Sync>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    None,
    L1,
    LHalf,
    L0,
    Ridge,
    ElasticNet,
    L2Norm,
    Group,
    SparseGroup,
    Mcp,
    Scad,
    CappedL1,
    Variation,
    Nuclear,
    Rank,
    MaxNonzeros,
}

/// How each penalty is written. A number in brackets has a default.
const FORMS: [(&str, Kind); 16] = [
    ("none", Kind::None),
    ("l1:λ", Kind::L1),
    ("lhalf:λ", Kind::LHalf),
    ("l0:λ", Kind::L0),
    ("ridge:λ", Kind::Ridge),
    ("elastic-net:λ:λ₂", Kind::ElasticNet),
    ("l2-norm:λ", Kind::L2Norm),
    ("group:λ", Kind::Group),
    ("sparse-group:λ:λ₂", Kind::SparseGroup),
    ("mcp:λ[:γ]", Kind::Mcp),
    ("scad:λ[:γ]", Kind::Scad),
    ("capped-l1:λ:CAP", Kind::CappedL1),
    ("tv:λ", Kind::Variation),
    ("nuclear:λ:ROWS", Kind::Nuclear),
    ("rank:λ:ROWS", Kind::Rank),
    ("max-nonzeros:K", Kind::MaxNonzeros),
];

/// The value of `--penalty`: a name, and up to two numbers.
#[derive(Clone, Copy, Debug)]
struct Choice {
    form: &'static str,
    kind: Kind,
    first: Option<f64>,
    second: f64,
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.split(':');
        let fold = |name: &str| name.trim().to_lowercase().replace(['-', '_'], "");
        let name = match fold(parts.next().unwrap_or("")).as_str() {
            "l2" => return Err("say ridge for the squared norm, or l2-norm for the norm".into()),
            "lasso" => "l1".to_owned(),
            other => other.trim_end_matches("lasso").to_owned(),
        };
        let is_named =
            |(form, _): &&(&str, Kind)| form.split(':').next().map(fold) == Some(name.clone());
        let Some(&(form, kind)) = FORMS.iter().find(is_named) else {
            return Err(format!("the penalties are {}", list(FORMS.map(|(form, _)| form))));
        };
        let numbers: Vec<_> = parts.map(nonnegative).collect::<Result<_, _>>()?;
        let wrong = || format!("it is written {form}");
        let second = match (kind, &numbers[..], form.matches(':').count()) {
            (_, [_, second], 2) => *second,
            (Kind::Mcp, [] | [_], _) => 3.0,
            (Kind::Scad, [] | [_], _) => 3.7,
            (Kind::ElasticNet | Kind::SparseGroup, [], _) => 1.0,
            (Kind::MaxNonzeros, [], _) => return Err(wrong()),
            (_, [], 0 | 1) | (_, [_], 1) => 0.0,
            _ => return Err(wrong()),
        };
        let first = numbers.first().copied();
        match kind {
            Kind::MaxNonzeros if numbers[0].fract() != 0.0 => Err("K must be whole".into()),
            Kind::Nuclear | Kind::Rank if second.fract() != 0.0 => Err("ROWS must be whole".into()),
            _ => Ok(Self { form, kind, first, second }),
        }
    }
}

/// The flags that choose h.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Penalty")]
pub struct PenaltyFlags {
    /// The term h, such as l1:0.1
    #[arg(long, value_name = "NAME:λ", long_help = long_help())]
    penalty: Option<Choice>,
    /// Unknowns that the penalty leaves alone. FIRST:LAST names a run of them
    #[arg(long, value_name = "NAMES", value_delimiter = ',', alias = "unpenalised")]
    unpenalized: Vec<String>,
    /// One group for a group penalty, such as a,b,c or 1:5. An unknown in no group is its own
    #[arg(long, value_name = "NAMES")]
    group: Vec<String>,
    /// Make groups of this many consecutive unknowns
    #[arg(long, value_name = "COUNT", conflicts_with = "group")]
    group_size: Option<std::num::NonZeroUsize>,
}

fn long_help() -> String {
    format!("The term h, with no hidden scaling: {}", list(FORMS.map(|(form, _)| form)))
}

impl PenaltyFlags {
    /// The penalty on the unknowns with these `names` and, after them, `extra` unpenalised ones.
    /// If λ is to be chosen along a path, it need not be given, and the default penalty is ℓ₁.
    pub fn resolve(
        &self,
        names: &[String],
        extra: usize,
        has_path: bool,
    ) -> Result<Penalty, String> {
        let choice =
            self.penalty.map_or_else(|| if has_path { "l1" } else { "none" }.parse(), Ok)?;
        let Choice { form, kind, first, .. } = choice;
        let has_strength = form.contains('λ');
        if has_path && (!has_strength || form.contains("λ₂") && first == Some(0.0)) {
            return Err(format!("--penalty {form} has no λ to vary along a path"));
        } else if !has_path && has_strength && first.is_none() {
            return Err(format!("--penalty needs its strength: {form}"));
        }
        let has_groups = !self.group.is_empty() || self.group_size.is_some();
        if has_groups != matches!(kind, Kind::Group | Kind::SparseGroup) {
            return Err("--penalty group or sparse-group goes with --group or --group-size".into());
        }
        let mut weights = vec![1.0; names.len()];
        weights.resize(names.len() + extra, 0.0);
        if !self.unpenalized.is_empty() {
            let free = self.unpenalized.iter().map(String::as_str);
            let free =
                Positions::new(names).find(free).map_err(|e| format!("--unpenalized: {e}"))?;
            free.into_iter().for_each(|j| weights[j] = 0.0);
        }
        let groups = if has_groups { self.groups(names, &weights)? } else { Vec::new() };
        let count = weights.iter().filter(|&&weight| weight > 0.0).count();
        if matches!(kind, Kind::Nuclear | Kind::Rank) && count as f64 % choice.second != 0.0 {
            let rows = choice.second;
            return Err(format!("--penalty {form}: {count} unknowns do not fill {rows} rows"));
        }
        Ok(Penalty { choice, weights, groups })
    }

    /// Puts every penalised unknown in exactly one group.
    fn groups(&self, names: &[String], weights: &[f64]) -> Result<Vec<Vec<usize>>, String> {
        let mut is_free: Vec<_> = weights.iter().map(|&weight| weight > 0.0).collect();
        let positions = Positions::new(names);
        let mut groups = Vec::new();
        for group in &self.group {
            let members = positions.find(group.split(',')).map_err(|e| format!("--group: {e}"))?;
            if let Some(&j) = members.iter().find(|&&j| !std::mem::take(&mut is_free[j])) {
                let name = quote(&names[j]);
                return Err(format!("--group: {name} is already in a group, or is unpenalized"));
            }
            groups.push(members);
        }
        let rest: Vec<_> = (0..names.len()).filter(|&j| is_free[j]).collect();
        groups.extend(rest.chunks(self.group_size.map_or(1, usize::from)).map(<[_]>::to_vec));
        Ok(groups)
    }
}

/// Where each name stands in a list.
pub struct Positions<'a> {
    names: &'a [String],
    index: HashMap<&'a str, usize>,
}

impl<'a> Positions<'a> {
    /// Indexes the names.
    pub fn new(names: &'a [String]) -> Self {
        Self { names, index: names.iter().map(String::as_str).zip(0..).collect() }
    }

    /// The positions of some names, each of which may be a run, `FIRST:LAST`.
    pub fn find<'b>(&self, items: impl Iterator<Item = &'b str>) -> Result<Vec<usize>, String> {
        let position = |name: &str| self.index.get(name.trim()).copied();
        let mut found = Vec::new();
        for item in items {
            let run = item.split_once(':').and_then(|(a, b)| Some(position(a)?..=position(b)?));
            let run = position(item).map(|j| j..=j).or(run).filter(|run| !run.is_empty());
            found.extend(run.ok_or_else(|| {
                format!("{} is none of {}", quote(item), list(self.names.iter().map(|n| quote(n))))
            })?);
        }
        Ok(found)
    }
}

/// A penalty on particular unknowns.
#[derive(Debug)]
pub struct Penalty {
    choice: Choice,
    /// 1 for each penalised unknown, and 0 for the others.
    weights: Vec<f64>,
    groups: Vec<Vec<usize>>,
}

impl Penalty {
    /// Whether it is the ridge penalty, which no λ makes sparse.
    pub fn is_ridge(&self) -> bool {
        self.choice.kind == Kind::Ridge
    }

    /// The λ that the user gave.
    pub fn lambda(&self) -> Option<f64> {
        self.choice.first.filter(|_| self.choice.kind != Kind::MaxNonzeros)
    }

    /// The regularizer as the user gave it.
    pub fn regularizer(&self) -> AnyRegularizer {
        self.at(self.choice.first.unwrap_or(0.0))
    }

    /// The regularizer with another λ. A second strength keeps its ratio to the first.
    pub fn at(&self, lambda: f64) -> AnyRegularizer {
        let Choice { kind, first, second, .. } = self.choice;
        let scaled =
            if first == Some(0.0) { second } else { second * (lambda / first.unwrap_or(1.0)) };
        let w = &self.weights;
        let groups = |lambda| GroupLasso::new(lambda, self.groups.iter().cloned());
        let penalised = || (0..w.len()).filter(|&j| w[j] > 0.0);
        let shape = || (second as usize, penalised().count() / second as usize);
        match kind {
            Kind::None => Box::new(Zero),
            Kind::L1 => Box::new(L1::new(lambda).weights(w)),
            Kind::LHalf => Box::new(LHalf::new(lambda).weights(w)),
            Kind::L0 => Box::new(L0::new(lambda).weights(w)),
            Kind::Ridge => Box::new(Ridge::new(lambda).weights(w)),
            Kind::ElasticNet => Box::new(ElasticNet::new(lambda, scaled).weights(w)),
            Kind::L2Norm => Box::new(L2Norm::new(lambda).weights(w)),
            Kind::Group => Box::new(groups(lambda)),
            Kind::SparseGroup => {
                Box::new(SparseGroupLasso::new(L1::new(lambda).weights(w), groups(scaled)))
            }
            Kind::Mcp => Box::new(Mcp::new(lambda, second).weights(w)),
            Kind::Scad => Box::new(Scad::new(lambda, second).weights(w)),
            Kind::CappedL1 => Box::new(CappedL1::new(lambda, second).weights(w)),
            Kind::MaxNonzeros => Box::new(MaxNonzeros::new(lambda as usize).weights(w)),
            Kind::Variation => {
                Box::new(Parts::new().with(penalised(), TotalVariation::new(lambda)))
            }
            Kind::Nuclear => {
                let (rows, columns) = shape();
                Box::new(Parts::new().with(penalised(), NuclearNorm::new(lambda, rows, columns)))
            }
            Kind::Rank => {
                let (rows, columns) = shape();
                Box::new(Parts::new().with(penalised(), Rank::new(lambda, rows, columns)))
            }
        }
    }
}
