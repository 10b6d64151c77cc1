//! Eleven calibrations of ODEs, four of them stiff, each with a start and its best objective.
//!
//! | Name | Model | Source |
//! |---|---|---|
//! | `pinene`, `gasoil`, `methanol`, `marine` | reactions, and a population in stages | COPS, by Dolan, Moré and Munson |
//! | `lynx_hare` | predator and prey | the Hudson's Bay Company's pelts |
//! | `flu` | an epidemic in a school | BMJ 1:587, 1978 |
//! | `theoph` | an oral dose | subject 1 of R's `Theoph` |
//! | `rober40`, `rober1e5`, `hires` | Robertson's and Schäfer's reactions | simulated, with 1% noise |
//! | `boehm` | the dimers of STAT5 | Boehm et al., J. Proteome Res. 2014 |

mod systems;

use proxlm::ode::{Ode, System};
use proxlm::residual;
use proxlm::residual::Residual;

use crate::files::parse_file;
use crate::{DataError, reference_path};
use systems::Equations;

/// An ODE whose solution from t = 0 is to be fitted to measurements.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Calibration {
    /// One of [`NAMES`](Self::NAMES).
    pub name: String,
    /// The times of the measurements.
    pub times: Vec<f64>,
    /// The lower bounds on the unknowns.
    pub lower: Vec<f64>,
    /// The upper bounds.
    pub upper: Vec<f64>,
    /// The least ½‖F‖² that is known, as confirmed with SciPy's LSODA.
    pub best: f64,
    start: Vec<f64>,
    equations: Equations,
    /// The measurements at each time.
    data: Vec<Vec<f64>>,
}

impl Calibration {
    /// The names of the calibrations.
    #[rustfmt::skip]
    pub const NAMES: &[&str] = &[
        "pinene", "gasoil", "methanol", "marine", "lynx_hare", "flu", "theoph", "rober40",
        "rober1e5", "hires", "boehm",
    ];

    /// The calibration of this name, with its table from the folder `ode` of the reference data.
    ///
    /// # Errors
    /// If there is no such calibration, or its table is missing or malformed.
    pub fn reference(name: &str) -> Result<Self, DataError> {
        let robertson = vec![0.04, 3e7, 1e4];
        let hires = vec![1.71, 0.43, 8.32, 0.69, 0.035, 8.32, 280.0, 0.69, 0.69, 0.0007];
        let boehm = vec![-1.569, -4.9997, -2.210, -1.786, 4.990, 4.198];
        let lynx_hare = vec![0.52, 0.026, 0.84, 0.026, 34.0, 5.9];
        let (equations, columns, mut start, best) = match name {
            "pinene" => (Equations::Pinene, 5, vec![0.0; 5], 9.936083467),
            "gasoil" => (Equations::GasOil, 2, vec![0.0; 3], 2.618297918e-3),
            "methanol" => (Equations::Methanol, 3, vec![1.0; 5], 4.511144926e-3),
            "marine" => (Equations::Marine, 8, vec![0.0; 15], 9873264.858),
            "lynx_hare" => (Equations::LynxHare, 2, lynx_hare, 297.3722804),
            "flu" => (Equations::Flu, 1, vec![1.66, 0.44], 2060.970742),
            "theoph" => (Equations::Theophylline, 1, vec![-2.5, 0.5, -3.0], 2.143004512),
            "rober40" => (Equations::Robertson, 3, robertson, 9.081075221e-4),
            "rober1e5" => (Equations::Robertson, 3, robertson, 1.165119675e-3),
            "hires" => (Equations::Hires, 8, hires, 7.971474955e-4),
            "boehm" => (Equations::Boehm, 3, boehm, 23.98825331),
            _ => return Err(DataError::new(name, "no calibration has this name")),
        };
        let path = reference_path(&format!("ode/{name}.csv"))?;
        let (times, data) = parse_file(&path, |text| parse(text, columns))?;
        let (least, most) = match equations {
            Equations::Theophylline => (f64::NEG_INFINITY, f64::INFINITY),
            Equations::Boehm => (-5.0, 5.0),
            _ => (0.0, f64::INFINITY),
        };
        let mut lower = vec![least; start.len()];
        if let Equations::Marine = equations {
            // The initial populations are free, and start at the first measurements.
            start.extend(&data[0]);
            lower.resize(start.len(), f64::NEG_INFINITY);
        }
        let upper = vec![most; start.len()];
        Ok(Self { name: name.into(), times, lower, upper, best, start, equations, data })
    }

    /// The published start.
    pub fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// The ODE, with the initial state and the parameters that it has at the start.
    pub fn ode(&self) -> (Ode<impl System + Clone + use<>>, Vec<f64>, Vec<f64>) {
        let (initial, parameters) = self.equations.arguments(&self.start);
        (Ode::new(self.equations), initial, parameters)
    }

    /// The misfit of each measurement, over its standard deviation.
    pub fn residual(&self) -> impl Residual + Sync {
        let (ode, columns) = (Ode::new(self.equations), self.data[0].len());
        residual!(columns * self.data.len(), move |x, r| {
            let (initial, parameters) = self.equations.arguments(x);
            let states = ode.solve(0.0, &initial, &parameters, &self.times);
            for ((r, y), measured) in r.chunks_mut(columns).zip(&states).zip(&self.data) {
                self.equations.observe(x, y, r);
                for k in 0..columns {
                    r[k] = (r[k] - measured[k]) / self.equations.deviation(k);
                }
            }
        })
        .parameters(self.start.len())
    }
}

/// The times of a table, and the measurements at each.
fn parse(text: &str, columns: usize) -> Result<(Vec<f64>, Vec<Vec<f64>>), String> {
    let row = |(index, line): (usize, &str)| match line
        .split(',')
        .map(str::parse)
        .collect::<Result<Vec<f64>, _>>()
    {
        Ok(cells) if cells.len() == 1 + columns => Ok((cells[0], cells[1..].to_vec())),
        _ => Err(format!("line {} is not a time and {columns} numbers", index + 1)),
    };
    let table: (Vec<_>, Vec<_>) =
        text.lines().enumerate().skip(1).map(row).collect::<Result<_, _>>()?;
    if table.0.is_empty() { Err("it has no rows".into()) } else { Ok(table) }
}
